"""Lists this machine's OpenGL devices, and chooses the one to use."""

import os
import sys
from collections.abc import Iterator, Sequence

from quatshade.errors import InputError, MissingToolError
from quatshade.gpu import context
from quatshade.gpu.context import Device, DeviceInfo

Choice = int | str | None
"""A device's index or a part of its name, as `doctor` lists them. None asks for the best device."""

_MAX_EGL_DEVICES = 16
_MIN_MODEL_NUMBER_LENGTH = 3
"""A shorter number is more likely a wrong index than a part of a name."""


def index_of(choice: int | str, infos: Sequence[DeviceInfo | None], api: str) -> int:
    """Return the index of the device that the user named, or raise InputError with those that there are.

    In `infos`, None holds the place of a device that cannot be used, so that the others keep their numbers.
    """
    wanted = str(choice).strip().lower()
    is_name = wanted != "" and not wanted.lstrip("-").isdecimal()
    usable = {index: info for index, info in enumerate(infos) if info}
    for index, info in usable.items():
        if wanted == str(index) or (is_name and wanted in info.name.lower()):
            return index
    if len(wanted) >= _MIN_MODEL_NUMBER_LENGTH:  # a number that is no index may be a model's, such as 4090
        for index, info in usable.items():
            if wanted in info.name.lower().split():
                return index
    listing = "; ".join(f"{index}: {info.name}, via {info.backend}" for index, info in usable.items())
    raise InputError(f"there is no {api} device {str(choice)!r}; choose from {listing or 'none'}")


def _egl_devices() -> Iterator[Device | str]:
    """Open EGL's devices one by one, and yield each, or the reason why it does not open."""
    first = context.try_device("egl", 0)
    yield first
    if isinstance(first, str) and "eglInitialize" not in first and "eglCreateContext" not in first:
        return  # EGL itself has failed, and not just this device
    for index in range(1, _MAX_EGL_DEVICES):
        device = context.try_device("egl", index)
        if isinstance(device, str) and "device index" in device:  # only this error tells where the list ends
            return
        yield device


def opengl_devices() -> list[Device | str]:
    """Return every OpenGL device, or why it does not open. EGL's come first, so that they keep EGL's own numbers."""
    if sys.platform != "linux":
        return [context.try_device("native")]
    return [*_egl_devices(), context.try_device("native"), context.try_device("osmesa")]


def _named_device(backend: str, choice: int | str) -> Device:
    infos: list[DeviceInfo | None] = []
    candidates = {}
    for index, device in enumerate(opengl_devices()):
        if isinstance(device, Device) and backend in ("auto", device.info.backend):
            candidates[index] = device
            infos.append(device.info)
        else:
            infos.append(None)
    return candidates[index_of(choice, infos, "OpenGL")]


def _best_device(backends: Sequence[str]) -> Device:
    """Return the first hardware device of these backends, or failing that the first software device."""
    first_software: Device | None = None
    failures: dict[str, str] = {}
    for backend in backends:
        if backend == "osmesa" and first_software:
            break  # OSMesa is only ever software
        devices = _egl_devices() if backend == "egl" else [context.try_device(backend)]
        for device in devices:
            if isinstance(device, str):
                failures.setdefault(backend, device)
            elif not device.info.software:
                return device
            elif first_software is None:
                first_software = device
    if first_software:
        return first_software
    lines = [f"  {backend}: {reason}\n    fix: {context.fix_for(backend)}" for backend, reason in failures.items()]
    raise MissingToolError("no usable OpenGL 3.3 device. Tried:\n" + "\n".join(lines))


def choose(backend: str = "auto", choice: Choice = None) -> Device:
    """Return the OpenGL device that `--backend` and `--device` ask for."""
    egl_index = os.environ.get(context.EGL_INDEX_VARIABLE)
    if choice is None and egl_index and backend in ("auto", "egl"):
        backend, choice = "egl", egl_index
    # If no device opens at all, the reasons for that help more than an empty list of names would.
    if choice is not None and any(isinstance(device, Device) for device in opengl_devices()):
        return _named_device(backend, choice)
    return _best_device(context.default_backends() if backend == "auto" else [backend])
