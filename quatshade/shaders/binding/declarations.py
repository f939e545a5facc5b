"""Finds the uniforms, buffers and other globals that a file declares, with their types."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from quatshade.gpu.harness import ShaderType
from quatshade.languages.tokens import Token, closing, text_at, texts_of, tokenize
from quatshade.shaders.reading.items import Item
from quatshade.shaders.reading.signatures import TypeReader
from quatshade.shaders.shader_file import ShaderFile

_SUPPLIED_BY_ENGINE = {"uniform", "buffer", "cbuffer", "tbuffer", "storage", "in", "attribute", "varying", "override"}


@dataclass(frozen=True)
class Variable:
    """One global that a value can be given for."""

    name: str
    type: ShaderType | None
    """None for a texture, or for anything else that an array cannot fill."""
    item: Item

    @property
    def has_default(self) -> bool:
        texts = texts_of(_without_attributes(self.item.tokens))
        return "=" in texts and "{" not in texts[: texts.index("=")]

    @property
    def is_private(self) -> bool:
        """Say whether it is a plain global, which the shader may use as scratch space."""
        return _SUPPLIED_BY_ENGINE.isdisjoint(texts_of(self.item.tokens)) and "Buffer" not in self.item.tokens[0].text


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
    """Return a C declaration without the qualifiers before its type. They are all words, but for the last two."""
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
    if item.kind == "constant":
        return "const" not in texts_of(item.tokens[:3])
    return item.kind == "state"


def state_variables(shader: ShaderFile) -> dict[str, Variable]:
    """Return each global that a value can be given for, by name."""
    reader, variables = shader.state_type_reader, {}
    for item in filter(_can_be_set, shader.items):
        texts = texts_of(item.tokens)
        if shader.language.has_wgsl_syntax:
            declared = _wgsl_variable(item, reader)
        elif "{" in texts and "=" not in texts_of(_without_attributes(item.tokens[: texts.index("{")])):
            declared = _block_variables(list(item.tokens), reader)
        else:
            declared = list(reader.members(from_type_on(item.tokens)))
        for name, type in declared:
            variables[name] = Variable(name, type, item)
    return variables
