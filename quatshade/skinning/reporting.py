"""Turns what was measured on the device into the report that `skin` returns."""

from dataclasses import replace

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array
from quatshade.codegen.skin import Form
from quatshade.codegen.skin import shader as generated_shader
from quatshade.errors import CompileError, MissingToolError
from quatshade.gpu.context import DeviceInfo
from quatshade.skinning.columns import HANDEDNESS, NORMAL, POSITION, TANGENT
from quatshade.skinning.comparison import Comparison
from quatshade.skinning.measuring import PoseResults
from quatshade.skinning.model import Model
from quatshade.skinning.planning import Job, Prototype
from quatshade.skinning.prototyping import extra_inputs, user_shader_cost
from quatshade.skinning.prototyping.user_shader import UserShader
from quatshade.skinning.prototyping.user_shader_runner import UserFindings
from quatshade.skinning.report import Influence, Skinning, WorstVertex
from quatshade.skinning.shader_interface import CLIP_POSITION, output_widths

_WEIGHT_DIGITS = 6
"""A weight is float32, so further digits would be noise."""


def _worst_vertex(model: Model, worst: Comparison) -> WorstVertex:
    mesh, index = model.skinned, worst.worst_vertex
    nodes = mesh.joint_nodes[mesh.joints[index]].tolist()
    joints = [
        Influence(node=node, name=model.nodes.names.get(node, ""), weight=round(float(weight), _WEIGHT_DIGITS))
        for node, weight in zip(nodes, mesh.weights[index], strict=True)
        if weight
    ]
    return WorstVertex(index=index, position=worst.worst_position, expected=worst.expected_position, joints=joints)


def _notes_on_model(job: Job) -> list[str]:
    """List whatever in the model was ignored or filled in."""
    notes = list(job.model.notes)
    if job.form.tangents and job.model.skinned.tangents.generated:
        notes.append("where the model has no tangents, some at right angles to the normals stand in")
    return notes


def _notes_on_outputs(prototype: Prototype, form: Form, findings: UserFindings, worst: Comparison) -> list[str]:
    """Say why any output of a user's shader was not compared."""
    shader, notes = prototype.shader, []
    for name in output_widths(form):
        if name in findings.compared_outputs:
            continue
        if prototype.reference and (form.stage == "compute" or shader.writes(name)):
            notes.append(f"{prototype.reference.name} returns nothing for {name}, so that is not compared")
        else:
            notes.append(f"{shader.name} writes no output {name}, so pictures and results have the reference's")
    if shader.mentions("v_tangent") and not form.tangents:
        notes.append(f"{shader.name} has v_tangent, which is not compared without --tangents")
    if shader.mentions(CLIP_POSITION) and worst.clip_error is None:
        notes.append(f"{CLIP_POSITION} is not compared, because it does not use {extra_inputs.VIEW_PROJECTION}")
    return notes


def _with_costs(report: Skinning, user_shader: UserShader, form: Form) -> Skinning:
    """Add the cost of the user's shader beside ours, or else a note on why there is none."""
    if form.stage == "compute":
        return replace(report, notes=[*report.notes, "no costs: only vertex shaders are counted"])
    try:
        cost, our_cost = user_shader_cost.count_beside_ours(user_shader, form)
    except (MissingToolError, CompileError) as error:
        return replace(report, notes=[*report.notes, f"no costs: {error}"])
    return replace(report, cost=cost, our_cost=our_cost)


def _normalised(vectors: Array) -> Array:
    with np.errstate(all="ignore"):
        return algebra.unit(vectors.astype(np.float64)).astype(np.float32)


def _short_numbers(values: Array) -> list[float]:
    """Return the numbers with no more digits than their type holds, so that 0.1 stays 0.1."""
    if values.dtype.kind != "f":
        return list(values.tolist())
    return [float(str(value)) for value in values]


def _with_prototype(
    report: Skinning, prototype: Prototype, form: Form, findings: UserFindings, worst: Comparison
) -> Skinning:
    """Add what is particular to a user's shader."""
    plan, compared = findings.plan, findings.compared_outputs
    inputs = {name: _short_numbers(values) for name, values in plan.uniforms.items()}
    inputs.update(
        {name: _short_numbers(rows[0]) for name, rows in plan.per_vertex.items() if name in prototype.settings}
    )
    report = replace(
        report,
        passed=worst.is_sound if prototype.measure else report.passed,
        shader=prototype.shader.text,
        shader_file=prototype.shader.name,
        reference_file=prototype.reference.name if prototype.reference else None,
        measured=prototype.measure,
        tolerance=prototype.tolerance,
        normal_error=report.normal_error if "v_normal" in compared else None,
        tangent_error=report.tangent_error if "v_tangent" in compared else None,
        gl_position_error=worst.clip_error,
        gl_position_bound=None if worst.clip_error is None else worst.clip_bound,
        inputs=inputs,
        unfilled=sorted(each.name for each in plan.unfilled),
        notes=[*report.notes, *plan.notes, *_notes_on_outputs(prototype, form, findings, worst)],
    )
    return _with_costs(report, prototype.shader, form)


def build_report(job: Job, device_info: DeviceInfo, results: PoseResults) -> Skinning:
    view = job.request.view
    model, form, vertices, worst = job.model, job.form, results.vertices, results.worst
    report = Skinning(
        passed=worst.fraction_of_bound <= 1,
        model=model.name,
        device=device_info,
        method=form.method,
        scale=form.scale,
        influences=form.influences,
        vertices=len(vertices),
        joints=len(model.skinned.joint_nodes),
        animation=job.animation_index,
        animation_name=None if job.animation_index is None else model.animations[job.animation_index].name,
        time=job.request.time,
        poses=len(job.poses),
        max_error=worst.position_error,
        bound=worst.position_bound,
        normal_error=worst.normal_error,
        normal_bound=worst.normal_bound,
        diagonal=worst.diagonal,
        max_difference=results.max_difference,
        positions=np.ascontiguousarray(vertices[:, POSITION]),
        normals=_normalised(vertices[:, NORMAL]),
        shader=generated_shader(form),
        worst_vertex=_worst_vertex(model, worst),
        rounding=results.dropped_scale_distance,
        notes=_notes_on_model(job),
        prepared=form.prepared,
        stage=form.stage,
        mean_error=worst.mean_position_error,
        vertices_moved=worst.vertices_moved,
        view=(view.azimuth_degrees, view.elevation_degrees) if view else None,
    )
    if form.tangents:
        tangents = np.column_stack([_normalised(vertices[:, TANGENT]), vertices[:, HANDEDNESS]])
        report = replace(report, tangents=tangents, tangent_error=worst.tangent_error)
    if job.prototype and results.user_findings:
        report = _with_prototype(report, job.prototype, form, results.user_findings, worst)
    return report
