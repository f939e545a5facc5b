"""Joins the primitives of some nodes into one mesh, with one table of joints.

Tangents are read only when asked for. So are the extra attributes, which only a user's shader reads: colours, texture
coordinates and the model's custom ones.
"""

import re
from collections.abc import Callable, Container, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.skinning.gltf import limits
from quatshade.skinning.gltf.accessors import Accessors
from quatshade.skinning.gltf.document import Document, JsonObject, malformed_json_as_input_error
from quatshade.skinning.gltf.materials import Material
from quatshade.skinning.gltf.primitives import NUMBERED_ATTRIBUTE, Primitive, PrimitiveTangents, read_primitive
from quatshade.skinning.model import NORMAL, ExtraAttribute, Mesh, Morph, Nodes, Surface, Tangents, arbitrary_tangents

_COLOUR_PREFIX = "a_color"
_MAX_WIDTH = 4

_TangentReader = tuple[slice, Callable[[], PrimitiveTangents]]
"""A primitive's rows in the joined mesh, and the function that reads its tangents."""


class _PrimitiveExtras(NamedTuple):
    """Holds a primitive's rows in the joined mesh, and a reader for each extra attribute, by its name in the file."""

    rows: slice
    readers: Mapping[str, Callable[[], Array]]


def _name_in_shader(name: str) -> str:
    """Turn COLOR_0 into a_color0, and _BLEND into a_blend."""
    if numbered := NUMBERED_ATTRIBUTE.fullmatch(name):
        return f"a_{numbered['kind'].lower()}{numbered['set']}"
    return "a_" + re.sub("[^a-z0-9]+", "_", name.lower()).strip("_")


@malformed_json_as_input_error()
def _read_extra(document: Document, primitives: Sequence[_PrimitiveExtras], name: str) -> ExtraAttribute:
    """Join one attribute of all the primitives. Where one lacks it, a colour is white and anything else is 0."""
    vertex_count = primitives[-1].rows.stop
    document.reserve_numbers(vertex_count * _MAX_WIDTH)
    parts = [(rows, readers[name]()) for rows, readers in primitives if name in readers]
    is_colour = _name_in_shader(name).startswith(_COLOUR_PREFIX) and not name.startswith("_")
    width = _MAX_WIDTH if is_colour else max(part.shape[1] for _, part in parts)
    values = np.full((vertex_count, width), 1 if is_colour else 0, np.float32)
    for rows, part in parts:
        values[rows, : part.shape[1]] = part
    return ExtraAttribute(name_in_file=name, values=values, is_partial=len(parts) < len(primitives))


def _extra_readers(
    document: Document, primitives: Sequence[_PrimitiveExtras]
) -> dict[str, Callable[[], ExtraAttribute]]:
    """Return a reader for each extra attribute of the joined mesh, by its name in a shader. Each reads only once."""
    names = sorted({name for primitive in primitives for name in primitive.readers})
    return {_name_in_shader(name): cache(partial(_read_extra, document, primitives, name)) for name in names}


@malformed_json_as_input_error()
def _read_tangents(normals: Array, readers: Sequence[_TangentReader]) -> Tangents:
    """Join the primitives' tangents, and generate them for each primitive that has none."""
    values, deltas = [], []
    generated = False
    for rows, read in readers:
        tangents = read()
        if tangents.values is None:
            values.append(arbitrary_tangents(normals[rows]))
            generated = True
        else:
            values.append(tangents.values)
        if len(tangents.deltas):
            deltas.append(tangents.deltas)
    return Tangents(np.concatenate(values), deltas, generated)


class MeshBuilder:
    """Collects primitives and the joints that move them. Each builder builds one mesh."""

    def __init__(self, accessors: Accessors, nodes: Nodes) -> None:
        self._accessors = accessors
        self._document = accessors.document
        self._nodes = nodes

        # The joint table.
        self._joint_nodes: list[int] = []
        self._inverse_binds: list[Array] = []
        self._joint_groups: list[int] = []
        self._rows_of_skin: dict[int, range] = {}
        self._visible_skins: set[int] = set()

        # What each primitive adds.
        self._vertex_count = 0
        self._vertices: list[Array] = []
        self._uvs: list[Array] = []
        self._joints: list[Array] = []
        self._weights: list[Array] = []
        self._surfaces: list[Surface] = []
        self._morphs: list[Morph] = []
        self._tangent_readers: list[_TangentReader] = []
        self._extra_attributes: list[_PrimitiveExtras] = []

    def build(self, nodes: Sequence[int], hidden: Container[int] = ()) -> Mesh | None:
        """Join these nodes' meshes, or return None if they have no vertices. Pictures leave out `hidden` nodes."""
        for node in nodes:
            mesh = self._document.get("meshes", self._document.get("nodes", node)["mesh"])
            for description in mesh["primitives"]:
                if "POSITION" in description["attributes"]:
                    self._add_primitive(node, description, visible=node not in hidden)
        if not self._vertices:
            return None
        return self._joined()

    def _add_primitive(self, node: int, description: JsonObject, visible: bool) -> None:
        material = Material(self._accessors, description)
        primitive = read_primitive(self._accessors, description, material.uv_attribute)
        start = self._vertex_count
        self._vertex_count += len(primitive.vertices)
        if len(primitive.deltas):
            if len(primitive.deltas) != len(self._nodes.morph_weights[node]):
                raise InputError(f"node {node}'s primitives differ in their morph targets; export it again")
            self._morphs.append(Morph(node=node, start=start, deltas=primitive.deltas))
        self._vertices.append(primitive.vertices)
        self._uvs.append(material.transform_uvs(primitive.uvs))
        joints, weights = self._influences(node, primitive)
        self._joints.append(joints)
        self._weights.append(weights)
        self._surfaces.append(material.surface(primitive.triangles + np.uint32(start), visible))
        rows = slice(start, self._vertex_count)
        self._tangent_readers.append((rows, primitive.read_tangents))
        self._extra_attributes.append(_PrimitiveExtras(rows, primitive.extra_readers))
        skin = self._document.get("nodes", node).get("skin")
        if visible and skin in self._rows_of_skin:
            self._visible_skins.add(skin)

    def _add_joints(self, nodes: Sequence[int], inverse_binds: Array) -> range:
        """Add these nodes to the joint table, and return their rows."""
        first_row = len(self._joint_nodes)
        self._joint_nodes += nodes
        self._joint_groups += [first_row] * len(nodes)
        self._inverse_binds.append(inverse_binds)
        return range(first_row, len(self._joint_nodes))

    def _skin_rows(self, index: int) -> range:
        """Return the rows of the joint table that this skin fills, and add them if it is new."""
        skin = self._document.get("skins", index)
        if index in self._rows_of_skin:
            return self._rows_of_skin[index]
        joints = skin["joints"]
        limits.require_within("the number of joints", len(self._joint_nodes) + len(joints), limits.JOINTS)
        for joint in joints:
            self._document.require_index("nodes", joint)
        inverse_binds = np.tile(np.eye(4), (len(joints), 1, 1))
        if "inverseBindMatrices" in skin:
            stored = self._accessors.floats(skin["inverseBindMatrices"], "MAT4")
            if len(stored) < len(joints):
                raise InputError(f"skin {index} has fewer inverse bind matrices than joints; export it again")
            row_major = stored[: len(joints)].reshape(-1, 4, 4).swapaxes(1, 2)
            inverse_binds[:, :3] = row_major[:, :3]
        self._rows_of_skin[index] = self._add_joints(joints, inverse_binds)
        return self._rows_of_skin[index]

    def _influences(self, node: int, primitive: Primitive) -> tuple[Array, Array]:
        """Return each vertex's rows of the joint table and their weights. Without a skin, it follows its own node."""
        skin = self._document.get("nodes", node).get("skin")
        if skin is None or primitive.influences is None:
            (row,) = self._add_joints([node], np.eye(4)[None])
            shape = (len(primitive.vertices), 1)
            return np.full(shape, row), np.ones(shape, np.float32)
        rows = self._skin_rows(skin)
        joints, weights = primitive.influences
        outside = joints[(joints < 0) | (joints >= len(rows))]
        if outside.size:
            raise InputError(
                f"joint index {outside[0]:g} is out of range: skin {skin} has {len(rows)} joints; export it again"
            )
        return joints.astype(np.int64) + rows.start, weights

    def _joined_influences(self) -> tuple[Array, Array]:
        """Join the primitives' joints and weights. Those with fewer influences get more, with a weight of 0."""
        width = max(joints.shape[1] for joints in self._joints)
        self._document.reserve_numbers(2 * self._vertex_count * width)  # a joint and a weight for each influence
        all_joints, all_weights = [], []
        for joints, weights in zip(self._joints, self._weights, strict=True):
            padding = ((0, 0), (0, width - joints.shape[1]))
            all_joints.append(np.pad(joints, padding, "edge"))
            all_weights.append(np.pad(weights, padding))
        return np.concatenate(all_joints), np.concatenate(all_weights)

    def _joined(self) -> Mesh:
        joints, weights = self._joined_influences()
        # Joints that move no vertex are dropped, so that their scale costs nothing.
        is_used = np.bincount(joints.ravel(), minlength=len(self._joint_nodes)) > 0
        new_rows = (np.cumsum(is_used) - 1).astype(np.uint32)
        vertices = np.concatenate(self._vertices)
        skeleton = {self._joint_nodes[row] for skin in self._visible_skins for row in self._rows_of_skin[skin]}
        return Mesh(
            vertices=vertices,
            uvs=np.concatenate(self._uvs),
            joints=new_rows[joints],
            weights=weights,
            joint_nodes=np.array(self._joint_nodes)[is_used],
            inverse_binds=np.concatenate(self._inverse_binds)[is_used],
            surfaces=self._surfaces,
            morphs=self._morphs,
            read_tangents=partial(_read_tangents, vertices[:, NORMAL], self._tangent_readers),
            extra_attributes=_extra_readers(self._document, self._extra_attributes),
            joint_skins=np.array(self._joint_groups)[is_used],
            skeleton_nodes=sorted(skeleton),
        )
