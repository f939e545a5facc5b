"""Makes HLSL's min16float really compute in 16 bits, as mediump in GLSL ES."""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

from quatshade.languages import tokens

_FLOAT_TYPE = re.compile(r"(min16)?float(\d(?:x\d)?)?")
_OTHER_TYPE = re.compile(r"(u?int|bool)\d?")
_FLOAT_LITERAL = re.compile(r"(\d+\.\d*|\.\d+|\d+(?=[eE]))([eE][-+]?\d+)?")
_OPERATORS_BY_PRECEDENCE = [
    {"=", "+=", "-=", "*=", "/="},
    {"?"},
    {"||", "&&", "|", "&", "^"},
    {"==", "!=", "<", ">", "<=", ">="},
    {"+", "-", "<<", ">>"},
    {"*", "/", "%"},
]
_NO_OPERANDS = {"return", "else", ";", ",", "{", "}"}
_FLOAT16_EXTENSIONS = re.compile(r"#if defined\(GL_AMD_gpu_shader_half_float\).*?#endif\n", re.DOTALL)
_FLOAT16_TYPE = re.compile(r"\b(?:float16_t|f16(?P<type>vec\d|mat\d(?:x\d)?))\b(?P<name_follows>(?= \w))?")

# A constructor of GLSL ES keeps the precision of its argument, so a conversion has to pass through a function.
_WIDENING = re.compile(r"\b(float|vec\d)\([A-Za-z_][\w.\[\]]*\)")
_NARROWING = re.compile(r"\b(float16_t|f16vec\d)\([A-Za-z_][\w.\[\]]*\)")
_CONVERSIONS = [
    f"{precision} {type} {name}({precision} {type} x) {{ return x; }}"
    for name, precision in (("qs_widen", "highp"), ("qs_narrow", "mediump"))
    for type in ("float", "vec2", "vec3", "vec4")
]


class _Width(IntEnum):
    """An operation has the width of its widest operand."""

    INTEGER = 0
    LITERAL = 1
    HALF = 2
    FULL = 3


class _OperandSpan(NamedTuple):
    width: _Width
    start: int
    end: int
    """These count words, and `end` is the one after the operand."""


def with_16_bit_types(text: str) -> str:
    """Write min16float as Slang's 16-bit type, and narrow each number that HLSL would narrow.

    In HLSL a number with no suffix takes the type of the other operand. In Slang it is a float, and so `2.0 * x`
    would have 32 bits.
    """
    pieces = tokens.split_losslessly(text)
    blocks = [_word_places(pieces, block) for _, block in tokens.top_level_blocks(pieces)]
    functions_and_members = _declared_widths([pieces[place] for places in blocks for place in _outer(pieces, places)])
    for places in blocks:
        words = [pieces[place] for place in places]
        for operand in _LiteralFinder(words, functions_and_members).run():
            pieces[places[operand.start]] = "float16_t(" + pieces[places[operand.start]]
            pieces[places[operand.end - 1]] += ")"
    return re.sub(r"\bmin16float(\d?)\b", _slang_type, "".join(pieces))


def _slang_type(match: re.Match[str]) -> str:
    return f"vector<float16_t, {match[1]}>" if match[1] else "float16_t"


def _word_places(pieces: Sequence[str], block: range) -> list[int]:
    return [index for index in block if not pieces[index].isspace() and not pieces[index].startswith(("//", "/*", "#"))]


def _outer(pieces: Sequence[str], places: list[int]) -> list[int]:
    """Return the part of a block whose names are seen outside it: all of a struct, and a function's name."""
    words = [pieces[place] for place in places]
    return places[: words.index("(")] if "(" in words else places


def _type_width(word: str) -> _Width | None:
    """Return the width of a built-in type, or None for any other word."""
    if type := _FLOAT_TYPE.fullmatch(word):
        return _Width.HALF if type[1] else _Width.FULL
    return _Width.INTEGER if _OTHER_TYPE.fullmatch(word) else None


def _declared_widths(words: Sequence[str]) -> dict[str, _Width]:
    """Return the width of each name that is declared, as in `float a = f(x, y), b;`."""
    widths = {}
    listing: _Width | None = None
    depth = listing_depth = 0
    for word, following in pairwise(words):
        depth += {"(": 1, "{": 1, ")": -1, "}": -1}.get(word, 0)
        width = _type_width(word)
        if width is not None and following.isidentifier():
            widths[following], listing, listing_depth = width, width, depth
        elif word == ";" or depth < listing_depth:
            listing = None
        elif word == "," and depth == listing_depth and listing is not None:
            widths[following] = listing
    return widths


class _LiteralFinder:
    """This class parses one function just well enough to find the numbers that meet a 16-bit operand."""

    def __init__(self, words: Sequence[str], functions_and_members: dict[str, _Width]) -> None:
        self.words = words
        self.outer_widths = functions_and_members
        self.variable_widths = _declared_widths(words)
        self.position = 0
        self.found: list[_OperandSpan] = []

    def run(self) -> list[_OperandSpan]:
        while self.position < len(self.words):
            if self._peek() in _NO_OPERANDS:
                self.position += 1
            else:
                self._expression()
        return self.found

    def _peek(self, ahead: int = 0) -> str:
        position = self.position + ahead
        return self.words[position] if position < len(self.words) else ""

    def _meet(self, operands: Sequence[_OperandSpan]) -> _Width:
        """Return the width of an operation, and record the numbers among its operands if that is 16 bits."""
        width = max((operand.width for operand in operands), default=_Width.FULL)
        if width is _Width.HALF:
            self.found += [operand for operand in operands if operand.width is _Width.LITERAL]
        return width

    def _expression(self, precedence: int = 0) -> _OperandSpan:
        start = self.position
        if precedence == len(_OPERATORS_BY_PRECEDENCE):
            return _OperandSpan(self._unary(), start, self.position)
        left = self._expression(precedence + 1)
        while self._peek() in _OPERATORS_BY_PRECEDENCE[precedence]:
            is_choice = self._peek() == "?"
            self.position += 1
            if is_choice:
                left = self._expression(precedence)
                self.position += 1  # the colon
            right = self._expression(precedence if is_choice else precedence + 1)
            left = _OperandSpan(self._meet([left, right]), start, self.position)
        return left

    def _unary(self) -> _Width:
        while self._peek() in ("-", "+", "!", "~"):
            self.position += 1
        cast = _type_width(self._peek(1))
        if self._peek() == "(" and self._peek(2) == ")" and cast is not None:
            self.position += 3
            self._unary()
            return cast
        width = self._primary()
        while self._peek() in (".", "["):
            if self._peek() == "[":
                self._list("]")
                continue
            member = self._peek(1)
            if not re.fullmatch("[xyzw]+", member):
                width = self.outer_widths.get(member, width)
            self.position += 2
        return width

    def _primary(self) -> _Width:
        word = self._peek()
        if word == "(":
            return self._meet(self._list(")"))
        self.position += 1
        if word.isidentifier() and self._peek() == "(":
            return self._call(word)
        if _FLOAT_LITERAL.fullmatch(word):
            return _Width.LITERAL
        if word.isdecimal():
            return _Width.INTEGER
        return self.variable_widths.get(word, _Width.FULL)

    def _call(self, name: str) -> _Width:
        arguments = self._list(")")
        declared = self.outer_widths.get(name, _type_width(name))
        if declared is not None:
            return declared
        return _Width.FULL if name == "asfloat" else self._meet(arguments)

    def _list(self, closer: str) -> list[_OperandSpan]:
        """Take the expressions between a pair of brackets."""
        self.position += 1
        operands = []
        while self._peek() not in (closer, ""):
            if self._peek() in (",", ";"):
                self.position += 1
            else:
                operands.append(self._expression())
        self.position += 1
        return operands


def float16_as_mediump(glsl: str) -> str:
    """Rewrite the 16-bit types in SPIRV-Cross's output: a declaration becomes mediump, and a constructor plain."""

    def plain(match: re.Match[str]) -> str:
        type = match["type"] or "float"
        return type if match["name_follows"] is None else f"mediump {type}"

    glsl = _NARROWING.sub(r"qs_narrow(\g<0>)", _WIDENING.sub(r"qs_widen(\g<0>)", _FLOAT16_EXTENSIONS.sub("", glsl)))
    version, _, rest = _FLOAT16_TYPE.sub(plain, glsl).partition("\n")
    return "\n".join([version, *_CONVERSIONS, rest])


def _declarations(pieces: Sequence[str], block: range, type_pattern: str) -> Iterator[tuple[int, str]]:
    """Yield the place of each type in the block that matches the pattern, and the name that it declares."""
    for index in block[:-2]:
        if (
            re.fullmatch(type_pattern, pieces[index])
            and pieces[index + 1].isspace()
            and pieces[index + 2].isidentifier()
        ):
            yield index, pieces[index + 2]


def declarations_as_mediump(glsl: str, hlsl: str) -> str:
    """In GLSL made through glslang, mark as mediump the names that each function or struct declares as min16float.

    glslang's own marks are unsound: it leaves arithmetic inside a constructor at 32 bits, and narrows
    a float that is copied from a min16float. With the declarations alone marked, GLSL ES derives each
    operation's precision by HLSL's rule: that of its widest operand.
    """
    hlsl_pieces, pieces = tokens.split_losslessly(hlsl), tokens.split_losslessly(glsl)
    halves = {}
    for owner, block in tokens.top_level_blocks(hlsl_pieces):
        halves[owner] = {name for _, name in _declarations(hlsl_pieces, block, r"min16float\d?")}
    for owner, block in list(tokens.top_level_blocks(pieces)):
        for index, name in list(_declarations(pieces, block, r"float|vec\d")):
            if name in halves.get(owner, ()):
                pieces[index] = f"mediump {pieces[index]}"
    return "".join(pieces)
