"""These catalog entries work with angles: axis and angle, rotation vectors, and integrating angular velocity."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quatshade.catalog import inputs, metrics
from quatshade.catalog.maths import algebra
from quatshade.catalog.maths.algebra import length
from quatshade.catalog.model import (
    ANGLE,
    AXIS_ANGLE,
    FLOAT,
    QUAT,
    VEC3,
    Array,
    Bound,
    Definition,
    Family,
    Function,
    KnownMistake,
    Outcome,
    Recognition,
    StoredInputPromise,
)
from quatshade.catalog.recognition import SINGULARITY_MARGIN, angle_mistakes, scaled_argument, scaled_result
from quatshade.catalog.sampler import IDENTITY, ZERO, Sampler, Z, about_z

_FULL_TURN = 2 * np.pi

_SHORTEST_AXIS = 1e-15
"""A quaternion whose vector part is no longer than this counts as having no axis."""

_ANGLE_FAMILIES = [
    Family(inputs.RANDOM, lambda sampler: [sampler.uniform(-_FULL_TURN, _FULL_TURN)]),
    Family("at tiny angles", lambda sampler: [sampler.small_angles()]),
    Family("near 180 degrees", lambda sampler: [np.pi + sampler.small_angles()]),
]

_ANGLE_CASES = [
    ("at 90 degrees", np.pi / 2),
    ("at angle 0", 0.0),
    ("at a tiny angle", 1e-5),
    ("around half a radian", 0.499),
    ("around half a radian", 0.501),
    (inputs.HALF_TURN, np.pi),
    ("at a negative angle", -np.pi / 2),
    ("at 360 degrees", _FULL_TURN),
]


# Axis and angle


def _with_random_axis(angle_family: Family) -> Family:
    """Turn a family of angles into one of (axis, angle)."""
    return replace(angle_family, draw=lambda sampler: [sampler.directions(), *angle_family.draw(sampler)])


FROM_AXIS_ANGLE = Function(
    name="quat_from_axis_angle",
    params={"axis": VEC3, "angle": ANGLE},
    result=QUAT,
    reference=algebra.from_axis_angle,
    error=metrics.rotation,
    bound=Bound(eps=2, origin="1 for the product, 1 for the rounded axis", builtins={"sin": 2}),
    families=[_with_random_axis(family) for family in _ANGLE_FAMILIES],
    cases=[(label, axis, angle) for label, angle in _ANGLE_CASES for axis in (Z, (0.6, -0.8, 0))],
    angle=lambda axis, angle: np.abs(angle),
    recognition=Recognition(
        name_pattern="(from)?(axisangle|angleaxis)(to)?",
        known_mistakes=angle_mistakes(lambda factor: scaled_argument(index=1, factor=factor)),
    ),
    stored=StoredInputPromise(params=["axis"], multiple=2, origin="the result is linear in the axis"),
)


def _axis_angle_error(outcome: Outcome) -> Array:
    """Measure the error of the axis and of the angle, the latter relative to the angle below one radian.

    With no rotation every axis is right, so long as it is a unit one.
    """
    (q,) = outcome.args
    axis, angle = outcome.got[:, :3], outcome.got[:, 3]
    expected_axis, expected_angle = outcome.expected[:, :3], outcome.expected[:, 3]
    has_axis = length(q[:, :3]) > _SHORTEST_AXIS
    angle_scale = np.where(has_axis, np.minimum(expected_angle, 1), 1)
    return metrics.worst(
        metrics.largest(axis - expected_axis) * has_axis,
        metrics.length_error(axis),
        np.abs(angle - expected_angle) / metrics.safe_scale(angle_scale, outcome),
    )


def _axis_angle_deviation(outcome: Outcome) -> Array:
    """Measure how wrong a rotation built from the result would be. An axis that is not unit counts by the angle."""
    axis, angle = outcome.got[:, :3], outcome.got[:, 3]
    got = algebra.from_axis_angle(axis, angle)
    expected = algebra.from_axis_angle(outcome.expected[:, :3], outcome.expected[:, 3])
    return metrics.worst(
        algebra.angle_between(got, expected), metrics.length_error(axis) * algebra.rotation_angle(expected)
    )


def _short_axis_angle(q: Array) -> Array:
    """Return the axis and angle that go the short way round, so that the angle is at most pi."""
    return algebra.to_axis_angle(algebra.with_positive_w(q))


TO_AXIS_ANGLE = Function(
    name="quat_to_axis_angle",
    params={"q": QUAT},
    result=AXIS_ANGLE,
    reference=algebra.to_axis_angle,
    error=_axis_angle_error,
    visible_error=_axis_angle_deviation,
    bound=Bound(
        eps=16,
        origin="4 for each of two lengths, and 2 roundings of an angle up to 2 pi",
        scale="min(angle, 1)",
        builtins={"atan": 2, "atan_relative": 1, "root_excess": 7},
    ),
    families=inputs.ANY_LENGTH_FAMILIES,
    cases=inputs.NON_ZERO_CASES,
    extreme_cases=[("for the zero quaternion", ZERO), ("when the squared length underflows", (0, 1e-19, 0, 1))],
    angle=inputs.angle_of_first,
    recognition=Recognition(
        name_pattern="to(axisangle|angleaxis)",
        traits={"short_way": False},
        alternative_definitions=[
            Definition(traits={"short_way": True}, reference=_short_axis_angle),
            Definition(
                traits={"short_way": False, "unit_input": True}, families=inputs.UNIT_FAMILIES, cases=inputs.UNIT_CASES
            ),
            Definition(
                traits={"short_way": True, "unit_input": True},
                reference=_short_axis_angle,
                families=inputs.UNIT_FAMILIES,
                cases=inputs.UNIT_CASES,
            ),
        ],
        known_mistakes=angle_mistakes(lambda factor: scaled_result(np.array([1, 1, 1, factor]))),
    ),
)


# Rotation vectors


def _from_rotvec_error(outcome: Outcome) -> Array:
    """Measure the error relative to half the angle, counting q and -q as equal.

    So the vector part must keep its relative accuracy at small angles, while at large ones the angle's own rounding
    is allowed for. The scale of w is never less than 1.
    """
    (rotvec,) = outcome.args
    half_angle = length(rotvec) / 2
    difference = algebra.aligned(outcome.got, outcome.expected) - outcome.expected
    return metrics.worst(
        metrics.largest(difference[:, :3]) / metrics.safe_scale(half_angle, outcome),
        np.abs(difference[:, 3]) / np.maximum(half_angle, 1),
    )


FROM_ROTVEC = Function(
    name="quat_from_rotvec",
    params={"r": VEC3},
    result=QUAT,
    reference=algebra.from_rotvec,
    error=_from_rotvec_error,
    visible_error=metrics.rotation,
    bound=Bound(
        eps=8,
        origin="5 for the angle, 3 for the quotient and product",
        scale="|r|/2",
        builtins={"sin": 4, "root_excess": 2},
    ),
    families=inputs.converted(_ANGLE_FAMILIES, lambda sampler, angle: sampler.directions() * angle[:, None]),
    cases=[
        *[(label, (0, 0, angle)) for label, angle in _ANGLE_CASES],
        ("when the squared length underflows", (1e-25, 0, 0)),
    ],
    angle=length,
    recognition=Recognition(
        name_pattern="Q(from)?(rotvec|exp|expmap)(to)?|Q(fromrotation|rotationto)",
        alternative_definitions=[
            Definition(traits={"half_angle": True}, reference=lambda rotvec: algebra.from_rotvec(2 * rotvec))
        ],
    ),
)


def _to_rotvec_deviation(outcome: Outcome) -> Array:
    """Measure the absolute error, accepting the opposite vector at a half turn, where it is the same rotation."""
    (q,) = outcome.args
    is_half_turn = np.abs(q[:, 3]) <= outcome.precision.eps
    return np.where(is_half_turn, metrics.rotation(outcome), metrics.absolute(outcome))


def _to_rotvec_error(outcome: Outcome) -> Array:
    """Measure the error relative to the angle."""
    return _to_rotvec_deviation(outcome) / metrics.safe_scale(length(outcome.expected), outcome)


def _near_full_turn(q: Array) -> Array:
    """Mark the rows near the negated identity. Taken the long way, that is a full turn about any axis."""
    return q[:, 3] < -np.cos(SINGULARITY_MARGIN)


TO_ROTVEC = Function(
    name="quat_to_rotvec",
    params={"q": QUAT},
    result=VEC3,
    reference=algebra.to_rotvec,
    error=_to_rotvec_error,
    visible_error=_to_rotvec_deviation,
    bound=Bound(
        eps=10,
        origin="4 for the length, 4 for the quotient and product, 2 for the rounded q",
        scale="angle",
        builtins={"atan_relative": 1, "root_excess": 2},
    ),
    families=inputs.UNIT_FAMILIES,
    cases=[*inputs.UNIT_CASES, ("when the squared length underflows", (1e-25, 0, 0, 1))],
    angle=inputs.angle_of_first,
    recognition=Recognition(
        name_pattern="Q(to)?(rotvec|log|logmap)",
        traits={"short_way": True},
        alternative_definitions=[
            Definition(traits={"short_way": True, "half_angle": True}, reference=lambda q: algebra.to_rotvec(q) / 2),
            Definition(
                traits={"short_way": False}, reference=algebra.to_rotvec_unflipped, undefined_at=_near_full_turn
            ),
            Definition(
                traits={"short_way": False, "half_angle": True},
                reference=lambda q: algebra.to_rotvec_unflipped(q) / 2,
                undefined_at=_near_full_turn,
            ),
        ],
    ),
    stored=StoredInputPromise(params=["q"], multiple=2, origin="the result is linear in the vector part"),
)


# The angle between two rotations

ANGLE_BETWEEN = Function(
    name="quat_angle_between",
    params={"a": QUAT, "b": QUAT},
    result=ANGLE,
    reference=algebra.angle_between,
    error=metrics.absolute,
    bound=Bound(eps=16, origin="twice the product's 4 and the length's 4", builtins={"atan": 2, "root_excess": 4}),
    families=inputs.PAIR_FAMILIES,
    cases=inputs.PAIR_CASES,
    angle=inputs.angle_between_first_two,
    recognition=Recognition(name_pattern="Qangle(between|to)?", known_mistakes=angle_mistakes(scaled_result)),
    stored=StoredInputPromise(
        params=["a", "b"],
        multiple=5,
        origin="the lengths differ by up to twice the drift, and the angle is twice the chord",
    ),
)


# Integrating angular velocity


def _integrate(q: Array, omega: Array, dt: Array) -> Array:
    """Advance q by the angular velocity omega, given in world space, for the time dt."""
    return algebra.multiply(algebra.from_rotvec(omega * dt[:, None]), algebra.unit(q))


def _integrate_in_body_frame(q: Array, omega: Array, dt: Array) -> Array:
    return _integrate(q, algebra.rotate(q, omega), dt)


def _first_order_step(reference: Callable[..., Array], q: Array, omega: Array, dt: Array) -> Array:
    """Return normalize(q + omega q dt / 2), which turns by 2 atan(angle / 2)."""
    half_angle = np.maximum(_step_angle(q, omega, dt) / 2, _SHORTEST_AXIS)
    return reference(q, omega, dt * np.arctan(half_angle) / half_angle)


def _step_angle(q: Array, omega: Array, dt: Array) -> Array:
    return length(omega) * np.abs(dt)


def _integrate_error(outcome: Outcome) -> Array:
    """Measure the error, allowing more for a large step, whose angle is itself rounded."""
    return metrics.rotation(outcome) / np.maximum(_step_angle(*outcome.args) / 2, 1)


def _as_integration_steps(angle_family: Family) -> Family:
    """Turn a family of angles into one of (q, omega, dt) whose steps rotate by those angles."""

    def draw(sampler: Sampler) -> list[Array]:
        dt = sampler.signs() * sampler.log_uniform(-2, 0)
        q = sampler.unit_quaternions()
        axis = sampler.directions()
        (angle,) = angle_family.draw(sampler)
        return [q, axis * (angle / dt)[:, None], dt]

    return replace(angle_family, draw=draw)


INTEGRATE = Function(
    name="quat_integrate",
    params={"q": QUAT, "omega": VEC3, "dt": FLOAT},
    result=QUAT,
    reference=_integrate,
    error=_integrate_error,
    bound=Bound(
        eps=13,
        origin="quat_from_rotvec's 8, the product's 4, 1 for omega dt",
        scale="max(1, |omega dt|/2)",
        builtins={"sin": 4, "root_excess": 2},
    ),
    families=[_as_integration_steps(family) for family in _ANGLE_FAMILIES],
    cases=[
        *[(label, about_z(90), (2 * angle, 0, 0), 0.5) for label, angle in _ANGLE_CASES],
        ("when dt is 0", IDENTITY, (1, 2, 3), 0),
    ],
    stored=StoredInputPromise(params=["q"], multiple=2, origin="the result is linear in q"),
    angle=_step_angle,
    recognition=Recognition(
        name_pattern="Qintegrate",
        traits={"frame": "world"},
        known_mistakes=[KnownMistake("a first-order step, which suits only small turns", _first_order_step)],
        alternative_definitions=[Definition(traits={"frame": "body"}, reference=_integrate_in_body_frame)],
    ),
)

ENTRIES = [FROM_AXIS_ANGLE, TO_AXIS_ANGLE, FROM_ROTVEC, TO_ROTVEC, ANGLE_BETWEEN, INTEGRATE]
