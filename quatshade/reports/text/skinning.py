"""Writes the report of `skin` as plain text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from quatshade.codegen.skin import JOINTS_PER_ROW
from quatshade.codegen.snippet import figure
from quatshade.reports.layout import describe_counts, quantity

if TYPE_CHECKING:
    from quatshade.skinning import Skinning

_SCALE_NAMES = {"none": "no scale", "uniform": "uniform scale", "general": "non-uniform scale"}
_MAX_NUMBERS_SHOWN = 16


def _describe_pose(report: Skinning) -> str:
    if report.animation is None:
        return "rest pose"
    animation = f"animation {report.animation}"
    if report.animation_name:
        animation += f" {report.animation_name!r}"
    return f"{animation} at {report.time:g} s"


def _header_lines(report: Skinning) -> Iterator[str]:
    yield f"Device: {report.device}"
    size = f"{report.vertices:,} vertices, {quantity(report.joints, 'joint')} in use"
    yield f"Model: {report.model}; {size}; {_describe_pose(report)}"
    method = f"{report.method.upper()}, {quantity(report.influences, 'influence')}, {_SCALE_NAMES[report.scale]}"
    if report.prepared:
        method += ", prepared"
    if report.joints_per_row != JOINTS_PER_ROW:
        method += f", {quantity(report.joints_per_row, 'joint')} to a row"
    if report.stage == "compute":
        method += ", in the compute stage"
    if report.shader_file:
        yield f"Shader: {report.shader_file}, {'with the inputs of' if report.reference_file else 'against'} {method}"
    else:
        yield f"Shader: {method}"


def _direction_line(label: str, error: float | None, report: Skinning) -> str:
    if error is None:
        return f"  {label:<9} not compared"
    if report.measured:
        return f"  {label:<9} up to {figure(error)}"
    return f"  {label:<9} {figure(error)}, bound {figure(report.normal_bound)}"


def _error_lines(report: Skinning) -> Iterator[str]:
    title = f"Distance from {report.reference_file or 'the NumPy reference'}"
    if report.poses > 1:
        title += f" over {report.poses} poses"
    if report.passed:
        yield f"{title}: {'measured' if report.measured else 'ok'}"
    else:
        yield f"{title}: FAIL"
    size = f"model size {report.diagonal:.3g}"
    if report.measured:
        moved = f"{report.vertices_moved:,} of {report.vertices:,} vertices moved"
        yield f"  positions up to {report.max_error:.3g}, mean {report.mean_error:.3g}; {moved}; {size}"
    else:
        yield f"  positions {figure(report.max_error)}, bound {figure(report.bound)}; {size}"
    yield _direction_line("normals", report.normal_error, report)
    if report.tangents is not None:
        yield _direction_line("tangents", report.tangent_error, report)
    if (report.gl_position_error or 0) > (report.gl_position_bound or 0):
        distance = figure(report.gl_position_error or 0)
        yield f"  gl_Position is up to {distance} from u_view_projection * vec4(v_position, 1.0)"


def _input_lines(report: Skinning) -> Iterator[str]:
    values = [
        f"{name}={','.join(f'{number:.10g}' for number in numbers)}"
        for name, numbers in report.inputs.items()
        if len(numbers) <= _MAX_NUMBERS_SHOWN
    ]
    if values:
        yield f"Its own inputs: {' '.join(values)}"


def _point(coordinates: Iterable[float]) -> str:
    numbers = [f"{coordinate:.6g}" for coordinate in coordinates]
    return f"({', '.join(numbers)})"


def _worst_vertex_lines(report: Skinning) -> Iterator[str]:
    vertex = report.worst_vertex
    if vertex is None:
        return
    title = "Furthest vertex" if report.measured else "Worst vertex"
    yield f"{title}: {vertex.index}, at {_point(vertex.position)}; the reference has {_point(vertex.expected)}"
    joints = [f"{joint.name or 'node'} [{joint.node}] {joint.weight:.3g}" for joint in vertex.joints]
    yield f"  its joints: {', '.join(joints)}"


def skinning_lines(report: Skinning) -> Iterator[str]:
    """Write the whole report: what was skinned, its distance from the reference, and any remarks."""
    yield from _header_lines(report)
    yield from _input_lines(report)
    yield from _error_lines(report)
    if report.shader_file or not report.passed:
        yield from _worst_vertex_lines(report)
    if report.cost and report.our_cost:
        yield f"Whole shader on RDNA2: {describe_counts(report.cost)}; ours {describe_counts(report.our_cost)}"
    if report.rounding > report.bound:
        yield f"Dropping scale as rounding moves a vertex by up to {figure(report.rounding)}; --scale general keeps it."
    if report.max_difference is not None and not report.shader_file:
        yield f"LBS and DQS differ by up to {report.max_difference:.3g}."
    for note in report.notes:
        yield f"note: {note}"
    differs_from_ours = report.shader_file and not report.reference_file and report.vertices_moved
    if differs_from_ours and not report.measured and not report.unfilled:
        yield "If the difference is intended, add --measure, or hold the shader to your own --reference."
