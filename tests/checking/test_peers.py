"""`check` on code that we did not write. It is installed from npm into a temporary folder."""

import runpy

import pytest
from support.helpers import ROOT

import quatshade
from quatshade.costing.vendor_compilers import compiler_for
from quatshade.support.vendors import VENDORS

pytestmark = pytest.mark.peers

PEERS = runpy.run_path(str(ROOT / "benchmarks/peers.py"))


@pytest.fixture(scope="module")
def modules(tmp_path_factory):
    return PEERS["install"](tmp_path_factory.mktemp("peers"))


def test_lygias_matrix_is_transposed_in_glsl_and_not_in_hlsl(modules):
    found = quatshade.check(modules / f"lygia/math/quat/2mat3.{suffix}" for suffix in ("glsl", "hlsl")).functions
    assert [(f.name, f.verdict, f.convention["transposed"]) for f in found] == [
        ("quat2mat3", "correct", True),
        ("quat2mat3", "correct", False),
    ]


def test_playcanvas_mixes_orders_in_one_file(modules):
    found = quatshade.check(modules / PEERS["SPLAT_CHUNKS"] / "gsplatQuatToMat3.js").functions
    assert [(f.name, f.verdict, f.convention["order"]) for f in found] == [
        ("quatToMat3", "correct", "wxyz"),
        ("quatMul", "correct", "xyzw"),
    ]


def test_colour_and_lighting_helpers_are_not_taken_for_faulty_quaternion_code(modules):
    files = sorted([*modules.glob("lygia/color/*.glsl"), *modules.glob("lygia/lighting/common/*.glsl")])
    verdicts = [finding.verdict for finding in quatshade.check(files).functions]
    assert len(verdicts) > 20
    assert set(verdicts) <= {"unrecognised"}


def test_no_peer_that_is_as_accurate_is_leaner(modules, tmp_path):
    rivals = 0
    for label, finding, counts in PEERS["entrants"](modules, tmp_path):
        if not label:
            own = counts
        elif finding.verdict == "correct":
            rivals += 1
            assert all(a.instructions <= b.instructions for a, b in zip(own, counts, strict=True)), (finding, counts)
    assert rivals >= 10


@pytest.mark.parametrize("gpu", VENDORS)
def test_the_splat_shader_is_24_percent_below_the_textbooks_and_below_playcanvass(modules, gpu, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    jobs = runpy.run_path(str(ROOT / "benchmarks/whole_shaders.py"))
    calls = [entrant.kernel for entrant in jobs["entrants"](modules) if entrant.job == "splat"]
    ours, textbook, playcanvas = (compiled.counts.instructions for compiled in compiler_for(gpu).count(calls, gpu)[1])
    assert ours <= 0.76 * textbook
    assert ours < playcanvas
