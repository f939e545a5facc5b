"""Generates lean quaternion shader functions, and tests them and your own against NumPy.

Names load on first use, so that generating code never imports a graphics library.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from quatshade.errors import CompileError, DeviceError, InputError, MissingToolError, QuatshadeError
from quatshade.support import moved

if TYPE_CHECKING:
    from quatshade.catalog.entries.packing import pack32, unpack32
    from quatshade.checking import check
    from quatshade.codegen import generate, list_functions
    from quatshade.costing import cost
    from quatshade.diagnosis import doctor
    from quatshade.shaders.loading import load
    from quatshade.skinning import AlignmentError, align_palette, build_palette, prepare_influences, skin, skin_shader
    from quatshade.validation import run, validate

__version__ = "0.4.0"

# First, so that a module of a moved package is not loaded a second time under its old name.
sys.meta_path.insert(0, moved.Finder())

__all__ = [
    "AlignmentError",
    "CompileError",
    "DeviceError",
    "InputError",
    "MissingToolError",
    "QuatshadeError",
    "align_palette",
    "build_palette",
    "check",
    "cost",
    "doctor",
    "generate",
    "list_functions",
    "load",
    "pack32",
    "prepare_influences",
    "run",
    "skin",
    "skin_shader",
    "unpack32",
    "validate",
]

_HOMES = {
    "AlignmentError": "skinning",
    "align_palette": "skinning",
    "build_palette": "skinning",
    "check": "checking",
    "cost": "costing",
    "doctor": "diagnosis",
    "generate": "codegen",
    "list_functions": "codegen",
    "load": "shaders.loading",
    "pack32": "catalog.entries.packing",
    "prepare_influences": "skinning",
    "run": "validation",
    "skin": "skinning",
    "skin_shader": "skinning",
    "unpack32": "catalog.entries.packing",
    "validate": "validation",
}


def __getattr__(name: str) -> Any:
    if name in ("inputs", "reports", "testing") or moved.present_path(f"quatshade.{name}") != f"quatshade.{name}":
        return import_module(f"quatshade.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'quatshade' has no attribute {name!r}")
    return getattr(import_module(f"quatshade.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
