"""Describes and prints the Metal Shading Language."""

import platform
from dataclasses import replace
from typing import ClassVar

from quatshade.languages.glsl import CPP_READ_AS_GLSL
from quatshade.languages.language import CppDialect, CpuCompiler
from quatshade.languages.printing.printer import (
    TAKE_A_SCALAR_BESIDE_VECTORS,
    Printer,
    argument_list,
    builds_struct,
    is_saturate,
)
from quatshade.languages.printing.syntax import (
    MATRICES,
    SIZES,
    Expression,
    FunctionDefinition,
    TemplateVariable,
    is_integer,
)
from quatshade.languages.spelling import ShaderType, Spelling
from quatshade.support import install


class Metal(Printer):
    language = "Metal"
    has_saturate = True
    caveats: ClassVar = ["This text has run on a CPU, through Clang. Apple's compiler has not seen it."]
    builtins: ClassVar = {"inversesqrt": "rsqrt", "roundEven": "rint"}

    def preamble(self) -> str:
        return "#include <metal_stdlib>\nusing namespace metal;"

    def builtin_type(self, type: str, half: bool) -> str:
        if type in ("bool", "int", "uint"):
            return type
        scalar = "half" if half else "float"
        if type in MATRICES:
            return f"{scalar}{MATRICES[type]}x{MATRICES[type]}"
        if is_integer(type):
            scalar = "uint"
        return scalar if SIZES[type] == 1 else f"{scalar}{SIZES[type]}"

    def signature(self, definition: FunctionDefinition) -> str:
        return self.with_parameters(f"inline {self.result_and_name(definition)}", definition)

    def declare(self, variable: TemplateVariable, value: Expression) -> list[str]:
        if builds_struct(value):
            fields = argument_list(self.operands(value), value.breaks, "{}")
            return [f"{self.declaration(variable)} = {fields};"]
        return super().declare(variable, value)

    def number(self, node: Expression) -> str:
        if is_integer(node.type):
            return node.text
        return f"{node.text}h" if node.half else f"{node.text}f"

    def call(self, node: Expression) -> str:
        if node.text in MATRICES:
            return self.from_columns(node)
        if node.text in ("floatBitsToUint", "uintBitsToFloat"):
            return f"as_type<{self.type(node.type)}>({self.operands(node)[0]})"
        if node.text == "atan":
            return self.precise_atan2(node)
        if node.text in TAKE_A_SCALAR_BESIDE_VECTORS and not is_saturate(node):
            return self.callee(node) + argument_list(self.splatted(node), node.breaks)
        if builds_struct(node):
            return self.callee(node) + argument_list(self.operands(node), node.breaks, "{}")
        return super().call(node)

    def precise_atan2(self, node: Expression) -> str:
        """Metal's default atan2 is undefined if either argument is 0. The precise one is for 32 bits only."""
        arguments = self.splatted(node)
        if not node.half:
            return "precise::atan2" + argument_list(arguments, node.breaks)
        widened = [f"{self.type(node.type)}({argument})" for argument in arguments]
        return f"{self.type(node.type, half=True)}(precise::atan2{argument_list(widened)})"


class MetalSpelling(Spelling):
    family = "metal"
    is_cpp = True
    float_suffix = "f"
    half_suffix = "h"

    def column(self, matrix: str, type: ShaderType, index: int) -> str:
        vector = type.name.rpartition("x")[0]  # half3 for a half3x3
        return f"({matrix} * {vector}({self.unit_vector(type.shape[0], index)}))"


# Clang's C++ for OpenCL has Metal's vectors, swizzles and half. On x86, converting a half needs the F16C instructions.
_CLANG_FLAGS: tuple[str, ...] = ("-x", "clcpp", "-cl-no-stdinc", "-Xclang", "-cl-ext=+cl_khr_fp16")
if platform.machine() == "x86_64":
    _CLANG_FLAGS += ("-mf16c",)

METAL = replace(
    CPP_READ_AS_GLSL,
    name="metal",
    title="Metal",
    spelling=MetalSpelling(),
    printer=Metal,
    cpu_compiler=CpuCompiler("clang", ("clang",), install.CLANG, _CLANG_FLAGS),
    validation_caveat="Clang compiled this text. Apple's compiler has not seen it.",
    suffixes=(".metal", ".msl"),
    telltale=r"\bmetal_stdlib\b|\bnamespace\s+metal\b|\bmetal::|\b(thread|device)\s+(const\s+)?\w+\s*&|\[\[\s*(buffer|stage_in)\b",
    predefined_macros=("__METAL_VERSION__=300", "__cplusplus=201402"),
    half_types=r"half(\d(x\d)?)?",
    cpp=CppDialect(
        matrix_type=r"(?:matrix_|simd_)?(?:float|half)(\dx\d)",
        has_doubles=False,
        braces_fill_vector=True,
        library="fract(x) min(fract(x), 0.99999994)",  # Metal's stays below 1, even for a tiny negative number
    ),
)
