"""Loads the Python file that stands beside a user's template, and makes a catalog entry that can be validated."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from quatshade.catalog.model import Array, Bound, Function, Metric, Outcome, Precision
from quatshade.codegen import user_counts
from quatshade.comparing import references
from quatshade.comparing.examples import assignments, plain
from quatshade.comparing.jumps import allowing_for_jumps
from quatshade.errors import InputError
from quatshade.inputs.model import Combination, Input

DEFAULT_TOLERANCE = 1e-5
DEFAULT_HALF_TOLERANCE = 0.03
"""About 30 times the gap between 16-bit numbers, which is the room that our longer functions need."""


@dataclass(frozen=True)
class _Tolerance(Bound):
    """A bound that the user states as a number for each precision. It does not grow with a device's errors."""

    full: float = 0.0
    half: float = 0.0

    def value(self, precision: Precision, probed: Mapping[str, float]) -> float:
        return self.half if precision.name == "half" else self.full


def _inputs(function: Function, given: Any, path: Path) -> dict[str, Input]:
    if not isinstance(given, list | tuple) or len(given) != len(function.params):
        raise InputError(f"{path}: INPUTS must be a list with one input for each of {', '.join(function.params)}")
    inputs = {}
    for (name, kind), each in zip(function.params.items(), given, strict=True):
        inputs[name] = each = each if isinstance(each, Input) else Input.of_array(each, kind.shape, f"{path}: {name}")
        if each.shape != kind.shape or (kind.is_integer and not each.is_integer):
            raise InputError(f"{path}: {name} is a {kind.type}, which {each} does not give; see quatshade.inputs")
        if each.order != "xyzw":
            raise InputError(f"{path}: a reference works in xyzw, whatever the shader's order; leave out order=")
    return inputs


def _typed(function: Function, args: Sequence[Array]) -> list[Array]:
    kinds = function.params.values()
    return [arg.astype(int) if kind.is_integer else arg for kind, arg in zip(kinds, args, strict=True)]


def _is_given_exactly(given: Any, precision: Precision) -> bool:
    if isinstance(given, Input):
        return False
    numbers = np.asarray(given, np.float64).reshape(-1)
    return np.array_equal(precision.round(numbers), numbers)


def _metric(function: Function, defined: Mapping[str, Any], bound: Bound, either_sign: bool) -> Metric:
    def distance(got: Array, expected: Array) -> Array:
        if function.result.is_integer:
            return np.abs(got - expected)
        return references.errors(got, expected, either_sign)

    def answers_for(args: Sequence[Array]) -> list[Array]:
        return [np.asarray(references.call(defined["reference"], args), np.float64)]

    def error(outcome: Outcome) -> Array:
        args, got, expected = _typed(function, outcome.args), outcome.got, outcome.expected
        tolerance, eps = bound.value(outcome.precision, {}), outcome.precision.eps
        errors = distance(got, expected)
        exact = [_is_given_exactly(each, outcome.precision) for each in defined["INPUTS"]]
        return allowing_for_jumps(distance, answers_for, args, [got], [expected], errors, tolerance, eps, exact)

    return error


def _guarded(function: Function, reference: Callable[..., Any], path: Path) -> Callable[..., Array]:
    def guarded(*given: Array) -> Array:
        def describe_input(row: int) -> str:
            return assignments({name: plain(arg[row]) for name, arg in zip(function.params, args, strict=True)})

        args, shape = _typed(function, given), (len(given[0]), *function.result.shape)
        return references.checked(references.call(reference, args), shape, f"the reference in {path}", describe_input)

    return guarded


def has_reference(function: Function) -> bool:
    return not function.user_template or user_counts.reference_path(function).is_file()


def no_reference(function: Function) -> str:
    return (
        f"{function.name} has no reference: write {user_counts.reference_path(function)}, with INPUTS and reference()"
    )


def with_reference(function: Function) -> Function:
    """Return an entry that can be validated. One of ours already is; a user's gets what its Python file defines."""
    if not function.user_template:
        return function
    if not has_reference(function):
        raise InputError(no_reference(function))
    path = user_counts.reference_path(function)
    defined = references.load(path, list(function.params))
    combination = Combination(_inputs(function, defined.get("INPUTS"), path))
    either_sign = bool(defined.get("ROTATION"))
    if either_sign and not function.result.holds_quaternions:
        raise InputError(f"{path}: ROTATION is for a function that gives a quat or a DualQuat")
    full = references.require_tolerance(defined.get("TOLERANCE", DEFAULT_TOLERANCE), f"{path}: TOLERANCE")
    half = defined.get("HALF_TOLERANCE", max(full, DEFAULT_HALF_TOLERANCE))
    half = references.require_tolerance(half, f"{path}: HALF_TOLERANCE")
    bound = _Tolerance(0, origin="", scale=function.bound.scale, full=full, half=half)
    return replace(
        function,
        reference=_guarded(function, defined["reference"], path),
        error=_metric(function, defined, bound, either_sign),
        bound=bound,
        families=combination.families(),
        cases=combination.cases(),
        angle=combination.angle,
    )


def validatable(functions: Sequence[Function], all_were_named: bool) -> tuple[list[Function], list[str]]:
    """Return these functions with their references, and a reason for each that is left out for having none."""
    kept = [with_reference(function) for function in functions if all_were_named or has_reference(function)]
    return kept, [no_reference(function) for function in functions if not has_reference(function)]
