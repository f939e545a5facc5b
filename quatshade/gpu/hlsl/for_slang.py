"""Rewrites HLSL where Slang, which is a language of its own, lacks a form or gives it another meaning."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import pairwise, permutations, product

from quatshade.errors import CompileError
from quatshade.gpu.hlsl import misread
from quatshade.gpu.logs import first_error
from quatshade.languages import tokens

_NARROW_TYPE = re.compile(r"(?P<stem>half|min1[06]float|min1[26]int|min16uint|dword)(?P<size>\d(?:x\d)?)?")
_WIDE_STEMS = {"min12int": "int", "min16int": "int", "min16uint": "uint", "dword": "uint"}
"""Any other narrow type is a float."""
_HALF_LITERAL = re.compile(r"(\.?\d[\d.]*(?:[eE][-+]?\d+)?)[hH]")
_UNSIGNED = re.compile(r"\bunsigned[ \t]+(?=int)")
_STRUCT_KEYWORD_IN_TYPE = re.compile(r"\bstruct[ \t]+(?=\w+[ \t]+\w)")
_ZERO = re.compile(r"\s*\(?\s*0(\.0*)?[fFuU]?\s*\)?\s*[;,)]")
_INITIALISER_LIST = re.compile(r"=\s*\{[^;]*")
_CAST_TO_ROW = re.compile(r"\( *float1x([234]) *\)")
_ERROR = re.compile(r"^error.*\n *--> shader:(\d+):(\d+)", re.MULTILINE)
_CUT_WARNING = re.compile(r"--> shader:(\d+):(\d+)\n.*\n.*\n.*implicit conversion from '(?:vector|matrix)<float")

_HALF_PACKING_NAMES = ("f16tof32", "f32tof16")
_HALF_PACKING = """
float qs_f16tof32(uint bits) {
    float2 pair = spirv_asm { result:$$float2 = OpExtInst glsl450 UnpackHalf2x16 $bits };
    return pair.x;
}
uint qs_f32tof16(float x) {
    float2 pair = float2(x, 0.0);
    return spirv_asm { result:$$uint = OpExtInst glsl450 PackHalf2x16 $pair };
}
vector<float, N> qs_f16tof32<let N : int>(vector<uint, N> bits) {
    vector<float, N> v;
    for (int i = 0; i < N; i++) v[i] = qs_f16tof32(bits[i]);
    return v;
}
vector<uint, N> qs_f32tof16<let N : int>(vector<float, N> v) {
    vector<uint, N> bits;
    for (int i = 0; i < N; i++) bits[i] = qs_f32tof16(v[i]);
    return bits;
}"""
"""Slang's own go through a 16-bit type, which OpenGL lacks."""

_TRUNCATION_COST = 700
"""Slang picks the overload whose conversions cost least. Its own cost less than this, and it warns from 500."""
_VECTOR_SIZES = (2, 3, 4)


def lacks_a_name(log: str) -> bool:
    """Say whether Slang's log reports a name that nothing defines."""
    return "error[E30015]" in log


def as_misread_if_about_sizes(error: CompileError, advice: str) -> CompileError:
    """Turn an error about the sizes of vectors or matrices into a MisreadError, since HLSL is laxer about them."""
    line, message = first_error(str(error))
    if line is None or not re.search(r"(vector|matrix)<", message):
        return error
    return misread(line, f"Slang is stricter than HLSL about sizes, and says: {message}; {advice}")


def _places(pattern: re.Pattern[str], log: str, text: str) -> Iterator[tuple[int, int]]:
    """Yield the line, and the position in the text, of each of the log's messages that match."""
    lines = text.split("\n")
    for line, column in pattern.findall(log):
        yield int(line), sum(len(earlier) + 1 for earlier in lines[: int(line) - 1]) + int(column) - 1


def has_error_in_braces(log: str, text: str) -> bool:
    """Say whether an error lies in a list such as `= {q}`, where HLSL spreads a vector and does not cut it short."""
    lists = [range(*braces.span()) for braces in _INITIALISER_LIST.finditer(text)]
    return any(position in span for _, position in _places(_ERROR, log, text) for span in lists)


def require_no_cut_in_constructor(warnings: str, text: str) -> None:
    """Refuse `float3x3(q, q, 1)` if Slang has cut q short to fit a row. HLSL spreads it over two."""
    for line, position in _places(_CUT_WARNING, warnings, text):
        open_calls = []
        for name, bracket in re.findall(r"(\w*)\s*([()])", text[:position]):
            if bracket == "(":
                open_calls.append(name)
            elif open_calls:
                open_calls.pop()
        innermost = next((name for name in reversed(open_calls) if name), "")
        if re.fullmatch(r"float\d(x\d)?", innermost):
            raise misread(line, f"Slang cannot spread these arguments over a {innermost}")


def translate(text: str) -> str:
    """Return text that means to Slang what this text means in HLSL. Raises MisreadError if there is none."""
    text = _STRUCT_KEYWORD_IN_TYPE.sub("", _UNSIGNED.sub("u", text))
    pieces = [_widened(piece) for piece in tokens.split_losslessly(text)]
    blocks = list(tokens.top_level_blocks(pieces))
    _drop_repeated_functions(pieces, blocks)
    for _, block in blocks:
        body = pieces.index("{", block.start)
        for index in range(body, block.stop):
            if (
                pieces[index] == "uniform" and "cbuffer" not in pieces[block.start : body]
            ):  # it means nothing on a local
                pieces[index] = ""
    if any(name in pieces for name in _HALF_PACKING_NAMES):
        pieces = [f"qs_{piece}" if piece in _HALF_PACKING_NAMES else piece for piece in pieces]
        pieces.append(_HALF_PACKING)  # Slang finds a declaration wherever it stands, and here it moves no line
    text = "".join(pieces)
    _require_no_filling_cast(text)
    return text


def with_hlsls_lax_rules(text: str) -> str:
    """Let the text cut vectors and matrices short without a swizzle, and change a struct in its methods."""
    pieces = tokens.split_losslessly(_CAST_TO_ROW.sub(r"(qs_row\1)", text))
    for _, block in tokens.top_level_blocks(pieces):
        places = [index for index in block if not pieces[index].isspace()]
        if "struct" in (pieces[index] for index in places):
            for before, index in pairwise(places):
                if pieces[index] == "void" and pieces[before] in ("{", "}", ";"):
                    pieces[index] = "[mutating] void"
    return "".join([*pieces, "\n", _truncations()])


def _widened(piece: str) -> str:
    """Give a narrow type or number 32 bits, as HLSL compilers do by default. In Slang, `half` always has 16."""
    if narrow := _NARROW_TYPE.fullmatch(piece):
        return _WIDE_STEMS.get(narrow["stem"], "float") + (narrow["size"] or "")
    if literal := _HALF_LITERAL.fullmatch(piece):
        return f"{literal[1]}f"
    return piece


def _drop_repeated_functions(pieces: list[str], blocks: list[tuple[str, range]]) -> None:
    """Blank out each function that is a copy of an earlier one, as its overload for `half` is once it is widened."""
    seen = set()
    for _, block in blocks:
        words = tuple(pieces[index] for index in block if not pieces[index].isspace())
        if words in seen:
            for index in block:
                pieces[index] = "\n" * pieces[index].count("\n")
        seen.add(words)


def _require_no_filling_cast(text: str) -> None:
    """Refuse `(Pair)x` and `(float[4])x`, which in HLSL fill every member from x, and in Slang only the first."""
    structs = re.findall(r"\bstruct\s+(\w+)", text)
    elements = "|".join([r"(?:float|u?int|bool)(?:\d(?:x\d)?)?", *structs])
    types = "|".join([rf"(?:{elements})\s*\[\s*\d+\s*\]", *structs])
    for cast in re.finditer(rf"(?:[=(,?:]|\breturn)\s*\(\s*({types})\s*\)(?=\s*[-+!~\w(.])", text):
        if not _ZERO.match(text, cast.end()):
            line = 1 + text.count("\n", 0, cast.end())
            raise misread(line, f"Slang misreads a cast to {cast[1]} of anything but 0")


@cache
def _truncations() -> str:
    """Declare the conversions and overloads by which HLSL drops the spare numbers of an operand."""
    return "\n".join([*_conversions(), *_first_rows(), *_vector_overloads(), *_products(), *_row_constructors()])


def _conversion(target: str, source: str, value: str, dropped: int) -> str:
    attribute = f"__implicit_conversion({_TRUNCATION_COST + dropped})"
    return f"extension {target} {{ {attribute} __init({source} v) {{ this = {value}; }} }}"


def _conversions() -> list[str]:
    found = []
    for size in _VECTOR_SIZES:
        # Only a cast gives a scalar. If Slang could do that by itself, it would compare vectors by their first numbers.
        found.append(f"extension float {{ __init(float{size} v) {{ this = v.x; }} }}")
        for kept in range(2, size):
            found.append(_conversion(f"float{kept}", f"float{size}", f"v.{'xyzw'[:kept]}", size - kept))
    for source in ("float4x4", "float3x4", "float4x3"):
        found.append(_conversion("float3x3", source, "float3x3(v[0].xyz, v[1].xyz, v[2].xyz)", dropped=1))
    return found


def _first_rows() -> list[str]:
    """Declare what a cast such as `(float1x4)m` gives. It can only become a vector, so any other use is refused."""
    found = []
    for size in _VECTOR_SIZES:
        constructors = " ".join(f"__init(float{rows}x{size} m) {{ row = m[0]; }}" for rows in _VECTOR_SIZES)
        found.append(f"struct qs_row{size} {{ float{size} row; {constructors} }};")
        found.append(_conversion(f"float{size}", f"qs_row{size}", "v.row", dropped=0))
    return found


def _float_type(size: int) -> str:
    return f"float{size}" if size > 1 else "float"


def _resized(name: str, size: int, new_size: int) -> str:
    return f"float{new_size}({name})" if size == 1 else f"{name}.{'xyzw'[:new_size]}"


def _vector_overloads() -> list[str]:
    """Declare the operators and functions of two vectors of different sizes, which work at the smaller size."""
    found = []
    # A scalar needs overloads too, or else Slang would spread it to fit one of these.
    for left, right in permutations((1, *_VECTOR_SIZES), 2):
        size = max(left, right) if 1 in (left, right) else min(left, right)
        parameters = f"{_float_type(left)} a, {_float_type(right)} b"
        a, b = _resized("a", left, size), _resized("b", right, size)
        for symbol in "+-*/":
            found.append(f"float{size} operator{symbol}({parameters}) {{ return {a} {symbol} {b}; }}")
            if left == size:
                found.append(f"void operator{symbol}=(inout {parameters}) {{ a {symbol}= {b}; }}")
        found += [f"float {name}({parameters}) {{ return {name}({a}, {b}); }}" for name in ("dot", "distance")]
        found += [f"float{size} {name}({parameters}) {{ return {name}({a}, {b}); }}" for name in ("min", "max")]
        found.append(f"float{size} lerp({parameters}, float t) {{ return lerp({a}, {b}, t); }}")
    return found


def _products() -> list[str]:
    """Declare mul() of a vector and a matrix whose sizes differ."""
    return [
        "float4 mul(float4x4 m, float3 v) { return mul(m, float4(v, 0.0)); }",
        "float4 mul(float3 v, float4x4 m) { return mul(float4(v, 0.0), m); }",
        "float3 mul(float3x4 m, float3 v) { return mul(m, float4(v, 0.0)); }",
        "float3 mul(float3 v, float4x3 m) { return mul(float4(v, 0.0), m); }",
        "float3 mul(float3x3 m, float4 v) { return mul(m, v.xyz); }",
        "float3 mul(float4 v, float3x3 m) { return mul(v.xyz, m); }",
    ]


def _row_constructors() -> list[str]:
    """Declare the constructors in which each row of four is one vector, a float3 and a number, or four numbers."""
    forms = (["float4"], ["float3", "float"], ["float"] * 4)
    found = []
    for count in (3, 4):
        constructors = []
        for rows in product(forms, repeat=count):
            if all(row == rows[0] for row in rows) and rows[0] != forms[1]:  # Slang has these
                continue
            parameters = [f"{type} p{i}{j}" for i, row in enumerate(rows) for j, type in enumerate(row)]
            vectors = [f"float4({', '.join(f'p{i}{j}' for j in range(len(row)))})" for i, row in enumerate(rows)]
            constructors.append(f"__init({', '.join(parameters)}) {{ this = float{count}x4({', '.join(vectors)}); }}")
        found.append(f"extension float{count}x4 {{ {' '.join(constructors)} }}")
    return found
