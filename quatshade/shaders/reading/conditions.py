"""Evaluates the integer expression of an #if."""

import operator
import re
from collections.abc import Callable, Sequence

from quatshade.languages.tokens import Token, texts_of, tokenize
from quatshade.shaders.reading.macros import Macros

_BINARY_BY_PRECEDENCE: list[dict[str, Callable[[int, int], int]]] = [
    {"||": lambda a, b: bool(a or b)},
    {"&&": lambda a, b: bool(a and b)},
    {"|": operator.or_},
    {"^": operator.xor},
    {"&": operator.and_},
    {"==": operator.eq, "!=": operator.ne},
    {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge},
    {"<<": lambda a, b: a << (b & 63), ">>": lambda a, b: a >> (b & 63)},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": lambda a, b: int(a / b) if b else 0, "%": lambda a, b: a % b if b else 0},
]
_UNARY: dict[str, Callable[[int], int]] = {"!": operator.not_, "-": operator.neg, "+": operator.pos, "~": operator.inv}
_OFFSET_THAT_SATISFIES = {"==": 0, ">=": 0, ">": 1}
_LONGEST_NUMBER = 10


def is_true(expression: Sequence[Token], macros: Macros) -> bool:
    """Evaluate the tokens that follow #if. Raises ValueError if they are not an expression."""
    unread = texts_of(macros.expand(_resolve_defined(expression, macros)))
    unread.reverse()  # the next word is last, where it is cheap to take
    try:
        value = _read_choice(unread)
    except (IndexError, RecursionError, OverflowError):
        raise ValueError from None
    if unread:
        raise ValueError
    return bool(value)


def enabling_defines(line: str) -> list[str]:
    """Return the macros, as -D takes them, that an engine would set to take the branch of this #if or #elif line.

    Each is 1, unless the line compares it with a number. A macro that the line negates is left undefined.
    """
    texts = [text for text in texts_of(tokenize(line))[2:] if text not in ("defined", "(", ")")]
    values: dict[str, str] = {}
    for index, name in enumerate(texts):
        if not name.isidentifier() or texts[index - 1 : index] == ["!"]:
            continue
        comparison, number = [*texts[index + 1 : index + 3], "", ""][:2]
        if comparison in _OFFSET_THAT_SATISFIES and number.isdecimal() and len(number) < _LONGEST_NUMBER:
            values[name] = f"{name}={int(number) + _OFFSET_THAT_SATISFIES[comparison]}"
        else:
            values.setdefault(name, name)
    return [define.removesuffix("=1") for define in values.values()]


def _resolve_defined(expression: Sequence[Token], macros: Macros) -> list[Token]:
    """Replace each `defined NAME` and `defined(NAME)` with 1 or 0."""
    resolved, rest = [], list(expression)
    while rest:
        token = rest.pop(0)
        if token.text == "defined" and rest:
            if rest[0].text == "(" and len(rest) > 2:
                name, rest = rest[1].text, rest[3:]
            else:
                name, rest = rest[0].text, rest[1:]
            token = token._replace(text="1" if name in macros.table else "0")
        resolved.append(token)
    return resolved


def _read_choice(unread: list[str]) -> int:
    """Take an expression that may have a ?:, and return its value."""
    value = _read_expression(unread)
    if unread[-1:] != ["?"]:
        return value
    unread.pop()
    if_true = _read_choice(unread)
    if unread.pop() != ":":
        raise ValueError
    if_false = _read_choice(unread)
    return if_true if value else if_false


def _read_expression(unread: list[str], precedence: int = 0) -> int:
    """Take an expression whose operators bind at least this tightly, and return its value."""
    if precedence == len(_BINARY_BY_PRECEDENCE):
        return _read_operand(unread)
    operators = _BINARY_BY_PRECEDENCE[precedence]
    value = _read_expression(unread, precedence + 1)
    while unread and unread[-1] in operators:
        apply = operators[unread.pop()]
        value = apply(value, _read_expression(unread, precedence + 1))
    return value


def _read_operand(unread: list[str]) -> int:
    """Take a number, a name or an expression in parentheses, and return its value. An undefined name is 0."""
    word = unread.pop()
    if word in _UNARY:
        return _UNARY[word](int(_read_operand(unread)))
    if word == "(":
        value = _read_choice(unread)
        if unread.pop() != ")":
            raise ValueError
        return value
    if word.isidentifier():
        return 1 if word == "true" else 0
    digits = word.rstrip("uUlL")
    if re.fullmatch(r"0\d+", digits):
        return int(digits, 8)
    return int(digits, 0)
