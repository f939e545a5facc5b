"""Makes a driver work out GLSL's arithmetic in the order in which it is written.

GLSL lets a compiler turn `(x + big) - big` into `x`, unless the result goes to a `precise` variable. C++ does not, and
nor does HLSL where it says `precise`. This is applied only to what is run: a count is of the code as it stands.
"""

import re

from quatshade.languages import tokens

_BUILT_IN_TYPE = re.compile(r"float|double|u?int|bool|[bdiu]?vec\d|mat\d(x\d)?")
_QUALIFIERS = {"const", "in", "out", "inout", "highp", "mediump", "lowp", "precise"}
_FLOAT_LITERAL = re.compile(r"(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][-+]?\d+)?")
_HELPERS = "float qs_number(precise float x) { return x; } bool qs_holds(precise bool x) { return x; } "
"""Mesa merges the constants in a call's arguments unless each is hidden in a call, and reorders a bare condition."""
_BEFORE_CONDITION = re.compile(r"[,;?:{}]|&&|\|\||([-+*/%&|^]|<<|>>)?=|return|else|do")
_WIDENING = re.compile(r"\b(?P<type>float|vec\d) qs_wide \(")
_NARROWING = re.compile(r"\b(?P<type>float|vec\d) qs_narrow \( (?P=type) a \) \{ return a ;")
_BRACKET_STEPS = {"(": 1, "[": 1, ")": -1, "]": -1}
FIRST_VERSION = 400
"""Older GLSL has no `precise`."""


def with_order_kept(shader: str) -> str:
    """Make each variable of each function `precise`, and send what it returns or tests through one. No line moves."""
    pieces = tokens.split_losslessly(_with_exact_fma(shader))
    definitions = _HELPERS
    structs = set(re.findall(r"\bstruct\s+(\w+)", shader))
    for name, block in list(tokens.top_level_blocks(pieces)):
        places = [index for index in block if pieces[index].strip() and not pieces[index].startswith(("#", "//", "/*"))]
        words = [pieces[index] for index in places]
        is_function = words[words.index("{") - 1] == ")"
        if is_function:
            result_type = " ".join(words[: words.index(name)])
            for index, word in zip(places, _precise_function(words, result_type, structs), strict=True):
                pieces[index] = word
            pieces[places[0]], definitions = definitions + pieces[places[0]], ""
    return "".join(pieces)


def _with_exact_fma(shader: str) -> str:
    """Work out C's fma in doubles, since it rounds once and GLSL's need not.

    `shaders.cpp.vocabulary` spells it with qs_wide and qs_narrow, which do nothing until they become casts here.
    """

    def wide(match: re.Match[str]) -> str:
        return "double" if match["type"] == "float" else f"d{match['type']}"

    shader = _WIDENING.sub(lambda match: f"{wide(match)} qs_wide (", shader)
    return _NARROWING.sub(lambda match: f"{match[1]} qs_narrow ( {wide(match)} a ) {{ return {match[1]}(a);", shader)


def _precise_function(words: list[str], result_type: str, structs: set[str]) -> list[str]:
    """Return what replaces each of a function's words, so that the spaces and comments between them can stay."""
    before, after = [""] * len(words), [""] * len(words)
    new = list(words)

    def wrap(start: int, end: int, function: str) -> None:
        if start < end:
            before[start] = f"{function}({before[start]}"
            after[end - 1] += ")"

    is_constant = False  # a constant's value may have no call
    for index in range(words.index("("), len(words) - 2):
        word, following = words[index], words[index + 1]
        if word in ("const", ";") or index == words.index("{"):
            is_constant = word == "const"
        elif (word in structs or _BUILT_IN_TYPE.fullmatch(word)) and following.isidentifier():
            start = index
            while words[start - 1] in _QUALIFIERS:
                start -= 1
            if "precise" not in words[start:index]:
                new[start] = f"precise {new[start]}"
        elif word == "return" and result_type != "void" and ";" in words[index:]:
            new[index] = f"{{ precise {result_type} qs_returned = ("
            new[words.index(";", index)] = "); return qs_returned; }"
        elif word in ("if", "while"):
            wrap(index + 2, _partner(words, index + 1), "qs_holds")
        elif word == "for" and words[index:].count(";") > 1:
            start = words.index(";", index) + 1
            wrap(start, words.index(";", start), "qs_holds")
        elif word in ("?", "&&", "||") and not is_constant:
            wrap(_condition_start(words, index), index, "qs_holds")
        elif _FLOAT_LITERAL.fullmatch(word) and not is_constant:
            wrap(index, index + 1, "qs_number")
    return ["".join(parts) for parts in zip(before, new, after, strict=True)]


def _partner(words: list[str], index: int) -> int:
    """Return the index of the bracket that matches this one, or this index if none does."""
    depth = 0
    for place in range(index, len(words)) if words[index] in ("(", "[") else range(index, -1, -1):
        depth += _BRACKET_STEPS.get(words[place], 0)
        if depth == 0:
            return place
    return index


def _condition_start(words: list[str], end: int) -> int:
    """Return the index at which the operand before a ?, && or || starts."""
    start = end
    while words[start - 1] not in ("(", "[") and not _BEFORE_CONDITION.fullmatch(words[start - 1]):
        previous = _partner(words, start - 1) if words[start - 1] in (")", "]") else start - 1
        if words[previous - 1] in ("if", "for", "while"):
            break
        start = previous
    return start
