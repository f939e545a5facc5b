"""These catalog entries make a rotation from directions: from one vector to another, and look-at."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from quatshade.catalog import inputs, metrics
from quatshade.catalog.maths import algebra
from quatshade.catalog.maths.algebra import dot, length, unit
from quatshade.catalog.model import (
    QUAT,
    VEC3,
    Array,
    Bound,
    Case,
    Definition,
    Family,
    Function,
    KnownMistake,
    Outcome,
    Recognition,
    StoredInputPromise,
)
from quatshade.catalog.recognition import SINGULARITY_MARGIN, angle_mistakes, scaled_argument, with_alternatives
from quatshade.catalog.sampler import ZERO_VECTOR, Sampler, X, Y, Z

FORWARDS = {"+z": (Z, Y), "-z": ((0, 0, -1), Y), "+x": (X, Z)}
"""For each value of the `forward` option: the axis that look-at aims, and the axis that it keeps up."""

SIGNED_AXES = {
    "+x": np.array(X),
    "-x": -np.array(X),
    "+y": np.array(Y),
    "-y": -np.array(Y),
    "+z": np.array(Z),
    "-z": -np.array(Z),
}
"""The six unit vectors along the axes, by name."""

_PARALLEL_SINE = 1e-14
"""Below this, the cross product of two unit vectors is only float64 rounding, and has no direction."""

_ZERO_VECTOR_CASES: list[Case] = [
    ("for the zero vector", ZERO_VECTOR, (1, 2, 3)),
    ("for the zero vector", (1, 2, 3), ZERO_VECTOR),
    ("for the zero vector", ZERO_VECTOR, ZERO_VECTOR),
]

_RANDOM_DIRECTIONS = Family(inputs.RANDOM, lambda sampler: [sampler.directions(), sampler.directions()])


def _draw_opposite_directions(sampler: Sampler) -> list[Array]:
    a = sampler.directions()
    return [a, -a]


def _common_normal(a: Array, b: Array) -> Array:
    """Return the unit vector along a x b, or any that is perpendicular to a if the two are parallel."""
    normal = np.cross(unit(a), unit(b))
    return np.where(length(normal)[:, None] > _PARALLEL_SINE, unit(normal), algebra.perpendicular(a))


# From one vector to another


def _from_to(a: Array, b: Array) -> Array:
    """Return the shortest rotation that takes the direction a to the direction b."""
    return algebra.from_axis_angle(_common_normal(a, b), algebra.vector_angle(a, b))


def _from_to_error(outcome: Outcome) -> Array:
    """Measure how far the result is from being unit, from taking a to b, and from the expected rotation.

    The last counts for less as a and b become opposite, since any perpendicular axis is right there.
    """
    a, b = (unit(vector) for vector in outcome.args)
    return metrics.worst(
        metrics.largest(algebra.rotate(outcome.got, a) - b),
        metrics.length_error(outcome.got),
        metrics.rotation(outcome) * np.minimum(length(a + b), 1),
    )


def _visible_from_to_error(outcome: Outcome, angles: Array) -> Array:
    """Return how far a lands from b. The angle from the expected rotation counts too, unless any axis would do."""
    a, b = (unit(vector) for vector in outcome.args)
    miss = algebra.vector_angle(algebra.rotate(outcome.got, a), b)
    has_one_axis = length(a + b) > SINGULARITY_MARGIN
    return np.maximum(miss, angles * has_one_axis)


def _with_scaled_angle(factor: float) -> Callable[..., Array]:
    """Make a mistake's `answer` that rotates about the correct axis, by this multiple of the correct angle."""

    def answer(reference: Callable[..., Array], a: Array, b: Array) -> Array:
        return algebra.from_rotvec(factor * algebra.to_rotvec_unflipped(reference(a, b)))

    return answer


def _from_to_unnormalised(reference: Callable[..., Array], a: Array, b: Array) -> Array:
    return algebra.join(np.cross(a, b), 1 + dot(a, b))


def _from_to_with_short_axis(reference: Callable[..., Array], a: Array, b: Array) -> Array:
    """Take the cross product for the axis, although its length is the sine of the angle."""
    half = algebra.vector_angle(a, b) / 2
    return algebra.join(np.cross(unit(a), unit(b)) * np.sin(half)[:, None], np.cos(half))


def _is_clear_of_opposite(args: Sequence[Array], drift: Array) -> Array:
    """Mark the rows in which a is too far from -b for the drift to decide the axis."""
    a, b = args
    return length(a + b) >= 4 * drift


_SHORT_AXIS = "the axis is not normalised"

FROM_TO = Function(
    name="quat_from_to",
    params={"a": VEC3, "b": VEC3},
    result=QUAT,
    reference=_from_to,
    error=_from_to_error,
    bound=Bound(
        eps=12,
        origin="3 for the products, quat_normalize's 5, 2 for the rounded inputs, 2 for the threshold",
        builtins={"root_excess": 4},
    ),
    families=[
        _RANDOM_DIRECTIONS,
        Family("when a is close to b", lambda sampler: sampler.direction_pairs(sampler.small_angles())),
        Family("when a is close to -b", lambda sampler: sampler.direction_pairs(np.pi + sampler.small_angles())),
        Family("when a equals -b", _draw_opposite_directions),
    ],
    cases=[
        ("at 90 degrees", X, Y),
        ("when a equals b", X, X),
        ("when a equals -b", (0.6, 0.8, 0), (-0.6, -0.8, 0)),
        *[("when a equals -b", axis, -axis) for axis in SIGNED_AXES.values()],
        *[("when a is close to -b", X, (-1, offset, 0)) for offset in (1e-7, 1e-6, 1e-4)],
    ],
    angle=algebra.vector_angle,
    # The textbook form treats 1 + dot(a, b) < 8 eps as opposite: up to sqrt(16 eps) away, plus the dot's rounding.
    baselines={"textbook": {"full": 2e-3, "half": 0.18}},
    recognition=Recognition(
        name_pattern=(
            "fromto(rotation)?|rotationbetween|Q(between|fromtwo|shortestarc|fromvectors|dir(ection)?todir(ection)?)"
        ),
        known_mistakes=[
            *angle_mistakes(_with_scaled_angle),
            KnownMistake("it is not normalised", answer=_from_to_unnormalised),
            KnownMistake(_SHORT_AXIS, _from_to_with_short_axis, conclusive=True),
            KnownMistake(_SHORT_AXIS, lambda *args: unit(_from_to_with_short_axis(*args)), conclusive=True),
        ],
        visible_error=_visible_from_to_error,
    ),
    stored=StoredInputPromise(
        params=["a", "b"],
        multiple=2,
        origin="unequal lengths tilt the halfway vector",
        guarantee="the result is unit",
        guarantee_error=lambda outcome: metrics.length_error(outcome.got),
        has_one_answer=_is_clear_of_opposite,
        jump="The true answer jumps where a = -b. Within 4 times the drift of that, use `quat_from_to_any`.",
    ),
)


def _neither_is_zero(a: Array, b: Array) -> Array:
    return length(a) * length(b) > 0


def _from_to_any(a: Array, b: Array) -> Array:
    """Return the shortest rotation between vectors of any length, or the identity if either is zero."""
    return np.where(_neither_is_zero(a, b)[:, None], _from_to(unit(a), unit(b)), algebra.IDENTITY)


def _from_to_any_error(outcome: Outcome) -> Array:
    """Measure the error as for quat_from_to, except that a zero vector must give the identity."""
    return np.where(_neither_is_zero(*outcome.args), _from_to_error(outcome), metrics.absolute(outcome))


def _with_random_lengths(family: Family) -> Family:
    """Return a family of directions with each one scaled to a length from 0.1 to 10."""

    def draw(sampler: Sampler) -> list[Array]:
        return [sampler.randomly_scaled(direction) for direction in family.draw(sampler)]

    return replace(family, draw=draw)


def _draw_extreme_lengths(sampler: Sampler) -> list[Array]:
    decades = max(sampler.precision.decades - 1, 1)
    return [sampler.randomly_scaled(direction, decades) for direction in _RANDOM_DIRECTIONS.draw(sampler)]


FROM_TO_ANY = replace(
    FROM_TO,
    name="quat_from_to_any",
    reference=_from_to_any,
    error=_from_to_any_error,
    bound=Bound(eps=22, origin="5 for each of two normalisations, and quat_from_to's 12", builtins={"root_excess": 6}),
    families=[
        *[_with_random_lengths(family) for family in FROM_TO.families],
        Family("at extreme lengths", _draw_extreme_lengths, extreme=True),
    ],
    cases=[*FROM_TO.cases, ("at 90 degrees", Z, (2, 0, 0)), ("when a equals -b", Z, (0, 0, -0.999))],
    extreme_cases=_ZERO_VECTOR_CASES,
    baselines={},
    recognition=Recognition(generalises="quat_from_to", visible_error=_visible_from_to_error),
    stored=None,
)


# Look-at


def _unit_forward(forward: Array) -> Array:
    """Normalise the forward vector. A zero one counts as +Z."""
    return np.where(length(forward)[:, None] > 0, unit(forward), Z)


def _look_at(forward: Array, up: Array) -> Array:
    """Return the rotation that takes +Z to `forward`, and +Y as near to `up` as it can."""
    z_axis = _unit_forward(forward)
    x_axis = -_common_normal(z_axis, up)
    y_axis = np.cross(z_axis, x_axis)
    return algebra.from_matrix(np.stack([x_axis, y_axis, z_axis], axis=-1))


def _look_at_error(outcome: Outcome) -> Array:
    """Measure how far the result is from aiming along `forward`, from being unit, and from the expected rotation.

    The last counts for less as `up` becomes parallel to `forward`, since any roll is right there.
    """
    forward, up = outcome.args
    forward, up = _unit_forward(forward), unit(up)
    rotated_z_axis = algebra.to_mat3(outcome.got)[:, :, 2]
    return metrics.worst(
        metrics.largest(rotated_z_axis - forward),
        metrics.length_error(outcome.got),
        metrics.rotation(outcome) * length(np.cross(forward, up)),
    )


def _up_is_parallel(forward: Array, up: Array) -> Array:
    return length(np.cross(unit(forward), unit(up))) < SINGULARITY_MARGIN


def _draw_nearly_parallel(sampler: Sampler) -> list[Array]:
    return sampler.direction_pairs(sampler.choice([0, np.pi]) + sampler.small_angles())


def _draw_nearly_backwards(sampler: Sampler) -> list[Array]:
    backwards = np.array([[0, 0, -1.0]])
    return [sampler.directions_at_angles(backwards, sampler.small_angles()), sampler.directions()]


_PERPENDICULAR_AXES = [(a, b) for a, b in product(SIGNED_AXES.values(), repeat=2) if a @ b == 0]

LOOK_AT = Function(
    name="quat_look_at",
    params={"forward": VEC3, "up": VEC3},
    result=QUAT,
    reference=_look_at,
    error=_look_at_error,
    bound=Bound(
        eps=20,
        origin="5 for each of two normalisations, 4 for the cross products, quat_from_mat3's 6",
        builtins={"root_excess": 6},
    ),
    families=[
        _RANDOM_DIRECTIONS,
        Family("when up is nearly parallel to forward", _draw_nearly_parallel),
        Family("when up is parallel to forward", _draw_opposite_directions),
        Family("when forward is nearly backwards", _draw_nearly_backwards),
        Family("when the inputs are not unit", lambda sampler: [sampler.vectors(), sampler.vectors()], extreme=True),
    ],
    cases=[
        *[("when up is parallel to forward", axis, axis) for axis in SIGNED_AXES.values()],
        *[("along an axis", forward, up) for forward, up in _PERPENDICULAR_AXES],
    ],
    angle=algebra.vector_angle,
    recognition=Recognition(
        name_pattern="Qlook(at|rotation)?",
        traits={"forward": "+z"},
        known_mistakes=[KnownMistake("upside down", answer=scaled_argument(index=1, factor=-1), conclusive=True)],
        undefined_at=_up_is_parallel,
    ),
    extreme_cases=_ZERO_VECTOR_CASES,
)


def _look_at_for_axes(forward_axis: Sequence[float] | Array, up_axis: Sequence[float] | Array) -> Function:
    """Make the look-at entry for other forward and up axes.

    It is the same problem as `LOOK_AT`, seen from the standard frame, in which those axes are +Z and +Y.
    """
    from_standard = np.stack([np.cross(up_axis, forward_axis), up_axis, forward_axis]).astype(float)
    to_standard = from_standard.T

    def change_frame(q: Array, matrix: Array) -> Array:
        return algebra.join(q[:, :3] @ matrix, q[:, 3])

    def reference(forward: Array, up: Array) -> Array:
        return change_frame(_look_at(forward @ to_standard, up @ to_standard), from_standard)

    def error(outcome: Outcome) -> Array:
        standard = Outcome(
            args=[vector @ to_standard for vector in outcome.args],
            got=change_frame(outcome.got, to_standard),
            expected=change_frame(outcome.expected, to_standard),
            precision=outcome.precision,
        )
        return _look_at_error(standard)

    def family_from_standard(family: Family) -> Family:
        return replace(family, draw=lambda sampler: [vector @ from_standard for vector in family.draw(sampler)])

    families = [family_from_standard(family) for family in LOOK_AT.families]
    return replace(LOOK_AT, reference=reference, error=error, families=families)


def _other_look_at_definitions() -> list[Definition]:
    """Define look-at for each pair of axes that users' code may have, and that is not one of `FORWARDS`."""
    definitions = []
    for forward, up in product(SIGNED_AXES, ("+y", "+z", "+x")):
        axes = SIGNED_AXES[forward], SIGNED_AXES[up]
        is_parallel = forward.lstrip("+-") == up.lstrip("+-")
        has_own_entry = forward in FORWARDS and np.array_equal(FORWARDS[forward], axes)
        if is_parallel or has_own_entry:
            continue
        function = _look_at_for_axes(*axes)
        definitions.append(
            Definition(
                traits={"forward": forward, "up": up},
                reference=function.reference,
                error=function.error,
                families=function.families,
            )
        )
    return definitions


def _with_square_up(forward: str) -> Definition:
    """Define a look-at for code that needs `up` to be at right angles to `forward` already."""

    backwards = -SIGNED_AXES[forward][None]

    def squared(ahead: Array, up: Array) -> list[Array]:
        return [ahead, unit(up - ahead * dot(ahead, up)[:, None])]

    def draw_turned_round(sampler: Sampler) -> list[Array]:
        ahead = sampler.directions_at_angles(backwards, sampler.small_angles())
        return squared(ahead, sampler.directions())

    return Definition(
        traits={"forward": forward, "square_up": True},
        families=[
            Family(inputs.RANDOM, lambda sampler: squared(sampler.directions(), sampler.directions())),
            Family("when forward is nearly backwards", draw_turned_round),
        ],
        cases=[("along an axis", ahead, up) for ahead, up in _PERPENDICULAR_AXES],
        remark="up must be at right angles to forward: with any other up the result is wrong",
        is_last_resort=True,
    )


LOOK_AT = with_alternatives(LOOK_AT, *_other_look_at_definitions(), _with_square_up("+z"))


@cache
def look_at(forward: str) -> Function:
    if forward == "+z":
        return LOOK_AT
    function = replace(
        _look_at_for_axes(*FORWARDS[forward]),
        settings={"forward": forward},
        recognition=replace(LOOK_AT.recognition, traits={"forward": forward}),
    )
    return with_alternatives(function, _with_square_up(forward))


def entries(forward: str) -> list[Function]:
    """List this module's entries, with look-at aiming the given axis."""
    return [FROM_TO, FROM_TO_ANY, look_at(forward)]
