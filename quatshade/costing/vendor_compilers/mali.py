"""Counts registers and instructions for Arm's Mali-G57, with Mesa's Valhall compiler."""

import re
from collections.abc import Sequence

from quatshade.codegen.table import Counts
from quatshade.costing.vendor_compilers import Counted, WholeShader, assembly, mesa
from quatshade.costing.vendor_compilers.assembly import Instruction
from quatshade.gpu.harness import Call
from quatshade.support import install

DIALECT = HALF_DIALECT = "glsl-es"

fix = install.unpacked_compilers_fix

_G57 = "9093"
_DRIVER = mesa.Driver("Mali", "Valhall", mesa.ARM, "panfrost", {"PAN_GPU_ID": _G57, "BIFROST_MESA_DEBUG": "shaders"})
_KINDS: assembly.KindPatterns = [
    ("load", r"LD_|LOAD"),
    ("other", r"ST_|STORE|BRANCH|NOP|BARRIER"),
    ("move", r"MOV|MKVEC|SWZ|V2F32_TO_V2F16|F16_TO_F32|F32_TO_F16"),
    ("slow", r"F(RCP|RSQ|SIN|COS|EXP|LOG)"),
    ("float", r"F"),
]
_INSTRUCTION_LINE = re.compile(r"^ +[A-Z].*", re.MULTILINE)
_STATISTICS = re.compile(r"MESA_SHADER_(?!FRAGMENT)\w+ shader: (?P<instructions>\d+) inst, .* (?P<threads>\d+) threads")
# The intermediate code gives the bytes of the arrays in memory, and the statistics count the spilled registers.
_IN_MEMORY = re.compile(r"^scratch: [1-9]| [1-9]\d*:\d+ spills", re.MULTILINE)
_REGISTER = re.compile(r"\br\d+")

_REGISTER_FILE = 64
"""It serves two threads if each needs at most half of it, and otherwise one."""


def register_size(register: str) -> float:
    """Return the share of a register that this one fills, which on Mali is always the whole."""
    return 1


def _number(register: str) -> int:
    return int(register.removeprefix("r"))


def _parse_line(line: str) -> Instruction:
    """Parse a line such as `FMA.f32 r0, r1, r2, r3`."""
    opcode, _, operands = line.partition(" ")
    first_operand, _, other_operands = operands.partition(",")
    first, rest = _REGISTER.findall(first_operand), _REGISTER.findall(other_operands)
    if opcode.startswith(("STORE", "LOAD")):  # an address fills two registers, and only the lower one is printed
        rest += [f"r{_number(register) + 1}" for register in rest]
    kind = assembly.kind_of(opcode, _KINDS)
    if kind == "other":  # a store or a branch has no destination
        return Instruction(kind, reads=first + rest)
    return Instruction(kind, writes=first, reads=rest)


def parse(listing: str) -> list[Instruction]:
    return [_parse_line(line.strip()) for line in listing.splitlines() if line.strip()]


def _read_shader(log: str) -> Counted | None:
    """A vertex shader is split in two, one for the position and one for the other outputs. Both are counted."""
    parts = list(_STATISTICS.finditer(log))
    lines = []
    for section in re.split(r"^shader: MESA_SHADER_", log, flags=re.MULTILINE)[1:]:
        if not section.startswith("FRAGMENT"):
            disassembly = section.rpartition("\n}")[2]  # it follows the compiler's intermediate code
            lines += _INSTRUCTION_LINE.findall(disassembly)
    if not parts or not lines:
        return None
    listing = "\n".join(lines)
    _, quarter_rate = assembly.count_arithmetic(parse(listing))
    registers = _REGISTER_FILE // min(int(part["threads"]) for part in parts)
    instructions = sum(int(part["instructions"]) for part in parts)
    spills = _IN_MEMORY.search(log) is not None
    return Counted(Counts(registers, instructions, quarter_rate), listing, allocated=registers, spills=spills)


def count(calls: Sequence[Call], gpu: str) -> tuple[str, list[Counted]]:
    return _DRIVER.count_calls(calls, _read_shader, parse, register_size)


def count_shaders(shaders: Sequence[WholeShader], gpu: str) -> tuple[str, list[Counted]]:
    return _DRIVER.count_shaders(shaders, _read_shader)
