"""Rewrites each use of a uniform or a buffer in the code, so that it reads the value that was given."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.gpu import harness
from quatshade.gpu.harness import ShaderType
from quatshade.languages import BY_NAME, Language
from quatshade.languages.spelling import STATE_WIDTH, Spelling
from quatshade.languages.tokens import Token, closing, text_at, texts_of, tokenize
from quatshade.shaders.binding.declarations import Variable, from_type_on
from quatshade.shaders.binding.settings import Path, State
from quatshade.shaders.reading.items import Item
from quatshade.shaders.reading.signatures import is_passable
from quatshade.shaders.shader_file import UserFunction

_MAX_WORDS = STATE_WIDTH * STATE_WIDTH
_WIDEST_VALUE = 16
"""The words of a 4 by 4 matrix. The block starts with this many NaNs, which an index out of range reads."""


def _item(kind: str, name: str, text: str) -> Item:
    tokens = tokenize(text)
    return Item(kind, (next(token for token in tokens if token.text == name),), tokens)


class Readers:
    """Collects the readers that one function needs, and the words that they read."""

    def __init__(self, state: State, spelling: Spelling) -> None:
        self.missing: list[str] = []
        """The paths that are read and were not given."""
        self._state, self._spelling = state, spelling
        self._blocks: list[Array] = [np.full(_WIDEST_VALUE, harness.UNWRITTEN, np.uint32)]
        self._starts: dict[Path, int] = {}
        self._names: dict[tuple[Path, int], str] = {}
        self._unclaimed = [_item("constant", "qs_state_word", spelling.state_reader)]

    def name_for(self, path: Path, type: ShaderType, index_count: int) -> str:
        """Return the function that takes this many indices, and gives a struct whose `value` is what they reach."""
        if (path, index_count) not in self._names:
            if not is_passable(type):
                raise InputError(f"{'.'.join(path)} is used whole, and holds too long an array for that; index it")
            name = self._names[path, index_count] = f"qs_read{len(self._names)}"
            indices = [f"qs_i{number}" for number in range(index_count)]
            holder = ShaderType(f"{name}_result")
            body = [
                f"{self._spelling.declaration(holder, 'qs_held')};",
                f"{self._spelling.declaration(ShaderType(self._uint), 'qs_at')};",
                *self._statements("qs_held.value", type, path, indices),
                "return qs_held;",
            ]
            self._unclaimed.append(_item("struct", holder.name, self._spelling.holder(holder.name, type)))
            self._unclaimed.append(_item("function", name, self._spelling.definition(holder.name, name, indices, body)))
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

    def words(self) -> bytes:
        """Return the block, filled to whole rows of its texture. It is empty if nothing is read."""
        if not self._starts:
            return b""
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
        words = self._state.given[path].words
        if path not in self._starts:
            self._starts[path] = sum(block.size for block in self._blocks)
            self._blocks.append(words.ravel())
        steps = [
            f"{index} * {stride // words.itemsize}u" for index, stride in zip(indices, words.strides, strict=False)
        ]
        yield f"qs_at = {' + '.join([f'{self._starts[path]}u', *steps])};"
        for index, length in zip(indices, words.shape, strict=False):
            yield f"if ({index} >= {length}u) {{ qs_at = 0u; }}"


_ASSIGNMENT = re.compile(r"([-+*/%&|^]|<<|>>)?=|\+\+|--")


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


class _Rewriter:
    def __init__(self, variables: dict[str, Variable], readers: Readers, language: Language) -> None:
        self._variables, self._readers = variables, readers
        self._spelling = BY_NAME[language.compiled_as].spelling

    def item(self, item: Item) -> Item:
        names = item.used_names.intersection(self._variables)
        if not names:
            return item
        return replace(item, tokens=self._rewritten(item.tokens, names), written=item.original_tokens)

    def _rewritten(self, tokens: Sequence[Token], names: set[str]) -> list[Token]:
        output: list[Token] = []
        index = 0
        while index < len(tokens):
            token = tokens[index]
            type = self._variables[token.text].type if token.text in names else None
            if type is None or text_at(tokens, index - 1) == ".":
                output.append(token)
                index += 1
                continue
            use = _Use((token.text,), type, index + 1)
            while use.step(tokens):
                pass
            index = self._replace_use(use, tokens, token, output, names)
        return output

    def _replace_use(
        self, use: _Use, tokens: Sequence[Token], place: Token, output: list[Token], names: set[str]
    ) -> int:
        """Add what stands for one use to the output, and return the place of the next token."""
        if use.type.element and texts_of(tokens[use.end : use.end + 4]) == [".", "length", "(", ")"]:
            output += _at(place, str(self._readers.length_of(use.path, use.type, len(use.indices))))
            return use.end + 4
        if use.type.element and texts_of(output[-3:]) == ["arrayLength", "(", "&"]:
            output[-3:] = _at(place, f"({self._readers.length_of(use.path, use.type, len(use.indices))}u")
            return use.end
        output += _at(place, f"{self._readers.name_for(use.path, use.type, len(use.indices))}(")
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


def _sort_variables(function: UserFunction, state: State) -> tuple[dict[str, Variable], list[Variable]]:
    """Return the variables that the function must be given, and those that stay its own."""
    to_bind, own = {}, []
    for name, variable in state.variables.items():
        uses = [(item, start) for item in function.excerpt.items for start in _uses_of(name, item)]
        is_written = any(_is_assigned(item.tokens, start) for item, start in uses)
        if not uses:
            continue
        if is_written and (state.has_any_of(name) or not variable.is_private):
            raise InputError(f"{function.name} writes to {name}; only state that is read can be supplied")
        if is_written or (variable.has_default and not state.has_any_of(name)):
            own.append(variable)
        elif variable.type is None:
            raise InputError(f"{function.name} reads {name}, which cannot be set: only numbers, arrays and structs can")
        else:
            to_bind[name] = variable
    return to_bind, own


def with_state(function: UserFunction, state: State) -> UserFunction:
    """Return the function with the given values in place of its uniforms and buffers. Raises MissingState."""
    shader = function.shader
    to_bind, own = _sort_variables(function, state)
    if not to_bind and not own:
        return function
    readers = Readers(state, BY_NAME[shader.language.compiled_as].spelling)
    rewriter = _Rewriter(to_bind, readers, shader.language)
    changed = {variable.item: _as_own_global(variable, shader.language) for variable in own}
    items = []
    for item in shader.items:
        if item in function.excerpt.items and item not in changed:
            changed[item] = rewriter.item(item)
            if changed[item] is not item:
                items += readers.take_new_items()
        items.append(changed.get(item, item))
    if readers.missing:
        raise MissingState(function.name, readers.missing)
    return UserFunction(shader.with_items(items), changed[function.item], readers.words())
