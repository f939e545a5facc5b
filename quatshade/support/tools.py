"""Runs outside tools, such as compilers. Every run has a time limit, and every failure has a message."""

import os
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from quatshade.errors import CompileError, MissingToolError
from quatshade.support import install

DEFAULT_SECONDS = 60.0


class ToolTimeoutError(CompileError):
    """A tool was stopped because it ran past its time limit."""


@dataclass(frozen=True)
class Finished:
    """What a tool left behind."""

    name: str
    status: int
    output: bytes
    """Its standard output."""
    errors: bytes
    """Its standard error."""

    @property
    def text(self) -> str:
        return self.output.decode(errors="replace")

    @property
    def log(self) -> str:
        """All that it printed."""
        return (self.output + self.errors).decode(errors="replace").strip()

    def require_success(self) -> "Finished":
        if self.status != 0:
            raise CompileError(self.log or f"{self.name} stopped with status {self.status}")
        return self


def find(names: Sequence[str], need: install.Need, problem: str = "") -> str:
    """The path of the first of these programs that is on the PATH."""
    for name in names:
        if path := shutil.which(name):
            return path
    raise install.missing(problem or f"{names[0]} was not found", need.fix)


def run(
    command: Sequence[str],
    given: str | bytes = b"",
    *,
    name: str = "",
    seconds: float = DEFAULT_SECONDS,
    environment: Mapping[str, str] | None = None,
    folder: str | None = None,
    one_stream: bool = False,
) -> Finished:
    """Run a command to its end, with `given` as its standard input. A status other than 0 is not an error here.

    `one_stream` sends standard error to standard output, which keeps the two in the order of printing.
    """
    name = name or os.path.basename(command[0])
    try:
        done = subprocess.run(
            command,
            input=given.encode() if isinstance(given, str) else given,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT if one_stream else subprocess.PIPE,
            env=environment,
            cwd=folder,
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        raise ToolTimeoutError(f"{name} did not finish in {seconds:g} s") from None
    except OSError as error:
        raise MissingToolError(f"{name} could not be started ({error.strerror}); install it again") from None
    return Finished(name, done.returncode, done.stdout, done.stderr or b"")
