"""Presents results as plain text, as HTML and as JUnit XML. Start at `text/`.

The HTML and JUnit modules are imported on use, because every command imports this package and they are slow to load.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quatshade.checking import Audit
    from quatshade.validation import Validation

__all__ = ["to_html", "to_junit"]


def to_html(report: Validation | Audit) -> str:
    """Return the report as one self-contained page. To have plots, call `validate` with `profiles=True`."""
    from quatshade.checking import Audit
    from quatshade.reports import html

    if isinstance(report, Audit):
        return html.audit_page(report)
    return html.validation_page(report)


def to_junit(report: Validation | Audit) -> str:
    """Return the report as JUnit XML, with one test case for each function."""
    from quatshade.checking import Audit
    from quatshade.reports import junit

    if isinstance(report, Audit):
        return junit.audit_xml(report)
    return junit.validation_xml(report)
