"""Describes one function of a user's file: its signature, its source, and what calling it would take."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

from quatshade.gpu.harness import ShaderType
from quatshade.languages.tokens import as_written, header_of, texts_of
from quatshade.shaders.reading import uniforms
from quatshade.shaders.reading.excerpts import Excerpt
from quatshade.shaders.reading.items import Item
from quatshade.shaders.reading.signatures import Signature, UnsupportedType

if TYPE_CHECKING:
    from quatshade.shaders.reading.shader_file import ShaderFile


def has_integers(type: ShaderType) -> bool:
    return any(leaf.integer for _, leaf in type.leaves(""))


@dataclass(frozen=True, eq=False)
class UserFunction:
    """A user's function is a function, a method or a template in a shader file or in one of its includes."""

    shader: ShaderFile
    item: Item
    state: bytes = b""
    """The uniforms and buffers that `with_state` has given it."""

    @property
    def name(self) -> str:
        """Return the name as the file spells it."""
        return self.item.name.spelling

    @property
    def file(self) -> str:
        """Return the file that defines it, which may be an include."""
        return self.item.name.file

    @property
    def line(self) -> int:
        return self.item.name.line

    @cached_property
    def signature(self) -> Signature:
        """Read its parameters and result. Raises UnsupportedType unless those that it uses are a few floats."""
        try:
            return self.shader.type_reader.signature(self.item)
        except UnsupportedType:
            signature = self.full_signature
            leaves = [leaf for slot in signature.inputs for _, leaf in slot.type.leaves("")]
            is_integer = [leaf.integer for leaf in leaves for _ in range(leaf.width)]
            integers = {place for place, flag in enumerate(is_integer) if flag}
            if not integers or integers - self.unused_numbers or any(map(has_integers, signature.results)):
                raise
            return signature

    @cached_property
    def unused_numbers(self) -> frozenset[int]:
        """Return the places, among its inputs' numbers, of the parameters and struct members that it never mentions."""
        unused: set[int] = set()
        start = 0
        for slot in self.full_signature.inputs:
            for member, type in slot.type.fields if slot.type.is_struct else [("", slot.type)]:
                if slot.name in self.unused_parameters or (member and member not in self._members_mentioned):
                    unused.update(range(start, start + type.width))
                start += type.width
        return frozenset(unused)

    @cached_property
    def _members_mentioned(self) -> set[str]:
        pairs = (pair for item in self.excerpt.items for pair in pairwise(texts_of(item.tokens)))
        return {name for before, name in pairs if before == "."}

    @cached_property
    def unused_parameters(self) -> frozenset[str]:
        """Return the parameters that its body never mentions."""
        body = set(texts_of(self.item.tokens[len(header_of(self.item.tokens)) :]))
        return frozenset(slot.name for slot in self.full_signature.slots if slot.name not in body)

    @cached_property
    def full_signature(self) -> Signature:
        """Read them without the limit to a few floats, so that integers, bools and larger arrays count too."""
        return self.shader.argument_type_reader.signature(self.item)

    @cached_property
    def excerpt(self) -> Excerpt:
        """Return the function together with all the code that it uses."""
        return self.shader.index.excerpt([self.item])

    @property
    def obstacle(self) -> str:
        """Say why the function cannot be given to a compiler, or return "" if it can."""
        if self.item.kind != "function":
            return f"it is a {self.item.kind}"
        for item in self.excerpt.items:
            may_be_unused = item is not self.item and self.shader.index.is_overloaded(item)
            if item.obstacle and not may_be_unused:
                return item.obstacle
        return ""

    @property
    def uses_given_uniforms(self) -> bool:
        """Say whether it reads a uniform whose value the user gave."""
        return not self.shader.items_with_given_uniforms.isdisjoint(self.excerpt.items)

    def needed_state(self) -> dict[str, bool]:
        """Return each piece of engine state that it reads, such as "tuning.gain", and whether a user can set that."""
        tokens = [token for item in self.excerpt.items for token in item.tokens]
        types = self.shader.settable_types
        paths = uniforms.paths_read(tokens, self.excerpt.state_names, types)
        return {path: path.rpartition(".")[2] in types for path in paths}

    def type_definitions(self) -> str:
        """Return the source of the structs and aliases that it mentions, as the file has them."""
        index = self.shader.index
        mentioned = [item for token in self.item.original_tokens for item in index.named(token.text)]
        types = [item for item in mentioned if item.kind in ("struct", "alias")]
        return "\n".join(as_written(item.original_tokens) for item in index.excerpt(types).items if item.name.file)
