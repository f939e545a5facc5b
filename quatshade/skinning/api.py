"""Offers `skin`, which skins a model on the device and reports on it, and `skin_shader`, which emits the shader."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

from quatshade.codegen.skin import JOINTS_PER_ROW, SCALES, STAGES, Form, require_raw_buffers_apply
from quatshade.codegen.skin import shader as generated_shader
from quatshade.errors import InputError, QuatshadeError, require_choice, require_seconds
from quatshade.gpu import context
from quatshade.skinning import drop_ins, planning
from quatshade.skinning.gltf import ModelSource, load
from quatshade.skinning.pictures.camera import parse_view
from quatshade.skinning.planning import Job, Prototype
from quatshade.skinning.posing import required_scale
from quatshade.skinning.prototyping.user_comparison import ReferenceSource, UserReference
from quatshade.skinning.prototyping.user_shader import UserShader
from quatshade.skinning.report import Influence, Skinning, WorstVertex
from quatshade.support import defaults

if TYPE_CHECKING:
    from quatshade.shaders import UniformSettings

__all__ = ["Influence", "WorstVertex", "skin", "skin_shader"]  # the first two were released from this module


def skin_shader(
    model: ModelSource = None,
    *,
    method: str = "dqs",
    influences: int | None = None,
    scale: str = "auto",
    target: str = "glsl",
    tangents: bool = False,
    prepared: bool = False,
    stage: str = "vertex",
    engine: str | None = None,
    joints_per_row: int = JOINTS_PER_ROW,
    raw_buffers: bool = False,
) -> str:
    """Return a complete skinning shader, for the vertex or the compute stage. This needs no device.

    With a model, it is the shader that `skin` runs on that model. Without one, it has four influences
    and no scale unless told otherwise. A `prepared` shader needs `prepare_influences` and `align_palette`.
    With `joints_per_row` at 1, the palette is narrow and the shader leaner; give `build_palette` the same number.
    With an `engine`, it is that engine's drop-in; `drop_in_files` gives Godot's two files apart.
    `raw_buffers` gives the HLSL compute shader byte-address buffers, which Direct3D 11 can also bind as vertices.
    """
    if raw_buffers:
        require_raw_buffers_apply(stage, target)
    if engine is not None:
        drop_ins.require_suitable(
            engine, method=method, target=target, prepared=prepared, stage=stage, joints_per_row=joints_per_row
        )
        return drop_ins.as_one_text(drop_ins.drop_in_files(engine, model, scale=scale, influences=influences))
    require_choice("kind of scale", scale, ("auto", *SCALES))
    loaded = None if model is None else load(model)
    if influences is None:
        influences = loaded.skinned.influences if loaded else Form.influences
    if scale == "auto":
        scale = required_scale(loaded) if loaded else Form.scale
    form = Form(
        method,
        scale,
        influences,
        tangents=bool(tangents),
        prepared=bool(prepared),
        stage=stage,
        joints_per_row=joints_per_row,
    )
    if loaded:
        form.require_room_for(len(loaded.skinned.joint_nodes))
    return generated_shader(form, target, raw_buffers=bool(raw_buffers))


def skin(
    model: ModelSource = None,
    *,
    method: str = planning.DEFAULT_METHOD,
    animation: int | str | None = None,
    time: float = 0.0,
    influences: int | None = None,
    scale: str = "auto",
    output: str | os.PathLike[str] | None = None,
    compare: bool = False,
    backend: str = "auto",
    tangents: bool = False,
    shader: str | os.PathLike[str] | None = None,
    timeout: float = float(defaults.TIMEOUT_SECONDS),
    device: int | str | None = None,
    prepared: bool = False,
    stage: str = planning.DEFAULT_STAGE,
    view: str | Sequence[float] | None = None,
    set: UniformSettings = None,
    measure: bool = False,
    reference: ReferenceSource | None = None,
    tolerance: float | None = None,
    watch: bool | Callable[[Skinning | QuatshadeError], object] = False,
    joints_per_row: int | None = None,
) -> Skinning:
    """Skin a model in the generated vertex or compute shader, and compare the result with the NumPy reference.

    `output` names a .png of the pose, a .gif of the clip, or an interactive .html page, and `view` gives its
    camera's azimuth and elevation in degrees. Missing the bound is reported, not raised. With `prepared`, a pose
    whose signs cannot be aligned raises AlignmentError. `joints_per_row` is 256, unless it is given or the user's
    shader names another.

    `shader` names a shader to run in place of ours, within `timeout` seconds a pose. `compare` shows that beside
    the reference, or else both methods side by side. `set` gives values to the shader's own inputs. With `measure`,
    its distance from the reference is no failure. `reference` is a function of a `ReferencePose`, or a Python file
    with one, that takes the place of our reference; `tolerance` is the relative error allowed against it.

    `watch` serves a page that follows the shader's file until Ctrl+C, and then returns the last report. If it is a
    function, it is called with the report or the error of each save.
    """
    require_choice("kind of scale", scale, ("auto", *SCALES))
    require_choice("backend", backend, ("auto", *context.BACKENDS))
    require_choice("stage", stage, STAGES)
    require_seconds(timeout)
    if not isinstance(time, Real) or not math.isfinite(time):
        raise InputError(f"the time must be a finite number of seconds; got {time!r}")
    for name, value in {"set": set, "measure": measure, "reference": reference, "watch": watch}.items():
        if shader is None and value:
            raise InputError(f"--{name} is for a shader of your own; name it with --shader")
    _require_tolerance(tolerance, reference)
    if view is not None and output is None and not watch:
        raise InputError("--view sets the camera of a picture or a page; give -o too")
    form_options = {
        "method": method,
        "influences": influences,
        "scale": scale,
        "tangents": tangents,
        "prepared": prepared,
        "stage": stage,
        "joints_per_row": joints_per_row,
    }
    camera = None if view is None else parse_view(view)
    output_format = planning.output_format_of(output)
    settings = _parse_settings(set)
    loaded = load(model)

    def plan() -> Job:
        prototype = None
        if shader is not None:
            user_shader = UserShader.read(Path(shader), settings)
            own_reference = None if reference is None else UserReference.load(reference)
            prototype = Prototype(user_shader, own_reference, bool(measure), tolerance)
        return planning.plan(
            loaded,
            form_options,
            prototype,
            animation=animation,
            time=float(time),
            compare=compare,
            view=camera,
            output_format=output_format,
        )

    def run(job: Job) -> Skinning:
        # This imports OpenGL and Pillow, which emitting a shader or building a palette should not wait for.
        from quatshade.skinning.executing import execute

        return execute(job, output, backend, device, timeout, is_watched=bool(watch))

    if not watch:
        return run(plan())
    from quatshade.skinning.prototyping import watching

    paths = [Path(source) for source in (shader, reference) if isinstance(source, str | os.PathLike)]
    return watching.watch(paths, plan, run, on_outcome=watch if callable(watch) else None)


def _require_tolerance(tolerance: float | None, reference: ReferenceSource | None) -> None:
    if tolerance is None:
        return
    if reference is None:
        raise InputError("--tolerance goes with --reference; to allow a distance from ours, use --measure")
    if not isinstance(tolerance, Real) or not 0 < tolerance < 1:
        raise InputError(f"the tolerance is a fraction above 0 and below 1, such as 1e-4; got {tolerance!r}")


def _parse_settings(settings: UniformSettings) -> UniformSettings:
    """Read `--set` once, although the shader may be read many times."""
    if not settings:
        return {}
    from quatshade.shaders import parse_uniform_settings  # it brings the readers of every language

    return parse_uniform_settings(settings)
