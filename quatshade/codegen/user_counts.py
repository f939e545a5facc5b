"""Keeps the measurements of a user's functions, in a file in the library's own folder."""

import hashlib
import json
import re
from functools import lru_cache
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
_FUNCTION_AND_VARIANT = re.compile(r"(\w+)(?:\[\S*?\])*=(\w+)")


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
        templates.fingerprinted_text(step.function, step.variant, precision) for step in recipe.walk()
    )
    text = "".join(files.read_text(path) for path in _python_files(recipe.function))
    return hashlib.sha256(f"{code}{text}".encode()).hexdigest()[:16]


def _damaged(place: object, problem: str) -> InputError:
    return InputError(f"{place}: the counts are damaged: {problem}; mend the file, or delete it and run cost --measure")


def _fault_in(row: Any) -> str:
    if not isinstance(row, dict) or not isinstance(row.get("digest"), str):
        return 'has no "digest"'
    if row.get("error") is not None and type(row["error"]) not in (int, float):
        return 'has an "error" that is no number'
    for gpu in GPUS:
        if gpu in row and not (isinstance(row[gpu], list) and [type(count) for count in row[gpu]] == [int, int, int]):
            return f'does not have three whole numbers for "{gpu}"'
    return ""


def load(path: Path) -> dict[str, Any]:
    """Return the file's content, or that of an empty file if there is none."""
    if not path.exists():
        return {"format": FORMAT, "compilers": {}, **{precision: {} for precision in PRECISIONS}}
    text = files.read_text(path)
    try:
        stored = json.loads(text)
    except json.JSONDecodeError as error:
        raise _damaged(f"{path}:{error.lineno}:{error.colno}", f"this is not JSON ({error.msg})") from None
    except (ValueError, RecursionError):
        raise _damaged(path, "a number is too long, or brackets are nested too deeply") from None
    if not isinstance(stored, dict) or type(stored.get("format")) is not int:
        raise _damaged(path, 'there is no "format" number')
    if stored["format"] > FORMAT:
        raise InputError(f"{path} has format {stored['format']}, from a later quatshade; upgrade quatshade")
    for section in ("compilers", *PRECISIONS):
        if not isinstance(stored.get(section), dict):
            raise _damaged(path, f'there is no section "{section}"')
    for precision in PRECISIONS:
        for key, row in stored[precision].items():
            if fault := _fault_in(row):
                raise _damaged(path, f'the row {json.dumps(key)} of "{precision}" {fault}')
    return stored


@lru_cache(maxsize=32)
def _load_once(path: Path, *version: int) -> dict[str, Any]:
    """Read each version of a file once, though every variant looks itself up in it."""
    return load(path)


def _stored_rows(function: Function, precision: str) -> dict[str, Row]:
    path = path_for(function)
    if not path.exists():
        return {}
    status = path.stat()
    stored = _load_once(path, status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns)
    rows: dict[str, Row] = stored[precision]
    return rows


def current_row(recipe: Recipe, precision: str) -> Row | None:
    """Return the recipe's row, unless its code has changed since it was measured."""
    row = _stored_rows(recipe.function, precision).get(recipe.key)
    return row if row and row["digest"] == digest(recipe, precision) else None


def row_with_other_callees(recipe: Recipe, precision: str) -> Row | None:
    """Return a current row of this variant that was counted while it called other variants of our functions.

    A release may change which of ours is the default, and that must not cost a library its counts.
    """
    users_own = {step.function.name: step.variant for step in recipe.walk() if step.function.user_template}
    for key, row in _stored_rows(recipe.function, precision).items():
        variants = dict(_FUNCTION_AND_VARIANT.findall(key))
        if not key.startswith(f"{recipe.function.name}=") or not users_own.items() <= variants.items():
            continue
        counted = _recipe_with(recipe.function, variants, precision)
        if counted.key == key and row["digest"] == digest(counted, precision):
            return {**row, "counted_as": key}
    return None


def _recipe_with(function: Function, variants: dict[str, str], precision: str) -> Recipe:
    """Build the recipe that has these variants. One that does not exist is replaced, and the key then differs."""
    known = list(templates.variants(function))
    variant = variants[function.name] if variants.get(function.name) in known else known[0]
    return Recipe.of(function, variant, precision, lambda callee: _recipe_with(callee, variants, precision))


def why_absent(recipe: Recipe, precision: str) -> str:
    if current_row(recipe, precision):
        return "it has no counts for this GPU"
    return "its counts are stale" if recipe.key in _stored_rows(recipe.function, precision) else "it has no counts"
