"""Judges a function with several results, such as a point and its normal, by judging each as an operation."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from quatshade.catalog.model import Array
from quatshade.checking import reasons, verdicts
from quatshade.checking.candidates import Candidate
from quatshade.checking.findings import Finding
from quatshade.checking.judging import judge as judging
from quatshade.checking.judging.accuracy import Standard, standard_for
from quatshade.checking.judging.faults import input_spans
from quatshade.checking.recognising.evidence import gather_evidence
from quatshade.checking.recognising.readings import readings_for
from quatshade.checking.verdicts import Rules
from quatshade.comparing.worst_case import under_each_shape
from quatshade.errors import CompileError, DeviceError
from quatshade.gpu import Kernel, harness
from quatshade.gpu.harness import ShaderType, Slot
from quatshade.shaders import NeedsState, Runner, Signature, UnsupportedType, UserFunction, compile_function

_PROBE_ROWS = 32
_BY_SEVERITY = (verdicts.CORRECT, verdicts.APPROXIMATE, verdicts.UNRECOGNISED, verdicts.WRONG)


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
        if any(part.operation for part in parts):
            _record(finding, parts)


def _severity(part: Finding) -> tuple[int, float]:
    return _BY_SEVERITY.index(part.verdict), part.max_error or 0


def _judge_parts(function: UserFunction, finding: Finding, standard: Standard, kernel: Kernel) -> list[Finding]:
    """Return a finding for each result, under that result's name. One that only copies inputs has none."""
    signature = function.signature
    changes = _changes_by_input(signature, kernel)
    is_copy = _copied_numbers(signature, kernel)
    parts, start = [], 0
    for name, type in _results(signature):
        places = slice(start, start + type.width)
        start = places.stop
        if is_copy[places].all():
            continue
        spans = [each for each, changed in zip(input_spans(signature), changes, strict=True) if changed[places].any()]
        part = Signature(tuple(Slot(slot.type, slot.name) for slot, _ in spans), type)
        blank = Finding(finding.file, finding.line, name, finding.signature, relevant=True)
        candidate = Candidate(function, readings_for(part), blank, part=part)
        if any(not reading.operation.is_last_resort for reading in candidate.readings):
            narrowed = _narrowed(kernel, signature, [span for _, span in spans], places)
            evidence = gather_evidence(candidate, narrowed, standard.precision, standard.rules)
            judging.judge(candidate, evidence, narrowed, standard)
        parts.append(candidate.finding)
    return parts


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


def _record(finding: Finding, parts: Sequence[Finding]) -> None:
    worst = max(parts, key=_severity)
    summary = ", ".join(f"{part.name} as {part.operation}" for part in parts if part.operation)
    unknown = " and ".join(part.name for part in parts if not part.operation)
    if worst.operation is None:
        reasons.observed(finding, f"no operation gives {unknown}, although it passes for {summary}")
        return
    finding.take_verdict_of(worst if worst.verdict != verdicts.CORRECT else parts[0])
    orders = {part.convention["order"] for part in parts} - {"any", None}
    finding.convention = {"order": min(orders, key="xyzw".__ne__, default="any"), "results": summary}
    if worst.message:
        finding.message = f"{worst.name}: {worst.message}"
    if len(orders) > 1:
        finding.notes.append("its results do not agree on the order of the components")
    for part in parts:
        finding.notes += [f"{part.name}: {note}" for note in _notes_on(part)]


def _notes_on(part: Finding) -> list[str]:
    if not part.operation:
        return ["no operation gives it, so it is not judged"]
    is_unusual = part.convention.get("inverse") or part.convention.get("transposed")
    return [part.describe_convention(), *part.notes] if is_unusual else part.notes
