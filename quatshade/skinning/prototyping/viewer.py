"""Writes one self-contained WebGL 2 page, in which to look at a model and work on its skinning shader."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from jinja2.utils import htmlsafe_json_dumps

from quatshade.codegen import templates
from quatshade.codegen.skin import Form
from quatshade.skinning.model import Model
from quatshade.skinning.pictures import camera, images
from quatshade.skinning.planning import Job
from quatshade.skinning.prototyping.page_data import page_data
from quatshade.skinning.prototyping.user_shader import UserShader
from quatshade.support import resources

LARGE_PAGE_BYTES = 20_000_000
"""A page past this size gets a warning."""

_SCRIPTS = (
    *("viewer/data", "viewer/math", "viewer/pose", "javascript/palette"),
    *("viewer/glsl", "viewer/webgl", "viewer/inputs", "viewer/program", "viewer/palettes", "viewer/mesh"),
    *("viewer/drawing", "viewer/camera", "viewer/viewer"),
    *("viewer/gestures", "viewer/sliders", "viewer/drafts", "viewer/editor", "viewer/watch", "viewer/controls"),
)
"""The page's scripts. They are joined into one, and each uses only those before it."""
_RESULTS = [("yours", "Yours"), ("lbs", "LBS"), ("dqs", "DQS")]
"""The results that the page can show, each with its label."""
_LARGE_PARTS = {
    "animations": ("clips",),
    "textures": ("textures",),
    "vertices and morph targets": ("skinned", "staticMeshes"),
}
"""What a user would call each part of the data that can be large, with its keys."""


@dataclass(frozen=True)
class Opening:
    """Says how a page opens."""

    method: str
    animation: int | None
    time: float
    compare: bool
    view: camera.View | None
    user_shader: UserShader | None
    """The text in the editor. Without one, the editor starts from the generated shader."""
    settings: Mapping[str, Sequence[float]]
    """The values from `--set`."""
    watched_layout: str | None
    """For a page that follows a file, a name for the model's data. The page reloads when the server's differs."""


def opening_for(job: Job, watched_layout: str | None = None) -> Opening:
    """Open the page as the command ran. WebGL cannot run a compute shader, so the page is not given one."""
    prototype = job.prototype if job.form.stage == "vertex" else None
    return Opening(
        method=job.form.method,
        animation=job.animation_index,
        time=job.request.time,
        compare=job.request.compare,
        view=job.request.view,
        user_shader=prototype.shader if prototype else None,
        settings=prototype.settings if prototype else {},
        watched_layout=watched_layout,
    )


def _warn_if_large(data: Mapping[str, Any], size: int) -> None:
    if size <= LARGE_PAGE_BYTES:
        return
    sizes = {part: sum(len(json.dumps(data[key])) for key in keys) for part, keys in _LARGE_PARTS.items()}
    largest = max(sizes, key=sizes.__getitem__)
    warnings.warn(
        f"the page is {size / 1e6:,.0f} MB, and may be slow to open and to use; {sizes[largest] / size:.0%} of it "
        f"is {largest}, so work on a copy of the model with fewer of those",
        stacklevel=1,
    )


class Page:
    """Holds a model as the page needs it. Preparing that is the slow part, so one Page can be rendered many times."""

    def __init__(self, model: Model, form: Form) -> None:
        self._model = model
        data = page_data(model, replace(form, stage="vertex"))
        self._data = htmlsafe_json_dumps(data, separators=(",", ":"))
        _warn_if_large(data, len(self._data))

    def _start_data(self, opening: Opening) -> dict[str, Any]:
        """Return what the page's scripts read as `start`."""
        shader = None
        if opening.user_shader:
            path = opening.user_shader.name
            shader = {"name": os.path.basename(path), "path": path, "text": opening.user_shader.text}
        views = [
            {"azimuth": view.azimuth_degrees, "elevation": view.elevation_degrees, "preference": view.preference}
            for view in camera.candidate_views(opening.view, self._model.faces_away)
        ]
        return {
            "method": opening.method,
            "clip": opening.animation,
            "time": opening.time,
            "compare": opening.compare,
            "views": views,
            "shader": shader,
            "settings": dict(opening.settings),
            "watchedLayout": opening.watched_layout,
        }

    def html(self, opening: Opening) -> str:
        return resources.render(
            "viewer/page.html.j2",
            name=self._model.name,
            notes=self._model.notes,
            results=_RESULTS,
            ramp_colours=images.RAMP_COLOURS,
            data=self._data,
            start=self._start_data(opening),
            script="\n".join(templates.read(f"{name}.js") for name in _SCRIPTS),
        )
