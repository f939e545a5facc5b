"""Runs a function and its reference on the same arguments, and raises an AssertionError if they differ."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from quatshade.catalog.batching import Batch
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import FULL, HALF, Array
from quatshade.comparing import references
from quatshade.comparing.matching import failure
from quatshade.comparing.matching.arguments import Arguments, mapped
from quatshade.comparing.references import FaultyReference
from quatshade.errors import InputError, require_count
from quatshade.inputs.model import Input
from quatshade.shaders.loading.functions import ShaderFunction, as_value
from quatshade.shaders.loading.overloads import Overload, best_fit

DEFAULT_SAMPLES = 20_000


@dataclass(frozen=True)
class Match:
    """What `assert_matches` returns when the function matches."""

    inputs: int
    max_error: float
    max_degrees: float | None
    """With `rotation=True`: the largest angle between a result and the expected rotation."""


class _Subject:
    """The function under test: one overload of a loaded function, or any other callable."""

    def __init__(self, function: Callable[..., Any], given: Sequence[Any]) -> None:
        self.function = function
        self.overload: Overload | None = None
        self.error_shapes = [""]
        self.names = [chr(ord("a") + index) for index in range(len(given))]
        self.precision = FULL
        if isinstance(function, ShaderFunction):
            examples = [mapped(each, _one_example) for each in given]
            self.overload = best_fit(function.overloads, examples, {}).overload
            self.error_shapes = function.kernels.error_shapes
            self.names = [slot.name for slot in self.overload.signature.inputs]
            self.precision = HALF if self.overload.function.excerpt.uses_half else FULL

    def run(self, args: Sequence[Any], error_shape: str) -> Any:
        if isinstance(self.function, ShaderFunction) and self.overload:
            return as_value(self.overload, self.function.run(self.overload.fit(args, {}), error_shape))
        return self.function(*args)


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
    return values.shape[1:] in ((4,), (2, 4))


def _degrees_apart(got: Array, expected: Array) -> Array:
    """Of a dual quaternion, the rotation is its first half. The angle does not depend on the storage order."""
    with np.errstate(all="ignore"):
        first, second = (algebra.unit(values.reshape(len(values), -1)[:, :4]) for values in (got, expected))
        return np.degrees(algebra.angle_between(first, second))


def _compare(pairs: Sequence[tuple[Array, Array]], rotation: bool) -> tuple[Array, Array]:
    """Return each row's error, and its angle in degrees. Integers and bools must be equal."""
    rotations = [pair for pair in pairs if rotation and _is_rotation(pair[0])]
    if rotation and not rotations:
        raise InputError("rotation=True is for a function that gives a quaternion or a dual quaternion")
    errors = []
    for got, expected in pairs:
        error = references.errors(got.astype(np.float64), expected, either_sign=rotation and _is_rotation(got))
        errors.append(error if got.dtype.kind == "f" else np.where(error > 0, failure.UNEQUAL, 0))
    degrees = [_degrees_apart(got.astype(np.float64), expected) for got, expected in rotations]
    return np.max(errors, axis=0), np.max(degrees or [np.zeros(len(errors[0]))], axis=0)


def _compare_nudged(
    reference: Callable[..., Any],
    args: Sequence[Any],
    results: Any,
    pairs: Sequence[tuple[Array, Array]],
    rotation: bool,
    rows: Array,
    nudge: references.Nudge,
) -> tuple[Array, Array]:
    """Return how far the answers for these rows' nudged inputs are from the results, and from the first answers."""
    title = references.title_of(reference)
    answer = references.call(reference, [mapped(arg, lambda values, _: nudge(values[rows])) for arg in args], title)
    nudged = [np.asarray(part, np.float64) for _, part in _side_by_side(results, answer, title)]
    with_results = [(got[rows], new) for (got, _), new in zip(pairs, nudged, strict=True)]
    with_answers = [(first[rows], new) for (_, first), new in zip(pairs, nudged, strict=True)]
    return _compare(with_results, rotation)[0], _compare(with_answers, rotation)[0]


def _run_batch(
    subject: _Subject,
    reference: Callable[..., Any],
    arguments: Arguments,
    batch: Batch,
    rotation: bool,
    tolerance: float,
) -> Iterator[failure.Run]:
    args, title = arguments.of(batch), references.title_of(reference)
    answer = references.call(reference, args, title)

    def describe_input(row: int) -> str:
        return failure.written_arguments(subject.names, args, row)

    for error_shape in subject.error_shapes:
        results = subject.run(args, error_shape)
        pairs = [
            (got, references.checked(part, got.shape, title, describe_input))
            for got, part in _side_by_side(results, answer, title)
        ]
        errors, degrees = _compare(pairs, rotation)
        compare_nudged = partial(_compare_nudged, reference, args, results, pairs, rotation)
        allowed = references.allowing_for_jumps(errors, tolerance, subject.precision.eps, compare_nudged)
        errors, degrees = allowed, np.where(allowed < errors, 0, degrees)
        yield failure.Run(batch.labels, arguments.angles(batch), args, pairs, errors, degrees, error_shape)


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
    Within rounding of a jump in the reference's answer, either side of the jump is right.
    `rotation` counts q and -q as equal, and reports degrees. A mistake in the reference raises InputError.
    """
    __tracebackhide__ = True  # pytest then shows the caller's line, not this function
    tolerance = references.require_tolerance(tolerance, "the tolerance")
    require_count("the sample count", samples)
    require_count("the seed", seed)
    if not callable(function) or not callable(reference):
        raise InputError("give a function of a loaded shader, such as shader.rotate, and then a Python function")
    subject = _Subject(function, inputs)
    arguments = Arguments(inputs, subject.names, subject.overload, subject.precision)
    tally = failure.Tally(tolerance)
    for batch in arguments.batches(samples, seed):
        for run in _run_batch(subject, reference, arguments, batch, rotation, tolerance):
            tally.add(run)
    if tally.first_failure:
        raise AssertionError(failure.report(tally, function, subject.overload, subject.names, reference, rotation))
    return Match(tally.count // len(subject.error_shapes), tally.max_error, tally.max_degrees if rotation else None)
