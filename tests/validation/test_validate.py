import shlex
from contextlib import contextmanager

import numpy as np
import pytest
from support.helpers import TARGETS, Tampering

import quatshade
from quatshade import catalog, gpu, validation
from quatshade.catalog import batching
from quatshade.codegen import table
from quatshade.codegen.options import Options
from quatshade.gpu import opengl
from quatshade.validation import probes

SWEEP = pytest.mark.sweep
"""For every variant in a language whose compiler starts anew for each. `make test` has the defaults."""


def failures(report):
    return [(r.name, r.variant, r.max_error, r.bound, r.worst) for r in report.functions if not r.passed]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "precision", "order"),
    [
        pytest.param(target, precision, ("xyzw", "wxyz")[(i + j) % 2], marks=SWEEP if target == "hlsl" else ())
        for i, target in enumerate(TARGETS)
        for j, precision in enumerate(("full", "half"))
    ],
)
def test_every_variant_holds_its_bound(target, precision, order):
    report = quatshade.validate(target=target, precision=precision, order=order, all_variants=True, samples=4000)
    assert not failures(report)
    assert {result.name for result in report.functions} == set(catalog.functions())
    if precision == "half":
        assert report.half_exercised == (target != "glsl")
        rotate = next(result for result in report.functions if result.chosen)
        assert (rotate.max_error > 1.5e-3) or not report.half_exercised  # more than one rounding to 16 bits


@pytest.mark.slow
@pytest.mark.parametrize(("order", "all_variants"), [pytest.param("xyzw", True, marks=SWEEP), ("wxyz", False)])
def test_cuda_runs_on_the_cpu_and_says_so(cli, order, all_variants):
    ran = cli("validate", "--target", "cuda", "--order", order, "--samples", 2000, *["--all-variants"] * all_variants)
    assert (ran.status, "CPU, not a GPU" in ran.out) == (0, True), ran.out
    assert quatshade.validate("slerp", "to_axis_angle", target="cuda", samples=500, worst_case=True)


@pytest.mark.parametrize("order", catalog.EULER_ORDERS)
def test_every_euler_order(order):
    for options in ({}, {"target": "wgsl", "precision": "half", "order": "wxyz"}):
        report = quatshade.validate(
            "from_euler", "to_euler", euler_order=order, all_variants=True, samples=2000, **options
        )
        assert not failures(report)


@pytest.mark.slow
@pytest.mark.parametrize("degree", catalog.BEZIER_DEGREES)
def test_every_bezier_degree(degree):
    for options in ({}, {"target": "glsl-es", "precision": "half"}):
        assert not failures(quatshade.validate("bezier", "bezier_arc", bezier_degree=degree, samples=2000, **options))


@pytest.mark.parametrize(("target", "stage"), [("glsl", "vertex"), ("glsl-es", "compute"), ("hlsl", "vertex")])
@pytest.mark.parametrize("precision", ["full", "half"])
def test_the_other_stage(target, stage, precision):
    names = ["rotate", "from_mat4", "pack32", "dq_to_mat4", "dq_transform_vector"]
    report = quatshade.validate(names, target=target, stage=stage, precision=precision, prefix="qs_", samples=500)
    assert (report.stage, failures(report)) == (stage, [])


def test_the_headline_errors():
    limits = {
        "quat_rotate": 5e-7,
        "quat_multiply": 3e-7,
        "quat_to_mat3": 5e-7,
        "quat_from_mat3": 3e-7,
        "quat_slerp": 5e-7,
    }
    assert all(result.max_error <= limits[result.name] for result in quatshade.validate(limits).functions)


@pytest.mark.parametrize("target", [*TARGETS, "cuda"])
def test_the_text_that_runs_is_the_text_that_generate_prints(target):
    options = {"target": target, "order": "wxyz", "prefix": "p_"}
    assert quatshade.validate("bezier", samples=0, **options).functions[0].source == quatshade.generate(
        "bezier", **options
    )


@pytest.mark.parametrize("target", TARGETS)
def test_a_transposed_matrix_fails_in_every_language(target):
    options = Options(target=target)
    source = quatshade.generate("to_mat3", target=target)
    old = source[source.index("return ") :].partition(";")[0]
    runner = Tampering(target, old, f"return transpose({old.removeprefix('return ')})")
    (result,) = validation.prove([table.choose(options.function("quat_to_mat3"), options)], options, runner, 100)
    assert not result.passed
    assert np.allclose(np.transpose(result.worst.result), result.worst.expected, atol=1e-6)


def test_a_failure_shows_the_input_and_a_command_that_reproduces_it(cli, monkeypatch):
    broken = Tampering("glsl", "2.0 *", "2.001 *")
    monkeypatch.setattr(gpu, "runner", lambda *_: broken)
    ran = cli("validate", "rotate", "--samples", 300, "--seed", 7)
    assert ran.status == 1
    details = ran.out[ran.out.index("  input ") :]
    assert all(word in details for word in ("q = (", "v = (", "result", "expected"))
    command = shlex.split(details.partition("reproduce ")[2].splitlines()[0])
    assert cli(*command[1:]).out.endswith(details)
    assert cli("validate", "rotate", "--samples", 0, "--json").json["passed"] is False


@pytest.mark.parametrize("name", ["conjugate", "pack32"])
def test_an_output_that_was_never_written_fails(cli, monkeypatch, name):
    probes.probe(gpu.runner("glsl"), "glsl", "full")
    monkeypatch.setattr(opengl._Kernel, "_compute", lambda *_: None)
    ran = cli("validate", name, "--samples", 10, "--json")
    assert (ran.status, ran.json["functions"][0]["passed"]) == (1, False)


def test_a_baseline_is_held_to_its_own_bound_and_says_so(cli):
    textbook, fitted, *_ = quatshade.validate("slerp", all_variants=True, samples=5000).functions
    assert (textbook.baseline, textbook.chosen, textbook.passed) == (True, False, True)
    assert fitted.bound < textbook.max_error < textbook.bound
    assert "looser bound of its own" in cli("validate", "slerp", "--all-variants", "--samples", 10).out


def test_only_code_that_calls_atan_gets_its_allowance():
    textbook, fitted = quatshade.validate("to_rotvec", all_variants=True, samples=0).functions
    assert fitted.bound == 10 * 2.0**-23 < textbook.bound


def test_a_poor_built_in_earns_no_more_than_the_apis_allow():
    poor = Tampering("glsl", "sin(p.x)", "sin(p.x) + 0.5")
    assert probes._measure(poor, Options()).builtins["sin"] == 0.0008


def test_large_runs_go_in_chunks_and_report_progress(monkeypatch):
    sizes, shares, compile = [], [], opengl.GlRunner.compile

    @contextmanager
    def spying(runner, call):
        with compile(runner, call) as kernel:
            yield lambda rows: sizes.append(len(rows)) or kernel(rows)

    monkeypatch.setattr(opengl.GlRunner, "compile", spying)
    report = quatshade.validate("length", samples=200_000, progress=lambda name, share: shares.append(share))
    assert max(sizes) == batching.CHUNK
    assert report.functions[0].inputs > 200_000
    assert (shares == sorted(shares), len(shares) > 5, shares[-1]) == (True, True, 1)


def test_a_seed_fixes_the_inputs():
    first, again, other = (quatshade.validate("rotate", samples=500, seed=s).functions[0].worst for s in (1, 1, 2))
    assert first == again != other
