"""Holds what a user's shader wrote to what is expected of it: our reference's vertices, or those of their own."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array
from quatshade.comparing import references
from quatshade.comparing.tally import finite_rows, measure
from quatshade.errors import InputError
from quatshade.skinning import palette
from quatshade.skinning.comparison import Comparison, compare, with_lengths_of
from quatshade.skinning.model import NORMAL, POSITION, TANGENT, TANGENT_AND_HANDEDNESS
from quatshade.skinning.prototyping import extra_inputs
from quatshade.skinning.reference import SkinningCase
from quatshade.skinning.shader_interface import CLIP_POSITION, OUTPUT_COLUMNS, output_widths


class Vertices(NamedTuple):
    """Holds skinned vertices in world space. A reference may return one of these as it is."""

    positions: Array
    normals: Array
    """Each has unit length, or is zero."""
    tangents: Array | None
    """Shape (vertices, 4), with the handedness in w. It is None without `--tangents`."""


class ReferencePose:
    """Gives a user's reference all that their shader can read in one pose, in float64. Each array is its own copy."""

    def __init__(self, case: SkinningCase, parents: Array, inputs: Mapping[str, Array]) -> None:
        self._case = case
        posed, mesh = case.posed, case.posed.mesh
        self.positions = posed.vertices[:, POSITION].astype(np.float64)
        """The vertices before skinning, with the morph targets applied. So are `normals` and `tangents`."""
        self.normals = posed.vertices[:, NORMAL].astype(np.float64)
        self.tangents = posed.vertices[:, TANGENT_AND_HANDEDNESS].astype(np.float64) if case.form.tangents else None
        self.joints = mesh.joints.astype(np.int64)
        """Shape (vertices, influences), with the heaviest first."""
        self.weights = mesh.weights.astype(np.float64)
        self.matrices = posed.matrices.copy()
        """Shape (joints, 4, 4), indexed by row, then column."""
        self.centres = mesh.centres.copy()
        self.parents = parents.copy()
        self.time = posed.pose.time
        self.inputs = dict(inputs)
        """The shader's own uniforms and attributes, by name."""

    @cached_property
    def dual_quaternions(self) -> Array:
        """Shape (joints, 2, 4): each joint's rotation, and then its dual part."""
        case = self._case_for("dqs")
        return palette.decompose(case.matrices, case.posed.rotations).dual_quaternions

    @cached_property
    def lbs(self) -> Vertices:
        """The result of linear blend skinning."""
        return self._skinned("lbs")

    @cached_property
    def dqs(self) -> Vertices:
        """The result of dual-quaternion skinning."""
        return self._skinned("dqs")

    def _case_for(self, method: str) -> SkinningCase:
        if method == self._case.form.method:
            return self._case
        return replace(self._case, form=extra_inputs.plain_form(self._case.form, method))

    def _skinned(self, method: str) -> Vertices:
        vertices = self._case_for(method).expected.copy()
        tangents = None
        if self._case.form.tangents:
            vertices[:, TANGENT] = algebra.unit(vertices[:, TANGENT])
            tangents = vertices[:, TANGENT_AND_HANDEDNESS]
        return Vertices(vertices[:, POSITION], algebra.unit(vertices[:, NORMAL]), tangents)


ReferenceSource = str | os.PathLike[str] | Callable[[ReferencePose], Any]


@dataclass(frozen=True)
class UserReference:
    """Holds a function that says where a user's shader should put the vertices."""

    name: str
    function: Callable[[ReferencePose], Any]

    @staticmethod
    def load(source: ReferenceSource) -> UserReference:
        """Take a function as it is, or run a Python file and take its function `reference`."""
        if callable(source):
            return UserReference(getattr(source, "__name__", "the reference function"), source)
        return UserReference(os.fspath(source), references.load(source, ["pose"])["reference"])

    def outputs(self, case: SkinningCase, parents: Array, inputs: Mapping[str, Array]) -> dict[str, Array]:
        """Call the function, and return its arrays by the names of the shader's outputs. It may leave some out."""
        returned = self.function(ReferencePose(case, parents, inputs))
        arrays = returned if isinstance(returned, tuple) else (returned,)
        if not arrays or arrays[0] is None:
            raise InputError(f"{self.name} returned no positions; return them, or a tuple of positions and normals")
        outputs = {}
        for (name, width), array in zip(output_widths(case.form).items(), arrays, strict=False):
            if array is not None:
                shape, title = (len(case.posed.vertices), width), f"for {name}, {self.name}"
                outputs[name] = references.checked(
                    array, shape, title, lambda row: f"vertex {row}", remedy="give it an answer there"
                )
        return outputs


def _with_outputs(vertices: Array, outputs: Mapping[str, Array]) -> Array:
    """Return a copy of the vertices in which these outputs take the place of their columns."""
    result = vertices.copy()
    for name, columns in OUTPUT_COLUMNS.items():
        if name in outputs:
            result[:, columns] = outputs[name]
    return result


@dataclass(frozen=True)
class UserRun:
    """Holds the outputs of a user's shader in one pose, and those of their reference if they gave one."""

    case: SkinningCase
    written: Mapping[str, Array]
    own_expected: Mapping[str, Array] | None = None

    @cached_property
    def expected(self) -> Array:
        """The vertices that the shader should give. Ours fill whatever the user's reference leaves out."""
        ours = self.case.expected
        if self.own_expected is None:
            return ours
        expected = _with_outputs(ours, self.own_expected)
        # Errors are relative to the lengths that the joints give our vectors, so the user's must have those too.
        for columns in (NORMAL, TANGENT) if self.case.form.tangents else (NORMAL,):
            expected[:, columns] = np.nan_to_num(with_lengths_of(expected[:, columns], ours[:, columns], 0))
        return expected

    @property
    def vertices(self) -> Array:
        """The shader's vertices. The expected ones fill whatever it does not write, so that it can be drawn."""
        return _with_outputs(self.expected, self.written).astype(np.float32)

    @property
    def compared_outputs(self) -> list[str]:
        """The names of the outputs that both the shader and the reference give."""
        known = OUTPUT_COLUMNS if self.own_expected is None else self.own_expected
        return [name for name in self.written if name in known]

    def _clip_error(self, reach: float) -> float | None:
        """Return how far gl_Position is from where v_position puts it, in the model's units."""
        if CLIP_POSITION not in self.written:
            return None

        def distance(got: Array, expected: Array) -> Array:
            differences = got - expected
            return np.maximum(algebra.length(differences[:, POSITION]), reach * np.abs(differences[:, 3]))

        positions = self.written["v_position"].astype(np.float64)
        is_finite = finite_rows(positions)  # the others fail already
        expected = algebra.join(positions[is_finite], 1.0) @ extra_inputs.VIEW_PROJECTION_MATRIX.T
        return float(measure(distance, self.written[CLIP_POSITION][is_finite], expected).max(initial=0))

    def comparison(self, tolerance: float | None) -> Comparison:
        actual = _with_outputs(self.expected, {name: self.written[name] for name in self.compared_outputs})
        own_expected = None if self.own_expected is None else self.expected
        found = compare(actual, self.case, directions_only=True, own_expected=own_expected, tolerance=tolerance)
        return replace(found, clip_error=self._clip_error(found.reach))
