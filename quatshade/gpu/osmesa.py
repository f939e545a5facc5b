"""An OSMesa context for moderngl, which has no backend of its own for it."""

import ctypes
import ctypes.util
import os
from typing import Any

_FORMAT, _PROFILE, _CORE, _MAJOR, _MINOR = 0x22, 0x33, 0x34, 0x36, 0x37
_RGBA, _UNSIGNED_BYTE = 0x1908, 0x1401


class _Loader:
    """What moderngl asks of a context that it did not create."""

    def __init__(self) -> None:
        path = os.environ.get("OSMESA_LIBRARY") or ctypes.util.find_library("OSMesa")
        if not path:
            raise OSError("libOSMesa was not found")
        self.library = library = ctypes.CDLL(path)
        library.OSMesaCreateContextAttribs.restype = library.OSMesaGetProcAddress.restype = ctypes.c_void_p
        attributes = (ctypes.c_int * 9)(_FORMAT, _RGBA, _PROFILE, _CORE, _MAJOR, 3, _MINOR, 3, 0)
        handle = library.OSMesaCreateContextAttribs(attributes, None)
        self.pixel = ctypes.create_string_buffer(4)  # OSMesa draws here for as long as the context lives
        if not handle or not library.OSMesaMakeCurrent(ctypes.c_void_p(handle), self.pixel, _UNSIGNED_BYTE, 1, 1):
            raise OSError("OSMesa cannot make an OpenGL 3.3 core context")

    def load_opengl_function(self, name: str) -> int:
        return int(self.library.OSMesaGetProcAddress(name.encode()) or 0)


def create_context() -> Any:
    import moderngl

    loader = _Loader()
    moderngl.init_context(loader)
    context = moderngl.get_context()
    context.extra = loader
    return context
