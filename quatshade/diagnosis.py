"""Implements `doctor`, which finds the devices and tools that work on this machine and says how to get the rest."""

import importlib.util
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from quatshade.costing.vendor_compilers import compiler_for
from quatshade.errors import MissingToolError, QuatshadeError
from quatshade.gpu import compilers, context, devices, host, opengl, slang, webgpu
from quatshade.languages import LANGUAGES, TARGETS
from quatshade.support import install
from quatshade.support.records import as_json
from quatshade.support.vendors import VENDORS
from quatshade.validation.probes import probe


@dataclass(frozen=True)
class Part:
    """Says whether one device or tool works."""

    name: str
    purpose: str
    """The commands or features that need it."""
    works: bool
    detail: str
    """Its version if it works, and otherwise what is wrong."""
    fix: str = ""


@dataclass(frozen=True)
class Listed:
    """Describes a device that `--device` can name. OpenGL's and WebGPU's are numbered separately."""

    api: str
    index: int
    name: str
    version: str
    backend: str
    software: bool


@dataclass(frozen=True)
class Diagnosis:
    usable: bool
    """Whether there is an OpenGL device to validate on. Generating needs none."""
    parts: list[Part]
    devices: list[Listed] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Return what `doctor --json` prints."""
        return as_json(self)


def _try_part(name: str, purpose: str, describe: Callable[[], str], fix: str) -> Part:
    """Test one part by calling `describe`, which uses the part and raises a QuatshadeError if that fails."""
    try:
        return Part(name, purpose, works=True, detail=describe())
    except QuatshadeError as error:
        problem = error.problem if isinstance(error, MissingToolError) else ""
        return Part(name, purpose, works=False, detail=problem or str(error), fix=fix)


def _describe_opengl(backend: str) -> str:
    try:
        device = devices.choose(backend)
    except MissingToolError:
        reason = context.try_device(backend)  # the bare reason, since the report adds the fix itself
        raise MissingToolError(str(reason)) from None
    stage = "compute shaders" if device.has_compute else "transform feedback only"
    mediump = "ignored"
    if device.has_es and probe(opengl.GlRunner("glsl-es", backend), "glsl-es", "half").rounds_to_half:
        mediump = "16-bit"
    return f"{device.info}; {stage}; mediump is {mediump}"


def _describe_webgpu() -> str:
    runner = webgpu.runner()
    return f"{runner.info}; {'f16' if runner.has_f16 else 'no f16'}"


def _describe_python_package(name: str) -> str:
    if importlib.util.find_spec(name) is None:
        raise MissingToolError(f"the Python package {name} is not installed")
    return "installed"


def _describe_vendor_compiler(gpu: str) -> str:
    version, _ = compiler_for(gpu).count([], gpu)
    return version


def _describe_cpu_compiler(language: str) -> str:
    return host.runner(language).info.version


def _optional_parts() -> Iterator[Part]:
    yield _try_part(
        "wgpu", "running WGSL", _describe_webgpu, f"{install.extra_fix('wgsl')}; {install.WEBGPU_DRIVER.fix}"
    )
    yield _try_part("Slang", "running HLSL", slang.version, install.extra_fix("hlsl"))
    yield _try_part("glslang", "measuring, running HLSL without Slang", compilers.glslang_version, install.GLSLANG.fix)
    yield _try_part("SPIRV-Cross", "running HLSL", partial(compilers.find, "spirv-cross"), install.SPIRV_CROSS.fix)
    for index, (gpu, vendor) in enumerate(VENDORS.items()):
        # The first vendor's compiler is the one that is needed without --gpu.
        purpose = "cost --measure, costs in check" if index == 0 else f"cost --measure --gpu {gpu}"
        yield _try_part(f"{vendor} compiler", purpose, partial(_describe_vendor_compiler, gpu), compiler_for(gpu).fix())
    for target in TARGETS:
        if compiler := LANGUAGES[target].cpu_compiler:
            purpose = f"running {LANGUAGES[target].title} on the CPU"
            yield _try_part(compiler.title, purpose, partial(_describe_cpu_compiler, target), compiler.need.fix)
    for name, package in (("Draco", "DracoPy"), ("meshopt", "meshopt")):
        describe = partial(_describe_python_package, package)
        yield _try_part(name, "compressed models", describe, install.extra_fix("compressed"))


def _list_devices() -> list[Listed]:
    found = []
    for index, device in enumerate(devices.opengl_devices()):
        if isinstance(device, context.Device):
            found.append(("OpenGL", index, device.info))
    with suppress(MissingToolError):
        found += [("WebGPU", index, info) for index, info in enumerate(webgpu.every_device())]
    return [Listed(api, index, info.name, info.version, info.backend, info.software) for api, index, info in found]


def doctor() -> Diagnosis:
    """Try each device and tool, and report which of them work and how to install the others."""
    parts = []
    for backend in context.default_backends():
        describe = partial(_describe_opengl, backend)
        parts.append(_try_part(f"OpenGL ({backend})", "validate, check, skin", describe, context.fix_for(backend)))
    usable = any(part.works for part in parts)
    return Diagnosis(usable, parts=[*parts, *_optional_parts()], devices=_list_devices())
