"""Checks the values that the user gives for uniforms and buffers against their declarations."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError, unknown
from quatshade.gpu.harness import ShaderType
from quatshade.shaders import values
from quatshade.shaders.binding.declarations import Variable

Path = tuple[str, ...]
"""A variable's name, and then the names of the struct fields that lead into it."""


@dataclass(frozen=True)
class Given:
    """The value of one column: a scalar, a vector or a matrix, for each element of the arrays that it lies in."""

    words: Array
    """Its axes are those arrays, and then the words of one value."""

    @property
    def lengths(self) -> tuple[int, ...]:
        return self.words.shape[:-1]


class State:
    """Holds the values that were given for a file's globals, as words. They are copies."""

    def __init__(self, variables: Mapping[str, Variable], settings: Mapping[str, Any]) -> None:
        """`settings` are by name, or by a path such as "camera.position". Raises InputError if one does not fit."""
        self.variables = variables
        self.given: dict[Path, Given] = {}
        for name, value in settings.items():
            root, *fields = name.split(".")
            for field in reversed(fields):
                value = {field: value}
            if root not in variables:
                raise unknown("uniform or buffer", root, variables) if variables else _none_declared(root)
            if (type := variables[root].type) is None:
                raise InputError(f"{root} cannot be set: only numbers, and arrays and structs of them, can")
            self._add((root,), type, value, ())

    def has_any_of(self, name: str) -> bool:
        return any(path[0] == name for path in self.given)

    def _add(self, path: Path, type: ShaderType, value: Any, lengths: tuple[int | None, ...]) -> None:
        """`lengths` are the declared ones of the arrays that the value lies in."""
        if type.element:
            self._add(path, type.element, value, (*lengths, type.length))
        elif type.is_struct:
            self._add_fields(path, type, value, lengths)
        else:
            self.given[path] = _checked(".".join(path), type, value, lengths)

    def _add_fields(self, path: Path, struct: ShaderType, value: Any, lengths: tuple[int | None, ...]) -> None:
        """A struct may be given in part, since a function seldom reads all of one."""
        name, members = ".".join(path), dict(struct.fields)
        fields = values.field_names(value)
        if fields is None:
            fields = list(members)
            value = dict(zip(fields, (part for _, part in values.split(value, struct, name)), strict=True))
        for field in fields:
            if field not in members:
                raise unknown(f"field of {name}", field, members)
            self._add((*path, field), members[field], value[field], lengths)


def _none_declared(name: str) -> InputError:
    return InputError(f"{name} cannot be set: the file declares no uniform or buffer")


def _checked(name: str, type: ShaderType, value: Any, lengths: tuple[int | None, ...]) -> Given:
    """An array may be shorter than it is declared, as a palette usually is."""
    (column,) = values.columns_of(type)
    array = values.as_numbers(value, column.scalar, name)
    given_lengths, value_shape = array.shape[: len(lengths)], array.shape[len(lengths) :]
    fits = len(given_lengths) == len(lengths) and value_shape == column.shape and array.size > 0
    if not fits or any(declared and given > declared for given, declared in zip(given_lengths, lengths, strict=True)):
        wanted = [f"1 to {length}" if length else "n" for length in lengths]
        raise InputError(f"{name} must have shape {values.shape_text([*wanted, *column.shape])}; got {array.shape}")
    rows = np.empty((array.size // type.width, type.width), np.uint32)
    column.write(rows, array.reshape(-1, *column.shape))
    return Given(rows.reshape(*given_lengths, type.width))
