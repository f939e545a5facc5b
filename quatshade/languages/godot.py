"""Describes and prints Godot 4's shading language, which is GLSL ES with fewer constructors and stricter names."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from quatshade.languages.glsl import GLSL, Glsl
from quatshade.languages.printing.printer import BITWISE
from quatshade.languages.printing.syntax import MATRICES, Expression

DECIMALS = 14
"""Godot prints every number again with this many decimals, so a smaller one becomes 0 without a word."""


def _loses_digits(literal: str) -> bool:
    return bool(np.float32(round(float(literal), DECIMALS)) != np.float32(literal))


class Godot(Glsl):
    language = "Godot's shading language"
    caveats: ClassVar = [
        "Parameters and locals start with qs_, because Godot refuses any that has the name of one of your uniforms.",
        f"Godot keeps {DECIMALS} decimals of a number, so the smallest constants are written as 1.0 / a large one.",
    ]

    def local_name(self, name: str) -> str:
        return f"qs_{name}"

    def number(self, node: Expression) -> str:
        if node.type != "float" or not _loses_digits(node.text):
            return node.text
        reciprocal = np.format_float_scientific(np.float32(1 / float(node.text)), trim="0", exp_digits=1)
        return f"1.0 / {reciprocal.replace('+', '')}"

    def unary(self, node: Expression) -> str:
        """Godot 4.6 computes -(-x) as -x, so the two signs are cancelled here."""
        inner = node.operands[0]
        while inner.form in ("group", "convert"):
            inner = inner.operands[0]
        if node.text == "-" and inner.form == "unary" and inner.text == "-":
            return f"({self.expression(inner.operands[0])})"
        return super().unary(node)

    def binary(self, node: Expression) -> str:
        if node.text in BITWISE:
            return f" {node.text} ".join(self.splatted(node))
        return super().binary(node)

    def operands(self, node: Expression) -> list[str]:
        """A number that became a quotient needs brackets beside another operator."""
        texts = super().operands(node)
        if node.form not in ("binary", "unary"):
            return texts
        pairs = zip(node.operands, texts, strict=True)
        return [f"({text})" if operand.form == "number" and "/" in text else text for operand, text in pairs]

    def call(self, node: Expression) -> str:
        if node.text in MATRICES:
            return self.from_columns(node)
        return super().call(node)


GODOT = replace(
    GLSL,
    name="godot",
    title="Godot's language",
    printer=Godot,
    runs_as="glsl-es",
    validation_caveat="This text ran as GLSL ES. Godot's own compiler had no part in this run.",
    suffixes=(".gdshader", ".gdshaderinc"),
    base_after_zero=10,
    telltale=r"\bshader_type\s+\w+\s*;",
    predefined_macros=("PI=3.141592653589793", "TAU=6.283185307179586", "E=2.718281828459045"),
    default_version=None,
    literal_decimals=DECIMALS,
    fixed_version="300 es",
)
