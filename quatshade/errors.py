"""Defines the errors that users meet, each with its exit status, and the checks on arguments that raise them."""

import difflib
import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from numbers import Real
from typing import Any, ParamSpec, SupportsIndex, TypeVar, overload

T = TypeVar("T")
_Parameters = ParamSpec("_Parameters")

_MAX_CHOICES_SHOWN = 6
"""An error lists this many valid names in full. Of more, it lists only the nearest."""
_MAX_SUGGESTIONS = 3
_MIN_SIMILARITY = 0.6
"""difflib's usual cut-off for a likely misspelling."""
_MAX_SECONDS = 24 * 60 * 60


class QuatshadeError(Exception):
    """Reports a failure, in a message that is written for the user. `status` is the command's exit status."""

    status = 1


class InputError(QuatshadeError, ValueError):
    """Reports bad usage or bad input."""

    status = 2


class MissingToolError(QuatshadeError, RuntimeError):
    """Reports that a needed device, compiler or extra is absent."""

    status = 3
    problem = ""
    """The message without its fix, where the two can be told apart."""


class TemplateError(InputError):
    """Reports that a template holds something outside the translatable subset of GLSL."""


class CompileError(QuatshadeError):
    """Reports that a shader compiler refused the text. The message is the compiler's log."""


class DeviceError(QuatshadeError):
    """Reports that the device accepted the work and then failed at it."""


def one_line(error: BaseException) -> str:
    """Return an error's message on one line, or the name of its class if it has no message."""
    return " ".join(str(error).split()) or type(error).__name__


def unknown(what: str, given: object, valid: Iterable[str]) -> InputError:
    """Return an error for a name that is not in `valid`. It suggests valid names, the most similar first."""
    names = list(valid)
    similar = difflib.get_close_matches(str(given), names, n=_MAX_SUGGESTIONS, cutoff=_MIN_SIMILARITY)
    if len(names) <= _MAX_CHOICES_SHOWN:
        others = [name for name in names if name not in similar]
        hint = f"choose from {', '.join(similar + others)}"
    else:
        nearest = similar or difflib.get_close_matches(str(given), names, n=_MAX_SUGGESTIONS, cutoff=0)
        hint = f"the nearest are {', '.join(nearest)}"
    return InputError(f"unknown {what} {given!r}; {hint}")


@overload
def listed(values: Iterable[str] | None) -> list[str]: ...
@overload
def listed(values: Iterable[T] | T | None) -> list[T]: ...
def listed(values: Any) -> list[Any]:
    """Turn an argument that may be None, one value or several values into a list. A string is one value."""
    if values is None:
        return []
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(values)
    return [values]


def require_choice(what: str, given: object, valid: Iterable[str]) -> None:
    names = list(valid)
    if given not in names:
        raise unknown(what, given, names)


def checks_keywords(function: Callable[_Parameters, T]) -> Callable[_Parameters, T]:
    """Make a misspelt keyword an InputError that suggests the right one, in place of Python's TypeError."""
    parameters = inspect.signature(function).parameters.values()
    names = [parameter.name for parameter in parameters if parameter.kind != parameter.VAR_POSITIONAL]

    @wraps(function)
    def checked(*args: _Parameters.args, **keywords: _Parameters.kwargs) -> T:
        for name in keywords:
            require_choice("option", name, names)
        return function(*args, **keywords)

    return checked


def require_count(what: str, given: object, lowest: int = 0, highest: int | None = None) -> None:
    """Raise InputError unless the value is an integer in this range. NumPy's integers count, and booleans do not."""
    if isinstance(given, SupportsIndex) and not isinstance(given, bool):
        value = given.__index__()
        if value >= lowest and (highest is None or value <= highest):
            return
    allowed = f"{lowest} or more" if highest is None else f"from {lowest} to {highest}"
    raise InputError(f"{what} must be a whole number, {allowed}; got {given!r}")


def require_seconds(timeout: object) -> None:
    if not isinstance(timeout, Real) or not 0 < float(timeout) <= _MAX_SECONDS:
        raise InputError(f"the time-out must be above 0 and at most {_MAX_SECONDS} seconds; got {timeout!r}")
