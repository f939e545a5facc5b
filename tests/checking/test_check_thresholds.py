"""A function's own constants choose its inputs, laws judge where no formula fits, and explanations are true."""

import pytest
from support.scale import TEST_SCALE
from support.shaders import AXIS_ANGLE, FROM_TO, ROTATE, SLERP, changed, named

import quatshade
from quatshade import catalog
from quatshade.codegen import table
from quatshade.codegen.options import Options
from quatshade.validation import snippet_calls

SPIN = named(ROTATE, "spin")
MATRIX = quatshade.generate("to_mat3", prefix="my_")


def starting_with(text, statement):
    return text.replace("{", "{ " + statement, 1)


def warnings(finding):
    return [note.removeprefix("warning: ") for note in finding.notes if note.startswith("warning: ")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (starting_with(SLERP, "if (t > 0.99) return b;"), "wrong when t is above 0.99"),
        (starting_with(SLERP, "if (t == 0.75) return b;"), "wrong when t is 0.75"),
        (
            "const float C = cos(radians(20.0));" + starting_with(ROTATE, "if (q.w == C) return v;"),
            "w of q is 0.939693",
        ),
    ],
    ids=range(3),
)
def test_a_shortcut_on_ordinary_inputs_is_wrong_and_located(check, text, message):
    finding = check(text)["f"]
    assert finding.verdict == "wrong"
    assert message in finding.message


@pytest.mark.parametrize(
    "text",
    [
        SPIN + "vec3 f(vec3 t, vec4 q, vec3 s, vec3 p) { return s == vec3(1) ? spin(q, p) : t + spin(q, s * p); }",
        SPIN + "vec3 f(vec3 t, vec4 q, vec3 s, vec3 p) { return s == vec3(7) ? spin(q, p) : t + spin(q, s * p); }",
        starting_with(ROTATE, "if (v.x == 0.0 && v.z == 0.0) q.w = -q.w;"),
        starting_with(SLERP, "if (a.xyz == b.xyz) return a;"),
        starting_with(SLERP, "if (a.xz == vec2(0) && b.xz == vec2(0)) return a;"),
    ],
    ids=range(5),
)
def test_a_shortcut_on_several_components_at_once_is_wrong(check, text):
    finding = check(text, function="f")["f"]
    assert finding.verdict == "wrong"
    assert finding.message.endswith(("where components are zero, equal or opposite", "the length of s is 12.1244"))


@pytest.mark.parametrize(
    ("result", "key"), [("spin(vec4(-q.xyz, q.w), v)", "inverse"), ("normalize(spin(q, v))", "normalised")]
)
def test_a_stated_operation_warns_of_a_convention_that_changes_its_answers(check, result, key):
    text = f"{SPIN}\n// quatshade: rotate\nvec3 f(vec4 q, vec3 v) {{ return {result}; }}"
    (warning,) = warnings(check(text, function="f")["f"])
    assert warning.endswith(f"give --expect {key}")
    finding = check(text, function="f", expect=key)["f"]
    assert (finding.verdict, finding.notes) == ("correct", [])


def test_a_first_order_step_is_named(check):
    step = "vec4(q.w * w + cross(w, q.xyz), -dot(w, q.xyz))"
    found = check(f"vec4 quat_integrate(vec4 q, vec3 w, float dt) {{ return normalize(q + 0.5 * dt * {step}); }}")
    assert "first-order" in found["quat_integrate"].near_miss


def test_a_dual_quaternions_operation_may_have_the_name_of_its_real_parts(check):
    finding = check(quatshade.generate("dq_transform_vector"), function="dq_transform_vector")["dq_transform_vector"]
    assert (finding.verdict, finding.notes) == ("correct", [])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (starting_with(ROTATE, "if (dot(v, v) < 1e-10) return v;"), "it is wrong when the length of v is below 1e-05"),
        (starting_with(ROTATE, "if (length(v) > 5e4) return v;"), "it is wrong when the length of v is above 50000"),
        (
            starting_with(AXIS_ANGLE, "angle = clamp(angle, -7.0, 7.0);"),
            "it is wrong when the size of angle is above 7",
        ),
        ("vec4 f(vec4 q) { return vec4(q.xyz, -q.w); }", "its result is negated"),
        (SPIN + "vec4 f(vec4 q, vec4 v) { return vec4(spin(q, v.xyz), q.w); }", "the spare number of its result"),
    ],
    ids=range(5),
)
def test_a_difference_beyond_ordinary_inputs_is_a_warning(check, text, warning):
    finding = check(text)["f"]
    assert (finding.verdict, len(warnings(finding))) == ("correct", 1)
    assert warnings(finding)[0].startswith(warning)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flag", "statement", "verdict", "words"),
    [
        ("inverse", "if (inverse) q.w = -q.w;", "correct", "quat_rotate_inverse"),
        ("inverse", "if (inverse) q = -q;", "wrong", "when inverse is true"),
        ("inverse", "if (inverse) q.x = -q.x;", "wrong", "when inverse is true"),
        ("enabled", "if (!enabled) return v;", "correct", "warning: when enabled is false"),
        ("tidy", "if (tidy) q = normalize(q);", "correct", "when tidy is true"),
        ("fast", "if (fast && q.w > 0.999) return v;", "wrong", "when fast is true"),
    ],
)
def test_a_bool_is_tried_both_ways(check, flag, statement, verdict, words):
    text = f"{SPIN}\nvec3 f(vec4 q, bool {flag}, vec3 v) {{ {statement} return spin(q, v); }}"
    finding = check(text, function="f", suggest=True)["f"]
    assert (finding.verdict, finding.operation, finding.suggestion) == (verdict, "quat_rotate", None)
    assert words in " ".join([finding.message, *finding.notes])


@pytest.mark.slow
def test_a_matrix_that_is_no_rotation_is_wrong_and_a_mirror_is_not(check):
    start = "(vec4 q) { mat3 m = my_quat_to_mat3(q);"
    found = check(
        f"""{MATRIX}
        mat3 two{start} m[1][2] *= -1.0; m[2][1] *= -1.0; return m; }}
        mat3 three{start} m[0][1] *= -1.0; m[1][2] *= -1.0; m[0][0] = q.x; return m; }}
        mat3 mirror{start} m[2] = -m[2]; return m; }}
        vec3 late(vec3 t, vec4 q, vec3 s, vec3 p) {{ return t + s * (my_quat_to_mat3(q) * p); }}"""
    )
    assert [found[name].verdict for name in ("two", "three", "mirror")] == ["wrong", "wrong", "unrecognised"]
    assert "is a rotation" in found["three"].notes[0]
    assert warnings(found["late"]) == ["it scales after it rotates"]


def test_a_mistake_is_named_only_if_it_gives_all_the_results(check):
    finding = check(changed(FROM_TO, "vec4(1.0, 0.0, 0.0, 0.0)", "vec4(0, 0, 0, 1)"))["f"]
    assert (finding.near_miss, finding.message.startswith("gives the identity when a equals -b")) == ("", True)


def test_a_quaternion_that_is_stored_as_a_colour_is_not_accused(check):
    finding = check(named(starting_with(ROTATE, "q = 2.0 * q - 1.0;"), "rotate"))["rotate"]
    assert (finding.unchecked, "from 0 to 1" in finding.message) == (True, True)


def test_a_matrix_that_is_written_inline_is_named(check):
    products = "r.x * r.y + r.w * r.z, r.x * r.z - r.w * r.y, r.y * r.z + r.w * r.x"
    finding = check(f"in vec4 r; void main() {{ gl_Position = vec4({products}, 1); }}", "a.vert")["main"]
    assert (finding.unchecked, finding.listed_as, "plain function" in finding.remedy) == (True, "", True)


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (f"#define ON 0\n#if ON\n{ROTATE}\n#endif", "change the file's own definition of ON"),
        (f"#ifndef N\n#define N 0\n#endif\n#if N * N == 49\n{ROTATE}\n#endif", "choose that branch with -D"),
        ("vec3 f(vec4 q) { return quatSpin(q, UP); }", "include the file that defines quatSpin, and give -D UP=..."),
        (
            "vec3 f(vec4 q) { return SPIN(q); }",
            "include the file that defines SPIN (or name another function with -D SPIN=FUNCTION)",
        ),
    ],
    ids=range(4),
)
def test_advice_is_what_would_help(check, text, remedy):
    assert check(text)["f"].remedy == remedy


@pytest.mark.sweep
@pytest.mark.parametrize("precision", ["full", "half"])
def test_our_own_variants_pass_with_no_warning(tmp_path, precision):
    """At a scale of 20 or more, this takes every variant."""
    options = Options(target="glsl-es", precision=precision)
    functions = [function for function in catalog.functions().values() if function.recognition.checkable]
    recipes = [recipe for function in functions for recipe in table.every_variant(function, options)]
    recipes = [recipe for recipe in recipes if not recipe.allowance(precision)][:: max(20 // TEST_SCALE, 1)]
    names = {}
    for recipe in recipes:
        call = snippet_calls.call_of(recipe, options)
        path = tmp_path / f"{call.name}_{recipe.variant}.glsl"
        path.write_text(f"#version 300 es\nprecision highp float;\n{call.source}")
        names[str(path)] = call.name
    findings = [each for each in quatshade.check(list(names), cost=False).functions if names[each.file] == each.name]
    assert len(findings) == len(recipes)
    faults = [
        (each.file, each.message, warnings(each)) for each in findings if each.verdict != "correct" or warnings(each)
    ]
    assert not faults
    assert not [each.file for each in findings if any("name suggests" in note for note in each.notes)]
