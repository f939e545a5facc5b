"""A user's vertex shader in place of ours."""

from unittest.mock import Mock

import pytest
from PIL import Image
from support.rigs import arm
from support.shaders import changed

import quatshade
from quatshade.skinning import palette, reference
from quatshade.skinning.prototyping.user_shader import UserShader

STILL = """#version 330
in vec3 a_position;
out vec3 v_position;
void main() { v_position = a_position; }
"""


@pytest.fixture
def run(cli, tmp_path):
    model = arm((1.5, 1.5, 1.5)).save(tmp_path / "arm.glb")

    def run(text, *flags):
        (tmp_path / "my.vert").write_text(text)
        return cli("skin", model, "--time", 1, "--shader", "my.vert", *flags)

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"target": "glsl-es", "method": "lbs", "tangents": True}, {"influences": 30, "scale": "general"}]
)
def test_our_own_shader_passes_at_our_own_cost(run, options):
    report = run(quatshade.skin_shader(**{"scale": "uniform", **options}), "--json").json
    assert (report["passed"], report["method"], report["notes"]) == (True, options.get("method", "dqs"), [])
    assert report["cost"] == report["our_cost"]
    assert report["cost"]["instructions"] > 60


@pytest.mark.slow
def test_normals_may_have_any_length_but_not_any_direction(run):
    ours = quatshade.skin_shader(scale="uniform")
    assert run(changed(ours, "= skinned.normal", "= normalize(skinned.normal)")).status == 0
    assert run(changed(ours, "= skinned.normal", "= a_normal")).status == 1


@pytest.mark.slow
def test_one_that_differs_fails_names_its_worst_vertex_and_is_still_drawn(run, tmp_path):
    ran = run(STILL, "--compare", "-o", "both.png")
    assert ran.status == 1
    assert all(words in ran.out for words in ("Worst vertex: 9", "forearm [2] 1", "; ours ", "no output v_normal"))
    with Image.open(tmp_path / "both.png") as picture:
        assert picture.width > picture.height


@pytest.mark.slow
def test_a_tangent_that_is_not_compared_is_noted(run):
    text = changed(STILL, "void main() {", "out vec4 v_tangent;\nvoid main() { v_tangent = vec4(7.0);")
    assert "v_tangent, which is not compared" in run(text).out
    assert "tangents  8.0e0" in run(text, "--tangents").out


def test_inputs_and_outputs_are_read_from_code_and_not_from_comments_or_parameters():
    text = """#version 330
    layout(location = 0) in highp vec3 /* the rest pose */
        a_position;
    flat out uint v_joint;  // out vec3 v_normal;
    void move(in vec3 from, out vec3 to) { to = from; }
    """
    shader = UserShader("my.vert", text)
    assert shader.interface == [("in", "vec3", "a_position"), ("out", "uint", "v_joint")]
    assert not shader.mentions("v_normal")


def test_the_preprocessor_decides_the_stage():
    group = "#ifdef COMPUTE\nlayout(local_size_x = SIZE) in;\n#endif\nin vec3"
    assert UserShader("my.vert", changed(STILL, "in vec3", group)).stage == "vertex"
    shader = UserShader("my.comp", changed(STILL, "in vec3", f"#define COMPUTE\n#define SIZE 32\n{group}"))
    assert (shader.stage, shader.group_size) == ("compute", 32)


@pytest.mark.slow
def test_includes_reach_the_driver_and_the_page_and_errors_keep_their_places(run, tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/lift.glsl").write_text('#pragma once\n#include "up.glsl"\nvec3 lift(vec3 p) { return p + UP; }')
    up = '#ifndef UP\n#include "lift.glsl"\n#define UP vec3(0.0, 5.0, 0.0)\n#endif\n'
    (tmp_path / "lib/up.glsl").write_text(up)
    includes = '#include "lib/lift.glsl"\n#include "lib/up.glsl"\n#include "lib/lift.glsl"\n'
    text = changed(STILL, "void", f"{includes}void", "= a_position", "= lift(a_position) - UP")
    still, lifted = run(STILL, "--json").json, run(text, "--json", "-o", "page.html")
    assert (lifted.json["max_error"], lifted.err) == (pytest.approx(still["max_error"], rel=1e-4), "wrote page.html\n")
    assert "vec3 lift(vec3 p)" in (tmp_path / "page.html").read_text()
    run(changed(text, "- UP", "- nonesuch")).assert_refused("my.vert:7: ", "nonesuch")
    run(changed(text, "up.glsl", "down.glsl")).assert_refused("my.vert:5: cannot find lib/down.glsl")
    (tmp_path / "lib/up.glsl").write_text(f"{up}oops;")
    run(text).assert_refused("up.glsl:5: ")


@pytest.mark.slow
def test_the_joints_and_the_reference_are_worked_out_once_for_a_picture(run, monkeypatch):
    joints = Mock(wraps=palette.drop_unsupported_scale)
    skin = Mock(wraps=reference.skin)
    monkeypatch.setattr(palette, "drop_unsupported_scale", joints)
    monkeypatch.setattr(reference, "skin", skin)
    assert run(quatshade.skin_shader(scale="general"), "--compare", "-o", "both.png").status == 0
    runs_with_vertices = [call for call in skin.call_args_list if len(call.args[0])]
    assert (joints.call_count, len(runs_with_vertices)) == (1, 1)


@pytest.mark.slow
def test_results_that_are_not_numbers(run, tmp_path):
    ran = run(changed(STILL, "= a_position", "= sqrt(a_position)"), "--compare", "-o", "both.png", "--json")
    assert (ran.status, ran.json["max_error"], (tmp_path / "both.png").exists()) == (1, None, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (changed(STILL, "= a_position", "= nonesuch"), [], ["my.vert:4: ", "nonesuch"]),
        (changed(STILL, "a_position", "a_place"), [], ["a_place", "a_position"]),
        (changed(STILL, "out vec3", "out vec4", "= a_position", "= a_position.xyzz"), [], ["v_position as vec4"]),
        (changed(STILL, "v_position", "v_place"), [], ["no output v_position"]),
        (quatshade.skin_shader(target="hlsl"), [], ["GLSL"]),
        (quatshade.skin_shader(), [], ["uniform scale", "--emit-shader"]),
        (quatshade.skin_shader(scale="uniform"), ["--method", "lbs"], ["--method differs"]),
    ],
    ids=range(7),
)
def test_refusals(run, text, flags, words):
    run(text, *flags).assert_refused(*words)


@pytest.mark.slow
def test_a_hang_gets_a_time_out(run):
    chain = "".join(f"float h{i + 1}(float x) {{ return h{i}(x) + h{i}(x * x); }}\n" for i in range(30))
    slow = changed(
        STILL,
        "void",
        f"float h0(float x) {{ return sin(x); }}\n{chain}void",
        "= a_position",
        "= vec3(h30(a_position.x))",
    )
    run(slow, "--timeout", 1).assert_refused("timed out after 1 s", status=1)
