"""Links GLSL ES compute shaders, so that Mesa prints their assembly.

`mobile` runs this as a script on the unpacked ARM Python, so it may import only the standard library. It reads a
JSON list of shaders. It prints Mesa's version and then each shader's log, with a SEPARATOR before and after each.
"""

import ctypes
import json
import os
import sys

SEPARATOR = "@@ quatshade"

EGL_PLATFORM_SURFACELESS_MESA = 0x31DD
EGL_CONTEXT_MAJOR_VERSION = 0x3098
EGL_CONTEXT_MINOR_VERSION = 0x30FB
EGL_NONE = 0x3038
GL_VERSION = 0x1F02
GL_COMPUTE_SHADER = 0x91B9
GL_LINK_STATUS = 0x8B82

_STDOUT = 1
_MAX_LOG_BYTES = 4096


def _print_after_driver(text: str) -> None:
    """Print a line, after first flushing whatever the driver has printed through the C library."""
    ctypes.CDLL(None).fflush(None)
    os.write(_STDOUT, f"\n{text}\n".encode())


def _open_context() -> ctypes.CDLL:
    """Make an OpenGL ES 3.1 context current, and return the library of its functions."""
    egl = ctypes.CDLL("libEGL.so.1")
    gl = ctypes.CDLL("libGLESv2.so.2")
    egl.eglGetPlatformDisplay.restype = ctypes.c_void_p
    egl.eglCreateContext.restype = ctypes.c_void_p
    gl.glGetString.restype = ctypes.c_char_p

    display = ctypes.c_void_p(egl.eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, None, None))
    egl.eglInitialize(display, None, None)
    attributes = (ctypes.c_int * 5)(EGL_CONTEXT_MAJOR_VERSION, 3, EGL_CONTEXT_MINOR_VERSION, 1, EGL_NONE)
    context = egl.eglCreateContext(display, None, None, attributes)
    if not context or not egl.eglMakeCurrent(display, None, None, ctypes.c_void_p(context)):
        sys.exit("no OpenGL ES 3.1 context")
    return gl


def _link(gl: ctypes.CDLL, shader: str) -> None:
    """Compile and link one shader. The driver prints its assembly; if it fails, this prints the error."""
    sources = (ctypes.c_char_p * 1)(shader.encode())
    program = gl.glCreateShaderProgramv(GL_COMPUTE_SHADER, len(sources), sources)
    linked = ctypes.c_int()
    gl.glGetProgramiv(program, GL_LINK_STATUS, ctypes.byref(linked))
    if not linked.value:
        log = ctypes.create_string_buffer(_MAX_LOG_BYTES)
        gl.glGetProgramInfoLog(program, len(log), None, log)
        _print_after_driver(log.value.decode(errors="replace"))
    gl.glDeleteProgram(program)


def main() -> None:
    gl = _open_context()
    _print_after_driver(f"{SEPARATOR}\n{gl.glGetString(GL_VERSION).decode()}")
    for shader in json.load(sys.stdin):
        _print_after_driver(SEPARATOR)
        _link(gl, shader)
    _print_after_driver(SEPARATOR)


if __name__ == "__main__":
    main()
