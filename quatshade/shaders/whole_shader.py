"""Reads and binds a whole GLSL shader, which a driver compiles as it stands and not one function at a time.

It stays the user's own text, with its comments and its #if lines, so that they can go on editing it.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError
from quatshade.languages.tokens import texts_of, tokenize
from quatshade.shaders.binding.declarations import GlobalKind
from quatshade.shaders.binding.settings import State, UniformSettings, parse_uniform_settings
from quatshade.shaders.reading.shader_text import read_shader_text
from quatshade.shaders.shader_file import ReadOptions, ShaderFile
from quatshade.support import files

_INCLUDE_EXTENSION = re.compile(r"\s*#\s*extension\s+GL_(GOOGLE_include_directive|ARB_shading_language_include)\b")
_UNIFORM_BLOCK = re.compile(
    r"(?:layout\s*\([^()]*\)\s*)?\buniform\s+(?P<block>\w+)\s*\{(?P<members>[^{}#]*)\}(?P<instance>[^;]*);"
)
"""A block with # lines inside does not match, since it could not be put on one line."""


class MissingInclude(InputError):
    """An included file is absent. `path` is where it was looked for."""

    def __init__(self, place: str, name: str) -> None:
        self.asked_by = file_of(place)
        self.path = self.asked_by.parent / name
        super().__init__(f"{place}: cannot find {name}; an include is looked for beside the file that names it")


def file_of(place: str) -> Path:
    """Return the file in a place such as "noise.glsl:12"."""
    return Path(place.rpartition(":")[0])


def as_shader_file(path: Path, text: str) -> ShaderFile:
    return ShaderFile(path, ReadOptions("glsl"), text)


def read_with_includes(path: Path) -> tuple[str, tuple[str, ...]]:
    """Return the text with each included file after its #include, and the place that each line came from."""
    text = files.read_text(path)
    file = as_shader_file(path, text)
    if file.absent_includes:
        name, place = next(iter(file.absent_includes.items()))
        raise MissingInclude(place, name)
    places, lines = zip(*_lines(path, text, list(file.includes), depth=1), strict=True)
    ending = "\n" if text.endswith("\n") else ""
    return "\n".join(lines) + ending, places


def _lines(
    path: Path, text: str, includes: list[tuple[int, str, Path | None]], depth: int
) -> Iterator[tuple[str, str]]:
    """Yield each line after its place. This uses up `includes`, which the preprocessor listed in the same order."""
    for number, line in enumerate(text.removesuffix("\n").split("\n"), 1):
        place = f"{path}:{number}"
        if not includes or includes[0][:2] != (depth, place):
            yield place, "" if _INCLUDE_EXTENSION.match(line) else line
            continue
        _, _, included = includes.pop(0)
        before, _, directive = line.partition("#")
        yield place, f"{before}// {directive}"
        if included:
            yield from _lines(included, read_shader_text(included), includes, depth + 1)
        if directive.count("/*") > directive.count("*/"):  # a comment goes on after the #include
            yield place, "/*"


class BoundShader(NamedTuple):
    """A whole shader with the values that were given for it."""

    text: str
    """No line has moved."""
    numbers: dict[str, Array]
    """As glUniform takes them, by OpenGL's names. A name that is no variable of the shader is passed on unchecked."""
    notes: list[str]


def bind_uniforms(file: ShaderFile, text: str, settings: UniformSettings) -> BoundShader:
    """Check the values against the declarations. What nothing declares is written into the text as a constant."""
    arrays = parse_uniform_settings(settings)
    declared, undeclared = file.declarations.variables, file.declarations.undeclared(arrays)
    numbers, known = {}, {}
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise InputError(f"--set needs finite numbers for {name}")
        root = name.partition(".")[0]
        if root in declared and declared[root].kind is GlobalKind.TEXTURE:
            raise InputError(f"--set cannot fill the texture {root} of a whole shader; check and load take textures")
        if name in undeclared or root in declared:
            known[name] = array
        else:
            numbers[name] = array.ravel()
    state = State(declared | undeclared, known)

    notes = []
    for path, given in state.given.items():
        if path[0] in declared:
            numbers.update(_by_opengl_names(state, path))
        else:
            text = _with_constant(text, path[0], str(given.constant()))
        if any(given.missing_lengths):
            notes.append(f"--set gives only the start of the array {'.'.join(path)}, so the rest is 0")
    names = {path[0] for path in state.given}
    return BoundShader(_UNIFORM_BLOCK.sub(lambda block: _as_plain_uniforms(block, names), text), numbers, notes)


def _with_constant(text: str, name: str, constant: str) -> str:
    """Write the constant for each use of the name, but not in comments, nor where a local of that name hides it."""
    use = r"(?<![\w.])" + name.replace(".", r"[ \t]*\.[ \t]*") + r"\b"
    declaration = rf"\b(?!return\b|else\b|case\b|do\b)\w+\s+{re.escape(name)}\b"
    depth = parentheses = 0
    hidden_from: int | None = None  # the depth of the block that has such a local

    def rewritten(found: re.Match[str]) -> str:
        nonlocal depth, parentheses, hidden_from
        if found.lastgroup == "directive":
            return re.sub(use, constant, found[0])
        if found.lastgroup == "use":
            return constant if hidden_from is None else found[0]
        if found.lastgroup == "declaration" and hidden_from is None:
            hidden_from = depth + 1 if parentheses else depth  # a parameter belongs to the block that follows
        depth += {"{": 1, "}": -1}.get(found[0], 0)
        parentheses += {"(": 1, ")": -1}.get(found[0], 0)
        if found[0] in ("}", ";") and not parentheses and hidden_from is not None and depth < hidden_from:
            hidden_from = None
        return found[0]

    parts = rf"//.*|(?s:/\*.*?\*/)|(?P<directive>#.*)|[{{}}();]|(?P<declaration>{declaration})|(?P<use>{use})"
    return re.sub(parts, rewritten, text)


def _as_plain_uniforms(block: re.Match[str], given_names: set[str]) -> str:
    """Turn a uniform block into plain uniforms, which can be set one by one, if any of it was given."""
    members, instance = texts_of(tokenize(block["members"])), texts_of(tokenize(block["instance"]))
    if given_names.isdisjoint(instance or members):
        return block[0]
    if instance:
        code = f"struct {block['block']} {{ {' '.join(members)} }}; uniform {block['block']} {' '.join(instance)};"
    else:
        code = "".join(f"uniform {member.strip()}; " for member in " ".join(members).split(";")[:-1])
    return code + "\n" * block[0].count("\n")


def _by_opengl_names(state: State, path: tuple[str, ...]) -> Iterator[tuple[str, Array]]:
    """Yield one value's numbers. To OpenGL only a last array is one uniform, and lights[1].colour is one of its own."""
    name, type = path[0], state.variables[path[0]].type
    fields = list(path[1:])
    while type and (type.element or fields):
        if type.element:
            name, type = name + "[{}]", type.element
        else:
            field = fields.pop(0)
            name, type = f"{name}.{field}", dict(type.fields)[field]
    name = name.removesuffix("[{}]")
    given = state.given[path]
    numbers = np.pad(given.flat(), [(0, missing) for missing in (*given.missing_lengths, 0)])
    for indices in np.ndindex(given.lengths[: name.count("{}")]):
        yield name.format(*indices), numbers[indices].ravel()
