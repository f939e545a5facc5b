"""All that docs/conventions.md calls valid, for every function, and nothing undefined on the way."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support.interpreter import interpret

from quatshade import catalog, gpu, validation
from quatshade.catalog import batching
from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.model import ANGLE, DUAL, EULER, FLOAT, FULL, PRECISIONS, QUAT, VEC4, WORD, Family, Outcome
from quatshade.catalog.sampler import IDENTITY, about
from quatshade.codegen import library, table, templates
from quatshade.codegen.options import Options

FUNCTIONS = catalog.functions().values()
TURNS = [np.array(IDENTITY), about((1, 2, 2), 100), -about((2, -1, 3), 35)]
DIRECTION = np.array([2, -3, 6]) / 7
ANY_LENGTH = {"conjugate", "inverse", "length", "normalize", "to_mat3_any", "to_axis_angle", "covariance_2d"}
ACROSS = np.array([3, 2, 0]) / 13**0.5
"""At right angles to DIRECTION."""
OWN_RANGES = {
    ("covariance_2d", "scale"): [np.zeros(3), np.array([0.01, -10, 1]), np.full(3, 10), np.full(3, 0.01)],
    ("covariance_2d", "a"): [0.1 * DIRECTION, 10 * DIRECTION],
    ("covariance_2d", "b"): [0.1 * ACROSS, 10 * DIRECTION],
    ("from_tangent_frame", "normal"): [0.1 * DIRECTION, -10 * DIRECTION],
    ("from_tangent_frame", "tangent"): [
        np.append(size * (ACROSS + skew * DIRECTION), handedness)
        for size, skew, handedness in product((0.1, 8), (0, np.tan(np.radians(30))), (1, -1))
    ],
    ("from_tangent_frame", "min_w"): [2.0**-14, 1 / 127],
}


def valid(function, name, kind, precision):
    """The ends of this parameter's range, and zero where that is allowed."""
    short = function.name.removeprefix("quat_")
    if (short, name) in OWN_RANGES:
        return OWN_RANGES[short, name]
    unit = function.stored and name in function.stored.params
    ends = 10.0 ** np.array([-precision.decades, precision.decades])
    if kind is QUAT:
        sizes = [0, *ends] if short in ANY_LENGTH else [] if unit else [0, 0.1, 10]
        return [*TURNS, *(size * TURNS[1] for size in sizes)]
    if kind is DUAL:
        return [dual.from_rigid(q, size * DIRECTION) for q, size in zip(TURNS, (0, 0.1, 100), strict=True)]
    if kind.name == "matrix":
        scales = [1] if unit else [1, 0, 0.1, 10]
        linear = [algebra.to_mat3(q) * scale for q in TURNS for scale in scales]
        return linear if kind.shape == (3, 3) else [algebra.affine(m, s * DIRECTION) for m in linear for s in (0, 100)]
    if kind in (ANGLE, EULER):
        return [np.full(kind.shape, angle) for angle in (0, 2 * np.pi, -2 * np.pi)]
    if kind is FLOAT:
        return [-1, 0, 1, 2] if short in ("slerp", "nlerp") else [-0.01, 0, 0.01] if name == "dt" else [0, 1]
    if kind is VEC4:
        return [np.zeros(4), np.full(4, 0.25)]
    if kind is WORD:
        return [0, 0xE0080200, 0xFFFFFFFF]
    if unit:
        return [DIRECTION, -DIRECTION, np.array([0, 0, 1])]
    if name in ("s", "scale"):
        return [np.zeros(3), np.array([0.01, -100, 1]), np.full(3, 100), np.full(3, -0.01)]
    return [size * DIRECTION for size in ((0, 2 * np.pi) if name == "r" else (0, 0.1, 100))]


def crossed(function, precision):
    values = [valid(function, name, kind, precision) for name, kind in function.params.items()]
    cases = [("on valid inputs", *row) for row in product(*values)]
    return replace(function, cases=cases, extreme_cases=(), families=[Family("", None)], stored=None)


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda f: f.name)
def test_every_combination_of_valid_inputs(function, precision):
    options = Options(target="glsl-es", precision=precision)
    recipes = [table.recipe_for(function, variant, options) for variant in templates.variants(function.name)]
    ends = crossed(function, PRECISIONS[precision])
    results = validation.prove([replace(r, function=ends) for r in recipes], options, gpu.runner("glsl-es"), samples=0)
    assert not [(r.variant, r.max_error, r.worst) for r in results if not r.passed]


@pytest.mark.parametrize("precision", PRECISIONS.values(), ids=lambda p: p.name)
@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda f: f.name)
def test_nothing_undefined_reaches_a_result(function, precision):
    ends = batching.hard_cases(crossed(function, precision), precision)
    batch = batching.Batch.joined([ends, *batching.batches(function, 400, 0, precision)])
    expected = function.reference(*batch.args)
    for variant in templates.variants(function.name):
        recipe = table.recipe_for(function, variant, Options(precision=precision.name))
        got = interpret(recipe, precision.name, batch.args)
        undefined = ~np.isfinite(got).reshape(len(batch), -1).all(axis=1)
        assert not undefined.any(), (variant, [arg[undefined][0] for arg in batch.args])
        errors = function.errors(Outcome(batch.args, got, expected, precision))
        assert errors.max() <= function.bound.eps * precision.eps + recipe.allowance(precision.name), variant


def test_the_interpreter_sees_an_undefined_value_through_a_clamp(monkeypatch):
    function = catalog.functions()["quat_unpack32"]
    source = templates.render_function(function, "branchless", "full")
    unbiased = library.unit_from(replace(source, text=source.text.replace("tiny + ", "")), "xyzw", "full")
    recipe, word = table.recipe_for(function, "branchless", Options()), [np.array([0xE0080200])]
    assert interpret(recipe, FULL.name, word).tolist() == [[0, 0, 0, 1]]
    monkeypatch.setattr(library, "definition", lambda *_: unbiased.items[0])
    assert np.isnan(interpret(recipe, FULL.name, word)).any()
