"""These catalog entries interpolate between two rotations: slerp and nlerp.

The plain forms go the short way round, by negating b if that brings it nearer to a. The `_arc` forms never negate,
and so follow the arc from a to b as they are given.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from quatshade.catalog import inputs, metrics
from quatshade.catalog.maths import algebra
from quatshade.catalog.maths.algebra import dot, length, unit
from quatshade.catalog.model import (
    FLOAT,
    QUAT,
    Array,
    Bound,
    Definition,
    Family,
    Function,
    KnownMistake,
    Metric,
    Outcome,
    Precision,
    Recognition,
    StoredInputPromise,
)
from quatshade.catalog.recognition import SINGULARITY_MARGIN, wrong_argument
from quatshade.catalog.sampler import Sampler

Interpolator = Callable[[Array, Array, Array], Array]
"""An interpolator takes a, b and t, as `slerp` does."""

CASE_TIMES = [0.5, 0.25, 0.0, 1.0]
"""The values of t at which each hard case is tried."""

ARC_JUMP = "The true answer jumps where two neighbours are opposite: there the drift decides which arc is taken."

NOT_UNIT = "its result is not of unit length, so normalise it before it rotates anything"

_PARALLEL_SINE = 1e-14
"""Below this, the part of b that is perpendicular to a is only float64 rounding, and has no direction."""


# References


def slerp_arc(a: Array, b: Array, t: Array) -> Array:
    """Interpolate at constant speed along the great circle from a to b, even if that is the long way round."""
    a, b = unit(a), unit(b)
    towards_b = b
    for _ in range(2):  # the second pass removes what cancellation left along a
        towards_b = towards_b - dot(a, towards_b)[:, None] * a
    # Between a and -a every great circle is as good as another.
    any_perpendicular = a[:, [1, 0, 3, 2]] * [1, -1, 1, -1]
    towards_b = np.where(length(towards_b)[:, None] > _PARALLEL_SINE, unit(towards_b), any_perpendicular)

    arc_length = 2 * np.arctan2(length(a - b), length(a + b))
    angle = (t * arc_length)[:, None]
    return a * np.cos(angle) + towards_b * np.sin(angle)


def nlerp_arc(a: Array, b: Array, t: Array) -> Array:
    """Interpolate linearly and normalise, even if that goes the long way round."""
    return unit(unit(a) * (1 - t[:, None]) + unit(b) * t[:, None])


def slerp(a: Array, b: Array, t: Array) -> Array:
    """Interpolate at constant speed from a to b, the short way round."""
    return slerp_arc(a, algebra.aligned(b, a), t)


def nlerp(a: Array, b: Array, t: Array) -> Array:
    """Interpolate linearly and normalise, the short way round."""
    return nlerp_arc(a, algebra.aligned(b, a), t)


def _lerp_arc(a: Array, b: Array, t: Array) -> Array:
    return a * (1 - t[:, None]) + b * t[:, None]


def _lerp(a: Array, b: Array, t: Array) -> Array:
    return _lerp_arc(a, algebra.aligned(b, a), t)


def _other_way_round(along_arc: Interpolator) -> Callable[..., Array]:
    """Make an `other_answer` for a short-way form. At 180 degrees, to within rounding, both ways are short."""

    def answer(precision: Precision, a: Array, b: Array, t: Array) -> Array:
        is_tied = np.abs(dot(a, b)) <= 2 * precision.eps
        return along_arc(a, algebra.aligned(b, a) * np.where(is_tied, -1, 1)[:, None], t)

    return answer


# Opposite ends, which no single arc joins


def distance_from_opposite(a: Array, b: Array) -> Array:
    """Return how far b is from -a, up to a limit of 1.

    Errors along an arc grow as the reciprocal of this, because ever fewer bits decide the plane of the arc.
    """
    return np.minimum(length(unit(a) + unit(b)), 1)


def clear_of_opposites(keys: Sequence[Array], drift: Array) -> Array:
    """Mark the rows in which no two neighbouring keys are so nearly opposite that the drift could decide the arc."""
    return np.all([distance_from_opposite(a, b) >= 4 * drift for a, b in pairwise(keys)], axis=0)


def has_opposite_keys(*keys_and_time: Array) -> Array:
    """Mark the rows in which two neighbouring keys are nearly opposite, so that no one arc joins them."""
    *keys, _ = keys_and_time
    return np.any([length(a + b) < SINGULARITY_MARGIN for a, b in pairwise(keys)], axis=0)


# Measuring errors


def _short_way_error(along_arc: Interpolator) -> Metric:
    """Make the metric for the short-way form of an interpolator.

    At 180 degrees, to within rounding, both ways round are the short way, and either is accepted. The error is
    relative to the sum of the sizes of the weights, which is 1 for t from 0 to 1.
    """

    def error(outcome: Outcome) -> Array:
        a, b, t = outcome.args
        errors = metrics.rotation(outcome)
        tied = np.abs(dot(a, b)) <= 2 * outcome.precision.eps
        other_way = along_arc(a[tied], -algebra.aligned(b[tied], a[tied]), t[tied])
        other_outcome = Outcome(args=[], got=outcome.got[tied], expected=other_way, precision=outcome.precision)
        errors[tied] = np.minimum(errors[tied], metrics.rotation(other_outcome))
        return errors / (np.abs(t) + np.abs(1 - t))

    return error


def _arc_error(outcome: Outcome) -> Array:
    """Measure the absolute error, allowing more as a and b become opposite."""
    a, b, _ = outcome.args
    return metrics.absolute(outcome) * distance_from_opposite(a, b)


def _slerp_arc_error(outcome: Outcome) -> Array:
    """Measure the error, allowing more as a and b become opposite.

    Even where any plane would do, the result must be unit and the right distance from each end.
    """
    a, b, _ = outcome.args
    a, b = unit(a), unit(b)
    return metrics.worst(
        metrics.absolute(outcome) * distance_from_opposite(a, b),
        metrics.length_error(outcome.got),
        np.abs(length(outcome.got - a) - length(outcome.expected - a)),
        np.abs(length(outcome.got - b) - length(outcome.expected - b)),
    )


# Entries


def _extrapolating_families() -> list[Family]:
    """Make the families whose t may lie outside 0 to 1."""
    pairs = [inputs.RANDOM_PAIRS, inputs.CLOSE_PAIRS, inputs.NEARLY_NEGATED_PAIRS, inputs.HALF_TURN_PAIRS]
    families = inputs.with_argument(pairs, lambda sampler: sampler.uniform(-1, 2))
    return [replace(family, label=f"{family.label}, for t from -1 to 2", extreme=True) for family in families]


_INTERPOLATING_FAMILIES = inputs.with_argument(inputs.PAIR_FAMILIES, Sampler.uniform)
_INTERPOLATING_CASES = inputs.cases_with_argument(inputs.PAIR_CASES, CASE_TIMES)
_OPPOSITE_LABELS = (inputs.NEARLY_NEGATED_PAIRS.label, inputs.NEGATED_PAIRS.label)
_SUM_OF_WEIGHTS = "(|t| + |1 - t|)"

_INVERSE_TRIGONOMETRY_ALLOWANCE = {"full": 1e-3, "half": 1e-3}
"""Vulkan allows acos and atan 4096 ULP of an angle up to pi/2, and half as much again reaches the weights."""

_IGNORES_T = KnownMistake("t is not used", answer=wrong_argument(index=2, change=lambda a, b, t: np.full_like(t, 0.5)))

SLERP = Function(
    name="quat_slerp",
    params={"a": QUAT, "b": QUAT, "t": FLOAT},
    result=QUAT,
    reference=slerp,
    error=_short_way_error(slerp_arc),
    bound=Bound(
        eps=8,
        origin="3 for the angle, 3 for the weights, 2 for the sum",
        scale=_SUM_OF_WEIGHTS,
        builtins={"sin": 2, "root_excess": 2},
    ),
    families=[*_INTERPOLATING_FAMILIES, *_extrapolating_families()],
    cases=_INTERPOLATING_CASES,
    extreme_cases=inputs.cases_with_argument(inputs.PAIR_CASES, [-1.0, 2.0]),
    stored=StoredInputPromise(
        params=["a", "b"],
        multiple=3,
        origin="1 for the inputs' length, and 1 for the angle that their dot product gives",
    ),
    angle=inputs.angle_between_first_two,
    baselines=dict.fromkeys(("textbook", "glmatrix", "directxmath"), _INVERSE_TRIGONOMETRY_ALLOWANCE),
    recognition=Recognition(
        name_pattern="slerp",
        traits={"short_way": True},
        known_mistakes=[_IGNORES_T],
        other_answer=_other_way_round(slerp_arc),
    ),
)

# Without the sign flip, the blend of opposite ends passes through zero, so those inputs are left out.
_NLERP_WITHOUT_FLIP = Definition(
    traits={"short_way": False},
    reference=nlerp_arc,
    error=_arc_error,
    families=[family for family in _INTERPOLATING_FAMILIES if family.label not in _OPPOSITE_LABELS],
    cases=[(label, *args) for label, *args in _INTERPOLATING_CASES if label not in _OPPOSITE_LABELS],
)

_LERP = Definition(
    traits={"short_way": True, "normalised": False},
    reference=_lerp,
    error=_short_way_error(_lerp_arc),
    other_answer=_other_way_round(_lerp_arc),
    remark=NOT_UNIT,
    is_last_resort=True,
    required_name="lerp|mix|blend|(linear)?interp(olate|olation)?",
)

_LERP_WITHOUT_FLIP = replace(
    _NLERP_WITHOUT_FLIP,
    traits={"short_way": False, "normalised": False},
    reference=_lerp_arc,
    remark=_LERP.remark,
    is_last_resort=True,
    required_name=_LERP.required_name,
)

NLERP = replace(
    SLERP,
    name="quat_nlerp",
    reference=nlerp,
    error=_short_way_error(nlerp_arc),
    bound=Bound(
        eps=8, origin="3 for the blend, and quat_normalize's 5", scale=_SUM_OF_WEIGHTS, builtins={"root_excess": 1}
    ),
    baselines={},
    stored=StoredInputPromise(
        params=["a", "b"],
        multiple=2,
        origin="unequal lengths shift the weights",
        guarantee="the result is unit",
        guarantee_error=lambda outcome: metrics.length_error(outcome.got),
    ),
    recognition=replace(
        SLERP.recognition,
        name_pattern="nlerp",
        applies_to_any_vector=True,
        other_answer=_other_way_round(nlerp_arc),
        alternative_definitions=[_NLERP_WITHOUT_FLIP, _LERP, _LERP_WITHOUT_FLIP],
    ),
)

SLERP_ARC = replace(
    SLERP,
    name="quat_slerp_arc",
    reference=slerp_arc,
    error=_slerp_arc_error,
    bound=Bound(
        eps=16,
        origin="twice quat_slerp's 8, for twice the angle",
        scale="1/min(1, |a + b|)",
        builtins={"sin": 2, "atan": 1, "root_excess": 3},
    ),
    families=_INTERPOLATING_FAMILIES,
    extreme_cases=(),
    stored=StoredInputPromise(
        params=["a", "b"],
        multiple=5,
        origin="twice quat_slerp's 2, for twice the angle",
        has_one_answer=lambda args, drift: clear_of_opposites(keys=args[:2], drift=drift),
        jump=ARC_JUMP,
    ),
    baselines={},
    recognition=replace(
        SLERP.recognition,
        traits={"short_way": False},
        undefined_at=has_opposite_keys,
        other_answer=None,
        remark="this is slerp without the sign flip: it can go the long way round",
    ),
)

ENTRIES = [SLERP, NLERP, SLERP_ARC]
