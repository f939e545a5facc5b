"""Rewrites each use of a uniform or a buffer in the code, so that it reads the value that was given.

The values go to the device as one block of words. Each use, such as `bones[i].rotation`, becomes a call of a small
function that reads that block. So one mechanism serves every language and device, and an array may be far longer than
the device's limit on uniforms. Where the code is also counted, a single value is written as a constant instead.
"""

import re
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from quatshade.errors import InputError
from quatshade.gpu import faults
from quatshade.gpu.harness import ShaderType
from quatshade.languages import BY_NAME, Language
from quatshade.languages.tokens import Token, closing, text_at, texts_of
from quatshade.shaders import values
from quatshade.shaders.binding import textures
from quatshade.shaders.binding.buffer_methods import BufferMethods
from quatshade.shaders.binding.declarations import GlobalKind, Variable, from_type_on
from quatshade.shaders.binding.generated import filled_in, tokens_at
from quatshade.shaders.binding.readers import Readers
from quatshade.shaders.binding.settings import FieldPath, State
from quatshade.shaders.binding.writable import WritableBuffer, parts_of
from quatshade.shaders.reading.items import Item, generated_item

_ASSIGNMENT = re.compile(r"([-+*/%&|^]|<<|>>)?=|\+\+|--")
_WRITING_METHOD = re.compile(r"Store\d?|Interlocked\w+")


class MissingState(InputError):
    """A function reads uniforms or buffers that were not given."""

    def __init__(self, function: str, names: Sequence[str]) -> None:
        self.names = list(dict.fromkeys(names))
        example = ", ".join(f'"{name}": ...' for name in self.names)
        super().__init__(f"{function} reads {', '.join(self.names)}, which nothing fills; give set={{{example}}}")


@dataclass
class _Use:
    """One use of a variable, such as `bones[i].rotation`, followed as far as its arrays and structs go."""

    path: FieldPath
    type: ShaderType
    end: int
    """The place of the token after it."""
    indices: list[Sequence[Token]] = field(default_factory=list)

    def step(self, tokens: Sequence[Token]) -> bool:
        """Take the next index or field, and say whether there was one."""
        following = texts_of(tokens[self.end : self.end + 2])
        if self.type.element and following[:1] == ["["] and (close := closing(tokens, self.end)):
            self.indices.append(tokens[self.end + 1 : close])
            self.type, self.end = self.type.element, close + 1
            return True
        members = dict(self.type.fields) if self.type.is_struct else {}
        if following[:1] == ["."] and text_at(tokens, self.end + 1) in members:
            self.path, self.type, self.end = (*self.path, following[1]), members[following[1]], self.end + 2
            return True
        return False


def _is_assigned(tokens: Sequence[Token], start: int) -> bool:
    """Say whether the variable at `start`, or a part of it, is assigned to."""
    if text_at(tokens, start + 1) == "." and _WRITING_METHOD.fullmatch(text_at(tokens, start + 2)):
        return True
    end = start + 1
    while text_at(tokens, end) in (".", "["):
        end = end + 2 if tokens[end].text == "." else (closing(tokens, end) or len(tokens)) + 1
    return bool(_ASSIGNMENT.fullmatch(text_at(tokens, end))) or text_at(tokens, start - 1) in ("++", "--")


def _uses_of(name: str, item: Item) -> list[int]:
    if name not in item.used_names:
        return []
    return [i for i, token in enumerate(item.tokens) if token.text == name and text_at(item.tokens, i - 1) != "."]


class BoundCode(NamedTuple):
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
        self.state, self._language, self._as_constants = state, language, as_constants
        self._spelling = BY_NAME[language.compiled_as].spelling
        self.writable: dict[FieldPath, WritableBuffer] = {}
        """What a kernel may write. A use of one of these reaches a real buffer."""
        self.readers = Readers(state, language, earlier_words)
        # An undeclared variable's name may have dots. It then comes before the declared one that it is a part of.
        self._tokens_by_name = {name: re.split(r"(\.)", name) for name in sorted(names, key=len, reverse=True)}
        self._first_words = {words[0] for words in self._tokens_by_name.values()}

    def bind(self, items: Sequence[Item], chosen: Container[Item]) -> BoundCode:
        """Rewrite the chosen items, and put the readers that each needs before it."""
        variables = [self.state.variables[name] for name in self._tokens_by_name]
        given_textures = {each.name: each.texture for each in variables if each.texture}
        with_handles = textures.TextureRewriter(given_textures, self._texture_or_sampler, items, self._language)
        buffers = {each.name: each.type for each in variables if each.type and each.kind is GlobalKind.BUFFER}
        methods = BufferMethods(buffers if self._language.compiled_as == "hlsl" else {})
        output, changed = [], {}
        for item in items:
            if item not in chosen:
                output.append(item)
                continue
            for piece in methods.lowered(with_handles.rewritten(item) if given_textures else item):
                rewritten = self._with_readers(piece)
                output += [*self.readers.take_new_items(), rewritten]
            if output[-1] is not item:
                changed[item] = output[-1]
        declared = {item.name.text for item in items}
        needed = textures.support_items(self._language) if given_textures else []
        if self.readers.reads_words:
            needed[:0] = [
                generated_item("constant", "qs_state_word", self._spelling.state_reader),
                generated_item("constant", "qs_fault", faults.DECLARATIONS[self._language.compiled_as]),
            ]
        start = 1 if "qs_state_word" in declared else 0
        output[start:start] = [item for item in needed if item.name.text not in declared]
        return BoundCode(output, changed, self.readers.words())

    def _texture_or_sampler(self, name: str) -> str | None:
        variable = self.state.variables.get(name)
        if variable and variable.texture and name in self._tokens_by_name:
            return self.readers.handle_for(name)
        if not variable or variable.sampler_filter is None:
            return None
        # In Unity, sampler_LinearDepth has the filter of the texture _LinearDepth, whatever words that name has.
        namesake = self.state.variables.get(name.removeprefix("sampler"))
        return "0u" if namesake and namesake.texture else f"{variable.sampler_filter}u"

    def _with_readers(self, item: Item) -> Item:
        names = item.used_names & self._first_words
        if names and (tokens := self._rewritten(item.tokens, names)) != list(item.tokens):
            return replace(item, tokens=tokens, written=item.original_tokens)
        return item

    def _rewritten(self, tokens: Sequence[Token], names: set[str]) -> list[Token]:
        output: list[Token] = []
        index = 0
        while index < len(tokens):
            token = tokens[index]
            if token.text in names and text_at(tokens, index - 1) != "." and (use := self._use_at(tokens, index)):
                index = self._replace_use(use, tokens, index, output, names)
            else:
                output.append(token)
                index += 1
        return output

    def _use_at(self, tokens: Sequence[Token], start: int) -> _Use | None:
        for name, words in self._tokens_by_name.items():
            type, end = self.state.variables[name].type, start + len(words)
            if type and texts_of(tokens[start:end]) == words:
                use = _Use((name,), type, end)
                while not self._is_in_buffer(use) and use.step(tokens):
                    pass
                if not self._as_constants or self.state.has_all_of(use.path, use.type):
                    return use
        return None

    def _is_in_buffer(self, use: _Use) -> bool:
        """Say whether a use has come to one element of a writable buffer."""
        buffer = self.writable.get(use.path)
        return bool(buffer and (use.indices or not buffer.type.element))

    def _element_of_buffer(self, use: _Use, tokens: Sequence[Token], start: int, names: set[str]) -> list[Token]:
        """Spell a use of a writable buffer with every index checked. This follows the use to its end."""
        buffer, place, index = self.writable[use.path], tokens[start], self._spelling.cast("uint", "{0}")
        if use.indices:
            function = self.readers.place_function_for(buffer.path, buffer.type, buffer.count)
            spare = 1 if _is_assigned(tokens, start) else 0
            form = f"{buffer.name}[{function}({index}, {spare}u)]"
            output = filled_in(place, form, [self._rewritten(use.indices[0], names)])
        else:
            output = tokens_at(place, f"{buffer.name}[0]")
        outer = use.type
        while use.step(tokens):
            if outer.element:
                form = f"[{self.readers.inner_place_function_for(use.path, outer)}({index})]"
                output += filled_in(place, form, [self._rewritten(use.indices[-1], names)])
            else:
                output += tokens_at(place, f".{use.path[-1]}")
            outer = use.type
        return output

    def _replace_use(self, use: _Use, tokens: Sequence[Token], start: int, output: list[Token], names: set[str]) -> int:
        """Add what stands for one use to the output, and return the place of the next token."""
        place = tokens[start]
        if self._is_in_buffer(use):
            output += self._element_of_buffer(use, tokens, start, names)
            return use.end
        given = self.state.given.get(use.path)
        if self._as_constants and given and (constant := given.constant()):
            output += tokens_at(place, constant)
            return use.end
        if use.type.element and texts_of(tokens[use.end : use.end + 4]) == [".", "length", "(", ")"]:
            output += tokens_at(place, str(self.readers.length_of(use.path, use.type, len(use.indices))))
            return use.end + 4
        if use.type.element and texts_of(output[-3:]) == ["arrayLength", "(", "&"]:
            output[-3:] = tokens_at(place, f"({self.readers.length_of(use.path, use.type, len(use.indices))}u")
            return use.end
        if any(path[0] == use.path[0] for path in self.writable):
            raise InputError(f"{'.'.join(use.path)} may be written, and is used whole; index it")
        output += tokens_at(place, f"{self.readers.name_for(use.path, use.type, len(use.indices))}(")
        cast_start = self._spelling.cast("uint", "").removesuffix(")")
        for number, index in enumerate(use.indices):
            output += tokens_at(place, f", {cast_start}" if number else cast_start)
            output += [*self._rewritten(index, names), *tokens_at(place, ")")]
        output += tokens_at(place, ").value")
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
        tokens[:0] = tokens_at(tokens[0], "static")
    return replace(item, kind="constant", tokens=tokens)


def bind_constants(items: Sequence[Item], state: State, language: Language) -> BoundCode:
    """Bind a whole file. A single value becomes a constant, so that the code costs what it would with that number."""
    names = {path[0] for path in state.given if len(path) == 1 or not state.variables[path[0]].texture}
    declarations = {state.variables[name].item for name in names}
    code = {item for item in items if item.kind != "state" and item not in declarations}
    return _Rewriter(state, names, language, earlier_words=b"", as_constants=True).bind(items, code)


def bind_function(
    function: str, excerpt: Sequence[Item], items: Sequence[Item], state: State, language: Language, words: bytes
) -> BoundCode:
    """Bind all that one function's excerpt reads, in items that already have `words`. Raises MissingState."""
    to_bind, own = _split_variables(function, excerpt, state.variables, state, language)
    return _bind(function, excerpt, items, own, _Rewriter(state, to_bind, language, words, as_constants=False))


def bind_kernel_items(
    kernel: str, excerpt: Sequence[Item], items: Sequence[Item], state: State, language: Language, words: bytes
) -> tuple[BoundCode, list[WritableBuffer]]:
    """Bind as `bind_function` does, but keep shared memory, and declare a real buffer for what may be written."""
    used = {name: each for name, each in state.variables.items() if any(_uses_of(name, item) for item in excerpt)}
    writable = [each for each in used.values() if each.is_writable and each.type]
    shared = [each for each in used.values() if each.kind is GlobalKind.SHARED]
    others = {name: each for name, each in used.items() if each not in writable + shared}
    to_bind, own = _split_variables(kernel, excerpt, others, state, language)
    for variable in shared:
        if state.has_any_of(variable.name):
            raise InputError(f"{variable.name} cannot be set for a kernel: each group has its own")
        own[variable.item] = [replace(variable.item, kind="constant")]

    rewriter = _Rewriter(state, to_bind + [each.name for each in writable], language, words, as_constants=False)
    for variable in writable:
        for path, type in parts_of(variable, language):
            paths = [(*path, *column.path) for column in values.columns_of(type.element or type)]
            missing = [each for each in paths if each not in state.given]
            rewriter.readers.missing += map(".".join, missing)
            count = state.given[paths[0]].lengths[0] if type.element and not missing else 1
            buffer = rewriter.writable[path] = WritableBuffer(path, type, len(rewriter.writable), count)
            own.setdefault(variable.item, [variable.item]).append(buffer.declaration(language))
    return _bind(kernel, excerpt, items, own, rewriter), list(rewriter.writable.values())


def _split_variables(
    function: str, excerpt: Sequence[Item], variables: Mapping[str, Variable], state: State, language: Language
) -> tuple[list[str], dict[Item, list[Item]]]:
    """Return the variables whose given values the excerpt reads, and new declarations for those that it keeps."""
    to_bind, own = [], {}
    for name, variable in variables.items():
        uses = [(item, start) for item in excerpt for start in _uses_of(name, item)]
        if not uses or variable.sampler_filter is not None:
            continue
        is_written = any(_is_assigned(item.tokens, start) for item, start in uses)
        is_scratch = (
            is_written and variable.kind in (GlobalKind.PRIVATE, GlobalKind.SHARED) and not state.has_any_of(name)
        )
        if is_scratch or (variable.has_default and not is_written and not state.has_any_of(name)):
            own[variable.item] = [_as_own_global(variable, language)]
        elif variable.type is None and not variable.texture:
            verb = "writes to" if is_written else "reads"
            raise InputError(f"{function} {verb} {name}, which cannot be set: {variable.why_not_settable}")
        elif is_written:
            raise InputError(f"{function} writes to {name}; only a kernel that is dispatched may, and only to buffers")
        else:
            to_bind.append(name)
    return to_bind, own


def with_constants(tokens: Sequence[Token], state: State, declared: Iterable[str] = ()) -> list[Token]:
    """Spell each single value that was given, for code outside any function, which cannot call a reader."""
    to_declare = set(declared)
    output = []
    for index, token in enumerate(tokens):
        given = state.given.get((token.text,))
        is_use = token.text not in to_declare and text_at(tokens, index - 1) != "."
        to_declare.discard(token.text)
        constant = given.constant() if given and is_use else None
        output += tokens_at(token, constant) if constant else [token]
    return output


def _with_given_start(item: Item, state: State) -> Item:
    """Make a global start from the values that were given. A default that was replaced is left for nothing to use."""
    names = texts_of(item.names)
    if not item.name.file or not any(map(state.has_any_of, [*names, *item.used_names])):
        return item
    if all(map(state.has_any_of, names)):
        return replace(item, kind="state")
    return replace(item, tokens=with_constants(item.tokens, state, names), written=item.original_tokens)


def _bind(
    function: str, excerpt: Sequence[Item], items: Sequence[Item], own: Mapping[Item, list[Item]], rewriter: _Rewriter
) -> BoundCode:
    kept, chosen = [], set(excerpt)
    for item in items:
        for each in own.get(item, [item]):
            kept.append(_with_given_start(each, rewriter.state) if each.kind == "constant" else each)
            if each in chosen and kept[-1].kind == each.kind:
                chosen.add(kept[-1])
    bound = rewriter.bind(kept, chosen)
    if rewriter.readers.missing:
        raise MissingState(function, rewriter.readers.missing)
    for before, after in bound.changed.items():
        if after.obstacle != before.obstacle:
            raise InputError(f"{function} cannot be called: {after.obstacle}")
    return bound


def count_reads_and_writes(name: str, items: Iterable[Item]) -> tuple[int, int]:
    """Count the uses of a variable that do not assign to it, and those that do."""
    are_writes = [_is_assigned(item.tokens, start) for item in items for start in _uses_of(name, item)]
    return are_writes.count(False), are_writes.count(True)
