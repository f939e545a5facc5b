"""This module produces unit inputs as engines store them: rounded to a few bits, and so no longer quite unit.

How far such an input is from unit is its drift. A `model.StoredInputPromise` says what a function does with it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from quatshade.catalog import batching, metrics
from quatshade.catalog.batching import Batch
from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.model import DUAL, HALF, MAT3, MAT4, Array, Function, Kind, Precision

SAMPLES_DIVISOR = 40
"""Each format is tried on the hard cases and on one in this many of the samples."""


def _round_to_snorm(values: Array, max_code: int) -> Array:
    """Round values from -1 to 1 as a signed normalised integer does."""
    return np.rint(np.clip(values, -1, 1) * max_code) / max_code


def _round_to_unorm(values: Array, max_code: int) -> Array:
    """Round values from -1 to 1 as a texture does that holds them mapped to [0, 1]. Zero has no exact code."""
    codes = np.rint((np.clip(values, -1, 1) + 1) / 2 * max_code)
    return codes / max_code * 2 - 1


_HALF_FLOATS = "half floats"

FORMATS: dict[str, Callable[[Array], Array]] = {
    "snorm8": partial(_round_to_snorm, max_code=127),
    "unorm8": partial(_round_to_unorm, max_code=255),
    "snorm16": partial(_round_to_snorm, max_code=32767),
    "unorm16": partial(_round_to_unorm, max_code=65535),
    _HALF_FLOATS: HALF.round,
}
"""For each storage format, a function that gives what values become when they are stored and read back."""


@dataclass(frozen=True)
class StoredBatch:
    """A stored batch holds rounded inputs beside the valid inputs that they stand for."""

    given: Batch
    """The rounded inputs, which the shader receives."""
    meant: list[Array]
    """The same arguments normalised, which the reference receives."""
    drift: Array
    """For each row, the largest drift of any argument."""


def _round_for_storage(kind: Kind, values: Array, format_name: str) -> Array:
    """Round one argument to a format. An integer format holds only -1 to 1, so it leaves translations alone."""
    round_to_format = FORMATS[format_name]
    if format_name == _HALF_FLOATS:
        return round_to_format(values)
    rounded = values.copy()
    if kind is DUAL:
        rounded[:, 0] = round_to_format(values[:, 0])
    elif kind in (MAT3, MAT4):
        rounded[:, :3, :3] = round_to_format(values[:, :3, :3])
    else:
        rounded[:] = round_to_format(values)
    return rounded


def _nearest_valid(kind: Kind, values: Array) -> tuple[Array, Array]:
    """Return the valid inputs that are nearest to these values, and the drift of each row."""
    if kind is DUAL:
        real_part, dual_part = values[:, 0], values[:, 1]
        cosine_between_parts = np.abs(algebra.dot(algebra.unit(real_part), algebra.unit(dual_part)))
        return dual.normalize(values), metrics.length_error(real_part) + cosine_between_parts
    if kind in (MAT3, MAT4):
        nearest = values.copy()
        nearest[:, :3, :3] = algebra.to_mat3(algebra.from_matrix(values))
        return nearest, metrics.largest(nearest - values)
    return algebra.unit(values), metrics.length_error(values)


def _in_format(function: Function, batch: Batch, format_name: str, precision: Precision) -> StoredBatch:
    """Round a batch's unit arguments to one format, and drop the rows that then have no single right answer."""
    assert function.stored
    given = list(batch.args)
    meant = list(batch.args)
    drift = np.zeros(len(batch))
    for index, (name, kind) in enumerate(function.params.items()):
        if name in function.stored.params:
            given[index] = precision.round(_round_for_storage(kind, given[index], format_name))
            meant[index], argument_drift = _nearest_valid(kind, given[index])
            drift = np.maximum(drift, argument_drift)

    admitted = np.ones(len(batch), bool)
    if function.has_one_answer:
        admitted &= function.has_one_answer(meant, precision)
    if function.stored.has_one_answer:
        admitted &= function.stored.has_one_answer(meant, drift)

    labelled = Batch(args=given, labels=batch.labels + f", stored as {format_name}")
    return StoredBatch(given=labelled.take(admitted), meant=[arg[admitted] for arg in meant], drift=drift[admitted])


def _joined(parts: Sequence[StoredBatch]) -> StoredBatch:
    return StoredBatch(
        given=Batch.joined([part.given for part in parts]),
        meant=batching.joined_arguments([part.meant for part in parts]),
        drift=np.concatenate([part.drift for part in parts]),
    )


def batches(function: Function, samples: int, seed: int, precision: Precision) -> Iterator[StoredBatch]:
    """Yield the function's inputs in every storage format, or nothing if it asks for no unit input."""
    if not function.stored:
        return
    # A row is held twice for each format, as given and as meant. This keeps the total within one chunk.
    rows_at_a_time = batching.CHUNK // (2 * len(FORMATS))
    for drawn in batching.batches(function, samples // SAMPLES_DIVISOR, seed, precision):
        for start in range(0, len(drawn), rows_at_a_time):
            batch = drawn.take(slice(start, start + rows_at_a_time))
            stored = _joined([_in_format(function, batch, format_name, precision) for format_name in FORMATS])
            if len(stored.given) > 0:
                yield stored
