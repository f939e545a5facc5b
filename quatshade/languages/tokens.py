"""Splits shader text into tokens that remember the file and line they came from."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, takewhile
from typing import NamedTuple

# Text that a named group matches lies between tokens. Anything else is a string, a number, a name or an operator.
_TOKEN = re.compile(
    r"""(?P<splice>\\[ \t]*\n) | (?P<newline>\n) | (?P<space>[^\S\n]+|//[^\n]*) | (?P<comment>/\*)
    | "[^"\n]*" | \.?\d(?:[eEpP][-+]|[\w.])* | \w+
    | <<=|>>=|\#\#|->|::|\+\+|--|<<|>>|&&|\|\||\^\^|[-+*/%<>=!&|^]= | .""",
    re.VERBOSE,
)
_COMMENT_EDGE = re.compile(r"/\*|\*/")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_BRACKET_STEPS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}
_INDENT_STEPS = {"(": 1, "{": 1, ")": -1, "}": -1}

ANGLE_STEPS = {"<": 1, ">": -1, ">>": -2}
"""How each token changes the depth of nested angle brackets, as in `array<vec4<f32>>`."""


class Token(NamedTuple):
    """A token is one name, number, string or operator, with its place in a file."""

    text: str
    file: str
    line: int
    spaced: bool = True
    """Whether white space comes before it."""
    written: str = ""
    """The file's own spelling, if `text` is a translation of it."""

    @property
    def spelling(self) -> str:
        return self.written or self.text

    @property
    def is_name(self) -> bool:
        return self.text.isidentifier()


def _comment_end(text: str, start: int, nests: bool) -> int:
    """Return the position after the block comment whose content begins at `start`."""
    if not nests:
        end = text.find("*/", start)
        return len(text) if end < 0 else end + 2
    depth = 1
    for edge in _COMMENT_EDGE.finditer(text, start):
        depth += 1 if edge[0] == "/*" else -1
        if depth == 0:
            return edge.end()
    return len(text)


def logical_lines(text: str, file: str, nested_comments: bool = False) -> Iterator[list[Token]]:
    """Yield the tokens of each line that has any. Comments are dropped, and continued lines are joined."""
    tokens: list[Token] = []
    position, line, spaced = 0, 1, True
    while match := _TOKEN.match(text, position):
        position = match.end()
        if match.lastgroup == "comment":
            position = _comment_end(text, position, nested_comments)
        is_gap = match.lastgroup is not None
        if is_gap:
            line += text.count("\n", match.start(), position)
        else:
            tokens.append(Token(match[0], file, line, spaced))
        spaced = is_gap
        if match.lastgroup == "newline" and tokens:
            yield tokens
            tokens = []
    if tokens:
        yield tokens


def tokenize(text: str, file: str = "") -> list[Token]:
    return [token for line in logical_lines(text, file) for token in line]


def texts_of(tokens: Iterable[Token]) -> list[str]:
    return [token.text for token in tokens]


def text_at(tokens: Sequence[Token], index: int) -> str:
    """Return the text of the token at an index, or "" if the index is outside the list."""
    return tokens[index].text if 0 <= index < len(tokens) else ""


def spelled(tokens: Sequence[Token]) -> str:
    """Join the tokens on one line, spaced as they were written."""
    line = "".join(f" {token.spelling}" if token.spaced else token.spelling for token in tokens)
    return line.strip().replace("( ", "(").replace(" )", ")")


def header_of(tokens: Sequence[Token]) -> list[Token]:
    """Return the tokens that come before a function's body."""
    return list(takewhile(lambda token: token.text != "{", tokens))


def closing(tokens: Sequence[Token], start: int, limit: int | None = None) -> int | None:
    """Return the index of the bracket that closes the one at `start`, or None if none does before `limit`."""
    opener = tokens[start].text
    end = min(len(tokens), limit or len(tokens))
    depth = 0
    for index in range(start, end):
        if tokens[index].text == _CLOSERS[opener]:
            depth -= 1
        elif tokens[index].text == opener:
            depth += 1
        if depth == 0:
            return index
    return None


def split_commas(tokens: Sequence[Token], angles: bool = False) -> list[list[Token]]:
    """Split the tokens at each comma that lies outside all brackets. With `angles`, <> count as brackets."""
    steps = {**_BRACKET_STEPS, **ANGLE_STEPS} if angles else _BRACKET_STEPS
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += steps.get(token.text, 0)
        if token.text == "," and depth == 0:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def as_written(tokens: Sequence[Token]) -> str:
    """Lay the tokens out on their original lines, indented by their brackets."""
    lines, depth = [], 0
    for _, group in groupby(tokens, lambda token: (token.file, token.line)):
        line = list(group)
        indent = depth - 1 if line[0].text in (")", "}") else depth
        lines.append("    " * max(indent, 0) + spelled(line))
        depth += sum(_INDENT_STEPS.get(token.text, 0) for token in line)
    return "\n".join(lines)


def split_losslessly(text: str) -> list[str]:
    """Split a text into tokens, white space, comments and whole preprocessor lines. Joining them gives it back."""
    pieces: list[str] = []
    position, at_line_start = 0, True
    while match := _TOKEN.match(text, position):
        position = match.end()
        if match.lastgroup == "comment":
            position = _comment_end(text, position, nests=False)
        elif match[0] == "#" and at_line_start:
            line_end = text.find("\n", position)
            position = len(text) if line_end < 0 else line_end
        at_line_start = match.lastgroup == "newline" or (at_line_start and match.lastgroup == "space")
        pieces.append(text[match.start() : position])
    return pieces


def top_level_blocks(pieces: Sequence[str]) -> Iterator[tuple[str, range]]:
    """Yield the name of each function and struct in the result of `split_losslessly`, with the places of its pieces."""
    start, depth, name, last_word = 0, 0, "", ""
    for index, piece in enumerate(pieces):
        is_attribute = index > 0 and pieces[index - 1] == "@"
        if depth == 0 and piece in ("(", "{") and not name:
            name = last_word
        elif depth == 0 and piece.isidentifier():
            last_word = "" if is_attribute else piece
        depth += _BRACKET_STEPS.get(piece, 0)
        if depth == 0 and piece == "}":
            yield name, range(start, index + 1)
        if depth == 0 and piece in ("}", ";"):
            start, name, last_word = index + 1, "", ""
