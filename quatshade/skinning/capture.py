"""Runs the generated vertex shader and captures its outputs by transform feedback, on the device's thread."""

from typing import Any

import moderngl
import numpy as np

from quatshade.catalog.model import Array
from quatshade.codegen import skin, templates
from quatshade.gpu import opengl
from quatshade.skinning.gl_resources import FLOAT_BYTES, Attribute, Resources
from quatshade.skinning.model import TANGENT_AND_HANDEDNESS, WIDTH_WITHOUT_TANGENTS, Mesh, Morph
from quatshade.skinning.posing import PosedMesh
from quatshade.skinning.shader_interface import PaletteBuilder, influence_inputs, output_widths

_VERTEX_BYTES = WIDTH_WITHOUT_TANGENTS * FLOAT_BYTES
_PALETTE_UNIT, _INFLUENCES_UNIT = 0, 1


class DeviceMesh:
    """Keeps a mesh on the device. It is uploaded once, and its morph targets are applied there."""

    def __init__(self, resources: Resources, mesh: Mesh, with_tangents: bool = False) -> None:
        self.resources = resources
        self.mesh = mesh
        self.vertex_count = len(mesh.vertices)
        self._rest_vertices = resources.buffer(mesh.vertices)
        self.vertices = self._rest_vertices
        """The positions and normals that skinning reads, with any morph targets applied."""
        self.tangents: Attribute | None = None
        if with_tangents:
            self.tangents = resources.attribute("a_tangent", mesh.tangents.values)
        self._morphed_for: PosedMesh | None = None
        if mesh.morphs:
            self._upload_morph_targets()

    def _upload_morph_targets(self) -> None:
        resources, morphs = self.resources, self.mesh.morphs
        shader = templates.read("skinning/morph.vert")
        self._morph_program = resources.own(opengl.link(resources.device, shader, ["v_position", "v_normal"]))
        self.vertices = resources.empty_buffer(self.vertex_count * _VERTEX_BYTES)
        self._target_buffers = [[resources.buffer(target) for target in morph.deltas] for morph in morphs]
        scratch_bytes = max(morph.vertex_count for morph in morphs) * _VERTEX_BYTES
        self._scratch_buffers = (resources.empty_buffer(scratch_bytes), resources.empty_buffer(scratch_bytes))

    def apply_morph_targets(self, posed: PosedMesh) -> None:
        """Update the vertices for this pose's morph weights. Tangents are morphed on the CPU and uploaded."""
        if not self.mesh.morphs or posed is self._morphed_for:
            return
        self._morphed_for = posed
        if self.tangents:
            self.tangents.buffer.write(np.ascontiguousarray(posed.vertices[:, TANGENT_AND_HANDEDNESS], np.float32))
        self.resources.context.copy_buffer(self.vertices, self._rest_vertices)
        for morph, targets in zip(self.mesh.morphs, self._target_buffers, strict=True):
            self._apply_morph(morph, targets, posed.pose.morph_weights[morph.node])

    def _apply_morph(self, morph: Morph, targets: list[Any], weights: Array) -> None:
        """Add one primitive's targets one by one, passing its vertices back and forth between two buffers."""
        context = self.resources.context
        size, offset = morph.vertex_count * _VERTEX_BYTES, morph.start * _VERTEX_BYTES
        source, destination = self._scratch_buffers
        context.copy_buffer(source, self._rest_vertices, size, read_offset=offset)
        for weight, target in zip(weights, targets, strict=True):
            if weight == 0:
                continue
            self._morph_program["u_weight"] = float(weight)
            inputs = [
                (source, "3f 3f", "a_position", "a_normal"),
                (target, "3f 3f", "a_position_delta", "a_normal_delta"),
            ]
            vertex_array = context.vertex_array(self._morph_program, inputs)
            vertex_array.transform(destination, moderngl.POINTS, vertices=morph.vertex_count)
            vertex_array.release()
            source, destination = destination, source
        context.copy_buffer(self.vertices, source, size, write_offset=offset)


class SkinnedVertices:
    """Keeps a mesh's world-space vertices in a device buffer, from which they are read back and drawn."""

    def __init__(self, source: DeviceMesh, form: skin.Form) -> None:
        self.source = source
        self.form = form
        self.width = sum(output_widths(form).values())
        self.buffer = source.resources.output_buffer(source.vertex_count, self.width)

    def read(self) -> Array:
        vertices = np.empty((self.source.vertex_count, self.width), np.float32)
        self.buffer.read_into(vertices)
        return vertices

    def write(self, vertices: Array) -> None:
        """Upload vertices that were skinned elsewhere, by the reference or by a user's shader."""
        self.buffer.write(vertices.astype(np.float32))


class GeneratedShader:
    """Runs one form of the generated vertex shader on one mesh, and leaves the result in `output`."""

    def __init__(self, source: DeviceMesh, form: skin.Form) -> None:
        self.output = SkinnedVertices(source, form)
        self._source = source
        self._palettes = PaletteBuilder(source.mesh, form)
        self._palette: Any = None

        resources = source.resources
        influences = influence_inputs(source.mesh, form)
        self._influence_texture = None
        if influences.texture is not None:
            self._influence_texture = resources.float_texture(influences.texture)
        program = opengl.link(resources.device, skin.vertex_shader(form), list(output_widths(form)))
        self._program = resources.own(program)
        inputs: list[Any] = [(source.vertices, "3f 3f", "a_position", "a_normal")]
        inputs += [resources.attribute(name, data) for name, data in influences.attributes.items()]
        if form.tangents:
            inputs.append(source.tangents)
        # The linker removes an attribute that is never read, as a lone influence's weight is not.
        active = [attribute for attribute in inputs if program.get(attribute[-1], None) is not None]
        self._vertex_array = resources.own(resources.context.vertex_array(self._program, active))

    def apply_morph_targets(self, posed: PosedMesh) -> None:
        """Update the vertices that `run` reads for this pose's morph weights."""
        self._source.apply_morph_targets(posed)

    def run(self, matrices: Array, rotations: Array | None = None) -> None:
        """Upload the palette for these joint matrices, and skin every vertex."""
        resources = self._source.resources
        texels = self._palettes.build(matrices, rotations)
        if self._palette is None:
            self._palette = resources.float_texture(texels)
        else:
            self._palette.write(texels)
        self._palette.use(_PALETTE_UNIT)
        if self._influence_texture:
            self._influence_texture.use(_INFLUENCES_UNIT)
            self._program["u_influences"] = _INFLUENCES_UNIT
        resources.device.idle_framebuffer.use()
        self._vertex_array.transform(self.output.buffer, moderngl.POINTS, vertices=self._source.vertex_count)
        resources.device.require_no_error()
