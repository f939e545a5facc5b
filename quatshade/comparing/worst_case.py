"""Repeats a test under each shape of error in the built-ins. The shape "" leaves the device as it is."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TypeVar

from quatshade.gpu import Kernel, Runner, inexact
from quatshade.gpu.harness import Call

Found = TypeVar("Found")


def error_shapes(worst_case: bool) -> list[str]:
    return list(inexact.SHAPES) if worst_case else [""]


def compile_with_shape(runner: Runner, call: Call, precision: str, shape: str) -> AbstractContextManager[Kernel]:
    return runner.compile(inexact.distorted(call, shape, precision))


def under_each_shape(runner: Runner, call: Call, precision: str, test: Callable[[Kernel], Found]) -> dict[str, Found]:
    """Return what a test finds, by shape."""
    found = {}
    for shape in inexact.SHAPES:
        with compile_with_shape(runner, call, precision, shape) as kernel:
            found[shape] = test(kernel)
    return found


def naming_shape(phrase: str, shape: str) -> str:
    """Add the shape to a phrase that says where a function fails."""
    return f"{phrase}, with built-ins {shape}" if shape else phrase
