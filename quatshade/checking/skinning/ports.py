"""Lists what a function reads and gives, and tells which of its inputs are joints, weights and vectors.

Types decide where they can, and names break ties. A wrong guess does not move rigidly, so it accuses nobody.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from quatshade.catalog.model import Array
from quatshade.checking.recognising import names
from quatshade.shaders import (
    MissingState,
    State,
    UserFunction,
    bind_kernel,
    is_kernel,
    state_variables,
    values,
    with_state,
)
from quatshade.shaders.binding.buffer_methods import BYTE_BUFFER
from quatshade.shaders.binding.declarations import Variable
from quatshade.shaders.binding.textures import Texture
from quatshade.shaders.entry_points import original_name

_LONGEST_ARRAY = 4096
"""A longer array is filled only this far."""

ROTATION = re.compile(r"rot\w*|quat\w*|orient\w*")
SCALE = re.compile(r"scal\w+|size")
POSITION = re.compile(r"\w*pos(ition)?|vertex|vert|point|p")
TANGENT = re.compile(r"\w*tangent|tang?")
NORMAL = re.compile(r"\w*normal|norm?|nrm|n")
_DIRECTION = re.compile(r"dir(ection)?")
_SHORT_TANGENT = re.compile(r"t|b")
WEIGHT = re.compile(r"\w*weights?|wgts?|wts?|ws?|influences?")
JOINT = re.compile(r"\w*(joint|bone|index|indice|indexe|idx)s?|ids?|inds?|i|j")
_NO_JOINT = re.compile(r"count|num|offset|base|instance|first|start|stride|vid")
_SWITCH = re.compile(r"use|has|is|enabled?|skinn(ed|ing)")
COUNT = re.compile(r"count|num|influences")
_PALETTE = re.compile(r"palette|bones|dqs?|duals?|quat\w*|transforms?|poses?|skeleton")
_ADDED = re.compile(r"offset|morph|delta|time|bias|eps(ilon)?|threshold")


def is_called(name: str, pattern: re.Pattern[str]) -> bool:
    """Say whether a word of a name, without that of its struct, fits the pattern."""
    return any(pattern.fullmatch(word) for word in names.words_in([name.rpartition(".")[2]]))


@dataclass(frozen=True, eq=False)
class Span:
    """A span says where each vertex's value lies among the numbers of a buffer."""

    buffer: Port
    stride: int
    offsets: Array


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
    """Where it lies in a row of arguments, if it is a parameter."""
    span: Span | None = None
    """Where it lies, if it is a part of a mesh in a buffer."""
    is_written: bool = False
    path: str = ""
    """What its value is given under, if it is engine state."""
    has_declared_length: bool = True
    texture: Texture | None = None
    """A texture counts as one array of texels."""
    is_raw: bool = False
    """Whether it is a buffer of words that have no type."""
    is_flat: bool = False
    """Whether its vectors are declared as plain numbers."""

    @property
    def size(self) -> int:
        return math.prod(self.lengths + self.shape)

    def is_called(self, pattern: re.Pattern[str]) -> bool:
        return is_called(self.name, pattern)

    @property
    def is_position(self) -> bool:
        return self.is_called(POSITION) and not self.is_direction

    @property
    def is_rotation(self) -> bool:
        return self.shape == (4,) and self.is_called(ROTATION)

    @property
    def is_normal_or_tangent(self) -> bool:
        is_short_tangent = self.is_written and self.is_called(_SHORT_TANGENT)
        return self.is_called(NORMAL) or self.is_called(TANGENT) or is_short_tangent

    @property
    def is_direction(self) -> bool:
        return self.is_normal_or_tangent or self.is_called(_DIRECTION)

    def is_unused_by(self, function: UserFunction) -> bool:
        """A member that the function never mentions only passes through, as a normal does in a shadow pass."""
        column = self.column
        return bool(column and column.path and int(column.places.flat[0]) in function.unused_numbers)

    def neutral_value(self) -> Array:
        """Guess the value that leaves a vertex as it is: an identity, a factor of 1 or an offset of 0."""
        value: Array | float
        if self.texture:
            return np.zeros((1,) * self.texture.axes + self.shape)
        if len(self.shape) == 2:
            value = np.eye(*self.shape)
        elif self.scalar == "bool" or self.is_called(SCALE):
            value = 1
        elif self.scalar != "float":
            value = 4 if self.is_called(COUNT) else int(self.is_called(_SWITCH))
        elif self.is_rotation:
            value = np.array([0, 0, 0, 1])
        else:
            value = int(not self.shape and not self.is_called(_ADDED))
        return np.broadcast_to(value, self.lengths + self.shape)


@dataclass(frozen=True, eq=False)
class Output:
    """An output is one scalar, vector or matrix of floats that a function gives."""

    name: str
    places: Array
    """Where its numbers lie in a row of results."""


@dataclass(frozen=True)
class Ports:
    """All the inputs and outputs of a function that may be skinning code."""

    inputs: list[Port]
    joints: list[Port]
    """There are none if the bones themselves are parameters."""
    weights: list[Port]
    vectors: list[Port]
    """Positions come first, and then normals and tangents."""
    outputs: list[Output]
    variables: Mapping[str, Variable]
    index: Port | None = None
    """The parameter that takes a vertex's number, if the mesh is in buffers."""
    written: list[Port] = field(default_factory=list)
    """The parts of buffers that hold a kernel's outputs."""

    @property
    def joint_count(self) -> int:
        """Count the joints that have a weight. The last weight may be implied by the others."""
        joints, weights = (sum(port.size for port in ports) for ports in (self.joints, self.weights))
        return joints if joints and weights >= joints - 1 else weights


def find_ports(function: UserFunction, hoisted: Mapping[str, Variable], buffer_length: int) -> Ports:
    """Sort out a function's inputs. An array with no declared length gets `buffer_length` elements."""
    # The globals that `as_plain_function` adds have no file.
    variables = {name: each for name, each in state_variables(function.shader).items() if each.item.name.file}
    variables |= hoisted
    if is_kernel(function):
        return Ports(_state_ports(function, variables, buffer_length), [], [], [], [], variables)
    parameters = list(_parameter_ports(function))
    inputs = parameters + _state_ports(function, variables, buffer_length)
    per_vertex = [port for port in parameters if not port.lengths and len(port.shape) <= 1]
    joints = joint_ports(per_vertex)
    others = [port for port in per_vertex if port not in joints and port.scalar == "float"]
    weights = _weight_ports(others, sum(port.size for port in joints))
    vectors = vectors_among([port for port in others if port not in weights], function)
    return Ports(inputs, joints, weights, vectors, list(_outputs(function)), variables)


def _parameter_ports(function: UserFunction) -> Iterator[Port]:
    start = 0
    for slot in function.full_signature.inputs:
        for column in values.columns_of(slot.type, start):
            is_palette = len(column.shape) > 1 and column.shape[0] > 4
            lengths = column.shape[:1] if is_palette else ()
            name = ".".join([original_name(slot.name), *column.path])
            yield Port(name, column.scalar, lengths, column.shape[len(lengths) :], column, is_written=slot.writes)
        start += slot.type.width


def _state_ports(function: UserFunction, variables: Mapping[str, Variable], buffer_length: int) -> list[Port]:
    """Return a port for each uniform and buffer that the function reads, down to the members of structs."""
    try:
        (bind_kernel if is_kernel(function) else with_state)(function, State(variables, {}))
    except MissingState as missing:
        return [port for path in missing.names if (port := _state_port(path, variables, buffer_length))]
    return []


def _state_port(path: str, variables: Mapping[str, Variable], buffer_length: int) -> Port | None:
    root, *fields = path.split(".")
    if texture := variables[root].texture:
        name = original_name(path)
        return Port(name, texture.scalar, (buffer_length,), (4,), path=path, has_declared_length=False, texture=texture)
    type, declared = variables[root].type, []
    while type and (type.element or fields):
        if type.element:
            declared.append(type.length)
            type = type.element
        else:
            type = dict(type.fields)[fields.pop(0)]
    if type is None or type.is_struct:
        return None
    (column,) = values.columns_of(type)
    lengths = tuple(min(length or buffer_length, _LONGEST_ARRAY) for length in declared)
    is_raw = variables[root].type is BYTE_BUFFER
    port = Port(original_name(path), column.scalar, lengths, column.shape, path=path, is_raw=is_raw)
    is_plain_numbers = declared == [None] and path == root and not port.shape and (is_raw or port.scalar == "float")
    if is_plain_numbers and port.is_called(_PALETTE) and not port.is_called(WEIGHT):
        port = replace(port, scalar="float", shape=(4,), is_flat=True)
    return replace(port, has_declared_length=all(declared))


def joint_ports(ports: Sequence[Port]) -> list[Port]:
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
    is_integer, is_named = port.scalar != "float", port.is_called(JOINT)
    if port.scalar == "bool" or port.is_called(WEIGHT) or not (is_integer or is_named):
        return _Sureness.NONE
    if not port.shape:
        return _Sureness.NONE if port.is_called(_NO_JOINT) else _Sureness.SCALAR
    if is_integer and is_named:
        return _Sureness.TYPE_AND_NAME
    return _Sureness.NAME if is_named else _Sureness.TYPE


def _weight_ports(ports: Sequence[Port], joint_count: int) -> list[Port]:
    by_name = [port for port in ports if port.is_called(WEIGHT)]
    unnamed = [port for port in ports if not (port.is_position or port.is_direction)]
    by_size = [port for port in unnamed if port.size == joint_count] or [port for port in unnamed if not port.shape]
    return by_name or by_size[:1]


def vectors_among(ports: Sequence[Port], function: UserFunction) -> list[Port]:
    vectors = [port for port in ports if _is_vector_to_vary(port, function)]
    return sorted(vectors, key=lambda port: (not port.is_position, not port.is_direction))


def _is_vector_to_vary(port: Port, function: UserFunction) -> bool:
    return port.shape in ((3,), (4,)) and not port.is_called(_ADDED) and not port.is_unused_by(function)


def _outputs(function: UserFunction) -> Iterator[Output]:
    signature, start = function.full_signature, 0
    labels = [original_name(slot.name) for slot in signature.slots if slot.writes]
    if signature.result:
        labels.insert(0, "result")
    for label, type in zip(labels, signature.results, strict=True):
        for column in values.columns_of(type, start):
            if column.scalar == "float":
                yield Output(".".join([label, *column.path]), column.places)
        start += type.width
