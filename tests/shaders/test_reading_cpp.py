"""C++ keeps its meaning on the way to GLSL, or is refused with the reason."""

import numpy as np
import pytest
from support.helpers import assert_close

from quatshade import gpu
from quatshade.errors import CompileError
from quatshade.gpu import harness
from quatshade.shaders import ShaderFile, compile_function

SWAP = "void swap_xy(float4& to, const float4& from) { to.x = from.y; to.y = from.x; }\n"
HALVE = "float halve(float4& q) { q.x /= 2; return q.y; }\n"
MAYBE = "void half_of(float x, float* half_x = nullptr) { if (half_x) *half_x = x / 2; }\n"
PLUS = "float4 operator+(float4 a, float4 b) { return make_float4(a.x + b.x, a.y + b.y, a.z + b.z, a.w + b.w); }\n"


def last_function(tmp_path, helpers, body, suffix=".cu"):
    return ShaderFile(tmp_path / f"a{suffix}", text=f"{helpers}float4 f(float4 q) {{ {body} return q; }}").functions[-1]


class InProcess:
    """A runner without the child process, which is slow to start."""

    def __init__(self):
        self.runner = gpu.runner("glsl")
        self.version, self.stage, self.compile = self.runner.device.version, self.runner.stage, self.runner.compile


@pytest.mark.parametrize(
    ("helpers", "body", "expected"),
    [
        (SWAP, "swap_xy(q, q);", [2, 2, 3, 4]),
        (SWAP, "float4 r = q; swap_xy(q, r);", [2, 1, 3, 4]),
        (SWAP + "void via(float4* a, const float4& b) { swap_xy(*a, b); }", "via(&q, q);", [2, 2, 3, 4]),
        (SWAP, "const float4& same = q; swap_xy(q, same);", [2, 2, 3, 4]),
        (SWAP.partition("{")[0] + "; void g(float4& q) { swap_xy(q, q); }" + SWAP, "g(q);", [2, 2, 3, 4]),
        ("void copy(float& a, const float& b) { a = 0; a += b; }", "copy(q.x, q.y); copy(q.z, q.z);", [2, 2, 0, 4]),
        (HALVE + "bool test(float4& q) { return halve(q) > 0; }", "if (test(q)) q.w = 0;", [0.5, 2, 3, 0]),
        ("void put(float* const to) { *to = 7; }", "put(&q.z);", [1, 2, 7, 4]),
        ("void step_up(float& x) { ++x; }", "step_up(q.w);", [1, 2, 3, 5]),
        ("", "const float &a = q.x, &b = q.y; q.x = 5; q.z = a + b;", [5, 2, 7, 4]),
        ("", "float v[2] = {1, 2}; int i = 0; float& r = v[i]; i = 1; r = 9; q.x = v[0];", [9, 2, 3, 4]),
        ("", "const float& sum = q.x + q.y; q.x = 0; q.w = sum;", [0, 2, 3, 3]),
        (MAYBE, "half_of(q.w, &q.x); half_of(q.z, nullptr); half_of(q.y);", [2, 2, 3, 4]),
        ("", "int k{3}; float zero{}; q.x = k + zero;", [3, 2, 3, 4]),
        ("using v3 = glm::vec<3, float>;", "v3 v(q.z, q.y, q.x); q.x = v.x;", [3, 2, 3, 4]),
        ("", "glm::quat r = {q.x, q.y, q.z, q.w}; q.y = r.w;", [1, 1, 3, 4]),
        ("", "q = make_float4(-(int)q.w % 3, roundf(q.x / 2), fabsf(-3) / 2, powf(-q.y, 3));", [-1, 1, 1.5, -8]),
        ("", "q.x = powf(q.y++, 2);", [4, 3, 3, 4]),
        ("", "q.x = 0; sincosf(q.x, &q.y, &q.x);", [1, 0, 3, 4]),
        (PLUS, "q = q + q;", [2, 4, 6, 8]),
        ("float4 operator+(float4 x, float4 y) { float4 z = x; z += y; return z; }", "q = q + q;", [2, 4, 6, 8]),
        ("float4 operator-(const float4& v) { return {-v.x, -v.y, -v.z, -v.w}; }", "q = -q;", [-1, -2, -3, -4]),
        ("void operator*=(float4& v, int n) { v.x *= n; v.y *= n; v.z *= n; v.w *= n; }", "q *= 2;", [2, 4, 6, 8]),
        (PLUS + "float4& operator+=(float4& a, float4 b) { a = a + b; return a; }", "q += q;", [2, 4, 6, 8]),
        ("float4 operator/(float4 a, float s) { float by = 1.0f / s; return a * by; }", "q = q / 2;", [0.5, 1, 1.5, 2]),
    ],
)
def test_the_meaning_is_kept(tmp_path, helpers, body, expected):
    function = last_function(tmp_path, helpers, body)
    assert not function.obstacle
    with compile_function(function, InProcess()) as compiled:
        words = compiled.kernel(harness.pack([np.array([[1.0, 2, 3, 4]])]))
    assert_close(harness.unpack(words, (4,))[0], expected, 1e-5)


@pytest.mark.parametrize(
    ("helpers", "body", "reason"),
    [
        ("void scale(float4& q, const float& s) { q.x *= s; q.y *= s; }", "scale(q, q.x);", "may overlap (q and q.x)"),
        (SWAP, "float4 r = q; swap_xy(q, q.x > 0 ? q : r);", "may overlap"),
        (SWAP, "float4 v[2] = {q, q}; int i = 0; swap_xy(v[i], v[0]);", "may overlap"),
        (
            HALVE + "float g(const float4& q, float) { return q.x; }",
            "q.y = g(q, halve(q));",
            "it changes q in the call",
        ),
        (SWAP + "__device__ float4 last = {0, 0, 0, 1};", "swap_xy(last, q);", "global variable last"),
        ("", "float* p = &q.x; p[1] = 0;", "declares a pointer"),
        ("", "const float& big = q.x > q.y ? q.x : q.y; q.y = 0; q.z = big;", "one of two variables"),
        ("", "float& r = q.x; { float4 q = make_float4(0, 0, 0, 0); r = q.y; }", "declares q again"),
        ("float& first(float4& q) { return q.x; }", "first(q) = 0;", "returns a reference"),
        ("", "static float calls = 0; q.x += calls++;", "static variable"),
        (PLUS.replace("a.z + b.z", "a.z + b.y"), "q = q + q;", "gives + a meaning of its own (line 1)"),
        (
            "namespace a { float g(float x) { return x; } }\nnamespace b { float g(float y) { return -y; } }\n",
            "q.x = b::g(q.x);",
            "lines 1 and 2 cannot be told apart",
        ),
        (PLUS.replace("a.z + b.z", "int(a.z) + b.z"), "q = q + q;", "gives + a meaning of its own"),
        (PLUS.replace("a.z + b.z", "a.z + --b.z"), "q = q + q;", "gives + a meaning of its own"),
        ("float4 operator/(float4 a, int n) { return a * (1 / n); }", "q = q / 2;", "gives / a meaning of its own"),
        ("float4 operator-(float4 b, float4 a) { return a - b; }", "q = q - q;", "gives - a meaning of its own"),
        (
            "float4 operator*(float4 a, float s) { return a; }\n"
            "float4 operator/(float4 a, float s) { return a * (1.0f / s); }",
            "q = q / 2;",
            "gives / a meaning of its own (line 2)",
        ),
        ("void operator+=(float4 a, float4 b) { a = a + b; }", "q += q;", "gives += a meaning of its own"),
        ("float4 operator-(float4& a) { a = a * -1.0f; return a; }", "q.x = (-q).y;", "gives - a meaning of its own"),
        ("float4 normalize(float4 q) { return q; }", "q = glm::normalize(q);", "a normalize of its own"),
        (
            "float4 make_float4(float s) { return make_float4(s, s, s, 0); }\n"
            "float4 operator*(float4 a, float s) { return a * make_float4(s); }",
            "q = q * 2;",
            "gives * a meaning of its own (line 2)",
        ),
        ("", "uint8_t low = q.x; q.x = low;", "it uses uint8_t"),
        ("", "q.x = (unsigned short)q.x;", "it uses short"),
        ("", "q.x /= 4294967295;", "4294967295 has 64 bits"),
        ("", "q.x = (q.x + 12582912.0) - 12582912.0;", "12582912.0 as a double"),
        ("typedef float quat[4];", "quat r = {1, 2, 3, 4}; q.x = r[0];", "quat, a typedef"),
    ],
)
def test_what_glsl_would_change_is_refused(tmp_path, helpers, body, reason):
    assert reason in last_function(tmp_path, helpers, body).obstacle


@pytest.mark.parametrize(
    ("helpers", "body", "message"),
    [
        ("", "q.x = cbrtf(q.x);", "a.cu:1: cbrtf is not defined, or is beyond the plain CUDA"),
        ("", "\nfloat v[4] = {q.x};\n", "a.cu:2: this has a mistake, or is beyond .*: float v.4. = .q.x.;$"),
        # The call must not go to the overload that is left.
        ("float g(int n) { return cbrtf(n); } float g(float x) { return x; }", "q.x = g(8);", "cbrtf is not defined"),
        ("float g(int n) { short k = n; return k; } float g(float x) { return -x; }", "q.x = g(8);", "it uses short"),
    ],
)
def test_what_does_not_compile_is_told_in_the_files_own_words(tmp_path, helpers, body, message):
    with (
        pytest.raises(CompileError, match=message),
        compile_function(last_function(tmp_path, helpers, body), InProcess()),
    ):
        pass


def test_metal_compares_each_component(tmp_path):
    assert "compares vectors" in last_function(tmp_path, "", "q = select(q, -q, q == q.wzyx);", ".metal").obstacle
    assert not last_function(tmp_path, "", "q = select(q, -q, q.x == q.w);", ".metal").obstacle


def test_the_copies_of_a_function_are_not_listed(tmp_path):
    shader = last_function(tmp_path, SWAP, "swap_xy(q, q);").shader
    assert [function.name for function in shader.functions] == ["swap_xy", "f"]
