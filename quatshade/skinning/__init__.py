"""Skinning glTF models in the generated vertex shaders."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from quatshade import files
from quatshade.catalog import algebra
from quatshade.catalog.model import Array
from quatshade.codegen.skin import SCALES, Form, vertex_shader
from quatshade.errors import InputError, require_choice
from quatshade.gpu import context
from quatshade.records import as_json
from quatshade.skinning import gltf, palette, posing
from quatshade.skinning.limb import limb
from quatshade.skinning.model import Animation, Model
from quatshade.skinning.palette import build_palette

__all__ = ["Skinning", "build_palette", "load", "skin", "skin_shader"]

ModelSource = Model | str | os.PathLike[str] | None

FRAME_MILLISECONDS = 40
MAX_FRAMES = 150
_SCALE_SAMPLES = 8


@dataclass(frozen=True)
class Skinning:
    passed: bool
    model: str
    device: context.DeviceInfo
    method: str
    scale: str
    influences: int
    vertices: int
    joints: int
    animation: int | None
    animation_name: str | None
    time: float
    poses: int
    """How many poses were compared with the reference. The figures below are the worst one's."""
    max_error: float
    """The largest distance of a vertex from the reference's, in the model's units."""
    bound: float
    normal_error: float
    normal_bound: float
    diagonal: float
    max_difference: float | None
    """When comparing: the largest distance between the two methods' positions."""
    positions: Array = field(repr=False, metadata={"json": False})
    normals: Array = field(repr=False, metadata={"json": False})
    """Unit length, or zero where the blend leaves none."""
    shader: str = field(repr=False, metadata={"json": False})

    def __bool__(self) -> bool:
        return self.passed

    def to_dict(self) -> dict[str, Any]:
        return as_json(self)


def load(model: ModelSource = None) -> Model:
    """A .glb or .gltf file; with no path, the built-in limb."""
    return limb() if model is None else model if isinstance(model, Model) else gltf.load(Path(model))


def _telling_poses(model: Model) -> Iterator[posing.Pose]:
    """The rest pose, and each animation at even steps and at its most extreme scale keys."""
    yield posing.pose(model, None, 0.0)
    for animation in model.animations:
        times = {0.0, *np.linspace(0, animation.duration, _SCALE_SAMPLES)}
        for channel in animation.channels:
            if channel.path == "scale":
                keys = channel.values[:, 1] if channel.interpolation == "CUBICSPLINE" else channel.values
                for unevenness in (np.abs(keys - 1).max(axis=1), np.ptp(keys, axis=1)):
                    if unevenness.max() > palette.SCALE_TOLERANCE / 4:
                        times.add(channel.times[np.argmax(unevenness)])
        yield from (posing.pose(model, animation, time) for time in times)


def _scale_of(model: Model, poses: Sequence[posing.Pose] = ()) -> str:
    """The kind of scale that the model has anywhere, the poses about to be shown included."""
    found = "none"
    for state in chain(poses, _telling_poses(model)):
        found = max(found, palette.scale_kind(state.joint_matrices(model.skinned)), key=SCALES.index)
        if found == "general":
            break
    return found


def skin_shader(
    model: ModelSource = None,
    *,
    method: str = "dqs",
    influences: int | None = None,
    scale: str = "auto",
    target: str = "glsl",
) -> str:
    """A complete vertex shader. It needs no device.

    With a model, it is the one that `skin` runs on that model. Without one, it has four influences
    and no scale unless told otherwise.
    """
    require_choice("kind of scale", scale, ("auto", *SCALES))
    rig = None if model is None else load(model)
    if influences is None:
        influences = rig.skinned.influences if rig else 4
    if scale == "auto":
        scale = _scale_of(rig) if rig else "none"
    return vertex_shader(Form(method, scale, influences), target)


def _frame_times(animation: Animation | None) -> tuple[list[float], int]:
    """A clip's times, and each frame's milliseconds. A long clip gets fewer frames a second."""
    length = animation.duration - animation.start if animation else 0.0
    milliseconds = min(max(FRAME_MILLISECONDS, 10 * math.ceil(100 * length / MAX_FRAMES)), 60_000)
    count = min(max(round(1000 * length / milliseconds), 1), MAX_FRAMES)
    return [(animation.start if animation else 0.0) + length * i / count for i in range(count)], milliseconds


def skin(
    model: ModelSource = None,
    *,
    method: str = "dqs",
    animation: int | str | None = None,
    time: float = 0.0,
    influences: int | None = None,
    scale: str = "auto",
    output: str | os.PathLike[str] | None = None,
    compare: bool = False,
    backend: str = "auto",
) -> Skinning:
    """Skin a model in the generated vertex shader, and compare the result with the NumPy reference.

    `output` names a .png of the pose or a .gif of the clip; `compare` runs both methods and shows
    them side by side. Missing the bound is reported, not raised.
    """
    from quatshade.skinning.performance import perform

    require_choice("kind of scale", scale, ("auto", *SCALES))
    require_choice("backend", backend, ("auto", *context.BACKENDS))
    if not isinstance(time, Real) or not math.isfinite(time):
        raise InputError(f"the time must be a finite number of seconds; got {time!r}")
    kind = Path(output).suffix.lower() if output is not None else ""
    if output is not None:
        if kind not in (".png", ".gif"):
            raise InputError(f"cannot tell what to draw into {os.fspath(output)}; name a .png or a .gif")
        files.require_writable(output)
    rig = load(model)
    index = rig.animation_index(animation)
    clip = None if index is None else rig.animations[index]
    form = Form(method, influences=rig.skinned.influences if influences is None else influences)
    rig = replace(rig, skinned=rig.skinned.with_influences(form.influences))
    times, milliseconds = _frame_times(clip) if kind == ".gif" else ([], 0)
    poses = [posing.pose(rig, clip, moment) for moment in (time, *times)]
    needed = _scale_of(rig, poses)
    if scale != "auto" and SCALES.index(scale) < SCALES.index(needed):
        raise InputError(f"{rig.name} has {needed} scale, which that form drops; use --scale {needed}, or omit it")
    form = replace(form, scale=needed if scale == "auto" else scale)
    forms = [replace(form, method=each) for each in ("lbs", "dqs")] if compare else [form]

    device = context.device(backend)
    done = device.call(perform, device, rig, forms, poses, kind, milliseconds)
    if output is not None:
        files.write_atomic(output, done.picture)
    vertices = done.vertices[method]
    return Skinning(
        passed=done.worst.share_of_bound <= 1,
        model=rig.name,
        device=device.info,
        method=method,
        scale=form.scale,
        influences=form.influences,
        vertices=len(vertices),
        joints=len(rig.skinned.joint_nodes),
        animation=index,
        animation_name=clip.name if clip else None,
        time=float(time),
        poses=len(poses),
        max_error=done.worst.position,
        bound=done.worst.position_bound,
        normal_error=done.worst.normal,
        normal_bound=done.worst.normal_bound,
        diagonal=done.worst.diagonal,
        max_difference=done.difference,
        positions=np.ascontiguousarray(vertices[:, :3]),
        normals=algebra.unit(vertices[:, 3:].astype(np.float64)).astype(np.float32),
        shader=vertex_shader(form),
    )
