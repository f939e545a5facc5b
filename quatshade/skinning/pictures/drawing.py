"""Draws the skinned vertices, lit and antialiased. Use it only on the device's thread."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import moderngl
import numpy as np
from PIL import Image

from quatshade.codegen import templates
from quatshade.codegen.skin import JOINTS_PER_ROW
from quatshade.gpu.opengl import verbatim
from quatshade.skinning.capture import SkinnedVertices
from quatshade.skinning.gl_resources import FLOAT_BYTES, Resources
from quatshade.skinning.model import Surface
from quatshade.skinning.pictures import images
from quatshade.skinning.pictures.camera import Camera
from quatshade.skinning.posing import PosedMesh

_SUPERSAMPLING = 3
"""Pictures are drawn this many times wider and higher, and then shrunk to antialias them."""
_COLOUR_UNIT, _HANDEDNESS_UNIT = 0, 1


@dataclass(frozen=True)
class _Drawable:
    """Holds what it takes to draw one buffer of skinned vertices."""

    surfaces: list[Surface]
    vertex_array: Any
    handedness: Any
    """A texture with a texel for each joint, which is -1 if the joint mirrors and so reverses the winding."""

    def update_handedness(self, posed: PosedMesh) -> None:
        signs = np.sign(np.linalg.det(posed.matrices[:, :3, :3])).astype(np.float32)
        unused_texels = -len(signs) % JOINTS_PER_ROW
        self.handedness.write(np.pad(signs, (0, unused_texels)))


def _leading_vectors_format(vertices: SkinnedVertices, vectors: int) -> str:
    """Return ModernGL's format for reading this many vec3s from the start of each vertex, and skipping the rest."""
    parts = ["3f"] * vectors
    skipped_bytes = (vertices.width - 3 * vectors) * FLOAT_BYTES
    if skipped_bytes:
        parts.append(f"{skipped_bytes}x")
    return " ".join(parts)


class Renderer:
    """Draws a model's poses from one camera, with a panel for each result, under its title.

    When two results are compared, `ramp_span` is the distance at the top of the colour ramp, and each vertex is
    coloured by how far apart they put it. When it is None, there is one result, drawn with its own materials.
    """

    def __init__(
        self,
        resources: Resources,
        results: Mapping[str, SkinnedVertices],
        static_meshes: SkinnedVertices | None,
        camera: Camera,
        ramp_span: float | None,
    ) -> None:
        self._resources = resources
        self._context = resources.context
        self._ramp_span = ramp_span
        self._program = self._create_program(camera)
        self._size = (camera.size[0] * _SUPERSAMPLING, camera.size[1] * _SUPERSAMPLING)
        self._framebuffer = self._create_framebuffer()
        self._white = self._upload_image(Image.new("RGBA", (1, 1), "white"))
        self._ramp = self._upload_image(images.colour_ramp(images.RAMP_TEXELS, 1))
        self._ramp.repeat_x = False
        self._textures: dict[Callable[[], bytes], Any] = {}

        # Each of two results is compared with the other. A single result is paired with itself.
        self._results = {
            title: self._create_drawable(results[title], compared_with=results[other])
            for title, other in zip(results, reversed(list(results)), strict=True)
        }
        self._static_meshes: _Drawable | None = None
        if static_meshes:
            self._static_meshes = self._create_drawable(static_meshes, compared_with=static_meshes)

    def _create_program(self, camera: Camera) -> Any:
        program = self._context.program(
            vertex_shader=verbatim(templates.read("skinning/picture.vert")),
            fragment_shader=templates.read("skinning/picture.frag"),
        )
        self._resources.own(program)
        program["u_view_projection"].write(camera.matrix.T.astype(np.float32).tobytes())
        program["u_view_rotation"].write(camera.rotation.T.astype(np.float32).tobytes())
        program["u_handedness"] = _HANDEDNESS_UNIT
        program["u_difference_scale"] = 1 / self._ramp_span if self._ramp_span else 0.0
        return program

    def _create_framebuffer(self) -> Any:
        colour = self._resources.own(self._context.renderbuffer(self._size))
        depth = self._resources.own(self._context.depth_renderbuffer(self._size))
        return self._resources.own(self._context.framebuffer(colour, depth))

    def _create_drawable(self, vertices: SkinnedVertices, compared_with: SkinnedVertices) -> _Drawable:
        resources, mesh = self._resources, vertices.source.mesh
        corners = [surface.triangles.ravel() for surface in mesh.surfaces]
        # A buffer cannot be empty, so one unused index follows, in case the mesh has no triangles.
        indices = np.concatenate([*corners, [0]]).astype(np.uint32)
        inputs = [
            (vertices.buffer, _leading_vectors_format(vertices, 2), "a_position", "a_normal"),
            (compared_with.buffer, _leading_vectors_format(compared_with, 1), "a_other_position"),
            resources.attribute("a_uv", mesh.uvs),
            resources.attribute("a_joint", mesh.joints[:, :1]),
        ]
        joint_rows = math.ceil(len(mesh.joint_nodes) / JOINTS_PER_ROW)
        return _Drawable(
            surfaces=mesh.surfaces,
            vertex_array=resources.own(self._context.vertex_array(self._program, inputs, resources.buffer(indices))),
            handedness=resources.float_texture(np.zeros((joint_rows, JOINTS_PER_ROW, 1), np.float32)),
        )

    def _upload_image(self, image: Image.Image) -> Any:
        texture = self._resources.own(self._context.texture(image.size, 4, image.convert("RGBA").tobytes()))
        texture.build_mipmaps()
        return texture

    def _colour_texture(self, surface: Surface) -> Any:
        """Return the surface's texture, which is uploaded when first used. One that cannot be read becomes white."""
        read_image = surface.image
        if read_image is None:
            return self._white
        if read_image not in self._textures:
            image = images.load_texture(read_image)
            self._textures[read_image] = self._white if image is None else self._upload_image(image)
        return self._textures[read_image]

    def _use_material(self, surface: Surface) -> None:
        program = self._program
        program["u_two_sided"] = surface.two_sided
        program["u_flat_shaded"] = surface.flat_shaded
        if self._ramp_span is None:
            program["u_colour"] = (*surface.colour, surface.opacity)
            program["u_alpha_cutoff"] = surface.alpha_cutoff if surface.alpha_mode == "MASK" else 0.0
            self._colour_texture(surface).use(_COLOUR_UNIT)
        else:
            program["u_colour"] = (1.0, 1.0, 1.0, 1.0)
            program["u_alpha_cutoff"] = 0.0
            self._ramp.use(_COLOUR_UNIT)

    def _draw_surfaces(self, drawable: _Drawable, transparent: bool) -> None:
        """Draw either the opaque surfaces or the transparent ones. In a comparison, every surface is opaque."""
        drawable.handedness.use(_HANDEDNESS_UNIT)
        first_index = 0
        for surface in drawable.surfaces:
            index_count = surface.triangles.size
            is_transparent = self._ramp_span is None and surface.alpha_mode == "BLEND"
            if index_count and surface.visible and is_transparent == transparent:
                self._use_material(surface)
                drawable.vertex_array.render(moderngl.TRIANGLES, index_count, first_index)
            first_index += index_count

    def _draw_panel(self, result: _Drawable) -> Image.Image:
        """Draw one result with the static meshes. Transparent surfaces go last, in the file's order."""
        drawables = [result]
        if self._static_meshes:
            drawables.append(self._static_meshes)
        red, green, blue = (channel / 255 for channel in images.BACKGROUND)
        self._framebuffer.use()
        self._framebuffer.clear(red, green, blue, 1.0)

        self._context.enable_only(moderngl.DEPTH_TEST)
        self._framebuffer.depth_mask = True
        for drawable in drawables:
            self._draw_surfaces(drawable, transparent=False)
        self._context.enable_only(moderngl.DEPTH_TEST | moderngl.BLEND)
        self._framebuffer.depth_mask = False
        for drawable in drawables:
            self._draw_surfaces(drawable, transparent=True)

        self._framebuffer.depth_mask = True
        self._context.enable_only(moderngl.NOTHING)
        self._resources.device.idle_framebuffer.use()
        self._resources.device.require_no_error()
        image = Image.frombytes("RGB", self._size, self._framebuffer.read())
        return image.reduce(_SUPERSAMPLING).transpose(Image.Transpose.FLIP_TOP_BOTTOM)

    def draw(self, skinned: PosedMesh, static_meshes: PosedMesh | None) -> Image.Image:
        """Draw the pose that the buffers now hold, as one panel or as two with titles and a legend."""
        for drawable in self._results.values():
            drawable.update_handedness(skinned)
        if self._static_meshes and static_meshes:
            self._static_meshes.update_handedness(static_meshes)

        panels = {title: self._draw_panel(drawable) for title, drawable in self._results.items()}
        if self._ramp_span is None:
            (only_panel,) = panels.values()
            return only_panel
        return images.side_by_side(panels, self._ramp_span)
