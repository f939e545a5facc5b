import re

import pytest
from support.helpers import TARGETS

import quatshade
from quatshade.codegen import library, templates
from quatshade.codegen.typecheck import RESERVED
from quatshade.errors import TemplateError
from quatshade.languages import PRINTERS


@pytest.fixture
def translate(monkeypatch):
    def run(body, target="glsl", order="xyzw", precision="full"):
        text = "{# a comment\nof two lines #}\n{% if true %}\nvec3 f(quat q, vec3 v, mat3 m) {\n%s\n}\n{% endif %}\n"
        with monkeypatch.context() as patch:
            library.structs(precision == "half")
            patch.setattr(templates, "read", lambda name: text.replace("%s", body))
            unit = library.unit_from(templates.render("functions/f.glsl.j2"), order, precision)
        return PRINTERS[target]().item(unit.items[0])

    return run


@pytest.mark.parametrize(
    ("body", "what"),
    [
        ("while (true) {}", "write a loop of a fixed length"),
        ("for (int i = 0; i < int(q.w); i++) {}", "this kind of loop"),
        ("for (int i = 0; i < 40; i++) { for (int j = 0; j < 40; j++) {} }", "more than 1024"),
        ("for (int i = 0; i <= 3; i++) { float x = v[i]; }", "the index 3 of a vec3"),
        ("for (int i = 0; i < 3; i++) { i = 2; }", "the counter 'i'"),
        ("for (int i = 0; i < 3; i++) { break; }", "inside an if"),
        ("return lerp(v, v, 0.5);", "write mix"),
        ("return quat_rotat(q, v);", "did you mean quat_rotate?"),
        ("return pow(v, 2.0);", "write pow(T, T)"),
        ("return mix(v, 0.0, 0.5);", "mix(T, T, T) or mix(T, T, float)"),
        ("int n = 3.0;", "convert it with int(...)"),
        ("return v % 2.0;", "write mod(x, y)"),
        ("float x = q[0];", "x, y, z and w"),
        ("float x[2];", "no arrays"),
        ("return v + 1.0e39;", "overflows"),
        ("v.xx = v.yz;", "each component once"),
        ("int n = 09;", "octal number 09"),
        ("uint n = 0x1FFFFFFFFu;", "more than 32 bits"),
        ("for (int i = -1; i < 2; i++) { v[i] = 1.0; }", "the index -1"),
        ("v.x = v.y = 1.0;", "a statement of its own"),
        ("return q;", "quat as a vec3"),
        ("quat p = q + vec4(v, 0.0);", "'+' on quat, vec4"),
        ("quat p = quat(0.0, v);", "last argument"),
        ("return w;", "undeclared"),
        ("return v + 1.2e-38;", "below 1e-37"),
        ("const float k = 1.0; k = 2.0;", "the const 'k'"),
    ],
)
def test_a_construct_outside_the_subset_names_its_template_and_line(translate, body, what):
    with pytest.raises(TemplateError, match=r"^templates/functions/f\.glsl\.j2:5: ") as caught:
        translate(body)
    assert what in str(caught.value)


@pytest.mark.parametrize(
    ("body", "target", "expected"),
    [
        ("return m * v;", "hlsl", "return mul(m, v);"),
        (
            "mat3 a = m; a[1] *= 2.0 * q.w; return v;",
            "hlsl",
            "= 2.0 * q.w;\n        a[0][1] *= qs_column;",
        ),
        ("return v + vec3(-q.x, q.y * -q.z, 1.0);", "cuda", "make_float3(v.x - q.x, v.y - q.y * q.z, v.z + 1.0f)"),
        ("return v / 1.0e-30;", "godot", "return qs_v / (1.0 / 1.0e30);"),
        ("return m * v;", "wgsl", "return m * v;"),
        ("return vec3(m[0].y);", "hlsl", "return float3(m[1][0], m[1][0], m[1][0]);"),
        ("return q.w < 0.0 ? -v : v;", "wgsl", "return select(v, -v, q.w < 0.0);"),
        ("return max(v, 0.0);", "wgsl", "return max(v, vec3f(0.0));"),
        ("vec3 a = v; vec3 b = v; b.x = 1.0; return a;", "wgsl", "let a = v;\n    var b = v;"),
        ("vec3 a = v; return a;", "glsl-es", "highp vec3 a = v;"),
    ],
)
def test_each_language_gets_its_own_idiom(translate, body, target, expected):
    assert expected in translate(body, target)


def test_a_literal_that_16_bits_would_flush_is_refused_at_half_precision(translate):
    assert "1.0e-6" in translate("const highp float k = 1.0e-6; return v + k;", precision="half")
    with pytest.raises(TemplateError, match="declare it as a const highp float"):
        translate("return v + 1.0e-6;", precision="half")


def test_a_function_must_return_on_every_path(translate):
    with pytest.raises(TemplateError, match=":4: a function that can end without a value"):
        translate("if (q.w < 0.0) { return v; }")


def test_order_renames_components_of_quaternions_only(translate):
    text = translate("quat p = quat(v, q.w) + q.wzyx; return p.xyz + v.yzx;", order="wxyz")
    assert "vec4 p = vec4(q.x, v) + q.yxwz;" in text
    assert "return p.yzw + v.yzx;" in text


def test_a_highp_step_stays_wide_and_is_converted_back(translate):
    body = "highp float n = q.w; float k = 2.0 * n; return k * v;"
    assert "let k = 2.0 * n;\n    return vec3h(k * vec3f(v));" in translate(body, "wgsl", precision="half")
    assert "highp float k" in translate(body, "glsl-es", precision="half")
    assert "highp" not in translate(body)


@pytest.mark.parametrize("target", TARGETS)
def test_comments_survive_and_no_name_is_reserved(target):
    def comments(text):
        return re.findall("// .*", text.partition("\n\n")[2])

    text = quatshade.generate(target=target)
    expected = [line for line in comments(quatshade.generate()) if target.startswith("glsl") or "WebGL:" not in line]
    assert comments(re.sub(r"(?s)#ifndef QUAT_FXC.*?#endif", "", text)) == expected
    names = re.findall(r"\b(?:let|var|float\d?|vec\d|uint|bool) (\w+)\b[^(]", re.sub("//.*", "", text))
    assert len(names) > 100
    assert not set(names) & RESERVED


@pytest.mark.parametrize(
    ("target", "word"), [("glsl-es", "mediump vec4"), ("hlsl", "min16float4"), ("wgsl", "enable f16;")]
)
def test_half_precision_is_spelled_for_the_target(target, word):
    assert word in quatshade.generate("rotate", target=target, precision="half")
    assert word not in quatshade.generate("rotate", target=target)
