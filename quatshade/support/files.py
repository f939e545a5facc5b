"""Reads users' text however it was saved, and writes their files so that a failure loses nothing."""

import codecs
import glob
import os
import re
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from quatshade.errors import InputError

_MEBIBYTE = 1024 * 1024
MAX_TEXT_BYTES = 2 * _MEBIBYTE

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LINE_END = re.compile("\r+\n|\r")
_TRAILING_PADDING = "\0\x1a"
"""Some tools end a text file with zero bytes, or with DOS's end-of-file character."""
_CONTROL_CHARACTER = re.compile("[\x01-\x08\x0e-\x1f]")
_MIN_CHARACTERS_PER_CONTROL = 50
"""A file with control characters more often than this is taken to be binary."""


def _guess_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 that has no byte-order mark, and return the name of its encoding.

    ASCII text in UTF-16 has a zero in one byte of each pair. So more than half of the pairs must have a zero on
    one side, and fewer than a tenth on the other.
    """
    pairs = len(data) / 2
    zeros_first, zeros_second = data[0::2].count(0), data[1::2].count(0)
    if max(zeros_first, zeros_second) > pairs / 2 and min(zeros_first, zeros_second) < pairs / 10:
        return "utf-16-le" if zeros_second > zeros_first else "utf-16-be"
    return None


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if utf16 := _guess_utf16(data):
        return data.decode(utf16, "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("latin-1")  # code is ASCII, so the wrong code page can spoil only comments


def _require_small_regular_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file in it")
    if not path.exists():
        raise InputError(f"{path} is missing; check the path")
    if not path.is_file():
        raise InputError(f"{path} is not a regular file")
    if path.stat().st_size > MAX_TEXT_BYTES:
        limit = f"{MAX_TEXT_BYTES // _MEBIBYTE} MiB"
        raise InputError(f"{path} is past the size limit of {limit}; check a smaller part of it")


def read_text(path: Path) -> str:
    """Read a source file in any common encoding, and return it with Unix line ends. Any failure is an InputError."""
    try:
        _require_small_regular_file(path)
        text = _decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    text = _LINE_END.sub("\n", text)
    text = text.replace("\ufeff", "")  # files that were joined together can have a byte-order mark anywhere
    text = text.rstrip(_TRAILING_PADDING)
    if "\0" in text or len(_CONTROL_CHARACTER.findall(text)) > len(text) / _MIN_CHARACTERS_PER_CONTROL:
        raise InputError(f"{path} is a binary file; give the shader's source text")
    return text


def expand_patterns(arguments: Iterable[str]) -> list[str]:
    """Expand wildcards such as *.glsl, which Windows's shells hand over as they were typed.

    An argument that names an existing file is left alone, even if it holds a wildcard character.
    """
    paths = []
    for argument in arguments:
        has_wildcard = "*" in argument or "?" in argument
        if not has_wildcard or os.path.lexists(argument):
            paths.append(argument)
            continue
        # Square brackets are ordinary characters in Windows's own patterns, and common in folder names.
        matches = sorted(glob.glob(argument.replace("[", "[[]"), recursive=True))
        if not matches:
            raise InputError(f"no file matches {argument}; check the pattern")
        paths += matches
    return paths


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
        is_pipe_or_device = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
        if is_pipe_or_device:  # such as /dev/stdout, which must not be replaced
            Path(path).write_bytes(data)
            return
        require_writable(path)
        _replace_file(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}; choose another path") from None


def _replace_file(target: Path, data: bytes) -> None:
    """Write a temporary file beside the target, and then rename it over the target."""
    temporary = target.with_name(f".quatshade-{secrets.token_hex(6)}")
    try:
        with temporary.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)
