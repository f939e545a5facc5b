"""Counts registers and instructions for Apple's M1, with Mesa's AGX compiler. Apple's own runs only on its devices."""

import math
import re
from collections.abc import Sequence

from quatshade.codegen.table import Counts
from quatshade.costing.vendor_compilers import Counted, WholeShader, assembly, mesa
from quatshade.costing.vendor_compilers.assembly import Instruction
from quatshade.gpu.harness import Call
from quatshade.support import install

DIALECT = HALF_DIALECT = "glsl-es"

fix = install.unpacked_compilers_fix

_DRIVER = mesa.Driver(
    vendor="Apple",
    compiler="AGX",
    unpacked_as=mesa.CURRENT,
    kernel_driver="asahi",
    settings={"ASAHI_MESA_DEBUG": "precompile", "AGX_MESA_DEBUG": "shaders"},
)
_KINDS: assembly.KindPatterns = [
    ("load", r"load|smp|stack_load"),
    ("other", r"store|stack_|wait|stop|else|jmp|pop_exec|push_exec"),
    ("move", r"mov|ldimm"),
    ("slow", r"rcp|rsqrt|sinc|log2|exp2"),
    ("float", r"[fh](add|mul|fma)|floor|ceil|trunc|rint|sinr"),
]
_COMPARES_AND_BRANCHES = ("if", "while", "break")
# The shader ends at its first stop. A preamble follows, which runs once for all threads.
_SHADER = re.compile(r"^(?= *0: [0-9a-f]+ ).*?^ *[0-9a-f]+: [0-9a-f]+ +stop", re.DOTALL | re.MULTILINE)
_ADDRESS_AND_BYTES = re.compile(r"^ *[0-9a-f]+: [0-9a-f]+ +", re.MULTILINE)
# The line also has "alu", which is no count but an estimate of the cycles on the busiest unit.
_STATISTICS = re.compile(
    r"[VC]S shader: (?P<instructions>\d+) instrs, .*?(?P<halves>\d+) gprs, .*?(?P<scratch_bytes>\d+) scratch"
)
# For example: r4, its halves r4l and r4h, the pair dr4, and each part of r4_r5_r6.
_REGISTER = re.compile(r"(?<![a-z])(?P<pair>d?)r(?P<number>\d+)(?P<half>[lh]?)")
# Adding -0.0 to a plain value changes only its width.
_CONVERSION = re.compile(r"[fh]add +[$\w]+, [$^\w]+, -0\.0$")


def register_size(register: str) -> float:
    """Every register is tracked as its two halves."""
    return 0.5


def _halves(operands: str) -> list[str]:
    halves = []
    for match in _REGISTER.finditer(operands):
        first = int(match["number"])
        for number in (first, first + 1) if match["pair"] else (first,):
            halves += [f"r{number}{half}" for half in match["half"] or "lh"]
    return halves


def _parse_line(line: str) -> Instruction:
    """Parse a line such as `ffma $r1, $r6, r30.neg, ^r1`."""
    opcode, _, operands = line.partition(" ")
    if opcode.startswith(_COMPARES_AND_BRANCHES):
        return Instruction("integer", reads=_halves(operands))
    kind = "move" if _CONVERSION.match(line) else assembly.kind_of(opcode, _KINDS)
    if kind == "other":  # a store or a jump has no destination
        return Instruction(kind, reads=_halves(operands))
    destination, _, sources = operands.partition(",")
    return Instruction(kind, writes=_halves(destination), reads=_halves(sources))


def parse(listing: str) -> list[Instruction]:
    return [_parse_line(line) for line in listing.splitlines()]


def _read_shader(log: str) -> Counted | None:
    shader, statistics = _SHADER.search(log), _STATISTICS.search(log)
    if shader is None or statistics is None:
        return None
    listing = _ADDRESS_AND_BYTES.sub("", shader[0])
    _, quarter_rate = assembly.count_arithmetic(parse(listing))
    registers = math.ceil(int(statistics["halves"]) / 2)
    counts = Counts(registers, int(statistics["instructions"]), quarter_rate)
    return Counted(counts, listing, allocated=registers, spills=int(statistics["scratch_bytes"]) > 0)


def count(calls: Sequence[Call], gpu: str) -> tuple[str, list[Counted]]:
    return _DRIVER.count_calls(calls, _read_shader, parse, register_size)


def count_shaders(shaders: Sequence[WholeShader], gpu: str) -> tuple[str, list[Counted]]:
    return _DRIVER.count_shaders(shaders, _read_shader)
