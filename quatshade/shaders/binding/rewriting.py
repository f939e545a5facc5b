"""Rewrites each use of a uniform or a buffer in the code, so that it reads the value that was given.

The values go to the device as one block of words. Each use, such as `bones[i].rotation`, becomes a call of a small
function that reads that block. So one mechanism serves every language and device, and an array may be far longer than
the device's limit on uniforms. Where the code is also counted, a single value is written as a constant instead.
"""

import math
import re
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.gpu import harness
from quatshade.gpu.harness import ShaderType
from quatshade.languages import BY_NAME, Language
from quatshade.languages.spelling import STATE_WIDTH, Spelling
from quatshade.languages.tokens import Token, closing, text_at, texts_of, tokenize
from quatshade.shaders.binding.declarations import Kind, Variable, from_type_on
from quatshade.shaders.binding.settings import Path, State
from quatshade.shaders.reading.items import Item, generated_item
from quatshade.shaders.reading.signatures import is_passable

_MAX_WORDS = STATE_WIDTH * STATE_WIDTH
_NOT_GIVEN = np.full(16, harness.UNWRITTEN, np.uint32)
"""The block starts with enough NaNs for a 4 by 4 matrix, which an index out of range reads."""
_ASSIGNMENT = re.compile(r"([-+*/%&|^]|<<|>>)?=|\+\+|--")


class _Readers:
    """Writes the functions that read given values, and collects their words after those of any earlier binding."""

    def __init__(self, state: State, spelling: Spelling, earlier_words: bytes) -> None:
        self.missing: list[str] = []
        """The paths that are read and were not given."""
        self._state, self._spelling = state, spelling
        self._earlier_words = earlier_words
        first = np.frombuffer(earlier_words, np.uint32) if earlier_words else _NOT_GIVEN
        self._blocks: list[Array] = [first]
        self._starts: dict[Path, int] = {}
        self._names: dict[tuple[Path, int], str] = {}
        self._unclaimed: list[Item] = []

    def name_for(self, path: Path, type: ShaderType, index_count: int) -> str:
        """Return the function that takes this many indices, and gives a struct whose `value` is what they reach."""
        if (path, index_count) not in self._names:
            if not is_passable(type):
                raise InputError(f"{'.'.join(path)} is used whole, and holds too long an array for that; index it")
            name = self._names[path, index_count] = f"qs_read{self._blocks[0].size}_{len(self._names)}"
            indices = [f"qs_i{number}" for number in range(index_count)]
            holder = ShaderType(f"{name}_result")
            body = [
                f"{self._spelling.declaration(holder, 'qs_held')};",
                f"{self._spelling.declaration(ShaderType(self._uint), 'qs_at')};",
                *self._statements("qs_held.value", type, path, indices),
                "return qs_held;",
            ]
            self._unclaimed.append(generated_item("struct", holder.name, self._spelling.holder(holder.name, type)))
            self._unclaimed.append(
                generated_item("function", name, self._spelling.definition(holder.name, name, indices, body))
            )
        return self._names[path, index_count]

    def take_new_items(self) -> list[Item]:
        """Return the definitions that were written since the last call. They go before the item that uses them."""
        items, self._unclaimed = self._unclaimed, []
        return items

    def length_of(self, path: Path, array: ShaderType, depth: int) -> int:
        """Return an array's declared length or, if it has none, the length that was given."""
        lengths = [given.lengths[depth] for each, given in self._state.given.items() if each[: len(path)] == path]
        if not lengths and not array.length:
            self.missing.append(".".join(path))
        return array.length or min(lengths, default=0)

    @property
    def reads_words(self) -> bool:
        return bool(self._starts)

    def words(self) -> bytes:
        """Return the block, filled to whole rows of its texture. It is empty if nothing is read."""
        if not self.reads_words:
            return self._earlier_words
        words = np.concatenate(self._blocks)
        if len(words) > _MAX_WORDS:
            raise InputError(
                f"a function may read {_MAX_WORDS:,} numbers of state at most; this one reads {len(words):,}"
            )
        return np.pad(words, (0, -len(words) % STATE_WIDTH)).tobytes()

    @property
    def _uint(self) -> str:
        return self._spelling.cast("uint", "").partition("(")[0]

    def _statements(self, target: str, type: ShaderType, path: Path, indices: Sequence[str]) -> Iterator[str]:
        """Fill `target` with the value at this path and these indices."""
        if type.element:
            for number in range(len(type.fields)):
                yield from self._statements(f"{target}[{number}]", type.element, path, [*indices, f"{number}u"])
        elif type.is_struct:
            for name, member in type.fields:
                yield from self._statements(f"{target}.{name}", member, (*path, name), indices)
        elif path not in self._state.given:
            self.missing.append(".".join(path))
        else:
            yield from self._address(path, indices)
            words = (f"qs_state_word(qs_at + {offset}u)" for offset in range(type.width))
            yield from harness.filling(self._spelling, target, type, words)

    def _address(self, path: Path, indices: Sequence[str]) -> Iterator[str]:
        """Set `qs_at` to the first word of a value, or to the NaNs if an index is past what was given."""
        given = self._state.given[path]
        if path not in self._starts:
            self._starts[path] = sum(block.size for block in self._blocks)
            self._blocks.append(given.words().ravel())
        steps = [
            f"{index} * {math.prod(given.lengths[depth:]) * given.type.width}u"
            for depth, index in enumerate(indices, 1)
        ]
        yield f"qs_at = {' + '.join([f'{self._starts[path]}u', *steps])};"
        for index, length in zip(indices, given.lengths, strict=True):
            yield f"if ({index} >= {length}u) {{ qs_at = 0u; }}"


class MissingState(InputError):
    """A function reads uniforms or buffers that were not given."""

    def __init__(self, function: str, names: Sequence[str]) -> None:
        self.names = list(dict.fromkeys(names))
        example = ", ".join(f'"{name}": ...' for name in self.names)
        super().__init__(f"{function} reads {', '.join(self.names)}, which nothing fills; give set={{{example}}}")


@dataclass
class _Use:
    """One use of a variable, such as `bones[i].rotation`, followed as far as its arrays and structs go."""

    path: Path
    type: ShaderType
    end: int
    """The place of the token after it."""
    indices: list[Sequence[Token]] = field(default_factory=list)

    def step(self, tokens: Sequence[Token]) -> bool:
        """Take the next index or field, and say whether there was one."""
        following = texts_of(tokens[self.end : self.end + 3])
        opening = self.end + 2 if following == [".", "Load", "("] else self.end  # HLSL's other way to index a buffer
        if self.type.element and text_at(tokens, opening) in ("[", "(") and (close := closing(tokens, opening)):
            self.indices.append(tokens[opening + 1 : close])
            self.type, self.end = self.type.element, close + 1
            return True
        members = dict(self.type.fields) if self.type.is_struct else {}
        if following[:1] == ["."] and text_at(tokens, self.end + 1) in members:
            self.path, self.type, self.end = (*self.path, following[1]), members[following[1]], self.end + 2
            return True
        return False


def _is_assigned(tokens: Sequence[Token], start: int) -> bool:
    """Say whether the variable at `start`, or a part of it, is assigned to."""
    end = start + 1
    while text_at(tokens, end) in (".", "["):
        end = end + 2 if tokens[end].text == "." else (closing(tokens, end) or len(tokens)) + 1
    return bool(_ASSIGNMENT.fullmatch(text_at(tokens, end))) or text_at(tokens, start - 1) in ("++", "--")


def _uses_of(name: str, item: Item) -> list[int]:
    if name not in item.used_names:
        return []
    return [i for i, token in enumerate(item.tokens) if token.text == name and text_at(item.tokens, i - 1) != "."]


def _at(place: Token, text: str) -> list[Token]:
    """Make tokens that count as written at this place, so that an error in them points there."""
    return [place._replace(text=token.text, written="") for token in tokenize(text)]


class Bound(NamedTuple):
    """A file's items once values have been bound."""

    items: list[Item]
    changed: dict[Item, Item]
    """What each item that reads a value has become."""
    words: bytes


class _Rewriter:
    """Replaces the uses of some variables. With `as_constants`, a use of what was not given stays as it is."""

    def __init__(
        self, state: State, names: Iterable[str], language: Language, earlier_words: bytes, as_constants: bool
    ) -> None:
        self._state, self._as_constants = state, as_constants
        self._spelling = BY_NAME[language.compiled_as].spelling
        self.readers = _Readers(state, self._spelling, earlier_words)
        self._has_state_reader = bool(earlier_words)
        # An undeclared variable's name may have dots. It then comes before the declared one that it is a part of.
        self._tokens_by_name = {name: re.split(r"(\.)", name) for name in sorted(names, key=len, reverse=True)}
        self._first_words = {words[0] for words in self._tokens_by_name.values()}

    def bind(self, items: Sequence[Item], chosen: Container[Item]) -> Bound:
        """Rewrite the chosen items, and put the readers that each needs before it."""
        output, changed = [], {}
        for item in items:
            names = item.used_names & self._first_words if item in chosen else set()
            if names and (tokens := self._rewritten(item.tokens, names)) != list(item.tokens):
                changed[item] = replace(item, tokens=tokens, written=item.original_tokens)
                output += self.readers.take_new_items()
            output.append(changed.get(item, item))
        if not self._has_state_reader and self.readers.reads_words:
            output.insert(0, generated_item("constant", "qs_state_word", self._spelling.state_reader))
        return Bound(output, changed, self.readers.words())

    def _rewritten(self, tokens: Sequence[Token], names: set[str]) -> list[Token]:
        output: list[Token] = []
        index = 0
        while index < len(tokens):
            token = tokens[index]
            if token.text in names and text_at(tokens, index - 1) != "." and (use := self._use_at(tokens, index)):
                index = self._replace_use(use, tokens, token, output, names)
            else:
                output.append(token)
                index += 1
        return output

    def _use_at(self, tokens: Sequence[Token], start: int) -> _Use | None:
        for name, words in self._tokens_by_name.items():
            type, end = self._state.variables[name].type, start + len(words)
            if type and texts_of(tokens[start:end]) == words:
                use = _Use((name,), type, end)
                while use.step(tokens):
                    pass
                if not self._as_constants or self._state.has_all_of(use.path, use.type):
                    return use
        return None

    def _replace_use(
        self, use: _Use, tokens: Sequence[Token], place: Token, output: list[Token], names: set[str]
    ) -> int:
        """Add what stands for one use to the output, and return the place of the next token."""
        given = self._state.given.get(use.path)
        if self._as_constants and given and (constant := given.constant()):
            output += _at(place, constant)
            return use.end
        if use.type.element and texts_of(tokens[use.end : use.end + 4]) == [".", "length", "(", ")"]:
            output += _at(place, str(self.readers.length_of(use.path, use.type, len(use.indices))))
            return use.end + 4
        if use.type.element and texts_of(output[-3:]) == ["arrayLength", "(", "&"]:
            output[-3:] = _at(place, f"({self.readers.length_of(use.path, use.type, len(use.indices))}u")
            return use.end
        output += _at(place, f"{self.readers.name_for(use.path, use.type, len(use.indices))}(")
        cast_start = self._spelling.cast("uint", "").removesuffix(")")
        for number, index in enumerate(use.indices):
            output += _at(place, f", {cast_start}" if number else cast_start)
            output += [*self._rewritten(index, names), *_at(place, ")")]
        output += _at(place, ").value")
        return use.end


def _as_own_global(variable: Variable, language: Language) -> Item:
    """Keep a declaration in the source, as a plain global with any initial value that it has."""
    item = variable.item
    if language.has_wgsl_syntax or item.kind == "constant":
        return replace(item, kind="constant")
    tokens = from_type_on(item.tokens)
    texts = texts_of(tokens)
    if ":" in texts and "=" in texts and texts.index(":") < texts.index("="):  # one of Godot's hints
        del tokens[texts.index(":") : texts.index("=")]
    if language.constants_need_static:
        tokens[:0] = _at(tokens[0], "static")
    return replace(item, kind="constant", tokens=tokens)


def bind_constants(items: Sequence[Item], state: State, language: Language) -> Bound:
    """Bind a whole file. A single value becomes a constant, so that the code costs what it would with that number."""
    names = {path[0] for path in state.given}
    declarations = {state.variables[name].item for name in names}
    code = {item for item in items if item.kind != "state" and item not in declarations}
    return _Rewriter(state, names, language, earlier_words=b"", as_constants=True).bind(items, code)


def bind_function(
    function: str, excerpt: Sequence[Item], items: Sequence[Item], state: State, language: Language, words: bytes
) -> Bound:
    """Bind all that one function's excerpt reads, in items that already have `words`. Raises MissingState."""
    to_bind, own = [], {}
    for name, variable in state.variables.items():
        uses = [(item, start) for item in excerpt for start in _uses_of(name, item)]
        if not uses:
            continue
        is_written = any(_is_assigned(item.tokens, start) for item, start in uses)
        if is_written and (state.has_any_of(name) or variable.kind is not Kind.PRIVATE):
            raise InputError(f"{function} writes to {name}; only state that is read can be supplied")
        if is_written or (variable.has_default and not state.has_any_of(name)):
            own[variable.item] = _as_own_global(variable, language)
        elif variable.type is None:
            raise InputError(f"{function} reads {name}, which cannot be set: {variable.why_not_settable}")
        else:
            to_bind.append(name)
    rewriter = _Rewriter(state, to_bind, language, words, as_constants=False)
    bound = rewriter.bind([own.get(item, item) for item in items], set(excerpt))
    if rewriter.readers.missing:
        raise MissingState(function, rewriter.readers.missing)
    return bound
