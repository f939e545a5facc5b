"""Drawing the captured vertices, lit and antialiased. All of it runs on the device's thread."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import moderngl
import numpy as np
from PIL import Image

from quatshade.codegen import templates
from quatshade.errors import InputError
from quatshade.skinning import captions
from quatshade.skinning.camera import Camera
from quatshade.skinning.capture import Skinner
from quatshade.skinning.stage import Stage

_SUPERSAMPLING = 3
_TEXTURE_SIDE = 1024


class Painter:
    def __init__(self, stage: Stage, camera: Camera, largest_difference: float | None) -> None:
        """With a largest difference, vertices are coloured by how far the two methods put them apart."""
        self.stage, self.owner, context = stage, stage.owner, stage.owner.context
        self.largest_difference = largest_difference
        vertex, fragment = templates.read("skinning/picture.vert"), templates.read("skinning/picture.frag")
        self.program = self.owner.own(context.program(vertex_shader=vertex, fragment_shader=fragment))
        self.program["u_view_projection"].write(camera.matrix.T.astype("f4").tobytes())
        self.program["u_view_rotation"].write(camera.rotation.T.astype("f4").tobytes())
        self.size = (camera.size[0] * _SUPERSAMPLING, camera.size[1] * _SUPERSAMPLING)
        colour, depth = context.renderbuffer(self.size), context.depth_renderbuffer(self.size)
        self.target = self.owner.own(context.framebuffer(self.owner.own(colour), self.owner.own(depth)))
        self.white = self._texture(Image.new("RGB", (1, 1), "white"))
        self.ramp = self._texture(captions.ramp(256, 1))
        self.ramp.repeat_x = False
        self.images: dict[Callable[[], bytes], Any] = {}
        skinners = list(stage.skinners.values())
        self.arrays = {
            skinner: self._array(skinner, other) for skinner, other in zip(skinners, skinners[::-1], strict=True)
        }
        if stage.props:
            self.arrays[stage.props] = self._array(stage.props, stage.props)

    def _texture(self, image: Image.Image) -> Any:
        texture = self.owner.own(self.owner.context.texture(image.size, 3, image.tobytes()))
        texture.build_mipmaps()
        return texture

    def _image(self, read: Callable[[], bytes] | None) -> Any:
        if read and read not in self.images:
            try:
                image = Image.open(io.BytesIO(read()), formats=["PNG", "JPEG", "WEBP"])
                image.thumbnail((_TEXTURE_SIDE, _TEXTURE_SIDE))
                self.images[read] = self._texture(image.convert("RGB"))
            except (InputError, OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
                reason = error if isinstance(error, InputError) else "it is not a readable PNG, JPEG or WebP"
                warnings.warn(f"drawing without a texture: {reason}", stacklevel=1)
                self.images[read] = self.white
        return self.images[read] if read else self.white

    def _array(self, skinner: Skinner, other: Skinner) -> Any:
        mesh = skinner.source.mesh
        indices = np.concatenate([*(surface.triangles.ravel() for surface in mesh.surfaces), [0]]).astype("u4")
        content = [
            (skinner.output, "3f 3f", "a_position", "a_normal"),
            (other.output, "3f 12x", "a_other_position"),
            (self.owner.buffer(mesh.uvs), "2f", "a_uv"),
        ]
        return self.owner.own(self.owner.context.vertex_array(self.program, content, self.owner.buffer(indices)))

    def _draw(self, skinner: Skinner) -> None:
        comparing = self.largest_difference is not None
        self.program["u_difference_scale"] = 1 / self.largest_difference if self.largest_difference else 0.0
        first = 0
        for surface in skinner.source.mesh.surfaces:
            self.program["u_colour"] = (1.0, 1.0, 1.0) if comparing else tuple(surface.colour)
            (self.ramp if comparing else self._image(surface.image)).use(0)
            if surface.triangles.size:
                self.arrays[skinner].render(moderngl.TRIANGLES, surface.triangles.size, first)
            first += surface.triangles.size

    def panel(self, method: str) -> Image.Image:
        """The current pose under one method."""
        self.target.use()
        self.target.clear(*(channel / 255 for channel in captions.BACKGROUND), 1.0)
        self.owner.context.enable(moderngl.DEPTH_TEST)
        for skinner in filter(None, [self.stage.skinners[method], self.stage.props]):
            self._draw(skinner)
        self.owner.context.disable(moderngl.DEPTH_TEST)
        self.owner.device.idle_framebuffer.use()
        self.owner.device.require_no_error()
        image = Image.frombytes("RGB", self.size, self.target.read())
        return image.reduce(_SUPERSAMPLING).transpose(Image.Transpose.FLIP_TOP_BOTTOM)
