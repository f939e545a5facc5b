"""Reads the user's files, picks the functions that are worth running, and says of each other one why it is not."""

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

from quatshade.checking import comments, expectation, reasons, verdicts
from quatshade.checking.expectation import Statement
from quatshade.checking.findings import IGNORED, Finding
from quatshade.checking.recognising import names
from quatshade.checking.recognising.names import Claim
from quatshade.checking.recognising.readings import Reading, readings_for
from quatshade.errors import InputError, unknown
from quatshade.languages.tokens import Token, as_written, header_of, spelled, texts_of
from quatshade.shaders import (
    ReadOptions,
    ShaderFile,
    Signature,
    UnsupportedType,
    UserFunction,
    read_shader_files,
    shaders_in,
)
from quatshade.shaders.reading.items import Item
from quatshade.validation import Progress

MAX_CANDIDATES = 3500
MAX_RELEVANT = 400
"""Those that look like quaternion code have a limit of their own, since each needs a shader and the full test."""
_FEWER = "check fewer files at a time, or choose with --function"
_MIN_PRODUCTS = 8
"""An included function with fewer multiplications than this, and no cross product, has no quaternion formula."""
_ALSO_CALLED = {"quat_slerp_arc": "quat_slerp", "quat_conjugate": "quat_inverse"}
"""Each of these is commonly given the other's name, and is that operation on aligned or unit quaternions."""
_DOUBLE_TYPE = re.compile("double|dvec|dmat")


@dataclass(frozen=True)
class Sources:
    """The sources are all the files that could be read."""

    shaders: list[ShaderFile]
    notes: list[str]
    """Which files could not be read, and what the preprocessor could not make sense of."""
    statements: Mapping[Token, Statement]
    """What comments state, by the token that names each function."""

    @cached_property
    def declared_names(self) -> set[str]:
        """Return every name that any of the files declares."""
        return {name for shader in self.shaders for name in shader.declared_names}


def read_sources(paths: Sequence[Path], options: ReadOptions, progress: Progress) -> Sources:
    """Read each file, and each shader in each folder. Only a file that was named must be readable."""
    shaders, notes = [], []
    for path in paths:
        if not os.path.isdir(path):
            progress(path.name, 0)
            shaders += read_shader_files(path, options)
            continue
        folder_options = replace(options, include_folders=[*options.include_folders, path])
        for file in shaders_in(path):
            progress(file.name, 0)
            try:
                shaders += read_shader_files(file, folder_options)
            except InputError as error:
                notes.append(f"not checked: {error}")
    statements: dict[Token, Statement] = {}
    for shader in shaders:
        stated, comment_notes = comments.statements_in(shader)
        statements |= stated
        notes += shader.notes + comment_notes
    for name in options.uniform_values:
        if not any(name in shader.given_uniforms_read for shader in shaders):
            raise InputError(f"no function reads a uniform {name!r}; check without --set names those that are needed")
    return Sources(shaders, notes, statements)


def new_finding(item: Item, statement: Statement | None = None) -> Finding:
    """Start a function's finding, with what can be told from its text alone."""
    tokens = item.original_tokens
    header = header_of(tokens)
    body = tokens[len(header) :]
    return Finding(
        file=item.name.file,
        line=item.name.line,
        name=item.name.spelling,
        signature=spelled(header),
        source=as_written(tokens),
        relevant=bool(statement) or names.looks_relevant(item.name.text, texts_of(header), texts_of(body)),
        statement=statement,
    )


@dataclass(eq=False)
class Candidate:
    """A candidate is a function that will be run, with every reading that its signature allows."""

    function: UserFunction
    readings: Sequence[Reading]
    finding: Finding
    reading: Reading | None = None
    """The reading that it was judged by, once it has been identified."""
    doubt: str = ""
    """Why that reading's convention is not certain."""
    part: Signature | None = None
    """If it stands for just one of the function's results: a signature with that result, and what it depends on."""

    @property
    def signature(self) -> Signature:
        return self.part or self.function.signature

    def claims(self) -> dict[Reading, Claim]:
        """Say for each reading how surely the function's name claims it."""
        if self.part:
            return {}
        code_words = set(texts_of(self.function.item.tokens))
        operations = {reading.function for reading in self.readings}
        by_operation = {
            operation: names.claim(self.function.name, self.function.signature, code_words, operation)
            for operation in operations
        }
        claims = {}
        for reading in self.readings:
            surest = Claim.PLAIN if reading.layout.is_obvious else Claim.LOOSE
            claims[reading] = min(by_operation[reading.function], surest)
        return claims


@dataclass(frozen=True, eq=False)
class Entry:
    """An entry is what was decided about one function."""

    finding: Finding
    function: UserFunction | None = None
    """None if an #if leaves it out, or it is ignored."""
    has_operation_signature: bool = False
    candidate: Candidate | None = None
    """None if the function will not be run. The finding then says why."""
    operation: str | None = None
    """The only operation to consider, if its comment or --as gives one."""


def find_candidates(sources: Sources, wanted: Sequence[str], operation: str | None) -> list[Entry]:
    """Return one entry for each function, or for each of those wanted. `operation` is the only one to consider.

    A function that several files include is listed once, from a file in which it has all that it needs if there is
    one. If macros give it different code in different files, each version is listed.
    """
    real_path = cache(os.path.realpath)
    first_seen: dict[tuple[str, int, str], Entry] = {}
    complete_versions: dict[tuple[str, int, str], dict[str, Entry]] = {}
    count = relevant_count = 0
    for entry in _all_entries(sources, wanted, operation):
        finding = entry.finding
        place = (real_path(finding.file), finding.line, finding.name)
        if place not in first_seen or _count_undefined(entry) < _count_undefined(first_seen[place]):
            first_seen[place] = entry
        versions = complete_versions.setdefault(place, {})
        is_complete = entry.candidate and not entry.candidate.function.excerpt.undefined_names
        if is_complete and finding.source not in versions:
            versions[finding.source] = entry
            count += 1
            relevant_count += finding.relevant
        if count > MAX_CANDIDATES:
            raise InputError(f"more than {MAX_CANDIDATES:,} functions have the signature of an operation; {_FEWER}")
        if relevant_count > MAX_RELEVANT:
            raise InputError(f"more than {MAX_RELEVANT:,} functions look like quaternion operations; {_FEWER}")
    entries: list[Entry] = []
    for place, first in first_seen.items():
        entries += complete_versions[place].values() or [first]
    return entries


def _all_entries(sources: Sources, wanted: Sequence[str], operation: str | None) -> Iterator[Entry]:
    """Yield an entry for every function, or for those with the wanted names. An include's come once per includer."""
    real_path = cache(os.path.realpath)
    given_files = {real_path(shader.path) for shader in sources.shaders}
    for shader in sources.shaders:
        for function in shader.functions:
            if not wanted or function.name in wanted:
                is_requested = bool(wanted) or real_path(function.file) in given_files
                yield _entry(function, sources.statements.get(function.item.name), operation, is_requested)
        for condition, item in shader.inactive_functions():
            finding = new_finding(item, sources.statements.get(item.name))
            if finding.relevant and (not wanted or finding.name in wanted):
                yield _inactive_entry(shader, condition, item, finding, operation)


def _count_undefined(entry: Entry) -> float:
    return len(entry.function.excerpt.undefined_names) if entry.function else math.inf


def _entry(function: UserFunction, statement: Statement | None, operation: str | None, is_requested: bool) -> Entry:
    finding = new_finding(function.item, statement)
    if statement and statement.reason_to_ignore:
        return _ignored(finding, statement.reason_to_ignore)
    if statement and statement.operation:
        operation = statement.operation
    return replace(_active_entry(function, finding, operation, is_requested), operation=operation)


def _ignored(finding: Finding, reason: str) -> Entry:
    finding.verdict, finding.message = IGNORED, reason
    return Entry(finding)


def _active_entry(function: UserFunction, finding: Finding, operation: str | None, is_requested: bool) -> Entry:
    """Decide whether to run one function. It is requested if the user named it or its file, and not just included."""
    readings = _readings_or_reason(function, finding, operation)
    if not readings:
        return Entry(finding, function)
    candidate = Candidate(function, readings, finding)
    if function.unused_numbers:
        _keep_parameters_that_name_claims(candidate)
    is_self_contained = not function.excerpt.undefined_names and not function.excerpt.state_names
    if not is_self_contained and Claim.PLAIN in candidate.claims().values():
        finding.relevant = True
    is_worth_running = is_requested or _has_formula(function)
    if finding.relevant or operation or (is_worth_running and is_self_contained):
        return Entry(finding, function, has_operation_signature=True, candidate=candidate)
    if is_worth_running:
        reasons.lacks_definitions_or_state(finding, function)
    else:
        reasons.unrelated_include(finding)
    return Entry(finding, function, has_operation_signature=True)


def _keep_parameters_that_name_claims(candidate: Candidate) -> None:
    """Drop the readings that skip a parameter, if the name claims an operation that has it: a slerp must use its t."""
    for reading, claim in candidate.claims().items():
        has_usual_params = reading.function.params == reading.operation.entry.params
        if claim is Claim.PLAIN and has_usual_params and not reading.layout.skips_parameters:
            candidate.readings = [each for each in candidate.readings if not each.layout.skips_parameters]
            return


def hold_to_plain_names(candidates: Sequence[Candidate], rules: verdicts.Rules) -> None:
    """Where a convention is expected, leave a plainly named function only the readings as the operation that it names.

    A rotate that turns backwards would otherwise pass as quat_rotate_inverse.
    """
    for candidate in candidates:
        if not expectation.has_convention(rules.with_statement(candidate.finding.statement).expected):
            continue
        named = {reading.function.name for reading, claim in candidate.claims().items() if claim is Claim.PLAIN}
        readings = [reading for reading in candidate.readings if named & _names_of(reading)]
        if any(not reading.operation.is_last_resort for reading in readings):
            candidate.readings = readings


def _names_of(reading: Reading) -> set[str]:
    function = reading.function
    if function.name == "quat_conjugate" and function.recognition.traits.get("normalised"):
        return {function.name}  # as an inverse, it divides by the length where it should by the square
    return {function.name, function.recognition.generalises, _ALSO_CALLED.get(function.name, "")}


def _has_formula(function: UserFunction) -> bool:
    """Say whether a function has four numbers that could be a quaternion, and enough arithmetic to work on them."""
    signature, texts = function.signature, texts_of(function.item.original_tokens)
    types = [*(slot.type for slot in signature.slots), *signature.results]
    has_four_numbers = any(type.fields or type.shape == (4,) for type in types)
    return has_four_numbers and ("cross" in texts or texts.count("*") >= _MIN_PRODUCTS)


def _inactive_entry(shader: ShaderFile, condition: str, item: Item, finding: Finding, operation: str | None) -> Entry:
    """Read a function that an #if leaves out with that condition's macros as 1, if that enables it."""
    if finding.statement and finding.statement.reason_to_ignore:
        return _ignored(finding, finding.statement.reason_to_ignore)
    enabled = shader.with_function_enabled(condition, item)
    for function in enabled.functions if enabled else []:
        if function.item.name == item.name:
            entry = _entry(function, finding.statement, operation, is_requested=True)
            flags = " ".join(f"-D {macro}" for macro in function.shader.assumed_macros)
            entry.finding.notes.append(f"{condition} leaves it out, so it was read with {flags}")
            return entry
    reasons.left_out_by(finding, condition, shader)
    return Entry(finding)


def _readings_or_reason(function: UserFunction, finding: Finding, operation: str | None) -> Sequence[Reading]:
    """Return the readings that a function's signature allows. If there are none, write why in the finding."""
    if obstacle := function.obstacle:
        reasons.unreadable(finding, function, obstacle)
        return []
    try:
        signature = function.signature
    except UnsupportedType as error:
        _explain_unsupported_type(function, finding, error)
        return []
    readings = readings_for(signature, operation, function.unused_numbers.union(function.flags.values()))
    if all(reading.operation.is_last_resort for reading in readings):
        _explain_no_reading(function, finding, operation)
        return []
    return readings


def _explain_unsupported_type(function: UserFunction, finding: Finding, error: UnsupportedType) -> None:
    if any(_DOUBLE_TYPE.match(token.text) for token in function.item.tokens):
        reasons.unreadable(finding, function, "it uses doubles")
    elif error.undefined:
        reasons.lacks_definitions(finding, function, sorted({error.undefined, *function.excerpt.undefined_names}))
    else:
        reasons.unlike_any_signature(finding)


def _explain_no_reading(function: UserFunction, finding: Finding, given_operation: str | None) -> None:
    operation = verdicts.operation_missing_its_return_type(function, given_operation)
    if operation is None:
        reasons.unlike_any_signature(finding, given_operation)
        return
    finding.verdict = verdicts.ERROR
    finding.operation = operation
    finding.message = "it returns a value, but declares no return type"


def require_no_contradiction(entries: Sequence[Entry], operation: str | None, named: Mapping[str, str]) -> None:
    """Raise InputError if a function's comment contradicts options that were given for that very function."""
    for entry in entries:
        finding = entry.finding
        if statement := finding.statement:
            is_other_operation = operation and statement.operation not in (None, operation)
            if is_other_operation or expectation.breaches(statement.named, named):
                raise InputError(
                    f"{finding.file}:{finding.line}: the comment on {finding.name} says {statement.text!r}, "
                    "which contradicts --as or --expect; change one of them"
                )


def require_wanted_found(
    wanted: Sequence[str], entries: Sequence[Entry], runnable: Sequence[Entry], sources: Sources
) -> None:
    """Raise InputError if a function that the user named is not defined, or cannot be an operation.

    `runnable` are the entries that may be checked although they lack an operation's signature.
    """
    for name in wanted:
        overloads = [entry for entry in entries if entry.finding.name == name]
        if not overloads:
            defined = dict.fromkeys(function.name for shader in sources.shaders for function in shader.functions)
            if not defined:
                raise InputError(f"no function {name!r} is defined")
            raise unknown("function", name, list(defined))
        if not any(entry.has_operation_signature or entry.finding.failed or entry in runnable for entry in overloads):
            finding = overloads[0].finding
            if finding.verdict == IGNORED:
                raise InputError(f"{name} is not checked, since its comment says to ignore it: {finding.message}")
            what = overloads[0].operation or "any operation"
            raise InputError(f"{name} cannot be checked as {what}: {finding.message}; {finding.remedy}")
