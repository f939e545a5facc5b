"""Describes the buffers that a compute kernel may write. Unlike what is only read, they are real buffers."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.gpu import dispatching, harness
from quatshade.gpu.harness import ShaderType
from quatshade.languages import Language
from quatshade.shaders import values
from quatshade.shaders.binding.declarations import Variable
from quatshade.shaders.binding.settings import FieldPath, State
from quatshade.shaders.reading.items import Item, generated_item
from quatshade.shaders.reading.signatures import is_passable

_DECLARATIONS = {
    "glsl": "layout(std430, binding = {binding}) coherent buffer {name}_block {{ {element} {name}[]; }};",
    "hlsl": "[[vk::binding({binding})]] RWStructuredBuffer<{element}> {name};",
    "wgsl": "@group(0) @binding({binding}) var<storage, read_write> {name}: array<{element}>;",
}
_SPARE_ELEMENTS = 2
"""Out of range, a read gets the first of these, which holds the bits of NaNs, and a write goes to the second."""
_VECTOR_BYTES, _WORD_BYTES = 16, 4


@dataclass(frozen=True)
class WritableBuffer:
    """One array or one value that a kernel may write: a whole variable, or a member of one."""

    path: FieldPath
    type: ShaderType
    number: int
    count: int
    """How many elements were given. A single value is one."""

    @property
    def name(self) -> str:
        return f"qs_buffer{self.number}"

    @property
    def element(self) -> ShaderType:
        return self.type.element or self.type

    @property
    def size_in_bytes(self) -> int:
        """Return a size that suffices in any layout. No layout gives one number more room than a vector's."""
        has_vectors = any(leaf.shape for _, leaf in self.element.leaves(""))
        stride = self.element.width * (_VECTOR_BYTES if has_vectors else _WORD_BYTES)
        if len(self.element.shape) == 1:
            stride = _VECTOR_BYTES
        return stride * (self.count + _SPARE_ELEMENTS)

    def declaration(self, language: Language) -> Item:
        form = _DECLARATIONS[language.compiled_as]
        text = form.format(binding=dispatching.FIRST_BINDING + self.number, name=self.name, element=self.element.name)
        return generated_item("constant", self.name, text)

    def words(self, state: State) -> Array:
        """Return a row of words for each element that was given, and one for what is read out of range."""
        rows = np.full((self.count + 1, self.element.width), harness.UNWRITTEN, np.uint32)
        for column in values.columns_of(self.element):
            path = (*self.path, *column.path)
            numbers = state.given[path].numbers
            shape = (self.count, *column.shape) if self.type.element else column.shape
            if numbers.shape != shape:
                raise InputError(f"{'.'.join(path)} may be written, so it needs shape {shape}; got {numbers.shape}")
            column.write(rows[:-1], numbers.reshape(self.count, *column.shape))
        return rows


def parts_of(variable: Variable, language: Language) -> Iterator[tuple[FieldPath, ShaderType]]:
    """Split a variable into arrays and single values. A GLSL block is no struct that could be declared again."""
    assert variable.type
    yield from _parts((variable.name,), variable.type, is_block=language.compiled_as == "glsl" and variable.is_block)


def _parts(path: FieldPath, type: ShaderType, is_block: bool = False) -> Iterator[tuple[FieldPath, ShaderType]]:
    if type.is_struct and (is_block or not is_passable(type) or any(member.element for _, member in type.fields)):
        for name, member in type.fields:
            yield from _parts((*path, name), member)
    elif is_block or not is_passable(type.element or type):
        raise InputError(f"{'.'.join(path)} may be written, and its elements are blocks or hold over 1,024 numbers")
    else:
        yield path, type
