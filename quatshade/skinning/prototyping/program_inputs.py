"""Asks the driver which inputs a user's program reads, and binds their values. Use it only on the device's thread."""

from collections.abc import Mapping, Sequence
from typing import Any

import moderngl
import numpy as np

from quatshade.catalog.model import Array
from quatshade.skinning.gl_resources import Resources
from quatshade.skinning.prototyping.input_plan import ActiveInput, Storage

_DTYPES = {"f": "f4", "d": "f8", "i": "i4", "I": "u4"}
"""The NumPy type for each letter that ends one of ModernGL's formats."""
_GL_INT, _GL_UNSIGNED_INT, _GL_BOOL = 0x1404, 0x1405, 0x8B56
_GL_BOOL_VECTORS = range(0x8B57, 0x8B5A)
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
        is_bool=uniform.gl_type == _GL_BOOL or uniform.gl_type in _GL_BOOL_VECTORS,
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


def active_inputs(program: Any) -> list[ActiveInput]:
    """List what the linked program reads. The driver leaves out whatever has no effect on the outputs."""
    described = [_describe(name, program[name]) for name in sorted(program) if not name.startswith("gl_")]
    return [each for each in described if each]


def bind_uniforms(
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
