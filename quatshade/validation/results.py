"""Defines what `validate` reports."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quatshade.catalog.batching import Batch
from quatshade.catalog.model import Array, Function, Kind, Outcome
from quatshade.catalog.storage import StoredBatch
from quatshade.codegen.library import Recipe
from quatshade.codegen.options import Options
from quatshade.comparing.examples import Example
from quatshade.comparing.tally import worst_row
from quatshade.comparing.worst_case import naming_shape
from quatshade.gpu.context import DeviceInfo
from quatshade.support.records import as_json

_LEAST_DRIFT = 1e-30
"""This stands in for a drift of 0, so that any excess error there is a huge multiple and not a division by 0."""


def example_of(function: Function, order: str, batch: Batch, outcome: Outcome, shape: str, row: int) -> Example:
    """Return one row as a shader of this order stores it. `shape` is that of the worst case, if it ran."""

    def stored(kind: Kind, values: Array) -> Any:
        return int(values[row]) if kind.is_integer else kind.to_storage(values[row], order)

    inputs = {name: stored(kind, arg) for (name, kind), arg in zip(function.params.items(), batch.args, strict=True)}
    result, expected = stored(function.result, outcome.got), stored(function.result, outcome.expected)
    return Example.of(naming_shape(batch.labels[row], shape), inputs, result, expected)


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
        row = worst_row(multiples)
        if self.worst is None or multiples[row] > self.multiple:
            self.multiple = float(multiples[row])
            self.broken = promise.guarantee if broken[row] else ""
            self.worst = example_of(function, self.order, batch.given, outcome, shape, row)
        self.inputs += len(excess)
        self.passed = self.multiple <= self.allowed


@dataclass(frozen=True)
class Result:
    """How one variant fared."""

    name: str
    variant: str
    chosen: bool
    """Whether these options generate this variant."""
    baseline: bool
    """Whether it is, or calls, a baseline, and so has a looser bound of its own."""
    passed: bool
    max_error: float
    bound: float
    scale: str
    inputs: int
    worst: Example | None
    reproduce: str
    recipe: Recipe = field(repr=False, metadata={"json": False})
    source: str = field(repr=False, metadata={"json": False})
    profile: list[tuple[float, float]] = field(repr=False, metadata={"json": False})
    stored: StoredTally | None = None
    """On unit inputs that were rounded for storage; None if it asks for no unit input."""
    exact_inputs_only: bool = False
    """Whether it is known to fail on those. It is then never chosen, and `passed` leaves them out."""


@dataclass(frozen=True)
class Validation:
    """The report of `validate`. It is false if any variant failed."""

    passed: bool
    device: DeviceInfo
    stage: str
    options: Options
    samples: int
    seed: int
    builtin_errors: dict[str, float]
    half_exercised: bool | None
    """Whether the device really computed in 16 bits; None at full precision."""
    functions: list[Result]
    worst_case: bool = False
    not_validated: list[str] = field(default_factory=list)
    """Why each function of a library that has no reference was left out."""

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        return as_json(self)
