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


def find(name: str, vendor: str) -> Path:
    """Return the root of one unpacked set of packages. `vendor` names it in the error if it is missing."""
    root = _cache_folder() / name
    if not (root / "contents").is_file():
        raise install.missing(f"the compiler for {vendor} is not unpacked", install.unpacked_compilers_fix())
    return root


def _loader_command(root: Path, machine: str) -> list[str]:
    """Return the start of a command that runs a program with the root's own dynamic loader and libraries."""
    library_folders = [root / f"lib/{machine}-linux-gnu", root / f"usr/lib/{machine}-linux-gnu"]
    loaders = [path for folder in library_folders for path in sorted(folder.glob("ld-linux-*.so.?"))]
    library_path = ":".join(os.fspath(folder) for folder in library_folders)
    command = [os.fspath(loaders[0]), "--library-path", library_path]
    if platform.machine() != machine:
        qemu = find("qemu", "another processor") / f"usr/bin/qemu-{machine}-static"
        command.insert(0, os.fspath(qemu))
    return command


def run(
    root: Path,
    machine: str,
    command: Sequence[str],
    settings: Mapping[str, str],
    stdin: str = "",
    cwd: str | None = None,
) -> tools.Finished:
    """Run a program that is unpacked under `root`, under QEMU if `machine` is not this computer's processor.

    The program's path is relative to the root, and `settings` are its whole environment.
    """
    program, *arguments = command
    environment = dict(settings)
    loader = _loader_command(root, machine)
    if "LD_PRELOAD" in environment:  # the library is for the program, and must not be loaded into QEMU
        loader += ["--preload", environment.pop("LD_PRELOAD")]
    return tools.run(
        [*loader, os.fspath(root / program), *arguments],
        stdin,
        name=os.path.basename(program),
        seconds=_TIME_LIMIT_SECONDS,
        environment=environment,
        folder=cwd,
        one_stream=True,
    )
