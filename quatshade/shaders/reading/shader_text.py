"""Finds shader files, reads the shader text out of them, and tells its language."""

import os
import re
from pathlib import Path

from quatshade.errors import InputError
from quatshade.languages import DETECTION_ORDER, LANGUAGES, Language
from quatshade.support import files

_LANGUAGE_BY_SUFFIX = {suffix: language for language in LANGUAGES.values() for suffix in language.suffixes}
_SUFFIXES_OF_ANY_LANGUAGE = (".shader", ".vs", ".fs")
_SCRIPT_SUFFIXES = (".js", ".mjs", ".cjs", ".ts", ".jsx", ".tsx")

_TEMPLATE_LITERAL = r"`([^`]*)`"
_UNITY_PROGRAM = r"\b(?:CG|HLSL)(?:PROGRAM|INCLUDE)\b(.*?)\bEND(?:CG|HLSL)\b"


def read_shader_text(path: Path) -> str:
    """Return a file's text or, for JavaScript and Unity's .shader files, the shader code inside it."""
    text = files.read_text(path)
    suffix = path.suffix.lower()
    if suffix in _SCRIPT_SUFFIXES:
        return _embedded_code(text, _TEMPLATE_LITERAL)
    if suffix == ".shader":
        return _embedded_code(text, _UNITY_PROGRAM)
    return text


def _embedded_code(text: str, pattern: str) -> str:
    """Keep only what the pattern's group matches, on its original lines. With no match, keep the whole text."""
    kept, position = [], 0
    for match in re.finditer(pattern, text, re.DOTALL):
        skipped_lines = text.count("\n", position, match.start(1))
        kept.append("\n" * skipped_lines + match[1])
        position = match.end(1)
    return "".join(kept) or text


def detect_language(path: Path, text: str) -> Language:
    """Tell a file's language from its suffix or, failing that, from its text."""
    if path.suffix.lower() in _LANGUAGE_BY_SUFFIX:
        return _LANGUAGE_BY_SUFFIX[path.suffix.lower()]
    code = re.sub(r"//[^\n]*", "", text)
    for language in DETECTION_ORDER:
        if re.search(language.telltale, code):
            return language
    for language in DETECTION_ORDER:
        if language.weak_telltale and re.search(language.weak_telltale, code):
            return language
    raise InputError(f"cannot tell the language of {path}; add --language, one of {', '.join(LANGUAGES)}")


def shaders_in(folder: Path) -> list[Path]:
    """List the shader files below a folder. Hidden folders, node_modules and links to folders are left out."""
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".") and name != "node_modules"]
        found += [Path(parent, name) for name in names if _is_shader_name(name)]
    if not found:
        raise InputError(f"{folder} holds no file with a shader's extension; name the files themselves")
    return sorted(found)


def _is_shader_name(name: str) -> bool:
    """Say whether a file is named like a shader (skin.vert) or like a host file that holds one (skin.glsl.js)."""
    suffixes = Path(name.lower()).suffixes
    if not suffixes:
        return False
    if suffixes[-1] in _LANGUAGE_BY_SUFFIX or suffixes[-1] in _SUFFIXES_OF_ANY_LANGUAGE:
        return True
    is_host_file = suffixes[-1] in (*_SCRIPT_SUFFIXES, ".h")
    return is_host_file and len(suffixes) > 1 and suffixes[-2] in _LANGUAGE_BY_SUFFIX
