"""Counts registers and instructions for AMD's GPUs, with Mesa's compiler (ACO).

Functions go through the Vulkan driver (RADV), since only that reports the live registers. `radv_worker` drives it:
the system's if that still has a null device, and otherwise the unpacked one, on a shim. Whole shaders go through
the unpacked OpenGL driver, as for the other vendors. Without that, they go through RADV too.
"""

import base64
import importlib.util
import json
import os
import platform
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from quatshade.codegen.table import Counts
from quatshade.costing.vendor_compilers import Counted, WholeShader, in_parallel, mesa, spirv_of, unpacked
from quatshade.errors import MissingToolError
from quatshade.gpu import compilers
from quatshade.gpu.harness import Call
from quatshade.support import install, tools

DIALECT = "glsl"
HALF_DIALECT = "glsl-f16"

CHIP_NAMES = {"gcn": ["vega10"], "rdna2": ["navi21"], "rdna3": ["gfx1100", "navi31"]}
"""The chip that represents each architecture, under every name that Mesa has had for it. The last is today's."""

_DRIVER_FOLDERS = ("/usr/share/vulkan/icd.d", "/usr/local/share/vulkan/icd.d", "/etc/vulkan/icd.d")
_RADV_SETTINGS = {
    "MESA_SHADER_CACHE_DISABLE": "true",
    "NODEVICE_SELECT": "1",
    "RADV_DEBUG": "nonggc",  # do not add the culling of triangles to a vertex shader
}
_OPENGL_FOR_VULKAN = ("-R", "--aml", "--amb", "--sbb", "0", "--sub", "32", "--stb", "64", "--sib", "96")
"""With these, glslang takes plain uniforms, and numbers the locations and the bindings as `radv_worker` has them."""
_READS_EVERY_OUTPUT = """#version 450
layout(location = 0) flat in vec4 outputs[32];
layout(binding = 31) buffer Kept { vec4 kept[]; };
void main() {
    for (int i = 0; i < 32; i++) {
        kept[i] = outputs[i];
    }
}
"""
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
_LISTING_AND_STATISTICS = (
    r".*?disassembly:\n(?P<listing>.*?)\*\*\* SHADER STATS.*?^VGPRS: (?P<registers>\d+).*?^Scratch: (?P<scratch>\d+)"
)


def fix() -> str:
    if sys.platform != "linux":
        return install.AMD_COMPILER.fix
    return f"{install.extra_fix('measure')}; {install.AMD_COMPILER.fix}; {install.GLSLANG.fix}"


def _system_manifest() -> Path | None:
    """Find the JSON file that tells Vulkan's loader where the system's RADV is."""
    names = (f"radeon_icd.{platform.machine()}.json", "radeon_icd.json")
    paths = [Path(folder, name) for folder in _DRIVER_FOLDERS for name in names]
    return next((path for path in paths if path.is_file()), None)


def _require_tools() -> None:
    """Raise MissingToolError, with the install command, unless the binding, a driver and glslang are present."""
    if sys.platform == "linux" and importlib.util.find_spec("vulkan") is None:
        raise install.missing_extra("measuring", "measure")
    if not _system_manifest() and not unpacked.is_present(mesa.CURRENT):
        raise install.missing("measuring needs Mesa's AMD Vulkan driver, but no AMD GPU", install.AMD_COMPILER.fix)
    compilers.find("glslangValidator")


def _unusable_compiler(gpu: str, reason: str) -> MissingToolError:
    return install.missing(
        f"Mesa's AMD compiler failed for {gpu} ({reason}). The shipped table still serves, without --measure and "
        f"--asm. A recent Mesa has no null device, and then the unpacked one is needed",
        install.unpacked_compilers_fix(),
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


def _ways_to_start(gpu: str) -> Iterator[tuple[list[str], dict[str, str]]]:
    """Yield the start of a command and its environment variables, for each way in which RADV may run without a GPU."""
    if manifest := _system_manifest():
        only_radv = dict.fromkeys(["VK_DRIVER_FILES", "VK_ICD_FILENAMES"], str(manifest))
        for chip in CHIP_NAMES[gpu]:
            yield [], {**only_radv, "RADV_FORCE_FAMILY": chip}
    if unpacked.is_present(mesa.CURRENT):
        root = unpacked.find(mesa.CURRENT, "AMD")
        loader = unpacked.loader_command(root, preload=mesa.shim(root, "amdgpu"))
        yield loader, {**mesa.vulkan_settings(root, "radeon"), "AMDGPU_GPU_ID": CHIP_NAMES[gpu][-1]}


def _run_worker(pipelines: Sequence[Sequence[bytes]], gpu: str) -> Any:
    """Compile SPIR-V in a child process, in the first way that works, and return the worker's reply."""
    command = [sys.executable, str(Path(__file__).with_name("radv_worker.py"))]
    request = json.dumps([[base64.b64encode(stage).decode() for stage in stages] for stages in pipelines])
    seconds = _START_SECONDS + _SECONDS_PER_SHADER * len(pipelines)
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("RADV_", "ACO_"))}
    for loader, settings in _ways_to_start(gpu):
        environment = {**inherited, **settings, **_RADV_SETTINGS}
        try:
            finished = tools.run([*loader, *command], request, environment=environment, seconds=seconds)
        except tools.ToolTimeoutError:
            raise _unusable_compiler(gpu, "it did not finish in time") from None
        reason = finished.errors.decode(errors="replace").strip().rpartition("\n")[2] or f"status {finished.status}"
        if finished.status == 0:
            reply = json.loads(finished.text)
            # A Mesa that has no null device ignores the setting, and compiles for whatever Radeon is plugged in.
            if any(chip in reply["device"].lower() for chip in CHIP_NAMES[gpu]):
                return reply
            reason = f"it compiled for {reply['device']}"
    raise _unusable_compiler(gpu, reason)


def _read_result(statistics: Mapping[str, int], listing: str, gpu: str) -> Counted:
    if _LIVE_REGISTERS not in statistics or "s_endpgm" not in listing:
        raise _unusable_compiler(gpu, "it gives no statistics or no assembly")
    arithmetic, quarter_rate = count_arithmetic(listing)
    counts = Counts(registers=statistics[_LIVE_REGISTERS], instructions=arithmetic, quarter_rate=quarter_rate)
    spills = statistics["Scratch size"] > 0
    return Counted(counts, listing.strip("\n"), allocated=statistics[_ALLOCATED_REGISTERS], spills=spills)


def _count_with_radv(pipelines: Sequence[Sequence[bytes]], gpu: str) -> tuple[str, list[Counted]]:
    reply = _run_worker(pipelines, gpu)
    results = [_read_result(shader["statistics"], shader["assembly"], gpu) for shader in reply["shaders"]]
    return f"Mesa {reply['version']} RADV/ACO", results


def count(calls: Sequence[Call], gpu: str) -> tuple[str, list[Counted]]:
    _require_tools()
    return _count_with_radv([[kernel] for kernel in in_parallel(spirv_of, calls)], gpu)


def _whole_shader(listing: str, registers: int, spills: bool) -> Counted:
    """Every vector instruction counts, whatever it does."""
    lines = [line.partition(";")[0].rstrip() for line in listing.splitlines()]
    listing = "\n".join(line for line in lines if line and not line.startswith("message:"))
    counts = Counts(registers, len(re.findall(r"\sv_", listing)), len(_QUARTER_RATE.findall(listing)))
    return Counted(counts, listing, allocated=registers, spills=spills)


def _read_opengl_log(log: str) -> Counted | None:
    title = "Vertex Shader" if "(VS, W" in log else "Compute Shader"  # a draw may bring one of the driver's own
    match = re.search(f"^{title}{_LISTING_AND_STATISTICS}", log, re.DOTALL | re.MULTILINE)
    return _whole_shader(match["listing"], int(match["registers"]), int(match["scratch"]) > 0) if match else None


def _vulkan_pipeline(shader: WholeShader) -> list[bytes]:
    source = re.sub(r"(#\s*version\s+)300(?=\s+es)", r"\g<1>310", shader.source)  # the first that Vulkan takes
    if shader.stage == "compute":
        return [compilers.to_spirv(source, "glsl", "comp", _OPENGL_FOR_VULKAN)]
    fragment = compilers.to_spirv(_READS_EVERY_OUTPUT, "glsl", "frag")
    return [compilers.to_spirv(source, "glsl", "vert", _OPENGL_FOR_VULKAN), fragment]


def count_shaders(shaders: Sequence[WholeShader], gpu: str) -> tuple[str, list[Counted]]:
    if unpacked.is_present(mesa.CURRENT):
        settings = {"AMDGPU_GPU_ID": CHIP_NAMES[gpu][-1], "AMD_DEBUG": "vs,cs,asm,stats,nooptvariant"}
        driver = mesa.Driver("AMD", "radeonsi/ACO", mesa.CURRENT, "amdgpu", settings)
        return driver.count_shaders(shaders, _read_opengl_log)
    _require_tools()
    version, results = _count_with_radv([_vulkan_pipeline(shader) for shader in shaders], gpu)
    return version, [_whole_shader(each.assembly, each.allocated or 0, each.spills) for each in results]
