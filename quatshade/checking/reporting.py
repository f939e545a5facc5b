"""Adds what needs every verdict to be known: the callers of checked functions, odd conventions, and the status."""

import os
from collections import defaultdict
from collections.abc import Sequence, Set
from typing import Any

from quatshade import catalog
from quatshade.checking.candidates import Candidate, Entry, Sources
from quatshade.checking.findings import IGNORED, Finding
from quatshade.checking.recognising import names
from quatshade.checking.verdicts import APPROXIMATE, CORRECT, Rules
from quatshade.gpu import browser
from quatshade.languages.tokens import texts_of
from quatshade.shaders import UserFunction
from quatshade.shaders.entry_points import is_entry_point
from quatshade.shaders.reading.items import Item

_CALLERS = "callers of checked functions"
_WITHOUT_ARGUMENTS = "entry points and constants"

Place = tuple[str, int, str]
"""A function's real file, its line and its name."""

_CONVENTION_PHRASES: dict[str, dict[Any, str]] = {
    "order": {"xyzw": "stores xyzw", "wxyz": "stores wxyz"},
    "transposed": {True: "has its matrix transposed", False: "has a matrix for M v"},
    "degrees": {True: "works in degrees", False: "works in radians"},
}
"""The conventions on which the functions of one file ought to agree, with the words for each value."""

_PASSED, _FAILED, _NOTHING_CHECKED = 0, 1, 2
"""The exit statuses."""


def name_callers(entries: Sequence[Entry]) -> None:
    """Mark each function that has no verdict and calls a checked one as quaternion code, whatever it is called."""
    checked = {_place(entry.function.item) for entry in entries if entry.function and _shows_quaternions(entry.finding)}
    checked_names = {name for _, _, name in checked}
    for entry in entries:
        finding, function = entry.finding, entry.function
        if function and finding.verdict == "unrecognised":
            called = sorted(function.item.used_names & checked_names)
            finding.calls = [name for name in called if _is_call_of_checked(function, finding, name, checked)]
            finding.relevant |= bool(finding.calls)


def _place(item: Item) -> Place:
    return os.path.realpath(item.name.file), item.name.line, item.name.text


def _shows_quaternions(finding: Finding) -> bool:
    """Say whether calling this function shows quaternion code. Calling a plain normalisation does not."""
    entry = catalog.functions().get(finding.operation or "")
    if entry and entry.recognition.applies_to_any_vector:
        return names.is_about_quaternions(finding.name)
    return finding.operation is not None


def _is_call_of_checked(function: UserFunction, finding: Finding, name: str, checked: Set[Place]) -> bool:
    """A name may also mean a built-in or another overload. The caller must then look like quaternion code itself."""
    overloads = {_place(item) for item in function.shader.index.named(name) if item.kind == "function"}
    if overloads.isdisjoint(checked):
        return False
    return finding.relevant or (overloads <= checked and not function.shader.language.is_built_in(name))


def drop_advice_for_callers(entries: Sequence[Entry]) -> None:
    """List callers, entry points and constants without advice, since none of them is meant as an operation."""
    for entry in entries:
        finding = entry.finding
        if entry.function is None or not finding.unchecked or finding.has_own_reason or _may_be_operation(entry):
            continue
        if finding.statement:  # it fails the run, so the report must say why
            continue
        if names.has_matrix_products(texts_of(entry.function.item.original_tokens)):  # moving that out would help
            finding.message = f"it has a quaternion's matrix written out in it, and {finding.message}"
        elif finding.calls:
            finding.listed_as = _CALLERS
        elif is_entry_point(entry.function) or _has_no_parameters(entry.function):
            finding.listed_as = _WITHOUT_ARGUMENTS
        if finding.listed_as:
            finding.remedy, finding.missing = "", []


def _may_be_operation(entry: Entry) -> bool:
    """Say whether advice could lead to a verdict: a function lacks a definition, or is named like an operation."""
    assert entry.function
    if is_entry_point(entry.function) or _has_no_parameters(entry.function):
        return False
    is_named_so = names.is_about_quaternions(entry.finding.name)
    if entry.has_operation_signature:
        return is_named_so or entry.finding.call is None
    return is_named_so and bool(entry.finding.missing or entry.function.obstacle)


def _has_no_parameters(function: UserFunction) -> bool:
    texts = texts_of(function.item.original_tokens)
    return "(" in texts and texts[texts.index("(") + 1 :][:1] in ([")"], ["void"])


def note_disagreements(candidates: Sequence[Candidate]) -> None:
    """Add a note to each function whose convention differs from that of at least half of its file."""
    by_file = defaultdict(list)
    for candidate in candidates:
        if candidate.finding.verdict in (CORRECT, APPROXIMATE):  # a wrong function's convention is not trusted
            by_file[candidate.finding.file].append(candidate.finding)
    for in_one_file in by_file.values():
        for key, phrases in _CONVENTION_PHRASES.items():
            _note_minority(key, [finding for finding in in_one_file if finding.convention.get(key) in phrases])


def _note_minority(key: str, findings: Sequence[Finding]) -> None:
    for finding in findings:
        value = finding.convention[key]
        others = [other for other in findings if other.convention[key] != value]
        if 2 * len(others) < len(findings):
            continue
        which = others[0].name
        if len(others) > 1:
            which += f" and {len(others) - 1} more"
        finding.notes.append(f"it {_CONVENTION_PHRASES[key][value]}, unlike {which} in the same file")


def findings_to_report(entries: Sequence[Entry], verbose: bool) -> list[Finding]:
    """Return the findings that an Audit lists. A helper with no operation's signature is listed only if `verbose`."""
    return [
        entry.finding for entry in entries if verbose or entry.has_operation_signature or not entry.finding.is_helper
    ]


def overall_status(findings: Sequence[Finding], wanted: Sequence[str], rules: Rules) -> tuple[int, str]:
    """Return the exit status and, if nothing could be checked, why. Each function that the user named must be."""
    if any(finding.failed for finding in findings):
        return _FAILED, ""
    checked = {finding.name for finding in findings if finding.operation}
    if unchecked := [name for name in wanted if name not in checked]:
        problem = f"{', '.join(unchecked)} could not be checked; if it is meant as an operation, name that with --as"
        return _NOTHING_CHECKED, problem
    if any(finding.fails_unchecked(require_all=False) for finding in findings):
        return _FAILED, ""
    if not checked and not rules.allow_empty:
        if any(finding.verdict == IGNORED for finding in findings):
            return _NOTHING_CHECKED, "nothing could be checked: no function that is not ignored was recognised"
        if any(finding.unchecked and finding.remedy for finding in findings):
            return _NOTHING_CHECKED, "nothing could be checked; the report says what each function needs"
        reason = "was recognised" if findings else "has the signature of an operation"
        return _NOTHING_CHECKED, f"nothing could be checked: no function {reason} ('quatshade list' shows them)"
    if rules.require_all and any(finding.unchecked for finding in findings):
        return _FAILED, ""
    return _PASSED, ""


def show_in_browser(session: browser.Session, findings: Sequence[Finding], wanted: Sequence[str], rules: Rules) -> None:
    """Show the verdicts in the tab that ran the shaders."""
    status, problem = overall_status(findings, wanted, rules)
    lines = [f"{finding.name}: {finding.label}. {finding.message}" for finding in findings if finding.relevant]
    if problem:
        lines.insert(0, problem)
    browser.show_verdict(session, status == _PASSED, lines)


def notes_on_what_is_missing(sources: Sources, findings: Sequence[Finding], all_includes: bool) -> list[str]:
    """Name all the undefined names at once. Absent includes are named with them, or if `all_includes` is set."""
    undefined = sorted({name for finding in findings if finding.unchecked for name in finding.missing})
    notes = []
    if undefined or all_includes:
        places: dict[str, str] = {}
        for shader in reversed(sources.shaders):  # so that the first file to ask for an include gives its place
            places.update(shader.absent_includes)
        for name, place in places.items():
            notes.append(f"{place}: the include {name!r} was not found; give its folder with -I")
    functions = {name for finding in findings for name in finding.missing_functions}
    macros = [name for name in undefined if name not in functions]
    if macros and sum(bool(finding.missing) for finding in findings if finding.unchecked) > 1:
        notes.append(f"not defined: {', '.join(macros)}; give each as -D NAME=VALUE, or its include")
    return notes
