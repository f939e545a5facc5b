"""A user's file, from which any one function can be lifted with just what it needs."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from quatshade.audit import reading
from quatshade.audit.outline import Item, outline
from quatshade.audit.preprocess import Preprocessor
from quatshade.audit.signatures import Types

_HALF = re.compile(r"mediump|lowp|min1[06]float\d?|f16|(vec\d|mat\dx\d)h")
_STAGE_STATE = re.compile(r"gl_\w+|dFd[xy]\w*|fwidth\w*|dd[xy](_\w+)?|dpd[xy]\w*|discard")


@dataclass(frozen=True)
class Excerpt:
    items: Sequence[Item]
    text: str
    origins: Sequence[tuple[Item, str, int]]
    """For each line of the text: its item, file and line."""
    half: bool
    """Whether it asks for 16-bit arithmetic anywhere."""
    state: Sequence[str]
    """The uniforms, inputs and other engine state that it seems to use."""


class Program:
    def __init__(self, path: Path, language: str | None, folders: Sequence[Path], defines: Sequence[str]) -> None:
        text = reading.read(path)
        target = language or reading.language_of(path, text)
        source = Preprocessor(target, folders, defines)
        source.run(path, text)
        self.language = target.partition("-")[0]
        self.version, self.extensions, self.notes = source.version, source.extensions, source.notes
        es = self.language == "glsl" and (self.version.endswith("es") or self.version == "100")
        self.target = "glsl-es" if es else self.language
        self.items = outline(source.tokens, self.language)
        self.types = Types(self.items, self.language)
        self._by_name: dict[str, list[Item]] = defaultdict(list)
        for item in self.items:
            for name in item.names:
                self._by_name[name.text].append(item)

    @property
    def functions(self) -> list[Item]:
        return [item for item in self.items if item.kind == "function"]

    def is_overload(self, item: Item) -> bool:
        return item.kind == "function" and sum(o.kind == "function" for o in self._by_name[item.name.text]) > 1

    def excerpt(self, roots: Iterable[Item], without: Sequence[Item] = ()) -> Excerpt:
        """The roots and all that they use, in the file's order, leaving out engine state."""
        needed, waiting, state = set(), list(roots), set[str]()
        while waiting:
            item = waiting.pop()
            if item in needed or item in without:
                continue
            needed.add(item)
            for name in item.uses:
                found = self._by_name.get(name, [])
                waiting += [other for other in found if other.kind != "state"]
                if _STAGE_STATE.fullmatch(name) or any(other.kind == "state" for other in found):
                    state.add(name)
        items = [item for item in self.items if item in needed]
        half = any(_HALF.fullmatch(token.text) for item in items for token in item.tokens)
        lines, origins = [], []
        for item in items:
            for (file, line), tokens in groupby(item.tokens, lambda token: (token.file, token.line)):
                lines.append(" ".join(token.text for token in tokens))
                origins.append((item, file, line))
        return Excerpt(items, "\n".join(lines), origins, half, sorted(state))

    def types_in(self, names: Iterable[str]) -> list[Item]:
        return [item for name in names for item in self._by_name.get(name, []) if item.kind in ("struct", "alias")]
