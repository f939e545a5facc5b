"""Opens OpenGL contexts, and keeps them apart from any context that the caller has."""

from __future__ import annotations

import ctypes
import ctypes.util
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from quatshade.errors import DeviceError, one_line
from quatshade.support import install

T = TypeVar("T")

BACKENDS = ("native", "egl", "osmesa")
EGL_INDEX_VARIABLE = "GLCONTEXT_DEVICE_INDEX"
"""The environment variable with which moderngl's users choose among EGL's devices."""

_SOFTWARE_RENDERERS = ("llvmpipe", "softpipe", "swiftshader", "software", "basic render", "not a gpu")

# OpenGL versions, as moderngl numbers them.
_OLDEST_VERSION = 330
_NEWEST_ON_MACOS = 410
_FIRST_WITH_COMPUTE = 430
_FIRST_WITH_ES = 430
_FIRST_WITH_ES_COMPUTE = 450

OSMESA_FORMAT = 0x22
OSMESA_PROFILE = 0x33
OSMESA_CORE_PROFILE = 0x34
OSMESA_CONTEXT_MAJOR_VERSION = 0x36
OSMESA_CONTEXT_MINOR_VERSION = 0x37
GL_RGBA = 0x1908
GL_UNSIGNED_BYTE = 0x1401

_OSMESA_ATTRIBUTES = [
    *(OSMESA_FORMAT, GL_RGBA),
    *(OSMESA_PROFILE, OSMESA_CORE_PROFILE),
    *(OSMESA_CONTEXT_MAJOR_VERSION, 3),
    *(OSMESA_CONTEXT_MINOR_VERSION, 3),
    0,  # this ends the list
]


@dataclass(frozen=True)
class DeviceInfo:
    name: str
    version: str
    backend: str

    @property
    def software(self) -> bool:
        """Whether the device is a renderer on the CPU, going by its name."""
        return any(word in self.name.lower() for word in _SOFTWARE_RENDERERS)

    def __str__(self) -> str:
        description = f"{self.name}, {self.version}, via {self.backend}"
        if self.software:
            description += " (software)"
        return description


def default_backends() -> tuple[str, ...]:
    """Return the backends to try when none is named. EGL and OSMesa belong to Linux."""
    return BACKENDS if sys.platform == "linux" else ("native",)


def fix_for(backend: str) -> str:
    """Say how to install this backend on this platform."""
    if backend == "egl":
        return install.EGL.fix
    if backend == "osmesa":
        return install.OSMESA.fix
    return install.native_opengl_fix()


def _create_context(backend: str, index: int) -> Any:
    """Create a moderngl context with no window. Newer versions are tried first, as some drivers give no more."""
    import moderngl

    if backend == "osmesa":
        return _create_osmesa_context()
    settings: dict[str, Any] = {}
    if backend == "egl":
        settings = {"backend": "egl", "device_index": index}
    for version in (_FIRST_WITH_COMPUTE, _NEWEST_ON_MACOS):
        try:
            return moderngl.create_context(version, standalone=True, **settings)
        except Exception:  # moderngl raises plain Exception
            continue
    return moderngl.create_context(_OLDEST_VERSION, standalone=True, **settings)


class Device:
    """Owns an OpenGL context, on a thread of its own.

    Each thread has its own current context, so the caller's stays current and untouched. All use of
    `context` must go through `call`.
    """

    def __init__(self, backend: str, index: int = 0) -> None:
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix=f"quatshade-{backend}")
        try:
            self.call(self._open, backend, index)
        except Exception:
            self._thread.shutdown()
            raise

    def _open(self, backend: str, index: int) -> None:
        import moderngl

        # moderngl's get_context() returns the newest context, which must go on being the caller's.
        callers_context = moderngl._store.default_context
        try:
            self.context = _create_context(backend, index)
        finally:
            moderngl._store.default_context = callers_context

        details = self.context.info
        self.info = DeviceInfo(name=details["GL_RENDERER"], version=f"OpenGL {details['GL_VERSION']}", backend=backend)
        self.version: int = self.context.version_code
        self.has_compute = self.version >= _FIRST_WITH_COMPUTE
        self.has_es = self._supports(_FIRST_WITH_ES, "GL_ARB_ES3_compatibility")
        self.has_es_compute = self._supports(_FIRST_WITH_ES_COMPUTE, "GL_ARB_ES3_1_compatibility")

        # Transform feedback needs a framebuffer, although it draws nothing.
        self.idle_framebuffer = self.context.simple_framebuffer((1, 1))
        self.idle_framebuffer.use()
        # moderngl has asked for limits that older versions lack. Reading the error that this caused clears it.
        _ = self.context.error

    def _supports(self, core_version: int, extension: str) -> bool:
        return self.version >= core_version or extension in self.context.extensions

    def call(self, function: Callable[..., T], *args: Any) -> T:
        """Call a function on the context's thread, and return its result."""
        return self._thread.submit(function, *args).result()

    def require_no_error(self) -> None:
        """Raise DeviceError if OpenGL has recorded an error, which is its only sign of a refused draw or dispatch."""
        error = self.context.error
        if error != "GL_NO_ERROR":
            raise DeviceError(f"{self.info.name} reported {error}; try another --backend or --stage")


_tried_devices: dict[tuple[int, str, int], Device | str] = {}
_tried_devices_lock = threading.Lock()


def _open_or_explain(backend: str, index: int) -> Device | str:
    # While the variable is set, it would override the index that is given here.
    saved_index = os.environ.pop(EGL_INDEX_VARIABLE, None)
    try:
        return Device(backend, index)
    except Exception as error:  # moderngl raises plain Exception
        return one_line(error)
    finally:
        if saved_index is not None:
            os.environ[EGL_INDEX_VARIABLE] = saved_index


def try_device(backend: str, index: int = 0) -> Device | str:
    """Return one of the backend's devices, or the reason why it does not open. Each is tried once in a process."""
    key = (os.getpid(), backend, index)  # a forked child cannot use its parent's context
    with _tried_devices_lock:
        if key not in _tried_devices:
            _tried_devices[key] = _open_or_explain(backend, index)
        return _tried_devices[key]


class _OsMesaLoader:
    """Makes an OSMesa context current, and looks up its OpenGL functions for moderngl."""

    def __init__(self) -> None:
        path = os.environ.get("OSMESA_LIBRARY") or ctypes.util.find_library("OSMesa")
        if not path:
            raise OSError("libOSMesa was not found")
        self.library = ctypes.CDLL(path)
        self.library.OSMesaCreateContextAttribs.restype = ctypes.c_void_p
        self.library.OSMesaGetProcAddress.restype = ctypes.c_void_p

        attributes = (ctypes.c_int * len(_OSMESA_ATTRIBUTES))(*_OSMESA_ATTRIBUTES)
        handle = ctypes.c_void_p(self.library.OSMesaCreateContextAttribs(attributes, None))
        self.pixel = ctypes.create_string_buffer(4)  # the default framebuffer: one RGBA pixel
        if not handle or not self.library.OSMesaMakeCurrent(handle, self.pixel, GL_UNSIGNED_BYTE, 1, 1):
            raise OSError("OSMesa cannot make an OpenGL 3.3 core context")

    def load_opengl_function(self, name: str) -> int:
        """Return the address of an OpenGL function, or 0 if there is none."""
        return int(self.library.OSMesaGetProcAddress(name.encode()) or 0)


def _create_osmesa_context() -> Any:
    """Create a context on this thread. moderngl has no backend of its own for OSMesa."""
    import moderngl

    loader = _OsMesaLoader()
    moderngl.init_context(loader)
    context = moderngl.get_context()
    context.extra = loader  # this keeps the pixel alive for as long as OSMesa may draw to it
    return context
