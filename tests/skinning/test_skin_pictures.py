"""The pictures and clips that `skin` draws."""

import io

import numpy as np
import pytest
from PIL import Image
from support.rigs import Rig

import quatshade
from quatshade import skinning
from quatshade.skinning.pictures.images import BACKGROUND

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
    rig.json["meshes"].append(
        {"primitives": [{"attributes": {"POSITION": 0, "TEXCOORD_0": rig.add([(0, 0)] * 3)}, "material": 0}]}
    )
    rig.json["nodes"].append({"mesh": 1, "translation": [2, 0, 0]})
    assert quatshade.skin(rig.save(tmp_path / "rig.glb"), output=tmp_path / "a.png").vertices == 3
    left, right = (np.sum(h[..., 1] - h[..., 0] > 100) for h in np.split(pixels(tmp_path / "a.png"), 2, axis=1))
    assert (left, right > 1000) == (0, True)
    rig.json["bufferViews"][-2]["extensions"] = 7
    with pytest.warns(UserWarning, match="wrong type"):
        assert quatshade.skin(rig.save(tmp_path / "rig.glb"), output=tmp_path / "b.png")
    rig.json["images"] = [{"uri": "../outside.png"}]
    with pytest.warns(UserWarning, match="outside the model's folder"):
        assert quatshade.skin(rig.save(tmp_path / "rig.glb"), output=tmp_path / "b.png")


def textured(colours, format="PNG", mode="RGBA", **material):
    """A square whose left and right halves show the two texels."""
    rig, data = Rig([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]), io.BytesIO()
    Image.fromarray(np.uint8([colours]).repeat(32, axis=1)).convert(mode).save(data, format, lossless=True)
    rig.attributes["TEXCOORD_0"] = rig.add([(0, 0), (1, 0), (1, 1), (0, 1)])
    rig.primitive.update(indices=rig.add([0, 1, 2, 0, 2, 3], "uint8"), material=0)
    rig.json["images"], rig.json["textures"] = [{"bufferView": rig.view(data.getvalue())}], [{"source": 0}]
    rig.json["materials"] = [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}, **material}]
    return rig


@pytest.fixture
def drawn(tmp_path):
    def draw(rig):
        quatshade.skin(rig.save(tmp_path / "rig.glb"), output=tmp_path / "a.png")
        return pixels(tmp_path / "a.png")

    return draw


def halves(image):
    return [image[len(image) // 2, int(image.shape[1] * share)] for share in (0.3, 0.7)]


def is_red(colour):
    return colour[0] > colour[1] + 80


RED, CLEAR = (255, 0, 0, 255), (0, 0, 0, 0)


def test_alpha(drawn):
    assert halves(drawn(textured([RED, CLEAR])))[1].max() < 80
    solid, clear = halves(drawn(textured([RED, CLEAR], alphaMode="MASK")))
    assert (is_red(solid), tuple(clear)) == (True, BACKGROUND)
    solid, faint = halves(drawn(textured([RED, (255, 0, 0, 128)], alphaMode="BLEND")))
    assert faint[1] == pytest.approx((solid[1] + BACKGROUND[1]) / 2, abs=8)


@pytest.mark.filterwarnings("error")
def test_other_kinds_of_texture_and_colour(drawn):
    assert is_red(halves(drawn(textured([RED, CLEAR], mode="P")))[0])
    webp = textured([RED, RED], "WEBP")
    webp.json["textures"] = [{"extensions": {"EXT_texture_webp": {"source": 0}}}]
    assert is_red(halves(drawn(webp))[0])
    older = {"KHR_materials_pbrSpecularGlossiness": {"diffuseFactor": [1, 0, 0, 1]}}
    assert is_red(halves(drawn(textured([CLEAR, CLEAR], extensions=older)))[0])


def test_a_texture_that_cannot_be_shown_is_named(drawn):
    rig = textured([RED, RED])
    del rig.attributes["TEXCOORD_0"]
    with pytest.warns(UserWarning, match="TEXCOORD_0"):
        drawn(rig)
    rig.json["textures"] = [{"extensions": {"KHR_texture_basisu": {"source": 0}}}]
    with pytest.warns(UserWarning, match="KHR_texture_basisu"):
        drawn(rig)


@pytest.mark.parametrize(
    ("node", "two_sided", "old_vrm", "seen"),
    [
        ({"rotation": [0, 1, 0, 0]}, False, False, False),
        ({"rotation": [0, 1, 0, 0]}, True, False, True),
        ({"rotation": [0, 1, 0, 0]}, False, True, True),
        ({"scale": [-1, 1, 1]}, False, False, True),
    ],
)
def test_the_back_of_a_one_sided_face_is_not_drawn(drawn, node, two_sided, old_vrm, seen):
    rig = textured([RED, RED], doubleSided=two_sided)
    rig.json["nodes"][1], rig.json["extensions"] = node, {"VRM": {}} if old_vrm else {}
    assert covered(drawn(rig)).any() == seen


def test_a_mesh_without_normals_is_lit_face_by_face(drawn):
    rig = Rig([(0, 0, 0), (1, 0, 0.5), (1, 1, 0.5), (2, 0, 0)])
    rig.primitive["indices"] = rig.add([0, 1, 2, 1, 3, 2], "uint8")
    image = drawn(rig)
    _, counts = np.unique(image[covered(image)], axis=0, return_counts=True)
    assert np.sort(counts)[-2:].sum() > 0.95 * counts.sum()


def test_pictures_show_the_default_scene_and_positions_every_mesh(drawn, tmp_path):
    alone, rig = drawn(Rig(TRIANGLE)), Rig(TRIANGLE)
    rig.json["nodes"] += [{"mesh": 0, "skin": 1}, {"translation": [5, 0, 0]}]
    rig.json["skins"].append({"joints": [3]})
    rig.json["scenes"] = [{"nodes": [0, 1]}, {"nodes": [2, 3]}]
    assert np.array_equal(drawn(rig), alone)
    assert quatshade.skin(tmp_path / "rig.glb").vertices == 6


@pytest.mark.parametrize(("view", "width_over_height"), [("0,0", 1 / 2), ("90,0", 3 / 2), ("0,90", 1 / 3)])
def test_view_sets_the_camera(cli, tmp_path, view, width_over_height):
    rig = Rig([(0, 0, 0), (1, 0, 0), (0, 2, 0), (0, 0, 3)])
    rig.primitive["indices"] = rig.add([0, 2, 1, 0, 1, 3, 0, 3, 2, 1, 2, 3], "uint8")
    report = cli("skin", rig.save(tmp_path / "rig.glb"), "--view", view, "-o", "a.png", "--json").json
    rows, columns = np.nonzero(covered(pixels(tmp_path / "a.png")))
    assert np.ptp(columns) / np.ptp(rows) == pytest.approx(width_over_height, rel=0.02)
    assert report["view"] == [float(angle) for angle in view.split(",")]
