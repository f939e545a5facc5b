"""Draws the arguments for a comparison: from samplers, from plain arrays, or from dicts of either for a struct."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quatshade import inputs
from quatshade.catalog import batching
from quatshade.catalog.batching import Batch
from quatshade.catalog.model import INT, Array, Kind, Precision
from quatshade.errors import InputError
from quatshade.inputs.model import Combination, Input
from quatshade.shaders import values
from quatshade.shaders.loading.overloads import Overload

GIVEN = "on the given inputs"
_ROW = "the row of the given arrays"
"""The name of a hidden input, which picks the same row from every plain array."""


def mapped(value: Any, change: Callable[[Any, tuple[str, ...]], Any], path: tuple[str, ...] = ()) -> Any:
    """Return a value with each of its arrays changed. `change` also gets the field names that lead to the array."""
    if isinstance(value, Mapping):
        return {name: mapped(field, change, (*path, name)) for name, field in value.items()}
    return change(value, path)


@dataclass(frozen=True)
class _Plain:
    """A plain array, split into the axes of its batch and those of one value."""

    array: Array
    value_axes: int

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return self.array.shape[: self.array.ndim - self.value_axes]

    def rows(self, batch: tuple[int, ...], places: Array) -> Array:
        whole = np.broadcast_to(self.array, (1, *batch, *self.array.shape[len(self.batch_shape) :]))
        return whole[np.unravel_index(places, (1, *batch))]


class Arguments:
    """Turns the inputs that the user described into batches of arguments, rounded as the shader receives them."""

    def __init__(
        self, given: Sequence[Any], names: Sequence[str], overload: Overload | None, precision: Precision
    ) -> None:
        if not given:
            raise InputError("give an input for each parameter; call a function that has none directly")
        self.names, self.precision = names, precision
        self.samplers: dict[str, Input] = {}
        self._plain: dict[str, _Plain] = {}
        self.given_exactly: list[bool] = []
        """For each sampler and plain array, in order: whether the shader gets the very numbers that the user gave."""
        self._layout = [self._register(value, index, overload) for index, value in enumerate(given)]
        """The given structure, with the name of a sampler or of a plain array in place of each."""
        self._batch = np.broadcast_shapes(*(plain.batch_shape for plain in self._plain.values()))
        if math.prod(self._batch) == 0:
            raise InputError("the given arrays are empty, so there is nothing to compare")
        self._rows = math.prod(self._batch)
        if self.samplers and self._rows > 1:
            self.samplers[_ROW] = inputs.integers(0, self._rows - 1)

    def _register(self, value: Any, index: int, overload: Overload | None) -> Any:
        def register(leaf: Any, path: tuple[str, ...]) -> str:
            name = ".".join([self.names[index], *path])
            if isinstance(leaf, Input):
                self.samplers[name] = leaf
                self.given_exactly.append(False)
                return name
            array = values.as_numbers(leaf, "float", name)
            is_float = array.dtype.kind == "f"
            value_axes = array.ndim  # with no signature to go by, an array is one value
            if overload:
                columns = values.columns_of(overload.slots_for(len(self.names))[index].type)
                column = next(column for column in columns if column.path[: len(path)] == path)
                is_float = is_float or column.scalar == "float"
                is_stacked_struct = len(column.path) > len(path)
                value_axes = len(column.shape) + is_stacked_struct
            given = array
            if is_float:
                array = self.precision.round(array.astype(np.float64).reshape(-1)).reshape(array.shape)
            self.given_exactly.append(np.array_equal(array, given))
            self._plain[name] = _Plain(array, value_axes)
            return name

        return mapped(value, register)

    def angles(self, batch: Batch) -> Array:
        return Combination(self.samplers).angle(*batch.args) if self.samplers else np.zeros(len(batch))

    def batches(self, samples: int, seed: int) -> Iterator[Batch]:
        """Yield the hard cases and then the samples or, with no sampler, every row of the plain arrays."""
        if not self.samplers:
            for start in range(0, self._rows, batching.CHUNK):
                places = np.arange(start, min(start + batching.CHUNK, self._rows))
                yield Batch([places], np.full(len(places), GIVEN, dtype=object))
            return
        params = {name: INT if each.is_integer else Kind("", "", each.shape) for name, each in self.samplers.items()}
        combination = Combination(self.samplers)
        drawn = batching.Drawn("", params, combination.families(), combination.cases())
        yield from batching.batches(drawn, samples, seed, self.precision)

    def of(self, batch: Batch) -> list[Any]:
        """Return the function's arguments for one batch."""
        arrays = dict(zip(self.samplers or [_ROW], batch.args, strict=True))
        places = arrays.pop(_ROW, np.zeros(len(batch))).astype(np.int64)
        for name, each in self.samplers.items():
            if each.is_integer and name != _ROW:
                arrays[name] = arrays[name].astype(np.int64)
        arrays.update({name: plain.rows(self._batch, places) for name, plain in self._plain.items()})
        return [mapped(part, lambda name, _: arrays[name]) for part in self._layout]
