"""Does the host's two steps for the prepared shader: stores weights as ratios, and aligns the palette's signs."""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quatshade.catalog.entries.packing import as_numbers
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import FULL, Array
from quatshade.codegen.skin import JOINTS_PER_ROW, SCALES, Form
from quatshade.errors import InputError, QuatshadeError, require_count

_UNIT_MARGIN = 0.01
"""How far a rotation's length may be from 1. It leaves room for a palette that was stored in 16 bits."""
_HALF_TURN_MARGIN = 2 * FULL.eps
"""Rounding two rotations to float32 can give either sign to a dot product that is this close to zero."""
_MAX_JOINT = 2**31 - 1


class AlignmentError(QuatshadeError):
    """Reports a pose whose joints cannot be given signs that suit every vertex."""

    def __init__(self, message: str, joints: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.joints = list(joints)
        """The ring of joints at fault, in order, as indices into the palette."""

    @staticmethod
    def naming(joints: Sequence[int], names: Sequence[str], pose: str) -> "AlignmentError":
        """Return the error for these joints, with these words for them and for the pose."""
        return AlignmentError(
            f"the palette's signs cannot be aligned {pose}: the joints {', '.join(names)} share vertices in a ring, "
            "and their rotations add up to a whole turn around it; use the shader without --prepared",
            joints,
        )


class PreparedInfluences(NamedTuple):
    """Holds a mesh's joints and weights as the prepared shader reads them, and what `align_palette` needs."""

    joints: Array
    """Shape (vertices, influences), uint32, with the heaviest first."""
    weights: Array
    """The same shape, float32: each weight divided by its vertex's heaviest."""
    pairs: Array
    """Shape (pairs, 2): each vertex's heaviest joint with each of its others, without repeats."""


def weight_ratios(weights: Array) -> Array:
    """Divide each vertex's weights by its first, which must be the heaviest."""
    return (weights / weights[:, :1]).astype(np.float32, copy=False)


def joint_pairs(joints: Array, weights: Array) -> Array:
    """List the pairs of joints whose signs must agree. Each vertex's heaviest influence must come first."""
    heaviest = np.broadcast_to(joints[:, :1], joints.shape)
    blended = (weights > 0) & (joints != heaviest)
    first, second = heaviest[blended].astype(np.int64), joints[blended].astype(np.int64)
    # One number stands for each pair, because NumPy finds distinct numbers far faster than distinct rows.
    base = _MAX_JOINT + 1
    codes = np.unique(np.minimum(first, second) * base + np.maximum(first, second))
    return np.column_stack(np.divmod(codes, base))


def _joint_indices(values: Array, name: str, highest: int) -> Array:
    if not np.all((values >= 0) & (values <= highest) & (values == np.floor(values))):
        raise InputError(f"{name} must hold joint indices, which are whole numbers from 0 to {highest}")
    return values.astype(np.uint32)


def prepare_influences(joints: ArrayLike, weights: ArrayLike) -> PreparedInfluences:
    """Prepare a mesh for the shader of `skin --prepared`. Do this once, and pass its `pairs` to `align_palette`.

    Both arrays are (vertices, influences). The influences may come in any order, and the weights may have any sum.
    A vertex with no weight at all follows its first joint.
    """
    all_joints, all_weights = as_numbers(joints, "joints"), as_numbers(weights, "weights").astype(np.float64)
    if all_joints.ndim != 2 or all_joints.shape != all_weights.shape or all_joints.shape[1] == 0:
        raise InputError(
            "joints and weights must both have shape (vertices, influences); "
            f"got {all_joints.shape} and {all_weights.shape}"
        )
    if not np.all(np.isfinite(all_weights) & (all_weights >= 0)):
        raise InputError("weights must be finite, and 0 or more")
    order = np.argsort(-all_weights, axis=1, kind="stable")
    sorted_joints = np.take_along_axis(all_joints, order, axis=1)
    sorted_weights = np.take_along_axis(all_weights, order, axis=1)
    sorted_weights[sorted_weights[:, 0] == 0, 0] = 1
    # A joint index without weight may be out of range, so the vertex's heaviest joint takes its place.
    indices = _joint_indices(np.where(sorted_weights > 0, sorted_joints, sorted_joints[:, :1]), "joints", _MAX_JOINT)
    ratios = weight_ratios(sorted_weights)
    return PreparedInfluences(joints=indices, weights=ratios, pairs=joint_pairs(indices, ratios))


class _Walk:
    """Gives each joint a sign by walking outwards along the pairs, and then finds any pair that this left opposed."""

    def __init__(self, joint_count: int, pairs: Array, dots: Array) -> None:
        pair_signs = np.where(dots < 0, -1, 1)
        self._neighbours: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for (a, b), sign in zip(pairs.tolist(), pair_signs.tolist(), strict=True):
            self._neighbours[a].append((b, sign))
            self._neighbours[b].append((a, sign))
        self.signs = np.ones(joint_count, np.float32)
        self._reached_from: dict[int, int | None] = {}
        for joint in self._neighbours:
            if joint not in self._reached_from:
                self._walk_from(joint)
        self.opposed_pairs = pairs[self.signs[pairs[:, 0]] * self.signs[pairs[:, 1]] != pair_signs]

    def _walk_from(self, start: int) -> None:
        self._reached_from[start] = None
        waiting = deque([start])
        while waiting:
            joint = waiting.popleft()
            for neighbour, sign in self._neighbours[joint]:
                if neighbour not in self._reached_from:
                    self._reached_from[neighbour] = joint
                    self.signs[neighbour] = sign * self.signs[joint]
                    waiting.append(neighbour)

    def _path_to_start(self, joint: int) -> list[int]:
        path = [joint]
        while (previous := self._reached_from[path[-1]]) is not None:
            path.append(previous)
        return path

    def ring(self) -> list[int]:
        """Return the ring of joints that the first opposed pair closes."""
        left, right = (self._path_to_start(joint) for joint in self.opposed_pairs[0].tolist())
        while len(left) > 1 and len(right) > 1 and left[-2] == right[-2]:
            left.pop()
            right.pop()
        return left[::-1] + right[:-1]


def _aligning_signs(rotations: Array, pairs: Array) -> Array:
    """Return the sign for each rotation that leaves no pair with a negative dot product."""
    dots = algebra.dot(rotations[pairs[:, 0]].astype(np.float64), rotations[pairs[:, 1]].astype(np.float64))
    walk = _Walk(len(rotations), pairs, dots)
    if len(walk.opposed_pairs):
        # Joints that are half a turn apart may blend either way round, so their pairs can give way.
        decided = np.abs(dots) > _HALF_TURN_MARGIN
        walk = _Walk(len(rotations), pairs[decided], dots[decided])
    if len(walk.opposed_pairs):
        ring = walk.ring()
        raise AlignmentError.naming(ring, [str(joint) for joint in ring], "in this pose")
    return walk.signs


def _texels_per_joint(texture: Array, joints_per_row: int | None) -> int:
    """Tell a palette's layout from its width, and refuse anything that is no palette of dual quaternions."""
    if joints_per_row is not None:
        require_count("the number of joints to a row", joints_per_row, 1, JOINTS_PER_ROW)
    layouts = {}
    for texels in (Form("dqs", scale).texels for scale in SCALES):
        for joints in [joints_per_row] if joints_per_row else range(1, JOINTS_PER_ROW + 1):
            if texture.shape[1:] == (joints * texels, 4):
                layouts[joints] = texels
    if not layouts or not texture.size or not np.isfinite(texture).all():
        raise InputError(f"the palette must be finite, and shaped as build_palette gives it; got shape {texture.shape}")
    if len(layouts) > 1:
        choices = " or ".join(map(str, sorted(layouts)))
        raise InputError(f"a palette of this width may have {choices} joints to a row; pass joints_per_row")
    return layouts.popitem()[1]


def align_palette(palette: ArrayLike, pairs: ArrayLike, joints_per_row: int | None = None) -> Array:
    """Return a copy of a palette of dual quaternions, with signs that suit the shader of `skin --prepared`.

    Do this for each pose. `palette` comes from `build_palette`, and `pairs` from `prepare_influences`. The joints
    keep their transforms. Raises AlignmentError, which names the joints, if no choice of signs suits the pose.
    `joints_per_row` is the one that `build_palette` was given. The default width does not need it.
    """
    texture = np.array(as_numbers(palette, "palette"), np.float32, order="C")
    joints = texture.reshape(-1, _texels_per_joint(texture, joints_per_row), 4)
    indices = as_numbers(pairs, "pairs")
    if indices.size and indices.shape[1:] != (2,):
        raise InputError(f"pairs must have shape (pairs, 2), as prepare_influences gives it; got shape {indices.shape}")
    indices = _joint_indices(indices.reshape(-1, 2), "pairs", highest=len(joints) - 1)
    rotations = joints[:, 0]
    lengths = np.linalg.norm(rotations, axis=-1)[indices]
    if not lengths.all():
        raise InputError("pairs names a joint that the palette lacks; give build_palette a matrix for every joint")
    if (np.abs(lengths - 1) > _UNIT_MARGIN).any():
        raise InputError(
            "the palette's rotations are not unit quaternions; build it with method='dqs', and pass the same "
            "joints_per_row here"
        )
    joints[:, :2] *= _aligning_signs(rotations, indices)[:, None, None]
    return texture
