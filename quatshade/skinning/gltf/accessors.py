"""Decodes glTF accessors as arrays, following strides, sparse values and normalised integers.

Draco and meshopt data are decoded by the libraries of the `compressed` extra.
"""

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.skinning.gltf import limits
from quatshade.skinning.gltf.document import MESHOPT, Document, JsonObject, whole_number
from quatshade.support.install import missing_extra

_MESHOPT_BEST_RATIO = 1024
"""No data compresses further: a block of 256 equal elements still takes a byte for each four of their bytes."""
_MESHOPT_MAX_STRIDE = 256
"""The extension allows no more bytes in an element."""
_BYTES_PER_NUMBER = 4

WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
"""How many components each type of element has."""

_GL_FLOAT = 5126
_COMPONENT_TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", _GL_FLOAT: "<f4"}
"""The NumPy type for each of the OpenGL constants that glTF uses."""
_FLOAT_VEC3_BYTES = 12


def decode_meshopt(document: Document, extension: JsonObject, what: str) -> memoryview:
    """Decompress the buffer view that this meshopt extension object describes."""
    try:
        import meshopt
    except ImportError:
        raise missing_extra("reading a meshopt-compressed model (Python 3.11 or later)", "compressed") from None
    data = document.buffer_range(extension, what)
    count = whole_number(extension, "count", what)
    stride = whole_number(extension, "byteStride", what)
    limits.require_within(f"the count of {what}", count, limits.ELEMENTS)
    if not 0 < stride <= _MESHOPT_MAX_STRIDE or count * stride > _MESHOPT_BEST_RATIO * len(data):
        raise InputError(
            f"{what} has a count of {count:,}, more than its {len(data):,} bytes can hold; export it again"
        )
    document.reserve_numbers(count * stride // _BYTES_PER_NUMBER)
    try:
        rows = meshopt.decode_gltf_buffer(
            bytes(data), count, stride, extension["mode"], extension.get("filter", "NONE")
        )
    except (ValueError, RuntimeError) as error:
        raise InputError(f"{what} has damaged meshopt data ({error}); export it again") from None
    return memoryview(rows.tobytes())


def decode_draco(data: memoryview, attribute_ids: JsonObject) -> tuple[dict[str, Array], Array | None]:
    """Return a Draco stream's attributes by their glTF names, in the decoder's vertex order, and any triangles."""
    try:
        import DracoPy
    except ImportError:
        raise missing_extra("reading a Draco-compressed model", "compressed") from None
    try:
        mesh = DracoPy.decode(bytes(data))
        attributes = {name: mesh.get_attribute_by_unique_id(key)["data"] for name, key in attribute_ids.items()}
    except Exception as error:  # DracoPy's errors share no base class
        raise InputError(f"a primitive has damaged Draco data ({error}); export it again") from None
    return attributes, getattr(mesh, "faces", None)


def _component_dtype(owner: JsonObject, what: str) -> np.dtype:
    code = whole_number(owner, "componentType", what)
    if code not in _COMPONENT_TYPES:
        raise InputError(f"{what} has the unknown component type {code}; export it again")
    return np.dtype(_COMPONENT_TYPES[code])


def as_floats(values: Array, normalized: bool, what: str) -> Array:
    """Convert stored components to finite float32. Normalised integers come out between -1 and 1."""
    if normalized and values.dtype.kind in "iu":
        largest = np.float32(np.iinfo(values.dtype).max)
        return np.maximum(values / largest, -1).astype(np.float32)
    if not np.isfinite(values).all():
        raise InputError(f"{what} holds NaN or infinity; export it again")
    return values.astype(np.float32)


class Accessors:
    """Reads the accessors and buffer views of one document."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self._decompressed: dict[int, memoryview] = {}

    def view_bytes(self, index: int) -> memoryview:
        """Return a buffer view's bytes, decompressed if it uses meshopt."""
        view, what = self.document.get("bufferViews", index), f"buffer view {index}"
        for name in MESHOPT:
            if name in view.get("extensions", {}):
                if index not in self._decompressed:
                    settings = view["extensions"][name]
                    self._decompressed[index] = decode_meshopt(self.document, settings, what)
                return self._decompressed[index]
        return self.document.buffer_range(view, what)

    def _stored_rows(self, owner: JsonObject, dtype: np.dtype, count: int, width: int, what: str) -> Array:
        """Return an array of (count, width) that looks straight at the file's bytes, so nothing is allocated."""
        view_index = whole_number(owner, "bufferView", what)
        data = self.view_bytes(view_index)
        row_bytes = width * dtype.itemsize
        view = self.document.get("bufferViews", view_index)
        stride = whole_number(view, "byteStride", what, default=0) or row_bytes
        offset = whole_number(owner, "byteOffset", what, default=0)
        if stride < row_bytes or offset + (count - 1) * stride + row_bytes > len(data):
            raise InputError(
                f"{what} has a count of {count:,}, more than the {len(data):,} bytes of its buffer view can hold; "
                "export it again"
            )
        return np.ndarray((count, width), dtype, buffer=data, offset=offset, strides=(stride, dtype.itemsize))

    def _apply_sparse(self, values: Array, sparse: JsonObject, what: str) -> None:
        count = whole_number(sparse, "count", what)
        index_dtype = _component_dtype(sparse["indices"], what)
        rows = self._stored_rows(sparse["indices"], index_dtype, count, 1, what)[:, 0]
        if rows.dtype.kind != "u" or rows.max(initial=0) >= len(values):
            raise InputError(f"{what} has an index out of range; export it again")
        values[rows] = self._stored_rows(sparse["values"], values.dtype, count, values.shape[1], what)

    def count(self, index: object) -> int:
        """Return how many elements an accessor has, and refuse none or too many."""
        count = whole_number(self.document.get("accessors", index), "count", f"accessor {index}")
        limits.require_within(f"the count of accessor {index}", count, limits.ELEMENTS)
        if not count:
            raise InputError(f"accessor {index} is empty; export it again")
        return count

    def raw(self, index: object, element_type: str, required_count: int | None = None) -> Array:
        """Read an accessor as an array of (count, width), in the component type that it is stored in."""
        accessor, what = self.document.get("accessors", index), f"accessor {index}"
        count = self.count(index)
        dtype = _component_dtype(accessor, what)
        width = WIDTHS[element_type]
        if accessor.get("type") != element_type:
            raise InputError(f"{what} is {accessor.get('type')!r:.20} where {element_type} is needed; export it again")
        stored = None
        if "bufferView" in accessor:
            stored = self._stored_rows(accessor, dtype, count, width, what)
        if required_count is not None and count != required_count:
            raise InputError(f"{what} has a count of {count:,} where {required_count:,} is needed; export it again")

        self.document.reserve_numbers(count * width)
        values = np.zeros((count, width), dtype) if stored is None else stored.copy()
        if "sparse" in accessor:
            self._apply_sparse(values, accessor["sparse"], f"the sparse part of {what}")
        return values

    def is_normalized(self, index: object) -> bool:
        return bool(self.document.get("accessors", index).get("normalized"))

    def floats(self, index: object, element_type: str, required_count: int | None = None) -> Array:
        """Read an accessor as a float32 array of (count, width)."""
        values = self.raw(index, element_type, required_count)
        return as_floats(values, self.is_normalized(index), f"accessor {index}")

    def packed_vec3_bytes(self, index: object) -> bytes | None:
        """Return a VEC3 accessor's bytes without decoding them, or None unless they are tightly packed floats."""
        accessor = self.document.get("accessors", index)
        if accessor.get("componentType") != _GL_FLOAT or "sparse" in accessor or "bufferView" not in accessor:
            return None
        if "byteStride" in self.document.get("bufferViews", accessor["bufferView"]):
            return None
        start = accessor.get("byteOffset", 0)
        data = self.view_bytes(accessor["bufferView"])
        return bytes(data[start : start + _FLOAT_VEC3_BYTES * accessor["count"]])
