"""Carries out a job: opens the device, runs every pose, and writes the picture or the page."""

import os
import warnings
from contextlib import ExitStack, closing
from typing import NamedTuple

from quatshade.errors import MissingToolError
from quatshade.gpu import devices
from quatshade.gpu.isolated import IsolatedRunner
from quatshade.skinning.device_model import ShaderChoice
from quatshade.skinning.measuring import Picture, run_poses
from quatshade.skinning.planning import PAGE_FORMAT, PICTURE_FORMATS, Job
from quatshade.skinning.prototyping import user_shader_child, viewer
from quatshade.skinning.prototyping.user_shader_runner import UserShaderRunner
from quatshade.skinning.report import Skinning
from quatshade.skinning.reporting import build_report
from quatshade.support import files


class Place(NamedTuple):
    """Says where shaders run, and how many seconds a user's may take for one pose."""

    backend: str
    device: int | str | None
    timeout: float


def _warn_about_page(job: Job, process: IsolatedRunner | None) -> None:
    """Warn if the page cannot run the shader that the command runs."""
    problem = None
    if job.form.stage == "compute":
        problem = "the page uses WebGL 2, which has no compute shaders, so it starts from our vertex shader"
    elif job.prototype and process:
        problem = process.call(user_shader_child.problem_in_page, job.prototype.shader)
    if problem:
        warnings.warn(problem, stacklevel=1)


def execute(job: Job, place: Place, output: str | os.PathLike[str] | None, is_watched: bool) -> Skinning:
    """Run the job, with a child process for any user's shader, and write its output."""
    request = job.request
    device = devices.choose(place.backend, place.device)
    if job.form.stage == "compute" and not device.has_compute:
        raise MissingToolError(f"{device.info} has no compute shaders, which need OpenGL 4.3; use a vertex shader")
    picture = None
    if request.output_format in PICTURE_FORMATS:
        picture = Picture(request.output_format, job.frame_milliseconds, request.view)

    with ExitStack() as stack:
        process = user_runner = None
        if job.prototype:
            process = stack.enter_context(closing(IsolatedRunner("glsl", place.backend, place.timeout, place.device)))
            user_runner = UserShaderRunner(job.prototype, job.model, job.form, process)
        shaders = ShaderChoice(form=job.form, compare=request.compare, user_runner=user_runner)
        results = device.call(run_poses, device, job.model, shaders, job.poses, picture)
        if is_watched or request.output_format == PAGE_FORMAT:
            _warn_about_page(job, process)

    if output is not None and picture:
        files.write_atomic(output, results.picture)
    elif output is not None:
        files.write_atomic(output, viewer.Page(job.model, job.form).html(viewer.opening_for(job)))
    return build_report(job, device.info, results)
