"""Results as text, HTML and JUnit XML."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quatshade.audit import Audit
    from quatshade.validation import Validation


def to_html(report: Validation | Audit) -> str:
    """One self-contained page. Plots need `validate(profiles=True)`."""
    from quatshade.reports import html

    return html.of_audit(report) if isinstance(report, html.Audit) else html.of_validation(report)


def to_junit(report: Validation | Audit) -> str:
    from quatshade.reports import junit

    return junit.of_audit(report) if isinstance(report, junit.Audit) else junit.of_validation(report)
