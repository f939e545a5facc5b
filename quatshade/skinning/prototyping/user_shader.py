"""Reads a user's skinning shader, and binds `--set` to it: its stage, its inputs and outputs, and its header's form.

`quatshade.shaders` does the reading. The driver and the page then get the user's own text with its includes in place,
so that it keeps its comments and its #if lines. That package is imported late, since few runs of `skin` need it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from quatshade.catalog.model import Array
from quatshade.codegen.skin import Form
from quatshade.errors import InputError
from quatshade.languages.tokens import Token, logical_lines, spelled, split_commas, texts_of, tokenize
from quatshade.support import files

if TYPE_CHECKING:
    from quatshade.shaders import ShaderFile, State, UniformSettings

START_FROM_OURS = "start from 'quatshade skin MODEL --emit-shader'"
"""The advice that ends most messages about a user's shader."""

# The header is a comment, which the tokeniser drops, so it is matched in the text.
_HEADER = re.compile(
    r"Regenerate with: quatshade skin .*--method (?P<method>\w+) --influences (?P<influences>\d{1,3}) "
    r"--scale (?P<scale>\w+)(?P<tangents> --tangents)?(?P<prepared> --prepared)?"
)
_INCLUDE_EXTENSION = re.compile(r"\s*#\s*extension\s+GL_(GOOGLE_include_directive|ARB_shading_language_include)\b")
_UNIFORM_BLOCK = re.compile(
    r"(?:layout\s*\([^()]*\)\s*)?uniform\s+(?P<block>\w+)\s*\{(?P<members>[^{}]*)\}(?P<instance>[^;]*);"
)
PRECISION_QUALIFIERS = ("lowp", "mediump", "highp")
_INTERPOLATION_QUALIFIERS = ("flat", "smooth")


class InterfaceVariable(NamedTuple):
    """Describes the declaration of one input or output, such as `layout(location = 0) in vec3 a_position;`."""

    direction: str
    """Either "in" or "out"."""
    type: str
    name: str
    span: range = range(0)
    """Where the whole declaration lies among the shader's tokens."""


def _start_of_qualifiers(words: Sequence[str], keyword: int) -> int:
    """Step back from an `in` or `out` keyword, over any interpolation qualifier and any layout(...)."""
    start = keyword
    if start > 0 and words[start - 1] in _INTERPOLATION_QUALIFIERS:
        start -= 1
    if start > 0 and words[start - 1] == ")":
        for index in reversed(range(1, start)):
            if words[index] == "(":
                return index - 1 if words[index - 1] == "layout" else start
    return start


def _declaration_at(words: Sequence[str], keyword: int) -> InterfaceVariable | None:
    """Read `[precision] type name;` after an `in` or `out` keyword. Anything else, a parameter say, gives None."""
    type_index = keyword + 1
    if type_index < len(words) and words[type_index] in PRECISION_QUALIFIERS:
        type_index += 1
    end = type_index + 3
    match words[type_index:end]:
        case [type_name, name, ";"] if type_name.isidentifier() and name.isidentifier():
            span = range(_start_of_qualifiers(words, keyword), end)
            return InterfaceVariable(direction=words[keyword], type=type_name, name=name, span=span)
    return None


def _shader_file(path: Path, text: str) -> ShaderFile:
    from quatshade.shaders import ReadOptions, ShaderFile

    return ShaderFile(path, ReadOptions("glsl"), text)


def _lines_with_includes(
    path: Path, text: str, includes: list[tuple[int, str, Path | None]], depth: int = 1
) -> Iterator[tuple[str, str]]:
    """Yield each line after its place, with the included files in place of their #include. It uses `includes` up."""
    from quatshade.shaders.reading.shader_text import read_shader_text

    for number, line in enumerate(text.removesuffix("\n").split("\n"), 1):
        place = f"{path}:{number}"
        if not includes or includes[0][:2] != (depth, place):
            yield place, "" if _INCLUDE_EXTENSION.match(line) else line
            continue
        _, _, included = includes.pop(0)
        before, _, directive = line.partition("#")
        yield place, f"{before}// {directive}"
        if included:
            yield from _lines_with_includes(included, read_shader_text(included), includes, depth + 1)
        if directive.count("/*") > directive.count("*/"):  # a comment that goes on after the #include
            yield place, "/*"


def _with_plain_uniforms(text: str, names: set[str]) -> str:
    """Turn each uniform block that has one of these names into plain uniforms, which can be set. No line moves."""

    def plain(block: re.Match[str]) -> str:
        members, instance = block["members"], block["instance"].strip()
        if names.isdisjoint(texts_of(tokenize(instance or members))):
            return block[0]
        words = [token.text for token in tokenize(members)]
        if instance:
            code = f"struct {block['block']} {{ {' '.join(words)} }}; uniform {block['block']} {instance};"
        else:
            code = "".join(f"uniform {member.strip()}; " for member in " ".join(words).split(";")[:-1])
        return code + "\n" * block[0].count("\n")

    # A block with #if lines inside cannot be put on one line.
    return _UNIFORM_BLOCK.sub(lambda block: block[0] if "#" in block[0] else plain(block), text)


def _by_opengl_names(state: State) -> Iterator[tuple[str, Array]]:
    """Yield the numbers of each uniform as OpenGL names and takes them. In lights[1].colour, the index is in the name.

    The end of an array that was not given is zeros, as is everything else that nothing fills.
    """
    for path, given in state.given.items():
        pattern, type = path[0], state.variables[path[0]].type
        for member in [*path[1:], None]:
            while type and type.element:
                pattern, type = pattern + "[{}]", type.element
            if type and member:
                pattern, type = f"{pattern}.{member}", dict(type.fields)[member]
        pattern = pattern.removesuffix("[{}]")
        lengths = zip(given.declared_lengths, given.lengths, strict=True)
        padding = [(0, (declared or length) - length) for declared, length in lengths]
        numbers = np.pad(given.flat(), [*padding, (0, 0)])
        for indices in np.ndindex(given.lengths[: pattern.count("{}")]):
            yield pattern.format(*indices), numbers[indices].ravel()


class MissingInclude(InputError):
    """An included file is absent. `path` is where it was looked for."""

    def __init__(self, place: str, name: str) -> None:
        self.asked_by = Path(place.rpartition(":")[0])
        self.path = self.asked_by.parent / name
        super().__init__(f"{place}: cannot find {name}; an include is looked for beside the file that names it")


@dataclass(frozen=True)
class UserShader:
    """Holds a GLSL vertex or compute shader that runs in place of the generated one."""

    name: str
    text: str
    """The whole shader, with its includes in place."""
    places: Sequence[str] = ()
    """The file and line from which each line of the text came, such as "noise.glsl:12"."""
    settings: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """The numbers from `--set`, by OpenGL's name for each input."""
    notes: Sequence[str] = ()

    @staticmethod
    def read(path: Path, settings: UniformSettings = None) -> UserShader:
        """Read the file, and refuse it unless it is a whole GLSL shader. A vertex shader must output v_position."""
        shader = UserShader.with_includes(path)
        if texts_of(next(logical_lines(shader.text, ""), []))[:2] != ["#", "version"]:
            raise InputError(f"{path} must be a whole GLSL shader, with #version first; {START_FROM_OURS}")
        if shader.stage == "vertex" and not shader.writes("v_position"):
            raise InputError(
                f"{path} writes no output v_position, which is what is compared and drawn; {START_FROM_OURS}"
            )
        return shader._with_settings(settings) if settings else shader

    @staticmethod
    def with_includes(path: Path) -> UserShader:
        """Read the file and its includes, whatever they hold."""
        text = files.read_text(path)
        file = _shader_file(path, text)
        for name, place in file.absent_includes.items():
            raise MissingInclude(place, name)
        places, lines = zip(*_lines_with_includes(path, text, list(file.includes)), strict=True)
        ending = "\n" if text.endswith("\n") else ""
        return UserShader(str(path), "\n".join(lines) + ending, places)

    def _with_settings(self, settings: UniformSettings) -> UserShader:
        """Check the values against the declarations. What nothing declares is written into the text as a constant."""
        from quatshade.shaders import State, parse_uniform_settings

        arrays = parse_uniform_settings(settings)
        for name, array in arrays.items():
            if not np.isfinite(array).all():
                raise InputError(f"--set needs finite numbers for {name}")
        declarations = self._file.declarations
        undeclared = declarations.undeclared(arrays)
        variables = declarations.variables | undeclared
        known = {name: array for name, array in arrays.items() if name in undeclared or name.split(".")[0] in variables}
        state = State(variables, known)

        # The others may be blocks that hold attributes, which only the linked program can tell.
        numbers = {name: array.ravel() for name, array in arrays.items() if name not in known}
        numbers.update(_by_opengl_names(state))
        text = _with_plain_uniforms(self.text, {path[0] for path in state.given})
        for name in undeclared.keys() - declarations.variables.keys():
            use = r"(?<![\w.])" + name.replace(".", r"[ \t]*\.[ \t]*") + r"\b"
            text = re.sub(use, str(state.given[name,].constant()), text)
            del numbers[name]
        notes = [
            f"--set gives only the start of the array {'.'.join(path)}, so the rest is 0"
            for path, given in state.given.items()
            if any(
                declared and length < declared
                for declared, length in zip(given.declared_lengths, given.lengths, strict=True)
            )
        ]
        as_lists = {name: array.astype(float).tolist() for name, array in numbers.items()}
        return replace(self, text=text, settings=as_lists, notes=notes)

    @cached_property
    def _file(self) -> ShaderFile:
        return _shader_file(Path(self.name), self.text)

    @cached_property
    def lines(self) -> list[list[Token]]:
        """The #version directive, and then the tokens of each line of code after preprocessing."""
        version = next(logical_lines(self.text, self.name), [])
        return [version, *(list(line) for _, line in groupby(self._file.tokens, lambda token: token.line))]

    @property
    def initialised_uniforms(self) -> set[str]:
        """The names of the uniforms that the shader gives a value itself."""
        return set(_initialisers(self._file.tokens))

    @cached_property
    def words(self) -> list[str]:
        """The text of every token, in order."""
        return [token.text for line in self.lines for token in line]

    @cached_property
    def interface(self) -> list[InterfaceVariable]:
        """The inputs and outputs that the shader declares."""
        variables = []
        for index, word in enumerate(self.words):
            if word in ("in", "out") and (variable := _declaration_at(self.words, index)):
                variables.append(variable)
        return variables

    @property
    def stage(self) -> str:
        """The stage that the shader is for. Only a compute shader states the size of its group."""
        return "compute" if self.mentions("local_size_x") else "vertex"

    @property
    def group_size(self) -> int:
        """The number of threads along x in a compute shader's group."""
        place = self.words.index("local_size_x")
        match self.words[place + 1 : place + 4]:
            case ["=", size, "," | ")"] if number := re.fullmatch(r"([1-9][0-9]{0,5})[uU]?", size):
                return int(number[1])
        raise InputError(f"{self.name} must give local_size_x as a plain number, from which its groups are counted")

    @property
    def header_form(self) -> Form | None:
        """The form that the shader was written for, if it still has the "Regenerate with" line that says so."""
        header = _HEADER.search(self.text)
        if header is None:
            return None
        return Form(
            method=header["method"],
            scale=header["scale"],
            influences=int(header["influences"]),
            tangents=bool(header["tangents"]),
            prepared=bool(header["prepared"]),
            stage=self.stage,
        )

    def mentions(self, name: str) -> bool:
        """Tell whether the code that the preprocessor keeps has this name."""
        return name in self.words

    def writes(self, output: str) -> bool:
        """Tell whether the code names this output anywhere but in its declaration."""
        return self.words.count(output) > sum(variable.name == output for variable in self.interface)


def _initialisers(code: Sequence[Token]) -> dict[str, list[Token]]:
    """Return the tokens of each uniform's initialiser, from the equals sign on, by the uniform's name."""
    words = texts_of(code)
    found = {}
    for start, word in enumerate(words):
        if word != "uniform" or ";" not in words[start:]:
            continue
        for declarator in split_commas(code[start : words.index(";", start)]):
            texts = texts_of(declarator)
            if "=" in texts:
                equals = texts.index("=")
                name_end = texts.index("[") if texts[equals - 1] == "]" and "[" in texts else equals
                found[texts[name_end - 1]] = declarator[equals:]
    return found


def as_webgl(shader: UserShader) -> str:
    """Return the shader as GLSL ES 3.00, without the initialisers of its uniforms, which the page sets itself.

    The page's own copy of these rules is templates/viewer/glsl.js, since it must rewrite each edit. No line moves.
    """
    version, *lines = logical_lines(shader.text, shader.name)
    code = [token for line in lines if line[0].text != "#" for token in line]
    preamble = "#version 300 es\n"
    if version[-1].text != "es":
        preamble += "precision highp sampler2D;\n"
        lines = [line for line in lines if texts_of(line[:2]) != ["#", "extension"]]
    # Two tokens on one line can be equal, so they are told apart by identity.
    dropped = {id(token) for initialiser in _initialisers(code).values() for token in initialiser}
    rows = [""] * (shader.text.count("\n") + 1)
    for line in lines:
        # A line that was continued with a backslash is joined, and keeps its first number.
        rows[line[0].line - 1] = spelled([token for token in line if id(token) not in dropped])
    return preamble + "#line 1\n" + "\n".join(rows) + "\n"
