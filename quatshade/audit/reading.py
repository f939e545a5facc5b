"""Reading a shader file however it was saved, and telling its language."""

import codecs
import re
from pathlib import Path

from quatshade.errors import InputError

MAX_FILE_BYTES = 2 << 20

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_SUFFIXES = {
    **dict.fromkeys([".glsl", ".vert", ".frag", ".comp", ".geom", ".tesc", ".tese", ".gdshader"], "glsl"),
    **dict.fromkeys([".hlsl", ".hlsli", ".fx", ".fxh", ".cginc", ".usf", ".ush", ".compute"], "hlsl"),
    **dict.fromkeys([".wgsl", ".wesl"], "wgsl"),
}
_TELLS = [
    ("wgsl", r"\bfn\s+\w+\s*\("),
    ("hlsl", r"\b(float|half)[34](x[34])?\s+\w+\s*\("),
    ("glsl", r"\b(vec|mat)[34]\b|#\s*version"),
    ("hlsl", r"\b(float|half)[34]\b"),
]
_SCRIPTS = (".js", ".mjs", ".cjs", ".ts", ".jsx", ".tsx")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) > len(data) / 4 and min(even, odd) < len(data) / 20:  # UTF-16 without a mark
        return data.decode("utf-16-le" if odd > even else "utf-16-be", "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("latin-1")  # only comments can tell one code page from another


def _only(text: str, pattern: str) -> str:
    """The parts of a host file that the pattern's group finds, each still on its own lines."""
    kept, position = [], 0
    for match in re.finditer(pattern, text, re.DOTALL):
        kept += ["\n" * text.count("\n", position, match.start(1)), match[1]]
        position = match.end(1)
    return "".join(kept) or text


def read(path: Path) -> str:
    try:
        if not path.is_file():
            problem = "is a folder; name the files in it" if path.is_dir() else "is missing; check the path"
            raise InputError(f"{path} {'is not a regular file' if path.exists() and not path.is_dir() else problem}")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is past the size limit of {MAX_FILE_BYTES >> 20} MiB; check a smaller part of it")
        text = _decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    text = re.sub("\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text or len(re.findall("[\x01-\x08\x0e-\x1f]", text)) > len(text) / 50:
        raise InputError(f"{path} is a binary file; give the shader's source text")
    if path.suffix.lower() in _SCRIPTS:
        return _only(text, r"`([^`]*)`")
    if path.suffix.lower() == ".shader":
        return _only(text, r"\b(?:CG|HLSL)(?:PROGRAM|INCLUDE)\b(.*?)\bEND(?:CG|HLSL)\b")
    return text


def language_of(path: Path, text: str) -> str:
    if path.suffix.lower() in _SUFFIXES:
        return _SUFFIXES[path.suffix.lower()]
    code = re.sub(r"//[^\n]*", "", text)
    for language, pattern in _TELLS:
        if re.search(pattern, code):
            return language
    raise InputError(f"cannot tell the language of {path}; add --language glsl, glsl-es, hlsl or wgsl")
