"""Chooses the poses, the shader's form and the picture: all that `skin` can decide before the device is opened."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from quatshade.codegen.skin import JOINTS_PER_ROW, SCALES, Form
from quatshade.errors import InputError
from quatshade.skinning import posing
from quatshade.skinning.model import Animation, Model
from quatshade.skinning.pictures.camera import View
from quatshade.skinning.posing import Pose, PosedMesh, required_scale
from quatshade.skinning.preparing import AlignmentError
from quatshade.skinning.prototyping.user_comparison import UserReference
from quatshade.skinning.prototyping.user_shader import START_FROM_OURS, UserShader
from quatshade.skinning.reference import SkinningCase
from quatshade.skinning.shader_interface import PaletteBuilder
from quatshade.support import files

FRAME_MILLISECONDS = 40
"""How long each frame of a .gif lasts, unless the clip is too long for that."""
MAX_FRAMES = 150

_GIF_TICKS_PER_SECOND = 100
_GIF_TICK_MILLISECONDS = 10
"""A GIF counts time in hundredths of a second."""
_LONGEST_FRAME_MILLISECONDS = 60_000
"""This keeps the delay of an absurdly long clip within the 16 bits that a GIF has for it."""
PICTURE_FORMATS = (".png", ".gif")
PAGE_FORMAT = ".html"


class _Default(str):
    """Marks an option's default, so that it can be told from the same value when the caller gives that."""


DEFAULT_METHOD: str = _Default("dqs")
DEFAULT_STAGE: str = _Default("vertex")
_OTHER_DEFAULTS = {"influences": None, "scale": "auto", "tangents": False, "prepared": False, "joints_per_row": None}


@dataclass(frozen=True)
class Prototype:
    """Holds a user's shader, with the way in which it is to be judged."""

    shader: UserShader
    reference: UserReference | None = None
    measure: bool = False
    """Whether a distance from the reference is intended, and so is no failure."""
    tolerance: float | None = None
    """The relative error that is allowed against the user's reference, in place of the bound on rounding."""


@dataclass(frozen=True)
class Job:
    """Holds all that is decided before the device is opened."""

    model: Model
    """The model, with as many influences as the form has."""
    form: Form
    prototype: Prototype | None
    animation_index: int | None
    time: float
    poses: list[Pose]
    """The pose at that time, and then the frames of a .gif."""
    frame_milliseconds: int
    compare: bool
    """Whether there are two results: the reference beside the user's shader, or else LBS beside DQS."""
    view: View | None
    output_format: str | None


def output_format_of(output: str | os.PathLike[str] | None) -> str | None:
    """Return the output's suffix, after checking that such a file can be made there."""
    if output is None:
        return None
    suffix = Path(output).suffix.lower()
    if suffix not in (*PICTURE_FORMATS, PAGE_FORMAT):
        raise InputError(f"cannot tell what to draw into {os.fspath(output)}; name a .png, a .gif or an .html")
    files.require_writable(output)
    return suffix


def _was_chosen(name: str, value: object) -> bool:
    """Say whether the caller chose this option. Naming the default method or stage is a choice too."""
    if name in _OTHER_DEFAULTS:
        return value != _OTHER_DEFAULTS[name]
    return not isinstance(value, _Default)


def _options_from_header(shader: UserShader, asked: Mapping[str, Any]) -> Mapping[str, Any]:
    """Take the stage from the shader's code, and the other options from its header, if it has one.

    An option that contradicts the header is refused, because the shader would be given the wrong palette.
    """
    if _was_chosen("stage", asked["stage"]) and asked["stage"] != shader.stage:
        kind = "a local_size_x, so it is" if shader.stage == "compute" else "no local_size_x, so it is not"
        raise InputError(f"{shader.name} has {kind} a compute shader; omit --stage")
    form = shader.header_form
    if form is None:
        return {**asked, "stage": shader.stage}
    for name, value in asked.items():
        if _was_chosen(name, value) and value != getattr(form, name):
            raise InputError(
                f"--{name.replace('_', '-')} differs from the 'Regenerate with' line of {shader.name}; "
                "omit it, or change that line"
            )
    return vars(form)


def _gif_timing(clip: Animation | None) -> tuple[list[float], int]:
    """Return the time of each frame, and how many milliseconds a frame lasts. A long clip gets longer frames."""
    if clip is None:
        return [0.0], FRAME_MILLISECONDS
    start = clip.start
    seconds = clip.duration - start
    ticks_to_fit = math.ceil(_GIF_TICKS_PER_SECOND * seconds / MAX_FRAMES)
    milliseconds = min(max(FRAME_MILLISECONDS, _GIF_TICK_MILLISECONDS * ticks_to_fit), _LONGEST_FRAME_MILLISECONDS)
    frame_count = min(max(round(1000 * seconds / milliseconds), 1), MAX_FRAMES)
    return [start + seconds * frame / frame_count for frame in range(frame_count)], milliseconds


def _choose_scale(model: Model, poses: list[Pose], asked: str, user_shader: UserShader | None) -> str:
    """Return the kind of scale for the shader, and refuse one that would drop some of the model's."""
    needed = required_scale(model, poses)
    if asked == "auto":
        return needed
    if SCALES.index(asked) < SCALES.index(needed):
        advice = f"use --scale {needed}, or omit it"
        if user_shader and user_shader.header_form:
            advice = START_FROM_OURS
        raise InputError(f"{model.name} has {needed} scale, which that form drops; {advice}")
    return asked


def _require_alignment(model: Model, form: Form, poses: list[Pose]) -> None:
    """Raise AlignmentError, with the time and the joints' names, if the prepared shader cannot skin some pose."""
    palettes = PaletteBuilder(model.skinned, form)
    for pose in poses:
        case = SkinningCase(PosedMesh(model.skinned, pose), form)
        try:
            palettes.build(case.matrices, case.posed.rotations)
        except AlignmentError as error:
            nodes = [int(model.skinned.joint_nodes[joint]) for joint in error.joints]
            names = [f"{model.nodes.names.get(node) or 'node'} [{node}]" for node in nodes]
            raise AlignmentError.naming(error.joints, names, f"for {model.name} at {pose.time:g} s") from None


def plan(
    model: Model,
    form_options: Mapping[str, Any],
    prototype: Prototype | None,
    *,
    animation: int | str | None,
    time: float,
    compare: bool,
    view: View | None,
    output_format: str | None,
) -> Job:
    """Work out the poses to skin, and the form of shader that suits them.

    `form_options` has `skin`'s value for each field of `Form`. The model settles those that are left open.
    """
    user_shader = prototype.shader if prototype else None
    options = _options_from_header(user_shader, form_options) if user_shader else form_options
    animation_index = model.animation_index(animation)
    clip = None if animation_index is None else model.animations[animation_index]
    form = Form(
        method=str(options["method"]),
        influences=model.skinned.influences if options["influences"] is None else options["influences"],
        tangents=bool(options["tangents"]),
        prepared=bool(options["prepared"]),
        stage=str(options["stage"]),
        joints_per_row=JOINTS_PER_ROW if options["joints_per_row"] is None else options["joints_per_row"],
    )
    form.require_room_for(len(model.skinned.joint_nodes))
    model = replace(model, skinned=model.skinned.with_influences(form.influences))

    frame_times: list[float] = []
    frame_milliseconds = 0
    if output_format == ".gif":
        frame_times, frame_milliseconds = _gif_timing(clip)
    poses = [posing.pose_at(model, clip, moment) for moment in [time, *frame_times]]
    form = replace(form, scale=_choose_scale(model, poses, options["scale"], user_shader))
    if form.prepared:
        _require_alignment(model, form, poses)
    return Job(model, form, prototype, animation_index, time, poses, frame_milliseconds, compare, view, output_format)
