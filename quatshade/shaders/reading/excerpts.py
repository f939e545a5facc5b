"""Lifts functions out of a file together with just the code that they use."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

from quatshade.languages import Language
from quatshade.languages.tokens import header_of, texts_of
from quatshade.shaders.reading.items import Item

_STAGE_BUILT_IN = re.compile(r"gl_\w+|dFd[xy]\w*|fwidth\w*|dd[xy](_\w+)?|dpd[xy]\w*|discard")
"""The built-ins that only mean something inside a real draw."""
_INTEGER_TYPE = re.compile(r"u?int\d?|[iu]vec\d")


class Origin(NamedTuple):
    """An origin says where one line of an excerpt came from."""

    item: Item
    file: str
    line: int


@dataclass(frozen=True)
class Excerpt:
    """An excerpt is the part of a file that is given to the compiler."""

    items: Sequence[Item]
    text: str
    origins: Sequence[Origin]
    """One for each line of the text."""
    uses_half: bool
    """Whether it asks for 16-bit arithmetic anywhere."""
    state_names: Sequence[str]
    """The uniforms, inputs and other engine state that it seems to use."""
    undefined_names: Sequence[str]
    """The names that it seems to use, and that neither the file nor the language defines."""

    @property
    def undefined_types(self) -> list[str]:
        """Return those of the undefined names that stand where a type does."""
        text = " ".join(self.text.split())
        as_type = r"(?<![\w.]){0} [A-Za-z_]|(?:(?:[(,{{]|let|var|const) \w+ :|->|\b(?:array|vec\d|mat\dx\d) <) {0}\b"
        return [name for name in self.undefined_names if re.search(as_type.format(name), text)]


class ItemIndex:
    """This class finds a file's items by name, and follows the uses from one to another."""

    def __init__(self, items: Sequence[Item], language: Language) -> None:
        self._language = language
        self._half_types = re.compile(language.half_types)
        self._positions = {item: position for position, item in enumerate(items)}
        self._by_name: dict[str, list[Item]] = defaultdict(list)
        for item in items:
            if item.kind != "method":
                for name in item.names:
                    self._by_name[name.text].append(item)

    def named(self, name: str) -> list[Item]:
        """Return the items that declare this name."""
        return self._by_name.get(name, [])

    def is_overloaded(self, item: Item) -> bool:
        if item.kind != "function":
            return False
        namesakes = [other for other in self.named(item.name.text) if other.kind == "function"]
        return len(namesakes) > 1

    def excerpt(self, roots: Iterable[Item], without: Sequence[Item] = ()) -> Excerpt:
        """Gather the roots and all that they use, in the file's order. Engine state is left out."""
        items = sorted(self._reachable(roots, without), key=self._positions.__getitem__)
        state_names, undefined_names = self._unavailable_names(items)
        lines, origins = [], []
        # An overload that is left out stays declared if its calls could otherwise go, converted, to another.
        declared = [item for item in without if self._takes_plain_integers(item)]
        for item in [*declared, *items]:
            code = [*header_of(item.tokens), item.name._replace(text=";")] if item in declared else item.tokens
            for (file, line), tokens in groupby(code, lambda token: (token.file, token.line)):
                lines.append(" ".join(texts_of(tokens)))
                origins.append(Origin(item, file, line))
        return Excerpt(
            items=items,
            text="\n".join(lines),
            origins=origins,
            uses_half=any(self._half_types.fullmatch(token.text) for item in items for token in item.original_tokens),
            state_names=sorted(state_names),
            undefined_names=sorted(undefined_names),
        )

    def _takes_plain_integers(self, function: Item) -> bool:
        """Say whether a function has an integer parameter, and a header that compiles whatever its body has."""
        words = texts_of(header_of(function.tokens))
        types = [word for word, after in pairwise(words) if after not in ("(", ",", ")") and word not in ("(", ",")]
        is_plain = all(self._language.is_built_in(word) for word in types)
        return is_plain and any(_INTEGER_TYPE.fullmatch(word) for word in words[words.index("(") :])

    def _reachable(self, roots: Iterable[Item], without: Sequence[Item]) -> set[Item]:
        reached: set[Item] = set()
        waiting = list(roots)
        while waiting:
            item = waiting.pop()
            if item in reached or item in without:
                continue
            reached.add(item)
            for name in item.used_names:
                waiting += [other for other in self.named(name) if other.kind != "state"]
        return reached

    def _unavailable_names(self, items: Sequence[Item]) -> tuple[set[str], set[str]]:
        """Return the names that these items need from an engine, and those that nothing defines."""
        state, undefined = set(), set()
        for item in items:
            local_names = _wgsl_locals(item) if self._language.has_wgsl_syntax else item.possible_locals
            for name in item.used_names:
                definitions = self.named(name)
                if _STAGE_BUILT_IN.fullmatch(name) or any(other.kind == "state" for other in definitions):
                    state.add(name)
                elif item.name.file and not (definitions or self._language.is_built_in(name) or name in local_names):
                    undefined.add(name)
        return state, undefined


def _wgsl_locals(item: Item) -> set[str]:
    """Return the names that a WGSL item declares, and the words of its attributes."""
    text = " ".join(texts_of(item.tokens))
    declared = re.findall(r"(\w+) :", text) + re.findall(r"\bvar < \w+ > (\w+)", text)
    attributes = " ".join(re.findall(r"@ \w+(?: \([^()]*\))?", text))
    return {*declared, *attributes.split()}
