"""Takes a C++ function apart into its parameters and its body."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from quatshade.languages.tokens import Token, closing, split_commas, texts_of
from quatshade.shaders.cpp.rewriting import Untranslatable


class Passing(Enum):
    """These are the ways of passing a parameter. With all but the first, the function has the caller's variable."""

    VALUE = 0
    REFERENCE = 1
    POINTER = 2
    ARRAY = 3


@dataclass(frozen=True)
class Parameter:
    """A parameter is held without `const`, `&` or `*`, whose meaning is in the other fields."""

    type: list[Token]
    name: Token
    passing: Passing
    is_const: bool
    sizes: list[Token]
    """An array's brackets."""
    default: list[Token]
    is_null: bool = False
    """Whether it is a pointer in a copy of the function that is made for callers which give nullptr."""

    @property
    def is_pointer(self) -> bool:
        """Say whether it is a pointer, as an array parameter is too."""
        return self.passing in (Passing.POINTER, Passing.ARRAY)


@dataclass(frozen=True, eq=False)
class Function:
    """A function has its words in GLSL, and its structure still in C++."""

    result: list[Token]
    name: Token
    parameters: list[Parameter]
    body: list[Token]

    def takes(self, count: int) -> bool:
        """Say whether it can be called with this many arguments."""
        return count <= len(self.parameters) and all(parameter.default for parameter in self.parameters[count:])


def parse_function(tokens: Sequence[Token]) -> Function:
    start = texts_of(tokens).index("(")
    end = closing(tokens, start) or start
    result = [token for token in tokens[: start - 1] if token.text != "const"]
    declarations = [each for each in split_commas(tokens[start + 1 : end]) if texts_of(each) not in ([], ["void"])]
    parameters = [_parameter(each, position) for position, each in enumerate(declarations)]
    return Function(result, tokens[start - 1], parameters, list(tokens[end + 1 :]))


def _split_at(tokens: list[Token], mark: str) -> tuple[list[Token], list[Token]]:
    texts = texts_of(tokens)
    position = texts.index(mark) if mark in texts else len(tokens)
    return tokens[:position], tokens[position:]


def _parameter(tokens: list[Token], position: int) -> Parameter:
    declaration, default = _split_at(tokens, "=")
    declaration, sizes = _split_at(declaration, "[")
    texts = texts_of(declaration)
    *type, name = [token for token in declaration if token.text not in ("const", "&", "&&", "*", "(", ")")]
    if not type:  # it has no name, and GLSL wants one
        type, name = [name], name._replace(text=f"qs_unnamed{position}", written="")
    if texts.count("*") > 1 or (sizes and "*" in texts):
        raise Untranslatable(f"{name.spelling} is a pointer to an array or to a pointer")
    if texts_of(sizes) == ["[", "]"]:
        texts, sizes = [*texts, "*"], []
    before_star = texts[: texts.index("*")] if "*" in texts else texts  # `float* const p` may write to *p
    return Parameter(type, name, _passing(texts, sizes), "const" in before_star, sizes, default[1:])


def _passing(texts: list[str], sizes: list[Token]) -> Passing:
    if sizes:
        return Passing.ARRAY
    if "*" in texts:
        return Passing.POINTER
    return Passing.REFERENCE if "&" in texts or "&&" in texts else Passing.VALUE
