"""The JavaScript palette, held to `build_palette` in Node."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.helpers import node

from quatshade import build_palette
from quatshade.catalog.maths import algebra
from quatshade.codegen.skin import JOINTS_PER_ROW
from quatshade.skinning.palette import scale_kind
from quatshade.support.resources import TEMPLATES

pytestmark = pytest.mark.browser

SOURCE = (TEMPLATES / "javascript/palette.js").read_text()
JOINTS = 300
BUILD = """
const intactMatrix = given.intact && (joint => given.intact.slice(16 * joint, 16 * joint + 16));
const palette = new JointPalette(given.matrices.length / 16, { ...given.options, intactMatrix });
palette.update(Float32Array.from(given.matrices));
const { width, height, scale, dropsScale } = palette;
console.log(JSON.stringify({ width, height, scale, dropsScale, texels: [...palette.texels] }));
"""


def scales(kind, rng):
    """Return a scale along three axes for each joint."""
    ones, uneven = np.ones((JOINTS, 3)), rng.uniform(0.2, 3, (JOINTS, 3))
    every_third = (np.arange(JOINTS) % 3 == 2)[:, None]
    return {
        "rigid": ones,
        "rounding": ones + rng.uniform(-1e-4, 1e-4, (JOINTS, 3)),
        "just beyond rounding": ones * (1, 1, 1.001),
        "uniform": ones * uneven[:, :1],
        "tiny": ones * 1e-5,
        "uneven": uneven,
        "very uneven": uneven * (30, 1, 0.03),
        "all mirrored": ones * (-2, 2, 2),
        "some mirrored": np.where(every_third, uneven * (-1, 1, 1), ones),
        "flattened": np.where(every_third, uneven * (1, 0, 1), ones),
        "lines": np.where(every_third, uneven * (0, 0, 1), ones),
        "points": np.where(every_third, 0, ones),
    }[kind]


def joint_matrices(factors):
    """Return matrices that scale along random axes, then turn and move. Every call turns and moves alike."""
    rng = np.random.default_rng(1)
    turns, axes = Rotation.random(2 * JOINTS, rng).as_matrix().reshape(2, JOINTS, 3, 3)
    return algebra.affine(turns * factors[:, None, :] @ axes, rng.uniform(-2, 2, (JOINTS, 3)))


def flat(matrices):
    return matrices.swapaxes(1, 2).ravel().tolist()


def built_in_node(folder, matrices, intact=None, **options):
    given = {"matrices": flat(matrices), "intact": intact, "options": {"jointsPerRow": JOINTS_PER_ROW, **options}}
    built = node(folder, SOURCE + BUILD, given)
    return built, np.array(built["texels"], float).reshape(built["height"], built["width"], 4)


def assert_same_palette(ours, expected):
    """A dual quaternion and its negative are one motion."""
    assert ours.shape == expected.shape
    ours, expected = (texels.reshape(2 * JOINTS_PER_ROW, -1, 4) for texels in (ours, expected))
    ours[algebra.dot(ours[:, 0], expected[:, 0]) < 0, :2] *= -1
    np.testing.assert_allclose(ours, expected, atol=2e-6 * np.abs(expected).max())


@pytest.mark.parametrize(
    "kind",
    [
        *("rigid", "rounding", "just beyond rounding", "uniform", "tiny", "uneven", "very uneven"),
        *("all mirrored", "some mirrored", "flattened", "lines", "points"),
    ],
)
def test_the_palette_grows_to_the_kind_of_scale_and_equals_pythons(tmp_path, kind):
    rng = np.random.default_rng(0)
    factors, centres = scales(kind, rng), rng.uniform(-2, 2, (JOINTS, 3))
    matrices, intact = joint_matrices(factors), joint_matrices(np.where(factors == 0, 1e-4, factors))
    built, texels = built_in_node(
        tmp_path, matrices, flat(intact), widestScale="general", centres=centres.ravel().tolist()
    )
    assert (built["scale"], built["dropsScale"]) == (scale_kind(matrices), False)
    rotations = algebra.from_matrix(joint_matrices(np.ones((JOINTS, 3))))
    assert_same_palette(texels, build_palette(matrices, "dqs", built["scale"], rotations, centres))


@pytest.mark.parametrize(("method", "scale"), [("lbs", "none"), ("dqs", "uniform"), ("dqs", "general")])
def test_a_palette_keeps_the_layout_that_it_is_given(tmp_path, method, scale):
    matrices = joint_matrices(np.ones((JOINTS, 3)))
    _, texels = built_in_node(tmp_path, matrices, method=method, scale=scale)
    assert_same_palette(texels, build_palette(matrices, method, scale))


def test_a_collapsed_joint_needs_no_hint(tmp_path):
    matrices = joint_matrices(scales("points", np.random.default_rng(0)))
    _, texels = built_in_node(tmp_path, matrices, scale="uniform")
    assert_same_palette(texels, build_palette(matrices, "dqs", "uniform"))


def test_a_palette_that_may_not_grow_says_that_it_drops_scale(tmp_path):
    built, texels = built_in_node(tmp_path, joint_matrices(np.full((JOINTS, 3), 2.0)))
    assert (built["scale"], built["dropsScale"]) == ("none", True)
    assert_same_palette(texels, build_palette(joint_matrices(np.ones((JOINTS, 3)))))


@pytest.mark.parametrize("kind", ["rigid", "some mirrored"])
def test_a_frame_allocates_nothing(tmp_path, kind):
    """One boxed number for each joint would come to 4,800 bytes a frame."""
    script = """
    const palette = new JointPalette(given.length / 16, { widestScale: "general" });
    const matrices = Float32Array.from(given);
    const growths = [];
    for (let round = 0; round < 30; round++) {
      const before = process.memoryUsage().heapUsed;
      for (let frame = 0; frame < 100; frame++) palette.update(matrices);
      growths.push(Math.abs(process.memoryUsage().heapUsed - before) / 100);
    }
    console.log(JSON.stringify(growths));
    """
    matrices = joint_matrices(scales(kind, np.random.default_rng(0)))
    bytes_per_frame = node(tmp_path, SOURCE + script, flat(matrices))
    assert np.median(bytes_per_frame[-9:]) < 12, bytes_per_frame
