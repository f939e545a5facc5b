"""Reads what the user states with --as, --expect or a comment, and compares a function's convention with it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from quatshade import catalog
from quatshade.catalog.entries.aiming import SIGNED_AXES
from quatshade.catalog.model import ORDERS
from quatshade.checking.recognising.definitions import operations
from quatshade.errors import InputError, listed, require_choice

Expect = Mapping[str, Any] | Iterable[str] | str | None

SKINNING, PACKING = "skinning", "packing"
"""The operations that can be stated although they are no catalog entry."""
SORTED_WEIGHTS, ALIGNED_SIGNS, WEIGHT_RATIOS, JOINTS = "sorted_weights", "aligned_signs", "weight_ratios", "joints"
INPUT_KEYS = (SORTED_WEIGHTS, ALIGNED_SIGNS, WEIGHT_RATIOS, JOINTS)
"""These say which inputs the host gives to skinning code. They are no convention, and rule none out."""
MAX_JOINTS = 32
"""Skinning code with more joints to a vertex is not checked."""

_FALSE_UNLESS_NAMED = ("inverse", "transposed", "reversed", "degrees")
"""Someone who expects any convention would not want these to pass unmentioned."""
_SHORTHANDS = {"xyzw": "order=xyzw", "wxyz": "order=wxyz", "radians": "degrees=false"}
_BOOLEANS = ["true", "false"]


@dataclass(frozen=True)
class Statement:
    """A statement is what a comment says of one function."""

    text: str
    operation: str | None = None
    named: Mapping[str, str] = field(default_factory=dict)
    """The keys of --expect that it names, with their values."""
    reason_to_ignore: str = ""


def parse_statement(text: str) -> Statement:
    """Read what follows "quatshade:". That is "ignore" and a reason, or an operation and then keys of --expect."""
    words = text.replace(",", " ").split()
    if not words:
        raise InputError("this quatshade comment states nothing; give an operation and conventions, as in rotate, wxyz")
    first = words[0]
    if first == "ignore":
        reason = text.partition(first)[2].strip(", ")
        if not reason:
            raise InputError("say why the function is ignored, as in '// quatshade: ignore, it blends colours'")
        return Statement(text, reason_to_ignore=reason)
    short_names = [name.removeprefix("quat_") for name in catalog.functions()]
    operation_names = [*short_names, *catalog.functions(), SKINNING, PACKING]
    if first in operation_names:
        return Statement(text, checkable_operation(first), named_in(words[1:]))
    if "=" not in first:
        valid = ["ignore", *operation_names, *_choices(), *_SHORTHANDS]
        require_choice("operation or convention", first.replace("-", "_"), valid)
    return Statement(text, named=named_in(words))


def checkable_operation(name: str | None) -> str | None:
    """Return the full name of the operation that the user gave, if they gave one."""
    if not name:
        return None
    name = catalog.resolve(name, [*catalog.functions(), SKINNING, PACKING])
    if name in catalog.functions() and not catalog.functions()[name].recognition.checkable:
        raise InputError(f"{name} cannot be given with --as: every engine has its own bit layout; give {PACKING}")
    return name


def named_in(expect: Expect) -> dict[str, str]:
    """Read KEY=VALUE words, which may be separated by commas or given one by one, or read a mapping."""
    if isinstance(expect, Mapping):
        expect = [f"{key}={_as_text(value)}" for key, value in expect.items()]
    expected: dict[str, str] = {}
    for word in " ".join(listed(expect)).replace(",", " ").split():
        key, value = _parse_word(word)
        if expected.setdefault(key, value) != value:
            raise InputError(f"{key} is expected to be both {expected[key]} and {value}; keep one")
    return expected


def has_convention(expected: Mapping[str, str]) -> bool:
    return any(key not in INPUT_KEYS for key in expected)


def with_defaults(expected: dict[str, str]) -> dict[str, str]:
    if not has_convention(expected):
        return expected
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
        **dict.fromkeys([*_FALSE_UNLESS_NAMED, "angle_first", "by_axis", *INPUT_KEYS], _BOOLEANS),
        "euler_order": catalog.EULER_ORDERS,
        "joints": [str(count) for count in range(1, MAX_JOINTS + 1)],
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
