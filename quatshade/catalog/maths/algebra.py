"""This module computes with quaternions in float64, from the definitions, as the reference for the shaders.

Arrays are batches in xyzw order; matrices are (n, row, column). A function defined for unit input
normalises it first, so the rounding of the input counts against the shader.
"""

import numpy as np

from quatshade.catalog.precision import Array

IDENTITY = np.array([0.0, 0.0, 0.0, 1.0])


def dot(a: Array, b: Array) -> Array:
    """Return the dot product along the last axis."""
    return np.einsum("...i,...i->...", a, b)


def length(v: Array) -> Array:
    return np.sqrt(dot(v, v))


def unit(v: Array) -> Array:
    """Divide v by its length. A zero vector stays zero."""
    size = length(v)[..., None]
    return v / np.where(size > 0, size, 1.0)


def join(vector: Array, scalar: Array | float) -> Array:
    """Build a quaternion, or any vec4, from its xyz and its w."""
    q = np.empty((*vector.shape[:-1], 4))
    q[..., :3] = vector
    q[..., 3] = scalar
    return q


def perpendicular(v: Array) -> Array:
    """Return some unit vector at right angles to v."""
    least_aligned_axis = np.eye(3)[np.argmin(np.abs(v), axis=-1)]
    return unit(np.cross(v, least_aligned_axis))


def multiply(a: Array, b: Array) -> Array:
    """Return the Hamilton product, which rotates by b and then by a."""
    ax, ay, az, aw = np.moveaxis(a, -1, 0)
    bx, by, bz, bw = np.moveaxis(b, -1, 0)
    return np.stack(
        [
            aw * bx + ax * bw + ay * bz - az * by,
            aw * by + ay * bw + az * bx - ax * bz,
            aw * bz + az * bw + ax * by - ay * bx,
            aw * bw - ax * bx - ay * by - az * bz,
        ],
        axis=-1,
    )


def conjugate(q: Array) -> Array:
    return q * np.array([-1.0, -1.0, -1.0, 1.0])


def normalize(q: Array) -> Array:
    """Divide q by its length. The zero quaternion gives the identity."""
    return np.where(length(q)[..., None] > 0, unit(q), IDENTITY)


def inverse(q: Array) -> Array:
    """Invert a quaternion of any length. The zero quaternion gives the identity."""
    size = length(q)[..., None]
    return conjugate(normalize(q)) / np.where(size > 0, size, 1.0)


def rotate(q: Array, v: Array) -> Array:
    q = unit(q)
    return multiply(multiply(q, join(v, 0.0)), conjugate(q))[..., :3]


def to_mat3(q: Array) -> Array:
    """Return the matrix that rotates column vectors as q does."""
    x, y, z, w = np.moveaxis(normalize(q), -1, 0)
    top = [w * w + x * x - y * y - z * z, 2 * (x * y - w * z), 2 * (x * z + w * y)]
    middle = [2 * (x * y + w * z), w * w - x * x + y * y - z * z, 2 * (y * z - w * x)]
    bottom = [2 * (x * z - w * y), 2 * (y * z + w * x), w * w - x * x - y * y + z * z]
    return np.stack(top + middle + bottom, axis=-1).reshape(*q.shape[:-1], 3, 3)


def affine(linear: Array, translation: Array | float = 0.0) -> Array:
    """Build a 4x4 matrix from its upper 3x3 and a translation."""
    matrix = np.zeros((*linear.shape[:-2], 4, 4))
    matrix[..., :3, :3] = linear
    matrix[..., :3, 3] = translation
    matrix[..., 3, 3] = 1.0
    return matrix


def from_matrix(m: Array) -> Array:
    """Return the quaternion of the rotation that is nearest to the upper 3x3 of m."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = np.moveaxis(m[:, :3, :3], 0, -1)
    # For an exact rotation this is 4 q q^T. Its leading eigenvector is the nearest rotation; with
    # the other eigenvalues near zero, a few multiplications find it.
    outer = np.array(
        [
            [1 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
            [xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx],
            [xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy],
            [zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz],
        ]
    )
    diagonal = np.einsum("iin->in", outer)
    q = np.eye(4)[:, np.argmax(diagonal, axis=0)]  # start from the largest component
    for _ in range(3):
        q = np.einsum("ijn,jn->in", outer, q)
    return unit(q.T)


def from_axis_angle(axis: Array, angle: Array) -> Array:
    """Return the rotation by an angle in radians about an axis of any length."""
    return join(unit(axis) * np.sin(angle / 2)[..., None], np.cos(angle / 2))


def to_axis_angle(q: Array) -> Array:
    """Return the unit axis in xyz, and the angle, from 0 to 2 pi, in w. With no rotation the axis is +X."""
    vector_length = length(q[..., :3])
    axis = np.where(vector_length[..., None] > 0, unit(q[..., :3]), [1.0, 0.0, 0.0])
    return join(axis, 2 * np.arctan2(vector_length, q[..., 3]))


def with_positive_w(q: Array) -> Array:
    """Return whichever of q and -q rotates by at most 180 degrees."""
    return np.where(q[..., 3:] < 0, -q, q)


def aligned(q: Array, reference: Array) -> Array:
    """Return whichever of q and -q is in the same hemisphere as the reference."""
    return np.where(dot(q, reference)[..., None] < 0, -q, q)


def rotation_angle(q: Array) -> Array:
    """Return how far q rotates, from 0 to pi."""
    return 2 * np.arctan2(length(q[..., :3]), np.abs(q[..., 3]))


def angle_between(a: Array, b: Array) -> Array:
    """Return the angle between two rotations, from 0 to pi."""
    return rotation_angle(multiply(conjugate(a), b))


def vector_angle(a: Array, b: Array) -> Array:
    """Return the angle between two vectors, from 0 to pi."""
    return np.arctan2(length(np.cross(a, b)), dot(a, b))


def from_rotvec(rotvec: Array) -> Array:
    """Return the quaternion of a rotation vector, which is the axis times the angle."""
    return from_axis_angle(rotvec, length(rotvec))


def to_rotvec_unflipped(q: Array) -> Array:
    """Return the rotation vector of q without flipping its sign first, so that it may be up to 2 pi long."""
    axis_angle = to_axis_angle(q)
    return axis_angle[..., :3] * axis_angle[..., 3:]


def to_rotvec(q: Array) -> Array:
    """Return the shortest rotation vector of q, which is at most pi long."""
    return to_rotvec_unflipped(with_positive_w(q))
