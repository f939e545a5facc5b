"""Tests the chains and the verdicts of `cost --time`. The times themselves are left to benchmarks/core.py."""

import numpy as np
import pytest
from support.helpers import assert_close
from support.skinning import random_scene

from quatshade import gpu
from quatshade.codegen import skin, table
from quatshade.codegen.options import Options
from quatshade.costing import timing
from quatshade.costing.chains import chained
from quatshade.gpu import harness
from quatshade.validation import snippet_calls


def chain(name, **options):
    chosen = Options(**options)
    return chained(snippet_calls.call_of(table.choose(chosen.function(name), chosen), chosen))


def test_each_link_feeds_the_next():
    # With a factor of 1, q becomes q + conj(q) at each link: w doubles and the rest goes.
    with gpu.runner("glsl").compile(chain("quat_conjugate")) as kernel:
        rows = harness.pack([np.array([[1.0, 2, 3, 4]]), np.array([5.0]), np.array([1.0])])
        assert harness.unpack(kernel(rows), ()) == 5 + 4 * 2**5


@pytest.mark.parametrize("target", ["glsl-es", "hlsl", "wgsl"])
@pytest.mark.parametrize("precision", ["full", "half"])
def test_every_kind_of_value_can_be_chained(target, precision):
    options = Options(target=target, precision=precision)
    for name in ("quat_to_mat3", "dq_from_mat4", "quat_pack32", "quat_unpack32", "quat_slerp"):
        stopwatch = timing.Stopwatch(name, options, software=True)
        with gpu.runner(target).compile(chain(name, target=target, precision=precision)) as kernel:
            assert stopwatch.seconds(kernel, links=7) > 0  # it raises unless every link ran


def test_a_difference_within_the_spread_is_a_tie():
    noise = np.linspace(0.9, 1.1, 15)
    steady = np.ones(15)
    times = np.column_stack([steady, 0.95 * noise, 0.7 * noise, 1.5 * noise, 0.99 * steady])
    found = timing.compare_times(list("abcde"), "a", [True] * 5, times)
    assert [variant.verdict for variant in found] == ["tie", "tie", "faster", "slower", "tie"]


@pytest.mark.slow
def test_the_report_warns_first_and_gives_flags_that_generate_takes(cli, monkeypatch):
    compare_times = timing.compare_times

    def with_two_cross_twice_as_fast(names, chosen, eligible, _measured_times):
        one_round = [0.5 if name == "two_cross" else 1.0 for name in names]
        return compare_times(names, chosen, eligible, np.array([one_round] * 3))

    monkeypatch.setattr(timing, "compare_times", with_two_cross_twice_as_fast)
    lines = cli("cost", "rotate", "--time").out.splitlines()
    assert "nothing about a GPU" in lines[0]
    assert lines[-1] == "Faster here: --variant quat_rotate=two_cross"
    assert "Variant two_cross" in cli("generate", "rotate", *lines[-1].split()[2:]).out


@pytest.mark.parametrize("target", ["glsl-es", "hlsl", "wgsl"])
def test_the_skinning_that_is_timed_is_the_real_one(target):
    scene = random_scene(skin.Form(), 6)
    used, joints = np.unique(scene.joints, return_inverse=True)
    call = snippet_calls.skin_call(skin.Form(), target, scene.palette.reshape(-1, 2, 4)[used].reshape(-1, 4))
    arguments = [scene.vertices[:, :3], scene.vertices[:, 3:], joints.reshape(6, 4).astype("u4"), scene.weights]
    with gpu.runner(target).compile(call) as kernel:
        assert_close(harness.unpack(kernel(harness.pack(arguments)), (6,)), scene.expected, 1e-5)
    with gpu.runner(target).compile(chained(call)) as kernel:
        assert timing.ChainTimer("skin", arguments).seconds(kernel, links=7) > 0


@pytest.mark.slow
def test_every_skinning_shader_is_timed_beside_linear_blending(cli, monkeypatch):
    monkeypatch.setattr(timing, "ROUNDS", 2)
    times = cli("cost", "skin", "--time").out.partition("beside linear blending")[2].splitlines()[3:]
    assert len(times) == len(skin.MEASURED_FORMS)
    assert [line.split("  ")[0] for line in times if " to " not in line] == ["lbs, scale none"]


def test_options_for_a_browser_that_do_not_go_together(cli):
    cli("cost", "skin", "--backend", "browser").assert_refused("--time")
    cli("cost", "skin", "--time", "--listen", "127.0.0.1").assert_refused("--backend browser")
    cli("cost", "skin", "--time", "--backend", "browser", "--target", "hlsl").assert_refused("glsl-es or wgsl")
