"""Runs one shader function over rows of numbers, in any language, on whatever device there is.

Start at `runner`, and at `harness`, which wraps a call in a shader. `opengl`, `webgpu`, `host` and `browser/` are the
places to run, and `isolated` puts one in a child process. `dispatching` runs a whole compute kernel, and `faults` finds
results that a device got wrong in silence. `devices` chooses among the OpenGL devices that `context`
opens. `compilers` turns HLSL into what they take, with `slang` and `hlsl/`.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Protocol

from quatshade import languages
from quatshade.catalog.model import Array
from quatshade.errors import InputError, require_choice
from quatshade.gpu import host, opengl, webgpu
from quatshade.gpu.context import BACKENDS, DeviceInfo
from quatshade.gpu.devices import Choice
from quatshade.gpu.harness import Call

STAGES = ("auto", "compute", "vertex")

Kernel = Callable[[Array], Array]
"""A compiled call. It takes rows of uint32 words, as `harness.pack` makes them, and gives the rows of results."""


class Runner(Protocol):
    """A place where shaders run: an OpenGL or WebGPU device, a browser, a child process or the CPU."""

    @property
    def info(self) -> DeviceInfo: ...

    @property
    def stage(self) -> str: ...

    def compile(self, call: Call) -> AbstractContextManager[Kernel]:
        """Compile the call, and provide a function that runs it until the block ends."""


def runner(target: str, backend: str = "auto", stage: str = "auto", device: Choice = None) -> Runner:
    """Return the runner for this language. The backend and the stage matter only to an OpenGL device."""
    require_choice("backend", backend, ("auto", *BACKENDS))
    require_choice("stage", stage, STAGES)
    if device is not None and not isinstance(device, int | str):
        raise InputError(f"a device is given as an index or a name; got {device!r}")
    language = languages.runs_as(target)
    if language.device == "cpu":
        if device is not None:
            raise InputError(f"{target} runs on the CPU; leave out --device")
        return host.runner(target)
    if language.device == "webgpu":
        return webgpu.runner(device)
    return opengl.GlRunner(language.name, backend, stage, device)
