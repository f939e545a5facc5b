"""Spells SPIR-V's arithmetic as scalar C expressions, for `spirv_to_cuda`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from quatshade.errors import CompileError

Value = Any
"""A scalar is a C expression in a string. A vector, an array or a struct is a list of values, and a matrix is a
list of columns."""


def scalars_of(value: Value) -> list[str]:
    if isinstance(value, str):
        return [value]
    return [scalar for part in value for scalar in scalars_of(part)]


def map_components(function: Callable[..., str], *values: Value) -> Value:
    """Apply a function of scalars to each component. A scalar beside a vector is used for all its components."""
    composites = [value for value in values if not isinstance(value, str)]
    if not composites:
        return function(*values)
    result = []
    for index in range(len(composites[0])):
        components = [value if isinstance(value, str) else value[index] for value in values]
        result.append(map_components(function, *components))
    return result


def _binary_operators() -> dict[str, str]:
    """Spell the operators that SPIR-V has once for each type, such as OpFAdd and OpIAdd."""
    symbols = {
        "Add": "+",
        "Sub": "-",
        "Mul": "*",
        "Div": "/",
        "Equal": "==",
        "NotEqual": "!=",
        "LessThan": "<",
        "GreaterThan": ">",
        "LessThanEqual": "<=",
        "GreaterThanEqual": ">=",
    }
    operators = {}
    for type_prefix in ("F", "I", "S", "U", "FOrd", "FUnord", "Logical"):
        for name, symbol in symbols.items():
            operators[f"Op{type_prefix}{name}"] = "{0} " + symbol + " {1}"
    return operators


_COMPONENTWISE = {
    **_binary_operators(),
    "OpVectorTimesScalar": "{0} * {1}",
    "OpMatrixTimesScalar": "{0} * {1}",
    "OpFNegate": "-{0}",
    "OpSNegate": "-{0}",
    "OpLogicalNot": "!{0}",
    "OpLogicalAnd": "{0} && {1}",
    "OpLogicalOr": "{0} || {1}",
    "OpSelect": "{0} ? {1} : {2}",
    "OpFMod": "{0} - {1} * floorf({0} / {1})",
    "OpFRem": "{0} - {1} * truncf({0} / {1})",
    "OpSRem": "{0} % {1}",
    "OpIsNan": "{0} != {0}",
    "OpIsInf": "fabsf({0}) > 3.4028234e38f",
    # Each result is assigned to a variable of its own type, which converts it.
    "OpConvertSToF": "{0}",
    "OpConvertUToF": "{0}",
    "OpConvertFToS": "{0}",
    "OpConvertFToU": "{0}",
    "OpCopyObject": "{0}",
    "OpCopyLogical": "{0}",
    # The rest are the extended instructions of GLSL.std.450.
    "Sqrt": "sqrtf({0})",
    "InverseSqrt": "rsqrtf({0})",
    "Sin": "sinf({0})",
    "Cos": "cosf({0})",
    "Tan": "sinf({0}) / cosf({0})",
    "Asin": "asinf({0})",
    "Acos": "acosf({0})",
    "Atan": "atan2f({0}, 1.0f)",
    "Atan2": "atan2f({0}, {1})",
    "Radians": "{0} * 0.0174532925f",
    "Degrees": "{0} * 57.2957795f",
    "Floor": "floorf({0})",
    "Round": "rintf({0})",
    "RoundEven": "rintf({0})",
    "Fract": "{0} - floorf({0})",
    "FAbs": "fabsf({0})",
    "FSign": "{0} > 0.0f ? 1.0f : {0} < 0.0f ? -1.0f : 0.0f",
    "FMin": "fminf({0}, {1})",
    "FMax": "fmaxf({0}, {1})",
    "FClamp": "fminf(fmaxf({0}, {1}), {2})",
    "FMix": "{0} + {2} * ({1} - {0})",
    "Fma": "{0} * {1} + {2}",
    "Step": "{1} < {0} ? 0.0f : 1.0f",
    "Pow": "powf({0}, {1})",
    "Exp": "expf({0})",
    "Exp2": "exp2f({0})",
    "Log": "logf({0})",
    "Log2": "log2f({0})",
    "Sinh": "0.5f * (expf({0}) - expf(-{0}))",
    "Cosh": "0.5f * (expf({0}) + expf(-{0}))",
    "Tanh": "1.0f - 2.0f / (expf(2.0f * {0}) + 1.0f)",
    "Ceil": "ceilf({0})",
    "Trunc": "truncf({0})",
    "NMin": "fminf({0}, {1})",
    "NMax": "fmaxf({0}, {1})",
    "NClamp": "fminf(fmaxf({0}, {1}), {2})",
    "SAbs": "{0} < 0 ? -{0} : {0}",
    "SSign": "{0} > 0 ? 1 : {0} < 0 ? -1 : 0",
    "SMin": "{0} < {1} ? {0} : {1}",
    "SMax": "{0} > {1} ? {0} : {1}",
}
"""The operations that treat each component alike, as format strings of their operands."""


def _dot(a: Value, b: Value) -> str:
    products = [f"{x} * {y}" for x, y in zip(scalars_of(a), scalars_of(b), strict=True)]
    return f"({' + '.join(products)})"


def _length(vector: Value) -> str:
    return f"sqrtf{_dot(vector, vector)}"


def _normalize(vector: Value) -> Value:
    inverse_length = f"rsqrtf{_dot(vector, vector)}"
    return map_components(lambda component: f"{component} * {inverse_length}", vector)


def _distance(a: Value, b: Value) -> str:
    return _length(map_components("({0} - {1})".format, a, b))


def _reflect(incident: Value, normal: Value) -> Value:
    return map_components("{0} - 2.0f * {2} * {1}".format, incident, normal, _dot(normal, incident))


def _smoothstep(low: str, high: str, x: str) -> str:
    t = f"fminf(fmaxf(({x} - {low}) / ({high} - {low}), 0.0f), 1.0f)"
    return f"{t} * {t} * (3.0f - 2.0f * {t})"


def _determinant(matrix: Value) -> str:
    """Expand along the first column."""
    first, *others = matrix
    if not others:
        return str(first[0])
    terms = []
    for row, entry in enumerate(first):
        minor = _determinant([column[:row] + column[row + 1 :] for column in others])
        terms.append(f"{'-' if row % 2 else '+'} {entry} * {minor}")
    return f"({' '.join(terms)})"


def _cross(a: Value, b: Value) -> Value:
    return [f"{a[i]} * {b[j]} - {a[j]} * {b[i]}" for i, j in ((1, 2), (2, 0), (0, 1))]


def _transpose(matrix: Value) -> Value:
    return [list(row) for row in zip(*matrix, strict=True)]


def _matrix_times_vector(matrix: Value, vector: Value) -> Value:
    return [_dot(row, vector) for row in _transpose(matrix)]


def _vector_times_matrix(vector: Value, matrix: Value) -> Value:
    return [_dot(vector, column) for column in matrix]


def _matrix_times_matrix(left: Value, right: Value) -> Value:
    return [_matrix_times_vector(left, column) for column in right]


def _outer_product(column: Value, row: Value) -> Value:
    return [[f"{x} * {y}" for x in column] for y in row]


_ACROSS_COMPONENTS: dict[str, Callable[..., Value]] = {
    "OpDot": _dot,
    "OpTranspose": _transpose,
    "OpMatrixTimesVector": _matrix_times_vector,
    "OpVectorTimesMatrix": _vector_times_matrix,
    "OpMatrixTimesMatrix": _matrix_times_matrix,
    "OpOuterProduct": _outer_product,
    "OpAny": " || ".join,
    "OpAll": " && ".join,
    "Length": _length,
    "Normalize": _normalize,
    "Cross": _cross,
    "Distance": _distance,
    "Reflect": _reflect,
    "SmoothStep": partial(map_components, _smoothstep),
    "Determinant": _determinant,
}
"""The operations that take whole vectors and matrices."""


def apply(opcode: str, operands: Sequence[Value]) -> Value:
    """Return the expressions for an operation's result. Raises CompileError if the operation is not known here."""
    if opcode in _ACROSS_COMPONENTS:
        return _ACROSS_COMPONENTS[opcode](*operands)
    if opcode in _COMPONENTWISE:
        return map_components(_COMPONENTWISE[opcode].format, *operands)
    raise CompileError(f"it uses {opcode.removeprefix('Op')}")
