"""Writes out one input, with its result and the right answer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

REFERENCE_DECIMALS = 14
"""Rounding an expected value to this many decimals hides the reference's own rounding."""


@dataclass(frozen=True)
class Example:
    """One input with its result and the right answer, as the shader stores them."""

    label: str
    inputs: dict[str, Any]
    result: Any
    expected: Any

    @staticmethod
    def of(label: str, inputs: Mapping[str, Any], result: Any, expected: Any) -> "Example":
        """Make one from NumPy's values."""
        return Example(label, plain(inputs), plain(result), plain(expected))

    def lines(self) -> list[str]:
        return [
            f"input     {assignments(self.inputs)}",
            f"result    {written(self.result)}",
            f"expected  {written(self.expected)}",
        ]


def plain(value: Any) -> Any:
    """Turn arrays into lists. A float becomes the shortest decimal that gives the same float32 back.

    A dict stands for a struct, and a tuple for several results.
    """
    if isinstance(value, Mapping):
        return {name: plain(field) for name, field in value.items()}
    if isinstance(value, tuple):
        return tuple(map(plain, value))
    array = np.asarray(value)
    if array.dtype.kind != "f":
        return array.tolist()
    with np.errstate(all="ignore"):
        stored = array.astype(np.float32)
    return np.array([float(str(entry)) + 0.0 for entry in stored.flat]).reshape(stored.shape).tolist()


def written(value: Any) -> str:
    """Write what `plain` gives, for a report."""
    if isinstance(value, Mapping):
        return "{" + assignments(value) + "}"
    if isinstance(value, tuple):
        return ", ".join(map(written, value))
    if isinstance(value, list):
        text = f"({', '.join(map(written, value))})"
        return f"rows {text}" if isinstance(value[0], list) else text
    return str(value).removesuffix(".0").replace("nan", "NaN")


def assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {written(value)}" for name, value in values.items())
