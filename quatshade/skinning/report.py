"""Defines the report that `skin` returns. Its fields are also those of `quatshade skin --json`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from quatshade.catalog.model import Array
from quatshade.codegen.skin import JOINTS_PER_ROW
from quatshade.codegen.table import Counts
from quatshade.gpu.context import DeviceInfo
from quatshade.support.records import as_json


@dataclass(frozen=True)
class Influence:
    """Names one joint that moves a vertex, with its weight."""

    node: int
    name: str
    weight: float


@dataclass(frozen=True)
class WorstVertex:
    """Describes the vertex that is furthest past its bound, or nearest to it."""

    index: int
    position: list[float]
    """Where the shader put it."""
    expected: list[float]
    """Where the reference put it."""
    joints: list[Influence]


@dataclass(frozen=True)
class Skinning:
    """Holds a skinned model's vertices and their distance from the reference. It is true if they passed."""

    passed: bool
    model: str
    device: DeviceInfo
    method: str
    scale: str
    influences: int
    vertices: int
    joints: int
    animation: int | None
    animation_name: str | None
    time: float
    poses: int
    """How many poses were compared with the reference. The figures below are the worst one's."""
    max_error: float
    """The largest distance of a vertex from the reference's, in the model's units."""
    bound: float
    normal_error: float | None
    """It is None if a user's shader, or their reference, gives no normals."""
    normal_bound: float
    diagonal: float
    """The length of the diagonal of the posed model's bounding box."""
    max_difference: float | None
    """With `compare`, the largest distance between the two results' positions."""
    positions: Array = field(repr=False, metadata={"json": False})
    normals: Array = field(repr=False, metadata={"json": False})
    """Each has unit length, or is zero where the blend leaves no direction."""
    shader: str = field(repr=False, metadata={"json": False})
    """The text of the shader that was run."""
    worst_vertex: WorstVertex | None = None
    rounding: float = 0.0
    """The furthest that a vertex moves because some scale was dropped as rounding."""
    tangent_error: float | None = None
    """Tangents are held to `normal_bound`. This is None if they were not skinned, or not compared."""
    tangents: Array | None = field(default=None, repr=False, metadata={"json": False})
    """Each has unit length, with the handedness in w."""
    shader_file: str | None = None
    """The path of the user's shader, if one was run."""
    cost: Counts | None = None
    """RDNA2's counts for the whole of the user's shader, with the registers that a thread is allocated."""
    our_cost: Counts | None = None
    """The same counts for the generated shader that it replaces."""
    notes: list[str] = field(default_factory=list)
    """Messages about whatever was ignored, filled in or not compared."""
    prepared: bool = False
    """Whether the host aligned the palette's signs and stored the weights as ratios."""
    stage: str = "vertex"
    mean_error: float = 0.0
    """The mean distance of a vertex from the reference's."""
    vertices_moved: int = 0
    """How many vertices are further than `bound` from the reference's."""
    measured: bool = False
    """Whether the distance was only measured. Then only a wrong gl_Position, or a result that is no number, fails."""
    reference_file: str | None = None
    """The path of the user's own reference, or the name of their function, if that took the place of ours."""
    tolerance: float | None = None
    gl_position_error: float | None = None
    """How far a user's gl_Position is from where their v_position puts it. It is None if that was not compared."""
    gl_position_bound: float | None = None
    inputs: dict[str, list[float]] = field(default_factory=dict)
    """The numbers in each of the user's own uniforms, and in each attribute that was set."""
    unfilled: list[str] = field(default_factory=list)
    """The inputs of the user's shader that nothing filled."""
    view: tuple[float, float] | None = None
    """The camera's azimuth and elevation in degrees, if they were given."""
    joints_per_row: int = JOINTS_PER_ROW

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        return as_json(self)
