"""Turns joint matrices into the palette, which is the texture that the skinning shaders read."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quatshade.catalog.entries.packing import as_numbers
from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.model import Array
from quatshade.codegen.skin import JOINTS_PER_ROW, SCALES, Form
from quatshade.errors import InputError

SCALE_TOLERANCE = 2e-4
"""A scale this close to 1, or to uniform, is taken for rounding. Common exporters leave up to 1.3e-4."""

_COLLAPSED = 1e-12
"""An axis counts as scaled to zero when it is this much shorter than the matrix's longest."""
_ROTATION_HINT = 1e-6
"""How much of a known rotation is added to a collapsed matrix: enough to orient it, too little to change it."""
_LAST_ROW_TOLERANCE = 1e-4


class Decomposition(NamedTuple):
    """Holds joint matrices as a scale followed by a rigid motion."""

    dual_quaternions: Array
    """Shape (joints, 2, 4): the rotation, then the dual part."""
    scales: Array
    """Shape (joints, 3, 3)."""

    @property
    def rotations(self) -> Array:
        return self.dual_quaternions[:, 0]

    @property
    def uniform_scales(self) -> Array:
        """The single factor that is nearest to each scale matrix, which is the mean of its diagonal."""
        return np.einsum("nii->n", self.scales) / 3


def _orthogonal_parts(linear: Array, rotations: Array | None) -> Array:
    """Return the rotation, or rotation and reflection, of each 3x3 matrix's polar decomposition."""
    left, stretches, right = np.linalg.svd(linear)
    longest, middle, shortest = stretches.T

    rotation_lost = middle <= _COLLAPSED * longest
    if rotation_lost.any():
        known = np.eye(3) if rotations is None else algebra.to_mat3(rotations[rotation_lost])
        sizes = np.where(longest[rotation_lost] > 0, longest[rotation_lost], 1)
        hinted = linear[rotation_lost] + _ROTATION_HINT * sizes[:, None, None] * known
        left[rotation_lost], _, right[rotation_lost] = np.linalg.svd(hinted)

    # A flattened joint has no handedness of its own, so treat it as not mirrored.
    flattened = shortest <= _COLLAPSED * longest
    left[flattened & (np.linalg.det(left @ right) < 0), :, 2] *= -1
    return left @ right


def _shared_reflection(orthogonal: Array, mirrored: Array) -> Array:
    """Choose the reflection that leaves the least rotation where a mirrored joint first meets a plain one."""
    if mirrored.all():
        return -np.eye(3)
    boundary = int(np.argmax(mirrored[1:] != mirrored[:-1]))
    relative = orthogonal[boundary].T @ orthogonal[boundary + 1]
    # The mirror's normal is the direction that `relative` reverses, which has the smallest eigenvalue.
    _, eigenvectors = np.linalg.eigh(relative + relative.T)
    normal = eigenvectors[:, 0]
    return np.eye(3) - 2 * np.outer(normal, normal)


def decompose(matrices: Array, rotations: Array | None = None) -> Decomposition:
    """Split each matrix into a 3x3 scale followed by a unit dual quaternion, by polar decomposition.

    Mirrored joints share one reflection, which goes into their scale. Among themselves they then
    blend as rigidly as any others, whichever reflection it is. A matrix that is scaled to a line or a
    point has lost its rotation, and takes it from `rotations`.
    """
    linear, translations = matrices[:, :3, :3], matrices[:, :3, 3]
    orthogonal = _orthogonal_parts(linear, rotations)
    mirrored = np.linalg.det(orthogonal) < 0
    if mirrored.any():
        orthogonal[mirrored] = orthogonal[mirrored] @ _shared_reflection(orthogonal, mirrored)
    return Decomposition(
        dual_quaternions=dual.from_rigid(algebra.from_matrix(orthogonal), translations),
        scales=orthogonal.swapaxes(1, 2) @ linear,
    )


def scale_kind(matrices: Array) -> str:
    """Return the cheapest kind of scale that describes all these joint matrices: none, uniform or general."""
    parts = decompose(matrices)
    if np.all(np.abs(parts.scales - np.eye(3)) <= SCALE_TOLERANCE):
        return "none"
    factors = parts.uniform_scales[:, None, None]
    if np.all(np.abs(parts.scales - factors * np.eye(3)) <= SCALE_TOLERANCE * np.abs(factors)):
        return "uniform"
    return "general"


def drop_unsupported_scale(
    matrices: Array, form: Form, rotations: Array | None = None, centres: Array | None = None
) -> Array:
    """Return the matrices without the scale that this form of shader cannot apply.

    Each joint's centre, or else the origin, still goes where the whole matrix sent it.
    """
    if form.method == "lbs" or form.scale == "general":
        return matrices
    parts = decompose(matrices, rotations)
    linear = algebra.to_mat3(parts.rotations)
    if form.scale == "uniform":
        linear = linear * parts.uniform_scales[:, None, None]
    translations = matrices[:, :3, 3]
    if centres is not None:
        translations = translations + np.einsum("nij,nj->ni", matrices[:, :3, :3] - linear, centres)
    return algebra.affine(linear, translations)


def texture(matrices: Array, form: Form, rotations: Array | None = None) -> Array:
    """Lay the matrices out as the shader's header describes, in a float32 array of (height, width, 4)."""
    rows = math.ceil(len(matrices) / form.joints_per_row)
    texels = np.zeros((rows * form.joints_per_row, form.texels, 4), np.float32)
    joints = texels[: len(matrices)]
    if form.method == "lbs":
        joints[:] = matrices[:, :3]
    else:
        parts = decompose(matrices, rotations)
        joints[:, :2] = parts.dual_quaternions
        if form.scale == "uniform":
            joints[:, 2, 0] = parts.uniform_scales
        elif form.scale == "general":
            joints[:, 2:, :3] = parts.scales
    return texels.reshape(rows, -1, 4)


def _checked_matrices(matrices: ArrayLike) -> Array:
    values = as_numbers(matrices, "matrices").astype(np.float64)
    if values.shape[1:] != (4, 4) or not len(values) or not np.isfinite(values).all():
        raise InputError(f"matrices must be finite and have shape (joints, 4, 4); got shape {values.shape}")
    if not np.allclose(values[:, 3], [0, 0, 0, 1], atol=_LAST_ROW_TOLERANCE):
        raise InputError("each matrix's last row must be (0, 0, 0, 1); transpose them if they are column-major")
    return values


def _checked_optional(values: ArrayLike | None, name: str, shape: tuple[int, int]) -> Array | None:
    if values is None:
        return None
    array = as_numbers(values, name).astype(np.float64)
    if array.shape != shape or not np.isfinite(array).all():
        raise InputError(f"{name} must be finite and have shape {shape}; got shape {array.shape}")
    return array


def build_palette(
    matrices: ArrayLike,
    method: str = "dqs",
    scale: str = "none",
    rotations: ArrayLike | None = None,
    centres: ArrayLike | None = None,
    joints_per_row: int = JOINTS_PER_ROW,
) -> Array:
    """Build the palette texture for the shader of this method and scale, as float32 (height, width, 4).

    `matrices` is (joints, 4, 4), indexed by row then column: each joint's world matrix times its
    inverse bind matrix. Scale that the shader could not follow is an error; up to 2e-4 is rounding,
    and is dropped about the joints' `centres` in the bind pose, (joints, 3), or else about the origin.
    `rotations`, (joints, 4) in xyzw order, are read only for joints that are scaled to a line or a point.
    `joints_per_row` must be the shader's.
    """
    form = Form(method, scale, joints_per_row=joints_per_row)
    joint_matrices = _checked_matrices(matrices)
    form.require_room_for(len(joint_matrices))
    needed = scale_kind(joint_matrices)
    if method == "dqs" and SCALES.index(needed) > SCALES.index(scale):
        raise InputError(f"these matrices have {needed} scale; pass scale={needed!r}, here and for the shader")
    joint_rotations = _checked_optional(rotations, "rotations", (len(joint_matrices), 4))
    joint_centres = _checked_optional(centres, "centres", (len(joint_matrices), 3))
    supported = drop_unsupported_scale(joint_matrices, form, joint_rotations, joint_centres)
    return texture(supported, form, joint_rotations)
