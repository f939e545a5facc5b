"""Writes each command's report as lines of plain text. There is one module for each report.

These modules import the reports' classes only for type checking, so that loading them loads no graphics code.
"""

from quatshade.reports.layout import columns, printable
from quatshade.reports.text.checking import audit_lines, finding_lines
from quatshade.reports.text.costs import cost_lines
from quatshade.reports.text.diagnosis import diagnosis_lines
from quatshade.reports.text.skinning import skinning_lines
from quatshade.reports.text.validation import validation_lines

__all__ = [
    "audit_lines",
    "columns",
    "cost_lines",
    "diagnosis_lines",
    "finding_lines",
    "printable",
    "skinning_lines",
    "validation_lines",
]
