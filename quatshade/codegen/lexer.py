"""Splits a rendered template into tokens, with the comments that the generated code will keep."""

import re
from typing import NamedTuple

from quatshade.codegen import advice
from quatshade.codegen.templates import RenderedTemplate

_TOKEN = re.compile(
    r"""(?P<comment>//.*)
    | (?P<number>0[xX][0-9A-Fa-f]+[uU]? | (\d+\.\d*|\.\d+)([eE][-+]?\d+)?[fF]? | \d+[eE][-+]?\d+[fF]? | \d+[uU]?)
    | (?P<name>[A-Za-z_]\w*)
    | (?P<symbol>\+\+ | -- | <<= | >>= | [-+*/%<>=!|&^]= | << | >> | && | \|\| | \S)""",
    re.VERBOSE | re.ASCII,
)
_SYNONYMS = {"mat3x3": "mat3", "mat4x4": "mat4"}
MAX_TOKENS = 50_000


class Lexeme(NamedTuple):
    kind: str
    text: str
    line: int
    gap: int
    """How many line ends lie between it and the token before."""


def _printable(comment: str) -> str:
    """A file in a legacy code page is read as Latin-1, which gives characters that end a line in WGSL."""

    def shown(letter: str) -> str:
        if letter.isprintable() or letter == "\t":
            return letter
        if "\x80" <= letter <= "\x9f":
            return letter.encode("latin-1").decode("cp1252", "ignore")
        return " "

    return "".join(map(shown, comment))


def lexemes(source: RenderedTemplate) -> list[Lexeme]:
    """Return the tokens. A comment is kept only where a statement could start."""
    tokens: list[Lexeme] = []
    previous = 0
    for row, (text, line) in enumerate(zip(source.text.split("\n"), source.lines, strict=True)):
        for match in _TOKEN.finditer(text):
            kind = match.lastgroup or ""
            if kind == "comment" and tokens and tokens[-1].kind != "comment" and tokens[-1].text not in ";{}":
                continue
            while match[0] == "else" and tokens and tokens[-1].kind == "comment":
                tokens.pop()
            spelling = _printable(match[0]) if kind == "comment" else _SYNONYMS.get(match[0], match[0])
            tokens.append(Lexeme(kind, spelling, line, row - previous))
            previous = row
            if len(tokens) > MAX_TOKENS:
                raise advice.refusal(source, line, f"code of more than {MAX_TOKENS:,} tokens", "make it shorter")
    return tokens
