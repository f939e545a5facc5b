"""Allows for the places where a reference's answer jumps.

Many right answers jump: the short way round changes where dot(a, b) passes 0, and a packed number where it is
rounded. Within rounding of such a place, either side is right. So the inputs of each failing row are nudged in
their last bits. The row passes if the reference's answer then jumps, and lands on the shader's result. Zeros are
never nudged, and a NaN is never excused.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from quatshade.catalog.model import Array

_NUDGES = 100
_NUDGE_IN_EPS = 2
_SMOOTH_SHARES = (0.2, 0.8)
"""Half a nudge moves a smooth answer by about half as much. One that jumps moves all the way, or not at all."""
_MANY_ROWS = 1000
"""If this many rows fail and one nudge excuses none of them, further nudges would only take time."""


def allowing_for_jumps(
    metric: Callable[[Array, Array], Array],
    reference: Callable[[Sequence[Any]], Sequence[Array]],
    args: Sequence[Any],
    got: Sequence[Array],
    expected: Sequence[Array],
    errors: Array,
    tolerance: float,
    eps: float,
) -> Array:
    """Return the errors, with those of results that fell on the other side of a jump measured from that side.

    `got`, `expected` and what `reference(args)` returns have an array for each of the function's results.
    """

    def answers(rows: Array, size: float, seed: int) -> Sequence[Array]:
        rng = np.random.default_rng(seed)
        return reference([_nudged(arg, rows, size, rng) for arg in args])

    def distance(whole: Sequence[Array], rows: Array, nudged: Sequence[Array]) -> Array:
        return np.max([metric(part[rows], new) for part, new in zip(whole, nudged, strict=True)], axis=0)

    errors, any_jumped = errors.copy(), False
    for attempt in range(_NUDGES):
        rows = np.flatnonzero((errors > tolerance) & np.isfinite(errors))
        is_plainly_wrong = attempt > 0 and not any_jumped and len(rows) > _MANY_ROWS
        if not len(rows) or is_plainly_wrong:
            break
        nudged = answers(rows, _NUDGE_IN_EPS * eps, seed=attempt)
        from_result, moved = distance(got, rows, nudged), distance(expected, rows, nudged)
        moved_by_half = distance(expected, rows, answers(rows, _NUDGE_IN_EPS * eps / 2, seed=attempt))
        is_smooth = (moved_by_half >= _SMOOTH_SHARES[0] * moved) & (moved_by_half <= _SMOOTH_SHARES[1] * moved)
        jumped = (from_result <= tolerance) & ~is_smooth & (moved > tolerance / 2)
        errors[rows[jumped]] = from_result[jumped]
        any_jumped = any_jumped or bool(jumped.any())
    return errors


def _nudged(arg: Any, rows: Array, size: float, rng: np.random.Generator) -> Any:
    """Return some rows of an argument, with each float changed up or down by this share of itself."""
    if isinstance(arg, Mapping):
        return {name: _nudged(field, rows, size, rng) for name, field in arg.items()}
    values = arg[rows]
    if values.dtype.kind != "f":
        return values
    return values * (1 + size * rng.choice([-1, 1], values.shape))
