"""Tests `skin --prepared`, the host's two steps for it, and the signs that the ordinary shader works out itself."""

from itertools import product

import numpy as np
import pytest
from support.helpers import assert_close, z
from support.rigs import Rig, arm

import quatshade
from quatshade.catalog.maths import algebra
from quatshade.skinning import preparing

RING = [(0, 1), (1, 2), (2, 0)]


def palette_of(rotations, scale="none"):
    matrices = algebra.affine(algebra.to_mat3(np.array(rotations, float)), [1, 2, 3])
    return quatshade.build_palette(matrices, scale=scale)


def ring_of_joints(degrees):
    """Build a rig whose three joints are turned about z by these angles, and share vertices two by two."""
    joints = [{"name": name, "rotation": z(angle)} for name, angle in zip(("hip", "knee", "toe"), degrees, strict=True)]
    return Rig(points=[(1, 0, 0)] * 3, joints=joints, indices=RING, weights=[(0.6, 0.4)] * 3)


def test_weights_become_ratios_with_the_heaviest_first():
    prepared = quatshade.prepare_influences([(5, 2, 7, 999), (3, 4, 0, 0)], [(51, 153, 51, 0), (0, 0, 0, 0)])
    assert prepared.joints.tolist() == [[2, 5, 7, 2], [3, 3, 3, 3]]
    assert_close(prepared.weights, [(1, 1 / 3, 1 / 3, 0), (1, 0, 0, 0)])
    assert prepared.pairs.tolist() == [[2, 5], [2, 7]]


def test_alignment_succeeds_exactly_when_some_choice_of_signs_does():
    rng = np.random.default_rng(0)
    every_choice = np.array(list(product((1, -1), repeat=6)))
    outcomes = set()
    for _ in range(60):
        palette, pairs = palette_of(algebra.unit(rng.normal(size=(6, 4))), "uniform"), rng.integers(6, size=(7, 2))
        before = palette.reshape(-1, 3, 4)[:6]
        dots = algebra.dot(before[pairs[:, 0], 0], before[pairs[:, 1], 0])
        possible = np.any(np.all(every_choice[:, pairs].prod(axis=2) * dots >= 0, axis=1))
        outcomes.add(bool(possible))
        if possible:
            after = quatshade.align_palette(palette, pairs).reshape(-1, 3, 4)[:6]
            assert np.all(algebra.dot(after[pairs[:, 0], 0], after[pairs[:, 1], 0]) >= 0)
            signs = np.sign(algebra.dot(after[:, 0], before[:, 0]))
            assert np.array_equal(after[:, :2], signs[:, None, None] * before[:, :2])
            assert np.array_equal(after[:, 2], before[:, 2])
        else:
            with pytest.raises(quatshade.AlignmentError) as raised:
                quatshade.align_palette(palette, pairs)
            ring = raised.value.joints
            steps = list(zip(ring, np.roll(ring, 1), strict=True))
            assert {frozenset(step) for step in steps} <= {frozenset(pair) for pair in pairs}
            assert np.prod([before[a, 0] @ before[b, 0] for a, b in steps]) < 0
    assert outcomes == {True, False}


@pytest.mark.parametrize("scale", [(1, 1, 1), (1.5, 1.5, 1.5), (1, 2, 3), (-1, 1, 1)])
def test_it_equals_the_ordinary_shader_for_every_form_of_scale(tmp_path, scale):
    model = arm(scale, turn=z(170), bend=-130).save(tmp_path / "arm.glb")
    ordinary, prepared = (quatshade.skin(model, time=1, tangents=True, prepared=flag) for flag in (False, True))
    assert (prepared.passed, prepared.prepared) == (True, True)
    assert_close(prepared.positions, ordinary.positions, prepared.bound)


def test_the_shader_is_wrong_without_the_alignment(tmp_path, monkeypatch):
    model = ring_of_joints((-100, -60, -80)).save(tmp_path / "ring.glb")
    assert quatshade.skin(model, prepared=True).passed
    monkeypatch.setattr(preparing, "align_palette", lambda palette, *_: palette)
    assert not quatshade.skin(model, prepared=True).passed


def test_a_pose_that_cannot_be_aligned_fails_and_names_its_joints(cli, tmp_path):
    model = ring_of_joints((0, 120, 240)).save(tmp_path / "ring.glb")
    ran = cli("skin", model, "--prepared", "--positions", "out.npy")
    ran.assert_refused("at 0 s", "hip [1]", "knee [2]", "toe [3]", "without --prepared", status=1)
    assert not (tmp_path / "out.npy").exists()
    assert cli("skin", model).status == 0


@pytest.mark.parametrize("degrees", [(0, 90, 180), (0, -90, 180), (0, 90, -180), (0, -90, -180)])
def test_joints_half_a_turn_apart_give_way(tmp_path, degrees):
    assert quatshade.skin(ring_of_joints(degrees).save(tmp_path / "ring.glb"), prepared=True).passed


def test_half_turns_may_each_go_their_own_way_round(tmp_path, monkeypatch):
    """Zeros in the palette may have either sign, and the shader takes a dot product of -0.0 as negative."""
    joints = [{}, {"rotation": (1, 0, 0, 0)}, {"rotation": (0, 1, 0, 0)}]
    rig = Rig(points=[(1, 2, 3)], joints=joints, indices=[(0, 1, 2)], weights=[(0.5, 0.3, 0.2)])
    model = rig.save(tmp_path / "rig.glb")
    with_plain_zeros = quatshade.skin(model)

    texels = np.zeros((1, 512, 4), "f4")
    texels[0, [0, 2, 4]] = [(-0.0, -0.0, -0.0, 1), (1, 0, 0, -0.0), (0, 1, 0, 0)]
    monkeypatch.setattr("quatshade.skinning.palette.texture", lambda *_: texels)
    with_negative_zeros = quatshade.skin(model)
    assert (with_plain_zeros.passed, with_negative_zeros.passed) == (True, True)


@pytest.mark.slow
def test_a_users_prepared_shader_gets_prepared_inputs(cli, tmp_path):
    model = ring_of_joints((-100, -60, -80)).save(tmp_path / "ring.glb")
    (tmp_path / "my.vert").write_text(quatshade.skin_shader(prepared=True))
    report = cli("skin", model, "--shader", "my.vert", "--json").json
    assert (report["passed"], report["prepared"], report["cost"]) == (True, True, report["our_cost"])


def test_options_that_do_not_go_with_it(cli):
    cli("skin", "--prepared", "--method", "lbs").assert_refused("--method dqs")


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (quatshade.prepare_influences, ([0, 1], [0.5, 0.5]), "shape"),
        (quatshade.prepare_influences, ([(0, 1)], [(1, -0.5)]), "0 or more"),
        (quatshade.prepare_influences, ([(0, 1)], [(1, np.nan)]), "finite"),
        (quatshade.prepare_influences, ([(0, 1.5)], [(1, 1)]), "whole numbers"),
        (quatshade.align_palette, (np.zeros((2, 4)), RING), "build_palette"),
        (quatshade.align_palette, (palette_of([z(0)] * 3), [0, 1]), "shape"),
        (quatshade.align_palette, (palette_of([z(0)] * 3), [(0, -1)]), "whole numbers"),
        (quatshade.align_palette, (palette_of([z(0)] * 2), RING), "lacks"),
    ],
)
def test_the_hosts_steps_refuse_bad_arrays(function, arguments, message):
    with pytest.raises(quatshade.InputError, match=message):
        function(*arguments)
