"""Validation must catch every small fault that changes what a function computes."""

import numpy as np
import pytest
from support.helpers import Tampering
from support.mutation import mutants

from quatshade import catalog, gpu, validation
from quatshade.catalog import batching, metrics
from quatshade.catalog.model import FULL, Outcome
from quatshade.codegen import library, snippet, table, templates
from quatshade.codegen.options import Options
from quatshade.validation import snippet_calls

FORMS = [
    *catalog.functions().values(),
    *(
        catalog.functions(euler_order=order)[name]
        for order in ("ZXZ", "xzy")
        for name in ("quat_from_euler", "quat_to_euler")
    ),
]
VARIANTS = [(function, variant) for function in FORMS for variant in templates.variants(function.name)]

# Where dropping a guard may go unseen, and why that is no fault on this device.
REDUNDANT_GUARDS = {
    "quat_to_mat3_any/textbook": "it matters only for subnormal squared lengths, outside the stated range",
    "quat_to_axis_angle/textbook": "the same",
    "quat_to_axis_angle/fitted": "the same",
    "quat_to_euler/textbook": "Mesa's atan(0, 0) is finite, and at gimbal lock any finite angle round-trips",
    "quat_unpack32/branchless": "Mesa's inversesqrt(0) is infinite, and clamps to 1; test_valid_inputs.py sees it",
    "quat_from_rotvec/branchless": "the bias only spares a division by zero whose result is not selected",
    "quat_from_mat3_any/textbook": "an X of size zero is rebuilt, or else two scales are zero and Y or Z decides",
    "quat_from_mat3_any/two_axes": "Mesa's inversesqrt(0) is infinite, which passes the test for a zero scale as well",
    "quat_slerp_arc/textbook": "the chord to -b serves near b = a too, with a few more roundings",
    "quat_slerp_arc/fitted": "the same",
}


def outputs(runner, recipe, options, args):
    with runner.compile(snippet_calls.call_of(recipe, options)) as kernel:
        return validation.evaluate(kernel, recipe.function, args, "xyzw")


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("function", "variant"), VARIANTS, ids=["-".join([f.name, *map(str, f.settings.values()), v]) for f, v in VARIANTS]
)
def test_mutants_are_caught_or_change_nothing(function, variant):
    options = Options(**function.settings)
    recipe, printer = table.recipe_for(function, variant, options), snippet.printer_for(options)
    definition = library.definition(function, variant, "xyzw", "full")
    text = "\n".join(printer.definition(definition))
    # Whether a survivor changed anything is decided without the validator: on other inputs, by
    # comparing its output with the original's.
    fresh = batching.draw(function, function.families[0], 50_000, np.random.default_rng(99), FULL).args
    original = outputs(gpu.runner("glsl"), recipe, options, fresh)
    caught = 0
    for kind, mutant in mutants(definition):
        mutated = "\n".join(printer.definition(mutant))
        runner = Tampering("glsl", text, mutated)
        for samples in (1000, validation.DEFAULT_SAMPLES):
            (result,) = validation.prove([recipe], options, runner, samples)
            if not result.passed:
                caught += 1
                break
        else:
            got = outputs(runner, recipe, options, fresh)
            change = np.minimum(metrics.largest(got - original), metrics.largest(got + original))
            is_changed = change / np.maximum(metrics.largest(original), 1) > 2 * result.bound
            assert is_changed.mean() <= 0.01, mutated
            if is_changed.any():  # a moved threshold may give another right answer, and each must be one
                args = [arg[is_changed] for arg in fresh]
                errors = function.error(Outcome(args, got[is_changed], function.reference(*args), FULL))
                assert errors.max() <= result.bound, mutated
            assert np.isfinite(got).all(), mutated
            assert kind != "guard" or f"{function.name}/{variant}" in REDUNDANT_GUARDS, mutated
    assert caught
