"""Rebuilds the shipped table of measurements: every variant, with every variant of what it calls.

    python scripts/measure.py                  (or: make measurements)
    python scripts/measure.py slerp skin       only these, and whatever calls them
    python scripts/measure.py --new rotate     only what the table lacks: a new variant beside unchanged ones
    python scripts/measure.py --new            the same for every function: a new GPU

Counts come from every vendor's compiler. Errors come from `validate` with its default samples and seed. At half
precision that runs the GLSL ES text, on a device that must compute in 16 bits.
"""

import argparse
import multiprocessing
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from quatshade import catalog, gpu, validation
from quatshade.catalog.model import PRECISIONS, Function
from quatshade.codegen import library, skin, snippet, table
from quatshade.codegen.library import Recipe
from quatshade.codegen.options import MOST_VECTORS_COUNTED, Options
from quatshade.costing.measuring import countable, countable_skin
from quatshade.costing.vendor_compilers import WholeShader, compiler_for
from quatshade.errors import QuatshadeError
from quatshade.gpu import compilers
from quatshade.gpu.harness import Call
from quatshade.support import resources
from quatshade.support.files import write_atomic
from quatshade.support.vendors import GPUS
from quatshade.validation import conditions

Rows = dict[str, dict[str, Any]]

VERTEX_SHADER_GPUS = [name for name in GPUS if name not in ("intel", "mali")]
"""Intel has no driver here. Mali's runs under emulation, at seconds for each of some hundreds of shaders."""


def options_for(function: Function, precision: str) -> Options:
    return Options(target="glsl-es" if precision == "half" else "glsl", precision=precision, **function.settings)


def measure_errors(precision: str, only_new: bool, form: int) -> Rows:
    """Validate the recipes of one function. It is given by its place, since a Function cannot be pickled."""
    function = catalog.every_form()[form]
    recipes = list(library.every_recipe(function, precision))
    kept = kept_rows(precision, [recipe.key for recipe in recipes], only_new)
    recipes = [recipe for recipe in recipes if not kept[recipe.key]]
    if not recipes:
        return kept
    print(precision, function.name, *function.settings.values(), file=sys.stderr)
    options = options_for(function, precision)
    runner = gpu.runner(options.target)
    rounds_to_half = validation.probe(runner, options.target, precision).rounds_to_half
    if "llvmpipe" not in runner.info.name or rounds_to_half != (precision == "half"):
        raise QuatshadeError(
            f"the table's errors are llvmpipe's, not {runner.info.name}'s: set LIBGL_ALWAYS_SOFTWARE=1"
        )
    return kept | conditions.table_rows(recipes, options, runner)


def kept_rows(section: str, keys: Iterable[str], only_new: bool) -> Rows:
    """Return the rows to start from: the stored ones if only what is new is measured, and otherwise empty ones."""
    stored = table.load()[section] if only_new else {}
    return {key: dict(stored.get(key, {})) for key in keys}


def add_counts(rows: Rows, call_for: Callable[[str, str], Call]) -> None:
    """Fill in each GPU's counts where a row lacks them. `call_for` takes a row's key and a GPU."""
    for name in GPUS:
        if keys := [key for key, row in rows.items() if name not in row]:
            print("counting", len(keys), "for", name, file=sys.stderr)
            _, results = compiler_for(name).count([call_for(key, name) for key in keys], name)
            for key, compiled in zip(keys, results, strict=True):
                rows[key][name] = compiled.counts


def add_allocations(rows: Rows, subjects: dict[str, tuple[Recipe, Options]]) -> None:
    """Fill in the registers that each GPU allocates to a whole vertex shader with a row's calls, at full precision."""
    due = {key: row.setdefault("allocated", {}) for key, row in rows.items() if subjects[key][1].precision == "full"}
    for name in VERTEX_SHADER_GPUS:
        if keys := [key for key, allocated in due.items() if name not in allocated]:
            print("counting", len(keys), "vertex shaders for", name, file=sys.stderr)
            _, results = compiler_for(name).count_shaders([instancing_shader(*subjects[key]) for key in keys], name)
            for key, compiled in zip(keys, results, strict=True):
                due[key][name] = compiled.allocated


def instancing_shader(recipe: Recipe, options: Options) -> WholeShader:
    rotation_kind, _ = recipe.function.params.values()
    source = resources.render(
        "counting/instanced.vert.j2",
        source=snippet.assemble([recipe], options, "glsl-es"),
        name=recipe.function.name,
        is_dual=rotation_kind.type == "DualQuat",
        directions=options.vectors - 1,
    )
    return WholeShader("vertex", source)


def is_due(function: Function, precision: str, only: Sequence[str]) -> bool:
    """Say whether a function is one of those asked for, or may call one. No names ask for all."""
    used = {step.function.name for recipe in library.every_recipe(function, precision) for step in recipe.walk()}
    return not only or not used.isdisjoint(only)


def measure_functions(precision: str, only: Sequence[str], only_new: bool) -> Rows:
    """Return the rows of one precision: fresh ones for the functions that are due, and the old ones for the rest."""
    forms = catalog.every_form()
    recipes = {recipe.key: recipe for function in forms for recipe in library.every_recipe(function, precision)}
    due = [index for index, function in enumerate(forms) if is_due(function, precision, only)]
    fresh: Rows = {}
    with multiprocessing.get_context("spawn").Pool() as pool:
        for rows in pool.imap(partial(measure_errors, precision, only_new), due):
            fresh.update(rows)
    add_counts(fresh, lambda key, name: countable(recipes[key], options_for(recipes[key].function, precision), name))
    known = {**table.load()[precision], **fresh}
    return {key: known[key] for key in recipes if key in known}


def measure_vectors(only: Sequence[str], only_new: bool) -> Rows:
    """Return the counts of several calls with one quaternion, for each function that turns a vector."""
    subjects = {}
    for function in (each for each in catalog.functions().values() if each.turns_a_vector):
        for precision, vectors in product(PRECISIONS, range(2, MOST_VECTORS_COUNTED + 1)):
            options = replace(options_for(function, precision), vectors=vectors)
            for recipe in library.every_recipe(function, precision):
                subjects[table.key_for_vectors(recipe, precision, vectors)] = recipe, options
    due = [key for key, (recipe, options) in subjects.items() if is_due(recipe.function, options.precision, only)]
    fresh = kept_rows("vectors", due, only_new)
    add_counts(fresh, lambda key, name: countable(*subjects[key], name))
    add_allocations(fresh, subjects)
    known = {**table.load()["vectors"], **fresh}
    return {key: known[key] for key in subjects if key in known}


def measure_skinning(only: Sequence[str], only_new: bool) -> Rows:
    if only and "skin" not in only:
        return table.load()["skinning"]
    forms = {form.key: form for form in skin.MEASURED_FORMS}
    rows = kept_rows("skinning", forms, only_new)
    add_counts(rows, lambda key, name: countable_skin(forms[key], name))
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


def main(names: Sequence[str], only_new: bool) -> None:
    only = [name if name == "skin" else catalog.resolve(name) for name in names]
    if only_new and not only and (changed := table.left_to_measure()):
        raise QuatshadeError(f"--new keeps the old rows, so first measure what has changed: {' '.join(changed)}")
    device = gpu.runner("glsl").info
    sections = {
        "compilers": {name: compiler_for(name).count([], name)[0] for name in GPUS},
        "front_end": f"glslang {compilers.glslang_version()}",
        "device": f"{device.name}, {device.version}",
        "samples": validation.DEFAULT_SAMPLES,
        "counts": list(table.Counts._fields),
        "templates": digests_after(only),
        "skinning": measure_skinning(only, only_new),
        "vectors": measure_vectors(only, only_new),
        "full": measure_functions("full", only, only_new),
        "half": measure_functions("half", only, only_new),
    }
    write_atomic(table.PATH, table.as_text(sections))
    print(f"wrote {table.PATH}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--new", action="store_true")
    arguments = parser.parse_args()
    try:
        main(arguments.names, arguments.new)
    except QuatshadeError as error:
        sys.exit(str(error))
