"""Groups the numbers of a user's parameters into pieces, each of which might be one argument of an operation."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass
from typing import NamedTuple

from quatshade.catalog.model import DUAL, VEC3, Kind
from quatshade.gpu.harness import ShaderType

ZERO, ONE = -2, -1
"""These stand in place of an index, for a number that is a constant."""

VEC4_PADDINGS = {"w = 1": (0, 1, 2, ONE), "w = 0": (0, 1, 2, ZERO), "x = 0": (ZERO, 0, 1, 2)}
"""The ways in which a vec4 may carry a vector."""

MAX_PERMUTED = 4
"""Every order of the arguments is tried only for up to this many."""

Shape = tuple[int, ...]
_FLOAT: Shape = ()
_VEC2, _VEC3, _VEC4 = (2,), (3,), (4,)

_RUNS = ((_FLOAT, 3), (_FLOAT, 4), (_VEC4, 2), (_VEC3, 3))
"""The neighbours that may be one argument: a vector, a quaternion, a dual quaternion, and a matrix's axes."""
_INTERLEAVED_DUAL = (0, 4, 1, 5, 2, 6, 3, 7)
"""A dual quaternion as four pairs, each with one component of the real part and one of the dual part."""


@dataclass(frozen=True)
class Piece:
    """A piece is a run of neighbouring numbers among a function's parameters or results."""

    start: int
    """The index of its first number."""
    shapes: tuple[Shape, ...]
    """The shape of each scalar, vector and matrix in it."""
    width: int

    @staticmethod
    def of(types: Sequence[ShaderType], start: int = 0) -> Piece:
        """Make one piece from all the numbers in these types."""
        shapes = tuple(leaf.shape for type in types for _, leaf in type.leaves(""))
        return Piece(start, shapes, sum(type.width for type in types))

    def components_as(self, kind: Kind, padding: str = "") -> Sequence[int] | None:
        """Return which component of the kind each number would be, or None if the piece cannot hold that kind.

        The components of a matrix are numbered row by row.
        """
        has_matrix_type = any(len(shape) == 2 for shape in self.shapes)
        if has_matrix_type:
            return range(self.width) if self.shapes == (kind.shape,) else None
        if kind.name == "matrix":
            return self._components_as_matrix(kind.shape[0])
        if kind is DUAL and self.shapes == (_VEC2,) * 4:
            return _INTERLEAVED_DUAL
        if kind is VEC3 and self.shapes == (_VEC4,):
            return VEC4_PADDINGS.get(padding)
        return range(self.width) if self.width == kind.width else None

    def _components_as_matrix(self, size: int) -> Sequence[int] | None:
        """Read vectors or scalars as a matrix's columns. An affine matrix may lack its last row."""
        if size == 4 and self.shapes == (_VEC4,) * 3:  # here the vectors can only be rows
            return range(12)
        if self.width == size * size:
            rows = size
        elif size == 4 and self.shapes == (_VEC3,) * 4:
            rows = 3
        else:
            return None
        return [row * size + column for column in range(size) for row in range(rows)]


class Grouping(NamedTuple):
    """A grouping is one way to cut the parameters into pieces."""

    pieces: tuple[Piece, ...]
    is_obvious: bool
    """Whether the types alone suggest it."""
    skips_parameters: bool = False


def groupings(types: Sequence[ShaderType], used: Sequence[bool], skipped: Set[int]) -> Iterator[Grouping]:
    """Yield the used parameters as they are, with neighbours joined, and with a vec4 split; then with structs open.

    A piece whose numbers are all among those `skipped` is left out.
    """
    whole, opened = [], []
    start = 0
    for type, is_used in zip(types, used, strict=True):
        if is_used:
            whole.append(Piece.of([type], start))
            opened += _members(type, start)
        start += type.width
    for all_pieces in (whole, opened):
        pieces = [piece for piece in all_pieces if not set(range(piece.start, piece.start + piece.width)) <= skipped]
        yield Grouping(tuple(pieces), is_obvious=True)
        for shape, count in _RUNS:
            yield Grouping(_with_runs_joined(pieces, shape, count), is_obvious=True)
        if len(pieces) < MAX_PERMUTED:
            yield from _with_one_vec4_split(pieces)


def _members(type: ShaderType, start: int) -> list[Piece]:
    """Return a piece for each member of a struct or an array. One that is no larger than a quaternion stays whole."""
    if not type.fields or type.width <= 4:
        return [Piece.of([type], start)]
    pieces = []
    for _, member in type.fields:
        pieces.append(Piece.of([member], start))
        start += member.width
    return pieces


def _with_runs_joined(pieces: list[Piece], shape: Shape, count: int) -> tuple[Piece, ...]:
    """Join each run of `count` neighbours of this shape into one piece."""
    joined = []
    index = 0
    while index < len(pieces):
        first, run = pieces[index], pieces[index : index + count]
        if len(run) == count and all(piece.shapes == (shape,) for piece in run):
            joined.append(Piece(first.start, (shape,) * count, first.width * count))
            index += count
        else:
            joined.append(first)
            index += 1
    return tuple(joined)


def _with_one_vec4_split(pieces: list[Piece]) -> Iterator[Grouping]:
    """Split each vec4 in turn into a vector and a number, such as a translation and a scale."""
    for index, piece in enumerate(pieces):
        if piece.shapes == (_VEC4,):
            vector, number = Piece(piece.start, (_VEC3,), 3), Piece(piece.start + 3, (_FLOAT,), 1)
            yield Grouping((*pieces[:index], vector, number, *pieces[index + 1 :]), is_obvious=False)
