"""Loads a user's own NumPy reference, calls it on each pose, and checks what it returns."""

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
from quatshade.errors import InputError
from quatshade.skinning import palette
from quatshade.skinning.model import NORMAL, POSITION, TANGENT, TANGENT_AND_HANDEDNESS
from quatshade.skinning.prototyping import extra_inputs
from quatshade.skinning.reference import SkinningCase
from quatshade.skinning.shader_interface import output_widths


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
