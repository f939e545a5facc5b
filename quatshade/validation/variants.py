"""Runs the variants of one function on a device, and compares each with the catalog's reference."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from quatshade import gpu
from quatshade.catalog import batching, storage
from quatshade.catalog.model import PRECISIONS, Array, Outcome
from quatshade.codegen import table
from quatshade.codegen.library import Recipe
from quatshade.codegen.options import Options
from quatshade.comparing.examples import Example
from quatshade.comparing.tally import Profile, Tally
from quatshade.comparing.worst_case import compile_with_shape, error_shapes
from quatshade.support import defaults, install
from quatshade.validation import snippet_calls
from quatshade.validation.arrays import evaluate
from quatshade.validation.probes import DeviceProbe, probe
from quatshade.validation.results import Result, StoredTally, example_of


class _VariantUnderTest:
    """Holds one variant's call, its bound on this device, and its errors so far."""

    def __init__(self, recipe: Recipe, options: Options, probed: DeviceProbe) -> None:
        function, precision = recipe.function, options.precision
        self.recipe = recipe
        self.chosen = recipe == table.choose(function, options)
        self.options = options
        if not self.chosen:
            self.options = replace(options, variant={**options.variant, function.name: recipe.variant})
        self.call = snippet_calls.call_of(recipe, self.options)
        builtin_errors = probed.earned_by(recipe.builtins(precision))
        self.bound = function.bound.value(PRECISIONS[precision], builtin_errors) + recipe.allowance(precision)
        self.tally: Tally[Example] = Tally()
        self.profile = Profile()
        allowed = function.stored.multiple if function.stored else 0
        self.stored = StoredTally(function, options.order, self.bound, allowed)

    def result(self, flags: Sequence[str]) -> Result:
        """`flags` are those that repeat this run, beyond the options that shape the code."""
        recipe, function, tally = self.recipe, self.recipe.function, self.tally
        exact_inputs_only = table.STORED in table.misses(recipe, self.options)
        return Result(
            name=function.name,
            variant=recipe.variant,
            chosen=self.chosen,
            baseline=recipe.allowance(self.options.precision) > 0,
            passed=tally.max_error <= self.bound and (self.stored.passed or exact_inputs_only),
            max_error=tally.max_error,
            bound=self.bound,
            scale=function.bound.scale,
            inputs=tally.count,
            worst=tally.worst,
            reproduce=" ".join(["quatshade validate", function.name, *self.options.arguments(), *flags]),
            recipe=recipe,
            source=self.call.source,
            profile=self.profile.points(),
            stored=self.stored if function.stored else None,
            exact_inputs_only=exact_inputs_only,
        )


def _flags_to_repeat(runner: gpu.Runner, samples: int, seed: int, worst_case: bool, device: gpu.Choice) -> list[str]:
    flags = ["--samples", str(samples), "--seed", str(seed)]
    if runner.info.backend in gpu.BACKENDS:
        flags += ["--backend", runner.info.backend, "--stage", runner.stage]
    elif runner.info.backend == "browser":
        flags += ["--backend", "browser"]
    if device is not None:
        flags += ["--device", install.quote(str(device))]
    if worst_case:
        flags.append("--worst-case")
    return flags


def prove(
    recipes: Sequence[Recipe],
    options: Options,
    runner: gpu.Runner,
    samples: int = defaults.SAMPLES,
    seed: int = 0,
    advance: Callable[[int], None] = lambda rows: None,
    profiles: bool = False,
    worst_case: bool = False,
    device: gpu.Choice = None,
) -> list[Result]:
    """Run variants of one function on the same inputs. `advance` is told how many inputs each batch had."""
    function = recipes[0].function
    probed = probe(runner, options.target, options.precision, worst_case)
    precision = replace(PRECISIONS[options.precision], sine_error=probed.builtins["sin"])
    # A driver may skip the last rounding to 16 bits. Users' devices need not, so it is counted.
    rounds_results = options.precision == "half" and probed.rounds_to_half and not function.result.is_integer
    variants = [_VariantUnderTest(recipe, options, probed) for recipe in recipes]
    kernels: list[tuple[_VariantUnderTest, str, gpu.Kernel]] = []

    def outcomes(given: Sequence[Array], meant: Sequence[Array]) -> Iterator[tuple[_VariantUnderTest, str, Outcome]]:
        """The shaders get `given` and the reference gets `meant`, which differ only for stored inputs."""
        expected = function.reference(*meant)
        for variant, shape, kernel in kernels:
            got = evaluate(kernel, function, given, options.order)
            yield variant, shape, Outcome(meant, precision.round(got) if rounds_results else got, expected, precision)

    with ExitStack() as keep:
        for variant in variants:
            for shape in error_shapes(worst_case):
                kernel = keep.enter_context(compile_with_shape(runner, variant.call, precision.name, shape))
                kernels.append((variant, shape, kernel))
        for batch in batching.batches(function, samples, seed, precision):
            for variant, shape, outcome in outcomes(batch.args, batch.args):
                errors = function.errors(outcome)
                variant.tally.add(errors, partial(example_of, function, options.order, batch, outcome, shape))
                if profiles:
                    variant.profile.add(errors, function.angle(*batch.args))
            advance(len(batch))
        for stored in storage.batches(function, samples, seed, precision):
            for variant, shape, outcome in outcomes(stored.given.args, stored.meant):
                variant.stored.add(stored, outcome, shape)
    flags = _flags_to_repeat(runner, samples, seed, worst_case, device)
    return [variant.result(flags) for variant in variants]
