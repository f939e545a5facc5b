"""Makes random inputs for the emitted skinning shaders, through the functions that their headers name."""

from typing import NamedTuple

import numpy as np

import quatshade
from quatshade.catalog.maths import algebra
from quatshade.skinning import reference
from quatshade.skinning.model import sort_influences

JOINTS = 300
"""More than one row of the palette holds."""


class Scene(NamedTuple):
    vertices: np.ndarray
    joints: np.ndarray
    weights: np.ndarray
    palette: np.ndarray
    expected: np.ndarray


def flags_for(form):
    """Return the options of `quatshade skin` that ask for this form."""
    flags = ["--method", form.method, "--scale", form.scale, "--influences", form.influences, "--stage", form.stage]
    if form.tangents:
        flags.append("--tangents")
    if form.prepared:
        flags.append("--prepared")
    return [*flags, "--joints-per-row", form.joints_per_row]


def random_scene(form, vertex_count, seed=0):
    """Return a random mesh and pose as this form of shader reads them, with the reference's answer."""
    rng = np.random.default_rng(seed)
    scales = {"none": 1, "uniform": rng.uniform(0.5, 2, (JOINTS, 1, 1)), "general": rng.uniform(0.5, 2, (JOINTS, 1, 3))}
    rotations = algebra.to_mat3(algebra.unit(rng.normal(size=(JOINTS, 4))))
    matrices = algebra.affine(rotations * scales[form.scale], rng.normal(size=(JOINTS, 3)))
    if form.tangents and form.scale != "none":
        matrices[:, :3, :3] *= -1

    shape = (vertex_count, form.influences)
    joints = rng.integers(JOINTS, size=shape)
    if form.prepared:  # no two vertices share a joint, so that even random rotations can be aligned
        joints = rng.permutation(JOINTS)[: joints.size].reshape(shape)
    joints, weights = sort_influences(joints, rng.uniform(size=shape))
    vertices = rng.normal(size=(vertex_count, 10 if form.tangents else 6)).astype("f4")
    expected = reference.skin(vertices, joints, weights, matrices, form)

    palette = quatshade.build_palette(matrices, form.method, form.scale, joints_per_row=form.joints_per_row)
    if form.prepared:
        joints, weights, pairs = quatshade.prepare_influences(joints, weights)
        palette = quatshade.align_palette(palette, pairs)
    return Scene(vertices, joints, weights, palette, expected)
