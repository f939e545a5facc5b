"""Counts registers and instructions for Qualcomm's Adreno 660, with Mesa's ir3 compiler."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from quatshade.codegen.table import Counts
from quatshade.costing.vendor_compilers import Counted, WholeShader, assembly, mesa
from quatshade.costing.vendor_compilers.assembly import Instruction
from quatshade.gpu.harness import Call
from quatshade.support import install

DIALECT = HALF_DIALECT = "glsl-es"

fix = install.unpacked_compilers_fix

_SETTINGS = {"FD_GPU_ID": "660", "FD_MESA_DEBUG": "serialc"}  # compile on one thread, so that listings come in order
_KERNEL_DRIVER = mesa.Driver("Adreno", "ir3", mesa.ARM, "freedreno", {**_SETTINGS, "IR3_SHADER_DEBUG": "cs"})
# Asked for vertex shaders, the driver lists dozens of its own too, which takes too long under emulation.
_SHADER_DRIVER = mesa.Driver("Adreno", "ir3", mesa.CURRENT, "freedreno", {**_SETTINGS, "IR3_SHADER_DEBUG": "vs,cs"})
_KINDS: assembly.KindPatterns = [
    ("load", r"ld|isam"),
    ("other", r"st|nop|end|br|jump|pred|shp|getone|fence|bar"),
    ("move", r"mov|swz|gat|sct|cov\.f(16f32|32f16)"),
    ("slow", r"h?(rcp|rsq|sqrt|sin|cos|log2|exp2)"),
    ("float", r"\w+\.f"),
]
# The log has a title, some comment lines, the listing down to "end", and then statistics such as "3 full".
_NATIVE_CODE = re.compile(
    r"Native code for unnamed (?:VERT|CL) shader (?!TTN).*?(?:^[;@][^\n]*\n)+(?P<listing>.*?^(?:\(\w+\))*end *$)"
    r".*?(?P<not_nops>\d+) non-nops.*?(?P<full_vectors>\d+) full",
    re.DOTALL | re.MULTILINE,
)
# For example: (sy)(rpt2)mul.f r1.x, (r)r0.x, c0.y
_LINE = re.compile(r"(?P<flags>(?:\(\w+\) ?)*)(?P<opcode>[a-z][\w.]*) ?(?P<operands>.*)")
# For example: (r)(neg)hr2.z. The register files are r for 32 bits, hr for 16 bits and p for flags.
_REGISTER = re.compile(r"(?P<advances>\(r\))?(?:\(\w+\))*\b(?P<file>h?r|p)(?P<vector>\d+)\.(?P<component>[xyzw])")

_COMPONENTS = 4
_FIRST_SHARED_VECTOR = 48
"""The registers from r48 up belong to a whole wave rather than to one thread."""


class _Operand(NamedTuple):
    """Names one component of a register."""

    file: str
    number: int
    """Components are numbered straight through the file, so r1.y is 5."""
    advances: bool
    """Whether it is marked (r), and so moves to the next component each time that the instruction repeats."""

    def name(self, offset: int) -> str:
        return f"{self.file} {self.number + offset}"


def register_size(register: str) -> float:
    """Return the share of a register that this one fills. Flags and shared registers cost a thread nothing."""
    file, number = register.split()
    if file == "p" or int(number) >= _COMPONENTS * _FIRST_SHARED_VECTOR:
        return 0
    return 0.5 if file == "hr" else 1


def _parse_operands(text: str) -> list[_Operand]:
    operands = []
    for match in _REGISTER.finditer(text):
        number = _COMPONENTS * int(match["vector"]) + "xyzw".index(match["component"])
        operands.append(_Operand(match["file"], number, advances=bool(match["advances"])))
    return operands


def _first_operand_width(opcode: str, operands: str) -> int:
    """Return how many components in a row the first operand stands for."""
    if opcode.startswith(("ld", "st")) and (size := re.search(r"\.([1-4])\b", opcode)):
        return int(size[1])
    write_mask = "".join(re.findall(r"\(([xyzw]+)\)", operands))
    return len(write_mask) or 1


def _parse_line(flags: str, opcode: str, operands: str) -> Iterator[Instruction]:
    """Yield one instruction for each time that the line runs: (rpt2) runs it three times, on successive components."""
    registers = _parse_operands(operands)
    if not registers:
        return
    destination, *sources = registers
    kind = assembly.kind_of(opcode, _KINDS)
    width = _first_operand_width(opcode, operands)
    repeat = re.search(r"rpt(\d)", flags)
    runs = 1 + int(repeat[1]) if repeat else 1
    for run in range(runs):
        first = [destination.name(run + component) for component in range(width)]
        rest = [source.name(run if source.advances else 0) for source in sources]
        if opcode.startswith("swz"):  # a swap has two destinations
            yield Instruction(kind, writes=[*first, rest[0]], reads=rest[1:])
        elif kind == "other":  # a store or a branch has none
            yield Instruction(kind, reads=first + rest)
        else:
            yield Instruction(kind, writes=first, reads=rest)


def parse(listing: str) -> list[Instruction]:
    """Parse an ir3 listing. Instructions that use no register are left out."""
    instructions: list[Instruction] = []
    for line in listing.splitlines():
        if match := _LINE.fullmatch(line):
            instructions += _parse_line(match["flags"], match["opcode"], match["operands"])
    return instructions


def _read_shader(log: str) -> Counted | None:
    """Read the main shader. A second one, for binning, computes only the position."""
    match = _NATIVE_CODE.search(log.replace("MESA: info: ", ""))
    if match is None:
        return None
    _, quarter_rate = assembly.count_arithmetic(parse(match["listing"]))
    registers = _COMPONENTS * int(match["full_vectors"])
    counts = Counts(registers, int(match["not_nops"]), quarter_rate)
    spills = "stp." in match["listing"]  # a store to a thread's private memory
    return Counted(counts, match["listing"], allocated=registers, spills=spills)


def count(calls: Sequence[Call], gpu: str) -> tuple[str, list[Counted]]:
    return _KERNEL_DRIVER.count_calls(calls, _read_shader, parse, register_size)


def count_shaders(shaders: Sequence[WholeShader], gpu: str) -> tuple[str, list[Counted]]:
    return _SHADER_DRIVER.count_shaders(shaders, _read_shader)
