"""Makes a good device as inexact as Vulkan and Direct3D allow, by rewriting the calls in a shader's text."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import cycle, islice, pairwise, takewhile

from quatshade.catalog.model import PRECISIONS
from quatshade.gpu.harness import Call
from quatshade.languages import tokens
from quatshade.languages.spelling import Spelling


@dataclass(frozen=True)
class Shape:
    """One way for a device to spend the error that it is allowed."""

    sine: str
    """An inexact sine or cosine, given the true `{value}`, the allowed `{error}`, and `{steps}`, 1 over twice that.

    `{f}` and `{n}` are the suffixes that the language puts on functions and on numbers.
    """
    signs: tuple[int, ...]
    """The signs of the relative errors, from one call to the next."""


SHAPES = {
    "too high": Shape("({value} + {error})", signs=(1,)),
    "too low": Shape("({value} - {error})", signs=(-1,)),
    "on a grid": Shape("(floor{f}({value} * {steps} + 0.5{n}) / {steps})", signs=(1, -1)),
    "noisy": Shape("({value} + {error} * sin{f}(977.0{n} * {value}))", signs=(-1, 1)),
}

# Each is the specifications' limit (see probes.LIMITS), less room for the device's own error. The relative
# ones are in eps, of which an ULP can be as little as a half.
_SINE_ERROR = {"full": 0.0008 - 1e-6, "half": 2.0**-7 - 2.0**-9}
_ARC_EPS = {"full": 1870, "half": 2}
_ROOT_EPS = {"full": 3, "half": 2}
# Vulkan allows exp 3 + 2|x| ULP, or 1 + 2|x| in 16 bits. It allows log 2^-21, or 2^-7, from 0.5 to 2, and 3 ULP
# elsewhere. pow is exp2(y * log2(x)). An error that grows with an argument is put into that argument.
_ONE_EPS = {"full": 1, "half": 1}
_EXP_EPS = {"full": 1, "half": 0}
_LOG_ERROR = {"full": 2.0**-22, "half": 2.0**-7 - 2.0**-9}
_BASE_EPS = {"full": 1, "half": 3}
_EXPONENT_EPS = {"full": 3, "half": 2}

_SINES = {"sin", "cos"}
_ARCS = {"atan", "atan2", "asin", "acos"}
_ROOTS = {"sqrt", "inversesqrt", "inverseSqrt", "rsqrt", "rcp", "length", "distance", "normalize"}

_LOGS_OF_TWO = {"log": math.log(2), "log2": 1.0}
_WHOLE_NUMBER = re.compile(r"\s*-?\s*\d+(\.0*)?[fFhH]?\s*")

_INTEGER_TYPE = r"(?:u?int\d?|[iu]vec\d|[iu]32|vec\d(?:[iu]|\s*<\s*[iu]32\s*>))"
_INTEGER_DECLARATION = re.compile(
    rf"""\b{_INTEGER_TYPE}\s+(\w+)  # int i
    | (\w+)\s*:\s*{_INTEGER_TYPE}  # i: i32
    | \b(?:let|var)\s+(\w+)\s*=\s*(?:\d+[iu]?\s*;|{_INTEGER_TYPE})  # let i = 2;""",
    re.VERBOSE,
)
_INTEGER_VALUE = re.compile(rf"\d+[uUi]?|0[xX]\w+|{_INTEGER_TYPE}")
_TYPE = re.compile(r"(float|half|min16float|u?int|bool|[biu]?vec|mat|[fiu](16|32))(\d(x\d)?[fhiu]?)?")
_CONSTANT_WORDS = ("const", "constexpr")
_NOT_CODE = ("//", "/*", "#")
_SIDE_EFFECT = re.compile(r"\+\+|--|[^<>=!]=[^=]")


def _with_qualified_names_joined(pieces: list[str]) -> list[str]:
    """Make one piece of a name such as precise::atan2."""
    joined: list[str] = []
    for piece in pieces:
        if joined and (piece == "::" or joined[-1].endswith("::")):
            joined[-1] += piece
        else:
            joined.append(piece)
    return joined


def _split_arguments(arguments: str) -> list[str]:
    """Split the text between a call's parentheses at its own commas."""
    parts, depth = [""], 0
    for piece in tokens.split_losslessly(arguments[1:-1]):
        depth += {"(": 1, "[": 1, ")": -1, "]": -1}.get(piece, 0)
        if piece == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += piece
    return parts


def _constant_declarations(pieces: list[str]) -> set[int]:
    """Return the place of each `const` whose value is known at compile time.

    In HLSL, C++ and newer GLSL, `const` only forbids a second assignment, and the device may compute the value.
    """
    places = [index for index, piece in enumerate(pieces) if not piece.isspace() and not piece.startswith(_NOT_CODE)]
    words = [pieces[index] for index in places]
    found = set()
    constants = {"true", "false"}
    declared_at = -1
    for position, (word, following) in enumerate(pairwise(words)):
        if word in _CONSTANT_WORDS and (declaration := _declaration_at(words, position)):
            name, value = declaration
            if constants.issuperset(_variables_in(value)):
                found.add(places[position])
                constants.add(name)
                declared_at = words.index(name, position)
        elif position + 1 != declared_at and (_TYPE.fullmatch(word) or word in ("let", "var")):
            constants.discard(following)  # a variable or a parameter takes the name
    return found


def _declaration_at(words: list[str], start: int) -> tuple[str, list[str]] | None:
    """Return the name and the value of a declaration such as `const float a = 1.0;`. None for a parameter."""
    statement = list(takewhile(lambda word: word != ";", islice(words, start, None)))
    head = list(takewhile(lambda word: word not in ("=", ",", ")", "{"), statement))
    if statement[len(head) : len(head) + 1] != ["="]:
        return None
    name = list(takewhile(lambda word: word not in (":", "["), head))[-1]
    return name, statement[len(head) + 1 :]


def _variables_in(value: list[str]) -> Iterator[str]:
    """Yield each name in an expression that is not a member, a function or a type."""
    for before, word, after in zip(["", *value], value, [*value[1:], ""], strict=False):
        if word.isidentifier() and before != "." and after not in ("(", "=") and not _TYPE.fullmatch(word):
            yield word


class _Distorter:
    """Rewrites one source. Every line stays where it was, so that a compiler's messages still fit the original."""

    def __init__(self, source: str, shape: Shape, precision: str, spelling: Spelling) -> None:
        self.pieces = _with_qualified_names_joined(tokens.split_losslessly(source))
        self.shape = shape
        self.precision = precision
        self.signs = cycle(shape.signs)
        self.function_suffix = spelling.function_suffix
        self.number_suffix = spelling.half_suffix if precision == "half" else spelling.float_suffix
        self.integers = {name for groups in _INTEGER_DECLARATION.findall(source) for name in groups if name}
        self.own_functions = {name for name, _ in tokens.top_level_blocks(self.pieces)}
        self.constant_declarations = _constant_declarations(self.pieces)

    # Making one operation inexact

    def factor(self, eps_by_precision: dict[str, int], sign: int = 0) -> str:
        """Spell 1 plus or minus the allowed relative error. Without a sign, it takes the shape's next."""
        error = eps_by_precision[self.precision] * PRECISIONS[self.precision].eps
        return f"{1 + (sign or next(self.signs)) * error:.9f}{self.number_suffix}"

    def inexact_sine(self, value: str) -> str:
        form = self.shape.sine
        if form.count("{value}") > 1:
            if _SIDE_EFFECT.search(value):
                form = SHAPES["too high"].sine  # which evaluates it only once
            elif "\n" in value:
                value = re.sub(r"//[^\n]*|\s+", " ", value)  # written twice, its line ends would shift later lines
        error = _SINE_ERROR[self.precision]
        return form.format(
            value=value,
            error=f"{error:.6g}{self.number_suffix}",
            steps=f"{math.ceil(0.5 / error)}.0{self.number_suffix}",
            f=self.function_suffix,
            n=self.number_suffix,
        )

    def inexact_log(self, value: str, log_of_two: float) -> str:
        sign = next(self.signs)
        scaled = f"{value} * {self.factor(_ONE_EPS, sign)}"
        if _SIDE_EFFECT.search(value):
            return f"({scaled})"
        value, suffix = re.sub(r"//[^\n]*|\s+", " ", value), self.number_suffix
        # This is 1 from 0.5 to 2, and else 0. It needs only what every language has, for vectors too.
        squared = f"{0.4 / log_of_two**2:.6f}{suffix} * {value} * {value}"
        near_one = f"floor{self.function_suffix}(1.0{suffix} / (0.6{suffix} + {squared}))"
        return f"({scaled} + ({sign * _LOG_ERROR[self.precision]:.6e}{suffix}) * {near_one})"

    def inexact_power(self, name: str, base: str, exponent: str) -> str:
        """A whole exponent stays whole, since compilers multiply that power out and a negative base then works."""
        sign = next(self.signs)
        if not _WHOLE_NUMBER.fullmatch(exponent):
            exponent = f"({exponent}) * {self.factor(_EXPONENT_EPS, sign)}"
        return f"({name}(({base}) * {self.factor(_BASE_EPS, sign)}, {exponent}) * {self.factor(_EXP_EPS, sign)})"

    def inexact_call(self, name: str, arguments: str) -> str:
        """Spell a call of a built-in function. `arguments` has its parentheses."""
        plain_name = name.rpartition("::")[2].removesuffix(self.function_suffix)
        if plain_name in _SINES:
            return self.inexact_sine(name + arguments)
        if plain_name in _ARCS:
            return f"({name}{arguments} * {self.factor(_ARC_EPS)})"
        if plain_name in _ROOTS:
            return f"({name}{arguments} * {self.factor(_ROOT_EPS)})"
        if plain_name in ("exp", "exp2"):
            sign = next(self.signs)
            return f"({name}({arguments} * {self.factor(_ONE_EPS, sign)}) * {self.factor(_EXP_EPS, sign)})"
        if plain_name in _LOGS_OF_TWO:
            return self.inexact_log(name + arguments, _LOGS_OF_TWO[plain_name])
        if plain_name == "pow" and len(parts := _split_arguments(arguments)) == 2:
            return self.inexact_power(name, *parts)
        if plain_name == "tan":
            sine, cosine = (self.inexact_sine(each + self.function_suffix + arguments) for each in ("sin", "cos"))
            return f"({sine} / {cosine})"
        if name == "sincos" and len(parts := _split_arguments(arguments)) == 3:
            angle, sine, cosine = parts
            return f"{sine} = {self.inexact_sine(f'sin({angle})')}, {cosine} = {self.inexact_sine(f'cos({angle})')}"
        return name + arguments

    # Looking around

    def neighbour(self, index: int, step: int) -> int:
        """Return the place of the nearest piece on one side that is not white space."""
        last = len(self.pieces) - 1
        index += step
        while 0 <= index < last and self.pieces[index].isspace():
            index += step
        return min(max(index, 0), last)

    def builtin_call_end(self, index: int) -> int | None:
        """If a call of a function that the source does not define starts here, return the place of its `)`."""
        name, opening = self.pieces[index], self.neighbour(index, 1)
        if not name.rpartition("::")[2].isidentifier() or self.pieces[opening] != "(":
            return None
        if name in self.own_functions or self.pieces[self.neighbour(index, -1)] == ".":
            return None
        depth = 0
        for end in range(opening, len(self.pieces)):
            depth += {"(": 1, ")": -1}.get(self.pieces[end], 0)
            if depth == 0:
                return end
        return None

    def divides_by_float(self, index: int) -> bool:
        """Say whether the divisor after this `/` or `/=` does not look like an integer."""
        index = self.neighbour(index, 1)
        while self.pieces[index] in ("(", "-") and index < len(self.pieces) - 1:
            index = self.neighbour(index, 1)
        return self.pieces[index] not in self.integers and not _INTEGER_VALUE.fullmatch(self.pieces[index])

    # Walking the text

    def span(self, index: int, end: int, depth: int) -> Iterator[str]:
        """Rewrite the pieces from `index` to `end`, which lie inside `depth` braces.

        Compile-time constants, and all else outside a function, are left alone: they are the compiler's work and
        not the device's.
        """
        in_constant = False
        while index < end:
            piece = self.pieces[index]
            depth += {"{": 1, "}": -1}.get(piece, 0)
            if piece in _CONSTANT_WORDS:
                in_constant = index in self.constant_declarations
            elif piece in (";", "{"):
                in_constant = False
            if depth > 0 and not in_constant:
                piece, index = self.operation_at(index, end, depth)
            else:
                index += 1
            yield piece

    def operation_at(self, index: int, end: int, depth: int) -> tuple[str, int]:
        """Return the text for whatever starts here, and the place after it."""
        piece = self.pieces[index]
        if (closing := self.builtin_call_end(index)) is not None:
            opening = self.neighbour(index, 1)
            inside = "".join([*self.pieces[index + 1 : opening], *self.span(opening + 1, closing, depth)])
            return self.inexact_call(piece, f"({inside})"), closing + 1
        if piece == "/" and self.divides_by_float(index):
            return f"* {self.factor(_ROOT_EPS)} /", index + 1
        if piece == "/=" and self.divides_by_float(index) and ";" in self.pieces[index:end]:
            factor, semicolon = self.factor(_ROOT_EPS), self.pieces.index(";", index)
            return f"/= {factor} * ({''.join(self.span(index + 1, semicolon, depth))})", semicolon
        return piece, index + 1


def distorted(call: Call, shape: str, precision: str) -> Call:
    """Return the call with its built-ins and divisions off in one of the SHAPES. No shape changes nothing."""
    if not shape:
        return call
    distorter = _Distorter(call.source, SHAPES[shape], precision, call.spelling)
    return replace(call, source="".join(distorter.span(0, len(distorter.pieces), depth=0)))
