"""Counts registers and instructions in an assembly listing, for compilers that do not report them.

A vendor's module parses its listing into `Instruction`s, and the rules here then treat all vendors alike.
"""

import math
import re
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from quatshade.codegen.table import Counts

Kind = Literal["load", "move", "integer", "float", "slow", "other"]
"""`slow` is a quarter-rate instruction, such as a sine or a square root. `other` is a store, a branch or a wait."""

KindPatterns = Sequence[tuple[Kind, str]]
"""Each kind with a regular expression for the start of its opcodes."""

RegisterSize = Callable[[str], float]
"""Takes a register's name, and returns how much of one of a thread's 32-bit registers it fills."""

_UNCONDITIONAL = ""


class Instruction(NamedTuple):
    """Describes one machine instruction by its kind and the registers that it uses."""

    kind: Kind
    writes: Sequence[str] = ()
    reads: Sequence[str] = ()
    predicate: str = _UNCONDITIONAL
    """The flag that must be set for it to run. With a leading "!", the flag must be clear."""


def kind_of(opcode: str, patterns: KindPatterns) -> Kind:
    """Return the first kind whose pattern matches the opcode. Any other opcode is integer arithmetic."""
    for kind, pattern in patterns:
        if re.match(pattern, opcode):
            return kind
    return "integer"


def _negated(predicate: str) -> str:
    if predicate.startswith("!"):
        return predicate[1:]
    return f"!{predicate}"


def _still_live_before_write(live_under: set[str], predicate: str) -> set[str]:
    """Return the predicates under which a register's old value outlasts a write that has this predicate."""
    if predicate == _UNCONDITIONAL:
        return set()
    # The write replaces the value only where its predicate holds.
    remaining = live_under - {predicate, _UNCONDITIONAL}
    if _UNCONDITIONAL in live_under:
        remaining.add(_negated(predicate))
    return remaining


def _from_first_load(instructions: Sequence[Instruction]) -> Sequence[Instruction]:
    for index, instruction in enumerate(instructions):
        if instruction.kind == "load":
            return instructions[index:]
    return instructions


def peak_live_registers(instructions: Sequence[Instruction], register_size: RegisterSize) -> int:
    """Return the most registers that at one time hold a value still to be read, from the first load on.

    The scan runs backwards: a read makes a register live, and a write ends that. It goes through both sides of
    a branch in turn, as a GPU does. Registers that the shader never writes are not counted.
    """
    written = {register for instruction in instructions for register in instruction.writes}
    live: dict[str, set[str]] = {}  # each live register, and the predicates under which it will be read
    peak = 0.0
    for instruction in reversed(_from_first_load(instructions)):
        peak = max(peak, sum(register_size(register) for register in live if register in written))
        for register in instruction.writes:
            remaining = _still_live_before_write(live.pop(register, set()), instruction.predicate)
            if remaining:
                live[register] = remaining
        for register in instruction.reads:
            live.setdefault(register, set()).add(instruction.predicate)
    return math.ceil(peak)


def _is_arithmetic(instruction: Instruction, uses_data: bool) -> bool:
    if instruction.kind == "integer":
        return uses_data  # otherwise it computes an address for the wrapper
    if instruction.kind == "move":
        return instruction.predicate != _UNCONDITIONAL  # a predicated move is a select
    return instruction.kind in ("float", "slow")


def count_arithmetic(instructions: Sequence[Instruction]) -> tuple[int, int]:
    """Return the number of arithmetic instructions, and how many of those run at quarter rate.

    Moves are left out, and so is the wrapper's address arithmetic: integer work that depends on no loaded value.
    """
    data_registers: set[str] = set()  # those that hold the function's data rather than an address
    counted_kinds = []
    for instruction in instructions:
        uses_data = (
            instruction.kind == "load"
            or instruction.predicate != _UNCONDITIONAL
            or not data_registers.isdisjoint(instruction.reads)
        )
        if uses_data or instruction.kind == "float":
            data_registers.update(instruction.writes)
        else:
            data_registers.difference_update(instruction.writes)
        if _is_arithmetic(instruction, uses_data):
            counted_kinds.append(instruction.kind)
    return len(counted_kinds), counted_kinds.count("slow")


def counts(instructions: Sequence[Instruction], register_size: RegisterSize) -> Counts:
    """Count the registers, the instructions and the quarter-rate instructions of one shader."""
    arithmetic, quarter_rate = count_arithmetic(instructions)
    registers = peak_live_registers(instructions, register_size)
    return Counts(registers=registers, instructions=arithmetic, quarter_rate=quarter_rate)
