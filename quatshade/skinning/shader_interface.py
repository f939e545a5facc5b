"""Names a skinning shader's outputs, and arranges a mesh's influences and joints as its inputs. It needs no GPU."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quatshade.catalog.model import Array
from quatshade.codegen.skin import INFLUENCE_WIDTH, INFLUENCES_PER_SET, Form
from quatshade.skinning import palette, preparing
from quatshade.skinning.model import NORMAL, POSITION, TANGENT_AND_HANDEDNESS, Mesh

STATIC_FORM = Form(method="lbs", scale="general", influences=1)
"""The form that moves meshes without a skin. Each vertex follows one node, with any scale."""

OUTPUT_COLUMNS = {"v_position": POSITION, "v_normal": NORMAL, "v_tangent": TANGENT_AND_HANDEDNESS}
"""Where each output goes in an array of vertices."""
CLIP_POSITION = "gl_Position"


def output_widths(form: Form) -> dict[str, int]:
    """Return the number of floats in each of this form's outputs, in the order in which they are captured."""
    widths = {"v_position": 3, "v_normal": 3}
    if form.tangents:
        widths["v_tangent"] = 4
    return widths


class InfluenceInputs(NamedTuple):
    """Holds a mesh's joints and weights, either as attributes by name or as a texture."""

    attributes: dict[str, Array]
    texture: Array | None


def _influence_texture(mesh: Mesh) -> Array:
    pairs = np.stack([mesh.joints.astype(np.float32), mesh.weights], axis=-1).reshape(-1, 2)
    unused_texels = -len(pairs) % INFLUENCE_WIDTH
    return np.pad(pairs, ((0, unused_texels), (0, 0))).reshape(-1, INFLUENCE_WIDTH, 2)


def _with_weights_for(mesh: Mesh, form: Form) -> Mesh:
    if form.prepared:
        return replace(mesh, weights=preparing.weight_ratios(mesh.weights))
    return mesh


def influence_buffer(mesh: Mesh, form: Form) -> Array:
    """Arrange the mesh's joints and weights as this form of compute shader reads them."""
    influences = np.empty(mesh.joints.shape, [("joint", np.uint32), ("weight", np.float32)])
    influences["joint"] = mesh.joints
    influences["weight"] = _with_weights_for(mesh, form).weights
    return influences.view(np.uint32)


def influence_inputs(mesh: Mesh, form: Form) -> InfluenceInputs:
    """Arrange the mesh's joints and weights as this form of vertex shader reads them."""
    mesh = _with_weights_for(mesh, form)
    if form.influences_in_texture:
        return InfluenceInputs(attributes={}, texture=_influence_texture(mesh))
    if mesh.influences % INFLUENCES_PER_SET:
        mesh = mesh.with_influences(INFLUENCES_PER_SET * form.sets)
    attributes = {}
    for index in range(form.sets):
        columns = slice(INFLUENCES_PER_SET * index, INFLUENCES_PER_SET * (index + 1))
        attributes[f"a_joints{index}"] = mesh.joints[:, columns].astype(np.uint32, copy=False)
        attributes[f"a_weights{index}"] = mesh.weights[:, columns].astype(np.float32, copy=False)
    return InfluenceInputs(attributes, texture=None)


class PaletteBuilder:
    """Builds each pose's palette for one mesh and one form of shader."""

    def __init__(self, mesh: Mesh, form: Form) -> None:
        self._form = form
        self._pairs = preparing.joint_pairs(mesh.joints, mesh.weights) if form.prepared else None

    def build(self, matrices: Array, rotations: Array | None = None) -> Array:
        """Return the palette of these joint matrices. Raises AlignmentError if a prepared form cannot skin them."""
        texels = palette.texture(matrices, self._form, rotations)
        if self._pairs is None:
            return texels
        return preparing.align_palette(texels, self._pairs, self._form.joints_per_row)
