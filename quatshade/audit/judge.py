"""Holding an identified function to the catalog's random and hard inputs."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from quatshade.audit import faults
from quatshade.audit.conventions import Hypothesis
from quatshade.audit.identify import deviations
from quatshade.catalog import sampling
from quatshade.catalog.model import Array, Function, Outcome, Precision
from quatshade.gpu import Kernel
from quatshade.validation.trial import Example, Tally

SAMPLES = 20_000


@dataclass(frozen=True)
class Judgement:
    verdict: str
    max_error: float
    bound: float
    max_degrees: float
    fault: str
    """Where it is wrong, or least accurate. Empty if it is correct."""
    example: Example | None
    profile: list[tuple[float, float]]

    @property
    def standing(self) -> int:
        """Lower is better."""
        return ("correct", "approximate", "wrong").index(self.verdict)


@dataclass(frozen=True)
class Standard:
    precision: Precision
    builtins: Mapping[str, float]
    tolerance: float
    """In degrees."""


@lru_cache(maxsize=2)
def _inputs(function: Function, precision: Precision) -> tuple[sampling.Batch, Array]:
    """Kept for a moment: the other order and the replacement are judged on the same inputs."""
    batch = sampling.Batch.joined(list(sampling.batches(function, SAMPLES, 0, precision, extreme=False)))
    return batch, function.reference(*batch.args)


def judge(kernel: Kernel, hypothesis: Hypothesis, standard: Standard) -> Judgement:
    function, precision = hypothesis.function, standard.precision
    batch, expected = _inputs(function, precision)
    got = hypothesis.results(kernel(hypothesis.rows(batch.args)))
    outcome = Outcome(batch.args, got, expected, precision)
    tally = Tally(function, with_profile=True)
    errors = tally.add(batch, outcome)
    # Degrees cost two more roundings of an angle whose half is up to pi.
    bound = function.bound.value(precision, standard.builtins) + hypothesis.degrees * 2 * np.pi * precision.eps
    degrees = np.degrees(deviations(function, outcome))
    wrong = (errors > bound) & (degrees > standard.tolerance)
    verdict, fault, example = "correct", "", None
    if wrong.any():
        verdict = "wrong"
        fault, example = faults.describe(kernel, hypothesis, batch, outcome, wrong)
    elif tally.max_error > bound:
        row = int(np.argmax(np.where(errors > bound, degrees, -1)))
        verdict, fault = "approximate", f"off by up to {degrees[row]:.2g} degrees, {batch.labels[row]}"
        example = faults.example(hypothesis, batch, outcome, row)
    return Judgement(verdict, tally.max_error, bound, float(degrees.max()), fault, example, tally.points())
