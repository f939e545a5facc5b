import re
from pathlib import Path

import pytest
from support.helpers import SUFFIXES, TARGETS
from support.shaders import (
    ACOS_ANGLE,
    AXIS_ANGLE,
    BLEND,
    COPYSIGN,
    FROM_TO,
    MULTIPLY,
    ROTATE,
    SLERP,
    TO_MATRIX,
    TRACE_ONLY,
    changed,
    named,
)

import quatshade
from quatshade import catalog
from quatshade.checking.candidates import Sources, find_candidates
from quatshade.checking.recognising.names import Claim
from quatshade.shaders import ShaderFile

SMALL_ANGLES = "if (d > 0.9995) return normalize(mix(a, end, t));"
EULER = (
    named(MULTIPLY, "m")
    + named(AXIS_ANGLE, "about")
    + """
vec4 f(vec3 e) { return m(about(vec3(0, 1, 0), e.y), m(about(vec3(1, 0, 0), e.x), about(vec3(0, 0, 1), e.z))); }"""
)

FAULTS = [
    (changed(SLERP, SMALL_ANGLES, ""), "quat_slerp", "NaN when a equals b"),
    (changed(SLERP, SMALL_ANGLES, "if (d > 0.99904822) return a;"), "quat_slerp", "ignores t below 5 degrees"),
    (
        changed(SLERP, "mix(a, end, t)", "mix(a, b, t)"),
        "quat_slerp",
        r"NaN when a equals -b; wrong when dot\(a, b\) is below -0.9995",
    ),
    (TRACE_ONLY, "quat_from_mat3", "wrong at exactly 180 degrees.*"),
    (COPYSIGN, "quat_from_mat3", "wrong at exactly 180 degrees.*"),
    (FROM_TO, "quat_from_to", "wrong when a equals -b.*"),
    (changed(ACOS_ANGLE, "s > 0.0 ?", "s >= 0.0 ?"), "quat_to_axis_angle", "NaN at the identity"),
    (BLEND, "dq_blend4", "wrong when the first weight is 0"),
]

CONVENTIONS = [
    (ROTATE, "quat_rotate", {"order": "xyzw", "arguments": ["q", "v"]}),
    (changed(ROTATE, "q.xyz", "q.yzw", "q.w", "q.x"), "quat_rotate", {"order": "wxyz"}),
    (changed(ROTATE, "vec4 q, vec3 v", "vec3 v, vec4 q"), "quat_rotate", {"arguments": ["v", "q"]}),
    (changed(ROTATE, "+ q.w", "- q.w"), "quat_rotate_inverse", {"order": "xyzw"}),
    (MULTIPLY, "quat_multiply", {"reversed": False}),
    (changed(MULTIPLY, "+ cross", "- cross"), "quat_concatenate", {"order": "xyzw"}),
    (TO_MATRIX, "quat_to_mat3", {"transposed": False}),
    (changed(TO_MATRIX, "w = q.w", "w = -q.w"), "quat_to_mat3", {"order": "xyzw", "transposed": True}),
    (
        changed(TO_MATRIX, "q.x, y = q.y, z = q.z, w = q.w", "q.y, y = q.z, z = q.w, w = q.x"),
        "quat_to_mat3",
        {"order": "wxyz", "transposed": False},
    ),
    (changed(AXIS_ANGLE, "0.5 * angle", "0.5 * radians(angle)"), "quat_from_axis_angle", {"degrees": True}),
    (changed(AXIS_ANGLE, "(axis *", "(-axis *"), "quat_from_axis_angle", {"inverse": True, "degrees": False}),
    (EULER, "quat_from_euler", {"by_axis": True}),
    (
        "vec4 f(float t, vec4 a, vec4 b) { return normalize(mix(a, b, t)); }",
        "quat_nlerp",
        {"order": "any", "short_way": False},
    ),
    (quatshade.generate("slerp_arc").replace("quat_slerp_arc", "f"), "quat_slerp_arc", {"short_way": False}),
    (
        quatshade.generate("to_axis_angle", "to_euler", euler_order="ZYX")
        + "void f(vec4 q, out float angle, out vec3 axis) {"
        + "vec4 r = quat_to_axis_angle(q); angle = degrees(r.w); axis = r.xyz; }",
        "quat_to_axis_angle",
        {"degrees": True, "angle_first": True},
    ),
    (
        quatshade.generate("from_euler", euler_order="ZYX")
        + "vec4 f(float yaw, float pitch, float roll) { return quat_from_euler(vec3(yaw, pitch, roll)); }",
        "quat_from_euler",
        {"euler_order": "ZYX", "by_axis": False},
    ),
]


@pytest.mark.sweep
@pytest.mark.parametrize(("text", "operation", "fault"), FAULTS, ids=range(len(FAULTS)))
def test_faults_are_found_placed_and_mended(check, text, operation, fault):
    finding = check(text, suggest=True)["f"]
    assert (finding.verdict, finding.operation) == ("wrong", operation)
    assert re.fullmatch(fault, finding.message)
    assert finding.example.result != finding.example.expected
    if operation != "dq_blend4":  # the library has none that leaves the parts unorthogonalised
        assert check(finding.suggestion)["f"].verdict == "correct"


@pytest.mark.slow
@pytest.mark.parametrize(("text", "operation", "convention"), CONVENTIONS, ids=range(len(CONVENTIONS)))
def test_a_convention_is_no_fault_and_the_replacement_keeps_it(check, text, operation, convention):
    finding = check(text, suggest=True, function="f")["f"]
    assert (finding.verdict, finding.operation) == ("correct", operation)
    assert convention.items() <= finding.convention.items()
    if operation == "quat_nlerp":
        assert "no replacement" in finding.notes[-1]
    else:
        again = check(finding.suggestion, function="f")["f"]
        assert (again.verdict, again.signature, again.convention) == ("correct", finding.signature, finding.convention)


@pytest.mark.slow
@pytest.mark.parametrize(("argument", "short_way"), [("q", False), ("q.w < 0.0 ? -q : q", True)])
def test_readings_that_give_the_same_rotation_are_told_apart(check, argument, short_way):
    text = quatshade.generate("to_axis_angle") + f"vec4 f(vec4 q) {{ return quat_to_axis_angle({argument}); }}"
    finding = check(text)["f"]
    assert (finding.verdict, finding.convention["short_way"]) == ("correct", short_way)


def test_a_replacement_normalises_what_the_original_did(check):
    forgiving = changed(AXIS_ANGLE, "(axis *", "(normalize(axis) *")
    assert "(normalize(axis), angle)" in check(forgiving, suggest=True)["f"].suggestion
    assert "normalize" not in check(AXIS_ANGLE, suggest=True)["f"].suggestion


def test_a_slerp_that_flips_the_dot_product_but_not_b(check):
    finding = check(changed(SLERP, "dot(a, b) < 0.0 ? -b : b", "b", "dot(a, end)", "abs(dot(a, b))"))["f"]
    assert (finding.verdict, finding.operation) == ("wrong", "quat_slerp")


def test_a_blend_with_no_sign_fix(check):
    finding = check(named(changed(BLEND, "? -1.0", "? 1.0"), "dqBlend"))["dqBlend"]
    assert (finding.verdict, finding.operation) == ("wrong", "dq_blend4")


@pytest.mark.slow
@pytest.mark.parametrize(("text", "operation"), [(SLERP, "quat_slerp"), (ACOS_ANGLE, "quat_to_axis_angle")])
def test_approximate_hangs_on_the_tolerance(check, text, operation):
    finding = check(text)["f"]
    assert (finding.verdict, finding.operation) == ("approximate", operation)
    assert finding.max_error > finding.bound
    assert check(text, tolerance=finding.max_degrees / 2)["f"].verdict == "wrong"


def test_a_name_turns_unrecognised_into_wrong_but_never_identifies(check):
    broken = changed(ROTATE, "2.0", "1.0")
    lighting = "vec3 shade(vec4 light, vec3 n) { return light.rgb * light.a * max(n.z, 0.0); }"
    found = check(
        "\n".join(
            [
                broken,
                named(broken, "quatRotate"),
                lighting,
                named(changed(MULTIPLY, "a.w * b.w -", "a.w * b.w +"), "qmul"),
                named(SLERP, "nlerp"),
            ]
        )
    )
    assert {name: (f.verdict, f.operation) for name, f in found.items()} == {
        "f": ("unrecognised", None),
        "quatRotate": ("wrong", "quat_rotate"),
        "shade": ("unrecognised", None),
        "qmul": ("wrong", "quat_multiply"),
        "nlerp": ("approximate", "quat_slerp"),
    }
    assert found["quatRotate"].message == "wrong on almost every input"
    assert found["quatRotate"].example.inputs == {"q": [0, 0, 0.70710677, 0.70710677], "v": [1, 0, 0]}


@pytest.mark.parametrize(
    ("header", "operation", "claim"),
    [
        ("vec3 rotate_vector(vec4 r, vec3 v)", "quat_rotate", Claim.PLAIN),
        ("vec3 RotateVectorByQuaternion(vec3 v, vec4 r)", "quat_rotate", Claim.PLAIN),
        ("vec3 rotate(vec4 axisAngle, vec3 v)", "quat_rotate", Claim.NONE),
        ("vec3 rotateHue(vec4 q, vec3 c)", "quat_rotate", Claim.NONE),
        ("vec4 multiply(vec4 base, vec4 blend)", "quat_multiply", Claim.NONE),
        ("vec4 mul(vec4 q1, vec4 q2)", "quat_multiply", Claim.PLAIN),
        ("vec4 quat_mul_legacy(vec4 a, vec4 b)", "quat_multiply", Claim.LOOSE),
        ("mat3 quat2mat3(vec4 r)", "quat_to_mat3", Claim.PLAIN),
        ("vec4 mat3ToQuat(mat3 m)", "quat_from_mat3", Claim.PLAIN),
        ("vec4 my_slerp_v2(vec4 a, vec4 b, float t)", "quat_slerp", Claim.PLAIN),
        ("vec4 lerp(vec4 q1, vec4 q2, float t)", "quat_slerp", Claim.NONE),
        ("float quatLengthSq(vec4 q)", "quat_length", Claim.NONE),
    ],
)
def test_what_a_name_claims(header, operation, claim):
    shader = ShaderFile(Path("names.glsl"), text=f"{header} {{}}")
    (entry,) = find_candidates(Sources([shader], notes=[], statements={}), wanted=[], operation=operation)
    assert max(entry.candidate.claims().values()) is claim


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("target", "order", "precision"),
    [
        *(("glsl", order, "full") for order in ("xyzw", "wxyz")),
        *((target, "xyzw", "full") for target in ("hlsl", "wgsl", "godot", "metal", "cuda")),
        *((target, "wxyz", "half") for target in (*TARGETS[1:], "metal")),
    ],
)
def test_everything_that_generate_emits_is_correct(check, target, order, precision):
    text = quatshade.generate(target=target, order=order, precision=precision)
    found = check(text, "all" + SUFFIXES[target], strict=True)
    helpers = {name: found.pop(name) for name in set(found) - set(catalog.functions())}  # only CUDA has any
    assert {finding.verdict for finding in helpers.values()} <= {"unrecognised"}
    assert {name for name, finding in found.items() if not finding.unchecked} == set(catalog.functions())
    assert (found["quat_pack32"].verdict, found["quat_pack32"].operation) == ("correct", "packing")
    for name, finding in (entry for entry in found.items() if "pack32" not in entry[0]):
        assert (finding.verdict, finding.operation) == ("correct", name), finding
        assert finding.convention["order"] in (order, "any")
        assert not any(finding.convention.get(key) for key in ("inverse", "transposed", "reversed", "degrees"))


@pytest.mark.sweep
@pytest.mark.parametrize("target", ["glsl", "hlsl", "wgsl", "metal", "cuda"])
def test_every_operation_gets_a_replacement(check, target):
    few = ("rotate", "from_mat4", "to_mat3", "slerp", "dq_multiply", "trs_to_mat4") if target != "glsl" else ()
    found = check(quatshade.generate(few, target=target, order="wxyz"), "all" + SUFFIXES[target], suggest=True)
    assert [
        (name, f.notes) for name, f in found.items() if f.operation not in (None, "packing") and not f.suggestion
    ] == []
