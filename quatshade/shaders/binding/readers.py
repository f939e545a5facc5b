"""Lays the given values out in one block of words, and writes the shader functions that read them from it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.gpu import faults, harness
from quatshade.gpu.harness import ShaderType
from quatshade.languages import BY_NAME, Language
from quatshade.languages.spelling import STATE_WIDTH
from quatshade.languages.tokens import texts_of
from quatshade.shaders.binding.generated import type_name
from quatshade.shaders.binding.settings import FieldPath, State
from quatshade.shaders.binding.textures import FILTERS, REFUSAL_SHIFT
from quatshade.shaders.reading.items import Item, generated_item
from quatshade.shaders.reading.signatures import is_passable

_MAX_WORDS = STATE_WIDTH * STATE_WIDTH
_NOT_GIVEN = np.full(16, harness.UNWRITTEN, np.uint32)
"""The block starts with enough NaNs for a 4 by 4 matrix, which an index out of range reads."""
_GODOT_HINTS = {"linear": "filter_linear", "repeat": "repeat_enable"}


class Readers:
    """Writes the functions that read given values, and collects their words after those of any earlier binding."""

    def __init__(self, state: State, language: Language, earlier_words: bytes) -> None:
        self.missing: list[str] = []
        """The paths that are read and were not given."""
        self._state, self._language = state, language
        self._spelling = BY_NAME[language.compiled_as].spelling
        self._earlier_words = earlier_words
        first = np.frombuffer(earlier_words, np.uint32) if earlier_words else _NOT_GIVEN
        self._blocks: list[Array] = [first]
        self._starts: dict[FieldPath, int] = {}
        self._names: dict[tuple[FieldPath, int], str] = {}
        self._unclaimed: list[Item] = []
        self._places: dict[FieldPath, str] = {}

    def name_for(self, path: FieldPath, type: ShaderType, index_count: int) -> str:
        """Return the function that takes this many indices, and gives a struct whose `value` is what they reach."""
        if (path, index_count) not in self._names:
            if not is_passable(type):
                raise InputError(f"{'.'.join(path)} is used whole, and holds too long an array for that; index it")
            name = self._names[path, index_count] = f"qs_read{self._blocks[0].size}_{len(self._names)}"
            indices = [f"qs_i{number}" for number in range(index_count)]
            holder = ShaderType(f"{name}_result")
            body = [
                f"{self._spelling.declaration(holder, 'qs_held')};",
                f"{self._spelling.declaration(ShaderType(type_name(self._language, 'uint')), 'qs_at')};",
                *self._statements("qs_held.value", type, path, indices),
                "return qs_held;",
            ]
            self._unclaimed.append(generated_item("struct", holder.name, self._spelling.holder(holder.name, type)))
            self._unclaimed.append(
                generated_item("function", name, self._spelling.definition(holder.name, name, indices, body))
            )
        return self._names[path, index_count]

    def place_function_for(self, path: FieldPath, array: ShaderType, count: int) -> str:
        """Return the function that takes an index into a writable buffer, and which spare element to use past it."""
        if path not in self._places:
            body = [
                *self._report_if_short("qs_i", path, array.length, count),
                f"if (qs_i >= {count}u) {{ return {count}u + qs_spare; }}",
                "return qs_i;",
            ]
            self._define_place_function(path, ["qs_i", "qs_spare"], body)
        return self._places[path]

    def inner_place_function_for(self, path: FieldPath, array: ShaderType) -> str:
        """Return the function that checks an index into an array inside an element, which has no spare room."""
        key = (*path, array.name)
        if key not in self._places:
            fault = self._fault(f"the kernel uses an index outside the {array.length} elements of {'.'.join(path)}")
            body = [f"if (qs_i >= {array.length}u) {{ {fault} return 0u; }}", "return qs_i;"]
            self._define_place_function(key, ["qs_i"], body)
        return self._places[key]

    def _define_place_function(self, key: FieldPath, parameters: Sequence[str], body: Sequence[str]) -> None:
        name = self._places[key] = f"qs_place{len(self._places)}"
        text = self._spelling.definition(type_name(self._language, "uint"), name, parameters, body)
        self._unclaimed.append(generated_item("function", name, text))

    def handle_for(self, name: str) -> str:
        """Spell the value that stands for a texture."""
        if (name,) not in self._state.given:
            self.missing.append(name)
            return name
        declaration = " ".join(texts_of(self._state.variables[name].item.tokens))
        filter = 0
        for word, bit in FILTERS.items():
            setting = self._state.given.get((name, word))
            if setting.numbers if setting else _GODOT_HINTS[word] in declaration:
                filter += bit
            elif setting:
                filter += bit << REFUSAL_SHIFT
        height, width = self._state.given[name,].lengths
        place = f"{self._start_of((name,))}u, {width}u, {height}u, {filter}u"
        return f"qs_handle({type_name(self._language, 'uint', 4)}({place}))"

    def take_new_items(self) -> list[Item]:
        """Return the definitions that were written since the last call. They go before the item that uses them."""
        items, self._unclaimed = self._unclaimed, []
        return items

    def length_of(self, path: FieldPath, array: ShaderType, depth: int) -> int:
        """Return an array's declared length or, if it has none, the length that was given."""
        lengths = [given.lengths[depth] for each, given in self._state.given.items() if each[: len(path)] == path]
        if not lengths and not array.length:
            self.missing.append(".".join(path))
        return array.length or min(lengths, default=0)

    @property
    def reads_words(self) -> bool:
        return len(self._blocks) > 1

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

    def _start_of(self, path: FieldPath) -> int:
        if path not in self._starts:
            self._starts[path] = self._add_words(self._state.given[path].words().ravel())
        return self._starts[path]

    def _add_words(self, words: Array) -> int:
        """Return the place in the block at which they start."""
        self._blocks.append(words)
        return sum(block.size for block in self._blocks[:-1])

    def _statements(self, target: str, type: ShaderType, path: FieldPath, indices: Sequence[str]) -> Iterator[str]:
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

    def _address(self, path: FieldPath, indices: Sequence[str]) -> Iterator[str]:
        """Set `qs_at` to the first word of a value, or to the NaNs if an index is past what was given."""
        given = self._state.given[path]
        steps = [
            f"{index} * {math.prod(given.lengths[depth:]) * given.type.width}u"
            for depth, index in enumerate(indices, 1)
        ]
        yield f"qs_at = {' + '.join([f'{self._start_of(path)}u', *steps])};"
        for index, length, declared in zip(indices, given.lengths, given.declared_lengths, strict=True):
            yield f"if ({index} >= {length}u) {{ qs_at = 0u; }}"
            yield from self._report_if_short(index, path, declared, length)

    def _report_if_short(self, index: str, path: FieldPath, declared: int | None, given: int) -> Iterator[str]:
        """Only a run can tell whether an array that is given in part, as a palette often is, is read beyond that."""
        if self._state.gaps_are_errors and declared and given < declared:
            fault = self._fault(
                f"{'.'.join(path)} has {declared} elements, and {given} {'was' if given == 1 else 'were'} given; "
                "the shader uses one of the others, so give that too"
            )
            yield f"if ({index} >= {given}u && {index} < {declared}u) {{ {fault} }}"

    def _fault(self, message: str) -> str:
        """Return the statement that makes the run fail with this message."""
        return f"qs_fault = {self._add_words(faults.message_words(message))}u;"
