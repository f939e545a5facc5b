"""Runs Mesa's OpenGL drivers, on behalf of each vendor's module.

`opengl_worker` loads a driver in an unpacked Python, under QEMU if it is built for another processor. A shim takes
the place of the kernel's driver, so no GPU is needed.
"""

import json
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from quatshade.costing.vendor_compilers import (
    Counted,
    WholeShader,
    assembly,
    in_parallel,
    opengl_worker,
    spirv_of,
    split,
    unpacked,
)
from quatshade.errors import CompileError, MissingToolError
from quatshade.gpu import compilers, harness
from quatshade.gpu.harness import Call
from quatshade.support import install

ARM = "mesa"
"""The unpacked Mesa that is built for ARM processors. Mali's driver is built for no others."""
CURRENT = "mesa-backports"
"""The unpacked Mesa that is recent enough to have a shim for Apple's GPU."""

_GLSL_VERSION = "310 es"
"""The first version of GLSL ES that has compute shaders."""
_MIN_SHADERS_PER_WORKER = 50
"""For fewer, starting another emulated process takes longer than it saves."""
_MAX_LOG_CHARACTERS = 300
_COMMON_SETTINGS = {
    "MESA_SHADER_CACHE_DISABLE": "true",
    # Every driver takes every version of GLSL, and links it to the worker's one kind of fragment shader.
    "MESA_GL_VERSION_OVERRIDE": "4.6COMPAT",
    "MESA_GLSL_VERSION_OVERRIDE": "460",
    "MESA_EXTENSION_OVERRIDE": "+GL_ARB_ES3_1_compatibility +GL_ARB_ES3_2_compatibility +GL_ARB_compute_shader",
    "allow_glsl_relaxed_es": "true",
    "allow_glsl_cross_stage_interpolation_mismatch": "true",
}

ReadLog = Callable[[str], Counted | None]
"""Takes all that a driver printed for one shader, and returns None if that holds no assembly."""


def shim(root: Path, kernel_driver: str) -> Path:
    return unpacked.libraries(root) / f"lib{kernel_driver}_noop_drm_shim.so"


def vulkan_settings(root: Path, driver: str) -> dict[str, str]:
    """Return the environment variables with which Vulkan's loader finds only this unpacked driver."""
    manifests = [os.fspath(path) for path in root.glob(f"usr/share/vulkan/icd.d/{driver}_icd*.json")]
    return dict.fromkeys(["VK_DRIVER_FILES", "VK_ICD_FILENAMES"], ":".join(manifests))


def _kernel(call: Call) -> WholeShader:
    """Wrap the call in a GLSL ES compute shader. Other languages get there by way of SPIR-V."""
    if call.target == "glsl-es":
        return WholeShader("compute", harness.shader(call, "count", _GLSL_VERSION))
    return WholeShader("compute", compilers.spirv_to_es(spirv_of(call)))


@dataclass(frozen=True)
class Driver:
    """Describes one of Mesa's OpenGL drivers."""

    vendor: str
    compiler: str
    """The compiler's name, which follows Mesa's version in reports."""
    unpacked_as: str
    kernel_driver: str
    """The driver that the shim stands in for."""
    settings: Mapping[str, str]
    """The environment variables that choose the chip, and have the assembly printed."""

    def _run_worker(self, shaders: Sequence[WholeShader]) -> tuple[str, list[str]]:
        """Return the compiler's version and all that the driver printed for each shader."""
        root = unpacked.find(self.unpacked_as, self.vendor)
        environment = {
            **_COMMON_SETTINGS,
            **vulkan_settings(root, self.kernel_driver),  # for an OpenGL driver that runs on top of Vulkan
            **self.settings,
            "__EGL_VENDOR_LIBRARY_FILENAMES": os.fspath(root / "usr/share/glvnd/egl_vendor.d/50_mesa.json"),
            "PYTHONHOME": os.fspath(root / "usr"),
        }
        # -P and -S keep the script's own folder and the site packages off the import path.
        command = ["usr/bin/python3.13", "-P", "-S", opengl_worker.__file__]
        finished = unpacked.run(root, command, environment, json.dumps(shaders), preload=shim(root, self.kernel_driver))
        sections = finished.text.split(opengl_worker.SEPARATOR)[1:]
        if len(sections) == 2 + len(shaders):
            version = "".join(re.findall(r"Mesa [\d.]+", sections[0]))
            return f"{version} {self.compiler}", sections[1:-1]
        reason = finished.log.rpartition("\n")[2] or "no output"
        if sections:  # it had started, so a shader brought it down
            raise CompileError(f"the compiler for {self.vendor} crashed ({reason})")
        # With `install.missing`, doctor would drop the advice to delete, and the script skips what is unpacked.
        fix = f"delete {root}, and unpack it again: {install.unpacked_compilers_fix()}"
        raise MissingToolError(f"the compiler for {self.vendor} failed ({reason}); {fix}")

    def count_shaders(self, shaders: Sequence[WholeShader], read_log: ReadLog) -> tuple[str, list[Counted]]:
        """Compile whole shaders, and return the compiler's version and one result for each."""
        per_core = math.ceil(len(shaders) / (os.cpu_count() or 1))
        batches = split(shaders, max(per_core, _MIN_SHADERS_PER_WORKER))
        outputs = in_parallel(self._run_worker, batches or [[]])  # with no shaders, one still reports the version
        logs = [log for _, batch in outputs for log in batch]
        for log in logs:
            if opengl_worker.REFUSED in log:
                raise CompileError(log.partition(opengl_worker.REFUSED)[2].strip())
        results = [read_log(log.rpartition(opengl_worker.LINKING)[2]) for log in logs]
        # A driver may not list the same code twice, so what it passed over goes to a fresh one.
        unlisted = [shader for shader, compiled in zip(shaders, results, strict=True) if compiled is None]
        if unlisted and len(unlisted) == len(shaders):
            ending = logs[0].strip()[-_MAX_LOG_CHARACTERS:]
            raise CompileError(f"the compiler for {self.vendor} gave no assembly: {ending}")
        retried = iter(self.count_shaders(unlisted, read_log)[1] if unlisted else [])
        version, _ = outputs[0]
        return version, [compiled or next(retried) for compiled in results]

    def count_calls(
        self,
        calls: Sequence[Call],
        read_log: ReadLog,
        parse: Callable[[str], list[assembly.Instruction]],
        size: assembly.RegisterSize,
    ) -> tuple[str, list[Counted]]:
        """Compile each call in a kernel, and count its listing: the driver's statistics include the wrapper's work."""
        unpacked.find(self.unpacked_as, self.vendor)  # before any time is spent on the kernels
        version, results = self.count_shaders(in_parallel(_kernel, calls), read_log)
        return version, [replace(each, counts=assembly.counts(parse(each.assembly), size)) for each in results]
