"""Names the functions that call checked ones, and picks those that a report need only list in one line."""

import os
from collections.abc import Sequence, Set

from quatshade import catalog
from quatshade.checking.candidates import Entry
from quatshade.checking.findings import Finding
from quatshade.checking.recognising import names
from quatshade.languages.tokens import texts_of
from quatshade.shaders import UserFunction
from quatshade.shaders.entry_points import is_entry_point
from quatshade.shaders.reading.items import Item

_CALLERS = "callers of checked functions"
_WITHOUT_ARGUMENTS = "entry points and constants"

Place = tuple[str, int, str]
"""A function's real file, its line and its name."""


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
        if finding.calls:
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
