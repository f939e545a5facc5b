"""Keeps the measurements of a user's functions, in a file in the library's own folder."""

import hashlib
import json
from pathlib import Path
from typing import Any

from quatshade.catalog.model import PRECISIONS, Function
from quatshade.codegen import templates
from quatshade.codegen.library import Recipe
from quatshade.errors import InputError
from quatshade.support import files
from quatshade.support.vendors import GPUS

FILE_NAME = "quatshade-counts.json"
FORMAT = 1
"""The version of the file's layout, which docs/library.md describes. Every later release must read this one."""

Row = dict[str, Any]


def path_for(function: Function) -> Path:
    path: Path = function.user_template.file.with_name(FILE_NAME)
    return path


def reference_path(function: Function) -> Path:
    path: Path = function.user_template.file.with_name(f"{function.name}.py")
    return path


def _python_files(function: Function) -> list[Path]:
    """List the function's reference, and the files that it may import: those that are no function's reference."""
    reference = reference_path(function)
    if not reference.is_file():
        return []
    others = sorted(reference.parent.glob("*.py"))
    return [reference, *(path for path in others if path.is_file() and not path.with_suffix(".glsl.j2").exists())]


def digest(recipe: Recipe, precision: str) -> str:
    """Return a fingerprint of all that a row depends on: the code, that of its callees, and the reference's files."""
    code = templates.fingerprint(
        templates.render_function(s.function, s.variant, precision).text for s in recipe.walk()
    )
    text = "".join(files.read_text(path) for path in _python_files(recipe.function))
    return hashlib.sha256(f"{code}{text}".encode()).hexdigest()[:16]


def _is_counts(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 3 and all(type(number) is int for number in value)


def _is_row(row: Any) -> bool:
    if not isinstance(row, dict) or not isinstance(row.get("digest"), str):
        return False
    has_error = row.get("error") is None or type(row["error"]) in (int, float)
    return has_error and all(_is_counts(row[gpu]) for gpu in GPUS if gpu in row)


def load(path: Path) -> dict[str, Any]:
    """Return the file's content, or that of an empty file if there is none."""
    if not path.exists():
        return {"format": FORMAT, "compilers": {}, **{precision: {} for precision in PRECISIONS}}
    damaged = InputError(f"{path} is damaged; delete it, and run cost --measure again")
    try:
        stored = json.loads(files.read_text(path))
    except (ValueError, RecursionError):
        raise damaged from None
    if not isinstance(stored, dict) or type(stored.get("format")) is not int:
        raise damaged
    if stored["format"] > FORMAT:
        raise InputError(f"{path} has format {stored['format']}, from a later quatshade; upgrade quatshade")
    if not all(isinstance(stored.get(section), dict) for section in ("compilers", *PRECISIONS)):
        raise damaged
    if not all(_is_row(row) for precision in PRECISIONS for row in stored[precision].values()):
        raise damaged
    return stored


def _stored_row(recipe: Recipe, precision: str) -> Row | None:
    row: Row | None = load(path_for(recipe.function))[precision].get(recipe.key)
    return row


def current_row(recipe: Recipe, precision: str) -> Row | None:
    """Return the recipe's row, unless its code has changed since it was measured."""
    row = _stored_row(recipe, precision)
    return row if row and row["digest"] == digest(recipe, precision) else None


def why_absent(recipe: Recipe, precision: str) -> str:
    """Say why a recipe has no counts to go by."""
    if current_row(recipe, precision):
        return "it has no counts for this GPU"
    return "its counts are stale" if _stored_row(recipe, precision) else "it has no counts"
