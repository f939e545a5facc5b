"""Holding one kernel against the reference, a batch at a time."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quatshade.catalog.model import WORD, Array, Function, Kind, Outcome
from quatshade.catalog.sampling import Batch

# Bins of angle, in radians: by decades up to a degree, then evenly. Larger angles join the last.
ANGLE_EDGES = np.radians(np.concatenate([[0], np.geomspace(1e-6, 1, 19), np.linspace(0, 180, 31)[1:]]))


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
    """Numbers for printing: the shortest decimals that give the same float32 back."""
    with np.errstate(all="ignore"):
        stored = np.asarray(values, np.float32)
    return np.array([float(str(entry)) + 0.0 for entry in stored.flat]).reshape(stored.shape).tolist()


def plain(kind: Kind, value: Array, order: str) -> Any:
    return int(value) if kind is WORD else decimals(kind.to_storage(value, order))


def written(value: Any) -> str:
    if isinstance(value, list):
        return f"{'rows ' * isinstance(value[0], list)}({', '.join(map(written, value))})"
    return str(value).removesuffix(".0").replace("nan", "NaN")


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

    def add(self, batch: Batch, outcome: Outcome) -> Array:
        errors = self.function.errors(outcome)
        row = int(np.argmax(errors))
        if self.worst is None or errors[row] > self.max_error:
            self.max_error, self.worst = float(errors[row]), self._example(batch, outcome, row)
        self.count += len(batch)
        if self.with_profile:
            bins = np.searchsorted(ANGLE_EDGES[1:-1], self.function.angle(*batch.args))
            np.maximum.at(self.profile, bins, errors)
        return errors

    def _example(self, batch: Batch, outcome: Outcome, row: int) -> Example:
        params = zip(self.function.params.items(), batch.args, strict=True)
        return Example(
            batch.labels[row],
            {name: plain(kind, arg[row], self.order) for (name, kind), arg in params},
            plain(self.function.result, outcome.got[row], self.order),
            plain(self.function.result, outcome.expected[row], self.order),
        )

    def points(self) -> list[tuple[float, float]]:
        """(degrees, worst error) for each bin that was reached, at the bin's upper edge."""
        pairs = zip(np.degrees(ANGLE_EDGES[1:]), self.profile, strict=True)
        return [(float(degrees), float(error)) for degrees, error in pairs if error >= 0]
