"""Writes the report of `check` as plain text."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

from quatshade.codegen.snippet import figure
from quatshade.reports.layout import describe_counts, quantity

if TYPE_CHECKING:
    from quatshade.checking import Audit, Finding

_SUMMARY_ORDER = ("correct", "approximate", "wrong", "error", "not checked", "ignored")
_NOTABLY_WORSE = 1.01
"""The worst error is mentioned only if it is this many times the example's, since it would otherwise print alike."""


def _evidence_lines(finding: Finding) -> Iterator[str]:
    """Show a failing input for a wrong function, and the size of the error for any other."""
    if finding.example and finding.verdict == "wrong":
        yield from finding.example.lines()
        example_degrees = finding.example_degrees or 0
        if example_degrees < math.inf and finding.max_degrees:
            line = f"off by    {example_degrees:.3g} degrees here"
            if _NOTABLY_WORSE * example_degrees < finding.max_degrees < math.inf:
                line += f", and up to {finding.max_degrees:.3g}"
            yield line
    elif finding.max_error is not None and finding.bound is not None:
        yield f"max error {figure(finding.max_error)}, bound {figure(finding.bound)}"


def finding_details(finding: Finding, with_advice: bool = True) -> Iterator[str]:
    """Write the lines that go below a finding's heading."""
    if finding.message:
        yield finding.message
    if finding.near_miss:
        yield f"near miss {finding.near_miss}"
    if with_advice and finding.remedy and finding.unchecked:
        yield f"to check it, {finding.remedy}"
    yield from _evidence_lines(finding)
    if finding.cost and finding.our_cost:
        yield f"cost      {describe_counts(finding.cost)}; ours {describe_counts(finding.our_cost)}"
    yield from finding.note_lines()


def finding_lines(finding: Finding, with_advice: bool = True) -> Iterator[str]:
    """Write the finding on one function: a heading as compilers print them, the details, and any replacement."""
    heading = f"{finding.file}:{finding.line}: {finding.name}: {finding.label}"
    if finding.operation:
        heading += f" as {finding.operation}"
        if convention := finding.describe_convention():
            heading += f" [{convention}]"
    yield heading
    for line in finding_details(finding, with_advice):
        yield f"    {line}"
    if finding.suggestion:
        yield f"\n// Replacement for {finding.name}, validated as correct:\n{finding.suggestion}"


def audit_summary(report: Audit) -> str:
    """Count the verdicts, as in "3 correct, 1 wrong"."""
    totals = Counter(finding.label for finding in report.functions)
    return ", ".join(f"{totals[verdict]} {verdict}" for verdict in _SUMMARY_ORDER if totals[verdict])


def _total_lines(report: Audit) -> Iterator[str]:
    if report.helpers:
        ending = "." if report.verbose else "; --verbose lists them."
        yield f"{quantity(report.helpers, 'other function')}, with no sign of quaternions{ending}"
    if summary := audit_summary(report):
        relevant = [finding for finding in report.functions if not finding.is_helper]
        subject = quantity(len(relevant), "function")
        if report.files > 1:
            subject += f" in {report.files} files"
        yield f"{subject}: {summary}."
    if report.require_all and any(finding.unchecked for finding in report.functions):
        yield "With --require-all, a function that is not checked fails."
    elif stated := [finding.name for finding in report.functions if finding.fails_unchecked(require_all=False)]:
        yield f"A function with a quatshade comment must be checked, so these fail: {', '.join(stated)}."


def _all_finding_lines(report: Audit) -> Iterator[str]:
    """Write the findings. A piece of advice is given only the first time that it applies.

    Callers, entry points and the like are only named, with one line for each kind in each file.
    """
    advice_given, listed = set(), defaultdict(list)
    for finding in report.shown:
        if finding.listed_as and not report.verbose:
            listed[finding.file, finding.listed_as].append(f"{finding.name} (line {finding.line})")
            continue
        yield ""
        yield from finding_lines(finding, with_advice=finding.remedy not in advice_given)
        if finding.unchecked:
            advice_given.add(finding.remedy)
    if listed:
        yield ""
    for (file, kind), names in listed.items():
        yield f"{file}: not checked, {kind}: {', '.join(names)}"


def audit_lines(report: Audit) -> Iterator[str]:
    """Write the whole report: the devices, each finding, the notes and the totals."""
    for device in report.devices:
        yield f"Device: {device}"
    if report.worst_case:
        yield "Built-ins were made as inexact as the APIs allow."
    yield from _all_finding_lines(report)
    if report.shown:
        yield ""
    for note in report.notes:
        yield f"note: {note}"
    orders = {finding.convention["order"] for finding in report.functions}
    if "xyzw" in orders and "wxyz" in orders:
        yield "note: these functions mix xyzw and wxyz"
    yield from _total_lines(report)
