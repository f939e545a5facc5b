import io

import numpy as np
import pytest
from PIL import Image
from rigs import Rig

import quatshade
from quatshade import skinning
from quatshade.skinning.captions import BACKGROUND

TRIANGLE = [(0, 0, 0), (1, 0, 0), (0, 1, 0)]


def pixels(path):
    with Image.open(path) as image:
        return np.asarray(image.convert("RGB")).astype(int)


def covered(image):
    return np.abs(image - BACKGROUND).max(axis=2) > 12


def test_the_limb_collapses_under_lbs_and_not_under_dqs():
    rest = skinning.load().skinned.vertices
    waist = np.abs(rest[:, 0]) < 0.03
    radius = {m: np.linalg.norm(quatshade.skin(method=m).positions[waist], axis=1).mean() for m in ("lbs", "dqs")}
    assert radius["dqs"] == pytest.approx(np.linalg.norm(rest[waist, :3], axis=1).mean(), rel=1e-5)
    assert radius["lbs"] < 0.5 * radius["dqs"]


def test_a_picture_is_framed_lit_and_antialiased(tmp_path):
    quatshade.skin(output=tmp_path / "limb.png")
    image = pixels(tmp_path / "limb.png")
    rows, columns = np.nonzero(covered(image))
    assert (rows.min() > 5, rows.max() < len(image) - 5) == (True, True)
    assert 0.8 < np.ptp(columns) / image.shape[1] < 0.95
    assert np.ptp(image[covered(image)][:, 0]) > 80
    edge = image[np.argmax(covered(image), axis=0), np.arange(image.shape[1]), 2]
    assert np.mean(edge[covered(image).any(axis=0)] > 175) > 0.2  # between the limb's blue and the background's


def test_a_comparison_colours_the_difference_in_both_halves(cli, tmp_path):
    assert cli("skin", "--compare", "-o", "both.png", "--json").json["max_difference"] > 0.3
    image = pixels(tmp_path / "both.png")
    assert covered(image[:48]).any()  # the labels
    red = [np.sum(half[..., 0] - half[..., 1] > 100) for half in np.split(image[48:-64], 2, axis=1)]
    assert red[1] > 2 * red[0] > 200


def test_a_clip_moves(tmp_path):
    rig = Rig(TRIANGLE).animate(1, "translation", [0, 0.4], [(0, 0, 0), (2, 0, 0)])
    quatshade.skin(rig.save(tmp_path / "rig.glb"), output=tmp_path / "clip.gif")
    with Image.open(tmp_path / "clip.gif") as clip:
        centres = []
        for frame in range(clip.n_frames):
            clip.seek(frame)
            centres.append(np.nonzero(covered(np.asarray(clip.convert("RGB")).astype(int)))[1].mean())
    assert len(centres) == 10
    assert np.all(np.diff(centres) > 0)


def test_unskinned_parts_and_textures_are_drawn(tmp_path):
    rig, green = Rig(TRIANGLE), io.BytesIO()
    Image.new("RGB", (2, 2), "lime").save(green, "PNG")
    rig.json["images"], rig.json["textures"] = [{"bufferView": rig.view(green.getvalue())}], [{"source": 0}]
    rig.json["materials"] = [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}]
    rig.json["meshes"].append({"primitives": [{"attributes": {"POSITION": 0}, "material": 0}]})
    rig.json["nodes"].append({"mesh": 1, "translation": [2, 0, 0]})
    assert quatshade.skin(rig.save(tmp_path / "rig.glb"), output=tmp_path / "a.png").vertices == 3
    left, right = (np.sum(h[..., 1] - h[..., 0] > 100) for h in np.split(pixels(tmp_path / "a.png"), 2, axis=1))
    assert (left, right > 1000) == (0, True)
    rig.json["bufferViews"][-1]["extensions"] = 7
    with pytest.warns(UserWarning, match="wrong type"):
        assert quatshade.skin(rig.save(tmp_path / "rig.glb"), output=tmp_path / "b.png")
    rig.json["images"] = [{"uri": "../outside.png"}]
    with pytest.warns(UserWarning, match="outside the model's folder"):
        assert quatshade.skin(rig.save(tmp_path / "rig.glb"), output=tmp_path / "b.png")
