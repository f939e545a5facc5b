"""Names what a user's shader may read beyond the generated shader's inputs, and works out the values. It needs no GPU.

The page offers the same inputs under the same names, in templates/viewer/mesh.js.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quatshade.catalog.model import Array
from quatshade.codegen.skin import JOINTS_PER_ROW, Form
from quatshade.skinning import palette
from quatshade.skinning.model import ExtraAttribute, Mesh, Model
from quatshade.skinning.posing import PosedMesh

TIME = "u_time"
SKELETON = "u_skeleton"
PALETTES = {"u_linear_palette": "lbs", "u_dual_palette": "dqs"}
"""The method of each palette that any shader may read, whichever one u_palette holds."""

VIEW_PROJECTION = "u_view_projection"
VIEW_PROJECTION_MATRIX = np.array([[0, 1, 0, 0], [0, 0, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1]], np.float32)
"""It only swaps the axes round. That adds no rounding to gl_Position, and yet shows a product in the wrong order."""

SUPPLIED_UNIFORMS = (TIME, VIEW_PROJECTION, SKELETON, *PALETTES)
SHORT_NAMES = {"a_color": "a_color0", "a_texcoord": "a_texcoord0"}


def skeleton_texture(model: Model) -> Array:
    """Return a texture with one texel for each joint: its centre in the bind pose, and then its parent or -1."""
    joints = np.column_stack([model.skinned.centres, model.joint_parents])
    rows = math.ceil(len(joints) / JOINTS_PER_ROW)
    texels = np.zeros((rows * JOINTS_PER_ROW, 4), np.float32)
    texels[: len(joints)] = joints
    return texels.reshape(rows, JOINTS_PER_ROW, 4)


def plain_form(form: Form, method: str) -> Form:
    """Return the same form for this method, without any preparation by the host."""
    return replace(form, method=method, prepared=False)


def palette_texture(posed: PosedMesh, form: Form, method: str) -> Array:
    """Return the palette that the generated shader of this method would get in this pose."""
    form = plain_form(form, method)
    matrices = palette.drop_unsupported_scale(posed.matrices, form, posed.rotations, posed.mesh.centres)
    return palette.texture(matrices, form, posed.rotations)


def attribute_readers(mesh: Mesh) -> dict[str, Callable[[], ExtraAttribute]]:
    """Return a reader for each of the model's colours, texture coordinates and custom attributes, by shader name."""
    readers = dict(mesh.extra_attributes)
    for short_name, name in SHORT_NAMES.items():
        if name in readers:
            readers.setdefault(short_name, readers[name])
    return readers


def name_in_file(name: str) -> str | None:
    """Return the glTF attribute that would fill a shader's input of this name, or None if none could."""
    if not name.startswith("a_"):
        return None
    stem = SHORT_NAMES.get(name, name).removeprefix("a_").upper()
    kind = stem.rstrip("0123456789")
    if kind in ("COLOR", "TEXCOORD"):
        return f"{kind}_{stem.removeprefix(kind)}"
    return f"_{stem}"
