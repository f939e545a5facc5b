"""Finds the operators that a file defines for vectors, and that do not just act on each component as GLSL's do.

CUDA has no vector operators, so most files define them. Calls of them are left to GLSL's own, and a slip in one would
go unseen. So each definition is worked out here on a few numbers. Only arithmetic is followed, and nothing is executed.
"""

import ast
import operator
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from quatshade.catalog.model import Array
from quatshade.languages.tokens import texts_of
from quatshade.shaders.cpp.syntax import Function, Passing

_BY_SYMBOL: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_BY_NODE = dict(zip((ast.Add, ast.Sub, ast.Mult, ast.Div), _BY_SYMBOL.values(), strict=True))
_OPERANDS = ([1.3, -2.9, 0.7, 4.3], [-3.7, 0.61, 5.3, 1.9])
"""No two of these are alike, or in a simple ratio."""
_TYPE = re.compile(r"float|u?int|[iu]?vec(?P<size>[234])")
_MAX_TOKENS = 400


def acts_on_each_component(function: Function, symbol: str) -> bool:
    """Say whether an operator's definition surely gives what GLSL's gives. The symbol is one such as * or *=."""
    try:
        types = [texts_of(parameter.type) for parameter in function.parameters]
        operands = [_sample(type, numbers) for type, numbers in zip(types, _OPERANDS, strict=False)]
        expected = -operands[0] if (symbol, len(operands)) == ("-", 1) else _BY_SYMBOL[symbol[0]](*operands)
        names = [parameter.name.text for parameter in function.parameters]
        variables = {name: operand.copy() for name, operand in zip(names, operands, strict=True)}
        with np.errstate(all="ignore"):
            returned = _run(_as_python(function), variables)
    except (ArithmeticError, LookupError, RecursionError, SyntaxError, TypeError, ValueError):
        return False
    seen = _as_the_caller_sees_them(function, operands, variables)
    if symbol.endswith("="):
        return _are_equal(seen, [expected, *operands[1:]]) and (returned is None or _are_equal([returned], [expected]))
    return returned is not None and _are_equal([returned, *seen], [expected, *operands])


def _as_the_caller_sees_them(function: Function, operands: list[Array], variables: dict[str, Array]) -> list[Array]:
    """Return the operands after the call. Only one that was passed by reference can have changed."""
    return [
        operand if parameter.passing is Passing.VALUE else variables[parameter.name.text]
        for parameter, operand in zip(function.parameters, operands, strict=True)
    ]


def _are_equal(got: list[Array], expected: list[Array]) -> bool:
    pairs = zip(got, expected, strict=True)
    return all(one.shape == other.shape and np.allclose(one, other, rtol=1e-12, atol=0) for one, other in pairs)


def _sample(type: list[str], numbers: list[float]) -> Array:
    match = _TYPE.fullmatch("".join(type))
    if match is None:
        raise ValueError
    return np.array(numbers[: int(match["size"] or 1)])


def _as_python(function: Function) -> list[ast.stmt]:
    """Parse a body of plain declarations, assignments and a return. C and Python write their arithmetic alike."""
    if len(function.body) > _MAX_TOKENS:
        raise ValueError
    text = " ".join(word for word in texts_of(function.body[1:-1]) if word != "const")
    text = text.replace("return {", f"return {function.result[0].text} {{")
    text = re.sub(r"\b(vec\d) (\w+) (?:= )?\{", r"\2 = \1 {", text).replace("{", "(").replace("}", ")")
    text = re.sub(r"\b([iu]?vec\d) (\w+) ;", r"\2 = \1(0);", text)
    text = re.sub(r"\b(?:float|[iu]?vec\d) (?=\w)", "", text)
    return ast.parse("\n".join(statement.strip() for statement in text.split(";"))).body


def _run(statements: list[ast.stmt], variables: dict[str, Array]) -> Array | None:
    for statement in statements:
        if isinstance(statement, ast.Return):
            return _value(statement.value, variables) if statement.value else None
        if isinstance(statement, ast.AugAssign):
            operands = _value(statement.target, variables), _value(statement.value, variables)
            _store(statement.target, _BY_NODE[type(statement.op)](*operands), variables)
        elif isinstance(statement, ast.Assign) and len(statement.targets) == 1:
            _store(statement.targets[0], _value(statement.value, variables), variables)
        else:
            raise ValueError
    return None


def _components(swizzle: ast.Attribute) -> list[int]:
    return ["xyzw".index(letter) for letter in swizzle.attr]


def _store(target: ast.expr, value: Array, variables: dict[str, Array]) -> None:
    if isinstance(target, ast.Name):
        variables[target.id] = value.copy()
    elif isinstance(target, ast.Attribute) and isinstance(target.value, ast.Name):
        variables[target.value.id][_components(target)] = value
    else:
        raise ValueError


def _value(node: ast.expr, variables: dict[str, Array]) -> Array:
    """Evaluate an expression. A scalar is an array of one number."""
    if isinstance(node, ast.Name):
        return variables[node.id]
    if isinstance(node, ast.Constant) and isinstance(node.value, int | float):
        return np.array([float(node.value)])
    if isinstance(node, ast.Attribute):
        return _value(node.value, variables)[_components(node)]
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return -_value(node.operand, variables)
    if isinstance(node, ast.BinOp):
        return _BY_NODE[type(node.op)](_value(node.left, variables), _value(node.right, variables))
    if isinstance(node, ast.Call):
        return _constructed(node, variables)
    raise ValueError


def _constructed(call: ast.Call, variables: dict[str, Array]) -> Array:
    """Evaluate a constructor. Any other call is not followed."""
    type = _TYPE.fullmatch(call.func.id) if isinstance(call.func, ast.Name) else None
    if type is None:
        raise ValueError
    numbers = np.concatenate([_value(argument, variables) for argument in call.args])
    return np.broadcast_to(numbers, int(type["size"] or 1)).copy()
