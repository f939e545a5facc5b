"""Implements `cost`, which sets the counts of every variant side by side."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from quatshade.catalog import DEFAULT_BEZIER_DEGREE
from quatshade.catalog.model import Function
from quatshade.codegen import Names, skin, table, templates, user_counts
from quatshade.codegen.library import Recipe
from quatshade.codegen.options import Folders, Options, Variants
from quatshade.codegen.table import Counts
from quatshade.costing.measuring import InstalledCompilers, countable, countable_skin, measure_library
from quatshade.costing.results import Costs, FunctionCost, SkinCost, VariantCost
from quatshade.costing.timing import TimingDevice
from quatshade.costing.vendor_compilers import Counted, compiler_for
from quatshade.errors import InputError, checks_keywords, listed
from quatshade.gpu import Choice, browser

_MATRIX_TIMES_VECTOR_INSTRUCTIONS = 9
"""Three multiplies and six multiply-adds."""


@dataclass
class _CountSource:
    """Supplies counts: those compiled in this run where there are any, and otherwise the stored ones."""

    options: Options
    keep_assembly: bool
    fresh: dict[str, dict[str, Counted]] = field(default_factory=dict)
    """What was compiled in this run, by the key of the variant or the skinning shader, and then by GPU."""

    def measure(self, recipes: Sequence[Recipe], forms: Sequence[skin.Form], compilers: InstalledCompilers) -> None:
        keys = [recipe.key for recipe in recipes] + [form.key for form in forms]
        if not keys:
            return
        calls = {}
        for gpu in self.options.gpus:
            calls[gpu] = [countable(recipe, self.options, gpu) for recipe in recipes]
            calls[gpu] += [countable_skin(form, gpu) for form in forms]
        for gpu, results in compilers.count(calls).items():
            for key, compiled in zip(keys, results, strict=True):
                self.fresh.setdefault(key, {})[gpu] = compiled

    def counts(self, key: str, stored: Mapping[str, Counts]) -> dict[str, Counts]:
        """Return the counts of one variant or skinning shader, on each GPU for which there are any."""
        known = {**stored, **{gpu: compiled.counts for gpu, compiled in self.fresh.get(key, {}).items()}}
        if not known:
            raise InputError(f"{key} is not in the shipped table; add --measure, or run 'make measurements'")
        return {gpu: known[gpu] for gpu in self.options.gpus if gpu in known}

    def assemblies(self, key: str) -> dict[str, str]:
        """Return the assembly of one variant or skinning shader on each GPU, if it was asked for."""
        if not self.keep_assembly:
            return {}
        return {gpu: compiled.assembly for gpu, compiled in self.fresh[key].items()}


def _variant_cost(recipe: Recipe, options: Options, source: _CountSource) -> VariantCost:
    shipped = table.lookup(recipe, options)
    counts = source.counts(recipe.key, shipped.gpus if shipped else {})
    assemblies = source.assemblies(recipe.key)
    first_gpu = next(iter(counts))
    return VariantCost(
        name=recipe.variant,
        chosen=recipe == table.choose(recipe.function, options),
        baseline=recipe.variant in recipe.function.baselines,
        registers=counts[first_gpu].registers,
        instructions=counts[first_gpu].instructions,
        quarter_rate=counts[first_gpu].quarter_rate,
        max_error=shipped.error if shipped else None,
        within_bound=shipped.within_bound if shipped else None,
        assembly=assemblies.get(first_gpu),
        misses=shipped.misses if shipped else (),
        well_known=recipe.variant in templates.well_known(recipe.function),
        gpus=counts,
        assemblies=assemblies,
        allocated=dict(shipped.allocated) if shipped else {},
        counted_as=shipped.counted_as if shipped else None,
    )


def _skin_cost(form: skin.Form, options: Options, source: _CountSource) -> SkinCost:
    row = table.load()["skinning"].get(form.key, {})
    counts = source.counts(form.key, {gpu: Counts(*numbers) for gpu, numbers in row.items()})
    assemblies = source.assemblies(form.key)
    first_gpu = options.gpus[0]
    return SkinCost(
        method=form.method,
        scale=form.scale,
        registers=counts[first_gpu].registers,
        instructions=counts[first_gpu].instructions,
        quarter_rate=counts[first_gpu].quarter_rate,
        assembly=assemblies.get(first_gpu),
        gpus=counts,
        assemblies=assemblies,
        prepared=form.prepared,
    )


def _matrix_wins_from(variants: Sequence[VariantCost]) -> int | None:
    """Return the fewest vectors for which building one matrix takes fewer instructions than rotating each.

    The matrix variant's count covers the first vector, and each further one costs a matrix-vector product.
    """
    instructions = {variant.name: variant.instructions for variant in variants}
    building_matrix = instructions.pop("matrix") - _MATRIX_TIMES_VECTOR_INSTRUCTIONS
    saving_per_vector = min(instructions.values()) - _MATRIX_TIMES_VECTOR_INSTRUCTIONS
    if saving_per_vector <= 0:
        return None
    return math.floor(building_matrix / saving_per_vector) + 1


def _function_cost(name: str, recipes: Sequence[Recipe], options: Options, source: _CountSource) -> FunctionCost:
    function = options.function(name)
    variants = [_variant_cost(recipe, options, source) for recipe in recipes]
    shared_gpus = [gpu for gpu in options.gpus if all(gpu in variant.gpus for variant in variants)]
    measurements = {
        variant.name: table.Measurement(
            counts=next(iter(variant.gpus.values())),
            error=0,  # losses are a matter of instructions alone
            within_bound=bool(variant.within_bound),
            misses=variant.misses,
            gpus={gpu: variant.gpus[gpu] for gpu in shared_gpus},
        )
        for variant in variants
    }
    return FunctionCost(
        name=name,
        variants=variants,
        matrix_wins_from=_matrix_wins_from(variants) if name == "quat_rotate" and options.vectors == 1 else None,
        vectors=options.vectors_for(function),
        from_library=bool(function.user_template),
        losses=table.losses(function, measurements, table.choose(function, options).variant),
    )


def _select(requested: Sequence[str], options: Options, measure: bool) -> tuple[Sequence[str], Sequence[skin.Form]]:
    """Return the functions and the skinning shaders that these names ask for.

    No names at all ask for everything, except that to measure a library is to measure its own functions.
    """
    if not requested and measure and options.library:
        return [name for name, function in options.functions.items() if function.user_template], []
    if "skin" not in requested:
        skin_forms = [] if requested else skin.MEASURED_FORMS
        return options.select(requested), skin_forms
    functions = [name for name in requested if name != "skin"]
    return options.select(functions) if functions else [], skin.MEASURED_FORMS


def _columns(
    functions: Sequence[Function], has_skinning: bool, options: Options, compilers: InstalledCompilers
) -> dict[str, str]:
    """Return the GPUs that the report has counts for, each with the version of its compiler."""
    users = [function for function in functions if function.user_template]
    stored: dict[str, str] = {}
    for function in users:
        stored |= user_counts.load(user_counts.path_for(function))["compilers"]
    if has_skinning or len(users) < len(functions) or not stored:
        stored = table.load()["compilers"]
    else:
        stored = {gpu: version for gpu, version in stored.items() if gpu not in compilers.missing}
    versions = stored | compilers.versions
    columns = {gpu: versions[gpu] for gpu in options.gpus if gpu in versions}
    if not columns:
        raise InputError(f"the library has no counts for {options.gpu}; add --measure")
    return columns


def _only_measured(recipes: Mapping[str, list[Recipe]], options: Options) -> dict[str, list[Recipe]]:
    """Leave out the variants that are newer than the table, with a warning that names them."""
    kept, left_out = {}, []
    for name, variants in recipes.items():
        left_out += [f"{name}={recipe.variant}" for recipe in variants if table.lookup(recipe, options) is None]
        if table.lookup(table.choose(options.function(name), options), options):
            kept[name] = [recipe for recipe in variants if table.lookup(recipe, options)]
    if left_out:
        warnings.warn(
            f"not measured since they last changed, and so left out: {', '.join(left_out)}; add --measure", stacklevel=3
        )
    return kept


@checks_keywords
def cost(
    functions: Names = None,
    *more: str,
    measure: bool = False,
    asm: bool = False,
    time: bool = False,
    backend: str = "auto",
    device: Choice = None,
    progress: Callable[[str, float], None] | None = None,
    listen: str | None = None,
    wait: float = browser.DEFAULT_WAIT,
    target: str | None = None,
    order: str | None = None,
    prefix: str = "",
    precision: str = "full",
    optimize: str = "registers",
    gpu: str = "all",
    vectors: int = 1,
    variant: Variants = None,
    engine: str | None = None,
    euler_order: str | None = None,
    euler_layout: str | None = None,
    forward: str | None = None,
    bezier_degree: int = DEFAULT_BEZIER_DEGREE,
    enable_f16: bool | None = None,
    library: Folders = None,
    shader: str | os.PathLike[str] | None = None,
) -> Costs:
    """Report the registers, instructions and error of every variant, and mark the chosen one.

    The name "skin" stands for the skinning shaders, which are also listed when no name is given. The counts come
    from the shipped table, unless `measure` asks for a fresh compilation. `asm` does that too, and keeps the
    assembly. Both use whichever compilers are installed, and need at least one.
    `measure` keeps the counts of a library's functions in its folder. `time` also times everything on a device. With
    `backend="browser"`, `listen` is the server's address and `wait` the seconds that a visitor has. The options are
    those of `generate`.

    `shader` names a whole GLSL vertex or compute shader, to be counted in place of any functions.
    """
    settings = Options.of_arguments(locals())
    timing_device = TimingDevice(backend, device, listen, wait)
    timing_device.require_fit(time, settings)
    if shader is not None:
        if listed(functions) or more or time or settings != Options(gpu=settings.gpu):
            raise InputError("--shader counts that file as it stands; only --gpu, --asm and --json go with it")
        from quatshade.costing.user_shader import cost_of_shader  # it brings the readers of every language

        return cost_of_shader(Path(shader), settings, asm)
    names, skin_forms = _select([*listed(functions), *more], settings, measure)
    selected = [settings.function(name) for name in names]
    compilers, source = InstalledCompilers(), _CountSource(settings, keep_assembly=asm)
    if measure:
        measure_library([function for function in selected if function.user_template], settings, compilers)
    recipes = {function.name: table.every_variant(function, settings) for function in selected}
    count_again = measure or asm
    if count_again:
        # `measure` has just counted the user's functions, but has kept no assembly.
        due = [
            recipe for variants in recipes.values() for recipe in variants if asm or not recipe.function.user_template
        ]
        source.measure(due, skin_forms, compilers)
    columns = _columns(selected, bool(skin_forms), settings, compilers)
    if not count_again:
        recipes = _only_measured(recipes, settings)

    first_gpu = next(iter(columns))
    counted_hlsl = source.fresh and recipes and settings.target == "hlsl" and settings.precision == "full"
    return Costs(
        gpu=settings.gpu,
        compiler=columns[first_gpu],
        measured=count_again,
        language="hlsl" if counted_hlsl else compiler_for(first_gpu).DIALECT,
        precision=settings.precision,
        error_device=table.load()["device"],
        functions=[_function_cost(name, variants, settings, source) for name, variants in recipes.items()],
        skinning=[_skin_cost(form, settings, source) for form in skin_forms],
        compilers=columns,
        not_measured=compilers.missing,
        timing=timing_device.time(names, skin_forms, settings, progress) if time else None,
    )
