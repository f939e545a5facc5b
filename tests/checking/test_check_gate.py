"""`check` as a gate in CI, and its costs."""

import pytest
from support.shaders import MULTIPLY, ROTATE, SLERP, TO_MATRIX, changed, named

from quatshade.testing import assert_shader

FILE = "\n".join(
    [
        named(ROTATE, "turn"),
        named(changed(TO_MATRIX, "w = q.w", "w = -q.w"), "rows"),
        named(changed(MULTIPLY, "+ cross", "- cross"), "then"),
        named(SLERP, "ease"),
        "vec3 glow(vec4 light, vec3 n) { return light.rgb * n; }",
    ]
)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "q.glsl").write_text(FILE)
    return tmp_path / "q.glsl"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ("", 0),
        ("--function turn --as rotate --expect xyzw", 0),
        ("--function turn --expect wxyz", 1),
        ("--function rows --expect order=xyzw", 1),
        ("--function rows --expect xyzw,transposed", 0),
        ("--function then --as multiply", 0),
        ("--function then --as multiply --expect xyzw", 1),
        ("--function then --as multiply --expect reversed", 0),
        ("--function ease --expect wxyz --expect short_way", 0),
        ("--function ease --as nlerp", 1),
        ("--function ease --tolerance 0", 1),
        ("--function glow", 2),
        ("--function glow --function turn", 2),
        ("--function glow --as rotate", 1),
        ("--function turn --as slerp", 2),
        ("--function trun", 2),
    ],
)
def test_exit_status(cli, path, flags, status):
    assert cli("check", path, "--no-cost", *flags.split()).status == status


@pytest.mark.slow
def test_json(cli, path):
    functions = cli("check", path, "--json").json["functions"]
    assert [(f["name"], f["operation"], f["verdict"], f["convention"]["order"]) for f in functions] == [
        ("turn", "quat_rotate", "correct", "xyzw"),
        ("rows", "quat_to_mat3", "correct", "xyzw"),
        ("then", "quat_concatenate", "correct", "xyzw"),
        ("ease", "quat_slerp", "approximate", "any"),
        ("glow", None, "unrecognised", None),
    ]
    assert (functions[0]["file"], functions[0]["line"], functions[-1]["max_error"]) == (str(path), 1, None)
    assert 0 < functions[0]["max_error"] < 1e-6
    assert functions[3]["cost"]["instructions"] > functions[3]["our_cost"]["instructions"]


@pytest.mark.slow
def test_without_the_amd_compiler_there_are_verdicts_but_no_costs(python, path):
    ran = python("-m", "quatshade", "check", path, PATH="/usr/sbin:/sbin")
    assert (ran.status, "no costs" in ran.out, "turn: correct" in ran.out) == (0, True, True)


@pytest.mark.slow
def test_assert_shader(path):
    assert assert_shader(path, "turn", "rotate", expect={"order": "xyzw"}).functions[0].verdict == "correct"
    with pytest.raises(AssertionError) as caught:
        assert_shader(path, expect="xyzw")
    assert "q.glsl:2: rows: wrong as quat_to_mat3" in str(caught.value)
    assert "transposed is true, not the expected false\n    input " in str(caught.value)
    with pytest.raises(AssertionError, match="could not be checked"):
        assert_shader(path, "glow")
