"""Describes and prints HLSL, whose matrices are built and indexed by rows, where GLSL's are by columns.

A column is written entry by entry, and never as a swizzle such as `m._m01_m11_m21`: glslang, which some engines use
for HLSL, compiles that swizzle to invalid SPIR-V.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

from quatshade.languages.language import Language, TypeNames
from quatshade.languages.printing.printer import Printer, argument_list, builds_struct, indented
from quatshade.languages.printing.syntax import (
    MATRICES,
    SIZES,
    Declare,
    Expression,
    FunctionDefinition,
    TemplateVariable,
    declared_names,
    is_integer,
)
from quatshade.languages.spelling import STATE_WIDTH, ShaderType, Spelling

_MAKES_FXC_WARN = re.compile(r"\b(rsqrt|normalize|atan2)\(|\de-[23]\d\b")
_FXC_PRAGMA = """\
// Given constant arguments, FXC warns of a division in the unused half of a ?: (4008) and of tiny terms (4122).
// This holds for the whole shader. Without it the results are the same.
#pragma warning(disable: 4008 4122)"""
_BRACES = ("{ ", " }")


def _without_matrix_copies(definition: FunctionDefinition) -> FunctionDefinition:
    """Leave out the widened copy of a matrix parameter, which has 32 bits here in any case."""
    params, body = list(definition.params), []
    for statement in definition.body:
        if isinstance(statement, Declare) and statement.variable.type in MATRICES and statement.value.form == "convert":
            names = [param.name for param in params]
            copied = statement.value.operands[0]
            if copied.form == "name" and copied.text == f"{statement.variable.name}_half":
                params[names.index(copied.text)] = statement.variable
                continue
        body.append(statement)
    return replace(definition, params=params, body=body)


class Hlsl(Printer):
    language = "HLSL"
    matrix_idiom = "mul(M, v)"
    has_saturate = True
    builtins: ClassVar = {
        "inversesqrt": "rsqrt",
        "mix": "lerp",
        "atan": "atan2",
        "roundEven": "round",
        "fract": "frac",
        "floatBitsToUint": "asuint",
        "uintBitsToFloat": "asfloat",
    }
    result_name = "result"
    """The variable that a returned struct is built in. It differs from every name of the function being printed."""

    def builtin_type(self, type: str, half: bool) -> str:
        if type in ("bool", "int", "uint"):
            return type
        if type in MATRICES:
            # glslang has no min16float matrices, so only their entries are computed in 16 bits.
            return f"float{MATRICES[type]}x{MATRICES[type]}"
        scalar = "min16float" if half else "float"
        if is_integer(type):
            scalar = "uint"
        return scalar if SIZES[type] == 1 else f"{scalar}{SIZES[type]}"

    def supports(self, text: str) -> dict[str, str]:
        return {"quat_fxc_pragma": _FXC_PRAGMA} if _MAKES_FXC_WARN.search(text) else {}

    def definition(self, definition: FunctionDefinition) -> list[str]:
        self.result_name = "qs_result_struct" if "result" in declared_names(definition) else "result"
        return super().definition(_without_matrix_copies(definition))

    def body(self, definition: FunctionDefinition) -> list[str]:
        """At half precision a matrix parameter's rows are narrowed once, in place of a cast on every entry."""
        lines, scalar = super().body(definition), self.type("float", half=True)
        for param in definition.params:
            narrowed_entry = f"({scalar}){param.name}["
            if not any(narrowed_entry in line for line in lines):
                continue
            size = MATRICES[param.type]
            rows = argument_list([f"({scalar}{size}){param.name}[{i}]" for i in range(size)], brackets=_BRACES)
            lines = [line.replace(narrowed_entry, f"{param.name}16[") for line in lines]
            lines[:0] = indented([f"{scalar}{size} {param.name}16[{size}] = {rows};"])
        return lines

    # Statements. Structs have no constructors, only initialiser lists.

    def declare(self, variable: TemplateVariable, value: Expression) -> list[str]:
        if builds_struct(value):
            return [f"{self.declaration(variable)} = {argument_list(self.operands(value), value.breaks, _BRACES)};"]
        return super().declare(variable, value)

    def give_back(self, value: Expression) -> list[str]:
        if builds_struct(value):
            return [
                *self.declare(TemplateVariable(value.type, self.result_name, value.line), value),
                f"return {self.result_name};",
            ]
        return super().give_back(value)

    def assign(self, target: Expression, operator: str, value: Expression) -> list[str]:
        if target.form == "index":
            return self.assign_column(target, operator, value)
        if target.form == "member" and target.operands[0].form == "index":
            return [f"{self.entry(target.operands[0], target.text)} {operator} {self.expression(value)};"]
        return super().assign(target, operator, value)

    def assign_column(self, column: Expression, operator: str, value: Expression) -> list[str]:
        """One statement for each entry. A value that takes arithmetic is computed first, in a block of its own."""
        name = self.expression(value) if value.form == "name" else "qs_column"
        lines = []
        for row in "xyzw"[: SIZES[column.type]]:
            part = name if value.type == "float" else f"{name}.{row}"
            lines.append(f"{self.entry(column, row)} {operator} {part};")
        if value.form == "name":
            return lines
        return [
            "{",
            *indented([f"{self.type(value.type, value.half)} {name} = {self.expression(value)};", *lines]),
            "}",
        ]

    # Expressions

    def entry(self, column: Expression, row: str) -> str:
        """One entry of a matrix, given the node that names its column, and its row as x, y, z or w."""
        return f"{self.operands(column)[0]}[{'xyzw'.index(row)}][{column.text}]"

    def narrowing(self, node: Expression) -> str:
        """The cast that a value out of a matrix needs at half precision, since DXC warns if it is left implicit."""
        return f"({self.type(node.type, half=True)})" if node.half and node.type not in MATRICES else ""

    def binary(self, node: Expression) -> str:
        left, right = (operand.type for operand in node.operands)
        if node.text == "*" and "float" not in (left, right) and (left in MATRICES or right in MATRICES):
            return self.narrowing(node) + "mul" + argument_list(self.operands(node))
        return super().binary(node)

    def member(self, node: Expression) -> str:
        column = node.operands[0]
        if column.form != "index":
            return super().member(node)
        entries = [self.entry(column, row) for row in node.text]
        if len(entries) == 1:
            return self.narrowing(node) + entries[0]
        return self.type(node.type, node.half) + argument_list(entries)

    def index(self, node: Expression) -> str:
        if node.operands[0].type not in MATRICES:
            return super().index(node)
        entries = [self.entry(node, row) for row in "xyzw"[: SIZES[node.type]]]
        return self.type(node.type, node.half) + argument_list(entries)

    def convert(self, node: Expression) -> str:
        operand = node.operands[0]
        text = self.expression(operand)
        widens_a_variable = operand.form == "name" and not node.half
        if node.type in MATRICES or widens_a_variable:
            return text
        if operand.form in ("binary", "choice"):
            text = f"({text})"
        return f"({self.type(node.type, node.half)}){text}"

    def call(self, node: Expression) -> str:
        if node.text in MATRICES:
            return self.matrix(node)
        if node.text == "sign":  # HLSL's gives integers
            return f"({self.type(node.type, node.half)}){super().call(node)}"
        if node.text == "floatBitsToUint" and node.operands[0].form == "convert":  # asuint does not widen by itself
            given = node.operands[0]
            if given.operands[0].form == "name":
                return f"asuint(({self.type(given.type)}){self.expression(given)})"
        repeats_a_scalar = node.text in SIZES and len(node.operands) == 1 and SIZES[node.operands[0].type] == 1
        if repeats_a_scalar:
            return self.callee(node) + argument_list(self.operands(node) * SIZES[node.text])
        return super().call(node)

    def matrix(self, node: Expression) -> str:
        size, name = MATRICES[node.text], self.callee(node)
        if len(node.operands) == size:
            return f"transpose({name}{argument_list(self.operands(node), node.breaks)})"
        if len(node.operands) == size * size:
            by_rows = [node.operands[column * size + row] for row in range(size) for column in range(size)]
            return name + argument_list([self.matrix_argument(entry) for entry in by_rows], node.breaks)
        if size == 3:
            return f"({name}){self.operands(node)[0]}"
        return self.padded_to_mat4(node)

    def matrix_argument(self, node: Expression) -> str:
        """An entry that is copied from one matrix to another needs no narrowing."""
        if node.form == "member" and node.operands[0].form == "index":
            return self.entry(node.operands[0], node.text)
        return self.expression(node)


class HlslSpelling(Spelling):
    family = "hlsl"
    state_reader = f"""Texture2D<uint4> qs_state;
    uint qs_state_word(uint qs_at) {{
        return qs_state.Load(int3(qs_at % {STATE_WIDTH}u, qs_at / {STATE_WIDTH}u, 0)).x;
    }}"""

    def construct(self, type: ShaderType, entries: Sequence[str]) -> str:
        return f"{type.name}({', '.join(entries)})"

    def column(self, matrix: str, type: ShaderType, index: int) -> str:
        size = type.shape[0]
        return f"mul({matrix}, float{size}({self.unit_vector(size, index)}))"

    def from_word(self, word: str, type: ShaderType) -> str:
        return f"asfloat({word})"

    def to_word(self, value: str) -> str:
        return f"asuint((float){value})"

    def matrix_entry(self, matrix: str, row: int, column: int, is_our_type: bool) -> str:
        return f"{matrix}[{row}][{column}]"


_HLSL_FLOAT = "(?:float|half|min16float|min10float)"

ONLY_IN_HLSL = (
    r"\b(?:(?:mul|lerp|frac|asuint|asint|asfloat|f16tof32|f32tof16|tex2D\w*|register|numthreads)(?=\s*\()"
    r"|(?:inout|out|uniform|cbuffer|groupshared|row_major|column_major)(?=\s+\w)"
    r"|SV_\w+|TEXCOORD\d*|POSITION\d*|\w*StructuredBuffer|Texture[23]D|min16float\w*|_m[0-3][0-3]\w*)\b"
)
"""Words that show a text with HLSL's types not to be Metal, unless the text defines them."""

HLSL = Language(
    name="hlsl",
    title="HLSL",
    compiled_as="hlsl",
    spelling=HlslSpelling(),
    printer=Hlsl,
    types=TypeNames(
        scalar=_HLSL_FLOAT,
        vector=rf"(?:{_HLSL_FLOAT}|vector<{_HLSL_FLOAT},)([234])>?",
        square_matrix=rf"(?:{_HLSL_FLOAT}|matrix<{_HLSL_FLOAT},)([34])[x,]\1>?",
        other_matrix=rf"(?:{_HLSL_FLOAT}|matrix<{_HLSL_FLOAT},)([234])[x,]([234])>?",
        integers={
            "int": r"(?:int|min16int|vector<int,)([234])?>?",
            "uint": r"(?:uint|dword|min16uint|vector<uint,)([234])?>?",
            "bool": r"(?:bool|vector<bool,)([234])?>?",
        },
        matrices_are_by_columns=False,
        other_types=r"void|bool|u?int|dword|double|float|half|min\d|vector|matrix|.*([sS]ampler|Texture|Buffer)",
        scalar_format="float",
        vector_format="float{}",
        constructor_format="float{}",
    ),
    built_ins=r"""void in out inout static inline precise uniform typedef unsigned vector matrix (row|column)_major
    (float|half|double|u?int|bool|dword|min1\d(float|u?int))(\d(x\d)?)? unroll loop branch flatten frac fmod lerp rsqrt
    rcp mad mul saturate atan2 sincos log10 isnan isinf isfinite faceforward as(float|u?int) f\d\dtof\d\d countbits
    firstbit\w+ reversebits clip lit dst dd[xy]\w* fwidth tex\dD\w* SV_\w+""",
    suffixes=(".hlsl", ".hlsli", ".fx", ".fxh", ".cginc", ".usf", ".ush", ".compute"),
    telltale=r"\b(float|half)[34](x[34])?\s+\w+\s*\(",
    weak_telltale=r"\b(float|half)[34]\b",
    has_cpp_syntax=True,
    # glslang knows neither Unity's real and fixed, nor min16float matrices.
    engine_float_types=r"(?:real|fixed)(\d(?:x\d)?)?|min16float(\dx\d)",
    constants_need_static=True,
    fixes_order=r"\bprecise\b",
    runs_in_browser=False,
)
