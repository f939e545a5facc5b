"""Compares one output of skinning code with the models, and finds the faults that explain it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from quatshade.catalog import metrics
from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.model import QUAT, Array
from quatshade.catalog.recognition import ALIGNED_TO_UNUSED_JOINT, NO_SIGN_ALIGNMENT
from quatshade.checking import differences, verdicts
from quatshade.checking.skinning import models, scene
from quatshade.checking.skinning.models import BlendModel
from quatshade.checking.skinning.ports import Output, Port
from quatshade.checking.skinning.scene import Scene
from quatshade.comparing.tally import measure

_PROBE_ROWS = 64
_SOME_SIGNS_UNALIGNED = "not every sign is aligned"
_DUAL_SHAPE = (2, 4)


@dataclass(frozen=True)
class OutputReading:
    """An output reading takes one output to be a blend, its matrix, or one input vector after skinning."""

    output: Output
    got: Array
    scene: Scene
    order: str
    source: Port | None = None
    """The input that the output is the skinned form of, if it is a vector."""
    vectors: Array | None = None
    """That input's values, with a w of 1 for a point and of 0 for a direction."""

    @property
    def is_blend(self) -> bool:
        return self.got.shape[1:] == _DUAL_SHAPE

    @property
    def is_direction(self) -> bool:
        return self.vectors is not None and not self.vectors[0, 3]

    def describe(self) -> str:
        if self.source is None:
            return f"{self.output.name} as the {'blend' if self.is_blend else 'matrix'}"
        return f"{self.output.name} as the {'turned' if self.is_direction else 'skinned'} {self.source.name}"

    def rows_of(self, label: str) -> Array:
        """Return a few of the rows of one family."""
        return np.flatnonzero(self.scene.labels == label)[:_PROBE_ROWS]

    def expected(self, model: BlendModel, rows: Array) -> Array:
        """Return what code that follows a model gives. A blend is in the shader's order of components."""
        bones = QUAT.from_storage(self.scene.bones, self.order)[self.scene.joints[rows]]
        with np.errstate(all="ignore"):
            blend = model.blend(bones, self.scene.weights[rows])
            if self.is_blend:
                return QUAT.to_storage(blend, self.order)
            matrices = model.matrices(blend)
        return matrices if self.vectors is None else np.einsum("nij,nj->ni", matrices, self.vectors[rows])

    def errors(self, model: BlendModel, rows: Array) -> Array:
        """Return the distance of each result from the model's, relative to the size of the terms that make it."""

        def distance(got: Array, expected: Array) -> Array:
            if self.vectors is not None:
                sizes = algebra.length(self.vectors[rows, :3]) + self.vectors[rows, 3] * scene.LONGEST_TRANSLATION
                return algebra.length(got - expected) / sizes
            difference = (self._as_matrices(got) - self._as_matrices(expected)).swapaxes(1, 2)
            return metrics.largest(algebra.length(difference) / [1, 1, 1, scene.LONGEST_TRANSLATION])

        return measure(distance, self.got[rows], self.expected(model, rows))

    def degrees(self, errors: Array) -> Array:
        """Turn the errors of all the rows into angles. For a blend, that is the turn that would put it right."""
        radians = differences.angle_of_chord(errors)
        if self.is_blend:
            right = self.expected(BlendModel(), np.arange(len(errors)))
            with np.errstate(all="ignore"):
                radians = np.maximum(radians, algebra.angle_between(self.got[:, 0], right[:, 0]))
        return np.where(np.isfinite(errors), np.degrees(radians), np.inf)

    def first_to_fit(self, candidates: Iterable[BlendModel], label: str) -> BlendModel | None:
        """Return the first of the models that gives the results of one family."""
        rows = self.rows_of(label)
        for model in candidates:
            if np.mean(self.errors(model, rows) <= verdicts.MISTAKE_TOLERANCE) >= verdicts.CERTAIN_FRACTION:
                return model
        return None

    def _as_matrices(self, values: Array) -> Array:
        """A blend counts by the motion that it stands for, whatever its sign and its length."""
        if not self.is_blend:
            return values
        return BlendModel().matrices(dual.normalize(QUAT.from_storage(values, self.order)))


def explain(reading: OutputReading, single_joint: BlendModel) -> BlendModel | None:
    """Add the faults of the blend to the model that fits one joint. None if the blend follows no model at all."""
    joint_count = reading.scene.joints.shape[1]
    model = reading.first_to_fit(models.with_sum_faults(single_joint, joint_count), scene.SIGNS_AGREE)
    if model is None:
        return None
    alignments = [model, model.with_fault(NO_SIGN_ALIGNMENT), model.with_fault(models.ALIGNED_TO_IDENTITY)]
    aligned = reading.first_to_fit(alignments, scene.SIGNS_DIFFER)
    if aligned is not model:
        return aligned or model.with_fault(_SOME_SIGNS_UNALIGNED)
    rows = np.concatenate([reading.rows_of(scene.LATER_UNUSED), reading.rows_of(scene.FIRST_UNUSED)])
    pivoted = [replace(model.with_fault(ALIGNED_TO_UNUSED_JOINT), pivot=joint) for joint in range(joint_count)]
    return min([model, *pivoted], key=lambda each: np.sum(reading.errors(each, rows) > verdicts.MISTAKE_TOLERANCE))
