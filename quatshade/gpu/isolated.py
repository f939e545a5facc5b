"""Runs users' shaders in a child process, where a hang or a crash of the driver harms nothing else.

The parent writes pickled requests to the child's standard input. Each is an action (open, compile, run, release or use)
and one argument. The child answers each with a pickled result, or with a QuatshadeError for the parent to raise.
"""

from __future__ import annotations

import itertools
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import IO, Any, NamedTuple

from quatshade import gpu
from quatshade.errors import DeviceError, MissingToolError, QuatshadeError, one_line
from quatshade.gpu.harness import Call
from quatshade.gpu.opengl import GlRunner

_START_SECONDS = 60
"""Opening a device has a limit of its own, since the user's limit is meant for their shader."""
_CHILD_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from quatshade.gpu.isolated import serve; serve()"
"""It takes the parent's import path as its arguments, so that both load the same copy of this package."""
_STDOUT, _STDERR = 1, 2
_PIPE_BYTES = 1 << 20
"""The most that Linux grants an ordinary user by default."""
_OLDEST_COMPUTE_GLSL = "430"


class _RunnerSettings(NamedTuple):
    target: str
    backend: str
    stage: str
    device: gpu.Choice


class IsolatedRunner:
    """Runs calls in a child process, with a time limit on every step. After a hang or a crash it starts another.

    `version` is the device's OpenGL version, such as 450, or 0 if the device is not an OpenGL one.
    """

    def __init__(self, target: str, backend: str, seconds: float, device: gpu.Choice = None) -> None:
        self._settings = _RunnerSettings(target=target, backend=backend, stage="vertex", device=device)
        self._seconds = seconds
        self._process: subprocess.Popen[bytes] | None = None
        self._compiled: set[int] = set()
        """The numbers of the kernels that the running child has."""
        self._numbers = itertools.count()
        self._pipe_thread = futures.ThreadPoolExecutor(max_workers=1)  # reading a pipe has no time limit of its own
        self._owner = os.getpid()
        self._start()

    def _leave_to_parent_if_forked(self) -> None:
        """A fork has no thread, and must not use or stop its parent's child. It starts its own when it needs one."""
        if self._owner != os.getpid():
            self._owner, self._process, self._compiled = os.getpid(), None, set()
            self._pipe_thread = futures.ThreadPoolExecutor(max_workers=1)

    def _start(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _CHILD_PROGRAM, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        _widen_pipes(self._process)
        try:
            self.info, self.stage, self.version = self._request("open", self._settings, _START_SECONDS)
        except QuatshadeError as error:
            self.close()
            if isinstance(error, DeviceError):
                raise MissingToolError(f"the device would not start ({error}); see 'quatshade doctor'") from None
            raise

    def _start_if_absent(self) -> None:
        self._leave_to_parent_if_forked()
        if self._process is None:
            self._start()

    def close(self) -> None:
        """Stop the child process, if one is running."""
        self._leave_to_parent_if_forked()
        process = self._process
        if process is None:
            return
        self._process = None
        self._compiled.clear()
        process.kill()
        process.wait()
        for pipe in (process.stdin, process.stdout):
            if pipe is not None:
                with suppress(OSError):
                    pipe.close()

    def _request(self, action: str, argument: Any, seconds: float) -> Any:
        """Have the child do one action, and return its result. A child that hangs or crashes is stopped."""
        process = self._process
        assert process and process.stdin and process.stdout
        pending = self._pipe_thread.submit(_send_and_receive, process.stdin, process.stdout, (action, argument))
        try:
            reply = pending.result(timeout=seconds)
        except futures.TimeoutError:
            self.close()
            raise DeviceError(
                f"timed out after {seconds:g} s trying to {action} it; look for an endless loop, or raise --timeout"
            ) from None
        except (EOFError, OSError, pickle.UnpicklingError):
            self.close()
            raise DeviceError(f"the driver crashed trying to {action} it (status {process.returncode})") from None
        except KeyboardInterrupt:
            self.close()  # otherwise its late reply would be taken for the next request's
            raise
        if isinstance(reply, QuatshadeError):
            raise reply
        return reply

    def call(self, function: Callable[..., Any], *args: Any) -> Any:
        """Call `function(device, *args)` in the child, on its OpenGL device's thread. It must be importable."""
        self._start_if_absent()
        return self._request("use", (function, args), self._seconds)

    @contextmanager
    def compile(self, call: Call) -> Iterator[gpu.Kernel]:
        """Compile the call, and provide a function that runs it until the block ends."""
        number = next(self._numbers)

        def compile_if_absent() -> None:
            """A child that was started after a hang or a crash has no kernels yet."""
            self._start_if_absent()
            if number not in self._compiled:
                self._request("compile", (number, call), self._seconds)
                self._compiled.add(number)

        def run(rows: Any) -> Any:
            compile_if_absent()
            return self._request("run", (number, rows), self._seconds)

        compile_if_absent()
        try:
            yield run
        finally:
            self._leave_to_parent_if_forked()
            if number in self._compiled:
                self._compiled.remove(number)
                with suppress(DeviceError):
                    self._request("release", number, self._seconds)


def _widen_pipes(process: subprocess.Popen[bytes]) -> None:
    """On Linux, let a batch of rows through in a few steps and not in hundreds."""
    if sys.platform == "linux":
        import fcntl

        for pipe in (process.stdin, process.stdout):
            assert pipe
            with suppress(OSError):
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def _send_and_receive(requests: IO[bytes], replies: IO[bytes], request: object) -> Any:
    pickle.dump(request, requests, pickle.HIGHEST_PROTOCOL)
    requests.flush()
    return pickle.load(replies)


class _Child:
    """Carries out the parent's requests. Each action is the method of that name."""

    def __init__(self, replies: IO[bytes]) -> None:
        self._replies = replies
        self._kernels: dict[int, tuple[gpu.Kernel, ExitStack]] = {}

    def answer(self, action: str, argument: Any) -> None:
        """Do one action, and send its result or its error to the parent."""
        try:
            reply = getattr(self, action)(argument)
        except QuatshadeError as error:
            reply = error
        except Exception as error:
            reply = DeviceError(one_line(error))
        pickle.dump(reply, self._replies, pickle.HIGHEST_PROTOCOL)
        self._replies.flush()

    def open(self, settings: _RunnerSettings) -> tuple[gpu.DeviceInfo, str, int]:
        self._settings = settings
        self._runner = gpu.runner(settings.target, settings.backend, settings.stage, settings.device)
        opengl_version = self._runner.device.version if isinstance(self._runner, GlRunner) else 0
        return self._runner.info, self._runner.stage, opengl_version

    def compile(self, request: tuple[int, Call]) -> None:
        number, call = request
        runner = self._runner
        if isinstance(runner, GlRunner) and call.buffers and not runner.device.has_compute:
            raise MissingToolError(f"{runner.info} has no compute shaders, which need OpenGL 4.3; use another device")
        needs_compute = call.buffers or not call.fits_a_vertex_shader
        if isinstance(runner, GlRunner) and runner.device.has_compute and needs_compute:
            runner = gpu.runner(self._settings.target, self._settings.backend, "compute", self._settings.device)
            call = replace(call, version=_with_compute_shaders(call.version))
        scope = ExitStack()
        self._kernels[number] = scope.enter_context(runner.compile(call)), scope

    def run(self, request: tuple[int, Any]) -> Any:
        number, rows = request
        kernel, _ = self._kernels[number]
        return kernel(rows)

    def release(self, number: int) -> None:
        _, scope = self._kernels.pop(number)
        scope.close()

    def use(self, request: tuple[Callable[..., Any], tuple[Any, ...]]) -> Any:
        assert isinstance(self._runner, GlRunner)
        function, args = request
        return self._runner.device.call(function, self._runner.device, *args)


def _with_compute_shaders(version: str) -> str:
    """Return the oldest version of GLSL that has compute shaders, and all that this one has."""
    if version.endswith("es"):
        return max(version, "310 es")
    return version and max(version, _OLDEST_COMPUTE_GLSL)


def serve() -> None:
    """Answer requests until the parent closes the pipe. This is the child process's main function."""
    # The replies get a private copy of standard output, so that nothing which a driver prints can mix with them.
    child = _Child(replies=os.fdopen(os.dup(_STDOUT), "wb"))
    os.dup2(_STDERR, _STDOUT)
    # This thread only reads, so that the process ends with its parent even while the driver hangs.
    worker = futures.ThreadPoolExecutor(max_workers=1)
    try:
        while True:
            action, argument = pickle.load(sys.stdin.buffer)
            worker.submit(child.answer, action, argument)
    finally:
        os._exit(0)
