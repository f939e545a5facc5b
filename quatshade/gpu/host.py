"""Runs generated text on the CPU, for the languages that no device here can run. Users' files never come here."""

import ctypes
import os
import platform
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np

from quatshade import languages
from quatshade.catalog.model import Array
from quatshade.gpu import harness
from quatshade.gpu.context import DeviceInfo
from quatshade.gpu.harness import Call
from quatshade.support import tools

_STRICT_MATH = ["-O1", "-ffp-contract=off"]
# Without -nostartfiles, loading such a library makes this whole process flush subnormal numbers to 0.
_FAST_MATH = ["-O2", "-ffast-math", "-nostartfiles"]


class HostRunner:
    """Compiles each call into a shared library, and loads that."""

    stage = "host"

    def __init__(self, language: str, fast_math: bool = False) -> None:
        compiler = languages.BY_NAME[language].cpu_compiler
        assert compiler
        problem = f"running {language} on the CPU needs {compiler.commands[0]}"
        path = tools.find(compiler.commands, compiler.need, problem)
        self._command = [path, *compiler.flags, *(_FAST_MATH if fast_math else _STRICT_MATH), "-w", "-shared"]
        version = tools.run([path, "--version"]).text.partition("\n")[0].strip()
        if fast_math:
            version += ", with fast math"
        self.info = DeviceInfo(f"{platform.machine()} CPU, not a GPU", version, "host")

    @contextmanager
    def compile(self, call: Call) -> Iterator[Callable[[Array], Array]]:
        with tempfile.TemporaryDirectory(prefix="quatshade-", ignore_cleanup_errors=True) as folder:
            library = os.fspath(Path(folder, "kernel.so"))
            command = [*self._command, "-o", library, "-"]
            if sys.platform != "win32":  # there, all code can be relocated and the mathematics needs no library
                command += ["-fPIC", "-lm"]
            tools.run(command, harness.shader(call, self.stage)).require_success()
            main = ctypes.CDLL(library).qs_main

        def run(rows: Array) -> Array:
            inputs = np.ascontiguousarray(rows)
            outputs = np.full((len(rows), 4 * call.output_vectors), harness.UNWRITTEN, np.uint32)
            main(ctypes.c_void_p(inputs.ctypes.data), ctypes.c_void_p(outputs.ctypes.data), ctypes.c_long(len(rows)))
            return outputs

        yield run


@cache
def runner(language: str, fast_math: bool = False) -> HostRunner:
    return HostRunner(language, fast_math)
