"""Keeps the worst error of one kernel, and the input that gave it, as batches of results come in."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quatshade.catalog.batching import Batch
from quatshade.catalog.model import Array, Function, Kind, Outcome
from quatshade.catalog.storage import StoredBatch

# Bins of angle, in radians: by decades up to a degree, then evenly. Larger angles join the last.
ANGLE_EDGES = np.radians(np.concatenate([[0], np.geomspace(1e-6, 1, 19), np.linspace(0, 180, 31)[1:]]))
_LEAST_DRIFT = 1e-30
"""This stands in for a drift of 0, so that any excess error there is a huge multiple and not a division by 0."""


@dataclass(frozen=True)
class Example:
    """One input with its result and the right answer, as the shader stores them."""

    label: str
    inputs: dict[str, Any]
    result: Any
    expected: Any

    def lines(self) -> list[str]:
        inputs = ", ".join(f"{name} = {written(value)}" for name, value in self.inputs.items())
        return [f"input     {inputs}", f"result    {written(self.result)}", f"expected  {written(self.expected)}"]


def decimals(values: Array) -> Any:
    """Return numbers for printing: the shortest decimals that give the same float32 back."""
    with np.errstate(all="ignore"):
        stored = np.asarray(values, np.float32)
    return np.array([float(str(entry)) + 0.0 for entry in stored.flat]).reshape(stored.shape).tolist()


def plain(kind: Kind, value: Array, order: str) -> Any:
    """Return one value as plain numbers, in the order in which the shader stores it."""
    return int(value) if kind.is_integer else decimals(kind.to_storage(value, order))


def written(value: Any) -> str:
    """Write a number, a vector or a matrix for a report."""
    if isinstance(value, list):
        text = f"({', '.join(map(written, value))})"
        return f"rows {text}" if isinstance(value[0], list) else text
    return str(value).removesuffix(".0").replace("nan", "NaN")


def _example(function: Function, order: str, batch: Batch, outcome: Outcome, row: int, shape: str) -> Example:
    label = batch.labels[row]
    if shape:
        label += f", with built-ins {shape}"
    params = zip(function.params.items(), batch.args, strict=True)
    return Example(
        label=label,
        inputs={name: plain(kind, arg[row], order) for (name, kind), arg in params},
        result=plain(function.result, outcome.got[row], order),
        expected=plain(function.result, outcome.expected[row], order),
    )


@dataclass
class Tally:
    """The worst error so far, overall and in each bin of angle."""

    function: Function
    order: str = "xyzw"
    with_profile: bool = False
    count: int = 0
    max_error: float = 0.0
    worst: Example | None = None
    profile: Array = field(default_factory=lambda: np.full(len(ANGLE_EDGES) - 1, -1.0))
    """The worst error in each bin, or -1 where no input fell."""

    def add(self, batch: Batch, outcome: Outcome, shape: str = "") -> Array:
        """Take in a batch of results, and return their errors. `shape` is that of the worst case, if it ran."""
        errors = self.function.errors(outcome)
        row = int(np.argmax(errors))
        if self.worst is None or errors[row] > self.max_error:
            self.max_error = float(errors[row])
            self.worst = _example(self.function, self.order, batch, outcome, row, shape)
        self.count += len(batch)
        if self.with_profile:
            self.plot(batch, errors)
        return errors

    def plot(self, batch: Batch, errors: Array) -> None:
        """Raise the worst error of each bin of angle."""
        bins = np.searchsorted(ANGLE_EDGES[1:-1], self.function.angle(*batch.args))
        np.maximum.at(self.profile, bins, errors)

    def points(self) -> list[tuple[float, float]]:
        """Return (degrees, worst error) for each bin that was reached, at the bin's upper edge."""
        pairs = zip(np.degrees(ANGLE_EDGES[1:]), self.profile, strict=True)
        return [(float(degrees), float(error)) for degrees, error in pairs if error >= 0]


@dataclass
class StoredTally:
    """How a kernel fares on inputs that were rounded for storage."""

    function: Function = field(repr=False, metadata={"json": False})
    order: str = field(metadata={"json": False})
    bound: float = field(metadata={"json": False})
    allowed: float
    """The multiple of the inputs' drift that the function promises."""
    multiple: float = 0.0
    """The largest seen. Infinite if a result was not finite, or broke what callers rely on."""
    broken: str = ""
    """What that was."""
    inputs: int = 0
    passed: bool = True
    worst: Example | None = None

    def add(self, batch: StoredBatch, outcome: Outcome, shape: str = "") -> None:
        function, promise = self.function, self.function.stored
        assert promise
        excess = np.maximum(function.errors(outcome, promise.error) - self.bound, 0)
        multiples = excess / np.maximum(batch.drift, _LEAST_DRIFT)
        broken = np.zeros(len(excess), bool)
        if promise.guarantee_error:
            broken = np.isfinite(excess) & (function.errors(outcome, promise.guarantee_error) > self.bound)
        multiples[broken] = np.inf
        row = int(np.argmax(multiples))
        if self.worst is None or multiples[row] > self.multiple:
            self.multiple = float(multiples[row])
            self.broken = promise.guarantee if broken[row] else ""
            self.worst = _example(function, self.order, batch.given, outcome, row, shape)
        self.inputs += len(excess)
        self.passed = self.multiple <= self.allowed
