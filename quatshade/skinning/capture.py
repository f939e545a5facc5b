"""Running the emitted vertex shader and capturing its outputs. All of it runs on the device's thread."""

from contextlib import ExitStack
from typing import Any

import moderngl
import numpy as np

from quatshade.catalog.model import Array
from quatshade.codegen import skin, templates
from quatshade.errors import InputError
from quatshade.gpu import opengl
from quatshade.gpu.context import Device
from quatshade.skinning import palette
from quatshade.skinning.model import Mesh
from quatshade.skinning.posing import Pose

_OUTPUTS = ["v_position", "v_normal"]
_VERTEX_BYTES = 24


class Resources(ExitStack):
    """Device objects, released together."""

    def __init__(self, device: Device) -> None:
        super().__init__()
        self.device, self.context = device, device.context

    def own(self, resource: Any) -> Any:
        self.callback(resource.release)
        return resource

    def buffer(self, data: Array) -> Any:
        return self.own(self.context.buffer(np.ascontiguousarray(data)))

    def reserve(self, vertices: int) -> Any:
        return self.own(self.context.buffer(reserve=vertices * _VERTEX_BYTES))

    def float_texture(self, data: Array) -> Any:
        height, width, components = data.shape
        limit = self.context.info["GL_MAX_TEXTURE_SIZE"]
        if height > limit:
            raise InputError(f"the model needs a texture of {height} rows and this device allows {limit}; split it")
        texture = self.own(self.context.texture((width, height), components, data.tobytes(), dtype="f4"))
        texture.filter = (moderngl.NEAREST, moderngl.NEAREST)
        return texture


class DeviceMesh:
    """A mesh, uploaded once. Poses then change only uniforms and palettes."""

    def __init__(self, owner: Resources, mesh: Mesh) -> None:
        self.owner, self.mesh, self.count = owner, mesh, len(mesh.vertices)
        self.rest = self.vertices = owner.buffer(mesh.vertices)
        self.attributes: list[tuple[Any, ...]] = []
        self.influence_texture = None
        form = skin.Form(influences=mesh.influences)
        if form.fetched:
            pairs = np.stack([mesh.joints.astype(np.float32), mesh.weights], axis=-1).reshape(-1, 2)
            pairs = np.pad(pairs, ((0, -len(pairs) % skin.INFLUENCE_WIDTH), (0, 0)))
            self.influence_texture = owner.float_texture(pairs.reshape(-1, skin.INFLUENCE_WIDTH, 2))
        for i in range(form.sets):
            for name, values, code in (("joints", mesh.joints, "u"), ("weights", mesh.weights, "f")):
                columns = values[:, 4 * i : 4 * i + 4].astype(f"{code}4", copy=False)
                self.attributes.append((owner.buffer(columns), f"{columns.shape[1]}{code}", f"a_{name}{i}"))
        if mesh.morphs:
            text = templates.read("skinning/morph.vert")
            self.morph_program = owner.own(opengl.link(owner.device, text, _OUTPUTS))
            self.vertices = owner.reserve(self.count)
            self.deltas = [[owner.buffer(target) for target in morph.deltas] for morph in mesh.morphs]
            self.scratch = [owner.reserve(max(morph.deltas.shape[1] for morph in mesh.morphs)) for _ in range(2)]

    def morph(self, state: Pose) -> None:
        if not self.mesh.morphs:
            return
        context = self.owner.context
        context.copy_buffer(self.vertices, self.rest)
        for morph, targets in zip(self.mesh.morphs, self.deltas, strict=True):
            count, offset = morph.deltas.shape[1], morph.start * _VERTEX_BYTES
            current, spare = self.scratch
            context.copy_buffer(current, self.rest, count * _VERTEX_BYTES, read_offset=offset)
            for weight, deltas in zip(state.morph_weights[morph.node], targets, strict=True):
                if weight:
                    self.morph_program["u_weight"] = float(weight)
                    content = [
                        (current, "3f 3f", "a_position", "a_normal"),
                        (deltas, "3f 3f", "a_position_delta", "a_normal_delta"),
                    ]
                    array = context.vertex_array(self.morph_program, content)
                    array.transform(spare, moderngl.POINTS, vertices=count)
                    array.release()
                    current, spare = spare, current
            context.copy_buffer(self.vertices, current, count * _VERTEX_BYTES, write_offset=offset)


class Skinner:
    """One form of the shader on one mesh. `output` holds world positions and normals after `run`."""

    def __init__(self, source: DeviceMesh, form: skin.Form, shader: str | None = None) -> None:
        self.source, self.form, owner = source, form, source.owner
        self.program = owner.own(opengl.link(owner.device, shader or skin.vertex_shader(form), _OUTPUTS))
        content = [(source.vertices, "3f 3f", "a_position", "a_normal"), *source.attributes]
        self.array = owner.own(owner.context.vertex_array(self.program, content))
        self.output = owner.buffer(np.full((source.count, 6), np.nan, np.float32))
        self.palette: Any = None

    def run(self, matrices: Array) -> None:
        owner, texels = self.source.owner, palette.texture(matrices, self.form)
        if self.palette is None:
            self.palette = owner.float_texture(texels)
        else:
            self.palette.write(texels)
        self.palette.use(0)
        if self.source.influence_texture:
            self.source.influence_texture.use(1)
            self.program["u_influences"] = 1
        owner.device.idle_framebuffer.use()
        self.array.transform(self.output, moderngl.POINTS, vertices=self.source.count)
        owner.device.require_no_error()

    def read(self) -> Array:
        vertices = np.empty((self.source.count, 6), np.float32)
        self.output.read_into(vertices)
        return vertices
