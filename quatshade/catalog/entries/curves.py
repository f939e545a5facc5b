"""These catalog entries are the curves that are built from repeated slerps: Bezier curves and squad.

A curve is computed in levels. The first level is its keys, and each later one has been through one more slerp.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from string import ascii_lowercase

import numpy as np

from quatshade.catalog import inputs, metrics
from quatshade.catalog.entries import interpolation
from quatshade.catalog.entries.interpolation import Interpolator, slerp, slerp_arc
from quatshade.catalog.maths import algebra
from quatshade.catalog.maths.algebra import dot, unit
from quatshade.catalog.model import (
    FLOAT,
    QUAT,
    Array,
    Bound,
    Case,
    Definition,
    Family,
    Function,
    Outcome,
    Precision,
    Recognition,
    StoredInputPromise,
)
from quatshade.catalog.recognition import with_alternatives
from quatshade.catalog.sampler import IDENTITY, Sampler, X, Y, about, about_z

BEZIER_DEGREES = range(2, 9)

Levels = Sequence[Sequence[Array]]
"""The points of a curve's construction, level by level."""

_TIE_MARGIN_EPS = 32
"""Rounding may decide the sign of a dot product between two points that is within this many eps of zero."""

_LARGEST_KEY_STEP = 2.8
"""Random keys are at most this many radians apart, which keeps them clear of the tie at pi."""

_SAME_SIGN_SPREAD = 1.4
"""Keys within this many radians of one rotation are less than pi apart, so that no two need a sign flip."""

_SIGNS_DIFFER = "when the keys' signs differ"


# Ties: two points 180 degrees apart, between which slerp may go either way


def _clear_of_ties(levels: Levels, margin: Array | float, margin_per_level: Array | float = 0.0) -> Array:
    """Mark the rows in which the dot product of every two neighbours is further from zero than a margin.

    The margin grows with each level, as the error of the points does.
    """
    clear = []
    for depth, level in enumerate(levels):
        for a, b in pairwise(level):
            clear.append(np.abs(dot(a, b)) > margin + depth * margin_per_level)
    return np.all(clear, axis=0)


def _curve_admits(levels_of: Callable[..., Levels]) -> Callable[[Sequence[Array], Precision], Array]:
    """Make a curve's `has_one_answer`, which leaves out inputs on which an error within the bound could flip a sign."""

    def admits(args: Sequence[Array], precision: Precision) -> Array:
        # Each slerp moves each of the two points by up to twice the sine's error.
        return _clear_of_ties(
            levels_of(*args), margin=_TIE_MARGIN_EPS * precision.eps, margin_per_level=4 * precision.sine_error
        )

    return admits


def _curve_stored(params: Sequence[str], depth: int, levels_of: Callable[..., Levels]) -> StoredInputPromise:
    """Make the promise on stored inputs for a curve that is `depth` slerps deep."""

    def admits(args: Sequence[Array], drift: Array) -> Array:
        return _clear_of_ties(levels_of(*args), margin=0.0, margin_per_level=4 * drift)

    return StoredInputPromise(
        params=params,
        multiple=2 * depth + 1,
        origin="quat_slerp's 2 for each level",
        has_one_answer=admits,
        jump="The true answer jumps where two points of the construction are 180 degrees apart.",
    )


# Inputs


def _random_walk(sampler: Sampler, key_count: int, draw_step_angles: Callable[[], Array]) -> list[Array]:
    """Draw keys of which each is the one before, rotated about a random axis."""
    keys = [sampler.unit_quaternions()]
    while len(keys) < key_count:
        keys.append(algebra.multiply(keys[-1], sampler.rotations_by(draw_step_angles())))
    return keys


def _random_keys(key_count: int) -> Family:
    def draw(sampler: Sampler) -> list[Array]:
        return _random_walk(sampler, key_count, lambda: sampler.uniform(0, _LARGEST_KEY_STEP))

    return Family(inputs.RANDOM, draw)


def _close_keys(key_count: int) -> Family:
    return Family("when the keys are close", lambda sampler: _random_walk(sampler, key_count, sampler.small_angles))


def _mixed_sign_keys(key_count: int) -> Family:
    def draw(sampler: Sampler) -> list[Array]:
        keys = _random_walk(sampler, key_count, lambda: sampler.uniform(0.5, _LARGEST_KEY_STEP))
        return [sampler.randomly_negated(key) for key in keys]

    return Family(_SIGNS_DIFFER, draw)


def _with_alternating_signs(keys: Sequence[Array]) -> list[Array]:
    return [-key if index % 2 else key for index, key in enumerate(keys)]


def _key_cases(key_count: int) -> list[Case]:
    """List the hard cases for so many keys, without a time."""
    indices = range(key_count)
    return [
        ("about one axis", *[about_z(30 * index) for index in indices]),
        ("when all keys are equal", *[IDENTITY for _ in indices]),
        (_SIGNS_DIFFER, *_with_alternating_signs([about_z(40 * index) for index in indices])),
        ("about changing axes", *[about(Y if index % 2 else X, 20 * index) for index in indices]),
    ]


def _largest_step(*keys: Array) -> Array:
    """Return the largest angle between two neighbouring keys."""
    return metrics.worst(*(algebra.angle_between(a, b) for a, b in pairwise(keys)))


def _largest_step_of_curve(*keys_and_time: Array) -> Array:
    *keys, _ = keys_and_time
    return _largest_step(*keys)


# Bezier curves


def _de_casteljau(interpolate: Interpolator, *keys_and_time: Array) -> Levels:
    """Return every level of de Casteljau's construction, from the control points to the point on the curve."""
    *points, t = keys_and_time
    levels = [points]
    while len(points) > 1:
        points = [interpolate(a, b, t) for a, b in pairwise(points)]
        levels.append(points)
    return levels


def _bezier_point(interpolate: Interpolator, *keys_and_time: Array) -> Array:
    (point,) = _de_casteljau(interpolate, *keys_and_time)[-1]
    return point


def _control_point_names(degree: int) -> list[str]:
    return list(ascii_lowercase[: degree + 1])


@cache
def bezier(degree: int) -> Function:
    """Return the entry of quat_bezier for a degree. Each of its slerps goes the short way."""
    names = _control_point_names(degree)
    key_count = len(names)
    levels_of = partial(_de_casteljau, slerp)
    # Mixed signs come first: they tell this curve from the one that keeps to the arcs.
    key_families = [_mixed_sign_keys(key_count), _random_keys(key_count), _close_keys(key_count)]
    return Function(
        name="quat_bezier",
        params={**dict.fromkeys(names, QUAT), "t": FLOAT},
        result=QUAT,
        reference=partial(_bezier_point, slerp),
        error=metrics.rotation,
        bound=Bound(
            eps=8 * degree,
            origin="quat_slerp's bound for each level",
            builtins={"sin": 2 * degree, "root_excess": 2 * degree},
        ),
        families=inputs.with_argument(key_families, Sampler.uniform),
        cases=inputs.cases_with_argument(_key_cases(key_count), interpolation.CASE_TIMES),
        angle=_largest_step_of_curve,
        has_one_answer=_curve_admits(levels_of),
        stored=_curve_stored(params=names, depth=degree, levels_of=levels_of),
        settings={"bezier_degree": degree},
        recognition=Recognition(name_pattern="Qbezier", traits={"short_way": True}),
    )


def _arc_levels_with_pairs(args: Sequence[Array]) -> Levels:
    """Return the levels of quat_bezier_arc that are interpolated, which is all but the final point."""
    return _de_casteljau(slerp_arc, *args)[:-1]


def _bezier_arc_error(outcome: Outcome) -> Array:
    """Measure the error, allowing more for each level that has nearly opposite neighbours. The result must be unit."""
    smallest_distances = []
    for level in _arc_levels_with_pairs(outcome.args):
        distances = [interpolation.distance_from_opposite(a, b) for a, b in pairwise(level)]
        smallest_distances.append(np.min(distances, axis=0))
    return metrics.worst(
        metrics.absolute(outcome) * np.prod(smallest_distances, axis=0), metrics.length_error(outcome.got)
    )


def _every_level_clear_of_opposites(args: Sequence[Array], drift: Array) -> Array:
    return np.all([interpolation.clear_of_opposites(level, drift) for level in _arc_levels_with_pairs(args)], axis=0)


@cache
def bezier_arc(degree: int) -> Function:
    """Return the entry of quat_bezier_arc for a degree. None of its slerps flips a sign."""
    short_way = bezier(degree)
    names = _control_point_names(degree)
    opposite_keys = _with_alternating_signs([about_z(40) for _ in names])
    return replace(
        short_way,
        name="quat_bezier_arc",
        reference=partial(_bezier_point, slerp_arc),
        error=_bezier_arc_error,
        bound=Bound(
            eps=16 * degree,
            origin="quat_slerp_arc's bound for each level",
            scale="1/min(1, |a + b|) at each level",
            builtins={"sin": 2 * degree, "atan": degree, "root_excess": 3 * degree},
        ),
        cases=[*short_way.cases, ("when neighbouring keys are opposite", *opposite_keys, 0.3)],
        has_one_answer=None,
        stored=StoredInputPromise(
            params=names,
            multiple=4 * degree + 1,
            origin="quat_slerp_arc's 4 for each level",
            has_one_answer=_every_level_clear_of_opposites,
            jump=interpolation.ARC_JUMP,
        ),
        recognition=replace(
            short_way.recognition, traits={"short_way": False}, undefined_at=interpolation.has_opposite_keys
        ),
    )


# Squad


def _squad(a: Array, tangent_a: Array, tangent_b: Array, b: Array, t: Array) -> Array:
    """Interpolate from a to b along the spherical quadrangle curve that has these two tangents."""
    return slerp(slerp(a, b, t), slerp(tangent_a, tangent_b, t), 2 * t * (1 - t))


def _squad_levels(a: Array, tangent_a: Array, tangent_b: Array, b: Array, t: Array) -> Levels:
    """Return the pairs that squad interpolates. The tangents count as one slerp deep, since they are made that way."""
    return [[a, b], [tangent_a, tangent_b], [slerp(a, b, t), slerp(tangent_a, tangent_b, t)]]


def _draw_same_sign_keys(sampler: Sampler) -> list[Array]:
    """Draw four keys whose signs agree, on which a sign flip makes no difference, and a time."""
    centre = sampler.unit_quaternions()
    keys = [algebra.multiply(centre, sampler.rotations_by(sampler.uniform(0, _SAME_SIGN_SPREAD))) for _ in range(4)]
    return [*keys, sampler.uniform()]


SQUAD = replace(
    bezier(3),  # it too takes four keys and a time
    name="quat_squad",
    params={"a": QUAT, "ta": QUAT, "tb": QUAT, "b": QUAT, "t": FLOAT},
    reference=_squad,
    bound=Bound(eps=16, origin="quat_slerp's bound for each of 2 levels", builtins={"sin": 4, "root_excess": 4}),
    has_one_answer=_curve_admits(_squad_levels),
    stored=_curve_stored(params=["a", "ta", "tb", "b"], depth=2, levels_of=_squad_levels),
    settings={},
    recognition=Recognition(
        name_pattern="squad",
        traits={"short_way": True},
        other_argument_orders=[(0, 3, 1, 2, 4)],  # both keys before their tangents
    ),
)

SQUAD = with_alternatives(
    SQUAD,
    Definition(
        traits={"short_way": False},
        families=[Family(inputs.RANDOM, _draw_same_sign_keys)],
        cases=[(label, *args) for label, *args in SQUAD.cases if label != _SIGNS_DIFFER],
    ),
)


def _squad_tangent(previous: Array, q: Array, following: Array) -> Array:
    """Return the tangent at the key q that makes a squad curve smooth between the keys on either side of it."""
    to_previous = algebra.to_rotvec(algebra.multiply(algebra.conjugate(q), previous))
    to_following = algebra.to_rotvec(algebra.multiply(algebra.conjugate(q), following))
    return algebra.multiply(unit(q), algebra.from_rotvec(-(to_previous + to_following) / 4))


def _keys_clear_of_ties(keys: Sequence[Array], precision: Precision) -> Array:
    return _clear_of_ties([keys], margin=_TIE_MARGIN_EPS * precision.eps)


SQUAD_TANGENT = Function(
    name="quat_squad_tangent",
    params={"previous": QUAT, "q": QUAT, "next": QUAT},
    result=QUAT,
    reference=_squad_tangent,
    error=metrics.rotation,
    bound=Bound(
        eps=20,
        origin="quat_to_rotvec's 10 on an angle of up to pi/4, quat_from_rotvec's 8, the product's 4",
        builtins={"sin": 4, "atan_relative": 1, "root_excess": 4},
    ),
    families=[_random_keys(key_count=3), _close_keys(key_count=3), _mixed_sign_keys(key_count=3)],
    cases=_key_cases(key_count=3),
    angle=_largest_step,
    has_one_answer=_keys_clear_of_ties,
    stored=StoredInputPromise(
        params=["previous", "q", "next"], multiple=4, origin="1 for q, and 1 for each neighbour's logarithm"
    ),
    recognition=Recognition(name_pattern="squad(tangent|control|intermediate)"),
)


def entries(bezier_degree: int) -> list[Function]:
    """List this module's entries, with Bezier curves of the given degree."""
    return [bezier(bezier_degree), bezier_arc(bezier_degree), SQUAD, SQUAD_TANGENT]
