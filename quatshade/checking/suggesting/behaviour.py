"""Finds what a function does beyond its operation, since its callers may count on that and a replacement must too.

Guards against bad inputs are the exception: a replacement may drop them, and then says so.
"""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace

import numpy as np

from quatshade.catalog import batching, metrics
from quatshade.catalog.model import FLOAT, QUAT, VEC3, Array, Function, Outcome, Precision
from quatshade.checking import differences
from quatshade.checking.judging.faults import users_name_for
from quatshade.checking.recognising.fitting import probe_inputs
from quatshade.checking.recognising.readings import Reading
from quatshade.checking.verdicts import CERTAIN_FRACTION, MATCH_RADIANS
from quatshade.gpu import Kernel, harness
from quatshade.shaders import Signature

_MARKER = 3.0
"""This stands in for the 0 or 1 that pads a vec4, to show whether the function uses that number or copies it."""
_CONSTANT_TOLERANCE = 1e-3
"""A result that stays this near to one whole number is that constant, but for rounding."""
_UNIT_TOLERANCE = 0.01
"""Inputs this near to unit length are meant as unit. It allows for rounding to half precision."""
_SAMPLES_PER_FAMILY = 8
"""This many are enough to show whether a family of inputs has unit length."""

_DRIFT = 1.05
"""The inputs are made this much too long, to show whether the result is normalised."""
_NORMALISED_TOLERANCE = 0.005


class NoReplacement(Exception):
    """No replacement can safely be suggested. The message says why."""


@dataclass(frozen=True)
class Guards:
    """These are a function's results on inputs that its operation does not cover."""

    at_zero: dict[int, Array]
    """By argument: the results when that argument is zero."""
    normalises: bool
    """Whether it gives a unit quaternion for inputs that are not quite unit."""


@dataclass(frozen=True)
class Observation:
    """An observation has a function's results on ordinary inputs, and on some that the operation does not cover."""

    outcome: Outcome
    numbers: Array
    """All the numbers that it gives on the ordinary inputs."""
    is_right: Array
    """On which of those inputs it matches the operation."""
    unchanged_when_doubled: dict[int, Array]
    """By argument: whether each result stays right when that is twice as long, or is a time of 2 in place of 1."""
    numbers_with_marker: Array
    """All the numbers that it gives when each constant among its inputs is the marker instead."""
    guards: Guards

    def arguments_of_any_size(self) -> list[int]:
        """Return the arguments whose size the function ignores, because it normalises or clamps them."""
        if not self.is_right.any():
            return []
        doubled = self.unchanged_when_doubled
        return [index for index in doubled if doubled[index][self.is_right].mean() > CERTAIN_FRACTION]


@dataclass(frozen=True)
class ExtraBehaviour:
    """This is what a replacement must do beyond the operation."""

    normalised_arguments: Set[int]
    clamped_arguments: Set[int]
    keeps_w_positive: bool
    constant_outputs: Mapping[int, float]
    """The numbers that it gives beside the result and that are constants, by their place."""
    copied_outputs: Mapping[int, int]
    """The numbers that it gives beside the result and that are copies, each with the place of the input."""


def observe(kernel: Kernel, reading: Reading, precision: Precision, result_width: int) -> Observation:
    """Run a function on the probe inputs, and on variations of them."""
    batch, expected = probe_inputs(reading.function, precision)
    unchanged_when_doubled = _try_doubled_arguments(kernel, reading, precision)
    words = kernel(reading.input_rows(batch.args))[:, :result_width]
    is_constant = np.array(reading.layout.input_sources) < 0
    marked_inputs = np.where(is_constant, _MARKER, reading.input_numbers(batch.args))
    marked_words = kernel(harness.pack([marked_inputs]))[:, :result_width]
    outcome = Outcome(batch.args, reading.results(words, expected), expected, precision)
    return Observation(
        outcome=outcome,
        numbers=words.view(np.float32),
        is_right=differences.deviations(reading.function, outcome) <= MATCH_RADIANS,
        unchanged_when_doubled=unchanged_when_doubled,
        numbers_with_marker=marked_words.view(np.float32),
        guards=observe_guards(kernel, reading, precision),
    )


def _try_doubled_arguments(kernel: Kernel, reading: Reading, precision: Precision) -> dict[int, Array]:
    """Double each argument in turn, and return `Observation.unchanged_when_doubled`."""
    function = reading.function
    batch, expected = probe_inputs(function, precision)
    unchanged = {}
    for index, (name, kind) in enumerate(function.params.items()):
        args, answer = list(batch.args), expected
        if kind is FLOAT and name == "t":  # code that clamps a time gives at 2 what it gives at 1
            args[index] = np.ones(len(batch))
            answer = function.reference(*args)
        elif not kind.shape:
            continue
        args[index] = 2 * args[index]
        got = reading.results(kernel(reading.input_rows(args)), answer)
        unchanged[index] = (
            differences.deviations(function, Outcome(batch.args, got, answer, precision)) <= MATCH_RADIANS
        )
    return unchanged


def extra_behaviour(seen: Observation, reading: Reading, precision: Precision) -> ExtraBehaviour:
    """Work out what a replacement must add to our function. Raises NoReplacement if that cannot be told."""
    function = reading.function
    kinds = list(function.params.values())
    any_size = set(seen.arguments_of_any_size())
    constant_outputs, copied_outputs = _outputs_beside_result(seen, reading)
    return ExtraBehaviour(
        normalised_arguments=any_size & _unit_arguments(function, precision),
        clamped_arguments={index for index in any_size if kinds[index] is FLOAT},
        keeps_w_positive=function.result is QUAT and bool(np.all(seen.outcome.got[:, 3] >= 0)),
        constant_outputs=constant_outputs,
        copied_outputs=copied_outputs,
    )


def _unit_arguments(function: Function, precision: Precision) -> set[int]:
    """Return the quaternions and vectors that our function needs to be of unit length."""
    rng = np.random.default_rng(0)
    batches = [batching.draw(function, family, _SAMPLES_PER_FAMILY, rng, precision) for family in function.families]
    args = batching.Batch.joined(batches).args
    return {
        index
        for index, kind in enumerate(function.params.values())
        if kind in (QUAT, VEC3) and metrics.length_error(args[index]).max() < _UNIT_TOLERANCE
    }


def _outputs_beside_result(seen: Observation, reading: Reading) -> tuple[dict[int, float], dict[int, int]]:
    """Explain each number that is no part of the result as a constant, or as a copy of an input's padding."""
    constants, copies = {}, {}
    padding_inputs = [place for place, source in enumerate(reading.layout.input_sources) if source < 0]
    for place in range(seen.numbers.shape[1]):
        if place in reading.layout.result_places:
            continue
        whole_number = np.round(seen.numbers[0, place])
        if padding_inputs and np.allclose(seen.numbers_with_marker[:, place], _MARKER):
            copies[place] = padding_inputs[-1]
        elif np.allclose(seen.numbers[:, place], whole_number, atol=_CONSTANT_TOLERANCE):
            constants[place] = float(whole_number)
        else:
            raise NoReplacement("it gives a number that is no part of the operation")
    return constants, copies


def require_agreement(theirs: Observation, ours: Observation, reading: Reading) -> None:
    """Raise NoReplacement unless our replacement agrees with the original wherever the original was right."""
    names = list(reading.function.params)
    for index in theirs.arguments_of_any_size():
        if ours.unchanged_when_doubled[index].mean() < CERTAIN_FRACTION:
            raise NoReplacement(f"it allows for the size of {names[index]}, and ours would not")
    has_padding = min(reading.layout.input_sources) < 0
    if has_padding and not _agree(theirs.numbers_with_marker, ours.numbers_with_marker, theirs):
        raise NoReplacement("it makes use of a number that is no part of the operation")
    if not gives_same_numbers(theirs, ours):
        negated = replace(ours.outcome, got=-ours.outcome.got)
        sign_is_free = np.median(reading.function.errors(negated)) <= MATCH_RADIANS
        if not sign_is_free:
            raise NoReplacement("it gives the same rotations as ours in other numbers, which its callers may count on")


def gives_same_numbers(theirs: Observation, ours: Observation) -> bool:
    """Say whether the results agree number for number, signs included, wherever the original was right."""
    return _agree(theirs.outcome.got, ours.outcome.got, theirs)


def _agree(first: Array, second: Array, theirs: Observation) -> bool:
    """Compare two arrays where the original was right. Each may be a match's distance from the true answer."""
    right = theirs.is_right
    scale = np.maximum(np.abs(theirs.numbers[right]).max(initial=0), 1)
    return bool(np.allclose(first[right], second[right], atol=2 * MATCH_RADIANS * scale))


def observe_guards(kernel: Kernel, reading: Reading, precision: Precision) -> Guards:
    """Run a function with each vector or quaternion as zero, and with all of them a little too long."""
    function = reading.function
    batch, expected = probe_inputs(function, precision)
    vectors = [index for index, kind in enumerate(function.params.values()) if kind.shape]

    def results_with(factor: float, changed: list[int]) -> Array:
        args = [arg * factor if index in changed else arg for index, arg in enumerate(batch.args)]
        return reading.results(kernel(reading.input_rows(args)), expected)

    normalises = function.result is QUAT and _is_unit(results_with(_DRIFT, vectors))
    return Guards({index: results_with(0, [index]) for index in vectors}, normalises)


def dropped_guards(theirs: Guards, ours: Guards, reading: Reading, signature: Signature) -> list[str]:
    """Describe each guard that the original has and the replacement lacks."""
    gives_quaternion = reading.function.result is QUAT
    zeros = [
        users_name_for(reading, signature, index)
        for index, results in theirs.at_zero.items()
        if _loses_answer(results, ours.at_zero[index], gives_quaternion)
    ]
    dropped = []
    if zeros:
        dropped.append(f"the handling of a zero {' or '.join(zeros)}")
    if theirs.normalises and not ours.normalises:
        dropped.append("the normalising of the result, so its inputs must be unit")
    return dropped


def _loses_answer(theirs: Array, ours: Array, gives_quaternion: bool) -> bool:
    """Say whether the original gives something deliberate, which is a constant or a rotation, and ours differs."""
    if not np.isfinite(theirs).all():
        return False
    is_deliberate = np.allclose(theirs, theirs[0]) or (gives_quaternion and _is_unit(theirs))
    distances = metrics.largest(ours - theirs)
    if gives_quaternion:
        distances = np.minimum(distances, metrics.largest(ours + theirs))
    differs = np.mean(distances <= MATCH_RADIANS) < CERTAIN_FRACTION
    return bool((is_deliberate and differs) or not np.isfinite(ours).all())


def _is_unit(results: Array) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.mean(metrics.length_error(results) < _NORMALISED_TOLERANCE) > CERTAIN_FRACTION)
