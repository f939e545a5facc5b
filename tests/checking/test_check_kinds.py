"""`check` passes nothing faulty, words its findings truly, and names all quaternion code without noise."""

import pytest
from support.shaders import BLEND, MULTIPLY, ROTATE, SLERP, TO_MATRIX, changed, named

import quatshade
from quatshade.testing import assert_shader

SPIN, AXES = named(ROTATE, "spin") + "\n", named(TO_MATRIX, "axes") + "\n"
COVARIANCE = """mat3 f(vec4 q, vec3 s, float k) {
    mat3 m = axes(q) * mat3(s.x * k, 0, 0, 0, s.y * k, 0, 0, 0, s.z * k);
    return m * transpose(m);
}
"""


def test_a_splats_factor_is_varied_and_its_conventions_are_named(check):
    forms = {
        "sizes": (),
        "variances": (" * k", "", "return m", "return k * m"),
        "logarithms": ("    mat3 m", "    s = exp(s); mat3 m"),
        "partly": ("s.y * k", "s.y"),
        "backwards": ("axes(q)", "transpose(axes(q))"),
    }
    found = check(AXES + "".join(named(changed(COVARIANCE, *change), name) for name, change in forms.items()))
    assert [name for name in forms if found[name].verdict != "correct"] == ["partly"]
    assert found["partly"].message == "wrong when the factor is not 1"
    assert [found[name].convention["factor"] for name in ("sizes", "variances")] == ["of the sizes", "of the variances"]
    assert found["logarithms"].convention["log_scale"]
    assert [name for name in forms if any(note.startswith("warning") for note in found[name].notes)] == ["backwards"]


def test_an_input_is_varied_or_named(check):
    found = check(f"""{SPIN}
        vec3 divided(vec4 q, vec4 p) {{ return spin(q, p.xyz) / p.w; }}
        vec3 plain(vec4 q, vec4 p) {{ return spin(q, p.xyz); }}
        vec3 quatRotate(vec4 q, vec3 v, float spare, int flags) {{ return spin(q, v); }}
        vec4 slerp(vec4 a, vec4 b, float t) {{ return normalize(a); }}""")
    assert "p was held at 1" in found["divided"].notes[0]
    assert found["plain"].notes == []
    extra = found["quatRotate"]
    assert (extra.verdict, extra.notes) == ("correct", ["it does not use spare", "it does not use flags"])
    assert found["slerp"].verdict == "wrong"


def test_storing_in_16_bits_does_not_excuse_the_arithmetic(check):
    stored = "half3 f(float4 q, float3 v) { return half3(v + 2.0 * cross(q.xyz, cross(q.xyz, v) + q.w * v)); }\n"
    faulty = changed(stored, "2.0", "2.004")
    found = check(stored + named(faulty, "off") + named(changed(faulty, "float", "half"), "narrow"), "a.metal")
    assert [(finding.verdict, finding.precision) for finding in found.values()] == [
        ("correct", "full"),
        ("wrong", "full"),
        ("correct", "half"),
    ]


def test_a_wide_guard_against_zero_is_warned_of(check):
    guarded = "vec4 f(vec4 q) { return dot(q, q) < LIMIT ? vec4(0, 0, 0, 1) : normalize(q); }\n"
    found = check(changed(guarded, "LIMIT", "1e-8") + named(changed(guarded, "LIMIT", "0.0009"), "wide"))
    assert found["f"].notes == ["it gives the identity when the length of q is below 0.0001"]
    assert found["wide"].notes == ["warning: it gives the identity when the length of q is below 0.03"]


def test_degrees_are_measured_from_the_nearer_answer_and_as_turns(check):
    # The bias is at most 0.0004 of the way, which is 0.072 degrees of a half turn.
    biased = changed(SLERP, "    vec4 end", "    t += 0.0016 * t * (1.0 - t);\n    vec4 end")
    found = check(f"{named(biased, 'biased')}\n{BLEND}")
    assert (found["biased"].verdict, found["biased"].max_degrees) == ("approximate", pytest.approx(0.072, abs=0.004))
    assert found["f"].example_degrees == pytest.approx(180)
    assert found["f"].near_miss == "signs are aligned to a joint of no weight"


def test_conventions_that_ask_less_are_named(check):
    lerp = "vec4 f(vec4 a, vec4 b, float t) { return a + t * ((dot(a, b) < 0.0 ? -b : b) - a); }\n"
    text = quatshade.generate("from_mat3", prefix="my_") + named(lerp, "lerpQuat") + named(lerp, "quatNlerp")
    text += """vec4 quatAim(vec3 to, vec3 up) { return my_quat_from_mat3(mat3(cross(up, to), up, to)); }
        mat2x4 nearSide(mat2x4 a, mat2x4 b) { return a * (dot(a[0], b[0]) < 0.0 ? -1.0 : 1.0); }"""
    found = check(text)
    assert (found["lerpQuat"].verdict, found["lerpQuat"].convention["normalised"]) == ("correct", False)
    assert found["quatNlerp"].verdict == "wrong"
    assert (found["quatAim"].verdict, found["quatAim"].convention["square_up"]) == ("correct", True)
    assert (found["nearSide"].verdict, found["nearSide"].operation) == ("correct", "quat_align")


@pytest.mark.slow
def test_each_of_several_results_is_judged(check):
    both = "void f(vec4 q, inout vec3 p, out vec3 side) { p = spin(q, p); side = spin(q, vec3(1, 0, 0)); }\n"
    slightly_off = named(changed(both, "vec3(1, 0, 0)", "vec3(1, 0.01, 0)"), "off")
    found = check(SPIN + both + slightly_off + named(changed(both, "spin(q, vec3(1, 0, 0))", "q.xyz * q.w"), "odd"))
    assert (found["f"].verdict, found["f"].convention["results"]) == (
        "correct",
        "p as quat_rotate, side as quat_axis_x",
    )
    assert (found["off"].verdict, found["off"].message[:5]) == ("wrong", "side:")
    assert (found["odd"].label, "no operation gives side" in found["odd"].message) == ("not checked", True)


def test_one_wrong_sign_is_found_whatever_the_name_and_wherever_the_file(check, tmp_path):
    product = changed(MULTIPLY, "vec4(a.w", "vec4(vec3(0, 2.0 * a.x * b.z, 0) + a.w")
    helpers = [f"vec4 mixed{i}(vec4 a, vec4 b) {{ return a * b + cross(a.xyz, b.xyz).x * {i}.0; }}" for i in range(3)]
    (tmp_path / "maths.glsl").write_text("\n".join([*helpers, named(product, "combine")]))
    found = check(f"""#include "maths.glsl"
        {named(changed(TO_MATRIX, "y*z + w*x", "y*z - w*x"), "axes")}
        struct Pose {{ vec3 at; vec4 turn; vec3 size; }};
        mat3 basis(Pose p) {{ mat3 m = axes(p.turn); return mat3(m[0] * p.size.x, m[1] * p.size.y, m[2] * p.size.z); }}
        {named(changed(ROTATE, "return v +", "return vec3(1, -1, 1) * (v +", "* v);", "* v));"), "onScreen")}""")
    assert (found["combine"].verdict, found["combine"].near_miss) == ("wrong", "it is right but for component y")
    assert (found["basis"].verdict, found["basis"].operation) == ("wrong", "trs_to_mat4")
    assert (found["onScreen"].label, "but for component y" in found["onScreen"].message) == ("not checked", True)
    assert found["mixed1"].is_helper


def test_copies_of_a_faulty_function_share_its_verdict(check):
    faulty = changed(ROTATE, "q.w * v", "q.w * v.zxy")
    found = check(f"{named(faulty, 'quatRotate')}\n{named(faulty, 'placeLeaf')}")
    assert [(finding.verdict, finding.operation) for finding in found.values()] == [("wrong", "quat_rotate")] * 2


@pytest.mark.slow
def test_a_withdrawn_verdict_leaves_nothing_behind(check):
    finding = check("vec4 nlerp2d(vec4 a, vec4 b, float t) { return normalize(a + b); }".replace("nlerp2d", "f"))["f"]
    squared = check("float brightness(vec4 c) { return c.x > 0.0 ? length(c) : dot(c, c); }")["brightness"]
    for withdrawn in (finding, squared):
        assert (withdrawn.verdict, withdrawn.near_miss, withdrawn.notes) == ("unrecognised", "", [])


@pytest.mark.slow
def test_following_a_hint_never_leads_to_error(check):
    text = """fn quatConjugate(q: quad) -> quad { let v: triple = -q.xyz; let w: single = q.w; return quad(v, w); }"""
    assert check(text, "a.wgsl")["quatConjugate"].missing == ["quad", "single", "triple"]
    assert check(text, "a.wgsl", define="quad=vec4f")["quatConjugate"].missing == ["single", "triple"]
    defines = ["quad=vec4f", "triple=vec3f", "single=f32"]
    assert check(text, "a.wgsl", define=defines)["quatConjugate"].verdict == "correct"


def test_a_missing_return_type_is_reported_as_the_given_operation(check):
    text = "fn quatConjugate(q: vec4f) { return vec4f(-q.xyz, q.w); }"
    finding = check(text, "a.wgsl", operation="inverse")["quatConjugate"]
    assert (finding.verdict, finding.operation) == ("error", "quat_inverse")


def test_what_a_definition_hides_is_named(check):
    found = check(f"""float spin(float x) {{ return -x; }}
        vec4 rotationBetween(vec3 a, vec3 b) {{ return normalize(vec4(cross(a, b), UNITY + dot(a, b))); }}
        #ifdef TURNS
        {changed(SPIN, "vec4", "ROTOR")}
        #endif""")
    assert (found["rotationBetween"].unchecked, found["rotationBetween"].missing) == (True, ["UNITY"])
    assert (found["spin"].unchecked, found["spin"].missing) == (True, ["ROTOR"])


@pytest.mark.slow
def test_callers_take_one_line_and_fail_only_when_all_are_required(cli, tmp_path):
    (tmp_path / "a.frag").write_text(f"""uniform vec4 pose; out vec4 colour;
        {SPIN}vec3 orbit(vec3 p, vec3 centre, vec4 r) {{ return spin(r, p - centre) + centre; }}
        void main() {{ colour = spin(pose, vec3(1)).xyzz; }}
        vec4 dualFilter(vec2 uv) {{ return uv.xyxy; }}""")
    ran = cli("check", "a.frag", "--no-cost")
    assert "a.frag: not checked, callers of checked functions: orbit (line 3), main (line 4)\n" in ran.out
    assert (ran.status, "to check it" in ran.out, "dualFilter" in ran.out) == (0, False, False)
    assert cli("check", "a.frag", "--no-cost", "--require-all", "--junit", "a.xml").status == 1
    assert 'failures="2"' in (tmp_path / "a.xml").read_text()
    with pytest.raises(AssertionError, match="orbit: not checked"):
        assert_shader(tmp_path / "a.frag", require_all=True)


def test_a_suggestion_says_which_guards_it_drops(check):
    guarded = changed(
        SLERP, "    vec4 end", "    if (b == vec4(0)) return a;\n    vec4 end", "return (sin", "return normalize(sin"
    )
    guarded = changed(guarded, " / sin(angle)", "")
    found = check(f"{guarded}\n{SPIN}", suggest=True)
    said = [line for line in found["f"].suggestion.splitlines() if "drops" in line]
    assert ["zero" in said[0], " b" in said[0], "normalising" in said[1]] == [True] * 3
    assert "drops" not in found["spin"].suggestion


@pytest.mark.slow
@pytest.mark.parametrize("gpu", ["rdna2", pytest.param("intel", marks=pytest.mark.compilers)])
def test_ours_under_gpu_is_the_variant_that_is_suggested(check, gpu):
    text = changed(quatshade.generate("rotate", gpu=gpu), "quat_rotate", "spin")
    finding = check(text, cost=True, gpu=gpu, suggest=True)["spin"]
    body = text[text.index("{", text.index("vec3 spin")) :].strip()
    assert body in finding.suggestion
    assert finding.cost == finding.our_cost
