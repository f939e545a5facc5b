"""Defines the report that `cost` returns."""

from dataclasses import dataclass, field
from typing import Any

from quatshade.codegen.table import Counts, Loss
from quatshade.costing.timing import Timing
from quatshade.support.records import as_json


@dataclass(frozen=True)
class VariantCost:
    """Holds the counts and the error of one variant of a function."""

    name: str
    chosen: bool
    baseline: bool
    """Whether it is kept only for comparison, and so is never chosen."""
    registers: int
    instructions: int
    quarter_rate: int
    """How many of the instructions run at quarter rate, as sines and square roots do."""
    max_error: float | None
    """This comes from the shipped table, even when the counts are fresh."""
    within_bound: bool | None
    assembly: str | None = None
    misses: tuple[str, ...] = ()
    """The conditions under which it fails. A variant that has any is never chosen."""
    well_known: bool = False
    gpus: dict[str, Counts] = field(default_factory=dict)
    """The counts on each GPU that was asked for. The three counts above, and `assembly`, are those of the first."""
    assemblies: dict[str, str] = field(default_factory=dict)
    allocated: dict[str, int] = field(default_factory=dict)
    """For several vectors: the registers of a whole vertex shader that turns them, on each GPU where that is known."""
    counted_as: str | None = None
    """The recipe that was counted, if a user's function then called other variants of ours than it does now."""


@dataclass(frozen=True)
class FunctionCost:
    """Holds the costs of every variant of one function."""

    name: str
    variants: list[VariantCost]
    matrix_wins_from: int | None = None
    """For quat_rotate: the number of vectors per quaternion from which a matrix takes fewer instructions."""
    losses: list[Loss] = field(default_factory=list)
    """The GPUs on which a well-known variant needs fewer instructions than the chosen one."""
    vectors: int = 1
    """How many calls with one quaternion the counts cover."""
    from_library: bool = False
    """Whether it is a user's function, whose figures are kept in its library's folder."""

    @property
    def choice(self) -> VariantCost:
        """The variant that `generate` prints."""
        chosen = [variant for variant in self.variants if variant.chosen]
        return chosen[0]


@dataclass(frozen=True)
class SkinCost:
    """Holds the counts for skinning a position and a normal with four influences."""

    method: str
    scale: str
    registers: int
    instructions: int
    quarter_rate: int
    assembly: str | None = None
    gpus: dict[str, Counts] = field(default_factory=dict)
    assemblies: dict[str, str] = field(default_factory=dict)
    prepared: bool = False
    """Whether it is the shader of `skin --prepared`."""


@dataclass(frozen=True)
class ShaderCost:
    """Holds the drivers' own statistics for a whole shader of the user's."""

    file: str
    stage: str
    gpus: dict[str, Counts]
    """The registers are the 32-bit ones that a thread is allocated. The instructions include moves and addressing."""
    assemblies: dict[str, str]
    spills: list[str]
    """The GPUs on which some of a thread's values are kept in memory, and so are not among its registers."""


@dataclass(frozen=True)
class Costs:
    """Holds all that one run of `cost` found."""

    gpu: str
    """With "all", the fields that have room for one GPU, here and in each variant, are RDNA2's."""
    compiler: str
    measured: bool
    """Whether the counts were compiled just now."""
    language: str
    """The language that was counted: glsl, hlsl, glsl-es or cuda."""
    precision: str
    error_device: str
    """The device on which the errors in the shipped table were measured."""
    functions: list[FunctionCost]
    skinning: list[SkinCost]
    compilers: dict[str, str] = field(default_factory=dict)
    """The version of each GPU's compiler."""
    not_measured: dict[str, str] = field(default_factory=dict)
    """The GPUs for which fresh counts were asked for and not made, each with the reason."""
    timing: Timing | None = None
    shader: ShaderCost | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return what `cost --json` prints."""
        return as_json(self)
