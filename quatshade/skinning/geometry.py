"""Prepares vertex data for skinning: orders the weights, and generates the normals and tangents that a mesh lacks."""

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array

_FALLBACK_NORMAL = [0.0, 0.0, 1.0]
"""The normal of a vertex that belongs to no triangle with any area."""
_TINY = 1e-300
"""Keeps a division by a length of zero from warning."""


def sort_influences(joints: Array, weights: Array) -> tuple[Array, Array]:
    """Sort each vertex's influences from the heaviest down, and scale its weights to sum to 1.

    Columns in which every weight is 0 are dropped. A vertex with no weight at all follows its first joint.
    """
    order = np.argsort(-weights, axis=1, kind="stable")
    joints = np.take_along_axis(joints, order, axis=1)
    weights = np.take_along_axis(weights, order, axis=1)
    unweighted = weights[:, 0] == 0
    weights[unweighted, 0] = 1
    # A joint index without weight may be out of range, so the vertex's heaviest joint takes its place.
    joints = np.where(weights > 0, joints, joints[:, :1])

    used_columns = int(np.count_nonzero(weights.any(axis=0)))
    joints, weights = joints[:, :used_columns], weights[:, :used_columns]
    totals = weights.sum(axis=1, keepdims=True, dtype=np.float64)
    return joints, (weights / totals).astype(np.float32)


def arbitrary_tangents(normals: Array) -> Array:
    """Return a right-handed tangent at right angles to each normal, for a mesh that has none."""
    return algebra.join(algebra.perpendicular(normals), 1.0).astype(np.float32)


def smooth_normals(positions: Array, triangles: Array) -> Array:
    """Return area-weighted vertex normals, for a mesh that has none."""
    a, b, c = (positions[triangles[:, corner]].astype(np.float64) for corner in range(3))
    corner_normals = np.repeat(np.cross(b - a, c - a), 3, axis=0)
    sums = np.empty((len(positions), 3))
    for axis in range(3):
        sums[:, axis] = np.bincount(triangles.ravel(), weights=corner_normals[:, axis], minlength=len(positions))
    lengths = np.linalg.norm(sums, axis=1, keepdims=True)
    return np.where(lengths > 0, sums / np.maximum(lengths, _TINY), _FALLBACK_NORMAL)
