"""Writing users' files so that a failure loses nothing."""

import os
import secrets
import shutil
from pathlib import Path

from quatshade.errors import InputError


def require_writable(path: str | os.PathLike[str]) -> None:
    """Refuse an output path before the work that would fill it is done."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            problem = "it is a folder; give a file name"
        elif not target.parent.is_dir():
            problem = "its folder does not exist; create it or choose another path"
        elif not os.access(target if target.exists() else target.parent, os.W_OK):
            problem = "permission denied; choose another path"
        else:
            return
    except OSError as error:
        problem = f"{error.strerror}; choose another path"
    raise InputError(f"cannot write {os.fspath(path)}: {problem}")


def write_atomic(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file in one step, keeping its permissions and any link that points to it."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path):
            Path(path).write_bytes(data)  # a pipe or a device must not be replaced
            return
        require_writable(path)
        _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}; choose another path") from None


def _replace(target: Path, data: bytes) -> None:
    scratch = target.with_name(f".quatshade-{secrets.token_hex(6)}")
    try:
        with scratch.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    finally:
        scratch.unlink(missing_ok=True)
