"""Compiles GLSL and HLSL to SPIR-V, and turns SPIR-V into GLSL or into its disassembly.

HLSL is read by Slang. glslang reads it where Slang is not installed, and reads the few forms that Slang lacks.
"""

import tempfile
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path

from quatshade.errors import CompileError, MissingToolError
from quatshade.gpu import slang
from quatshade.gpu.hlsl import MisreadError, for_glslang, for_slang, half, misread, with_large_numbers_unsigned
from quatshade.gpu.logs import first_error
from quatshade.support import install, tools

_NEEDS = {"glslangValidator": install.GLSLANG, "spirv-cross": install.SPIRV_CROSS, "spirv-dis": install.SPIRV_TOOLS}

_HEADER_WORDS = 5
_OP_SOURCE = 3
_SOURCE_IS_HLSL = 5
_REMAINDER_FOR_MODULO = {139: 138, 141: 140}
"""These opcodes are OpSMod and OpSRem, and OpFMod and OpFRem."""


def find(tool: str) -> str:
    # Recent releases of glslang drop the longer name.
    return tools.find([tool, tool.removesuffix("Validator")], _NEEDS[tool])


def _run(tool: str, arguments: list[str], data: bytes = b"") -> bytes:
    return tools.run([find(tool), *arguments], data, name=tool).require_success().output


def glslang_version() -> str:
    return _run("glslangValidator", ["--version"]).decode().splitlines()[0].split(":")[-1].strip()


def require_hlsl_tools() -> None:
    """Raise MissingToolError, with the install commands, unless HLSL can be turned into GLSL here."""
    if not slang.is_installed():
        try:
            find("glslangValidator")
        except MissingToolError:
            fix = f"{install.extra_fix('hlsl')}, or else {install.GLSLANG.fix}"
            raise install.missing("running HLSL needs Slang or glslang", fix) from None
    find("spirv-cross")


def to_spirv(text: str, language: str, stage: str, glsl_flags: Sequence[str] = ()) -> bytes:
    """Compile GLSL or HLSL for Vulkan, with 32-bit arithmetic. The stage is comp, vert or frag.

    Raises MisreadError, a kind of CompileError, for HLSL that the compilers here would give another meaning.
    """
    if language != "hlsl":
        return _run_glslang(text, stage, list(glsl_flags))[0]
    text = with_large_numbers_unsigned(text)
    if not slang.is_installed():
        return _through_glslang(text, stage)
    try:
        return labelled_as_hlsl(_through_slang(text, stage))
    except CompileError as error:
        if for_slang.lacks_a_name(str(error)):  # which no other compiler would find either
            raise
        return _second_opinion(text, stage, error)


def _second_opinion(text: str, stage: str, refusal: CompileError) -> bytes:
    """Compile with glslang what Slang has refused. If that fails too, raise the error that is more likely true."""
    if line := for_glslang.conditional_side_effect(text):
        reason = "glslang would run an operand of &&, || or ?: that HLSL 2021 skips, and Slang says"
        raise misread(line, f"{reason}: {first_error(str(refusal))[1]}")
    try:
        return _through_glslang(text, stage)
    except MisreadError:
        raise for_slang.as_misread_if_about_sizes(refusal, "glslang would misread another part of it") from None
    except MissingToolError:
        raise for_slang.as_misread_if_about_sizes(refusal, f"glslang may read it: {install.GLSLANG.fix}") from None
    except CompileError:
        raise refusal from None


def _run_glslang(text: str, stage: str, flags: list[str]) -> tuple[bytes, str]:
    """Return the SPIR-V, and what glslang printed."""
    with tempfile.TemporaryDirectory(prefix="quatshade-") as folder:
        output = Path(folder, "shader.spv")
        printed = _run("glslangValidator", ["-V", *flags, "-o", str(output), "--stdin", "-S", stage], text.encode())
        return output.read_bytes(), printed.decode(errors="replace")


def _through_glslang(text: str, stage: str) -> bytes:
    # -Od: optimising is the job of the driver, whatever the language. -i prints the syntax tree.
    spread = for_glslang.SpreadText(text)
    try:
        spirv, tree = _run_glslang(spread.text, stage, ["-D", "-e", "main", "-Od", "-i"])
    except CompileError as error:
        spread.require_no_swizzle_error(str(error))
        raise CompileError(spread.errors_at_original_lines(str(error))) from None
    spread.require_rightly_read(tree)
    return with_hlsl_remainders(spirv)


def _through_slang(text: str, stage: str) -> bytes:
    """Compile the text as it stands, or else with the older habits of HLSL allowed."""
    text = for_slang.translate(text)
    try:
        return slang.to_spirv(text, stage)[0]
    except CompileError as error:
        if for_slang.has_error_in_braces(str(error), text):
            raise
    text = for_slang.with_hlsls_lax_rules(text)
    try:
        spirv, warnings = slang.to_spirv(text, stage)
    except CompileError as error:
        if not for_slang.lacks_a_name(str(error)):
            raise
        try:  # the name may be the counter of a loop that has ended
            spirv, warnings = slang.to_spirv(text, stage, old_scopes=True)
        except CompileError:
            raise error from None
    for_slang.require_no_cut_in_constructor(warnings, text)
    return spirv


def disassemble(spirv: bytes) -> str:
    return _run("spirv-dis", ["--raw-id", "--no-header", "--no-color", "-"], spirv).decode(errors="replace")


def spirv_to_es(spirv: bytes) -> str:
    return _run("spirv-cross", ["-", "--es", "--version", "310"], spirv).decode()


def _spirv_to_glsl(spirv: bytes, version: str, *flags: str) -> str:
    return _run("spirv-cross", ["-", "--version", version, "--no-es", "--no-420pack-extension", *flags], spirv).decode()


def hlsl_to_glsl(text: str, stage: str, version: str, names_each_step: bool = False) -> str:
    """Cross-compile for a desktop version, or for an ES one with min16float as mediump."""
    if not version.endswith(" es"):
        flags = ["--force-temporary"] if names_each_step else []
        return _spirv_to_glsl(to_spirv(text, "hlsl", stage), version, *flags)
    desktop = "430" if stage == "comp" else "330"  # for ES, SPIRV-Cross would put in precision marks of its own
    if slang.is_installed():
        spirv = _through_slang(half.with_16_bit_types(text), stage)
        # With a variable for each step, no step takes its precision from its neighbours.
        glsl = half.float16_as_mediump(_spirv_to_glsl(spirv, desktop, "--force-temporary"))
    else:
        glsl = half.declarations_as_mediump(_spirv_to_glsl(to_spirv(text, "hlsl", stage), desktop), text)
    return f"#version {version}\nprecision highp float;\nprecision highp int;\n" + glsl.partition("\n")[2]


def _instructions(words: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Yield the place and the opcode of each instruction. Its first word has its length in the upper half."""
    position = _HEADER_WORDS
    while position < len(words):
        length, opcode = divmod(words[position], 1 << 16)
        yield position, opcode
        position += max(length, 1)


def with_hlsl_remainders(spirv: bytes) -> bytes:
    """Give the results of % and fmod the sign of the dividend, as HLSL does. glslang gives them the divisor's."""
    words = array("I", spirv)
    for position, opcode in _instructions(words):
        if opcode in _REMAINDER_FOR_MODULO:
            words[position] += _REMAINDER_FOR_MODULO[opcode] - opcode
    return words.tobytes()


def labelled_as_hlsl(spirv: bytes) -> bytes:
    """Name HLSL as the source language. Slang names itself, and older SPIR-V tools stop at a name that is new."""
    words = array("I", spirv)
    for position, opcode in _instructions(words):
        if opcode == _OP_SOURCE:
            words[position + 1] = _SOURCE_IS_HLSL
    return words.tobytes()
