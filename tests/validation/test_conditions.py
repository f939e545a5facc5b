"""The conditions of being chosen: inputs as engines store them, inexact built-ins, and fast math."""

import numpy as np
import pytest
from support.helpers import TARGETS, Tampering, random_quats
from support.shaders import AXIS_ANGLE, SLERP, named

import quatshade
from quatshade import catalog, gpu, validation
from quatshade.catalog import storage
from quatshade.catalog.model import FULL, PRECISIONS
from quatshade.codegen import BaselineWarning, table, templates
from quatshade.codegen.options import GOALS, GPUS, Options
from quatshade.gpu import harness, inexact
from quatshade.validation import conditions, probes

STORED, WORST = [table.STORED], [table.WORST_CASE]
ROOTED = ["inverse", "length", "to_axis_angle", "slerp", "squad", "look_at"]


def failures(report):
    return [(r.name, r.variant, r.max_error, r.bound, r.worst, r.stored) for r in report.functions if not r.passed]


def test_only_functions_of_inputs_that_need_not_be_unit_go_untried():
    untried = {name.removeprefix("quat_") for name, function in catalog.functions().items() if not function.stored}
    assert untried == {
        *("multiply", "concatenate", "conjugate", "inverse", "length", "normalize", "align", "to_axis_angle"),
        *("to_mat3_any", "from_mat3_any", "from_to_any", "from_rotvec", "from_euler", "look_at", "unpack32"),
        *("dq_multiply", "dq_normalize", "from_tangent_frame", "covariance_2d"),
    }


@pytest.mark.parametrize(
    ("format", "step"),
    [("snorm8", 1 / 127), ("unorm8", 2 / 255), ("snorm16", 1 / 32767), ("unorm16", 2 / 65535), ("half floats", 2**-11)],
)
def test_each_format_rounds_to_its_own_step(format, step):
    q = random_quats(5000)
    assert np.abs(storage.FORMATS[format](q) - q).max() == pytest.approx(step / 2, rel=0.01)


def test_the_variants_that_miss_a_condition():
    options = Options()
    found = {
        f"{name}={variant}": list(missed)
        for name, function in catalog.functions().items()
        for variant in templates.variants(name)
        if (missed := table.misses(table.recipe_for(function, variant, options), options))
    }
    assert found == {
        "quat_to_tangent_frame=textbook": STORED,
        "quat_covariance=two_axes": STORED,
        "quat_from_to=textbook": STORED,
        **{
            f"quat_{name}=textbook": [table.FAST_ATAN]
            for name in ("to_axis_angle", "to_rotvec", "angle_between", "to_euler")
        },
        "quat_slerp=textbook": WORST,
        "quat_slerp=glmatrix": WORST,
        "quat_slerp=directxmath": [*WORST, table.FAST_ATAN],
        "quat_slerp_arc=textbook": [table.FAST_MATH, table.FAST_ATAN],
        "quat_slerp_arc=fitted": [table.FAST_MATH],
        "quat_nlerp=known_length": STORED,
        "dq_sclerp=textbook": [*WORST, table.FAST_ATAN],
    }


@pytest.mark.parametrize("precision", PRECISIONS)
def test_none_of_them_is_ever_chosen(precision):
    unmeasured = table.left_to_measure()  # which `make test-compilers` reports
    measured = [function for function in catalog.every_form() if function.name not in unmeasured]
    for goal in GOALS:
        for name in ("all", *GPUS):
            for function in measured:
                options = Options(precision=precision, optimize=goal, gpu=name, **function.settings)
                assert table.lookup(table.choose(function, options), options).eligible, (function.name, options)


def test_one_stays_available_by_name_with_a_warning(cli):
    with pytest.warns(BaselineWarning, match="stored inputs"):
        text = quatshade.generate("covariance", variant="covariance=two_axes")
    assert "Warning: it fails with stored inputs" in text
    ran = cli("validate", "covariance", "--all-variants", "--samples", 400)
    assert (ran.status, "fails  ok (exact inputs only)" in ran.out) == (0, True)


def test_a_failure_on_stored_inputs_that_nobody_knew_of_fails(cli, monkeypatch):
    monkeypatch.setattr(table, "misses", lambda *_: ())
    ran = cli("validate", "covariance", "--variant", "covariance=two_axes", "--samples", 400)
    assert ran.status == 1
    assert "stored as snorm8: callers rely on this: no variance is negative" in ran.out


def test_code_that_magnifies_the_drift_fails_although_it_is_right_for_unit_inputs():
    options = Options()
    recipe = table.choose(options.function("quat_axis_x"), options)
    runner = Tampering("glsl", "return ", "return (abs(dot(q, q) - 1.0) > 1.0e-5 ? dot(q, q) * dot(q, q) : 1.0) * ")
    (result,) = validation.prove([recipe], options, runner, 4000)
    assert result.max_error <= result.bound
    assert (result.passed, result.stored.multiple > result.stored.allowed) == (False, True)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("target", "precision", "names"),
    [("glsl", "full", None), ("glsl-es", "half", None), ("hlsl", "full", ROOTED), ("wgsl", "half", ROOTED)],
)
def test_every_default_passes_the_worst_case(target, precision, names):
    report = quatshade.validate(names, target=target, precision=precision, worst_case=True, samples=2000)
    assert (report.worst_case, failures(report)) == (True, [])


def test_the_worst_case_fails_a_slerp_that_trusts_a_small_sine(cli):
    arguments = ["validate", "slerp", "--variant", "slerp=textbook", "--samples", 2000]
    assert cli(*arguments).status == 0
    ran = cli(*arguments, "--worst-case")
    assert (ran.status, ", with built-ins " in ran.out, "--worst-case" in ran.out) == (1, True, True)


@pytest.mark.parametrize("target", TARGETS)
def test_the_imitation_comes_near_the_limits_and_stays_within_them(target, monkeypatch):
    limits = probes.LIMITS["full"]
    monkeypatch.setitem(probes.LIMITS, "full", dict.fromkeys(limits, np.inf))
    for shape in inexact.SHAPES:
        errors = probes._measure(gpu.runner(target), Options(target=target), shape).builtins
        assert 0.99 * limits["sin"] < errors["sin"] <= limits["sin"]
        assert all(0.3 * limits[name] < errors[name] <= limits[name] for name in limits), errors


def recipes_of(name, options):
    return [table.recipe_for(options.function(name), variant, options) for variant in templates.variants(name)]


@pytest.mark.compilers
@pytest.mark.parametrize("precision", PRECISIONS)
def test_every_default_holds_under_fast_math(precision):
    options = Options(target="glsl-es", precision=precision)
    for function in catalog.functions().values():
        recipes = [table.choose(function, options)]
        runs = conditions.under_fast_math(recipes, options, 4000)
        runs.append(conditions.under_fast_atan(recipes, options, gpu.runner("glsl-es"), 4000))
        assert [(r.name, r.max_error, r.worst) for (r,) in runs if not r.passed] == []


@pytest.mark.slow
def test_reassociation_breaks_a_slerp_arc_that_subtracts_twice_in_a_row():
    by_gcc, _ = conditions.under_fast_math(recipes_of("quat_slerp_arc", Options()), Options(), 4000)
    errors = {result.variant: result.max_error for result in by_gcc}
    assert errors["fitted"] > 0.1
    assert errors["scaled_side"] < 1e-6


def test_a_fast_atan2_breaks_the_angle_between_equal_quaternions():
    options = Options(target="glsl-es", precision="half")
    results = conditions.under_fast_atan(recipes_of("quat_angle_between", options), options, gpu.runner("glsl-es"), 0)
    assert {result.variant: result.passed for result in results} == {"textbook": False, "chord": True}


def test_metal_gets_the_precise_atan2_even_so():
    options = Options(target="metal", precision="half")
    textbook = recipes_of("quat_angle_between", options)[:1]
    assert validation.prove(textbook, options, gpu.runner("metal"), 0)[0].passed
    assert not validation.prove(textbook, options, Tampering("metal", "precise::", ""), 0)[0].passed


def test_a_good_device_keeps_its_tight_bounds():
    plain, strained = (quatshade.validate("slerp", "length", samples=0, worst_case=w).functions for w in (False, True))
    assert [result.bound / FULL.eps for result in plain] == pytest.approx([4, 9], abs=0.5)
    assert all(loose.bound > 1.4 * tight.bound for tight, loose in zip(plain, strained, strict=True))


@pytest.mark.parametrize(
    "source",
    [
        "const float K = sin(1.0) / 2.0;",
        "float f(int i, uint n) { return float(i / 2 + i / i) + float(n / (2u * n)); }",
        "float f(float x) { const float k = sqrt(2.0); return k; /* sin(x) / x */ }",
        "float length(Quat q) { return q.w; } float f(Quat q) { return length(q); }",
        "fn f(n: u32) -> u32 { let half = 2; return n / n; }",
    ],
)
def test_what_the_device_does_not_compute_is_left_alone(source):
    call = harness.Call("glsl", source, "f", (), None)
    assert all(inexact.distorted(call, shape, "full") == call for shape in inexact.SHAPES)


@pytest.mark.slow
def test_check_under_the_worst_case(cli, tmp_path):
    ours = quatshade.generate("slerp", "normalize")
    (tmp_path / "q.glsl").write_text("\n".join([ours, named(SLERP, "ease"), named(AXIS_ANGLE, "about")]))
    plain, strained = (cli("check", "q.glsl", "--no-cost", "--json", *more).json for more in ([], ["--worst-case"]))
    assert [f["verdict"] for f in plain["functions"]] == ["correct", "correct", "approximate", "correct"]
    assert [f["verdict"] for f in strained["functions"]] == ["correct", "correct", "wrong", "correct"]
    assert (strained["worst_case"], "with built-ins" in strained["functions"][2]["message"]) == (True, True)


@pytest.mark.slow
def test_hlsl_sincos_is_made_inexact_too(check):
    text = "float4 f(float3 a, float t) { float s, c; sincos(0.5 * t, s, c); return float4(a * s, c); }"
    finding = check(text, "q.hlsl", worst_case=True)["f"]
    assert (finding.verdict, finding.max_error > 7e-4) == ("correct", True)
