"""Finds the uniforms, buffers and other globals that a file declares or leaves to its engine, with their types."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.gpu.harness import ShaderType
from quatshade.languages import Language
from quatshade.languages.tokens import Token, closing, header_of, text_at, texts_of, tokenize
from quatshade.shaders.binding.buffer_methods import BYTE_BUFFER
from quatshade.shaders.binding.textures import Texture, sampler_filter, texture_type_at
from quatshade.shaders.reading.items import Item, generated_item
from quatshade.shaders.reading.signatures import ENGINE_STATE, TypeReader

_LONGEST_VECTOR = 4


class GlobalKind(Enum):
    """Says how a global gets its value in a real draw."""

    TEXTURE = "texture"
    BUFFER = "buffer"
    UNIFORM = "uniform"
    STAGE_INPUT = "stage's input"
    SHARED = "variable that a group of threads shares"
    PRIVATE = "global"
    """The shader may use it as scratch space."""


_KIND_BY_WORD = {
    GlobalKind.BUFFER: re.compile(r"buffer|storage|(RW|Append|Consume)?(Structured|ByteAddress)?Buffer"),
    GlobalKind.UNIFORM: re.compile(r"uniform|cbuffer|tbuffer|ConstantBuffer|override"),
    GlobalKind.STAGE_INPUT: re.compile(r"in|attribute|varying"),
    GlobalKind.SHARED: re.compile(r"shared|groupshared|workgroup"),
}
_TEXTURE_TYPE = re.compile(r"([iu]?(sampler|image|texture)|(RW)?Texture|Sampler)\w*")


@dataclass(frozen=True)
class Variable:
    """One global that a value can be given for."""

    name: str
    type: ShaderType | None
    """None for a texture, and for whatever an array cannot fill."""
    item: Item
    matrices_are_by_columns: bool = True
    """How its language lists the numbers of a matrix."""

    @property
    def kind(self) -> GlobalKind:
        words = [word for word in texts_of(self.item.tokens) if word != self.name]
        if self.type is None and any(map(_TEXTURE_TYPE.fullmatch, words)):
            return GlobalKind.TEXTURE
        for kind, pattern in _KIND_BY_WORD.items():
            if any(map(pattern.fullmatch, words)):
                return kind
        return GlobalKind.PRIVATE

    @property
    def is_writable(self) -> bool:
        """Say whether it is a buffer that its declaration lets a kernel write."""
        words = texts_of(header_of(self.item.tokens))
        allows = any(word in ("buffer", "read_write") or word.startswith("RW") for word in words if word != self.name)
        return self.kind is GlobalKind.BUFFER and allows and "readonly" not in words

    @property
    def is_block(self) -> bool:
        """Say whether its name follows a block's members."""
        texts = texts_of(self.item.tokens)
        return "}" in texts and self.name in texts[texts.index("}") :]

    @cached_property
    def texture(self) -> Texture | None:
        """Return its type, if it is a texture that can be given."""
        tokens = self.item.tokens
        if self.kind is not GlobalKind.TEXTURE or "[" in texts_of(tokens[texts_of(tokens).index(self.name) :]):
            return None
        return next((found[0] for index in range(len(tokens)) if (found := texture_type_at(tokens, index))), None)

    @cached_property
    def sampler_filter(self) -> int | None:
        """Return how it filters, if it is a sampler apart from any texture. Such a one needs no value."""
        return sampler_filter(self.name, self.item.tokens) if self.kind is GlobalKind.TEXTURE else None

    @property
    def why_not_settable(self) -> str:
        if self.sampler_filter is not None:
            return "it is a sampler, and needs no value; set a texture's filter, as in NAME.linear=true"
        if self.kind is GlobalKind.TEXTURE:
            return (
                "only 1D, 2D and buffer textures that are read can be given, "
                "with samplers that clamp or repeat on all axes alike"
            )
        return f"it is a {self.kind.value}, and only numbers, and arrays and structs of them, can be given"

    @property
    def has_default(self) -> bool:
        texts = texts_of(_without_attributes(self.item.tokens))
        return "=" in texts and "{" not in texts[: texts.index("=")]


class Declarations:
    """Knows the globals of one file."""

    def __init__(self, items: Sequence[Item], language: Language) -> None:
        self._items, self._language = items, language
        self._reader = TypeReader(items, language, ENGINE_STATE)

    @cached_property
    def variables(self) -> dict[str, Variable]:
        """Return each global that the user's code declares and that is no true constant, by name."""
        return {
            name: Variable(name, type, item, self._language.types.matrices_are_by_columns)
            for item in self._items
            if _can_be_set(item)
            for name, type in self._declared_by(item)
        }

    def undeclared(self, settings: Mapping[str, Array]) -> dict[str, Variable]:
        """Return a variable for each setting that the code uses, but whose type no declaration gives.

        It may be an engine's own uniform, a member of a struct from an absent include, or a component of a vector.
        """
        declared_names = {name.text for item in self._items for name in item.names}
        found = {}
        for name, numbers in settings.items():
            root = name.partition(".")[0]
            if root in self.variables:
                is_undeclared = not self._is_declared(name) and self._is_spelled_out(name)
            else:
                is_undeclared = root in self._used_names and root not in declared_names
            if is_undeclared:
                type = self._plain_types.get(name.rpartition(".")[2]) or self._guessed_type(name, numbers)
                item = generated_item("state", root, f"uniform {root};")
                found[name] = Variable(name, type, item, self._language.types.matrices_are_by_columns)
        return found

    def is_read(self, name: str) -> bool:
        """Say whether some code may read this uniform, or this member of one."""
        root = name.partition(".")[0]
        if root not in self._used_names:
            return False
        if root in self.variables:
            return self._is_declared(name) or self._is_spelled_out(name)
        return self._is_spelled_out(name) and not any(root in texts_of(item.names) for item in self._items)

    def paths_read(self, items: Iterable[Item], names: Iterable[str]) -> dict[str, bool]:
        """Return what the items read of these globals, and whether each is a scalar, vector, matrix or texture.

        A path ends at such a value, so it is tuning.swell for tuning.swell.x.
        """
        text = _with_paths_joined(items)
        paths = set()
        for name in names:
            if name in self.variables and self.variables[name].kind is GlobalKind.TEXTURE:
                if self.variables[name].sampler_filter is None:
                    paths.add(name)
                continue
            for access in re.findall(rf"(?<![\w.]){name}\b(?:\.\w+)*", text) or [name]:
                parts = access.split(".")
                ends = [number for number, part in enumerate(parts, 1) if part in self._plain_types]
                paths.add(".".join(parts[: ends[0]]) if ends else re.sub(r"\.[xyzw]{1,4}$", "", access))
        textures = {name for name, variable in self.variables.items() if variable.texture}
        return {path: path in textures or path.rpartition(".")[2] in self._plain_types for path in sorted(paths)}

    def _declared_by(self, item: Item) -> list[tuple[str, ShaderType | None]]:
        texts = texts_of(item.tokens)
        if self._language.has_wgsl_syntax:
            return _wgsl_variable(item, self._reader)
        if "{" in texts and "=" not in texts_of(_without_attributes(item.tokens[: texts.index("{")])):
            return _block_variables(list(item.tokens), self._reader)
        members = list(self._reader.members(from_type_on(item.tokens)))
        if any(text.endswith(BYTE_BUFFER.name) for text in texts):
            return [(name, BYTE_BUFFER) for name, _ in members]
        return members

    @cached_property
    def _plain_types(self) -> dict[str, ShaderType]:
        """Return the type of each global and struct member that is a scalar, a vector or a matrix, by its own name."""
        members = []
        for item in self._items:
            if item.kind == "struct":
                members += self._reader.struct_members(item)
        for name, variable in self.variables.items():
            members.append((name, variable.type))
            if variable.type and variable.type.is_struct:  # a block with a name has no struct of its own
                members += variable.type.fields
        return {name: type for name, type in members if type and not type.element and not type.is_struct}

    @cached_property
    def _used_names(self) -> set[str]:
        return {name for item in self._items if item.kind != "state" for name in item.used_names}

    def _is_spelled_out(self, name: str) -> bool:
        root = name.partition(".")[0]
        code = _with_paths_joined(item for item in self._items if item.kind != "state" and root in item.used_names)
        return bool(re.search(rf"(?<![\w.]){re.escape(name)}\b", code))

    def _is_declared(self, name: str) -> bool:
        """Say whether the declarations tell what this variable, or this member of one, is."""
        root, *fields = name.split(".")
        type = self.variables[root].type
        for field in fields:
            while type and type.element:
                type = type.element
            type = dict(type.fields).get(field) if type else None
        return type is not None or self.variables[root].kind is GlobalKind.TEXTURE

    def _guessed_type(self, name: str, numbers: Array) -> ShaderType:
        if numbers.ndim > 1 or not 1 <= numbers.size <= _LONGEST_VECTOR or not np.isfinite(numbers).all():
            raise InputError(
                f"no declaration gives the type of {name}, so it can only be a finite scalar or vector; "
                "declare it, or give the folder of the file that does"
            )
        names = self._language.types
        if numbers.size == 1:
            return ShaderType(names.scalar_format)
        return ShaderType(names.constructor_format.format(numbers.size), (numbers.size,))


def _with_paths_joined(items: Iterable[Item]) -> str:
    return " ".join(token.text for item in items for token in item.tokens).replace(" . ", ".")


def _without_attributes(tokens: Sequence[Token]) -> list[Token]:
    """Drop each layout(...), and each macro call such as Unity's CBUFFER_START(name) that stands before the type."""
    kept: list[Token] = []
    index = 0
    while index < len(tokens):
        in_value = any(token.text == "=" for token in kept)
        if (
            tokens[index].is_name
            and text_at(tokens, index + 1) == "("
            and not in_value
            and text_at(kept, len(kept) - 1) != ":"
        ):
            index = closing(tokens, index + 1) or len(tokens)
        else:
            kept.append(tokens[index])
        index += 1
    return kept


def from_type_on(tokens: Sequence[Token]) -> list[Token]:
    """Return a C declaration without its qualifiers: of the words that it starts with, only the type and name stay."""
    tokens = _without_attributes(tokens)
    while len(tokens) > 2 and all(token.is_name for token in tokens[:3]):
        del tokens[0]
    return tokens


def _statements(body: Sequence[Token]) -> Iterator[list[Token]]:
    statement: list[Token] = []
    for token in body:
        statement.append(token)
        if token.text == ";":
            yield statement
            statement = []


def _block_variables(tokens: list[Token], reader: TypeReader) -> list[tuple[str, ShaderType | None]]:
    """A block's members are globals themselves, unless the block has a name after it."""
    opening = texts_of(tokens).index("{")
    end = closing(tokens, opening) or len(tokens)
    members = [each for line in _statements(tokens[opening + 1 : end]) for each in reader.members(from_type_on(line))]
    if not text_at(tokens, end + 1).isidentifier():
        return members
    fields = tuple((name, type) for name, type in members if type)
    block = ShaderType(tokens[opening - 1].text, fields=fields)
    if text_at(tokens, end + 2) == "[":
        block = ShaderType(f"{block.name}[]", element=block)
    return [(tokens[end + 1].text, block if fields else None)]


def _wgsl_variable(item: Item, reader: TypeReader) -> list[tuple[str, ShaderType | None]]:
    texts = texts_of(item.tokens)
    declaration = list(item.tokens[texts.index(item.name.text) : texts.index("=") if "=" in texts else -1])
    if len(declaration) == 1:  # as in: override gain = 2.0;
        value = texts[-2]
        declaration += tokenize(": bool" if value in ("true", "false") else ": i32" if value.isdigit() else ": f32")
    return list(reader.members(declaration))


def _can_be_set(item: Item) -> bool:
    """A global with an initial value is a uniform in HLSL, and an `override` in WGSL, unless it is a true constant."""
    if not item.name.file:  # quatshade added it
        return False
    if item.kind == "constant":
        return "const" not in texts_of(item.tokens[:3])
    return item.kind == "state"
