"""`check` judges code that blends a palette by joint indices, and a pack together with its unpack."""

import pytest
from support.shaders import changed, named

BLEND = """mat2x4 f(ivec4 ids, vec4 weights) {
    int top = 0;
    for (int k = 1; k < 4; k++) if (weights[k] > weights[top]) top = k;
    mat2x4 pivot = bone(ids[top]), sum = mat2x4(0.0);
    for (int k = 0; k < 4; k++) {
        mat2x4 next = bone(ids[k]);
        sum += next * (dot(next[0], pivot[0]) < 0.0 ? -weights[k] : weights[k]);
    }
    return sum / length(sum[0]);
}
"""
MATRICES = "uniform mat2x4 rig[40];\nmat2x4 bone(int j) { return rig[j]; }\n"
LAYOUTS = {
    "rig": MATRICES,
    "turns and shifts": "uniform vec4 turns[9], shifts[9];\n"
    "mat2x4 bone(int j) { return mat2x4(turns[j], shifts[j]); }\n",
    "b and a": "uniform vec4 a[9], b[9];\nmat2x4 bone(int j) { return mat2x4(b[j], a[j]); }\n",
    "rig (interleaved)": "uniform vec4 rig[8];\nmat2x4 bone(int j) { return mat2x4(rig[j], rig[j + 1]); }\n",
    "rig.r and rig.e": "#version 430\nstruct Bone { vec4 r, e; };\nlayout(std430) buffer Rig { Bone rig[]; };\n"
    "mat2x4 bone(int j) { return mat2x4(rig[j].r, rig[j].e); }\n",
    "rig.rot and translations in rig.pos": "struct Bone { vec3 pos; vec4 rot; };\nuniform Bone rig[20];\n"
    "mat2x4 bone(int j) { vec4 q = rig[j].rot; vec3 t = rig[j].pos;\n"
    "    return mat2x4(q, 0.5 * vec4(q.w * t + cross(t, q.xyz), -dot(t, q.xyz))); }\n",
}
MAIN = """uniform mat4 camera;
layout(location = 0) in vec3 position;
in vec3 normal; in vec4 joints, weights;
out Surface { vec3 normal; } surface;
vec3 turned(vec4 q, vec3 v) { return v + 2.0 * cross(q.xyz, cross(q.xyz, v) + q.w * v); }
void main() {
    mat2x4 d = f(ivec4(joints), weights);
    vec3 shift = 2.0 * (d[0].w * d[1].xyz - d[1].w * d[0].xyz + cross(d[0].xyz, d[1].xyz));
    surface.normal = normalize(turned(d[0], normal));
    gl_Position = camera * vec4(turned(d[0], position) + shift, 1.0);
}
"""


@pytest.mark.slow
@pytest.mark.parametrize("palette", LAYOUTS)
def test_a_blend_is_found_in_each_layout(check, palette):
    finding = check(LAYOUTS[palette] + BLEND, function="f")["f"]
    assert (finding.verdict, finding.operation, finding.convention["palette"]) == ("correct", "dq_blend4", palette)


@pytest.mark.sweep
def test_the_usual_faults_of_a_blend_are_named(check):
    faults = {
        "no sign is aligned": ("dot(next[0], pivot[0]) < 0.0", "false"),
        "a joint of no weight": ("ids[top]", "ids[0]"),
        "joint of no weight": ("ids[top]", "ids[3]"),
        "a joint is counted twice": ("bone(ids[k])", "bone(ids[min(k, 2)])"),
        "a joint is left out": ("int k = 0; k < 4", "int k = 0; k < 3"),
        "aligned to the identity": ("dot(next[0], pivot[0])", "next[0].w"),
        "dual part is not divided": ("sum / length(sum[0])", "mat2x4(normalize(sum[0]), sum[1])"),
    }
    blends = [named(changed(BLEND, *change), f"blend{index}") for index, change in enumerate(faults.values())]
    found = check(MATRICES + "".join(blends))
    for index, words in enumerate(faults):
        finding = found[f"blend{index}"]
        assert (finding.verdict, words in finding.near_miss) == ("wrong", True), (words, finding)
    assert found["blend1"].max_degrees > 90
    sorted_first = check(MATRICES + blends[1] + blends[2], expect="sorted_weights")
    assert [sorted_first[name].verdict for name in ("blend1", "blend2")] == ["correct", "wrong"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "verdict", "words"),
    [
        ((), "correct", ""),
        (("cross(d[0].xyz, d[1].xyz)", "cross(d[1].xyz, d[0].xyz)"), "wrong", "cross product"),
        (("normalize(turned(d[0], normal))", "turned(d[0], normal) + shift"), "wrong", "normal is translated"),
        (("position) + shift", "position)"), "wrong", "no translation"),
        (("position) + shift", "position) + shift.zxy"), "unrecognised", ""),
        (("turned(d[0], normal)", "turned(d[1], normal)"), "unrecognised", ""),
        (("turned(d[0], normal)", "normal"), "wrong", "normal is not turned"),
        (("turned(d[0], normal)", "turned(d[0].yzwx, normal)"), "wrong", "in the other order"),
        (("shift, 1.0)", "shift, 0.0)"), "unrecognised", ""),
    ],
    ids=range(9),
)
def test_a_vertex_shader_is_judged_by_its_outputs(check, change, verdict, words):
    finding = check("#version 330\n" + MATRICES + BLEND + changed(MAIN, *change), "a.vert", function="main")["main"]
    assert (finding.verdict, words in finding.near_miss) == (verdict, True), finding
    if verdict == "correct":
        assert finding.notes == ["held at the identity or another neutral value: camera"]
        assert "surface_normal as the turned normal" in finding.convention["results"]


@pytest.mark.slow
def test_another_array_is_not_taken_for_the_dual_parts(check):
    palette = "uniform vec4 a[9], b[9], c[9];\nmat2x4 bone(int j) { return mat2x4(a[j], c[j] + b[j].x * 0.0); }\n"
    finding = check("#version 330\n" + palette + BLEND + MAIN, "a.vert", function="main")["main"]
    assert (finding.verdict, finding.convention["palette"]) == ("correct", "a and c")


TWO_JOINTS = """
    LET side = 1.0 - 2.0 * step(dot(rig[IDS.x].r, rig[IDS.y].r), 0.0);
    VEC4 sum = WEIGHTS.x * rig[IDS.x].r + side * WEIGHTS.y * rig[IDS.y].r;
    VEC4 r = normalize(sum);
    VEC4 e = (WEIGHTS.x * rig[IDS.x].e + side * WEIGHTS.y * rig[IDS.y].e) / length(sum);
    VEC3 moved = POINT + 2.0 * (cross(r.xyz, cross(r.xyz, POINT) + r.w * POINT + e.xyz) + r.w * e.xyz - e.w * r.xyz);
"""
ENTRY_POINTS = {
    "a.hlsl": (
        "struct Bone { float4 r, e; };\nStructuredBuffer<Bone> rig : register(t0);\n"
        "struct Vertex { float3 pos : POSITION; uint2 ids : BLENDINDICES; float2 w : BLENDWEIGHT; };\n"
        "float4 main(Vertex v) : SV_Position { BODY return float4(moved, 1); }",
        ("float", "float4", "float3", "v.ids", "v.w", "v.pos"),
    ),
    "a.wgsl": (
        "struct Bone { r: vec4f, e: vec4f }\n@group(0) @binding(0) var<storage, read> rig: array<Bone>;\n"
        "@vertex fn main(@location(0) p: vec3f, @location(1) ids: vec2u, @location(2) w: vec2f)\n"
        "    -> @builtin(position) vec4f { BODY return vec4f(moved, 1.0); }",
        ("let", "let", "let", "ids", "w", "p"),
    ),
    "a.gdshader": (
        "shader_type spatial;\nstruct Bone { vec4 r; vec4 e; };\nuniform Bone rig[16];\n"
        "void vertex() { BODY VERTEX = moved; }",
        ("float", "vec4", "vec3", "BONE_INDICES", "BONE_WEIGHTS", "VERTEX"),
    ),
}


@pytest.mark.sweep
@pytest.mark.parametrize("file", ENTRY_POINTS)
def test_entry_points_in_other_languages(check, file):
    text, words = ENTRY_POINTS[file]
    body = TWO_JOINTS
    for placeholder, word in zip(("LET", "VEC4", "VEC3", "IDS", "WEIGHTS", "POINT"), words, strict=True):
        body = body.replace(placeholder, word)
    (sound,) = check(text.replace("BODY", body), file).values()
    assert (sound.verdict, sound.operation, sound.convention["joints"]) == ("correct", "skinning", 2), sound
    (faulty,) = check(text.replace("BODY", changed(body, "side * ", "")), file).values()
    assert (faulty.verdict, "no sign is aligned" in faulty.near_miss) == ("wrong", True)


MOVE = """vec3 move(mat2x4 d, vec3 p) {
    vec4 r = d[0], e = d[1];
    return p + 2.0 * (cross(r.xyz, cross(r.xyz, p) + r.w * p + e.xyz) + r.w * e.xyz - e.w * r.xyz);
}
"""
DELIBERATE = {
    "linear": "return lbs;",
    "bulge_fix": "return dqs + 0.3 * w.x * w.y * (1.0 - abs(dot(a[0], b[0]))) * move(d, vec3(0, 1, 0));",
    "bulge_clamp": "return length(dqs) > length(lbs) ? lbs : dqs;",
    "sdef": "vec3 c = vec3(0, 1, 0); return move(mat2x4(d[0], vec4(0)), p - c) + w.x * move(a, c) + w.y * move(b, c);",
}


def two_joints(name, ending, sign="dot(a[0], b[0]) < 0.0 ? -w.y : w.y"):
    return f"""vec3 {name}(ivec2 ids, vec2 w, vec3 p) {{
        mat2x4 a = rig[ids.x], b = rig[ids.y], d = w.x * a + ({sign}) * b;
        d /= length(d[0]);
        vec3 dqs = move(d, p), lbs = w.x * move(a, p) + w.y * move(b, p);
        {ending}
    }}
    """


@pytest.mark.slow
def test_blending_that_is_no_dual_quaternion_blend_is_not_accused(check):
    found = check(f"""{MATRICES}{MOVE}uniform vec4 tints[16]; uniform vec3 axes[40];
        {two_joints("along_bone", "return w.y == 0.0 || a == b ? dqs : dqs + w.x * w.y * normalize(axes[ids.x]);")}
        vec4 shade(ivec2 ids, vec2 w) {{ vec4 c = tints[ids.x] * w.x + tints[ids.y] * w.y; return c / length(c); }}
        {"".join(two_joints(*each) for each in DELIBERATE.items())}""")
    assert [name for name, finding in found.items() if finding.operation] == ["move"]
    assert "holding axes at zero" in found["along_bone"].message
    assert all("obeys the laws" in found[name].message for name in DELIBERATE)


@pytest.mark.slow
def test_a_blend_of_its_own_is_held_to_the_laws(check):
    laws = {
        "negating": two_joints("negating", DELIBERATE["sdef"], sign="w.y"),
        "weight": two_joints("weight", "return lbs + 0.1 * (1.0 - abs(dot(a[0], b[0])));"),
        "rigidly": two_joints("rigidly", "return w.x * move(a, p) + w.y * w.y * move(b, p);"),
        "bone": two_joints("bone", "return dqs.zxy;", sign="w.y"),
    }
    found = check(MATRICES + MOVE + "".join(laws.values()), function=list(laws))
    for word, finding in found.items():
        assert (finding.verdict, finding.near_miss) == ("wrong", ""), finding
        assert "breaks a law" in finding.message and word in finding.message
    lines = found["negating"].example.lines()
    assert [line[:4] for line in lines] == ["inpu", "    ", "bone", "bone", "resu", "expe", "    "]
    assert lines[-1].endswith("negated")


OWN_BONES = """mat2x4 dq_blend(mat2x4 a, mat2x4 b, mat2x4 c, mat2x4 d, vec4 w) {
    w.yzw *= 1.0 - 2.0 * vec3(lessThan(a[0] * mat3x4(b[0], c[0], d[0]), vec3(0)));
    mat2x4 sum = a * w.x + b * w.y + c * w.z + d * w.w;
    return sum / length(sum[0]);
}
"""


@pytest.mark.sweep
def test_what_the_host_promises_is_advised_only_where_it_helps(check):
    unaligned = changed(BLEND, "dot(next[0], pivot[0]) < 0.0", "false")
    blends = {
        "first": changed(BLEND, "ids[top]", "ids[0]"),
        "unaligned": unaligned,
        "three": changed(unaligned, "int k = 0; k < 4", "int k = 0; k < 3"),
        "last_three": changed(BLEND, "int k = 0; k < 4", "int k = 1; k < 4"),
    }
    text = MATRICES + OWN_BONES + "".join(named(blend, name) for name, blend in blends.items())
    found = check(text, function=list(blends))
    assert {finding.verdict for finding in found.values()} == {"wrong"}
    advice = {name: [note.split()[-1] for note in found[name].notes if "--expect" in note] for name in blends}
    assert advice == {
        "first": ["sorted_weights"],
        "unaligned": ["aligned_signs"],
        "three": ["aligned_signs,joints=3"],
        "last_three": [],
    }
    for key, passing in {"sorted_weights": {"first", "dq_blend"}, "aligned_signs": {"unaligned"}}.items():
        found = check(text, expect=key, function=[*blends, "dq_blend"])
        assert {name for name, finding in found.items() if finding.verdict == "correct"} == passing


@pytest.mark.slow
def test_a_palette_may_be_a_parameter_whose_size_and_joints_are_macros(check):
    text = """uniform vec4 rig[8];
    mat2x4 dq_sum(mat2x4[BONES] rig, ivec2 ids, vec2 w) {
        mat2x4 sum = rig[ids.x] * w.x;
    #if JOINTS > 1
        sum += rig[ids.y] * (dot(sum[0], rig[ids.y][0]) < 0.0 ? -w.y : w.y);
    #endif
        return sum / length(sum[0]);
    }"""
    assert "BONES" in check(text)["dq_sum"].missing
    assert check(text, define="BONES=200")["dq_sum"].missing == ["JOINTS"]
    assert check(text, define=["BONES=200", "JOINTS=2"])["dq_sum"].verdict == "correct"


@pytest.mark.slow
def test_several_results_read_one_quaternion_one_way(check):
    normals = {
        "same": "turn(q, n)",
        "forgotten": "n",
        "other_order": "turn(q.yzwx, n)",
        "backwards": "turn(vec4(-q.xyz, q.w), n)",
    }
    text = "vec3 turn(vec4 q, vec3 v) { return v + 2.0 * cross(q.xyz, cross(q.xyz, v) + q.w * v); }\n"
    for name, normal in normals.items():
        text += f"void {name}(vec4 q, inout vec3 p, inout vec3 n) {{ p = turn(q, p); n = {normal}; }}\n"
    found = check(text)
    assert [found[name].verdict for name in normals] == ["correct", "unrecognised", "wrong", "wrong"]


PAIR = """uint packQuat(vec4 q) {
    uvec4 bytes = uvec4(round(q * 127.0) + 128.0);
    return bytes.x | bytes.y << 8 | bytes.z << 16 | bytes.w << 24;
}
vec4 unpackQuat(uint word) { return normalize(vec4(uvec4(word, word >> 8, word >> 16, word >> 24) & 255u) - 128.0); }
"""


def test_a_pair_is_judged_by_its_round_trip(check):
    found = check(PAIR)
    assert {(finding.verdict, finding.operation) for finding in found.values()} == {("correct", "packing")}
    # Four errors of up to half a step make at most one step, and a turn is twice that: 2 / 127 radians.
    assert 0.7 < found["packQuat"].max_degrees <= 0.903
    assert f"{found['packQuat'].max_degrees:.3g} degrees" in found["unpackQuat"].message


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [("q * 127.0", "q * 128.0"), ("word >> 16", "word >> 15"), ("255u) - 128.0", "255u) - 120.0")],
    ids=["overflow", "shift", "bias"],
)
def test_a_faulty_pair_is_wrong(check, change):
    assert [finding.verdict for finding in check(changed(PAIR, *change)).values()] == ["wrong", "wrong"]


def test_half_of_a_pair_is_named_and_colours_are_not(check):
    found = check(f"""{changed(PAIR.splitlines()[-1], "unpackQuat", "storedRotation")}
        uvec2 packColour(vec4 c) {{ return uvec2(packHalf2x16(c.xy), packHalf2x16(c.zw)); }}
        vec4 unpackColour(uvec2 c) {{ return vec4(unpackHalf2x16(c.x), unpackHalf2x16(c.y)); }}""")
    assert [(name, finding.label) for name, finding in found.items()] == [("storedRotation", "not checked")]
    assert "packing" in found["storedRotation"].message
