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
    "uniform": "pass the value as a parameter",
    "precise": "leave it out",
    **dict.fromkeys(("=", "++", "--"), "change a variable in a statement of its own"),
    "[": "use a vector, a matrix or separate variables, since there are no arrays",
}
_FOR_EXPECTED = {
    "}": "close the brace",
    "=": "give it a value, or pass it as a parameter",
    ";": "end each statement with a semicolon",
    ")": "close the parenthesis",
    "]": "index by a number or by a loop's counter",
}
_FOR_FUNCTION = {
    "lerp": "write mix",
    "frac": "write fract",
    "rsqrt": "write inversesqrt",
    "atan2": "write atan(y, x)",
    "saturate": "write clamp(x, 0.0, 1.0)",
    "mul": "write M * v",
    "inverse": "it is for a mat3 only; for a rotation, write transpose",
    "mat2": "there is no mat2; write its products out, or use a mat3",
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
        return "give all its entries, all its columns, one number for the diagonal, or a matrix"
    if scalar_of(name) in ("float", "int", "uint"):
        return "give it exactly its number of components, and a quat as q.xyz, q.w"
    if close := difflib.get_close_matches(name, [*BUILT_INS, *functions], n=1):
        return f"did you mean {close[0]}?"
    return "call a function that 'quatshade list' shows, or a built-in that docs/library.md lists"


def _for_operator(node: Expression, types: set[str]) -> str:
    if node.text == "%":
        return "it is for an int or a uint; for a float write mod(x, y)"
    if node.text in (*BITWISE, "&&", "||"):
        return "give && and || bools, and the bitwise operators whole numbers"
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
