"""Plain GLSL goes into a library as it is, and means there what it means to a GLSL compiler."""

import re

import numpy as np
import pytest

import quatshade
from quatshade.errors import TemplateError
from quatshade.languages import PRINTERS, TARGETS

# Each helper tries one kind of construct. The reference is this very text, as the driver compiles it.
PLAIN = """#version 330
#pragma once
#ifndef PLAIN_GLSL
#define PLAIN_GLSL
#define Vector vec3
#define TWICE(x) \\
    ((x) + (x))
#if defined(Vector) && 0
#error not this branch
#elif 1
const float PI = 3.14159265, TAU = 2.0 * PI;
#else
const float PI = 3.0;
#endif
const int ROUNDS = 3;
const vec3 UP = normalize(vec3(1, TAU, 3));
uniform sampler2D unused_texture;
void unused(out mat2 m) { while (m[0].x > 0.0) m -= 1.0; }
Vector swizzles(in Vector v);

float same(float x) { return 2.0 * x; }
vec3 same(const in vec3 v) { return v.bgr * same(0.25); }
float one(void) { return 1; }

Vector swizzles(in Vector v) {
    vec3 a, b = v;  /* a has no first value */
    a.zx = v.xy; a.y = +1.0;
    v.xy = v.yx;
    v.st *= a.xz;
    v.yz += 0.5;
    b += 1;
    return a + v + same(b) * one();
}

vec3 names(vec3 real, float TAU) {
    float M_PI = PI, sample_ = 2.0, _x = 3.0, lerp = TAU, quat = 0.5;
    if (real.x > 0.0) // an inner variable hides an outer one
        lerp = 1.0;
    // between the branches
    else { float lerp = lerp + 1.0; M_PI += lerp; }
    for (int near = 0; near < ROUNDS; ++near) real[near] += float(near) * sample_;
    for (int i = -1; i <= 1; i++) _x += i;
    const float along = 2.0;
    return (real * lerp + UP * M_PI + _x * quat * TWICE(along)) / 8;
}

vec3 integers(vec3 v) {
    int n = int(v.x * 20.0), count;
    count = 010;
    count++; count %= 7;
    uint bits = uint(abs(n)) * 0x9E3779B9u;
    bits ^= bits >> 16; bits <<= 2;
    bits = ~bits & 0777u | bits >> 30 >> 1;
    bool is_set = false;
    if (n > 3 && v.y > 0.0 || v.z > 0.5 || v == vec3(0)) is_set = true;
    float halved = max(n, 1) / 2 + (n >> 1) + (n & 0xF) + clamp(n, -2, 2) * sign(n) + (0xFFFFFFFF ^ n);
    return vec3(halved / 16, float(bits) / 512.0, float(is_set) + count);
}

vec3 built_ins(vec3 v) {
    vec3 a = mod(v * 3.0 + 0.01, 1.5) + ceil(v) + trunc(2.0 * v) - radians(v) * degrees(0.01) + exp2(v) + atan(v);
    a /= 1.0 + distance(v, UP) + log2(2.0 + length(v.x));
    a += reflect(v, UP) + faceforward(UP, v, UP) + mix(v, -a, lessThan(v, UP)) + vec3(greaterThan(v, v.yzx));
    return any(lessThan(v, vec3(-0.5))) ? a : a * mix(1.0, 0.5, v.x > 0.0);
}

vec3 matrices(vec3 v, mat3x3 m) {
    m *= mat3(2.0 + v.x);
    m += mat3(vec4(v, 1.0).xyz, 0, 9, 0, 0, 0, 9) / 3.0;
    m[1].xz = v.zx;
    v *= -m;
    return mat3(mat4(m) * 0.1) * v * 0.1 + inverse(mat3(4) + 0.2 * m) * vec3(vec4(v, 1));
}

/**
 * Adds up all the others.
 */
vec3 plain(vec3 v) {
    return swizzles(v) + names(v, v.y)  // a comment inside an expression
        + integers(v) + built_ins(v) + matrices(v, mat3(v, v.yzx, UP));
}
#endif
"""
FORMS = [(target, "full") for target in TARGETS] + [(t, "half") for t in TARGETS if PRINTERS[t].has_half]


@pytest.fixture
def own(tmp_path):
    """Generate the function `own` from this text."""

    def generate(text, **options):
        (tmp_path / "own.glsl.j2").write_bytes(text if isinstance(text, bytes) else text.encode())
        return quatshade.generate("own", library=tmp_path, **options)

    return generate


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """A library of the plain text, inputs that lie away from its jumps, and the driver's own results."""
    folder = tmp_path_factory.mktemp("plain")
    for name in ("plain.glsl", "plain.glsl.j2"):
        (folder / name).write_text(PLAIN)
    v = (np.random.default_rng(0).integers(-15, 16, (200, 3)) + np.array([0.125, 0.25, 0.375])) / 16
    with quatshade.load(folder / "plain.glsl") as shader:
        return folder, v, shader.plain(v)


@pytest.mark.slow
@pytest.mark.parametrize(("target", "precision"), FORMS)
def test_it_means_in_every_target_what_it_means_to_the_driver(plain, target, precision):
    folder, v, expected = plain
    got = quatshade.run("plain", v, library=folder, target=target, precision=precision)
    assert np.abs(got - expected).max() < (1e-4 if precision == "full" else 0.15)


def test_helpers_get_the_prefix_and_unused_code_is_left_out(plain):
    text = quatshade.generate("plain", library=plain[0], prefix="my_", target="cuda")
    assert "float3 my_plain_same_2(" in text
    assert "// Adds up all the others.\n" in text
    assert "unused" not in text
    assert not re.search(r"\bM_PI\b", text)


def test_a_swizzle_of_a_quat_is_assigned_by_meaning(tmp_path):
    (tmp_path / "own.glsl.j2").write_text("quat own(quat q) { q.xyz *= -2.0; q.wx = mod(q.xw, 5.0); return q; }")
    assert quatshade.run("own", [1, 2, 3, 4], library=tmp_path).tolist() == [4, -4, -6, 3]
    assert quatshade.run("own", [4, 1, 2, 3], library=tmp_path, order="wxyz").tolist() == [3, 4, -4, -6]


def test_a_dual_quaternion_starts_as_zero(tmp_path):
    (tmp_path / "own.glsl.j2").write_text("DualQuat own(quat q) { DualQuat a; a.d.xy = q.zw; return a; }")
    assert quatshade.run("own", [1, 2, 3, 4], library=tmp_path).tolist() == [[0, 0, 0, 0], [3, 4, 0, 0]]


def test_one_run_gives_every_error_and_none_that_follows_from_another(own):
    text = """float helper(float x, out float y) { return missing; }
    float own(float x) {
        float table[2];
        while (x > 1.0) { x -= 1.0; }
        vec3 v = x;
        v.x = table[0] + helper(x, x);
    {% if variant == "first" %}
        return frac(v.x) + helper(x, x);
    {% elif variant == "second" %}
        x = helper(x, x);
        return v;
    {% endif %}
    }"""
    with pytest.raises(TemplateError) as caught:
        own(text)
    assert re.findall(r"j2:(\d+): ", str(caught.value)) == ["1", "1", "3", "4", "5", "8", "11"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("uniform float gain;\nfloat own(float x) { return gain * x; }", ":1: .* pass the value as a parameter"),
        ("float k = 1.0;\nfloat own(float x) { k = x; return k; }", ":2: assigning to the global 'k'"),
        ("const float k = k;\nfloat own(float x) { return k; }", ":2: code that nests"),
        ("float g(float x) { return g(x); }\nfloat own(float x) { return g(x); }", ":1: recursion"),
        ("float g(vec2 x) { return x.x; }\nfloat own(float x) { return g(x); }", r":2: .* give it \(vec2\)"),
        ("float own(float x) { return x; }\n}", ":2: '}'"),
        ("{% if true %}\n#if 1 +\n#endif\n{% endif %}", ":2: this condition"),
        ("\n#ifdef A\n", ":2: an #if has no #endif"),
        ("\n#error too old", ":2: #error too old"),
    ],
)
def test_what_cannot_be_lowered_is_refused(own, text, words):
    with pytest.raises(TemplateError, match=words):
        own(text)


RUNAWAYS = [
    "{% for i in range(99999) %}{% for j in range(99999) %}{% endfor %}{% endfor %}",
    "{% for i in range(99999) %}{% for j in 'x' * 999 %}x += 1.0;{% endfor %}{% endfor %}",
    "{% for i in range(20000) %}x += 1.0;{% endfor %}",
    "{% macro m(n) %}{% if n %}{{ m(n - 1) }}{{ m(n - 1) }}{% endif %}{% endmacro %}{{ m(40) }}",
    "{% set n = namespace(s='x') %}{% for i in range(99) %}{% set n.s = n.s ~ n.s %}{% endfor %}",
    "{% set n = namespace(s=[]) %}{% for i in range(99) %}{% set n.s = (n.s, n.s) %}{% endfor %}{{ n.s }}",
    "{% set n = namespace(k=3) %}{% for i in range(99) %}{% set n.k = n.k * n.k %}{% endfor %}",
    "{{ 'x' | center(10**10) }}",
    "{{ 'x'.ljust(10**10) }}",
    "{{ '%9999999999d' % 1 }}",
    "{{ '{:{}}'.format(1, 10**10) }}",
    "{{ range(99999) | map('string') | map('center', 9999) | list }}",
    "{{ ('x' * 99999).replace('x', 'y' * 99999) }}",
    "{{ 9 ** (9 ** 9) }}",
    "{% for i in [1] %}" * 25 + "{% endfor %}" * 25,
    "{{ " + "(" * 500 + "1" + ")" * 500 + " }}",
    "x = x{% for i in range(2000) %} + x{% endfor %};",
    "x = " + "(" * 2000 + "x" + ")" * 2000 + ";",
    "x = " + "- " * 2000 + "x;",
    "if (x > 0.0) {" * 500 + "}" * 500,
]


@pytest.mark.slow
@pytest.mark.parametrize("line", RUNAWAYS, ids=range(len(RUNAWAYS)))
def test_a_template_that_would_run_away_is_refused_with_its_line(own, line):
    with pytest.raises(TemplateError, match=r"own\.glsl\.j2:3: "):
        own(f"float own(float x) {{\nx += 1.0;\n{line}\nreturn x; }}")


def test_ordinary_jinja_keeps_within_the_budget(own):
    line = (
        "x += {{ '%du' % 4000000000 }} + {{ '{:.2f}'.format(0.5 * 3) }} + {{ [1, 2] | map('string') | join(' + ') }};"
    )
    loop = "{% for i in range(3) %}x += {{ loop.length * i }};{% endfor %}"
    assert "1.50 + 1.0 + 2.0;\n    x += 0.0;\n    x += 3.0;" in own(f"float own(float x) {{\n{line}{loop} return x; }}")


@pytest.mark.parametrize("target", ["wgsl", "cuda", "godot"])
def test_the_longest_expression_is_printed(own, target):
    text = own("float own(float x) { return x{% for i in range(298) %} + x{% endfor %}; }", target=target)
    assert len(re.findall(r"\+ (qs_)?x", text)) == 298


def test_a_comment_in_a_legacy_code_page_stays_a_comment(own):
    for comment in ("// Waits\u2026 then doubles".encode("cp1252"), "// \u4e8c\u500d\u306e\u8868".encode("shift_jis")):
        text = own(comment + b"\r\nfloat own(float x) { return 2.0 * x; }", target="wgsl")
        assert all(line.isprintable() for line in text.split("\n"))
        assert "fn own(x: f32)" in text
    assert "// Waits\u2026 then" in own(b"// Waits\x85 then\nfloat own(float x) { return x; }")


def test_wxyz_says_which_functions_it_leaves_as_written(own):
    flip = "TYPE own(TYPE q) { return TYPE(-q.xyz, q.w); }"
    with pytest.warns(UserWarning, match="wxyz does not apply to own"):
        assert "// Warning: wxyz does not apply to own" in own(flip.replace("TYPE", "vec4"), order="wxyz")
    assert "Warning" not in own(flip.replace("TYPE", "quat"), order="wxyz") + own(flip.replace("TYPE", "vec4"))
