"""Loads and calls a reference that the user wrote, and reports its mistakes as its own and not the shader's."""

import math
import os
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from copy import deepcopy
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from quatshade.catalog import metrics
from quatshade.catalog.model import Array
from quatshade.comparing.tally import finite_rows, measure
from quatshade.errors import InputError, one_line
from quatshade.support import files

_STDOUT, _STDERR = 1, 2


class FaultyReference(InputError):
    """The user's reference failed, so nothing can be said about the shader."""


def load(path: str | os.PathLike[str], parameters: Sequence[str]) -> dict[str, Any]:
    """Run a user's Python file, and return the names that it defines. One must be a function, `reference`.

    Both now and when that is called, the code may import the files beside it, an exception is reported in one line,
    and what it prints goes to standard error, clear of a command's JSON.
    """
    file, text = os.fspath(path), files.read_text(Path(path))
    folder = Path(path).absolute().parent
    siblings: dict[str, ModuleType] = {}

    @contextmanager
    def running() -> Iterator[None]:
        with _blaming("the reference", file, folder), _importing_from(folder, siblings), _printing_to_stderr():
            yield

    name = f"quatshade_reference_{Path(path).stem}"
    module = sys.modules[name] = ModuleType(name)  # dataclasses look a class's module up there
    module.__file__ = file
    with running():
        exec(compile(text, file, "exec", dont_inherit=True), vars(module))
    function = vars(module).get("reference")
    if not callable(function):
        raise FaultyReference(f"{file} must define reference({', '.join(parameters)})")
    return {**vars(module), "reference": running()(function)}


@contextmanager
def _printing_to_stderr() -> Iterator[None]:
    """Redirect the file descriptor too, which is where a program that the reference starts will print."""
    with ExitStack() as cleanup, redirect_stdout(sys.stderr):
        with suppress(OSError):  # a program with no console has neither
            original = os.dup(_STDOUT)
            cleanup.callback(os.close, original)
            cleanup.callback(os.dup2, original, _STDOUT)
            os.dup2(_STDERR, _STDOUT)
        yield


@contextmanager
def _importing_from(folder: Path, siblings: dict[str, ModuleType]) -> Iterator[None]:
    """Let code import a folder's Python files, and leave no __pycache__ there.

    Afterwards only `siblings` remembers them, since they may be edited, and another folder may have the same names.
    """
    imported_before = set(sys.modules)
    writes_no_bytecode = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(folder))
    sys.modules.update({name: module for name, module in siblings.items() if name not in imported_before})
    try:
        yield
    finally:
        new = set(sys.modules) - imported_before
        own = {name for name in new if _lies_in(folder, name)}
        siblings.update({name: sys.modules.pop(name) for name in new if name.partition(".")[0] in own})
        sys.path.remove(str(folder))
        sys.path_importer_cache.pop(str(folder), None)
        sys.dont_write_bytecode = writes_no_bytecode


def _lies_in(folder: Path, name: str) -> bool:
    """Say whether an imported module is a file of this folder, or a package directly inside it."""
    spec = getattr(sys.modules[name], "__spec__", None)
    if spec is None or "." in name:
        return False
    return spec.origin == str(folder / f"{name}.py") or str(folder / name) in (spec.submodule_search_locations or ())


@contextmanager
def _blaming(title: str, file: str, folder: Path | None = None) -> Iterator[None]:
    """Report an exception at the last line that it passed through, of this file or of another in `folder`."""
    try:
        yield
    except FaultyReference:
        raise
    except (Exception, SystemExit) as error:
        place, message = file, one_line(error)
        for frame in traceback.extract_tb(error.__traceback__):
            if frame.filename == file or Path(frame.filename).parent == folder:
                place = f"{frame.filename}:{frame.lineno}"
        if isinstance(error, SyntaxError) and error.filename:
            place, message = f"{error.filename}:{error.lineno}", error.msg
        problem = f"{title} raised {type(error).__name__}: {message}"
        raise FaultyReference(f"{place}: {problem}" if place else problem) from error


def title_of(reference: Callable[..., Any]) -> str:
    return f"the reference {getattr(reference, '__name__', '')}".strip()


def call(reference: Callable[..., Any], args: Sequence[Any]) -> Any:
    """Call it on copies of a batch, so that it cannot change what the shader gets."""
    file = getattr(getattr(reference, "__code__", None), "co_filename", "")
    try:
        with _blaming(title_of(reference), file), np.errstate(all="ignore"):
            return reference(*deepcopy(list(args)))
    except FaultyReference as fault:
        hint = "It gets a batch for each argument, with the batch's axis first"
        raise FaultyReference(f"{fault}. {hint}") from fault.__cause__


def checked(
    answer: Any,
    shape: tuple[int, ...],
    title: str,
    describe_input: Callable[[int], str],
    remedy: str = "give it an answer there, or narrow the inputs",
) -> Array:
    """Return a batch of answers as float64. It must have this shape, and be finite."""
    try:
        array = np.asarray(answer)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "fiub":
        raise FaultyReference(f"{title} returned {type(answer).__name__}, where an array of real numbers was expected")
    if array.shape != shape:
        raise FaultyReference(f"{title} returned the shape {array.shape}, where the shader gives {shape}")
    if not np.isfinite(array).all():
        row = int(np.argmin(finite_rows(array)))
        raise FaultyReference(f"{title} gives NaN or infinity for {describe_input(row)}; {remedy}")
    return array.astype(np.float64)


def require_tolerance(tolerance: object, name: str) -> float:
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) < math.inf:
        raise InputError(f"{name} must be a number, 0 or more; got {tolerance!r}")
    return float(tolerance)


def errors(got: Array, expected: Array, either_sign: bool) -> Array:
    """Return the largest difference in each row. `either_sign` counts q and -q as equal.

    It is divided by max(1, |expected|), so that one tolerance serves both unit quaternions and long vectors.
    """

    def scaled_difference(got: Array, expected: Array) -> Array:
        difference = metrics.largest(got - expected)
        if either_sign:
            difference = np.minimum(difference, metrics.largest(got + expected))
        return difference / np.maximum(metrics.largest(expected), 1)

    return measure(scaled_difference, got, expected)
