"""Finds what each output of skinning code is, from vertices that have one joint, and measures it against the models."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from quatshade.catalog import metrics
from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.model import ORDERS, QUAT, Array
from quatshade.checking import differences, verdicts
from quatshade.checking.skinning import models, scene
from quatshade.checking.skinning.models import RIGHT, BlendModel
from quatshade.checking.skinning.ports import Output, Port, is_called
from quatshade.checking.skinning.running import Bench, Run
from quatshade.comparing.tally import measure

POINT, DIRECTION, MATRIX, BLEND, ROTATION = "point", "direction", "matrix", "blend", "rotation"

TIE = 1e-3
"""Two bones whose dot product is this near 0 may be blended either way round."""
_FIT_FRACTION = 0.4
"""Half of the vertices that identify an output have a single weight, and a fault may spoil either half."""
_INTO_BONE_SPACE = re.compile("light|view|eye|camera")
"""A direction with such a name may be turned backwards on purpose."""


@dataclass(frozen=True, eq=False)
class OutputReading:
    """An output reading takes some results to be a blend, its rotation, its matrix, or an input after skinning."""

    name: str
    places: Array
    kind: str
    order: str = ORDERS[0]
    sources: tuple[Port, ...] = ()
    """The input that a point or a direction comes from. A bitangent comes from the cross product of two."""
    with_one_joint: BlendModel = RIGHT
    """The model that gives its results when all of a vertex's joints are the same."""

    @property
    def is_quaternion(self) -> bool:
        return self.kind in (BLEND, ROTATION)

    def describe(self) -> str:
        if len(self.sources) == 1:
            return f"{self.name} as the {'turned' if self.kind == DIRECTION else 'skinned'} {self.sources[0].name}"
        return f"{self.name} as the {'bitangent' if self.sources else self.kind}"

    def got(self, run: Run) -> Array:
        return run.results[:, self.places]

    def source(self, run: Run) -> Array:
        vectors = [run.vectors[port] for port in self.sources]
        return vectors[0] if len(vectors) == 1 else np.cross(vectors[0], vectors[1])

    def expected(self, run: Run, model: BlendModel = RIGHT) -> Array:
        """Return what code that follows a model gives. At a tie, that is the nearer of its two answers."""
        expected = self._by_model(run, model)
        is_tied = np.abs(run.scene.dots).min(axis=1) <= TIE
        if is_tied.any():
            tied = run.take(is_tied)
            first, second = (self._by_model(tied, replace(model, tie=tie)) for tie in (-2 * TIE, 2 * TIE))
            is_nearer = self.distances(tied, first) <= self.distances(tied, second)
            expected[is_tied] = np.where(is_nearer, first.T, second.T).T
        return expected

    def errors(self, run: Run, model: BlendModel = RIGHT) -> Array:
        return self.distances(run, self.expected(run, model))

    def distances(self, run: Run, others: Array) -> Array:
        """Return the distance of each result from another, relative to the size of the terms that make it."""
        reach = np.maximum(run.scene.translations, scene.LONGEST_TRANSLATION)

        def distance(got: Array, expected: Array) -> Array:
            if self.sources:
                sizes = algebra.length(self.source(run)) + (reach if self.kind == POINT else 0)
                return algebra.length(got - expected) / np.where(sizes > 0, sizes, 1)
            columns = algebra.length((self._as_matrices(got) - self._as_matrices(expected)).swapaxes(1, 2))
            columns[:, 3:] /= reach[:, None]
            return metrics.largest(columns)

        return measure(distance, self.got(run), others)

    def degrees(self, run: Run, others: Array) -> Array:
        """Return those distances as angles. For a quaternion, that is the turn from one to the other."""
        distances = self.distances(run, others)
        radians = differences.angle_of_chord(distances)
        if self.is_quaternion:
            first, second = (self._as_blends(each)[:, 0] for each in (self.got(run), others))
            with np.errstate(all="ignore"):
                radians = np.maximum(radians, algebra.angle_between(first, second))
        return np.where(np.isfinite(distances), np.degrees(radians), np.inf)

    def is_given_by(self, model: BlendModel, run: Run) -> Array:
        return self.errors(run, model) <= verdicts.MISTAKE_TOLERANCE

    def first_to_fit(self, candidates: Iterable[BlendModel], run: Run, fraction: float) -> BlendModel | None:
        return next((model for model in candidates if np.mean(self.is_given_by(model, run)) >= fraction), None)

    def _by_model(self, run: Run, model: BlendModel) -> Array:
        with np.errstate(all="ignore"):
            blend = model.blend(QUAT.from_storage(run.scene.bones, self.order), run.scene.weights)
            if self.is_quaternion:
                return QUAT.to_storage(blend if self.kind == BLEND else blend[:, 0], self.order)
            if self.sources:
                return np.array(model.moved(blend, self.source(run), self.kind == POINT))
            return _matrices(blend, model)[:, :, : self.places.shape[1]]

    def _as_blends(self, values: Array) -> Array:
        blends = values if self.kind == BLEND else np.stack([values, 0 * values], axis=1)
        return QUAT.from_storage(blends, self.order)

    def _as_matrices(self, values: Array) -> Array:
        """A quaternion counts by the motion that it stands for, whatever its sign and its length."""
        return _matrices(dual.normalize(self._as_blends(values)), RIGHT) if self.is_quaternion else values


def _matrices(blend: Array, model: BlendModel) -> Array:
    axes = [model.moved(blend, axis, is_point=False) for axis in np.eye(3)]
    return np.stack([*axes, model.moved(blend, np.zeros(3), is_point=True)], axis=-1)


def identify(bench: Bench, run: Run, is_skinned: Array) -> list[OutputReading]:
    """Return a reading for each output that one fits. `is_skinned` marks the results that depend on the joints.

    They all have one order of components, which is the one that explains the points, or else the most outputs.
    """
    possible = list(possible_readings(bench))
    skinned = [reading for reading in possible if is_skinned[reading.places].any()]
    by_order = []
    for order in ORDERS:
        found = _fitting([replace(reading, order=order) for reading in skinned], [RIGHT], run, [])
        for reading in (replace(reading, order=order) for reading in skinned):
            found += _fitting([reading], _with_translation_fault(reading, run), run, found)
        by_order.append(found)
    found = max(by_order, key=lambda found: (sum(reading.kind == POINT for reading in found), len(found)))
    if not any(reading.sources for reading in found):
        return found
    turned = {reading.sources for reading in found}
    unturned = [
        replace(reading, order=found[0].order)
        for reading in possible
        if reading.kind == DIRECTION and len(reading.sources) == 1 and reading.sources not in turned
        if not is_called(reading.sources[0].name, _INTO_BONE_SPACE)
    ]
    faulty = _fitting(unturned, models.WITH_DIRECTION_FAULTS, run, found)
    return found + [reading for reading in faulty if _should_be_turned(reading, found, is_skinned)]


def _with_translation_fault(reading: OutputReading, run: Run) -> list[BlendModel]:
    if reading.kind != POINT and reading.places.shape != (3, 4):
        return []
    bones = QUAT.from_storage(run.scene.bones[:, 0], reading.order)
    if reading.kind == MATRIX:
        return models.with_translation_fault(bones, reading.got(run)[:, :, 3])
    return models.with_translation_fault(bones, reading.got(run) - RIGHT.moved(bones, reading.source(run), False))


def _should_be_turned(reading: OutputReading, found: Sequence[OutputReading], is_skinned: Array) -> bool:
    """A colour is rightly handed on as it came. So is a normal, if a later stage gets something to turn it by."""
    if models.NOT_TURNED not in reading.with_one_joint.faults:
        return True
    vectors = [each for each in found if each.sources]
    (source,) = reading.sources
    is_guessed = source.span is not None and source.name != source.span.buffer.name
    return source.is_normal_or_tangent and not is_guessed and set(np.flatnonzero(is_skinned)) <= places_of(vectors)


def places_of(readings: Iterable[OutputReading]) -> set[int]:
    return {int(place) for reading in readings for place in reading.places.flat}


def _fitting(
    readings: Sequence[OutputReading], candidates: Sequence[BlendModel], run: Run, known: Sequence[OutputReading]
) -> list[OutputReading]:
    found: list[OutputReading] = []
    for reading in readings:
        is_taken = places_of([reading]) & places_of([*known, *found])
        if not is_taken and (model := reading.first_to_fit(candidates, run, _FIT_FRACTION)):
            found.append(replace(reading, with_one_joint=model))
    return found


def possible_readings(bench: Bench) -> Iterator[OutputReading]:
    """Yield all that each output could be, going by its shape."""
    outputs = bench.ports.outputs
    for first, second in pairwise(outputs):
        if first.places.shape == second.places.shape == (4,):
            both = np.stack([first.places, second.places])
            yield from (OutputReading(f"{first.name} and {second.name}", each, BLEND) for each in (both, both[::-1]))
    for output in outputs:
        name, places = output.name, output.places
        if places.shape in ((2, 4), (4, 2)):
            parts = places if len(places) == 2 else places.T
            yield from (OutputReading(name, each, BLEND) for each in (parts, parts[::-1]))
        elif places.ndim == 2:
            matrices = [each[:3] for each in (places, places.T) if each.shape in ((3, 3), (3, 4), (4, 4))]
            yield from (OutputReading(name, each, MATRIX) for each in matrices)
        elif places.shape == (4,) and bench.layout.has_translations:
            yield OutputReading(name, places, ROTATION)
        yield from _vector_readings(output, bench.ports.vectors)


def _vector_readings(output: Output, vectors: Sequence[Port]) -> Iterator[OutputReading]:
    """A 3 by 3 matrix may be a tangent frame, by rows or by columns."""
    places = output.places
    parts = [*places, *places.T] if places.shape == (3, 3) else [places[:3]] if places.shape in ((3,), (4,)) else []
    frame = tuple(port for port in vectors if port.is_normal_or_tangent)[:2]
    for part in parts:
        for port in vectors:
            if not port.is_position:
                yield OutputReading(output.name, part, DIRECTION, sources=(port,))
            if not port.is_direction:
                yield OutputReading(output.name, part, POINT, sources=(port,))
        if len(frame) == 2:
            yield from (OutputReading(output.name, part, DIRECTION, sources=each) for each in (frame, frame[::-1]))
