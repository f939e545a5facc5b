"""Implements `cost --measure`: counts with the installed compilers, and keeps a library's counts in its folder."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from quatshade import gpu
from quatshade.catalog.model import Function
from quatshade.codegen import skin, table, user_counts
from quatshade.codegen.library import Recipe
from quatshade.codegen.options import Options
from quatshade.codegen.user_library import users_callees
from quatshade.costing.vendor_compilers import Counted, compiler_for
from quatshade.errors import MissingToolError
from quatshade.gpu.harness import Call
from quatshade.support import files
from quatshade.validation import own, snippet_calls
from quatshade.validation.variants import prove


def countable(recipe: Recipe, options: Options, gpu: str = "rdna2") -> Call:
    """Return one variant as a call in the language that this GPU's compiler is given.

    That is the compiler's own dialect whatever the target, except that HLSL at full precision is counted as it is.
    """
    compiler = compiler_for(gpu)
    if options.precision == "half":
        dialect = compiler.HALF_DIALECT
    elif options.target == "hlsl":
        dialect = "hlsl"
    else:
        dialect = compiler.DIALECT
    if (vectors := options.vectors_for(recipe.function)) > 1:
        return snippet_calls.call_for_several_vectors(recipe, options, dialect, vectors)
    return snippet_calls.call_of(recipe, options, dialect)


def countable_skin(form: skin.Form, gpu: str) -> Call:
    """Return a skinning shader's skin() as a call in the language that this GPU's compiler is given."""
    return snippet_calls.skin_call(form, compiler_for(gpu).DIALECT)


@dataclass
class InstalledCompilers:
    """Counts with whichever compilers are installed, and keeps each one's version, or the reason why it is missing."""

    versions: dict[str, str] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)

    def count(self, calls: Mapping[str, Sequence[Call]]) -> dict[str, list[Counted]]:
        """Compile each GPU's calls. A missing compiler is left out, and is an error only if all are missing."""
        results = {}
        for name in calls:
            if name in self.missing:
                continue
            try:
                self.versions[name], results[name] = compiler_for(name).count(calls[name], name)
            except MissingToolError as error:
                self.missing[name] = str(error)
        if not results:
            raise MissingToolError(self.missing[next(iter(calls))])
        return results


def _callees_first(functions: Sequence[Function]) -> Iterator[Function]:
    """A function's counts include the code of its callees, so their variants have to be chosen before it is counted."""
    for function in functions:
        yield from _callees_first(users_callees(function))
        yield function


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


def _measure_function(function: Function, options: Options, compilers: InstalledCompilers) -> None:
    recipes = table.every_variant(function, options)
    counts = compilers.count({name: [countable(recipe, options, name) for recipe in recipes] for name in options.gpus})
    errors = _errors(function, options)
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


def measure_library(functions: Sequence[Function], options: Options, compilers: InstalledCompilers) -> None:
    """Count and validate these functions of the user's, and those of the user's that they call.

    As in the shipped table, the figures are those of the GLSL text in xyzw order, whatever target is asked for.
    """
    target = "glsl-es" if options.precision == "half" else "glsl"
    plain = replace(options, target=target, order="xyzw", prefix="", engine=None)
    for function in dict.fromkeys(_callees_first(functions)):
        _measure_function(function, plain, compilers)
