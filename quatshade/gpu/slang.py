"""Compiles HLSL to SPIR-V with Slang, whose library comes with the `slangpy` package.

The library is called through ctypes. Importing the package itself would be slow, and its compiler needs a device.
"""

import ctypes
import importlib.util
import threading
from ctypes import POINTER, c_char_p, c_int, c_size_t, c_void_p
from functools import cache
from pathlib import Path

from quatshade.errors import CompileError
from quatshade.support import install

_LIBRARY_NAMES = ("libslang-compiler.*", "slang-compiler.dll")
# These numbers are values of the enumerations in slang.h.
_STAGES = {"vert": 1, "comp": 6}
_SLANG, _OLD_HLSL = 1, 2
_FLAGS = b"-target spirv -profile spirv_1_3 -O0".split()
"""Optimising is the job of the driver, whatever the language."""

_FUNCTIONS = {
    "spGetBuildTagString": (c_char_p, []),
    "spCreateSession": (c_void_p, [c_char_p]),
    "spCreateCompileRequest": (c_void_p, [c_void_p]),
    "spDestroyCompileRequest": (None, [c_void_p]),
    "spProcessCommandLineArguments": (c_int, [c_void_p, POINTER(c_char_p), c_int]),
    "spAddTranslationUnit": (c_int, [c_void_p, c_int, c_char_p]),
    "spAddTranslationUnitSourceString": (None, [c_void_p, c_int, c_char_p, c_char_p]),
    "spAddEntryPoint": (c_int, [c_void_p, c_int, c_char_p, c_int]),
    "spCompile": (c_int, [c_void_p]),
    "spGetDiagnosticOutput": (c_char_p, [c_void_p]),
    "spGetCompileRequestCode": (c_void_p, [c_void_p, POINTER(c_size_t)]),
}
"""The result and the parameters of each function that is used."""

_lock = threading.Lock()
"""A session serves one thread at a time."""


@cache
def _library_path() -> Path | None:
    package = importlib.util.find_spec("slangpy")
    if package is None or package.origin is None:
        return None
    folder = Path(package.origin).parent
    return next((path for name in _LIBRARY_NAMES for path in sorted(folder.glob(name))), None)


def is_installed() -> bool:
    return _library_path() is not None


@cache
def _library() -> ctypes.CDLL:
    path = _library_path()
    if path is None:
        raise install.missing("Slang was not found", install.extra_fix("hlsl"))
    try:
        library = ctypes.CDLL(str(path))
        for name, (result, parameters) in _FUNCTIONS.items():
            function = getattr(library, name)
            function.restype, function.argtypes = result, parameters
    except (OSError, AttributeError) as error:
        raise install.missing(f"Slang could not be loaded ({error})", install.extra_fix("hlsl", again=True)) from None
    return library


@cache
def _session() -> int:
    """Return this process's one session. Starting it takes as long as several compilations."""
    return _library().spCreateSession(None)


def version() -> str:
    return _library().spGetBuildTagString().decode()


def to_spirv(text: str, stage: str, old_scopes: bool = False) -> tuple[bytes, str]:
    """Compile a shader whose entry point is `main`, and return the SPIR-V and the warnings.

    The stage is comp or vert. With `old_scopes`, a variable that a `for` declares outlives its loop, as it did before
    HLSL 2021. A CompileError has Slang's log.
    """
    library = _library()
    with _lock:
        request = library.spCreateCompileRequest(_session())
        try:
            library.spProcessCommandLineArguments(request, (c_char_p * len(_FLAGS))(*_FLAGS), len(_FLAGS))
            unit = library.spAddTranslationUnit(request, _OLD_HLSL if old_scopes else _SLANG, b"shader")
            library.spAddTranslationUnitSourceString(request, unit, b"shader", text.encode())
            library.spAddEntryPoint(request, unit, b"main", _STAGES[stage])
            status = library.spCompile(request)
            log = (library.spGetDiagnosticOutput(request) or b"").decode(errors="replace").strip()
            if status < 0:
                raise CompileError(log or f"Slang stopped with status {status}")
            size = c_size_t()
            code = library.spGetCompileRequestCode(request, ctypes.byref(size))
            return ctypes.string_at(code, size.value), log
        finally:
            library.spDestroyCompileRequest(request)
