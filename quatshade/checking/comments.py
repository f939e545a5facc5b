"""Reads the comments by which a user states what one function is, or has it ignored.

    // quatshade: rotate, wxyz
    // quatshade: ignore, REASON

A comment that binds nothing would let a fault through in silence, so every mistake in one is an error.
"""

import difflib
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate

from quatshade.checking import expectation
from quatshade.checking.expectation import Statement
from quatshade.errors import InputError
from quatshade.languages.tokens import Token, split_losslessly
from quatshade.shaders import ShaderFile
from quatshade.shaders.reading.shader_text import read_shader_text

_MARKER = "quatshade"
_FIRST_WORD = re.compile(r"(//[/! \t]*|/\*[*!\s]*)(?P<word>[\w-]+)[ \t]*(?P<colon>:?)")
_AFTER_PROSE = re.compile(r"\bquatshade:(?P<text>[^\n*]*)")
_MISSPELT_SIMILARITY = 0.8
"""By difflib's measure, "quatshde" and "quadshade" are this like the marker, and "quaternion" is not."""


def statements_in(shader: ShaderFile) -> tuple[dict[Token, Statement], list[str]]:
    """Return what the comments of a file and its includes state, by the token that names each function.

    Also return a note for each comment on a version of a function that an #if leaves out.
    Raises InputError, with a line for each mistake.
    """
    statements: dict[Token, Statement] = {}
    notes, mistakes = [], []
    for path in dict.fromkeys([shader.path, *(path for _, _, path in shader.includes if path)]):
        for line, comment, code_lines in _comments(shader.text if path == shader.path else read_shader_text(path)):
            try:
                statement = _read(comment)
                if statement is None:
                    continue
                name = _function_on(code_lines, shader, str(path))
                if name is None:
                    notes.append(f"{path}:{line}: an #if leaves out the code below this comment; choose it with -D")
                elif statements.setdefault(name, statement) is not statement:
                    raise InputError(f"{name.spelling} has two quatshade comments; join them into one")
            except InputError as error:
                mistakes.append(f"{path}:{line}: {error}")
    if mistakes:
        raise InputError("\n".join(mistakes))
    return statements, notes


def _is_like_marker(word: str) -> bool:
    return bool(difflib.get_close_matches(word.lower(), [_MARKER], cutoff=_MISSPELT_SIMILARITY))


def _comments(text: str) -> Iterator[tuple[int, str, range]]:
    """Yield each comment that may be meant for us: its line, its text, and the lines of the header that follows it.

    A comment that follows code on its own line has no such lines, since it may as well be about that code.
    """
    first_words = {match["word"] for match in _FIRST_WORD.finditer(text)}
    if not any(_is_like_marker(word) for word in first_words) and not _AFTER_PROSE.search(text):
        return
    pieces = split_losslessly(text)
    lines = list(accumulate((piece.count("\n") for piece in pieces), initial=1))
    last_code_line = 0
    for index, piece in enumerate(pieces):
        if piece.strip() and not _is_comment(piece):
            last_code_line = lines[index]
        start = _FIRST_WORD.search(piece) if piece.startswith("#") else _FIRST_WORD.match(piece)
        if start and _is_like_marker(start["word"]):
            code_lines = range(0) if last_code_line == lines[index] else _header_lines(pieces, lines, index)
            yield lines[index], piece[start.start() :], code_lines
        elif _is_comment(piece) and (buried := _AFTER_PROSE.search(piece)):
            # Without its colon, `_read` refuses it if it reads as a statement, and otherwise takes it for prose.
            yield lines[index], f"// {_MARKER} {buried['text']}", range(0)


def _is_comment(piece: str) -> bool:
    return piece.startswith(("//", "/*"))


def _header_lines(pieces: Sequence[str], lines: Sequence[int], comment: int) -> range:
    """Return the lines of the code after a comment up to its opening brace, or none if that is no function's header."""
    first_line, has_parameters = 0, False
    for index in range(comment + 1, len(pieces)):
        piece = pieces[index]
        if not piece.strip() or _is_comment(piece) or piece.startswith("#"):
            continue
        first_line = first_line or lines[index]
        has_parameters = has_parameters or piece == "("
        if piece == "{" and has_parameters:
            return range(first_line, lines[index] + 1)
        if piece in ("{", "}", ";"):
            break
    return range(0)


def _read(comment: str) -> Statement | None:
    """Return what a comment states, or None if it is prose that happens to start with a word like ours."""
    start = _FIRST_WORD.match(comment)
    assert start
    text = " ".join(comment[start.end() :].removesuffix("*/").split())
    if start["word"].lower() == _MARKER and start["colon"]:
        return expectation.parse_statement(text)
    if not any(_is_statement(part) for part in (text, *text.split(","))):
        return None
    raise InputError(f"this comment would have no effect; write '// {_MARKER}: {text}' on a line of its own")


def _is_statement(text: str) -> bool:
    try:
        expectation.parse_statement(text)
    except InputError:
        return False
    return True


def _function_on(lines: range, shader: ShaderFile, file: str) -> Token | None:
    """Return the name of the first function on these lines, or None if an #if has chosen other code in its place."""
    items = [function.item for function in shader.functions] + [item for _, item in shader.inactive_functions()]
    names = [item.name for item in items if item.name.file == file and item.name.line in lines]
    if names:
        return min(names, key=lambda name: name.line)
    if lines and not any(token.file == file and token.line in lines for token in shader.tokens):
        return None
    raise InputError("this quatshade comment is above no function; give it a line of its own, just above a definition")
