"""Decides which of a function's results may change sign under `rotation=True`, and which must do so together.

A lone four-vector is the rotation. Among several, the reference's values tell what each is. A unit one is a rotation.
One that is always at right angles to a rotation is its dual part, and shares its sign. Any other, such as a colour,
must keep its sign.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quatshade.catalog.maths.algebra import dot, length
from quatshade.catalog.model import Array

_ROUNDING = 0.01
"""How far from unit length, or from a right angle, the inputs' rounding may take a result, even in 16 bits."""


@dataclass(frozen=True)
class SignGroups:
    """Each number is the place of a result."""

    dual_quaternions: Sequence[tuple[int, int]] = ()
    fixed: Sequence[int] = ()
    """The four-vectors that are no part of a rotation."""

    def regroup(self, results: Sequence[Array]) -> list[Array]:
        """Return the results such that just those of shape (4,) or (2, 4) may change sign, each as a whole."""
        joined = [np.stack([results[real], results[dual]], axis=1) for real, dual in self.dual_quaternions]
        halves = {place for pair in self.dual_quaternions for place in pair}
        rest = [(place, result) for place, result in enumerate(results) if place not in halves]
        return joined + [result[..., None] if place in self.fixed else result for place, result in rest]


def groups_in(got: Sequence[Array], expected: Sequence[Array]) -> SignGroups:
    places = [place for place, result in enumerate(got) if result.shape[1:] == (4,) and result.dtype.kind == "f"]
    if len(places) == 1 and not any(result.shape[1:] == (2, 4) for result in expected):
        return SignGroups()
    rotations = [place for place in places if np.all(np.abs(length(expected[place]) - 1) <= _ROUNDING)]
    if not rotations and len(places) == 2:  # a dual quaternion that is not normalised
        return SignGroups(dual_quaternions=[(places[0], places[1])])
    pairs, single = [], list(places)
    for real in rotations:
        duals = [place for place in single if _are_square(expected[real], expected[place])]
        if real in single and duals:
            pairs.append((real, duals[0]))
            single = [place for place in single if place not in pairs[-1]]
    return SignGroups(pairs, fixed=[place for place in single if place not in rotations])


def _are_square(rotation: Array, other: Array) -> bool:
    return bool(np.all(np.abs(dot(rotation, other)) <= _ROUNDING * length(other)))
