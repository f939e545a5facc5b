"""Runs the whole test with the bones in one layout, and grades each output by the right blend or else by the laws."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from quatshade.catalog.entries import dual_quaternions
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import ORDERS, Array
from quatshade.checking import verdicts
from quatshade.checking.expectation import JOINTS, MAX_JOINTS
from quatshade.checking.skinning import laws, models, readings, scene
from quatshade.checking.skinning.layouts import MIN_BONES
from quatshade.checking.skinning.models import BlendModel
from quatshade.checking.skinning.ports import COUNT, NORMAL, POSITION, TANGENT, Output, is_called
from quatshade.checking.skinning.readings import OutputReading
from quatshade.checking.skinning.running import Bench, Run
from quatshade.checking.skinning.scene import SceneMaker
from quatshade.comparing.tally import finite_rows

_PROBE_ROWS = 64
_EXACT_FRACTION = 0.1
"""Code that gives the right blend to within rounding this often is that blend. No other formula does so by chance."""
_CLIP = re.compile("clip")


@dataclass(frozen=True)
class Graded:
    """One output's result in the full test."""

    run: Run
    reading: OutputReading
    errors: Array
    degrees: Array
    grade: verdicts.Grade
    faults: Sequence[str] = ()
    """Familiar ones that reproduce its wrong results."""

    @property
    def wrong(self) -> Array:
        return self.grade.failing & self.grade.counted

    @property
    def severity(self) -> tuple[int, float]:
        return verdicts.BY_SEVERITY.index(self.grade.verdict), float(self.errors[self.grade.counted].max())


@dataclass
class Trial:
    """All that was seen with the bones in one layout."""

    bench: Bench
    run: Run
    bone_count: int
    """How many joints were tried, which is fewer than the palette has room for if the code reads no more."""
    joint_count: int
    bound: float
    distorted: list[OutputReading]
    """The outputs that do not even move rigidly, in code that the user has stated to be skinning."""
    graded: list[Graded] = field(default_factory=list)
    breaches: list[laws.Breach] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)
    """Why it cannot pass, although nothing may accuse it."""
    unexplained: list[str] = field(default_factory=list)
    """The other outputs that depend on the joints."""

    @property
    def is_wrong(self) -> bool:
        return bool(self.breaches) or any(each.wrong.any() for each in self.graded)


@dataclass(frozen=True)
class Probe:
    """What vertices with one joint show of a layout."""

    bench: Bench
    run: Run
    is_skinned: Array
    """Which of the results depend on the joints."""
    readings: list[OutputReading]
    bone_count: int

    @property
    def fit(self) -> tuple[int, int, float]:
        """Rank the layout by the outputs that it explains, those that need no fault, and the bones that it places."""
        sound = sum(not reading.with_one_joint.faults for reading in self.readings)
        return len(self.readings), sound, self.bone_count / self.bench.layout.capacity if self.readings else 0

    @property
    def settles_layout(self) -> bool:
        """A direction needs no dual part. A blend of one joint is that joint whichever part is the real one."""
        sound = [each for each in self.readings if not each.with_one_joint.faults and not each.is_quaternion]
        is_all_explained = set(np.flatnonzero(self.is_skinned)) <= readings.places_of(sound)
        has_point = any(reading.kind == readings.POINT for reading in sound)
        return bool(sound) and (has_point or is_all_explained) and self.bone_count == self.bench.layout.capacity


def probe(bench: Bench) -> Probe:
    """Identify the outputs by the first few bones, and see how far they hold if the palette's length is in doubt."""
    layout = bench.layout
    maker = SceneMaker(layout.capacity, layout.capacity, _joints_given(bench), bench.standard.precision)
    vertices = maker.one_joint(np.arange(_PROBE_ROWS) // 2 % MIN_BONES)
    bench = bench.holding_offsets(vertices)
    run = bench.run(vertices)
    is_skinned = run.changes_in(bench.run(replace(vertices, joints=(vertices.joints + 1) % MIN_BONES)))
    found = readings.identify(bench, run, is_skinned)
    bone_count = layout.capacity
    may_use_less = not layout.has_declared_length or any(port.is_called(COUNT) for port in bench.ports.inputs)
    if found and may_use_less:
        sweep = bench.run(maker.one_joint(np.arange(2 * layout.capacity) // 2))
        is_read = found[0].is_given_by(found[0].with_one_joint, sweep).reshape(-1, 2).any(axis=1)
        bone_count = int(np.argmin(np.append(is_read, False)))
    return Probe(bench, run, is_skinned, found if bone_count >= MIN_BONES else [], bone_count)


def try_in_full(probed: Probe, constants: Sequence[float], clip_positions: Sequence[str]) -> Trial | None:
    """Return None if no output is skinned. `clip_positions` are the outputs that a rasteriser takes."""
    bench, found, standard = probed.bench, probed.readings, probed.bench.standard
    has_more = not set(np.flatnonzero(probed.is_skinned)) <= readings.places_of(found)
    is_mesh_certain = found or not any(port.span for port in bench.ports.weights)
    rigid = laws.rigid_outputs(bench, probed.run, found) if has_more and is_mesh_certain else []
    order = found[0].order if found else standard.rules.expected.get("order", ORDERS[0])
    distorted = []
    if has_more and standard.rules.operation_is_given:  # otherwise the distortion may be wind, or a projection
        distorted = [replace(each, order=order) for each in laws.distorted_outputs(bench, probed.run, found + rigid)]
    if not (found or rigid or distorted):
        return None
    bone_count = probed.bone_count if found else min(bench.layout.capacity, 2 * MIN_BONES)
    found = found + distorted
    joint_count = _joints_read(bench, bone_count)
    maker = SceneMaker(bench.layout.capacity, bone_count, joint_count, standard.precision)
    vertices = maker.whole(constants, order)
    is_wanted = vertices.is_allowed_by(standard.rules.expected) & (bool(found) | (vertices.poses == 0))
    run = bench.run(vertices.take(is_wanted))

    bound = standard.bound_for(dual_quaternions.BLEND4) + standard.bound_for(dual_quaternions.TRANSFORM_POINT)
    trial = Trial(bench, run, bone_count, joint_count, bound, distorted)
    held = [port for port in bench.held if not port.is_unused_by(bench.function)]
    zeros = [port.name for port in held if port.shape in ((3,), (4,)) and not port.neutral_value().any()]
    if zeros and not all(np.isfinite(reading.got(run)).all() for reading in found + rigid):
        trial.gaps.append(f"its results are not finite, which may come of holding {', '.join(zeros)} at zero")
        return trial
    for reading in found:
        if graded := _grade(bench, reading, run, bound):
            trial.graded.append(graded)
        else:
            trial.gaps.append(f"{reading.name} is right for one joint, but mixes several in a way of its own")
    _account_for_the_rest(trial, replace(probed, readings=found), clip_positions)
    if trial.is_wrong or trial.gaps or rigid:  # the right blend obeys every law
        trial.breaches = laws.breaches(bench, run, found + rigid, bound)
    trial.gaps = [f"it obeys the laws of skinning, but {gap}" for gap in trial.gaps]
    return trial


def _joints_given(bench: Bench) -> int:
    return min(bench.ports.joint_count, int(bench.standard.rules.expected.get(JOINTS, MAX_JOINTS)))


def _joints_read(bench: Bench, bone_count: int) -> int:
    """It may be the two-joint form of a shader whose attributes have room for more."""
    joint_count = _joints_given(bench)
    if joint_count <= 2 or bench.layout.is_parameters:
        return joint_count
    vertices = SceneMaker(bench.layout.capacity, bone_count, joint_count, bench.standard.precision).signs_agree(
        _PROBE_ROWS
    )
    other_joints = np.where(np.arange(joint_count) < 2, vertices.joints, np.roll(vertices.joints, 1, axis=0))
    reads_more = bench.run(vertices).changes_in(bench.run(replace(vertices, joints=other_joints))).any()
    return joint_count if reads_more else 2


def _grade(bench: Bench, reading: OutputReading, run: Run, bound: float) -> Graded | None:
    """Hold an output to the right blend. Return None if it differs in a way that may be meant."""
    expected = reading.expected(run)
    errors, degrees = reading.distances(run, expected), reading.degrees(run, expected)
    grade = verdicts.grade(errors, degrees, run.scene.is_unusual, bound, bench.standard.rules)
    graded = Graded(run, reading, errors, degrees, grade)
    if not graded.wrong.any():
        return graded
    is_blended = (run.scene.labels == scene.SIGNS_AGREE) & ~run.scene.has_one_bone
    if not is_blended.any():
        return replace(graded, faults=_faults_that_reproduce(graded, reading.with_one_joint))
    blended, joint_count = run.take(np.flatnonzero(is_blended)[:_PROBE_ROWS]), run.scene.joints.shape[1]
    candidates = models.with_sum_faults(reading.with_one_joint, joint_count)
    model = reading.first_to_fit(candidates, blended, verdicts.CERTAIN_FRACTION) or reading.with_one_joint
    if faults := _faults_that_reproduce(graded, model):
        return replace(graded, faults=faults)
    exact_share = np.mean(errors[is_blended] <= bound)
    is_plainly_wrong = model.faults or (graded.wrong & run.scene.has_one_bone).any()
    if is_plainly_wrong or exact_share >= verdicts.CERTAIN_FRACTION:
        return graded
    if exact_share >= _EXACT_FRACTION and not _only_shifts_points(bench, graded, bound):
        return graded
    return None


def _faults_that_reproduce(graded: Graded, model: BlendModel) -> tuple[str, ...]:
    """Return the model's faults, with one in its signs if need be, if it gives both the wrong and the right rows."""
    run, reading = graded.run, graded.reading
    groups = [np.flatnonzero(rows) for rows in (graded.wrong, ~graded.grade.failing) if rows.any()]
    samples = [run.take(rows[:: len(rows) // (4 * _PROBE_ROWS) + 1]) for rows in groups]
    shares = {
        candidate: min(np.mean(reading.is_given_by(candidate, sample)) for sample in samples)
        for candidate in models.with_sign_faults(model, run.scene.joints.shape[1])
    }
    best = max(shares, key=shares.__getitem__)
    if shares[best] < verdicts.CERTAIN_FRACTION:
        return ()
    return tuple(
        f"{reading.sources[0].name} {each}" if each in models.DIRECTION_FAULTS else each for each in best.faults
    )


def _only_shifts_points(bench: Bench, graded: Graded, bound: float) -> bool:
    """Say whether the wrong points are moved as a bulge fix moves them, and not rigidly by another rotation."""
    reading, run = graded.reading, graded.run.take(graded.wrong)
    if reading.kind != readings.POINT or not finite_rows(reading.got(run)).all():
        return False
    other = laws.with_other_source(bench, reading, run)
    tolerance = 10 * bound
    offsets = [reading.got(each) - reading.expected(each) for each in (run, other)]
    is_turned = algebra.length(offsets[0] - offsets[1]) > tolerance
    return bool(np.mean(is_turned & laws.keeps_distances(reading, run, other, tolerance)) < 0.5)


def _account_for_the_rest(trial: Trial, probed: Probe, clip_positions: Sequence[str]) -> None:
    """Note each output that no reading explains. A position, a normal or a tangent among them leaves a gap."""
    explained = readings.places_of(probed.readings)
    for output in probed.bench.ports.outputs:
        own = [reading for reading in probed.readings if reading.places.flat[0] in output.places.ravel()]
        is_clip = output.name in clip_positions or is_called(output.name, _CLIP)
        rest = np.array([place for place in output.places.flat if place not in explained], int)
        if own and len(rest) and (is_clip or own[0].kind == readings.MATRIX):
            last_row = np.eye(len(rest))[-1]
            if not np.allclose(trial.run.results[:, np.sort(rest)][~trial.run.scene.is_unusual], last_row, atol=1e-3):
                trial.gaps.append(f"the w of {output.name} is not 1")
        if own and not probed.is_skinned[rest].any():
            continue
        if not own and (is_clip or _must_be_explained(output, probed)):
            trial.gaps.append(f"{output.name} is none of its inputs as the blend would move it")
        elif probed.is_skinned[rest].any():
            trial.unexplained.append(output.name)
    if not probed.readings:
        trial.gaps = ["it moves a vertex rigidly for one joint, but not as any usual layout of its palette would"]
    elif trial.unexplained and all(reading.kind == readings.DIRECTION for reading in probed.readings):
        trial.gaps.append(f"it turns directions, but no skinned position is among {', '.join(trial.unexplained)}")


def _must_be_explained(output: Output, probed: Probe) -> bool:
    """A position may also be handed on as it came, or be seen from elsewhere, beside the skinned one."""
    if output.places.shape not in ((3,), (4,)):
        return False
    ports, is_skinned = probed.bench.ports, probed.is_skinned[output.places].any()
    if any(port.name == output.name and port not in ports.vectors for port in ports.inputs) and not is_skinned:
        return False
    moved = {port for reading in probed.readings for port in reading.sources}
    if is_called(output.name, NORMAL) or is_called(output.name, TANGENT):
        is_copy = any(
            np.array_equal(probed.run.results[:, output.places[:3]], probed.run.vectors[port]) for port in moved
        )
        return not is_copy
    if is_called(output.name, POSITION):
        return not any(reading.kind == readings.POINT for reading in probed.readings)
    return bool(is_skinned) and any(port.name == output.name for port in ports.vectors)
