"""Describes the inputs on which to test your own function, for `assert_matches` and for a library's INPUTS.

    assert_matches(shader.quat_pow, numpy_pow, inputs.unit_quaternions(), inputs.floats(0, 2))

They are the catalog's own samplers. Each has hard cases, such as the identity and half turns, and seeded samples, of
which half crowd towards the singular points. Two rotations or vectors are also tried as equal, opposite and nearly so.
"""

import math
from dataclasses import replace
from numbers import Real

import numpy as np

from quatshade.catalog import inputs as shared
from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.model import ORDERS, Array, Case, Family
from quatshade.catalog.sampler import ZERO, ZERO_VECTOR, Sampler
from quatshade.errors import InputError, require_choice, require_count
from quatshade.inputs.model import DIRECTIONS, ROTATIONS, Input

__all__ = [
    "Input",
    "dual_quaternions",
    "floats",
    "integers",
    "quaternions",
    "rotation_matrices",
    "unit_quaternions",
    "unit_vectors",
    "vectors",
]

_CASE_TRANSLATION = (1.0, 2.0, 3.0)
"""The translation of a dual quaternion in a hard case."""


def _in_order(given: Input, order: str) -> Input:
    require_choice("order", order, ORDERS)
    return replace(given, order=order)


def unit_quaternions(order: str = "xyzw") -> Input:
    """Unit quaternions of either sign: the identity, exact half turns, tiny angles and random rotations."""
    return _in_order(Input("unit_quaternions", (4,), ROTATIONS), order)


def quaternions(order: str = "xyzw", zero: bool = False) -> Input:
    """Quaternions with lengths from 0.1 to 10. `zero` adds the zero quaternion, which many formulas cannot take."""
    cases: list[Case] = [("when the quaternion is not unit", (0, 0, 3, 3))]
    if zero:
        cases.append(("for the zero quaternion", ZERO))
    return _in_order(Input("quaternions", (4,), ROTATIONS, vary=Sampler.randomly_scaled, more_cases=cases), order)


def _moved(sampler: Sampler, q: Array) -> Array:
    return dual.from_rigid(q, sampler.vectors())


def _moved_for_a_case(q: Array) -> Array:
    return dual.from_rigid(q, np.array(_CASE_TRANSLATION))


def dual_quaternions(order: str = "xyzw") -> Input:
    """Unit dual quaternions, of shape (2, 4): those rotations, each with a translation of length 0.1 to 100."""
    at_rest = ("at the identity", ((0, 0, 0, 1), ZERO))
    described = Input("dual_quaternions", (2, 4), ROTATIONS, _moved, _moved_for_a_case, [at_rest])
    return _in_order(described, order)


def rotation_matrices() -> Input:
    """The 3 by 3 matrices of those rotations, which rotate a column vector."""
    return Input("rotation_matrices", (3, 3), ROTATIONS, lambda _, q: algebra.to_mat3(q), algebra.to_mat3)


def unit_vectors() -> Input:
    """Unit 3-vectors: the axes, directions near to them, and random ones."""
    return Input("unit_vectors", (3,), DIRECTIONS)


def _lengthened(sampler: Sampler, directions: Array) -> Array:
    return directions * sampler.log_uniform(-1, 2)[:, None]


def vectors(zero: bool = False) -> Input:
    """3-vectors with lengths from 0.1 to 100. `zero` adds the zero vector."""
    cases: list[Case] = [("for the zero vector", ZERO_VECTOR)] if zero else []
    return Input("vectors", (3,), DIRECTIONS, vary=_lengthened, more_cases=cases)


def floats(low: float = 0.0, high: float = 1.0, size: int | None = None) -> Input:
    """Numbers from `low` to `high`, ends included, or vectors of `size` such numbers."""
    if not all(isinstance(end, Real) and math.isfinite(end) for end in (low, high)) or low > high:
        raise InputError(f"floats takes the lowest value and then the highest; got {low!r} and {high!r}")
    if size is not None:
        require_count("the size", size, 1)
    shape = () if size is None else (size,)
    landmarks = [value for value in dict.fromkeys([(low + high) / 2, low, high, 0, 1]) if low <= value <= high]

    def near_a_landmark(sampler: Sampler) -> list[Array]:
        nudged = [sampler.choice(landmarks) + (high - low) * sampler.small_angles() for _ in range(size or 1)]
        return [np.clip(np.stack(nudged, axis=1).reshape(-1, *shape), low, high)]

    families = [
        Family(shared.RANDOM, lambda sampler: [sampler.uniform(low, high, size)]),
        Family("when {name} is near an end or the middle of its range", near_a_landmark),
    ]
    cases = [(f"when {{name}} is {value:g}", np.full(shape, value)) for value in landmarks]
    return Input.of("floats", shape, families, cases)


def integers(low: int, high: int) -> Input:
    """Whole numbers from `low` to `high`, both included."""
    if not all(isinstance(end, int) for end in (low, high)) or low > high:
        raise InputError(f"integers takes the lowest value and then the highest; got {low!r} and {high!r}")
    random = Family(shared.RANDOM, lambda sampler: [sampler.rng.integers(low, high + 1, sampler.count)])
    cases = [(f"when {{name}} is {value}", value) for value in dict.fromkeys([high, low, 0]) if low <= value <= high]
    return replace(Input.of("integers", (), [random], cases), is_integer=True)
