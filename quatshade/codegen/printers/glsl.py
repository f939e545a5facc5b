"""GLSL, in its desktop, ES and explicit 16-bit dialects."""

from quatshade.codegen.printers.base import Printer
from quatshade.codegen.syntax import TYPES, Expression, Variable


class Glsl(Printer):
    """Precision shows only on declarations; the language converts by itself."""

    language = "GLSL"
    always_qualified = False

    def builtin_type(self, type: str, half: bool) -> str:
        return type

    def variable(self, variable: Variable) -> str:
        text = super().variable(variable)
        if variable.half:
            return f"mediump {text}"
        qualified = self.always_qualified and variable.type in TYPES and variable.type != "bool"
        return f"highp {text}" if qualified else text

    def convert(self, node: Expression) -> str:
        return self.operands(node)[0]


class GlslEs(Glsl):
    """Every declaration states its precision, so the including shader's default does not matter."""

    language = "GLSL ES"
    always_qualified = True


class GlslFloat16(Printer):
    """For counting only: AMD's compiler gives 16-bit code for these types but ignores mediump."""

    language = "GLSL"

    def builtin_type(self, type: str, half: bool) -> str:
        return ("float16_t" if type == "float" else f"f16{type}") if half else type

    def number(self, node: Expression) -> str:
        return f"{node.text}hf" if node.half else node.text

    def call(self, node: Expression) -> str:
        # glslang 12 pads f16mat4(m) with 32-bit constants, which is invalid SPIR-V.
        resized = node.text == "mat4" and len(node.operands) == 1
        return self.padded_to_mat4(node) if resized else super().call(node)
