"""Finds the shaders that a JavaScript, C++ or Unity file holds as strings, and joins the parts that belong together.

Code keeps the line numbers that it has in the host file, so that errors point there.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from quatshade.languages.tokens import logical_lines, texts_of

SCRIPT_SUFFIXES = (".js", ".mjs", ".cjs", ".ts", ".jsx", ".tsx")
CPP_SUFFIXES = (".h", ".hh", ".hpp", ".hxx", ".inl", ".inc", ".c", ".cc", ".cpp", ".cxx", ".m", ".mm", ".cu", ".cuh")

_COMMENT = r"//[^\n]*|/\*.*?(?:\*/|\Z)"
_QUOTED = r'"(?:\\.|[^"\\\n])*"'
_SINGLE_QUOTED = r"'(?:\\.|[^'\\\n])*'"
_PLACEHOLDER = r"\$\{(?:[^{}`]|`[^`]*`)*\}"
_TEMPLATE = rf"`(?P<code>(?:\\.?|{_PLACEHOLDER}|[^`\\])*)(?:`|\Z)"
_SCRIPT_PIECE = re.compile(f"{_COMMENT}|{_QUOTED}|{_SINGLE_QUOTED}|{_TEMPLATE}", re.DOTALL)
_CONCATENATION = re.compile(r"\s*\+(?:[^;]*\+)?\s*")
_UNITY_PROGRAM = re.compile(r"\b(?:CG|HLSL)(?P<kind>PROGRAM|INCLUDE)\b(?P<code>.*?)\bEND(?:CG|HLSL)\b", re.DOTALL)
_CPP_PIECE = re.compile(
    rf"""(?P<gap>\s+|\\\n|{_COMMENT}) | R"(?P<mark>[^\s()]{{0,16}})\((?P<raw>.*?)\)(?P=mark)" | @?(?P<quoted>{_QUOTED})
    | {_SINGLE_QUOTED} | \w+ | .""",
    re.DOTALL | re.VERBOSE,
)
_STRINGIFYING_MACRO = re.compile(r"#\s*define\s+(\w+)\(([^()]*)\)(?:\\\n|[^\n])*?(?<!#)#\s*\w")
_USUAL_STRINGIFIERS = {"STRINGIFY", "MSTRINGIFY", "GLSL", "SHADER_STRING"}
"""These are often defined in another file."""
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_ESCAPED = {"n": "\n", "t": " ", "r": "", "0": "", "\n": "\\\n"}

_FUNCTION = re.compile(r"\w\s+\w+\s*\([^;{}]{0,2000}\)[^;{}()]{0,100}\{")
_ENTRY_POINT = re.compile(r"\bmain\s*\(|@(vertex|fragment|compute)\b")
_DEPTH_STEPS = {"(": 1, "{": 1, ")": -1, "}": -1}


@dataclass(frozen=True, eq=False)
class HostString:
    """One string of a host file: a whole shader, or a part that the host joins to others."""

    line: int
    code: str
    is_program: bool = False
    """Whether the host file marks it as a whole shader."""
    is_shared: bool = False
    """Whether the host file puts it before every shader."""

    @cached_property
    def has_function(self) -> bool:
        return bool(_FUNCTION.search(self.code))

    @cached_property
    def is_part(self) -> bool:
        return not self.is_program and not _ENTRY_POINT.search(self.code)

    @cached_property
    def names(self) -> set[str]:
        return set(re.findall(r"(?<![\w.])[A-Za-z_]\w*", re.sub(_COMMENT, " ", self.code, flags=re.DOTALL)))

    @cached_property
    def defined_names(self) -> set[str]:
        """Return its macros, and the names that it declares outside all brackets."""
        found: set[str] = set()
        words: list[str] = []
        for line in map(texts_of, logical_lines(self.code, "")):
            if line[0] != "#":
                words += line
            elif line[1:2] == ["define"]:
                found.update(line[2:3])
        depth = 0
        for before, word, after in zip(words, words[1:], words[2:], strict=False):
            depth += _DEPTH_STEPS.get(before, 0)
            if depth == 0 and (before.isidentifier() or before == ">") and after in ("(", "=", ";", "[", "{", ":", ","):
                found.add(word)
        return found


def _line_at(text: str, position: int) -> int:
    return 1 + text.count("\n", 0, position)


def template_literals(text: str) -> list[HostString]:
    """Return a script's template literals. Those joined by + are one, with a placeholder for any other term."""
    strings: list[HostString] = []
    end = 0
    for piece in _SCRIPT_PIECE.finditer(text):
        if piece["code"] is None:
            continue
        gap = text[end : piece.start()]
        if strings and _CONCATENATION.fullmatch(gap):
            placeholder = "${}" if gap.count("+") > 1 else ""
            strings[-1] = _continued(strings[-1], _line_at(text, piece.start()), placeholder + piece["code"])
        else:
            strings.append(HostString(_line_at(text, piece.start()), piece["code"]))
        end = piece.end()
    return strings


def unity_programs(text: str) -> list[HostString]:
    return [
        HostString(_line_at(text, block.start()), block["code"], block["kind"] == "PROGRAM", block["kind"] == "INCLUDE")
        for block in _UNITY_PROGRAM.finditer(text)
    ]


def cpp_strings(text: str) -> tuple[list[HostString], str]:
    """Return each run of literals and each stringified argument, and then the C++ that is left without them."""
    stringifiers = dict.fromkeys(_USUAL_STRINGIFIERS.difference(re.findall(r"#\s*define\s+(\w+)", text)), 0)
    stringifiers |= {name: parameters.count(",") for name, parameters in _STRINGIFYING_MACRO.findall(text)}
    strings: list[HostString] = []
    rest: list[str] = []
    line, follows_string = 1, False
    for source, code in _cpp_pieces(text, stringifiers):
        if code is None:
            follows_string = follows_string and bool(re.fullmatch(rf"\s+|\\\n|{_COMMENT}", source, re.DOTALL))
        elif follows_string:
            strings[-1] = _continued(strings[-1], line, code)
        else:
            strings.append(HostString(line, code))
            follows_string = True
        is_kept = code is None or not {"include", "extern"}.isdisjoint(rest[-2:])
        rest.append(source if is_kept else '""' + "\\\n" * source.count("\n"))
        line += source.count("\n")
    return strings, "".join(rest)


def _cpp_pieces(text: str, stringifiers: dict[str, int]) -> Iterator[tuple[str, str | None]]:
    """Yield each piece of the text, with the string that it stands for if it is one."""
    position = 0
    while piece := _CPP_PIECE.match(text, position):
        position, code = piece.end(), piece["raw"]
        if piece["quoted"]:
            code = _ESCAPE.sub(lambda escape: _ESCAPED.get(escape[1], escape[1]), piece["quoted"][1:-1])
            code = code.replace("\n\\\n", "\n")
        elif piece[0] in stringifiers and (span := _argument_span(text, position)):
            # Arguments before the last give such things as the version. A directive is written between \n marks.
            leading = re.match(rf"(?:[\w\s]*,){{0,{stringifiers[piece[0]]}}}", text[span])
            assert leading
            code = "\n" * (text.count("\n", position, span.start) + leading[0].count("\n"))
            code += re.sub(r"\\n[ \t]*\n?", "\n", text[span][leading.end() :])
            position = span.stop + 1
        yield text[piece.start() : position], code


def _argument_span(text: str, position: int) -> slice | None:
    """Return the place of what stands in the parentheses that open here, if any do."""
    depth = start = 0
    for piece in _CPP_PIECE.finditer(text, position):
        if depth == 0 and not piece["gap"]:
            if piece[0] != "(":
                return None
            start = piece.end()
        depth += {"(": 1, ")": -1}.get(piece[0], 0)
        if depth == 0 and start:
            return slice(start, piece.start())
    return None


def _continued(string: HostString, line: int, code: str) -> HostString:
    """Add the next literal, on its own line wherever that leaves the meaning as it is."""
    missing_lines = line - string.line - string.code.count("\n")
    last_line = string.code.rpartition("\n")[2]
    splits_token = not (last_line[-1:] in " ;{}(,)" or code[:1].isspace())
    gap = "" if "//" in last_line or splits_token else "\\\n" * missing_lines
    return HostString(string.line, string.code + gap + code)


def with_parts_used(string: HostString, others: Sequence[HostString]) -> list[HostString]:
    """Return the string with the shared ones, and with the parts that define what it uses, in the file's order."""
    chosen = {string, *(other for other in others if other.is_shared)}
    while True:
        lacking = {name for each in chosen for name in each.names}
        lacking -= {name for each in chosen for name in each.defined_names}
        more = {other for other in others if other.is_part and not lacking.isdisjoint(other.defined_names)}
        if not more:
            return [other for other in others if other in chosen]
        chosen |= more


def laid_out(strings: Sequence[HostString]) -> str:
    """Join strings, each on the lines that it has in its file, or as soon after as it can be."""
    pieces: list[str] = []
    line = 1
    for string in strings:
        gap = max(string.line - line, 1 if pieces else 0)
        pieces.append("\n" * gap + string.code)
        line += gap + string.code.count("\n")
    return "".join(pieces)
