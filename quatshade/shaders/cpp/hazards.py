"""Refuses C++ that GLSL would compile without complaint, and with another meaning."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from quatshade.languages import CppDialect
from quatshade.languages.tokens import Token, header_of, text_at, texts_of
from quatshade.shaders.cpp.operators import acts_on_each_component
from quatshade.shaders.cpp.syntax import CppFunction, Untranslatable, is_prefix_operator
from quatshade.shaders.reading.items import Item

_UNSUPPORTED_WORDS = {"double": "doubles", "auto": "auto", "union": "a union", "reinterpret_cast": "a pointer cast"}
_OTHER_INTEGERS = re.compile(r"u?(char|short|long)[234]?|u?int(8|16|64|ptr)_t|size_t|ptrdiff_t")
_DECIMAL = re.compile(r"(\d+)([uU]?)")
_DOUBLE = re.compile(r"(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][-+]?\d+)?")
_SMALLEST_FLOAT, _LARGEST_FLOAT = 1e-38, 3.403e38
_SWAMPS_A_FLOAT = 2.0**16
_STRUCT_OPERATORS = ("==", "!=", "=")
"""The operators that GLSL has for structs."""
_LIBRARY_SCOPE = re.compile(r"(glm|std|metal|simd|fast|precise)::")
_VECTOR = re.compile(r"[biu]?vec\d")
_VECTOR_OR_MATRIX = re.compile(r"[iu]?vec\d|mat\d.*")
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
    for index, token in enumerate(tokens):
        if token.text in _UNSUPPORTED_WORDS:
            raise Untranslatable(f"it uses {_UNSUPPORTED_WORDS[token.text]}")
        if _OTHER_INTEGERS.fullmatch(token.text) and _stands_as_type(tokens, index):
            raise Untranslatable(f"it uses {token.text}, and only integers of 32 bits can be run")
        if _is_long_number(token.text):
            raise Untranslatable(f"the number {token.text} has 64 bits, and only integers of 32 bits can be run")


def _stands_as_type(tokens: Sequence[Token], index: int) -> bool:
    """Say whether a word declares or converts. A variable may have a name such as `long2`."""
    before, after = text_at(tokens, index - 1), text_at(tokens, index + 1)
    return after.isidentifier() or after in ("(", "{") or not tokens[index].text[-1].isdigit() or before == "const"


def _is_long_number(text: str) -> bool:
    """Say whether C makes a literal a `long`. GLSL would wrap it round."""
    if decimal := _DECIMAL.fullmatch(text):
        return float(decimal[1]) >= 2 ** (32 if decimal[2] else 31)
    return bool(re.fullmatch(r"0[xX]0*[1-9a-fA-F][\da-fA-F]{8,}[uU]?", text))


class Hazards:
    """This class learns what a file gives a meaning of its own, and refuses the code that depends on it."""

    def __init__(self, items: Sequence[Item], functions: Mapping[Item, CppFunction], dialect: CppDialect) -> None:
        self._dialect = dialect
        self._function_names = {item.name.text for item in items if item.kind == "function"}
        self._struct_names = {item.name.text for item in items if item.kind == "struct"}
        self._constructed = {item.name.text for item in items if _has_constructor(item)}
        self._uses_glm_quaternions = any("glm_quat" in texts_of(item.tokens) for item in items)
        self._functions = list(functions.values())
        self._custom_operators: list[_CustomOperator] = []
        for item in items:
            if _may_hide_glsl_operator(item):
                self._note_operator(item, functions.get(item))

    def _note_operator(self, item: Item, function: CppFunction | None) -> None:
        symbol = _symbol(item)
        header = texts_of(header_of(item.tokens))
        types = self._struct_names.intersection(header)
        if types and symbol not in _STRUCT_OPERATORS:  # a use of it will not compile
            return
        if function and acts_on_each_component(function, symbol, self._functions, self._is_custom):
            return
        if function:
            header = [token.text for parameter in function.parameters for token in parameter.type]
        else:
            header = [re.sub(r"^(float|half)(?=\d)", "vec", word) for word in header]
        types |= {word for word in header if _VECTOR_OR_MATRIX.fullmatch(word)}
        self._custom_operators.append(_CustomOperator(symbol, types, item))

    def _is_custom(self, symbol: str, type: str) -> bool:
        return any(operator.may_be_used([symbol], [type]) for operator in self._custom_operators)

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
        if self._dialect.has_doubles:
            _require_no_true_double(item.tokens)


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
    vectors = {name for type, name in _pairs(tokens) if _VECTOR.fullmatch(type)}
    for index, (type, mark) in enumerate(_pairs(tokens)):
        if _VECTOR.fullmatch(type) and mark == "&":
            vectors.add(text_at(tokens, index + 2))
    for index, token in enumerate(tokens):
        if token.text in ("==", "!="):
            left, is_member = text_at(tokens, index - 1), text_at(tokens, index - 2) == "."
            if _LONG_SWIZZLE.fullmatch(left) if is_member else left in vectors:
                return True
            if _VECTOR.fullmatch(text_at(tokens, index + 1)):
                return True
    return False


def _require_no_true_double(tokens: Sequence[Token]) -> None:
    """A number with no `f` is run as a float. Refuse one that a float cannot hold, or that swamps a float in a sum."""
    for index, token in enumerate(tokens):
        if _DOUBLE.fullmatch(token.text) and (size := float(token.text)):
            is_added = text_at(tokens, index - 1) in ("+", "-") and not is_prefix_operator(tokens, index - 1)
            is_term = is_added or text_at(tokens, index + 1) in ("+", "-")
            if not _SMALLEST_FLOAT <= size <= _LARGEST_FLOAT or (is_term and size >= _SWAMPS_A_FLOAT):
                raise Untranslatable(f"it uses {token.text} as a double, where a float would give another result")


def _require_no_static_variable(function: Item) -> None:
    body = function.tokens[len(header_of(function.tokens)) :]
    for index, token in enumerate(body):
        nearby = texts_of(body[index - 1 : index + 3])
        if token.text == "static" and not {"const", "constexpr"}.intersection(nearby):
            raise Untranslatable("it has a static variable, which keeps its value from one call to the next")
