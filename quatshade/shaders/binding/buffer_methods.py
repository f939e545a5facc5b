"""Turns the methods of HLSL's buffers into plain indexing, which is all that `rewriting` then needs to know.

A byte-address buffer is an array of uint.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from quatshade.gpu.harness import ShaderType
from quatshade.languages.tokens import Token, closing, split_commas, text_at, texts_of
from quatshade.shaders.binding.generated import filled_in
from quatshade.shaders.reading.items import Item, generated_item

BYTE_BUFFER = ShaderType("ByteAddressBuffer", element=ShaderType("uint", integer=True))

_METHOD = re.compile(r"\. (?P<name>\w+) (?:< (?P<type>(?:float|u?int)[234]?) > )?\(")
_LONGEST_METHOD = 6
"""In tokens, as in `.Load<float3>(`."""
_STORED_TYPES = [scalar + size for scalar in ("uint", "int", "float") for size in ("", "2", "3", "4")]


class BufferMethods:
    """Rewrites the calls of methods on these buffers. A method that we lack gives its item an obstacle."""

    def __init__(self, buffers: Mapping[str, ShaderType]) -> None:
        self._buffers = buffers
        self._defined: set[str] = set()

    def lowered(self, item: Item) -> list[Item]:
        """Return the new functions that the item needs, and then the item."""
        self._names = item.used_names.intersection(self._buffers)
        self._helpers: list[Item] = []
        self._obstacle = item.obstacle
        tokens = self._code(item.tokens) if self._names else list(item.tokens)
        if tokens == list(item.tokens):
            return [item]
        return [*self._helpers, replace(item, tokens=tokens, written=item.original_tokens, obstacle=self._obstacle)]

    def _code(self, tokens: Sequence[Token]) -> list[Token]:
        output: list[Token] = []
        index = 0
        while index < len(tokens):
            token = tokens[index]
            index += 1
            is_buffer = token.text in self._names and text_at(tokens, index - 2) != "."
            method = is_buffer and _METHOD.match(" ".join(texts_of(tokens[index : index + _LONGEST_METHOD])))
            opening = index + method[0].count(" ") if method else index
            if not method or (end := closing(tokens, opening)) is None:
                output.append(token)
                continue
            arguments = [self._code(argument) for argument in split_commas(tokens[opening + 1 : end])]
            form = self._form(token.text, method["name"], method["type"], len(arguments))
            if not form:
                self._obstacle = f"it calls {token.text}.{method['name']}, which cannot be run here"
            output += filled_in(token, form, arguments)
            index = end + 1
        return output

    def _form(self, buffer: str, method: str, type: str | None, count: int) -> str:
        """Spell what stands for a call with this many arguments, or "" if nothing does."""
        element = self._buffers[buffer].element
        assert element
        if self._buffers[buffer] is not BYTE_BUFFER:
            return {
                ("Load", 1): f"{buffer}[{{0}}]",
                ("GetDimensions", 1): f"{{0}} = {buffer}.length()",
                ("GetDimensions", 2): f"{{0}} = {buffer}.length(), {{1}} = {4 * element.width}",
            }.get((method, count), "")
        if (method, count) == ("GetDimensions", 1):
            return f"{{0}} = 4 * {buffer}.length()"
        if method.startswith("Interlocked"):
            others = "".join(f", {{{number}}}" for number in range(1, count))
            return f"{method}({buffer}[uint({{0}}) >> 2]{others})"
        access = re.fullmatch(r"(Load|Store)([234]?)", method)
        if not access or count != (1 if access[1] == "Load" else 2):
            return ""
        if access[1] == "Load" or access[2]:
            type = type or f"uint{access[2]}"
        name = f"qs_{access[1]}_{type or 'any'}_{buffer}"
        if name not in self._defined:
            self._defined.add(name)
            define = _load if access[1] == "Load" else _store
            overloads = [define(name, buffer, each) for each in ([type] if type else _STORED_TYPES)]
            self._helpers.append(generated_item("function", name, "\n".join(overloads)))
        return f"{name}({{0}})" if count == 1 else f"{name}({{0}}, {{1}})"


def _words(buffer: str, type: str) -> list[str]:
    size = int(type[-1]) if type[-1].isdigit() else 1
    return [f"{buffer}[(qs_byte >> 2) + {number}u]" for number in range(size)]


def _load(name: str, buffer: str, type: str) -> str:
    numbers = ", ".join(f"as{type.rstrip('234')}({word})" for word in _words(buffer, type))
    return f"{type} {name}(uint qs_byte) {{ return {type}({numbers}); }}"


def _store(name: str, buffer: str, type: str) -> str:
    stores = [f"{word} = asuint(qs_value.{axis});" for word, axis in zip(_words(buffer, type), "xyzw", strict=False)]
    return f"void {name}(uint qs_byte, {type} qs_value) {{ {' '.join(stores)} }}"
