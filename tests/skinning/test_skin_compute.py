"""Tests the compute shaders: as an engine would run them, from the header alone, and as `skin` runs them."""

import math
import re

import numpy as np
import pytest
import scipy.linalg
import wgpu
from support.helpers import assert_close
from support.rigs import arm
from support.shaders import changed
from support.skinning import flags_for, random_scene

import quatshade
from quatshade.catalog.maths import algebra
from quatshade.codegen.skin import Form
from quatshade.gpu import compilers, devices, webgpu
from quatshade.skinning import limb
from quatshade.skinning.gl_resources import Resources

TARGETS = ["glsl", "glsl-es", "hlsl", "wgsl"]
FORMS = [
    Form("dqs", "uniform", 1, stage="compute"),
    Form("dqs", "general", 2, tangents=True, stage="compute"),
    Form("dqs", "uniform", 3, tangents=True, prepared=True, stage="compute"),
    Form("lbs", "general", 5, stage="compute"),
]
RIGID = Form(stage="compute")
UNTOUCHED = 12345.0


def dispatch_size(text, vertex_count):
    """Work out the groups along each axis, by the numbers in the shader's header."""
    group_size, row = map(int, re.search(r"ceil\(vertices / (\d+)\), dispatch \(min\(groups, (\d+)\)", text).groups())
    groups = math.ceil(vertex_count / group_size)
    return min(groups, row), math.ceil(groups / row), 1


def through_opengl(device, text, arrays, groups):
    with Resources(device) as resources:
        *storage, counts = (resources.buffer(array) for array in arrays)
        for binding, buffer in enumerate(storage):
            buffer.bind_to_storage_buffer(binding)
        counts.bind_to_uniform_block(4)
        resources.own(device.context.compute_shader(text)).run(*groups)
        device.context.memory_barrier()
        device.require_no_error()
        return storage[3].read()


def through_wgpu(text, arrays, groups):
    device, usage = webgpu.runner().device, wgpu.BufferUsage
    buffers = [
        device.create_buffer_with_data(data=array, usage=usage.STORAGE | usage.UNIFORM | usage.COPY_SRC)
        for array in arrays
    ]
    module = device.create_shader_module(code=text)
    pipeline = device.create_compute_pipeline(layout="auto", compute={"module": module, "entry_point": "main"})
    entries = [{"binding": binding, "resource": {"buffer": buffer}} for binding, buffer in enumerate(buffers)]
    encoder = device.create_command_encoder()
    work = encoder.begin_compute_pass()
    work.set_pipeline(pipeline)
    work.set_bind_group(0, device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries))
    work.dispatch_workgroups(*groups)
    work.end()
    device.queue.submit([encoder.finish()])
    return device.queue.read_buffer(buffers[3])


def run_compute_shader(text, target, scene, vertex_count=None):
    """Skin the scene's first vertices, and return the whole output buffer."""
    if vertex_count is None:
        vertex_count = len(scene.vertices)
    influences = np.stack([scene.joints.astype("u4"), scene.weights.view("u4")], axis=-1)
    output = np.full_like(scene.vertices, UNTOUCHED)
    arrays = [scene.palette, scene.vertices, influences, output, np.uint32([vertex_count, 0, 0, 0])]
    groups = dispatch_size(text, vertex_count)
    if target == "wgsl":
        data = through_wgpu(text, arrays, groups)
    else:
        glsl = text
        if target == "hlsl":  # SPIRV-Cross leaves out the binding of a uniform block unless it is asked for
            glsl = re.sub(
                r"layout\(std140\)", "layout(std140, binding = 4)", compilers.hlsl_to_glsl(text, "comp", "430")
            )
        device = devices.choose()
        data = device.call(through_opengl, device, glsl, arrays, groups)
    return np.frombuffer(data, "f4").reshape(output.shape)


def repeated(scene, times):
    """Return the scene with its mesh repeated, which is quicker than running the reference on a large one."""
    names = ("vertices", "joints", "weights", "expected")
    return scene._replace(**{name: np.tile(getattr(scene, name), (times, 1)) for name in names})


@pytest.mark.parametrize("form", FORMS, ids=lambda form: f"{form.key}/{form.influences}")
@pytest.mark.parametrize("target", TARGETS)
def test_the_emitted_shader_skins_as_the_reference_does(cli, target, form):
    text = cli("skin", "--emit-shader", *flags_for(form), "--target", target).out
    assert cli(*re.search("Regenerate with: quatshade (.*)", text)[1].split()).out == text
    scene = random_scene(form, 6)
    assert_close(run_compute_shader(text, target, scene), scene.expected, 1e-5)


@pytest.mark.parametrize("form", FORMS, ids=lambda form: f"{form.key}/{form.influences}")
def test_raw_buffers_hold_the_same_bytes(cli, form):
    emitted = cli("skin", "--emit-shader", *flags_for(form), "--target", "hlsl", "--raw-buffers", "--json").json
    text = emitted["shader"]
    assert (emitted["raw_buffers"], "RWByteAddressBuffer" in text, "StructuredBuffer" in text) == (True, True, False)
    assert cli(*re.search("Regenerate with: quatshade (.*)", text)[1].split()).out == text
    scene = random_scene(form, 6)
    output = run_compute_shader(text, "hlsl", scene, 5)
    assert_close(output[:5], scene.expected[:5], 1e-5)
    assert np.all(output[5] == UNTOUCHED)


def test_raw_buffers_are_refused_where_they_mean_nothing(cli):
    for flags in (
        ["--emit-shader", "--target", "hlsl"],
        ["--stage", "compute"],
        ["--emit-shader", "--engine", "godot"],
    ):
        cli("skin", "--raw-buffers", *flags).assert_refused("--stage compute --target hlsl")
    with pytest.raises(quatshade.InputError, match="--raw-buffers"):
        quatshade.skin_shader(stage="compute", target="wgsl", raw_buffers=True)


def test_the_header_gives_the_strides_of_the_structured_buffers():
    text = quatshade.skin_shader(stage="compute", target="hlsl")
    sizes = {"float4": 16, "float": 4, "Influence": 8}
    strides = [sizes[element] for element in re.findall(r"StructuredBuffer<(\w+)>", text)]
    assert "strides are {}, {}, {} and {} bytes".format(*strides) in text
    assert "vertex buffer" not in text


def test_the_split_that_the_header_names_gives_the_palette():
    assert "polar decomposition" in quatshade.skin_shader(scale="general")
    linear = np.array([[1.4, 0.3, 0], [-0.5, 0.7, 0.2], [0.1, 0, 0.9]])
    rotation, scale = scipy.linalg.polar(linear)
    texels = quatshade.build_palette(algebra.affine(linear[None], np.zeros((1, 3))), "dqs", "general")[0]
    assert_close(algebra.to_mat3(texels[0]), rotation, 1e-6)
    assert_close(texels[2:5, :3], scale, 1e-6)


@pytest.mark.parametrize("target", TARGETS)
def test_any_number_of_vertices_is_skinned_and_no_more(target):
    text = quatshade.skin_shader(stage="compute", target=target)
    scene = repeated(random_scene(RIGID, 101), 660)
    assert dispatch_size(text, 65_601)[1] == 2
    for vertex_count in (0, 1, 65, 65_601):
        output = run_compute_shader(text, target, scene, vertex_count)
        assert np.all(np.abs(output[:vertex_count] - scene.expected[:vertex_count]) < 1e-5)
        assert np.all(output[vertex_count:] == UNTOUCHED)


def test_the_headers_dispatch_is_within_the_limits_for_more_than_65535_groups():
    vertex_count = 65_536 * 64 + 1
    x, y, _ = dispatch_size(quatshade.skin_shader(stage="compute"), vertex_count)
    assert max(x, y) <= 65_535
    assert x * y * 64 >= vertex_count


@pytest.mark.parametrize("target", ["glsl", "hlsl", "wgsl"])
def test_one_shader_skins_with_two_palettes_for_motion_vectors(target):
    now = random_scene(RIGID, 6)
    step = np.float32([1, 2, 3])
    before = now.palette.reshape(-1, 2, 4).copy()
    before[:, 1] -= 0.5 * algebra.multiply(np.append(step, 0), before[:, 0])
    both = now._replace(palette=np.vstack([now.palette, before.reshape(now.palette.shape)]))
    motion = f"skinned.position - skin_with_palette({len(before)}u, position, normal, vertex).position"
    text = changed(quatshade.skin_shader(stage="compute", target=target), "3u, skinned.normal", f"3u, {motion}")
    output = run_compute_shader(text, target, both)
    assert_close(output[:, :3], now.expected[:, :3], 1e-5)
    assert_close(output[:, 3:], np.tile(step, (6, 1)), 1e-5)


@pytest.mark.parametrize("options", [{"compare": True, "prepared": True}, {"method": "lbs", "tangents": True}])
def test_the_command_gives_what_the_vertex_stage_does(tmp_path, options):
    rig = arm((1, 2, 3))
    deltas = np.random.default_rng(0).normal(size=(3, 104, 3)) / 10
    rig.primitive["targets"] = [dict(zip(("POSITION", "NORMAL", "TANGENT"), map(rig.add, deltas), strict=True))]
    rig.json["meshes"][0]["weights"] = [0.5]
    model = rig.save(tmp_path / "arm.glb")
    vertex, compute = (quatshade.skin(model, time=1, stage=stage, **options) for stage in ("vertex", "compute"))
    assert (compute.passed, compute.stage, "local_size_x" in compute.shader) == (True, "compute", True)
    assert_close(compute.positions, vertex.positions)


def test_a_mesh_that_takes_several_dispatches():
    assert quatshade.skin(limb(rings=700, sides=95), time=0.5, method="lbs", stage="compute").passed


@pytest.mark.slow
def test_a_device_without_compute_shaders_is_status_3(python):
    ran = python(
        *["-m", "quatshade", "skin", "--stage", "compute"],
        MESA_GL_VERSION_OVERRIDE="4.1",
        MESA_GLSL_VERSION_OVERRIDE="410",
        MESA_EXTENSION_OVERRIDE="-GL_ARB_compute_shader",
    )
    ran.assert_refused("no compute shaders", status=3)


@pytest.fixture
def run_mine(cli, tmp_path):
    model = arm().save(tmp_path / "arm.glb")

    def run(text, *flags):
        (tmp_path / "my.comp").write_text(text)
        return cli("skin", model, "--time", 1, "--shader", "my.comp", *flags)

    return run


@pytest.mark.slow
def test_a_users_shader_may_have_its_own_group_size(run_mine):
    ours = quatshade.skin_shader(stage="compute", prepared=True, tangents=True, target="glsl-es")
    report = run_mine(changed(ours, "local_size_x = 64", "local_size_x = 7"), "--json").json
    assert (report["passed"], report["stage"], report["prepared"]) == (True, "compute", True)


@pytest.mark.slow
def test_a_users_shader_that_skips_a_vertex_fails(run_mine):
    ours = quatshade.skin_shader(stage="compute")
    ran = run_mine(changed(ours, "vertex >= vertex_count", "vertex + 1u >= vertex_count"))
    assert (ran.status, "Worst vertex: 103" in ran.out) == (1, True)


@pytest.mark.slow
def test_a_users_shader_that_runs_past_the_end_fails(run_mine):
    ours = quatshade.skin_shader(stage="compute")
    ran = run_mine(changed(ours, "vertex >= vertex_count", "vertex > vertex_count"))
    ran.assert_refused("past the last vertex", status=1)


@pytest.mark.slow
def test_refusals(run_mine, cli):
    ours = quatshade.skin_shader(stage="compute")
    run_mine(quatshade.skin_shader(), "--stage", "compute").assert_refused("not a compute shader")
    assert "warning: the page uses WebGL 2" in run_mine(ours, "-o", "view.html").err
    run_mine(changed(ours, "layout(local_size_x = 64", "layout(local_size_x = 32 + 32")).assert_refused("plain number")
    cli("skin", "--stage", "fragment").assert_refused("vertex", "compute")
