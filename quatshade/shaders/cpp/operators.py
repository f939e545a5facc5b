"""Tells whether an operator that a file defines for vectors just acts on each component, as GLSL's does.

CUDA has no vector operators, so most files define them. Their uses are left to GLSL's own, where a slip in one would
go unseen. So each definition is worked out here on a few numbers. Only plain arithmetic is followed, with no branch
or loop, so a body that is right for those numbers is right for all.
"""

import ast
import re
from collections.abc import Callable, Sequence

import numpy as np

from quatshade.catalog.model import Array
from quatshade.languages.tokens import texts_of
from quatshade.shaders.cpp.syntax import CppFunction, Passing
from quatshade.shaders.cpp.vocabulary import constructed_type

_SYMBOLS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_OPERANDS = ([1301.3, 2903.9, 709.7, 4327.1], [-37.7, 11.61, 53.3, 19.9])
"""No two of these are alike or in a simple ratio, even as integers."""
_TYPE = r"float|u?int|[iu]?vec[234]"
_MAX_TOKENS = 400
_MAX_CALLS = 20


def acts_on_each_component(
    function: CppFunction, symbol: str, functions: Sequence[CppFunction], is_custom: Callable[[str, str], bool]
) -> bool:
    """Say whether a definition gives what GLSL's operator gives. The symbol is one such as * or *=.

    It may call the file's other `functions`, and use an operator on a type unless `is_custom` says so of the two.
    """
    try:
        with np.errstate(all="ignore"):
            return _matches(function, symbol, _Evaluator(functions, is_custom))
    except (ArithmeticError, LookupError, RecursionError, SyntaxError, TypeError, ValueError):
        return False


def _matches(function: CppFunction, symbol: str, evaluator: "_Evaluator") -> bool:
    types = function.parameter_types
    operands = [_converted(np.array(_OPERANDS[place][: _size(type)]), type) for place, type in enumerate(types)]
    expected = -operands[0] if (symbol, len(types)) == ("-", 1) else _arithmetic(symbol.removesuffix("="), *operands)
    returned, after = evaluator.call(function, operands)
    if not symbol.endswith("="):
        return returned is not None and all(map(_are_equal, [returned, *after], [expected, *operands]))
    is_stored = all(map(_are_equal, after, [expected, *operands[1:]]))
    return is_stored and (returned is None or _are_equal(returned, expected))


def _are_equal(one: Array, other: Array) -> bool:
    return (one.shape, one.dtype) == (other.shape, other.dtype) and np.allclose(one, other, rtol=1e-12, atol=0)


def _size(type: str) -> int:
    if not re.fullmatch(_TYPE, type):
        raise ValueError
    return int(type[-1]) if "vec" in type else 1


def _converted(numbers: Array, type: str) -> Array:
    """Return a new value of this type. A scalar is an array of one number."""
    return np.broadcast_to(numbers, _size(type)).astype(int if type[0] in "iu" else float)


def _arithmetic(symbol: str, left: Array, right: Array) -> Array:
    """As in C, a quotient of integers drops its fraction."""
    results = {"+": left + right, "-": left - right, "*": left * right, "/": left / right}
    return results[symbol].astype(np.result_type(left, right))


def _statements(function: CppFunction) -> list[ast.stmt]:
    """Parse a body of plain declarations, assignments and a return. C and Python write their arithmetic alike."""
    words = [word for word in texts_of(function.body[1:-1]) if word != "const"]
    if len(words) > _MAX_TOKENS or "++" in words or "--" in words:
        raise ValueError
    text = " ".join(words).replace("return {", f"return {function.result[0].text} {{")
    text = re.sub(rf"\b({_TYPE}) (\w+) (?:= \{{|\{{|\()", r"\1 \2 = \1 (", text).replace("{", "(").replace("}", ")")
    text = re.sub(rf"\( ({_TYPE}) \) (\w+(?: \. \w+)?)(?! [(.])\b", r"\1 ( \2 )", text)
    text = re.sub(rf"\b({_TYPE}) (\w+) ;", r"\1 \2 = 0 ;", text)
    text = re.sub(rf"\b({_TYPE}) (\w+) =", r"\2 : \1 =", text)
    return ast.parse("\n".join(statement.strip() for statement in text.split(";"))).body


class _Evaluator:
    """Works out calls of the file's functions. Anything but plain arithmetic raises an error."""

    def __init__(self, functions: Sequence[CppFunction], is_custom: Callable[[str, str], bool]) -> None:
        self._functions = functions
        self._is_custom = is_custom
        self._calls = 0

    def call(self, function: CppFunction, arguments: list[Array]) -> tuple[Array | None, list[Array]]:
        """Return the result, and the arguments as the caller then finds them."""
        self._calls += 1
        if self._calls > _MAX_CALLS:
            raise ValueError
        names = [parameter.name.text for parameter in function.parameters]
        variables = dict(zip(names, map(_converted, arguments, function.parameter_types), strict=True))
        returned = self._run(_statements(function), variables)
        after = [
            argument if parameter.passing is Passing.VALUE else variables[parameter.name.text]
            for parameter, argument in zip(function.parameters, arguments, strict=True)
        ]
        return None if returned is None else _converted(returned, function.result[0].text), after

    def _run(self, statements: list[ast.stmt], variables: dict[str, Array]) -> Array | None:
        for statement in statements:
            match statement:
                case ast.Return(value):
                    return self._value(value, variables) if value else None
                case ast.AnnAssign(ast.Name(name), ast.Name(type_name), ast.expr() as value):
                    variables[name] = _converted(self._value(value, variables), type_name)
                case ast.AugAssign(target, operator, value):
                    _store(target, self._value(ast.BinOp(target, operator, value), variables), variables)
                case ast.Assign([target], value):
                    _store(target, self._value(value, variables), variables)
                case _:
                    raise ValueError
        return None

    def _value(self, node: ast.expr, variables: dict[str, Array]) -> Array:
        match node:
            case ast.Name(name):
                return variables[name]
            case ast.Constant(int() | float() as number):
                return np.array([number])
            case ast.Attribute(whole, swizzle):
                return self._value(whole, variables)[_components(swizzle)]
            case ast.UnaryOp(ast.USub(), operand):
                return self._operation("-", np.array([0]), self._value(operand, variables))
            case ast.BinOp(left, operator, right):
                operands = self._value(left, variables), self._value(right, variables)
                return self._operation(_SYMBOLS[type(operator)], *operands)
            case ast.Call(ast.Name(name), arguments):
                return self._result_of(name, [self._value(argument, variables) for argument in arguments])
        raise ValueError

    def _operation(self, symbol: str, left: Array, right: Array) -> Array:
        result = _arithmetic(symbol, left, right)
        if any(self._is_custom(symbol, f"{prefix}vec{len(result)}") for prefix in ("", "i", "u")):
            raise ValueError
        return result

    def _result_of(self, name: str, arguments: list[Array]) -> Array:
        """Evaluate a constructor, or the one overload of the file's function that fits."""
        if re.fullmatch(_TYPE, name):
            return _converted(np.concatenate(arguments), name)
        sizes = [len(argument) for argument in arguments]
        namesakes = [function for function in self._functions if function.name.text == name]
        fitting = [function for function in namesakes if list(map(_size, function.parameter_types)) == sizes]
        if not fitting and (type := constructed_type(name)):
            return self._result_of(type, arguments)
        if len(fitting) > 1:  # such as one for int3 and one for float3
            kinds = [argument.dtype == float for argument in arguments]
            fitting = [each for each in fitting if [type[0] not in "iu" for type in each.parameter_types] == kinds]
        (callee,) = fitting
        returned, after = self.call(callee, arguments)
        if returned is None or not all(map(np.array_equal, after, arguments)):
            raise ValueError
        return returned


def _components(swizzle: str) -> list[int]:
    return ["xyzw".index(letter) for letter in swizzle]


def _store(target: ast.expr, value: Array, variables: dict[str, Array]) -> None:
    match target:
        case ast.Name(name):
            variables[name][:] = value
        case ast.Attribute(ast.Name(name), swizzle):
            variables[name][_components(swizzle)] = value
        case _:
            raise ValueError
