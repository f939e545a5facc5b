"""What the user states binds: a plain name under --expect, and the comments above functions."""

import re
from xml.etree import ElementTree

import pytest
from support.helpers import ROOT
from support.shaders import MULTIPLY, ROTATE, SLERP, TO_MATRIX, changed, named

import quatshade
from quatshade import catalog, reports
from quatshade.checking.comments import statements_in
from quatshade.checking.recognising import names
from quatshade.errors import InputError
from quatshade.languages import LANGUAGES
from quatshade.shaders import ShaderFile, Signature

BACKWARDS = changed(ROTATE, "+ q.w", "- q.w")
WXYZ = ROTATE.replace("q.xyz", "q.yzw").replace("q.w ", "q.x ")
ROWS = named(changed(TO_MATRIX, "w = q.w", "w = -q.w"), "rows")
FIRST_JOINT_PIVOT = """uniform mat2x4 rig[16];
in vec3 position; in ivec4 joints; in vec4 weights;
COMMENT
void main() {
    mat2x4 d = mat2x4(0.0);
    for (int k = 0; k < 4; k++) d += rig[joints[k]] * weights[k] * (dot(rig[joints[k]][0], rig[joints.x][0]) < 0.0 ? -1.0 : 1.0);
    d /= length(d[0]);
    vec3 turned = position + 2.0 * cross(d[0].xyz, cross(d[0].xyz, position) + d[0].w * position);
    gl_Position = vec4(turned + 2.0 * (d[0].w * d[1].xyz - d[1].w * d[0].xyz + cross(d[0].xyz, d[1].xyz)), 1.0);
}"""  # noqa: E501


@pytest.fixture
def audit(tmp_path):
    def run(*lines, **options):
        (tmp_path / "q.glsl").write_text("\n".join(lines))
        return quatshade.check(tmp_path / "q.glsl", cost=False, **options)

    return run


def verdicts(audit):
    return {finding.name: finding.verdict for finding in audit.functions}


@pytest.fixture
def stated(tmp_path):
    def read(text, name="q.glsl"):
        (tmp_path / name).write_bytes(text.encode())
        statements, _ = statements_in(ShaderFile(tmp_path / name))
        return {name.spelling: statement.text for name, statement in statements.items()}

    return read


@pytest.mark.slow
def test_under_a_convention_a_plain_name_fixes_the_operation(audit):
    faulty = [named(BACKWARDS, "quat_rotate"), named(changed(MULTIPLY, "+ cross", "- cross"), "quat_mul")]
    sound = [named(BACKWARDS, "to_local"), "vec4 quat_inverse(vec4 q) { return vec4(-q.xyz, q.w); }"]
    found = verdicts(audit(*faulty, *sound, expect="xyzw"))
    assert found == {"quat_rotate": "wrong", "quat_mul": "wrong", "to_local": "correct", "quat_inverse": "correct"}
    assert audit(*faulty, expect="inverse,reversed").passed
    assert audit(*faulty, ROWS, expect="sorted_weights,aligned_signs").passed


def test_each_operations_own_name_claims_it():
    no_parameters = Signature((), None)
    for name, function in catalog.functions().items():
        assert names.claim(name, no_parameters, set(), function) is names.Claim.PLAIN, name


@pytest.mark.slow
def test_a_plain_name_is_held_to_its_operation_and_no_other_gets_its_advice(audit):
    result = audit(
        "struct DualQuat { vec4 r; vec4 d; };",
        "DualQuat dqFromRotationTranslation(vec4 q, vec3 t) {",
        "    return DualQuat(q, -0.5 * vec4(q.w * t + cross(t, q.xyz), -dot(t, q.xyz))); }",
        "vec4 quat_inverse(vec4 q) { return vec4(-q.xyz, q.w) / length(q); }",
        named(MULTIPLY, "quat_mul"),
        "vec4 quat_diff(vec4 a, vec4 b) { return quat_mul(vec4(-a.xyz, a.w), b); }",
        "// quatshade: from_rotvec",
        "vec4 turn(vec3 r) { float l = length(r); return vec4(l < 1e-10 ? r : r * sin(l) / l, cos(l)); }",
        expect="xyzw",
    )
    rigid, inverse, _, difference, turn = sorted(result.functions, key=lambda finding: finding.line)
    assert (rigid.verdict, rigid.near_miss) == ("wrong", "the opposite translation")
    assert (inverse.verdict, inverse.near_miss) == ("wrong", "it divides by the length, and not by its square")
    assert (difference.verdict, "from_to" in difference.message) == ("unrecognised", False)
    assert any(note.startswith("warning: its vector has half the angle") for note in turn.notes)


@pytest.mark.slow
def test_a_comment_holds_for_its_function_alone(audit):
    result = audit(
        *("// quatshade: rotate, wxyz", named(WXYZ, "scalar_first"), named(WXYZ, "unstated")),
        *("// quatshade: transposed", ROWS),
        *("// quatshade: nlerp", named(SLERP, "ease")),
        *("// quatshade: rotate", named(BACKWARDS, "spin")),
        expect="xyzw",
    )
    assert [name for name, verdict in verdicts(result).items() if verdict == "correct"] == ["scalar_first", "rows"]
    assert list(verdicts(result).values()).count("wrong") == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("comment", "verdict"),
    [("skinning", "wrong"), ("skinning, sorted_weights", "correct"), ("sorted_weights, wxyz", "wrong")],
)
def test_a_comment_reaches_an_entry_point_that_skins(audit, comment, verdict):
    assert verdicts(audit(FIRST_JOINT_PIVOT.replace("COMMENT", f"// quatshade: {comment}"))) == {"main": verdict}


@pytest.mark.slow
def test_a_comment_finds_packing_that_no_name_shows(audit):
    store = "uvec4 store(vec4 a) { return uvec4(round((a * 0.5 + 0.5) * 65535.0)); }"
    fetch = "vec4 fetch(uvec4 a) { return normalize(vec4(a) / 65535.0 * 2.0 - 1.0); }"
    result = audit("// quatshade: packing", store, "// quatshade: packing", fetch)
    assert verdicts(result) == {"store": "correct", "fetch": "correct"}


@pytest.mark.parametrize("comment", ["slerp", "skinning", "packing", "xyzw"])
def test_a_stated_function_that_is_not_checked_fails_the_run(audit, comment):
    result = audit(ROTATE, f"// quatshade: {comment}", "void g(int a) { f(vec4(a), vec3(a)); }", allow_empty=True)
    assert (result.status, verdicts(result)["g"]) == (1, "unrecognised")
    assert ElementTree.fromstring(reports.to_junit(result))[0].get("failures") == "1"
    assert "so these fail: g." in "\n".join(reports.text.audit_lines(result))


def test_every_report_counts_an_ignored_function(audit):
    ignored = ["// quatshade: ignore, it bends, on <purpose>", named(changed(ROTATE, "2.0", "2.1"), "quat_rotate")]
    result = audit(ROTATE, *ignored)
    text = "\n".join(reports.text.audit_lines(result))
    assert (result.status, result.to_dict()["ignored"]) == (0, 1)
    assert text.endswith("2 functions: 1 correct, 1 ignored.")
    assert "purpose" not in text
    assert "1 correct, 1 ignored" in reports.to_html(result)
    assert (
        ElementTree.fromstring(reports.to_junit(result)).find(".//skipped").get("message") == "it bends, on <purpose>"
    )
    assert "ignored\n    it bends, on <purpose>" in "\n".join(reports.text.audit_lines(audit(*ignored, verbose=True)))
    assert (audit(*ignored).status, audit(*ignored, allow_empty=True, require_all=True).status) == (2, 0)
    with pytest.raises(InputError, match="says to ignore it"):
        audit(*ignored, function="quat_rotate")


@pytest.mark.parametrize("options", [{"operation": "rotate_inverse"}, {"expect": "xyzw"}])
def test_options_for_one_function_may_not_contradict_its_comment(audit, options):
    with pytest.raises(InputError, match="contradicts"):
        audit("// quatshade: rotate, wxyz", WXYZ, function="f", **options)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("q.glsl", "/* quatshade: wxyz */\r\n\r\n// Prose.\r\nhighp vec4\r\nf(vec4 q)\r\n{ return q; }"),
        ("q.glsl", "#ifdef QUAT\n  ///quatshade:wxyz\nvec4 f(vec4 q) { return q; }\n#endif"),
        ("q.hlsl", "// quatshade: wxyz\n[numthreads(64, 1, 1)]\nvoid f(uint3 i : SV_DispatchThreadID) {}"),
        ("q.wgsl", "// quatshade: wxyz\n@compute @workgroup_size(64)\nfn f() {}"),
        ("q.metal", "namespace n {\n// quatshade: wxyz\nstatic inline float4 f(float4 q) { return q; }\n}"),
        ("q.cu", "// quatshade: wxyz\n__device__ float4 f(float4 q) { return q; }"),
        ("q.cl", "// quatshade: wxyz\nfloat4 f(float4 q) { return q; }"),
        ("q.gdshader", "shader_type spatial;\n// quatshade: wxyz\nvec4 f(vec4 q) { return q; }"),
        ("q.glsl.js", "export default `\n// quatshade: wxyz\nvec4 f(vec4 q) { return q; }`;"),
    ],
)
def test_a_comment_is_read_in_every_language(stated, name, text):
    assert {name.split("::")[-1]: words for name, words in stated(text, name).items()} == {"f": "wxyz"}


def test_a_comment_is_read_in_an_include_and_prose_is_left_alone(stated):
    stated(f"// quatshade: rotate\n{ROTATE}", "part.glsl")
    prose = "// quatshade checks this file.\n/* // quatshade: nonsense */\n// quaternion: xyzw\n"
    assert stated(f'{prose}#include "part.glsl"') == {"f": "rotate"}


def test_a_comment_on_a_version_that_an_if_leaves_out_gets_a_note(audit):
    result = audit("#ifdef FAST", "// quatshade: slerp", ROTATE, "#else", ROTATE, "#endif")
    assert (result.status, "q.glsl:2: an #if leaves out" in result.notes[0]) == (0, True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("// quatshade: rotat\nF", "1: unknown operation or convention 'rotat'; the nearest are rotate"),
        ("// quatshade: rotate, wxzy\nF", "unknown convention 'wxzy'"),
        ("// quatshade: ignroe, old\nF", "the nearest are ignore"),
        ("// quatshade: xyzw, wxyz\nF", "keep one"),
        ("// quatshade: ignore,\nF", "say why"),
        ("// quatshade:\nF", "states nothing"),
        ("// quatshde: rotate\nF", "write '// quatshade: rotate'"),
        ("// quatshade rotate\nF", "write '// quatshade: rotate'"),
        ("// quatshade rotat, wxyz\nF", "would have no effect"),
        ("// Turns v. quatshade: rotate, wxyz\nF", "on a line of its own"),
        ("/* Turns v.\n * quatshade: rotate, wxyz\n */\nF", "on a line of its own"),
        ("// quatshade: rotate\n// quatshade: wxyz\nF", "2: f has two"),
        ("F\n// quatshade: rotate", "2: this quatshade comment is above no function"),
        ("// quatshade: rotate\nvec3 f(vec4 q, vec3 v);\nF", "above no function"),
        ("// quatshade: rotate\nlayout(std140) uniform B { vec4 q; };\nF", "above no function"),
        ("void g() {\n// quatshade: rotate\nif (true) {}\n}\nF", "above no function"),
        ("void g() {} // quatshade: rotate\nF", "above no function"),
        ("#define A // quatshade: rotate\nF", "above no function"),
        ("// quatshade: rotat\nF\n// quatshade: ignore\nvoid g() {}", "q.glsl:3: say why"),
    ],
)
def test_a_mistake_in_a_comment_is_an_error_even_in_a_folder(tmp_path, text, words):
    (tmp_path / "q.glsl").write_text(text.replace("F", ROTATE))
    with pytest.raises(InputError, match=re.escape(words)):
        quatshade.check(tmp_path)


def test_the_hook_takes_every_language_by_its_extensions():
    listed = re.search(r"\\\.\((.*)\)\$", (ROOT / ".pre-commit-hooks.yaml").read_text())[1].split("|")
    assert listed == sorted(suffix[1:] for language in LANGUAGES.values() for suffix in language.suffixes)
