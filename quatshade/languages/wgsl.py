"""Describes and prints WGSL, which has no conditional operator and no implicit conversions."""

from collections.abc import Sequence
from typing import ClassVar

from quatshade.languages.language import Language, TypeNames
from quatshade.languages.printing.printer import (
    BITWISE,
    TAKE_A_SCALAR_BESIDE_VECTORS,
    Printer,
    argument_list,
    every_place,
    indented,
    is_saturate,
    space_before,
)
from quatshade.languages.printing.syntax import (
    MATRICES,
    SIZES,
    Expression,
    FunctionDefinition,
    Struct,
    TemplateVariable,
    is_integer,
)
from quatshade.languages.spelling import ShaderType, Slot, Spelling

_SCALARS = {"bool": "bool", "int": "i32", "uint": "u32"}


class Wgsl(Printer):
    language = "WGSL"
    has_preprocessor = False
    has_saturate = True
    builtins: ClassVar = {"inversesqrt": "inverseSqrt", "atan": "atan2", "roundEven": "round"}

    def builtin_type(self, type: str, half: bool) -> str:
        scalars = {**_SCALARS, "float": "f16" if half else "f32"}
        if type in scalars:
            return scalars[type]
        suffix = "h" if half else "f"
        if type in MATRICES:
            return f"mat{MATRICES[type]}x{MATRICES[type]}{suffix}"
        if is_integer(type):
            suffix = "u"
        return f"vec{SIZES[type]}{suffix}"

    def typed_name(self, variable: TemplateVariable, name: str) -> str:
        return f"{name}: {self.type(variable.type, variable.half)}"

    def struct(self, struct: Struct) -> list[str]:
        members = indented(f"{self.typed_name(member, member.name)}," for member in struct.fields)
        return [f"struct {self.type(struct.name)} {{", *members, "}"]

    def signature(self, definition: FunctionDefinition) -> str:
        result = self.type(definition.result.type, definition.result.half)
        return self.with_parameters(f"fn {self.global_name(definition.name)}", definition, f" -> {result}")

    def declaration(self, variable: TemplateVariable) -> str:
        if variable.constant:  # without its type it would be an abstract number, of 64 bits
            return f"const {self.variable(variable)}"
        keyword = "var" if variable.assigned else "let"
        return f"{keyword} {self.local_name(variable.name)}"

    def condition(self, node: Expression) -> str:
        return self.expression(node)

    def number(self, node: Expression) -> str:
        return f"{node.text}h" if node.half else node.text

    def group(self, node: Expression) -> str:
        if node.operands[0].form == "choice":  # it becomes a call, which needs no brackets
            return self.operands(node)[0]
        return super().group(node)

    def choice(self, node: Expression) -> str:
        condition, then, otherwise = self.operands(node)
        arguments = [otherwise, then, condition]
        return "select" + argument_list(arguments, every_place(arguments) if node.breaks else ())

    def binary(self, node: Expression) -> str:
        if node.text in BITWISE:
            left, right = self.splatted(node)
            return f"{left}{space_before(node, 1)}{node.text} {right}"
        return super().binary(node)

    def call(self, node: Expression) -> str:
        if is_saturate(node) and node.half:  # the naga in Bevy 0.18 crashes on saturate in 16 bits
            return self.callee(node) + argument_list(self.splatted(node))
        if node.text in TAKE_A_SCALAR_BESIDE_VECTORS and node.text != "mix" and not is_saturate(node):
            return self.callee(node) + argument_list(self.splatted(node), node.breaks)
        if node.text in ("floatBitsToUint", "uintBitsToFloat"):
            return f"bitcast<{self.type(node.type)}>({self.operands(node)[0]})"
        if node.text in MATRICES and len(node.operands) == 1:
            return self.from_columns(node)
        return super().call(node)


class WgslSpelling(Spelling):
    family = "wgsl"
    state_reader = """@group(0) @binding(2) var<storage, read> qs_state: array<u32>;
    fn qs_state_word(qs_at: u32) -> u32 { return qs_state[qs_at]; }"""

    def declaration(self, type: ShaderType, name: str) -> str:
        return f"var {name}: {type.name}"

    def argument(self, name: str, slot: Slot) -> str:
        return f"&{name}" if slot.writes else name

    def from_word(self, word: str, type: ShaderType) -> str:
        number = f"bitcast<f32>({word})"
        return f"f16({number})" if type.half else number

    def to_word(self, value: str) -> str:
        return f"bitcast<u32>(f32({value}))"

    def cast(self, scalar: str, value: str) -> str:
        return f"{_SCALARS[scalar]}({value})"

    def definition(self, result: str, name: str, indices: Sequence[str], body: Sequence[str]) -> str:
        parameters = ", ".join(f"{index}: u32" for index in indices)
        return f"fn {name}({parameters}) -> {result} {{ {' '.join(body)} }}"

    def holder(self, name: str, type: ShaderType) -> str:
        return f"struct {name} {{ value: {type.name} }}"

    def is_pointer(self, slot: Slot, declaration: Sequence[str]) -> bool:
        return slot.writes

    def sign_of(self, value: str) -> str:
        return f"select(1.0, -1.0, {value} < 0.0)"


WGSL = Language(
    name="wgsl",
    title="WGSL",
    compiled_as="wgsl",
    spelling=WgslSpelling(),
    printer=Wgsl,
    device="webgpu",
    types=TypeNames(
        scalar="f32|f16",
        vector=r"vec([234])(?:[fh]|<f32>|<f16>)",
        square_matrix=r"mat([34])x\1(?:[fh]|<f32>|<f16>)",
        other_matrix=r"mat([234])x([234])(?:f|<f32>)",
        integers={
            "int": r"i32|vec([234])(?:i|<i32>)",
            "uint": r"u32|vec([234])(?:u|<u32>)",
            "bool": r"bool|vec([234])<bool>",
        },
        other_types=r"bool|[iu]32|vec\d|mat\d|sampler|texture",
        scalar_format="f32",
        vector_format="vec{}f",
        constructor_format="vec{}",
        stored_as_half="f16|h$",
    ),
    built_ins=r"""fn let var alias override loop continuing ptr function array must_use [fiu]32 f16 vec\d[fhiu]? _
    mat\dx\d[fh]? fract mix inverseSqrt saturate select atan2 a(sin|cos|tan)h bitcast faceForward quantizeToF16
    (un)?pack\dx\w+ \w+Bits? dpd\w+ fwidth\w* texture\w+ arrayLength""",
    suffixes=(".wgsl", ".wesl"),
    telltale=r"\bfn\s+\w+\s*\(",
    base_after_zero=None,
    has_nested_comments=True,
    has_modules=True,
    has_wgsl_syntax=True,
    harness_version="",
    enable_half="enable f16;",
    can_be_counted=False,
)
