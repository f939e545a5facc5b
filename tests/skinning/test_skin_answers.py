"""Known answers for skinning and for reading glTF, on small files."""

import json
import sys

import DracoPy
import numpy as np
import pytest
from support.helpers import IDENTITY, S, assert_close, random_quats, z
from support.rigs import Rig

import quatshade
from quatshade import skinning
from quatshade.catalog.maths import algebra
from quatshade.skinning import capture
from quatshade.skinning.gl_resources import Resources


@pytest.fixture(params=["lbs", "dqs"])
def method(request):
    return request.param


@pytest.fixture
def posed(tmp_path, method):
    def run(rig, **options):
        result = quatshade.skin(rig.save(tmp_path / "rig.glb"), **{"method": method, **options})
        assert result.passed
        return result

    return run


@pytest.mark.parametrize(
    ("scale", "form"),
    [
        ((1, 1, 1), "none"),
        ((100,) * 3, "uniform"),
        ((-2,) * 3, "uniform"),
        ((-1, 1, 1), "uniform"),
        ((2, 1, 1), "general"),
        ((0, 1, 1), "general"),
        ((0, 0, 0), "uniform"),
    ],
)
def test_scale_is_kept_and_picks_the_form(posed, scale, form):
    result = posed(Rig([(1, 1, 0)], [{"scale": scale}]))
    assert result.scale == form
    assert_close(result.positions, [(scale[0], scale[1], 0)], 1e-6 * max(*scale, 2))


@pytest.mark.parametrize("scale", [(2, 1, 0.5), (-2, 1, 0.5), (-3, -3, -3)])
def test_normals_follow_the_inverse_transpose(posed, scale):
    q, rig = random_quats(1)[0], Rig()
    rig.json["nodes"][1] = {"scale": list(scale), "rotation": q.tolist()}
    rig.attributes["NORMAL"] = rig.add([(0.6, 0, 0.8)])
    expected = np.linalg.inv(algebra.to_mat3(q) * scale).T @ (0.6, 0, 0.8)
    assert_close(posed(rig).normals[0], algebra.unit(expected))


def test_a_mirrored_joint_beside_a_plain_one_does_not_twist_the_mesh(posed):
    rig = Rig([(1, 2, 3)], [{}, {"scale": (-1, 1, 1)}], [(0, 1)], [(0.75, 0.25)])
    assert_close(posed(rig).positions, [(0.5, 2, 3)])


def test_scale_that_appears_only_in_an_animation_picks_the_form(tmp_path):
    path = (
        Rig()
        .animate(1, "scale", [0, 0.01, 0.02, 9], [(1, 1, 1), (1, 2, 1), (1, 1, 1), (1, 1, 1)])
        .save(tmp_path / "r.glb")
    )
    assert "--scale general" in quatshade.skin_shader(path)
    with pytest.raises(quatshade.InputError, match="general scale"):
        quatshade.skin(path, scale="none")


def test_the_two_methods_at_a_twist(posed, method):
    rig = Rig([(1, 0, 0)], [{}, {"rotation": -z(90)}], [(0, 1)], [(0.5, 0.5)])
    assert_close(posed(rig).positions, [(S, S, 0) if method == "dqs" else (0.5, 0.5, 0)])


def test_signs_are_not_fixed_against_a_bone_of_weight_zero(posed):
    rig = Rig([(1, 0, 0)], [{}, {"rotation": z(170)}, {"rotation": z(190)}], [(0, 1, 2, 0)], [(0, 0.5, 0.5, 0)])
    assert_close(posed(rig, method="dqs").positions, [(-1, 0, 0)])


def test_bones_half_a_turn_apart_pass_whichever_side_rounding_picks(posed):
    q = random_quats(64)
    turned = algebra.multiply(q, np.array([0, 0, 1.0, 0]))
    joints = [{"rotation": each} for pair in zip(q, turned, strict=True) for each in pair]
    result = posed(Rig([(1, 0, 0)] * 64, joints, np.arange(128).reshape(64, 2), [(0.5, 0.5)] * 64), method="dqs")
    assert_close(np.linalg.norm(result.positions, axis=1), 1)


def test_weights_are_renormalised(posed):
    rig = Rig([(0, 0, 0)] * 2, [{"translation": (3000, 0, 0)}] * 2, [(0, 1)] * 2, [(0.49, 0.49), (0, 0)])
    assert_close(posed(rig).positions[:, 0], 3000, 1e-3)


@pytest.mark.parametrize("count", [8, 28, 30, 64])
def test_every_set_of_influences_counts(posed, count):
    joints = [{"translation": (8 * (i >= count // 2), 0, 0)} for i in range(count)]
    result = posed(Rig([(0, 0, 0), (0, 1, 0)], joints, [range(count)] * 2, [[1 / count] * count] * 2))
    assert result.influences == count
    assert_close(result.positions, [(4, 0, 0), (4, 1, 0)], 1e-5)


def test_fewer_influences_keep_the_heaviest(posed):
    joints = [{"translation": (x, 0, 0)} for x in (100, 4, 8)]
    rig = Rig([(0, 0, 0)], joints, [(0, 1, 2)], [(0.2, 0.4, 0.4)])
    assert_close(posed(rig, influences=2).positions, [(6, 0, 0)])
    assert_close(posed(rig, influences=7).positions, [(24.8, 0, 0)], 1e-5)


def test_thousands_of_joints(posed):
    count = 3000
    rig = Rig([(0, 0, 0)] * count, [{"translation": (i, 0, 0)} for i in range(count)], np.arange(count)[:, None])
    assert_close(posed(rig).positions[:, 0], np.arange(count), 1e-3)


def test_byte_weights_are_normalised(tmp_path):
    rig = Rig(joints=[{}, {}], indices=[(0, 1)], weights=[(1, 1)])
    rig.attributes["WEIGHTS_0"] = rig.add([(128, 127, 0, 0)], "uint8", normalized=True)
    assert_close(skinning.load(rig.save(tmp_path / "r.glb")).skinned.weights, [(0.50196, 0.49804)], 1e-5)


def test_quantised_and_strided_positions(posed):
    rig = Rig([(0, 0, 0)] * 2)
    view = rig.view(np.int16([[9, 32767, 0, -32768], [9, 0, -32767, 0]]).tobytes(), byteStride=8)
    rig.attributes["POSITION"] = rig.accessor("int16", 3, 2, bufferView=view, byteOffset=2, normalized=True)
    assert_close(posed(rig).positions, [(1, 0, -1), (0, -1, 0)])


def test_a_sparse_accessor_without_a_buffer_view(posed):
    rig = Rig([(9, 9, 9)] * 3)
    indices = {"bufferView": rig.view(b"\x01"), "componentType": 5121}
    sparse = {"count": 1, "indices": indices, "values": {"bufferView": rig.view(np.float32([5, 0, 0]).tobytes())}}
    rig.attributes["POSITION"] = rig.accessor("float32", 3, 3, sparse=sparse)
    assert_close(posed(rig).positions[:, 0], [0, 5, 0])


def test_no_inverse_bind_matrices_and_the_mesh_nodes_own_transform(posed):
    rig = Rig(joints=[{"translation": (0, 2, 0)}])
    rig.json["nodes"][0].update(translation=[50, 0, 0], scale=[3, 3, 3])
    assert_close(posed(rig).positions, [(1, 2, 0)])


def test_several_skins_come_in_node_order(posed):
    rig = Rig(joints=[{"translation": (0, 2, 0)}, {"translation": (0, 0, 3)}])
    bind = rig.add([algebra.affine(np.eye(3), [-1, 0, 0]).T])
    rig.json["skins"] = [{"joints": [1]}, {"joints": [2], "inverseBindMatrices": bind}]
    rig.json["nodes"] += [{"mesh": 0}, {"mesh": 0, "skin": 1}]
    assert_close(posed(rig).positions, [(1, 2, 0), (0, 0, 3)])


@pytest.mark.parametrize(
    ("interpolation", "values", "time", "expected"),
    [
        ("CUBICSPLINE", [[0] * 4, IDENTITY, [0] * 4, [0] * 4, z(180), [0] * 4], 1, (0, 1, 0)),
        ("LINEAR", [IDENTITY, -z(120)], 0.5, (0.75**0.5, 0.5, 0)),
        ("STEP", [IDENTITY, z(90)], 1.99, (1, 0, 0)),
        ("STEP", [IDENTITY, z(90)], 2, (0, 1, 0)),
        ("LINEAR", [IDENTITY, z(90)], 99, (0, 1, 0)),
        ("LINEAR", [IDENTITY, z(90)], -1, (1, 0, 0)),
    ],
)
def test_rotation_keys(posed, interpolation, values, time, expected):
    assert_close(posed(Rig().animate(1, "rotation", [0, 2], values, interpolation), time=time).positions, [expected])


def test_cubic_tangents_are_per_second(posed):
    values = np.outer([0, 0, 1, -1, 0, 0], [0, 1, 0])  # leaves at +1 a second, arrives at -1
    assert_close(posed(Rig().animate(1, "translation", [0, 2], values, "CUBICSPLINE"), time=1).positions, [(1, 0.5, 0)])


def morphing():
    rig = Rig([(1, 0, 0), (0, 1, 0), (0, 0, 0)], [{"rotation": z(90)}])
    rig.primitive["targets"] = [{"POSITION": rig.add([delta] * 3)} for delta in ((2, 0, 0), (0, 0, 4))]
    rig.json["meshes"][0]["weights"] = [0.5, 0]
    return rig


def test_morph_targets_come_before_skinning(posed):
    assert_close(posed(morphing()).positions[0], (0, 2, 0))
    assert_close(posed(morphing().animate(0, "weights", [0, 1], [0, 0, 1, 1]), time=0.5).positions[0], (0, 2, 2))


def test_a_clip_uploads_its_mesh_once(posed, tmp_path, monkeypatch):
    uploads, upload = [], Resources.buffer
    monkeypatch.setattr(Resources, "buffer", lambda self, data: uploads.append(1) or upload(self, data))
    rig = morphing().animate(0, "weights", [0, 0.4], [0, 0, 1, 1])
    posed(rig, output=tmp_path / "still.png")
    for_a_still = len(uploads)
    assert posed(rig, output=tmp_path / "clip.gif").poses == 11
    assert len(uploads) == 2 * for_a_still


def test_animations_by_index_and_name(cli, tmp_path):
    rig = Rig()
    for name, y in (("Walk", 1), ("Run", 2)):
        rig.animate(1, "translation", [0, 1.5], [(0, y, 0)] * 2, name=name)
    path = rig.save(tmp_path / "r.gltf")
    assert cli("skin", path, "--list", "--json").json["animations"][1] == {"index": 1, "name": "Run", "duration": 1.5}
    for flags, y in (([], 1), (["--animation", "Run"], 2), (["--animation", "1"], 2)):
        assert cli("skin", path, *flags, "--positions", "out.npy").status == 0
        assert_close(np.load(tmp_path / "out.npy"), [(1, y, 0)])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_external_buffer_with_an_encoded_name(tmp_path, encoding):
    rig = Rig()
    path = rig.save(tmp_path / "r.gltf", uri="my%20data/b%C3%A4r.bin")
    (tmp_path / "my data").mkdir()
    (tmp_path / "my data/bär.bin").write_bytes(rig.data)
    path.write_bytes(path.read_text().encode(encoding))
    assert_close(quatshade.skin(path).positions, [(1, 0, 0)])


@pytest.mark.skipif(sys.version_info < (3, 11), reason="meshopt needs Python 3.11")
def test_meshopt(posed):
    import meshopt

    points = np.float32([(1, 2, 3), (4, 5, 6)])
    rig = Rig(points)
    packed = rig.json["bufferViews"][rig.view(meshopt.encode_gltf_buffer(points, "ATTRIBUTES"))]
    extension = {**packed, "count": 2, "byteStride": 12, "mode": "ATTRIBUTES"}
    rig.json["bufferViews"][0] = {"buffer": 1, "byteLength": 24, "extensions": {"EXT_meshopt_compression": extension}}
    assert_close(posed(rig).positions, points)
    extension["count"] = 20_000_000
    with pytest.raises(quatshade.InputError, match="can hold"):
        posed(rig)


def test_draco(posed):
    points = np.float32([(0, 0, 0), (1, 0, 0), (0, 1, 0)])
    rig = Rig(points * 9, [{"translation": (0, 0, 2)}])
    view = rig.view(DracoPy.encode(points, np.uint32([(0, 1, 2)]), preserve_order=True))
    rig.primitive["extensions"] = {"KHR_draco_mesh_compression": {"bufferView": view, "attributes": {"POSITION": 0}}}
    assert_close(posed(rig).positions, points + (0, 0, 2), 1e-3)


def test_a_shader_that_is_off_gives_status_1(cli, monkeypatch):
    emit = capture.skin.vertex_shader
    for old, new in (("2.0 / dot", "2.001 / dot"), ("v_normal = ", "v_normal = -")):
        monkeypatch.setattr(capture.skin, "vertex_shader", lambda form, o=old, n=new: emit(form).replace(o, n))
        ran = cli("skin", "--json")
        assert (ran.status, json.loads(ran.out)["passed"]) == (1, False)


def pointing(rig, pointer):
    target = {"path": "pointer", "extensions": {"KHR_animation_pointer": {"pointer": pointer}}}
    rig.json["animations"][0]["channels"][0]["target"] = target
    rig.json["extensionsUsed"] = rig.json["extensionsRequired"] = ["KHR_animation_pointer"]
    return rig


def test_animation_pointers(posed):
    turning = pointing(Rig().animate(1, "rotation", [0, 1], [IDENTITY, z(90)]), "/nodes/1/rotation")
    assert_close(posed(turning, time=1).positions, [(0, 1, 0)])
    for pointer in ("/nodes/0/weights", "/meshes/0/weights"):
        rig = pointing(morphing().animate(0, "weights", [0, 1], [0, 0, 1, 1]), pointer)
        assert_close(posed(rig, time=0.5).positions[0], (0, 2, 2))


def test_what_might_change_the_pose_and_is_not_followed_is_reported(cli, tmp_path):
    rig = Rig().animate(1, "rotation", [0, 1], [IDENTITY, z(90)])
    assert not quatshade.skin(pointing(rig, "/materials/0/alphaCutoff").save(tmp_path / "a.glb")).notes
    pointing(rig, "/nodes/1/matrix").json["extensionsUsed"] = ["VRMC_node_constraint", "KHR_materials_unlit"]
    out = cli("skin", rig.save(tmp_path / "a.glb")).out
    assert ("/nodes/1/matrix" in out, "VRMC_node_constraint" in out, "unlit" in out) == (True, True, False)


def test_whole_numbers_may_be_written_with_a_point(tmp_path):
    path = morphing().animate(1, "translation", [0, 1], [(0, 0, 0), (0, 0, 2)]).save(tmp_path / "r.gltf")
    expected = quatshade.skin(path, time=1).positions
    path.write_text(json.dumps(json.loads(path.read_text(), parse_int=float)))
    assert_close(quatshade.skin(path, time=1).positions, expected, 0)
