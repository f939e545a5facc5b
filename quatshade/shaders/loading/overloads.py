"""Describes one definition of a shader function, and fits NumPy arguments to its parameters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.gpu import harness
from quatshade.gpu.harness import Slot
from quatshade.languages.tokens import closing, header_of, spelled, split_commas, text_at, texts_of
from quatshade.shaders import Signature, UnsupportedType, UserFunction, is_kernel, values
from quatshade.shaders.values import Column

_NUMPY_KINDS = {"float": "f", "int": "i", "uint": "u", "bool": "b"}


@dataclass(frozen=True)
class Argument:
    """One array that the caller gave: a whole argument, or one field of a struct."""

    column: Column
    array: Array

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return self.array.shape[: self.array.ndim - len(self.column.shape)]

    def rows(self, batch: tuple[int, ...], span: slice) -> Array:
        """Return its values for these calls of the flattened batch, without ever making a copy for the whole batch."""
        if math.prod(self.batch_shape) == 1:
            return self.array.reshape(1, *self.column.shape)
        if self.batch_shape == batch and (len(batch) == 1 or self.array.flags.c_contiguous):
            return self.array.reshape(-1, *self.column.shape)[span]
        places = np.unravel_index(np.arange(span.start, span.stop), batch)
        return np.broadcast_to(self.array, batch + self.column.shape)[places]


@dataclass(frozen=True)
class ArgumentFit:
    """Arguments that one overload can take."""

    overload: "Overload"
    arguments: list[Argument]
    batch: tuple[int, ...]
    is_exact: bool
    """Whether no argument was left out or cut short."""

    @property
    def score(self) -> tuple[bool, int, int]:
        """Rank it among overloads: an exact fit first, then by the axes that its types account for, then by dtypes."""
        axes = sum(len(argument.column.shape) for argument in self.arguments)
        dtypes = sum(argument.array.dtype.kind == _NUMPY_KINDS[argument.column.scalar] for argument in self.arguments)
        return self.is_exact, axes, dtypes


@dataclass(frozen=True, eq=False)
class Overload:
    """One definition of a function."""

    function: UserFunction

    @cached_property
    def header(self) -> str:
        """Return its signature as the file writes it."""
        return spelled(header_of(self.function.item.original_tokens))

    @cached_property
    def signature(self) -> Signature:
        """Raises InputError if the function cannot be called."""
        function = self.function
        place = f"{function.file}:{function.line}: {function.name} cannot be called"
        if function.obstacle:
            raise InputError(f"{place}: {function.obstacle}; wrap what you want to test in a plain function")
        if is_kernel(function):
            raise InputError(f'{place}: it is a compute entry point; use shader.dispatch("{function.name}", threads)')
        try:
            signature = function.full_signature
        except UnsupportedType as error:
            if error.undefined:
                raise InputError(f"{place}: nothing defines {error.undefined}; give include= or define=") from None
            raise InputError(
                f"{place}: only float, int, uint and bool, and their vectors, matrices, structs and arrays of a fixed "
                "length, can be passed, with up to 1,024 numbers in each"
            ) from None
        if not signature.results:
            raise InputError(f"{place}: it gives nothing back")
        return signature

    @property
    def key(self) -> str:
        """Return what names it among overloads, such as rotate(vec4,vec3)."""
        return f"{self.function.name}({','.join(slot.type.name for slot in self.signature.slots)})"

    @cached_property
    def result_columns(self) -> list[list[Column]]:
        """List the columns of each value that comes back."""
        columns, start = [], 0
        for type in self.signature.results:
            columns.append(values.columns_of(type, start))
            start += type.width
        return columns

    @cached_property
    def _pointers(self) -> set[str]:
        """Return the C++ parameters that are pointers. As arrays, they are only as long as the code's subscripts."""
        header = header_of(self.function.item.original_tokens)
        parameters = [texts_of(part) for part in split_commas(header[texts_of(header).index("(") + 1 :])]
        return {word for words in parameters if "*" in words for word in words[words.index("*") :]}

    @cached_property
    def _only_written(self) -> set[str]:
        """Return the C++ pointers and references that are only ever assigned to. They need no argument."""
        if not self.function.shader.language.cpp:
            return set()
        tokens = self.function.item.tokens
        body = tokens[len(header_of(tokens)) :]
        names = {slot.name for slot in self.signature.inputs if slot.writes}
        for index, token in enumerate(body):
            if token.text in names and text_at(body, index - 1) != ".":
                end = index + 1
                while text_at(body, end) in (".", "["):
                    end = end + 2 if body[end].text == "." else (closing(body, end) or len(body)) + 1
                if text_at(body, end) != "=":
                    names.remove(token.text)
        return names

    def slots_for(self, count: int) -> list[Slot]:
        """Return the parameters that this many arguments are for."""
        inputs = self.signature.inputs
        return inputs if count >= len(inputs) else [slot for slot in inputs if slot.name not in self._only_written]

    def by_name(self, args: Sequence[Any], named: Mapping[str, Any]) -> dict[str, Any]:
        names = [slot.name for slot in self.slots_for(len(args) + len(named))]
        if len(args) > len(names) or set(named) != set(names[len(args) :]):
            given = ", ".join([f"{len(args)} by position", *named])
            raise InputError(f"{self.function.name} takes ({', '.join(names)}); got {given}")
        return {**dict(zip(names, args, strict=False)), **named}

    def fit(self, args: Sequence[Any], named: Mapping[str, Any]) -> ArgumentFit:
        """Match arguments to the parameters. Raises InputError, saying what was expected, if they do not fit."""
        arguments, start = [], 0
        given = self.by_name(args, named)
        is_exact = len(given) == len(self.signature.inputs)
        for slot in self.signature.inputs:
            columns = values.columns_of(slot.type, start)
            start += slot.type.width
            if slot.name not in given:
                arguments += [Argument(column, _unwritten(column)) for column in columns]
                continue
            parts = values.split(given[slot.name], slot.type, f"{self.function.name}: {slot.name}")
            for column, (name, part) in zip(columns, parts, strict=True):
                is_open_ended = bool(slot.type.element) and slot.name in self._pointers
                arguments.append(_argument(column, _start_of(part, column, name) if is_open_ended else part, name))
                is_exact = is_exact and (not is_open_ended or arguments[-1].array.shape == np.shape(part))
        shapes = [argument.batch_shape for argument in arguments]
        try:
            return ArgumentFit(self, arguments, np.broadcast_shapes(*shapes), is_exact)
        except ValueError:
            listed = " and ".join(map(str, shapes))
            raise InputError(
                f"{self.function.name}: batch shapes {listed} do not broadcast; make them equal, or 1"
            ) from None


def _unwritten(column: Column) -> Array:
    """Return what a parameter starts with when it has no argument. An element that is not assigned shows as a NaN."""
    words = np.full(column.shape, harness.UNWRITTEN, np.uint32)
    return words == 0 if column.scalar == "bool" else words.view(values.DTYPES[column.scalar])


def _start_of(value: Any, column: Column, name: str) -> Array:
    """Drop the elements behind a pointer that the code never reaches, such as the last five of a 4 by 4 matrix."""
    array = values.as_numbers(value, column.scalar, name)
    length, *inner = column.shape
    axis = array.ndim - len(inner) - 1
    return array if axis < 0 else np.split(array, [length], axis)[0]


def _argument(column: Column, value: Any, name: str) -> Argument:
    array = values.as_numbers(value, column.scalar, name)
    if array.ndim < len(column.shape) or array.shape[array.ndim - len(column.shape) :] != column.shape:
        raise InputError(f"{name} must have shape {values.shape_text(['...', *column.shape])}; got {array.shape}")
    return Argument(column, array)


def best_fit(overloads: Sequence[Overload], args: Sequence[Any], named: Mapping[str, Any]) -> ArgumentFit:
    if len(overloads) == 1:
        return overloads[0].fit(args, named)
    fits, refusals = [], []
    for overload in overloads:
        try:
            fits.append(overload.fit(args, named))
        except InputError as error:
            refusals.append(f"  {overload.header}\n    {error}")
    name = overloads[0].function.name
    if not fits:
        raise InputError("\n".join([f"no overload of {name} takes these arguments:", *refusals]))
    best_score = max(fit.score for fit in fits)
    best = [fit for fit in fits if fit.score == best_score]
    if len(best) > 1:
        choices = " or ".join(f'shader["{fit.overload.key}"]' for fit in best)
        raise InputError(f"these arguments fit several overloads of {name}; choose {choices}")
    return best[0]
