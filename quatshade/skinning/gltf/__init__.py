"""Reads a .glb or .gltf file as a `Model`. Start with `load`.

`document` unpacks the file and gives checked access to its JSON and buffers, within the `limits`. `accessors` decodes
arrays from those. `scene`, `animations` and `meshes` then build the model, the last from `primitives` and `materials`.
"""

import os
from collections.abc import Iterable
from pathlib import Path

from quatshade.errors import InputError
from quatshade.skinning.gltf import limits
from quatshade.skinning.gltf.accessors import Accessors
from quatshade.skinning.gltf.animations import read_animations
from quatshade.skinning.gltf.document import Document, JsonObject, malformed_json_as_input_error
from quatshade.skinning.gltf.meshes import MeshBuilder
from quatshade.skinning.gltf.scene import nodes_in_default_scene, read_nodes
from quatshade.skinning.limb import limb
from quatshade.skinning.model import Mesh, Model, Nodes

ModelSource = Model | str | os.PathLike[str] | None


def _require_vertices_within_limit(accessors: Accessors, mesh_nodes: Iterable[JsonObject]) -> None:
    """Count the vertices before any is decoded. A mesh counts once for each node that uses it."""
    total = 0
    for node in mesh_nodes:
        for primitive in accessors.document.get("meshes", node["mesh"])["primitives"]:
            if "POSITION" in primitive["attributes"]:
                total += accessors.count(primitive["attributes"]["POSITION"])
    limits.require_within("the vertex count", total, limits.VERTICES)


def _read_meshes(accessors: Accessors, nodes: Nodes) -> tuple[Mesh, Mesh | None]:
    """Return every skinned mesh joined into one, and likewise the default scene's meshes that have no skin."""
    document = accessors.document
    mesh_nodes = {index: node for index, node in enumerate(document.all("nodes")) if "mesh" in node}
    _require_vertices_within_limit(accessors, mesh_nodes.values())

    in_scene = nodes_in_default_scene(document, nodes)
    skinned_nodes = {index for index, node in mesh_nodes.items() if "skin" in node}
    static_nodes = [index for index in mesh_nodes if index in in_scene and index not in skinned_nodes]
    hidden_nodes = skinned_nodes - in_scene
    if hidden_nodes == skinned_nodes:  # hiding them all would leave nothing to look at
        hidden_nodes = set()

    skinned = MeshBuilder(accessors, nodes).build(sorted(skinned_nodes), hidden_nodes)
    if skinned is None:
        raise InputError("it has no skin: no node has both a mesh and a skin; export it with its armature")
    return skinned, MeshBuilder(accessors, nodes).build(static_nodes)


def _read_model(path: Path) -> Model:
    document = Document(path)
    accessors = Accessors(document)
    nodes = read_nodes(document)
    skinned, static_meshes = _read_meshes(accessors, nodes)
    animations = read_animations(accessors, nodes, str(path))
    return Model(
        name=path.name,
        nodes=nodes,
        skinned=skinned,
        static_meshes=static_meshes,
        animations=animations,
        faces_away="VRM" in document.root.get("extensions", {}),  # VRM 0.x avatars face -Z
        notes=list(dict.fromkeys(document.notes)),
    )


def load(model: ModelSource = None) -> Model:
    """Read a .glb or .gltf file. With no path, return the built-in limb. A loaded model is returned as it is."""
    if model is None:
        return limb()
    if isinstance(model, Model):
        return model
    path = Path(model)
    try:
        with malformed_json_as_input_error():
            return _read_model(path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
