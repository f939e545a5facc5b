"""Says how to install a missing device, tool or extra, in the words of the platform that we are running on."""

import importlib.util
import platform
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from quatshade.errors import MissingToolError
from quatshade.support import resources

_VULKAN_SDK = "install the Vulkan SDK, and put its tools on the PATH"
_UPDATE_DRIVER = "install or update the graphics driver"
_ONLY_LINUX = "this works only on Linux"
_XCODE = "xcode-select --install"
_LLVM = "winget install LLVM.LLVM, and put its bin folder on the PATH"
_SPECIAL_IN_WINDOWS_SHELLS = frozenset("&|<>^();,")


@dataclass(frozen=True)
class Need:
    """Something that is installed outside Python, and how to get it on each platform."""

    debian_packages: str
    macos: str
    windows: str

    @property
    def fix(self) -> str:
        if sys.platform == "win32":
            return self.windows
        if sys.platform == "darwin":
            return self.macos
        if is_debian():
            return f"sudo apt-get install {self.debian_packages}"
        return f"install your distribution's packages for what Debian calls {self.debian_packages}"


EGL = Need("libegl1 libgl1 libgl1-mesa-dri", macos=_ONLY_LINUX, windows=_ONLY_LINUX)
OSMESA = Need("libosmesa6", macos=_ONLY_LINUX, windows=_ONLY_LINUX)
WEBGPU_DRIVER = Need("mesa-vulkan-drivers libvulkan1", macos="update macOS", windows=_UPDATE_DRIVER)
AMD_COMPILER = Need("mesa-vulkan-drivers libvulkan1", macos=_ONLY_LINUX, windows=_ONLY_LINUX)
GLSLANG = Need("glslang-tools", macos="brew install glslang", windows=_VULKAN_SDK)
SPIRV_CROSS = Need("spirv-cross", macos="brew install spirv-cross", windows=_VULKAN_SDK)
SPIRV_TOOLS = Need("spirv-tools", macos="brew install spirv-tools", windows=_VULKAN_SDK)
CPP_COMPILER = Need("g++", macos=_XCODE, windows=_LLVM)
CLANG = Need("clang", macos=_XCODE, windows=_LLVM)


def is_debian() -> bool:
    """Whether this is Debian, or a system that descends from it, such as Ubuntu."""
    if sys.platform != "linux":
        return False
    try:
        release = platform.freedesktop_os_release()
    except OSError:
        return False
    family = [release.get("ID", ""), *release.get("ID_LIKE", "").split()]
    return "debian" in family or "ubuntu" in family


def native_opengl_fix() -> str:
    if sys.platform == "win32":
        return _UPDATE_DRIVER
    if sys.platform == "darwin":
        return "run in a desktop session"
    return "run in a desktop session with a graphics driver, or under xvfb-run"


def unpacked_compilers_fix() -> str:
    """How to get the vendors' compilers that come from Debian's archive."""
    if not is_debian():
        return "this works only on Debian and Ubuntu"
    command = f"sh {quote(str(resources.shipped('scripts/unpack_compilers.sh')))}"
    if platform.freedesktop_os_release().get("ID") == "debian":
        return command
    return f"sudo apt-get install debian-archive-keyring && DEBIAN_MIRROR=ADDRESS_OF_A_DEBIAN_MIRROR {command}"


def extra_fix(extra: str, *, again: bool = False) -> str:
    """The command that puts an extra's packages into the environment that we run in, or does so `again`.

    It names those packages and not quatshade, which is on no index, so it works however we were installed.
    """
    from importlib import metadata  # these take longer to import than `generate` takes to run

    from packaging.requirements import Requirement

    try:
        declared = [Requirement(line) for line in metadata.requires("quatshade") or []]
    except metadata.PackageNotFoundError:  # a clone that was never installed
        return f"{_installer(again)} {quote(f'{resources.TEMPLATES.parent}[{extra}]')}"
    packages = []
    for requirement in declared:
        marker = requirement.marker
        if marker and marker.evaluate({"extra": extra}) and not marker.evaluate({"extra": ""}):
            packages.append(f"{requirement.name}{requirement.specifier}")
    if not packages:
        return f"the packages of the {extra} extra are not published for this platform"
    # Every shell knows double quotes, and would take a bare > for a redirection.
    return " ".join([_installer(again), *(f'"{package}"' for package in packages)])


def _installer(again: bool) -> str:
    environment, python = Path(sys.prefix), quote(sys.executable)
    if (environment / "pipx_metadata.json").exists():
        command = f"pipx runpip {quote(environment.name)} install"
    elif importlib.util.find_spec("pip"):
        command = f"{python} -m pip install"
    else:  # uv puts no pip in the environments that it makes
        command = f"uv pip install --python {python}"
    return f"{command} --force-reinstall" if again else command


def quote(argument: str) -> str:
    """One argument, written so that this platform's shell passes it on unchanged."""
    if sys.platform == "win32":
        quoted = subprocess.list2cmdline([argument])  # which knows what programs need, and not the shell
        if quoted == argument and not _SPECIAL_IN_WINDOWS_SHELLS.isdisjoint(argument):
            return f'"{argument}\\"' if argument.endswith("\\") else f'"{argument}"'
        return quoted
    return shlex.quote(argument)


def missing(problem: str, fix: str) -> MissingToolError:
    """An error that states the problem and then its fix."""
    error = MissingToolError(f"{problem}: {fix}")
    error.problem = problem
    return error


def missing_extra(purpose: str, extra: str) -> MissingToolError:
    return missing(f"{purpose} needs the '{extra}' extra", extra_fix(extra))
