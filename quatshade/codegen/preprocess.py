"""Applies the C preprocessor to a user's rendered template, and leaves its comments as // comments."""

import re
from collections.abc import Sequence

from quatshade.errors import InputError, TemplateError
from quatshade.languages.macros import Macros, is_true
from quatshade.languages.tokens import Token, logical_lines, text_at

_COMMENT = re.compile(r"//.*|/\*(?s:.*?)(?:\*/|\Z)")
_WITHOUT_EFFECT = ("", "pragma", "version", "extension", "line", "include")
"""A function that an #include would have supplied is looked for in the library, like any other."""


def preprocessed(path: str, text: str, lines: Sequence[int]) -> str:
    """Return the text with its directives applied. Each line keeps its place, and `lines` has their numbers."""
    if "#" not in text and "/*" not in text:
        return text
    code, comments = _without_comments(text)
    macros, rows = Macros(), [""] * len(lines)
    branches: list[tuple[bool, bool]] = []  # for each open #if: whether this branch is taken, and whether any has been
    waiting: list[Token] = []  # a macro's arguments may span lines
    skipped_rows: set[int] = set()
    skipped_from = 0

    def expand_waiting() -> None:
        for token in macros.expand(waiting):
            rows[token.line - 1] += f" {token.text}"
        waiting.clear()

    for tokens in logical_lines(code, path):
        row, is_active = tokens[0].line - 1, all(is_taken for is_taken, _ in branches)
        try:
            if tokens[0].text == "#":
                expand_waiting()
                if not is_active:
                    skipped_rows.update(range(skipped_from, row + 1))
                skipped_from = row
                _apply(tokens, macros, branches, is_active)
            elif is_active:
                waiting += tokens
        except ValueError as error:
            raise _located(error, path, lines, row) from None
    try:
        expand_waiting()
        if branches:
            raise ValueError("an #if has no #endif")
    except ValueError as error:
        raise _located(error, path, lines, skipped_from) from None
    for row, comment in comments.items():
        if row not in skipped_rows:
            rows[row] += f" {comment}"
    return "\n".join(rows)


def _located(error: ValueError, path: str, lines: Sequence[int], row: int) -> TemplateError:
    """The expansion's own error has a line of the rendered text, where the user needs that of the template."""
    problem = str(error) or "this condition cannot be evaluated; use whole numbers and macros"
    if isinstance(error, InputError):
        line, _, problem = problem.removeprefix(f"{path}:").partition(": ")
        row = int(line) - 1
    return TemplateError(f"{path}:{lines[row]}: {problem}")


def _without_comments(text: str) -> tuple[str, dict[int, str]]:
    """Return the code, and the comment of each row that has one."""
    comments: dict[int, str] = {}
    code, row, position = [], 0, 0
    for match in _COMMENT.finditer(text):
        row += text.count("\n", position, match.start())
        if match[0].startswith("//"):
            comments[row] = match[0]
        else:
            for offset, line in enumerate(match[0][2:].removesuffix("*/").split("\n")):
                if words := line.strip("* \t"):
                    comments[row + offset] = f"// {words}"
        code += [text[position : match.start()], " ", "\n" * match[0].count("\n")]
        row, position = row + match[0].count("\n"), match.end()
    return "".join(code) + text[position:], comments


def _apply(tokens: list[Token], macros: Macros, branches: list[tuple[bool, bool]], is_active: bool) -> None:
    """Carry out one directive. Raises ValueError if it is faulty."""
    name, arguments = text_at(tokens, 1), tokens[2:]
    if name in ("if", "ifdef", "ifndef"):
        is_taken = is_active and _holds(name, arguments, macros)
        branches.append((is_taken, is_taken or not is_active))
    elif name in ("elif", "else", "endif"):
        if not branches:
            raise ValueError(f"this #{name} has no #if")
        _, is_settled = branches.pop()
        if name != "endif":
            is_taken = not is_settled and _holds(name, arguments, macros)
            branches.append((is_taken, is_taken or is_settled))
    elif not is_active or name in _WITHOUT_EFFECT:
        return
    elif name == "define" and arguments:
        macros.define(arguments)
    elif name == "undef":
        macros.table.pop(text_at(arguments, 0), None)
    else:
        raise ValueError(" ".join([f"#{name}", *(token.text for token in arguments), "stops the template"]))


def _holds(directive: str, arguments: list[Token], macros: Macros) -> bool:
    if directive in ("ifdef", "ifndef"):
        return (text_at(arguments, 0) in macros.table) == (directive == "ifdef")
    return directive == "else" or is_true(arguments, macros)
