"""Judges a function with several results, such as a point and its normal, by judging each as an operation.

The results must also agree with each other, since a function reads one quaternion in one way.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from quatshade.catalog.model import ORDERS, Array
from quatshade.checking import reasons, verdicts
from quatshade.checking.candidates import Candidate
from quatshade.checking.findings import Finding
from quatshade.checking.judging import judge as judging
from quatshade.checking.judging.accuracy import Standard, standard_for
from quatshade.checking.judging.faults import input_spans
from quatshade.checking.recognising.evidence import gather_evidence
from quatshade.checking.recognising.readings import readings_for
from quatshade.checking.skinning.ports import NORMAL, POSITION, TANGENT, is_called
from quatshade.checking.verdicts import Rules
from quatshade.comparing.worst_case import under_each_shape
from quatshade.errors import CompileError, DeviceError
from quatshade.gpu import Kernel, harness
from quatshade.gpu.harness import ShaderType, Slot
from quatshade.shaders import NeedsState, Runner, Signature, UnsupportedType, UserFunction, compile_function

_PROBE_ROWS = 32
_BY_SEVERITY = (verdicts.CORRECT, verdicts.APPROXIMATE, verdicts.UNRECOGNISED, verdicts.WRONG)
"""A result that is no operation keeps the function from passing, but does not hide one that is wrong."""
_ROTATE_INVERSE = "quat_rotate_inverse"


@dataclass(frozen=True)
class _Result:
    """One result, under its own name, with the parameters that it depends on."""

    finding: Finding
    inputs: Sequence[Slot]

    @property
    def quaternions(self) -> set[str]:
        return {slot.name for slot in self.inputs if slot.type.width >= 4}

    @property
    def is_surface_vector(self) -> bool:
        """Say whether its name, or that of its input, makes it a position, a normal or a tangent."""
        called = [self.finding.name, *(slot.name for slot in self.inputs if slot.type.width == 3)]
        return any(is_called(name, pattern) for name in called for pattern in (POSITION, NORMAL, TANGENT))

    @property
    def is_backwards(self) -> bool:
        return (self.finding.operation == _ROTATE_INVERSE) != bool(self.finding.convention.get("inverse"))


def has_several_results(function: UserFunction) -> bool:
    """Say whether a function could be run, and gives more than one value."""
    try:
        signature = function.signature
    except UnsupportedType:
        return False
    is_self_contained = not function.excerpt.undefined_names and not function.excerpt.state_names
    return len(_results(signature)) > 1 and bool(signature.inputs) and is_self_contained and not function.flags


def _results(signature: Signature) -> list[tuple[str, ShaderType]]:
    """Return each result by name. A lone struct, or matrix that is not square, counts as its members."""
    names = [slot.name for slot in signature.slots if slot.writes]
    if signature.result:
        names.insert(0, "result")
    if len(names) == 1 and signature.results[0].fields:
        return list(signature.results[0].leaves(names[0]))
    return list(zip(names, signature.results, strict=True))


def judge(function: UserFunction, finding: Finding, runner: Runner, rules: Rules) -> None:
    """Judge each result by the inputs that it depends on. The function's verdict is the worst of theirs."""
    standard = standard_for(function, runner, rules)
    judge_parts = partial(_judge_parts, function, finding, standard)
    with suppress(NeedsState, CompileError, DeviceError):  # the finding already has a reason
        with compile_function(function, runner) as compiled:
            parts = judge_parts(compiled.kernel)
        if rules.worst_case:
            for again in under_each_shape(runner, compiled.call, standard.precision.name, judge_parts).values():
                parts = [max(pair, key=_severity) for pair in zip(parts, again, strict=False)]
        if any(part.finding.operation for part in parts):
            _record(finding, parts)


def _severity(part: _Result) -> tuple[int, float]:
    return _BY_SEVERITY.index(part.finding.verdict), part.finding.max_error or 0


def _judge_parts(function: UserFunction, finding: Finding, standard: Standard, kernel: Kernel) -> list[_Result]:
    """Judge each result. One that only copies inputs is left out, unless it is a vector that ought to be turned."""
    signature = function.signature
    changes = _changes_by_input(signature, kernel)
    is_copy = _copied_numbers(signature, kernel)
    parts, copies, start = [], [], 0
    for name, type in _results(signature):
        places = slice(start, start + type.width)
        start = places.stop
        spans = [each for each, changed in zip(input_spans(signature), changes, strict=True) if changed[places].any()]
        part = Signature(tuple(Slot(slot.type, slot.name) for slot, _ in spans), type)
        blank = Finding(finding.file, finding.line, name, finding.signature, relevant=True)
        if is_copy[places].all():
            copy = _Result(blank, part.slots)
            if type.shape == (3,) and copy.is_surface_vector:
                copies.append(copy)
            continue
        candidate = Candidate(function, readings_for(part), blank, part=part)
        if any(not reading.operation.is_last_resort for reading in candidate.readings):
            narrowed = _narrowed(kernel, signature, [span for _, span in spans], places)
            evidence = gather_evidence(candidate, narrowed, standard.precision, standard.rules)
            judging.judge(candidate, evidence, narrowed, standard)
        parts.append(_Result(candidate.finding, part.slots))
    moved = {slot.name for part in parts for slot in part.inputs if slot.type.width == 3}
    return parts + [copy for copy in copies if moved and moved.isdisjoint(slot.name for slot in copy.inputs)]


def _random_rows(signature: Signature, count: int, seed: int) -> Array:
    width = sum(slot.type.width for slot in signature.inputs)
    return harness.pack([np.random.default_rng(seed).uniform(-0.6, 0.6, (count, width))])


def _changes_by_input(signature: Signature, kernel: Kernel) -> list[Array]:
    """For each input, mark the numbers of the results that change when it does."""
    rows, others = _random_rows(signature, _PROBE_ROWS, seed=0), _random_rows(signature, _PROBE_ROWS, seed=1)
    before = kernel(rows).copy()
    changes = []
    for _, span in input_spans(signature):
        varied = rows.copy()
        varied[:, span] = others[:, span]
        changes.append((kernel(varied) != before).any(axis=0))
    return changes


def _copied_numbers(signature: Signature, kernel: Kernel) -> Array:
    """Mark the numbers of the results that are copies of an input."""
    rows = _random_rows(signature, _PROBE_ROWS, seed=0)
    return (kernel(rows)[:, :, None] == rows[:, None, :]).all(axis=0).any(axis=1)


def _narrowed(kernel: Kernel, signature: Signature, spans: Sequence[slice], results: slice) -> Kernel:
    """Return a kernel that takes only some of the inputs, and gives only one result. The other inputs are random."""
    places = [place for span in spans for place in range(span.start, span.stop)]

    def run(rows: Array) -> Array:
        whole = _random_rows(signature, len(rows), seed=2)
        whole[:, places] = rows[:, : len(places)]
        return kernel(whole)[:, results]

    return run


def _record(finding: Finding, parts: Sequence[_Result]) -> None:
    findings, worst = [part.finding for part in parts], max(parts, key=_severity).finding
    summary = ", ".join(f"{each.name} as {each.operation}" for each in findings if each.operation)
    unknown = " and ".join(each.name for each in findings if not each.operation)
    disagreement = next(filter(None, (_disagreement(*pair) for pair in combinations(parts, 2))), "")
    if worst.operation is None and not disagreement:
        reasons.observed(finding, f"no operation gives {unknown}, although it passes for {summary}")
        return
    first = next(each for each in findings if each.operation)
    finding.take_verdict_of(worst if worst.operation and worst.verdict != verdicts.CORRECT else first)
    orders = {each.convention["order"] for each in findings} - {"any", None}
    finding.convention = {"order": min(orders, key="xyzw".__ne__, default="any"), "results": summary}
    if worst.operation and worst.message:
        finding.message = f"{worst.name}: {worst.message}"
    if disagreement and worst.verdict != verdicts.WRONG:
        finding.verdict, finding.message = verdicts.WRONG, f"it reads one quaternion in two ways: {disagreement}"
        finding.max_error, finding.max_degrees, finding.example = None, None, None
    for each in findings:
        finding.notes += [f"{each.name}: {note}" for note in _notes_on(each)]


def _disagreement(first: _Result, second: _Result) -> str:
    """Say how two results differ in their reading of one quaternion. One vector may be turned both ways on purpose."""
    one, other = first.finding, second.finding
    if first.quaternions.isdisjoint(second.quaternions) or not (one.operation and other.operation):
        return ""
    if {one.convention["order"], other.convention["order"]} == set(ORDERS):
        return f"as {one.convention['order']} for {one.name}, and as {other.convention['order']} for {other.name}"
    are_of_one_surface = first.is_surface_vector and second.is_surface_vector and first.inputs != second.inputs
    if are_of_one_surface and first.is_backwards != second.is_backwards:
        return f"{other.name} is turned the opposite way from {one.name}"
    return ""


def _notes_on(part: Finding) -> list[str]:
    if not part.operation:
        return ["no operation gives it, so it is not judged"]
    is_unusual = part.convention.get("inverse") or part.convention.get("transposed")
    return [part.describe_convention(), *part.notes] if is_unusual else part.notes
