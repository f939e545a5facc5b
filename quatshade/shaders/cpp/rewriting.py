"""Provides the small tools that every step of the translation uses."""

import re
from collections.abc import Sequence

from quatshade.languages.tokens import Token, closing, text_at

BUILT_IN_TYPE = re.compile(r"float|u?int|bool|[biu]?vec\d|mat\d(x\d)?|glm_quat")
NULL_POINTERS = ("nullptr", "NULL", "0")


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
