"""Builds small glTF files for the tests."""

import base64
import io
import json
import struct

import numpy as np
from PIL import Image

from quatshade.catalog.maths import algebra
from support.helpers import z

_CODES = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "uint32": 5125, "float32": 5126}
_TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}


class Rig:
    """Builds a glTF file in which node 0 holds a skinned mesh, and the nodes after it are its joints.

    `joints` gives each joint's node properties. `indices` and `weights` have a row for each point; without them,
    every point follows the first joint. Change `json` freely before saving.
    """

    def __init__(self, points=((1, 0, 0),), joints=({},), indices=None, weights=None):
        self.data = b""
        self.json = {"asset": {"version": "2.0"}, "accessors": [], "bufferViews": []}
        self.attributes = {"POSITION": self.add(points)}
        self.primitive = {"attributes": self.attributes}
        indices = np.zeros((len(points), 1)) if indices is None else np.array(indices)
        weights = np.ones((len(points), 1)) if weights is None else np.array(weights)
        for start in range(0, indices.shape[1], 4):
            for name, values, dtype in (("JOINTS", indices, "uint16"), ("WEIGHTS", weights, "float32")):
                four = values[:, start : start + 4]
                self.attributes[f"{name}_{start // 4}"] = self.add(
                    np.pad(four, ((0, 0), (0, 4 - four.shape[1]))), dtype
                )
        self.json["meshes"] = [{"primitives": [self.primitive]}]
        self.json["nodes"] = [
            {"mesh": 0, "skin": 0},
            *({k: np.array(v).tolist() for k, v in j.items()} for j in joints),
        ]
        self.json["skins"] = [{"joints": list(range(1, len(joints) + 1))}]

    def view(self, data, **extra):
        """Add a buffer view of these bytes, and return its index."""
        self.json["bufferViews"].append({"buffer": 0, "byteOffset": len(self.data), "byteLength": len(data), **extra})
        self.data += data + b"\0" * (-len(data) % 4)
        return len(self.json["bufferViews"]) - 1

    def accessor(self, dtype, width, count, **extra):
        """Add an accessor with no data of its own, and return its index."""
        self.json["accessors"].append({"componentType": _CODES[dtype], "type": _TYPES[width], "count": count, **extra})
        return len(self.json["accessors"]) - 1

    def add(self, values, dtype="float32", **extra):
        """Add an accessor that holds these rows, and return its index."""
        rows = np.array(values, dtype).reshape(len(values), -1)
        return self.accessor(dtype, rows.shape[1], len(rows), bufferView=self.view(rows.tobytes()), **extra)

    def animate(self, node, path, times, values, interpolation="LINEAR", name=""):
        """Add a clip with one channel, and return the rig."""
        sampler = {"input": self.add(times), "output": self.add(values), "interpolation": interpolation}
        channel = {"sampler": 0, "target": {"node": node, "path": path}}
        self.json.setdefault("animations", []).append({"name": name, "samplers": [sampler], "channels": [channel]})
        return self

    def save(self, path, uri=None):
        """Write a .glb, or a .gltf whose buffer is embedded or, given a uri, left to the caller to write."""
        buffer = {"byteLength": len(self.data)}
        if path.suffix == ".gltf":
            buffer["uri"] = uri or "data:application/octet-stream;base64," + base64.b64encode(self.data).decode()
        text = json.dumps({"buffers": [buffer], **self.json}).encode()
        if path.suffix == ".glb":
            text += b" " * (-len(text) % 4)
            chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(self.data), b"BIN\0")
            text = struct.pack("<4sII", b"glTF", 2, 12 + len(chunks) + len(self.data)) + chunks + self.data
        path.write_bytes(text)
        return path


def arm(scale=(1, 1, 1), place=(0, 0, 0), turn=(0, 0, 0, 1), bend=90):
    """Build a tube of two bones, bound where `place` and `turn` put it. By time 1 its forearm has bent and scaled."""
    bone_length, radius = 0.3, 0.05
    rings = np.linspace(-bone_length, bone_length, 13)
    sides = np.linspace(0, 2 * np.pi, 8, endpoint=False)
    x, angle = np.meshgrid(rings, sides, indexing="ij")
    normals = np.stack([np.zeros_like(x), np.cos(angle), np.sin(angle)], axis=-1).reshape(-1, 3)
    points = radius * normals + np.outer(x.ravel(), [1, 0, 0])
    forearm_weights = np.clip(x.ravel() / bone_length + 0.5, 0, 1)

    frame = algebra.to_mat3(np.array(turn, float))
    shoulder = frame @ (-bone_length, 0, 0) + place
    joints = [
        {"name": "upper", "translation": shoulder, "rotation": turn, "children": [2]},
        {"name": "forearm", "translation": (bone_length, 0, 0)},
    ]
    weights = np.stack([1 - forearm_weights, forearm_weights], axis=1)
    rig = Rig(points @ frame.T + place, joints, indices=[(0, 1)] * len(points), weights=weights)
    rig.attributes["NORMAL"] = rig.add(normals @ frame.T)
    rig.attributes["TANGENT"] = rig.add([(*frame[:, 0], -1)] * len(points))

    this_side = np.arange(len(points)).reshape(x.shape)
    next_side = np.roll(this_side, -1, axis=1)
    a, b, c, d = this_side[:-1], next_side[:-1], next_side[1:], this_side[1:]
    rig.primitive["indices"] = rig.add(np.stack([a, b, c, a, c, d], axis=-1).ravel(), "uint16")
    inverse_binds = [np.linalg.inv(algebra.affine(frame, centre)).T for centre in (shoulder, np.array(place))]
    rig.json["skins"][0]["inverseBindMatrices"] = rig.add(inverse_binds)

    # Each call of animate() adds a clip, so the second is then merged into the first.
    rig.animate(2, "rotation", [0, 1], [(0, 0, 0, 1), z(bend)], name="bend")
    rig.animate(2, "scale", [0, 1], [(1, 1, 1), scale])
    scaling = rig.json["animations"].pop()
    (clip,) = rig.json["animations"]
    clip["samplers"] += scaling["samplers"]
    clip["channels"].append({**scaling["channels"][0], "sampler": 1})
    return rig


def painted_arm():
    """Build the arm with a colour and two custom attributes. _BLEND rises from 0 to 1 around it, and _GROUP is 3."""
    rig = arm()
    count = rig.json["accessors"][rig.attributes["POSITION"]]["count"]
    rig.attributes["_BLEND"] = rig.add(np.arange(count) % 8 / 7)
    rig.attributes["_GROUP"] = rig.add([3] * count, "uint8")
    rig.attributes["COLOR_0"] = rig.add([(255, 51, 0)] * count, "uint8", normalized=True)
    return rig


def painted_card():
    """Build a row of five squares whose looks differ: textured, masked, blended, facing away, and two-sided.

    The texture's top half is red, and its bottom half is a faint blue.
    """
    corners = np.array([(0, 0, 0), (1, 0, 0), (1, 2, 0), (0, 2, 0)])
    rig, image = Rig(corners), io.BytesIO()
    Image.fromarray(np.uint8([[(255, 0, 0, 255)]] * 16 + [[(0, 0, 255, 100)]] * 16)).save(image, "PNG")
    rig.json["images"], rig.json["textures"] = [{"bufferView": rig.view(image.getvalue())}], [{"source": 0}]
    rig.attributes["TEXCOORD_0"] = rig.add([(0, 0.9), (1, 0.9), (1, 0.1), (0, 0.1)])
    textured = {"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}
    green = {"pbrMetallicRoughness": {"baseColorFactor": [0, 0.6, 0, 1]}}
    front, back = [0, 1, 2, 0, 2, 3], [2, 1, 0, 3, 2, 0]
    squares = [
        (textured, front),
        ({**textured, "alphaMode": "MASK"}, front),
        ({**textured, "alphaMode": "BLEND"}, front),
        (green, back),
        ({**green, "doubleSided": True}, back),
    ]
    rig.json["materials"] = [material for material, _ in squares]
    rig.json["meshes"][0]["primitives"] = [
        {
            "attributes": {**rig.attributes, "POSITION": rig.add(corners + np.array([index, 0, 0]))},
            "indices": rig.add(indices, "uint8"),
            "material": index,
        }
        for index, (_, indices) in enumerate(squares)
    ]
    return rig
