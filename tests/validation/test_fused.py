"""Real GPUs fuse a product and a sum into one rounding, and our devices do not. A compiler for the CPU can."""

import platform
from functools import cache

import numpy as np
import pytest

from quatshade import catalog, validation
from quatshade.catalog.model import FULL
from quatshade.codegen import table
from quatshade.codegen.options import Options
from quatshade.gpu import host
from quatshade.validation import snippet_calls

OPTIONS = Options(target="cuda")
# GCC fuses only from -O2. On x86 the instruction is an extension.
FUSING = ["-O2", "-ffp-contract=fast", *(["-mfma"] if platform.machine() == "x86_64" else [])]


@cache
def fusing_runner():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(host, "_STRICT_MATH", FUSING)
        return host.HostRunner("cuda")


def difference_of_equal_products(runner):
    """Return w w - x x for w = x. It is 0 if both products are rounded, and the rounding of one if it is fused."""
    recipe = table.recipe_for(OPTIONS.function("quat_multiply"), "scalar", OPTIONS)
    q = np.array([[1, 0, 0, 1]]) * (1 + 2.0**-12)
    with runner.compile(snippet_calls.call_of(recipe, OPTIONS)) as kernel:
        return abs(validation.evaluate(kernel, recipe.function, [q, q], "xyzw")[0, 3])


@pytest.mark.compilers
def test_every_variant_keeps_its_bound_when_fused():
    assert difference_of_equal_products(host.runner("cuda")) == 0
    assert difference_of_equal_products(fusing_runner()) == FULL.eps / 2
    failures = []
    for function in catalog.functions().values():
        results = validation.prove(table.every_variant(function, OPTIONS), OPTIONS, fusing_runner(), 4000)
        failures += [(r.name, r.variant, r.max_error, r.worst) for r in results if not r.passed]
    assert failures == []
