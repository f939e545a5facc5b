"""Keeps the import paths of released modules working: importing an old path gives the module at its new one."""

import sys
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any


@cache
def _moves() -> dict[str, str]:
    lines = Path(__file__).with_suffix(".txt").read_text(encoding="utf-8").splitlines()
    pairs = [line.split() for line in lines if not line.startswith("#")]
    return {f"quatshade.{old}": f"quatshade.{new}" for old, new in pairs}


def present_path(name: str) -> str:
    """Return where a module is now, which for most is where it was."""
    package, _, module = name.rpartition(".")
    if package:
        name = f"{present_path(package)}.{module}"
    return _moves().get(name, name)


class Finder:
    """An import hook that answers for the old paths. It is both the finder and the loader."""

    def find_spec(self: Any, name: str, *_: object, **__: object) -> ModuleSpec | None:
        if name.startswith("quatshade.") and present_path(name) != name:
            return ModuleSpec(name, self)
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(present_path(module.__name__))
