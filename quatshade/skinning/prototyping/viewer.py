"""Writes one self-contained WebGL 2 page, in which to look at a model and work on its skinning shader.

Its scripts, in templates/viewer, read the model as `data`, and how the page opens as `start`.
"""

import base64
import json
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from jinja2.utils import htmlsafe_json_dumps

from quatshade.catalog.model import Array
from quatshade.codegen import skin, templates
from quatshade.codegen.skin import Form
from quatshade.errors import InputError
from quatshade.skinning import preparing
from quatshade.skinning.model import Animation, Mesh, Model, Morph, Nodes, Surface
from quatshade.skinning.pictures import camera, images
from quatshade.skinning.planning import Job
from quatshade.skinning.posing import required_scale
from quatshade.skinning.prototyping import extra_inputs
from quatshade.skinning.prototyping.user_shader import UserShader
from quatshade.skinning.shader_interface import STATIC_FORM, influence_inputs
from quatshade.support import resources


def _base64(values: Array, dtype: str = "<f4") -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype).tobytes()).decode()


class _Textures:
    """Collects the colour textures that the surfaces use, each once."""

    def __init__(self) -> None:
        self.files: list[str] = []
        self._indices: dict[Callable[[], bytes], int | None] = {}

    def index_of(self, read_image: Callable[[], bytes] | None) -> int | None:
        """Return the texture's place in `files`, or None if there is no texture or it cannot be read."""
        if read_image is None:
            return None
        if read_image not in self._indices:
            image = images.load_texture(read_image)
            self._indices[read_image] = None if image is None else len(self.files)
            if image is not None:
                self.files.append(base64.b64encode(images.encode_texture(image)).decode())
        return self._indices[read_image]


def _nodes_data(nodes: Nodes) -> dict[str, Any]:
    return {
        "parents": nodes.parents.tolist(),
        "parentsFirst": [node for level in nodes.levels for node in level.tolist()],
        "translation": nodes.translations.tolist(),
        "rotation": nodes.rotations.tolist(),
        "scale": nodes.scales.tolist(),
        "matrices": {node: matrix[:3].ravel().tolist() for node, matrix in nodes.matrices.items()},
        "weights": {node: weights.tolist() for node, weights in nodes.morph_weights.items()},
    }


def _skeleton_data(model: Model) -> list[dict[str, int | None]]:
    """List each joint's node, with its parent's if that is a joint too."""
    joints = set(model.skinned.skeleton_nodes)
    parents = model.nodes.parents.tolist()
    return [{"node": node, "parent": parents[node] if parents[node] in joints else None} for node in sorted(joints)]


def _clip_data(clip: Animation) -> dict[str, Any]:
    # A model can have many thousands of channels, so each is a list, which is shorter than an object.
    channels = [
        [channel.node, channel.path, channel.interpolation, _base64(channel.times), _base64(channel.values)]
        for channel in clip.channels
    ]
    return {"name": clip.name, "duration": clip.duration, "channels": channels}


def _morph_data(morph: Morph) -> dict[str, Any]:
    return {"node": morph.node, "start": morph.start, "deltas": [_base64(target) for target in morph.deltas]}


def _surface_data(surface: Surface, textures: _Textures) -> dict[str, Any]:
    material = {
        "colour": [*surface.colour, surface.opacity],
        "texture": textures.index_of(surface.image),
        "alphaCutoff": surface.alpha_cutoff if surface.alpha_mode == "MASK" else 0.0,
        "isTransparent": surface.alpha_mode == "BLEND",
        "twoSided": surface.two_sided,
        "flatShaded": surface.flat_shaded,
    }
    return {"indices": _base64(surface.triangles, "<u4"), "material": material}


def _attribute_data(values: Array) -> dict[str, Any]:
    """Store an attribute as floats. Joint indices are small enough to be exact, and the page converts them back."""
    return {"values": _base64(values), "size": values.shape[1]}


def _float_texture_data(texels: Array) -> dict[str, Any]:
    return {"texels": _base64(texels), "width": texels.shape[1], "channels": texels.shape[2]}


def _mesh_data(mesh: Mesh, form: skin.Form, textures: _Textures) -> dict[str, Any]:
    attributes, influence_texture = influence_inputs(mesh, form)
    if form.tangents:
        attributes["a_tangent"] = mesh.tangents.values
    surfaces = [surface for surface in mesh.surfaces if surface.visible and surface.triangles.size]
    return {
        "vertices": _base64(mesh.vertices),
        "uvs": _base64(mesh.uvs) if mesh.uvs.any() else None,
        "heaviestJoints": _base64(mesh.joints[:, 0], "<u4"),
        "attributes": {name: _attribute_data(values) for name, values in attributes.items()},
        "attributeAliases": {},
        "textures": {} if influence_texture is None else {"u_influences": _float_texture_data(influence_texture)},
        "jointNodes": mesh.joint_nodes.tolist(),
        "inverseBinds": mesh.inverse_binds[:, :3].reshape(-1, 12).tolist(),
        "centres": mesh.centres.tolist(),
        "morphs": [_morph_data(morph) for morph in mesh.morphs],
        "surfaces": [_surface_data(surface, textures) for surface in surfaces],
    }


def _prepared_data(mesh: Mesh, form: skin.Form) -> dict[str, Any]:
    """Gather what a prepared shader reads in place of the ordinary weights, and the pairs that align its palette."""
    attributes, texture = influence_inputs(mesh, form)
    ratios = {name: values for name, values in attributes.items() if name.startswith("a_weights")}
    return {
        "attributes": {name: _attribute_data(values) for name, values in ratios.items()},
        "influences": None if texture is None else _float_texture_data(texture),
        "pairs": preparing.joint_pairs(mesh.joints, mesh.weights).tolist(),
    }


def _add_extra_inputs(mesh_data: dict[str, Any], model: Model) -> None:
    """Add every input that a user's shader could ask for, since an edit in the page may ask for any."""
    mesh_data["textures"][extra_inputs.SKELETON] = _float_texture_data(extra_inputs.skeleton_texture(model))
    mesh_data["attributeAliases"] = extra_inputs.SHORT_NAMES
    for name, read in model.skinned.extra_attributes.items():
        try:
            mesh_data["attributes"].setdefault(name, _attribute_data(read().values))
        except InputError as error:
            warnings.warn(f"the page has no {name}: {error}", stacklevel=1)


def _picture_data() -> dict[str, Any]:
    """Gather what the page shares with quatshade's pictures, so that the two look alike."""
    ramp = images.colour_ramp(images.RAMP_TEXELS, 1).convert("RGBA")
    return {
        "vertexShader": templates.read("skinning/picture.vert"),
        "fragmentShader": templates.read("skinning/picture.frag"),
        "background": images.BACKGROUND,
        "ramp": base64.b64encode(ramp.tobytes()).decode(),
        "margin": camera.MARGIN,
    }


def page_data(model: Model, form: skin.Form) -> dict[str, Any]:
    """Return all of a page that does not depend on the user's shader, or on how the page opens."""
    textures = _Textures()
    skinned = _mesh_data(model.skinned, replace(form, prepared=False), textures)
    _add_extra_inputs(skinned, model)
    if form.prepared:
        skinned["prepared"] = _prepared_data(model.skinned, form)
    return {
        "name": model.name,
        "nodes": _nodes_data(model.nodes),
        "skeleton": _skeleton_data(model),
        "clips": [_clip_data(clip) for clip in model.animations],
        "skinned": skinned,
        "staticMeshes": _mesh_data(model.static_meshes, STATIC_FORM, textures) if model.static_meshes else None,
        "textures": textures.files,
        "ourShaders": {method: skin.vertex_shader(form.with_method(method), "glsl-es") for method in skin.METHODS},
        "staticShader": skin.vertex_shader(STATIC_FORM, "glsl-es"),
        "viewProjection": extra_inputs.VIEW_PROJECTION_MATRIX.T.ravel().tolist(),
        "picture": _picture_data(),
        "layout": {
            "influences": form.influences,
            "scale": form.scale,
            "requiredScale": required_scale(model),
            "prepared": form.prepared,
            "jointsPerRow": form.joints_per_row,
            "defaultJointsPerRow": skin.JOINTS_PER_ROW,
        },
    }


LARGE_PAGE_BYTES = 20_000_000
"""A page past this size gets a warning."""

_SCRIPTS = (
    *("viewer/data", "viewer/math", "viewer/pose", "javascript/palette"),
    *("viewer/glsl", "viewer/webgl", "viewer/inputs", "viewer/limits", "viewer/program", "viewer/palettes"),
    *("viewer/mesh", "viewer/drawing", "viewer/camera", "viewer/viewer"),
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
    watched_layout: str | None
    """For a page that follows a file, a name for the model's data. The page reloads when the server's differs."""


def opening_for(job: Job, watched_layout: str | None = None) -> Opening:
    """Open the page as the command ran. WebGL cannot run a compute shader, so the page is not given one."""
    prototype = job.prototype if job.form.stage == "vertex" else None
    return Opening(
        method=job.form.method,
        animation=job.animation_index,
        time=job.time,
        compare=job.compare,
        view=job.view,
        user_shader=prototype.shader if prototype else None,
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
            "settings": dict(opening.user_shader.settings) if opening.user_shader else {},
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
