"""Wraps a call to one function in a whole shader, which reads its arguments and writes its results as 32-bit words.

One row of words holds the arguments of one call. Rows are padded to whole vectors of four words.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from quatshade import languages
from quatshade.catalog.model import Array
from quatshade.gpu import faults
from quatshade.languages.spelling import ShaderType, Slot, Spelling
from quatshade.support import resources

__all__ = ["Call", "ShaderType", "Slot"]

GROUP = 64
"""The number of threads in a compute shader's group."""
ROWS_PER_DISPATCH = 1 << 16
"""This is far inside the limits on the groups in a dispatch and on the size of a storage block."""
UNWRITTEN = 0x7FC0DEAD
"""A NaN that fills the output beforehand, so that a row which never ran cannot pass."""
_VERTEX_VECTORS = 16
"""Every device has this many vertex attributes, and can capture this many outputs."""


def _vectors_for(words: int) -> int:
    return math.ceil(words / 4)


@dataclass(frozen=True)
class Call:
    """A function to call, with the source that defines it."""

    target: str
    source: str
    name: str
    slots: tuple[Slot, ...]
    result: ShaderType | None
    version: str = ""
    """The GLSL version, if the source needs a particular one."""
    extensions: tuple[str, ...] = ()
    others: tuple[str, ...] = ()
    """More functions with the same types, which are called on the same arguments. Their results follow."""
    keeps_order: bool = field(default=False, kw_only=True)
    """Whether the driver must be kept from reordering its arithmetic."""
    state: bytes = field(default=b"", repr=False)
    """The words that the source reads through `Spelling.state_reader`, in whole rows of its texture."""
    buffers: tuple[int, ...] = ()
    """The bytes in each buffer that a compute kernel writes. With any, the source is a shader for `dispatching`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "target", languages.runs_as(self.target).name)

    @property
    def spelling(self) -> Spelling:
        return languages.BY_NAME[self.target].spelling

    @property
    def language(self) -> str:
        """Return the target without its dialect: glsl for glsl-es."""
        return self.spelling.family

    @property
    def results(self) -> list[ShaderType]:
        """List what comes back: for each function, its return value and then the parameters that it writes."""
        types = [slot.type for slot in self.slots if slot.writes]
        if self.result:
            types.insert(0, self.result)
        return types * (1 + len(self.others))

    @property
    def input_vectors(self) -> int:
        """A function with no inputs still gets one, since a device takes no empty buffer."""
        return max(_vectors_for(sum(slot.type.width for slot in self.slots if slot.reads)), 1)

    @property
    def output_vectors(self) -> int:
        return _vectors_for(sum(type.width for type in self.results))

    @property
    def fits_a_vertex_shader(self) -> bool:
        return max(self.input_vectors, self.output_vectors) <= _VERTEX_VECTORS

    @property
    def half(self) -> bool:
        """Say whether any parameter or result has 16 bits."""
        types = [*self.results, *(slot.type for slot in self.slots)]
        return any(leaf.half for type in types for _, leaf in type.leaves(""))


def as_records(block: Array) -> Array:
    """View each row as one item, which NumPy copies several times faster than a short row of numbers."""
    return block.view(f"V{4 * block.shape[1]}")[:, 0]


def pack(columns: Sequence[Array]) -> Array:
    """Put the arguments side by side, as rows of words. uint32 arrays stay integers, and matrices go row by row."""
    count = len(columns[0])
    widths = [math.prod(column.shape[1:]) for column in columns]
    rows = np.zeros((count, 4 * _vectors_for(sum(widths))), np.uint32)
    start = 0
    for column, width in zip(columns, widths, strict=True):
        with np.errstate(over="ignore"):
            words = np.ascontiguousarray(column, np.uint32 if column.dtype == np.uint32 else np.float32)
        as_records(rows[:, start : start + width])[:] = as_records(words.reshape(count, width))
        start += width
    return rows


def unpack(rows: Array, shape: tuple[int, ...], integer: bool = False) -> Array:
    """Return the value of this shape that each row starts with."""
    words = as_records(rows[:, : math.prod(shape)]).copy()
    return words.view(np.uint32 if integer else np.float32).reshape(len(rows), *shape)


def dispatches(rows: Array, size: int = ROWS_PER_DISPATCH) -> Iterator[tuple[slice, Array]]:
    """Yield the rows in pieces, each after its place. A piece is filled to whole groups with copies of its last row."""
    for start in range(0, len(rows), size):
        piece = np.ascontiguousarray(rows[start : start + size])
        place = slice(start, start + len(piece))
        if missing := -len(piece) % GROUP:
            piece = np.pad(piece, ((0, missing), (0, 0)), "edge")
        yield place, piece


def body(call: Call) -> tuple[list[str], list[str]]:
    """Return the statements that make the call, and an expression for each word of the results."""
    statements, words = _invocation(call, call.name, suffix="")
    for number, name in enumerate(call.others, 1):
        more_statements, more_words = _invocation(call, name, suffix=f"_{number}")
        statements += more_statements
        words += more_words
    return statements, words


def filling(spelling: Spelling, variable: str, type: ShaderType, words: Iterator[str]) -> list[str]:
    """Return the statements that fill a variable from the next input words."""
    statements = []
    for path, leaf in type.leaves(variable):
        values = [next(words) for _ in range(math.prod(leaf.shape))]
        if leaf.scalar == "float":
            values = [spelling.from_word(word, leaf) for word in values]
        elif leaf.scalar != "uint":
            values = [spelling.cast(leaf.scalar, word) for word in values]
        statements.append(f"{path} = {spelling.construct(leaf, values)};")
    return statements


def words_of(spelling: Spelling, variable: str, type: ShaderType) -> list[str]:
    words = []
    for path, leaf in type.leaves(variable):
        entries = spelling.entries(leaf, path)
        if leaf.scalar == "float":
            entries = [spelling.to_word(entry) for entry in entries]
        elif leaf.scalar != "uint":
            entries = [spelling.cast("uint", entry) for entry in entries]
        words += entries
    return words


def _invocation(call: Call, function: str, suffix: str) -> tuple[list[str], list[str]]:
    """Call one function. `suffix` keeps its variables apart from those of the call's other functions."""
    spelling = call.spelling
    input_words = (f"qs_in{vector}.{axis}" for vector in range(call.input_vectors) for axis in "xyzw")
    statements, arguments, written = [], [], []
    for index, slot in enumerate(call.slots):
        variable = f"qs_arg{index}{suffix}"
        statements.append(f"{spelling.declaration(slot.type, variable)};")
        if slot.reads:
            statements += filling(spelling, variable, slot.type, input_words)
        if slot.writes:
            written += words_of(spelling, variable, slot.type)
        arguments.append(spelling.argument(variable, slot))
    invocation = f"{function}({', '.join(arguments)});"
    if call.result is None:
        return [*statements, invocation], written
    result = f"qs_result{suffix}"
    statements.append(f"{spelling.declaration(call.result, result)} = {invocation}")
    return statements, words_of(spelling, result, call.result) + written


def shader(call: Call, stage: str, version: str = "") -> str:
    """Return the whole shader. The stage is compute, vertex, fragment, host (the CPU) or count (for costing)."""
    if call.buffers:
        return resources.render(
            "harness/whole.j2", version=version, extensions=call.extensions, source=call.source, call=call
        )
    statements, words = body(call)
    words += ["0u"] * (-len(words) % 4)
    if stage not in ("host", "count") and faults.can_happen(call.source):
        reporting, words = faults.reporting(call.spelling, call.source, words)
        statements += reporting
    return resources.render(
        f"harness/{call.language}_{stage}.j2",
        version=version,
        extensions=call.extensions,
        source=call.source,
        group=GROUP,
        inputs=call.input_vectors,
        body=statements,
        call=call,
        outputs=[words[start : start + 4] for start in range(0, len(words), 4)],
    )
