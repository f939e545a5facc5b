"""This module has the families and hard cases that several entries share, and helpers that adapt them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array, Case, Family, StoredInputPromise
from quatshade.catalog.sampler import IDENTITY, SQRT_HALF, ZERO, Sampler, X, Y, Z, about, about_z

RANDOM = "on random inputs"
"""The label of a function's plain random family."""
HALF_TURN = "at exactly 180 degrees"
"""The label of the hard cases that are exact half turns."""


# Adapting families and cases to another signature


def with_argument(families: Sequence[Family], draw_argument: Callable[[Sampler], Array]) -> list[Family]:
    """Return the same families, each drawing one more argument after its own."""

    def extend(family: Family) -> Family:
        return replace(family, draw=lambda sampler: [*family.draw(sampler), draw_argument(sampler)])

    return [extend(family) for family in families]


def cases_with_argument(cases: Sequence[Case], values: Sequence[Any]) -> list[Case]:
    """Repeat each case once for each of the values, with that value as one more argument."""
    return [(*case, value) for case in cases for value in values]


def converted(families: Sequence[Family], convert: Callable[[Sampler, Array], Array]) -> list[Family]:
    """Return families of one argument with that argument passed through `convert`, which may draw values too."""

    def wrap(family: Family) -> Family:
        return replace(family, draw=lambda sampler: [convert(sampler, *family.draw(sampler))])

    return [wrap(family) for family in families]


# Common choices for `Function.angle`


def angle_of_first(q: Array, *_: Array) -> Array:
    return algebra.rotation_angle(q)


def angle_between_first_two(a: Array, b: Array, *_: Array) -> Array:
    return algebra.angle_between(a, b)


# One unit quaternion

RANDOM_UNIT_FAMILY = Family(RANDOM, lambda sampler: [sampler.unit_quaternions()])
SPECIAL_UNIT_FAMILIES = [
    Family("near the identity", lambda sampler: [sampler.rotations_near(0)]),
    Family("near 180 degrees", lambda sampler: [sampler.rotations_near(np.pi)]),
    Family("where components are nearly equal", lambda sampler: [sampler.nearly_tied_quaternions()]),
]
UNIT_FAMILIES = [RANDOM_UNIT_FAMILY, *SPECIAL_UNIT_FAMILIES]

UNIT_CASES: list[Case] = [
    ("at 90 degrees", about_z(90)),
    ("at the identity", IDENTITY),
    ("at the negated identity", (0, 0, 0, -1)),
    *[(HALF_TURN, about(axis, 180)) for axis in (Z, X, Y)],
    (HALF_TURN, (SQRT_HALF, SQRT_HALF, 0, 0)),
    (HALF_TURN, (0, SQRT_HALF, -SQRT_HALF, 0)),
    (HALF_TURN, (-SQRT_HALF, 0, SQRT_HALF, 0)),
    (HALF_TURN, (0.6, -0.8, 0, 0)),
    (HALF_TURN, about((1, -1, 1), 180)),
    *[("at 90 degrees", about(axis, -90)) for axis in (X, Y, Z)],
    ("at 120 degrees", (0.5, 0.5, 0.5, 0.5)),
    ("at 120 degrees", (0.5, -0.5, 0.5, -0.5)),
    *[("at 150 degrees", about(axis, 150)) for axis in (X, Y, Z)],
    ("when w is negative", -about_z(60)),
    ("at a tiny angle", (0, 0, 5e-6, 1)),
]

STORED_AS_FOR_MATRIX = StoredInputPromise(
    params=["q"], multiple=5, origin="products of two components drift twice as far, and they add up to 2"
)
"""The promise on stored inputs for any function that is made of entries of q's rotation matrix."""


# One quaternion of any length

ANY_LENGTH_FAMILIES = [
    Family(RANDOM, lambda sampler: [sampler.quaternions()]),
    *SPECIAL_UNIT_FAMILIES,
    Family("at extreme lengths", lambda sampler: [sampler.quaternions(sampler.precision.decades)], extreme=True),
]

NON_ZERO_CASES: list[Case] = [*UNIT_CASES, ("when q is not unit", (0, 0, 3, 3))]
ANY_LENGTH_CASES: list[Case] = [*NON_ZERO_CASES, ("for the zero quaternion", ZERO)]


# Two unit quaternions


def _pairs_apart_by(sampler: Sampler, offsets: Array) -> list[Array]:
    """Draw quaternions a, and pair each with its product by the offset."""
    a = sampler.unit_quaternions()
    return [a, algebra.multiply(a, offsets)]


def _draw_close_pairs(sampler: Sampler) -> list[Array]:
    return _pairs_apart_by(sampler, sampler.rotations_by(sampler.small_angles()))


def _draw_nearly_negated_pairs(sampler: Sampler) -> list[Array]:
    return _pairs_apart_by(sampler, -sampler.rotations_by(sampler.small_angles()))


def _draw_equal_pairs(sampler: Sampler) -> list[Array]:
    a = sampler.unit_quaternions()
    return [a, a.copy()]


def _draw_negated_pairs(sampler: Sampler) -> list[Array]:
    a = sampler.unit_quaternions()
    return [a, -a]


def _draw_half_turn_pairs(sampler: Sampler) -> list[Array]:
    return _pairs_apart_by(sampler, sampler.rotations_near(np.pi))


RANDOM_PAIRS = Family(RANDOM, lambda sampler: [sampler.unit_quaternions(), sampler.unit_quaternions()])
CLOSE_PAIRS = Family("when a is close to b", _draw_close_pairs)
NEARLY_NEGATED_PAIRS = Family("when a is close to -b", _draw_nearly_negated_pairs)
EQUAL_PAIRS = Family("when a equals b", _draw_equal_pairs)
NEGATED_PAIRS = Family("when a equals -b", _draw_negated_pairs)
HALF_TURN_PAIRS = Family("near 180 degrees", _draw_half_turn_pairs)

SPECIAL_PAIR_FAMILIES = [CLOSE_PAIRS, NEARLY_NEGATED_PAIRS, EQUAL_PAIRS, NEGATED_PAIRS, HALF_TURN_PAIRS]
PAIR_FAMILIES = [RANDOM_PAIRS, *SPECIAL_PAIR_FAMILIES]

_SLIGHTLY_LONG = (0.0, 0.0, 0.6, 0.8000001)
"""Its float32 dot product with itself is above 1, in whatever order the terms are added."""

PAIR_CASES: list[Case] = [
    ("at 90 degrees", IDENTITY, about_z(90)),
    ("when a equals b", IDENTITY, IDENTITY),
    ("when a equals b", _SLIGHTLY_LONG, _SLIGHTLY_LONG),
    ("when a equals -b", IDENTITY, (0, 0, 0, -1)),
    ("when a equals -b", _SLIGHTLY_LONG, np.negative(_SLIGHTLY_LONG)),
    ("when dot(a, b) is negative", (0, 0, SQRT_HALF, -SQRT_HALF), IDENTITY),
    ("when dot(a, b) is negative", IDENTITY, -about_z(120)),
    ("when a is close to -b", IDENTITY, -about_z(1)),
    *[("when a is close to b", IDENTITY, about_z(degrees)) for degrees in (5, 1, 0.1, 0.001)],
    *[("around dot(a, b) = 0.9999", IDENTITY, about_z(degrees)) for degrees in (1.61, 1.63)],
    (HALF_TURN, IDENTITY, about_z(180)),
    (HALF_TURN, about(X, 180), about(Y, 180)),
    ("at 120 degrees", about_z(120), about_z(240)),
    ("at 120 degrees", about_z(240), about_z(0)),
]
