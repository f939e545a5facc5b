"""Compiles and runs a user's shader. `user_shader_runner` has these functions called in the child process."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import moderngl
import numpy as np

from quatshade.catalog.model import Array
from quatshade.codegen.skin import Form
from quatshade.errors import DeviceError, InputError
from quatshade.gpu import faults, harness, opengl
from quatshade.gpu.context import Device
from quatshade.gpu.logs import first_error
from quatshade.skinning import compute
from quatshade.skinning.gl_resources import Resources
from quatshade.skinning.prototyping.input_plan import ActiveInput, Storage
from quatshade.skinning.prototyping.user_shader import UserShader, as_webgl

_DTYPES = {"f": "f4", "d": "f8", "i": "i4", "I": "u4"}
"""The NumPy type for each letter that ends one of ModernGL's formats."""
_GL_INT, _GL_UNSIGNED_INT, _GL_BOOL = 0x1404, 0x1405, 0x8B56
_INTEGER_DTYPES = {_GL_INT: "i4", _GL_UNSIGNED_INT: "u4"}
_MATRIX_ROWS = {0x8B5A: 2, 0x8B5B: 3, 0x8B5C: 4, 0x8B65: 3, 0x8B66: 4, 0x8B67: 2, 0x8B68: 4, 0x8B69: 2, 0x8B6A: 3}
"""How many rows each of OpenGL's float matrix types has."""


def _describe_uniform(name: str, uniform: Any) -> ActiveInput:
    # ModernGL gives a sampler the format of one int.
    if uniform.fmt == "1i" and uniform.gl_type not in (_GL_INT, _GL_BOOL):
        return ActiveInput(name, Storage.SAMPLER, length=uniform.array_length)
    dtype = _DTYPES[uniform.fmt[-1]]
    return ActiveInput(
        name,
        Storage.UNIFORM,
        dtype=dtype,
        width=uniform.dimension,
        length=uniform.array_length,
        matrix_rows=_MATRIX_ROWS.get(uniform.gl_type, 0),
        initial=tuple(np.frombuffer(uniform.read(), dtype).tolist()),
    )


def _describe(name: str, member: Any) -> ActiveInput | None:
    if isinstance(member, moderngl.Uniform):
        return _describe_uniform(name, member)
    if isinstance(member, moderngl.Attribute):
        return ActiveInput(
            name,
            Storage.ATTRIBUTE,
            dtype=_INTEGER_DTYPES.get(member.scalar_type, "f4"),
            width=member.dimension,
            length=member.array_length,
            matrix_rows=_MATRIX_ROWS.get(member.gl_type, 0),
        )
    if isinstance(member, moderngl.UniformBlock):
        return ActiveInput(name, Storage.UNIFORM_BLOCK, binding=member.binding)
    if isinstance(member, moderngl.StorageBlock):
        return ActiveInput(name, Storage.BUFFER, binding=member.binding)
    return None


def _bind_uniforms(
    resources: Resources,
    program: Any,
    numbers: Mapping[str, Array],
    textures: Mapping[str, Array],
    unfilled: Sequence[ActiveInput],
) -> None:
    """Set the program's uniforms and bind its textures. The samplers and blocks that nothing fills get zeros."""
    for name, values in numbers.items():
        program[name].write(values.tobytes())
    for unit, (name, texels) in enumerate(textures.items()):
        program[name].value = unit
        resources.float_texture(texels).use(unit)

    # Left alone, a sampler would read the first texture above. A unit with no texture reads as (0, 0, 0, 1).
    samplers = [each for each in unfilled if each.storage is Storage.SAMPLER]
    for unit, sampler in enumerate(samplers, len(textures)):
        program[sampler.name].write(np.full(sampler.length, unit, np.int32).tobytes())
    blocks = [each for each in unfilled if each.storage is Storage.UNIFORM_BLOCK]
    if blocks:
        zeros = resources.buffer(np.zeros(max(program[block.name].size for block in blocks), np.uint8))
        for block in blocks:
            zeros.bind_to_uniform_block(block.binding)


class ProgramText(NamedTuple):
    """Holds what the driver needs of a `UserShader`, which is much less to send with each pose."""

    name: str
    text: str
    places: Sequence[str]
    group_size: int
    """It is 0 for a vertex shader."""


class Uniforms(NamedTuple):
    """Holds what a shader reads that is the same for every vertex."""

    numbers: Mapping[str, Array]
    textures: Mapping[str, Array]
    unfilled: Sequence[ActiveInput]


class ComputeArrays(NamedTuple):
    """Holds the contents of the storage buffers that a compute shader reads."""

    palette: Array
    vertices: Array
    influences: Array
    attributes: Mapping[int, Array]
    """The shader's own attributes, by their bindings."""


def _link(device: Device, shader: ProgramText, outputs: Sequence[str]) -> Any:
    """Compile the shader, and report the driver's first error at its line in the user's file."""
    try:
        if shader.group_size:
            return device.context.compute_shader(opengl.verbatim(shader.text))
        return opengl.link(device, shader.text, list(outputs))
    except moderngl.Error as error:
        line, message = first_error(str(error))
        location = shader.places[min(line, len(shader.places)) - 1] if line and shader.places else shader.name
        raise InputError(f"{location}: {message}") from None


def list_inputs(device: Device, shader: ProgramText, outputs: Sequence[str]) -> list[ActiveInput]:
    """Compile the shader, and list the inputs on which these outputs depend."""
    with Resources(device) as resources:
        program = resources.own(_link(device, shader, outputs))
        described = [_describe(name, program[name]) for name in sorted(program) if not name.startswith("gl_")]
    return [each for each in described if each]


def problem_in_page(device: Device, shader: UserShader) -> str | None:
    """Compile a vertex shader as the page will. Return a warning if that fails or cannot be tried, or else None."""
    if not device.has_es:
        return f"this device has no GLSL ES, so {shader.name} could not be checked for the page, which is stricter"
    try:
        _link(device, ProgramText(shader.name, as_webgl(shader), shader.places, group_size=0), ["v_position"]).release()
    except InputError as error:
        return f"{error}; the shader will not run in the page, which compiles it as GLSL ES 3.00"
    return None


def capture(
    device: Device,
    shader: ProgramText,
    uniforms: Uniforms,
    attributes: Mapping[str, Array],
    outputs: Mapping[str, int],
    vertex_count: int,
) -> dict[str, Array]:
    """Run a vertex shader on every vertex and return its outputs by name. `outputs` gives the width of each."""
    report = "qs_loop_fault = float(qs_found);"
    if watched := faults.with_loops_watched(shader.text, "out float qs_loop_fault;", "uint(gl_VertexID)", report):
        shader, outputs = shader._replace(text=watched), {**outputs, "qs_loop_fault": 1}
    with Resources(device) as resources:
        program = resources.own(_link(device, shader, list(outputs)))
        _bind_uniforms(resources, program, *uniforms)
        bound = [resources.attribute(name, values) for name, values in attributes.items()]
        buffer = resources.output_buffer(vertex_count, sum(outputs.values()))
        vertex_array = resources.own(device.context.vertex_array(program, bound))
        vertex_array.transform(buffer, moderngl.POINTS, vertex_count)
        device.require_no_error()
        interleaved = np.frombuffer(buffer.read(), np.float32).reshape(vertex_count, -1)
    captured = {}
    start = 0
    for name, width in outputs.items():
        captured[name] = interleaved[:, start : start + width]
        start += width
    if watched:
        faults.require_none(int(captured.pop("qs_loop_fault").max()))
    return captured


def dispatch(device: Device, shader: ProgramText, form: Form, uniforms: Uniforms, arrays: ComputeArrays) -> Array:
    """Run a compute shader on every vertex, and return what it wrote. Whatever it did not write is NaN."""
    vertex_count, width = arrays.vertices.shape
    spare_binding = 1 + max([compute.FIRST_FREE_BINDING - 1, *arrays.attributes])
    block = f"layout(std430, binding = {spare_binding}) buffer QsFault {{ uint qs_loop_fault; }};"
    report = "if (qs_found != 0u) qs_loop_fault = qs_found;"
    if watched := faults.with_loops_watched(shader.text, block, "gl_LocalInvocationIndex", report):
        shader = shader._replace(text=watched)
    with Resources(device) as resources:
        program = resources.own(_link(device, shader, outputs=[]))
        fault = resources.buffer(np.zeros(1, np.uint32))
        if watched:
            fault.bind_to_storage_buffer(spare_binding)
        _bind_uniforms(resources, program, *uniforms)
        # The output has room for one vertex too many, which shows whether the last group stops where it should.
        output = resources.buffer(np.full((vertex_count + 1, width), harness.UNWRITTEN, np.uint32))
        buffers = compute.Buffers(
            palette=resources.buffer(arrays.palette),
            mesh=resources.buffer(arrays.vertices),
            influences=resources.buffer(arrays.influences),
            output=output,
            attributes=[(binding, resources.buffer(rows)) for binding, rows in arrays.attributes.items()],
        )
        compute.dispatch(resources, program, buffers, form, vertex_count, shader.group_size)
        faults.require_none(int(np.frombuffer(fault.read(), np.uint32)[0]))
        words = np.frombuffer(output.read(), np.uint32).reshape(-1, width)
    if np.any(words[-1] != harness.UNWRITTEN):
        raise DeviceError(f"{shader.name} writes past the last vertex; return early from vertex_count upwards")
    return words[:-1].view(np.float32)
