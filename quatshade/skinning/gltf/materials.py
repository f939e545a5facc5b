"""As much of a material as a preview needs: the base colour and its texture."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quatshade.catalog.model import Array
from quatshade.skinning.gltf.accessors import Accessors
from quatshade.skinning.gltf.document import Object, numbers, shape_errors
from quatshade.skinning.model import Surface


@dataclass(frozen=True)
class _Image:
    """Reads an image only when a picture asks for it."""

    accessors: Accessors
    index: int

    @shape_errors()
    def __call__(self) -> bytes:
        document = self.accessors.document
        image = document.get("images", self.index)
        if isinstance(image.get("uri"), str):
            return document.fetch(image["uri"], f"image {self.index}")
        return bytes(self.accessors.view(image.get("bufferView", -1)))


class Material:
    def __init__(self, accessors: Accessors, primitive: Object) -> None:
        document = accessors.document
        material = document.get("materials", primitive["material"]) if "material" in primitive else {}
        shading = material.get("pbrMetallicRoughness", {})
        texture = shading.get("baseColorTexture", {})
        source = document.get("textures", texture.get("index")).get("source") if texture else None
        self.image: Callable[[], bytes] | None = _Image(accessors, source) if type(source) is int else None
        default = [1.0] * 4 if self.image else [*Surface.colour, 1.0]
        # Pure white would vanish into the picture's background.
        self.colour = np.clip(numbers(shading, "baseColorFactor", "a material", default)[:3], 0, 0.85).tolist()
        self.uv_set = f"TEXCOORD_{texture.get('texCoord', 0)}" if self.image else ""
        self._transform = texture.get("extensions", {}).get("KHR_texture_transform", {})

    def place(self, uvs: Array) -> Array:
        what = "a texture transform"
        scaled = uvs * numbers(self._transform, "scale", what, [1, 1])
        (angle,) = numbers({"rotation": [self._transform.get("rotation", 0)]}, "rotation", what, [0])
        turned = scaled @ np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        return (turned + numbers(self._transform, "offset", what, [0, 0])).astype(np.float32)
