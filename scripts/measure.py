"""Rebuilds the shipped table of measurements: every variant, with every variant of what it calls.

    python scripts/measure.py                  (or: make measurements)
    python scripts/measure.py slerp skin       only these, and whatever calls them

Counts come from every vendor's compiler. Errors come from `validate` with its default samples and seed. At half
precision that runs the GLSL ES text, on a device that must compute in 16 bits.
"""

import multiprocessing
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from quatshade import catalog, gpu, validation
from quatshade.catalog.model import PRECISIONS, Function
from quatshade.codegen import library, skin, table
from quatshade.codegen.options import MOST_VECTORS_COUNTED, Options
from quatshade.costing.measuring import countable, countable_skin
from quatshade.costing.vendor_compilers import compiler_for
from quatshade.errors import QuatshadeError
from quatshade.gpu import compilers
from quatshade.gpu.harness import Call
from quatshade.support.files import write_atomic
from quatshade.support.vendors import GPUS
from quatshade.validation import conditions

Rows = dict[str, dict[str, Any]]


def options_for(function: Function, precision: str) -> Options:
    return Options(target="glsl-es" if precision == "half" else "glsl", precision=precision, **function.settings)


def measure_errors(precision: str, form: int) -> Rows:
    """Validate every recipe of one function. It is given by its place, since a Function cannot be pickled."""
    function = catalog.every_form()[form]
    print(precision, function.name, *function.settings.values(), file=sys.stderr)
    options = options_for(function, precision)
    runner = gpu.runner(options.target)
    rounds_to_half = validation.probe(runner, options.target, precision).rounds_to_half
    if "llvmpipe" not in runner.info.name or rounds_to_half != (precision == "half"):
        raise QuatshadeError(
            f"the table's errors are llvmpipe's, not {runner.info.name}'s: set LIBGL_ALWAYS_SOFTWARE=1"
        )
    return conditions.table_rows(list(library.every_recipe(function, precision)), options, runner)


def add_counts(rows: Rows, calls_for: Callable[[str], list[Call]]) -> None:
    """Put each GPU's counts into the rows. `calls_for` gives a GPU's calls, in the order of the rows."""
    for name in GPUS if rows else ():
        print("counting for", name, file=sys.stderr)
        _, results = compiler_for(name).count(calls_for(name), name)
        for row, compiled in zip(rows.values(), results, strict=True):
            row[name] = compiled.counts


def is_due(function: Function, precision: str, only: Sequence[str]) -> bool:
    """Say whether a function is one of those asked for, or may call one. No names ask for all."""
    used = {step.function.name for recipe in library.every_recipe(function, precision) for step in recipe.walk()}
    return not only or not used.isdisjoint(only)


def calls_of(functions: Sequence[Function], precision: str, gpu_name: str) -> list[Call]:
    calls = []
    for function in functions:
        for recipe in library.every_recipe(function, precision):
            calls.append(countable(recipe, options_for(function, precision), gpu_name))
    return calls


def measure_functions(precision: str, only: Sequence[str]) -> Rows:
    """Return the rows of one precision: fresh ones for the functions that are due, and the old ones for the rest."""
    forms = catalog.every_form()
    due = [function for function in forms if is_due(function, precision, only)]
    fresh: Rows = {}
    with multiprocessing.get_context("spawn").Pool() as pool:
        for rows in pool.imap(partial(measure_errors, precision), [forms.index(function) for function in due]):
            fresh.update(rows)
    add_counts(fresh, partial(calls_of, due, precision))
    known = {**table.load()[precision], **fresh}
    keys = [recipe.key for function in forms for recipe in library.every_recipe(function, precision)]
    return {key: known[key] for key in keys if key in known}


def measure_vectors(only: Sequence[str]) -> Rows:
    """Return the counts of several calls with one quaternion, for each function that turns a vector."""
    subjects = {}
    for function in (each for each in catalog.functions().values() if each.turns_a_vector):
        for precision, vectors in product(PRECISIONS, range(2, MOST_VECTORS_COUNTED + 1)):
            options = replace(options_for(function, precision), vectors=vectors)
            for recipe in library.every_recipe(function, precision):
                subjects[table.key_for_vectors(recipe, precision, vectors)] = recipe, options
    due = [key for key, (recipe, options) in subjects.items() if is_due(recipe.function, options.precision, only)]
    fresh: Rows = {key: {} for key in due}
    add_counts(fresh, lambda name: [countable(*subjects[key], name) for key in due])
    known = {**table.load()["vectors"], **fresh}
    return {key: known[key] for key in subjects if key in known}


def measure_skinning(only: Sequence[str]) -> Rows:
    if only and "skin" not in only:
        return table.load()["skinning"]
    rows: Rows = {form.key: {} for form in skin.MEASURED_FORMS}
    add_counts(rows, lambda name: [countable_skin(form, name) for form in skin.MEASURED_FORMS])
    return rows


def digests_after(only: Sequence[str]) -> dict[str, str]:
    """Return the fingerprints to store. A template that was not measured this time keeps its old one, if it has one."""
    before, digests = table.load()["templates"], {}
    for name, digest in table.current_digests().items():
        if name in only or not only:
            digests[name] = digest
        elif name in before:
            digests[name] = before[name]
    return digests


def main(names: Sequence[str]) -> None:
    only = [name if name == "skin" else catalog.resolve(name) for name in names]
    device = gpu.runner("glsl").info
    sections = {
        "compilers": {name: compiler_for(name).count([], name)[0] for name in GPUS},
        "front_end": f"glslang {compilers.glslang_version()}",
        "device": f"{device.name}, {device.version}",
        "samples": validation.DEFAULT_SAMPLES,
        "counts": list(table.Counts._fields),
        "templates": digests_after(only),
        "skinning": measure_skinning(only),
        "vectors": measure_vectors(only),
        "full": measure_functions("full", only),
        "half": measure_functions("half", only),
    }
    write_atomic(table.PATH, table.as_text(sections))
    print(f"wrote {table.PATH}")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except QuatshadeError as error:
        sys.exit(str(error))
