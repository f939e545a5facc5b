"""`check` judges skinning whose palette is a texture or whose mesh is in buffers, such as what `skin` emits."""

import pytest
from support.shaders import changed

import quatshade
from quatshade.codegen import skin
from quatshade.codegen.skin import Form

pytestmark = pytest.mark.sweep

FORMS = {
    "glsl": ("glsl", Form(joints_per_row=1, tangents=True), False),
    "glsl-es compute": ("glsl-es", Form(stage="compute", influences=6), False),
    "hlsl": ("hlsl", Form(influences=3, joints_per_row=16), False),
    "hlsl compute": ("hlsl", Form(stage="compute"), True),
    "wgsl": ("wgsl", Form(), False),
    "wgsl compute": ("wgsl", Form(stage="compute", prepared=True), False),
}
FAULTS = [
    ("2.0 / dot(r, r)", "1.9 / dot(r, r)"),
    ("r += weight * bone;", "r += (weight < 0.01 ? 0.0 : weight) * bone;"),
    ("normal + r.w * t", "normal - r.w * t"),
    ("k * d.xyz", "-k * d.xyz"),
    ("& 0x80000000u", "& 0u"),
    ("r += weight *", "r -= weight *"),
]


def emitted(check, target, form, raw_buffers=False, fault=None, function="main"):
    text = skin.shader(form, target, raw_buffers=raw_buffers)
    if fault:
        assert fault[0] in text
        text = text.replace(*fault)
    return check(text, f"skin.{target.removesuffix('-es')}", function=function)


@pytest.mark.parametrize(("name", "fault"), list(zip(FORMS, FAULTS, strict=True)), ids=FORMS)
def test_an_emitted_shader_is_correct_until_a_fault_is_planted(check, name, fault):
    sound = emitted(check, *FORMS[name])["main"]
    assert (sound.verdict, sound.convention["joints"]) == ("correct", FORMS[name][1].influences), sound
    assert not any(note.startswith("warning") for note in sound.notes)
    assert emitted(check, *FORMS[name], fault)["main"].verdict == "wrong"


def test_the_helpers_of_an_emitted_kernel_are_judged_too(check):
    found = emitted(check, "glsl", Form(stage="compute", influences=2), function=["skin", "skin_with_palette"])
    assert [finding.verdict for finding in found.values()] == ["correct", "correct"]


@pytest.mark.parametrize("form", [Form(scale="uniform"), Form(method="lbs", stage="compute")], ids=["scale", "linear"])
def test_other_emitted_forms_are_not_accused(check, form):
    assert not any(finding.failed for finding in emitted(check, "glsl", form, function=None).values())


BLEND = """vec3 skin(ivec2 ids, vec2 w, vec3 p) {
    vec4 a = part(ids.x, 0), b = part(ids.y, 0);
    if (dot(a, b) < 0.0) w.y = -w.y;
    vec4 r = w.x * a + w.y * b, d = (w.x * part(ids.x, 1) + w.y * part(ids.y, 1)) / length(r);
    r = normalize(r);
    return p + 2.0 * (cross(r.xyz, cross(r.xyz, p) + r.w * p + d.xyz) + r.w * d.xyz - d.w * r.xyz);
}
"""
TEXTURES = {
    "rig (interleaved)": ("samplerBuffer rig", "texelFetch(rig, 2 * j + k)"),
    "rig (2 texels to a column)": ("sampler2D albedo, rig", "texelFetch(rig, ivec2(j, k), 0)"),
    "rig (one row)": ("sampler2D rig; uniform float rigWidth", "texture(rig, vec2((2 * j + k + 0.5) / rigWidth, 0))"),
    "rig (2 texels to a row)": ("sampler2D rig", "texture(rig, (vec2(k, j) + 0.5) / vec2(2, 40))"),
    "mesh_rig (2 texels to a row)": (
        "struct { sampler2D albedo, rig; float boneCount; } mesh",
        "texture(mesh.rig, (vec2(k, j) + 0.5) / vec2(2, mesh.boneCount))",
    ),
}


@pytest.mark.parametrize("palette", TEXTURES)
def test_a_palette_is_found_in_a_texture(check, palette):
    declaration, texel = TEXTURES[palette]
    text = f"#version 330\nuniform {declaration};\nvec4 part(int j, int k) {{ return {texel}; }}\n{BLEND}"
    finding = check(text, function="skin")["skin"]
    assert (finding.verdict, finding.convention.get("palette"), finding.notes) == ("correct", palette, []), finding


def test_a_member_that_is_never_read_excuses_no_result_that_is_not_finite(check):
    text = """#version 330
    struct Vertex { vec4 colour; ivec4 joints; vec4 weights; };
    uniform mat2x4 bones[8];
    mat2x4 blend(Vertex v) {
        mat2x4 sum = mat2x4(0.0);
        for (int i = 0; i < 4; i++) sum += v.weights[i] * bones[v.joints[i]];
        return sum / length(sum[0]);
    }"""
    assert check(text)["blend"].verdict == "wrong"


KERNEL = f"""#version 430
layout(local_size_x = 32) in;
struct Vertex {{ vec3 position; vec3 normal; vec2 uv; }};
struct Skin {{ float weight0, weight1; int index0, index1; }};
layout(std430, binding = 0) buffer A {{ Vertex vertices[]; }};
layout(std430, binding = 1) buffer B {{ Skin skins[]; }};
layout(std430, binding = 2) buffer C {{ mat2x4 bones[]; }} rig;
uniform int vertexCount;
vec4 part(int j, int k) {{ return rig.bones[j][k]; }}
{BLEND}
void main() {{
    int i = int(gl_GlobalInvocationID.x);
    if (i >= vertexCount) return;
    Vertex v = vertices[i];
    Skin s = skins[i];
    v.position = skin(ivec2(s.index0, s.index1), vec2(s.weight0, s.weight1), v.position);
    vertices[i] = v;
}}
"""


def test_a_kernel_may_skin_its_vertices_in_place(check):
    sound = check(KERNEL, "a.comp", function="main")["main"]
    assert (sound.verdict, sound.notes[:1]) == (
        "correct",
        ["held at the identity or another neutral value: vertices.normal, vertices.uv"],
    ), sound
    masked = check(changed(KERNEL, "bones[j]", "bones[j & 15]"), "a.comp", function="main")["main"]
    assert "warning: joint 16 is not read from its place" in masked.notes[0]


@pytest.mark.slow
def test_our_shader_passes_with_inexact_built_ins(check):
    assert check(quatshade.skin_shader(), "skin.vert", worst_case=True)["main"].verdict == "correct"
