"""Tries each layout of a function's palette, grades the outputs that are skinned, and writes the finding."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quatshade.catalog import metrics
from quatshade.catalog.entries import dual_quaternions
from quatshade.catalog.model import Array
from quatshade.checking import expectation, reasons, verdicts
from quatshade.checking.candidates import new_finding
from quatshade.checking.findings import WARNING, Finding
from quatshade.checking.judging.accuracy import Standard, standard_for
from quatshade.checking.judging.judge import record_precision
from quatshade.checking.recognising import names
from quatshade.checking.skinning import scene
from quatshade.checking.skinning.models import BlendModel
from quatshade.checking.skinning.ports import Ports, find_ports
from quatshade.checking.skinning.readings import OutputReading, explain
from quatshade.checking.skinning.running import SORTED_WEIGHTS, Bench, Run, SkinnedOutput
from quatshade.checking.verdicts import Rules
from quatshade.comparing.examples import Example
from quatshade.comparing.tally import worst_row
from quatshade.errors import CompileError, DeviceError, InputError
from quatshade.shaders import NeedsState, Runner, UnsupportedType, UserFunction
from quatshade.shaders.entry_points import as_plain_function

BLEND, SKINNING = dual_quaternions.BLEND4.name, "skinning"
"""The operations that a report gives: for a blend, and for anything that a blend has been applied to."""

_BY_SEVERITY = (verdicts.CORRECT, verdicts.APPROXIMATE, verdicts.WRONG)
_UNIT_TOLERANCE = 0.01


def could_be_skinning(function: UserFunction) -> bool:
    """Say whether a function has joints, weights and a palette, and code that could blend dual quaternions."""
    if "[" not in function.excerpt.text and "Load" not in function.excerpt.text:
        return False
    words = set(function.excerpt.text.split())
    if words.isdisjoint({"cross", "dot", "length"}) and not _uses_quaternions(function):
        return False
    return _with_ports(function) is not None


def _uses_quaternions(function: UserFunction) -> bool:
    """Say whether a function, or one that it calls, looks like quaternion code."""
    functions = [item for item in function.excerpt.items if item.kind == "function"]
    return any(new_finding(item).relevant for item in functions)


def _with_ports(function: UserFunction) -> tuple[UserFunction, Ports] | None:
    with suppress(UnsupportedType, InputError):  # a type that cannot be passed, or a texture
        plain = as_plain_function(function)
        if ports := find_ports(plain):
            return plain, ports
    return None


@dataclass(frozen=True)
class _Graded:
    """One output's result in the full test."""

    run: Run
    reading: OutputReading
    faults: Sequence[str]
    errors: Array
    degrees: Array
    bound: float
    grade: verdicts.Grade

    @property
    def severity(self) -> tuple[int, float]:
        return _BY_SEVERITY.index(self.grade.verdict), float(self.errors.max())


def judge(function: UserFunction, finding: Finding, runner: Runner, rules: Rules) -> None:
    """Give skinning code its verdict. Any other function keeps the reason that it has."""
    found = _with_ports(function)
    assert found
    plain, ports = found
    if _uses_quaternions(function):
        reasons.observed(finding, "it reads a palette by joint indices, but not as dual quaternions in a usual layout")
    if undefined := plain.excerpt.undefined_names:
        reasons.lacks_definitions(finding, function, undefined)
        return
    bench = Bench(plain, ports, runner, standard_for(function, runner, rules))
    try:
        graded = _in_best_layout(bench, finding)
        if rules.worst_case and graded:
            for run in bench.worst_case_runs(graded[0].run.layout):
                graded += _grade_run(run, bench.standard, finding)
    except (CompileError, DeviceError, InputError) as error:
        reasons.failed_to_run(finding, error)
    except NeedsState:
        finding.message = "not run: it reads a palette, but also state that only a real draw has"
    else:
        if graded:
            _record(finding, graded, bench)


def _in_best_layout(bench: Bench, finding: Finding) -> list[_Graded]:
    """Return the graded outputs under the layout that suits the function best, or none if no layout does."""
    found = []
    for layout in bench.ports.layouts:
        if layout.capacity < scene.MIN_BONES:
            continue
        run = bench.run(layout)
        if graded := _grade_run(run, bench.standard, finding):
            found.append(graded)
        # A blend of one joint is that joint whichever part is the real one, so only a sound blend settles the layout.
        is_sound = bool(graded) and all(each.grade.verdict == verdicts.CORRECT for each in graded)
        if is_sound or any(not match.reading.is_blend for match in run.matches):
            break
    return min(found, key=lambda graded: max(each.severity[0] for each in graded), default=[])


def _grade_run(run: Run, standard: Standard, finding: Finding) -> list[_Graded]:
    """Grade each skinned output. If that would not be the whole story, say so in the finding and return none."""
    graded = []
    for match in run.matches:
        model = explain(match.reading, match.single_joint)
        if model is None:
            reasons.observed(finding, "it is right for one joint, but mixes several in some other way than by a blend")
            return []
        graded.append(_grade(run, match, model, standard))
    has_failed = any(each.grade.verdict == verdicts.WRONG for each in graded)
    if graded and not has_failed and (gap := _gap_in(run)):
        reasons.observed(finding, gap)
        return []
    return graded


def _gap_in(run: Run) -> str:
    """Say why the outputs that pass are not enough for the function to pass, or return "" if they are."""
    readings = [match.reading for match in run.matches]
    turned = [reading for reading in readings if reading.is_direction]
    if run.unexplained and len(turned) == len(readings):
        return f"it turns directions rightly, but no skinned position is among {', '.join(run.unexplained)}"
    normals = [name for name in run.unexplained if "normal" in names.words_in([name])]
    if normals and not turned:
        return f"it skins positions rightly, but {normals[0]} is none of its inputs turned by the blend"
    return ""


def _grade(run: Run, match: SkinnedOutput, model: BlendModel, standard: Standard) -> _Graded:
    reading, faults = match.reading, list(model.faults)
    if reading.source and reading.source.is_direction and reading.vectors is not None and not reading.is_direction:
        faults.append(f"{reading.source.name} is translated like a point")
        directions = reading.vectors * [1, 1, 1, 0]
        reading = replace(reading, vectors=directions)
    errors = reading.errors(BlendModel(), np.arange(len(reading.got)))
    degrees = reading.degrees(errors)
    bound = standard.bound_for(dual_quaternions.BLEND4) + standard.bound_for(dual_quaternions.TRANSFORM_POINT)
    grade = verdicts.grade(errors, degrees, np.zeros(len(errors), bool), bound, standard.rules)
    return _Graded(run, reading, faults, errors, degrees, bound, grade)


def _record(finding: Finding, graded: Sequence[_Graded], bench: Bench) -> None:
    worst = max(graded, key=lambda each: each.severity)
    readings = [each.reading for each in graded]
    finding.verdict = worst.grade.verdict
    finding.operation = BLEND if all(reading.is_blend for reading in readings) else SKINNING
    finding.relevant, finding.message, finding.remedy, finding.missing = True, "", "", []
    finding.max_error, finding.bound = float(worst.errors.max()), worst.bound
    finding.max_degrees = max(float(each.degrees.max()) for each in graded)
    finding.convention = _convention(worst.run, readings)
    faults = list(dict.fromkeys(fault for each in graded for fault in each.faults))
    if worst.grade.verdict == verdicts.WRONG:
        finding.near_miss = "; ".join(faults)
        _record_failure(finding, worst)
    elif worst.grade.verdict == verdicts.APPROXIMATE:
        finding.message = f"off by up to {finding.max_degrees:.2g} degrees"
    if breaches := expectation.breaches(finding.convention, bench.standard.rules.expected):
        finding.verdict, finding.message = verdicts.WRONG, "; ".join(breaches)
    finding.notes += _notes(worst, bench.ports)
    record_precision(finding, bench.standard)


def _convention(run: Run, readings: Sequence[OutputReading]) -> dict[str, Any]:
    """A blend treats all the components alike, so only what it is applied to shows their order."""
    convention = {"order": "any", "joints": run.scene.joints.shape[1], "palette": run.layout.description}
    if applied := [reading for reading in readings if not reading.is_blend]:
        convention["order"] = applied[0].order
        convention["results"] = ", ".join(dict.fromkeys(reading.describe() for reading in readings))
    return convention


def _record_failure(finding: Finding, worst: _Graded) -> None:
    """Say where it fails, and show the worst vertex of the simplest family that does."""
    run, reading, failing = worst.run, worst.reading, worst.grade.failing
    label = run.scene.labels[failing][0]
    row = worst_row(worst.degrees, among=failing & (run.scene.labels == label))
    what = "wrong" if np.isfinite(worst.errors[row]) else "not finite"
    finding.message = f"{what} {'even ' if label in (scene.ONE_JOINT, scene.SIGNS_AGREE) else ''}{label}"
    inputs = {port.name: values[row].squeeze().astype(float) for port, values in run.arguments.items()}
    for joint in dict.fromkeys(run.scene.joints[row]):
        inputs[f"bone {joint}"] = run.scene.bones[joint].ravel()
    expected = reading.expected(BlendModel(), np.array([row]))[0]
    finding.example = Example.of(label, inputs, reading.got[row], expected)
    finding.example_degrees = float(worst.degrees[row])


def _notes(worst: _Graded, ports: Ports) -> list[str]:
    run, reading, notes = worst.run, worst.reading, []
    if set(run.scene.labels[worst.grade.failing]) == {scene.FIRST_UNUSED}:
        notes.append(f"if every vertex has its heaviest joint first, say so with --expect {SORTED_WEIGHTS}")
    if run.scene.joints.shape[1] < ports.joint_count:
        notes.append(f"{WARNING}it reads only the first two of its {ports.joint_count} joints")
    if reading.is_blend and np.median(metrics.length_error(reading.got[:, 0])) > _UNIT_TOLERANCE:
        notes.append(f"{WARNING}the blend is not normalised, so its caller must do that")
    if run.unexplained:
        notes.append(f"not judged, although they depend on the joints: {', '.join(run.unexplained)}")
    if held := [port.name for port in ports.inputs if port not in run.arguments and port not in run.layout.ports]:
        notes.append(f"held at the identity or another neutral value: {', '.join(held)}")
    return notes
