"""Finds the ways in which a function's parameters and results could hold an operation's, number by number.

The numbers are first grouped into pieces, each of which might be one argument. `LayoutFinder` then assigns the pieces.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass
from itertools import permutations, product
from typing import NamedTuple

from quatshade.catalog.model import DUAL, MAT3, MAT4, VEC3, Function, Kind
from quatshade.checking.recognising.definitions import Operation
from quatshade.gpu.harness import ShaderType
from quatshade.shaders.shader_file import has_integers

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

NOT_RETURNED = -1
"""This stands in `SignatureLayout.result_places` for a number that the function does not give."""

_FROM_UPPER_TRIANGLE = (0, 1, 2, 1, 3, 4, 2, 4, 5)
"""Where each entry of a symmetric matrix lies in (xx, xy, xz, yy, yz, zz)."""
_MAX_INPUT_WIDTH = 64
"""No operation takes more numbers than this."""
_AFFINE_WIDTH = 12
"""How many numbers a 4 by 4 matrix has without its last row."""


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
        if kind is VEC3 and self.shapes in ((_VEC4,), (_FLOAT,) * 4):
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


@dataclass(frozen=True)
class SignatureLayout:
    """A layout maps an operation's numbers to those that a user's function takes and gives."""

    arguments: tuple[int, ...]
    """The indices of the operation's parameters, in the user's order."""
    input_sources: tuple[int, ...]
    """For each number that the function reads: its index among the operation's input numbers, or ZERO or ONE."""
    result_places: tuple[int, ...]
    """For each number of the operation's result: its index among those that the function gives, or NOT_RETURNED."""
    padding: str
    """What fills a vec4 that carries a vector, as a key of VEC4_PADDINGS. Empty if there is no such vec4."""
    is_obvious: bool
    """Whether the types alone suggest it."""
    has_whole_matrices: bool
    """Whether each matrix is square, and so could be transposed."""
    skips_parameters: bool = False
    """Whether it leaves out parameters, or members of them, that the function never mentions."""


class LayoutFinder:
    """This class finds the layouts of one signature for any operation."""

    def __init__(
        self,
        inputs: Sequence[ShaderType],
        written: Sequence[bool],
        unused: Set[int],
        results: Sequence[ShaderType],
    ) -> None:
        """`written` says whether the function also writes each input. `unused` has the numbers that it ignores."""
        self._input_width = sum(type.width for type in inputs)
        self._output = Piece.of(results)
        distinct: dict[tuple[Piece, ...], Grouping] = {}
        if results and self._input_width <= _MAX_INPUT_WIDTH:
            # An inout parameter, or a pointer, may be there only to take the result.
            all_used = [True] * len(inputs)
            only_read = [not is_written for is_written in written]
            choices: list[Set[int]] = [unused] if any(map(has_integers, inputs)) else [set(), unused]
            for skipped, used in product(choices, (all_used, only_read)):
                for grouping in groupings(inputs, used, skipped):
                    distinct.setdefault(grouping.pieces, grouping._replace(skips_parameters=bool(skipped)))
        self._groupings = list(distinct.values())

    def layouts_for(self, operation: Operation) -> list[SignatureLayout]:
        """Return each distinct layout under which the signature could be this operation's, the plainest first."""
        arguments = _arguments_taken(operation)
        distinct: dict[object, SignatureLayout] = {}
        for grouping in self._groupings:
            if len(grouping.pieces) != len(arguments):
                continue
            for padding in ("", *VEC4_PADDINGS):
                for layout in self._in_every_order(operation, arguments, grouping, padding):
                    distinct.setdefault((layout.input_sources, layout.result_places), layout)
        return list(distinct.values())

    def _in_every_order(
        self, operation: Operation, arguments: tuple[int, ...], grouping: Grouping, padding: str
    ) -> Iterator[SignatureLayout]:
        """Yield a layout for each order of the arguments that fits these pieces."""
        result_places = _result_places(operation.function, self._output, padding)
        if result_places is None:
            return
        result_is_whole = NOT_RETURNED not in result_places or self._output.width == MAT3.width
        inputs_are_whole = all(piece.width != _AFFINE_WIDTH for piece in grouping.pieces)
        for order in _orders_to_try(arguments, operation.function):
            if sources := self._input_sources(operation, grouping.pieces, order, padding):
                yield SignatureLayout(
                    arguments=order,
                    input_sources=sources,
                    result_places=result_places,
                    padding=padding,
                    is_obvious=grouping.is_obvious and not padding,
                    has_whole_matrices=result_is_whole and inputs_are_whole,
                    skips_parameters=grouping.skips_parameters,
                )

    def _input_sources(
        self, operation: Operation, pieces: Sequence[Piece], order: Sequence[int], padding: str
    ) -> tuple[int, ...] | None:
        """Put one argument in each piece, and return `SignatureLayout.input_sources`; or None if one does not fit."""
        widths = [kind.width for kind in operation.function.params.values()]
        sources = [ZERO] * self._input_width
        for piece, index in zip(pieces, order, strict=True):
            components = _components(operation, index, piece, padding)
            if components is None:
                return None
            first_number = sum(widths[:index])
            for offset, component in enumerate(components):
                sources[piece.start + offset] = component if component in (ZERO, ONE) else first_number + component
        return tuple(sources)


def _arguments_taken(operation: Operation) -> tuple[int, ...]:
    """Return the indices of the parameters that the user's function takes."""
    params = operation.function.params
    return tuple(index for index, name in enumerate(params) if name not in operation.omitted_params)


def _orders_to_try(arguments: tuple[int, ...], function: Function) -> list[tuple[int, ...]]:
    """Return every order of a few arguments, or the usual orders of many."""
    if len(arguments) <= MAX_PERMUTED:
        return list(permutations(arguments))
    last_comes_first = (arguments[-1], *arguments[:-1])  # a curve's time, or a blend's weights
    return [arguments, last_comes_first, *function.recognition.other_argument_orders]


def _components(operation: Operation, index: int, piece: Piece, padding: str) -> Sequence[int] | None:
    """Return which component of one argument each number of a piece would be, or None if it does not fit."""
    name, kind = list(operation.function.params.items())[index]
    if name in operation.scalar_params:
        return [0] if piece.width == 1 else None
    return piece.components_as(kind, padding)


def _result_places(function: Function, output: Piece, padding: str) -> tuple[int, ...] | None:
    """Return `SignatureLayout.result_places`, or None if the function's output cannot hold the result."""
    if function.recognition.symmetric_result and output.width == len(set(_FROM_UPPER_TRIANGLE)):
        return _FROM_UPPER_TRIANGLE
    components = output.components_as(function.result, padding)
    lacks_translation = function.recognition.traits.get("translation") is False
    if components is None and function.result is MAT4 and lacks_translation:
        components = _as_upper_left_corner(output)
    if components is None:
        return None
    places = {component: place for place, component in enumerate(components)}
    return tuple(places.get(component, NOT_RETURNED) for component in range(function.result.width))


def _as_upper_left_corner(output: Piece) -> list[int] | None:
    """Read a 3 by 3 matrix as the corner of a 4 by 4 one, and return its components there."""
    components = output.components_as(MAT3)
    if components is None:
        return None
    rows_and_columns = [divmod(component, 3) for component in components]
    return [4 * row + column for row, column in rows_and_columns]
