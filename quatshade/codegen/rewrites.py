"""Writes the operations that GLSL has, and the printers lack, in terms of those that they know.

Each function here looks at one node whose operands have their types. It returns a formula in GLSL, in which _0, _1 and
so on stand for the operands, or "" if it has none. `lowering` puts the formula in the node's place.
"""

from collections.abc import Iterable, Sequence

from quatshade.codegen.result_types import BUILT_INS, result_type
from quatshade.languages.printing.printer import BITWISE
from quatshade.languages.printing.syntax import MATRICES, SIZES, Expression, is_integer, is_real, scalar_of

FORMULAS = {
    ("mod", 2): "_0 - _1 * floor(_0 / _1)",
    ("ceil", 1): "-floor(-_0)",
    ("trunc", 1): "sign(_0) * floor(abs(_0))",
    ("round", 1): "roundEven(_0)",  # GLSL lets a half go either way
    ("radians", 1): "_0 * 0.0174532925",
    ("degrees", 1): "_0 * 57.2957795",
    ("exp2", 1): "pow(T(2.0), _0)",
    ("log2", 1): "1.44269504 * log(_0)",
    ("atan", 1): "atan(_0, T(1.0))",
    ("fma", 3): "_0 * _1 + _2",
    ("distance", 2): "length(_0 - _1)",
    ("reflect", 2): "_0 - 2.0 * dot(_1, _0) * _1",
    ("faceforward", 3): "dot(_2, _1) < 0.0 ? _0 : -_0",
}
"""Built-in functions of floats and their vectors, by name and number of arguments. T is the first one's type."""
_OF_SCALARS = {("length", 1): "abs(_0)", ("dot", 2): "_0 * _1", ("normalize", 1): "sign(_0)"}
_OF_INTEGERS = {
    ("min", 2): "_1 < _0 ? _1 : _0",
    ("max", 2): "_0 < _1 ? _1 : _0",
    ("clamp", 3): "min(max(_0, _1), _2)",
    ("abs", 1): "_0 < 0 ? -_0 : _0",
    ("sign", 1): "clamp(_0, -1, 1)",
}
_OF_MAT3 = {
    "determinant": "dot(_0[0], cross(_0[1], _0[2]))",
    "inverse": "transpose(mat3(cross(_0[1], _0[2]), cross(_0[2], _0[0]), cross(_0[0], _0[1]))) / determinant(_0)",
}
COMPARISONS = {
    **{"lessThan": "<", "lessThanEqual": "<=", "greaterThan": ">", "greaterThanEqual": ">="},
    **{"equal": "==", "notEqual": "!="},
}
"""The built-in functions that compare two vectors, component by component."""
_AXES = "xyzw"
_BY_RANK = ("int", "uint", "float")
"""GLSL converts each of these to a later one without being asked."""


def formula_for(node: Expression) -> str:
    types = [operand.type for operand in node.operands]
    if node.form == "binary" and node.text in ("<<", ">>") and node.operands[0].form == "binary":
        return f"(_0) {node.text} _1"  # WGSL does not chain shifts
    if result_type(node):
        return ""
    if node.form == "unary":
        return _unary(node.text, types[0])
    if node.form == "binary":
        return _binary(node, *types)
    if node.form == "choice":
        branches = _of_one_kind(node, [1, 2])
        return "_0 ? {} : {}".format(*branches) if branches else ""
    if node.form == "call" and node.text in MATRICES:
        return _matrix(node, types)
    if node.form == "call" and node.text in SIZES:
        return _vector(node, types)
    return _built_in(node, types) if node.form == "call" else ""


def converts_unasked(given: str, wanted: str) -> bool:
    if given not in SIZES or wanted not in SIZES or wanted == "quat" or SIZES[given] != SIZES[wanted]:
        return False
    return _BY_RANK.index(scalar_of(given)) < _BY_RANK.index(scalar_of(wanted))


def as_kind(operand: Expression, place: int, scalar: str) -> str:
    """Write an operand so that its components are of this scalar type."""
    if scalar_of(operand.type) == scalar:
        return f"_{place}"
    if operand.type == "bool":
        return f"{scalar}(_{place} ? 1 : 0)"
    if operand.form == "number" and operand.type == "int":
        return operand.text + {"uint": "u", "float": ".0"}[scalar]
    if operand.form == "unary" and operand.operands[0].form == "number" and scalar == "float" and operand.type == "int":
        return f"-{operand.operands[0].text}.0"
    size = SIZES[operand.type]
    type = scalar if size == 1 else f"{'vec' if scalar == 'float' else 'uvec'}{size}"
    return f"{type}(_{place})"


def _of_one_kind(node: Expression, places: Iterable[int], least: str = "int") -> list[str]:
    """Write these operands with the highest scalar type among them, or return none if that changes nothing."""
    operands = {place: node.operands[place] for place in places}
    scalars = {scalar_of(operand.type) for operand in operands.values()}
    if not scalars <= set(_BY_RANK):
        return []
    highest = max([*scalars, least], key=_BY_RANK.index)
    return [] if scalars == {highest} else [as_kind(operand, place, highest) for place, operand in operands.items()]


def _unary(operator: str, type: str) -> str:
    if operator == "~" and is_integer(type):
        return "-1 - _0" if type == "int" else "_0 ^ 0xFFFFFFFFu"
    if operator == "-" and type in MATRICES:
        return "_0 * -1.0"
    return "0u - _0" if operator == "-" and scalar_of(type) == "uint" else ""


def _binary(node: Expression, left: str, right: str) -> str:
    operator = node.text
    if operator in (*BITWISE, "&&", "||"):
        needs_brackets = [operand.form == "binary" and operand.text != operator for operand in node.operands]
        if any(needs_brackets):
            return f" {operator} ".join(f"(_{i})" if needs else f"_{i}" for i, needs in enumerate(needs_brackets))
    is_shift_of_int = operator in ("<<", ">>") and left == "int"
    if operator in BITWISE and (is_shift_of_int or left == right == "int") and right in ("int", "uint"):
        first, second = (as_kind(operand, place, "uint") for place, operand in enumerate(node.operands))
        if operator == ">>":  # it keeps the sign
            return f"_0 < 0 ? ~int(uint(~_0) >> {second}) : int({first} >> {second})"
        return f"int({first} {operator} {second})"
    if sides := _of_one_kind(node, [0, 1]):
        return f" {operator} ".join(sides)
    if operator == "%" and left == right == "int":  # GLSL leaves it undefined for negative operands
        return "_0 - _1 * (_0 / _1)"
    if operator == "/" and left in MATRICES and right == "float":
        return "_0 * (1.0 / _1)"
    if operator in ("==", "!=") and left == right and SIZES.get(left, 1) > 1:
        joint = " && " if operator == "==" else " || "
        return joint.join(f"_0.{axis} {operator} _1.{axis}" for axis in _AXES[: SIZES[left]])
    return ""


def _components(types: Sequence[str]) -> list[str]:
    """Name each scalar of the operands."""
    parts = []
    for place, type in enumerate(types):
        size = SIZES.get(type, 1)
        parts += [f"_{place}"] if size == 1 else [f"_{place}.{axis}" for axis in _AXES[:size]]
    return parts


def _vector(node: Expression, types: Sequence[str]) -> str:
    """A constructor converts its arguments, and cuts short a vector that is too long."""
    size, scalar = SIZES[node.text], scalar_of(node.text)
    if "quat" in types or not all(type in SIZES or type == "bool" for type in types):
        return ""
    if len(types) == 1 and SIZES.get(types[0], 1) > size:
        return f"{node.text}(_0.{_AXES[:size]})"
    if all(scalar_of(type) == scalar for type in types) or len(_components(types)) not in (1, size):
        return ""
    parts = [as_kind(operand, place, scalar) for place, operand in enumerate(node.operands)]
    return parts[0] if size == 1 else f"{node.text}({', '.join(parts)})"


def _matrix(node: Expression, types: Sequence[str]) -> str:
    size = MATRICES[node.text]
    if list(types) == [node.text]:
        return "_0"
    if not all(type in SIZES and type != "quat" for type in types):
        return ""
    if converted := _of_one_kind(node, range(len(types)), least="float"):
        return f"{node.text}({', '.join(converted)})"
    entries = _components(types)
    if len(entries) == 1:
        entries = ["_0" if row == column else "0.0" for column in range(size) for row in range(size)]
    return f"{node.text}({', '.join(entries)})" if len(entries) == size * size else ""


def _built_in(node: Expression, types: Sequence[str]) -> str:
    key = node.text, len(types)
    if key in _OF_INTEGERS and all(map(is_integer, types)):
        return _OF_INTEGERS[key]
    if list(types) == ["mat3"]:
        return _OF_MAT3.get(node.text, "")
    if node.text == "mix" and len(types) == 3 and types[2] == "bool":
        return "_2 ? _1 : _0"
    is_of_floats = key in FORMULAS or (node.text in BUILT_INS and "Bits" not in node.text)
    if not is_of_floats or not all(type in SIZES for type in types):
        return ""
    if not all(map(is_real, types)):
        return f"{node.text}({', '.join(_of_one_kind(node, range(len(types)), least='float'))})"
    if key in _OF_SCALARS and set(types) == {"float"}:
        return _OF_SCALARS[key]
    return FORMULAS.get(key, "").replace("T(", "(" if types[0] == "float" else f"{types[0]}(")


def formula_for_comparison(name: str, comparison: str, operands: Sequence[Expression]) -> str:
    """Write a call whose last argument compares two vectors, since there are no vectors of bools.

    `operands` are the call's other arguments, and then the two vectors.
    """
    *others, left, right = operands
    size = SIZES.get(left.type, 1)
    if size == 1 or SIZES.get(right.type) != size:
        return ""
    first, axes = len(others), _AXES[:size]
    tests = [f"_{first}.{axis} {COMPARISONS[comparison]} _{first + 1}.{axis}" for axis in axes]
    if name in ("any", "all") and not others:
        return (" || " if name == "any" else " && ").join(tests)
    if name == f"vec{size}" and not others:
        return f"{name}({', '.join(f'{test} ? 1.0 : 0.0' for test in tests)})"
    if name == "mix" and [other.type for other in others] == [f"vec{size}"] * 2:
        choices = [f"{test} ? _1.{axis} : _0.{axis}" for test, axis in zip(tests, axes, strict=True)]
        return f"vec{size}({', '.join(choices)})"
    return ""
