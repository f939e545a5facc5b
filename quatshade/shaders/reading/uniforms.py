"""Writes the values that the user gives to uniforms into the code, and finds which uniforms some code reads."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from quatshade.errors import InputError, listed
from quatshade.languages import Language
from quatshade.languages.tokens import Token, texts_of, tokenize
from quatshade.shaders.reading.items import Item

UniformSettings = Mapping[str, Any] | Iterable[str] | str | None
"""Values for uniforms, as a mapping or as one or more strings such as "tuning.gain=1,2"."""

_PATH = r"[A-Za-z_]\w*(\.\w+)*"
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|true|false"
_SETTABLE_TYPE = re.compile(
    r"(?P<stem>float|half|u?int|bool|[fiu]32|f16|[biu]?vec|mat)((?P<size>\d)(x(?P<second_size>\d))?)?[fhiu]?(<\w+>)?"
)
"""A scalar, a vector or a matrix, in any language."""


def parse_uniform_settings(settings: UniformSettings) -> dict[str, list[str]]:
    """Return the numbers that are given for each uniform, as text."""
    if isinstance(settings, Mapping):
        settings = [f"{name}={','.join(map(str, listed(value))).lower()}" for name, value in settings.items()]
    values = {}
    for setting in listed(settings):
        name, _, value = setting.partition("=")
        without_constructor = re.sub(r"^\w*\((.*)\)$", r"\1", value.replace(" ", ""))
        numbers = without_constructor.split(",")
        if not re.fullmatch(_PATH, name) or not all(re.fullmatch(_NUMBER, number) for number in numbers):
            raise InputError(f"a uniform is set as NAME=NUMBER,NUMBER..., such as --set scale=1; got {setting!r}")
        values[name] = numbers
    return values


def settable_types(items: Sequence[Item]) -> dict[str, str]:
    """Return the type of each uniform and struct member that is a scalar, a vector or a matrix, by its own name."""
    types = {}
    for item in items:
        if item.kind not in ("state", "struct"):
            continue
        for name, type in _declarations_in(item):
            if _SETTABLE_TYPE.fullmatch(type):
                types[name] = type
    return types


def _declarations_in(item: Item) -> list[tuple[str, str]]:
    """Return the name and the type in each `name: type` and each `type name, name;` of an item."""
    text = " ".join(texts_of(item.tokens))
    text = re.sub(r" ?([<>]) ?", r"\1", text).replace(">", "> ")  # makes vec3<f32> one word
    declarations = re.findall(r"(\w+) : (\S+)", text)
    for type, names in re.findall(r"(?=\b(\w+) (\w+(?: , \w+)*) [;:=])", text):
        declarations += [(name, type) for name in names.split(" , ")]
    return declarations


def paths_read(tokens: Sequence[Token], variables: Iterable[str], types: Mapping[str, str]) -> list[str]:
    """Return what the tokens read of these variables, down to a settable value: tuning.swell for tuning.swell.x."""
    text = " ".join(texts_of(tokens)).replace(" . ", ".")
    paths: set[str] = set()
    for variable in variables:
        accesses = re.findall(rf"(?<![\w.]){variable}\b(?:\.\w+)*", text) or [variable]
        paths.update(_settable_part(access, types) for access in accesses)
    return sorted(paths)


def _settable_part(access: str, types: Mapping[str, str]) -> str:
    """Cut a chain of members after the first that is settable or, if none is, before its swizzle."""
    parts = access.split(".")
    for index, part in enumerate(parts):
        if part in types:
            return ".".join(parts[: index + 1])
    return re.sub(r"\.[xyzw]{1,4}$", "", access)


def with_value(item: Item, name: str, numbers: list[str], types: Mapping[str, str], language: Language) -> Item:
    """Return the item with a constant in place of each use of a uniform. With no such use, it is the same object."""
    path = re.split(r"(\.)", name)  # the uniform's tokens, dots included
    if item.kind == "state" or path[0] not in item.used_names:
        return item
    tokens = list(item.tokens)
    for start in reversed(range(1, len(tokens))):
        end = start + len(path)
        if texts_of(tokens[start:end]) == path and tokens[start - 1].text != ".":
            constant = _constant(name, numbers, types.get(path[-1], ""), language)
            tokens[start:end] = [tokens[start]._replace(text=token.text) for token in tokenize(constant)]
    if tokens == list(item.tokens):
        return item
    return replace(item, tokens=tokens, written=item.original_tokens)


def _constant(name: str, numbers: list[str], declared_type: str, language: Language) -> str:
    """Write a constructor call with these numbers. One number fills a whole vector."""
    if declared_type:
        type = declared_type
    elif len(numbers) > 1:
        type = language.types.constructor_format.format(len(numbers))
    else:
        type = language.types.scalar_format
    width, is_matrix = _measure_type(type)
    if len(numbers) == 1 and not is_matrix:
        numbers = numbers * width
    elif len(numbers) != width:
        raise InputError(f"{name} is a {type}, so --set needs {width} numbers; got {len(numbers)}")
    return f"{type}({', '.join(numbers)})"


def _measure_type(type: str) -> tuple[int, bool]:
    """Return how many numbers a type holds (0 if it is not settable), and whether it is a matrix."""
    match = _SETTABLE_TYPE.fullmatch(type)
    if not match:
        return 0, False
    size = int(match["size"] or 1)
    if match["second_size"]:
        return size * int(match["second_size"]), True
    if match["stem"] == "mat":
        return size * size, True
    return size, False
