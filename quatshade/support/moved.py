"""Keeps the import paths of released modules working: importing an old path gives the module at its new one."""

import sys
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

_ROOT = Path(__file__).parents[1]
_PACKAGE = "quatshade."


@cache
def _moves() -> list[list[str]]:
    return [line.split() for line in Path(__file__).with_suffix(".txt").read_text().splitlines()]


def new_path(name: str) -> str | None:
    """Return where a module has moved to, or None if it has not."""
    if not name.startswith(_PACKAGE):
        return None
    path = name.removeprefix(_PACKAGE)
    place = _ROOT.joinpath(*path.split("."))
    if place.with_suffix(".py").exists() or (place / "__init__.py").exists():
        return None
    for old, new in _moves():
        if path == old or path.startswith(f"{old}."):
            path = new + path.removeprefix(old)
    return None if _PACKAGE + path == name else _PACKAGE + path


class Finder:
    """An import hook that answers for the old paths. It is both the finder and the loader."""

    def find_spec(self: Any, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if new_path(name) else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(new_path(module.__name__)))
