"""Counts the registers and instructions of a whole vertex shader, the user's beside ours, on AMD's RDNA2.

The compiler counts functions. So each shader is rewritten as one function, which takes the attributes and
returns the outputs, and which reads its textures and its uniforms from a storage buffer.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from quatshade.codegen import skin
from quatshade.codegen.table import Counts
from quatshade.costing.vendor_compilers import amd
from quatshade.errors import CompileError
from quatshade.gpu.harness import Call, ShaderType, Slot
from quatshade.languages.tokens import spelled, split_commas, texts_of, tokenize
from quatshade.skinning.prototyping.user_shader import PRECISION_QUALIFIERS, InterfaceVariable, UserShader

_PLAIN_TYPE = re.compile(r"float|u?int|bool|[biu]?vec\d|mat\d(x\d)?|sampler2D")
_TEXELS_PER_TEXTURE = 1 << 16
"""Each texture starts this much further into the buffer, so that the compiler cannot take one for another."""
_OUR_TEXTURES = ("u_palette", "u_influences")
_TEXTURE_MACROS = [
    "#define sampler2D int",
    "#define texelFetch(sampler, place, level) qs_texels[(sampler) + (place).y * 4096 + (place).x]",
]
_RENAMED = {"gl_Position": "qs_clip", "gl_VertexID": "qs_vertex", "main": "qs_shader"}
"""The names that belong to the vertex stage, and the ordinary ones that replace them."""
_BUILT_IN_VARIABLES = [
    InterfaceVariable(direction="out", type="vec4", name=_RENAMED["gl_Position"]),
    InterfaceVariable(direction="in", type="int", name=_RENAMED["gl_VertexID"]),
]


def _statement_at(words: Sequence[str], start: int) -> range:
    """Return the positions from `start` up to and including the next semicolon, or up to the end."""
    for index in range(start, len(words)):
        if words[index] == ";":
            return range(start, index + 1)
    return range(start, len(words))


class _Uniform(NamedTuple):
    type: str
    declarator: str
    """The name, with any array size."""


def _plain_uniforms(statement: Sequence[str]) -> list[_Uniform]:
    """List the uniforms that a statement declares, unless it needs a type or a constant of the shader's own."""
    type_name, *rest = [word for word in statement[1:-1] if word not in PRECISION_QUALIFIERS] or [""]
    parts = split_commas(tokenize(" ".join(rest)))
    declarators = ["".join(texts_of(part)).partition("=")[0] for part in parts]
    if not _PLAIN_TYPE.fullmatch(type_name) or not all(re.fullmatch(r"\w+(\[\d+\])?", each) for each in declarators):
        return []
    return [_Uniform(type_name, declarator) for declarator in declarators]


def _buffer_declarations(shader: UserShader) -> list[str]:
    """Declare the storage buffer that takes the place of the plain uniforms. A sampler becomes an offset into it."""
    words = shader.words
    statements = [_statement_at(words, index) for index, word in enumerate(words) if word == "uniform"]
    uniforms = dict.fromkeys(each for span in statements for each in _plain_uniforms(words[span.start : span.stop]))
    members, offsets = [], []
    for number, (type_name, declarator) in enumerate(uniforms, 1):
        if type_name == "sampler2D":
            offset = 0 if declarator in _OUR_TEXTURES else number * _TEXELS_PER_TEXTURE
            offsets.append(f"const int {declarator} = {offset};")
        else:
            members.append(f"{type_name} {declarator};")
    block = f"layout(std430, binding = 1) readonly buffer QsShared {{ {' '.join(members)} vec4 qs_texels[]; }};"
    return [block, *offsets, *_TEXTURE_MACROS]


def _stage_only_tokens(shader: UserShader) -> set[int]:
    """Return the positions of the tokens that have no place in a plain function."""
    words = shader.words
    positions = set(range(len(shader.lines[0])))  # the #version directive
    for variable in shader.interface:
        positions.update(variable.span)
    for index, word in enumerate(words):
        if word == "precision":
            positions.update(_statement_at(words, index))
        elif word == "uniform":
            statement = _statement_at(words, index)
            if _plain_uniforms(words[statement.start : statement.stop]):
                positions.update(statement)
            else:
                positions.add(index)  # any other uniform becomes an ordinary global
    return positions


def _lines_without_stage(shader: UserShader) -> Iterator[str]:
    """Yield the shader's lines, without its stage's declarations and with its stage's names replaced."""
    dropped = _stage_only_tokens(shader)
    line_start = 0
    for line in shader.lines:
        kept = [token for position, token in enumerate(line, line_start) if position not in dropped]
        yield spelled([token._replace(text=_RENAMED.get(token.text, token.text)) for token in kept])
        line_start += len(line)


def _wrapper_lines(inputs: Sequence[InterfaceVariable], outputs: Sequence[InterfaceVariable]) -> list[str]:
    """Write qs_whole(), which copies its arguments to the inputs, runs the shader and returns the outputs."""
    fields = " ".join(f"{output.type} {output.name};" for output in outputs)
    parameters = ", ".join(f"{variable.type} qs_{variable.name}_given" for variable in inputs)
    assignments = [f"{variable.name} = qs_{variable.name}_given;" for variable in inputs]
    results = ", ".join(output.name for output in outputs)
    return [
        f"struct QsOutputs {{ {fields} }};",
        f"QsOutputs qs_whole({parameters}) {{",
        *assignments,
        "qs_shader();",
        f"return QsOutputs({results});",
        "}",
    ]


def _as_function(shader: UserShader) -> Call:
    variables = shader.interface + _BUILT_IN_VARIABLES
    inputs = [variable for variable in variables if variable.direction == "in"]
    outputs = [variable for variable in variables if variable.direction == "out"]
    global_variables = [f"{variable.type} {variable.name};" for variable in inputs + outputs]
    lines = [
        *_buffer_declarations(shader),
        *global_variables,
        *_lines_without_stage(shader),
        *_wrapper_lines(inputs, outputs),
    ]
    slots = tuple(Slot(ShaderType(variable.type)) for variable in inputs)
    return Call("glsl", "\n".join(lines), "qs_whole", slots, ShaderType("QsOutputs"))


def count_beside_ours(shader: UserShader, form: skin.Form) -> tuple[Counts, Counts]:
    """Return the counts of the user's shader and of ours. Raises MissingToolError or CompileError."""
    generated = UserShader(shader.name, skin.vertex_shader(form))
    try:
        _, (theirs, ours) = amd.count([_as_function(shader), _as_function(generated)], "rdna2")
    except CompileError:
        raise CompileError("it does not compile apart from the vertex stage") from None
    return theirs.counts, ours.counts
