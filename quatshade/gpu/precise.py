"""Makes a driver work out GLSL's arithmetic in the order in which it is written.

GLSL lets a compiler turn `(x + big) - big` into `x`, unless the result goes to a `precise` variable. C++ does not, and
nor does HLSL where it says `precise`. This is applied only to what is run: a count is of the code as it stands.
"""

import re

from quatshade.languages import tokens

_BUILT_IN_TYPE = re.compile(r"float|u?int|bool|[biu]?vec\d|mat\d(x\d)?")
_QUALIFIERS = {"const", "in", "out", "inout", "highp", "mediump", "lowp", "precise"}
FIRST_VERSION = 400
"""Older GLSL has no `precise`."""


def with_order_kept(shader: str) -> str:
    """Make each variable of each function `precise`, and send what it returns or tests through one. No line moves."""
    pieces = tokens.split_losslessly(shader)
    structs = set(re.findall(r"\bstruct\s+(\w+)", shader))
    for name, block in list(tokens.top_level_blocks(pieces)):
        places = [index for index in block if pieces[index].strip() and not pieces[index].startswith(("#", "//", "/*"))]
        words = [pieces[index] for index in places]
        is_function = words[words.index("{") - 1] == ")"
        if is_function:
            result_type = " ".join(words[: words.index(name)])
            for index, word in zip(places, _precise_function(words, result_type, structs), strict=True):
                pieces[index] = word
    return "".join(pieces)


def _precise_function(words: list[str], result_type: str, structs: set[str]) -> list[str]:
    """Return new text for each of a function's words."""
    new = list(words)
    new[words.index("{")] = "{ precise bool qs_condition;"
    for index in range(words.index("("), len(words) - 2):
        word, following = words[index], words[index + 1]
        if (word in structs or _BUILT_IN_TYPE.fullmatch(word)) and following.isidentifier():
            start = index
            while words[start - 1] in _QUALIFIERS:
                start -= 1
            if "precise" not in words[start:index]:
                new[start] = f"precise {new[start]}"
        elif word == "return" and result_type != "void" and ";" in words[index:]:
            new[index] = f"{{ precise {result_type} qs_returned = ("
            new[words.index(";", index)] = "); return qs_returned; }"
        elif word == "if" and following == "(":
            new[index + 1] = "(qs_condition ="
    return new
