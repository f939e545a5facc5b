"""Reads as much of a material as a picture needs: the base colour, its texture, the alpha mode and the sidedness."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.skinning.gltf.accessors import Accessors
from quatshade.skinning.gltf.document import JsonObject, malformed_json_as_input_error, number, numbers
from quatshade.skinning.model import DEFAULT_ALPHA_CUTOFF, DEFAULT_COLOUR, Surface

_BRIGHTEST_COLOUR = 0.85
"""Colours are capped at this, because pure white would vanish into the picture's background."""


@dataclass(frozen=True)
class _ImageReader:
    """Reads a texture's image file when it is called. Equal readers let a picture decode each texture once."""

    accessors: Accessors
    texture_index: object
    missing_attribute: str | None
    """The name of the texture coordinates that it needs, if the primitive does not have them."""

    @malformed_json_as_input_error()
    def __call__(self) -> bytes:
        document, what = self.accessors.document, f"texture {self.texture_index}"
        texture = document.get("textures", self.texture_index)
        extensions = texture.get("extensions", {})
        image_index = extensions.get("EXT_texture_webp", texture).get("source")
        if image_index is None:
            problem = "has no image"
            if extensions:
                first_extension, *_ = extensions
                problem = f"is in the format of {first_extension!r:.60}"
            raise InputError(f"{what} {problem}; export it as PNG, JPEG or WebP")
        if self.missing_attribute:
            warnings.warn(f"{what} shows as one colour: its mesh lacks {self.missing_attribute}", stacklevel=1)
        image = document.get("images", image_index)
        if isinstance(image.get("uri"), str):
            return document.read_uri(image["uri"], f"image {image_index}")
        return bytes(self.accessors.view_bytes(image.get("bufferView", -1)))


def _colour_properties(material: JsonObject) -> tuple[JsonObject, str]:
    """Return the object that holds the material's colour and texture, and how their names start."""
    specular_glossiness = material.get("extensions", {}).get("KHR_materials_pbrSpecularGlossiness")
    if specular_glossiness:
        return specular_glossiness, "diffuse"
    return material.get("pbrMetallicRoughness", {}), "baseColor"


class Material:
    """Holds the look of one primitive."""

    def __init__(self, accessors: Accessors, primitive: JsonObject) -> None:
        document, attributes = accessors.document, primitive["attributes"]
        material = document.get("materials", primitive["material"]) if "material" in primitive else {}
        properties, prefix = _colour_properties(material)
        texture = properties.get(f"{prefix}Texture", {})
        self._uv_transform = texture.get("extensions", {}).get("KHR_texture_transform", {})
        self.uv_attribute = ""
        """The name of the attribute that holds the texture's coordinates. It is empty if there is no texture."""

        image = None
        default_factor = [*DEFAULT_COLOUR, 1.0]
        if texture:
            uv_set = self._uv_transform.get("texCoord", texture.get("texCoord", 0))
            self.uv_attribute = f"TEXCOORD_{uv_set}"
            document.require_index("textures", texture.get("index"))
            missing_attribute = None if self.uv_attribute in attributes else self.uv_attribute
            image = _ImageReader(accessors, texture["index"], missing_attribute)
            default_factor = [1.0, 1.0, 1.0, 1.0]
        factor = numbers(properties, f"{prefix}Factor", "a material", default_factor)

        self._empty_surface = Surface(
            triangles=np.empty((0, 3)),
            colour=np.clip(factor[:3], 0, _BRIGHTEST_COLOUR).tolist(),
            image=image,
            opacity=float(factor[3]),
            alpha_mode=str(material.get("alphaMode", "OPAQUE")),
            alpha_cutoff=number(material, "alphaCutoff", "a material", DEFAULT_ALPHA_CUTOFF),
            two_sided=bool(material.get("doubleSided")),
            flat_shaded="NORMAL" not in attributes,
        )

    def surface(self, triangles: Array, visible: bool) -> Surface:
        return replace(self._empty_surface, triangles=triangles, visible=visible)

    def transform_uvs(self, uvs: Array) -> Array:
        """Apply KHR_texture_transform, which scales, then rotates, then offsets."""
        what = "a texture transform"
        scale = numbers(self._uv_transform, "scale", what, default=[1, 1])
        angle = number(self._uv_transform, "rotation", what, default=0)
        offset = numbers(self._uv_transform, "offset", what, default=[0, 0])
        rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        return ((uvs * scale) @ rotation + offset).astype(np.float32)
