"""Lets a shader say that its results are worthless, where a device would hand them back in silence.

llvmpipe ends all of an invocation's loops after 65,535 turns in total. A short loop after the call then turns only
once, which gives the cut away. Other faults set the global `qs_fault` to the place of a message among the given words.
"""

import re

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import DeviceError, InputError
from quatshade.languages import GLSL
from quatshade.languages.spelling import ShaderType, Spelling

NONE, LOOP_CUT = 0, 1
DECLARATIONS = {
    "glsl": "uint qs_fault = 0u;",
    "hlsl": "static uint qs_fault = 0u;",
    "wgsl": "var<private> qs_fault: u32 = 0u;",
}
_LOOP_CUT_MESSAGE = (
    "the device cut a loop short, as llvmpipe does after 65,535 turns of all loops in one call; "
    "look for an endless loop, do less in each call, or use another device"
)

_MARK = (0x7FC0FA17, 0x7FC1FA17, 0x7FC2FA17)
"""A row of results that starts with these NaNs has a fault's number after them."""
_LOOP = re.compile(r"\b(for|while|loop)\b")
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)


def has_loop(source: str) -> bool:
    return bool(_LOOP.search(_COMMENT.sub("", source)))


def can_happen(source: str) -> bool:
    return "qs_fault" in source or has_loop(source)


def detection(spelling: Spelling, source: str, any_word: str) -> list[str]:
    """Return statements that set `qs_found` after a call. No compiler may be able to foresee the uint `any_word`."""
    statements = [f"{_uint(spelling, 'qs_found')} = {'qs_fault' if 'qs_fault' in source else f'{NONE}u'};"]
    if has_loop(source):
        statements += [
            f"{_uint(spelling, 'qs_turns')} = 0u;",
            f"while (qs_turns < 3u + ({any_word} & 1u)) {{ qs_turns += 1u; }}",
            f"if (qs_turns < 3u) {{ qs_found = {LOOP_CUT}u; }}",
        ]
    return statements


def reporting(spelling: Spelling, source: str, words: list[str]) -> tuple[list[str], list[str]]:
    """Return the statements that follow a call, and the words of a row that has its results or tells of its fault."""
    names = [f"qs_word{number}" for number in range(len(words))]
    statements = [f"{_uint(spelling, name)} = {word};" for name, word in zip(names, words, strict=True)]
    # The short loop depends on every result, or else Slang would move the call behind it.
    statements += [f"{_uint(spelling, 'qs_mixed')} = qs_in0.x;", *(f"qs_mixed ^= {name};" for name in names)]
    statements += detection(spelling, source, "qs_mixed")
    marks = [*(f"{word}u" for word in _MARK), "qs_found"]
    changes = " ".join(f"{name} = {mark};" for name, mark in zip(names, marks, strict=False))
    return [*statements, f"if (qs_found != {NONE}u) {{ {changes} }}"], names


def with_loops_watched(shader: str, declaration: str, any_word: str, report: str) -> str | None:
    """Make a whole GLSL shader do `report` after main(), given `qs_found`. None if it has no loop. No line moves."""
    if not has_loop(shader):
        return None
    statements = " ".join(detection(GLSL.spelling, shader, any_word))
    renamed = re.sub(r"\bmain\b", "qs_main", shader)
    return f"{renamed}\n{declaration}\nvoid main() {{ qs_main(); {statements} {report} }}\n"


def _uint(spelling: Spelling, name: str) -> str:
    return spelling.declaration(ShaderType(spelling.cast("uint", "").partition("(")[0]), name)


def message_words(message: str) -> Array:
    """Return a message as words, ending with a zero byte."""
    data = message.encode()
    return np.frombuffer(data + bytes(4 - len(data) % 4), np.uint32)


def require_none(fault: int, state: bytes = b"") -> None:
    """Raise the error that a value of `qs_found` stands for. `state` is the given words, which hold the messages."""
    if fault == LOOP_CUT:
        raise DeviceError(_LOOP_CUT_MESSAGE)
    if fault != NONE:
        raise InputError(state[4 * fault : state.index(0, 4 * fault)].decode())


def require_none_in(results: Array, state: bytes) -> None:
    """Raise the fault of the first row of results that tells of one."""
    for row in results[results[:, 0] == _MARK[0]]:
        if tuple(row[: len(_MARK)]) == _MARK:
            require_none(int(row[len(_MARK)]), state)
