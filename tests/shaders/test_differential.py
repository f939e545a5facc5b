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


# Each case is some helpers, and then statements that set r from x, y, the int i and the unsigned u.
SNAPPED = "(x + 12582912.0f) - 12582912.0f"
IN_EVERY_LANGUAGE = [
    ("#if (-7 % 4) == -3 && -7 / 2 == -3 && -1 > 0u\n#define ONE 1\n#else\n#define ONE 2\n#endif", "r = ONE;"),
    ("", "float v[010]; for (int k = 0; k < 010; k++) v[k] = k * x; r = v[07] + (i & 017);"),
    ("", "int k = x * 5; r = k + (x > 0) - (y < 0); if (i & 1) r = -r;"),
    ("", "r = u / (float)0xFFFFFFFF;"),
]
IN_CPP = [
    ("", f"r = {SNAPPED};"),
    ("", "float sum = 1e7f * y, next = sum + x; r = (next - sum) - x;"),
    ("", f"r = {SNAPPED} == x ? 1.0f : 2.0f;"),
    ("", f"if ({SNAPPED} > x && y > -1.0f) r = 1;"),
    ("", "while ((r + x + 12582912.0f) - 12582912.0f < 3.25f) r += 0.25f;"),
    ("float same(float v) { return v; }", "r = same((x + 12582912.0f) + -12582912.0f);"),
    ("typedef int size_test[sizeof(int) == 4 ? 1 : -1];", "float v[2] = {x, y}; r = v[1];"),
]
IN_CUDA = [
    ("", "r = fmodf(x * 1e9f, 7) + fmodf(y * 1e30f, -0.3f);"),
    ("", "r = fmaf(x, y, -(x * y)) * 1e8f;"),
    ("", "r = hypotf(x * 1e25f, y * 1e25f) * 1e-25f + hypotf(x * 1e-25f, y * 1e-25f) * 1e25f;"),
    ("", "r = atan2f(-0.0f, y + 0.01f);"),
    ("float inversesqrt(float v) { return 3; }", "r = rsqrtf(2 + x) + inversesqrt(y);"),
    ("float2 make_float2(float s) { return make_float2(s, s); }", "r = make_float2(x).y + make_float2(x, y).y;"),
    (
        "float2 fminf(float2 v, float2 w) { return make_float2(fminf(v.x, w.x), fminf(v.y, w.y)); }",
        "r = fminf(make_float2(x, y), make_float2(y, 0)).x + fminf(x, 1);",
    ),
    (
        "float3 make_float3(float s) { return make_float3(s, s, s); }"
        "float3 operator*(float3 v, float3 w) { return make_float3(v.x * w.x, v.y * w.y, v.z * w.z); }"
        "float3 operator*(float3 v, float s) { return v * make_float3(s); }",
        "r = (make_float3(x, y, 1) * x).y;",
    ),
]
IN_METAL = [
    ("struct Turn { float4 v; }; float length(Turn t) { return 2 * length(t.v); }", "Turn t = {a}; r = length(t);"),
    ("", "r = floor(fract(-1e-10f * (1 + x * x))) + floor(fract(-1e-10f * (1 + a * a))).y + fract(y);"),
]
IN_HLSL = [
    ("", f"precise float snapped = {SNAPPED}; r = snapped;"),
    (f"precise float snap(float x) {{ return {SNAPPED}; }}", "r = snap(x);"),
    ("", "r = f16tof32(f32tof16(x * 1.1f)) * 1000 + f16tof32(uint2(u, u >> 16) & 0x3BFF).y;"),
    ("", "r = countbits(u) + firstbithigh(u | 1) * 32 + firstbitlow(u | 256) * 1024;"),
    ("", "r = reversebits(u) >> 22;"),
    ("", "float exponent; r = frexp(x, exponent); r += exponent * 10;"),
    ("", "r = (u * 2654435761) >> 22;"),
    ("", "uniform const float one = 1; r = x > 0 ? one : (y = -y, one); r += y;"),
]


def written_cases(cases, vector):
    start = "float x = a.x, y = b.x, r = 0; int i = (int)(a.y * 9); uint u = (uint)(a.z * a.z * 999) * 2654435761u;"
    end = f"return {vector}(r, 0, 0, 0);"
    return {
        f"case_{n}": f"{helpers}\nfloat4 case_{n}(float4 a, float4 b) {{ {start} {body} {end} }}\n"
        for n, (helpers, body) in enumerate(cases)
    }


def our_results(path, text, runners):
    shader = ShaderFile(path, text=text)
    assert not shader.functions[-1].obstacle, text
    with compile_function(shader.functions[-1], runners.for_shader(shader)) as compiled:
        return compiled.kernel(ROWS)


@pytest.mark.compilers
@pytest.mark.parametrize(
    ("dialect", "compiler", "suffix", "vector", "own_cases"),
    [
        ("cuda", "g++", ".cu", "make_float4", IN_CUDA),
        ("metal", "clang", ".metal", "float4", IN_METAL),
        ("opencl", "clang", ".cl", "(float4)", []),
    ],
)
def test_cpp_that_glsl_would_quietly_change(tmp_path, monkeypatch, dialect, compiler, suffix, vector, own_cases):
    cases = written_cases([*IN_EVERY_LANGUAGE, *IN_CPP, *own_cases], vector)
    source = "typedef unsigned int uint;\n" + "".join(cases.values())
    expected = on_the_cpu(dialect, compiler, source, list(cases), monkeypatch)
    with open_runners() as runners:
        for text, theirs in zip(cases.values(), expected, strict=True):
            assert not differs(our_results(tmp_path / f"a{suffix}", text, runners), np.ascontiguousarray(theirs)), text


@pytest.fixture(scope="module")
def through_dxc(tmp_path_factory):
    dxc = Dxc(tmp_path_factory.mktemp("dxc"))

    def results(call):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                compilers, "to_spirv", lambda text, _, stage: dxc.compile(text, stage, "-spirv", "-Wno-everything")
            )
            return run(gpu.runner("hlsl", stage="compute"), call)

    return results


@pytest.mark.compilers
def test_hlsl_that_glsl_would_quietly_change_or_lacks(tmp_path, through_dxc):
    with open_runners() as runners:
        for name, text in written_cases([*IN_EVERY_LANGUAGE, *IN_HLSL], "float4").items():
            # DXC's default rules vary with its version, so it is given the skipped operand as a branch.
            for_dxc = text.replace("r = x > 0 ? one : (y = -y, one);", "r = one; if (x <= 0) y = -y;")
            expected = through_dxc(Call("hlsl", for_dxc.replace("uniform ", ""), name, TWO_VECTORS, FLOAT4))
            assert not differs(our_results(tmp_path / "a.hlsl", text, runners), expected), text


@pytest.fixture(scope="module")
def dxc_results(through_dxc):
    calls = [Call("hlsl", generated_hlsl.function(seed), "f", TWO_VECTORS, FLOAT4) for seed in range(40 * TEST_SCALE)]
    return {call: through_dxc(call) for call in calls}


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
