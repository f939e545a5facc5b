"""Tries each layout of a function's bones, and writes the finding from the one that suits it best."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from quatshade.catalog import metrics
from quatshade.catalog.entries import dual_quaternions
from quatshade.checking import expectation, reasons, verdicts
from quatshade.checking.candidates import new_finding
from quatshade.checking.constants import constants_of
from quatshade.checking.findings import WARNING, Finding
from quatshade.checking.judging.accuracy import standard_for
from quatshade.checking.judging.judge import record_precision
from quatshade.checking.skinning import explaining, grading, laws, models, readings
from quatshade.checking.skinning.buffers import arrangements
from quatshade.checking.skinning.grading import Trial
from quatshade.checking.skinning.hoisting import with_palettes_as_state, with_textures_as_globals
from quatshade.checking.skinning.layouts import BoneLayout, layouts_for
from quatshade.checking.skinning.ports import Ports, find_ports
from quatshade.checking.skinning.running import Bench
from quatshade.checking.verdicts import Rules
from quatshade.errors import CompileError, DeviceError, InputError, MissingToolError
from quatshade.gpu import inexact
from quatshade.languages.tokens import texts_of
from quatshade.shaders import NeedsState, Runner, UnsupportedType, UserFunction, is_kernel
from quatshade.shaders.entry_points import as_plain_function, is_entry_point

BLEND = dual_quaternions.BLEND4.name
"""What a report gives as the operation, unless the blend has been applied to something."""

_PROMISES = {
    expectation.SORTED_WEIGHTS: "sorts each vertex's weights, the heaviest first",
    expectation.ALIGNED_SIGNS: "aligns the signs of the palette",
}
_UNIT_TOLERANCE = 0.01
_TWO_BONES_AND_WEIGHTS = 18
"""The fewest numbers that a blend takes as parameters: two dual quaternions, and a weight for each."""
_MAX_PROBES = 12
"""Each way of running a function that is tried costs a compilation."""
_SHORTEST_BUFFER, _LARGEST_JOINT = 128, 2048
"""A buffer of no declared length has at least the first, and a constant above the second is no joint's number."""
_CLIP_POSITION = re.compile(r"(\w+) : SV_Position|@ builtin \( position \) (\w+)", re.IGNORECASE)


def could_be_skinning(function: UserFunction) -> bool:
    """Say whether a function has weights and bones, and code that could blend quaternions."""
    if not _has_room_for_bones(function):
        return False
    words = set(function.excerpt.text.split())
    if _uses_quaternions(function) or ("cross" in words and function.excerpt.state_names):
        return bool(_ways_to_run(function))
    if "[" not in words or words.isdisjoint({"cross", "dot", "length", "normalize"}):
        return False
    # Textures and buffers take many tries, and most that hold bones hold matrices.
    return any(not (layout.ports[0].texture or ports.weights[0].span) for _, ports, layout in _ways_to_run(function))


def _has_room_for_bones(function: UserFunction) -> bool:
    """Rule out most functions cheaply. Bones are engine state, or else many numbers among the parameters."""
    if function.excerpt.state_names:
        return True
    try:
        return sum(slot.type.width for slot in function.full_signature.inputs) >= _TWO_BONES_AND_WEIGHTS
    except UnsupportedType:  # as a long array is
        return True


def may_pass_as_promised(finding: Finding, rules: Rules) -> bool:
    """Say whether a blend was judged on all inputs, although the user has promised that some never occur."""
    has_promise = any(rules.expected.get(key) == "true" for key in (*_PROMISES, expectation.WEIGHT_RATIOS))
    return has_promise and finding.operation == BLEND and not expectation.breaches(finding.convention, rules.expected)


def _uses_quaternions(function: UserFunction) -> bool:
    """Say whether a function, or one that it calls, looks like quaternion code."""
    functions = [item for item in function.excerpt.items if item.kind == "function"]
    return any(new_finding(item).relevant for item in functions)


def _ways_to_run(
    function: UserFunction, stated_joints: int | None = None
) -> list[tuple[UserFunction, Ports, BoneLayout]]:
    """Pair each way to give a function its vertices with each way to give it its bones, the likeliest first."""
    constants = constants_of(function)
    # A buffer is long enough to reach past each constant, even at two elements to a joint.
    largest = max((each for each in constants if each <= _LARGEST_JOINT), default=0)
    try:
        hoisted, palettes = with_palettes_as_state(with_textures_as_globals(function))
        plain = function if is_kernel(function) else as_plain_function(hoisted)
        ports = find_ports(plain, palettes, buffer_length=max(2 * int(largest) + 16, _SHORTEST_BUFFER))
    except (UnsupportedType, InputError):  # a type that cannot be passed
        return []
    ways = [
        (rank, (plain, each, layout))
        for each in arrangements(ports, plain, stated_joints) or [ports]
        if each.outputs and (each.joint_count > 1 or stated_joints == 1)
        for rank, layout in enumerate(layouts_for(each, function.excerpt.text, constants))
    ]
    return [way for _, way in sorted(ways, key=lambda pair: pair[0])]


def judge(function: UserFunction, finding: Finding, runner: Runner, rules: Rules) -> None:
    """Give skinning code its verdict. Any other function keeps the reason, or the verdict, that it has."""
    stated_joints = int(rules.expected[expectation.JOINTS]) if expectation.JOINTS in rules.expected else None
    ways = _ways_to_run(function, stated_joints) or _ways_to_run(function)
    plain, ports, _ = ways[0]
    if ports.joints and _uses_quaternions(function):
        reasons.observed(finding, "it reads a palette by joint indices, but not as dual quaternions in a usual layout")
    if undefined := plain.excerpt.undefined_names:
        reasons.lacks_definitions(finding, function, undefined)
        return
    standard = standard_for(function, runner, rules)
    try:
        with ExitStack() as cleanup:
            trial = _best_trial([Bench(*way, runner, standard, cleanup) for way in ways], function)
    except (CompileError, DeviceError, InputError, MissingToolError) as error:
        reasons.failed_to_run(finding, error)
    except NeedsState:
        finding.message = "not run: it reads a palette, but also state that only a real draw has"
    else:
        if trial and trial.is_wrong and (macros := _macros_that_choose_the_blend(function, ports)):
            reasons.observed(finding, "")
            reasons.lacks_definitions(finding, function, macros)
        elif trial and (trial.is_wrong or not trial.gaps):
            _record(finding, trial)
        elif trial and finding.operation is None:
            reasons.observed(finding, trial.gaps[0])


def _best_trial(benches: Sequence[Bench], function: UserFunction) -> Trial | None:
    """Of the layouts that suit vertices with one joint best, prefer one under which the whole test passes."""
    constants, clip_positions = constants_of(function), _clip_positions(function)
    probes: list[grading.Probe] = []
    for bench in benches:
        if len(probes) == _MAX_PROBES or (bench.layout.is_refold and not any(probe.readings for probe in probes)):
            continue
        probes.append(grading.probe(bench))
        if probes[-1].settles_layout:
            probes = probes[-1:]
            break
    best_fit = max(probe.fit for probe in probes)
    probes = [probe for probe in probes if probe.fit == best_fit]
    trials = []
    for probe in probes:
        if trial := grading.try_in_full(probe, constants, clip_positions):
            trials.append((trial, probe))
            if not trial.is_wrong:
                break
    if not trials:
        return None
    trial, probe = min(trials, key=lambda pair: pair[0].is_wrong)
    for shape in inexact.SHAPES if trial.bench.standard.rules.worst_case else ():
        again = grading.try_in_full(replace(probe, bench=replace(probe.bench, shape=shape)), constants, clip_positions)
        if again is None:
            trial.gaps.append("it could not be judged with inexact built-ins")
        else:
            trial.graded += again.graded
            trial.breaches += again.breaches
            trial.gaps += again.gaps
    return trial


def _clip_positions(function: UserFunction) -> list[str]:
    """Return the names that the output which a rasteriser takes could have."""
    if not is_entry_point(function) or is_kernel(function):
        return []
    text = " ".join(word for item in function.excerpt.items for word in texts_of(item.original_tokens))
    members = [first or second for first, second in _CLIP_POSITION.findall(text)]
    return ["gl_Position", "result", *members, *(f"result.{member}" for member in members)]


def _macros_that_choose_the_blend(function: UserFunction, ports: Ports) -> list[str]:
    """Return the undefined macros for want of which an #if leaves out some use of the joints or the weights."""
    wanted = {port.name.rpartition(".")[2] for port in ports.joints + ports.weights}
    spans = [(item.name.file, item.name.line, item.original_tokens[-1].line) for item in function.excerpt.items]
    found = set()
    for macros, tokens in function.shader.code_awaiting_values:
        for use in (token for token in tokens if token.text in wanted):
            if any(use.file == file and first <= use.line <= last for file, first, last in spans):
                found.update(macros)
    return sorted(found)


def _record(finding: Finding, trial: Trial) -> None:
    found = [each.reading for each in trial.graded] + [breach.reading for breach in trial.breaches]
    finding.operation = BLEND if all(reading.kind == readings.BLEND for reading in found) else expectation.SKINNING
    finding.relevant, finding.message, finding.remedy, finding.missing = True, "", "", []
    finding.near_miss, finding.example, finding.example_degrees, finding.profile = "", None, None, []
    finding.convention, finding.bound = _convention(trial), trial.bound
    if trial.graded:
        worst = max(trial.graded, key=lambda each: (each.severity[0], each.reading.kind == readings.POINT))
        finding.verdict, finding.max_error = worst.grade.verdict, max(each.severity[1] for each in trial.graded)
        finding.max_degrees = max(float(each.degrees[each.grade.counted].max()) for each in trial.graded)
        if worst.grade.verdict == verdicts.WRONG:
            _record_failure(finding, trial, worst)
        elif worst.grade.verdict == verdicts.APPROXIMATE:
            finding.message = f"off by up to {finding.max_degrees:.2g} degrees"
    if trial.breaches:
        _record_breaches(finding, trial)
    if breaches := expectation.breaches(finding.convention, trial.bench.standard.rules.expected):
        finding.verdict, finding.message = verdicts.WRONG, "; ".join(breaches)
    finding.notes += _advice(trial) + _notes(trial)
    record_precision(finding, trial.bench.standard)
    finding.notes = list(dict.fromkeys(finding.notes))


def _convention(trial: Trial) -> dict[str, Any]:
    """A blend treats all the components alike, so only what it is applied to shows their order."""
    found = [each.reading for each in trial.graded]
    convention: dict[str, Any] = {
        "order": "any" if found else None,
        "joints": trial.joint_count,
        "palette": trial.bench.layout.description,
    }
    if applied := [reading for reading in found if not reading.is_quaternion]:
        convention["order"] = applied[0].order
    if any(reading.kind != readings.BLEND for reading in found):
        convention["results"] = ", ".join(dict.fromkeys(reading.describe() for reading in found))
    return convention


def _record_failure(finding: Finding, trial: Trial, worst: grading.Graded) -> None:
    vertices = worst.run.scene
    row = explaining.simplest_row(vertices, worst.wrong, worst.degrees)
    is_finite = np.isfinite(worst.errors[worst.wrong]).any()
    finding.message = f"{'wrong' if is_finite else 'not finite'} {explaining.where_it_fails(vertices, worst.wrong)}"
    if worst.reading in trial.distorted or set(worst.reading.with_one_joint.faults) & set(models.DIRECTION_FAULTS):
        finding.message = f"it breaks a law: {laws.RIGID}"
    finding.near_miss = "; ".join(dict.fromkeys(fault for each in trial.graded for fault in each.faults))
    finding.example = explaining.example_of(trial.bench, worst.reading, worst.run, row)
    finding.example_degrees = float(worst.degrees[row])


def _record_breaches(finding: Finding, trial: Trial) -> None:
    """Name the first law that is broken, since one fault often breaks the later ones too."""
    breach = trial.breaches[0]
    row = explaining.simplest_row(breach.run.scene, breach.failing, breach.degrees, breach.other.scene)
    finding.verdict, finding.message = verdicts.WRONG, f"it breaks a law: {breach.law}"
    finding.example = explaining.example_of(trial.bench, breach.reading, breach.run, row, breach.other)
    finding.example_degrees = float(breach.degrees[row])
    finding.max_degrees = max(finding.max_degrees or 0, float(breach.degrees[breach.failing].max()))


def _advice(trial: Trial) -> list[str]:
    """Advise the fewest keys of --expect that would rule out every vertex on which it fails."""
    if not trial.is_wrong:
        return []
    failures = [[each.run.scene.take(each.wrong)] for each in trial.graded]
    failures += [[run.scene.take(breach.failing) for run in (breach.run, breach.other)] for breach in trial.breaches]
    promises = dict(_PROMISES)
    if trial.joint_count > 2:
        fewer = trial.joint_count - 1
        promises[f"{expectation.JOINTS}={fewer}"] = f"gives a vertex no more than {fewer} joints"
    choices = [keys for count in (1, 2, 3) for keys in combinations(promises, count)]
    for keys in choices:
        expected = expectation.named_in(keys)
        still_tried = [np.all([each.is_allowed_by(expected) for each in scenes], axis=0) for scenes in failures]
        if not any(rows.any() for rows in still_tried):
            promised = " and ".join(promises[key] for key in keys)
            return [f"if your host {promised}, say so with --expect {','.join(keys)}"]
    return []


def _notes(trial: Trial) -> list[str]:
    run, ports, layout, notes = trial.run, trial.bench.ports, trial.bench.layout, []
    for each in [] if trial.is_wrong else trial.graded:
        if each.grade.failing.any():
            notes.append(
                f"{WARNING}{each.reading.name} is wrong {explaining.where_it_fails(run.scene, each.grade.failing)}"
            )
    if trial.graded and not trial.distorted and trial.bone_count < layout.capacity:
        notes.append(f"{WARNING}joint {trial.bone_count} is not read from its place, so only those below it were tried")
    if trial.joint_count < ports.joint_count and expectation.JOINTS not in trial.bench.standard.rules.expected:
        notes.append(f"{WARNING}it reads only the first two of its {ports.joint_count} joints")
    for reading in (each.reading for each in trial.graded if each.reading.is_quaternion):
        blends = reading.got(run)[~run.scene.has_one_bone & (run.scene.poses == 0)]
        if np.median(metrics.length_error(blends.reshape(len(blends), -1)[:, :4])) > _UNIT_TOLERANCE:
            notes.append(f"{WARNING}the blend is not normalised, so its caller must do that")
    if trial.unexplained:
        notes.append(f"{WARNING}not judged, although they depend on the joints: {', '.join(trial.unexplained)}")
    if held := [port.name for port in trial.bench.held]:
        notes.append(f"held at the identity or another neutral value: {', '.join(held)}")
    return notes
