"""Skinning in float64 NumPy, from the definitions, and a device's distance from it."""

from dataclasses import dataclass

import numpy as np

from quatshade.catalog import algebra, dual
from quatshade.catalog.model import FULL, Array
from quatshade.codegen.skin import Form
from quatshade.skinning import palette
from quatshade.skinning.model import Mesh

_CHUNK = 1 << 17
"""Influences handled at a time."""


def _apply(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)


def _cofactors(m: Array) -> Array:
    """The inverse transpose times the size of the determinant, which exists for every matrix."""
    cofactors = np.cross(m[:, [1, 2, 0]], m[:, [2, 0, 1]])
    return np.where(algebra.dot(cofactors[:, 0], m[:, 0])[:, None, None] < 0, -cofactors, cofactors)


def skin(vertices: Array, joints: Array, weights: Array, matrices: Array, form: Form, tie: float = 0.0) -> Array:
    """Skinned (n, 6) vertices. `tie` moves the point at which a bone changes sides."""
    motions, linear = palette.split(matrices) if form.method == "dqs" else (None, matrices[:, :3])
    result = np.empty((len(vertices), 6))
    step = max(_CHUNK // joints.shape[1], 1)
    for start in range(0, len(vertices), step):
        rows = slice(start, start + step)
        share = weights[rows].astype(np.float64)
        blend = np.einsum("nk,nkij->nij", share, linear[joints[rows]])
        scale = blend[:, :, :3]
        position = _apply(scale, vertices[rows, :3])
        normal = _apply(_cofactors(scale) if form.scale == "general" else scale, vertices[rows, 3:])
        if motions is None:
            position += blend[:, :, 3]
        else:
            motion = dual.weighted_sum(motions[joints[rows]], share, tie)
            position, normal = dual.transform_point(motion, position), algebra.rotate(motion[:, 0], normal)
        result[rows, :3], result[rows, 3:] = position, normal
    return result


@dataclass(frozen=True)
class Distance:
    position: float
    """The largest distance of a vertex from the reference's, in the model's units."""
    position_bound: float
    normal: float
    """The same for normals, relative to the length that the joints' scale gives them."""
    normal_bound: float
    diagonal: float
    """Of the posed bounding box."""

    @property
    def share_of_bound(self) -> float:
        position = self.position / self.position_bound if self.position else 0.0
        return max(position, self.normal / self.normal_bound)


def distance(got: Array, vertices: Array, mesh: Mesh, matrices: Array, form: Form) -> Distance:
    expected = skin(vertices, mesh.joints, mesh.weights, matrices, form)
    stretch = max(float(np.linalg.norm(matrices[:, :3, :3], 2, axis=(1, 2)).max()), 1e-15)
    reach = stretch * algebra.length(vertices[:, :3]).max() + algebra.length(matrices[:, :3, 3]).max()
    normal_size = stretch ** (1 + (form.scale == "general")) * max(algebra.length(vertices[:, 3:]).max(), 1)
    # One rounding for each influence and morph target, 2 for the palette and dq_transform_point's 10;
    # twice over, for the blend's length. Then the scale that a cheaper form may leave out.
    terms = mesh.influences + max((len(morph.deltas) for morph in mesh.morphs), default=0)
    dropped = form.method == "dqs" and form.scale != "general"
    relative = 2 * (terms + 12) * FULL.eps + dropped * 3 * palette.SCALE_TOLERANCE
    sizes = np.array([max(reach, 1e-30), normal_size])

    def errors(rows: Array | slice, answers: Array) -> Array:
        with np.errstate(all="ignore"):
            apart = algebra.length((got[rows] - answers).reshape(-1, 2, 3))
        return np.where(np.isnan(apart), np.inf, apart)

    apart = errors(slice(None), expected)
    if form.method == "dqs":
        # Between bones half a turn apart, rounding picks the side, and either is right.
        for tie in (-4 * FULL.eps, 4 * FULL.eps):
            rows = np.flatnonzero((apart > relative * sizes).any(axis=1))
            other = skin(vertices[rows], mesh.joints[rows], mesh.weights[rows], matrices, form, tie)
            apart[rows] = np.minimum(apart[rows], errors(rows, other))
    return Distance(
        position=float(apart[:, 0].max()),
        position_bound=float(relative * sizes[0]),
        normal=float(apart[:, 1].max() / normal_size),
        normal_bound=relative,
        diagonal=float(np.linalg.norm(np.ptp(expected[:, :3], axis=0))),
    )
