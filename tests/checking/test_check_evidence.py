"""`check` accuses only on evidence, skips nothing in silence, explains, and suggests only what is safe."""

import pytest
from support.shaders import FROM_TO, MULTIPLY, ROTATE, SLERP, TO_MATRIX, changed, named

import quatshade
from quatshade.checking import candidates

NO_FLIP = changed(SLERP, "dot(a, b) < 0.0 ? -b : b", "b")
LOOK = (
    quatshade.generate("from_mat3", prefix="my_")
    + """vec4 f(vec3 to, vec3 up) {
    vec3 x = normalize(cross(up, to));
    return my_quat_from_mat3(mat3(x, cross(to, x), to));
}"""
)
MOVE = f"""{named(ROTATE, "spin")}
vec3 f(mat2x4 d, vec3 p) {{
    return spin(d[0], p) + 2.0 * (d[0].w * d[1].xyz - d[1].w * d[0].xyz + cross(d[0].xyz, d[1].xyz));
}}"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        "vec4 f(vec4 q) { return vec4(-q.xyz, q.w) / dot(q, q); }",
        changed(TO_MATRIX, "s = 2.0", "s = 2.0 / dot(q, q)"),
        NO_FLIP,
        LOOK,
    ],
    ids=range(4),
)
def test_failing_where_there_is_no_answer_is_a_note_unless_strict(check, text):
    finding = check(text, function="f")["f"]
    assert (finding.failed, any("--strict" in note for note in finding.notes)) == (False, True)
    assert check(text, function="f", strict=True)["f"].verdict == "wrong"


def test_degrees_are_those_that_a_user_could_measure(check):
    snapping = changed(
        FROM_TO,
        "w < 1e-6 ? vec4(1.0, 0.0, 0.0, 0.0)",
        "w > 1.99984770 ? vec4(0, 0, 0, 1) : w < 1e-6 ? vec4(normalize(cross(a, vec3(0.6, 0.7, 0.8))), 0)",
    )
    assert check(snapping, tolerance=5)["f"].max_degrees == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_helpers_are_counted_and_never_accused(cli, tmp_path):
    helpers = [f"vec4 tone{i}(vec4 c) {{ return sqrt(abs(c)) * {i}.0; }}" for i in range(20)]
    helpers += ["vec4 clip(vec4 p) { return Frame.view * p; }", "vec4 plane(vec4 p) { return p / (length(p) + 0.01); }"]
    helpers += [
        "vec4 typo(vec4 p) { return p + ; }",
        "vec4 flip(vec4 p) { return vec4(-p.xyz, p.w); }",
        "int two() { return 2; }",
    ]
    (tmp_path / "a.glsl").write_text("\n".join([*helpers, ROTATE]))
    ran = cli("check", "a.glsl", "--no-cost")
    assert (ran.status, "tone" in ran.out, "flip: correct" in ran.out) == (0, False, True)
    assert "24 other functions" in ran.out
    assert all(name in cli("check", "a.glsl", "--no-cost", "--verbose").out for name in ("tone7", "typo", "two"))


def test_a_name_that_fits_other_mathematics_accuses_nobody(check):
    found = check("""float quatNorm(vec4 q) { return dot(q, q); }
        vec4 quatRotation(vec3 axis) { return vec4(axis, 0); }
        vec4 quatMulDerivative(vec4 a, vec4 b) { return a * b.w; }
        vec3 rotate(vec3 v, vec4 r) { return v * cos(r.w) + cross(r.xyz, v) * sin(r.w); }
        mat4 toMatrix(vec4 a, vec4 b) { return outerProduct(a, b); }""")
    assert [finding.verdict for finding in found.values()] == ["unrecognised"] * 5


def test_whatever_was_not_checked_is_named_with_what_it_needs(cli, tmp_path):
    lines = [
        "uniform Tuning { float gain; } tuning;",
        named(changed(ROTATE, "2.0", "2.0 * tuning.gain"), "tuned"),
        named(changed(ROTATE, "2.0", "TWO * ONE"), "quatRotate"),
        "void main() { mat2x4 dq = bones[0]; }",
        "#if SKINNED * SKINNED == 49",
        named(ROTATE, "hidden"),
        "#endif",
        ROTATE,
    ]
    (tmp_path / "a.glsl").write_text("\n".join(lines))
    report = cli("check", "a.glsl", "--no-cost", "--json").json
    unchecked = {
        entry["name"]: (entry["line"], f"{entry['reason']} {entry['remedy']}") for entry in report["unchecked"]
    }
    wanted = {
        "tuned": (2, "--set tuning.gain="),
        "quatRotate": (3, "-D ONE=... -D TWO="),
        "main": (4, "signature"),
        "hidden": (6, "SKINNED"),
    }
    assert (report["status"], set(unchecked)) == (0, set(wanted))
    assert all(unchecked[name][0] == line and words in unchecked[name][1] for name, (line, words) in wanted.items())
    given = cli("check", "a.glsl", "--no-cost", "--set", "tuning.gain=1", "-DONE=1.0", "-DTWO=2.0", "-DSKINNED=7")
    assert "4 correct, 1 not checked" in given.out
    cli("check", "a.glsl", "--set", "tuning.gian=1").assert_refused("tuning.gian")
    cli("check", "a.glsl", "--set", "tuning.gain=1;}").assert_refused("NAME=NUMBER")
    cli("check", "a.glsl", "--set", "tuning.gain=1,2").assert_refused("is a float")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("a.hlsl", "cbuffer B { float3 k; } float3 f(float4 q, float3 v) { return BODY; }"),
        ("a.wgsl", "struct U { k: vec3<f32> } var<uniform> u: U; fn f(q: vec4f, v: vec3f) -> vec3f { return u.BODY; }"),
    ],
)
def test_set_in_other_languages(check, file, text):
    text = text.replace("BODY", "k * cross(q.xyz, cross(q.xyz, v) + q.w * v) + v")
    assert check(text, file, set={"k" if file == "a.hlsl" else "u.k": 2})["f"].verdict == "correct"


def test_a_feature_that_is_switched_off_is_checked_too(check):
    finding = check(f"#if BONES > 0 && defined(SKINNED)\n{ROTATE}\n#endif")["f"]
    assert (finding.verdict, "-D BONES -D SKINNED" in finding.notes[0]) == ("correct", True)


def test_a_missing_return_type_is_an_error(check):
    finding = check("fn quatConjugate(q: vec4f) { return vec4f(-q.xyz, q.w); }", "a.wgsl")["quatConjugate"]
    assert (finding.verdict, finding.operation) == ("error", "quat_conjugate")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "name", "slip"),
    [
        (changed(MOVE, "p) + 2.0 *", "p) +"), "f", "half the translation"),
        (named(changed(LOOK, "cross(up, to)", "cross(to, up)"), "quatLookAt"), "quatLookAt", "upside down"),
        (
            "vec4 fromAxisAngle(vec3 n, float angle) { return vec4(n * sin(angle), cos(angle)); }",
            "fromAxisAngle",
            "twice the angle",
        ),
    ],
    ids=range(3),
)
def test_a_near_miss_is_named_and_sized(cli, tmp_path, text, name, slip):
    (tmp_path / "a.glsl").write_text(text)
    ran = cli("check", "a.glsl", "--function", name, "--no-cost", "--suggest")
    assert (ran.status, f"near miss {slip}" in ran.out, "off by  " in ran.out) == (1, True, True), ran.out
    assert "its convention is in doubt" in ran.out


def test_the_odd_one_out_is_told(check):
    other = changed(ROTATE, "q.xyz", "q.yzw", "q.w", "q.x")
    found = check("\n".join([named(ROTATE, "a"), named(MULTIPLY, "b"), named(other, "c")]))
    assert [finding.notes for finding in found.values()] == [
        [],
        [],
        ["it stores wxyz, unlike a and 1 more in the same file"],
    ]


@pytest.mark.slow
def test_a_replacement_keeps_what_callers_may_count_on(check):
    assert (
        "clamp(t, 0.0, 1.0)"
        in check(changed(SLERP, "{\n", "{ t = clamp(t, 0.0, 1.0);\n"), suggest=True)["f"].suggestion
    )
    homogeneous = named(ROTATE, "spin") + "vec3 f(vec4 q, vec4 p) { return spin(q, p.xyz) / p.w; }"
    finding = check(homogeneous, function="f", suggest=True)["f"]
    assert (finding.verdict, finding.suggestion, "no part of the operation" in finding.notes[-1]) == (
        "correct",
        None,
        True,
    )


@pytest.mark.slow
def test_a_folder(cli, tmp_path):
    for name, text in {
        "a/good.glsl": f'#include "b/lib.glsl"\n{ROTATE}',
        "b/lib.glsl": named(MULTIPLY, "ham"),
        "z/bad.hlsl": changed(named(ROTATE, "qrot"), "vec", "float", "2.0", "1.0"),
        "z/binary.frag": "\0\1\2\3\0\0\0\0",
        "node_modules/x.glsl": named(ROTATE, "theirs"),
        "notes.txt": "no shader",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    ran = cli("check", ".", "--no-cost")
    assert (ran.status, ran.out.splitlines()[-1]) == (1, "3 functions in 3 files: 2 correct, 1 wrong.")
    assert ran.out.index("qrot: wrong") < ran.out.index(": correct")
    assert "binary.frag" in ran.out
    (tmp_path / "empty").mkdir()
    cli("check", "empty").assert_refused("no file with a shader's extension")


@pytest.mark.parametrize("limit", ["MAX_CANDIDATES", "MAX_RELEVANT"])
def test_too_many_candidates_are_refused_before_any_is_run(cli, tmp_path, monkeypatch, limit):
    monkeypatch.setattr(candidates, limit, 5)
    (tmp_path / "a.glsl").write_text("\n".join(named(ROTATE, f"f{i}") for i in range(6)))
    cli("check", "a.glsl").assert_refused("more than 5 functions", "--function")
