"""Unpacks a .glb or .gltf file, and gives access to its JSON and buffers with every number and index checked.

Here and in the rest of this package, `what` names the object for an error message, as in "accessor 3".
"""

import base64
import binascii
import json
import os
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.skinning.gltf import limits

MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")
DRACO = "KHR_draco_mesh_compression"
ANIMATION_POINTER = "KHR_animation_pointer"

_SUPPORTED = (*MESHOPT, DRACO, "KHR_mesh_quantization", ANIMATION_POINTER)
_APPEARANCE_PREFIXES = (
    "KHR_materials_",
    "KHR_texture_",
    "EXT_texture_",
    "KHR_lights_",
    "EXT_lights_",
    "KHR_xmp",
    "MSFT_texture_",
    "MSFT_packing_",
    "VRMC_materials_",
    "ADOBE_materials_",
)
"""Extensions whose names start like this cannot move a vertex."""

_GLB_MAGIC = b"glTF"
_GLB_HEADER = struct.Struct("<4sII")
"""The magic bytes, the version, and the length of the whole file."""
_CHUNK_HEADER = struct.Struct("<I4s")
"""The length of the chunk's data, and its type."""
_JSON_CHUNK, _BINARY_CHUNK = b"JSON", b"BIN\0"

_OTHER_FORMATS = {".fbx", ".obj", ".dae", ".blend", ".stl", ".ply", ".usd", ".usdz", ".3ds"}
_FBX_SIGNATURES = (b"Kaydara FBX", b"; FBX")
_FBX_SIGNATURE_BYTES = 16
_JSON_START_BYTES = 64
"""A file with no opening brace this near its start was never meant to be JSON."""
_LARGEST_EXACT_INTEGER = 2**53

JsonObject = dict[str, Any]

_LARGEST_NUMBER = 1e38
"""Anything larger is close to overflowing float32."""

_URL_START = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:|//")
"""A scheme or a host. A scheme needs two letters, so that a Windows drive does not count as one."""
_NOT_AN_INDEX = {str: "is text, not a number", type(None): "is missing or null, where a number is needed"}


def may_change_pose(name: Any) -> bool:
    """Tell whether the reader ignores this extension although it might move vertices."""
    return name not in _SUPPORTED and not name.startswith(_APPEARANCE_PREFIXES)


def read_file(path: Path, what: str) -> bytes:
    """Read a regular file that is within the limit on size."""
    try:
        if path.is_dir():
            raise InputError(f"{what} is a folder; name the .glb or .gltf in it")
        if not path.is_file():
            problem = "not a file" if path.exists() else "missing"
            raise InputError(f"{what} is {problem}; check the path")
        limits.require_within(f"the size in bytes of {what}", path.stat().st_size, limits.FILE_BYTES)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {what}: {error.strerror}") from None


def _glb_length(data: bytes) -> int:
    """Check a .glb file's header, and return the length that it gives."""
    # Padding a header that is cut short with 0xff makes its length huge, so that it is reported as truncated.
    header = data[: _GLB_HEADER.size].ljust(_GLB_HEADER.size, b"\xff")
    _, version, length = _GLB_HEADER.unpack(header)
    if length > len(data):
        raise InputError(f"the file is truncated at {len(data):,} bytes; copy or download it again")
    if version != 2:
        raise InputError(f"it is glTF version {version}; convert it to glTF 2.0")
    return length


def _split_glb(data: bytes) -> tuple[bytes, memoryview | None]:
    """Return a .glb file's JSON text, and its binary chunk if it has one."""
    length = _glb_length(data)
    chunks: dict[bytes, memoryview] = {}
    offset = _GLB_HEADER.size
    while offset + _CHUNK_HEADER.size <= length and _BINARY_CHUNK not in chunks:
        size, chunk_type = _CHUNK_HEADER.unpack_from(data, offset)
        start = offset + _CHUNK_HEADER.size
        offset = start + size
        if offset > length:
            raise InputError("the file is truncated inside a chunk; copy or download it again")
        chunks.setdefault(chunk_type, memoryview(data)[start:offset])
    if _JSON_CHUNK not in chunks:
        raise InputError("the file has no JSON chunk; export it again")
    return bytes(chunks[_JSON_CHUNK]).rstrip(b"\0"), chunks.get(_BINARY_CHUNK)


def _parse_number(text: str) -> float:
    """Parse a JSON number, as an int if it is whole. glTF lets an index be written as 1.0 or 1e2."""
    value = float(text)
    if value.is_integer() and abs(value) < _LARGEST_EXACT_INTEGER:
        return int(value)
    return value


def _why_not_json(text: bytes, suffix: str, error: Exception) -> str:
    """Say what a file that could not be parsed seems to be, and what to do about it."""
    if text.startswith(_FBX_SIGNATURES) or suffix in _OTHER_FORMATS:
        name = "FBX" if b"FBX" in text[:_FBX_SIGNATURE_BYTES] else suffix[1:].upper()
        return f"this is {name}, not glTF; convert it to .glb, with Blender for example"
    if text.startswith(b"version https://git-lfs"):
        return "this is a Git LFS pointer, not the model; run 'git lfs pull'"
    if not text:
        return "the file is empty; give a .glb or .gltf"
    if b"{" not in text[:_JSON_START_BYTES]:
        return "the file is not glTF; give a .glb or .gltf"
    if isinstance(error, UnicodeError):
        return "its JSON cannot be read (it is not UTF-8); export it again"
    return f"its JSON cannot be read (truncated or damaged: {error}); export it again"


def _require_supported_gltf(root: object) -> None:
    if not isinstance(root, dict) or not isinstance(root.get("asset"), dict):
        raise InputError("the file is JSON but not glTF: it has no 'asset'; give a .glb or .gltf")
    asset = root["asset"]
    if not str(asset.get("version")).startswith("2"):
        raise InputError(f"it is glTF version {asset.get('version')!r:.20}; convert it to glTF 2.0")
    if str(asset.get("minVersion", "2.0")) not in ("2", "2.0"):
        raise InputError(f"it needs a reader of glTF {asset['minVersion']!r:.20}; export it as glTF 2.0")
    for extension in root.get("extensionsRequired", []):
        if may_change_pose(extension):
            raise InputError(f"it requires the unknown extension {extension!r:.80}; export it without that")


def unpack(path: Path) -> tuple[JsonObject, memoryview | None]:
    """Return the root object of the file's JSON, and its binary chunk if it has one."""
    data = read_file(path, "this" if os.path.isdir(path) else "the file")
    text, binary_chunk = data, None
    if data.startswith(_GLB_MAGIC):
        text, binary_chunk = _split_glb(data)
    try:
        root = json.loads(text, parse_float=_parse_number)  # it detects byte-order marks and UTF-16
    except (ValueError, RecursionError) as error:
        raise InputError(_why_not_json(text, path.suffix.lower(), error)) from None
    _require_supported_gltf(root)
    return root, binary_chunk


@contextmanager
def malformed_json_as_input_error() -> Iterator[None]:
    """Turn the errors that come from JSON of the wrong shape into an InputError.

    Numbers and indices are checked where they are used. This catches the rest, such as a missing property, or a
    list where glTF has an object.
    """
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"the required property {error} is missing; export it again") from None
    except (TypeError, AttributeError, ValueError, IndexError, OverflowError) as error:
        raise InputError(f"a property has the wrong type for glTF ({error}); export it again") from None


def whole_number(owner: JsonObject, key: str, what: str, default: int | None = None) -> int:
    """Read an integer that is not negative. Without a default, the property is required."""
    value = owner.get(key, default)
    if type(value) is not int or value < 0:
        raise InputError(f"{what} needs '{key}' to be a whole number, not {value!r:.40}; export it again")
    return value


def _is_finite_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _LARGEST_NUMBER


def _checked_numbers(values: Any, count: int, key: str, what: str) -> Array:
    has_right_length = isinstance(values, list) and len(values) == count
    if not has_right_length or not all(_is_finite_number(value) for value in values):
        raise InputError(f"{what} needs '{key}' to be {count} finite numbers; export it again")
    return np.array(values, dtype=np.float64)


def numbers(owner: JsonObject, key: str, what: str, default: list[float]) -> Array:
    """Read a list of finite numbers that is as long as the default."""
    return _checked_numbers(owner.get(key, default), len(default), key, what)


def number(owner: JsonObject, key: str, what: str, default: float) -> float:
    """Read one finite number."""
    return float(_checked_numbers([owner.get(key, default)], 1, key, what)[0])


def _decode_data_uri(uri: str, what: str) -> bytes:
    _, _, encoded = uri.partition(",")
    try:
        return base64.b64decode(unquote(encoded) + "==")  # some exporters leave out the padding
    except (binascii.Error, ValueError):
        raise InputError(f"{what} has damaged base64 data; export it again") from None


class Document:
    """Holds one glTF file, and reads its buffers when they are first used."""

    def __init__(self, path: Path) -> None:
        self.root, self._binary_chunk = unpack(path)
        self._folder = path.parent.resolve()
        self._buffers: dict[int, memoryview] = {}
        self._numbers_decoded = 0
        self.notes = [
            f"the extension {name!r:.80} is not followed; if it moves anything, the pose here leaves that out"
            for name in map(str, self.all("extensionsUsed"))
            if may_change_pose(name)
        ]
        """Messages for the report, about whatever is ignored and might change the pose."""

    def all(self, kind: str) -> list[JsonObject]:
        """Return one of the top-level lists, such as "nodes". A list that is absent is empty."""
        items = self.root.get(kind, [])
        if not isinstance(items, list):
            raise InputError(f"'{kind}' is not a list; export it again")
        return items

    def get(self, kind: str, index: object) -> JsonObject:
        """Return an object from a top-level list, and refuse an index that does not lead to one."""
        items = self.all(kind)
        if type(index) is not int:
            problem = _NOT_AN_INDEX.get(type(index), "is not a whole number")
        elif not 0 <= index < len(items):
            problem = f"is out of range: there are {len(items)}"
        elif not isinstance(items[index], dict):
            problem = "leads to something that is not a JSON object"
        else:
            return items[index]
        raise InputError(f"index {index!r:.40} into '{kind}' {problem}; export it again")

    def require_index(self, kind: str, index: object) -> None:
        """Refuse an index that does not lead to an object of this top-level list."""
        self.get(kind, index)

    def reserve_numbers(self, count: int) -> None:
        """Count numbers that are about to be allocated against the limit for the whole model."""
        self._numbers_decoded += count
        limits.require_within("the count of numbers to decode", self._numbers_decoded, limits.NUMBERS)

    def read_uri(self, uri: str, what: str) -> bytes:
        """Return the bytes of a data URI, or of a file in or below the model's folder. Nothing else is read."""
        if uri.startswith("data:"):
            return _decode_data_uri(uri, what)
        name = unquote(uri).replace("\\", "/")
        if _URL_START.match(name):
            raise InputError(f"{what} is at the URL {uri!r:.120}, which is never fetched; put it beside the model")
        try:
            path = (self._folder / name).resolve()
        except (OSError, ValueError, RuntimeError):
            raise InputError(f"{what} has the unusable file name {uri!r:.120}; export it again") from None
        if not path.is_relative_to(self._folder):
            raise InputError(f"{what} is at {uri!r:.120}, outside the model's folder; put it beside the model")
        return read_file(path, f"{what}, {name!r:.120},")

    def _read_buffer(self, index: int) -> memoryview:
        description, what = self.get("buffers", index), f"buffer {index}"
        if "uri" in description:
            data = memoryview(self.read_uri(description["uri"], what))
        elif index == 0 and self._binary_chunk is not None:
            data = self._binary_chunk
        else:
            raise InputError(f"{what} is missing: it has no uri and no binary chunk; export it again")
        length = whole_number(description, "byteLength", what)
        if len(data) < length:
            raise InputError(f"{what} is truncated: it has {len(data):,} of {length:,} bytes; copy it again")
        return data[:length]

    def buffer_range(self, view: JsonObject, what: str) -> memoryview:
        """Return the bytes that an object's buffer, byteOffset and byteLength describe."""
        index = whole_number(view, "buffer", what)
        if index not in self._buffers:
            self._buffers[index] = self._read_buffer(index)
        data = self._buffers[index]
        start = whole_number(view, "byteOffset", what, default=0)
        end = start + whole_number(view, "byteLength", what)
        if end > len(data):
            raise InputError(f"{what} ends at byte {end:,} of a buffer of {len(data):,}; export it again")
        return data[start:end]
