"""Finds the parts of a C++ function in its tokens: parameters, variables, places and calls.

A place is a variable or a part of one, such as `q.v[1]`.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from quatshade.languages.tokens import Token, closing, split_commas, text_at, texts_of
from quatshade.shaders.reading.items import KEYWORDS_BEFORE_EXPRESSION

BUILT_IN_TYPE = re.compile(r"float|u?int|bool|[biu]?vec\d|mat\d(x\d)?|glm_quat")
NULL_POINTERS = ("nullptr", "NULL", "0")

_ASSIGNMENT = re.compile(r"([-+*/%&|^]|<<|>>)?=|\+\+|--")
_NOT_FUNCTIONS = {"if", "for", "while", "switch", *KEYWORDS_BEFORE_EXPRESSION}
_SWIZZLE = re.compile(r"\.([xyzw]{1,4}|[rgba]{1,4}|[stpq]{1,4})")
_AS_XYZW = str.maketrans("rgbastpq", "xyzwxyzw")


class Untranslatable(Exception):
    """An item has no safe translation to GLSL. The message says why."""


def new_tokens(place: Token, *texts: str) -> list[Token]:
    """Make tokens that have the file and line of an existing one."""
    return [place._replace(text=text, written="") for text in texts]


def postfix_end(tokens: Sequence[Token], index: int) -> int:
    """Return the index after the calls, subscripts and member accesses that start at this one."""
    while index < len(tokens):
        if tokens[index].text in ("(", "["):
            index = (closing(tokens, index) or index) + 1
        elif tokens[index].text in (".", "->"):
            index += 2
        else:
            break
    return index


def is_prefix_operator(tokens: Sequence[Token], index: int) -> bool:
    """Say whether the operator at this index has no left operand."""
    before = text_at(tokens, index - 1)
    if before == ")":
        return _closes_condition_or_cast(tokens, index - 1)
    if before in ("++", "--"):  # either `++*p` or `i++ * x`
        return is_prefix_operator(tokens, index - 1)
    ends_operand = before[-1:].isalnum() or before[-1:] in ("_", ".", "]")
    return before in ("return", "else", "do") or not ends_operand


def _closes_condition_or_cast(tokens: Sequence[Token], index: int) -> bool:
    """Say whether this parenthesis ends something like `if (c)` or `(float)`, which is no operand."""
    depth = 0
    for position in range(index, -1, -1):
        depth += {")": 1, "(": -1}.get(tokens[position].text, 0)
        if depth == 0:
            is_cast = position == index - 2 and bool(BUILT_IN_TYPE.fullmatch(tokens[position + 1].text))
            return is_cast or text_at(tokens, position - 1) in ("if", "while", "for")
    return False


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
class CppFunction:
    """A function has its words in GLSL, and its structure still in C++."""

    result: list[Token]
    name: Token
    parameters: list[Parameter]
    body: list[Token]

    @property
    def parameter_types(self) -> list[str]:
        return ["".join(texts_of(parameter.type)) for parameter in self.parameters]

    def takes(self, count: int) -> bool:
        """Say whether it can be called with this many arguments."""
        return count <= len(self.parameters) and all(parameter.default for parameter in self.parameters[count:])


def parse_function(tokens: Sequence[Token]) -> CppFunction:
    start = texts_of(tokens).index("(")
    end = closing(tokens, start) or start
    result = [token for token in tokens[: start - 1] if token.text != "const"]
    declarations = [each for each in split_commas(tokens[start + 1 : end]) if texts_of(each) not in ([], ["void"])]
    parameters = [_parameter(each, position) for position, each in enumerate(declarations)]
    return CppFunction(result, tokens[start - 1], parameters, list(tokens[end + 1 :]))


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
    if sizes:
        passing = Passing.ARRAY
    elif "*" in texts:
        passing = Passing.POINTER
    else:
        passing = Passing.REFERENCE if "&" in texts or "&&" in texts else Passing.VALUE
    return Parameter(type, name, passing, "const" in before_star, sizes, default[1:])


class CppPlace(NamedTuple):
    variable: str
    steps: tuple[str, ...]
    """Each is a member or a subscript, such as ".x" or "[2]"."""

    def may_overlap(self, other: "CppPlace") -> bool:
        """Say whether the two may share a number."""
        return self.variable == other.variable and not any(map(_are_apart, self.steps, other.steps))


class CallSite(NamedTuple):
    start: int
    """The index of the function's name."""
    end: int
    """The index of the closing parenthesis."""
    arguments: list[list[Token]]


def _are_apart(first: str, second: str) -> bool:
    """Say whether two steps from one place surely lead to different numbers."""
    if _SWIZZLE.fullmatch(first) and _SWIZZLE.fullmatch(second):
        return set(first[1:].translate(_AS_XYZW)).isdisjoint(second[1:].translate(_AS_XYZW))
    are_members = first[0] == second[0] == "."
    are_numbers = all(re.fullmatch(r"\[\d+\]", step) for step in (first, second))
    return (are_members or are_numbers) and first != second


def place_of(tokens: Sequence[Token]) -> CppPlace | None:
    """Return the place that an expression names, looking through `&`, `*` and parentheses. None if it is a value."""
    if not tokens:
        return None
    if tokens[0].text in ("&", "*"):
        return place_of(tokens[1:])
    if tokens[0].text == "(":
        index = (closing(tokens, 0) or 0) + 1
        inner = place_of(tokens[1 : index - 1])
    else:
        index, inner = 1, CppPlace(tokens[0].text, ()) if tokens[0].is_name else None
    steps = _steps(tokens[index:])
    if inner is None or steps is None:
        return None
    return CppPlace(inner.variable, inner.steps + steps)


def _steps(tokens: Sequence[Token]) -> tuple[str, ...] | None:
    steps, index = [], 0
    while index < len(tokens):
        if tokens[index].text in (".", "->"):
            steps.append(f".{text_at(tokens, index + 1)}")
            index += 2
        elif tokens[index].text == "[" and (end := closing(tokens, index)):
            steps.append("".join(texts_of(tokens[index : end + 1])))
            index = end + 1
        else:
            return None
    return tuple(steps)


def uses_of(name: str, tokens: Sequence[Token]) -> list[int]:
    """Return each index at which a variable appears. A member with the same name does not count."""
    return [
        index
        for index, token in enumerate(tokens)
        if token.text == name and text_at(tokens, index - 1) not in (".", "->")
    ]


def is_assigned(tokens: Sequence[Token], use: int) -> bool:
    """Say whether the variable at this index, or a part of it, is the target of an assignment, ++ or --."""
    start, end = use, postfix_end(tokens, use + 1)
    while True:  # widen the span over stars and parentheses, as in: (*q).x = 1
        before = text_at(tokens, start - 1)
        if before == "*" and is_prefix_operator(tokens, start - 1):
            start -= 1
        elif before == "(" and text_at(tokens, end) == ")" and is_prefix_operator(tokens, start - 1):
            start, end = start - 1, postfix_end(tokens, end + 1)
        else:
            return before in ("++", "--") or bool(_ASSIGNMENT.fullmatch(text_at(tokens, end)))


def has_assignment(tokens: Sequence[Token]) -> bool:
    return any(_ASSIGNMENT.fullmatch(token.text) for token in tokens)


def is_declared(name: str, tokens: Sequence[Token]) -> bool:
    """Say whether these statements declare a variable of this name, which may hide another."""
    for use in uses_of(name, tokens):
        start = use
        if text_at(tokens, use - 1) == ",":  # as in: float a = 1, name = 2
            start = _list_start(tokens, use) + 1
        type = start - 2 if text_at(tokens, start - 1) == "&" else start - 1
        if _is_declaring_type(tokens, type):
            return True
    return False


def _list_start(tokens: Sequence[Token], index: int) -> int:
    """Return the index of the type, if any, at the start of the list or the statement that this index is in."""
    depth = 0
    while index > 0:
        text = tokens[index - 1].text
        depth += {")": 1, "]": 1, "(": -1, "[": -1}.get(text, 0)
        if depth < 0 or (depth == 0 and text in (";", "{", "}")):
            break
        index -= 1
    return index + 1 if text_at(tokens, index) == "const" else index


def _is_declaring_type(tokens: Sequence[Token], index: int) -> bool:
    word, following = text_at(tokens, index), text_at(tokens, index + 1)
    if not word.isidentifier() or word in KEYWORDS_BEFORE_EXPRESSION:
        return False
    if following == "&":
        return text_at(tokens, index - 1) in (";", "{", "}", "const")
    return following.isidentifier()


def call_at(tokens: Sequence[Token], index: int) -> CallSite | None:
    """Return the call whose function is named at this index, if there is one."""
    if not tokens[index].is_name or text_at(tokens, index + 1) != "(" or tokens[index].text in _NOT_FUNCTIONS:
        return None
    end = closing(tokens, index + 1)
    if end is None or text_at(tokens, index - 1) in (".", "->"):
        return None
    return CallSite(index, end, [argument for argument in split_commas(tokens[index + 2 : end]) if argument])


def calls_in(tokens: Sequence[Token]) -> Iterator[CallSite]:
    for index in range(len(tokens)):
        if call := call_at(tokens, index):
            yield call
