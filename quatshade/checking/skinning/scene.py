"""Makes the bones and the vertices that skinning code is run on.

The bones lie in two clusters that are half a turn apart. A vertex takes its weighted joints from one cluster, so
every sound way of aligning signs gives the same blend. Its joints of no weight come from the other.
"""

from dataclasses import dataclass

import numpy as np

from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.model import Array, Precision
from quatshade.catalog.sampler import SQRT_HALF, Sampler

ONE_JOINT = "when all the joints are the same"
SIGNS_AGREE = "when the signs agree"
SIGNS_DIFFER = "when the signs differ"
LATER_UNUSED = "when a later weight is 0"
FIRST_UNUSED = "when the first weight is 0"

MIN_BONES, MAX_BONES = 4, 32
LONGEST_TRANSLATION = 2.0

_ROWS_PER_FAMILY = 1000
_CENTRES = np.array([[SQRT_HALF, 0, 0, SQRT_HALF], [0, 0.6, 0.8, 0]])
"""In either order of components, w is positive throughout the first cluster, and changes sign within the second."""
_SPREAD = 1.4
"""In radians. It keeps every two bones of a cluster less than half a turn apart."""
_CLUSTERS, _SIGNS = [0, 0, 0, 1, 1, 0, 1, 1], [1, 1, -1, 1, -1, 1, 1, -1]
"""These repeat along the palette. The first four bones are enough to show each fault."""


@dataclass(frozen=True)
class Scene:
    """A scene has a palette, and one row for each vertex."""

    bones: Array
    """As they are stored. They are unit dual quaternions whether they are read as xyzw or as wxyz."""
    joints: Array
    weights: Array
    vectors: Array
    """Unit vectors, by input and then by vertex."""
    labels: Array


def make_scene(bone_count: int, joint_count: int, vector_count: int, precision: Precision, is_sorted: bool) -> Scene:
    """Make a seeded scene. With `is_sorted`, each vertex has its heaviest joint first."""
    rng = np.random.default_rng(0)
    clusters, signs = np.resize(_CLUSTERS, bone_count), np.resize(_SIGNS, bone_count)
    families = [ONE_JOINT, SIGNS_AGREE, SIGNS_DIFFER, LATER_UNUSED] + ([] if is_sorted else [FIRST_UNUSED])
    labels = np.repeat(np.array(families, dtype=object), _ROWS_PER_FAMILY)
    weights = _weights(rng, labels, joint_count)
    if is_sorted:
        weights = -np.sort(-weights)
    sampler = Sampler(rng, len(labels), precision)
    return Scene(
        bones=make_bones(bone_count, precision),
        joints=_joints(rng, labels, weights, clusters, signs),
        weights=precision.round(weights),
        vectors=np.array([sampler.directions() for _ in range(vector_count)]),
        labels=labels,
    )


def make_bones(count: int, precision: Precision) -> Array:
    """Make the palette that every scene with this many bones has."""
    sampler = Sampler(np.random.default_rng(1), count, precision)
    clusters, signs = np.resize(_CLUSTERS, count), np.resize(_SIGNS, count)
    offsets = sampler.rotations_by(sampler.uniform(0.5 * _SPREAD, _SPREAD))
    # The first two bones lie on opposite sides of the fourth, which is the other cluster's centre.
    offsets[1], offsets[3] = algebra.conjugate(offsets[0]), algebra.IDENTITY
    translations = sampler.directions() * sampler.uniform(0.25 * LONGEST_TRANSLATION, LONGEST_TRANSLATION)[:, None]
    bones = dual.from_rigid(algebra.multiply(_CENTRES[clusters], offsets), translations)
    return precision.round(bones * signs[:, None, None])


def _weights(rng: np.random.Generator, labels: Array, joint_count: int) -> Array:
    weights = rng.uniform(0.1, 1, (len(labels), joint_count))
    used_counts = rng.integers(1, joint_count, (len(labels), 1))
    weights[(labels == LATER_UNUSED)[:, None] & (np.arange(joint_count) >= used_counts)] = 0
    weights[labels == FIRST_UNUSED, 0] = 0
    return weights / weights.sum(axis=1, keepdims=True)


def _joints(rng: np.random.Generator, labels: Array, weights: Array, clusters: Array, signs: Array) -> Array:
    def drawn_from(allowed: Array) -> Array:
        return rng.choice(np.flatnonzero(allowed), weights.shape)

    own_cluster = rng.integers(0, 2, (len(labels), 1))
    joints = np.where(own_cluster ^ (weights == 0), drawn_from(clusters == 1), drawn_from(clusters == 0))
    joints = np.where((labels == SIGNS_AGREE)[:, None], drawn_from((clusters == 0) & (signs > 0)), joints)
    return np.where((labels == ONE_JOINT)[:, None], joints[:, :1], joints)
