"""Tells code that computes in 16 bits from code that only stores its results in them."""

import re
from collections.abc import Sequence

from quatshade.languages.tokens import Token, closing, header_of, split_commas, text_at, texts_of
from quatshade.shaders import UserFunction


def computes_in_half(function: UserFunction) -> bool:
    """Say whether 16-bit types appear anywhere but in a function's results, and in the conversions that store them."""
    if not function.excerpt.uses_half:
        return False
    half_types = _half_types(function)
    helpers = [item for item in function.excerpt.items if item is not function.item and item.kind != "struct"]
    if any(half_types.intersection(texts_of(item.original_tokens)) for item in helpers):
        return True
    tokens = function.item.original_tokens
    header = header_of(tokens)
    body = tokens[len(header) :]
    if any(_is_read(parameter, body) for parameter in _parameters(header) if half_types & set(texts_of(parameter))):
        return True
    return any(token.text in half_types and not _is_store(body, index) for index, token in enumerate(body))


def _half_types(function: UserFunction) -> set[str]:
    """Return the words for 16-bit types in a function's code, and the structs that have them."""
    pattern = re.compile(function.shader.language.half_types)
    items = function.excerpt.items
    words = {token.text for item in items for token in item.original_tokens if pattern.fullmatch(token.text)}
    structs = [item for item in items if item.kind == "struct" and words & set(texts_of(item.original_tokens))]
    return words | {struct.name.text for struct in structs}


def _parameters(header: Sequence[Token]) -> list[list[Token]]:
    start = texts_of(header).index("(")
    return split_commas(header[start + 1 : closing(header, start)], angles=True)


def _is_read(parameter: Sequence[Token], body: Sequence[Token]) -> bool:
    """Say whether the body does anything with a parameter but assign to it, or to a part of it."""
    texts = texts_of(parameter)
    names = [text for text in texts[: texts.index(":") if ":" in texts else None] if text.isidentifier()]
    name = re.escape(names[-1])
    code = " ".join(texts_of(body))
    assignments = re.findall(rf"(?<=[;{{}}] )(?:\* )?{name}(?: \. \w+| \[ \w+ \])* = ", code)
    return not assignments or len(assignments) < len(re.findall(rf"(?<!\. )\b{name}\b", code))


def _is_store(body: Sequence[Token], index: int) -> bool:
    """Say whether the type at this index converts a whole value, as in `result = half3(...);`."""
    if text_at(body, index - 1) not in ("=", "return") or text_at(body, index + 1) != "(":
        return False
    end = closing(body, index + 1)
    return end is not None and text_at(body, end + 1) == ";"
