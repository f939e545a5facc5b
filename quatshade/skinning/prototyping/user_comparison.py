"""Holds what a user's shader wrote to what is expected of it: our reference's vertices, or those of their own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array
from quatshade.comparing.tally import finite_rows, measure
from quatshade.skinning.comparison import Comparison, compare, with_lengths_of
from quatshade.skinning.model import NORMAL, POSITION, TANGENT
from quatshade.skinning.prototyping.extra_inputs import VIEW_PROJECTION_MATRIX
from quatshade.skinning.reference import SkinningCase
from quatshade.skinning.shader_interface import CLIP_POSITION, OUTPUT_COLUMNS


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
        expected = algebra.join(positions[is_finite], 1.0) @ VIEW_PROJECTION_MATRIX.T
        return float(measure(distance, self.written[CLIP_POSITION][is_finite], expected).max(initial=0))

    def comparison(self, tolerance: float | None) -> Comparison:
        actual = _with_outputs(self.expected, {name: self.written[name] for name in self.compared_outputs})
        own_expected = None if self.own_expected is None else self.expected
        found = compare(actual, self.case, directions_only=True, own_expected=own_expected, tolerance=tolerance)
        return replace(found, clip_error=self._clip_error(found.reach))
