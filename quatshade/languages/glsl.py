"""Describes and prints GLSL, in its desktop, ES and explicit 16-bit dialects."""

from dataclasses import replace

from quatshade.languages.language import Language, TypeNames
from quatshade.languages.printing.printer import Printer
from quatshade.languages.printing.syntax import TYPES, Expression, TemplateVariable, is_real
from quatshade.languages.spelling import STATE_WIDTH, ShaderType, Spelling


class Glsl(Printer):
    """Desktop GLSL. Precision shows only on declarations, since the language converts by itself."""

    language = "GLSL"
    reaches_webgl = True

    def builtin_type(self, type: str, half: bool) -> str:
        return type

    def typed_name(self, variable: TemplateVariable, name: str) -> str:
        text = super().typed_name(variable, name)
        return f"mediump {text}" if variable.half else text

    def convert(self, node: Expression) -> str:
        return self.operands(node)[0]


class GlslEs(Glsl):
    """GLSL ES. Every declaration states its precision, so the including shader's default does not matter."""

    language = "GLSL ES"

    def typed_name(self, variable: TemplateVariable, name: str) -> str:
        text = super().typed_name(variable, name)
        takes_precision = variable.type in TYPES and variable.type != "bool"
        return f"highp {text}" if takes_precision and not variable.half else text


class GlslFloat16(Printer):
    """GLSL with float16_t, for counting only: AMD's compiler gives 16-bit code for it, but ignores mediump."""

    language = "GLSL"

    def builtin_type(self, type: str, half: bool) -> str:
        if not half or not is_real(type):
            return type
        return "float16_t" if type == "float" else f"f16{type}"

    def number(self, node: Expression) -> str:
        return f"{node.text}hf" if node.half else node.text

    def call(self, node: Expression) -> str:
        # glslang 12 pads f16mat4(m) with 32-bit constants, which is invalid SPIR-V.
        if node.text == "mat4" and len(node.operands) == 1:
            return self.padded_to_mat4(node)
        return super().call(node)


class GlslSpelling(Spelling):
    family = "glsl"
    state_reader = f"""uniform highp usampler2D qs_state;
    uint qs_state_word(uint qs_at) {{
        return texelFetch(qs_state, ivec2(qs_at % {STATE_WIDTH}u, qs_at / {STATE_WIDTH}u), 0).x;
    }}"""

    def declaration(self, type: ShaderType, name: str) -> str:
        is_mediump = type.half and "16" not in type.name
        return f"mediump {super().declaration(type, name)}" if is_mediump else super().declaration(type, name)

    def from_word(self, word: str, type: ShaderType) -> str:
        return f"uintBitsToFloat({word})"

    def to_word(self, value: str) -> str:
        return f"floatBitsToUint(float({value}))"


GLSL = Language(
    name="glsl",
    title="GLSL",
    compiled_as="glsl",
    spelling=GlslSpelling(),
    printer=Glsl,
    types=TypeNames(
        scalar="float",
        vector=r"vec([234])",
        square_matrix=r"mat([34])(?:x(\1))?",
        other_matrix=r"mat([234])x([234])",
        integers={"int": r"int|ivec([234])", "uint": r"uint|uvec([234])", "bool": r"bool|bvec([234])"},
        smallest_matrix="mat2",
        other_types=r"void|bool|u?int|double|[biud]?vec\d|d?mat\d|[iu]?(sampler|image|texture)",
        scalar_format="float",
        vector_format="vec{}",
        constructor_format="vec{}",
    ),
    built_ins=r"""void in out inout highp mediump lowp precise precision float double u?int [biud]?vec\d d?mat\d(x\d)?
    fract mod mix inversesqrt roundEven a(sin|cos|tan)h isnan isinf inverse outerProduct matrixCompMult faceforward not
    (less|greater)Than(Equal)? equal notEqual floatBitsTo(Ui|I)nt u?intBitsToFloat (un)?pack[A-Z]\w+x\d+ bitfield\w+
    bitCount find[LM]SB gl_\w+ dFd\w+ fwidth\w* [iu]?sampler\w+ tex(ture|el)\w*""",
    suffixes=(".glsl", ".vert", ".frag", ".comp", ".geom", ".tesc", ".tese", ".vsh", ".fsh"),
    telltale=r"\b(vec|mat)[34]\b|#\s*version",
    default_version="",
)

GLSL_ES = replace(GLSL, name="glsl-es", printer=GlslEs, suffixes=(), telltale="", default_version="300 es")

GLSL_F16 = replace(GLSL, name="glsl-f16", printer=GlslFloat16, suffixes=(), telltale="")

CPP_READ_AS_GLSL = replace(
    GLSL, default_version=None, fixes_order=".", has_cpp_syntax=True, runs_in_browser=False, device="cpu"
)
"""The start of the record of each language of the C++ family."""
