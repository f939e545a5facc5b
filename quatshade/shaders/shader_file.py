"""A user's shader file once it has been read, and the functions in it. This joins `reading` to `binding`."""

from __future__ import annotations

import copy
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

from quatshade.errors import InputError, listed
from quatshade.gpu.harness import ShaderType
from quatshade.languages import GLSL, GLSL_ES, LANGUAGES, Language, is_es_version
from quatshade.languages.macros import enabling_defines
from quatshade.languages.tokens import as_written, header_of, texts_of
from quatshade.shaders.binding.declarations import Declarations, Variable
from quatshade.shaders.binding.rewriting import bind_constants, bind_function
from quatshade.shaders.binding.settings import State, parse_uniform_settings
from quatshade.shaders.cpp import translate_items
from quatshade.shaders.reading import hlsl_rules
from quatshade.shaders.reading.excerpts import Excerpt, ItemIndex
from quatshade.shaders.reading.items import Item
from quatshade.shaders.reading.outline import outline
from quatshade.shaders.reading.preprocess import Preprocessor
from quatshade.shaders.reading.shader_text import detect_language, read_shader_text, read_shaders
from quatshade.shaders.reading.signatures import ARGUMENTS, Signature, TypeReader, UnsupportedType

_MAX_ENABLED_BRANCHES = 8
"""How many times one file may be read again to reach code that an #if leaves out."""
_MAX_FLAGS = 3
"""`check` tries a function with each setting of its bools, so there may be only this many."""
_TINY_NUMBER = re.compile(r"((?:\d+\.?\d*|\.\d*)[eE]-\d+|0?\.0{6}\d+)f?")


@dataclass(frozen=True)
class ReadOptions:
    """Says how to read a file, as a compiler's command line would."""

    language: str | None = None
    """A key of `LANGUAGES`. With None, it is told from the file."""
    include_folders: Sequence[Path] = ()
    defines: Sequence[str] = ()
    """Each is NAME or NAME=VALUE."""
    uniform_values: Mapping[str, Any] = field(default_factory=dict)
    """Those that the file reads are bound for all of its functions. It ignores the others."""


def existing_folders(include: Any) -> list[Path]:
    """Return the include folders that the user gave: none, one or several. Raises InputError if one is absent."""
    folders = [Path(folder) for folder in listed(include)]
    for folder in folders:
        if not os.path.isdir(folder):
            raise InputError(f"the include folder {folder} does not exist; check the path")
    return folders


class ShaderFile:
    """A file and its includes, read so that any one function can be compiled on its own."""

    def __init__(self, path: Path, options: ReadOptions | None = None, text: str | None = None) -> None:
        """Read the file, or `text` in its place. Raises InputError if it cannot be read."""
        self.path = path
        self._options = options = options or ReadOptions()
        self.text = text = read_shader_text(path) if text is None else text
        self.language = LANGUAGES[options.language] if options.language else detect_language(path, text)

        preprocessor = Preprocessor(self.language, options.include_folders, options.defines)
        preprocessor.run(path, text)
        self.version = self.language.fixed_version or preprocessor.version
        self.extensions = preprocessor.extensions
        self.notes = preprocessor.notes
        """What the preprocessor could not make sense of."""
        self.absent_includes = preprocessor.absent_includes
        self.includes = preprocessor.includes
        self.tokens = preprocessor.tokens
        self._inactive_code = preprocessor.inactive_code
        self.code_awaiting_values = [
            (macros, self._inactive_code.get(line, []))
            for line, macros in preprocessor.compared_while_undefined.items()
        ]
        """For each #if: the undefined macros that it compares with a number, and the code that it leaves out."""

        self.items = _translated(outline(preprocessor.tokens, self.language), self.language)
        if self.language.compiled_as == "hlsl":
            self.notes += hlsl_rules.assumptions(self.items)
        self.type_reader = TypeReader(self.items, self.language)
        self.declarations = Declarations(self.items, self.language)

        settings = parse_uniform_settings(options.uniform_values)
        settings = {name: value for name, value in settings.items() if self.declarations.is_read(name)}
        self.given_uniforms_read = set(settings)
        """The names in `options.uniform_values` that some code in the file reads."""
        self.items_with_given_uniforms: set[Item] = set()
        self.state = b""
        """The block of words from which its code reads given values."""
        if settings:
            state = State(
                self.declarations.variables | self.declarations.undeclared(settings), settings, gaps_are_errors=True
            )
            self.items, changed, self.state = bind_constants(self.items, state, self.language)
            self.items_with_given_uniforms.update(changed.values())

        self.index = ItemIndex(self.items, self.language)
        self.assumed_macros: list[str] = []
        """The macros that `with_branch_enabled` defined to make this reading of the file."""
        self._with_branch: dict[str, ShaderFile | None] = {}

    @property
    def target(self) -> str:
        """Return what the compiler gets: glsl, glsl-es, hlsl or wgsl."""
        if self.language.compiled_as == GLSL.name and is_es_version(self.version):
            return GLSL_ES.name
        return self.language.compiled_as

    @property
    def has_given_values(self) -> bool:
        """Say whether the user defined a macro or set a uniform for it."""
        return bool(self._options.defines or self._options.uniform_values)

    @property
    def functions(self) -> list[UserFunction]:
        """List the functions, methods and templates of the file and its includes, in order."""
        # The items of a language's prelude have no file.
        items = [item for item in self.items if item.kind in ("function", "method", "template") and item.name.file]
        return [UserFunction(self, item) for item in items]

    @cached_property
    def argument_type_reader(self) -> TypeReader:
        """Return a reader that takes every type that can be passed, where `type_reader` takes only a few floats."""
        return TypeReader(self.items, self.language, ARGUMENTS)

    def macros_of_kernel(self, name: str) -> list[str]:
        """Return the macros that Unity's `#pragma kernel NAME MACRO...` defines, but for those that the user gave."""
        line = re.search(rf"^[ \t]*#[ \t]*pragma[ \t]+kernel[ \t]+{re.escape(name)}\b([^/\n]*)", self.text, re.M)
        given = {define.partition("=")[0] for define in self._options.defines}
        return [macro for macro in line[1].split() if macro.partition("=")[0] not in given] if line else []

    def with_items(self, items: list[Item]) -> ShaderFile:
        changed = copy.copy(self)
        changed.items, changed.index = items, ItemIndex(items, self.language)
        changed.declarations = Declarations(items, self.language)
        return changed

    @property
    def declared_names(self) -> set[str]:
        """Return every name that the file declares at the top level."""
        return {name.text for item in self.items for name in item.names}

    def inactive_functions(self) -> list[tuple[str, Item]]:
        """List the functions that are defined only in code that an #if leaves out, each after that #if's line.

        An overload counts as a function of its own.
        """
        active = {_name_and_types(item) for item in self.items if item.kind == "function"}
        found = []
        for condition, tokens in self._inactive_code.items():
            for item in outline(tokens, self.language):
                if item.kind == "function" and _name_and_types(item) not in active:
                    found.append((condition, item))
        return found

    def with_branch_enabled(self, condition: str) -> ShaderFile | None:
        """Read the file again with the macros set that this #if or #elif line asks for.

        Returns None if the line has no macro, if the file cannot be read that way, or after too many readings.
        """
        macros = enabling_defines(condition)
        if macros and condition not in self._with_branch and len(self._with_branch) < _MAX_ENABLED_BRANCHES:
            self._with_branch[condition] = self._read_assuming(macros)
        return self._with_branch.get(condition)

    def can_set(self, macro: str) -> bool:
        """Say whether -D would decide a macro's value, which it does not if the file defines the macro regardless."""
        preprocessor = Preprocessor(self.language, self._options.include_folders, [*self._options.defines, macro])
        given = preprocessor.macro(macro)
        with suppress(InputError):
            preprocessor.run(self.path, self.text)
        return preprocessor.macro(macro) is given

    def with_function_enabled(self, condition: str, function: Item) -> ShaderFile | None:
        """Enable the branch that leaves a function out, and then each branch within it that still does."""
        shader = self.with_branch_enabled(condition)
        for inner, item in shader.inactive_functions() if shader else []:
            if shader and item.name == function.name:
                is_progress = inner != condition and len(shader.assumed_macros) < _MAX_ENABLED_BRANCHES
                return shader.with_function_enabled(inner, item) if is_progress else None
        return shader

    def _read_assuming(self, macros: list[str]) -> ShaderFile | None:
        options = replace(self._options, defines=[*macros, *self._options.defines])
        try:
            shader = ShaderFile(self.path, options, self.text)
        except InputError:
            return None
        shader.assumed_macros = [*self.assumed_macros, *macros]
        return shader


def read_shader_files(path: Path, options: ReadOptions) -> list[ShaderFile]:
    """Read each shader in a file. A host file has one for each of its strings."""
    shaders = read_shaders(path, LANGUAGES[options.language] if options.language else None)
    return [ShaderFile(path, replace(options, language=language.name), text) for text, language in shaders]


def _name_and_types(function: Item) -> tuple[str, ...]:
    return tuple(token.spelling for token in header_of(function.original_tokens))


def _translated(items: list[Item], language: Language) -> list[Item]:
    """Return items that mean to the compiler what the originals mean in their own language."""
    if language.cpp:
        return translate_items(items, language.cpp)
    if language.literal_decimals is not None:
        return [_with_rounded_numbers(item, language.literal_decimals) for item in items]
    return items


def _with_rounded_numbers(item: Item, decimals: int) -> Item:
    """Round tiny numbers as an engine does when it prints them again, which may turn a guard into 0."""
    tokens = []
    for token in item.tokens:
        if tiny := _TINY_NUMBER.fullmatch(token.text):
            token = token._replace(text=repr(round(float(tiny[1]), decimals)))
        tokens.append(token)
    return replace(item, tokens=tokens, written=item.tokens)


def has_integers(type: ShaderType) -> bool:
    return any(leaf.integer for _, leaf in type.leaves(""))


@dataclass(frozen=True, eq=False)
class UserFunction:
    """A function, a method or a template in a shader file or in one of its includes."""

    shader: ShaderFile
    item: Item
    conflict: str = ""
    """Why its name does not say which code to run."""

    @property
    def name(self) -> str:
        """Return the name as the file spells it."""
        return self.item.name.spelling

    @property
    def file(self) -> str:
        """Return the file that defines it, which may be an include."""
        return self.item.name.file

    @property
    def line(self) -> int:
        return self.item.name.line

    @cached_property
    def signature(self) -> Signature:
        """Read its parameters and result. Raises UnsupportedType unless it uses only a few floats and bools."""
        try:
            return self.shader.type_reader.signature(self.item)
        except UnsupportedType:
            signature = self.full_signature
            leaves = [leaf for slot in signature.inputs for _, leaf in slot.type.leaves("")]
            is_integer = [leaf.integer for leaf in leaves for _ in range(leaf.width)]
            integers = {place for place, flag in enumerate(is_integer) if flag}
            if (
                not integers
                or integers - self.unused_numbers - set(self.flags.values())
                or any(map(has_integers, signature.results))
            ):
                raise
            return signature

    @cached_property
    def flags(self) -> dict[str, int]:
        """Return the bool parameters that it uses, each with its place among its inputs' numbers, if they are few."""
        places, start = {}, 0
        for slot in self.full_signature.inputs:
            if slot.type.boolean and slot.type.width == 1 and slot.name not in self.unused_parameters:
                places[slot.name] = start
            start += slot.type.width
        return places if len(places) <= _MAX_FLAGS else {}

    @cached_property
    def unused_numbers(self) -> frozenset[int]:
        """Return the places, among its inputs' numbers, of the parameters and struct members that it never mentions."""
        unused: set[int] = set()
        start = 0
        for slot in self.full_signature.inputs:
            for member, type in slot.type.fields if slot.type.is_struct else [("", slot.type)]:
                if slot.name in self.unused_parameters or (member and member not in self._members_mentioned):
                    unused.update(range(start, start + type.width))
                start += type.width
        return frozenset(unused)

    @cached_property
    def _members_mentioned(self) -> set[str]:
        pairs = (pair for item in self.excerpt.items for pair in pairwise(texts_of(item.tokens)))
        return {name for before, name in pairs if before == "."}

    @cached_property
    def unused_parameters(self) -> frozenset[str]:
        """Return the parameters that its body never mentions."""
        body = set(texts_of(self.item.tokens[len(header_of(self.item.tokens)) :]))
        return frozenset(slot.name for slot in self.full_signature.slots if slot.name not in body)

    @cached_property
    def full_signature(self) -> Signature:
        """Read them without the limit to a few floats, so that integers, bools and larger arrays count too."""
        return self.shader.argument_type_reader.signature(self.item)

    @cached_property
    def excerpt(self) -> Excerpt:
        """Return the function together with all the code that it uses."""
        return self.shader.index.excerpt([self.item])

    @property
    def obstacle(self) -> str:
        """Say why the function cannot be given to a compiler, or return "" if it can."""
        if self.conflict:
            return self.conflict
        if self.item.kind != "function":
            return f"it is a {self.item.kind}"
        for item in self.excerpt.items:
            may_be_unused = item is not self.item and self.shader.index.is_overloaded(item)
            if item.obstacle and not may_be_unused:
                return item.obstacle
        return ""

    @property
    def uses_given_uniforms(self) -> bool:
        """Say whether it reads a uniform whose value the user gave."""
        return not self.shader.items_with_given_uniforms.isdisjoint(self.excerpt.items)

    def needed_state(self) -> dict[str, bool]:
        """Return each piece of engine state that it reads, such as "tuning.gain", and whether it is a single value."""
        return self.shader.declarations.paths_read(self.excerpt.items, self.excerpt.state_names)

    def type_definitions(self) -> str:
        """Return the source of the structs and aliases that it mentions, as the file has them."""
        index = self.shader.index
        mentioned = [item for token in self.item.original_tokens for item in index.named(token.text)]
        types = [item for item in mentioned if item.kind in ("struct", "alias")]
        return "\n".join(as_written(item.original_tokens) for item in index.excerpt(types).items if item.name.file)


def distinct_functions(shaders: Sequence[ShaderFile]) -> list[UserFunction]:
    """List the functions of a file's shaders. One that several have comes once, with an obstacle if they differ."""
    if len(shaders) == 1:
        return shaders[0].functions
    by_header: dict[tuple[str, ...], list[UserFunction]] = {}
    for shader in shaders:
        for function in shader.functions:
            by_header.setdefault(_name_and_types(function.item), []).append(function)
    distinct = []
    for versions in by_header.values():
        first, *others = [each for each in versions if not each.excerpt.undefined_names] or versions
        if any(other.excerpt.text.split() != first.excerpt.text.split() for other in others):
            first = replace(first, conflict="the file holds several shaders, which give it different code")
        distinct.append(first)
    return distinct


def state_variables(shader: ShaderFile) -> dict[str, Variable]:
    """Return each global that a value can be given for, by name."""
    return shader.declarations.variables


def with_state(function: UserFunction, state: State) -> UserFunction:
    """Return the function with the given values in place of its uniforms and buffers. Raises MissingState."""
    shader = function.shader
    bound = bind_function(function.name, function.excerpt.items, shader.items, state, shader.language, shader.state)
    if bound.items == shader.items:
        return function
    bound_shader = shader.with_items(bound.items)
    bound_shader.state = bound.words
    return UserFunction(bound_shader, bound.changed.get(function.item, function.item))
