"""Finds and runs the compilers that scripts/unpack_compilers.sh has unpacked into the cache."""

import os
import platform
from collections.abc import Mapping, Sequence
from pathlib import Path

from quatshade.support import install, tools

_TIME_LIMIT_SECONDS = 900
"""One run compiles hundreds of shaders, some of them under emulation."""


def _cache_folder() -> Path:
    if chosen := os.environ.get("QUATSHADE_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "quatshade")


def is_present(name: str) -> bool:
    return (_cache_folder() / name / "contents").is_file()


def find(name: str, vendor: str) -> Path:
    """Return the root of one unpacked set of packages. `vendor` names it in the error if it is missing."""
    if not is_present(name):
        raise install.missing(f"the compiler for {vendor} is not unpacked", install.unpacked_compilers_fix())
    return _cache_folder() / name


def libraries(root: Path) -> Path:
    """Return the root's folder of libraries, whose name starts with that of the processor that they are for."""
    return next(root.glob("usr/lib/*-linux-gnu"))


def loader_command(root: Path, preload: Path | None = None) -> list[str]:
    """Return the start of a command that runs a program with the root's own dynamic loader and libraries.

    It runs under QEMU if the root is not for this computer's processor.
    """
    library_folders = [root / "lib" / libraries(root).name, libraries(root)]
    loaders = [path for folder in library_folders for path in sorted(folder.glob("ld-linux-*.so.?"))]
    library_path = ":".join(os.fspath(folder) for folder in library_folders)
    command = [os.fspath(loaders[0]), "--library-path", library_path]
    if preload:  # LD_PRELOAD would load it into QEMU
        command += ["--preload", os.fspath(preload)]
    machine = libraries(root).name.partition("-")[0]
    if platform.machine() != machine:
        qemu = find("qemu", "another processor") / f"usr/bin/qemu-{machine}-static"
        command.insert(0, os.fspath(qemu))
    return command


def run(
    root: Path,
    command: Sequence[str],
    settings: Mapping[str, str],
    stdin: str = "",
    cwd: str | None = None,
    preload: Path | None = None,
) -> tools.Finished:
    """Run a program whose path is relative to `root`. `settings` are its whole environment."""
    program, *arguments = command
    return tools.run(
        [*loader_command(root, preload), os.fspath(root / program), *arguments],
        stdin,
        name=os.path.basename(program),
        seconds=_TIME_LIMIT_SECONDS,
        environment=settings,
        folder=cwd,
        one_stream=True,
    )
