"""Gives the result type of each operator, constructor and built-in function that a template may use.

Each function here returns an empty string for an operation that the template language lacks.
"""

from collections.abc import Sequence

from quatshade.languages.printing.printer import BITWISE
from quatshade.languages.printing.syntax import MATRICES, SIZES, Expression, is_real, scalar_of

_ONE_ARGUMENT = "abs sign floor roundEven fract sqrt inversesqrt exp log sin cos tan asin acos"
COMPONENTWISE = {
    **{name: ["T"] for name in _ONE_ARGUMENT.split()},
    "pow": ["TT"],
    "atan": ["TT"],
    "min": ["TT", "Tf"],
    "max": ["TT", "Tf"],
    "step": ["TT", "fT"],
    "clamp": ["TTT", "Tff"],
    "mix": ["TTT", "TTf"],
    "smoothstep": ["TTT", "ffT"],
}
"""The built-in functions that treat all components alike, with their forms. T is the result's type, and f a float."""

BUILT_INS = [*COMPONENTWISE, "dot", "cross", "length", "normalize", "transpose", "floatBitsToUint", "uintBitsToFloat"]

_COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")
_LOGICAL = ("&&", "||")


def result_type(node: Expression) -> str:
    """Return the type of a node whose operands already have theirs."""
    types = [operand.type for operand in node.operands]
    match node.form:
        case "number":
            return _number_type(node.text)
        case "group":
            return types[0]
        case "unary":
            return _unary_type(node.text, types[0])
        case "choice":
            condition, then, otherwise = types
            return then if condition == "bool" and then == otherwise and then in SIZES else ""
        case "member":
            return _swizzle_type(types[0], node.text)
        case "index":
            return _element_type(types[0])
        case "binary":
            return _binary_type(node, *types)
    return _call_type(node, types)


def _with_size(type: str, size: int) -> str:
    """Return the scalar or vector of this size whose components are like those of `type`."""
    if size == 1:
        return scalar_of(type)
    if type == "quat" and size == 4:
        return "quat"
    return f"vec{size}" if is_real(type) else f"uvec{size}"


def _broadcast(types: Sequence[str]) -> str:
    """Return the common type of operands that are alike, or are scalars beside one wider type."""
    if not all(type in SIZES or type in MATRICES for type in types):
        return ""
    if len({scalar_of(type) for type in types}) > 1:
        return ""
    wide = {type for type in types if SIZES.get(type) != 1}
    if len(wide) > 1:
        return ""
    return wide.pop() if wide else types[0]


def _number_type(text: str) -> str:
    if text.endswith("u"):
        return "uint"
    return "float" if "." in text else "int"


def _unary_type(operator: str, type: str) -> str:
    if operator == "!":
        return type if type == "bool" else ""
    return type if scalar_of(type) != "uint" and type in SIZES else ""


def _swizzle_type(type: str, letters: str) -> str:
    size = SIZES.get(type, 0)
    if size > 1 and len(letters) <= 4 and set(letters) <= set("xyzw"[:size]):
        return _with_size(type, len(letters))
    return ""


def _element_type(type: str) -> str:
    """Return the type of m[i] or v[i]. A quat has no index, since its components move with the order."""
    if type in MATRICES:
        return f"vec{MATRICES[type]}"
    return scalar_of(type) if SIZES.get(type, 0) > 1 and type != "quat" else ""


def _binary_type(node: Expression, left: str, right: str) -> str:
    # WGSL gives the bitwise and logical operators no precedence among themselves, so mixing them needs parentheses.
    mixed_with = {operand.text for operand in node.operands if operand.form == "binary"} - {node.text}
    if node.text in BITWISE:
        return _broadcast([left, right]) if scalar_of(left) == "uint" and not mixed_with else ""
    if node.text in _LOGICAL:
        return "bool" if left == right == "bool" and mixed_with.isdisjoint(_LOGICAL) else ""
    return _arithmetic_type(node.text, left, right)


def _arithmetic_type(operator: str, left: str, right: str) -> str:
    if operator in _COMPARISONS:
        return "bool" if left == right and SIZES.get(left) == 1 else ""
    if operator == "%":  # languages disagree about negative operands
        return "uint" if left == right == "uint" else ""
    if left in MATRICES or right in MATRICES:
        return _matrix_arithmetic_type(operator, left, right)
    return _broadcast([left, right])


def _matrix_arithmetic_type(operator: str, left: str, right: str) -> str:
    if operator == "*":
        if right == f"vec{MATRICES.get(left)}":
            return right
        if left == f"vec{MATRICES.get(right)}":
            return left
        return _broadcast([left, right])
    return left if operator in ("+", "-") and left == right else ""


def _call_type(node: Expression, types: list[str]) -> str:
    if node.text in MATRICES:
        return node.text if _builds_matrix(node, types) else ""
    if node.text in SIZES:
        return node.text if _builds_vector(node.text, types) else ""
    if node.text == "transpose":
        return types[0] if len(types) == 1 and types[0] in MATRICES else ""
    if node.text in ("floatBitsToUint", "uintBitsToFloat"):
        return _bit_cast_type(node.text, types)
    if all(type in SIZES and is_real(type) for type in types):
        return _builtin_type(node.text, types)
    return ""


def _builds_matrix(node: Expression, types: list[str]) -> bool:
    """A matrix is made of all its entries, of all its columns, or of a variable of the other size."""
    size = MATRICES[node.text]
    if len(types) == 1:
        return types[0] in MATRICES and types[0] != node.text and node.operands[0].form == "name"
    return types in (["float"] * size**2, [f"vec{size}"] * size)


def _builds_vector(name: str, types: list[str]) -> bool:
    """A scalar or a vector is made of one repeated scalar, by conversion, or of parts of its own kind."""
    if "quat" in types or not all(type in SIZES for type in types):
        return False
    if len(types) == 1:
        converts = SIZES[types[0]] == SIZES[name] and name != "quat"
        return converts or types[0] == _with_size(name, 1)
    same_kind = all(scalar_of(type) == scalar_of(name) for type in types)
    return same_kind and sum(SIZES[type] for type in types) == SIZES[name]


def _bit_cast_type(name: str, types: list[str]) -> str:
    given, wanted = ("float", "uint") if name == "floatBitsToUint" else ("uint", "float")
    if len(types) != 1 or types[0] not in SIZES or types[0] == "quat" or scalar_of(types[0]) != given:
        return ""
    return _with_size(wanted, SIZES[types[0]])


def _componentwise_type(forms: list[str], types: list[str]) -> str:
    widest = max(types, key=SIZES.__getitem__)
    fits = any(types == [widest if letter == "T" else "float" for letter in form] for form in forms)
    return widest if fits else ""


def _builtin_type(name: str, types: list[str]) -> str:
    if name in COMPONENTWISE:
        return _componentwise_type(COMPONENTWISE[name], types)
    if name == "cross":
        return "vec3" if types == ["vec3", "vec3"] else ""
    if len(set(types)) != 1 or types[0] == "float":
        return ""
    return {("dot", 2): "float", ("length", 1): "float", ("normalize", 1): types[0]}.get((name, len(types)), "")
