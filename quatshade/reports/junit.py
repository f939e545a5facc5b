"""Writes the reports of `validate` and `check` as JUnit XML, which CI systems can show."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from quatshade.checking import Audit
from quatshade.reports.layout import printable
from quatshade.reports.text.checking import finding_lines
from quatshade.reports.text.validation import failure_lines
from quatshade.validation import Validation

_XML_DECLARATION = '<?xml version="1.0" encoding="utf-8"?>'
_PASSED = "passed"
_OUTCOME_OF_VERDICT = {"wrong": "failure", "error": "error", "unrecognised": "skipped", "ignored": "skipped"}
"""Any other verdict passes."""


class _TestCase(NamedTuple):
    class_name: str
    name: str
    outcome: str
    """Either _PASSED, or the name of a JUnit element: failure, error or skipped."""
    message: str
    details: Sequence[str]


def _add_element(parent: ElementTree.Element, tag: str, /, **attributes: object) -> ElementTree.Element:
    return ElementTree.SubElement(parent, tag, {name: printable(str(value)) for name, value in attributes.items()})


def _document(suite_name: str, devices: Sequence[object], cases: Sequence[_TestCase], **counts: int) -> str:
    totals = Counter(case.outcome for case in cases)
    root = ElementTree.Element("testsuites")
    suite = _add_element(
        root,
        "testsuite",
        name=suite_name,
        tests=len(cases),
        failures=totals["failure"],
        errors=totals["error"],
        skipped=totals["skipped"],
    )
    properties = _add_element(suite, "properties")
    for device in devices:
        _add_element(properties, "property", name="device", value=device)
    for name, count in counts.items():
        _add_element(properties, "property", name=name, value=count)
    for case in cases:
        element = _add_element(suite, "testcase", classname=case.class_name, name=case.name)
        if case.outcome == _PASSED:
            details = _add_element(element, "system-out")
        else:
            details = _add_element(element, case.outcome, message=case.message)
        details.text = printable("\n".join(case.details))
    ElementTree.indent(root)
    return f"{_XML_DECLARATION}\n{ElementTree.tostring(root, encoding='unicode')}\n"


def validation_xml(report: Validation) -> str:
    """Write the XML for `validate`, with one test case for each variant."""
    class_name = f"quatshade.{report.options.target}"
    cases = []
    for result in report.functions:
        if result.passed:
            outcome, details = _PASSED, [f"max error {result.max_error:.2g}, bound {result.bound:.2g}"]
        else:
            outcome, details = "failure", failure_lines(result)
        cases.append(_TestCase(class_name, f"{result.name}[{result.variant}]", outcome, details[0], details))
    for reason in report.not_validated:
        cases.append(_TestCase(class_name, reason.split()[0], "skipped", reason, [reason]))
    return _document("quatshade validate", [report.device], cases)


def audit_xml(report: Audit) -> str:
    """Write the XML for `check`, with one test case for each of the user's functions."""
    cases = []
    for finding in report.functions:
        is_required = finding.fails_unchecked(report.require_all)
        outcome = "failure" if is_required else _OUTCOME_OF_VERDICT.get(finding.verdict, _PASSED)
        details = list(finding_lines(finding))
        cases.append(_TestCase(finding.file, f"{finding.name}:{finding.line}", outcome, finding.message, details))
    if report.problem:  # nothing could be checked, and a suite without an error would read as a pass
        cases.append(_TestCase("quatshade", "check", "error", report.problem, report.notes))
    counts = {"ignored": report.ignored} if report.ignored else {}
    return _document("quatshade check", report.devices, cases, **counts)
