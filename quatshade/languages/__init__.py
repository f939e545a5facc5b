"""Holds all that quatshade knows about each shading language, in one module for each.

Start at `language.Language`, and at `glsl` for an example. A language's module has its printer, its spelling of
the code that calls a function, and its `Language` record.
To add a language, write such a module and a wrapper in `templates/harness/`, and list the record here.
"""

from quatshade.languages.cuda import CUDA
from quatshade.languages.glsl import GLSL, GLSL_ES, GLSL_F16
from quatshade.languages.godot import GODOT
from quatshade.languages.hlsl import HLSL
from quatshade.languages.language import CppDialect, Language, is_es_version
from quatshade.languages.metal import METAL
from quatshade.languages.opencl import OPENCL
from quatshade.languages.printing.printer import Printer
from quatshade.languages.wgsl import WGSL

LANGUAGES = {language.name: language for language in (GLSL, GLSL_ES, HLSL, WGSL, CUDA, METAL, GODOT, OPENCL)}
"""The languages that a user's file may be in."""

DETECTION_ORDER = (WGSL, GODOT, METAL, CUDA, OPENCL, HLSL, GLSL)
"""The order in which telltales are tried. HLSL and GLSL come last, since the others share their type names."""

TARGETS = tuple(name for name, language in LANGUAGES.items() if language.printer)
"""The languages that functions are generated in."""

BY_NAME = {**LANGUAGES, GLSL_F16.name: GLSL_F16}
"""Those, and the dialect that is only for counting."""

PRINTERS = {name: language.printer for name, language in BY_NAME.items() if language.printer}


def runs_as(name: str) -> Language:
    """Return the language that generated text in this one is compiled as."""
    return BY_NAME[BY_NAME[name].runs_as or name]


__all__ = [
    "BY_NAME",
    "DETECTION_ORDER",
    "GLSL",
    "GLSL_ES",
    "HLSL",
    "LANGUAGES",
    "PRINTERS",
    "TARGETS",
    "CppDialect",
    "Language",
    "Printer",
    "is_es_version",
    "runs_as",
]
