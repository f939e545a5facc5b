"""Gives the GLSL for the types, constants and library functions of Metal, CUDA and OpenCL."""

import re
from collections.abc import Iterator, Set
from functools import cache

from quatshade.languages import GLSL, CppDialect
from quatshade.languages.macros import Macro, Macros
from quatshade.languages.tokens import logical_lines

ADDRESS_SPACES = {"thread", "device", "threadgroup", "kernel", "global", "private", "local"}
"""These are qualifiers in Metal or OpenCL and ordinary names in CUDA, so they count only where a type follows."""
CONSTANT_QUALIFIERS = {"constexpr", "constant", "__constant"}

_RESERVED_IN_GLSL = re.compile(
    r"in|out|inout|input|output|half|fixed|common|sample|filter|active|smooth|flat|patch|buffer|shared|uniform|precise"
    r"|varying|attribute|layout|partition|resource|interface|[biuhf]?vec\d|mat\d(x\d)?|.*__.*|gl_.*"
)
_SAME_IN_GLSL = "sin cos tan asin acos atan sinh cosh tanh sqrt exp exp2 log log2 floor ceil trunc normalize length"

# Each line is a macro that uses each argument once. A factor of 1.0 makes a float of an integer, as C does.
_LIBRARY = """
fabs(x) abs((x) * 1.0)
fmin(a, b) min((a) * 1.0, b)
fmax(a, b) max((a) * 1.0, b)
rint roundEven
nearbyint roundEven
rsqrt inversesqrt
lerp mix
saturate(x) clamp(x, 0.0, 1.0)
recip(x) (1.0 / (x))
divide(a, b) ((a) * 1.0 / (b))
fdivide(a, b) ((a) * 1.0 / (b))
fma(a, b, c) qs_narrow(qs_wide(a) * (b) + (c))
mad(a, b, c) ((a) * 1.0 * (b) + (c))
hypot(a, b) qs_norm(vec4(vec2(a, b), 0, 0))
norm3d(a, b, c) qs_norm(vec4(a, b, c, 0))
norm4d(a, b, c, d) qs_norm(vec4(a, b, c, d))
rnorm3d(a, b, c) (1.0 / qs_norm(vec4(a, b, c, 0)))
rnorm4d(a, b, c, d) (1.0 / qs_norm(vec4(a, b, c, d)))
signbit(x) (floatBitsToInt(x) < 0)
length_squared qs_length2
length2 qs_length2
select qs_select
swap qs_swap
sincos qs_sincos
round qs_round
fmod qs_fmod
copysign qs_copysign
atan2 qs_atan2
pow qs_pow
"""

# These follow C where GLSL differs, as for pow of a negative number. Each is defined for a scalar.
_SCALAR_FUNCTIONS = {
    "qs_round(float a)": "return trunc(a) + (abs(a - trunc(a)) >= 0.5 ? sign(a) : 0.0);",
    # C's fmod is exact. This is a long division of the two significands, eight bits at a time.
    "qs_fmod(float a, float b)": """
        if (b == 0.0 || isinf(a) || isnan(a) || isnan(b)) return uintBitsToFloat(0x7FC00000u);
        if (abs(a) < abs(b)) return a;
        uint top = floatBitsToUint(abs(a)), bottom = floatBitsToUint(abs(b));
        uint divisor = (bottom & 0x7FFFFFu) | 0x800000u, rest = ((top & 0x7FFFFFu) | 0x800000u) % divisor;
        for (int bits = int(top >> 23) - int(bottom >> 23); bits > 0; bits -= 8) {
            rest = (rest << min(bits, 8)) % divisor;
        }
        return float(rest) / 8388608.0 * uintBitsToFloat((bottom & 0x7F800000u) | (floatBitsToUint(a) & 0x80000000u));
        """,
    "qs_copysign(float a, float b)": "return floatBitsToInt(b) < 0 ? -abs(a) : abs(a);",
    "qs_atan2(float a, float b)": """
        return a != 0.0 ? atan(a, b) : floatBitsToInt(b) < 0 ? qs_copysign(3.141592653589793, a) : a;""",
    "qs_pow(float a, float b)": """
        if (b == 2.0) return a * a;
        if (b == 0.0) return 1.0;
        if (b != floor(b)) return a < 0.0 ? uintBitsToFloat(0x7FC00000u) : pow(a, b);
        return a < 0.0 && mod(b, 2.0) == 1.0 ? -pow(-a, b) : pow(abs(a), b);""",
}
# These are defined for a scalar and for each vector, which T stands for. `gpu.precise` makes the first two casts.
_GENERIC_FUNCTIONS = """
T qs_wide(T a) { return a; }
T qs_narrow(T a) { return a; }
float qs_length2(T a) { return dot(a, a); }
T qs_select(T a, T b, bool c) { return c ? b : a; }
void qs_swap(inout T a, inout T b) { T first = a; a = b; b = first; }
void qs_sincos(T a, out T s, out T c) { s = sin(a); c = cos(a); }
T qs_sincos(T a, out T c) { c = cos(a); return sin(a); }
"""
# As in C, the squares in qs_norm neither overflow nor vanish. Its scales are powers of two.
_OTHER_FUNCTIONS = """
float qs_norm(vec4 v) {
    float size = dot(abs(v), vec4(0.25));
    float scale = size > 1e18 ? 8.271806125530277e-25 : size < 1e-18 ? 1.2089258196146292e24 : 1.0;
    return length(v * scale) * (size > 1e18 ? 1.2089258196146292e24 : size < 1e-18 ? 8.271806125530277e-25 : 1.0);
}
int qs_select(int a, int b, bool c) { return c ? b : a; }
void qs_swap(inout int a, inout int b) { int first = a; a = b; b = first; }
int qs_remainder(int a, int b) { return sign(a) * (abs(a) % abs(b)); }
uint qs_remainder(uint a, uint b) { return a % b; }
"""
# A file's own function hides the library's only where their parameters are alike. T is a float, or any vector of them.
_C_SIGNATURES = {
    "T (T a)": "sin cos tan asin acos atan sinh cosh tanh sqrt rsqrt exp exp2 log log2 floor ceil trunc round fabs abs",
    "T (T a, T b)": "fmin fmax min max fmod pow atan2 copysign",
    "T (T a, T b, T c)": "fma",
    "int (int a)": "abs",
    "int (int a, int b)": "min max",
    "uint (uint a, uint b)": "min max",
}
_VECTOR_SIGNATURES = {
    "T (T a)": "normalize saturate sign fract",
    "T (T a, float b)": "fmin fmax min max",
    "T (T a, T b, T c)": "clamp mix smoothstep",
    "T (T a, T b, float c)": "mix",
    "T (T a, float b, float c)": "clamp",
    "int (int a, int b, int c)": "clamp",
    "uint (uint a, uint b, uint c)": "clamp",
    "float (T a)": "length length_squared",
    "float (T a, T b)": "dot distance",
    "vec3 (vec3 a, vec3 b)": "cross",
}
_CONSTANTS = {
    r"M_PI(_[FH])?|CUDART_PI_F": "3.141592653589793",
    r"M_PI_2(_[FH])?|CUDART_PIO2_F": "1.5707963267948966",
    r"M_PI_4(_[FH])?": "0.7853981633974483",
    r"M_SQRT2(_[FH])?": "1.4142135623730951",
    r"M_SQRT1_2(_[FH])?": "0.7071067811865476",
    "FLT_EPSILON": "1.1920929e-7",
    "FLT_MIN": "1.17549435e-38",
    "FLT_MAX|MAXFLOAT": "3.4028234e38",
}
_SCALARS = {"unsigned": "uint", "uint32_t": "uint", "int32_t": "int", "half": "float"}
_VECTORS = {"float": "vec", "half": "vec", "fvec": "vec", "vec": "vec", "int": "ivec", "uint": "uvec", "bool": "bvec"}
_VECTOR_TYPE = re.compile(r"(?:make_|packed_|vector_|simd_)?(?P<stem>float|half|u?int|bool|f?vec)(?P<size>[234])")
_FLOAT_LITERAL = re.compile(r"(?P<digits>\d*\.\d*(?:[eE][-+]?\d+)?|\d+[eE][-+]?\d+)[fFhH]?")
_HEXADECIMAL_PAST_INT = re.compile(r"0[xX]0*[89a-fA-F][\da-fA-F]{7}")
"""In C such a number is unsigned, and in GLSL it is negative."""


@cache
def library_macros(more: str = "") -> dict[str, Macro]:
    """Return the libraries' mathematical functions, and a dialect's `more`, as macros that expand to GLSL."""
    unchanged = [f"{name} {name}" for name in _SAME_IN_GLSL.split()]
    macros = Macros()
    for line in logical_lines("\n".join([*unchanged, _LIBRARY, more]), ""):
        macros.define(line)
    return macros.table


def library_functions() -> str:
    """Return the GLSL of the functions that the library's macros call."""
    lines = [f"float {header} {{ {body} }}" for header, body in _SCALAR_FUNCTIONS.items()]
    for size in (2, 3, 4):
        for header in _SCALAR_FUNCTIONS:
            lines += _for_vectors(header, size)
    lines += [re.sub(r"\bT\b", type, _GENERIC_FUNCTIONS) for type in ("float", "vec2", "vec3", "vec4")]
    return "\n".join([*lines, _OTHER_FUNCTIONS])


def _for_vectors(header: str, size: int) -> list[str]:
    """Define a scalar function for each component of a vector. A second argument may still be a scalar."""
    name, vector = header.partition("(")[0], f"vec{size}"
    if "," in header:
        forms = {f"{vector} a, {vector} b": "a[{0}], b[{0}]", f"{vector} a, float b": "a[{0}], b"}
    else:
        forms = {f"{vector} a": "a[{0}]"}
    lines = []
    for parameters, arguments in forms.items():
        components = ", ".join(f"{name}({arguments.format(index)})" for index in range(size))
        lines.append(f"{vector} {name}({parameters}) {{ return {vector}({components}); }}")
    return lines


def plain_function_name(name: str) -> str:
    """Drop the marks of precision or speed from a library function: sqrtf and native_sqrt both become sqrt."""
    stem = re.sub(r"^(__|native_|fast_|half_)", "", name)
    for candidate in (stem, stem.removesuffix("f")):
        if candidate in library_macros():
            return candidate
    return name


def own_function_name(name: str) -> str:
    """Rename a file's function that has a name of the library or of GLSL, so that neither takes the other's calls."""
    is_taken = name in library_macros() or (GLSL.is_built_in(name) and not _RESERVED_IN_GLSL.fullmatch(name))
    return f"qs_own_{name}" if is_taken else name


def constructed_type(name: str) -> str | None:
    """Return the vector that a function such as make_float3 makes."""
    vector = _VECTOR_TYPE.fullmatch(name)
    return _VECTORS[vector["stem"]] + vector["size"] if vector and name.startswith("make_") else None


def library_overloads(name: str, dialect: CppDialect) -> Iterator[tuple[str, str, str]]:
    """Yield the result type, the parameters and the value of each function that the library has with this name."""
    if vector := constructed_type(name):
        scalar, names = {"i": "int", "u": "uint"}.get(vector[0], "float"), "abcd"[: int(vector[-1])]
        yield vector, ", ".join(f"{scalar} {each}" for each in names), f"{vector}({', '.join(names)})"
    plain = plain_function_name(name)
    signatures, types = list(_C_SIGNATURES.items()), ["float"]
    if dialect.has_vector_library:
        signatures += _VECTOR_SIGNATURES.items()
        types += ["vec2", "vec3", "vec4"]
    known = [signature for signature, names in signatures if plain in names.split()]
    for signature in dict.fromkeys(each.replace("T", type) for each in known for type in types):
        result, _, parameters = signature.removesuffix(")").partition(" (")
        yield result, parameters, f"{plain}({', '.join('abc'[: parameters.count(',') + 1])})"


def glsl_word(text: str, dialect: CppDialect, declared: Set[str]) -> str:
    """Return the GLSL for one token. `declared` has the file's own names, which hide the library's."""
    if literal := _FLOAT_LITERAL.fullmatch(text):
        return literal["digits"]
    if _HEXADECIMAL_PAST_INT.fullmatch(text):
        return f"{text}u"
    if text not in declared:
        if type := _glsl_type(text, dialect):
            return type
        for pattern, value in _CONSTANTS.items():
            if re.fullmatch(pattern, text):
                return value
    if _RESERVED_IN_GLSL.fullmatch(text):
        return f"qs_{text.replace('__', '')}"
    return text


def _glsl_type(text: str, dialect: CppDialect) -> str | None:
    vector = _VECTOR_TYPE.fullmatch(text)
    stem = vector["stem"] if vector else text
    if stem == "half" and not dialect.has_half_vectors:
        return None
    if vector:
        return _VECTORS[stem] + vector["size"]
    if matrix := re.fullmatch(dialect.matrix_type, text):
        return f"mat{matrix[1]}"
    return _SCALARS.get(text)
