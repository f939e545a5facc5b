"""Lets a function's code choose its inputs: each of its constants is tried as a threshold on each measure of them.

An input is ordinary if each of its sizes is within the range of the operation's own samples. The ordinary ones join
the full test. The others, with a sweep of far sizes, can only lead to a warning.

A shortcut may also test several components at once, as `s == vec3(1)` and `a.xyz == b.xyz` do. No one threshold meets
that, so the full test gets round inputs too: those whose components are zero, equal or opposite in each pattern.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from quatshade.catalog import batching, metrics
from quatshade.catalog.batching import Batch
from quatshade.catalog.maths.algebra import length, unit
from quatshade.catalog.model import Array, Precision
from quatshade.checking.judging.measures import InputSpace, Measure, Role, Values
from quatshade.checking.recognising.readings import ANGLE_KINDS, Reading

AT_THRESHOLD = "near a threshold in its code"
ROUND = "where components are zero, equal or opposite"
CHOSEN_LABELS = (AT_THRESHOLD, ROUND)
"""The labels of the inputs that are made here."""

_SIDE = 1e-3
"""How far to step to each side of a threshold, as a share of its distance from 0, or from 1 if that is nearer."""
_MAX_VALUES = 4000
"""How many thresholds are tried on all measures together. Only code with a table of numbers has more."""
_MIXED_PATTERNS = 300
"""How many inputs have a pattern of their own in each part."""
_REACH = 0.6
"""Sizes go to this share of the decades that a precision allows: from 1e-9 to 1e9 in 32 bits."""
_STEPS_IN_DECADE = (1, 1.5, 2, 3, 5, 7)
_FAR_REPEATS = 3
_MAX_RADIANS = 1e4
_COARSEST_ANGLE = 0.1
"""In radians. No angle is tried that is so large that its rounding exceeds this."""


@dataclass(frozen=True)
class Size:
    """A size is a length, or the magnitude of a number, with the range that is ordinary for it."""

    title: str
    part: int
    read: Callable[[Values], Array]
    """It gives a column for each number that has this size."""
    low: float
    high: float
    may_be_zero: bool

    def beyond(self, values: Values) -> Iterator[tuple[Array, Array]]:
        """Yield each row's smallest size with a mask of those that are too small, and then the same for the largest."""
        sizes = self.read(values)
        smallest = metrics.worst(*np.where((sizes == 0) & self.may_be_zero, -self.low, -sizes).T)
        largest = metrics.largest(sizes)
        yield -smallest, -smallest < self.low
        yield largest, largest > self.high


class ChosenInputs:
    """The inputs that some constants choose for one reading: `ordinary` and `far`."""

    def __init__(self, reading: Reading, batch: Batch, precision: Precision, constants: Sequence[float]) -> None:
        """`batch` has the operation's hard cases, and then its samples."""
        self._function = function = reading.function
        self._precision = precision
        self._rng = np.random.default_rng(0)
        self._farthest = 10 ** (_REACH * precision.decades)
        self.constants = constants

        cases, samples = batch.take(slice(len(function.cases))), batch.take(slice(len(function.cases), None))
        self._plain_count = int(np.sum(samples.labels == function.families[0].label))
        self._largest_angle = function.angle(*batch.args).max()
        with np.errstate(all="ignore"):
            self.space = InputSpace(reading, samples.args, cases.args)
            self.sizes = list(self._sizes())
            self.ordinary, self.far = self._choose()

    def _sizes(self) -> Iterator[Size]:
        for index, part in enumerate(self.space.parts):
            if part.role is Role.VECTOR:
                title = f"the length of {part.title}"
            elif part.role is Role.NUMBERS:
                title = f"the size of {'a component of ' if part.width > 1 else ''}{part.title}"
            else:
                continue

            def read(values: Values, index: int = index, is_vector: bool = part.role is Role.VECTOR) -> Array:
                return length(values[index])[:, None] if is_vector else np.abs(values[index])

            seen = read(self.space.samples)
            may_be_zero = bool((read(self.space.cases) == 0).any())
            yield Size(title, index, read, seen[seen > 0].min(), seen.max(), may_be_zero)

    def _choose(self) -> tuple[Batch, Batch]:
        """Try each threshold on plain samples and on the simplest case, and then on inputs that are special already."""
        space = self.space
        thresholds = self._thresholds()
        with_sides = [self._with_sides(measure, values) for measure, values in thresholds]
        sweeps = [(measure, self._far_values(measure)) for measure in space.measures if measure.is_size]
        plain = _take(space.samples, slice(self._plain_count))
        simple = self._written(_take(space.cases, slice(1)), thresholds)
        single = _stacked([simple, self._written(plain, [*with_sides, *sweeps])])
        is_ordinary, is_far = self._sort(single)

        # A shortcut may have two conditions, so half of these start from another threshold.
        ordinary = _take(single, is_ordinary)
        special = self._drawn(space.samples, is_ordinary.sum() + 1)
        double = self._written(_stacked([ordinary, special]), with_sides)
        ordinary = _stacked([ordinary, _take(double, self._sort(double)[0])])

        round_inputs = _stacked(list(self._round_inputs(plain)))
        round_batch = self._batch(_take(round_inputs, self._sort(round_inputs)[0]), ROUND)
        return Batch.joined([self._batch(ordinary), round_batch]), self._batch(_take(single, is_far))

    def _round_inputs(self, plain: Values) -> Iterator[Values]:
        """Give each pattern of -1, 0 and 1 to each part, and to each two of one width. The other parts stay random."""
        parts = self.space.parts
        vectors = [index for index, part in enumerate(parts) if part.width > 1 and part.role is not Role.FIXED]
        patterns = {index: round_patterns(parts[index].width) for index in vectors}
        for index, pattern in patterns.items():
            numbers = self._drawn(plain, len(pattern))[index]
            diagonal = np.outer(self.constants, np.ones(parts[index].width))
            for wanted in (pattern, pattern * numbers[:, :1], pattern * numbers, diagonal):
                yield self._with_parts(plain, {index: wanted})
        for first, second in combinations(patterns, 2):
            if parts[first].width == parts[second].width:
                pattern = patterns[first]
                drawn = self._drawn(plain, len(pattern))
                yield self._with_parts(plain, {first: drawn[first], second: pattern * drawn[first]})
                yield self._with_parts(plain, {first: pattern * drawn[first], second: pattern * drawn[second]})
        mixed = {index: self._rng.choice(pattern, _MIXED_PATTERNS) for index, pattern in patterns.items()}
        yield self._with_parts(plain, mixed)

    def _with_parts(self, plain: Values, wanted: dict[int, Array]) -> Values:
        """Put these numbers in random inputs, each with the length, the sum and the signs that its part must have."""
        values = self._drawn(plain, len(next(iter(wanted.values()))))
        for index, numbers in wanted.items():
            part = self.space.parts[index]
            values[index] = (numbers if part.is_signed else np.abs(numbers)) + 0.0  # no negative zero
            if part.role is Role.UNIT:
                values[index] = unit(values[index])
            elif part.role is Role.FRACTIONS:
                values[index] /= values[index].sum(axis=1, keepdims=True)
        self.space.keep_right_angles(values)
        return _take(values, np.isfinite(np.hstack(values)).all(axis=1))

    def _drawn(self, starts: Values, count: int) -> Values:
        return _take(starts, self._rng.integers(len(starts[0]), size=count))

    def _thresholds(self) -> list[tuple[Measure, Array]]:
        found = [(measure, measure.thresholds(self.constants)) for measure in self.space.measures]
        share = _MAX_VALUES / sum(len(values) for _, values in found)
        return [(measure, values[self._rng.random(len(values)) < share]) for measure, values in found]

    def _with_sides(self, measure: Measure, thresholds: Array) -> tuple[Measure, Array]:
        distance = np.minimum(np.abs(thresholds), np.abs(1 - np.abs(thresholds)))
        step = np.maximum(_SIDE * distance, 2 * self._precision.eps * np.abs(thresholds))
        step[thresholds == 0] = self._precision.eps
        # A clamp does no harm just beyond its threshold, so sizes are also tried a little further off.
        steps = (0, 0, -1, 1, -20, 20) if measure.is_size else (0, 0, -1, 1)
        values = np.concatenate([thresholds + count * step for count in steps])
        return measure, values[(values >= measure.low) & (values <= measure.high)]

    def _far_values(self, measure: Measure) -> Array:
        decades = round(np.log10(self._farthest))
        sizes = np.outer(10.0 ** np.arange(-decades, decades), _STEPS_IN_DECADE).ravel()
        return np.concatenate([sizes, -sizes]) if measure.low < 0 else np.tile(sizes, _FAR_REPEATS)

    def _written(self, starts: Values, settings: Sequence[tuple[Measure, Array]]) -> Values:
        """Make one input for each value of each measure, from a random one of `starts`."""
        made = []
        for measure, wanted in settings:
            values = self._drawn(starts, len(wanted))
            measure.write(values, wanted)
            made.append(values)
        values = _stacked(made)
        self.space.keep_right_angles(values)
        return values

    def _sort(self, values: Values) -> tuple[Array, Array]:
        """Mark the rows that are ordinary, and those that are far. The rest are not inputs of the operation."""
        is_valid = self.space.admits(values)
        is_far = np.zeros(len(is_valid), bool)
        for size in self.sizes:
            (smallest, is_small), (largest, is_large) = size.beyond(values)
            is_far |= is_small | is_large
            is_valid &= ~(is_small & (smallest < 1 / self._farthest)) & ~(is_large & (largest > self._farthest))
        args = self.space.join(values)
        angles = self._function.angle(*args)
        is_far |= angles > max(self._largest_angle, np.pi) + _SIDE
        most_radians = min(_MAX_RADIANS, _COARSEST_ANGLE / self._precision.eps)
        is_valid &= angles < most_radians
        for kind, arg in zip(self._function.params.values(), args, strict=True):
            is_valid &= metrics.largest(arg) < (most_radians if kind in ANGLE_KINDS else np.inf)
        return is_valid & ~is_far, is_valid & is_far

    def _batch(self, values: Values, label: str = AT_THRESHOLD) -> Batch:
        args = [self._precision.round(arg) for arg in self.space.join(values)]
        batch = Batch(args, np.array([label], dtype=object).repeat(len(args[0])))
        if self._function.has_one_answer:
            batch = batch.take(self._function.has_one_answer(batch.args, self._precision))
        if self._function.recognition.applies_at:
            batch = batch.take(self._function.recognition.applies_at(*batch.args))
        return batch


def round_patterns(width: int) -> Array:
    """Return every row of 0, 1 and -1, with the row of zeros first."""
    return np.array(list(product((0.0, 1.0, -1.0), repeat=width)))


def _take(values: Values, rows: Array | slice) -> Values:
    return [numbers[rows] for numbers in values]


def _stacked(blocks: Sequence[Values]) -> Values:
    return batching.joined_arguments(blocks)
