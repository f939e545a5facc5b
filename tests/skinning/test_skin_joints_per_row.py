"""`--joints-per-row` narrows the palette. test_skin_shaders.py runs such shaders in every language."""

import numpy as np
import pytest
from support.helpers import assert_close
from support.rigs import arm

import quatshade
from quatshade.errors import InputError


def identities(count):
    return np.tile(np.eye(4), (count, 1, 1))


@pytest.mark.parametrize("flags", [[], ["--prepared"], ["--compare"], ["--stage", "compute"]])
def test_every_width_skins_alike(cli, tmp_path, flags):
    path = arm((1.4, 0.6, 0.8)).save(tmp_path / "arm.glb")
    positions = []
    for joints in (256, 1):
        ran = cli("skin", path, "--time", 1, *flags, "--joints-per-row", joints, "--positions", "p.npy", "--json")
        assert (ran.json["passed"], ran.json["joints_per_row"]) == (True, joints)
        positions.append(np.load(tmp_path / "p.npy"))
    assert_close(*positions, 0)


@pytest.mark.slow
def test_the_regenerate_line_gives_a_users_shader_its_width(cli, tmp_path):
    cli("skin", "--emit-shader", "--joints-per-row", 1, "-o", "my.vert")
    report = cli("skin", "--shader", "my.vert", "--time", 1, "--json").json
    assert (report["passed"], report["joints_per_row"]) == (True, 1)
    cli("skin", "--shader", "my.vert", "--joints-per-row", 256).assert_refused("--joints-per-row differs")


def test_too_many_joints_are_refused_with_the_width_that_holds_them():
    assert quatshade.build_palette(identities(2048), joints_per_row=1).shape == (2048, 2, 4)
    with pytest.raises(InputError, match="holds 2048 joints, and there are 2049; use --joints-per-row 2 or more"):
        quatshade.build_palette(identities(2049), joints_per_row=1)


def test_aligning_needs_the_width_only_where_the_shape_does_not_tell_it():
    def opposed(joints_per_row):
        palette = quatshade.build_palette(identities(6), joints_per_row=joints_per_row)
        palette.reshape(-1, 2, 4)[4] *= -1
        return palette

    for palette, width in ((opposed(1), None), (opposed(3), 3)):
        rotations = quatshade.align_palette(palette, [(0, 4)], width).reshape(-1, 2, 4)[:, 0]
        assert rotations[0] @ rotations[4] == 1
    with pytest.raises(InputError, match="2 or 3 joints to a row"):
        quatshade.align_palette(opposed(3), [(0, 4)])


@pytest.mark.parametrize(("method", "claimed_width"), [("lbs", 3), ("dqs", 2)])
def test_aligning_refuses_texels_that_are_no_rotations(method, claimed_width):
    matrices = identities(6)
    matrices[:, :3, 3] = (1, 2, 3)
    palette = quatshade.build_palette(matrices, method, joints_per_row=3)
    with pytest.raises(InputError, match="not unit quaternions"):
        quatshade.align_palette(palette, [(0, 1)], claimed_width)


@pytest.mark.parametrize(
    ("flags", "words"), [([0], "from 1 to 256"), ([257], "from 1 to 256"), ([1, "--engine", "threejs"], "own shader")]
)
def test_a_width_that_cannot_be_is_refused(cli, flags, words):
    cli("skin", "--emit-shader", "--joints-per-row", *flags).assert_refused(words)
