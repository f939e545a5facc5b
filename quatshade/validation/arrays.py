"""Calls a generated function on NumPy arrays."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from quatshade import catalog
from quatshade import gpu as devices
from quatshade.catalog import DEFAULT_BEZIER_DEGREE
from quatshade.catalog.entries.packing import as_numbers, as_words
from quatshade.catalog.model import INT, WORD, Array, Function, Kind
from quatshade.codegen import table, warn_of_baselines
from quatshade.codegen.options import Folders, Options, Variants
from quatshade.errors import InputError, checks_keywords
from quatshade.gpu import harness
from quatshade.validation import snippet_calls


def evaluate(kernel: devices.Kernel, function: Function, args: Sequence[Array], order: str) -> Array:
    """Run a kernel on a batch. Arguments and results are in the catalog's xyzw, whichever order the shader stores."""
    rows = kernel(harness.pack(snippet_calls.columns_for(function, args, order)))
    results = harness.unpack(rows, function.result.shape, integer=function.result.is_integer)
    if function.result is INT:
        results = results.view(np.int32)
    with np.errstate(invalid="ignore"):
        return function.result.from_storage(results.astype(np.float64), order)


def _checked_argument(function: Function, name: str, kind: Kind, values: ArrayLike) -> Array:
    array = as_words(values, name) if kind is WORD else as_numbers(values, name)
    if array.shape[array.ndim - len(kind.shape) :] != kind.shape:
        wanted = ", ".join(["...", *map(str, kind.shape)])
        raise InputError(f"{function.name}: {name} must have shape ({wanted}); got {array.shape}")
    if kind is INT:
        return array.astype(np.int32).view(np.uint32)
    if kind is WORD or array.dtype.kind == "f":
        return array
    return array.astype(np.float32)


def _broadcast(function: Function, args: Sequence[ArrayLike]) -> tuple[tuple[int, ...], list[Array]]:
    """Return the shape of the batch, and each argument with one row for each call."""
    if len(args) != len(function.params):
        names = ", ".join(function.params)
        raise InputError(f"{function.name} takes {len(function.params)} arrays ({names}); got {len(args)}")
    arrays, batch_shapes = [], []
    for (name, kind), values in zip(function.params.items(), args, strict=True):
        arrays.append(array := _checked_argument(function, name, kind, values))
        batch_shapes.append(array.shape[: array.ndim - len(kind.shape)])
    try:
        batch = np.broadcast_shapes(*batch_shapes)
    except ValueError:
        shapes = " and ".join(map(str, batch_shapes))
        raise InputError(f"{function.name}: batch shapes {shapes} do not broadcast; make them equal, or 1") from None
    pairs = zip(arrays, function.params.values(), strict=True)
    return batch, [np.broadcast_to(a, batch + kind.shape).reshape(math.prod(batch), *kind.shape) for a, kind in pairs]


@checks_keywords
def run(
    function: str,
    *args: ArrayLike,
    backend: str = "auto",
    stage: str = "auto",
    device: devices.Choice = None,
    target: str | None = None,
    order: str | None = None,
    prefix: str = "",
    precision: str = "full",
    optimize: str = "registers",
    gpu: str = "all",
    vectors: int = 1,
    variant: Variants = None,
    engine: str | None = None,
    euler_order: str | None = None,
    euler_layout: str | None = None,
    forward: str | None = None,
    bezier_degree: int = DEFAULT_BEZIER_DEGREE,
    enable_f16: bool | None = None,
    library: Folders = None,
) -> Array:
    """Run a generated function on the device: `run("rotate", q, v)`.

    Leading dimensions broadcast as in NumPy and may be empty. Quaternions are in the storage `order`,
    matrices are (..., row, column) and dual quaternions (..., 2, 4). Results are float32, or uint32
    for packed words. The options are those of `generate`.
    """
    settings = Options.of_arguments(locals())
    entry = settings.function(catalog.resolve(function, settings.functions))
    batch, columns = _broadcast(entry, args)
    warn_of_baselines(settings)
    gives_words = entry.result.is_integer
    results = np.empty((math.prod(batch), *entry.result.shape), np.uint32 if gives_words else np.float32)
    call = snippet_calls.call_of(table.choose(entry, settings), settings)
    # Every device has transform feedback, and on llvmpipe it is the faster stage.
    runner = devices.runner(settings.target, backend, "vertex" if stage == "auto" else stage, device)
    with runner.compile(call) as kernel:
        for start in range(0, len(results), harness.ROWS_PER_DISPATCH):
            span = slice(start, start + harness.ROWS_PER_DISPATCH)
            rows = kernel(harness.pack([column[span] for column in columns]))
            results[span] = harness.unpack(rows, entry.result.shape, gives_words)
    if entry.result is INT:
        results = results.view(np.int32)
    return results.reshape(batch + entry.result.shape)
