"""Stage 1, read: reads the files and folders that the user gave, and lists the functions in them."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

from quatshade.checking.findings import Finding
from quatshade.checking.recognising import names
from quatshade.errors import InputError
from quatshade.languages.tokens import as_written, header_of, spelled, texts_of
from quatshade.shaders import ReadOptions, ShaderFile, UserFunction, shaders_in
from quatshade.shaders.reading.items import Item
from quatshade.validation import Progress


@dataclass(frozen=True)
class ActiveFunction:
    """An active function is one that the preprocessor keeps."""

    function: UserFunction
    is_requested: bool
    """Whether the user named it or gave its file, as opposed to its only being included."""


@dataclass(frozen=True)
class InactiveFunction:
    """An inactive function looks like quaternion code, but an #if leaves it out."""

    finding: Finding
    condition: str
    """The line of that #if."""
    when_enabled: list[UserFunction]
    """What is defined at the same place when the file is read with that #if's macros as 1. It may be nothing."""


@dataclass(frozen=True)
class Sources:
    """The sources are all the files that could be read."""

    shaders: list[ShaderFile]
    notes: list[str]
    """Which files could not be read, and what the preprocessor could not make sense of."""

    @cached_property
    def declared_names(self) -> set[str]:
        """Return every name that any of the files declares."""
        return {name for shader in self.shaders for name in shader.declared_names}

    def functions(self, wanted: Sequence[str] = ()) -> Iterator[ActiveFunction | InactiveFunction]:
        """Yield every function, or only those with the wanted names. An include's come once for each includer."""
        real_path = cache(os.path.realpath)
        given_files = {real_path(shader.path) for shader in self.shaders}
        for shader in self.shaders:
            for function in shader.functions:
                if function.name in wanted:
                    yield ActiveFunction(function, is_requested=True)
                elif not wanted:
                    yield ActiveFunction(function, is_requested=real_path(function.file) in given_files)
            yield from _inactive_functions(shader, wanted)


def read_sources(paths: Sequence[Path], options: ReadOptions, progress: Progress) -> Sources:
    """Read each file, and each shader in each folder. Only a file that was named must be readable."""
    shaders, notes = [], []
    for path in paths:
        if not os.path.isdir(path):
            progress(path.name, 0)
            shaders.append(ShaderFile(path, options))
            continue
        folder_options = replace(options, include_folders=[*options.include_folders, path])
        for file in shaders_in(path):
            progress(file.name, 0)
            try:
                shaders.append(ShaderFile(file, folder_options))
            except InputError as error:
                notes.append(f"not checked: {error}")
    for shader in shaders:
        notes += shader.notes
    _require_uniforms_read(shaders, options)
    return Sources(shaders, notes)


def _require_uniforms_read(shaders: Sequence[ShaderFile], options: ReadOptions) -> None:
    for name in options.uniform_values:
        if not any(name in shader.given_uniforms_read for shader in shaders):
            raise InputError(f"no function reads a uniform {name!r}; check without --set names those that are needed")


def new_finding(item: Item) -> Finding:
    """Start a function's finding, with what can be told from its text alone."""
    tokens = item.original_tokens
    header = header_of(tokens)
    body = tokens[len(header) :]
    return Finding(
        file=item.name.file,
        line=item.name.line,
        name=item.name.spelling,
        signature=spelled(header),
        source=as_written(tokens),
        relevant=names.looks_relevant(item.name.text, texts_of(header), texts_of(body)),
    )


def _inactive_functions(shader: ShaderFile, wanted: Sequence[str]) -> Iterator[InactiveFunction]:
    for condition, item in shader.inactive_functions():
        finding = new_finding(item)
        if finding.relevant and (not wanted or finding.name in wanted):
            yield InactiveFunction(finding, condition, _when_enabled(shader, condition, item))


def _when_enabled(shader: ShaderFile, condition: str, item: Item) -> list[UserFunction]:
    enabled = shader.with_branch_enabled(condition)
    if enabled is None:
        return []
    return [function for function in enabled.functions if function.item.name == item.name]
