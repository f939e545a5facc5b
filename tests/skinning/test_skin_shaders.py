"""Each target's emitted shader, run as an engine would: from its header's description alone."""

import re

import moderngl
import numpy as np
import pytest
import wgpu
from support.helpers import assert_close
from support.rigs import Rig
from support.shaders import changed
from support.skinning import flags_for, random_scene

import quatshade
from quatshade.catalog.maths import algebra
from quatshade.codegen.skin import INFLUENCE_WIDTH, JOINTS_PER_ROW, Form
from quatshade.gpu import compilers, devices, opengl, webgpu
from quatshade.skinning.gl_resources import Resources

COUNT = 6
FORMS = [
    Form("dqs"),
    Form("dqs", "uniform", 1, joints_per_row=7),
    Form("dqs", "general", 6, joints_per_row=1),
    Form("dqs", "none", 30),
    Form("lbs"),
    Form("lbs", "general", 8),
    Form("dqs", "none", 4, True),
    Form("dqs", "uniform", 2, True),
    Form("dqs", "general", 26, True),
    Form("lbs", "uniform", 2, True),
    Form("dqs", prepared=True),
    Form("dqs", "general", 2, True, prepared=True),
]


def scene(form):
    vertices, joints, weights, palette, expected = random_scene(form, COUNT)
    attributes = [vertices[:, :3], vertices[:, 3:6]]
    for i in range(form.sets):
        fours = [np.pad(values, ((0, 0), (0, 3)))[:, 4 * i : 4 * i + 4] for values in (joints, weights)]
        attributes += [fours[0].astype("u4"), fours[1]]
    if form.tangents:
        attributes.append(vertices[:, 6:])
    textures = [palette]
    if form.influences_in_texture:
        textures.append(np.zeros((1, INFLUENCE_WIDTH, 2), "f4"))
        textures[1][0, : joints.size] = np.stack([joints, weights], axis=-1).reshape(-1, 2)
    return [np.ascontiguousarray(a) for a in attributes], textures, expected


def through_opengl(device, text, attributes, textures):
    with Resources(device) as resources:
        program = resources.own(opengl.link(device, text, re.findall(r"^out vec[34] (\w+);", text, re.MULTILINE)))
        names = {member.location: name for name in program if isinstance(member := program[name], moderngl.Attribute)}
        content = [
            (resources.buffer(a), f"{a.shape[1]}{a.dtype.kind}", names[i])
            for i, a in enumerate(attributes)
            if i in names
        ]
        for unit, (word, data) in enumerate(zip(("palette", "influence"), textures, strict=False)):
            resources.float_texture(data).use(unit)
            program[next(name for name in program if word in name)] = unit
        width = 6 + 4 * ("tangent" in text)
        output = resources.buffer(np.zeros((COUNT, width), "f4"))
        resources.own(device.context.vertex_array(program, content)).transform(output, moderngl.POINTS, COUNT)
        return np.frombuffer(output.read(), "f4").reshape(COUNT, width)


def through_wgpu(text, attributes, textures, second="vec4f(v.normal, 0)"):
    """WebGPU captures no vertices: each is drawn into a pixel of its own."""
    device, usage = webgpu.runner().device, wgpu.TextureUsage
    module = device.create_shader_module(
        code=text + "struct Both { @location(0) p: vec4f, @location(1) n: vec4f }"
        f"@fragment fn pixel(v: VertexOutput) -> Both {{ return Both(vec4f(v.position, 0), {second}); }}"
    )
    to_centre = np.float32([0] * 14 + [0.5, 1])
    resources = [{"buffer": device.create_buffer_with_data(data=to_centre, usage=wgpu.BufferUsage.UNIFORM)}]
    for data in textures:
        height, width, channels = data.shape
        texture = device.create_texture(
            size=(width, height, 1), format="rgba"[:channels] + "32float", usage=usage.TEXTURE_BINDING | usage.COPY_DST
        )
        device.queue.write_texture({"texture": texture}, data, {"bytes_per_row": data[0].nbytes}, texture.size)
        resources.append(texture.create_view())
    layouts = [
        {
            "array_stride": a[0].nbytes,
            "attributes": [{"format": f"{a.dtype.name}x{a.shape[1]}", "offset": 0, "shader_location": i}],
        }
        for i, a in enumerate(attributes)
    ]
    pipeline = device.create_render_pipeline(
        layout="auto",
        vertex={"module": module, "entry_point": "main", "buffers": layouts},
        primitive={"topology": "point-list"},
        fragment={"module": module, "entry_point": "pixel", "targets": [{"format": "rgba32float"}] * 2},
    )
    entries = [{"binding": i, "resource": resource} for i, resource in enumerate(resources)]
    targets = [
        device.create_texture(size=(16, 1, 1), format="rgba32float", usage=usage.RENDER_ATTACHMENT | usage.COPY_SRC)
        for _ in range(2)
    ]
    encoder = device.create_command_encoder()
    work = encoder.begin_render_pass(
        color_attachments=[{"view": t.create_view(), "load_op": "clear", "store_op": "store"} for t in targets]
    )
    work.set_pipeline(pipeline)
    work.set_bind_group(0, device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries))
    for i, data in enumerate(attributes):
        work.set_vertex_buffer(i, device.create_buffer_with_data(data=data, usage=wgpu.BufferUsage.VERTEX))
    for vertex in range(COUNT):
        work.set_viewport(vertex, 0, 1, 1, 0, 1)
        work.draw(1, 1, vertex)
    work.end()
    device.queue.submit([encoder.finish()])
    pixels = [device.queue.read_texture({"texture": t}, {"bytes_per_row": 256}, t.size) for t in targets]
    return np.hstack([np.frombuffer(data, "f4").reshape(16, 4)[:COUNT] for data in pixels])


def run_vertex_shader(text, target, form, attributes, textures):
    if target == "wgsl":
        got = through_wgpu(text, attributes, textures)[:, [0, 1, 2, 4, 5, 6]]
        if form.tangents:
            got = np.hstack([got, through_wgpu(text, attributes, textures, "v.tangent")[:, 4:]])
        return got
    text = compilers.hlsl_to_glsl(text, "vert", "330") if target == "hlsl" else text
    device = devices.choose()
    return device.call(through_opengl, device, text, attributes, textures)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS, ids=lambda form: f"{form.key}/{form.influences}")
@pytest.mark.parametrize("target", ["glsl", "glsl-es", "hlsl", "wgsl"])
def test_the_emitted_shader_skins_as_the_reference_does(cli, target, form):
    text = cli("skin", "--emit-shader", *flags_for(form), "--target", target).out
    assert cli(*re.search("Regenerate with: quatshade (.*)", text)[1].split()).out == text
    attributes, textures, expected = scene(form)
    assert_close(run_vertex_shader(text, target, form, attributes, textures), expected, 1e-5)


@pytest.mark.parametrize("form", [Form(), Form("lbs", influences=29)], ids=lambda form: form.key)
@pytest.mark.parametrize("target", ["glsl", "hlsl", "wgsl"])
def test_a_second_palette_follows_the_first_in_the_texture(target, form):
    attributes, (previous_palette, *other_textures), expected = scene(form)
    current_palette = random_scene(form, COUNT, seed=1).palette
    first_joint = JOINTS_PER_ROW * len(current_palette)
    text = quatshade.skin_shader(method=form.method, influences=form.influences, target=target)
    text = changed(text, "skinned = skin(", f"skinned = skin_with_palette({first_joint}u, ")
    textures = [np.vstack([current_palette, previous_palette]), *other_textures]
    assert_close(run_vertex_shader(text, target, form, attributes, textures), expected, 1e-5)


@pytest.mark.parametrize("scale", ["none", "general"])
def test_a_first_weight_of_zero_still_skins(scale):
    """The header asks for the heaviest influence first, but an engine's mesh may not be sorted."""
    form = Form("dqs", scale, influences=3)
    attributes, textures, expected = scene(form)
    joints, weights = attributes[2:]
    attributes[2:] = [joints[:, [0, 0, 1, 2]].copy(), weights[:, [3, 0, 1, 2]].copy()]
    text = quatshade.skin_shader(scale=scale)
    assert_close(run_vertex_shader(text, "glsl", form, attributes, textures), expected, 1e-5)


def test_the_shader_that_is_emitted_is_the_shader_that_is_run(cli, tmp_path, monkeypatch):
    linked, link = [], opengl.link
    monkeypatch.setattr(opengl, "link", lambda device, text, names: linked.append(text) or link(device, text, names))
    path = Rig(joints=[{"scale": (1, 2, 3)}]).save(tmp_path / "rig.glb")
    assert cli("skin", path).status == 0
    assert linked == [cli("skin", path, "--emit-shader").out]


def test_the_palette_layout():
    matrix = algebra.affine(2 * np.eye(3), [2, 4, 6])
    assert_close(quatshade.build_palette([matrix], "lbs")[0, :3], matrix[:3])
    palette = quatshade.build_palette([np.eye(4)] * 257 + [matrix], "dqs", "uniform")
    assert palette.shape == (2, 768, 4)
    assert_close(palette[1, 3:6], [(0, 0, 0, 1), (1, 2, 3, 0), (2, 0, 0, 0)])


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        (np.eye(4), "shape"),
        ([np.diag([2, 1, 1, 1])], "scale='general'"),
        ([algebra.affine(np.eye(3), 1).T], "transpose"),
    ],
)
def test_the_palette_refuses_what_it_would_get_wrong(matrices, message):
    with pytest.raises(quatshade.InputError, match=message):
        quatshade.build_palette(matrices)
