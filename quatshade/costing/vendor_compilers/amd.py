"""Counts registers and instructions for AMD's GPUs, with Mesa's Vulkan driver (RADV) and its compiler (ACO).

No GPU is needed: the driver has a null device that compiles for any chip. `radv_worker` drives it.
"""

import base64
import importlib.util
import json
import os
import platform
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from quatshade.codegen.table import Counts
from quatshade.costing.vendor_compilers import Compiled, in_parallel, spirv_of
from quatshade.errors import MissingToolError
from quatshade.gpu import compilers
from quatshade.gpu.harness import Call
from quatshade.support import install, tools

DIALECT = "glsl"
HALF_DIALECT = "glsl-f16"

CHIP_NAMES = {"gcn": ["vega10"], "rdna2": ["navi21"], "rdna3": ["gfx1100", "navi31"]}
"""The chip that represents each architecture, under every name that Mesa has had for it."""

_DRIVER_FOLDERS = ("/usr/share/vulkan/icd.d", "/usr/local/share/vulkan/icd.d", "/etc/vulkan/icd.d")
_START_SECONDS = 60
_SECONDS_PER_SHADER = 1

_LIVE_REGISTERS = "Pre-Sched VGPRs"
"""The statistic that gives the peak number of live values."""
_ALLOCATED_REGISTERS = "VGPRs"
"""The statistic that is rounded up to the hardware's unit of allocation."""

_QUARTER_RATE = re.compile(r"v_(sin|cos|sqrt|rsq|rcp|exp|log)_")
# A 64-bit shift by 0 moves a pair of registers, and v_pack moves two halves into one register.
_MOVE = re.compile(r"v_(mov_|nop|swap_|pack_b32|lshrrev_b64 \S+ 0,)")
_INTEGER_ARITHMETIC = re.compile(r"v_(lshl|add|mul|mad|and|or|bfe)\w*_[biu](16|24|32|64)")


def fix() -> str:
    if sys.platform != "linux":
        return install.AMD_COMPILER.fix
    return f"{install.extra_fix('measure')}; {install.AMD_COMPILER.fix}; {install.GLSLANG.fix}"


def _driver_manifest() -> Path:
    """Find the JSON file that tells Vulkan's loader where RADV is."""
    for folder in _DRIVER_FOLDERS:
        for name in (f"radeon_icd.{platform.machine()}.json", "radeon_icd.json"):
            if Path(folder, name).is_file():
                return Path(folder, name)
    raise install.missing("measuring needs Mesa's AMD Vulkan driver, but no AMD GPU", install.AMD_COMPILER.fix)


def _require_tools() -> None:
    """Raise MissingToolError, with the install command, unless the binding, the driver and glslang are present."""
    if sys.platform == "linux" and importlib.util.find_spec("vulkan") is None:
        raise install.missing_extra("measuring", "measure")
    _driver_manifest()
    compilers.find("glslangValidator")


def _unusable_compiler(gpu: str, reason: str) -> MissingToolError:
    return MissingToolError(
        f"Mesa's AMD compiler failed for {gpu} ({reason}). This Mesa may have dropped the null device; "
        f"those of Debian 12 and 13 have it. The shipped table still serves: omit --measure and --asm"
    )


def _index_of_last_load(instructions: Sequence[str]) -> int:
    loads = [index for index, instruction in enumerate(instructions) if instruction.startswith("buffer_load")]
    return loads[-1] if loads else len(instructions)


def count_arithmetic(listing: str) -> tuple[int, int]:
    """Return the number of vector ALU instructions, and how many of those run at quarter rate.

    Moves are left out, and so is the wrapper's address arithmetic: the integer work before the last load.
    """
    # RDNA3 can issue two instructions at once, which it prints as "v_dual_a :: v_dual_b".
    instructions = [text.strip().replace("v_dual_", "v_") for text in re.split(r"\n|::", listing)]
    last_load = _index_of_last_load(instructions)
    arithmetic = quarter_rate = 0
    for index, instruction in enumerate(instructions):
        computes_address = index < last_load and _INTEGER_ARITHMETIC.match(instruction)
        if not instruction.startswith("v_") or _MOVE.match(instruction) or computes_address:
            continue
        arithmetic += 1
        if _QUARTER_RATE.match(instruction):
            quarter_rate += 1
    return arithmetic, quarter_rate


def _worker_environment(chip: str) -> dict[str, str]:
    """Return an environment in which Vulkan has only RADV's null device. It suits a child process alone."""
    manifest = str(_driver_manifest())
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("RADV_", "ACO_"))}
    return {
        **inherited,
        "RADV_FORCE_FAMILY": chip,
        "VK_ICD_FILENAMES": manifest,
        "VK_DRIVER_FILES": manifest,
        "MESA_SHADER_CACHE_DISABLE": "true",
        "NODEVICE_SELECT": "1",
    }


def _run_worker(shaders: Sequence[bytes], gpu: str) -> Any:
    """Compile SPIR-V in a child process, trying each name of the chip in turn, and return the worker's reply."""
    command = [sys.executable, str(Path(__file__).with_name("radv_worker.py"))]
    request = json.dumps([base64.b64encode(shader).decode() for shader in shaders])
    seconds = _START_SECONDS + _SECONDS_PER_SHADER * len(shaders)
    for chip in CHIP_NAMES[gpu]:
        try:
            finished = tools.run(command, request, environment=_worker_environment(chip), seconds=seconds)
        except tools.ToolTimeoutError:
            raise _unusable_compiler(gpu, "it did not finish in time") from None
        if finished.status == 0:
            return json.loads(finished.text)
    error_lines = finished.errors.decode(errors="replace").strip().splitlines()
    raise _unusable_compiler(gpu, error_lines[-1] if error_lines else f"status {finished.status}")


def _read_result(statistics: Mapping[str, int], listing: str, gpu: str) -> Compiled:
    if _LIVE_REGISTERS not in statistics or "s_endpgm" not in listing:
        raise _unusable_compiler(gpu, "it gives no statistics or no assembly")
    arithmetic, quarter_rate = count_arithmetic(listing)
    counts = Counts(registers=statistics[_LIVE_REGISTERS], instructions=arithmetic, quarter_rate=quarter_rate)
    return Compiled(counts, listing.strip("\n"), allocated=statistics.get(_ALLOCATED_REGISTERS))


def count(calls: Sequence[Call], gpu: str) -> tuple[str, list[Compiled]]:
    _require_tools()
    reply = _run_worker(in_parallel(spirv_of, calls), gpu)
    results = [_read_result(shader["statistics"], shader["assembly"], gpu) for shader in reply["shaders"]]
    return f"Mesa {reply['version']} RADV/ACO", results
