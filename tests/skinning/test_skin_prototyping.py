"""What a user's shader can read, and how a deliberate change is measured or held to the user's own reference."""

import re
import warnings

import numpy as np
import pytest
from support.helpers import ROOT, assert_close, z
from support.rigs import Rig, arm, painted_arm
from support.shaders import changed

import quatshade
from quatshade import skinning
from quatshade.codegen.skin import Form
from quatshade.costing.vendor_compilers import amd
from quatshade.errors import CompileError
from quatshade.skinning.posing import PosedMesh, pose_at
from quatshade.skinning.prototyping import viewer
from quatshade.skinning.prototyping.input_plan import ActiveInput, InputPlan, Storage
from quatshade.skinning.prototyping.user_comparison import UserReference
from quatshade.skinning.prototyping.user_shader import UserShader
from quatshade.skinning.reference import SkinningCase

EXAMPLES = ROOT / "examples/skinning"
OURS = quatshade.skin_shader()
LIFTED = changed(OURS, "Skinned skinned = skin(a_position", "Skinned skinned = skin(a_position + a_position.yzx * 0.1")


def shader_of(declarations, position):
    return f"#version 330\n{declarations}\nout vec3 v_position;\nvoid main() {{ v_position = {position}; }}\n"


@pytest.fixture(autouse=True)
def no_costs(monkeypatch, request):
    """Counting instructions takes longer than all the rest, and only two tests are about it."""

    def refuse(*_):
        raise CompileError("not counted")

    if not re.search("worked_shaders|cost", request.node.name):
        monkeypatch.setattr(amd, "count_shaders", refuse)


@pytest.fixture
def run(cli, tmp_path):
    def run(text, *flags, rig=None):
        (tmp_path / "my.vert").write_text(text)
        model = (rig or painted_arm()).save(tmp_path / "arm.glb")
        return cli("skin", model, "--time", 1, "--shader", "my.vert", *flags)

    return run


@pytest.fixture
def skin(tmp_path):
    def skin(text, rig=None, **options):
        (tmp_path / "my.vert").write_text(text)
        model = (rig or painted_arm()).save(tmp_path / "arm.glb")
        return quatshade.skin(model, shader=tmp_path / "my.vert", **{"time": 1, **options})

    return skin


def test_uniforms_come_from_set_or_an_initialiser_and_the_rest_are_named(skin):
    declarations = """
    struct Tuning { ivec3 steps; };
    uniform Tuning u_tuning;
    uniform mat3 u_turn;
    uniform float u_kept = 0.25, u_replaced = 9.0, u_zero = 0.0, u_forgotten, u_idle, u_time;
    uniform float u_list[3];
    uniform bool u_on;
    uniform sampler2D u_palette, u_noise;
    """
    position = """u_turn[0] + vec3(u_tuning.steps) + vec3(u_kept + u_zero + u_forgotten, u_replaced, u_time)
        + (u_on ? u_list[1] : 0.0) + texelFetch(u_noise, ivec2(2, 0), 0).z + texelFetch(u_palette, ivec2(0), 0).x"""
    settings = {"u_tuning.steps": 10, "u_turn": range(9), "u_replaced": 2, "u_list": (5, 100, 5), "u_on": True}
    report = skin(shader_of(declarations, position), time=0.5, set={**settings, "u_idle": 1})
    assert_close(report.positions[0], (110.25, 113, 112.5))
    assert report.unfilled == ["u_forgotten", "u_noise"]
    assert (report.inputs["u_kept"], report.inputs["u_tuning.steps"]) == ([0.25], [10, 10, 10])
    notes = "\n".join(report.notes)
    assert "nothing fills u_forgotten, so it is 0; give it a value with --set u_forgotten=" in notes
    assert "--set u_idle has no effect" in notes


def test_an_array_of_bones_is_named_as_the_cause(run):
    text = shader_of("uniform mat4 u_bones[8]; in vec4 a_position;", "(u_bones[1] * a_position).xyz")
    ran = run(text)
    assert ran.status == 1
    assert re.search("nothing fills u_bones.*u_linear_palette", ran.out)


def test_colours_and_custom_attributes_come_from_the_model_or_from_set(skin):
    declarations = "in vec4 a_color; in vec2 a_blend; in uint a_group; in float a_mine;"
    text = shader_of(declarations, "vec3(a_blend.x + a_blend.y, a_color.g + a_color.a, float(a_group) + a_mine)")
    expected = np.column_stack([np.arange(104) % 8 / 7, [1.2] * 104, [3.5] * 104])
    assert_close(skin(text, set="a_mine=0.5").positions, expected)


def test_a_primitive_without_the_attribute_gets_a_default_and_a_note(skin):
    rig = Rig()
    rig.json["meshes"][0]["primitives"].append({"attributes": dict(rig.attributes)})
    rig.attributes.update({"COLOR_0": rig.add([(0.5, 0, 0, 0.25)]), "_Soft-Part": rig.add([(2, 3)])})
    report = skin(shader_of("in vec4 a_color0; in vec2 a_soft_part;", "vec3(a_color0.a, a_soft_part)"), rig)
    assert_close(report.positions, [(0.25, 2, 3), (1, 0, 0)])
    assert sum("primitives lack" in note for note in report.notes) == 2


def test_a_damaged_attribute_matters_only_to_a_shader_that_reads_it(skin, tmp_path):
    rig = Rig()
    rig.attributes["_BLEND"] = rig.add([np.nan])
    with pytest.warns(UserWarning, match="the page has no a_blend"):
        assert quatshade.skin(rig.save(tmp_path / "rig.glb"), output=tmp_path / "view.html")
    with pytest.raises(quatshade.InputError, match=r"_BLEND.*NaN"):
        skin(shader_of("in float a_blend;", "vec3(a_blend)"), rig)


def test_each_joints_centre_and_parent_and_both_palettes(skin):
    """The middle joint of three moves no vertex, so it is left out, and the root is the last one's parent."""
    joints = [{"children": [2]}, {"children": [3]}, {"rotation": z(60), "translation": (0, 0, 7)}]
    rig = Rig([(0, 0, 0)] * 2, joints, indices=[[0], [2]], weights=[[1], [1]])
    inverse_binds = np.tile(np.eye(4), (3, 1, 1))
    inverse_binds[:, 3, 2] = (-1, -2, -3)
    rig.json["skins"][0]["inverseBindMatrices"] = rig.add(inverse_binds)
    declarations = """uniform sampler2D u_skeleton, u_linear_palette, u_dual_palette; in uvec4 a_joints0;
    #define FETCH(from, texels, texel) texelFetch(from, ivec2(a_joints0.x * texels + texel, 0), 0)"""
    both = "FETCH(u_linear_palette, 3u, 2u).w + abs(FETCH(u_dual_palette, 2u, 0u).z)"
    report = skin(shader_of(declarations, f"vec3(FETCH(u_skeleton, 1u, 0u).zw, {both})"), rig, method="lbs")
    assert_close(report.positions, [(1, -1, -1), (3, 0, 4.5)])


def test_a_joints_parent_is_in_its_own_skin(tmp_path):
    rig = Rig([(0, 0, 0)], [{"children": [2]}, {}], indices=[[0, 1]], weights=[[0.5, 0.5]])
    rig.json["nodes"].append({"mesh": 0, "skin": 1})
    rig.json["skins"].append({"joints": [2, 1]})
    assert skinning.load(rig.save(tmp_path / "rig.glb")).joint_parents.tolist() == [-1, 0, 3, -1]


@pytest.mark.parametrize(
    ("active", "settings", "words"),
    [
        (ActiveInput("u_gain", Storage.UNIFORM), {"u_gian": [1]}, "'u_gian'; choose from u_gain"),
        (ActiveInput("u_gain", Storage.SAMPLER), {"u_gain": [1]}, "sampler, which --set cannot fill"),
        (ActiveInput("u_time", Storage.UNIFORM), {"u_time": [1]}, "use --time"),
        (ActiveInput("u_time", Storage.UNIFORM, width=2), {}, "u_time as a uniform float"),
        (ActiveInput("u_skeleton", Storage.UNIFORM), {}, "u_skeleton as a uniform sampler2D"),
        (ActiveInput("a_blend", Storage.ATTRIBUTE), {}, "attribute _BLEND, or give one value with --set a_blend"),
        (ActiveInput("a_color", Storage.ATTRIBUTE), {}, "attribute COLOR_0"),
        (ActiveInput("a_tangent", Storage.ATTRIBUTE), {}, "add --tangents"),
    ],
)
def test_inputs_that_cannot_be_filled_are_refused(active, settings, words):
    shader = UserShader("my.vert", shader_of("", "vec3(0.0)"), settings=settings)
    with pytest.raises(quatshade.InputError, match=words):
        InputPlan(shader, [active], ["a_position"], skinning.limb(4, 4).skinned)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--set", "u_gain=1"], ["--set", "--shader"]),
        (["--measure"], ["--measure", "--shader"]),
        (["--reference", "mine.py"], ["--reference", "--shader"]),
        (["--shader", "my.vert", "--set", "u_gain"], ["NAME=NUMBER"]),
        (["--shader", "my.vert", "--tolerance", "0.1"], ["--tolerance", "--reference"]),
        (["--shader", "my.vert", "--reference", "mine.py", "--tolerance", "nan"], ["tolerance", "above 0"]),
        (["--shader", "my.vert", "--reference", "mine.py", "--positions", "mine.py"], ["also an input"]),
        (["--shader", "my.vert", "--method", "dqs"], ["--method differs"]),
        (["--emit-shader", "--view", "0,0"], ["--emit-shader"]),
        (["--view", "0,0"], ["--view", "-o"]),
        (["--view", "10", "-o", "a.png"], ["AZIMUTH,ELEVATION"]),
        (["--view", "0,91", "-o", "a.png"], ["-90 to 90"]),
    ],
)
def test_options_that_do_not_go_together(cli, tmp_path, flags, words):
    (tmp_path / "my.vert").write_text(quatshade.skin_shader(method="lbs"))
    cli("skin", *flags).assert_refused(*words)


def test_python_too_refuses_a_method_that_contradicts_the_header(skin):
    with pytest.raises(quatshade.InputError, match="--method differs"):
        skin(quatshade.skin_shader(method="lbs"), method="dqs")


def test_normals_that_are_never_written_are_not_compared(run):
    ran = run(changed(OURS, "    v_normal = skinned.normal;\n", ""))
    assert (ran.status, "normals   not compared" in ran.out) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "wrong", ["u_view_projection * vec4(a_position, 1.0)", "vec4(skinned.position, 1.0) * u_view_projection"]
)
def test_a_gl_position_that_is_not_the_skinned_position_fails_even_when_measuring(run, wrong):
    ran = run(changed(OURS, "u_view_projection * vec4(skinned.position, 1.0)", wrong), "--measure")
    assert (ran.status, "gl_Position is up to" in ran.out) == (1, True)


def test_a_deliberate_change_is_measured_and_passes(run, tmp_path):
    ran = run(LIFTED, "--measure", "--json", "--positions", "mine.npy")
    distances = np.linalg.norm(
        np.load(tmp_path / "mine.npy") - quatshade.skin(tmp_path / "arm.glb", time=1).positions, axis=1
    )
    report = ran.json
    assert (ran.status, report["passed"], report["measured"], report["vertices_moved"]) == (0, True, True, 104)
    assert_close([report["max_error"], report["mean_error"]], [distances.max(), distances.mean()])
    assert distances.max() > 0.02


def test_measuring_still_fails_on_results_that_are_not_numbers(run):
    ran = run(shader_of("in vec3 a_position;", "sqrt(a_position)"), "--measure")
    assert (ran.status, "FAIL" in ran.out) == (1, True)


def test_a_reference_gets_what_the_shader_gets(skin):
    declarations = "uniform mat2x3 u_matrix; uniform float u_time; in vec3 a_position; in float a_blend;"
    text = shader_of(declarations, "a_position * a_blend + u_matrix[1] * u_time")

    def reference(pose):
        assert (pose.parents.tolist(), pose.joints.shape, pose.weights.shape) == ([-1, 0], (104, 2), (104, 2))
        assert_close(pose.centres, [(-0.3, 0, 0), (0, 0, 0)])
        assert_close(np.abs(pose.dual_quaternions[1, 0]), z(45))
        assert_close(pose.matrices[1, :2, 0], (0.5**0.5, 0.5**0.5))
        return pose.positions * pose.inputs["a_blend"][:, None] + pose.inputs["u_matrix"][:, 1] * pose.time

    report = skin(text, time=0.5, set="u_matrix=0,0,0,0.1,0.2,0.3", reference=reference)
    assert (report.passed, report.normal_error, report.reference_file) == (True, None, "reference")


@pytest.mark.slow
def test_a_reference_can_fail_the_shader_and_a_tolerance_can_pass_it(skin):
    def shifted(pose):
        return pose.dqs.positions + np.array([1e-3, 0, 0])

    report = skin(OURS, reference=shifted)
    assert (report.passed, report.max_error) == (False, pytest.approx(1e-3, rel=1e-3))
    assert skin(OURS, reference=shifted, tolerance=0.01)
    wrong_normals = skin(OURS, reference=lambda pose: (pose.dqs.positions, 50 * pose.normals))
    assert (wrong_normals.passed, wrong_normals.normal_error) == (False, pytest.approx(2**0.5, rel=1e-3))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("def reference(pose)\n", ["mine.py:1: "]),
        ("import nonesuch\n", ["mine.py:1: the reference raised ModuleNotFoundError"]),
        ("def other(pose): pass\n", ["must define reference(pose)"]),
        (
            "def reference(pose):\n    return pose.inputs['u_gain']\n",
            ["mine.py:2: the reference raised KeyError", "u_gain"],
        ),
        ("def reference(pose):\n    return pose.positions.T\n", ["v_position", "shape (3, 104)", "(104, 3)"]),
        ("def reference(pose):\n    return pose.positions * float('nan')\n", ["NaN", "vertex 0"]),
    ],
    ids=range(6),
)
def test_a_faulty_reference_is_reported_at_its_line(tmp_path, text, words):
    (tmp_path / "mine.py").write_text(text)
    model = skinning.limb(rings=13, sides=8)
    case = SkinningCase(PosedMesh(model.skinned, pose_at(model, None, 0)), Form())
    with pytest.raises(quatshade.InputError) as raised:
        UserReference.load(tmp_path / "mine.py").outputs(case, model.joint_parents, inputs={})
    assert all(word in str(raised.value) for word in words), raised.value


def test_a_compute_shader_gets_the_same_inputs_and_a_reference(skin, tmp_path):
    ours = quatshade.skin_shader(stage="compute")
    declarations = """uniform float u_gain, u_time; uniform sampler2D u_skeleton;
    layout(std430, binding = 5) readonly buffer a_blend { float blend[]; };\nvoid main()"""
    offset = "u_gain * u_time * blend[vertex] + texelFetch(u_skeleton, ivec2(0), 0).x"
    text = changed(
        ours, "void main()", declarations, "(start, skinned.position)", f"(start, skinned.position + {offset})"
    )

    def reference(pose):
        return pose.dqs.positions + 0.25 * pose.inputs["a_blend"][:, None] - 0.3, pose.dqs.normals

    with pytest.warns(UserWarning, match="no compute shaders"):
        report = skin(text, time=0.5, set="u_gain=0.5", reference=reference, output=tmp_path / "view.html")
    assert (report.passed, report.unfilled) == (True, [])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mix", "bulge"])
def test_the_worked_shaders_match_their_references(cli, tmp_path, name):
    rig = arm((1.4, 0.6, 0.8), place=(1, 2, 3))
    rig.attributes["_BLEND"] = rig.add(np.linspace(0, 1, 104))
    files = ["--shader", EXAMPLES / f"{name}.vert", "--reference", EXAMPLES / f"{name}.py"]
    report = cli("skin", rig.save(tmp_path / "arm.glb"), "--time", 1, *files, "--json").json
    assert (report["passed"], report["notes"], report["normal_error"] < 1e-5) == (True, [], True)
    assert report["cost"]["instructions"] > report["our_cost"]["instructions"]


def test_the_cost_includes_code_that_a_uniforms_initialiser_would_switch_off(skin):
    text = changed(OURS, "void main", "uniform float u_a = 0.0, u_b[2];\nvoid main")
    text = changed(text, "= skinned.position;", "= skinned.position + u_a * a_normal + u_b[1] * a_position;")
    report = skin(text)
    assert report.cost.instructions >= report.our_cost.instructions + 6


def test_the_mix_is_linear_where_it_is_painted_0_and_dual_where_1(skin, tmp_path):
    mixed = skin((EXAMPLES / "mix.vert").read_text()).positions
    for method, first in (("lbs", 0), ("dqs", 7)):
        assert_close(mixed[first::8], quatshade.skin(tmp_path / "arm.glb", time=1, method=method).positions[first::8])


def test_the_bulge_correction_leaves_no_vertex_outside_the_tube(skin, tmp_path):
    """The arm's radius is 0.05, and at time 1 its bones lie along -X and +Y."""

    def furthest_from_the_bones(points):
        from_upper = np.linalg.norm(points - np.minimum(points[:, :1], 0) * [1, 0, 0], axis=1)
        from_lower = np.linalg.norm(points - np.maximum(points[:, 1:2], 0) * [0, 1, 0], axis=1)
        return np.minimum(from_upper, from_lower).max()

    corrected = skin((EXAMPLES / "bulge.vert").read_text()).positions
    assert furthest_from_the_bones(corrected) == pytest.approx(0.05, abs=1e-6)
    assert furthest_from_the_bones(quatshade.skin(tmp_path / "arm.glb", time=1).positions) > 0.06


@pytest.mark.slow
def test_only_a_shader_that_webgl_will_refuse_is_warned_of(skin, tmp_path):
    text = "// A comment.\n" + shader_of("uniform float u_a = 1, u_b[2] = float[](1.0,\n2.0);", "vec3(u_a, u_b[1], 1)")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        skin(text, output=tmp_path / "view.html")
    with pytest.warns(UserWarning, match=r"my\.vert:6: .*will not run in the page"):
        skin(changed(text, "vec3(u_a,", "vec3(u_a * 2,"), output=tmp_path / "view.html")


def test_a_large_page_is_warned_of_with_its_cause(tmp_path, monkeypatch):
    rig = Rig().animate(1, "translation", np.arange(9000), np.zeros((9000, 3)))
    monkeypatch.setattr(viewer, "LARGE_PAGE_BYTES", 100_000)
    with pytest.warns(UserWarning, match="slow to open.*animations"):
        quatshade.skin(rig.save(tmp_path / "rig.glb"), output=tmp_path / "view.html")
