"""This module computes with dual quaternions in float64, as the reference for the shaders.

A batch has the shape (n, 2, 4): `dq[:, 0]` is the real part, which is the rotation, and `dq[:, 1]` is the dual part.
The catalog entries are in `entries/dual_quaternions.py`.
"""

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.maths.algebra import dot, length
from quatshade.catalog.precision import Array


def from_rigid(q: Array, t: Array) -> Array:
    """Return the dual quaternion that rotates by q and then translates by t."""
    dual_part = algebra.multiply(algebra.join(t, 0.0), q) / 2
    return np.stack([q, dual_part], axis=-2)


def translation(dq: Array) -> Array:
    """Return the translation of a dual quaternion, which need not be unit."""
    real_part, dual_part = dq[..., 0, :], dq[..., 1, :]
    return 2 * algebra.multiply(dual_part, algebra.inverse(real_part))[..., :3]


def multiply(a: Array, b: Array) -> Array:
    """Return the product, which applies b and then a."""
    real_part = algebra.multiply(a[:, 0], b[:, 0])
    dual_part = algebra.multiply(a[:, 0], b[:, 1]) + algebra.multiply(a[:, 1], b[:, 0])
    return np.stack([real_part, dual_part], axis=1)


def normalize(dq: Array) -> Array:
    """Return the unit dual quaternion of the same rigid motion, or the identity if the real part is zero."""
    has_real_part = length(dq[:, 0]) > 0
    return from_rigid(algebra.normalize(dq[:, 0]), translation(dq) * has_real_part[:, None])


def normalize_length_only(dq: Array) -> Array:
    """Divide both parts by the real part's length, as skinning code often does. They may not be quite orthogonal."""
    return dq / length(dq[:, 0])[:, None, None]


def transform_point(dq: Array, point: Array) -> Array:
    """Rotate a point, and then translate it."""
    return algebra.rotate(dq[:, 0], point) + translation(dq)


def power(dq: Array, t: Array) -> Array:
    """Return the fraction t of a motion's screw: its turn about a fixed line, and its slide along that line."""
    axis_angle, shift = algebra.to_axis_angle(dq[:, 0]), translation(dq)
    axis, angle = axis_angle[:, :3], axis_angle[:, 3]
    slide = dot(shift, axis)[:, None] * axis
    # Across the line the origin moves on a circle. A part of the arc has a shorter chord, in another direction.
    chord_ratio = t * np.sinc(t * angle / (2 * np.pi)) / np.sinc(angle / (2 * np.pi))
    chord = chord_ratio[:, None] * algebra.rotate(algebra.from_axis_angle(axis, (t - 1) * angle / 2), shift - slide)
    return from_rigid(algebra.from_axis_angle(axis, t * angle), t[:, None] * slide + chord)


def dots_with_heaviest(bones: Array, weights: Array) -> Array:
    """Return the dot product of each bone's rotation with that of the bone that has the largest weight in its row."""
    rotations = bones[:, :, 0]
    heaviest = rotations[np.arange(len(bones)), np.argmax(weights, axis=1)]
    return dot(rotations, heaviest[:, None])


def weighted_sum(bones: Array, weights: Array, tie: float | Array = 0.0) -> Array:
    """Add up (n, k, 2, 4) bones by their (n, k) weights, with each in the same hemisphere as the heaviest.

    A bone is negated if its dot product with the heaviest is below `tie`.
    """
    signed_weights = np.where(dots_with_heaviest(bones, weights) < tie, -weights, weights)
    return np.einsum("nk,nkij->nij", signed_weights, bones)
