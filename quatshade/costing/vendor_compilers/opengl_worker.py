"""Has any of Mesa's OpenGL drivers compile vertex and compute shaders, so that it prints their assembly.

`mesa` runs this as a script on an unpacked Python, so it may import only the standard library. It reads a JSON list
of `WholeShader`s. It prints Mesa's version and then each shader's log, with a SEPARATOR before and after each.
A log has what the driver printed, and its debug messages, in which it gives its statistics.
"""

import ctypes
import json
import os
import re
import sys
from ctypes import byref, c_char_p, c_int, c_void_p
from typing import Any, NamedTuple

SEPARATOR = "@@ quatshade"
REFUSED = "@@ refused"
"""In a log, the compiler's error follows this."""
LINKING = "@@ linking"
"""In a log, only what follows the last of these is about the shader as it would be drawn."""

EGL_PLATFORM_SURFACELESS_MESA = 0x31DD
EGL_OPENGL_API = 0x30A2
EGL_CONTEXT_OPENGL_DEBUG = 0x31B0
EGL_NONE = 0x3038
GL_TRIANGLES = 0x0004
GL_DONT_CARE = 0x1100
GL_INT, GL_UNSIGNED_INT, GL_FLOAT = 0x1404, 0x1405, 0x1406
GL_VERSION = 0x1F02
GL_RGBA8 = 0x8058
GL_DEBUG_OUTPUT_SYNCHRONOUS = 0x8242
GL_PROGRAM_SEPARABLE = 0x8258
GL_ARRAY_BUFFER, GL_STATIC_DRAW = 0x8892, 0x88E4
GL_FRAGMENT_SHADER, GL_VERTEX_SHADER, GL_COMPUTE_SHADER = 0x8B30, 0x8B31, 0x91B9
GL_LINK_STATUS = 0x8B82
GL_FRAMEBUFFER, GL_RENDERBUFFER, GL_COLOR_ATTACHMENT0 = 0x8D40, 0x8D41, 0x8CE0
GL_UNIFORM, GL_PROGRAM_INPUT, GL_PROGRAM_OUTPUT, GL_ACTIVE_RESOURCES = 0x92E1, 0x92E3, 0x92E4, 0x92F5
GL_TYPE, GL_ARRAY_SIZE, GL_LOCATION, GL_LOCATION_COMPONENT = 0x92FA, 0x92FB, 0x930E, 0x934A

_STDOUT = 1
_MAX_LOG_BYTES = 4096
_BYTES_PER_VERTEX = 512
_NOT_PASSED_ON = ("gl_Position", "gl_PointSize", "gl_ClipDistance", "gl_CullDistance", "gl_Layer", "gl_ViewportIndex")


class Type(NamedTuple):
    name: str
    scalar: int
    rows: int
    columns: int = 1


TYPES = {
    GL_FLOAT: Type("float", GL_FLOAT, 1),
    GL_INT: Type("int", GL_INT, 1),
    GL_UNSIGNED_INT: Type("uint", GL_UNSIGNED_INT, 1),
    **{0x8B4E + size: Type(f"vec{size}", GL_FLOAT, size) for size in (2, 3, 4)},
    **{0x8B51 + size: Type(f"ivec{size}", GL_INT, size) for size in (2, 3, 4)},
    **{0x8DC4 + size: Type(f"uvec{size}", GL_UNSIGNED_INT, size) for size in (2, 3, 4)},
    **{0x8B58 + size: Type(f"mat{size}", GL_FLOAT, size, size) for size in (2, 3, 4)},
    **{
        0x8B65 + index: Type(f"mat{columns}x{rows}", GL_FLOAT, rows, columns)
        for index, (columns, rows) in enumerate([(2, 3), (2, 4), (3, 2), (3, 4), (4, 2), (4, 3)])
    },
}
"""The types of attributes and outputs, by OpenGL's number for each."""


class ProgramResource(NamedTuple):
    name: str
    type_number: int
    length: int
    location: int
    component: int


class RefusedError(Exception):
    """The driver did not compile, link or draw the shader."""


def _print_after_driver(text: str) -> None:
    """Print a line, after first flushing whatever the driver has printed through the C library."""
    ctypes.CDLL(None).fflush(None)
    os.write(_STDOUT, f"\n{text}\n".encode())


@ctypes.CFUNCTYPE(None, c_int, c_int, c_int, c_int, c_int, c_char_p, c_void_p)
def _print_message(source: int, type: int, id: int, severity: int, length: int, message: bytes, user: int) -> None:
    _print_after_driver(f"message: {message.decode(errors='replace')}")


class DrawingContext:
    """Holds a context in which a triangle can be drawn. Some drivers finish a vertex shader only then."""

    def __init__(self) -> None:
        egl = ctypes.CDLL("libEGL.so.1")
        egl.eglGetPlatformDisplay.restype = egl.eglCreateContext.restype = c_void_p
        display = c_void_p(egl.eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, None, None))
        egl.eglInitialize(display, None, None)
        egl.eglBindAPI(EGL_OPENGL_API)  # a desktop context takes GLSL ES too
        context = egl.eglCreateContext(display, None, None, (c_int * 3)(EGL_CONTEXT_OPENGL_DEBUG, 1, EGL_NONE))
        if not context or not egl.eglMakeCurrent(display, None, None, c_void_p(context)):
            sys.exit("no OpenGL context")
        self.gl = gl = ctypes.CDLL("libGLESv2.so.2")
        gl.glGetString.restype = c_char_p
        gl.glEnable(GL_DEBUG_OUTPUT_SYNCHRONOUS)
        gl.glDebugMessageControl(GL_DONT_CARE, GL_DONT_CARE, GL_DONT_CARE, 0, None, True)
        gl.glDebugMessageCallback(_print_message, None)

    def _new(self, generate: Any) -> int:
        name = c_int()
        generate(1, byref(name))
        return name.value

    def _link(self, sources: dict[int, str], separable: bool = False) -> int:
        gl = self.gl
        program, log = gl.glCreateProgram(), ctypes.create_string_buffer(_MAX_LOG_BYTES)
        gl.glProgramParameteri(program, GL_PROGRAM_SEPARABLE, separable)
        errors = b""
        for stage, source in sources.items():
            shader = gl.glCreateShader(stage)
            gl.glShaderSource(shader, 1, (c_char_p * 1)(source.encode()), None)
            gl.glCompileShader(shader)
            gl.glGetShaderInfoLog(shader, len(log), None, log)
            errors += log.value
            gl.glAttachShader(program, shader)
            gl.glDeleteShader(shader)
        _print_after_driver(LINKING)
        gl.glLinkProgram(program)
        linked = c_int()
        gl.glGetProgramiv(program, GL_LINK_STATUS, byref(linked))
        if not linked.value:
            gl.glGetProgramInfoLog(program, len(log), None, log)
            raise RefusedError((errors if b"error" in errors else log.value).decode(errors="replace"))
        return int(program)

    def _variables(self, program: int, interface: int) -> list[ProgramResource]:
        """List a program's attributes, its outputs or its uniforms."""
        count, name, values = c_int(), ctypes.create_string_buffer(_MAX_LOG_BYTES), (c_int * 3)()
        self.gl.glGetProgramInterfaceiv(program, interface, GL_ACTIVE_RESOURCES, byref(count))
        variables = []
        for index in range(count.value):
            self.gl.glGetProgramResourceName(program, interface, index, len(name), None, name)
            properties = (c_int * 3)(GL_TYPE, GL_ARRAY_SIZE, GL_LOCATION)
            self.gl.glGetProgramResourceiv(program, interface, index, 3, properties, 3, None, values)
            component = c_int()  # asked for apart, since a driver that has no components refuses the whole query
            if interface == GL_PROGRAM_OUTPUT:
                asked = byref(c_int(GL_LOCATION_COMPONENT))
                self.gl.glGetProgramResourceiv(program, interface, index, 1, asked, 1, None, byref(component))
            type_number, length, location = values
            variables.append(ProgramResource(name.value.decode(), type_number, length, location, component.value))
        return variables

    def _feed_attributes(self, program: int) -> None:
        """Give each attribute 32-bit numbers from a buffer."""
        gl = self.gl
        gl.glBindVertexArray(self._new(gl.glGenVertexArrays))
        gl.glBindBuffer(GL_ARRAY_BUFFER, self._new(gl.glGenBuffers))
        gl.glBufferData(GL_ARRAY_BUFFER, ctypes.c_ssize_t(3 * _BYTES_PER_VERTEX), None, GL_STATIC_DRAW)
        for attribute in self._variables(program, GL_PROGRAM_INPUT):
            type = TYPES.get(attribute.type_number)
            if type is None:
                raise RefusedError(f"the attribute {attribute.name} is not made of 32-bit numbers")
            if attribute.location < 0:  # it is built in
                continue
            for location in range(attribute.location, attribute.location + attribute.length * type.columns):
                offset = c_void_p(16 * location)
                gl.glEnableVertexAttribArray(location)
                if type.scalar == GL_FLOAT:
                    gl.glVertexAttribPointer(location, type.rows, GL_FLOAT, False, _BYTES_PER_VERTEX, offset)
                else:
                    gl.glVertexAttribIPointer(location, type.rows, type.scalar, _BYTES_PER_VERTEX, offset)

    def _separate_samplers(self, program: int) -> None:
        """Give each type of sampler a texture unit of its own, without which nothing is drawn."""
        units: dict[int, int] = {}
        for uniform in self._variables(program, GL_UNIFORM):
            # A bool takes the number too, and comes to no harm.
            if uniform.type_number not in TYPES and uniform.location >= 0:
                unit = units.setdefault(uniform.type_number, len(units))
                values = (c_int * uniform.length)(*[unit] * uniform.length)
                self.gl.glProgramUniform1iv(program, uniform.location, uniform.length, values)

    def _draw(self) -> None:
        gl = self.gl
        target = self._new(gl.glGenRenderbuffers)
        gl.glBindRenderbuffer(GL_RENDERBUFFER, target)
        gl.glRenderbufferStorage(GL_RENDERBUFFER, GL_RGBA8, 4, 4)
        gl.glBindFramebuffer(GL_FRAMEBUFFER, self._new(gl.glGenFramebuffers))
        gl.glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, target)
        gl.glViewport(0, 0, 4, 4)
        gl.glDrawArrays(GL_TRIANGLES, 0, 3)

    def compile_compute(self, source: str) -> None:
        self.gl.glDeleteProgram(self._link({GL_COMPUTE_SHADER: source}))

    def compile_vertex(self, source: str, output_blocks: list[list[str]]) -> None:
        """Link the shader to a fragment shader that reads all its outputs, so that none is dropped, and draw."""
        alone = self._link({GL_VERTEX_SHADER: source}, separable=True)
        fragment = _reader_of(self._variables(alone, GL_PROGRAM_OUTPUT), output_blocks)
        program = self._link({GL_VERTEX_SHADER: source, GL_FRAGMENT_SHADER: fragment})
        self.gl.glUseProgram(program)
        self._feed_attributes(program)
        self._separate_samplers(program)
        self._draw()


def _declaration(output: ProgramResource) -> str:
    type = TYPES[output.type_number]
    component = f", component = {output.component}" if output.component else ""
    layout = f"layout(location = {output.location}{component}) " if output.location >= 0 else ""
    flat = "" if type.scalar == GL_FLOAT else "flat "
    return f"{layout}{flat}in {type.name} {output.name.replace('[0]', f'[{output.length}]')};"


def _scalars_of(output: ProgramResource) -> list[str]:
    type = TYPES[output.type_number]
    vectors = [output.name.replace("[0]", f"[{index}]") for index in range(output.length)]
    if type.columns > 1:
        vectors = [f"{matrix}[{column}]" for matrix in vectors for column in range(type.columns)]
    if type.rows == 1:
        return vectors
    return [f"{vector}[{row}]" for vector in vectors for row in range(type.rows)]


def _reader_of(outputs: list[ProgramResource], blocks: list[list[str]]) -> str:
    """Write a fragment shader that stores every number in a vertex shader's outputs.

    Each is stored apart. In a sum, one that is never written would let the compiler drop all the others.
    """
    declarations, scalars = [], []
    in_blocks = set()
    for layout, block, members, instance in blocks:
        prefix = f"{block}." if instance else ""
        in_blocks |= {prefix + word for word in re.findall(r"\w+", members)}
        members = re.sub(r"\bout\b", "", members)
        declarations.append(f"{layout}in {block} {{{members}}} {f'qs_{block}' if instance else ''};")
    for output in outputs:
        name = output.name.removesuffix("[0]")
        if name in _NOT_PASSED_ON:
            continue
        if output.type_number in TYPES and name in in_blocks:
            scalars += _scalars_of(output._replace(name=f"qs_{output.name}") if "." in name else output)
        elif output.type_number in TYPES and name.isidentifier() and not name.startswith("gl_"):
            declarations.append(_declaration(output))
            scalars += _scalars_of(output)
        else:
            raise RefusedError(f"the output {name} cannot be counted; make it a plain vector, matrix or array")
    stores = [f"qs_kept[{index}] = float({scalar});" for index, scalar in enumerate(scalars)]
    declarations += ["buffer QsKept { float qs_kept[]; };", "out vec4 qs_colour;"]
    return "\n".join(["#version 450", *declarations, "void main() {", *stores, "qs_colour = vec4(1.0);", "}"])


def main() -> None:
    context = DrawingContext()
    _print_after_driver(f"{SEPARATOR}\n{context.gl.glGetString(GL_VERSION).decode()}")
    for stage, source, output_blocks in json.load(sys.stdin):
        _print_after_driver(SEPARATOR)
        try:
            if stage == "vertex":
                context.compile_vertex(source, output_blocks)
            else:
                context.compile_compute(source)
        except RefusedError as error:
            _print_after_driver(f"{REFUSED}\n{error}")
    _print_after_driver(SEPARATOR)
    os._exit(0)  # a driver would wait here for a GPU to finish the triangles


if __name__ == "__main__":
    main()
