"""Makes a shader function callable on NumPy arrays."""

import math
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from quatshade import gpu
from quatshade.catalog.model import Array
from quatshade.gpu import harness
from quatshade.shaders import values
from quatshade.shaders.loading.kernels import Kernels
from quatshade.shaders.loading.overloads import Fit, Overload, best_fit

_WORDS_AT_A_TIME = 1 << 19
"""A batch goes to the device in pieces of about this size, which bounds the memory that a call needs."""


class ShaderFunction:
    """A function of a loaded shader. Call it with arrays, whose leading axes broadcast as in NumPy.

    The arguments are the parameters that it reads, by position or by name. If it has `out` or `inout` parameters,
    it returns a tuple: its result, if it has one, and then each of those.
    """

    def __init__(self, overloads: Sequence[Overload], kernels: Kernels, loaded_by: str) -> None:
        self.overloads = overloads
        self.kernels = kernels
        self.loaded_by = loaded_by
        """The call of `load` that gives its shader."""
        self.__name__ = overloads[0].function.name

    @property
    def signatures(self) -> list[str]:
        """List the signature of each overload, as the file writes it."""
        return [overload.header for overload in self.overloads]

    def __repr__(self) -> str:
        return f"<shader function {'; '.join(self.signatures)}>"

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        fit = best_fit(self.overloads, args, named)
        return as_value(fit.overload, self.run(fit, self.kernels.error_shapes[-1]))

    def run(self, fit: Fit, error_shape: str) -> list[Array]:
        """Make the calls, and return one array for each column of the results."""
        columns = [column for result in fit.overload.result_columns for column in result]
        count = math.prod(fit.batch)
        outputs = [np.empty((count, *column.shape), values.DTYPES[column.scalar]) for column in columns]
        with self.kernels.using(fit.overload, error_shape) as kernel:
            _run_in_pieces(kernel, fit, list(zip(columns, outputs, strict=True)))
        return [output.reshape(fit.batch + output.shape[1:]) for output in outputs]


def as_value(overload: Overload, arrays: Sequence[Array]) -> Any:
    """Arrange the columns of a function's results as its caller gets them."""
    results, start = [], 0
    for columns in overload.result_columns:
        results.append(values.joined(columns, arrays[start : start + len(columns)]))
        start += len(columns)
    return results[0] if len(results) == 1 else tuple(results)


def _run_in_pieces(kernel: gpu.Kernel, fit: Fit, outputs: Sequence[tuple[values.Column, Array]]) -> None:
    """While the device works on one piece, the next is packed and the one before is unpacked."""
    signature, count = fit.overload.signature, math.prod(fit.batch)
    width = 4 * max(math.ceil(sum(slot.type.width for slot in signature.inputs) / 4), 1)
    step = min(_WORDS_AT_A_TIME // max(width, signature.result_width), harness.ROWS_PER_DISPATCH)

    def packed(span: slice) -> Array:
        rows = np.zeros((span.stop - span.start, width), np.uint32)
        for argument in fit.arguments:
            argument.column.write(rows, argument.rows(fit.batch, span))
        return rows

    def unpack(span: slice, running: Future[Array]) -> None:
        for column, output in outputs:
            column.read(running.result(), output[span])

    device_thread = ThreadPoolExecutor(max_workers=1)
    pending: list[tuple[slice, Future[Array]]] = []
    try:
        for start in range(0, count, step):
            span = slice(start, min(start + step, count))
            pending.append((span, device_thread.submit(kernel, packed(span))))
            if len(pending) > 1:
                unpack(*pending.pop(0))
        for each in pending:
            unpack(*each)
    finally:
        device_thread.shutdown(cancel_futures=True)
