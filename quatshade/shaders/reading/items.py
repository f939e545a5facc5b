"""Describes one top-level item of a shader file, and works out which names it needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from quatshade.languages.tokens import Token, header_of, texts_of, tokenize

KEYWORDS_BEFORE_EXPRESSION = {"else", "return", "do", "case", "new"}
"""A name that follows one of these is being used. A name that follows any other name is being declared."""

_AFTER_DECLARED_NAME = ("=", ";", ",", ")", ":", "[")
_AFTER_LISTED_NAME = ("=", ";", ",", "[")
_TEMPLATE_TYPES = {"vector", "matrix", "var"}
"""The words before angle brackets that a declared name may follow. After any other, `>` is a comparison."""


@dataclass(frozen=True, eq=False)
class Item:
    """An item is a function, a type or a global declaration, with its tokens."""

    kind: str
    """function, method, template, prototype, struct, alias, constant, or state (what only an engine can supply)."""
    names: tuple[Token, ...]
    """The names that it declares."""
    tokens: Sequence[Token]
    """What the compiler gets."""
    written: Sequence[Token] = ()
    """What the file has, if `tokens` is a translation."""
    obstacle: str = ""
    """Why it could not be translated."""

    @property
    def name(self) -> Token:
        return self.names[0]

    @property
    def original_tokens(self) -> Sequence[Token]:
        return self.written or self.tokens

    @cached_property
    def used_names(self) -> set[str]:
        """Return the names that the item mentions and does not declare itself."""
        texts = ["", "", *texts_of(self.tokens), ""]
        if self.kind == "function" and self.name.text in texts:
            texts[texts.index(self.name.text)] = ""  # defining a function is no use of its overloads
        mentioned: set[str] = set()
        declared: set[str] = set()
        for index in range(2, len(texts) - 1):
            is_member = texts[index - 1] == "."
            if not texts[index].isidentifier() or is_member:
                continue
            if _is_declaration(texts, index):
                declared.add(texts[index])
            else:
                mentioned.add(texts[index])
        return mentioned - declared

    @cached_property
    def possible_locals(self) -> set[str]:
        """Return names that may be declared in a way that `used_names` misses, as in `float a, b;` or `vec4[2] c`."""
        texts = texts_of(self.tokens)
        found = self._declared_after_punctuation()
        open_parentheses = 0
        type_ends = _template_type_ends(texts)
        for index, (before, name, after) in enumerate(zip(texts, texts[1:], texts[2:], strict=False)):
            open_parentheses += {"(": 1, ")": -1}.get(before, 0)
            continues_list = before == "," and (open_parentheses == 0 or after == "=")
            follows_type = before == "]" or index in type_ends
            if (continues_list or follows_type) and after in _AFTER_LISTED_NAME:
                found.add(name)
            if before == "]" and after == ")":  # a last parameter, as in f(vec4[2] c)
                found.add(name)
        return found

    def _declared_after_punctuation(self) -> set[str]:
        """Return the names after `:` and `>` in a struct or a function's header. In a body those are operators."""
        if self.kind not in ("function", "struct"):
            return set()
        tokens = self.tokens if self.kind == "struct" else header_of(self.tokens)
        return {name for before, name in pairwise(texts_of(tokens)) if before in (">", ":")}


def generated_item(kind: str, name: str, text: str) -> Item:
    """Make an item that quatshade adds to the user's. Its tokens have no file."""
    tokens = tokenize(text)
    return Item(kind, (next(token for token in tokens if token.text == name),), tokens)


def _template_type_ends(texts: Sequence[str]) -> set[int]:
    """Return the index of the `>` that ends each type such as `vector<float, 3>`."""
    ends = set()
    for index, (word, following) in enumerate(pairwise(texts)):
        if word in _TEMPLATE_TYPES and following == "<" and ">" in texts[index:]:
            ends.add(texts.index(">", index))
    return ends


def _is_declaration(texts: Sequence[str], index: int) -> bool:
    """Say whether the name at this index is being declared, as in C's `float x;` or WGSL's `(x: f32`."""
    before, after = texts[index - 1], texts[index + 1]
    if before.isidentifier():
        return before not in KEYWORDS_BEFORE_EXPRESSION and after in _AFTER_DECLARED_NAME
    return before in ("(", ",", "{") and after == ":" and texts[index - 2] != "?"
