"""Spells the code that binding writes into a user's own."""

import re
from collections.abc import Sequence

from quatshade.languages import Language
from quatshade.languages.tokens import Token, tokenize

_TYPE_NAMES = {
    "glsl": {"float": ("float", "vec{}"), "int": ("int", "ivec{}"), "uint": ("uint", "uvec{}")},
    "hlsl": {"float": ("float", "float{}"), "int": ("int", "int{}"), "uint": ("uint", "uint{}")},
    "wgsl": {"float": ("f32", "vec{}f"), "int": ("i32", "vec{}i"), "uint": ("u32", "vec{}u")},
}


def type_name(language: Language, scalar: str, size: int = 1) -> str:
    alone, vector = _TYPE_NAMES[language.compiled_as][scalar]
    return alone if size == 1 else vector.format(size)


def tokens_at(place: Token, text: str) -> list[Token]:
    """Make tokens that count as written at this place, so that an error in them points there."""
    return [place._replace(text=token.text, written="") for token in tokenize(text)]


def filled_in(place: Token, form: str, arguments: Sequence[Sequence[Token]]) -> list[Token]:
    """Make the tokens of a form such as "f({0}, {1})", with the user's own tokens for the arguments."""
    tokens: list[Token] = []
    for number, part in enumerate(re.split(r"\{(\d)\}", form)):
        tokens += arguments[int(part)] if number % 2 else tokens_at(place, part)
    return tokens
