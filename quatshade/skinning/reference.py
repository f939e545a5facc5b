"""Skins vertices in float64 NumPy, straight from the definitions, to give the answer that shaders are held to."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.model import FULL, Array
from quatshade.codegen.skin import Form
from quatshade.skinning import palette
from quatshade.skinning.model import (
    HANDEDNESS,
    NORMAL,
    POSITION,
    POSITION_AND_NORMAL,
    TANGENT,
    WIDTH_WITHOUT_TANGENTS,
)
from quatshade.skinning.posing import PosedMesh

_INFLUENCES_PER_CHUNK = 1 << 17
"""Vertices are blended in chunks of about this many influences, which keeps the temporary arrays small."""
_NEGLIGIBLE_VOLUME = 16 * FULL.eps
"""Below this relative size, float32 rounding decides the sign of a determinant."""
_TINY = 1e-300
"""Keeps a division by zero from happening when every matrix is zero."""
_FLOAT64_NOISE = 1e-12
"""Matrices that differ by less than this are the same but for float64 rounding."""


def _transform(matrices: Array, vectors: Array) -> Array:
    return np.einsum("nij,nj->ni", matrices, vectors)


def _normal_matrices(linear: Array) -> Array:
    """Return each inverse transpose times the size of its determinant. Unlike the inverse, this always exists."""
    cofactors = np.cross(linear[:, [1, 2, 0]], linear[:, [2, 0, 1]])
    determinants = algebra.dot(cofactors[:, 0], linear[:, 0])
    return np.where(determinants[:, None, None] < 0, -cofactors, cofactors)


def _chunks(joints: Array) -> Iterator[slice]:
    vertex_count, influences = joints.shape
    step = max(_INFLUENCES_PER_CHUNK // influences, 1)
    for start in range(0, vertex_count, step):
        yield slice(start, start + step)


def _linear_blends(joints: Array, weights: Array, matrices: Array) -> Iterator[tuple[slice, Array]]:
    """Yield chunks of vertices, with the 3x4 matrix that linear blend skinning gives each vertex."""
    columns = matrices[:, :3].swapaxes(1, 2)
    for rows in _chunks(joints):
        yield rows, np.einsum("nk,nkji->nij", weights[rows].astype(np.float64), columns[joints[rows]])


def _dual_quaternion_blends(
    joints: Array, weights: Array, matrices: Array, rotations: Array | None, sign_threshold: float | Array
) -> Iterator[tuple[slice, Array]]:
    """Yield chunks of vertices, with the 3x4 matrix that dual-quaternion skinning gives each vertex.

    Take each joint's rotation q, its signed weight w, and the point p where it alone would put the vertex.
    The result is the vector part of sum(w p q) / sum(w q). That is Blender's rule, and without scale it is
    the usual blend. Since it is linear in p, each column of the joint's matrix can take the place of p.
    """
    columns = matrices[:, :3].swapaxes(1, 2)
    q = palette.decompose(matrices, rotations).rotations[:, None]
    columns_times_q = algebra.multiply(algebra.join(columns, 0.0), q)
    # q comes first, because weighted_sum takes each weight's sign from the first quaternion of a joint.
    terms = np.concatenate([q, columns_times_q], axis=1)
    for rows in _chunks(joints):
        sums = dual.weighted_sum(terms[joints[rows]], weights[rows].astype(np.float64), sign_threshold)
        blended_columns = algebra.multiply(sums[:, 1:], algebra.inverse(sums[:, :1]))
        yield rows, blended_columns[..., :3].swapaxes(1, 2)


def _blends(
    joints: Array, weights: Array, matrices: Array, form: Form, rotations: Array | None, sign_threshold: float | Array
) -> Iterator[tuple[slice, Array]]:
    if form.method == "dqs":
        return _dual_quaternion_blends(joints, weights, matrices, rotations, sign_threshold)
    return _linear_blends(joints, weights, matrices)


def _handedness(linear: Array, matrices: Array) -> Array:
    """Return -1 for each blend that mirrors, 1 for each that does not, and 0 for each that leaves no volume."""
    largest_volume = max(np.abs(matrices[:, :3, :3]).max() ** 3, _TINY)
    volumes = np.linalg.det(linear) / largest_volume
    return np.where(np.abs(volumes) > _NEGLIGIBLE_VOLUME, np.sign(volumes), 0)


def skin(
    vertices: Array,
    joints: Array,
    weights: Array,
    matrices: Array,
    form: Form,
    rotations: Array | None = None,
    sign_threshold: float | Array = 0.0,
) -> Array:
    """Return the skinned vertices, with the same columns as `vertices`.

    For dual quaternions, a joint's weight is negated when the dot product of its rotation and the heaviest
    joint's is below `sign_threshold`, which is one number or one for each influence.
    """
    result = np.empty(vertices.shape)
    for rows, blend in _blends(joints, weights, matrices, form, rotations, sign_threshold):
        linear, translations = blend[:, :, :3], blend[:, :, 3]
        normal_matrices = _normal_matrices(linear) if form.scale == "general" else linear
        result[rows, POSITION] = _transform(linear, vertices[rows, POSITION]) + translations
        result[rows, NORMAL] = _transform(normal_matrices, vertices[rows, NORMAL])
        if vertices.shape[1] > WIDTH_WITHOUT_TANGENTS:
            result[rows, TANGENT] = _transform(linear, vertices[rows, TANGENT])
            result[rows, HANDEDNESS] = vertices[rows, HANDEDNESS]
            if form.scale != "none":
                result[rows, HANDEDNESS] *= _handedness(linear, matrices)
    return result


@dataclass(frozen=True)
class SkinningCase:
    """Gives the joints that one form of shader gets in one pose, and the vertices that it should produce.

    The shader's run and its comparison share a case, so each part is worked out once, when it is first used.
    """

    posed: PosedMesh
    form: Form

    @cached_property
    def matrices(self) -> Array:
        """The joint matrices, without the scale that the form drops as rounding."""
        posed = self.posed
        return palette.drop_unsupported_scale(posed.matrices, self.form, posed.rotations, posed.mesh.centres)

    @cached_property
    def expected(self) -> Array:
        """The reference's vertices."""
        return self.skin_rows(slice(None))

    @cached_property
    def diagonal(self) -> float:
        """The length of the diagonal of the bounding box of the reference's vertices."""
        return float(np.linalg.norm(np.ptp(self.expected[:, POSITION], axis=0)))

    def rows_with_half_turns(self, rows: Array, margin: float) -> Array:
        """Keep the vertices that have a joint whose dot product with the heaviest is within `margin` of zero."""
        rotations = palette.decompose(self.matrices, self.posed.rotations).rotations
        joints = self.posed.mesh.joints[rows]
        heaviest = rotations[joints[:, 0]]
        has_half_turn = np.zeros(len(rows), bool)
        for others in joints.T[1:]:
            has_half_turn |= np.abs(algebra.dot(heaviest, rotations[others])) <= margin
        return rows[has_half_turn]

    def rows_with_no_volume(self, rows: Array) -> Array:
        """Keep the vertices whose blend is flat, as an even blend of a mirrored joint and a plain one is."""
        mesh, is_flat = self.posed.mesh, np.zeros(len(rows), bool)
        blends = _blends(mesh.joints[rows], mesh.weights[rows], self.matrices, self.form, self.posed.rotations, 0.0)
        for chunk, blend in blends:
            is_flat[chunk] = _handedness(blend[:, :, :3], self.matrices) == 0
        return rows[is_flat]

    def skin_rows(self, rows: Array | slice, sign_threshold: float | Array = 0.0) -> Array:
        mesh = self.posed.mesh
        return skin(
            self.posed.vertices[rows],
            mesh.joints[rows],
            mesh.weights[rows],
            self.matrices,
            self.form,
            rotations=self.posed.rotations,
            sign_threshold=sign_threshold,
        )

    @cached_property
    def dropped_scale_distance(self) -> float:
        """The furthest that any vertex moves because the form drops some scale as rounding."""
        posed = self.posed
        if np.allclose(self.matrices, posed.matrices, rtol=_FLOAT64_NOISE, atol=_FLOAT64_NOISE):
            return 0.0
        with_all_scale = skin(
            posed.vertices[:, POSITION_AND_NORMAL],
            posed.mesh.joints,
            posed.mesh.weights,
            posed.matrices,
            replace(self.form, scale="general"),
            rotations=posed.rotations,
        )
        return float(algebra.length(with_all_scale[:, POSITION] - self.expected[:, POSITION]).max())
