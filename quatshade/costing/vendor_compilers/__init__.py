"""Runs the GPU vendors' compilers: calls go in, and counts and assembly come out.

Start with `Compiler` below, which each vendor's module implements. The other modules help those to run a compiler
(`mesa`, `unpacked`), to feed one that reads no shading language (`spirv_to_cuda`), and to read its `assembly`.
The two `_worker` modules are scripts that load a driver in a child process.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from typing import NamedTuple, Protocol, TypeVar, cast

from quatshade.codegen.table import Counts
from quatshade.gpu import compilers, harness
from quatshade.gpu.harness import Call
from quatshade.support import vendors

T = TypeVar("T")
U = TypeVar("U")

_CALLS_PER_BATCH = 24
"""Enough to spread a compiler's start-up time over many calls, and few enough to share a library among the cores."""


class WholeShader(NamedTuple):
    """Holds a whole GLSL shader."""

    stage: str
    """Either vertex or compute."""
    source: str
    output_blocks: tuple[tuple[str, str, str, str], ...] = ()
    """Each `out` block's layout, name, members and instance name. A driver does not tell that an output is in one."""


@dataclass(frozen=True)
class Counted:
    """Holds what a compiler made of one call, or of one whole shader."""

    counts: Counts
    assembly: str
    allocated: int | None = None
    """The number of registers that a thread is given, on GPUs where that depends on the shader."""
    spills: bool = False
    """Whether a whole shader keeps some of a thread's values in memory, which no count of registers shows."""


class Compiler(Protocol):
    """Lists what each vendor's module must define. The rows of `quatshade.support.vendors` name those modules."""

    DIALECT: str
    """The language in which this compiler is given our functions. It must also accept any GLSL or HLSL call."""
    HALF_DIALECT: str
    """The same at half precision."""

    def fix(self) -> str:
        """Say how to install the compiler on this platform."""

    def count(self, calls: Sequence[Call], gpu: str) -> tuple[str, list[Counted]]:
        """Compile the calls, and return the compiler's version and one result for each call.

        Raises MissingToolError, with the install command, if the compiler is absent, even when there are no calls.
        """

    def count_shaders(self, shaders: Sequence[WholeShader], gpu: str) -> tuple[str, list[Counted]]:
        """Do the same for whole shaders, with a graphics driver's own statistics.

        The registers in these counts are those that a thread is allocated, and the instructions include the
        shader's addressing and moves. Raises MissingToolError too if the vendor has no such driver here.
        """


def compiler_for(gpu: str) -> Compiler:
    return cast(Compiler, import_module(f"{__name__}.{vendors.BY_KEY[gpu].compiler_module}"))


@lru_cache(maxsize=1024)  # several compilers start from the same SPIR-V
def spirv_of(call: Call) -> bytes:
    """Wrap a GLSL or HLSL call in a compute shader, and compile that to SPIR-V."""
    return compilers.to_spirv(harness.shader(call, "count"), call.language, "comp")


def in_parallel(work: Callable[[T], U], items: Iterable[T]) -> list[U]:
    """Apply `work` to each item on one thread for each core, and return the results in order."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(work, items))


def split(items: Sequence[T], size: int) -> list[Sequence[T]]:
    """Split the items into batches of this size. The last may be smaller."""
    return [items[start : start + size] for start in range(0, len(items), size)]


def in_batches(compile_batch: Callable[[Sequence[Call]], list[Counted]], calls: Sequence[Call]) -> list[Counted]:
    """Compile several calls in each run of a compiler that is slow to start."""
    batches = in_parallel(compile_batch, split(calls, _CALLS_PER_BATCH))
    return [compiled for batch in batches for compiled in batch]
