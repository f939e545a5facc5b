"""Compiles a loaded file's functions when they are first called, and keeps them until the file is closed."""

import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from quatshade import gpu, shaders
from quatshade.errors import DeviceError, InputError, QuatshadeError, require_choice
from quatshade.gpu import inexact
from quatshade.shaders import NeedsState, Runner, State, UserFunction
from quatshade.shaders.loading.overloads import Overload


def _release(cleanup: ExitStack, runner: Runner) -> None:
    if stop := getattr(runner, "close", None):
        stop()  # first, since its kernels end with a child process and need not be released one by one
    with suppress(QuatshadeError):
        cleanup.close()


def _error_shapes(worst_case: bool | str) -> list[str]:
    if isinstance(worst_case, str):
        require_choice("shape of error", worst_case, inexact.SHAPES)
        return [worst_case]
    return list(inexact.SHAPES) if worst_case else [""]


class Kernels:
    """Owns the child process or the browser tab. It is released on `close`, or when nothing refers to this any more."""

    def __init__(self, runner: Runner, cleanup: ExitStack, state: State, worst_case: bool | str) -> None:
        self.runner = runner
        self.close = weakref.finalize(self, _release, cleanup, runner)
        self.error_shapes = _error_shapes(worst_case)
        """The ways in which the built-ins are made inexact. An ordinary call takes the last."""
        self._cleanup, self._state = cleanup, state
        self._compiled: dict[Overload, shaders.Compiled] = {}
        self._inexact: dict[tuple[Overload, str], gpu.Kernel] = {}
        self._lock = threading.Lock()

    @contextmanager
    def using(self, overload: Overload, error_shape: str) -> Iterator[gpu.Kernel]:
        """Provide a function's kernel. Threads take turns, since there is one device."""
        function = overload.function
        with self._lock:
            if not self.close.alive:
                raise InputError(f"{function.shader.path} has been closed; load it again")
            try:
                yield self._kernel(overload, error_shape)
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
            call = inexact.distorted(compiled.call, error_shape, precision)
            self._inexact[overload, error_shape] = self._cleanup.enter_context(self.runner.compile(call))
        return self._inexact[overload, error_shape]

    def _compile(self, overload: Overload) -> shaders.Compiled:
        function = shaders.with_state(overload.function, self._state)
        try:
            return self._cleanup.enter_context(shaders.compile_function(function, self.runner, overload.signature))
        except NeedsState:
            raise _needs_a_draw(function) from None


def _needs_a_draw(function: UserFunction) -> InputError:
    names = ", ".join(function.excerpt.state_names)
    return InputError(f"{function.name} uses {names}, which cannot be supplied here; pass the value as a parameter")
