"""Carries out a job: skins each pose on the device, compares it with the reference, draws it, and fills the report."""

import os
import warnings
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array
from quatshade.codegen.skin import Form
from quatshade.codegen.skin import shader as generated_shader
from quatshade.costing.vendor_compilers import amd
from quatshade.errors import CompileError, MissingToolError
from quatshade.gpu import devices
from quatshade.gpu.context import Device, DeviceInfo
from quatshade.gpu.isolated import IsolatedRunner
from quatshade.gpu.logs import first_error
from quatshade.skinning.capture import DeviceMesh, GeneratedShader, SkinnedVertices
from quatshade.skinning.comparison import Comparison, compare
from quatshade.skinning.compute import GeneratedComputeShader
from quatshade.skinning.gl_resources import Resources
from quatshade.skinning.model import HANDEDNESS, NORMAL, POSITION, TANGENT, Model
from quatshade.skinning.pictures import images
from quatshade.skinning.pictures.camera import Framing, candidate_views
from quatshade.skinning.pictures.drawing import Renderer
from quatshade.skinning.planning import PAGE_FORMAT, PICTURE_FORMATS, Job, Prototype
from quatshade.skinning.posing import Pose, PosedMesh
from quatshade.skinning.prototyping import extra_inputs, user_shader_child, viewer
from quatshade.skinning.prototyping.user_comparison import UserRun
from quatshade.skinning.prototyping.user_shader import UserShader
from quatshade.skinning.prototyping.user_shader_runner import UserFindings, UserShaderRunner
from quatshade.skinning.reference import SkinningCase
from quatshade.skinning.report import Influence, Skinning, WorstVertex
from quatshade.skinning.shader_interface import CLIP_POSITION, STATIC_FORM, output_widths
from quatshade.support import files

_REFERENCE, _USER_SHADER = "reference", "user shader"
"""These two name results, as "lbs" and "dqs" name the results of the generated shaders."""
_METHOD_TITLES = {"lbs": "Linear blend skinning (LBS)", "dqs": "Dual-quaternion skinning (DQS)"}

GENERATED_SHADERS: dict[str, type[GeneratedShader | GeneratedComputeShader]] = {
    "vertex": GeneratedShader,
    "compute": GeneratedComputeShader,
}
"""The class that runs our shader in each stage."""

_STRAY_DISTANCE = 3
"""The camera ignores a vertex this many model sizes from where it belongs, or the model would shrink to a dot."""
_VISIBLE_DIFFERENCE = 1e-3
"""The colour ramp spans at least this fraction of the model's size, so that rounding does not show."""
_SMALLEST_RAMP = 1e-20
"""Keeps the ramp's span above zero for a model of no size."""

_WEIGHT_DIGITS = 6
"""A weight is float32, so further digits would be noise."""


def execute(
    job: Job,
    output: str | os.PathLike[str] | None,
    backend: str,
    device_choice: int | str | None,
    timeout: float,
    is_watched: bool,
) -> Skinning:
    """Run the job and write its output. A user's shader runs in a child process, for `timeout` seconds a pose."""
    device = devices.choose(backend, device_choice)
    if job.form.stage == "compute" and not device.has_compute:
        raise MissingToolError(f"{device.info} has no compute shaders, which need OpenGL 4.3; use a vertex shader")

    with ExitStack() as stack:
        process = user_runner = None
        if job.prototype:
            process = stack.enter_context(closing(IsolatedRunner("glsl", backend, timeout, device_choice)))
            user_runner = UserShaderRunner(job.prototype, job.model, job.form, process)
        measured, picture = device.call(_run_poses, device, job, user_runner)
        if is_watched or job.output_format == PAGE_FORMAT:
            _warn_about_page(job, process)

    if output is not None and job.output_format == PAGE_FORMAT:
        files.write_atomic(output, viewer.Page(job.model, job.form).html(viewer.opening_for(job)))
    elif output is not None:
        files.write_atomic(output, picture)
    report = _report(job, device.info, measured)
    if user_runner:
        report = _with_prototype(report, user_runner.prototype, job.form, user_runner.findings, measured.worst)
    return report


def _warn_about_page(job: Job, process: IsolatedRunner | None) -> None:
    """Warn if the page cannot run the shader that the command runs."""
    problem = None
    if job.form.stage == "compute":
        problem = "the page uses WebGL 2, which has no compute shaders, so it starts from our vertex shader"
    elif job.prototype and process:
        problem = process.call(user_shader_child.problem_in_page, job.prototype.shader)
    if problem:
        warnings.warn(problem, stacklevel=1)


class _AppliedPose(NamedTuple):
    """Holds what was worked out to apply a pose, so that comparing and drawing need not repeat it."""

    skinned: PosedMesh
    static_meshes: PosedMesh | None
    cases: dict[str, SkinningCase]
    """The case behind each result."""
    user_run: UserRun | None


class _Measurements(NamedTuple):
    vertices: Array
    """The skinned vertices of the first pose."""
    worst: Comparison
    """The comparison, of any pose, that came nearest to its bound or went furthest past it."""
    max_difference: float | None
    dropped_scale_distance: float


class _DeviceModel:
    """Holds a job's meshes on the device, and skins them into one pose after another. Use it on the device's thread."""

    def __init__(self, resources: Resources, job: Job, user_runner: UserShaderRunner | None) -> None:
        self._form, self._model, self._user_runner = job.form, job.model, user_runner
        self._mesh = DeviceMesh(resources, job.model.skinned, job.form.tangents)
        self._generated: dict[str, GeneratedShader | GeneratedComputeShader] = {}
        self._applied: _AppliedPose | None = None

        self.outputs: dict[str, SkinnedVertices] = {}
        """The vertices of each result in the pose that was applied last, from left to right in a picture."""
        if user_runner:
            for name in (_REFERENCE, _USER_SHADER) if job.compare else (_USER_SHADER,):
                self.outputs[name] = SkinnedVertices(self._mesh, job.form)
        else:
            for name in ("lbs", "dqs") if job.compare else (job.form.method,):
                self._generated[name] = GENERATED_SHADERS[job.form.stage](self._mesh, job.form.with_method(name))
                self.outputs[name] = self._generated[name].output

        self.static_shader: GeneratedShader | None = None
        """Moves the meshes without a skin. They are only drawn, and never compared."""
        if job.output_format in PICTURE_FORMATS and job.model.static_meshes:
            self.static_shader = GeneratedShader(DeviceMesh(resources, job.model.static_meshes), STATIC_FORM)

    def apply_pose(self, pose: Pose) -> _AppliedPose:
        """Fill every output with the model's vertices in this pose, unless they already hold it."""
        if self._applied and self._applied.skinned.pose is pose:
            return self._applied
        posed = PosedMesh(self._model.skinned, pose, self._form.tangents)
        cases, user_run, static_meshes = {}, None, None
        if self._user_runner:
            user_run = self._user_runner.skin(SkinningCase(posed, self._form))
            cases = dict.fromkeys(self.outputs, user_run.case)
            self.outputs[_USER_SHADER].write(user_run.vertices)
            if _REFERENCE in self.outputs:
                self.outputs[_REFERENCE].write(user_run.expected)
        for name, shader in self._generated.items():
            cases[name] = SkinningCase(posed, shader.output.form)
            shader.apply_morph_targets(posed)
            shader.run(cases[name].matrices, posed.rotations)
        if self.static_shader:
            static_meshes = PosedMesh(self.static_shader.output.source.mesh, pose)
            self.static_shader.apply_morph_targets(static_meshes)
            self.static_shader.run(static_meshes.matrices)
        self._applied = _AppliedPose(posed, static_meshes, cases, user_run)
        return self._applied


def _measure(job: Job, device_model: _DeviceModel, framing: Framing | None) -> _Measurements:
    """Skin and compare every pose. For a picture, also grow the `framing` to hold them all."""
    first_vertices = None
    comparisons, differences, dropped_scale_distance = [], [], 0.0
    visible = job.model.skinned.visible_vertices if framing else slice(0)
    for pose in job.poses:
        applied = device_model.apply_pose(pose)
        results = {name: output.read() for name, output in device_model.outputs.items()}
        if first_vertices is None:
            first_vertices = results[_USER_SHADER if job.prototype else job.form.method]
        for name, vertices in results.items():
            case = applied.cases[name]
            dropped_scale_distance = max(dropped_scale_distance, case.dropped_scale_distance)
            if applied.user_run is None:
                comparisons.append(compare(vertices, case))
            if framing:
                framing.include(_without_strays(vertices[:, POSITION], case)[visible])
        if applied.user_run and job.prototype:
            comparisons.append(applied.user_run.comparison(job.prototype.tolerance))
        if job.compare:
            left, right = results.values()
            distances = algebra.length(left[:, POSITION] - right[:, POSITION])
            differences.append(float(distances.max(initial=0, where=np.isfinite(distances))))
        if framing and device_model.static_shader:
            framing.include(device_model.static_shader.output.read()[:, POSITION])

    if job.prototype and job.prototype.measure:  # the change is meant, so report any fault, or else the largest move
        worst = max(comparisons, key=lambda comparison: (not comparison.is_sound, comparison.position_error))
    else:
        worst = max(comparisons, key=lambda comparison: comparison.fraction_of_bound)
    assert first_vertices is not None
    return _Measurements(first_vertices, worst, max(differences, default=None), dropped_scale_distance)


def _without_strays(positions: Array, case: SkinningCase) -> Array:
    """Replace each position that is far off, or not a number, with the reference's."""
    expected = case.expected[:, POSITION]
    is_near = algebra.length(positions - expected) <= _STRAY_DISTANCE * case.diagonal
    return np.where(is_near[:, None], positions, expected)


def _title(job: Job, result: str) -> str:
    if job.prototype is None:
        return _METHOD_TITLES[result]
    if result == _USER_SHADER:
        return images.title_for_file(job.prototype.shader.name)
    if job.prototype.reference:
        return images.title_for_file(job.prototype.reference.name)
    return f"The reference ({job.form.method.upper()})"


def _run_poses(device: Device, job: Job, user_runner: UserShaderRunner | None) -> tuple[_Measurements, bytes]:
    """Measure every pose, and return the contents of any .png or .gif too. Call it on the device's thread."""
    with Resources(device) as resources:
        device_model = _DeviceModel(resources, job, user_runner)
        if job.output_format not in PICTURE_FORMATS:
            return _measure(job, device_model, framing=None), b""

        # Drawing comes last, because the camera and the colour ramp must suit every pose.
        framing = Framing(candidate_views(job.view, job.model.faces_away))
        measured = _measure(job, device_model, framing)
        ramp_span = None
        if measured.max_difference is not None:
            ramp_span = max(measured.max_difference, _VISIBLE_DIFFERENCE * measured.worst.diagonal, _SMALLEST_RAMP)
        panels = {_title(job, name): output for name, output in device_model.outputs.items()}
        static_output = device_model.static_shader.output if device_model.static_shader else None
        renderer = Renderer(resources, panels, static_output, framing.camera(), ramp_span)

        def draw(pose: Pose) -> Image.Image:
            applied = device_model.apply_pose(pose)
            return renderer.draw(applied.skinned, applied.static_meshes)

        first_pose, *frame_poses = job.poses
        if job.output_format == ".gif":
            return measured, images.encode_gif([draw(pose) for pose in frame_poses], job.frame_milliseconds)
        return measured, images.encode_png(draw(first_pose))


def _worst_vertex(model: Model, worst: Comparison) -> WorstVertex:
    mesh, index = model.skinned, worst.worst_vertex
    nodes = mesh.joint_nodes[mesh.joints[index]].tolist()
    joints = [
        Influence(node=node, name=model.nodes.names.get(node, ""), weight=round(float(weight), _WEIGHT_DIGITS))
        for node, weight in zip(nodes, mesh.weights[index], strict=True)
        if weight
    ]
    return WorstVertex(index=index, position=worst.worst_position, expected=worst.expected_position, joints=joints)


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
    from quatshade.costing.user_shader import as_shader  # few runs of `skin` need the readers that it brings

    shaders = [as_shader(Path(user_shader.name), text) for text in (user_shader.text, generated_shader(form))]
    try:
        _, (theirs, ours) = amd.count_shaders(shaders, "rdna2")
    except MissingToolError as error:
        return replace(report, notes=[*report.notes, f"no costs: {error}"])
    except CompileError as error:
        return replace(report, notes=[*report.notes, f"no costs: {first_error(str(error))[1]}"])
    return replace(report, cost=theirs.counts, our_cost=ours.counts)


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
        {name: _short_numbers(rows[0]) for name, rows in plan.per_vertex.items() if name in prototype.shader.settings}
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


def _report(job: Job, device_info: DeviceInfo, measured: _Measurements) -> Skinning:
    model, form, view, vertices, worst = job.model, job.form, job.view, measured.vertices, measured.worst
    notes = list(model.notes)
    if form.tangents and model.skinned.tangents.generated:
        notes.append("where the model has no tangents, some at right angles to the normals stand in")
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
        time=job.time,
        poses=len(job.poses),
        max_error=worst.position_error,
        bound=worst.position_bound,
        normal_error=worst.normal_error,
        normal_bound=worst.normal_bound,
        diagonal=worst.diagonal,
        max_difference=measured.max_difference,
        positions=np.ascontiguousarray(vertices[:, POSITION]),
        normals=_normalised(vertices[:, NORMAL]),
        shader=generated_shader(form),
        worst_vertex=_worst_vertex(model, worst),
        rounding=measured.dropped_scale_distance,
        notes=notes,
        prepared=form.prepared,
        stage=form.stage,
        joints_per_row=form.joints_per_row,
        mean_error=worst.mean_position_error,
        vertices_moved=worst.vertices_moved,
        view=(view.azimuth_degrees, view.elevation_degrees) if view else None,
    )
    if form.tangents:
        tangents = np.column_stack([_normalised(vertices[:, TANGENT]), vertices[:, HANDEDNESS]])
        report = replace(report, tangents=tangents, tangent_error=worst.tangent_error)
    return report
