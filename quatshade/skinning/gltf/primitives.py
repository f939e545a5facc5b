"""Reads the vertices, triangles, influences and morph targets of one mesh primitive."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from quatshade.catalog.model import Array
from quatshade.codegen.skin import INFLUENCES_PER_SET, MAX_INFLUENCES
from quatshade.errors import InputError
from quatshade.skinning.gltf import limits
from quatshade.skinning.gltf.accessors import WIDTHS, Accessors, as_floats, decode_draco
from quatshade.skinning.gltf.document import DRACO, JsonObject, whole_number
from quatshade.skinning.model import smooth_normals, sort_influences

_TRIANGLES, _TRIANGLE_STRIP, _TRIANGLE_FAN = 4, 5, 6
"""These are glTF's values for a primitive's mode."""
_INFLUENCE_ATTRIBUTE = re.compile(r"(?:JOINTS|WEIGHTS)_(?P<set>\d+)")
NUMBERED_ATTRIBUTE = re.compile(r"(?P<kind>COLOR|TEXCOORD)_(?P<set>\d+)")
_VECTOR_TYPES = ("SCALAR", "VEC2", "VEC3", "VEC4")
_LOWEST_WEIGHT = -1e-4
"""A weight between this and 0 is taken for an exporter's rounding, and becomes 0."""


class PrimitiveTangents(NamedTuple):
    """Holds a primitive's tangents, if it has any, and each morph target's change to them."""

    values: Array | None
    deltas: Array


@dataclass(frozen=True)
class Primitive:
    """Holds one primitive's decoded arrays."""

    vertices: Array
    """Shape (vertices, 6): the position, then the normal."""
    uvs: Array
    triangles: Array
    influences: tuple[Array, Array] | None
    """Indices into the skin's joints, and their weights, with the heaviest first."""
    deltas: Array
    """Shape (targets, vertices, 6): each morph target's change to the vertices."""
    read_tangents: Callable[[], PrimitiveTangents]
    extra_readers: dict[str, Callable[[], Array]]
    """A function that reads each colour, texture coordinate and custom attribute, by its name in the file."""


class _Attributes:
    """Reads a primitive's attributes by name, whether they lie in accessors or in a Draco stream."""

    def __init__(self, accessors: Accessors, description: JsonObject) -> None:
        self.accessors = accessors
        self.accessor_indices = description["attributes"]
        self.vertex_count = accessors.count(self.accessor_indices["POSITION"])
        self.draco_triangles: Array | None = None
        self._draco_attributes: dict[str, Array] = {}
        if draco := description.get("extensions", {}).get(DRACO):
            data = accessors.view_bytes(whole_number(draco, "bufferView", "a Draco primitive"))
            self._draco_attributes, self.draco_triangles = decode_draco(data, draco["attributes"])
            self.vertex_count = len(self._draco_attributes["POSITION"])
            limits.require_within("the vertex count of a Draco primitive", self.vertex_count, limits.VERTICES)

    def has(self, name: str) -> bool:
        return name in self.accessor_indices

    def raw(self, name: str, element_type: str) -> Array:
        if not self.has(name):
            raise InputError(f"a primitive lacks its {name} attribute; export it again")
        if name in self._draco_attributes:
            return self._draco_attributes[name].reshape(self.vertex_count, WIDTHS[element_type])
        return self.accessors.raw(self.accessor_indices[name], element_type, self.vertex_count)

    def floats(self, name: str, element_type: str) -> Array:
        values = self.raw(name, element_type)
        return as_floats(values, self.accessors.is_normalized(self.accessor_indices[name]), name)

    def floats_of_any_width(self, name: str) -> Array:
        element_type = self.accessors.document.get("accessors", self.accessor_indices[name]).get("type")
        if element_type not in _VECTOR_TYPES:
            raise InputError(f"{name!r:.60} is {element_type!r:.20}; a shader can be given only scalars and vectors")
        try:
            return self.floats(name, element_type)
        except InputError as error:
            raise InputError(f"the attribute {name!r:.60} cannot be read: {error}") from None


def _vertex_indices(attributes: _Attributes, description: JsonObject) -> Array:
    """Return the order in which the primitive uses its vertices."""
    count = attributes.vertex_count
    if attributes.draco_triangles is not None:
        indices = np.ravel(attributes.draco_triangles)
    elif "indices" in description:
        indices = attributes.accessors.raw(description["indices"], "SCALAR")[:, 0]
    else:
        indices = np.arange(count, dtype=np.uint32)
    if indices.dtype.kind == "f" or np.any((indices < 0) | (indices >= count)):
        raise InputError(f"a vertex index is out of range: the primitive has {count}; export it again")
    return indices.astype(np.uint32)


def _triangles(attributes: _Attributes, description: JsonObject) -> Array:
    """Return the primitive as a list of triangles. Points and lines give none: they are skinned but not drawn."""
    indices = _vertex_indices(attributes, description)
    mode = description.get("mode", _TRIANGLES)
    if mode == _TRIANGLES or attributes.draco_triangles is not None:
        whole_triangles = len(indices) // 3
        return indices[: 3 * whole_triangles].reshape(-1, 3)
    if mode == _TRIANGLE_STRIP and len(indices) >= 3:
        triangles = np.stack([indices[:-2], indices[1:-1], indices[2:]], axis=1)
        triangles[1::2] = triangles[1::2, ::-1].copy()  # every other triangle of a strip is wound backwards
        return triangles
    if mode == _TRIANGLE_FAN and len(indices) >= 3:
        hub = np.full(len(indices) - 2, indices[0])
        return np.stack([hub, indices[1:-1], indices[2:]], axis=1)
    return np.empty((0, 3), np.uint32)


def _influence_sets(attributes: _Attributes) -> list[int]:
    """Return each n for which the primitive has JOINTS_n or WEIGHTS_n, in order."""
    matches = [_INFLUENCE_ATTRIBUTE.fullmatch(name) for name in attributes.accessor_indices]
    return sorted({int(match["set"]) for match in matches if match})


def _influences(attributes: _Attributes) -> tuple[Array, Array] | None:
    """Return the joints and weights of all the primitive's sets together, or None if it has none."""
    sets = _influence_sets(attributes)
    if not sets:
        return None
    limits.require_within("the number of influences", INFLUENCES_PER_SET * len(sets), MAX_INFLUENCES)
    joints = np.hstack(
        [as_floats(attributes.raw(f"JOINTS_{n}", "VEC4"), normalized=False, what="JOINTS") for n in sets]
    )
    weights = np.hstack([attributes.floats(f"WEIGHTS_{n}", "VEC4") for n in sets])
    if weights.min() < _LOWEST_WEIGHT:
        raise InputError(f"a skin weight is negative ({weights.min():g}); clean the weights and export it again")
    return sort_influences(joints, np.maximum(weights, 0))


def _morph_deltas(attributes: _Attributes, targets: Sequence[JsonObject], names: Sequence[str]) -> Array:
    """Return each target's change to the named VEC3 attributes, side by side. One that it leaves out is zero."""
    accessors, count, width = attributes.accessors, attributes.vertex_count, 3 * len(names)
    accessors.document.reserve_numbers(len(targets) * count * width)
    deltas = np.zeros((len(targets), count, width), np.float32)
    for target, target_deltas in zip(targets, deltas, strict=True):
        for index, name in enumerate(names):
            if name in target:
                target_deltas[:, 3 * index : 3 * index + 3] = accessors.floats(target[name], "VEC3", count)
    return deltas


def _read_tangents(attributes: _Attributes, targets: Sequence[JsonObject]) -> PrimitiveTangents:
    deltas = _morph_deltas(attributes, targets, ["TANGENT"])
    if not attributes.has("TANGENT"):
        return PrimitiveTangents(values=None, deltas=deltas)
    return PrimitiveTangents(values=attributes.floats("TANGENT", "VEC4"), deltas=deltas)


def read_primitive(accessors: Accessors, description: JsonObject, uv_attribute: str) -> Primitive:
    """Read a primitive, with smooth normals if it has none. Tangents and extra attributes are read when used."""
    attributes = _Attributes(accessors, description)
    positions = attributes.floats("POSITION", "VEC3")
    triangles = _triangles(attributes, description)
    normals = attributes.floats("NORMAL", "VEC3") if attributes.has("NORMAL") else smooth_normals(positions, triangles)
    if attributes.has(uv_attribute):
        uvs = attributes.floats(uv_attribute, "VEC2")
    else:
        uvs = np.zeros((attributes.vertex_count, 2), np.float32)
    targets = description.get("targets", [])
    # A user's shader can ask for these. In glTF, a custom attribute's name starts with _.
    extra_names = [
        name for name in attributes.accessor_indices if name.startswith("_") or NUMBERED_ATTRIBUTE.fullmatch(name)
    ]
    return Primitive(
        vertices=np.hstack([positions, normals]).astype(np.float32),
        uvs=uvs,
        triangles=triangles,
        deltas=_morph_deltas(attributes, targets, ["POSITION", "NORMAL"]),
        influences=_influences(attributes),
        read_tangents=partial(_read_tangents, attributes, targets),
        extra_readers={name: partial(attributes.floats_of_any_width, name) for name in extra_names},
    )
