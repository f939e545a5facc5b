"""Describes a user's skinning shader: its stage, its inputs and outputs, and the form that its header names.

`quatshade.shaders` reads it and binds `--set`. That package is imported late, since few runs of `skin` need it.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from quatshade.codegen.skin import Form
from quatshade.errors import InputError
from quatshade.languages.tokens import Token, logical_lines, spelled, split_commas, texts_of

if TYPE_CHECKING:
    from quatshade.shaders import ShaderFile, UniformSettings

START_FROM_OURS = "start from 'quatshade skin MODEL --emit-shader'"
"""The advice that ends most messages about a user's shader."""

# The header is a comment, which the tokeniser drops, so it is matched in the text.
_HEADER = re.compile(
    r"Regenerate with: quatshade skin .*--method (?P<method>\w+) --influences (?P<influences>\d{1,3}) "
    r"--scale (?P<scale>\w+)(?P<tangents> --tangents)?(?P<prepared> --prepared)?"
    r"(?:.* --joints-per-row[ =](?P<joints_per_row>\d{1,9}))?"
)
_PRECISION_QUALIFIERS = ("lowp", "mediump", "highp")


class InterfaceVariable(NamedTuple):
    """Describes the declaration of one input or output, such as `layout(location = 0) in vec3 a_position;`."""

    direction: str
    """Either "in" or "out"."""
    type: str
    name: str


def _declaration_at(words: Sequence[str], keyword: int) -> InterfaceVariable | None:
    """Read `[precision] type name;` after an `in` or `out` keyword. Anything else, a parameter say, gives None."""
    type_index = keyword + 1
    if type_index < len(words) and words[type_index] in _PRECISION_QUALIFIERS:
        type_index += 1
    end = type_index + 3
    match words[type_index:end]:
        case [type_name, name, ";"] if type_name.isidentifier() and name.isidentifier():
            return InterfaceVariable(direction=words[keyword], type=type_name, name=name)
    return None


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
        from quatshade.shaders import whole_shader

        shader = UserShader(str(path), *whole_shader.read_with_includes(path))
        if texts_of(next(logical_lines(shader.text, ""), []))[:2] != ["#", "version"]:
            raise InputError(f"{path} must be a whole GLSL shader, with #version first; {START_FROM_OURS}")
        if shader.stage == "vertex" and not shader.writes("v_position"):
            raise InputError(
                f"{path} writes no output v_position, which is what is compared and drawn; {START_FROM_OURS}"
            )
        if not settings:
            return shader
        bound = whole_shader.bind_uniforms(shader._file, shader.text, settings)
        numbers = {name: array.astype(float).tolist() for name, array in bound.numbers.items()}
        return replace(shader, text=bound.text, settings=numbers, notes=bound.notes)

    @cached_property
    def _file(self) -> ShaderFile:
        from quatshade.shaders import whole_shader

        return whole_shader.as_shader_file(Path(self.name), self.text)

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
            joints_per_row=int(header["joints_per_row"] or Form.joints_per_row),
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
