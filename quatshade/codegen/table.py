"""Reads the shipped table of measurements, and chooses each function's variant from it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from quatshade import catalog
from quatshade.catalog.model import Function
from quatshade.codegen import skin, templates, user_counts
from quatshade.codegen.library import Recipe
from quatshade.codegen.options import MOST_VECTORS_COUNTED, Options

PATH = Path(__file__).with_name("measurements.json")

# The conditions, beside its bound, under which a variant must hold to be chosen. Each completes "it fails with ...".
STORED = "stored inputs"
WORST_CASE = "inexact built-ins"
FAST_MATH = "fast math"  # which lets a compiler reorder arithmetic
FAST_ATAN = "a fast atan2"


class Counts(NamedTuple):
    """What one compiler made of one variant."""

    registers: int
    instructions: int
    quarter_rate: int


@dataclass(frozen=True)
class Measurement:
    """All that is known of one variant at one precision."""

    counts: Counts
    """Those of the GPU that was named, or RDNA2's."""
    error: float | None
    """None for a user's function that has no reference."""
    within_bound: bool
    misses: tuple[str, ...] = ()
    """The conditions that it fails."""
    gpus: Mapping[str, Counts] = field(default_factory=dict)
    """The counts of each GPU that has a say in the choice."""
    allocated: Mapping[str, int] = field(default_factory=dict)
    """For several vectors: the registers of a whole vertex shader that turns them, on each GPU where that is known."""
    counted_as: str | None = None
    """The recipe that was counted, if a user's function then called other variants of ours than it does now."""

    @property
    def eligible(self) -> bool:
        return self.within_bound and not self.misses

    def rank(self, goal: str) -> tuple[float, ...]:
        """Return a sort key that puts the best variant for this goal first. Counts are summed over the GPUs."""
        every = list(self.gpus.values()) or [self.counts]
        registers = sum(counts.registers for counts in every)
        instructions = sum(counts.instructions for counts in every)
        quarter_rate = sum(counts.quarter_rate for counts in every)
        error = self.error or 0.0
        if goal == "registers":
            return registers, instructions, quarter_rate, error
        if goal == "instructions":
            return instructions, registers, quarter_rate, error
        return error, registers, instructions, quarter_rate


Measurements = Mapping[str, Measurement | None]
"""Those of one function, by variant. None stands for a variant that has not been measured."""


class Loss(NamedTuple):
    """A GPU on which a well-known variant needs fewer instructions than another variant."""

    gpu: str
    to: str
    """The well-known variant."""
    instructions: int
    """How many fewer."""


@cache
def load() -> dict[str, Any]:
    table: dict[str, Any] = json.loads(PATH.read_text(encoding="utf-8"))
    return table


def as_text(sections: Mapping[str, Any]) -> str:
    """Write a table as JSON with one row to a line, which keeps its diffs readable."""
    entries = []
    for name, section in sections.items():
        text = json.dumps(section)
        if isinstance(section, dict):
            rows = [f"    {json.dumps(key)}: {json.dumps(row)}" for key, row in section.items()]
            text = "{\n" + ",\n".join(rows) + "\n  }"
        entries.append(f"  {json.dumps(name)}: {text}")
    return "{\n" + ",\n".join(entries) + "\n}\n"


def current_digests() -> dict[str, str]:
    """Return a fingerprint of each function's code as it is now. "skin" stands for the skinning shaders."""
    digests = {name: templates.digest(name) for name in catalog.functions()}
    return {**digests, "skin": skin.digest()}


def left_to_measure() -> list[str]:
    """List the templates that are new, or have changed, since the table was made."""
    measured = load()["templates"]
    return [name for name, digest in current_digests().items() if measured.get(name) != digest]


def key_for_vectors(recipe: Recipe, precision: str, vectors: int) -> str:
    """Return the key, in the table's section "vectors", of the counts for this many calls with one quaternion."""
    return f"{precision} {vectors} {recipe.key}"


def _row(recipe: Recipe, options: Options) -> Mapping[str, Any] | None:
    if recipe.function.user_template:
        row = user_counts.current_row(recipe, options.precision)
        if row or any(step.function.name in options.variant for part in recipe.parts for step in part.walk()):
            return row
        return user_counts.row_with_other_callees(recipe, options.precision)
    row = load()[options.precision].get(recipe.key)
    vectors = options.vectors_for(recipe.function)
    if row is None or vectors == 1:
        return row
    counts = load()["vectors"].get(key_for_vectors(recipe, options.precision, vectors))
    return {**row, **counts} if counts else None


def lookup(recipe: Recipe, options: Options) -> Measurement | None:
    """Return what has been measured of this recipe, or None if the recipe is newer than the measurements."""
    row = _row(recipe, options)
    # A user's counts come from whichever compilers they have.
    gpus = {gpu: Counts(*row[gpu]) for gpu in options.gpus if gpu in row} if row else {}
    if not row or not gpus:
        return None
    return Measurement(
        counts=next(iter(gpus.values())),
        error=row.get("error"),
        within_bound=bool(row.get("within_bound", True)),
        misses=tuple(row.get("misses", ())),
        gpus=gpus,
        allocated={gpu: registers for gpu, registers in row.get("allocated", {}).items() if gpu in gpus},
        counted_as=row.get("counted_as"),
    )


def misses(recipe: Recipe, options: Options) -> tuple[str, ...]:
    """Return the conditions that this recipe is known to fail."""
    measured = lookup(recipe, options)
    return measured.misses if measured else ()


def _eligible(function: Function, measured: Measurements) -> dict[str, Measurement]:
    eligible = {}
    for variant, measurement in measured.items():
        if measurement and measurement.eligible and variant not in function.baselines:
            eligible[variant] = measurement
    return eligible


def losses(function: Function, measured: Measurements, variant: str) -> list[Loss]:
    """List where an eligible well-known form needs fewer instructions than this variant, when choosing for all GPUs."""
    own = measured[variant]
    well_known = templates.well_known(function)
    rivals = {name: each for name, each in _eligible(function, measured).items() if name in well_known}
    if own is None or not rivals or len(own.gpus) == 1:
        return []
    found = []
    for gpu, counts in own.gpus.items():
        fewest, rival = min((each.gpus[gpu].instructions, name) for name, each in rivals.items())
        if fewest < counts.instructions:
            found.append(Loss(gpu, rival, counts.instructions - fewest))
    return found


def best(function: Function, measured: Measurements, goal: str) -> str:
    """Return the best eligible variant. Failing that, return the first that is no baseline, untried ones first."""
    eligible = _eligible(function, measured)
    if not eligible:
        untried = [variant for variant, each in measured.items() if each is None]
        return next(variant for variant in [*untried, *measured] if variant not in function.baselines)

    def sort_key(variant: str) -> tuple[float, ...]:
        worst_loss = 0
        if goal == "registers":  # saving registers must not cost any vendor instructions
            worst_loss = max((loss.instructions for loss in losses(function, measured, variant)), default=0)
        return worst_loss, *eligible[variant].rank(goal)

    return min(eligible, key=sort_key)


def recipe_for(function: Function, variant: str, options: Options) -> Recipe:
    """Return this variant, calling whichever variants the options choose."""
    return Recipe.of(function, variant, options.precision, lambda callee: choose(callee, options))


def every_variant(function: Function, options: Options) -> list[Recipe]:
    return [recipe_for(function, variant, options) for variant in templates.variants(function)]


def measurements(function: Function, options: Options) -> Measurements:
    """Return each variant's measurement, kept to the GPUs on which all have been counted, so that they compare."""
    measured = {recipe.variant: lookup(recipe, options) for recipe in every_variant(function, options)}
    shared = [gpu for gpu in options.gpus if all(gpu in each.gpus for each in measured.values() if each)]
    return {
        name: each and replace(each, gpus={gpu: each.gpus[gpu] for gpu in shared}) for name, each in measured.items()
    }


def _within_registers_of(variant: str, measured: Measurements) -> Measurements:
    """Drop the variants that some GPU allocates more registers than it does this one, in a whole vertex shader."""
    yardstick = measured[variant]
    limits = yardstick.allocated if yardstick else {}
    return {
        name: each
        for name, each in measured.items()
        if each is None or all(each.allocated.get(gpu, 0) <= limit for gpu, limit in limits.items())
    }


@cache
def _default_variant(function: Function, precision: str, optimize: str, gpu: str, vectors: int) -> str:
    options = Options(precision=precision, optimize=optimize, gpu=gpu, vectors=vectors)
    measured = measurements(function, options)
    if optimize != "registers" or options.vectors_for(function) == 1:
        return best(function, measured, optimize)
    if vectors > MOST_VECTORS_COUNTED:  # the matrix's lead grows with each vector, and its registers do not
        return best(function, measured, "instructions")
    # The vectors take most of the live registers whatever the variant. What matters is not to be allocated more.
    for_one_vector = _default_variant(function, precision, optimize, gpu, 1)
    return best(function, _within_registers_of(for_one_vector, measured), "instructions")


def choose(function: Function, options: Options) -> Recipe:
    """Return the variant that was asked for by name, or else the default for these options."""
    variant = options.variant.get(function.name)
    if variant is None and function.user_template:  # its counts may change while this process runs
        variant = best(function, measurements(function, options), options.optimize)
    elif variant is None:
        variant = _default_variant(function, options.precision, options.optimize, options.gpu, options.vectors)
    return recipe_for(function, variant, options)
