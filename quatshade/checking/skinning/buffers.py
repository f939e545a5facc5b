"""Lists the ways in which buffers could hold a mesh, for a compute kernel or a function that takes a vertex's number.

An array of vectors or structs has one element for each vertex. In an array of plain numbers, a vertex has as many as
the code multiplies some index by.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from quatshade.checking.expectation import MAX_JOINTS
from quatshade.checking.recognising import names
from quatshade.checking.skinning.ports import (
    JOINT,
    WEIGHT,
    Output,
    Port,
    Ports,
    Span,
    joint_ports,
    vectors_among,
)
from quatshade.shaders import UserFunction, is_kernel
from quatshade.shaders.binding.rewriting import count_reads_and_writes

_MAX_ARRANGEMENTS = 6
_USUAL_JOINTS = 4
_STRIDES = range(3, 33)
_WORD_BYTES = 4
_MULTIPLIER = re.compile(r"(\w+) \* (\d+)[uU]?(?![\w.])|(?<![\w.])(\d+)[uU]? \* (\w+)")
_VERTEX_NUMBER = re.compile(r"vert(ex)?|v?id|index|idx|i|v")
_RESULT = re.compile(r"out(put)?|skinned|posed|deformed|dst")
_INTERLEAVED = (("position", 0, 3), ("normal", 3, 3), ("tangent", 6, 4))
"""Each with where it starts, and how many numbers it has at most."""


def arrangements(ports: Ports, function: UserFunction, stated_joints: int | None) -> list[Ports]:
    """Return the ports anew for each way, the likeliest first. There are none unless a buffer is named for weights."""
    buffers = [port for port in ports.inputs if port.path and port.lengths and not port.texture]
    numbers = [port for port in ports.inputs if port.column and port.scalar != "float" and not port.shape]
    index = next((port for port in numbers if port.is_called(_VERTEX_NUMBER)), None)
    weights = [port for port in buffers if port.is_called(WEIGHT) and (port.scalar == "float" or port.is_raw)]
    if not weights or not (index or is_kernel(function)):
        return []
    others = [port for port in buffers if port not in weights]
    integers = [port for port in others if port.scalar != "float" and (not port.is_raw or port.is_called(JOINT))]
    joints = _joint_buffers(integers or [port for port in others if not port.is_raw])
    rest = [port for port in others if port not in joints]

    multipliers = _multipliers(function)
    counts = [stated_joints] if stated_joints else [_USUAL_JOINTS, *(n for n in multipliers if 2 <= n <= MAX_JOINTS)]
    strides = [stride for n in reversed(multipliers) for stride in (n, n / _WORD_BYTES) if stride in _STRIDES]
    are_flat = len(weights) == 1 and _is_flat(weights[0])
    choices = product(
        dict.fromkeys(counts) if are_flat else [1],
        dict.fromkeys([*map(int, strides), _STRIDES[0]]) if any(map(_is_flat, rest)) else [1],
    )
    found = []
    for count, stride in list(choices)[:_MAX_ARRANGEMENTS]:
        influences = _influences(joints, weights, count)
        found.append(_arranged(replace(ports, index=index), function, influences, rest, stride))
    return found


def _multipliers(function: UserFunction) -> list[int]:
    """Return the whole numbers that multiply anything but a joint, in the order in which they are written."""
    pairs = [(a or d, b or c) for a, b, c, d in _MULTIPLIER.findall(function.excerpt.text)]
    return [int(number) for name, number in pairs if names.words_in([name]).isdisjoint({"joint", "bone"})]


def _is_flat(buffer: Port) -> bool:
    return len(buffer.lengths) == 1 and not buffer.shape


def _whole_element(buffer: Port) -> Port:
    shape = buffer.lengths[1:] + buffer.shape
    span = Span(buffer, math.prod(shape), np.arange(math.prod(shape)).reshape(shape))
    return replace(buffer, lengths=(), shape=shape, path="", span=span)


def _part(buffer: Port, name: str, scalar: str, stride: int, offsets: range) -> Port:
    return Port(name, scalar, (), (len(offsets),), span=Span(buffer, stride, np.array(offsets)))


def _joint_buffers(buffers: Sequence[Port]) -> list[Port]:
    return [port.span.buffer for port in joint_ports([_whole_element(each) for each in buffers]) if port.span]


def _influences(joints: Sequence[Port], weights: Sequence[Port], count: int) -> tuple[list[Port], list[Port]]:
    """With no buffer of joints, a buffer that has no type holds pairs of a joint and its weight."""
    if not joints and weights[0].is_raw:
        pairs, stride = weights[0], 2 * count
        return (
            [_part(pairs, f"{pairs.name}.joint", "uint", stride, range(0, stride, 2))],
            [_part(pairs, f"{pairs.name}.weight", "float", stride, range(1, stride, 2))],
        )

    def per_vertex(buffer: Port, scalar: str) -> Port:
        return _part(buffer, buffer.name, scalar, count, range(count)) if _is_flat(buffer) else _whole_element(buffer)

    return [per_vertex(each, each.scalar) for each in joints], [per_vertex(each, "float") for each in weights]


def _fields(buffer: Port, stride: int, function: UserFunction) -> Iterator[Port]:
    """Yield the vectors that a buffer has for each vertex."""
    if not _is_flat(buffer):
        if buffer.scalar == "float":
            yield _whole_element(buffer)
    elif buffer.is_raw or (buffer.scalar == "float" and "." not in buffer.name):
        mentioned = {"position", *names.words_in(function.excerpt.text.split())}
        for name, start, size in _INTERLEAVED:
            if name in mentioned and start + 3 <= stride:
                name = f"{buffer.name}.{name}" if stride >= 6 else buffer.name
                yield _part(buffer, name, "float", stride, range(start, min(start + size, stride)))


def _arranged(
    ports: Ports, function: UserFunction, influences: tuple[list[Port], list[Port]], rest: Sequence[Port], stride: int
) -> Ports:
    """A buffer of four-vectors is taken for a part of the mesh only by its name, since it may be the palette."""
    read, written = [], []
    mentioned = set(function.excerpt.text.replace(". ", ".").split())
    for buffer in rest:
        reads, writes = count_reads_and_writes(buffer.path.partition(".")[0], function.excerpt.items)
        _, dot, member = buffer.name.rpartition(".")
        is_only_copied = dot and f".{member}" not in mentioned
        for port in _fields(buffer, stride, function):
            if writes and not (reads and is_only_copied):
                written.append(port)
            is_named = port.is_position or port.is_direction
            if reads and not is_only_copied and not port.is_called(_RESULT) and (is_named or port.shape == (3,)):
                read.append(replace(port, is_written=bool(writes)))
    joints, weights = influences
    parameters = [port for port in ports.inputs if port.column and port.scalar == "float"]
    vectors = vectors_among([*parameters, *_without_bones(read, rest)], function)
    taken = [port.span.buffer for port in (*joints, *weights, *vectors, *written) if port.span]
    inputs = [port for port in ports.inputs if port not in taken]
    ports = replace(ports, inputs=inputs, joints=joints, weights=weights, vectors=vectors, written=written)
    if not is_kernel(function):
        return ports
    starts = np.cumsum([0, *(port.size for port in written)])
    places = [start + np.arange(port.size).reshape(port.shape) for port, start in zip(written, starts, strict=False)]
    return replace(ports, outputs=[Output(port.name, each) for port, each in zip(written, places, strict=True)])


def _without_bones(vectors: Sequence[Port], buffers: Sequence[Port]) -> list[Port]:
    """A position in a struct beside a rotation is a bone's."""
    owners = {buffer.name.partition(".")[0] for buffer in buffers if buffer.is_rotation}
    return [port for port in vectors if port.name.partition(".")[0] not in owners]
