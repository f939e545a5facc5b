"""Defines what `validate` reports."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from quatshade.codegen.library import Recipe
from quatshade.codegen.options import Options
from quatshade.gpu.context import DeviceInfo
from quatshade.support.records import as_json
from quatshade.validation.trial import Example, StoredTally


@dataclass(frozen=True)
class Result:
    """How one variant fared."""

    name: str
    variant: str
    chosen: bool
    """Whether these options generate this variant."""
    baseline: bool
    """Whether it is, or calls, a baseline, and so has a looser bound of its own."""
    passed: bool
    max_error: float
    bound: float
    scale: str
    inputs: int
    worst: Example | None
    reproduce: str
    recipe: Recipe = field(repr=False, metadata={"json": False})
    source: str = field(repr=False, metadata={"json": False})
    profile: list[tuple[float, float]] = field(repr=False, metadata={"json": False})
    stored: StoredTally | None = None
    """On unit inputs that were rounded for storage; None if it asks for no unit input."""
    exact_inputs_only: bool = False
    """Whether it is known to fail on those. It is then never chosen, and `passed` leaves them out."""


@dataclass(frozen=True)
class Validation:
    """The report of `validate`. It is false if any variant failed."""

    passed: bool
    device: DeviceInfo
    stage: str
    options: Options
    samples: int
    seed: int
    builtin_errors: dict[str, float]
    half_exercised: bool | None
    """Whether the device really computed in 16 bits; None at full precision."""
    functions: list[Result]
    worst_case: bool = False
    not_validated: list[str] = field(default_factory=list)
    """Why each function of a library that has no reference was left out."""

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        return as_json(self)
