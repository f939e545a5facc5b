"""Samples an animation, and works out the joint matrices and morphed vertices of the pose.

`required_scale` finds the kind of scale that the poses have, which decides the cheapest shader that can skin them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

import numpy as np

from quatshade.catalog.entries.interpolation import slerp
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array
from quatshade.codegen.skin import SCALES
from quatshade.errors import InputError
from quatshade.skinning import palette
from quatshade.skinning.model import (
    NO_PARENT,
    POSITION_AND_NORMAL,
    TANGENT,
    Animation,
    Channel,
    Mesh,
    Model,
    Nodes,
    ScaleKey,
)

_LARGEST_MATRIX_ENTRY = 1e12
"""A joint matrix beyond this would overflow float32 in the shader's cofactors."""
_LARGEST_TIME = 1e30
"""A time is clamped to this before it is rounded to float32, which would otherwise overflow."""
_SUBSTITUTE_FOR_ZERO_SCALE = 1e-4
"""A scale of zero erases a matrix's rotation, and this one keeps it."""
_IN_TANGENT, _OUT_TANGENT = 0, 2
"""Where a CUBICSPLINE key holds its tangents."""

_KEYS_TO_SAMPLE = 2
"""How many of the most extreme scale keys are posed. Posing every clip would take as long as reading them all."""
_NEGLIGIBLE_KEY = palette.SCALE_TOLERANCE / 4
"""A smaller key is not posed. This is below the tolerance, because scale adds up along a chain of joints."""
_EVEN_SAMPLES = 8
"""How many evenly spaced times of a clip are posed, where its keys alone cannot tell."""


def _joint_matrices(world: Array, mesh: Mesh) -> Array:
    with np.errstate(all="ignore"):
        matrices = world[mesh.joint_nodes] @ mesh.inverse_binds
    if not np.all(np.abs(matrices) < _LARGEST_MATRIX_ENTRY):
        raise InputError(
            f"a joint's matrix exceeds {_LARGEST_MATRIX_ENTRY:g}; check the model's scales and translations"
        )
    return matrices


@dataclass(frozen=True)
class Pose:
    """Holds every node's world matrix and morph weights at one moment."""

    world: Array
    morph_weights: dict[int, Array]
    world_without_zero_scale: Array | None = None
    """The world matrices with a tiny scale in place of each zero. It is None if no scale is zero."""
    time: float = 0.0

    def joint_matrices(self, mesh: Mesh) -> Array:
        """Return each joint's world matrix times its inverse bind matrix."""
        return _joint_matrices(self.world, mesh)

    def joint_rotations(self, mesh: Mesh) -> Array | None:
        """Return each joint's rotation if a scale of zero has erased some from the matrices, or else None."""
        if self.world_without_zero_scale is None:
            return None
        return palette.decompose(_joint_matrices(self.world_without_zero_scale, mesh)).rotations


@dataclass(frozen=True)
class PosedMesh:
    """Gives what skinning reads from a mesh in one pose. Each part is worked out once, when it is first used."""

    mesh: Mesh
    pose: Pose
    with_tangents: bool = False

    @cached_property
    def matrices(self) -> Array:
        return self.pose.joint_matrices(self.mesh)

    @cached_property
    def rotations(self) -> Array | None:
        return self.pose.joint_rotations(self.mesh)

    @cached_property
    def vertices(self) -> Array:
        """The vertices before skinning, with the morph targets applied."""
        vertices = self.mesh.vertices
        if self.with_tangents:
            vertices = np.hstack([vertices, self.mesh.tangents.values])
        if not self.mesh.morphs:
            return vertices
        vertices = vertices.astype(np.float64)
        for index, morph in enumerate(self.mesh.morphs):
            moved = vertices[morph.start : morph.start + morph.vertex_count]
            for target, weight in enumerate(self.pose.morph_weights[morph.node]):
                if weight == 0:
                    continue
                moved[:, POSITION_AND_NORMAL] += weight * morph.deltas[target]
                if self.with_tangents:
                    moved[:, TANGENT] += weight * self.mesh.tangents.deltas[index][target]
        return vertices


def _next_key(times: Array, time: float) -> int:
    """Return the index of the first key after this time, or the number of keys if there is none."""
    # Keys are float32, so a time typed as 0.1 means the key stored as 0.100000001.
    as_stored = float(np.float32(np.clip(time, -_LARGEST_TIME, _LARGEST_TIME)))
    return int(np.searchsorted(times, max(time, as_stored), side="right"))


def sample(channel: Channel, time: float) -> Array:
    """Return the channel's value at this time. Before its first key and after its last, it holds still."""
    times, values = channel.times, channel.key_values
    following = _next_key(times, time)
    if following == 0:
        return values[0]
    previous = following - 1
    if following == len(times) or channel.interpolation == "STEP":
        return values[previous]

    span = times[following] - times[previous]
    t = max(time - times[previous], 0) / span
    start, end = values[previous], values[following]
    if channel.interpolation == "CUBICSPLINE":
        leaving = span * channel.values[previous, _OUT_TANGENT]
        arriving = span * channel.values[following, _IN_TANGENT]
        ease = t * t * (3 - 2 * t)
        return (1 - ease) * start + ease * end + t * (1 - t) * ((1 - t) * leaving - t * arriving)
    if channel.path == "rotation":
        return slerp(start[None], end[None], np.array([t]))[0]
    return start + t * (end - start)


def _world_matrices(nodes: Nodes, transforms: dict[str, Array], local_matrices: dict[int, Array]) -> Array:
    """Compose each node's transform with its ancestors'. A node in `local_matrices` uses that matrix instead."""
    with np.errstate(all="ignore"):
        linear = algebra.to_mat3(transforms["rotation"]) * transforms["scale"][:, None, :]
        matrices = algebra.affine(linear, transforms["translation"])
        for node, matrix in local_matrices.items():
            matrices[node] = matrix
        for level in nodes.levels:
            matrices[level] = matrices[nodes.parents[level]] @ matrices[level]
    return matrices


def _world_matrices_without_zero_scale(
    nodes: Nodes, transforms: dict[str, Array], local_matrices: dict[int, Array]
) -> Array | None:
    scales = transforms["scale"]
    if scales.all():
        return None
    nonzero_scales = np.where(scales == 0, _SUBSTITUTE_FOR_ZERO_SCALE, scales)
    intact_matrices = {node: matrix for node, matrix in local_matrices.items() if scales[node].all()}
    return _world_matrices(nodes, {**transforms, "scale": nonzero_scales}, intact_matrices)


def pose_at(model: Model, animation: Animation | None, time: float) -> Pose:
    """Return the model's pose at this time of the animation, or its rest pose if there is no animation."""
    nodes = model.nodes
    transforms = {
        "translation": nodes.translations.copy(),
        "rotation": nodes.rotations.copy(),
        "scale": nodes.scales.copy(),
    }
    morph_weights = dict(nodes.morph_weights)
    local_matrices = dict(nodes.matrices)
    if animation is not None:
        for channel in animation.channels:
            if channel.path == "weights":
                morph_weights[channel.node] = sample(channel, time)
            else:
                transforms[channel.path][channel.node] = sample(channel, time)
                local_matrices.pop(channel.node, None)
    return Pose(
        world=_world_matrices(nodes, transforms, local_matrices),
        morph_weights=morph_weights,
        world_without_zero_scale=_world_matrices_without_zero_scale(nodes, transforms, local_matrices),
        time=float(time),
    )


def _joints_and_ancestors(model: Model) -> set[int]:
    """Return the nodes whose transforms reach the skinned mesh."""
    found: set[int] = set()
    generation = set(model.skinned.joint_nodes.tolist())
    while generation:
        found |= generation
        parents = set(model.nodes.parents[list(generation)].tolist())
        generation = parents - found - {NO_PARENT}
    return found


def _extreme_key_times(model: Model, nodes: set[int]) -> Iterator[tuple[Animation, float]]:
    """Yield the clips and times at which these nodes' scale is least uniform, and then furthest from rest."""
    keys: list[tuple[Animation, ScaleKey]] = []
    for clip in model.animations:
        if clip.scale_keys:
            keys += [(clip, key) for key in clip.scale_keys if key.node in nodes]
    for size_of in (attrgetter("non_uniformity"), attrgetter("change")):
        largest_first = np.argsort([-size_of(key) for _, key in keys], kind="stable")
        for index in largest_first[:_KEYS_TO_SAMPLE]:
            clip, key = keys[index]
            if size_of(key) > _NEGLIGIBLE_KEY:
                yield clip, key.time


def _evenly_spaced_times(model: Model, nodes: set[int]) -> Iterator[tuple[Animation, float]]:
    """Yield evenly spaced times of the clips whose scale keys cannot tell what scale the joints get.

    Non-uniform scale plus rotation gives shear, so a clip can change a joint's scale without any scale key.
    """
    rest_scales = np.abs(model.nodes.scales[list(nodes)])
    non_uniform = np.any(np.ptp(rest_scales, axis=1) > palette.SCALE_TOLERANCE * rest_scales.max(axis=1))
    for clip in model.animations:
        if non_uniform or clip.scale_keys is None:
            for time in np.linspace(0, clip.duration, _EVEN_SAMPLES):
                yield clip, time


def _poses_that_reveal_scale(model: Model, given: Sequence[Pose]) -> Iterator[Pose]:
    """Yield the given poses, the rest pose and samples of the clips. Each is worked out only if it is reached."""
    yield from given
    yield pose_at(model, None, 0.0)
    nodes = _joints_and_ancestors(model)
    for clip, time in _extreme_key_times(model, nodes):
        yield pose_at(model, clip, time)
    for clip, time in _evenly_spaced_times(model, nodes):
        yield pose_at(model, clip, time)


def required_scale(model: Model, poses: Sequence[Pose] = ()) -> str:
    """Return the most general kind of scale that the model has, in these poses or in any of its clips."""
    required = "none"
    for pose in _poses_that_reveal_scale(model, poses):
        kind = palette.scale_kind(pose.joint_matrices(model.skinned))
        required = max(required, kind, key=SCALES.index)
        if required == "general":
            break
    return required
