"""Describes a rigged model, as the rest of the skinning code sees it. Matrices are indexed by row, then column."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array
from quatshade.errors import InputError, unknown

# The columns of an array of vertices. Where tangents are skinned, a tangent and its handedness follow the normal.
POSITION = slice(0, 3)
NORMAL = slice(3, 6)
TANGENT = slice(6, 9)
HANDEDNESS = 9
POSITION_AND_NORMAL = slice(0, 6)
TANGENT_AND_HANDEDNESS = slice(6, 10)
WIDTH_WITHOUT_TANGENTS = 6

NO_PARENT = -1
DEFAULT_COLOUR = (0.62, 0.65, 0.7)
"""The grey of a surface that has neither a colour nor a texture."""
DEFAULT_ALPHA_CUTOFF = 0.5
"""This is glTF's default."""

_FALLBACK_NORMAL = [0.0, 0.0, 1.0]
"""The normal of a vertex that belongs to no triangle with any area."""
_TINY = 1e-300
"""Keeps a division by a length of zero from warning."""


@dataclass(frozen=True)
class Nodes:
    """Holds the node hierarchy and each node's rest transform, indexed as in the file."""

    parents: Array
    """Each node's parent, or NO_PARENT for a root."""
    levels: list[Array]
    """The roots' children, then their children, and so on. In this order a parent comes before its children."""
    translations: Array
    rotations: Array
    scales: Array
    matrices: dict[int, Array] = field(default_factory=dict)
    """The local matrix of each node that gives one in place of a translation, rotation and scale."""
    morph_weights: dict[int, Array] = field(default_factory=dict)
    names: dict[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Channel:
    """Holds the keys that animate one property of one node."""

    node: int
    path: str
    """The property: translation, rotation, scale or weights."""
    interpolation: str
    times: Array
    values: Array
    """Shape (keys, width). For CUBICSPLINE it is (keys, 3, width): the in-tangent, the value and the out-tangent."""

    @property
    def key_values(self) -> Array:
        """The value at each key, without any spline tangents."""
        if self.interpolation == "CUBICSPLINE":
            return self.values[:, 1]
        return self.values


class ScaleKey(NamedTuple):
    """Summarises one key of a scale channel, so that a shader can be chosen without reading the whole clip."""

    node: int
    time: float
    change: float
    """How far the key is from the node's rest scale, on the axis where it is furthest."""
    non_uniformity: float
    """The key's largest component less its smallest."""


@dataclass(frozen=True)
class Animation:
    """Holds one clip."""

    name: str
    channels: Sequence[Channel]
    """For a model from a file, these are read when they are first used."""
    scale_keys: Sequence[ScaleKey] | None = None
    """The clip's most extreme scale keys, or None if they were not collected."""

    @property
    def start(self) -> float:
        """The time of the first key."""
        return min((float(channel.times[0]) for channel in self.channels), default=0.0)

    @property
    def duration(self) -> float:
        """The time of the last key."""
        return max((float(channel.times[-1]) for channel in self.channels), default=0.0)


@dataclass(frozen=True)
class Morph:
    """Holds the morph targets of one primitive, which is a run of the mesh's vertices."""

    node: int
    """The node whose morph weights apply."""
    start: int
    """The first vertex that the targets move."""
    deltas: Array
    """Shape (targets, vertices, 6): the change of position, then of normal."""

    @property
    def vertex_count(self) -> int:
        return int(self.deltas.shape[1])


@dataclass(frozen=True)
class Surface:
    """Holds triangles that share a material. Only pictures and the viewer use them."""

    triangles: Array
    colour: Sequence[float] = DEFAULT_COLOUR
    image: Callable[[], bytes] | None = None
    """Reads the image file of the base colour texture."""
    opacity: float = 1.0
    alpha_mode: str = "OPAQUE"
    alpha_cutoff: float = DEFAULT_ALPHA_CUTOFF
    two_sided: bool = True
    flat_shaded: bool = False
    """Whether it has no normals of its own, and so is lit face by face."""
    visible: bool = True
    """Whether it is in the scene that pictures show."""


@dataclass(frozen=True)
class Tangents:
    """Holds a mesh's tangents, and how its morph targets change them."""

    values: Array
    """Shape (vertices, 4), float32, with the handedness in w."""
    deltas: Sequence[Array] = ()
    """For each of the mesh's morphs, an array of shape (targets, vertices, 3)."""
    generated: bool = False
    """Whether the model lacks some tangents, so that arbitrary ones take their place."""


@dataclass(frozen=True)
class ExtraAttribute:
    """Holds a vertex colour, a texture coordinate or a custom attribute. Only a user's shader reads these."""

    name_in_file: str
    values: Array
    """Shape (vertices, 1 to 4), float32."""
    is_partial: bool = False
    """Whether some primitives lack it, so that a default takes its place there."""


@dataclass(frozen=True)
class Mesh:
    """Holds primitives joined into one array of vertices, with one table of the joints that they use."""

    vertices: Array
    """Shape (vertices, 6), float32: the position, then the normal."""
    uvs: Array
    joints: Array
    """Shape (vertices, influences): rows of the joint table, with the heaviest first."""
    weights: Array
    joint_nodes: Array
    """The node of each row of the joint table."""
    inverse_binds: Array
    """The inverse bind matrix of each row of the joint table."""
    surfaces: list[Surface]
    morphs: list[Morph] = field(default_factory=list)
    read_tangents: Callable[[], Tangents] | None = None
    extra_attributes: Mapping[str, Callable[[], ExtraAttribute]] = field(default_factory=dict)
    """A function that reads each extra attribute, by its name in a shader."""
    joint_skins: Array | None = None
    """For each row of the joint table, a number that only the rows of its skin share. None means one skin."""
    skeleton_nodes: Sequence[int] = ()
    """The node of every joint of the visible skins, including the joints that move no vertex."""

    @cached_property
    def tangents(self) -> Tangents:
        """The tangents, which are read or generated when they are first used."""
        if self.read_tangents:
            return self.read_tangents()
        deltas = [np.zeros((len(morph.deltas), morph.vertex_count, 3), np.float32) for morph in self.morphs]
        return Tangents(arbitrary_tangents(self.vertices[:, NORMAL]), deltas, generated=True)

    @cached_property
    def centres(self) -> Array:
        """The position of each joint in the bind pose."""
        inverse_linear = np.linalg.pinv(self.inverse_binds[:, :3, :3])
        return -np.einsum("nij,nj->ni", inverse_linear, self.inverse_binds[:, :3, 3])

    @property
    def influences(self) -> int:
        return int(self.joints.shape[1])

    @property
    def visible_vertices(self) -> Array | slice:
        """An index of the vertices that pictures show. If no triangle is visible, it selects every vertex."""
        if all(surface.visible for surface in self.surfaces):
            return slice(None)
        corners = [surface.triangles.ravel() for surface in self.surfaces if surface.visible and surface.triangles.size]
        if not corners:
            return slice(None)
        return np.unique(np.concatenate(corners)).astype(np.intp)

    def with_influences(self, count: int) -> Mesh:
        """Return the mesh with `count` influences, by keeping the heaviest or by adding weights of 0."""
        joints, weights = self.joints[:, :count], self.weights[:, :count]
        if count < self.influences:
            weights = weights / weights.sum(axis=1, keepdims=True)
        padding = ((0, 0), (0, count - joints.shape[1]))
        return replace(self, joints=np.pad(joints, padding, "edge"), weights=np.pad(weights, padding))


@dataclass(frozen=True)
class Model:
    """Holds all that skinning needs from a glTF file."""

    name: str
    nodes: Nodes
    skinned: Mesh
    static_meshes: Mesh | None
    """The meshes without a skin, joined into one. Each is bound rigidly to its node."""
    animations: list[Animation]
    faces_away: bool = False
    """Whether the model faces -Z, where glTF says +Z."""
    notes: Sequence[str] = ()
    """Messages about whatever in the file might change the pose and is ignored."""

    @property
    def props(self) -> Mesh | None:
        """The released name of `static_meshes`."""
        return self.static_meshes

    @cached_property
    def joint_parents(self) -> Array:
        """For each row of the joint table, the row of its nearest ancestor in the same skin, or NO_PARENT."""
        mesh, node_parents = self.skinned, self.nodes.parents.tolist()
        nodes = mesh.joint_nodes.tolist()
        skins = [0] * len(nodes) if mesh.joint_skins is None else mesh.joint_skins.tolist()
        rows = {joint: row for row, joint in enumerate(zip(skins, nodes, strict=True))}
        parents = []
        for skin, node in zip(skins, nodes, strict=True):
            ancestor = node_parents[node]
            while ancestor != NO_PARENT and (skin, ancestor) not in rows:
                ancestor = node_parents[ancestor]
            parents.append(rows.get((skin, ancestor), NO_PARENT))
        return np.array(parents)

    def animation_index(self, wanted: int | str | None) -> int | None:
        """Find an animation by its index or its name. The default is the first, or None if there are none."""
        if wanted is None:
            return 0 if self.animations else None
        if not self.animations:
            raise InputError(f"{self.name} has no animations; omit --animation to get its rest pose")
        indices = [str(index) for index in range(len(self.animations))]
        names = [animation.name for animation in self.animations]
        for choices in (indices, names):
            if str(wanted) in choices:
                return choices.index(str(wanted))
        if str(wanted).lstrip("-").isdigit() or not any(names):
            raise InputError(f"{self.name} has no animation {wanted!r}; the indices are 0 to {indices[-1]}")
        raise unknown("animation", wanted, filter(None, names))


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
