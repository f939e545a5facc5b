"""Implements `doctor`, which finds the devices and tools that work on this machine and says how to get the rest."""

import importlib.util
from collections.abc import Callable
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
    """Holds all that `doctor` found."""

    usable: bool
    """Whether there is an OpenGL device to validate on. Generating needs none."""
    parts: list[Part]
    devices: list[Listed] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Return what `doctor --json` prints."""
        return as_json(self)


def _try_part(name: str, *, purpose: str, describe: Callable[[], str], fix: str) -> Part:
    """Test one part by calling `describe`, which uses the part and raises a QuatshadeError if that fails."""
    try:
        return Part(name=name, purpose=purpose, works=True, detail=describe())
    except QuatshadeError as error:
        problem = error.problem if isinstance(error, MissingToolError) else ""
        return Part(name=name, purpose=purpose, works=False, detail=problem or str(error), fix=fix)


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


def _describe_vendor_compiler(gpu: str) -> str:
    version, _ = compiler_for(gpu).count([], gpu)
    return version


def _describe_cpu_compiler(language: str) -> str:
    return host.runner(language).info.version


def _describe_python_package(name: str) -> str:
    if importlib.util.find_spec(name) is None:
        raise MissingToolError(f"the Python package {name} is not installed")
    return "installed"


def _opengl_parts() -> list[Part]:
    return [
        _try_part(
            f"OpenGL ({backend})",
            purpose="validate, check, skin",
            describe=partial(_describe_opengl, backend),
            fix=context.fix_for(backend),
        )
        for backend in context.default_backends()
    ]


def _wgsl_and_hlsl_parts() -> list[Part]:
    return [
        _try_part(
            "wgpu",
            purpose="running WGSL",
            describe=_describe_webgpu,
            fix=f"{install.extra_fix('wgsl')}; {install.WEBGPU_DRIVER.fix}",
        ),
        _try_part("Slang", purpose="running HLSL", describe=slang.version, fix=install.extra_fix("hlsl")),
        _try_part(
            "glslang",
            purpose="measuring, running HLSL without Slang",
            describe=compilers.glslang_version,
            fix=install.GLSLANG.fix,
        ),
        _try_part(
            "SPIRV-Cross",
            purpose="running HLSL",
            describe=partial(compilers.find, "spirv-cross"),
            fix=install.SPIRV_CROSS.fix,
        ),
    ]


def _vendor_compiler_parts() -> list[Part]:
    parts = []
    for index, (gpu, vendor) in enumerate(VENDORS.items()):
        is_default = index == 0  # the first vendor's compiler is the one that is needed without --gpu
        parts.append(
            _try_part(
                f"{vendor} compiler",
                purpose="cost --measure, costs in check" if is_default else f"cost --measure --gpu {gpu}",
                describe=partial(_describe_vendor_compiler, gpu),
                fix=compiler_for(gpu).fix(),
            )
        )
    return parts


def _cpu_compiler_parts() -> list[Part]:
    parts = []
    for target in TARGETS:
        language = LANGUAGES[target]
        if compiler := language.cpu_compiler:
            purpose = f"running {language.title} on the CPU"
            describe = partial(_describe_cpu_compiler, target)
            parts.append(_try_part(compiler.title, purpose=purpose, describe=describe, fix=compiler.need.fix))
    return parts


def _model_decoder_parts() -> list[Part]:
    return [
        _try_part(
            name,
            purpose="compressed models",
            describe=partial(_describe_python_package, package),
            fix=install.extra_fix("compressed"),
        )
        for name, package in (("Draco", "DracoPy"), ("meshopt", "meshopt"))
    ]


def _listed(api: str, index: int, info: context.DeviceInfo) -> Listed:
    return Listed(
        api=api, index=index, name=info.name, version=info.version, backend=info.backend, software=info.software
    )


def _list_devices() -> list[Listed]:
    found = []
    for index, device in enumerate(devices.opengl_devices()):
        if isinstance(device, context.Device):
            found.append(_listed("OpenGL", index, device.info))
    with suppress(MissingToolError):
        for index, info in enumerate(webgpu.every_device()):
            found.append(_listed("WebGPU", index, info))
    return found


def doctor() -> Diagnosis:
    """Try each device and tool, and report which of them work and how to install the others."""
    opengl_parts = _opengl_parts()
    parts = [
        *opengl_parts,
        *_wgsl_and_hlsl_parts(),
        *_vendor_compiler_parts(),
        *_cpu_compiler_parts(),
        *_model_decoder_parts(),
    ]
    return Diagnosis(usable=any(part.works for part in opengl_parts), parts=parts, devices=_list_devices())
