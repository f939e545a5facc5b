"""Runs a function on a few random inputs under each reading, and measures how well each explains it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from quatshade.catalog import batching, metrics
from quatshade.catalog.model import FULL, Array, Function, KnownMistake, Outcome, Precision
from quatshade.checking import comparing, verdicts
from quatshade.checking.recognising.readings import Reading
from quatshade.gpu import Kernel

PROBE_ROWS = 96
"""How many inputs each reading is tried on."""

# These weights order the fits. The verdict rests on the first, and `Reading.oddness` is what they weigh.
_MATCH_FRACTION_PER_ODDNESS = 0.03
"""Among fits that match, an odder one must match on about three more of the inputs for each unit of oddness."""
_DEVIATION_GROWTH_PER_ODDNESS = 0.5
"""Among fits that do not match, each unit of oddness makes the deviation count half as much again."""
_TIE_BREAK_PER_ODDNESS = 1e-3
"""In radians. It decides between fits whose deviations are both close to zero."""
_MAX_COUNTED_DEVIATION = 10
"""In radians. Larger deviations, infinite ones included, count alike, so that oddness still decides among them."""


@dataclass(frozen=True)
class Fit:
    """A fit says how well one reading explains a function's results."""

    reading: Reading
    match_fraction: float
    """The fraction of the inputs on which the result is within `verdicts.MATCH_RADIANS` of the operation's."""
    median_deviation: float
    """In radians."""
    outcome: Outcome

    @property
    def matches(self) -> bool:
        return verdicts.is_match(self.match_fraction, self.reading.function)

    @property
    def is_certain(self) -> bool:
        return self.match_fraction >= verdicts.CERTAIN_FRACTION


class MistakeFound(NamedTuple):
    """This is a known mistake that explains a function, with the reading under which it does."""

    fit: Fit
    mistake: KnownMistake


@cache
def probe_inputs(function: Function, precision: Precision, count: int = PROBE_ROWS) -> tuple[batching.Batch, Array]:
    """Return seeded random inputs for an operation, and the right answers to them."""
    batch = batching.draw(function, function.families[0], count, np.random.default_rng(0), precision)
    return batch, function.reference(*batch.args)


def fit_all(kernel: Kernel, readings: Sequence[Reading], precision: Precision) -> list[Fit]:
    """Try every reading in a single run of the shader, and return the fits with the best first."""
    rows = []
    for reading in readings:
        batch, _ = probe_inputs(reading.function, precision)
        rows.append(reading.input_rows(batch.args))
    answers = np.split(kernel(np.concatenate(rows)), len(readings))
    fits = [_fit(reading, answer, precision) for reading, answer in zip(readings, answers, strict=True)]
    return sorted(fits, key=_rank)


def _fit(reading: Reading, answer_rows: Array, precision: Precision) -> Fit:
    batch, expected = probe_inputs(reading.function, precision)
    outcome = Outcome(batch.args, reading.results(answer_rows, expected), expected, precision)
    deviations = comparing.deviations(reading.function, outcome)
    return Fit(
        reading,
        match_fraction=float(np.mean(deviations <= verdicts.MATCH_RADIANS)),
        median_deviation=float(np.sort(deviations)[PROBE_ROWS // 2]),
        outcome=outcome,
    )


def _rank(fit: Fit) -> tuple[int, float]:
    """Give a sort key that puts matches first, by how often they match, and the rest by how near they come."""
    oddness = fit.reading.oddness
    if fit.matches:
        return 0, _MATCH_FRACTION_PER_ODDNESS * oddness - fit.match_fraction
    deviation = min(fit.median_deviation, _MAX_COUNTED_DEVIATION)
    return 1, deviation * (1 + _DEVIATION_GROWTH_PER_ODDNESS * oddness) + _TIE_BREAK_PER_ODDNESS * oddness


def find_known_mistake(fits: Sequence[Fit]) -> MistakeFound | None:
    """Find the plainest reading under which one of the catalog's known mistakes gives the function's results."""
    for fit in sorted(fits, key=lambda fit: fit.reading.oddness):
        function, outcome = fit.reading.function, fit.outcome
        for mistake, mistaken_answers in _visible_mistakes(function, outcome.precision):
            if gives_answers(function, outcome.got, mistaken_answers):
                return MistakeFound(fit, mistake)
    return None


def gives_answers(function: Function, got: Array, answers: Array, fraction: float = 0.0) -> bool:
    """Say whether the results are these answers on nearly all of the inputs, or on the fraction given."""
    distance = metrics.rotation if function.result.holds_quaternions else metrics.absolute
    with np.errstate(all="ignore"):
        distances = distance(Outcome([], got, answers, FULL))
    agrees = distances <= verdicts.MISTAKE_TOLERANCE * metrics.largest(answers)
    return bool(np.mean(agrees) >= (fraction or verdicts.CERTAIN_FRACTION))


@cache
def _visible_mistakes(function: Function, precision: Precision) -> list[tuple[KnownMistake, Array]]:
    """Return the known mistakes that change the answers to the probe inputs, each with the answers that it gives."""
    batch, expected = probe_inputs(function, precision)
    visible = []
    for mistake in function.recognition.known_mistakes:
        answers = mistake.answer(function.reference, *batch.args)
        if np.median(metrics.largest(answers - expected)) > verdicts.MATCH_RADIANS:
            visible.append((mistake, answers))
    return visible
