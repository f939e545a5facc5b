"""Makes a shader function callable on NumPy arrays. It is compiled when it is first called."""

import math
import os
import threading
import weakref
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from quatshade import gpu, shaders
from quatshade.catalog.model import Array
from quatshade.comparing.worst_case import compile_with_shape, error_shapes
from quatshade.errors import DeviceError, InputError, QuatshadeError, require_choice
from quatshade.gpu import harness, inexact
from quatshade.shaders import NeedsState, Runner, ShaderFile, State, UserFunction, values
from quatshade.shaders.loading.overloads import ArgumentFit, Overload, best_fit


def _release(cleanup: ExitStack, runner: Runner) -> None:
    if stop := getattr(runner, "close", None):
        stop()  # first, since its kernels end with a child process and need not be released one by one
    with suppress(QuatshadeError):
        cleanup.close()


def _error_shapes(worst_case: bool | str) -> list[str]:
    if isinstance(worst_case, str):
        require_choice("shape of error", worst_case, inexact.SHAPES)
        return [worst_case]
    return error_shapes(worst_case)


class Kernels:
    """Owns the child process or the browser tab. It is released on `close`, or when nothing refers to this any more."""

    def __init__(
        self, runner: Runner, cleanup: ExitStack, states: Mapping[ShaderFile, State], worst_case: bool | str
    ) -> None:
        self.runner = runner
        self.close = weakref.finalize(self, _release, cleanup, runner)
        self.error_shapes = _error_shapes(worst_case)
        """The ways in which the built-ins are made inexact. An ordinary call takes the last."""
        self._cleanup, self._states = cleanup, states
        self._compiled: dict[Overload, shaders.Compiled] = {}
        self._inexact: dict[tuple[Overload, str], gpu.Kernel] = {}
        self._entry_points: dict[UserFunction, shaders.CompiledKernel] = {}
        self._locks: dict[int, threading.Lock] = {}
        """One for each process, since a fork may find its parent's lock held."""

    @contextmanager
    def using(self, overload: Overload, error_shape: str) -> Iterator[gpu.Kernel]:
        with self._turn_for(overload.function):
            yield self._kernel(overload, error_shape)

    def dispatch(self, function: UserFunction, threads: int | Sequence[int]) -> dict[str, Any]:
        with self._turn_for(function):
            if function not in self._entry_points:
                bound = shaders.bind_kernel(function, self._states[function.shader])
                try:
                    compiling = shaders.compile_kernel(bound, self.runner, self.error_shapes[-1])
                    self._entry_points[function] = self._cleanup.enter_context(compiling)
                except NeedsState:
                    raise _needs_a_draw(function) from None
            return self._entry_points[function](threads)

    @contextmanager
    def _turn_for(self, function: UserFunction) -> Iterator[None]:
        """Threads take turns, since there is one device."""
        with self._locks.setdefault(os.getpid(), threading.Lock()):
            if not self.close.alive:
                raise InputError(f"{function.shader.path} has been closed; load it again")
            try:
                yield
            except DeviceError as error:
                raise DeviceError(f"{function.name}: {error}".replace("--timeout", "timeout=")) from None

    def _kernel(self, overload: Overload, error_shape: str) -> gpu.Kernel:
        if overload not in self._compiled:
            self._compiled[overload] = self._compile(overload)
        compiled = self._compiled[overload]
        if not error_shape:
            return compiled.kernel
        if (overload, error_shape) not in self._inexact:
            precision = "half" if overload.function.excerpt.uses_half else "full"
            distorted = compile_with_shape(self.runner, compiled.call, precision, error_shape)
            self._inexact[overload, error_shape] = self._cleanup.enter_context(distorted)
        return self._inexact[overload, error_shape]

    def _compile(self, overload: Overload) -> shaders.Compiled:
        function = shaders.with_state(overload.function, self._states[overload.function.shader])
        try:
            return self._cleanup.enter_context(shaders.compile_function(function, self.runner, overload.signature))
        except NeedsState:
            raise _needs_a_draw(function) from None


def _needs_a_draw(function: UserFunction) -> InputError:
    names = ", ".join(function.excerpt.state_names)
    return InputError(f"{function.name} uses {names}, which cannot be supplied here; pass the value as a parameter")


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

    def run(self, fit: ArgumentFit, error_shape: str) -> list[Array]:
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


def _run_in_pieces(kernel: gpu.Kernel, fit: ArgumentFit, outputs: Sequence[tuple[values.Column, Array]]) -> None:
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
