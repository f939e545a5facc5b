"""Runs a compute entry point of GLSL, HLSL or WGSL, and returns the buffers that it may write.

The kernel becomes a plain function that `harness/kernel.j2` calls. What it only reads is bound as for any function.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quatshade.catalog.model import Array
from quatshade.comparing.worst_case import compile_with_shape
from quatshade.errors import InputError, listed, require_count
from quatshade.gpu import Kernel, dispatching, faults, harness
from quatshade.languages.spelling import Spelling
from quatshade.languages.tokens import Token, closing, header_of, split_commas, text_at, texts_of
from quatshade.shaders import values
from quatshade.shaders.binding.buffer_methods import BYTE_BUFFER
from quatshade.shaders.binding.rewriting import bind_kernel_items, with_constants
from quatshade.shaders.binding.settings import State, scalar_in_bytes
from quatshade.shaders.binding.writable import WritableBuffer
from quatshade.shaders.entry_points import as_plain_function
from quatshade.shaders.reading.items import Item, generated_item
from quatshade.shaders.reading.signatures import Signature
from quatshade.shaders.running import Runner, compile_function
from quatshade.shaders.shader_file import UserFunction
from quatshade.support import resources

_SIZE_MARKS = {"glsl": "layout(local_size_x = ...)", "hlsl": "[numthreads(...)]", "wgsl": "@workgroup_size(...)"}
_THREAD_VALUES = {
    "sv_dispatchthreadid": "qs_thread",
    "sv_groupid": "qs_group",
    "sv_groupthreadid": "qs_in_group",
    "sv_groupindex": "qs_index",
    "global_invocation_id": "qs_thread",
    "workgroup_id": "qs_group",
    "local_invocation_id": "qs_in_group",
    "local_invocation_index": "qs_index",
    "num_workgroups": "qs_groups",
}
"""The template's variable for each of HLSL's semantics, in lower case, and for each of WGSL's built-in values."""
_MAX_BUFFER_BYTES = 1 << 27
"""Every device takes a storage buffer of this size."""
_MAX_THREADS = (1 << 32) - 1


def is_kernel(function: UserFunction) -> bool:
    """Say whether a function is a compute entry point."""
    if function.shader.language.compiled_as == "glsl":
        return function.name == "main" and any(map(_is_group_layout, function.shader.items))
    return bool(_group_size(function))


def _is_group_layout(item: Item) -> bool:
    return item.kind == "state" and any(text.startswith("local_size_") for text in texts_of(item.tokens))


def _group_size(function: UserFunction) -> list[Sequence[Token]]:
    """Return the expressions in the attribute before an HLSL or WGSL kernel, or [] if there is none.

    Items leave that attribute out, so it is sought among the whole file's tokens.
    """
    tokens, name = function.shader.tokens, function.item.name
    for place, token in enumerate(tokens):
        if (token.spelling, token.file, token.line) != (name.spelling, name.file, name.line):
            continue
        for index in reversed(range(place)):
            if tokens[index].text in (";", "}"):
                break
            if tokens[index].text.lower() in ("numthreads", "workgroup_size") and text_at(tokens, index + 1) == "(":
                parts = split_commas(tokens[index + 2 : closing(tokens, index + 1)])
                return [part for part in parts if part]
    return []


@dataclass(frozen=True)
class BoundKernel:
    """A kernel with its values, in the entry point that runs it."""

    entry_point: UserFunction
    buffers: Sequence[WritableBuffer]
    words: Array
    """What the buffers start with."""
    state: State


def bind_kernel(function: UserFunction, state: State) -> BoundKernel:
    """Raises MissingState, which names what is read and also what may be written. It needs no device."""
    _require_kernel(function)
    plain = as_plain_function(function)
    shader = plain.shader
    items = [_as_group_size(item) if _is_group_layout(item) else item for item in shader.items]
    bound, buffers = bind_kernel_items(function.name, plain.excerpt.items, items, state, shader.language, shader.state)
    if not buffers:
        raise InputError(f"{function.name} uses no buffer that it may write, so it gives nothing back")
    for buffer in buffers:
        if buffer.size_in_bytes > _MAX_BUFFER_BYTES:
            most = buffer.count * _MAX_BUFFER_BYTES // buffer.size_in_bytes - 1
            raise InputError(f"{'.'.join(buffer.path)} has {buffer.count:,} elements; give {most:,} at most")
    blocks = [buffer.words(state).ravel() for buffer in buffers]
    shader = shader.with_items(bound.items)
    called = UserFunction(shader, bound.changed.get(plain.item, plain.item))
    entry_point = _entry_point(function, called, buffers, [block.size for block in blocks], state)
    shader = shader.with_items([*bound.items, entry_point])
    shader.state = bound.words
    return BoundKernel(UserFunction(shader, entry_point), buffers, np.concatenate(blocks), state)


def _require_kernel(function: UserFunction) -> None:
    shader = function.shader
    place = f"{function.file}:{function.line}: {function.name}"
    if shader.language.cpp:
        raise InputError(f"{place} cannot be dispatched: only kernels in GLSL, HLSL and WGSL can")
    if not is_kernel(function):
        mark = _SIZE_MARKS[shader.language.compiled_as]
        raise InputError(f"{place} is no compute entry point: it has no {mark}. Call a plain function directly")
    if function.obstacle:
        raise InputError(f"{place} cannot be dispatched: {function.obstacle}")
    if macros := shader.macros_of_kernel(function.name):
        raise InputError(f"{place} is compiled with macros in its #pragma kernel; give define={macros}")


def _as_group_size(layout: Item) -> Item:
    """Make GLSL's layout the definition of gl_WorkGroupSize, so that it stays in the excerpt, and in its place."""
    return replace(layout, kind="constant", names=(layout.name._replace(text="gl_WorkGroupSize"),))


def _entry_point(
    original: UserFunction,
    called: UserFunction,
    buffers: Sequence[WritableBuffer],
    word_counts: Sequence[int],
    state: State,
) -> Item:
    language = called.shader.language
    starts = np.cumsum([dispatching.HEADER_WORDS, *word_counts]).tolist()
    spelling = language.spelling
    size = [" ".join(texts_of(with_constants(part, state))) for part in _group_size(original)]
    text = resources.render(
        "harness/kernel.j2",
        family=language.compiled_as,
        size=[*size, "1", "1"][:3],
        Step=dispatching.Step,
        groups_per_row=dispatching.GROUPS_PER_ROW,
        buffers=[_copy_statements(buffer, start, spelling) for buffer, start in zip(buffers, starts, strict=False)],
        call=f"{called.item.name.text}({', '.join(_arguments(original))})",
        detection=faults.detection(spelling, called.excerpt.text, "qs_n"),
    )
    item = generated_item("function", "qs_main" if language.has_wgsl_syntax else "main", text)
    # An error in it, such as a group that is too large, is reported at the kernel.
    name, *tokens = [each._replace(file=original.file, line=original.line) for each in (item.name, *item.tokens)]
    return replace(item, names=(name,), tokens=tokens)


def _arguments(function: UserFunction) -> Iterator[str]:
    header = header_of(function.item.tokens)
    opening = texts_of(header).index("(")
    for parameter in split_commas(header[opening + 1 : closing(header, opening)], angles=True):
        if len(parameter) > 1:  # f(void) has none
            yield _argument(function, parameter)


def _argument(function: UserFunction, parameter: Sequence[Token]) -> str:
    text = " ".join(texts_of(parameter))
    mark = re.search(r"builtin \( (\w+)|: (\w+)$", text)
    value = _THREAD_VALUES.get((mark[1] or mark[2]).lower()) if mark else None
    if value is None:
        raise InputError(
            f"{function.name} cannot be dispatched: its parameter '{text}' is no index of a thread or a group"
        )
    if type := re.search(r"\bu?int(\d?)\b", text):  # HLSL may take a vector's first numbers alone
        return f"{type[0]}({value}.{'xyz'[: int(type[1] or 1)]})"
    return value


def _copy_statements(buffer: WritableBuffer, start: int, spelling: Spelling) -> dict[str, Any]:
    """Write the statements that copy element `qs_n` from the input words, and those that copy it to the outputs."""
    width = buffer.element.width
    places = [f"{start + offset}u + qs_n * {width}u" for offset in range(width)]
    inputs = (f"qs_inputs[{place}]" for place in places)
    filling, words = [], []
    for path, leaf in buffer.element.leaves(f"{buffer.name}[qs_n]"):
        if leaf.name.startswith("atomic<"):
            filling.append(f"atomicStore(&{path}, {spelling.cast(leaf.scalar, next(inputs))});")
            words += harness.words_of(spelling, f"atomicLoad(&{path})", leaf)
        else:
            filling += harness.filling(spelling, path, leaf, inputs)
            words += harness.words_of(spelling, path, leaf)
    reading = [f"qs_outputs[{place}] = {word};" for place, word in zip(places, words, strict=True)]
    return {"count": buffer.count, "filling": filling, "reading": reading}


@dataclass(frozen=True)
class CompiledKernel:
    """Call it with a number of threads, or with up to three for as many axes. They are rounded up to whole groups."""

    bound: BoundKernel
    call: harness.Call
    kernel: Kernel

    def __call__(self, threads: int | Sequence[int]) -> dict[str, Any]:
        """Return each variable that the kernel may write, as an array or a dict. Each run starts as was given."""
        counts = listed(threads)
        if not 1 <= len(counts) <= 3:
            raise InputError(f"give the threads as one, two or three numbers; got {len(counts)}")
        for count in counts:
            require_count("the number of threads", count, 1, _MAX_THREADS)
        header = dispatching.header([*counts, 1, 1][:3], 1 + max(buffer.count for buffer in self.bound.buffers))
        outputs = self.kernel(np.concatenate([header, self.bound.words]))
        return _as_variables(outputs[dispatching.HEADER_WORDS :], self.bound)


def _as_variables(words: Array, bound: BoundKernel) -> dict[str, Any]:
    columns, arrays = [], []
    for buffer in bound.buffers:
        block, words = np.split(words, [(buffer.count + 1) * buffer.element.width])
        rows = block.reshape(buffer.count + 1, -1)[:-1]
        for column in values.columns_of(buffer.element):
            array = np.empty((buffer.count, *column.shape), values.DTYPES[column.scalar])
            column.read(rows, array)
            if buffer.type is BYTE_BUFFER:
                given = bound.state.arrays[buffer.path[0]]
                array = array.view(values.DTYPES[scalar_in_bytes(given)]).reshape(given.shape or -1)
            columns.append(replace(column, path=(*buffer.path, *column.path)))
            arrays.append(array if buffer.type.element else array[0])
    return values.joined(columns, arrays)


@contextmanager
def compile_kernel(bound: BoundKernel, runner: Runner, error_shape: str = "") -> Iterator[CompiledKernel]:
    """Raises what `compile_function` does, and MissingToolError if the device has no compute shaders."""
    sizes = tuple(buffer.size_in_bytes for buffer in bound.buffers)
    with ExitStack() as cleanup:
        compiled = cleanup.enter_context(compile_function(bound.entry_point, runner, Signature((), None), sizes))
        kernel = compiled.kernel
        if error_shape:
            precision = "half" if bound.entry_point.excerpt.uses_half else "full"
            kernel = cleanup.enter_context(compile_with_shape(runner, compiled.call, precision, error_shape))
        yield CompiledKernel(bound, compiled.call, kernel)
