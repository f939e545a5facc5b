"""Reads the values that a user gives for uniforms and buffers, however they are spelled, and checks their shapes."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError, listed, require_choice, unknown
from quatshade.gpu.harness import ShaderType
from quatshade.shaders import values
from quatshade.shaders.binding.buffer_methods import BYTE_BUFFER
from quatshade.shaders.binding.declarations import Variable
from quatshade.shaders.binding.textures import FILTERS, Texture

UniformSettings = Mapping[str, Any] | Iterable[str] | str | None
"""Values for uniforms, as a mapping or as one or more strings such as "tuning.gain=1,2"."""

FieldPath = tuple[str, ...]
"""A variable's name, and then the names of the struct fields that lead into it."""

_Lengths = tuple[int | None, ...]
"""The declared lengths of the arrays that a value lies in. That of a buffer is None."""

_NAME = re.compile(r"[A-Za-z_]\w*(\.\w+)*")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_CONSTRUCTOR = re.compile(
    r"(make_)?(?P<type>[biudf]?vec(tor)?|mat|(min16)?float|half|fixed|real|double|u?int|bool|[fiu]32|quat(ernion)?|color|)"
    r"\d?(x\d)?(?P<suffix>[fhiu]?)\s*\((?P<numbers>.*)\)"
)
_INTEGER_TYPES = ("int", "uint", "ivec", "uvec", "i32", "u32")
_TRUTH_VALUES = {"true": "1", "false": "0"}
_BOOL = ShaderType("bool", integer=True, boolean=True)
_ABSENT_CHANNELS = (0, 0, 0, 1)


def parse_uniform_settings(settings: UniformSettings) -> dict[str, Array]:
    """Return a copy of each value as an array. A struct's fields are named apart, as in "camera.position"."""
    if not isinstance(settings, Mapping):
        pairs = [str(setting).partition("=") for setting in listed(settings)]
        settings = {name: text for name, _, text in pairs}
    return dict(column for name, value in settings.items() for column in _columns(name, value))


def _columns(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise _badly_written(name, value)
    if (fields := values.field_names(value)) is not None:
        for field in fields:
            yield from _columns(f"{name}.{field}", value[field])
        return
    if isinstance(value, Set | bytes | bytearray):
        raise InputError(f"{name} is given as {type(value).__name__}; give its numbers as a list or an array")
    if isinstance(value, Iterable) and not hasattr(value, "__array__"):
        value = listed(value)
        if value and all(isinstance(each, str) for each in value):
            value = _numbers_in(",".join(value), name)
    yield name, values.as_numbers(value, "float", name).copy()


def _numbers_in(text: str, name: str) -> list[float]:
    """Read 1,2,3 or true, with or without a constructor such as vec3(...) around it."""
    constructor = _CONSTRUCTOR.fullmatch(text.strip().lower())
    inside = constructor["numbers"] if constructor else text.lower()
    words = [re.sub(r"^([-+])\s+", r"\1", word.strip()) for word in inside.split(",")]
    words = [_TRUTH_VALUES.get(word, word) for word in words]
    if not all(_NUMBER.fullmatch(word) for word in words):
        raise _badly_written(name, text)
    numbers = [float(word) for word in words]
    if not all(map(math.isfinite, numbers)):
        raise _too_large(name)
    if constructor and constructor["type"] in ("bool", "bvec"):
        return [float(number != 0) for number in numbers]
    takes_integers = constructor and (constructor["type"] in _INTEGER_TYPES or constructor["suffix"] in ("i", "u"))
    if takes_integers and not all(number.is_integer() for number in numbers):
        raise InputError(f"{name} is given as {text.strip()}, whose numbers must be whole")
    return numbers


def _badly_written(name: object, value: object) -> InputError:
    setting = f"{name}={value}".removesuffix("=")
    return InputError(f"a uniform is set as NAME=NUMBER,NUMBER..., such as --set scale=1; got {setting!r}")


def _too_large(name: str) -> InputError:
    return InputError(f"{name} is given a number that is too large for a float")


@dataclass(frozen=True)
class Given:
    """The value of one scalar, vector or matrix, for each element of the arrays that it lies in."""

    type: ShaderType
    numbers: Array
    """Its axes are those arrays, and then the value's own. A matrix is indexed by row, and then by column."""
    declared_lengths: _Lengths
    by_columns: bool
    """Whether the language lists a matrix's numbers column by column."""

    @property
    def lengths(self) -> tuple[int, ...]:
        """An array may be shorter than it is declared, as a palette usually is."""
        return self.numbers.shape[: len(self.declared_lengths)]

    @property
    def missing_lengths(self) -> list[int]:
        """Count the elements at the end of each array that were not given."""
        pairs = zip(self.declared_lengths, self.lengths, strict=True)
        return [declared - given if declared else 0 for declared, given in pairs]

    def words(self) -> Array:
        """Return the 32-bit words of each value, as `harness.filling` reads them."""
        (column,) = values.columns_of(self.type)
        rows = np.empty((math.prod(self.lengths), self.type.width), np.uint32)
        column.write(rows, self.numbers.reshape(-1, *column.shape))
        return rows.reshape(*self.lengths, self.type.width)

    def flat(self) -> Array:
        """Return the numbers of each value in the order of its constructor, which is also that of glUniform."""
        is_matrix = self.numbers.ndim - len(self.lengths) == 2
        numbers = self.numbers.swapaxes(-1, -2) if is_matrix and self.by_columns else self.numbers
        return numbers.reshape(*self.lengths, self.type.width)

    def constant(self) -> str | None:
        """Spell the value as a constructor call. Return None for an array, or for a number that has no literal."""
        if self.lengths or not np.isfinite(self.numbers).all():
            return None
        return f"{self.type.name}({', '.join(_literal(number, self.type.scalar) for number in self.flat())})"


def _literal(number: float, scalar: str) -> str:
    if scalar == "float":
        return repr(float(number))
    if scalar == "bool":
        return "true" if number else "false"
    return f"{int(number)}u" if scalar == "uint" else str(int(number))


class State:
    """Holds the values that were given for a file's globals, each checked against its declaration. They are copies."""

    def __init__(
        self, variables: Mapping[str, Variable], settings: UniformSettings, gaps_are_errors: bool = False
    ) -> None:
        """`settings` are by name, or by a path such as "camera.position". Raises InputError if one does not fit.

        With `gaps_are_errors`, reading an element that is declared and was not given is an error, and not a NaN.
        """
        self.variables, self.gaps_are_errors = variables, gaps_are_errors
        self.given: dict[FieldPath, Given] = {}
        self.arrays = parse_uniform_settings(settings)
        """The values as they were given."""
        for name, value in self.arrays.items():
            root, *fields = [name] if name in variables else name.split(".")
            if not variables:
                raise InputError(f"{root} cannot be set: the file declares no uniform or buffer")
            if root not in variables:
                raise unknown("uniform or buffer", root, variables)
            variable = variables[root]
            if variable.texture and fields:
                require_choice(f"setting of the texture {root}", ".".join(fields), FILTERS)
                self._add((root, *fields), _BOOL, [], value, ())
            elif variable.texture:
                self.given[root,] = _texels(value, root, variable.texture)
            elif variable.type is None:
                raise InputError(f"{root} cannot be set: {variable.why_not_settable}")
            else:
                numbers = _bits(value, name) if variable.type is BYTE_BUFFER else value
                self._add((root,), variable.type, fields, numbers, ())

    def has_any_of(self, name: str) -> bool:
        return any(path[0] == name for path in self.given)

    def has_all_of(self, path: FieldPath, type: ShaderType) -> bool:
        if type.element:
            return self.has_all_of(path, type.element)
        if type.is_struct:
            return all(self.has_all_of((*path, field), member) for field, member in type.fields)
        return path in self.given

    def _add(self, path: FieldPath, type: ShaderType, fields: list[str], value: Array, lengths: _Lengths) -> None:
        """Follow `fields` into the type. A struct may be given in part, since a function seldom reads all of one."""
        name = ".".join(path)
        members = dict(type.fields) if type.is_struct else {}
        if type.element:
            self._add(path, type.element, fields, value, (*lengths, type.length))
        elif fields and not members:
            raise InputError(f"{name} is a {type.name}, which has no field {fields[0]}")
        elif fields:
            if fields[0] not in members:
                raise unknown(f"field of {name}", fields[0], members)
            self._add((*path, fields[0]), members[fields[0]], fields[1:], value, lengths)
        elif members:
            for field, part in values.unstacked(value, type, name).items():
                self._add((*path, field), members[field], [], part, lengths)
        else:
            by_columns = self.variables[path[0]].matrices_are_by_columns
            numbers = _shaped(_in_range(value, type.scalar, name), name, type, lengths, by_columns)
            self.given[path] = Given(type, numbers, lengths, by_columns)


def _texels(numbers: Array, name: str, texture: Texture) -> Given:
    """Return a texture as rows of texels with four channels. Numbers in a row are one row of such texels."""
    full = len(_ABSENT_CHANNELS)
    if numbers.ndim == 1 and numbers.size % full == 0:
        numbers = numbers.reshape(1, -1, full)
    elif numbers.ndim == texture.axes + 1:
        numbers = numbers if texture.axes == 2 else numbers[np.newaxis]
    else:
        raise _not_texels(numbers, name, texture)
    if numbers.size == 0 or numbers.shape[-1] > full:
        raise _not_texels(numbers, name, texture)
    texels = np.empty((*numbers.shape[:2], full), values.DTYPES[texture.scalar])
    texels[:] = _ABSENT_CHANNELS
    texels[..., : numbers.shape[-1]] = _in_range(numbers, texture.scalar, name)
    type = ShaderType("texel", (full,), integer=texture.scalar != "float", signed=texture.scalar == "int")
    return Given(type, texels, declared_lengths=(None, None), by_columns=False)


def _not_texels(numbers: Array, name: str, texture: Texture) -> InputError:
    shape = "(height, width, channels)" if texture.axes == 2 else "(n, channels)"
    return InputError(
        f"{name} is a texture, so it needs shape {shape} with 1 to 4 channels, or a multiple of 4 numbers; "
        f"got shape {numbers.shape}"
    )


def scalar_in_bytes(numbers: Array) -> str:
    """Return the type that these numbers have in a byte-address buffer, which has none of its own."""
    if numbers.dtype.kind == "f":
        return "float"
    return "int" if numbers.dtype == np.int32 or np.any(numbers < 0) else "uint"


def _bits(numbers: Array, name: str) -> Array:
    scalar = scalar_in_bytes(numbers)
    return values.as_words(_in_range(numbers, scalar, name), scalar).ravel()


def _in_range(numbers: Array, scalar: str, name: str) -> Array:
    if scalar == "bool":
        return numbers != 0
    with np.errstate(over="ignore"):
        if np.any(np.isfinite(numbers) & np.isinf(numbers.astype(np.float32))):
            raise _too_large(name)
    return values.as_numbers(numbers, scalar, name)


def _shaped(numbers: Array, name: str, type: ShaderType, lengths: _Lengths, by_columns: bool) -> Array:
    """Take an array of the value's own shape, all its numbers in a row, or one number for a whole vector or array."""
    shape = values.columns_of(type)[0].shape
    is_matrix = len(shape) == 2
    whole = [length or -1 for length in lengths]  # NumPy works out an axis of -1
    count = abs(math.prod(whole)) * type.width
    if numbers.ndim <= 1 and numbers.size == 1 and not is_matrix:
        return np.broadcast_to(numbers.reshape(()), (*map(abs, whole), *shape))
    if _has_shape(numbers, lengths, shape):
        return numbers
    fills_a_buffer = whole.count(-1) == 1 and numbers.size > 0 and numbers.size % count == 0
    if numbers.ndim == 1 and (fills_a_buffer or (numbers.size == count and all(lengths))):
        if is_matrix and by_columns:
            return numbers.reshape(*whole, *shape[::-1]).swapaxes(-1, -2)
        return numbers.reshape((*whole, *shape))

    wanted = f"{count} number{'s' if count > 1 else ''}" if all(lengths) else f"a multiple of {count} numbers"
    if lengths or is_matrix:
        axes = [f"1 to {length}" if length else "n" for length in lengths]
        wanted = f"shape {values.shape_text([*axes, *shape])}, or {wanted}"
    what = f"an array of {type.name}" if lengths else f"a {type.name}"
    got = numbers.size if numbers.ndim <= 1 else f"shape {numbers.shape}"
    raise InputError(f"{name} is {what}, so it needs {wanted}; got {got}")


def _has_shape(numbers: Array, lengths: _Lengths, shape: tuple[int, ...]) -> bool:
    if numbers.size == 0 or numbers.ndim < len(lengths) or numbers.shape[len(lengths) :] != shape:
        return False
    return all(not declared or given <= declared for given, declared in zip(numbers.shape, lengths, strict=False))
