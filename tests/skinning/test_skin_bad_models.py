import copy
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.rigs import Rig

import quatshade
from quatshade import skinning


def joint_out_of_range(rig):
    rig.attributes["JOINTS_0"] = rig.add([(7, 0, 0, 0)], "uint8")


def cycle(rig):
    rig.json["nodes"] += [{"children": [3]}, {"children": [2]}]


def cycle_below_a_root(rig):
    rig.json["nodes"] += [{"children": [3]}, {"children": [4]}, {"children": [3]}]


def zeros_without_end(rig):
    rig.attributes["POSITION"] = rig.accessor("float32", 3, 2**31)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (joint_out_of_range, ["joint index 7", "out of range"]),
        (cycle, ["cycle"]),
        (cycle_below_a_root, ["cycle"]),
        (zeros_without_end, ["limit"]),
        (lambda rig: rig.json["nodes"][1].update(children=[1]), ["cycle"]),
        (lambda rig: rig.json["nodes"].extend([{"children": [1]}] * 2), ["two parents"]),
        (lambda rig: rig.json.update(extensionsRequired=["ACME_bones"]), ["ACME_bones"]),
        (lambda rig: rig.json["nodes"][0].pop("skin"), ["no skin"]),
        (lambda rig: rig.json["asset"].update(version="1.0"), ["version"]),
        (lambda rig: rig.json["asset"].update(version="2.1", minVersion="2.1"), ["2.1"]),
        (lambda rig: rig.json["skins"][0].update(joints=[-1]), ["-1", "out of range"]),
        (lambda rig: rig.json["skins"][0].update(joints=["1"]), ["'1'", "text, not a number"]),
        (lambda rig: rig.animate("1", "scale", [0], [(1, 1, 1)]), ["'1'", "text, not a number"]),
        (lambda rig: rig.json["skins"][0].update(joints=[0.5]), ["0.5", "not a whole number"]),
        (lambda rig: rig.json["accessors"][0].update(count=9_000_000), ["can hold"]),
        (lambda rig: rig.json["bufferViews"][0].update(byteLength=10**9), ["buffer view 0"]),
        (lambda rig: rig.attributes.update(POSITION=rig.add([(np.nan, 0, 0)])), ["NaN"]),
        (lambda rig: rig.attributes.pop("WEIGHTS_0"), ["WEIGHTS_0"]),
        (lambda rig: rig.primitive.update(indices=rig.add([0, 0, 5], "uint8")), ["vertex index"]),
        (lambda rig: rig.animate(1, "scale", [1, 0], [(1, 1, 1)] * 2), ["backwards"]),
        (lambda rig: rig.animate(1, "scale", [0, 1], [(1, 1, 1)]), ["count"]),
    ],
)
def test_a_damaged_model_is_refused_before_much_is_allocated(cli, tmp_path, damage, words):
    rig = Rig()
    damage(rig)
    path = rig.save(tmp_path / "rig.glb")
    cli("skin", path).assert_refused("rig.glb", *words)
    tracemalloc.start()
    with pytest.raises(quatshade.InputError):
        skinning.load(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 5_000_000


@pytest.mark.parametrize("suffix", [".glb", ".gltf"])
def test_a_file_cut_anywhere(cli, tmp_path, suffix):
    path = Rig().save(tmp_path / f"rig{suffix}")
    whole = path.read_bytes()
    for length in (5, 11, 19, 40, len(whole) // 2, len(whole) - 1):
        path.write_bytes(whole[:length])
        cli("skin", path).assert_refused("truncated")


@pytest.mark.parametrize(
    ("name", "content", "word"),
    [
        ("a.fbx", b"Kaydara FBX Binary  \0\x1a\0", "FBX"),
        ("a.glb", b"Kaydara FBX Binary  \0\x1a\0", "FBX"),
        ("a.obj", b"v 0 0 0\n", "OBJ"),
        ("a.glb", b"", "empty"),
        ("a.gltf", b"[1]", "not glTF"),
        ("a.gltf", b'{"a":' * 100_000, "JSON"),
    ],
    ids=range(6),
)
def test_other_files(cli, tmp_path, name, content, word):
    (tmp_path / name).write_bytes(content)
    cli("skin", name).assert_refused(word)


@pytest.mark.parametrize(
    ("uri", "word"),
    [
        ("absent.bin", "missing"),
        ("short.bin", "truncated"),
        ("../data.bin", "outside"),
        ("%2E%2E%2Fdata.bin", "outside"),
        ("..\\data.bin", "outside"),
        ("{}/data.bin", "outside"),
        ("link.bin", "outside"),
        ("file://{}/data.bin", "never fetched"),
        ("http://localhost/data.bin", "never fetched"),
        ("a%00b", "unusable"),
    ],
)
def test_buffers_come_only_from_the_models_folder(cli, tmp_path, uri, word):
    rig, folder = Rig(), tmp_path / "model"
    folder.mkdir()
    (tmp_path / "data.bin").write_bytes(rig.data)
    (folder / "short.bin").write_bytes(rig.data[:-1])
    (folder / "link.bin").symlink_to(tmp_path / "data.bin")
    cli("skin", rig.save(folder / "rig.gltf", uri.format(tmp_path))).assert_refused(word)


def test_a_folder(cli, tmp_path):
    cli("skin", tmp_path).assert_refused("is a folder")


def test_a_damaged_clip_is_refused_when_it_is_used(cli, tmp_path):
    rig = Rig().animate(1, "translation", [0, 1], [(0, 0, 0)] * 2).animate(1, "translation", [1, 0], [(0, 0, 0)] * 2)
    assert cli("skin", rig.save(tmp_path / "rig.glb")).status == 0
    cli("skin", "rig.glb", "--animation", 1).assert_refused("rig.glb", "backwards")


def test_compression_without_the_extra(cli, tmp_path, monkeypatch):
    rig = Rig()
    rig.primitive["extensions"] = {"KHR_draco_mesh_compression": {"bufferView": 0, "attributes": {"POSITION": 0}}}
    path = rig.save(tmp_path / "rig.glb")
    cli("skin", path).assert_refused("damaged Draco")
    monkeypatch.setitem(sys.modules, "DracoPy", None)
    cli("skin", path).assert_refused("'compressed' extra", 'install "dracopy', status=3)


def _places(value, path=()):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield (*path, key)
        yield from _places(value[key], (*path, key))


def _elaborate():
    rig = Rig([(0, 0, 0), (1, 0, 0), (0, 1, 0)], [{"children": [2]}, {"matrix": np.eye(4).ravel()}])
    rig.primitive.update(indices=rig.add([0, 1, 2], "uint8"), material=0, targets=[{"POSITION": 0}])
    rig.json.update(materials=[{"pbrMetallicRoughness": {"baseColorFactor": [1, 0, 0, 1]}}], scenes=[{"nodes": [0, 1]}])
    return rig.animate(1, "rotation", [0, 1], [(0, 0, 0, 1)] * 2).animate(0, "weights", [0, 1], [0, 1])


ELABORATE = _elaborate()
JUNK = [None, -1, 0, 1, 2, 7, 2**40, 10**400, 1.5, float("nan"), "", "x", True, [], [[]], [None], {}, {"a": 1}]


@pytest.mark.slow
@settings(max_examples=500)
@given(place=st.sampled_from(list(_places(ELABORATE.json))), junk=st.sampled_from(JUNK))
def test_any_value_anywhere_gives_a_result_or_an_input_error(tmp_path_factory, place, junk):
    rig = copy.deepcopy(ELABORATE)
    owner = rig.json
    for key in place[:-1]:
        owner = owner[key]
    owner[place[-1]] = junk
    try:
        assert quatshade.skin(rig.save(tmp_path_factory.getbasetemp() / "junk.gltf"), time=0.5).passed
    except quatshade.InputError as error:
        assert "\n" not in str(error)
