"""Defines and expands preprocessor macros, and evaluates the integer expression of an #if."""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from quatshade.errors import InputError
from quatshade.languages.tokens import Token, closing, split_commas, text_at, texts_of, tokenize

MAX_EXPANSION = 500_000
"""How many tokens macros may produce for one file and its includes."""
_MAX_NESTING = 100


class _Unsigned(int):
    """A number with a `u`, or one that is made from such a number. As in C, it wraps round at 64 bits."""


def _unsigned(value: int) -> int:
    return _Unsigned(value % 2**64)


def _quotient(a: int, b: int) -> int:
    """Divide as C does, towards zero."""
    size = abs(a) // abs(b) if b else 0
    return size if (a < 0) == (b < 0) else -size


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
    {"*": operator.mul, "/": _quotient, "%": lambda a, b: a - b * _quotient(a, b)},
]
_UNARY: dict[str, Callable[[int], int]] = {"!": operator.not_, "-": operator.neg, "+": operator.pos, "~": operator.inv}
_OFFSET_THAT_SATISFIES = {"==": 0, ">=": 0, ">": 1}
_LONGEST_NUMBER = 10


@dataclass(frozen=True)
class Macro:
    """A macro is the right-hand side of a #define."""

    params: list[str] | None
    """None if it is written without parentheses."""
    body: list[Token]


class Macros:
    def __init__(self) -> None:
        self.table: dict[str, Macro] = {}
        self._tokens_produced = 0

    def define(self, tokens: Sequence[Token]) -> None:
        """Add a macro, given the tokens that follow #define."""
        name = tokens[0].text
        opens_params = text_at(tokens, 1) == "(" and not tokens[1].spaced
        params_end = closing(tokens, 1) if opens_params else None
        if params_end is None:
            self.table[name] = Macro(None, list(tokens[1:]))
        else:
            params = [token.text for token in tokens[2:params_end] if token.is_name]
            self.table[name] = Macro(params, list(tokens[params_end + 1 :]))

    def expand(self, tokens: Sequence[Token], expanding: tuple[str, ...] = ()) -> list[Token]:
        """Replace each use of a macro with its body, which takes the file and line of the use.

        `expanding` names the macros that these tokens came from. As in C, they are not expanded again.
        """
        output: list[Token] = []
        index = 0
        while index < len(tokens):
            token, macro = self._look_up(tokens[index], expanding)
            index += 1
            if macro is None:
                output.append(token)
                continue
            arguments: dict[str, list[Token]] = {}
            if macro.params is not None:
                end = closing(tokens, index) if text_at(tokens, index) == "(" else None
                if end is None:  # without arguments, it is an ordinary name
                    output.append(token)
                    continue
                arguments = dict(zip(macro.params, split_commas(tokens[index + 1 : end]), strict=False))
                index = end + 1
            body = self._substitute(token, macro, arguments, expanding)
            output += self.expand(body, (*expanding, token.text))
        return output

    def _look_up(self, token: Token, expanding: tuple[str, ...]) -> tuple[Token, Macro | None]:
        """Return the token and the macro that it names, if any.

        An alias of a macro with parameters is followed at once, since the arguments come after the alias.
        """
        if token.text in expanding or token.text not in self.table:
            return token, None
        macro = self.table[token.text]
        if macro.params is None and len(macro.body) == 1 and macro.body[0].text not in expanding:
            aliased = self.table.get(macro.body[0].text)
            if aliased and aliased.params is not None:
                return token._replace(text=macro.body[0].text), aliased
        return token, macro

    def _substitute(
        self, use: Token, macro: Macro, arguments: dict[str, list[Token]], expanding: tuple[str, ...]
    ) -> list[Token]:
        """Return the macro's body with the arguments in place of its parameters, and with ## applied."""
        result: list[Token] = []
        for index, token in enumerate(macro.body):
            if token.text == "##":
                continue
            self._require_within_limits(use, expanding)
            joins_previous = text_at(macro.body, index - 1) == "##"
            joins_next = text_at(macro.body, index + 1) == "##"
            if token.text not in arguments:
                spaced = token.spaced if result else use.spaced
                piece = [use._replace(text=token.text, written="", spaced=spaced)]
            elif joins_previous or joins_next:
                piece = list(arguments[token.text])
            else:  # the empty name hides no macro, but counts as a level of nesting
                piece = self.expand(arguments[token.text], (*expanding, ""))
            self._tokens_produced += len(piece)
            if joins_previous and result and piece:
                self._tokens_produced += len(result[-1].text)  # so that one token cannot grow without limit
                result[-1] = result[-1]._replace(text=result[-1].text + piece.pop(0).text)
            result += piece
        return result

    def _require_within_limits(self, use: Token, expanding: tuple[str, ...]) -> None:
        if self._tokens_produced > MAX_EXPANSION or len(expanding) > _MAX_NESTING:
            raise InputError(
                f"{use.file}:{use.line}: macros expand past the limit of {MAX_EXPANSION:,} tokens "
                f"or {_MAX_NESTING} levels; check a smaller part of the file"
            )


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
        symbol = unread.pop()
        right = _read_expression(unread, precedence + 1)
        if isinstance(value, _Unsigned) or (isinstance(right, _Unsigned) and symbol not in ("<<", ">>")):
            value = operators[symbol](_unsigned(value), _unsigned(right))
            value = value if isinstance(value, bool) else _unsigned(value)
        else:
            value = operators[symbol](value, right)
    return value


def _read_operand(unread: list[str]) -> int:
    """Take a number, a name or an expression in parentheses, and return its value. An undefined name is 0."""
    word = unread.pop()
    if word in _UNARY:
        operand = _read_operand(unread)
        value = _UNARY[word](int(operand))
        return _unsigned(value) if isinstance(operand, _Unsigned) and word != "!" else value
    if word == "(":
        value = _read_choice(unread)
        if unread.pop() != ")":
            raise ValueError
        return value
    if word.isidentifier():
        return 1 if word == "true" else 0
    digits = word.rstrip("uUlL")
    value = int(digits, 8 if re.fullmatch(r"0\d+", digits) else 0)
    return _unsigned(value) if "u" in word.lower() else value
