"""Scale under dual quaternions: laws that need no reference, and Blender's answers."""

import numpy as np
import pytest
from support.helpers import ROOT, S, assert_close, random_quats, z
from support.rigs import Rig, arm

import quatshade
from quatshade import skinning
from quatshade.catalog.maths import algebra

SCALES = [(1, 1, 1), (1.5, 1.5, 1.5), (1.4, 0.6, 0.8), (0, 0, 0), (1, 0, 0), (1 + 1.3e-4, 1, 1)]
BLENDER_RIGS = ROOT / "tests/data/rigs"
BLENDER_TOLERANCES = {
    "scaled_forearm": 1e-5,
    "scaled_forearm_at_origin": 1e-5,
    "squash_forearm": 1e-5,
    "hidden_forearm": 1e-5,
    "wide_root": 0.005,  # Blender applies an object's non-uniform scale after skinning
}


@pytest.fixture
def posed(tmp_path):
    def run(rig, **options):
        result = quatshade.skin(rig.save(tmp_path / "rig.glb"), **{"time": 1, **options})
        assert result.passed
        return result

    return run


@pytest.mark.parametrize("scale", SCALES)
def test_moving_and_turning_the_whole_rig_only_moves_and_turns_the_positions(posed, scale):
    turn, place = random_quats(1)[0], np.array([3, -7, 5])
    home, away = (posed(rig, tangents=True) for rig in (arm(scale), arm(scale, place, turn)))
    assert_close(away.positions, algebra.rotate(turn, home.positions) + place, 1e-5)


@pytest.mark.parametrize("scale", [scale for scale in SCALES if 0 not in scale])
def test_turning_the_whole_rig_only_turns_normals_and_tangents_that_no_zero_scale_has_erased(posed, scale):
    turn, place = random_quats(1)[0], np.array([3, -7, 5])
    home, away = (posed(rig, tangents=True) for rig in (arm(scale), arm(scale, place, turn)))
    assert_close(away.normals, algebra.rotate(turn, home.normals), 1e-5)
    assert_close(away.tangents[:, :3], algebra.rotate(turn, home.tangents[:, :3]), 1e-5)


@pytest.mark.parametrize("scale", [*SCALES, (-1, 1, 1)])
def test_a_joints_own_centre_stays_put(posed, scale):
    centre, rig = np.array([3, -7, 5]), arm(scale, (3, -7, 5))
    rig.attributes["POSITION"] = rig.add([centre] * 104)
    assert_close(posed(rig).positions, [centre] * 104, 5e-6)


def test_a_worked_blend(posed):
    """Halfway between the identity and z90 at twice the size, (1, 0, 0) is (p + p' z90) / (1 + z90)."""
    rig = Rig([(1, 0, 0)], [{}, {"rotation": z(90), "scale": (2, 2, 2)}], [(0, 1)], [(0.5, 0.5)])
    tilt = 0.5 * np.tan(np.pi / 8)
    assert_close(posed(rig).positions, [(S * (1.5 - tilt), S * (1.5 + tilt), 0)])


@pytest.mark.parametrize(
    ("scale", "form", "degrees"),
    [((1.5,) * 3, "uniform", 0.25), ((1.5,) * 3, "general", 0.01), ((1.4, 0.6, 0.8), "general", 0.01)],
)
def test_normals_and_tangents_suit_the_surface(posed, scale, form, degrees):
    rng = np.random.default_rng(0)
    point, first, second = rng.normal(size=(3, 50, 3))
    rig = Rig(
        np.concatenate([point, point + first, point + second]),
        [{}, {"rotation": z(90), "scale": scale, "translation": (1, 2, 3)}],
        [(0, 1)] * 150,
        np.tile(rng.dirichlet([1, 1], 50), (3, 1)),
    )
    rig.attributes["NORMAL"] = rig.add(np.tile(algebra.unit(np.cross(first, second)), (3, 1)))
    rig.attributes["TANGENT"] = rig.add(np.tile(algebra.join(algebra.unit(first), 1), (3, 1)))
    result = posed(rig, scale=form, tangents=True)
    corner, along, across = np.split(result.positions.astype(float), 3)
    assert_close(result.normals[:50], algebra.unit(np.cross(along - corner, across - corner)), np.radians(degrees))
    assert_close(result.tangents[:50, :3], algebra.unit(along - corner), 1e-5)


@pytest.mark.parametrize("method", ["lbs", "dqs"])
@pytest.mark.parametrize(("scale", "hand"), [((2, 2, 2), 1), ((-1, 1, 1), -1), ((-2, 1, 3), -1), ((-2, -1, 3), 1)])
def test_the_bitangent_follows_the_surface_in_a_mirror(posed, method, scale, hand):
    rig = Rig(joints=[{"scale": scale, "rotation": z(90)}])
    rig.attributes["NORMAL"], rig.attributes["TANGENT"] = rig.add([(0, 0, 1)]), rig.add([(1, 0, 0, -1)])
    result = posed(rig, method=method, tangents=True)
    bitangent = result.tangents[0, 3] * np.cross(result.normals[0], result.tangents[0, :3])
    assert result.tangents[0, 3] == -hand
    assert_close(bitangent, algebra.rotate(z(90), np.array([0, -np.sign(scale[1]), 0])))


@pytest.mark.parametrize("method", ["lbs", "dqs"])
def test_an_even_blend_of_a_mirrored_joint_and_a_plain_one_may_face_either_way(posed, method):
    turns = random_quats(20)
    joints = [{"rotation": turn, "scale": (x, 1, 1)} for turn in turns for x in (1, -1)]
    rig = Rig(np.ones((20, 3)), joints, np.arange(40).reshape(20, 2), np.full((20, 2), 0.5))
    rig.attributes["NORMAL"] = rig.add([(1, 0, 0)] * 20)
    normals = posed(rig, method=method).normals
    assert_close(np.abs(algebra.dot(normals, algebra.rotate(turns, np.array([1, 0, 0])))), 1, 1e-5)


def test_tangents_morph_and_are_made_up_where_there_are_none(posed):
    rig = Rig()
    assert "no tangents" in posed(rig, tangents=True).notes[0]
    rig.attributes["TANGENT"], rig.json["meshes"][0]["weights"] = rig.add([(1, 0, 0, 1)]), [0.5]
    rig.primitive["targets"] = [{"TANGENT": rig.add([(0, 2, 0)])}]
    assert_close(posed(rig, tangents=True).tangents, [(S, S, 0, 1)])
    assert "tangent" not in quatshade.skin_shader()


def test_rounding_is_not_charged_for_and_its_cost_is_reported(posed, cli, tmp_path):
    rig = arm((1 + 1.3e-4, 1, 1), (0, 50, 0))
    rigid, kept = posed(rig), posed(rig, scale="general")
    assert (rigid.scale, kept.rounding, posed(arm((1 + 3e-4, 1, 1))).scale) == ("none", 0, "general")
    assert rigid.rounding == pytest.approx(0.3 * 1.3e-4, rel=0.01)
    assert (
        "moves a vertex by up to 3.9e-5"
        in cli("skin", arm((1 + 1.3e-4, 1, 1)).save(tmp_path / "a.glb"), "--time", 1).out
    )
    assert quatshade.build_palette([np.diag([1 + 1.9e-4, 1, 1, 1])])[0, 0].tolist() == [0, 0, 0, 1]


def test_a_palette_takes_the_rotation_of_a_hidden_joint_from_the_caller():
    hidden = [np.diag([0, 0, 0, 1])]
    assert_close(quatshade.build_palette(hidden, "dqs", "uniform", rotations=[z(90)])[0, :3], [z(90), [0] * 4, [0] * 4])
    with pytest.raises(quatshade.InputError, match=r"rotations .* \(1, 4\)"):
        quatshade.build_palette(hidden, "dqs", "uniform", rotations=z(90))


def test_scale_in_one_clip_of_many_picks_the_form_without_reading_the_others(tmp_path, monkeypatch):
    rig = Rig()
    for clip in range(30):
        rig.animate(1, "rotation", [0, 1], [z(0), z(clip)]).animate(
            1, "scale", [0, 1], [(1, 1, 1), (1, 1 + (clip == 17), 1)]
        )
    poses, pose = [], skinning.posing.pose_at
    monkeypatch.setattr(skinning.posing, "pose_at", lambda *args: poses.append(args) or pose(*args))
    assert (quatshade.skin(rig.save(tmp_path / "rig.glb")).scale, len(poses) <= 4) == ("general", True)


def test_the_shaders_keep_to_their_budgets():
    rigid, uniform, *_ = quatshade.cost("skin", gpu="rdna2").skinning
    assert (rigid.instructions <= 91, uniform.instructions <= 130) == (True, True)


def test_the_prepared_shader_costs_about_what_linear_blending_does_on_every_vendor():
    rigid = {
        (cost.method, cost.prepared): cost.gpus for cost in quatshade.cost("skin").skinning if cost.scale == "none"
    }
    for gpu, linear in rigid["lbs", False].items():
        assert rigid["dqs", True][gpu].instructions <= linear.instructions + 3, gpu


@pytest.mark.parametrize(("name", "tolerance"), BLENDER_TOLERANCES.items())
def test_blenders_answers(name, tolerance):
    with np.load(BLENDER_RIGS / "blender.npz") as answers:
        assert set(answers) == set(BLENDER_TOLERANCES)
        assert_close(quatshade.skin(BLENDER_RIGS / f"{name}.gltf", time=1).positions, answers[name], tolerance)
