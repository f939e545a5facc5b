"""Runs a function on a few random inputs under each reading, and measures how well each explains it.

Where none does, a known mistake may, or the function may be right in all but a component or two.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from quatshade.catalog import batching, metrics
from quatshade.catalog.maths.algebra import dot, unit
from quatshade.catalog.model import AXIS_ANGLE, FULL, QUAT, Array, Function, KnownMistake, Outcome, Precision
from quatshade.checking import differences, verdicts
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

_MIN_MATRIX_ENTRIES = 5
"""If this many of nine entries are a rotation matrix's, but for their signs, the matrix is meant as one."""
_MIN_TELLING = 2
"""How many components must agree that are neither constants nor copies of an input."""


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
        return self.match_fraction >= self.reading.function.recognition.min_match_fraction

    @property
    def is_certain(self) -> bool:
        return self.match_fraction >= verdicts.CERTAIN_FRACTION


@cache
def probe_inputs(function: Function, precision: Precision, count: int = PROBE_ROWS) -> tuple[batching.Batch, Array]:
    """Return seeded random inputs for an operation, and the right answers to them."""
    batch = batching.draw(function, function.families[0], count, np.random.default_rng(0), precision)
    return batch, function.reference(*batch.args)


def probe_rows(readings: Sequence[Reading], precision: Precision, count: int = PROBE_ROWS) -> Array:
    """Return the probe inputs of one reading after another, as the user's function takes them."""
    rows = []
    for reading in readings:
        batch, _ = probe_inputs(reading.function, precision, count)
        rows.append(reading.input_rows(batch.args))
    return np.concatenate(rows)


def fit_all(kernel: Kernel, readings: Sequence[Reading], precision: Precision) -> list[Fit]:
    """Try every reading in a single run of the shader, and return the fits with the best first."""
    return _fit_results(kernel(probe_rows(readings, precision)), readings, precision)


def _fit_results(rows: Array, readings: Sequence[Reading], precision: Precision) -> list[Fit]:
    answers = np.split(rows, len(readings))
    fits = [_fit(reading, answer, precision) for reading, answer in zip(readings, answers, strict=True)]
    return sorted(fits, key=_rank)


def _fit(reading: Reading, answer_rows: Array, precision: Precision) -> Fit:
    batch, expected = probe_inputs(reading.function, precision)
    outcome = Outcome(batch.args, reading.results(answer_rows, expected), expected, precision)
    deviations = differences.deviations(reading.function, outcome)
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


def find_fit_as_unorm(kernel: Kernel, readings: Sequence[Reading], precision: Precision) -> Fit | None:
    """Return a reading that is certain if each component of each quaternion is given from 0 to 1, as in a colour."""
    readings = [each for each in readings if QUAT in each.function.params.values() and not each.inverse]
    if not readings:
        return None
    rows = []
    for reading in readings:
        batch, _ = probe_inputs(reading.function, precision)
        pairs = zip(reading.function.params.values(), batch.args, strict=True)
        rows.append(reading.input_rows([(arg + 1) / 2 if kind is QUAT else arg for kind, arg in pairs]))
    best = _fit_results(kernel(np.concatenate(rows)), readings, precision)[0]
    return best if best.is_certain else None


def find_broken_rotation(fits: Sequence[Fit]) -> Fit | None:
    """Return a reading with most of whose matrix a function agrees, if what it gives is no rotation, even scaled."""
    best, most_agreeing = None, 0
    for fit in sorted(fits, key=lambda fit: fit.reading.oddness):
        function = fit.reading.function
        if function.result.name != "matrix" or function.recognition.symmetric_result:
            continue
        got, expected = fit.outcome.got[:, :3, :3], fit.outcome.expected[:, :3, :3]
        if _has_square_axes(got) or _has_square_axes(got.swapaxes(1, 2)):
            continue
        got, expected = got.reshape(-1, 9), expected.reshape(-1, 9)
        agreeing = _agrees(got, expected)
        if np.sum(agreeing | _agrees(-got, expected)) >= _MIN_MATRIX_ENTRIES and agreeing.sum() > most_agreeing:
            best, most_agreeing = fit, agreeing.sum()
    return best


def _has_square_axes(matrices: Array) -> bool:
    """Say whether the rows of most of these matrices are at right angles to each other."""
    with np.errstate(all="ignore"):
        axes = unit(matrices)
        cosines = metrics.largest(dot(axes, np.roll(axes, 1, axis=1)))
    return bool(np.median(cosines) <= verdicts.MISTAKE_TOLERANCE)


def find_known_mistake(fits: Sequence[Fit]) -> tuple[Fit, KnownMistake] | None:
    """Find the plainest reading under which one of the catalog's known mistakes gives the function's results."""
    for fit in sorted(fits, key=lambda fit: fit.reading.oddness):
        function, outcome = fit.reading.function, fit.outcome
        for mistake, mistaken_answers in _visible_mistakes(function, outcome.precision):
            if gives_answers(function, outcome.got, mistaken_answers):
                return fit, mistake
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


@dataclass(frozen=True)
class OddComponents:
    """These are the few components in which a function differs from a reading."""

    fit: Fit
    description: str
    may_be_meant: bool
    """Whether people do this on purpose, as when they flip an axis or set a component to a constant."""


def find_odd_components(fits: Sequence[Fit]) -> OddComponents | None:
    """Return the plainest reading that explains all but a few components of the results, if there is one."""
    for fit in sorted(fits, key=lambda fit: fit.reading.oddness):
        function, outcome = fit.reading.function, fit.outcome
        if not _telling_components(function).any():
            continue
        for results in (outcome.got, differences.with_signs_aligned(function, outcome).got):
            got = results.reshape(len(results), -1)
            if mostly_agrees(function, got, outcome.expected):
                return _describe(fit, got, outcome.expected.reshape(got.shape))
    return None


def mostly_agrees(function: Function, got: Array, expected: Array) -> Array:
    """Say whether results differ from an operation's in just a few components.

    The last two axes of `got` are the input and the component. There is one answer for each entry of any others.
    """
    agrees = _agrees(got, expected.reshape(got.shape[-2:]))
    odd_count = (~agrees).sum(axis=-1)
    most_allowed = 2 if function.result.name == "matrix" else 1  # a matrix has each product in two entries
    telling_count = (agrees & _telling_components(function)).sum(axis=-1)
    return (odd_count > 0) & (odd_count <= most_allowed) & (telling_count >= _MIN_TELLING)


def _agrees(got: Array, expected: Array) -> Array:
    """Mark the components that are as expected on nearly every input."""
    tolerance = verdicts.MISTAKE_TOLERANCE * np.abs(expected).max(axis=-1, keepdims=True)
    with np.errstate(all="ignore"):
        return (np.abs(got - expected) <= tolerance).mean(axis=-2) >= verdicts.CERTAIN_FRACTION


@cache
def _telling_components(function: Function) -> Array:
    """Mark the components of a result that unrelated code would not get right."""
    if function.recognition.applies_to_any_vector or function.result is AXIS_ANGLE:  # an axis is any unit vector
        return np.zeros(function.result.width, bool)
    batch, expected = probe_inputs(function, FULL)
    sizes = np.abs(expected).reshape(len(batch), -1)
    input_sizes = np.abs(np.hstack([arg.reshape(len(batch), -1) for arg in batch.args]))
    is_copy = np.isclose(sizes[:, :, None], input_sizes[:, None, :]).all(axis=0).any(axis=1)
    return ~is_copy & ~_is_constant(sizes)


def _is_constant(values: Array) -> Array:
    return np.isclose(values, values[0]).all(axis=0)


def _describe(fit: Fit, got: Array, expected: Array) -> OddComponents:
    kind = fit.reading.function.result
    is_odd = ~_agrees(got, expected)
    is_deliberate = _agrees(-got, expected) | _is_constant(got) | _is_constant(expected)
    # A vector is often rotated and then changed along one axis, so there a difference proves nothing.
    may_be_meant = kind.width <= 3 or bool(is_deliberate[is_odd].all())
    as_stored = fit.reading.to_user(kind, is_odd.reshape(kind.shape).astype(float))
    places = [_place_in_words(place) for place in np.argwhere(as_stored != 0)]
    return OddComponents(fit, " and ".join(places), may_be_meant)


def _place_in_words(place: Array) -> str:
    if len(place) == 1:
        return f"component {'xyzw'[place[0]]}"
    return f"the entry in row {place[0]}, column {place[1]}"
