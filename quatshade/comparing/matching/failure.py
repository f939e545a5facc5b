"""Keeps count of where a function differs from its reference, and writes the report of a failure."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quatshade.catalog.inputs import RANDOM
from quatshade.catalog.model import Array
from quatshade.comparing import references
from quatshade.comparing.matching.arguments import GIVEN, mapped
from quatshade.shaders.loading.functions import ShaderFunction
from quatshade.shaders.loading.overloads import Overload
from quatshade.validation.trial import decimals, written

UNEQUAL = np.finfo(np.float64).max
"""The error of an integer or a bool that differs. No tolerance allows it. Infinity is kept to stand for a NaN."""

_ALMOST_ALL, _RARE = 0.9, 0.05
"""Shares of the random inputs. A rare fault belongs to special inputs, and is described by them."""
_PLACES_NAMED = 3


@dataclass(frozen=True)
class Run:
    """One batch of calls, with its results."""

    labels: Array
    angles: Array
    args: Sequence[Any]
    pairs: Sequence[tuple[Array, Array]]
    """Each array of the results, and the one that was expected."""
    errors: Array
    degrees: Array
    error_shape: str


@dataclass
class _Fault:
    """Counts the inputs on which a function fails in one way: with a wrong number, or with no number."""

    by_label: Counter[str] = field(default_factory=Counter)
    lowest_degrees: float = math.inf
    highest_degrees: float = 0.0

    def add(self, run: Run, failing: Array) -> None:
        if failing.any():
            self.by_label.update(run.labels[failing])
            degrees = np.degrees(run.angles[failing])
            self.lowest_degrees = min(self.lowest_degrees, degrees.min())
            self.highest_degrees = max(self.highest_degrees, degrees.max())

    def where(self, tried: Counter[str]) -> str:
        """Complete the phrase "it fails ..."."""
        if GIVEN in self.by_label:
            return f"on {self.by_label[GIVEN]:,} of the {tried[GIVEN]:,} given inputs"
        share = self.by_label[RANDOM] / max(tried[RANDOM], 1)
        if share > _ALMOST_ALL:
            return "on almost every input"
        if share > _RARE or list(self.by_label) == [RANDOM]:
            place = f"on {100 * share:.2g}% of random inputs"
        else:
            place = ", and ".join([label for label in self.by_label if label != RANDOM][:_PLACES_NAMED])
        if self.highest_degrees - self.lowest_degrees > 1e-3 and self.highest_degrees - self.lowest_degrees < 170:
            place += f" (at angles from {self.lowest_degrees:.3g} to {self.highest_degrees:.3g} degrees)"
        return place


class Tally:
    """Takes in the runs, and keeps the first failure, which is the simplest since the hard cases come first."""

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.count, self.max_error, self.max_degrees = 0, 0.0, 0.0
        self.first_failure: tuple[Run, int] | None = None
        self._tried: Counter[str] = Counter()
        self._faults = {"NaN or infinite": _Fault(), "wrong": _Fault()}

    def add(self, run: Run) -> None:
        is_finite, fails = np.isfinite(run.errors), run.errors > self.tolerance
        self.count += len(fails)
        self._tried.update(run.labels)
        self._faults["NaN or infinite"].add(run, ~is_finite)
        self._faults["wrong"].add(run, fails & is_finite)
        self.max_error = max(self.max_error, float(run.errors.max(where=run.errors < UNEQUAL, initial=0)))
        self.max_degrees = max(self.max_degrees, float(run.degrees.max(where=np.isfinite(run.degrees), initial=0)))
        if self.first_failure is None and fails.any():
            self.first_failure = run, int(np.argmax(fails))

    def summary(self) -> str:
        return "; ".join(f"{what} {fault.where(self._tried)}" for what, fault in self._faults.items() if fault.by_label)


def _plain(values: Array) -> Any:
    return decimals(values) if np.asarray(values).dtype.kind == "f" else values.tolist()


def _written(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{name} = {_written(part)}" for name, part in value.items()) + "}"
    return written(value)


def _row_of(args: Sequence[Any], row: int) -> list[Any]:
    return [mapped(arg, lambda values, _: _plain(values[row])) for arg in args]


def written_arguments(names: Sequence[str], args: Sequence[Any], row: int) -> str:
    return ", ".join(f"{name} = {_written(value)}" for name, value in zip(names, _row_of(args, row), strict=True))


def _how_far(tally: Tally, run: Run, row: int, rotation: bool) -> list[str]:
    error = run.errors[row]
    if error >= UNEQUAL:
        return []
    line = f"off by    {error:.3g} here, and up to {tally.max_error:.3g}; the tolerance is {tally.tolerance:g}"
    if not rotation:
        return [line]
    return [line, f"          as a rotation, {run.degrees[row]:.3g} degrees here, and up to {tally.max_degrees:.3g}"]


def report(
    tally: Tally,
    function: Callable[..., Any],
    overload: Overload | None,
    names: Sequence[str],
    reference: Callable[..., Any],
    rotation: bool,
) -> str:
    assert tally.first_failure
    run, row = tally.first_failure
    name = callee = getattr(function, "__name__", "the function")
    if isinstance(function, ShaderFunction) and overload:
        name = f"{overload.function.file}:{overload.function.line}: {name}"
        callee = f"{function.loaded_by}[{overload.key if len(function.overloads) > 1 else callee!r}]"
        if run.error_shape:
            callee = callee.replace("worst_case=True", f"worst_case={run.error_shape!r}")
    lines = [
        tally.summary() + (f", with built-ins {run.error_shape}" if run.error_shape else ""),
        f"input     {written_arguments(names, run.args, row)}",
        f"result    {', '.join(written(_plain(got[row])) for got, _ in run.pairs)}",
        f"expected  {', '.join(written(_plain(np.round(right[row], 14))) for _, right in run.pairs)}",
        *_how_far(tally, run, row, rotation),
        f"reproduce {callee}({', '.join(map(repr, _row_of(run.args, row)))})",
    ]
    return "\n    ".join([f"{name} does not match {references.title_of(reference)}", *lines])
