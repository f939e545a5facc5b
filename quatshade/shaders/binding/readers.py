"""Writes the shader functions that read given values from the block of state words."""

from collections.abc import Iterator, Sequence

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.gpu import harness
from quatshade.gpu.harness import ShaderType
from quatshade.languages.spelling import STATE_WIDTH, Spelling
from quatshade.languages.tokens import tokenize
from quatshade.shaders.binding.settings import Path, State
from quatshade.shaders.reading.items import Item
from quatshade.shaders.reading.signatures import is_passable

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
            for field, member in type.fields:
                yield from self._statements(f"{target}.{field}", member, (*path, field), indices)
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
