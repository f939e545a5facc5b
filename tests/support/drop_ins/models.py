"""Builds the models that the drop-ins are tested on, and still copies of them in the poses that `skin` gives."""

import io

import numpy as np
from PIL import Image
from scipy.spatial.transform import Rotation

import quatshade
from quatshade.catalog.maths import algebra
from support.rigs import Rig

TIME = 1.0
"""When each clip has reached its pose. It holds that for another second, so that no engine loops."""
RINGS, SIDES = 20, 12
BONE_LENGTH, RADIUS = 0.36, 0.14
START = np.array([-0.75, -0.35, 0.0])
ONE = (1, 1, 1)

SCALES = {
    "rigid": (ONE, ONE, ONE),
    "uniform": (ONE, (1.3, 1.3, 1.3), (0.7, 0.7, 0.7)),
    "uneven": (ONE, (1.2, 0.5, 1.6), ONE),
    "mirrored": (ONE, ONE, (1, -1, 1)),
    "hidden": (ONE, ONE, (0, 0, 0)),
}
"""The scale of the three joints at TIME, for each case."""
TURNS = Rotation.from_euler("xyz", [(170, 0, 10), (140, 0, -60), (-60, 20, 70)], degrees=True).as_quat()
"""Each joint twists about the limb and bends. The first twists so far that the quaternions' signs differ."""


def _tube():
    """Return the tube's positions, normals, texture coordinates and triangles. Its section is an ellipse."""
    along, angle = np.meshgrid(np.linspace(0, 1, RINGS), np.linspace(0, 2 * np.pi, SIDES + 1), indexing="ij")
    around = np.stack([0 * along, np.cos(angle), np.sin(angle)], axis=-1).reshape(-1, 3)
    positions = START + RADIUS * around * (1, 1, 0.7) + np.outer(along.ravel(), [3 * BONE_LENGTH, 0, 0])
    index = np.arange(along.size).reshape(along.shape)
    a, b, c, d = index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]
    uv = np.stack([along.ravel(), angle.ravel() / (2 * np.pi)], axis=1)
    return positions, algebra.unit(around / (1, 1, 0.7)), uv, np.stack([a, b, c, a, c, d], axis=-1).ravel()


def _texture(rig, pixels):
    stream = io.BytesIO()
    Image.fromarray(np.array(pixels, np.uint8)).save(stream, "png")
    rig.json.setdefault("images", []).append({"bufferView": rig.view(stream.getvalue()), "mimeType": "image/png"})
    rig.json.setdefault("textures", []).append({"source": len(rig.json["images"]) - 1})
    return {"index": len(rig.json["textures"]) - 1}


def _dress(rig, normals, tangents, normal_map):
    """Add the triangles and a textured material. Nothing in it is green, which is the colour of the wall."""
    _, _, uv, triangles = _tube()
    rig.attributes.update(NORMAL=rig.add(normals), TEXCOORD_0=rig.add(uv), TANGENT=rig.add(tangents))
    rig.primitive.update(indices=rig.add(triangles, "uint16"), material=0)
    stripes = [[(255, 0, 90, 255), (255, 0, 90, 255), (120, 0, 255, 90), (120, 0, 255, 90)]] * 4
    surface = {"baseColorTexture": _texture(rig, stripes), "metallicFactor": 0.1, "roughnessFactor": 0.8}
    material = {"pbrMetallicRoughness": surface, "emissiveFactor": [0.05, 0, 0.05], "doubleSided": True}
    if normal_map:
        material["normalTexture"] = _texture(rig, [[(200, 170, 225)] * 4] * 4)
        material["occlusionTexture"] = surface["metallicRoughnessTexture"] = _texture(rig, [[(90, 200, 140)] * 4] * 4)
    rig.json["materials"] = [material]
    for attributes in [rig.attributes, *rig.primitive.get("targets", [])]:
        _add_bounds(rig, attributes["POSITION"])


def _add_bounds(rig, index):
    """Engines need the least and greatest values of positions and of times."""
    accessor = rig.json["accessors"][index]
    view = rig.json["bufferViews"][accessor["bufferView"]]
    values = np.frombuffer(rig.data, np.float32, view["byteLength"] // 4, view["byteOffset"])
    rows = values.reshape(accessor["count"], -1)
    accessor.update(min=rows.min(axis=0).tolist(), max=rows.max(axis=0).tolist())


def _animate(rig, channels):
    """Add one clip that takes each (node, path) from its first value to its second by TIME."""
    times = rig.add([0, TIME, TIME + 1])
    _add_bounds(rig, times)
    clip = {"name": "move", "samplers": [], "channels": []}
    for (node, path), (start, end) in channels.items():
        clip["channels"].append({"sampler": len(clip["samplers"]), "target": {"node": node, "path": path}})
        clip["samplers"].append({"input": times, "output": rig.add([start, end, end])})
    rig.json["animations"] = [clip]


def limb(case="rigid", influences=4, morphs=True, idle_joints=0):
    """Build a tube of three joints, with a morph target. Its weights are in the joints' order, and so not sorted.

    With more than four influences, each joint has a twin that takes a share of its weight. Idle joints move nothing,
    and come first in the skin.
    """
    positions, normals, uv, _ = _tube()
    weights = np.clip(1.2 - np.abs(3 * uv[:, :1] - (0.5, 1.5, 2.5)), 0, None) ** 2
    weights = np.column_stack([weights, np.zeros(len(weights))])
    joints = [
        {"name": "upper", "translation": START, "children": [2]},
        {"name": "middle", "translation": (BONE_LENGTH, 0, 0), "children": [3]},
        {"name": "lower", "translation": (BONE_LENGTH, 0, 0)},
    ]
    indices = [0, 1, 2, 0]
    if influences > 4:
        weights, indices = np.hstack([0.2 * weights + (0.02, 0.02, 0.02, 0), weights]), indices * 2
    joints += [{"name": f"idle{index}"} for index in range(idle_joints)]
    rig = Rig(positions, joints, np.tile(indices, (len(positions), 1)) + idle_joints, weights / weights.sum(1)[:, None])
    idle = rig.json["skins"][0]["joints"][3:]
    rig.json["skins"][0]["joints"] = [*idle, 1, 2, 3]
    centres = [0 * START] * idle_joints + [START + (joint * BONE_LENGTH, 0, 0) for joint in range(3)]
    rig.json["skins"][0]["inverseBindMatrices"] = rig.add([algebra.affine(np.eye(3), -centre).T for centre in centres])
    rig.json["nodes"][0]["name"] = "limb"
    rig.json["nodes"].append({"name": "root", "children": [0, 1, *idle]})
    rig.json.update(scene=0, scenes=[{"nodes": [len(joints) + 1]}])
    rig.primitive["targets"] = [{"POSITION": rig.add(0.1 * normals * uv[:, :1])}]
    rig.json["meshes"][0]["weights"] = [0]
    _dress(rig, normals, [(1, 0, 0, 1)] * len(normals), normal_map=case == "rigid")

    channels = {(0, "weights"): (0, int(morphs))}
    for node, (turn, scale) in enumerate(zip(TURNS, SCALES[case], strict=True), 1):
        channels[node, "rotation"] = ((0, 0, 0, 1), turn)
        channels[node, "scale"] = (ONE, scale)
    _animate(rig, channels)
    return rig


def character(joint_count, scale=ONE):
    """Build a tiny mesh on five chains of joints, which all turn. By TIME the first joint also has this scale."""
    chains = 5
    joints = [{"name": f"joint{index}", "translation": (0, 0.002, 0)} for index in range(joint_count)]
    for index in range(1, joint_count):
        joints[max(index - chains, 0)].setdefault("children", []).append(index + 1)
    rng = np.random.default_rng(0)
    points = rng.uniform(-0.01, 0.01, (joint_count // 3 * 3, 3))
    indices = (np.arange(len(points))[:, None] + np.arange(4)) % joint_count
    rig = Rig(points, joints, indices, rng.dirichlet(np.ones(4), len(points)))
    rig.attributes["NORMAL"] = rig.add(algebra.unit(points))
    _add_bounds(rig, rig.attributes["POSITION"])
    rig.json["skins"][0]["inverseBindMatrices"] = rig.add([np.eye(4)] * joint_count)
    rig.json["nodes"].append({"name": "root", "children": [0, 1]})
    rig.json.update(scene=0, scenes=[{"nodes": [joint_count + 1]}])
    turns = Rotation.from_rotvec(rng.normal(0, 0.4, (joint_count, 3))).as_quat()
    channels = {(node, "rotation"): ((0, 0, 0, 1), turn) for node, turn in enumerate(turns, 1)}
    _animate(rig, {**channels, (1, "scale"): (ONE, scale)})
    return rig


def in_two_parts(rig):
    """Split the limb into two primitives, which most engines load as two meshes with one skeleton."""
    halves = np.split(_tube()[3], 2)
    rig.json["meshes"][0]["primitives"] = [{**rig.primitive, "indices": rig.add(half, "uint16")} for half in halves]
    return rig


def placed(rig):
    """Turn and scale the node that holds the limb, and move it out of view. The first joint brings the limb back."""
    rig.json["nodes"][-1].update(rotation=[0, 0, 0.6, 0.8], scale=[0.8] * 3, translation=[-1.22, -3.64, 0])
    rig.json["nodes"][1]["translation"][0] += 5
    return rig


def still(path, case="rigid", time=TIME):
    """Build the limb at this path as a plain mesh, with the positions, normals and tangents that `skin` gives."""
    skinned = quatshade.skin(path, time=time, tangents=True)
    assert skinned.passed
    rig = Rig(skinned.positions)
    del rig.attributes["JOINTS_0"], rig.attributes["WEIGHTS_0"], rig.json["skins"]
    rig.json.update(nodes=[{"name": "root", "children": [1]}, {"mesh": 0}], scene=0, scenes=[{"nodes": [0]}])
    _dress(rig, np.nan_to_num(skinned.normals), np.nan_to_num(skinned.tangents), normal_map=case == "rigid")
    return rig


def motion(path, before, after, size=128):
    """Return how far the surface at each pixel has moved in x and y, by `skin`, from the bottom row, or NaN."""
    old, new = (quatshade.skin(path, time=time).positions for time in (before, after))
    centres = (np.arange(size) + 0.5) * 2 / size - 1
    pixels = np.stack([*np.meshgrid(centres, centres), np.ones((size, size))], axis=-1)
    depth = np.full((size, size), -np.inf)
    moved = np.full((size, size, 2), np.nan)
    for corners in _tube()[3].reshape(-1, 3):
        shares = pixels @ np.linalg.inv(np.column_stack([new[corners, :2], np.ones(3)]))
        z = shares @ new[corners, 2]
        nearest = (shares.min(axis=2) >= 0) & (z > depth)
        depth[nearest] = z[nearest]
        moved[nearest] = shares[nearest] @ (new - old)[corners, :2]
    return moved
