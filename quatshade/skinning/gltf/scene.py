"""Reads the node hierarchy, each node's rest transform, and which nodes the default scene shows."""

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.skinning.gltf import limits
from quatshade.skinning.gltf.document import Document, JsonObject, numbers
from quatshade.skinning.model import NO_PARENT, Nodes


def _levels_below_roots(nodes: list[JsonObject], parent_counts: Array) -> list[Array]:
    """Group the nodes by depth, walking down from the roots. A node that is never reached shows a cycle."""
    unvisited_parents = parent_counts.copy()
    levels = []
    level = np.flatnonzero(parent_counts == 0).tolist()
    while level:
        children = [child for index in level for child in nodes[index].get("children", [])]
        np.subtract.at(unvisited_parents, np.array(children, int), 1)
        level = [child for child in dict.fromkeys(children) if unvisited_parents[child] == 0]
        if level:
            levels.append(np.array(level))
    if unvisited_parents.any():
        raise InputError(f"the nodes form a cycle at or above node {np.argmax(unvisited_parents)}; export it again")
    return levels


def _hierarchy(document: Document) -> tuple[Array, list[Array]]:
    """Return each node's parent and the nodes at each depth, and refuse a hierarchy that is not made of trees."""
    nodes = document.all("nodes")
    parents = np.full(len(nodes), NO_PARENT)
    parent_counts = np.zeros(len(nodes), int)
    shared_children = []
    for index, node in enumerate(nodes):
        for child in node.get("children", []):
            document.require_index("nodes", child)
            if parent_counts[child] > 0:
                shared_children.append(child)
            parents[child] = index
            parent_counts[child] += 1
    # A cycle often gives a node two parents as well. It is the deeper fault, so it is reported first.
    levels = _levels_below_roots(nodes, parent_counts)
    if shared_children:
        raise InputError(f"node {shared_children[0]} has two parents; export it again")
    return parents, levels


def _translation_rotation_scale(matrix: Array) -> tuple[Array, Array, Array]:
    """Split a matrix that has no shear. A mirror image gets a negative scale along X."""
    linear = matrix[:3, :3]
    scale = algebra.length(linear.T)
    if np.linalg.det(linear) < 0:
        scale[0] = -scale[0]
    unscaled = linear / np.where(scale == 0, 1, scale)
    return matrix[:3, 3], algebra.from_matrix(unscaled[None])[0], scale


def _morph_weights(document: Document, node: JsonObject, what: str) -> Array:
    """Return the rest weight of each of the node's morph targets. The node's own weights override its mesh's."""
    mesh = document.get("meshes", node["mesh"])
    count = max((len(primitive.get("targets", [])) for primitive in mesh["primitives"]), default=0)
    if count == 0:
        return np.zeros(0)
    owner = node if "weights" in node else mesh
    return numbers(owner, "weights", what, default=[0.0] * count)


def read_nodes(document: Document) -> Nodes:
    """Read every node's parent, rest transform, name and morph weights."""
    count = len(document.all("nodes"))
    limits.require_within("the number of nodes", count, limits.NODES)
    parents, levels = _hierarchy(document)
    nodes = Nodes(
        parents=parents,
        levels=levels,
        translations=np.zeros((count, 3)),
        rotations=np.zeros((count, 4)),
        scales=np.zeros((count, 3)),
    )
    for index, node in enumerate(document.all("nodes")):
        what = f"node {index}"
        translation = numbers(node, "translation", what, default=[0, 0, 0])
        rotation = numbers(node, "rotation", what, default=[0, 0, 0, 1])
        scale = numbers(node, "scale", what, default=[1, 1, 1])
        if "matrix" in node:
            column_major = numbers(node, "matrix", what, default=[0.0] * 16)
            nodes.matrices[index] = column_major.reshape(4, 4).T
            # glTF forbids animating a node that has a matrix, but exporters do it, so its parts are needed too.
            translation, rotation, scale = _translation_rotation_scale(nodes.matrices[index])
        nodes.translations[index] = translation
        nodes.rotations[index] = rotation
        nodes.scales[index] = scale
        if node.get("name"):
            nodes.names[index] = str(node["name"])
        if "mesh" in node:
            nodes.morph_weights[index] = _morph_weights(document, node, what)
    return nodes


def nodes_in_default_scene(document: Document, nodes: Nodes) -> set[int]:
    """Return the default scene's roots and all their descendants, or every node if the file has no scenes."""
    if not document.all("scenes"):
        return set(range(len(nodes.parents)))
    scene = document.get("scenes", document.root.get("scene", 0))
    found = set(scene.get("nodes", []))
    for level in nodes.levels:
        found.update(node for node in level.tolist() if nodes.parents[node] in found)
    return found
