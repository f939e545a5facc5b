"""Allows for the places where a reference's answer jumps.

Many right answers jump: the short way round changes where dot(a, b) passes 0, and a packed number where it is
rounded. Rounding inside a right shader may put it on either side of such a place. So the inputs of each failing row
are nudged in their last bits, and the row is excused if the reference's answer then jumps to the shader's result.

Where the shader has nothing to round, nothing is excused. A round number such as 3 or 0.25 is never nudged. Nor is a
jump excused that only one or two numbers decide, as in `a < b`, if they lie right on it or were given exactly.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from quatshade.catalog.model import Array

_NUDGES = 100
_NUDGE_IN_EPS = 2
_SMOOTH_SHARES = (0.2, 0.8)
"""Half a nudge moves a smooth answer by about half as much. One that jumps moves all the way, or not at all."""
_MANY_ROWS = 1000
"""If this many rows fail and one nudge excuses none of them, further nudges would only take time."""
_PROBE_IN_EPS = 32
"""A number helps to decide a jump if changing it alone by this much crosses the jump."""
_TIE = 1e-13
"""A row lies right on a jump if a change of this share, which only 64 bits can hold, crosses it."""
_NUMBERS_IN_A_COMPARISON = 2


def allowing_for_jumps(
    metric: Callable[[Array, Array], Array],
    reference: Callable[[Sequence[Any]], Sequence[Array]],
    args: Sequence[Any],
    got: Sequence[Array],
    expected: Sequence[Array],
    errors: Array,
    tolerance: float,
    eps: float,
    given_exactly: Sequence[bool],
) -> Array:
    """Return the errors, with those of results that fell on the other side of a jump measured from that side.

    `got`, `expected` and what `reference(args)` returns have an array for each of the function's results.
    `given_exactly` has a flag for each array in `args`, where a struct has an array for each field.
    """
    arrays = list(_arrays_in(args))

    def answers(changed: Sequence[Array]) -> Sequence[Array]:
        remaining = iter(changed)
        return reference([_refilled(arg, remaining) for arg in args])

    def nudged_answers(rows: Array, size: float, seed: int) -> Sequence[Array]:
        rng = np.random.default_rng(seed)
        return answers([_nudged(array[rows], size, eps, rng) for array in arrays])

    def distance(whole: Sequence[Array], rows: Array, nudged: Sequence[Array]) -> Array:
        return np.max([metric(part[rows], new) for part, new in zip(whole, nudged, strict=True)], axis=0)

    def deciding_numbers(rows: Array, size: float) -> Array:
        """Count, for each array and row, the numbers that take the reference to the shader's side by themselves."""
        counts = np.zeros((len(arrays), len(rows)), int)
        for place, changed in _each_number_changed([array[rows] for array in arrays], size):
            answer = answers(changed)
            counts[place] += distance(got, rows, answer) < distance(expected, rows, answer)
        return counts

    allowed, any_jumped = errors.copy(), False
    for attempt in range(_NUDGES):
        rows = np.flatnonzero((allowed > tolerance) & np.isfinite(allowed))
        is_plainly_wrong = attempt > 0 and not any_jumped and len(rows) > _MANY_ROWS
        if not len(rows) or is_plainly_wrong:
            break
        nudged = nudged_answers(rows, _NUDGE_IN_EPS * eps, seed=attempt)
        from_result, moved = distance(got, rows, nudged), distance(expected, rows, nudged)
        moved_by_half = distance(expected, rows, nudged_answers(rows, _NUDGE_IN_EPS * eps / 2, seed=attempt))
        is_smooth = (moved_by_half >= _SMOOTH_SHARES[0] * moved) & (moved_by_half <= _SMOOTH_SHARES[1] * moved)
        jumped = (from_result <= tolerance) & ~is_smooth & (moved > tolerance / 2)
        allowed[rows[jumped]] = from_result[jumped]
        any_jumped = any_jumped or bool(jumped.any())

    if any_jumped:
        rows = np.flatnonzero(allowed < errors)
        deciding = deciding_numbers(rows, _PROBE_IN_EPS * eps)
        is_tie = deciding_numbers(rows, _TIE).any(axis=0)
        is_exact = deciding.any(axis=0) & ~deciding[np.logical_not(given_exactly)].any(axis=0)
        unrounded = rows[(deciding.sum(axis=0) <= _NUMBERS_IN_A_COMPARISON) & (is_tie | is_exact)]
        allowed[unrounded] = errors[unrounded]
    return allowed


def _arrays_in(values: Any) -> Iterator[Array]:
    for value in values:
        if isinstance(value, Mapping):
            yield from _arrays_in(value.values())
        else:
            yield value


def _refilled(arg: Any, arrays: Iterator[Array]) -> Any:
    """Return an argument of the same structure, made of the next arrays."""
    if isinstance(arg, Mapping):
        return {name: _refilled(field, arrays) for name, field in arg.items()}
    return next(arrays)


def _nudged(values: Array, size: float, eps: float, rng: np.random.Generator) -> Array:
    """Change each float up or down by this share of itself, unless it has so few bits that its products are exact."""
    if values.dtype.kind != "f":
        return values
    half_of_the_bits = int(1 - np.log2(eps)) // 2
    scaled = np.ldexp(np.frexp(values)[0], half_of_the_bits)
    is_round = scaled == np.round(scaled)
    return np.where(is_round, values, values * (1 + size * rng.choice([-1, 1], values.shape)))


def _each_number_changed(arrays: Sequence[Array], size: float) -> Iterator[tuple[int, list[Array]]]:
    """Yield the arrays with one float of every row made larger, and then smaller, after the place of its array."""
    for place, array in enumerate(arrays):
        if array.dtype.kind != "f":
            continue
        for index in np.ndindex(array.shape[1:]):
            for factor in (1 + size, 1 - size):
                changed = array.astype(np.float64)
                changed[(slice(None), *index)] *= factor
                yield place, [*arrays[:place], changed, *arrays[place + 1 :]]
