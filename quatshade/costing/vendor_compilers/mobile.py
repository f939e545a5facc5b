"""Runs Mesa's compilers for the GPUs of phones, on behalf of `adreno` and `mali`.

These drivers are built for ARM, so `gles_worker` loads them in an ARM Python, under QEMU if need be. A shim
takes the place of the kernel's driver, so no GPU is needed.
"""

import json
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from quatshade.costing.vendor_compilers import Compiled, gles_worker, in_parallel, spirv_of, split, unpacked
from quatshade.errors import CompileError, MissingToolError
from quatshade.gpu import compilers, harness
from quatshade.gpu.harness import Call

_GLSL_VERSION = "310 es"
"""The first version of GLSL ES that has compute shaders."""
_MIN_CALLS_PER_WORKER = 50
"""For fewer, starting another emulated process takes longer than it saves."""
_MAX_LOG_CHARACTERS = 300


class _WorkerOutput(NamedTuple):
    gl_version: str
    logs: list[str]
    """All that the driver printed for each shader."""


def _es_shader(call: Call) -> str:
    """Wrap the call in a GLSL ES compute shader. Other languages get there by way of SPIR-V."""
    if call.target == "glsl-es":
        return harness.shader(call, "count", _GLSL_VERSION)
    return compilers.spirv_to_es(spirv_of(call))


def _run_worker(calls: Sequence[Call], vendor: str, driver: str, settings: Mapping[str, str]) -> _WorkerOutput:
    root = unpacked.find("mesa", vendor)
    environment = {
        **settings,
        "LD_PRELOAD": os.fspath(root / f"usr/lib/aarch64-linux-gnu/lib{driver}_noop_drm_shim.so"),
        "__EGL_VENDOR_LIBRARY_FILENAMES": os.fspath(root / "usr/share/glvnd/egl_vendor.d/50_mesa.json"),
        "MESA_SHADER_CACHE_DISABLE": "true",
        "PYTHONHOME": os.fspath(root / "usr"),
    }
    # -P and -S keep the script's own folder and the site packages off the import path.
    command = ["usr/bin/python3.13", "-P", "-S", os.fspath(Path(gles_worker.__file__))]
    request = json.dumps([_es_shader(call) for call in calls])
    output = unpacked.run(root, "aarch64", command, environment, stdin=request).text
    sections = output.split(gles_worker.SEPARATOR)[1:-1]
    if len(sections) != 1 + len(calls):
        lines = output.strip().splitlines()
        reason = lines[-1] if lines else "no output"
        raise MissingToolError(f"the compiler for {vendor} failed ({reason}); delete {root} and run 'make compilers'")
    return _WorkerOutput(gl_version=sections[0], logs=sections[1:])


def count(
    calls: Sequence[Call],
    *,
    vendor: str,
    driver: str,
    settings: Mapping[str, str],
    read_log: Callable[[str], Compiled | None],
) -> tuple[str, list[Compiled]]:
    """Compile the calls with one of Mesa's drivers, and return Mesa's version and one result for each call.

    `settings` are the driver's environment variables. `read_log` takes all that the driver printed for one
    shader, and returns None if that holds no assembly.
    """
    calls_per_core = math.ceil(len(calls) / (os.cpu_count() or 1))
    batches = split(calls, max(calls_per_core, _MIN_CALLS_PER_WORKER))
    if not batches:
        batches = [[]]  # one worker still runs, to report the version
    outputs = in_parallel(partial(_run_worker, vendor=vendor, driver=driver, settings=settings), batches)

    results = []
    for output in outputs:
        for log in output.logs:
            compiled = read_log(log)
            if compiled is None:
                raise CompileError(f"the compiler for {vendor} gave no assembly: {log.strip()[-_MAX_LOG_CHARACTERS:]}")
            results.append(compiled)
    version = re.search(r"Mesa [\d.]+", outputs[0].gl_version)
    return version[0] if version else "", results
