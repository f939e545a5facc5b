"""Marks the code that uses a name with two meanings.

Namespaces are dropped and `half` is widened, so two functions that a compiler tells apart may come out with one name
and the same parameters. Running either for both could pass faulty code.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from quatshade.languages.tokens import header_of, split_commas, texts_of
from quatshade.shaders.reading.items import Item

_NARROW_STEM = re.compile(r"^(half|min1[06]float)(?=(\d(x\d)?)?$)")
_QUALIFIERS = {"const", "in", "out", "inout", "static", "inline"}


def with_ambiguous_uses_marked(items: Sequence[Item]) -> list[Item]:
    """Give an obstacle to each item that uses a function, constant or struct which has two different definitions."""
    versions: dict[tuple[object, ...], dict[tuple[str, ...], Item]] = defaultdict(dict)
    for item in items:
        if item.kind in ("function", "constant", "struct") and not item.obstacle:
            key = (item.name.text, *_parameter_types(item))
            versions[key].setdefault(_widened(texts_of(item.tokens)), item)
    reasons = {}
    for first, *others in (definitions.values() for definitions in versions.values()):
        if others:
            reasons[first.name.text] = (
                f"it uses {first.name.spelling}, whose definitions at lines {first.name.line} and "
                f"{others[0].name.line} cannot be told apart without namespaces or 16-bit types"
            )
    if not reasons:
        return list(items)
    return [_marked(item, reasons) for item in items]


def _marked(item: Item, reasons: dict[str, str]) -> Item:
    ambiguous = item.used_names.intersection(reasons)
    if item.kind != "function" or item.obstacle or not ambiguous:
        return item
    return replace(item, obstacle=reasons[min(ambiguous)])


def _widened(words: Sequence[str]) -> tuple[str, ...]:
    return tuple(_NARROW_STEM.sub("float", word) for word in words if word not in ("static", "inline"))


def _parameter_types(item: Item) -> list[tuple[str, ...]]:
    """Return the words of each parameter of a function, without its name. Any other item has none."""
    header = header_of(item.tokens)
    texts = texts_of(header)
    if item.kind != "function" or "(" not in texts:
        return []
    types = []
    for parameter in split_commas(header[texts.index("(") + 1 : -1], angles=True):
        words = [word for word in texts_of(parameter) if word not in _QUALIFIERS]
        end = min((words.index(mark) for mark in ("[", "=", ":") if mark in words), default=len(words))
        sizes = words[end:] if words[end : end + 1] == ["["] else []
        types.append(_widened([*words[: end - 1], *sizes]))
    return types
