"""Makes the bones and the vertices that skinning code is run on. The code's own constants choose many of them.

The ordinary bones lie in two clusters that are half a turn apart. A vertex takes its weighted joints from one cluster,
so every sound way of aligning signs gives the same blend. Its joints of no weight come from the other. Bones at any
other angle are blended only in twos, where there is one way to align them.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.model import FULL, QUAT, Array, Precision
from quatshade.catalog.sampler import SQRT_HALF, Sampler
from quatshade.checking.constants import cosines_at, with_both_sides
from quatshade.checking.expectation import ALIGNED_SIGNS, JOINTS, SORTED_WEIGHTS, WEIGHT_RATIOS

ONE_JOINT = "when all the joints are the same"
SIGNS_AGREE = "when the signs agree"
SIGNS_DIFFER = "when the signs differ"
LATER_UNUSED = "when a later weight is 0"
FIRST_UNUSED = "when the first weight is 0"
_EACH_JOINT, _WEIGHTS = "for some joints", "for some weights"
_BONES, _LENGTHS = "for some bones", "for some positions"

LONGEST_TRANSLATION = 2.0
"""That of the ordinary bones."""
LONGEST_USUAL = 100.0
"""A failure that needs a longer position or translation gets only a warning."""
_POSITION_LENGTH = 1.5
"""Not 1, so that a position which is normalised shows."""
_LENGTH_LADDER = (0, 1e-4, 1e-2, 0.3, 10, 99, 1e3, 1e4, 1e6)
_LONGEST_IN_HALF = 1e3
_COSINE_LADDER = (0.003, 0.03, 0.1, 0.99, 0.9999)
_MAX_CONSTANTS = 64

_ROWS_PER_FAMILY = 600
_ROWS_PER_THRESHOLD = 4
_CENTRES = np.array([[SQRT_HALF, 0, 0, SQRT_HALF], [0, 0.6, 0.8, 0]])
"""In either order of components, w is positive throughout the first cluster, and changes sign within the second."""
_SPREAD = 1.4
"""In radians. It keeps every two bones of a cluster less than half a turn apart."""
_CLUSTERS, _SIGNS = [0, 0, 0, 1, 1, 0, 1, 1], [1, 1, -1, 1, -1, 1, 1, -1]
"""These repeat along the palette. The first four bones are enough to show each fault."""


@dataclass(frozen=True)
class Scene:
    """A scene has one row for each vertex, and as many palettes as it takes to hold their bones."""

    palettes: Array
    """By pose and then by joint, as they are stored. They are unit dual quaternions both as xyzw and as wxyz."""
    poses: Array
    """Which palette each vertex is skinned with. The ordinary one is the first."""
    joints: Array
    weights: Array
    positions: Array
    labels: Array

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, rows: Array) -> "Scene":
        columns = (self.poses, self.joints, self.weights, self.positions, self.labels)
        return Scene(self.palettes, *(column[rows] for column in columns))

    @cached_property
    def bones(self) -> Array:
        return self.palettes[self.poses[:, None], self.joints]

    @cached_property
    def dots(self) -> Array:
        """Return each bone's dot product with the heaviest of its vertex. It is 1 for a joint of no weight."""
        return np.where(self.weights > 0, dual.dots_with_heaviest(self.bones, self.weights), 1)

    @cached_property
    def translations(self) -> Array:
        """Return the length of each vertex's longest translation."""
        return np.max(2 * algebra.length(self.bones[:, :, 1]) * (self.weights > 0), axis=1)

    @property
    def has_one_bone(self) -> Array:
        heaviest = np.take_along_axis(self.joints, np.argmax(self.weights, axis=1)[:, None], axis=1)
        return ((self.joints == heaviest) | (self.weights == 0)).all(axis=1)

    @property
    def is_unusual(self) -> Array:
        return np.maximum(algebra.length(self.positions), self.translations) > LONGEST_USUAL

    def is_allowed_by(self, expected: Mapping[str, str]) -> Array:
        """Mark the vertices that a host could give, by the keys of --expect that describe the inputs."""
        is_kept = {
            SORTED_WEIGHTS: np.diff(self.weights).max(axis=1) <= 0,
            ALIGNED_SIGNS: self.dots.min(axis=1) >= 0,
            WEIGHT_RATIOS: np.argmax(self.weights, axis=1) == 0,
        }
        allowed = self.weights[:, int(expected.get(JOINTS, self.weights.shape[1])) :].sum(axis=1) == 0
        for key in is_kept:
            if expected.get(key) == "true":
                allowed &= is_kept[key]
        return allowed


def joined(scenes: Sequence[Scene]) -> Scene:
    """Put scenes' vertices together. The palettes are those of the last."""
    columns = zip(
        *((each.poses, each.joints, each.weights, each.positions, each.labels) for each in scenes), strict=True
    )
    return Scene(scenes[-1].palettes, *map(np.concatenate, columns))


class SceneMaker:
    """Makes seeded scenes for a palette with room for `capacity` bones, of which the first `bone_count` are used."""

    def __init__(self, capacity: int, bone_count: int, joint_count: int, precision: Precision) -> None:
        self._bone_count, self._precision = bone_count, precision
        self._joint_count = max(joint_count, 2)  # `Scene.is_allowed_by` can leave just the vertices with one
        self._rng = np.random.default_rng(0)
        self._palette = precision.round(_ordinary_bones(capacity))
        self._clusters, self._signs = np.resize(_CLUSTERS, bone_count), np.resize(_SIGNS, bone_count)

    def one_joint(self, joints: Array) -> Scene:
        """Make a vertex for each of these joints, which it has in every place. Every other one has a single weight."""
        weights = self._weights(len(joints))
        weights[::2] = np.eye(self._joint_count)[0]
        return self._scene(ONE_JOINT, np.repeat(joints[:, None], self._joint_count, axis=1), weights)

    def signs_agree(self, count: int) -> Scene:
        return self._agreeing(SIGNS_AGREE, self._weights(count))

    def whole(self, constants: Sequence[float], order: str) -> Scene:
        """Make every family of vertices, the simplest first."""
        constants = _spread_out([constant for constant in constants if constant > 0])
        lengths = self._lengths(constants)
        return joined(
            [
                self.one_joint(np.resize(np.arange(self._bone_count), max(2 * self._bone_count, _ROWS_PER_FAMILY))),
                self.signs_agree(_ROWS_PER_FAMILY),
                *self._with_any_signs(),
                self._each_joint_in_each_place(),
                self._at_weights(constants),
                self._at_lengths(lengths),
                self._at_bones([*cosines_at(constants, self._precision), *_COSINE_LADDER], lengths, order),
            ]
        )

    def _sampler(self, count: int) -> Sampler:
        return Sampler(self._rng, count, self._precision)

    def _scene(self, label: str, joints: Array, weights: Array) -> Scene:
        count = len(joints)
        positions = self._precision.round(self._sampler(count).directions() * _POSITION_LENGTH)
        weights, labels = self._precision.round(weights), np.full(count, label, dtype=object)
        return Scene(self._palette[None], np.zeros(count, int), joints, weights, positions, labels)

    def _weights(self, count: int, is_used: Array | bool = True) -> Array:
        """Draw weights that sum to 1. Two thirds of the rows are sorted, where their zeros allow that."""
        weights = self._rng.uniform(0.1, 1, (count, self._joint_count))
        is_sorted = np.arange(count) % 3 > 0
        weights[is_sorted] = -np.sort(-weights[is_sorted])
        weights = weights * is_used
        return weights / weights.sum(axis=1, keepdims=True)

    def _joints_like(self, models: Array, kinds: Array) -> Array:
        """For each of these joints, draw one of the same kind."""
        drawn = models.copy()
        for kind in np.unique(kinds):
            is_wanted = kinds[models] == kind
            drawn[is_wanted] = self._rng.choice(np.flatnonzero(kinds == kind), int(is_wanted.sum()))
        return drawn

    def _agreeing_with(self, models: Array) -> Array:
        return self._joints_like(models, kinds=3 * self._clusters + self._signs)

    def _agreeing(self, label: str, weights: Array) -> Scene:
        return self._scene(label, self._agreeing_with(np.zeros(weights.shape, int)), weights)

    def _with_any_signs(self) -> Iterator[Scene]:
        count, places = _ROWS_PER_FAMILY, np.arange(self._joint_count)
        used_counts = self._rng.integers(1, self._joint_count, (count, 1))
        families = {SIGNS_DIFFER: places >= 0, LATER_UNUSED: places < used_counts, FIRST_UNUSED: places > 0}
        for label, is_used in families.items():
            weights = self._weights(count, is_used)
            clusters = self._rng.integers(0, 2, (count, 1)) ^ (weights == 0)
            models = np.where(clusters, _CLUSTERS.index(1), _CLUSTERS.index(0))
            yield self._scene(label, self._joints_like(models, self._clusters), weights)

    def _each_joint_in_each_place(self) -> Scene:
        rows = np.arange(self._bone_count * self._joint_count)
        chosen, places = np.divmod(rows, self._joint_count)
        joints = self._agreeing_with(np.repeat(chosen[:, None], self._joint_count, axis=1))
        joints[rows, places] = chosen
        return self._scene(_EACH_JOINT, joints, -np.sort(-self._weights(len(rows))))

    def _at_weights(self, constants: Sequence[float]) -> Scene:
        """Put each threshold in each place, and share the rest among all the others, or give it to just one."""
        fractions = [each for constant in constants for each in (constant, 1 - constant) if 0 < each < 1]
        small = 10 ** self._rng.uniform(-5, -1, 12)
        thresholds = [*with_both_sides([0.5, *fractions], self._precision), *small, *(1 - small)]
        chosen = np.repeat(np.clip(thresholds, 0, 1), _ROWS_PER_THRESHOLD * self._joint_count)
        rows = np.arange(len(chosen))
        is_chosen = (rows % self._joint_count)[:, None] == np.arange(self._joint_count)
        is_next = np.roll(is_chosen, 1, axis=1)
        is_shared = rows // self._joint_count % 2 == 0
        rest = self._weights(len(rows), np.where(is_shared[:, None], ~is_chosen, is_next))
        weights = np.where(is_chosen, chosen[:, None], rest * (1 - chosen[:, None]))
        return self._agreeing(_WEIGHTS, np.concatenate([weights, -np.sort(-weights)]))

    def _lengths(self, constants: Sequence[float]) -> Array:
        """A constant may be compared with a length, or with its square."""
        lengths = np.array([*_LENGTH_LADDER, *with_both_sides([*constants, *np.sqrt(constants)], self._precision)])
        return np.unique(lengths[lengths <= (max(_LENGTH_LADDER) if self._precision is FULL else _LONGEST_IN_HALF)])

    def _at_lengths(self, lengths: Array) -> Scene:
        """Put positions of each length along each axis, where the length is exact, and in random directions."""
        directions = np.concatenate([np.eye(3), -np.eye(3), self._sampler(_ROWS_PER_THRESHOLD).directions()])
        positions = self._precision.round((lengths[:, None, None] * directions).reshape(-1, 3))
        rigid = self.one_joint(self._rng.integers(0, self._bone_count, len(positions)))
        blended = self._agreeing(_LENGTHS, -np.sort(-self._weights(len(positions))))
        return joined([replace(each, positions=positions, labels=blended.labels) for each in (rigid, blended)])

    def _at_bones(self, dots: Sequence[float], lengths: Array, order: str) -> Scene:
        """Try bones with each of these values of w, and each length of translation, alone and beside the identity.

        They take further palettes. Each starts with the identity and its negative, so a w is also an exact dot product.
        """
        sampler = self._sampler(len(dots))
        ws = np.array(dots)
        turned = algebra.join(sampler.directions() * np.sqrt(1 - ws * ws)[:, None], ws)
        bones = dual.from_rigid(turned, sampler.directions())
        sampler = self._sampler(len(lengths))
        moved = dual.from_rigid(sampler.rotations_by(sampler.uniform(0.5, 2)), sampler.directions() * lengths[:, None])
        bones = np.concatenate([bones, moved])

        identity = dual.from_rigid(np.array(algebra.IDENTITY, float), np.zeros(3))
        poses, joints = np.divmod(np.arange(len(bones)), self._bone_count - 2)
        poses, joints = poses + 1, joints + 2
        palettes = np.repeat(self._palette[None], poses[-1] + 1, axis=0)
        palettes[1:, :2] = QUAT.to_storage(np.stack([identity, -identity]), order)
        palettes[poses, joints] = self._precision.round(QUAT.to_storage(bones, order))

        scenes = []
        for other in (joints, np.zeros_like(joints), np.ones_like(joints)):
            for first, second in ((joints, other), (other, joints)):
                for is_used in (True, np.arange(self._joint_count) < 2):
                    pairs = np.resize(np.array([first, second]), (self._joint_count, len(bones))).T
                    weights = -np.sort(-self._weights(len(bones), is_used))
                    scenes.append(replace(self._scene(_BONES, pairs, weights), palettes=palettes, poses=poses))
        return joined(scenes)


def _ordinary_bones(count: int) -> Array:
    sampler = Sampler(np.random.default_rng(1), count, FULL)
    clusters, signs = np.resize(_CLUSTERS, count), np.resize(_SIGNS, count)
    offsets = sampler.rotations_by(sampler.uniform(0.5 * _SPREAD, _SPREAD))
    # The first two bones lie on opposite sides of the fourth, which is the other cluster's centre.
    offsets[1], offsets[3] = algebra.conjugate(offsets[0]), algebra.IDENTITY
    translations = sampler.directions() * sampler.uniform(0.25 * LONGEST_TRANSLATION, LONGEST_TRANSLATION)[:, None]
    return dual.from_rigid(algebra.multiply(_CENTRES[clusters], offsets), translations) * signs[:, None, None]


def _spread_out(constants: Sequence[float]) -> list[float]:
    """Thin out the constants of a function that has a table of them."""
    return list(constants[:: math.ceil(len(constants) / _MAX_CONSTANTS) or 1])
