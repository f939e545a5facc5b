"""Computes what skinning code gives, when it is right and when it has one of the usual faults."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array
from quatshade.catalog.recognition import (
    JOINT_COUNTED_TWICE,
    NO_SIGN_ALIGNMENT,
    TRANSLATION_FACTORS,
    TRANSLATION_TERM_SIGNS,
    translation_from_terms,
)

ALIGNED_TO_IDENTITY = "signs are aligned to the identity, and not to each other"
_NOT_NORMALISED = "the blend is not normalised"
_DUAL_NOT_NORMALISED = "the dual part is not divided by the blend's length"


@dataclass(frozen=True)
class BlendModel:
    """A model is one way to skin a vertex. With no field given, it is the right one."""

    faults: tuple[str, ...] = ()
    """Those of the alignment and the normalisation take effect by their descriptions."""
    terms: tuple[tuple[int, int], ...] = ()
    """The joint and the weight in each term of the sum, if they are not simply each joint with its own."""
    translation_factors: tuple[float, float, float] = (1, 1, 1)
    pivot: int | None = None
    """The joint that the signs are aligned to, if that is not the heaviest."""

    def with_fault(self, description: str) -> "BlendModel":
        return replace(self, faults=(*self.faults, description))

    def blend(self, bones: Array, weights: Array) -> Array:
        """Blend (n, k, 2, 4) bones by their (n, k) weights."""
        signs = np.where(self._sides(bones[:, :, 0], weights) < 0, -1, 1)
        terms = self.terms or [(index, index) for index in range(weights.shape[1])]
        total = np.sum([(signs[:, j] * weights[:, w])[:, None, None] * bones[:, j] for j, w in terms], axis=0)
        if _NOT_NORMALISED not in self.faults:
            parts = 1 if _DUAL_NOT_NORMALISED in self.faults else 2
            total[:, :parts] /= algebra.length(total[:, 0])[:, None, None]
        return total

    def matrices(self, blend: Array) -> Array:
        """Return (n, 3, 4) matrices by the formula that shaders use, which takes the blend to be of unit length."""
        vector, scalar = blend[:, 0, :3], blend[:, 0, 3:]
        axes = [axis + 2 * np.cross(vector, np.cross(vector, axis) + scalar * axis) for axis in np.eye(3)]
        return np.stack([*axes, translation_from_terms(blend, self.translation_factors)], axis=-1)

    def _sides(self, rotations: Array, weights: Array) -> Array:
        """Return a number for each joint that is negative if the joint is negated."""
        if NO_SIGN_ALIGNMENT in self.faults:
            return weights
        if ALIGNED_TO_IDENTITY in self.faults:
            return rotations[..., 3]
        pivots = np.argmax(weights, axis=1) if self.pivot is None else self.pivot
        return algebra.dot(rotations, rotations[np.arange(len(weights)), pivots][:, None])


def with_translation_faults() -> Iterator[BlendModel]:
    """Yield a model for each usual fault in the translation."""
    for description, signs in TRANSLATION_TERM_SIGNS.items():
        yield BlendModel((description,), translation_factors=signs)
    for description, factor in TRANSLATION_FACTORS.items():
        yield BlendModel((description,), translation_factors=(factor, factor, factor))


def with_sum_faults(model: BlendModel, joint_count: int) -> Iterator[BlendModel]:
    """Yield the model as it is, and then with each usual fault in adding up and normalising the bones."""
    for summed in (model, *_with_wrong_terms(model, joint_count)):
        yield from (summed, summed.with_fault(_NOT_NORMALISED), summed.with_fault(_DUAL_NOT_NORMALISED))


def _with_wrong_terms(model: BlendModel, joint_count: int) -> Iterator[BlendModel]:
    right = [(index, index) for index in range(joint_count)]
    for place, other in permutations(range(joint_count), 2):
        changes = [
            (JOINT_COUNTED_TWICE, (other, place)),
            (JOINT_COUNTED_TWICE, (other, other)),
            ("a weight is used twice", (place, other)),
        ]
        for description, term in changes:
            yield replace(model.with_fault(description), terms=(*right[:place], term, *right[place + 1 :]))
    for place, term in enumerate(right):
        yield replace(model.with_fault(JOINT_COUNTED_TWICE), terms=(*right, term))
        yield replace(model.with_fault("a joint is left out"), terms=(*right[:place], *right[place + 1 :]))
