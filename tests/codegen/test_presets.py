"""Presets against values worked from their documentation or source."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.helpers import assert_close, assert_same_rotation

import quatshade
from quatshade import gpu
from quatshade.codegen.engines import ENGINES
from quatshade.gpu import harness

A, B, C = 0.9, -0.7, 2.1


def about(axis, angle):
    return Rotation.from_rotvec(angle * np.eye(3)["xyz".index(axis)])


def unreal_rotator(roll, pitch, yaw):
    """The formula of FRotator::Quaternion."""
    (sr, sp, sy), (cr, cp, cy) = (f(np.array([roll, pitch, yaw]) / 2) for f in (np.sin, np.cos))
    x, y = cr * sp * sy - sr * cp * cy, -cr * sp * cy - sr * cp * sy
    return [x, y, cr * cp * sy - sr * sp * cy, cr * cp * cy + sr * sp * sy]


@pytest.mark.parametrize(
    ("engine", "angles", "expected"),
    [
        ("unity", np.radians([342.77 - 360, 328.43 - 360, 50.31]), [-0.2448, -0.1822, 0.3676, 0.8785]),
        ("unreal", [-A, -B, C], unreal_rotator(A, B, C)),
        ("godot", [A, B, C], (about("y", B) * about("x", A) * about("z", C)).as_quat()),  # Basis.from_euler
        ("bevy", [A, B, C], (about("y", A) * about("x", B) * about("z", C)).as_quat()),  # glam's EulerRot::YXZ
    ],
)
def test_euler_angles_are_the_engines(engine, angles, expected):
    q = quatshade.run("from_euler", angles, engine=engine)
    assert min(np.abs(q - expected).max(), np.abs(q + expected).max()) < 2e-4
    np.testing.assert_allclose(quatshade.run("to_euler", q, engine=engine), angles, atol=1e-5)


@pytest.mark.parametrize(
    ("engine", "forward", "up"),
    [
        ("unity", (0, 0, 1), (0, 1, 0)),
        ("unreal", (1, 0, 0), (0, 0, 1)),
        ("godot", (0, 0, -1), (0, 1, 0)),
        ("bevy", (0, 0, -1), (0, 1, 0)),
    ],
)
def test_look_at_aims_the_engines_forward_axis(engine, forward, up):
    turn = Rotation.from_rotvec([A, B, C])
    assert_same_rotation(quatshade.run("look_at", *turn.apply([forward, up]), engine=engine), turn.as_quat())


@pytest.mark.parametrize("engine", ENGINES)
def test_every_preset_validates_and_its_header_says_where_it_goes(engine):
    assert quatshade.validate("from_euler", "to_euler", "look_at", engine=engine, samples=2000, all_variants=True)
    header = " ".join(quatshade.generate("rotate", engine=engine).replace("//", " ").split())
    preset = ENGINES[engine]
    assert f"--engine {engine}" in header
    assert preset.places[preset.target].replace("//", " ") in header


def test_an_option_given_outright_wins_and_the_header_says_so():
    text = quatshade.generate("from_euler", "look_at", engine="unreal", forward="+z")
    assert "--forward was given; Unreal Engine's own is +x" in text
    assert "No order matches FRotator" in text


def header_of(text):
    return " ".join(text.partition("\n\n")[0].replace("//", " ").split())


def test_the_line_in_unreals_header_keeps_the_translation():
    """Unreal's matrix for a yaw of 90 degrees and a move of (10, 20, 30), with the axes and the move as its rows."""
    local_to_world = np.array([[[0.0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 1, 0], [10, 20, 30, 1]]])
    library = quatshade.generate("dq_from_mat4", "dq_transform_point", "to_mat3", engine="unreal")
    matrix, vector = harness.ShaderType("float4x4", (4, 4)), harness.ShaderType("float3", (3,))

    def run(expression):
        given = "float3 v = float3(1, 0, 0); float4 q = float4(0, 0, 0.70710678, 0.70710678);"
        source = f"{library}float3 f(float4x4 LocalToWorld) {{ {given} return {expression}; }}"
        with gpu.runner("hlsl").compile(harness.Call("hlsl", source, "f", (harness.Slot(matrix),), vector)) as kernel:
            return harness.unpack(kernel(harness.pack([local_to_world])), (3,))[0]

    going_in, coming_out = re.search(r"as in (\S+) and (.*?)\. Otherwise", header_of(library)).groups()
    assert_close(run("mul(float4(v, 1), LocalToWorld).xyz"), [10, 21, 30], 1e-5)
    assert_close(run(f"dq_transform_point({going_in}, v)"), [10, 21, 30], 1e-5)
    assert_close(run("dq_transform_point(dq_from_mat4(LocalToWorld), v)"), [0, -1, 0], 1e-5)
    assert_close(run(coming_out), run("mul(v, (float3x3)LocalToWorld)"))


def test_the_header_speaks_of_matrices_wherever_one_is_taken_or_given():
    for row in quatshade.list_functions():
        text = quatshade.generate(row["name"], engine="unreal")
        assert ("transposes" in header_of(text)) == bool(re.search(r"float\dx\d", text)), row["name"]
    assert "transpose(quat_to_tangent_frame(q))" in header_of(quatshade.generate("to_tangent_frame", engine="unity"))


def test_bevy_is_told_to_import_only_at_full_precision():
    assert "#import" in quatshade.generate("rotate", engine="bevy")
    half = header_of(quatshade.generate("rotate", engine="bevy", precision="half"))
    assert ("#import" in half, "cannot be imported" in half) == (False, True)


@pytest.mark.parametrize(
    ("options", "enabled"),
    [({}, True), ({"engine": "bevy"}, True), ({"enable_f16": False}, False), ({"engine": "threejs"}, False)],
)
def test_enable_f16_is_left_out_where_it_would_come_too_late(options, enabled):
    options = {"target": "wgsl", "precision": "half", **options}
    assert ("\nenable f16;" in quatshade.generate("rotate", **options)) == enabled
    assert quatshade.validate("rotate", samples=100, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "precision"),
    [
        ("godot", "full"),
        ("godot", "half"),
        ("hlsl", "full"),
        ("metal", "full"),
        pytest.param("metal", "half", marks=pytest.mark.sweep),
    ],
)
def test_the_whole_library_validates(cli, target, precision):
    ran = cli("validate", "--target", target, "--precision", precision, "--samples", 1000)
    assert ran.status == 0, ran.out
    assert (
        ("Apple's compiler" in ran.out)
        == ("Apple's compiler" in quatshade.generate(target=target))
        == (target == "metal")
    )
