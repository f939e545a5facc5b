"""Says what to write in place of something that the template language lacks."""

import difflib
from collections.abc import Iterable

from quatshade.codegen.result_types import BUILT_INS, COMPONENTWISE
from quatshade.codegen.templates import RenderedTemplate
from quatshade.errors import TemplateError
from quatshade.languages.printing.printer import BITWISE
from quatshade.languages.printing.syntax import MATRICES, Expression, scalar_of

LOOP = "write a loop of a fixed length, as in for (int i = 0; i < 4; i++) { ... }"
_NO_JUMPS = "put the rest of the loop's body inside an if"
_ONE_RESULT = "return one value; every parameter is an input"
_PRECISION = "leave it out: --precision decides, and highp keeps a value in 32 bits"

_FOR_TOKEN = {
    "while": LOOP,
    "do": LOOP,
    "break": _NO_JUMPS,
    "continue": _NO_JUMPS,
    "switch": "write if and else if",
    "discard": "return a value",
    "void": _ONE_RESULT,
    "out": _ONE_RESULT,
    "inout": _ONE_RESULT,
    "in": "leave it out",
    "const": "put the constant inside the function",
    "uniform": "pass the value as a parameter",
    "precise": "leave it out",
    "mediump": _PRECISION,
    "lowp": _PRECISION,
    "#": "use Jinja's {% set %} and {% if %}, or a const inside the function",
    "/*": "write // comments",
    "++": "write += 1",
    "--": "write -= 1",
    "[": "use a vector, a matrix or separate variables, since there are no arrays",
}
_FOR_EXPECTED = {
    "{": "put braces around the body",
    "=": "give each variable a value where it is declared",
    ";": "end each statement with a semicolon, and declare one variable at a time",
    ")": "close the parenthesis",
    "]": "index by a number or by a loop's counter",
}
_FOR_FUNCTION = {
    "mod": "write x - y * floor(x / y)",
    "distance": "write length(a - b)",
    "round": "write roundEven",
    "ceil": "write -floor(-x)",
    "exp2": "write pow(2.0, x)",
    "log2": "write 1.44269504 * log(x)",
    "radians": "multiply by 0.0174532925",
    "degrees": "multiply by 57.2957795",
    "fma": "write a * b + c",
    "lerp": "write mix",
    "frac": "write fract",
    "rsqrt": "write inversesqrt",
    "atan2": "write atan(y, x)",
    "saturate": "write clamp(x, 0.0, 1.0)",
    "mul": "write M * v",
    "inverse": "for a rotation, write transpose",
}
_QUAT_AND_VEC4 = "a quat and a vec4 do not mix: convert with quat(v.xyz, v.w) or vec4(q.xyz, q.w)"


def refusal(source: RenderedTemplate, line: int, what: str, fix: str) -> TemplateError:
    return TemplateError(f"{source.path}:{line}: {what} is outside the template language; {fix}")


def for_token(found: str, expected: str = "") -> str:
    """Advise on a token that the parser cannot take where it wanted `expected`."""
    return _FOR_TOKEN.get(found) or _FOR_EXPECTED.get(expected) or "write plain GLSL, as docs/library.md describes"


def for_name(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, list(known), n=1)
    return f"did you mean {close[0]}?" if close else "declare it first, or pass it as a parameter"


def for_conversion(given: str, wanted: str) -> str:
    if {given, wanted} == {"quat", "vec4"}:
        return _QUAT_AND_VEC4
    if given == "quat" and wanted == "vec3":
        return "write .xyz after it"
    if wanted == "bool":
        return "write a comparison"
    return f"convert it with {wanted}(...), or change the declared type"


def _for_call(node: Expression, functions: Iterable[str]) -> str:
    name = node.text
    if name in _FOR_FUNCTION:
        return _FOR_FUNCTION[name]
    if name in COMPONENTWISE:
        forms = [", ".join("T" if letter == "T" else "float" for letter in form) for form in COMPONENTWISE[name]]
        return f"write {' or '.join(f'{name}({form})' for form in forms)}, where T is float or one type of vector"
    if name in BUILT_INS:
        return "give it vectors of one type, as GLSL does"
    if name in MATRICES:
        return "give all its entries, all its columns, one number for the diagonal, or a variable of the other size"
    if scalar_of(name) in ("float", "int", "uint"):
        return "give it exactly its number of components, all of its own scalar type, and a quat as q.xyz, q.w"
    if close := difflib.get_close_matches(name, [*BUILT_INS, *functions], n=1):
        return f"did you mean {close[0]}?"
    return f"call a function that 'quatshade list' shows, or one of {', '.join(BUILT_INS)}"


def _for_operator(node: Expression, types: set[str]) -> str:
    if node.text == "%":
        return "it is for uint only: for an int write a - b * (a / b), and for a float x - y * floor(x / y)"
    if node.text in (*BITWISE, "&&", "||"):
        return "give && and || bools and the bitwise operators uints, with parentheses wherever two operators mix"
    if len({scalar_of(type) for type in types}) > 1:
        return "convert one side with float(...), int(...) or uint(...)"
    if types & set(MATRICES):
        return "multiply a matrix by a float, a vector or a matrix of its size, or add two"
    return "give both sides one type, or make one a scalar; compare only scalars"


def for_operation(node: Expression, functions: Iterable[str]) -> str:
    """Advise on an operator, a swizzle or a call that has no type."""
    types = {operand.type for operand in node.operands}
    if {"quat", "vec4"} <= types:
        return _QUAT_AND_VEC4
    if node.form == "call":
        return _for_call(node, functions)
    if node.form in ("member", "index"):
        return "name a vector's components by x, y, z and w, and a matrix's columns by [0], [1] and so on"
    if node.form == "choice":
        return "give ?: a comparison and two scalars or vectors of one type, or write an if"
    if node.form == "unary":
        return "negate only floats, their vectors and ints, and use ! only on a bool"
    return _for_operator(node, types)
