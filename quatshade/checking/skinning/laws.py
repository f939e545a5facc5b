"""Holds skinning code to the laws that any blend obeys, whatever its formula and its layout.

Each law says that some change to the inputs leaves the results as they were, so none needs a right answer.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array
from quatshade.checking import verdicts
from quatshade.checking.skinning import scene
from quatshade.checking.skinning.ports import NORMAL, POSITION, TANGENT, is_called
from quatshade.checking.skinning.readings import OutputReading, places_of, possible_readings
from quatshade.checking.skinning.running import Bench, Run
from quatshade.checking.skinning.scene import Scene
from quatshade.comparing.tally import finite_rows
from quatshade.support import defaults

RIGID = "a vertex whose joints all agree must move rigidly"
_ANY_SIGN = "negating one bone must not change the result"
_NO_WEIGHT = "a joint of no weight must not change the result"
_FAMILIES = (scene.ONE_JOINT, scene.SIGNS_AGREE, scene.SIGNS_DIFFER, scene.LATER_UNUSED, scene.FIRST_UNUSED)


@dataclass(frozen=True)
class Breach:
    """A breach is two runs whose results should be the same, and are not."""

    law: str
    reading: OutputReading
    run: Run
    other: Run
    """The simpler of the two."""
    degrees: Array
    failing: Array


def rigid_outputs(bench: Bench, probe: Run, known: Sequence[OutputReading]) -> list[OutputReading]:
    """Find further outputs that are an input moved by a quaternion, although in a way that no model has.

    With one joint, such an output keeps distances, depends on the bone, and is the same for the bone's negative.
    """
    probe = probe.take(probe.scene.weights[:, 0] == 1)
    other_joints = bench.run(replace(probe.scene, joints=np.roll(probe.scene.joints, 1, axis=0)), probe.vectors)
    is_skinned = probe.changes_in(other_joints)
    found: list[OutputReading] = []
    for reading in possible_readings(bench):
        is_taken = places_of([reading]) & places_of([*known, *found])
        if len(reading.sources) != 1 or is_taken or not is_skinned[reading.places].any():
            continue
        if np.mean(keeps_distances(reading, probe, with_other_source(bench, reading, probe))) == 1:
            negated = bench.run(replace(probe.scene, palettes=-probe.scene.palettes), probe.vectors)
            if reading.distances(probe, reading.got(negated)).max() <= verdicts.MISTAKE_TOLERANCE:
                found.append(reading)
    return found


def distorted_outputs(bench: Bench, probe: Run, known: Sequence[OutputReading]) -> list[OutputReading]:
    """Find the outputs that are named for an input which nothing moves rigidly, and that change its shape.

    Each must depend on its own vertex and bone alone, and not on the bone's sign, or the layout is not the right one.
    """
    moved = {reading.sources for reading in known}
    named = [each for each in possible_readings(bench) if each.sources not in moved and _is_named_for_source(each)]
    vertices, is_odd = probe.scene, probe.scene.joints[:, 0] % 2 == 1
    found: list[OutputReading] = []
    for reading in named:
        if places_of([reading]) & places_of([*known, *found]):
            continue
        other = with_other_source(bench, reading, probe)
        ratios = algebra.length(reading.got(probe) - reading.got(other))
        ratios /= algebra.length(reading.source(probe) - reading.source(other))
        if not np.ptp(ratios) > verdicts.MISTAKE_TOLERANCE:
            continue
        palettes = -vertices.palettes
        palettes[:, 1::2] = np.roll(palettes[:, 1::2], 1, axis=1)
        vectors = {port: np.where(is_odd[:, None], other.vectors[port], each) for port, each in probe.vectors.items()}
        changed = bench.run(replace(vertices, palettes=palettes), vectors)
        is_own = reading.distances(probe, reading.got(changed))[~is_odd].max() <= verdicts.MISTAKE_TOLERANCE
        if is_own:
            found.append(reading)
    return found


def _is_named_for_source(reading: OutputReading) -> bool:
    if len(reading.sources) != 1:
        return False
    (source,) = reading.sources
    if reading.name in ("result", source.name):
        return source.is_position or source.is_normal_or_tangent
    return any(is_called(reading.name, role) and source.is_called(role) for role in (POSITION, NORMAL, TANGENT))


def with_other_source(bench: Bench, reading: OutputReading, run: Run) -> Run:
    """Run the same vertices again, with only the vector that an output comes from changed."""
    (port,) = reading.sources
    return bench.run(run.scene, {**run.vectors, port: -np.roll(run.vectors[port], 1, axis=1)})


def keeps_distances(
    reading: OutputReading, run: Run, other: Run, tolerance: float = verdicts.MISTAKE_TOLERANCE
) -> Array:
    with np.errstate(all="ignore"):
        before = algebra.length(reading.source(run) - reading.source(other))
        return np.abs(algebra.length(reading.got(run) - reading.got(other)) - before) <= tolerance


def breaches(bench: Bench, run: Run, readings: Sequence[OutputReading], bound: float) -> list[Breach]:
    """Return each law that an output breaks on the run's ordinary vertices."""
    run = run.take(np.isin(run.scene.labels, _FAMILIES))
    tolerance = max(bench.standard.rules.tolerance, defaults.TOLERANCE_DEGREES)  # an unknown formula has no bound
    found = []
    for law, changed, is_simpler in _changes(run.scene):
        other = bench.run(changed, run.vectors)
        first, second = (run, other) if is_simpler else (other, run)
        for reading in readings:
            answers = reading.got(second)
            degrees = reading.degrees(first, answers)
            failing = (degrees > tolerance) & (reading.distances(first, answers) > 2 * bound) & finite_rows(answers)
            failing &= _is_promised(first.scene, bench) & _is_promised(second.scene, bench)
            if failing.any():
                found.append(Breach(law, reading, first, second, degrees, failing))
                break
    return found


def _is_promised(vertices: Scene, bench: Bench) -> Array:
    return vertices.is_allowed_by(bench.standard.rules.expected)


def _changes(vertices: Scene) -> Iterator[tuple[str, Scene, bool]]:
    """Yield each law with the vertices as it changes them, and whether that makes them simpler."""
    joints, weights = vertices.joints, vertices.weights
    all_agree = (joints == joints[:, :1]).all(axis=1, keepdims=True)
    yield RIGID, replace(vertices, weights=np.where(all_agree, np.eye(joints.shape[1])[0], weights)), True

    # Every third bone is negated, so that many vertices have just one such.
    signs = np.where(np.arange(vertices.palettes.shape[1]) % 3 == 1, -1, 1)
    yield _ANY_SIGN, replace(vertices, palettes=vertices.palettes * signs[:, None, None]), False

    heaviest = np.take_along_axis(joints, np.argmax(weights, axis=1)[:, None], axis=1)
    yield _NO_WEIGHT, replace(vertices, joints=np.where(weights == 0, heaviest, joints)), True
