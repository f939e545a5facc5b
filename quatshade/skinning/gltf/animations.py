"""Reads animations. A clip's keys are read when it is first used, and only its scale is looked at beforehand."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.skinning.gltf.accessors import Accessors
from quatshade.skinning.gltf.document import ANIMATION_POINTER, JsonObject, malformed_json_as_input_error
from quatshade.skinning.model import Animation, Channel, Nodes, ScaleKey

_ELEMENT_TYPES = {"translation": "VEC3", "rotation": "VEC4", "scale": "VEC3", "weights": "SCALAR"}
"""The type of accessor that animates each property of a node."""
_INTERPOLATIONS = ("STEP", "LINEAR", "CUBICSPLINE")
_CUBIC_VALUES_PER_KEY = 3
"""A CUBICSPLINE key holds an in-tangent, a value and an out-tangent."""
_POSE_POINTER = re.compile(r"/(?P<kind>nodes|meshes)/(?P<index>\d{1,9})/(?P<path>translation|rotation|scale|weights)")
_APPEARANCE_POINTER = re.compile(r"/(materials|cameras|extensions/KHR_lights_\w+)/")


class _Track(NamedTuple):
    """Describes a channel whose keys have not been read yet."""

    node: int
    path: str
    sampler: JsonObject


class _LazyChannels(Sequence[Channel]):
    """Acts as a list of channels, which it reads when it is first used."""

    def __init__(self, read: Callable[[], list[Channel]]) -> None:
        self._read = read

    @cached_property
    def _channels(self) -> list[Channel]:
        return self._read()

    def __len__(self) -> int:
        return len(self._channels)

    def __getitem__(self, index: Any) -> Any:
        return self._channels[index]


class _AnimationReader:
    """Reads the clips of one file, and remembers the keys that they share."""

    def __init__(self, accessors: Accessors, nodes: Nodes, file_name: str) -> None:
        self._accessors = accessors
        self._document = accessors.document
        self._nodes = nodes
        self._file_name = file_name
        self._times_by_accessor: dict[object, Array] = {}
        self._scale_tracks_seen: set[tuple[object, ...]] = set()

    def read(self, clip_index: int, description: JsonObject) -> Animation:
        """Check a clip's targets and collect its scale keys. Its other keys are left until they are used."""
        tracks = list(self._tracks(description, clip_index))
        scale_keys = []
        for track in tracks:
            if track.path == "scale":
                scale_keys += self._extreme_scale_keys(track)
        return Animation(
            name=str(description.get("name") or ""),
            channels=_LazyChannels(partial(self._read_channels, tracks)),
            scale_keys=scale_keys,
        )

    def _tracks(self, description: JsonObject, clip_index: int) -> Iterator[_Track]:
        """Yield a track for each property of a node that the clip animates."""
        samplers = description.get("samplers", [])
        for channel in description.get("channels", []):
            target, sampler = channel["target"], channel["sampler"]
            for node, path in self._animated_properties(target, clip_index):
                self._document.require_index("nodes", node)
                if type(sampler) is not int or not 0 <= sampler < len(samplers):
                    raise InputError(f"animation sampler {sampler!r:.40} is out of range; export it again")
                if path == "weights" and len(self._nodes.morph_weights.get(node, ())) == 0:
                    continue  # the node has no morph targets to weigh
                yield _Track(node, path, samplers[sampler])

    def _animated_properties(self, target: JsonObject, clip_index: int) -> list[tuple[Any, str]]:
        """Return each node and path that a channel's target names, directly or through KHR_animation_pointer."""
        if target.get("path") in _ELEMENT_TYPES and "node" in target:
            return [(target["node"], target["path"])]
        pointer = target.get("extensions", {}).get(ANIMATION_POINTER, {}).get("pointer") or ""
        if found := _POSE_POINTER.fullmatch(pointer):
            if found["kind"] == "nodes":
                return [(int(found["index"]), found["path"])]
            if found["path"] == "weights":
                return [(node, "weights") for node in self._nodes_with_weights_of_mesh(int(found["index"]))]
        if not _APPEARANCE_POINTER.match(pointer):
            what = pointer or target.get("path")
            self._document.notes.append(f"animation {clip_index} moves {what!r:.80}, which is not followed")
        return []

    def _nodes_with_weights_of_mesh(self, mesh: int) -> list[int]:
        """Return the nodes that use this mesh and have no morph weights of their own, which would override its."""
        nodes = self._document.all("nodes")
        return [index for index, node in enumerate(nodes) if node.get("mesh") == mesh and "weights" not in node]

    def _key_times(self, accessor: object) -> Array:
        # The type is tested first, because true would find the times of accessor 1, and a list cannot be a key.
        if type(accessor) is not int or accessor not in self._times_by_accessor:
            times = self._accessors.floats(accessor, "SCALAR")[:, 0].astype(np.float64)
            if np.any(np.diff(times) < 0):
                raise InputError(f"the key times in accessor {accessor} go backwards; export it again")
            self._times_by_accessor[accessor] = times
        return self._times_by_accessor[accessor]

    def _read_channel(self, track: _Track) -> Channel:
        interpolation = track.sampler.get("interpolation", "LINEAR")
        times_accessor = track.sampler["input"]
        if interpolation not in _INTERPOLATIONS:
            raise InputError(f"an animation has the unknown interpolation {interpolation!r:.40}; export it again")
        times = self._key_times(times_accessor)

        shape = [len(times)]
        element_count = len(times)
        if interpolation == "CUBICSPLINE":
            shape.append(_CUBIC_VALUES_PER_KEY)
            element_count *= _CUBIC_VALUES_PER_KEY
        if track.path == "weights":
            element_count *= len(self._nodes.morph_weights[track.node])
        values = self._accessors.floats(track.sampler["output"], _ELEMENT_TYPES[track.path], element_count)
        return Channel(
            node=track.node,
            path=track.path,
            interpolation=interpolation,
            times=times,
            values=values.astype(np.float64).reshape(*shape, -1),
        )

    def _read_channels(self, tracks: Sequence[_Track]) -> list[Channel]:
        """Read a clip's keys. This runs after `load` has returned, so it names the file in its own errors."""
        try:
            with malformed_json_as_input_error():
                return [self._read_channel(track) for track in tracks]
        except InputError as error:
            raise InputError(f"{self._file_name}: {error}") from None

    def _extreme_scale_keys(self, track: _Track) -> list[ScaleKey]:
        """Return the track's key that is furthest from the rest scale, and its least uniform key.

        Clips often repeat one another's scale keys. A track that was seen before is not decoded, and gives nothing.
        """
        values_accessor = track.sampler["output"]
        stored_bytes = self._accessors.packed_vec3_bytes(values_accessor)
        contents = values_accessor if stored_bytes is None else stored_bytes
        identity = (track.node, track.sampler.get("interpolation"), contents)
        if identity in self._scale_tracks_seen:
            return []
        self._scale_tracks_seen.add(identity)

        channel = self._read_channel(track)
        changes = np.abs(channel.key_values - self._nodes.scales[track.node]).max(axis=1)
        non_uniformities = np.ptp(channel.key_values, axis=1)
        extremes = {int(np.argmax(changes)), int(np.argmax(non_uniformities))}
        return [
            ScaleKey(track.node, time=channel.times[key], change=changes[key], non_uniformity=non_uniformities[key])
            for key in extremes
        ]


def read_animations(accessors: Accessors, nodes: Nodes, file_name: str) -> list[Animation]:
    reader = _AnimationReader(accessors, nodes, file_name)
    return [reader.read(index, description) for index, description in enumerate(accessors.document.all("animations"))]
