"""Tells which of a function's inputs are joints, weights, vectors and palettes, and lists its outputs.

Types decide where they can, and names break ties. A wrong guess matches no model, so it accuses nobody.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise, permutations

import numpy as np

from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.model import Array
from quatshade.checking.recognising import names
from quatshade.shaders import MissingState, State, UserFunction, state_variables, values, with_state
from quatshade.shaders.binding.declarations import Variable
from quatshade.shaders.entry_points import original_name

MAX_ARRAY_LENGTH = 64
"""A longer array is filled only this far."""
_MAX_JOINTS = 8
_MAX_LAYOUTS = 4
"""Each layout that is tried costs a compilation."""

_WEIGHT = re.compile(r"\w*weights?|wgts?|wts?|ws?|influences?")
_JOINT = re.compile(r"\w*(joint|bone|index|indice|indexe|idx)s?|ids?|inds?|i|j")
_NO_JOINT = re.compile(r"count|num|offset|base|instance|first|start|stride|vid")
_POSITION = re.compile(r"\w*pos(ition)?|vertex|vert|point|p")
_DIRECTION = re.compile(r"\w*(normal|tangent)|norm?|nrm|tang?|dir(ection)?|n")
_DUAL_PART = re.compile(r"duals?|d|qe|qd|e|t|trans\w*|pos\w*")
_ROTATION = re.compile(r"rot\w*|quat\w*|orient\w*")
_TRANSLATION = re.compile(r"trans\w*|pos\w*|offsets?")
_SWITCH = re.compile(r"use|has|is|enabled?|skinn(ed|ing)")
_COUNT = re.compile(r"count|num|influences")
_ADDED = re.compile(r"offset|morph|time|bias")
_SCALE = re.compile(r"scal\w+|size")


@dataclass(frozen=True, eq=False)
class Port:
    """A port is one array of numbers that a function reads: a parameter, a member of one, or engine state."""

    name: str
    scalar: str
    lengths: tuple[int, ...]
    """Those of the arrays that it lies in."""
    shape: tuple[int, ...]
    """That of one scalar, vector or matrix."""
    column: values.Column | None = None
    """Where it lies in a row of arguments, or None for engine state."""

    @property
    def size(self) -> int:
        return math.prod(self.lengths + self.shape)

    def is_called(self, pattern: re.Pattern[str]) -> bool:
        """Say whether a word of its own name, without that of its struct, fits the pattern."""
        return any(pattern.fullmatch(word) for word in names.words_in([self.name.rpartition(".")[2]]))

    @property
    def is_position(self) -> bool:
        return self.is_called(_POSITION) and not self.is_direction

    @property
    def is_direction(self) -> bool:
        return self.is_called(_DIRECTION)

    def neutral_value(self) -> Array:
        """Guess the value that leaves a vertex as it is: an identity, a factor of 1 or an offset of 0."""
        value: Array | float
        if len(self.shape) == 2:
            value = np.eye(*self.shape)
        elif self.scalar == "bool" or self.is_called(_SCALE):
            value = 1
        elif self.scalar != "float":
            value = 4 if self.is_called(_COUNT) else int(self.is_called(_SWITCH))
        elif self.shape == (4,) and self.is_called(_ROTATION):
            value = np.array([0, 0, 0, 1])
        else:
            value = int(not self.shape and not self.is_called(_ADDED))
        return np.broadcast_to(value, self.lengths + self.shape)


@dataclass(frozen=True)
class PaletteLayout:
    """A layout says where the two parts of each bone lie."""

    description: str
    ports: tuple[Port, ...]
    """One port that holds both parts, or one for each."""
    is_dual_first: bool = False
    has_translations: bool = False
    """Whether the second port holds plain translations, from which the code makes the dual parts."""

    @property
    def is_interleaved(self) -> bool:
        return len(self.ports) == 1 and _is_array_of_vectors(self.ports[0])

    @property
    def capacity(self) -> int:
        length = min(port.lengths[0] for port in self.ports)
        return length // 2 if self.is_interleaved else length

    def filled_with(self, bones: Array) -> dict[Port, Array]:
        """Return the value of each of its ports, given (n, 2, 4) bones."""
        parts = bones[:, ::-1] if self.is_dual_first else bones
        if self.has_translations:  # a w beside a translation is a scale
            arrays = [bones[:, 0], algebra.join(dual.translation(bones), 1)[:, : self.ports[1].shape[0]]]
        elif len(self.ports) == 2:
            arrays = [parts[:, 0], parts[:, 1]]
        elif self.is_interleaved:
            arrays = [parts.reshape(-1, 4)]
        else:
            arrays = [parts.swapaxes(1, 2) if self.ports[0].shape == (4, 2) else parts]
        pairs = zip(self.ports, arrays, strict=True)
        return {port: np.resize(array, port.lengths + port.shape) for port, array in pairs}


@dataclass(frozen=True)
class Output:
    """An output is one way to read some of the numbers that a function gives."""

    name: str
    places: Array
    """Where they lie in a row. The shape is (3,) for a vector, (2, 4) for a dual quaternion, or (3, 4) for a matrix."""


@dataclass(frozen=True)
class Ports:
    """All the inputs and outputs of a function that may be skinning code."""

    inputs: list[Port]
    joints: list[Port]
    weights: list[Port]
    vectors: list[Port]
    layouts: list[PaletteLayout]
    outputs: list[Output]
    variables: Mapping[str, Variable]

    @property
    def joint_count(self) -> int:
        """Count the joints that have a weight. The last weight may be implied by the others."""
        joints, weights = (sum(port.size for port in ports) for ports in (self.joints, self.weights))
        return joints if weights >= joints - 1 else weights


def find_ports(function: UserFunction) -> Ports | None:
    """Return a function's ports, or None if it has no joints, no weights or no palette."""
    variables = _users_variables(function)
    parameters = list(_parameter_ports(function))
    inputs = parameters + _state_ports(function, variables)
    joints, weights, vectors = _roles([port for port in parameters if not port.lengths and len(port.shape) <= 1])
    ports = Ports(inputs, joints, weights, vectors, _layouts(inputs), list(_outputs(function)), variables)
    return ports if weights and ports.layouts and 2 <= ports.joint_count <= _MAX_JOINTS else None


def _users_variables(function: UserFunction) -> dict[str, Variable]:
    """Return the file's globals, without those that `as_plain_function` adds. Those have no file."""
    return {name: variable for name, variable in state_variables(function.shader).items() if variable.item.name.file}


def _roles(per_vertex: Sequence[Port]) -> tuple[list[Port], list[Port], list[Port]]:
    """Return the joints, the weights and the vectors."""
    joints = _joint_ports(per_vertex)
    others = [port for port in per_vertex if port not in joints and port.scalar == "float"]
    weights = _weight_ports(others, sum(port.size for port in joints))
    return joints, weights, _vector_ports([port for port in others if port not in weights])


def _parameter_ports(function: UserFunction) -> Iterator[Port]:
    start = 0
    for slot in function.full_signature.inputs:
        for column in values.columns_of(slot.type, start):
            is_palette = len(column.shape) > 1 and column.shape[0] > 4
            lengths = column.shape[:1] if is_palette else ()
            name = ".".join([original_name(slot.name), *column.path])
            yield Port(name, column.scalar, lengths, column.shape[len(lengths) :], column)
        start += slot.type.width


def _state_ports(function: UserFunction, variables: Mapping[str, Variable]) -> list[Port]:
    """Return a port for each uniform and buffer that the function reads, down to the members of structs."""
    try:
        with_state(function, State(variables, {}))
    except MissingState as missing:
        return [port for path in missing.names if (port := _state_port(path, variables))]
    return []


def _state_port(path: str, variables: Mapping[str, Variable]) -> Port | None:
    root, *fields = path.split(".")
    type, lengths = variables[root].type, []
    while type and (type.element or fields):
        if type.element:
            lengths.append(min(type.length or MAX_ARRAY_LENGTH, MAX_ARRAY_LENGTH))
            type = type.element
        else:
            type = dict(type.fields)[fields.pop(0)]
    if type is None or type.is_struct:
        return None
    (column,) = values.columns_of(type)
    return Port(path, column.scalar, tuple(lengths), column.shape)


def _joint_ports(ports: Sequence[Port]) -> list[Port]:
    """Return the ports that are surest to be joints. With no telling name, that is one vector or several scalars."""
    sureness = {port: _sureness_as_joints(port) for port in ports}
    surest = max(sureness.values(), default=_Sureness.NONE)
    if surest is _Sureness.NONE:
        return []
    joints = [port for port in ports if sureness[port] is surest]
    return joints[:1] if surest is _Sureness.TYPE else joints


class _Sureness(IntEnum):
    """What shows that a port holds joints."""

    NONE = 0
    SCALAR = 1
    TYPE = 2
    NAME = 3
    TYPE_AND_NAME = 4


def _sureness_as_joints(port: Port) -> _Sureness:
    if port.scalar == "bool" or any(map(port.is_called, (_WEIGHT, _NO_JOINT))):
        return _Sureness.NONE
    is_integer, is_named = port.scalar != "float", port.is_called(_JOINT)
    if not is_integer and not is_named:
        return _Sureness.NONE
    if not port.shape:
        return _Sureness.SCALAR
    if is_integer and is_named:
        return _Sureness.TYPE_AND_NAME
    return _Sureness.NAME if is_named else _Sureness.TYPE


def _weight_ports(ports: Sequence[Port], joint_count: int) -> list[Port]:
    by_name = [port for port in ports if port.is_called(_WEIGHT)]
    unnamed = [port for port in ports if not (port.is_position or port.is_direction)]
    by_size = [port for port in unnamed if port.size == joint_count] or [port for port in unnamed if not port.shape]
    return by_name or by_size[:1]


def _vector_ports(ports: Sequence[Port]) -> list[Port]:
    """Return the vectors to vary. Beside one that is named as a position, an unknown one may be a colour."""
    vectors = [port for port in ports if port.shape in ((3,), (4,))]
    if any(port.is_position for port in vectors):
        return [port for port in vectors if port.is_position or port.is_direction]
    return vectors


def _is_array_of_vectors(port: Port) -> bool:
    return len(port.lengths) == 1 and port.shape == (4,)


def _layouts(inputs: Sequence[Port]) -> list[PaletteLayout]:
    """List the ways in which the arrays could hold dual quaternions, the likeliest first."""
    arrays = [port for port in inputs if port.lengths and port.scalar == "float" and not port.is_called(_SCALE)]
    pairs = [port for port in arrays if port.lengths[1:] + port.shape in ((2, 4), (4, 2))]
    vectors = sorted(filter(_is_array_of_vectors, arrays), key=lambda port: port.is_called(_DUAL_PART))
    layouts = [PaletteLayout(port.name, (port,)) for port in pairs]
    both = [(ports, " and ".join(port.name for port in ports)) for ports in permutations(vectors, 2)]
    layouts += [PaletteLayout(description, ports) for ports, description in both]
    layouts += _rigid_layouts(arrays)
    layouts += [PaletteLayout(f"{port.name} (interleaved)", (port,)) for port in vectors]
    return [*layouts, *_with_dual_first(layouts)][:_MAX_LAYOUTS]


def _with_dual_first(layouts: Sequence[PaletteLayout]) -> list[PaletteLayout]:
    return [
        PaletteLayout(f"{layout.description} with the dual part first", layout.ports, is_dual_first=True)
        for layout in layouts
        if len(layout.ports) == 1
    ]


def _rigid_layouts(arrays: Sequence[Port]) -> list[PaletteLayout]:
    """List the layouts of a rotation and a translation for each bone. Only their names tell those from other arrays."""
    rotations = [port for port in arrays if _is_array_of_vectors(port) and port.is_called(_ROTATION)]
    vectors = [port for port in arrays if len(port.lengths) == 1 and port.shape in ((3,), (4,))]
    return [
        PaletteLayout(f"{rotation.name} and translations in {vector.name}", (rotation, vector), has_translations=True)
        for rotation in rotations
        for vector in vectors
        if vector is not rotation and vector.is_called(_TRANSLATION)
    ]


def _outputs(function: UserFunction) -> Iterator[Output]:
    """Yield each vector, dual quaternion and matrix that the results could hold."""
    columns = list(_result_columns(function))
    for first, second in pairwise(columns):
        if first.places.shape == second.places.shape == (4,):
            both = np.stack([first.places, second.places])
            yield from (Output(f"{first.name} and {second.name}", places) for places in (both, both[::-1]))
    for column in columns:
        yield from (Output(column.name, places) for places in _readings_of(column.places))


def _result_columns(function: UserFunction) -> Iterator[Output]:
    signature, start = function.full_signature, 0
    labels = [original_name(slot.name) for slot in signature.slots if slot.writes]
    if signature.result:
        labels.insert(0, "result")
    for label, type in zip(labels, signature.results, strict=True):
        for column in values.columns_of(type, start):
            if column.scalar == "float":
                yield Output(".".join([label, *column.path]), column.places)
        start += type.width


def _readings_of(places: Array) -> list[Array]:
    if places.shape in ((3,), (4,)):
        return [places[:3]]
    if places.shape in ((2, 4), (4, 2)):
        parts = places if len(places) == 2 else places.T
        return [parts, parts[::-1]]
    return [matrix[:3] for matrix in (places, places.T) if matrix.shape in ((3, 4), (4, 4))]
