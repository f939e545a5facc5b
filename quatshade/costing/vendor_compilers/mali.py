"""Counts registers and instructions for Arm's Mali-G57, with Mesa's Valhall compiler."""

import re
from collections.abc import Sequence

from quatshade.costing.vendor_compilers import Compiled, assembly, mobile
from quatshade.costing.vendor_compilers.assembly import Instruction
from quatshade.gpu.harness import Call
from quatshade.support import install

DIALECT = HALF_DIALECT = "glsl-es"

fix = install.unpacked_compilers_fix

_DRIVER_SETTINGS = {
    "PAN_GPU_ID": "9093",  # the Mali-G57
    "BIFROST_MESA_DEBUG": "shaders",  # print the assembly
}
_KINDS: assembly.KindPatterns = [
    ("load", r"LD_|LOAD"),
    ("other", r"ST_|STORE|BRANCH|NOP|BARRIER"),
    ("move", r"MOV|MKVEC|SWZ|V2F32_TO_V2F16|F16_TO_F32|F32_TO_F16"),
    ("slow", r"F(RCP|RSQ|SIN|COS|EXP|LOG)"),
    ("float", r"F"),
]
_INSTRUCTION_LINE = re.compile(r"^ +[A-Z].*", re.MULTILINE)
_REGISTER = re.compile(r"\br\d+")

# A thread gets either 32 or 64 registers. With 64, half as many threads run at once.
_SMALL_ALLOCATION = 32
_LARGE_ALLOCATION = 64
_ONLY_IN_LARGE_ALLOCATION = range(16, 48)
"""The small allocation consists of the lowest 16 registers and the highest 16."""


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
    """Parse a Valhall listing."""
    return [_parse_line(line.strip()) for line in listing.splitlines() if line.strip()]


def _allocated_registers(instructions: Sequence[Instruction]) -> int:
    written = [_number(register) for instruction in instructions for register in instruction.writes]
    if any(number in _ONLY_IN_LARGE_ALLOCATION for number in written):
        return _LARGE_ALLOCATION
    return _SMALL_ALLOCATION


def _read_log(log: str) -> Compiled | None:
    """Count the disassembly, which follows the last closing brace of the compiler's intermediate code."""
    disassembly = log.rpartition("\n}")[2]
    listing = "\n".join(_INSTRUCTION_LINE.findall(disassembly))
    if "STORE" not in listing:  # every wrapper stores its result, so this is not a whole shader
        return None
    instructions = parse(listing)
    counts = assembly.counts(instructions, register_size)
    return Compiled(counts, listing, allocated=_allocated_registers(instructions))


def count(calls: Sequence[Call], gpu: str) -> tuple[str, list[Compiled]]:
    version, results = mobile.count(
        calls, vendor="Mali", driver="panfrost", settings=_DRIVER_SETTINGS, read_log=_read_log
    )
    return f"{version} Valhall", results
