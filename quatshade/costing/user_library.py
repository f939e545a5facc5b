"""Measures the functions of a user's library, and keeps the results in the library's folder."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from quatshade import gpu
from quatshade.catalog.model import Function
from quatshade.codegen import table, user_counts
from quatshade.codegen.library import Recipe
from quatshade.codegen.options import Options
from quatshade.codegen.user_library import users_callees
from quatshade.costing.compiler import Compiled, compiler_for
from quatshade.costing.subjects import countable
from quatshade.errors import MissingToolError
from quatshade.support import files
from quatshade.validation import own
from quatshade.validation.variants import prove


@dataclass
class Compilers:
    """What is known of each GPU's compiler: its version, or why it is missing."""

    versions: dict[str, str] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)


def _callees_first(functions: Sequence[Function]) -> Iterator[Function]:
    """A function's counts include the code of its callees, so their variants have to be chosen before it is counted."""
    for function in functions:
        yield from _callees_first(users_callees(function))
        yield function


def _counts(recipes: Sequence[Recipe], options: Options, compilers: Compilers) -> dict[str, list[Compiled]]:
    """Count the variants of one function with each compiler that is installed."""
    by_gpu = {}
    for name in options.gpus:
        if name in compilers.missing:
            continue
        try:
            to_compile = [countable(recipe, options, name) for recipe in recipes]
            compilers.versions[name], by_gpu[name] = compiler_for(name).count(to_compile, name)
        except MissingToolError as error:
            compilers.missing[name] = str(error)
    if not by_gpu:
        raise MissingToolError(compilers.missing[options.gpus[0]])
    return by_gpu


def _errors(function: Function, options: Options) -> list[dict[str, Any]]:
    """Validate each variant, if the function has a reference and the machine has a device."""
    not_validated: list[dict[str, Any]] = [{} for _ in table.every_variant(function, options)]
    if not own.has_reference(function):
        return not_validated
    try:
        runner = gpu.runner(options.target)
    except MissingToolError as error:
        warnings.warn(f"{function.name} was counted but not validated: {error}", stacklevel=4)
        return not_validated
    rows = []
    for result in prove(table.every_variant(own.with_reference(function), options), options, runner):
        error_size = float(f"{result.max_error:.3g}") if math.isfinite(result.max_error) else None
        rows.append({"error": error_size, "within_bound": result.passed})
    return rows


def _measure_function(function: Function, options: Options, compilers: Compilers) -> None:
    recipes = table.every_variant(function, options)
    counts, errors = _counts(recipes, options, compilers), _errors(function, options)
    path = user_counts.path_for(function)
    stored = user_counts.load(path)
    for index, recipe in enumerate(recipes):
        earlier = user_counts.current_row(recipe, options.precision) or {}  # it may have other GPUs' counts
        stored[options.precision][recipe.key] = {
            **earlier,
            "digest": user_counts.digest(recipe, options.precision),
            **errors[index],
            **{name: compiled[index].counts for name, compiled in counts.items()},
        }
    stored["compilers"] |= compilers.versions
    files.write_atomic(path, table.as_text(stored))


def measure(functions: Sequence[Function], options: Options) -> Compilers:
    """Count and validate these functions of the user's, and those of the user's that they call.

    As in the shipped table, the figures are those of the GLSL text in xyzw order, whatever target is asked for.
    """
    target = "glsl-es" if options.precision == "half" else "glsl"
    plain = replace(options, target=target, order="xyzw", prefix="", engine=None)
    compilers = Compilers()
    for function in dict.fromkeys(_callees_first(functions)):
        _measure_function(function, plain, compilers)
    return compilers


def stored_compilers(functions: Sequence[Function]) -> dict[str, str]:
    """Return the versions of the compilers that counted these functions."""
    versions: dict[str, str] = {}
    for function in functions:
        versions |= user_counts.load(user_counts.path_for(function))["compilers"]
    return versions
