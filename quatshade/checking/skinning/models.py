"""Computes what skinning code gives, when it is right and when it has one of the usual faults."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array
from quatshade.catalog.recognition import (
    ALIGNED_TO_UNUSED_JOINT,
    JOINT_COUNTED_TWICE,
    NO_SIGN_ALIGNMENT,
    TRANSLATION_FACTORS,
    TRANSLATION_TERM_SIGNS,
    translation_from_terms,
)

_ALIGNED_TO_IDENTITY = "signs are aligned to the identity, and not to each other"
_SIGN_OF_ZERO = "a bone is dropped when its dot product is 0, as it is by sign()"
_NOT_NORMALISED = "the blend is not normalised"
_DUAL_NOT_NORMALISED = "the dual part is not divided by the blend's length"
_NORMALISED_ONCE = "the result is divided by the blend's length, and not by its square"
_WRONG_TERM = "a term of the translation is missing, or has a wrong sign or factor"
_TRANSLATED = "is translated like a point"
_BACKWARDS = "is turned the opposite way"
_OTHER_ORDER = "is turned with the components in the other order"
NOT_TURNED = "is not turned"
DIRECTION_FAULTS = (_TRANSLATED, _BACKWARDS, _OTHER_ORDER, NOT_TURNED)
"""Each follows the name of a direction."""
_MOST_TERMS_TO_MISTAKE = 8
"""A longer sum could be mistaken in too many ways to try."""


@dataclass(frozen=True)
class BlendModel:
    """A model is one way to skin a vertex. With no field given, it is the right one."""

    faults: tuple[str, ...] = ()
    """Most take effect by their descriptions."""
    terms: tuple[tuple[int, int], ...] = ()
    """The joint and the weight in each term of the sum, if they are not simply each joint with its own."""
    translation_factors: tuple[float, float, float] = (1, 1, 1)
    pivot: int | None = None
    """The joint that the signs are aligned to, if that is not the heaviest."""
    tie: float = 0.0
    """A bone is negated if its dot product with the pivot is below this."""
    shift: int = 0
    """By how many places the components are misread."""

    def with_fault(self, description: str) -> "BlendModel":
        return replace(self, faults=(*self.faults, description))

    def blend(self, bones: Array, weights: Array) -> Array:
        """Blend (n, k, 2, 4) bones by their (n, k) weights."""
        signed = self._signs(bones[:, :, 0], weights)
        terms = self.terms or [(index, index) for index in range(weights.shape[1])]
        total = np.sum([(signed[:, j] * weights[:, w])[:, None, None] * bones[:, j] for j, w in terms], axis=0)
        lengths = algebra.length(total[:, 0])[:, None, None]
        if _NORMALISED_ONCE in self.faults:
            return total / np.sqrt(lengths)
        if _NOT_NORMALISED not in self.faults:
            total[:, : 1 if _DUAL_NOT_NORMALISED in self.faults else 2] /= lengths
        return total

    def moved(self, blend: Array, vectors: Array, is_point: bool) -> Array:
        """Move vectors by the formula that shaders use, which takes the blend to be of unit length."""
        if NOT_TURNED in self.faults:
            return vectors
        rotation = np.roll(blend[:, 0], self.shift, axis=1)
        axis, scalar = rotation[:, :3], rotation[:, 3:] * (-1 if _BACKWARDS in self.faults else 1)
        start = vectors * algebra.dot(rotation, rotation)[:, None] if _NORMALISED_ONCE in self.faults else vectors
        turned = start + 2 * np.cross(axis, np.cross(axis, vectors) + scalar * vectors)
        if is_point or _TRANSLATED in self.faults:
            return turned + translation_from_terms(blend, self.translation_factors)
        return turned

    def _signs(self, rotations: Array, weights: Array) -> Array:
        if NO_SIGN_ALIGNMENT in self.faults:
            return np.ones_like(weights)
        if _ALIGNED_TO_IDENTITY in self.faults:
            return np.where(rotations[..., 3] < 0, -1, 1)
        pivots = np.argmax(weights, axis=1) if self.pivot is None else self.pivot
        dots = algebra.dot(rotations, rotations[np.arange(len(weights)), pivots][:, None])
        return np.sign(dots) if _SIGN_OF_ZERO in self.faults else np.where(dots < self.tie, -1, 1)


RIGHT = BlendModel()
WITH_DIRECTION_FAULTS = [
    *[BlendModel((fault,)) for fault in (_TRANSLATED, _BACKWARDS, NOT_TURNED)],
    *[BlendModel((_OTHER_ORDER,), shift=shift) for shift in (1, -1)],
]


def with_translation_fault(bones: Array, translations: Array) -> list[BlendModel]:
    """Fit a factor to each term of the translation. One factor on all three may be a change of units, and no fault."""
    terms = np.column_stack([translation_from_terms(bones, tuple(unit)).ravel() for unit in np.eye(3)])
    fitted = np.linalg.lstsq(terms, np.nan_to_num(translations.ravel(), posinf=0, neginf=0), rcond=None)[0]
    first, second, third = (round(2 * float(factor)) / 2 for factor in np.nan_to_num(fitted))
    factors = first, second, third
    if first == second == third:
        words = [words for words, factor in TRANSLATION_FACTORS.items() if factor == first]
    else:
        words = [words for words, signs in TRANSLATION_TERM_SIGNS.items() if signs == factors] or [_WRONG_TERM]
    return [BlendModel((each,), translation_factors=factors) for each in words]


def with_sum_faults(model: BlendModel, joint_count: int) -> Iterator[BlendModel]:
    """Yield the model as it is, and then with each usual fault in adding up and normalising the bones."""
    yield from (model, model.with_fault(_NORMALISED_ONCE))
    wrong_terms = _with_wrong_terms(model, joint_count) if joint_count <= _MOST_TERMS_TO_MISTAKE else ()
    for summed in (model, *wrong_terms):
        yield from (summed, summed.with_fault(_NOT_NORMALISED), summed.with_fault(_DUAL_NOT_NORMALISED))


def with_sign_faults(model: BlendModel, joint_count: int) -> Iterator[BlendModel]:
    """Yield the model as it is, and then with each usual fault in aligning the signs."""
    yield from (model, *map(model.with_fault, (NO_SIGN_ALIGNMENT, _ALIGNED_TO_IDENTITY, _SIGN_OF_ZERO)))
    for joint in range(joint_count):
        pivoted = replace(model.with_fault(ALIGNED_TO_UNUSED_JOINT), pivot=joint)
        yield from (pivoted, pivoted.with_fault(_SIGN_OF_ZERO))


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
