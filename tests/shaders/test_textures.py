"""`set` fills textures. Sampling is held to a real OpenGL sampler."""

import moderngl
import numpy as np
import pytest
from support.helpers import assert_close

import quatshade
from quatshade import InputError
from quatshade.gpu import devices, opengl

RANDOM = np.random.default_rng(3)
TEXELS = RANDOM.normal(size=(3, 5, 4)).astype(np.float32)
POINTS = RANDOM.uniform(-1.5, 2.5, (200, 2)).astype(np.float32)
PLACES = np.array([[0, 0], [4, 2], [1, 2], [3, 0]])
IDS = np.array([[[7], [4_000_000_000]]])

SHADERS = {
    "glsl": """
    uniform highp sampler2D picture; uniform sampler2D smoothed, tiled; uniform usampler2D ids;
    uniform samplerBuffer row; uniform samplerCube sky;
    vec4 through(const highp sampler2D t, vec2 uv) { return textureLod(t, uv, 0.0); }
    vec4 sampled(vec2 uv, int way) {
        return way == 0 ? texture2D(picture, uv) : way == 1 ? through(smoothed, uv) : texture(tiled, uv);
    }
    vec4 fetched(ivec2 at) { return texelFetch(picture, at, 0); }
    uint id(int x) { return texelFetch(ids, ivec2(x, textureSize(picture, 0).y - 3), 0).x; }
    vec4 along(int x) { return texelFetch(row, x + textureSize(row) - 5); }
    vec4 gathered(vec2 uv) { return textureGather(picture, uv); }
    vec4 far(vec3 v) { return texture(sky, v); }""",
    "hlsl": """
    sampler2D picture; Texture2D smoothed : register(t1); Texture2D<float4> tiled; Texture2D<uint> ids;
    Texture1D<float4> row; SamplerState plain, sampler_linear_clamp;
    float4 through(Texture2D<float4> t, SamplerState s, float2 uv) { return t.SampleLevel(s, uv, 0); }
    float4 sampled(float2 uv, int way) {
        if (way == 0) return tex2Dlod(picture, float4(uv, 0, 0));
        if (way == 1) return through(smoothed, sampler_linear_clamp, uv);
        return tiled.Sample(plain, uv);
    }
    float4 fetched(int2 at) { return tiled.Load(int3(at, 0)); }
    uint id(int x) { uint w, h; tiled.GetDimensions(w, h); return ids[uint2(x, h - 3)]; }
    float4 along(int x) { return row.Load(int2(x, 0)); }""",
    "wgsl": """
    @group(0) @binding(0) var picture: texture_2d<f32>;
    var smoothed: texture_2d<f32>; var tiled: texture_2d<f32>; var ids: texture_2d<u32>;
    var row: texture_1d<f32>; var plain: sampler;
    fn through(t: texture_2d<f32>, s: sampler, uv: vec2f) -> vec4f { return textureSampleLevel(t, s, uv, 0.0); }
    fn sampled(uv: vec2f, way: i32) -> vec4f {
        if way == 0 { return textureSample(picture, plain, uv); }
        if way == 1 { return through(smoothed, plain, uv); }
        return through(tiled, plain, uv);
    }
    fn fetched(at: vec2i) -> vec4f { return textureLoad(picture, at, 0); }
    fn id(x: i32) -> u32 { return textureLoad(ids, vec2u(u32(x), textureDimensions(picture).y - 3u), 0u).x; }
    fn along(x: i32) -> vec4f { return textureLoad(row, x, 0); }""",
}
GIVEN = {"picture": TEXELS, "smoothed": TEXELS, "tiled": TEXELS, "ids": IDS, "row": TEXELS[0, :, :2]}
GIVEN |= {"tiled.linear": True, "tiled.repeat": True}

REAL_SAMPLER = """#version 330
uniform sampler2D picture; in vec2 uv; out vec4 colour;
void main() { colour = textureLod(picture, uv, 0.0); }"""


def really_sampled(device, filter, repeat):
    context = device.context
    program = opengl.link(device, REAL_SAMPLER, ["colour"])
    texture = context.texture((5, 3), 4, TEXELS.tobytes(), dtype="f4")
    texture.filter, texture.repeat_x, texture.repeat_y = (filter, filter), repeat, repeat
    texture.use(0)
    output = context.buffer(reserve=16 * len(POINTS))
    context.vertex_array(program, [(context.buffer(POINTS), "2f", "uv")]).transform(output, moderngl.POINTS)
    return np.frombuffer(output.read(), np.float32).reshape(-1, 4)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", SHADERS)
def test_textures_are_fetched_and_sampled_as_opengl_does_it(tmp_path, suffix):
    (path := tmp_path / f"a.{suffix}").write_text(SHADERS[suffix])
    device = devices.choose()
    ways = [(moderngl.NEAREST, False), (moderngl.LINEAR, False), (moderngl.LINEAR, True)]
    with quatshade.load(path, set=GIVEN | ({} if suffix == "hlsl" else {"smoothed.linear": True})) as shader:
        for number, way in enumerate(ways):
            # Hardware may round a texel's weight to 8 bits.
            tolerance = 1e-4 if device.info.software else np.ptp(TEXELS) / 256
            assert_close(shader.sampled(POINTS, number), device.call(really_sampled, device, *way), tolerance)
        assert np.array_equal(shader.fetched(PLACES), TEXELS[PLACES[:, 1], PLACES[:, 0]])
        assert np.isnan(shader.fetched([[5, 0], [0, 3], [-1, 1]])).all()
        assert shader.id([0, 1]).tolist() == [7, 4_000_000_000]
        assert shader.along(3).tolist() == [*TEXELS[0, 3, :2], 0, 1]
        if suffix == "glsl":
            with pytest.raises(InputError, match="calls textureGather on a texture"):
                shader.gathered([0, 0])
            with pytest.raises(InputError, match="sky, which cannot be set: only 1D, 2D and buffer textures"):
                shader.far([0, 0, 1])


@pytest.mark.slow
def test_check_takes_a_texture(tmp_path):
    (path := tmp_path / "a.glsl").write_text("""uniform sampler2D table;
    vec3 rotate(vec4 q, vec3 v) {
        return v + texture(table, vec2(0.75)).y * cross(q.xyz, cross(q.xyz, v) + q.w * v);
    }""")
    for table, verdict in (("table=0,3,0,0,0,2,0,0", "correct"), ({"table": [[[0, 2], [0, 2.1]]]}, "wrong")):
        assert [finding.verdict for finding in quatshade.check(path, set=table).functions] == [verdict]


def test_skin_says_that_it_fills_no_texture(cli, tmp_path):
    (tmp_path / "a.vert").write_text("""#version 330
    uniform sampler2D table; out vec3 v_position;
    void main() { v_position = texture(table, vec2(0.5)).xyz; }""")
    cli("skin", "--shader", "a.vert", "--set", "table=1,2,3,4").assert_refused("cannot fill the texture table")


@pytest.mark.slow
def test_what_a_samplers_name_asks_for(tmp_path):
    (path := tmp_path / "a.hlsl").write_text("""Texture2D<float> _LinearDepth, sharp;
    SamplerState sampler_LinearDepth, LinearWrap, linear_clampU_repeatV;
    float3 sampled(float2 uv) {
        return float3(_LinearDepth.Sample(sampler_LinearDepth, uv), _LinearDepth.Sample(LinearWrap, uv),
            sharp.Sample(LinearWrap, uv));
    }
    float by_axis(float2 uv) { return sharp.Sample(linear_clampU_repeatV, uv); }""")
    texels = [[[0], [8]]]
    with quatshade.load(path, set={"_LinearDepth": texels, "sharp": texels, "sharp.linear": False}) as shader:
        assert shader.sampled([[0.375, 0.5], [1.375, 0.5]]).tolist() == [[0, 2, 0], [8, 2, 0]]
        with pytest.raises(InputError, match="on all axes alike"):
            shader.by_axis([0, 0])
