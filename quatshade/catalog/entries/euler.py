"""These catalog entries convert to and from Euler angles, in the 24 orders that SciPy spells.

An order in lower case, such as "xyz", is extrinsic: it rotates about axes that are fixed in space. One in upper case
is intrinsic: each rotation is about an axis as the earlier rotations have left it.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from quatshade.catalog import inputs, metrics
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import (
    EULER,
    QUAT,
    Array,
    Bound,
    Case,
    Family,
    Function,
    Outcome,
    Recognition,
    StoredInputPromise,
)
from quatshade.catalog.recognition import angle_mistakes, scaled_argument
from quatshade.catalog.sampler import Sampler

_TAIT_BRYAN_ORDERS = ["xyz", "xzy", "yxz", "yzx", "zxy", "zyx"]
_PROPER_EULER_ORDERS = ["xyx", "xzx", "yxy", "yzy", "zxz", "zyz"]
_EXTRINSIC_ORDERS = _TAIT_BRYAN_ORDERS + _PROPER_EULER_ORDERS
EULER_ORDERS = _EXTRINSIC_ORDERS + [order.upper() for order in _EXTRINSIC_ORDERS]

EULER_LAYOUTS = ("letters", "axes")
"""A vec3 lists the angles either in the order's own sequence ("letters"), or as about X, Y and Z ("axes")."""

_GIMBAL_LOCK_THRESHOLD = 1e-12
"""In `decompose`, a complex number this small is only rounding, and its phase means nothing."""


@dataclass(frozen=True)
class Axes:
    """This restates an order as rotations about fixed axes: first about `i`, then `j`, then `k` or `i` again."""

    i: str
    j: str
    k: str
    """The axis that is neither i nor j."""
    repeated: bool
    """If true, the last rotation is about i again, as in "zxz"."""
    cyclic: bool
    """If true, i x j = +k."""
    intrinsic: bool
    """If true, the angles are listed in the reverse of this sequence."""

    @staticmethod
    def of(order: str) -> "Axes":
        intrinsic = order.isupper()
        letters = list(order.lower())
        if intrinsic:
            letters.reverse()  # an intrinsic order is the same rotation as the reversed extrinsic one
        i, j, last = letters
        (k,) = set("xyz") - {i, j}
        return Axes(i=i, j=j, k=k, repeated=last == i, cyclic=i + j in ("xy", "yz", "zx"), intrinsic=intrinsic)

    @property
    def middle(self) -> tuple[float, float]:
        """Return the lowest and highest value of the middle angle. Gimbal lock is at both."""
        if self.repeated:
            return (0.0, np.pi)
        return (-np.pi / 2, np.pi / 2)


def _axis_indices(order: str) -> list[int]:
    """Return the index of each letter's axis: 0 for X, 1 for Y and 2 for Z."""
    return ["xyz".index(letter) for letter in order.lower()]


def compose(angles: Array, order: str) -> Array:
    """Convert (n, 3) Euler angles to quaternions."""
    intrinsic = order.isupper()
    q = np.broadcast_to(algebra.IDENTITY, (len(angles), 4))
    for axis_index, angle in zip(_axis_indices(order), angles.T, strict=True):
        rotation = algebra.from_axis_angle(np.eye(3)[[axis_index]], angle)
        q = algebra.multiply(q, rotation) if intrinsic else algebra.multiply(rotation, q)
    return q


def decompose(q: Array, order: str) -> Array:
    """Convert quaternions to Euler angles, by the method of Bernardes and Viollet (2022).

    At gimbal lock the third angle listed is 0.
    """
    axes = Axes.of(order)
    handedness = 1 if axes.cyclic else -1
    qi, qj, qk = (q[:, index] for index in _axis_indices(axes.i + axes.j + axes.k))
    qk = handedness * qk
    qw = q[:, 3]

    # The phases of these two complex numbers are half the sum and half the difference of the outer angles.
    # The ratio of their sizes gives the middle angle.
    if axes.repeated:
        half_sum = qw + 1j * qi
        half_difference = qj + 1j * qk
    else:
        half_sum = qw - qj + 1j * (qi + qk)
        half_difference = qw + qj + 1j * (qk - qi)
    lowest_middle, _ = axes.middle
    middle = 2 * np.arctan2(np.abs(half_difference), np.abs(half_sum)) + lowest_middle

    half_difference = _replaced_at_lock(half_difference, half_sum, axes)
    half_sum = _replaced_at_lock(half_sum, half_difference, axes)
    first = np.angle(half_sum * half_difference.conj())
    last = np.angle(half_sum * half_difference)
    if not axes.repeated:
        last = last * handedness

    angles = np.stack([first, middle, last], axis=-1)
    return angles[:, ::-1] if axes.intrinsic else angles


def _replaced_at_lock(number: Array, other: Array, axes: Axes) -> Array:
    """Where gimbal lock makes one of `decompose`'s complex numbers vanish, choose it so that the third angle is 0."""
    replacement = other if axes.intrinsic else other.conj()
    return np.where(np.abs(number) < _GIMBAL_LOCK_THRESHOLD, replacement, number)


# Inputs


def _gimbal_lock_families(axes: Axes) -> list[Family]:
    """Make the families of angles whose middle one is near, or at, an end of its range."""

    def draw_off_lock_by(sampler: Sampler, offsets: Array | float) -> list[Array]:
        angles = sampler.uniform(-np.pi, np.pi, width=3)
        angles[:, 1] = sampler.choice(axes.middle) + offsets
        return [angles]

    return [
        Family("near gimbal lock", lambda sampler: draw_off_lock_by(sampler, sampler.small_angles())),
        Family("at gimbal lock", lambda sampler: draw_off_lock_by(sampler, 0.0)),
    ]


def _angle_families(axes: Axes) -> list[Family]:
    return [
        Family(inputs.RANDOM, lambda sampler: [sampler.uniform(-np.pi, np.pi, width=3)]),
        Family("at tiny angles", lambda sampler: [sampler.directions() * sampler.small_angles()[:, None]]),
        *_gimbal_lock_families(axes),
        Family("beyond 180 degrees", lambda sampler: [sampler.uniform(-2 * np.pi, 2 * np.pi, width=3)], extreme=True),
    ]


def _angle_cases(axes: Axes) -> list[Case]:
    lowest_middle, highest_middle = axes.middle
    return [
        ("at zero angles", (0, 0, 0)),
        ("at moderate angles", (0.25, 0.5, 0.75)),
        ("at gimbal lock", (0, lowest_middle, 0)),
        ("at gimbal lock", (0.5, lowest_middle, 0.25)),
        ("at gimbal lock", (0, highest_middle, 0)),
        ("at gimbal lock", (0.5, highest_middle, 0.25)),
        (inputs.HALF_TURN, (np.pi, 0, 0)),
        (inputs.HALF_TURN, (0, 0, -np.pi)),
    ]


def _exact_quaternion(angles: tuple[float, float, float], order: str) -> Array:
    """Return the quaternion of one hard case, with exact zeros in place of rounding noise."""
    (q,) = compose(np.array([angles]), order)
    return np.round(q, decimals=12)


# Entries


@cache
def from_euler(order: str) -> Function:
    axes = Axes.of(order)
    return Function(
        name="quat_from_euler",
        params={"angles": EULER},
        result=QUAT,
        reference=lambda angles: compose(angles, order),
        error=metrics.rotation,
        bound=Bound(eps=4, origin="two products of three factors, and their sum", builtins={"sin": 4}),
        families=_angle_families(axes),
        cases=_angle_cases(axes),
        angle=lambda angles: np.abs(angles[:, 1]),
        settings={"euler_order": order},
        recognition=Recognition(
            name_pattern="Q(from)?euler(angles)?(to)?",
            known_mistakes=angle_mistakes(lambda factor: scaled_argument(index=0, factor=factor)),
        ),
    )


@cache
def to_euler(order: str) -> Function:
    axes = Axes.of(order)
    lowest_middle, highest_middle = axes.middle
    lowest = np.array([-np.pi, lowest_middle, -np.pi])
    highest = np.array([np.pi, highest_middle, np.pi])

    def round_trip_error(outcome: Outcome) -> Array:
        (q,) = outcome.args
        return algebra.angle_between(compose(outcome.got, order), q)

    def error(outcome: Outcome) -> Array:
        """Accept any angles that are in range and give the rotation back, since at gimbal lock many do."""
        out_of_range = metrics.largest(outcome.got - np.clip(outcome.got, lowest, highest))
        return metrics.worst(round_trip_error(outcome), out_of_range)

    def to_quaternions(sampler: Sampler, angles: Array) -> Array:
        return sampler.randomly_negated(compose(angles, order))

    return Function(
        name="quat_to_euler",
        params={"q": QUAT},
        result=EULER,
        reference=lambda q: decompose(q, order),
        error=error,
        visible_error=round_trip_error,
        bound=Bound(eps=24, origin="8 for each of three angles of up to pi", builtins={"atan": 4, "root_excess": 4}),
        families=[*inputs.UNIT_FAMILIES, *inputs.converted(_gimbal_lock_families(axes), to_quaternions)],
        cases=[
            *[(label, _exact_quaternion(angles, order)) for label, angles in _angle_cases(axes)],
            *inputs.UNIT_CASES,
        ],
        angle=lambda q: np.abs(decompose(q, order)[:, 1]),
        settings={"euler_order": order},
        recognition=Recognition(name_pattern="Q(to)?euler(angles)?(from)?"),
        stored=StoredInputPromise(
            params=["q"], multiple=5, origin="products of two components drift twice as far, on an angle of up to pi/2"
        ),
    )


@cache
def from_euler_by_axis(order: str) -> Function:
    """Return the entry of quat_from_euler that takes its angles as about X, Y and Z."""
    by_letter = from_euler(order)
    to_letter_layout = _axis_indices(order)
    to_axis_layout = np.argsort(to_letter_layout)
    return replace(
        by_letter,
        reference=lambda angles: by_letter.reference(angles[:, to_letter_layout]),
        families=inputs.converted(by_letter.families, lambda sampler, angles: angles[:, to_axis_layout]),
        cases=[(label, np.take(angles, to_axis_layout)) for label, angles in by_letter.cases],
        angle=lambda angles: by_letter.angle(angles[:, to_letter_layout]),
        settings={**by_letter.settings, "euler_layout": "axes"},
    )


@cache
def to_euler_by_axis(order: str) -> Function:
    """Return the entry of quat_to_euler that gives its angles as about X, Y and Z."""
    by_letter = to_euler(order)
    to_letter_layout = _axis_indices(order)
    to_axis_layout = np.argsort(to_letter_layout)

    def error(outcome: Outcome) -> Array:
        got = outcome.got[:, to_letter_layout]
        expected = outcome.expected[:, to_letter_layout]
        return by_letter.error(replace(outcome, got=got, expected=expected))

    return replace(
        by_letter,
        reference=lambda q: by_letter.reference(q)[:, to_axis_layout],
        error=error,
        visible_error=None,
        settings={**by_letter.settings, "euler_layout": "axes"},
    )


def entries(order: str, layout: str) -> list[Function]:
    """List this module's entries for an order and one of `EULER_LAYOUTS`."""
    layouts_differ = order.lower() != "xyz"
    if layout == "axes" and layouts_differ:
        return [from_euler_by_axis(order), to_euler_by_axis(order)]
    return [from_euler(order), to_euler(order)]
