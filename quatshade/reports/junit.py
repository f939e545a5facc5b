"""JUnit XML, for CI systems."""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from quatshade.audit import Audit
from quatshade.reports import text
from quatshade.validation import Validation

_TAGS = {"wrong": "failure", "error": "error", "unrecognised": "skipped"}


class _Case(NamedTuple):
    group: str
    name: str
    outcome: str
    """failure, error, skipped, or empty for a pass."""
    message: str
    details: Sequence[str]


def _document(name: str, devices: Sequence[object], cases: Sequence[_Case]) -> str:
    def add(parent: ElementTree.Element, tag: str, /, **attributes: object) -> ElementTree.Element:
        return ElementTree.SubElement(parent, tag, {k: text.printable(str(v)) for k, v in attributes.items()})

    root = ElementTree.Element("testsuites")
    totals = {
        plural: sum(case.outcome == outcome for case in cases)
        for plural, outcome in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped"))
    }
    suite = add(root, "testsuite", name=name, tests=len(cases), **totals)
    properties = add(suite, "properties")
    for device in devices:
        add(properties, "property", name="device", value=device)
    for case in cases:
        element = add(suite, "testcase", classname=case.group, name=case.name)
        child = add(element, case.outcome, message=case.message) if case.outcome else add(element, "system-out")
        child.text = text.printable("\n".join(case.details))
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def of_validation(report: Validation) -> str:
    cases = []
    for result in report.functions:
        lines = [f"max error {result.max_error:.2g}, bound {result.bound:.2g}"]
        lines = lines if result.passed else text.failure_lines(result)
        name, outcome = f"{result.name}[{result.variant}]", "" if result.passed else "failure"
        cases.append(_Case(f"quatshade.{report.options.target}", name, outcome, lines[0], lines))
    return _document("quatshade validate", [report.device], cases)


def of_audit(report: Audit) -> str:
    cases = [
        _Case(f.file, f"{f.name}:{f.line}", _TAGS.get(f.verdict, ""), f.message, list(text.finding_lines(f)))
        for f in report.functions
    ]
    if report.problem:  # a suite with no failure in it would read as a pass
        cases.append(_Case("quatshade", "check", "error", report.problem, report.notes))
    return _document("quatshade check", report.devices, cases)
