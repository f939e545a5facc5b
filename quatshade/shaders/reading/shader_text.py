"""Finds shader files, reads the shader text out of them, and tells its language."""

import os
import re
from contextlib import suppress
from pathlib import Path

from quatshade.errors import InputError
from quatshade.languages import DETECTION_ORDER, HLSL, LANGUAGES, Language
from quatshade.languages.hlsl import ONLY_IN_HLSL
from quatshade.languages.wgsl import WGSL
from quatshade.shaders.reading import host_files
from quatshade.shaders.reading.host_files import HostString
from quatshade.support import files

_LANGUAGE_BY_SUFFIX = {suffix: language for language in LANGUAGES.values() for suffix in language.suffixes}
_SUFFIXES_OF_ANY_LANGUAGE = (".shader", ".vs", ".fs")
_COMMENT = re.compile(r"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_DEFINED_FUNCTION = re.compile(r"\b(?!return\b)\w+\s+(\w+)(?=\s*\()")
_DISPUTED = re.compile(r"\b(?:float|half)\dx\d\b|\b(?:round|fmod|pow|sign)(?=\s*\()")
"""What HLSL and Metal both take, and give different results for."""


class UnknownLanguage(InputError):
    """Nothing in a text shows which language it is in."""


def read_shader_text(path: Path) -> str:
    """Return a file's text or, for JavaScript and Unity's .shader files, all the shader code inside it."""
    text = files.read_text(path)
    return host_files.laid_out(_marked_strings(path, text)) or text


def _marked_strings(path: Path, text: str) -> list[HostString]:
    if path.suffix.lower() in host_files.SCRIPT_SUFFIXES:
        return host_files.template_literals(text)
    return host_files.unity_programs(text) if path.suffix.lower() == ".shader" else []


def read_shaders(path: Path, language: Language | None) -> list[tuple[str, Language]]:
    """Return the text and the language of each shader in a file. Only a host file has more than one."""
    text = files.read_text(path)
    strings, host_code = _marked_strings(path, text), ""
    if path.suffix.lower() in host_files.CPP_SUFFIXES:
        strings, host_code = host_files.cpp_strings(text)
    elif strings:
        text = host_files.laid_out(strings)
    if strings and path.suffix.lower() == ".shader":
        language = language or HLSL
    languages = _languages_of(strings, path, language)
    shaders = []
    for string, own in languages.items():
        if string.has_function:
            alike = [other for other in strings if languages.get(other, own) is own]
            shaders.append((host_files.laid_out(host_files.with_parts_used(string, alike)), own))
    if not shaders:
        return [(text, language or detect_language(path, text))]
    host_language = language or _LANGUAGE_BY_SUFFIX.get(path.suffix.lower()) or _told_by(host_code)
    if host_code and host_language and host_language.cpp:
        shaders.append((host_code, host_language))
    return shaders


def _languages_of(strings: list[HostString], path: Path, given: Language | None) -> dict[HostString, Language]:
    """Tell the language of each string that has a function. One that shows none may be in that of the rest."""
    shaders = [string for string in strings if string.has_function]
    if given:  # which picks out its strings, where others are plainly WGSL and it is not, or the reverse
        fitting = [each for each in shaders if (_told_by(each.code) is WGSL) == (given is WGSL)]
        return dict.fromkeys(fitting or shaders, given)
    named = _LANGUAGE_BY_SUFFIX.get(Path(path.stem).suffix.lower())  # as by skin.glsl.js
    if named:
        return dict.fromkeys(shaders, named)
    languages = {}
    for string in shaders:
        code = string.code if _told_by(string.code) else host_files.laid_out(strings)
        with suppress(UnknownLanguage):
            languages[string] = _language_of_text(path, code)
    return languages


def _told_by(text: str) -> Language | None:
    code = _COMMENT.sub(" ", text)
    sure = [language for language in DETECTION_ORDER if re.search(language.telltale, code)]
    likely = [each for each in DETECTION_ORDER if each.weak_telltale and re.search(each.weak_telltale, code)]
    return next(iter(sure + likely), None)


def detect_language(path: Path, text: str) -> Language:
    """Tell a file's language from its suffix or, failing that, from its text."""
    return _LANGUAGE_BY_SUFFIX.get(path.suffix.lower()) or _language_of_text(path, text)


def _language_of_text(path: Path, text: str) -> Language:
    language = _told_by(text)
    if language is None:
        raise UnknownLanguage(f"cannot tell the language of {path}; add --language, one of {', '.join(LANGUAGES)}")
    code = _COMMENT.sub(" ", text)
    disputed = _DISPUTED.search(code) if language is HLSL else None
    if disputed and set(re.findall(ONLY_IN_HLSL, code)).issubset(_DEFINED_FUNCTION.findall(code)):
        raise InputError(
            f"{path} could be HLSL or Metal, which disagree on {disputed[0]}; add --language hlsl or --language metal"
        )
    return language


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
    is_host_file = suffixes[-1] in (*host_files.SCRIPT_SUFFIXES, ".h")
    return is_host_file and len(suffixes) > 1 and suffixes[-2] in _LANGUAGE_BY_SUFFIX
