"""The numbers that check reads from a function's source."""

import math
from pathlib import Path

import pytest

from quatshade.checking.constants import constants_of
from quatshade.shaders import ShaderFile


def constants(text, suffix="glsl"):
    return constants_of(ShaderFile(Path(f"a.{suffix}"), text=text).functions[-1])


def test_macros_constants_and_callees_count_and_other_functions_do_not():
    found = constants("""
        #define EPSILON 1e-3
        const float LIMIT = 1.0 - EPSILON;
        float unused(float x) { return x * 77.0; }
        float helper(float x) { return x > LIMIT * LIMIT ? -0.25 : x; }
        float f(float x) { return helper(x); }""")
    assert found == pytest.approx([0.001, 0.25, 0.999**2, 0.999, 1])


@pytest.mark.parametrize(
    ("suffix", "text", "value"),
    [
        ("glsl", "float f(float x) { return min(x, cos(radians(5.0))); }", math.cos(math.radians(5))),
        ("glsl", "uint f(uint x) { return x & ((1u << 5) - 1u); }", 31),
        ("hlsl", "uint f(uint x) { return x & 0x3Fu; }", 63),
        ("hlsl", "float f(float x) { float a = .5f, b = 3; return x + a / b; }", 0.5 / 3),
        ("wgsl", "const A: f32 = 3f; fn f(x: f32) -> f32 { return min(x, 2 + A * 4); }", 14),
        ("metal", "constant float A = 0.25h; float f(float x) { return min(x, A * A); }", 0.0625),
    ],
)
def test_expressions_are_folded(suffix, text, value):
    assert pytest.approx(value) in constants(text, suffix)


def test_what_has_no_finite_value_is_left_out():
    assert constants("float f(float x) { return 1.0 / 0.0 + sqrt(-1.0) + 1e999; }") == [0, 1]
