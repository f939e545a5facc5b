"""Measures how far a shader's vertices are from the reference's, and how far float32 rounding allows them to be."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import FULL, Array
from quatshade.comparing.tally import measure, worst_row
from quatshade.skinning.model import HANDEDNESS, NORMAL, POSITION, TANGENT, Mesh
from quatshade.skinning.reference import SkinningCase

_FIXED_ROUNDINGS = 12
"""The roundings that every vertex suffers: 2 in the palette, and the 10 of dq_transform_point."""
_BLEND_LENGTH_FACTOR = 2
"""A blend of unit quaternions is shorter than 1, and dividing by its squared length can double an error."""
_HALF_TURN_MARGIN = 4 * FULL.eps
"""Rounding can give either sign to a dot product of two rotations that is this close to zero."""
_INDEPENDENT_HALF_TURNS = 3
"""After the heaviest, this many influences may each go their own way round. Any others follow the last of them."""
_SMALLEST_STRETCH = 1e-15
_SMALLEST_REACH = 1e-30
"""These two floors keep the errors finite when a whole model is scaled to nothing."""

_POSITIONS, _NORMALS, _TANGENTS = range(3)
"""The columns of an array of errors, and the entries of an array of sizes."""


@dataclass(frozen=True)
class Comparison:
    """Holds the largest errors of one shader in one pose, with their bounds."""

    position_error: float
    """The largest distance of a vertex from the reference's, in the model's units."""
    position_bound: float
    normal_error: float
    """The same for normals, relative to the length that the joints' scale gives them."""
    normal_bound: float
    tangent_error: float
    """The same for tangents, which share the normals' bound. A wrong handedness counts as 2."""
    diagonal: float
    """The length of the diagonal of the posed model's bounding box."""
    worst_vertex: int
    """The vertex that is furthest past its bound, or nearest to it."""
    worst_position: list[float]
    """Where the shader put that vertex."""
    expected_position: list[float]
    """Where the reference put it."""
    mean_position_error: float
    vertices_moved: int
    """How many positions are past their bound."""
    reach: float
    """How large a position can get. Its bound is a fraction of this."""
    clip_error: float | None = None
    """The largest distance of a user's gl_Position from where their v_position puts it, if that was compared."""

    @property
    def clip_bound(self) -> float:
        """A shader may work gl_Position out apart from v_position, and then each has its own rounding."""
        return 2 * self.position_bound

    @property
    def is_sound(self) -> bool:
        """Whether every output is a number and gl_Position is right, however far the vertices have moved."""
        is_finite = math.isfinite(self.position_error + self.normal_error + self.tangent_error)
        return is_finite and (self.clip_error or 0.0) <= self.clip_bound

    @property
    def fraction_of_bound(self) -> float:
        """The largest error as a fraction of its bound. Above 1, the shader fails."""
        position = self.position_error / self.position_bound if self.position_error else 0.0
        clip = self.clip_error / self.clip_bound if self.clip_error else 0.0
        return max(position, clip, self.normal_error / self.normal_bound, self.tangent_error / self.normal_bound)


def _relative_bound(mesh: Mesh) -> float:
    """Return the relative error that rounding explains. Each influence and each morph target rounds once."""
    morph_targets = max((len(morph.deltas) for morph in mesh.morphs), default=0)
    return _BLEND_LENGTH_FACTOR * (mesh.influences + morph_targets + _FIXED_ROUNDINGS) * FULL.eps


def _output_sizes(case: SkinningCase) -> Array:
    """Return how large a position, a normal and any tangent can get. Their errors are relative to these sizes."""
    vertices, linear, translations = case.posed.vertices, case.matrices[:, :3, :3], case.matrices[:, :3, 3]
    stretch = max(float(np.linalg.norm(linear, 2, axis=(1, 2)).max()), _SMALLEST_STRETCH)
    reach = stretch * algebra.length(vertices[:, POSITION]).max() + algebra.length(translations).max()
    # Under general scale a normal follows the cofactors, which grow with the square of the scale.
    normal_stretch = stretch**2 if case.form.scale == "general" else stretch
    sizes = [max(reach, _SMALLEST_REACH), normal_stretch * max(algebra.length(vertices[:, NORMAL]).max(), 1)]
    if case.form.tangents:
        sizes.append(stretch * max(algebra.length(vertices[:, TANGENT]).max(), 1))
    return np.array(sizes)


def with_lengths_of(vectors: Array, expected: Array, negligible_length: float) -> Array:
    """Give each vector the expected one's length. Where that is too short to have a direction, give zero."""
    lengths = algebra.length(expected)
    with np.errstate(all="ignore"):
        rescaled = algebra.unit(vectors.astype(np.float64)) * lengths[:, None]
    rescaled[lengths <= negligible_length] = 0
    return rescaled


def _distance(got: Array, expected: Array) -> Array:
    return algebra.length(got - expected)


def _handedness_error(got: Array, expected: Array) -> Array:
    """The reference gives a handedness of 0 where the blend has none. Any finite one is then right."""
    return np.abs(got - expected) * (expected != 0)


def _relative_errors(actual: Array, expected: Array, sizes: Array, bound: float, directions_only: bool) -> Array:
    """Return a row for each vertex, with the error of its position, its normal and any tangent."""
    errors = np.empty((len(actual), len(sizes)))
    for output, size in enumerate(sizes):
        columns = (POSITION, NORMAL, TANGENT)[output]
        vectors = actual[:, columns]
        if directions_only and output != _POSITIONS:
            vectors = with_lengths_of(vectors, expected[:, columns], negligible_length=bound * size)
        errors[:, output] = measure(_distance, vectors, expected[:, columns]) / size
        if output == _TANGENTS:
            handedness_errors = measure(_handedness_error, actual[:, HANDEDNESS], expected[:, HANDEDNESS])
            errors[:, output] = np.maximum(errors[:, output], handedness_errors)
    return errors


def _sign_thresholds(influences: int) -> list[Array]:
    """List the ways in which a vertex's half turns can go, each as a sign threshold for every influence."""
    margins = product((-_HALF_TURN_MARGIN, _HALF_TURN_MARGIN), repeat=min(influences - 1, _INDEPENDENT_HALF_TURNS))
    return [np.pad([0.0, *choice], (0, influences - 1 - len(choice)), "edge") for choice in margins]


def compare(
    actual: Array,
    case: SkinningCase,
    directions_only: bool = False,
    own_expected: Array | None = None,
    tolerance: float | None = None,
) -> Comparison:
    """Compare a shader's vertices with the reference's. `directions_only` ignores normals' and tangents' lengths.

    A user's own reference gives `own_expected`, and perhaps a relative `tolerance` in place of the bound on rounding.
    """
    expected = case.expected if own_expected is None else own_expected
    rounding = _relative_bound(case.posed.mesh)
    bound = rounding if tolerance is None else float(tolerance)
    sizes = _output_sizes(case)
    errors = _relative_errors(actual, expected, sizes, rounding, directions_only)
    failing = np.flatnonzero((errors > bound).any(axis=1))
    if case.form.method == "dqs" and own_expected is None and len(failing):
        # Between joints half a turn apart, rounding picks which way round the blend goes, and either is right.
        failing = case.rows_with_half_turns(failing, _HALF_TURN_MARGIN)
        for sign_threshold in _sign_thresholds(case.posed.mesh.influences):
            other_way = case.skin_rows(failing, sign_threshold)
            other_errors = _relative_errors(actual[failing], other_way, sizes, bound, directions_only)
            errors[failing] = np.minimum(errors[failing], other_errors)
    if case.form.scale == "general" and own_expected is None and (errors[:, _NORMALS] > bound).any():
        # A flat blend has no outside, so rounding picks which way its normal points, and either is right.
        flat = case.rows_with_no_volume(np.flatnonzero(errors[:, _NORMALS] > bound))
        other_side = expected[flat]
        other_side[:, NORMAL] *= -1
        other_errors = _relative_errors(actual[flat], other_side, sizes, bound, directions_only)
        errors[flat] = np.minimum(errors[flat], other_errors)

    largest = errors.max(axis=0)
    # A misplaced vertex is easier to investigate than a wrong normal.
    worst_vertex = worst_row(errors[:, _POSITIONS] if largest[_POSITIONS] > bound else errors.max(axis=1))
    return Comparison(
        position_error=float(largest[_POSITIONS] * sizes[_POSITIONS]),
        position_bound=float(bound * sizes[_POSITIONS]),
        normal_error=float(largest[_NORMALS]),
        normal_bound=bound,
        tangent_error=float(largest[_TANGENTS]) if case.form.tangents else 0.0,
        diagonal=case.diagonal,
        worst_vertex=worst_vertex,
        worst_position=actual[worst_vertex, POSITION].tolist(),
        expected_position=expected[worst_vertex, POSITION].tolist(),
        mean_position_error=float(errors[:, _POSITIONS].mean() * sizes[_POSITIONS]),
        vertices_moved=int(np.count_nonzero(errors[:, _POSITIONS] > bound)),
        reach=float(sizes[_POSITIONS]),
    )
