"""Holds our reading of C++ to g++ and clang, and our reading of HLSL to DXC, on generated functions.

Set QUATSHADE_TEST_SCALE to a whole number for that many times the cases.
"""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from support import generated_cpp, generated_hlsl
from support.dxc import Dxc
from support.scale import TEST_SCALE

from quatshade import gpu, languages
from quatshade.errors import CompileError
from quatshade.gpu import compilers, harness, host, slang
from quatshade.gpu.harness import Call, ShaderType, Slot
from quatshade.shaders import ShaderFile, compile_function, open_runners

FLOAT4 = ShaderType("float4", (4,))
TWO_VECTORS = (Slot(FLOAT4), Slot(FLOAT4))
# Eighths are exact, and fall on the ties of round() and fmod(). Other numbers follow.
EIGHTHS = np.random.default_rng(0).integers(-12, 13, (2, 64, 4)) / 8
ROWS = harness.pack(list(np.concatenate([EIGHTHS, np.random.default_rng(1).uniform(-1.5, 1.5, (2, 64, 4))], axis=1)))
ROWS_ALLOWED_TO_DIFFER = 3
"""A rounding error may tip a comparison or a floor. Of 128 rows, a wrong meaning changes many more."""


def differs(got, expected):
    got, expected = got.view(np.float32), expected.view(np.float32)
    close = np.abs(got - expected) <= 2e-4 * (1 + np.abs(expected).max(axis=1, keepdims=True))
    return np.count_nonzero(~close.all(axis=1)) > ROWS_ALLOWED_TO_DIFFER


def run(runner, call):
    with runner.compile(call) as kernel:
        return kernel(ROWS)


def on_the_cpu(dialect, compiler, source, names, monkeypatch):
    """The results of each function, from a real compiler."""
    language = languages.BY_NAME[dialect]
    only_this = replace(language.cpu_compiler, commands=(compiler,))
    monkeypatch.setitem(languages.BY_NAME, dialect, replace(language, cpu_compiler=only_this))
    assert shutil.which(compiler)
    source = f"#define thread\n{source}"
    if dialect == "opencl":  # the calling code builds its vectors in CUDA's way
        source = f"#define make_float4(...) ((float4)(__VA_ARGS__))\n{source}"
    call = Call(dialect, source, names[0], TWO_VECTORS, FLOAT4, others=tuple(names[1:]))
    return np.split(run(host.HostRunner(dialect), call), len(names), axis=1)


@pytest.mark.compilers
@pytest.mark.parametrize(
    ("dialect", "compiler", "suffix", "first_seed", "count"),
    [
        ("cuda", "g++", ".cu", 0, 60),
        ("cuda", "clang++", ".cu", 10_000, 30),
        ("metal", "clang", ".metal", 0, 20),
        ("opencl", "clang", ".cl", 0, 20),
    ],
)
def test_cpp_means_what_a_real_compiler_makes_of_it(
    tmp_path, monkeypatch, dialect, compiler, suffix, first_seed, count
):
    start = generated_cpp.CUDA_OPERATORS + "\n" if dialect == "cuda" else ""
    seeds = range(first_seed, first_seed + count * TEST_SCALE)
    cases = {f"case_{seed}": generated_cpp.case(dialect, seed) for seed in seeds}
    expected = on_the_cpu(dialect, compiler, start + "".join(cases.values()), list(cases), monkeypatch)
    refusals = []
    with open_runners() as runners:
        for text, theirs in zip(cases.values(), expected, strict=True):
            shader = ShaderFile(tmp_path / f"case{suffix}", text=start + text)
            function = shader.functions[-1]
            if function.obstacle:
                refusals.append(function.obstacle)
                continue
            with compile_function(function, runners.for_shader(shader)) as compiled:
                assert not differs(compiled.kernel(ROWS), np.ascontiguousarray(theirs)), text
    assert all("may overlap" in reason for reason in refusals), refusals
    assert len(refusals) < 0.5 * len(cases)


@pytest.fixture(scope="module")
def dxc_results(tmp_path_factory):
    dxc, results = Dxc(tmp_path_factory.mktemp("dxc")), {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            compilers, "to_spirv", lambda text, _, stage: dxc.compile(text, stage, "-spirv", "-Wno-everything")
        )
        for seed in range(40 * TEST_SCALE):
            call = Call("hlsl", generated_hlsl.function(seed), "f", TWO_VECTORS, FLOAT4)
            results[call] = run(gpu.runner("hlsl", stage="compute"), call)
    return results


@pytest.mark.compilers
def test_hlsl_through_slang_alone_means_what_dxc_makes_of_it(dxc_results, monkeypatch):
    def no_glslang(text, stage):
        raise CompileError("glslang is not to be used")

    monkeypatch.setattr(compilers, "_through_glslang", no_glslang)
    for call, expected in dxc_results.items():
        assert not differs(run(gpu.runner("hlsl", stage="vertex"), call), expected), call.source


@pytest.mark.compilers
def test_hlsl_through_glslang_means_the_same_or_is_refused(dxc_results, monkeypatch):
    monkeypatch.setattr(slang, "is_installed", lambda: False)
    refused = 0
    for call, expected in dxc_results.items():
        try:
            assert not differs(run(gpu.runner("hlsl", stage="vertex"), call), expected), call.source
        except CompileError:
            refused += 1
    assert 0 < refused < 0.7 * len(dxc_results)
