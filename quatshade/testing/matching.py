"""Runs a function and its reference on the same arguments, and raises an AssertionError if they differ."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from quatshade.catalog.batching import Batch
from quatshade.catalog.inputs import RANDOM
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import FULL, HALF, Array
from quatshade.comparing import references
from quatshade.comparing.examples import REFERENCE_DECIMALS, Example, assignments, plain
from quatshade.comparing.jumps import allowing_for_jumps
from quatshade.comparing.references import FaultyReference
from quatshade.comparing.tally import ALMOST_ALL, RARE, Region, Tally
from quatshade.comparing.worst_case import naming_shape
from quatshade.errors import InputError, require_count
from quatshade.inputs.model import Input
from quatshade.shaders.loading.functions import ShaderFunction, as_value
from quatshade.shaders.loading.overloads import Overload, best_fit
from quatshade.testing import signs
from quatshade.testing.arguments import GIVEN, Arguments, mapped

DEFAULT_SAMPLES = 20_000

_UNEQUAL = np.finfo(np.float64).max
"""The error of an integer or a bool that differs. No tolerance allows it. Infinity is kept to stand for a NaN."""
_CASES_NAMED = 3


@dataclass(frozen=True)
class Match:
    """What `assert_matches` returns when the function matches."""

    inputs: int
    max_error: float
    max_degrees: float | None
    """With `rotation=True`: the largest angle between a result and the expected rotation."""
    excused: int = 0
    """How many rows passed only because the reference jumps within rounding of them."""


def assert_matches(
    function: Callable[..., Any],
    reference: Callable[..., Any],
    *inputs: Any,
    tolerance: float = 1e-5,
    rotation: bool = False,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
) -> Match:
    """Fail unless a loaded shader function agrees with a NumPy reference, on hard cases and on seeded samples.

        assert_matches(shader.quat_pow, numpy_pow, inputs.unit_quaternions(), inputs.floats(0, 2), rotation=True)

    Give one input for each parameter: one of `quatshade.inputs`, a plain array, or a dict of those for a struct. Both
    sides get the same rounded values, the reference as float64 batches. Each number of a result must be within
    `tolerance` of the expected one, times the largest expected number if that is above 1. A NaN never passes.
    Where the shader's rounding could cross a jump in the reference's answer, either side is right, and `excused`
    counts those rows.
    `rotation` counts q and -q as equal, and reports degrees. The halves of a dual quaternion share one sign.
    A mistake in the reference raises InputError.
    """
    __tracebackhide__ = True  # pytest then shows the caller's line, not this function
    tolerance = references.require_tolerance(tolerance, "the tolerance")
    require_count("the sample count", samples)
    require_count("the seed", seed)
    if rotation not in (True, False):
        raise InputError(f"rotation must be True or False; got {rotation!r}")
    if not callable(function) or not callable(reference):
        raise InputError("give a function of a loaded shader, such as shader.rotate, and then a Python function")
    trial = _Trial(function, reference, inputs, tolerance, rotation)
    for batch in trial.arguments.batches(samples, seed):
        trial.run(batch)
    if trial.tally.first_failure:
        raise AssertionError(trial.report(trial.tally.first_failure))
    count = trial.tally.count // len(trial.error_shapes)
    return Match(count, trial.tally.max_error, trial.max_degrees if rotation else None, trial.excused)


class _MeasuredRow(NamedTuple):
    example: Example
    error: float
    degrees: float
    error_shape: str


class _Trial:
    """Holds one overload of a loaded function, or any other callable, to its reference."""

    def __init__(
        self,
        function: Callable[..., Any],
        reference: Callable[..., Any],
        given: Sequence[Any],
        tolerance: float,
        rotation: bool,
    ) -> None:
        self.function, self.reference, self.rotation = function, reference, rotation
        self.title = references.title_of(reference)
        self.overload: Overload | None = None
        self.error_shapes = [""]
        names = [chr(ord("a") + index) for index in range(len(given))]
        precision = FULL
        if isinstance(function, ShaderFunction):
            examples = [mapped(each, _one_example) for each in given]
            self.overload = best_fit(function.overloads, examples, {}).overload
            self.error_shapes = function.kernels.error_shapes
            names = [slot.name for slot in self.overload.slots_for(len(given))]
            precision = HALF if self.overload.function.excerpt.uses_half else FULL
        self.arguments = Arguments(given, names, self.overload, precision)

        self.tally: Tally[_MeasuredRow] = Tally(tolerance)
        ordinary = RANDOM if self.arguments.samplers else GIVEN
        self.not_finite, self.wrong = Region(ordinary), Region(ordinary)
        self.max_finite_error, self.max_degrees = 0.0, 0.0
        self.excused = 0

    def run(self, batch: Batch) -> None:
        args = self.arguments.of(batch)
        answer = references.call(self.reference, args)
        is_excused = np.zeros(len(batch), bool)
        for shape in self.error_shapes:
            if isinstance(self.function, ShaderFunction) and self.overload:
                results = as_value(self.overload, self.function.run(self.overload.fit(args, {}), shape))
            else:
                results = self.function(*args)
            is_excused |= self._compare(batch, args, results, answer, shape)
        self.excused += int(is_excused.sum())

    def _compare(self, batch: Batch, args: Sequence[Any], results: Any, answer: Any, error_shape: str) -> Array:
        """Add a batch's errors to the tally, and mark the rows that a jump excused."""

        def inputs_at(row: int) -> dict[str, Any]:
            named = dict(zip(self.arguments.names, args, strict=True))
            return plain(mapped(named, lambda values, _: values[row]))

        def answers_for(nudged: Sequence[Any]) -> list[Array]:
            pairs = _side_by_side(results, references.call(self.reference, nudged), self.title)
            return by_sign.regroup([np.asarray(part, np.float64) for _, part in pairs])

        def keep(row: int) -> _MeasuredRow:
            result = tuple(part[row] for part in got)
            right = tuple(_as_shown(answer[row], part.dtype) for answer, part in zip(expected, got, strict=True))
            example = Example(batch.labels[row], inputs_at(row), plain(result), plain(right))
            return _MeasuredRow(example, errors[row], degrees[row], error_shape)

        got, expected = [], []
        for part, right in _side_by_side(results, answer, self.title):
            got.append(part)
            expected.append(references.checked(right, part.shape, self.title, lambda row: assignments(inputs_at(row))))
        tolerance, eps = self.tally.bound, self.arguments.precision.eps
        by_sign = signs.groups_in(got, expected) if self.rotation else signs.SignGroups()
        sides = by_sign.regroup(got), by_sign.regroup(expected)
        degrees = _degrees_apart(*sides) if self.rotation else np.zeros(len(batch))
        literal = np.max(list(map(self._errors, *sides)), axis=0)
        exact = self.arguments.given_exactly
        errors = allowing_for_jumps(self._errors, answers_for, args, *sides, literal, tolerance, eps, exact)
        degrees = np.where(errors < literal, 0, degrees)

        self.tally.add(errors, keep)
        angles, is_finite = self.arguments.angles(batch), np.isfinite(errors)
        self.not_finite.add(~is_finite, batch.labels, angles)
        self.wrong.add(is_finite & (errors > tolerance), batch.labels, angles)
        self.max_finite_error = max(self.max_finite_error, float(errors.max(where=errors < _UNEQUAL, initial=0)))
        self.max_degrees = max(self.max_degrees, float(degrees.max(where=np.isfinite(degrees), initial=0)))
        return errors < literal

    def _errors(self, got: Array, expected: Array) -> Array:
        errors = references.errors(got.astype(np.float64), expected, either_sign=self.rotation and _is_rotation(got))
        return errors if got.dtype.kind == "f" else np.where(errors > 0, _UNEQUAL, 0)

    def report(self, failure: _MeasuredRow) -> str:
        name = callee = getattr(self.function, "__name__", "the function")
        if isinstance(self.function, ShaderFunction) and self.overload:
            key = self.overload.key if len(self.function.overloads) > 1 else name
            name = f"{self.overload.function.file}:{self.overload.function.line}: {name}"
            callee = f"{self.function.loaded_by}[{key!r}]"
            if failure.error_shape:
                callee = callee.replace("worst_case=True", f"worst_case={failure.error_shape!r}")
        faults = {"NaN or infinite": self.not_finite, "wrong": self.wrong}
        summary = "; ".join(f"{what} {_where(region)}" for what, region in faults.items() if region.failures)
        lines = [f"{name} does not match {self.title}", naming_shape(summary, failure.error_shape)]
        lines += failure.example.lines()
        if failure.error < _UNEQUAL:
            how_far = f"{failure.error:.3g} here, and up to {self.max_finite_error:.3g}"
            lines.append(f"off by    {how_far}; the tolerance is {self.tally.bound:g}")
            if self.rotation:
                how_far = f"{failure.degrees:.3g} degrees here, and up to {self.max_degrees:.3g}"
                lines.append(f"          as a rotation, {how_far}")
        if self.excused:
            lines.append(f"excused   {self.excused:,} more, within rounding of a jump in the reference")
        lines.append(f"reproduce {callee}({', '.join(map(repr, failure.example.inputs.values()))})")
        return "\n    ".join(lines)


def _as_shown(expected: Array, result_type: np.dtype[Any]) -> Array:
    """Round an expected value for a report. Beside an integer it is an integer too, since a float32 would round it."""
    if result_type.kind in "iu" and np.array_equal(expected, np.round(expected)):
        return expected.astype(np.int64)
    return np.round(expected, REFERENCE_DECIMALS)


def _one_example(given: Any, path: tuple[str, ...]) -> Any:
    return given.sample(1) if isinstance(given, Input) else given


def _side_by_side(got: Any, answer: Any, title: str) -> Iterator[tuple[Array, Any]]:
    """Pair each array of the shader's results with the part of the reference's answer that stands for it."""
    if isinstance(got, tuple):
        if not isinstance(answer, tuple | list) or len(answer) != len(got):
            raise FaultyReference(f"{title} must return a tuple of {len(got)}: the result, then each written parameter")
        for part, answer_part in zip(got, answer, strict=True):
            yield from _side_by_side(part, answer_part, title)
    elif isinstance(got, Mapping) and isinstance(answer, np.ndarray) and len({np.shape(v) for v in got.values()}) == 1:
        yield np.stack(list(got.values()), axis=1), answer  # such as a dual quaternion, as (..., 2, 4)
    elif isinstance(got, Mapping):
        if not isinstance(answer, Mapping) or set(answer) != set(got):
            raise FaultyReference(f"{title} must return a dict with the fields {', '.join(got)}")
        for name, field in got.items():
            yield from _side_by_side(field, answer[name], title)
    else:
        yield np.asarray(got), answer


def _is_rotation(values: Array) -> bool:
    return values.shape[1:] in ((4,), (2, 4)) and values.dtype.kind == "f"


def _degrees_apart(got: Sequence[Array], expected: Sequence[Array]) -> Array:
    """Return the largest angle in each row. A dual quaternion's rotation is its first half, in either storage order."""
    angles = []
    for pair in zip(got, expected, strict=True):
        if _is_rotation(pair[0]):
            with np.errstate(all="ignore"):
                first, second = (algebra.unit(part.reshape(len(part), -1)[:, :4].astype(np.float64)) for part in pair)
                angles.append(algebra.angle_between(first, second))
    if not angles:
        raise InputError("rotation=True is for a function that gives a quaternion or a dual quaternion")
    return np.degrees(np.max(angles, axis=0))


def _where(region: Region) -> str:
    """Complete the phrase "it fails ..."."""
    if region.ordinary == GIVEN:
        return f"on {region.failures[GIVEN]:,} of the {region.ordinary_count:,} given inputs"
    if region.share > RARE or not region.cases:
        place = region.how_often()
    else:
        place = ", and ".join(region.cases[:_CASES_NAMED])
    low, high = region.lowest_degrees, region.highest_degrees
    if region.share <= ALMOST_ALL and 1e-3 < high - low < 170:
        place += f" (at angles from {low:.3g} to {high:.3g} degrees)"
    return place
