"""Refuses C++ that GLSL would compile without complaint, and with another meaning."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from quatshade.languages import CppDialect
from quatshade.languages.tokens import Token, header_of, text_at, texts_of
from quatshade.shaders.cpp.operators import acts_on_each_component
from quatshade.shaders.cpp.syntax import CppFunction, Untranslatable
from quatshade.shaders.reading.items import Item

_UNSUPPORTED_WORDS = {"double": "doubles", "auto": "auto", "union": "a union", "reinterpret_cast": "a pointer cast"}
_STRUCT_OPERATORS = ("==", "!=", "=")
"""The operators that GLSL has for structs."""
_LIBRARY_SCOPE = re.compile(r"(glm|std|metal|simd|fast|precise)::")
_VECTOR_OR_MATRIX = re.compile(r"vec\d|mat\d.*")
_LONG_SWIZZLE = re.compile(r"[xyzw]{2,4}|[rgba]{2,4}")


@dataclass(frozen=True)
class _CustomOperator:
    """A custom operator is one that the file defines, and that GLSL has with another meaning."""

    symbol: str
    operand_types: set[str]
    definition: Item

    def may_be_used(self, code: list[str], types: list[str]) -> bool:
        # The definition of *= may use *, and the reverse, so a slip in either is taken to reach both.
        stem = self.symbol if self.symbol in _STRUCT_OPERATORS else self.symbol.rstrip("=")
        has_symbol = stem in code or (stem != "=" and f"{stem}=" in code)
        return has_symbol and not self.operand_types.isdisjoint(types)


def require_supported_words(tokens: Sequence[Token]) -> None:
    for token in tokens:
        if token.text in _UNSUPPORTED_WORDS:
            raise Untranslatable(f"it uses {_UNSUPPORTED_WORDS[token.text]}")


class Hazards:
    """This class learns what a file gives a meaning of its own, and refuses the code that depends on it."""

    def __init__(self, items: Sequence[Item], functions: Mapping[Item, CppFunction], dialect: CppDialect) -> None:
        self._dialect = dialect
        self._function_names = {item.name.text for item in items if item.kind == "function"}
        self._struct_names = {item.name.text for item in items if item.kind == "struct"}
        self._constructed = {item.name.text for item in items if _has_constructor(item)}
        self._uses_glm_quaternions = any("glm_quat" in texts_of(item.tokens) for item in items)
        self._custom_operators: list[_CustomOperator] = []
        for item in items:
            if _may_hide_glsl_operator(item):
                self._note_operator(item, functions.get(item))

    def _note_operator(self, item: Item, function: CppFunction | None) -> None:
        symbol = _symbol(item)
        header = texts_of(header_of(item.tokens))
        types = self._struct_names.intersection(header)
        if types and symbol not in _STRUCT_OPERATORS:  # GLSL itself will refuse a use of it
            return
        if function and acts_on_each_component(function, symbol) and not self._relies_on_custom_operator(function):
            return
        if function:
            header = [token.text for parameter in function.parameters for token in parameter.type]
        else:
            header = [re.sub(r"^(float|half)(?=\d)", "vec", word) for word in header]
        types |= {word for word in header if _VECTOR_OR_MATRIX.fullmatch(word)}
        self._custom_operators.append(_CustomOperator(symbol, types, item))

    def _relies_on_custom_operator(self, function: CppFunction) -> bool:
        """Say whether an operator is written with whole vectors, and with an earlier one that is not as GLSL's."""
        code = texts_of(function.body)
        types = [token.text for parameter in function.parameters for token in parameter.type]
        return "." not in code and any(operator.may_be_used(code, types) for operator in self._custom_operators)

    def require_none(self, item: Item, tokens: Sequence[Token]) -> None:
        """Raise Untranslatable if a function or a constant has a hazard. `tokens` are its words in GLSL."""
        texts = texts_of(tokens)
        parameters = range(texts.index("("), texts.index("{")) if item.kind == "function" else range(0)
        code = [text for index, text in enumerate(texts) if index not in parameters]
        for operator in self._custom_operators:
            if operator.may_be_used(code, texts) and operator.definition is not item:
                line = operator.definition.name.line
                raise Untranslatable(f"the file gives {operator.symbol} a meaning of its own (line {line})")
        if constructed := self._constructed.intersection(code):
            raise Untranslatable(f"{min(constructed)} has a constructor")
        if self._uses_glm_quaternions and _has_nested_braces(code):
            raise Untranslatable("it has braces within braces, which may hold a glm::quat with w first")
        if self._dialect.compares_each_component and _compares_vectors(tokens):
            raise Untranslatable("it compares vectors with == or !=, which GLSL does not do for each component")
        for token in item.tokens:
            if token.text in self._function_names and _LIBRARY_SCOPE.match(token.written) and token != item.name:
                raise Untranslatable(f"it calls {token.written}, and the file has a {token.text} of its own")
        _require_no_static_variable(item)


def _has_constructor(item: Item) -> bool:
    return item.kind == "struct" and (item.name.text, "(") in _pairs(item.tokens)


def _may_hide_glsl_operator(item: Item) -> bool:
    if not item.name.text.startswith("operator_"):
        return False
    return item.kind == "function" or (item.kind == "method" and _symbol(item) in _STRUCT_OPERATORS)


def _symbol(operator: Item) -> str:
    return operator.name.spelling.rpartition("operator")[2]


def _pairs(tokens: Sequence[Token]) -> list[tuple[str, str]]:
    return list(pairwise(texts_of(tokens)))


def _has_nested_braces(code: Sequence[str]) -> bool:
    """Say whether a list in braces has no type before it, and lies within another list or a call."""
    triples = zip(code, code[1:], code[2:], strict=False)
    return any(
        third == "{" and (second in (",", "(") or (first, second) == ("=", "{")) for first, second, third in triples
    )


def _compares_vectors(tokens: Sequence[Token]) -> bool:
    """Say whether the left of some == or != is plainly a vector."""
    vectors = {name for type, name in _pairs(tokens) if type.startswith("vec")}
    for index, (type, mark) in enumerate(_pairs(tokens)):
        if type.startswith("vec") and mark == "&":
            vectors.add(text_at(tokens, index + 2))
    for index, token in enumerate(tokens):
        if token.text in ("==", "!="):
            left, is_member = text_at(tokens, index - 1), text_at(tokens, index - 2) == "."
            if _LONG_SWIZZLE.fullmatch(left) if is_member else left in vectors:
                return True
            if text_at(tokens, index + 1).startswith("vec"):
                return True
    return False


def _require_no_static_variable(function: Item) -> None:
    body = function.tokens[len(header_of(function.tokens)) :]
    for index, token in enumerate(body):
        nearby = texts_of(body[index - 1 : index + 3])
        if token.text == "static" and not {"const", "constexpr"}.intersection(nearby):
            raise Untranslatable("it has a static variable, which keeps its value from one call to the next")
