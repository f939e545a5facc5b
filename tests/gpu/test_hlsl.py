"""HLSL has its own meaning through Slang, and through glslang it has that meaning or is refused."""

import numpy as np
import pytest
from support.helpers import assert_close

from quatshade import gpu
from quatshade.costing.vendor_compilers import spirv_to_cuda
from quatshade.errors import CompileError, MissingToolError
from quatshade.gpu import compilers, harness, slang
from quatshade.gpu.harness import Call, ShaderType, Slot
from quatshade.gpu.hlsl import MisreadError
from quatshade.gpu.logs import first_error
from quatshade.shaders import ShaderFile

FLOAT4 = ShaderType("float4", (4,))
MATRIX = "float2x2 m = float2x2(q.xy, q.zw);\n"


def call_of(body, helpers="", target="hlsl"):
    type = FLOAT4 if target == "hlsl" else ShaderType("vec4", (4,))
    return Call(target, f"{helpers}{type.name} f({type.name} q) {{ {body} }}", "f", (Slot(type),), type)


def result(call, q=(1.0, 2, 3, 4)):
    with gpu.runner(call.target).compile(call) as kernel:
        return harness.unpack(kernel(harness.pack([np.array([q])])), (4,))[0]


@pytest.fixture
def without_slang(monkeypatch):
    monkeypatch.setattr(slang, "is_installed", lambda: False)


@pytest.fixture
def without_glslang(monkeypatch):
    find = compilers.find

    def find_others(tool):
        if tool == "glslangValidator":
            raise MissingToolError("glslang was not found")
        return find(tool)

    monkeypatch.setattr(compilers, "find", find_others)


MISREAD_BY_GLSLANG = [
    (MATRIX + "m = m * m; return float4(m[0], m[1]);", [1, 4, 9, 16]),
    (MATRIX + "m *= m; return float4(m[0], m[1]);", [1, 4, 9, 16]),
    (MATRIX + "return m._m01_m11.xyxy;", [2, 4, 2, 4]),
    (MATRIX + "m._11_22 += 1; return float4(m[0], m[1]);", [2, 2, 3, 5]),
    ("\nreturn sign(q) / 2;", [0, 0, 0, 0]),
]
READ_BY_BOTH = [
    ("", MATRIX + "m = 2 * mul(m, m); return float4(m[0], m[1]);", [14, 20, 30, 44]),
    ("", "return float4(fmod(-q.z, 2), -q.z % 2, (int)-q.w % 3, 0);", [-1, -1, -1, 0]),
    ("", "half h = q.x + 0.0001h; return (h - 1) * 1000;", [0.1] * 4),
    ("", "float3 v = q; return dot(v, q) + cross(q, v).x + max(v, 2).x;", [16] * 4),
    ("", "for (int i = 0; i < 2; i++) q.x++; for (int i = 0; i < 3; i++) q.y++; return q;", [3, 5, 3, 4]),
    ("", "return f16tof32(f32tof16(q.x + 0.0001));", [1] * 4),
    ("struct S { float4 v; void twice() { v *= 2; } };", "S s = (S)0; s.v = q; s.twice(); return s.v;", [2, 4, 6, 8]),
]


@pytest.mark.parametrize(
    ("helpers", "body", "expected"),
    [
        *READ_BY_BOTH,
        *(("", *case) for case in MISREAD_BY_GLSLANG),
        ("struct S { float x; }; float g(struct S s) { return s.x; }", "S s = {q.y}; return g(s);", [2] * 4),
        ("half g(half x) { return -x; } float g(float x) { return -x; }", "return g(q.x);", [-1] * 4),
        ("", "for (int i = 0; i < 2; i++) {} return i;", [2] * 4),
        ("", MATRIX + "return (m[1]).xyxy;", [3, 4, 3, 4]),
        ("", "float2x4 m = float2x4(q.wzyx, q); float4 row = (float1x4)m; return row;", [4, 3, 2, 1]),
        ("", "return select(q > 2, q, 0);", [0, 0, 3, 4]),
    ],
)
def test_through_slang(without_glslang, helpers, body, expected):
    assert_close(result(call_of(body, helpers)), expected, 1e-4)


@pytest.mark.parametrize(("helpers", "body", "expected"), READ_BY_BOTH)
def test_through_glslang(without_slang, helpers, body, expected):
    assert_close(result(call_of(body, helpers)), expected, 1e-4)


@pytest.mark.parametrize("body", [body for body, _ in MISREAD_BY_GLSLANG])
def test_glslang_refuses_what_it_would_misread(without_slang, body):
    with pytest.raises(MisreadError, match=r"install .slangpy") as raised:
        result(call_of(body))
    assert first_error(str(raised.value))[0] == 2


LACKED_BY_SLANG = [
    ("", "float first = q; return first;", [1] * 4),
    ("", "return float3x3(q, q, 9)[1].xyzz;", [4, 1, 2, 2]),
    ("struct S { float a, b; };", "S s = (S)q.y; return s.b;", [2] * 4),
    ("struct S { float a, b; };", "S s = (S)-q.y; return s.b;", [-2] * 4),
]


@pytest.mark.parametrize(("helpers", "body", "expected"), LACKED_BY_SLANG)
def test_glslang_reads_what_slang_lacks(helpers, body, expected):
    assert_close(result(call_of(body, helpers)), expected)


@pytest.mark.parametrize(("helpers", "body"), [case[:2] for case in LACKED_BY_SLANG])
def test_what_slang_lacks_is_not_blamed_on_the_code(without_glslang, helpers, body):
    with pytest.raises(MisreadError):
        result(call_of(body, helpers))


@pytest.mark.parametrize("has_slang", [True, False])
@pytest.mark.parametrize("fault", ["nonesuch(q)", "q q"])
def test_an_error_has_its_line(monkeypatch, has_slang, fault):
    monkeypatch.setattr(slang, "is_installed", lambda: has_slang)
    with pytest.raises(CompileError) as raised:
        result(call_of(f"q = q * q * q;\nq *= 2;\nreturn {fault};"))
    assert (type(raised.value), first_error(str(raised.value))[0]) == (CompileError, 3)


def test_with_neither_compiler_both_are_named(without_slang, without_glslang):
    with pytest.raises(MissingToolError, match=r"install .slangpy.*glslang"):
        gpu.runner("hlsl")


@pytest.mark.parametrize("has_slang", [True, False])
def test_min16float_has_16_bits_beside_a_number_and_32_beside_a_float(monkeypatch, has_slang):
    monkeypatch.setattr(slang, "is_installed", lambda: has_slang)
    half4 = ShaderType("min16float4", (4,), half=True)
    source = """min16float4 f(min16float4 q) {
        float wide = q.y;
        min16float narrow_sum = (q.y + 1.0) - q.x, wide_sum = (min16float)((wide + 1.0) - q.x);
        return min16float4(narrow_sum, wide_sum, max(q.y, 1.0) + q.y - q.x, 0.0);
    }"""
    small = 2.0**-13  # which 16 bits lose beside 1
    assert list(result(Call("hlsl", source, "f", (Slot(half4),), half4), (1.0, small, 0, 0))) == [0, small, 0, 0]


@pytest.mark.parametrize(
    ("body", "word"),
    [
        ("half h = q.x; return h;", "32 bits"),
        ("float n = 0; if (q.x > 0 && n++ > 0) q = -q; return q;", "HLSL 2021"),
        ("int i = 7; for (int i = 0; i < 2; i++) q *= 2; return q * i;", "ends with the loop"),
        ("if (q.x > 0 && q.y > 0) q = -q; for (int i = 0; i < 2; i++) q *= 2; return q;", None),
    ],
)
def test_a_rule_that_differs_between_versions_is_noted(tmp_path, body, word):
    notes = ShaderFile(tmp_path / "a.hlsl", text=call_of(body).source).notes
    assert [word in note for note in notes] == ([True] if word else [])


def test_overloads_that_differ_only_by_half_are_not_guessed_at(tmp_path):
    text = call_of("return g(q.x);", "half g(half x) { return x; }\nfloat g(float x) { return -x; }\n").source
    assert "lines 1 and 2" in ShaderFile(tmp_path / "a.hlsl", text=text).functions[-1].obstacle


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        call_of("return vec4(pow(q.y, q.z), exp(q.x) + log(q.y), exp2(q.z) + log2(q.w), tanh(q.x));", target="glsl"),
        call_of(
            "return smoothstep(0.0, 5.0, q) * distance(q, q.wzyx) + determinant(mat2(q)) * reflect(q, q.yxwz);",
            target="glsl",
        ),
        call_of("for (int i = 0; i < 3; i++) { float x = q.x; q.x = q.y; q.y = x; if (x > 5) return q; } return -q;"),
        call_of("q.z = fmod(-q.w, 3); return ceil(q / 3);"),
    ],
    ids=range(4),
)
def test_counting_keeps_the_meaning_of_built_ins_and_loops(call):
    assert_close(result(spirv_to_cuda.as_cuda(call)), result(call), 1e-3)
