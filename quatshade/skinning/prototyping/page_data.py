"""Turns a model into the JSON that the page's scripts, in templates/viewer, read as `data`."""

import base64
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from quatshade.catalog.model import Array
from quatshade.codegen import skin, templates
from quatshade.errors import InputError
from quatshade.skinning import preparing
from quatshade.skinning.forms import required_scale
from quatshade.skinning.model import Animation, Mesh, Model, Morph, Nodes, Surface
from quatshade.skinning.pictures import camera, images
from quatshade.skinning.prototyping import extra_inputs
from quatshade.skinning.shader_interface import STATIC_FORM, influence_inputs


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
            "jointsPerRow": skin.JOINTS_PER_ROW,
        },
    }
