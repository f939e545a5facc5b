"""`cost --shader`. Counts shift between versions of Mesa, so they are compared with each other."""

import pytest
from support.shaders import changed

import quatshade
from quatshade.codegen.options import Options
from quatshade.support.vendors import VENDORS

DRIVERS = [gpu for gpu in VENDORS if gpu != "intel"]
NATIVE_DRIVERS = [gpu for gpu in DRIVERS if gpu != "mali"]
OUTPUTS = "out vec3 v_position;\nout vec3 v_normal;"
COMPUTE = """#version 430
layout(local_size_x = 64) in;
layout(std430, binding = 0) buffer Values { vec4 values[]; };
void main() { values[gl_GlobalInvocationID.x] = sin(values[gl_GlobalInvocationID.x]); }
"""
INSTANCING = """
uniform mat4 camera;
in vec4 q, place;
in vec3 position, normal, tangent;
out vec3 v_normal, v_tangent;
void main() {
    gl_Position = camera * vec4(place.xyz + place.w * quat_rotate(q, position), 1.0);
    v_normal = quat_rotate(q, normal);
    v_tangent = quat_rotate(q, tangent);
}
"""


@pytest.fixture
def count(tmp_path):
    def count(text, gpu):
        (tmp_path / "my.glsl").write_text(text)
        return quatshade.cost(shader=tmp_path / "my.glsl", gpu=gpu).shader.gpus[gpu]

    return count


@pytest.fixture
def nothing_unpacked(monkeypatch, tmp_path):
    monkeypatch.setenv("QUATSHADE_CACHE", str(tmp_path / "cache"))


@pytest.mark.compilers
@pytest.mark.parametrize("gpu", DRIVERS)
def test_one_joint_to_a_row_is_leaner_on_every_driver(count, gpu):
    wide, narrow = (count(quatshade.skin_shader(joints_per_row=joints), gpu) for joints in (256, 1))
    assert 80 < narrow.instructions < wide.instructions
    assert narrow.registers <= wide.registers
    assert gpu != "rdna2" or narrow.registers < wide.registers


@pytest.mark.compilers
@pytest.mark.parametrize("gpu", NATIVE_DRIVERS)
def test_three_vectors_are_allocated_no_more_than_the_textbook(count, gpu):
    ours, textbook = (
        count(f"#version 330\n{quatshade.generate('rotate', **options)}{INSTANCING}", gpu)
        for options in ({"vectors": 3}, {"variant": {"rotate": "two_cross"}})
    )
    assert ours.registers <= textbook.registers
    assert gpu == "nvidia" or ours.instructions < textbook.instructions  # NAK spends the saving on moves


@pytest.mark.compilers
@pytest.mark.parametrize("gpu", ["rdna2", "apple"])
def test_no_way_of_declaring_an_output_loses_its_code(count, gpu):
    plain = quatshade.skin_shader()
    members = "vec3 v_position; vec3 v_normal;"
    in_array = changed(plain, OUTPUTS, "out vec3 v[2];").replace("v_position =", "v[0] =")
    in_components = "layout(location = 3) out vec2 xy; layout(location = 3, component = 2) out float z;"
    forms = [
        changed(plain, OUTPUTS, f"#define OUT out\nOUT Outputs {{ {members} }};"),
        changed(plain, OUTPUTS, f"out Outputs {{ {members} }} o;").replace("    v_", "    o.v_"),
        changed(plain, OUTPUTS, "out vec3 v_position;\nflat out vec3 v_normal;"),
        changed(plain, OUTPUTS, "out vec3 v_position, never_written; out vec4 v_normal;").replace(
            "v_normal =", "v_normal.xyz ="
        ),
        in_array.replace("v_normal =", "v[1] ="),
        changed(plain, OUTPUTS, f"out vec3 v_position; {in_components}")
        .replace("#version 330", "#version 450")
        .replace("v_normal = skinned.normal", "xy = skinned.normal.xy; z = skinned.normal.z"),
    ]
    expected = count(plain, gpu).instructions
    without_normal = count(changed(plain, "= skinned.normal", "= vec3(0.0)"), gpu).instructions
    assert without_normal < expected - 10
    assert [abs(count(form, gpu).instructions - expected) <= 4 for form in forms] == [True] * len(forms)


@pytest.mark.compilers
def test_the_report_of_a_compute_shader_says_which_vendor_is_left_out(cli, tmp_path):
    (tmp_path / "my.comp").write_text(COMPUTE)
    report = cli("cost", "--shader", "my.comp", "--asm", "--json").json
    assert (report["shader"]["stage"], list(report["shader"]["gpus"])) == ("compute", DRIVERS)
    assert all(counts["quarter_rate"] >= 4 for counts in report["shader"]["gpus"].values())
    assert list(report["shader"]["assemblies"]) == DRIVERS
    assert "only kernels" in report["not_measured"]["intel"]
    assert report["shader"]["spills"] == []


@pytest.mark.compilers
def test_an_array_in_memory_is_reported_by_every_driver(cli, tmp_path):
    body = "vec4 a[200]; for (int i = 0; i < n; i++) a[i] = values[i]; values[0] = a[gl_GlobalInvocationID.x];"
    (tmp_path / "my.comp").write_text(f"{COMPUTE.partition('void')[0]} uniform int n; void main() {{ {body} }}")
    assert cli("cost", "--shader", "my.comp", "--json").json["shader"]["spills"] == DRIVERS
    assert "On Apple, some values are spilled" in cli("cost", "--shader", "my.comp", "--gpu", "apple").out


@pytest.mark.compilers
@pytest.mark.parametrize("text", [COMPUTE, COMPUTE.partition("void")[0] + "void main() {}"], ids=["sines", "empty"])
def test_apples_count_is_the_length_of_its_listing(cli, tmp_path, text):
    (tmp_path / "my.comp").write_text(text)
    shader = cli("cost", "--shader", "my.comp", "--gpu", "apple", "--asm", "--json").json["shader"]
    assert shader["gpus"]["apple"]["instructions"] == len(shader["assemblies"]["apple"].splitlines())


@pytest.mark.compilers
def test_samplers_of_two_types_and_a_matrix_attribute(count):
    text = """#version 330
    uniform sampler2D flat_map; uniform samplerCube cube_map; in mat4 model; in vec4 p;
    void main() { gl_Position = model * (p + texture(flat_map, p.xy) + texture(cube_map, p.xyz) + gl_VertexID); }
    """
    assert count(text, "rdna2").instructions >= 16 + 8


@pytest.mark.compilers
def test_an_output_that_cannot_be_kept_is_refused(cli, tmp_path):
    text = "#version 330\nstruct S { vec4 a; }; in vec4 p; out S s; void main() { gl_Position = s.a = p; }"
    (tmp_path / "my.vert").write_text(text)
    cli("cost", "--shader", "my.vert", "--gpu", "apple").assert_refused("my.vert", "the output s.a")


@pytest.mark.compilers
def test_a_mesa_without_a_null_device_counts_on_the_shim(monkeypatch):
    monkeypatch.setattr("quatshade.costing.vendor_compilers.amd._DRIVER_FOLDERS", ())
    for gpu in ("gcn", "rdna2", "rdna3"):
        (function,) = quatshade.cost("multiply", gpu=gpu, measure=True).functions
        assert function.choice.instructions == 16


@pytest.mark.slow
def test_with_nothing_unpacked_amd_is_still_counted(cli, tmp_path, count, nothing_unpacked):
    ours = quatshade.skin_shader(target="glsl-es")
    without_normal = count(changed(ours, "= skinned.normal", "= vec3(0.0)"), "rdna2")
    assert count(ours, "rdna2").instructions > without_normal.instructions + 10
    ran = cli("cost", "--shader", "my.glsl")
    assert "RADV" in ran.out
    assert all(f"{VENDORS[gpu]} was not counted" in ran.out for gpu in Options().gpus[1:])
    cli("cost", "--shader", "my.glsl", "--gpu", "apple").assert_refused("unpack_compilers.sh", status=3)


def test_an_error_names_the_included_file_and_its_line(cli, tmp_path):
    (tmp_path / "lib.glsl").write_text("\nvec4 f() { return nonesuch; }\n")
    (tmp_path / "my.vert").write_text('#version 330\n#include "lib.glsl"\nvoid main() { gl_Position = f(); }\n')
    cli("cost", "--shader", "my.vert").assert_refused("lib.glsl:2", "nonesuch")


@pytest.mark.parametrize(
    ("name", "text", "flags", "words"),
    [
        ("a.glsl", "vec4 f(vec4 q) { return q; }", [], "no main()"),
        ("a.frag", "#version 330\nout vec4 c; void main() { c = vec4(1.0); }", [], "neither gl_Position"),
        ("a.geom", "#version 330\nvoid main() { gl_Position = vec4(1.0); EmitVertex(); }", [], "is a geometry"),
        ("a.hlsl", "float4 main() : SV_Position { return 0; }", [], "is HLSL"),
        ("a.comp", COMPUTE, ["rotate"], "as it stands"),
        ("a.comp", COMPUTE, ["--precision", "half"], "as it stands"),
    ],
)
def test_what_is_no_whole_glsl_shader_is_refused(cli, tmp_path, name, text, flags, words):
    (tmp_path / name).write_text(text)
    cli("cost", "--shader", name, *flags).assert_refused(words)
