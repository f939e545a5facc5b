"""Measures results with the caller's metric, and sums up the errors: the worst row, and where the failures lie."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from quatshade.catalog import metrics
from quatshade.catalog.model import Array

Kept = TypeVar("Kept")

# These shares of the ordinary inputs choose the wording. They have no bearing on a verdict.
ALMOST_ALL = 0.9
RARE = 0.05
"""A fault on fewer than this belongs to special inputs, and is described by them."""

_ANGLE_EDGES = np.radians(np.concatenate([[0], np.geomspace(1e-6, 1, 19), np.linspace(0, 180, 31)[1:]]))
"""By decades up to a degree, and then evenly. Larger angles join the last bin."""


def measure(metric: Callable[[Array, Array], Array], got: Array, expected: Array) -> Array:
    """Return the error of each row. It is infinite if the result is not finite, or if the metric gives NaN."""
    with np.errstate(all="ignore"):
        errors = metric(got, expected)
    errors = np.where(np.isnan(errors), np.inf, errors)
    if not np.isfinite(got).all():  # asked first, since going row by row is much slower
        errors[~finite_rows(got)] = np.inf
    return errors


def finite_rows(values: Array) -> Array:
    return np.isfinite(metrics.largest(values))


def worst_row(errors: Array, among: Array | None = None) -> int:
    """Return the first row with the largest error, of those that the mask `among` marks."""
    return int(np.argmax(errors if among is None else np.where(among, errors, -np.inf)))


class Tally(Generic[Kept]):
    """Takes in errors batch by batch. It keeps only two rows, so memory does not grow with the number of inputs."""

    def __init__(self, bound: float = math.inf) -> None:
        self.bound = bound
        self.count = 0
        self.max_error = 0.0
        self.worst: Kept | None = None
        self.first_failure: Kept | None = None
        """The first row beyond the bound. It is also the simplest, since the hard cases come first."""

    def add(self, errors: Array, keep: Callable[[int], Kept]) -> None:
        """`keep` is given a row's number, and returns what is to be kept of that row, such as an `Example`."""
        row = worst_row(errors)
        if self.worst is None or errors[row] > self.max_error:
            self.max_error = float(errors[row])
            self.worst = keep(row)
        if self.first_failure is None and errors[row] > self.bound:
            self.first_failure = keep(int(np.argmax(errors > self.bound)))
        self.count += len(errors)


class Profile:
    """Keeps the worst error in each bin of angle, for a report's plot."""

    def __init__(self) -> None:
        self._worst = np.full(len(_ANGLE_EDGES) - 1, -1.0)

    def add(self, errors: Array, radians: Array) -> None:
        np.maximum.at(self._worst, np.searchsorted(_ANGLE_EDGES[1:-1], radians), errors)

    def points(self) -> list[tuple[float, float]]:
        """Return (degrees, worst error) for each bin that was reached, at the bin's upper edge."""
        pairs = zip(np.degrees(_ANGLE_EDGES[1:]), self._worst, strict=True)
        return [(float(degrees), float(error)) for degrees, error in pairs if error >= 0]


class Region:
    """Sums up the inputs on which a function fails. Those labelled `ordinary` show how common the fault is."""

    def __init__(self, ordinary: str) -> None:
        self.ordinary = ordinary
        self.ordinary_count = 0
        self.failures: Counter[str] = Counter()
        """By label, in the order in which they were seen."""
        self.lowest_degrees = math.inf
        self.highest_degrees = 0.0

    def add(self, failing: Array, labels: Array, radians: Array) -> None:
        self.ordinary_count += int(np.count_nonzero(labels == self.ordinary))
        if failing.any():
            self.failures.update(labels[failing])
            degrees = np.degrees(radians[failing])
            self.lowest_degrees = min(self.lowest_degrees, float(degrees.min()))
            self.highest_degrees = max(self.highest_degrees, float(degrees.max()))

    @property
    def share(self) -> float:
        """The share of the ordinary inputs that fail."""
        return self.failures[self.ordinary] / max(self.ordinary_count, 1)

    @property
    def cases(self) -> list[str]:
        """The labels of the hard cases and special families that fail."""
        return [label for label in self.failures if label != self.ordinary]

    def how_often(self) -> str:
        """Complete the phrase "it fails ..."."""
        if self.share > ALMOST_ALL:
            return "on almost every input"
        return f"on {100 * self.share:.2g}% of random inputs"
