"""The forms and languages in which people write quaternion code."""

import pytest
from support.shaders import AXIS_ANGLE, DIALECTS, MULTIPLY, ROTATE, TO_MATRIX, changed, named

import quatshade

HELPERS = "\n".join(
    [named(ROTATE, "spin"), named(MULTIPLY, "ham"), named(TO_MATRIX, "axes"), named(AXIS_ANGLE, "about")]
)
MOVE = "spin(d[0], p) + 2.0 * ham(d[1], vec4(-d[0].xyz, d[0].w)).xyz"
LOOK = quatshade.generate("look_at", "from_mat3", prefix="my_")

FORMS = [
    (f"vec3 f(mat2x4 d, vec3 p) {{ return {MOVE}; }}", "dq_transform_point", {}),
    (f"vec4 f(vec4 p4, vec4 d[2]) {{ vec3 p = p4.xyz; return vec4({MOVE}, 1); }}", "dq_transform_point", {}),
    ("vec4 f(vec4 q, vec4 v) { return vec4(spin(q, v.xyz), v.w); }", "quat_rotate", {"vec4": "w = 1"}),
    ("vec3 f(float q[4], vec3 v) { return spin(vec4(q[1], q[2], q[3], q[0]), v); }", "quat_rotate", {"order": "wxyz"}),
    (
        """void f(float v[4], vec4 q, out float r[4]) {
        vec3 p = spin(q.yzwx, vec3(v[1], v[2], v[3])); r[0] = 0.0; r[1] = p.x; r[2] = p.y; r[3] = p.z; }""",
        "quat_rotate",
        {"vec4": "x = 0"},
    ),
    ("vec4 f(vec4 a) { return about(a.xyz, a.w); }", "quat_from_axis_angle", {}),
    (
        "void f(vec4 q, out vec3 x, out vec3 y, out vec3 z) { mat3 m = axes(q); x = m[0]; y = m[1]; z = m[2]; }",
        "quat_to_mat3",
        {"transposed": False},
    ),
    (
        LOOK + "vec4 f(vec3 x, vec3 y, vec3 z) { return my_quat_from_mat3(mat3(x, y, z)); }",
        "quat_from_mat3",
        {"transposed": False},
    ),
    ("vec3 f(vec3 p, vec3 s, vec4 q, vec3 t) { return t + spin(q, s * p); }", "trs_transform_point", {}),
    (
        "vec3 f(vec4 place, vec4 q, vec3 p) { return place.xyz + spin(q, place.w * p); }",
        "trs_transform_point",
        {"scale": "uniform"},
    ),
    (
        "struct T { vec4 r; vec3 t; }; vec3 f(T x, vec3 p) { return x.t + spin(x.r, p); }",
        "trs_transform_point",
        {"scale": "none"},
    ),
    (
        "mat4x3 f(vec3 t, vec4 q) { mat3 m = axes(q); return mat4x3(m[0], m[1], m[2], t); }",
        "trs_to_mat4",
        {"scale": "none"},
    ),
    (
        """void f(vec3 s, float k, vec4 q, out vec3 a, out vec3 b) {
        mat3 m = axes(q) * mat3(s.x, 0, 0, 0, s.y, 0, 0, 0, s.z); m = m * transpose(m);
        a = m[0]; b = vec3(m[1].yz, m[2].z); }""",
        "quat_covariance",
        {},
    ),
    (
        """vec3 f(vec4 q, vec3 s, vec3 u, vec3 v) {
        mat3 m = axes(normalize(q)) * mat3(s.x, 0, 0, 0, s.y, 0, 0, 0, s.z); m = m * transpose(m);
        return vec3(dot(u, m * u), dot(u, m * v), dot(v, m * v)); }""",
        "quat_covariance_2d",
        {},
    ),
    (LOOK + "vec4 f(vec3 to, vec3 up) { return my_quat_look_at(-to, up); }", "quat_look_at", {"forward": "-z"}),
    ("vec4 f(vec4 q) { return vec4(q.xyz, -q.w); }", "quat_conjugate", {}),
    (
        """vec4 quatFromEuler(vec3 r) {
        return ham(about(vec3(0, 0, 1), r.y), ham(about(vec3(0, 1, 0), -r.x), about(vec3(1, 0, 0), -r.z))); }""",
        "quat_from_euler",
        {"angles": "-y +z -x"},
    ),
]


@pytest.mark.sweep
@pytest.mark.parametrize(("text", "operation", "convention"), FORMS, ids=range(len(FORMS)))
def test_a_form_is_read_and_its_replacement_keeps_it(check, text, operation, convention):
    name = "f" if " f(" in text else "quatFromEuler"
    finding = check(HELPERS + "\n" + text, function=name, suggest=True)[name]
    assert (finding.verdict, finding.operation) == ("correct", operation)
    assert convention.items() <= finding.convention.items()
    if operation == "quat_conjugate":
        assert "other numbers" in finding.notes[-1]
        return
    start = text[: text.index("};") + 2] + "\n" if text.startswith("struct") else ""
    again = check(start + finding.suggestion, function=name)[name]
    assert (again.verdict, again.convention) == ("correct", finding.convention)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("a.hlsl", "struct D { float2x4 v; }; namespace n { float3 f(struct D d, float3 p) { return BODY; } }"),
        ("a.wgsl", "struct D { v: array<vec4f, 2> } fn f(d: D, p: vec3f) -> vec3f { return BODY; }"),
    ],
)
def test_dual_quaternions_in_other_languages(check, file, text):
    body = "p + 2.0 * cross(d.v[0].xyz, cross(d.v[0].xyz, p) + d.v[0].w * p)"
    finding = check(text.replace("BODY", body), file)["f"]
    assert (finding.verdict, finding.operation) == ("correct", "dq_transform_vector")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "operations", "reason", "spelling"),
    [
        (
            "a.metal",
            {"spin": "rotate", "basis": "to_mat3", "applied": "rotate", "undo": "conjugate"},
            "template",
            "inline float",
        ),
        (
            "a.cu",
            {"undo": "conjugate", "spin": "rotate", "basis": "to_mat3", "size": "length"},
            "pointer",
            "__device__",
        ),
        ("a.cl", {"redo": "conjugate", "undo": "conjugate", "spin": "rotate", "size": "length"}, "doubles", None),
        ("a.gdshader", {"spin": "rotate", "about": "from_axis_angle"}, "glow", "vec3"),
    ],
)
def test_each_language_by_its_own_meaning(check, file, operations, reason, spelling):
    found = check(DIALECTS[file], file, suggest=True)
    checked = {name: finding for name, finding in found.items() if finding.operation}
    assert {name: (f.verdict, f.operation) for name, f in checked.items()} == {
        name: ("correct", f"quat_{operation}") for name, operation in operations.items()
    }
    assert not any(finding.convention.get("transposed") for finding in checked.values())
    assert (found["quatTwice"].unchecked, reason in found["quatTwice"].message) == (True, True)
    assert all(spelling in f.suggestion if spelling else not f.suggestion for f in checked.values())


def test_an_operator_with_a_meaning_of_its_own_is_not_read_as_glsls(check):
    product = changed(MULTIPLY, "vec4", "float4", " f(", " operator*(")
    found = check(f"{product}\nfloat4 quat_mul(float4 a, float4 b) {{ return a * b; }}", "a.metal")
    assert (found["operator*"].verdict, found["operator*"].operation) == ("correct", "quat_multiply")
    assert (found["quat_mul"].unchecked, "meaning of its own" in found["quat_mul"].message) == (True, True)


def test_a_number_that_godot_drops_is_dropped(check):
    text = "vec4 quatUnit(vec4 q) { return q * inversesqrt(dot(q, q) + 1e-30); }"
    assert "NaN" not in check(text)["quatUnit"].notes[0]
    assert "NaN" in check(text, "a.gdshaderinc")["quatUnit"].notes[0]


def test_godots_includes_are_found_from_the_projects_root(cli, tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/q.gdshaderinc").write_text(ROTATE)
    (tmp_path / "lib/a.gdshader").write_text('shader_type spatial;\n#include "res://lib/q.gdshaderinc"')
    assert "f: correct" in cli("check", "lib/a.gdshader", "--no-cost").out


ENCODER = (
    LOOK
    + """vec4 encodeQTangent(vec3 n, vec4 t) {
    vec4 q = my_quat_from_mat3(mat3(t.xyz, cross(n, t.xyz), n));
    if (q.w < 0.0) q = -q;
    const float bias = 1.0 / 32767.0;
    if (q.w < bias) q = vec4(q.xyz * sqrt(1.0 - bias * bias), bias);
    return t.w < 0.0 ? -q : q;
}"""
)


@pytest.mark.slow
def test_a_qtangent_encoder_that_leaves_the_sign_to_chance_is_wrong(check):
    right = check(ENCODER)["encodeQTangent"]
    assert (right.verdict, right.operation) == ("correct", "quat_from_tangent_frame")
    careless = changed(ENCODER, "if (q.w < 0.0) q = -q;", "").replace("if (q.w < bias)", "if (abs(q.w) < bias)")
    wrong = check(careless)["encodeQTangent"]
    assert (wrong.verdict, wrong.operation) == ("wrong", "quat_from_tangent_frame")
    assert "min_w" not in wrong.message


@pytest.mark.slow
@pytest.mark.parametrize("finish", ["", "normalize"])
def test_a_cross_product_is_no_axis_until_it_is_normalised(check, finish):
    text = f"""vec4 quat_aim(vec3 a, vec3 b) {{
        float h = 0.5 * acos(dot(a, b));
        return {finish}(vec4(cross(a, b) * sin(h), cos(h)));
    }}"""
    finding = check(text)["quat_aim"]
    assert (finding.verdict, finding.near_miss) == ("wrong", "the axis is not normalised")
