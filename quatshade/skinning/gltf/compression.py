"""Decodes Draco and meshopt data, with the libraries of the `compressed` extra."""

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.skinning.gltf import limits
from quatshade.skinning.gltf.document import Document
from quatshade.skinning.gltf.properties import JsonObject, whole_number
from quatshade.support.install import missing_extra

_MESHOPT_BEST_RATIO = 1024
"""No data compresses further: a block of 256 equal elements still takes a byte for each four of their bytes."""
_MESHOPT_MAX_STRIDE = 256
"""The extension allows no more bytes in an element."""
_BYTES_PER_NUMBER = 4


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
