"""Reads the conventions that the user requires with --expect, and compares a function's with them."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

from quatshade import catalog
from quatshade.catalog.entries.aiming import SIGNED_AXES
from quatshade.catalog.model import ORDERS
from quatshade.checking.recognising.definitions import operations
from quatshade.errors import InputError, listed, require_choice

Expect = Mapping[str, Any] | Iterable[str] | str | None

_FALSE_UNLESS_NAMED = ("inverse", "transposed", "reversed", "degrees")
"""Someone who expects any convention would not want these to pass unmentioned."""
_SHORTHANDS = {"xyzw": "order=xyzw", "wxyz": "order=wxyz", "radians": "degrees=false"}
_BOOLEANS = ["true", "false"]


def parse(expect: Expect) -> dict[str, str]:
    """Read KEY=VALUE words, which may be separated by commas or given one by one, or read a mapping."""
    if isinstance(expect, Mapping):
        expect = [f"{key}={_as_text(value)}" for key, value in expect.items()]
    expected: dict[str, str] = {}
    for word in " ".join(listed(expect)).replace(",", " ").split():
        key, value = _parse_word(word)
        if expected.setdefault(key, value) != value:
            raise InputError(f"{key} is expected to be both {expected[key]} and {value}; keep one")
    if not expected:
        return {}
    return dict.fromkeys(_FALSE_UNLESS_NAMED, "false") | expected


def _parse_word(word: str) -> tuple[str, str]:
    """Read KEY=VALUE, a shorthand for one, or a bare key, which means true."""
    key, equals, value = _SHORTHANDS.get(word, word).partition("=")
    key = key.replace("-", "_")
    if equals:
        require_choice("convention", key, _choices())
    else:
        require_choice("convention", key, [*_choices(), *_SHORTHANDS])
        value = "true"
    require_choice(f"value for {key}", value, _choices()[key])
    return key, value


@cache
def _choices() -> dict[str, list[str]]:
    """Return the values that each key may have."""
    choices = {
        "order": list(ORDERS),
        **dict.fromkeys([*_FALSE_UNLESS_NAMED, "angle_first", "by_axis", "sorted_weights", "aligned_signs"], _BOOLEANS),
        "euler_order": catalog.EULER_ORDERS,
    }
    for operation in operations():
        for key, value in operation.function.recognition.traits.items():
            if isinstance(value, bool):
                choices[key] = _BOOLEANS
            else:
                choices[key] = sorted({*choices.get(key, []), value})
    choices["forward"] = list(SIGNED_AXES)
    return choices


def breaches(convention: Mapping[str, Any], expected: Mapping[str, str]) -> list[str]:
    """Describe each way in which a convention differs from the expected one.

    A key that the operation lacks is no breach, nor is an order that makes no difference to it.
    """
    return [
        f"{key} is {_as_text(convention[key])}, not the expected {value}"
        for key, value in expected.items()
        if key in convention and _as_text(convention[key]) not in (value, "any")
    ]


def _as_text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
