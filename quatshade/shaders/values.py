"""Converts between NumPy values and the 32-bit words that a shader's wrapper reads and writes.

A struct is a dict of arrays, also inside an array: `Bone bones[8]` is {"rotation": (8, 4), "position": (8, 3)}.
So a value is made of one NumPy array for each path of field names, which is called a column here.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.gpu.harness import ShaderType, as_records

DTYPES: dict[str, Any] = {"float": np.float32, "int": np.int32, "uint": np.uint32, "bool": np.bool_}


@dataclass(frozen=True, eq=False)
class Column:
    """One array of a value, and where its numbers lie in a row of words."""

    path: tuple[str, ...]
    """The names of the struct fields that lead to it."""
    scalar: str
    places: Array
    """The place of each number in the row. It has the shape of one value."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.places.shape

    @cached_property
    def _span(self) -> slice | None:
        """The places as a slice, if they simply count up. That is the usual case, and much faster to copy."""
        first = int(self.places.flat[0])
        span = slice(first, first + self.places.size)
        return span if np.array_equal(self.places.ravel(), np.arange(span.start, span.stop)) else None

    def write(self, rows: Array, values: Array) -> None:
        """Put a batch of values into the rows. A batch of one goes into every row."""
        words = as_words(values, self.scalar).reshape(len(values), self.places.size)
        if self._span:
            as_records(rows[:, self._span])[:] = as_records(words)
        else:
            rows[:, self.places.ravel()] = words

    def read(self, rows: Array, into: Array) -> None:
        """Fill a batch of values, of this column's own dtype, from the rows."""
        flat = into.reshape(len(rows), self.places.size)
        if self.scalar == "bool":
            flat[:] = rows[:, self.places.ravel()] != 0
        elif self._span:
            as_records(flat)[:] = as_records(rows[:, self._span])
        else:
            flat.view(np.uint32)[:] = rows[:, self.places.ravel()]


def columns_of(type: ShaderType, start: int = 0) -> list[Column]:
    """List the columns of a value of this type, whose words begin at `start`."""
    if type.element:
        steps = np.arange(len(type.fields)) * type.element.width
        return [replace(each, places=np.add.outer(steps, each.places)) for each in columns_of(type.element, start)]
    if type.is_struct:
        columns = []
        for name, member in type.fields:
            columns += [replace(each, path=(name, *each.path)) for each in columns_of(member, start)]
            start += member.width
        return columns
    shape = (len(type.fields), *type.fields[0][1].shape) if type.fields else type.shape
    places = start + np.arange(math.prod(shape)).reshape(shape)
    return [Column((), type.scalar, places.T if type.by_columns else places)]


def as_words(values: Array, scalar: str) -> Array:
    """Return the 32 bits of each number, as the type `scalar`."""
    with np.errstate(over="ignore"):
        converted = np.ascontiguousarray(values, np.uint32 if scalar == "bool" else DTYPES[scalar])
    return converted.view(np.uint32)


def as_numbers(value: Any, scalar: str, name: str) -> Array:
    """Return a value as an array. Raises InputError unless the type `scalar` can hold its numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} is ragged; give rows of equal length") from None
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must be numbers; got {type(value).__name__}")
    if scalar == "float" or array.size == 0 or array.dtype == DTYPES[scalar]:
        return array
    low, high = (0, 1) if scalar == "bool" else (np.iinfo(DTYPES[scalar]).min, np.iinfo(DTYPES[scalar]).max)
    is_whole = array.dtype.kind != "f" or np.array_equal(array, np.floor(array))
    if not is_whole or array.min() < low or array.max() > high:
        raise InputError(f"{name} is of type {scalar}, so it takes whole numbers from {low} to {high}")
    return array


def field_names(value: Any) -> Sequence[str] | None:
    """Return the fields of a dict or of a structured array. Any other value has none."""
    if isinstance(value, Mapping):
        return list(value)
    return value.dtype.names if isinstance(value, np.ndarray | np.void) else None


def split(value: Any, type: ShaderType, name: str) -> list[tuple[str, Any]]:
    """Return the name and the value of each of a value's columns, in the order of `columns_of`."""
    while type.element:
        type = type.element
    if not type.is_struct:
        return [(name, value)]
    wanted = [field for field, _ in type.fields]
    given = field_names(value)
    if given is None:
        value, given = unstacked(value, type, name), wanted
    if set(given) != set(wanted):
        raise InputError(
            f"{name} is a {type.name}, with the fields {', '.join(wanted)}; got {', '.join(map(str, given))}"
        )
    return [part for field, member in type.fields for part in split(value[field], member, f"{name}.{field}")]


def unstacked(value: Any, struct: ShaderType, name: str) -> dict[str, Array]:
    """Take one array for a struct whose fields are alike, such as (..., 2, 4) for a dual quaternion."""
    names = [field for field, _ in struct.fields]
    first = struct.fields[0][1]
    are_alike = not (first.fields or first.element) and all(member == first for _, member in struct.fields)
    shape = (len(names), *first.shape)
    if are_alike and (array := as_numbers(value, first.scalar, name)).shape[-len(shape) :] == shape:
        return dict(zip(names, np.moveaxis(array, -len(shape), 0), strict=True))
    raise InputError(f"{name} is a {struct.name}; give a dict with the fields {', '.join(names)}")


def joined(columns: Sequence[Column], arrays: Sequence[Array]) -> Any:
    """Return the value that has these columns: one array, or a dict for a struct."""
    if not columns[0].path:
        return arrays[0]
    value: dict[str, Any] = {}
    for column, array in zip(columns, arrays, strict=True):
        owner = value
        for field in column.path[:-1]:
            owner = owner.setdefault(field, {})
        owner[column.path[-1]] = array
    return value


def shape_text(shape: Sequence[object]) -> str:
    return f"({', '.join(map(str, shape))})"
