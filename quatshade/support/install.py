"""Says how to install a missing device, tool or extra, in the words of the platform that we are running on."""

import platform
import shlex
import subprocess
import sys
from dataclasses import dataclass

from quatshade.errors import MissingToolError

_VULKAN_SDK = "install the Vulkan SDK, and put its tools on the PATH"
_UPDATE_DRIVER = "install or update the graphics driver"
_ONLY_LINUX = "this works only on Linux"
_XCODE = "xcode-select --install"
_LLVM = "winget install LLVM.LLVM, and put its bin folder on the PATH"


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
    """How to get the compilers that scripts/unpack_compilers.sh takes from Debian's archive."""
    if is_debian():
        return "in a clone of quatshade, run 'make compilers'"
    return "this works only on Debian"


def extra_fix(extra: str) -> str:
    """The command that installs one of our extras. Windows's cmd does not know single quotes."""
    if sys.platform == "win32":
        return f'pip install "quatshade[{extra}]"'
    return f"pip install 'quatshade[{extra}]'"


def quote(argument: str) -> str:
    """One argument, written so that this platform's shell passes it on unchanged."""
    if sys.platform == "win32":
        return subprocess.list2cmdline([argument])
    return shlex.quote(argument)


def missing(problem: str, fix: str) -> MissingToolError:
    """An error that states the problem and then its fix."""
    error = MissingToolError(f"{problem}: {fix}")
    error.problem = problem
    return error


def missing_extra(purpose: str, extra: str) -> MissingToolError:
    return missing(f"{purpose} needs the '{extra}' extra", extra_fix(extra))
