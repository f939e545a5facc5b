"""Calls a reference that the user wrote, measures results against it, and reports its own mistakes as its own."""

import math
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from copy import deepcopy
from numbers import Real
from types import ModuleType
from typing import Any

import numpy as np

from quatshade.catalog import metrics
from quatshade.catalog.model import Array
from quatshade.errors import InputError, one_line

SCALE = "max(1, |expected|)"
"""What an error is divided by, so that one tolerance serves both unit quaternions and long vectors."""

_NUDGES = 100
_NUDGE_IN_EPS = 2
_SMOOTH_SHARES = (0.2, 0.8)
"""Half a nudge moves a smooth answer by about half as much. One that jumps moves all the way, or not at all."""
_MANY_ROWS = 1000
"""If this many rows fail and one nudge excuses none of them, further nudges would only take time."""


class FaultyReference(InputError):
    """The user's reference failed, so nothing can be said about the shader."""


def title_of(reference: Callable[..., Any]) -> str:
    return f"the reference {getattr(reference, '__name__', '')}".strip()


def require_tolerance(tolerance: object, name: str) -> float:
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) < math.inf:
        raise InputError(f"{name} must be a number, 0 or more; got {tolerance!r}")
    return float(tolerance)


def run_source(text: str, path: str, module_name: str) -> dict[str, Any]:
    """Run the text of a user's Python file as a module, and return the names that it defines."""
    module = sys.modules[module_name] = ModuleType(module_name)  # dataclasses look a class's module up there
    module.__file__ = path
    exec(compile(text, path, "exec", dont_inherit=True), vars(module))
    return vars(module)


def where_raised(error: BaseException, file: str) -> str:
    """Return ", at FILE:LINE" for the last line of this file that an exception passed through."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    return f", at {os.path.basename(file)}:{lines[-1]}" if lines else ""


def call(reference: Callable[..., Any], args: Sequence[Any], title: str) -> Any:
    """Call it on copies, so that it cannot change what the shader gets."""
    try:
        with np.errstate(all="ignore"):
            return reference(*deepcopy(list(args)))
    except Exception as error:
        place = where_raised(error, getattr(getattr(reference, "__code__", None), "co_filename", ""))
        raise FaultyReference(
            f"{title} raised {type(error).__name__}: {one_line(error)}{place}. "
            "It gets a batch for each argument, with the batch's axis first"
        ) from error


def checked(answer: Any, shape: tuple[int, ...], title: str, describe_input: Callable[[int], str]) -> Array:
    """Return a batch of answers as float64. It must have this shape, and be finite."""
    try:
        array = np.asarray(answer)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "fiub":
        raise FaultyReference(f"{title} returned {type(answer).__name__}, where an array of real numbers was expected")
    if array.shape != shape:
        raise FaultyReference(f"{title} returned the shape {array.shape}, where the shader gives {shape}")
    is_finite = np.isfinite(metrics.largest(array.astype(np.float64)))
    if not is_finite.all():
        raise FaultyReference(
            f"{title} gives NaN or infinity for {describe_input(int(np.argmin(is_finite)))}; "
            "give it an answer there, or narrow the inputs"
        )
    return array.astype(np.float64)


def errors(got: Array, expected: Array, either_sign: bool) -> Array:
    """Return the largest difference in each row, over SCALE. `either_sign` counts q and -q as equal."""
    with np.errstate(all="ignore"):
        difference = metrics.largest(got - expected)
        if either_sign:
            difference = np.minimum(difference, metrics.largest(got + expected))
        scaled = difference / np.maximum(metrics.largest(expected), 1)
    return np.where(np.isfinite(scaled), scaled, np.inf)


Nudge = Callable[[Array], Array]


def _nudge(size: float, seed: int) -> Nudge:
    """Make a function that changes each float by this share of itself. The seed decides which go up and which down."""
    rng = np.random.default_rng(seed)

    def nudge(values: Array) -> Array:
        if values.dtype.kind != "f":
            return values
        return values * (1 + size * rng.choice([-1, 1], values.shape))

    return nudge


def allowing_for_jumps(
    errors: Array, tolerance: float, eps: float, compare_nudged: Callable[[Array, Nudge], tuple[Array, Array]]
) -> Array:
    """Return the errors, with those of results that fell on the other side of a jump measured from that side.

    Many right answers jump: the short way round changes where dot(a, b) passes 0, and a packed number where it is
    rounded. Within rounding of such a place, either side is right. So the inputs of each failing row are nudged in
    their last bits. The row passes if the reference's answer then jumps, and lands on the shader's result. Zeros are
    never nudged, and a NaN is never excused.

    `compare_nudged(rows, nudge)` gives how far the nudged answers are from the results, and from the first answers.
    """
    errors, any_jumped = errors.copy(), False
    for attempt in range(_NUDGES):
        rows = np.flatnonzero((errors > tolerance) & np.isfinite(errors))
        is_plainly_wrong = attempt > 0 and not any_jumped and len(rows) > _MANY_ROWS
        if not len(rows) or is_plainly_wrong:
            break
        from_result, moved = compare_nudged(rows, _nudge(_NUDGE_IN_EPS * eps, seed=attempt))
        _, moved_by_half = compare_nudged(rows, _nudge(_NUDGE_IN_EPS * eps / 2, seed=attempt))
        is_smooth = (moved_by_half >= _SMOOTH_SHARES[0] * moved) & (moved_by_half <= _SMOOTH_SHARES[1] * moved)
        jumped = (from_result <= tolerance) & ~is_smooth & (moved > tolerance / 2)
        errors[rows[jumped]] = from_result[jumped]
        any_jumped = any_jumped or bool(jumped.any())
    return errors
