"""Loads the Python file that stands beside a user's template, and makes a catalog entry that can be validated."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from quatshade.catalog.model import Array, Bound, Function, Metric, Outcome, Precision
from quatshade.codegen import user_counts
from quatshade.comparing import references
from quatshade.comparing.references import FaultyReference
from quatshade.errors import InputError, one_line
from quatshade.inputs.model import Combination, Input
from quatshade.support import files
from quatshade.validation.trial import plain, written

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


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Let a reference import the folder's other Python files, and leave no __pycache__ there.

    They are forgotten afterwards, since they may be edited, and another library may have files of the same names.
    """
    imported_before = set(sys.modules)
    writes_no_bytecode = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        for name in {path.stem for path in folder.glob("*.py")} - imported_before:
            sys.modules.pop(name, None)
        sys.dont_write_bytecode = writes_no_bytecode


def _run(path: Path) -> dict[str, Any]:
    """Run the file, and return the names that it defines."""
    text = files.read_text(path)
    try:
        with _importing_from(path.parent):
            return references.run_source(text, str(path), f"quatshade_reference_{path.stem}")
    except (Exception, SystemExit) as error:
        place = references.where_raised(error, str(path))
        raise FaultyReference(f"{path} raised {type(error).__name__}: {one_line(error)}{place}") from error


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


def _metric(function: Function, reference: Callable[..., Any], bound: Bound, either_sign: bool) -> Metric:
    def distance(got: Array, expected: Array) -> Array:
        if function.result.is_integer:
            return np.abs(got - expected)
        return references.errors(got, expected, either_sign)

    def error(outcome: Outcome) -> Array:
        def compare_nudged(rows: Array, nudge: references.Nudge) -> tuple[Array, Array]:
            args = [nudge(arg[rows]) for arg in _typed(function, outcome.args)]
            answer = np.asarray(references.call(reference, args, references.title_of(reference)), np.float64)
            return distance(outcome.got[rows], answer), distance(outcome.expected[rows], answer)

        errors, tolerance = distance(outcome.got, outcome.expected), bound.value(outcome.precision, {})
        return references.allowing_for_jumps(errors, tolerance, outcome.precision.eps, compare_nudged)

    return error


def _guarded(function: Function, reference: Callable[..., Any], path: Path) -> Callable[..., Array]:
    title = f"the reference in {path}"

    def guarded(*args: Array) -> Array:
        def describe_input(row: int) -> str:
            params = zip(function.params.items(), args, strict=True)
            return ", ".join(f"{name} = {written(plain(kind, arg[row], 'xyzw'))}" for (name, kind), arg in params)

        shape = (len(args[0]), *function.result.shape)
        return references.checked(
            references.call(reference, _typed(function, args), title), shape, title, describe_input
        )

    return guarded


def _bound(defined: Mapping[str, Any], path: Path) -> Bound:
    full = references.require_tolerance(defined.get("TOLERANCE", DEFAULT_TOLERANCE), f"{path}: TOLERANCE")
    half = defined.get("HALF_TOLERANCE", max(full, DEFAULT_HALF_TOLERANCE))
    half = references.require_tolerance(half, f"{path}: HALF_TOLERANCE")
    return _Tolerance(0, origin="", scale=references.SCALE, full=full, half=half)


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
    defined = _run(path)
    if not callable(defined.get("reference")):
        raise InputError(f"{path} must define reference({', '.join(function.params)})")
    combination = Combination(_inputs(function, defined.get("INPUTS"), path))
    either_sign = bool(defined.get("ROTATION"))
    if either_sign and not function.result.holds_quaternions:
        raise InputError(f"{path}: ROTATION is for a function that gives a quat or a DualQuat")

    bound = _bound(defined, path)

    return replace(
        function,
        reference=_guarded(function, defined["reference"], path),
        error=_metric(function, defined["reference"], bound, either_sign),
        bound=bound,
        families=combination.families(),
        cases=combination.cases(),
        angle=combination.angle,
    )


def validatable(functions: Sequence[Function], all_were_named: bool) -> tuple[list[Function], list[str]]:
    """Return these functions with their references, and a reason for each that is left out for having none."""
    kept = [with_reference(function) for function in functions if all_were_named or has_reference(function)]
    return kept, [no_reference(function) for function in functions if not has_reference(function)]
