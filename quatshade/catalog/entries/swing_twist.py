"""These catalog entries split a rotation into a twist about an axis, followed by a swing of that axis."""

from dataclasses import replace

import numpy as np

from quatshade.catalog import inputs, metrics
from quatshade.catalog.maths import algebra
from quatshade.catalog.maths.algebra import dot, unit
from quatshade.catalog.model import QUAT, VEC3, Array, Bound, Family, Function, Outcome, Recognition, StoredInputPromise
from quatshade.catalog.recognition import SINGULARITY_MARGIN
from quatshade.catalog.sampler import Sampler, X, Z


def _twist(q: Array, axis: Array) -> Array:
    """Return the part of q that rotates about the axis."""
    axis = unit(axis)
    along_axis = axis * dot(q[:, :3], axis)[:, None]
    return algebra.normalize(algebra.join(along_axis, q[:, 3]))


def _swing(q: Array, axis: Array) -> Array:
    """Return what is left of q when its twist is undone."""
    return algebra.multiply(unit(q), algebra.conjugate(_twist(q, axis)))


def _cos_half_swing(q: Array, axis: Array) -> Array:
    """Return cos(swing / 2), which is the length of the twist before it is normalised.

    It vanishes when the swing is a half turn, where every twist is as good as another.
    """
    return np.hypot(dot(q[:, :3], axis), q[:, 3])


def _swing_is_half_turn(q: Array, axis: Array) -> Array:
    return _cos_half_swing(q, axis) < SINGULARITY_MARGIN / 2


def _twist_error(outcome: Outcome) -> Array:
    """Measure how far the result is from the expected twist, from being unit, and from rotating about the axis."""
    q, axis = outcome.args
    return metrics.worst(
        metrics.rotation(outcome) * _cos_half_swing(q, axis),
        metrics.length_error(outcome.got),
        metrics.largest(np.cross(outcome.got[:, :3], axis)),
    )


def _swing_error(outcome: Outcome) -> Array:
    """Measure how far the result is from the expected swing, and from the properties that define a swing.

    A swing is unit, has no twist, and takes the axis where q takes it.
    """
    q, axis = outcome.args
    leftover_twist = np.abs(dot(outcome.got[:, :3], axis))
    axis_miss = metrics.largest(algebra.rotate(outcome.got, axis) - algebra.rotate(q, axis))
    return metrics.worst(
        metrics.rotation(outcome) * _cos_half_swing(q, axis),
        metrics.length_error(outcome.got),
        leftover_twist,
        axis_miss / 2,  # an error in a quaternion moves a vector twice as far
    )


def _swing_family(label: str, swing_angle: float) -> Family:
    """Make a family of (q, axis) with any twist, and a swing of nearly this angle."""

    def draw(sampler: Sampler) -> list[Array]:
        swing_angles = swing_angle + sampler.small_angles()
        twist_axis, swing_axis = sampler.direction_pairs(np.full(sampler.count, np.pi / 2))
        twist = algebra.from_axis_angle(twist_axis, sampler.uniform(-np.pi, np.pi))
        swing = algebra.from_axis_angle(swing_axis, swing_angles)
        return [algebra.multiply(swing, twist), twist_axis]

    return Family(label, draw)


TWIST = Function(
    name="quat_twist",
    params={"q": QUAT, "axis": VEC3},
    result=QUAT,
    reference=_twist,
    error=_twist_error,
    bound=Bound(
        eps=9,
        origin="3 for the dot product, quat_normalize's 5, 1 for the rounded axis",
        scale="1/cos(swing/2)",
        builtins={"root_excess": 1},
    ),
    families=[
        *inputs.with_argument(inputs.UNIT_FAMILIES, Sampler.directions),
        _swing_family("when the swing is near 180 degrees", swing_angle=np.pi),
        _swing_family("when the swing is near zero", swing_angle=0),
    ],
    cases=[
        *inputs.cases_with_argument(inputs.UNIT_CASES, [Z, X]),
        (inputs.HALF_TURN, (1, 0, 1e-25, 0), Z),  # the twist's squared length underflows
    ],
    angle=inputs.angle_of_first,
    recognition=Recognition(name_pattern="Qtwist", undefined_at=_swing_is_half_turn),
    stored=StoredInputPromise(params=["q", "axis"], multiple=2, origin="the axis scales the vector part"),
)

SWING = replace(
    TWIST,
    name="quat_swing",
    reference=_swing,
    error=_swing_error,
    bound=Bound(
        eps=13, origin="quat_twist's 9 and the product's 4", scale="1/cos(swing/2)", builtins={"root_excess": 2}
    ),
    stored=StoredInputPromise(
        params=["q", "axis"], multiple=4, origin="1 for q, and 2 for the axis, which enters twice"
    ),
    recognition=Recognition(name_pattern="Qswing", undefined_at=_swing_is_half_turn),
)

ENTRIES = [TWIST, SWING]
