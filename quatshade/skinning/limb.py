"""Builds the default model: a limb that twists and bends at its middle, where linear blending collapses."""

from typing import NamedTuple

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array
from quatshade.catalog.sampler import X, about, about_z
from quatshade.skinning.model import (
    NO_PARENT,
    Animation,
    Channel,
    Mesh,
    Model,
    Nodes,
    Surface,
    smooth_normals,
    sort_influences,
)

_HALF_LENGTH = 2.0
_RADIUS = 0.5
_SHOULDER = np.array([_RADIUS - _HALF_LENGTH, 0.0, 0.0])
"""The first joint is in the middle of one round end. The second is at the origin."""
_BLEND_HALF_WIDTH = 0.85
"""How far to each side of the middle both joints have weight."""
_GROOVES = 8
_GROOVE_DEPTH = 0.045
"""As a fraction of the radius. The grooves run along the limb, and make its twist visible."""
_ORANGE = (0.85, 0.42, 0.2)


class _Key(NamedTuple):
    seconds: float
    twist_degrees: float
    bend_degrees: float


_KEYS = [
    _Key(seconds=0.0, twist_degrees=165, bend_degrees=35),
    _Key(seconds=1.5, twist_degrees=60, bend_degrees=90),
    _Key(seconds=3.0, twist_degrees=165, bend_degrees=35),
]


def _tube_positions(rings: int, sides: int) -> Array:
    """Return the vertices of a grooved tube along X with round ends, one ring after another."""
    along = np.sin(np.linspace(-np.pi / 2, np.pi / 2, rings))[:, None] * _HALF_LENGTH
    around = np.linspace(0, 2 * np.pi, sides, endpoint=False)[None, :]
    into_cap = np.clip((np.abs(along) - (_HALF_LENGTH - _RADIUS)) / _RADIUS, 0, 1)
    radius = _RADIUS * np.sqrt(1 - into_cap**2) * (1 + _GROOVE_DEPTH * np.cos(_GROOVES * around))
    coordinates = np.broadcast_arrays(along, radius * np.cos(around), radius * np.sin(around))
    return np.stack(coordinates, axis=-1).reshape(-1, 3)


def _tube_triangles(rings: int, sides: int) -> Array:
    """Return two triangles for each quad between neighbouring rings."""
    this_side = np.arange(rings * sides).reshape(rings, sides)
    next_side = np.roll(this_side, -1, axis=1)
    a, b, c, d = this_side[:-1], next_side[:-1], next_side[1:], this_side[1:]
    return np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)


def _mesh(rings: int, sides: int) -> Mesh:
    """Bind the tube to two joints, with a smoothstep from one to the other across its middle."""
    positions = _tube_positions(rings, sides)
    triangles = _tube_triangles(rings, sides)
    t = np.clip(positions[:, 0] / (2 * _BLEND_HALF_WIDTH) + 0.5, 0, 1)
    child_weights = t * t * (3 - 2 * t)
    joints, weights = sort_influences(
        joints=np.tile([0, 1], (len(positions), 1)),
        weights=np.stack([1 - child_weights, child_weights], axis=1),
    )
    return Mesh(
        vertices=np.hstack([positions, smooth_normals(positions, triangles)]).astype(np.float32),
        uvs=np.zeros((len(positions), 2), np.float32),
        joints=joints.astype(np.uint32),
        weights=weights,
        joint_nodes=np.arange(2),
        inverse_binds=np.stack([algebra.affine(np.eye(3), -_SHOULDER), np.eye(4)]),
        surfaces=[Surface(triangles, colour=_ORANGE)],
        skeleton_nodes=[0, 1],
    )


def _twist_and_bend() -> Animation:
    rotations = [algebra.multiply(about_z(key.bend_degrees), about(X, key.twist_degrees)) for key in _KEYS]
    channel = Channel(
        node=1,
        path="rotation",
        interpolation="LINEAR",
        times=np.array([key.seconds for key in _KEYS]),
        values=np.stack(rotations),
    )
    return Animation("twist and bend", [channel])


def limb(rings: int = 160, sides: int = 96) -> Model:
    """Return the built-in limb, with `rings` times `sides` vertices, two joints and one clip."""
    nodes = Nodes(
        parents=np.array([NO_PARENT, 0]),
        levels=[np.array([1])],
        translations=np.stack([_SHOULDER, -_SHOULDER]),
        rotations=np.stack([about_z(0), about_z(0)]),
        scales=np.ones((2, 3)),
    )
    return Model(
        name="the built-in limb",
        nodes=nodes,
        skinned=_mesh(rings, sides),
        static_meshes=None,
        animations=[_twist_and_bend()],
    )
