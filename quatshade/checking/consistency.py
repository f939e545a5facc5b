"""Compares the conventions of the functions in one file, which ought to agree."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from quatshade.checking.candidates import Candidate
from quatshade.checking.findings import Finding
from quatshade.checking.verdicts import APPROXIMATE, CORRECT

_PHRASES: dict[str, dict[Any, str]] = {
    "order": {"xyzw": "stores xyzw", "wxyz": "stores wxyz"},
    "transposed": {True: "has its matrix transposed", False: "has a matrix for M v"},
    "degrees": {True: "works in degrees", False: "works in radians"},
}
"""The conventions that are compared, with the words for each value."""


def usual_order(findings: Sequence[Finding], file: str) -> str:
    """Return the order of components that most of a file's functions have. A tie goes to xyzw."""
    orders = [finding.convention["order"] for finding in _showing("order", findings) if finding.file == file]
    return "wxyz" if orders.count("wxyz") > orders.count("xyzw") else "xyzw"


def note_disagreements(candidates: Sequence[Candidate]) -> None:
    """Add a note to each function whose convention differs from that of at least half of its file."""
    by_file = defaultdict(list)
    for candidate in candidates:
        by_file[candidate.finding.file].append(candidate.finding)
    for in_one_file in by_file.values():
        for key in _PHRASES:
            _note_minority(key, _showing(key, in_one_file))


def _showing(key: str, findings: Sequence[Finding]) -> list[Finding]:
    """Return the findings that have a definite value for this key. A wrong function's convention is not trusted."""
    passed = [finding for finding in findings if finding.verdict in (CORRECT, APPROXIMATE)]
    return [finding for finding in passed if finding.convention.get(key) in _PHRASES[key]]


def _note_minority(key: str, findings: Sequence[Finding]) -> None:
    for finding in findings:
        value = finding.convention[key]
        others = [other for other in findings if other.convention[key] != value]
        if 2 * len(others) < len(findings):
            continue
        names = others[0].name
        if len(others) > 1:
            names += f" and {len(others) - 1} more"
        finding.notes.append(f"it {_PHRASES[key][value]}, unlike {names} in the same file")
