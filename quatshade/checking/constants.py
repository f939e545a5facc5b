"""Lists the numbers in a function's source. A shortcut may hide behind any of them, so each is tried as a threshold.

Skinning and packing turn them into values to try with `cosines_at` and `with_both_sides`. A single operation has more
that can be measured, and gets its values from `judging.thresholds`.
"""

import math
import operator
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from quatshade.catalog.model import Precision
from quatshade.languages.tokens import texts_of
from quatshade.shaders import UserFunction

_DECIMAL = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)[fhlu]*", re.IGNORECASE)
_HEXADECIMAL = re.compile(r"0x([\da-f]+)[ilu]*", re.IGNORECASE)
_LARGEST_FLOAT = 3.4028235e38
_BESIDE = 1e-3
"""How far to either side of a threshold is tried, relative to its size."""
_MAX_NESTING = 30
_OPERATORS: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "<<": (1, lambda number, bits: number * 2.0**bits),
    ">>": (1, lambda number, bits: number // 2.0**bits),
    "+": (2, operator.add),
    "-": (2, operator.sub),
    "*": (3, operator.mul),
    "/": (3, operator.truediv),
}
"""Each with how tightly it binds."""
_TIGHTEST = 4
_IN_MATH = ("sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "log2", "pow", "radians", "degrees")
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _IN_MATH},
    **dict.fromkeys(("float", "half", "int", "uint", "f32", "f16", "i32", "u32"), float),
    **dict.fromkeys(("inversesqrt", "inverseSqrt", "rsqrt"), lambda number: 1 / math.sqrt(number)),
    "exp2": lambda power: 2.0**power,
}


def constants_of(function: UserFunction) -> list[float]:
    """Return the magnitudes of the numbers in a function and in all that it uses, once each, from the smallest up.

    Macros and named constants count, and so does each step of an expression of constants: `1.0 - EPSILON` gives 1,
    the epsilon and their difference. Integers are among them, and so is 0 if it is written.
    """
    folder = _Folder()
    for item in function.excerpt.items:
        if item.name.file:  # the items of a language's prelude have no file
            folder.read(texts_of(item.tokens))
    return sorted({abs(value) for value in folder.values if abs(value) <= _LARGEST_FLOAT})


def with_both_sides(thresholds: Iterable[float], precision: Precision) -> list[float]:
    """Return each threshold between its neighbours. One just below 1 is as fine as its distance from 1."""
    found = set()
    for threshold in thresholds:
        size = min(threshold, 1 - threshold) if threshold < 1 else threshold
        step = max(_BESIDE * size, 2 * precision.eps * threshold)
        found |= {threshold - step, threshold, threshold + step}
    return sorted(found)


def cosines_at(constants: Sequence[float], precision: Precision) -> list[float]:
    """Return the values of a w or a dot product at which a constant could be a threshold, with both sides of each.

    It may be compared with the value, its square, its distance from 1, the sine, or the angle, whole or halved.
    """
    cosines = {0.0, 1.0}
    for constant in constants:
        angles = [angle for whole in (constant, math.radians(constant)) for angle in (whole, whole / 2)]
        cosines |= {math.cos(angle) for angle in angles if angle < math.pi / 2}
        if constant < 1:
            cosines |= {
                constant,
                1 - constant,
                math.sqrt(constant),
                math.sqrt(1 - constant),
                math.sqrt(1 - constant**2),
            }
    return sorted(set(precision.round(np.clip(with_both_sides(cosines, precision), 0, 1))))


class _NotConstant(Exception):
    pass


class _Folder:
    """Works out each expression of constants in some tokens, and keeps every value that it meets on the way."""

    def __init__(self) -> None:
        self.values: set[float] = set()
        self._named: dict[str, float] = {}
        self._texts: Sequence[str] = ()

    def read(self, texts: Sequence[str]) -> None:
        self._texts = [*texts, "", ""]
        for start in range(len(texts)):
            is_assigned = start >= 2 and texts[start - 1] == "="
            has_wgsl_type = start >= 4 and texts[start - 3] == ":"
            name = texts[start - 4 if has_wgsl_type else start - 2] if is_assigned else ""
            try:
                value, end = self._expression(start, 1, 0)
            except _NotConstant:
                self._named.pop(name, None)
                continue
            if name.isidentifier() and self._texts[end] in (";", ","):
                self._named[name] = value

    def _expression(self, start: int, tightness: int, depth: int) -> tuple[float, int]:
        """Return the value of the longest constant expression that begins at `start`, and where it ends."""
        value, end = self._operand(start, depth + 1)
        self.values.add(value)
        while self._texts[end] in _OPERATORS:
            binding, operation = _OPERATORS[self._texts[end]]
            if binding < tightness:
                break
            try:
                right, after = self._expression(end + 1, binding + 1, depth + 1)
                value, end = _apply(operation, [value, right]), after
            except _NotConstant:
                break
            self.values.add(value)
        return value, end

    def _operand(self, start: int, depth: int) -> tuple[float, int]:
        text = self._texts[start]
        if depth > _MAX_NESTING or self._texts[start - 1] == ".":
            raise _NotConstant
        if number := _HEXADECIMAL.fullmatch(text):
            return _apply(float, [int(number[1], 16)]), start + 1
        if number := _DECIMAL.fullmatch(text.removesuffix("i")):
            return float(number[1]), start + 1
        if text in self._named:
            return self._named[text], start + 1
        if text == "-":
            value, end = self._expression(start + 1, _TIGHTEST, depth)
            return -value, end
        if text == "(":
            arguments, end = self._arguments(start, depth)
            return arguments[-1], end
        if text in _FUNCTIONS and self._texts[start + 1] == "(":
            arguments, end = self._arguments(start + 1, depth)
            return _apply(_FUNCTIONS[text], arguments), end
        raise _NotConstant

    def _arguments(self, opening: int, depth: int) -> tuple[list[float], int]:
        arguments: list[float] = []
        end = opening
        while not arguments or self._texts[end] == ",":
            value, end = self._expression(end + 1, 1, depth)
            arguments.append(value)
        if self._texts[end] != ")":
            raise _NotConstant
        return arguments, end + 1


def _apply(function: Callable[..., float], arguments: Sequence[float]) -> float:
    try:
        return function(*arguments)
    except (ArithmeticError, TypeError, ValueError):
        raise _NotConstant from None
