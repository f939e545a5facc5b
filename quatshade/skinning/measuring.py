"""Takes a model through its poses on the device: compares each with the reference, and then draws them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array
from quatshade.gpu.context import Device
from quatshade.skinning.columns import POSITION
from quatshade.skinning.comparison import Comparison, compare
from quatshade.skinning.device_model import DeviceModel, ShaderChoice
from quatshade.skinning.gl_resources import Resources
from quatshade.skinning.model import Model
from quatshade.skinning.pictures import images
from quatshade.skinning.pictures.camera import Framing, View, candidate_views
from quatshade.skinning.pictures.drawing import Renderer
from quatshade.skinning.posing import Pose
from quatshade.skinning.prototyping.user_shader_runner import UserFindings
from quatshade.skinning.reference import SkinningCase

_STRAY_DISTANCE = 3
"""The camera ignores a vertex this many model sizes from where it belongs, or the model would shrink to a dot."""
_VISIBLE_DIFFERENCE = 1e-3
"""The colour ramp spans at least this fraction of the model's size, so that rounding does not show."""
_SMALLEST_RAMP = 1e-20
"""Keeps the ramp's span above zero for a model of no size."""


@dataclass(frozen=True)
class Picture:
    """Says which picture to draw."""

    format: str
    """Either ".png" or ".gif"."""
    frame_milliseconds: int = 0
    view: View | None = None


@dataclass(frozen=True)
class PoseResults:
    """Holds what was found over all the poses."""

    vertices: Array
    """The skinned vertices of the first pose."""
    worst: Comparison
    """The comparison that came nearest to its bound, or went furthest past it."""
    max_difference: float | None
    """The largest distance between two results' positions, if there are two."""
    dropped_scale_distance: float
    """The furthest that a vertex moves because some scale is dropped as rounding."""
    picture: bytes
    """The contents of the .png or .gif file. It is empty if none was asked for."""
    user_findings: UserFindings | None


class _Measurements:
    """Gathers the comparisons of each pose, and the space that a picture of them all must cover."""

    def __init__(self, device_model: DeviceModel, picture: Picture | None) -> None:
        self.device_model = device_model
        self._prototype = device_model.shaders.user_runner.prototype if device_model.shaders.user_runner else None
        self.comparisons: list[Comparison] = []
        self.differences: list[float] = []
        self.dropped_scale_distance = 0.0
        self.framing = Framing(candidate_views(picture.view if picture else None, device_model.model.faces_away))
        self._framed_vertices: Array | slice | None = None
        if picture:
            self._framed_vertices = device_model.model.skinned.visible_vertices

    def add_pose(self, pose: Pose) -> dict[str, Array]:
        """Apply the pose and measure it. Return the vertices of each result."""
        applied = self.device_model.apply_pose(pose)
        results = {name: output.read() for name, output in self.device_model.outputs.items()}
        for name, vertices in results.items():
            case = applied.cases[name]
            self.dropped_scale_distance = max(self.dropped_scale_distance, case.dropped_scale_distance)
            if applied.user_run is None:
                self.comparisons.append(compare(vertices, case))
            if self._framed_vertices is not None:
                self.framing.include(_without_strays(vertices[:, POSITION], case)[self._framed_vertices])
        if applied.user_run and self._prototype:
            self.comparisons.append(applied.user_run.comparison(self._prototype.tolerance))
        if len(results) == 2:
            left, right = results.values()
            self.differences.append(_largest_finite_distance(left[:, POSITION], right[:, POSITION]))
        if self.device_model.static_shader:
            self.framing.include(self.device_model.static_shader.output.read()[:, POSITION])
        return results

    def worst(self) -> Comparison:
        """Return the comparison to report. For a deliberate change, that is any fault, or else the largest move."""
        if self._prototype and self._prototype.measure:
            return max(self.comparisons, key=lambda comparison: (not comparison.is_sound, comparison.position_error))
        return max(self.comparisons, key=lambda comparison: comparison.fraction_of_bound)


def _without_strays(positions: Array, case: SkinningCase) -> Array:
    """Replace each position that is far off, or not a number, with the reference's."""
    expected = case.expected[:, POSITION]
    is_near = algebra.length(positions - expected) <= _STRAY_DISTANCE * case.diagonal
    return np.where(is_near[:, None], positions, expected)


def _largest_finite_distance(left: Array, right: Array) -> float:
    distances = algebra.length(left - right)
    return float(distances.max(initial=0, where=np.isfinite(distances)))


def run_poses(
    device: Device,
    model: Model,
    shaders: ShaderChoice,
    poses: Sequence[Pose],
    picture: Picture | None = None,
) -> PoseResults:
    """Skin and compare every pose, and draw any picture. Call it on the device's thread.

    The first pose is the one that is reported, and that a ".png" shows. The others are the frames of a ".gif".
    """
    with Resources(device) as resources:
        device_model = DeviceModel(resources, model, shaders, with_static_meshes=picture is not None)
        measurements = _Measurements(device_model, picture)
        first_pose, *frame_poses = poses
        vertices = measurements.add_pose(first_pose)[shaders.reported_result]
        for pose in frame_poses:
            measurements.add_pose(pose)
        worst = measurements.worst()
        max_difference = max(measurements.differences, default=None)

        # Drawing comes last, because the camera and the colour ramp must suit every pose.
        encoded = b""
        if picture:
            ramp_span = None
            if max_difference is not None:
                ramp_span = max(max_difference, _VISIBLE_DIFFERENCE * worst.diagonal, _SMALLEST_RAMP)
            renderer = Renderer(device_model, measurements.framing.camera(), ramp_span)
            if picture.format == ".gif":
                encoded = images.encode_gif([renderer.draw(pose) for pose in frame_poses], picture.frame_milliseconds)
            else:
                encoded = images.encode_png(renderer.draw(first_pose))
        return PoseResults(
            vertices=vertices,
            worst=worst,
            max_difference=max_difference,
            dropped_scale_distance=measurements.dropped_scale_distance,
            picture=encoded,
            user_findings=shaders.user_runner.findings if shaders.user_runner else None,
        )
