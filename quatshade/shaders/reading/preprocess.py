"""Runs the C preprocessor, as far as shaders use it.

A compiler's own preprocessor stops at the first engine header that is absent, reads only UTF-8, and
does not exist for WGSL. This one carries on, and keeps each token's file and line.
"""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from quatshade.errors import InputError
from quatshade.languages import Language, is_es_version
from quatshade.languages.macros import Macros, is_true
from quatshade.languages.tokens import Token, logical_lines, spelled, text_at, texts_of, tokenize
from quatshade.shaders.reading.shader_text import read_shader_text

MAX_TOTAL_BYTES = 8 << 20
MAX_INCLUDES = 2000
_MAX_INCLUDE_DEPTH = 64

_STANDARD_HEADER = re.compile(
    r"(metal_|simd/|glm/|cuda|device_|cooperative_|vector_types|math_constants|c?(math|float|std\w+)\b)"
)
"""The headers of Metal, CUDA and OpenCL that are skipped, because the translation to GLSL knows their content."""
_UNREAL_PATH = re.compile(r"/(?P<root>Plugins?/[^/]+|[^/]+)/(?P<rest>.+)")
"""Such a path starts with /Plugin/Name, /Engine, /Project or another name that is no folder on disk."""
_UNREAL_EXTRA_DEPTH = 3
"""The including file may lie a little deeper in the shader folder than the included one."""
_LEADING_ZERO = re.compile(r"0(?P<digits>\d+)(?P<suffix>[uUlL]*)")
_OPENS_CONDITIONAL = ("if", "ifdef", "ifndef")
_CONDITIONALS = (*_OPENS_CONDITIONAL, "elif", "elifdef", "elifndef", "else", "endif")


@dataclass
class _Conditional:
    """A conditional is an #if whose #endif has not been reached."""

    line: str
    """The line that opened it, such as "#ifdef SKINNING", or its latest #elif."""
    is_settled: bool
    """Whether no later branch may be taken."""
    is_active: bool = False
    """Whether the current branch is taken."""


def _place(token: Token) -> str:
    return f"{token.file}:{token.line}"


class Preprocessor:
    """This class preprocesses a file and its includes. `run` leaves the results in the public attributes."""

    def __init__(self, language: Language, include_folders: Sequence[Path], defines: Sequence[str]) -> None:
        self.tokens: list[Token] = []
        self.notes: list[str] = []
        self.absent_includes: dict[str, str] = {}
        """The includes and imports that were not found, each with the first place that asks for it."""
        self.includes: list[tuple[int, str, Path | None]] = []
        """Each #include that was found, in order: how many files were open, its place, and the file if it was read."""
        self.inactive_code: dict[str, list[Token]] = {}
        """The code that each #if leaves out, by the line that opens it."""
        self.compared_while_undefined: dict[str, list[str]] = {}
        """The macros that each #if compares with a number, although nothing defines them."""
        self.version = ""
        self.extensions: list[str] = []

        self._language = language
        self._include_folders = include_folders
        self._macros = Macros()
        self._open_files: list[Path] = []
        self._include_once: set[Path] = set()
        self._included_bytes = 0
        self._included_files = 0

        if language.default_version is not None:
            self._set_version(language.default_version)
        for define in [*language.predefined_macros, *defines]:
            if not re.fullmatch(r"[A-Za-z_]\w*(\([\w, ]*\))?(=.*)?", define):
                raise InputError(f"a macro is given as NAME or NAME=VALUE, such as -D QUAT=vec4; got {define!r}")
            self._predefine(define)

    def macro(self, name: str) -> object:
        """Return a macro's present definition, or None if it has none."""
        return self._macros.table.get(name)

    def run(self, path: Path, text: str) -> None:
        """Preprocess one file, and add its tokens to `tokens`."""
        self._open_files.append(path.resolve())
        conditionals: list[_Conditional] = []
        code: list[Token] = []  # gathered up to the next directive, since a macro's arguments may span lines
        for line in logical_lines(text, str(path), nested_comments=self._language.has_nested_comments):
            is_active = not conditionals or conditionals[-1].is_active
            if line[0].text == "#":
                self._add(code)
                code = []
                self._directive(line, conditionals, is_active, path)
            elif is_active:
                code += line
            else:
                outermost = next(conditional for conditional in conditionals if not conditional.is_active)
                self.inactive_code.setdefault(outermost.line, []).extend(line)
        self._add(code)
        if conditionals:
            self.notes.append(f"{path}: an #if has no #endif")
        self._open_files.pop()

    def _add(self, code: list[Token]) -> None:
        """Expand macros, and write each number such as 010 so that no later step can take it for another."""
        for token in self._macros.expand(code):
            if token.text == "__LINE__":  # the compiler sees only an excerpt, whose lines are not the file's
                token = token._replace(text=str(token.line))
            number = _LEADING_ZERO.fullmatch(token.text) if token.text[0] == "0" else None
            if number and self._language.base_after_zero:
                with suppress(ValueError):  # 09 is left for the compiler to refuse
                    value = int(number["digits"], self._language.base_after_zero)
                    digits = str(value) if value < 2**31 else hex(value)
                    token = token._replace(text=digits + number["suffix"], written=token.text)
            self.tokens.append(token)

    def _predefine(self, define: str) -> None:
        """Define a macro that is given as NAME or NAME=VALUE."""
        name, equals, value = define.partition("=")
        self._macros.define(tokenize(f"{name} {value if equals else 1}", "-D"))

    def _set_version(self, version: str) -> None:
        """Record a GLSL version, and define the macros that come with it."""
        self.version = version
        number = version.partition(" ")[0]
        self._predefine(f"__VERSION__={number or 330}")
        if is_es_version(version):
            self._predefine("GL_ES")
            self._predefine("GL_FRAGMENT_PRECISION_HIGH")

    def _directive(self, line: list[Token], conditionals: list[_Conditional], is_active: bool, path: Path) -> None:
        name, arguments = text_at(line, 1), line[2:]
        if name in _CONDITIONALS:
            self._conditional(name, line, conditionals, is_active)
        elif not is_active or not arguments:
            return
        elif name == "define":
            self._macros.define(arguments)
        elif name == "undef":
            self._macros.table.pop(arguments[0].text, None)
        elif name == "import" and self._language.has_modules:
            module = "".join(texts_of(arguments)).partition("{")[0].strip('":')
            self.absent_includes.setdefault(module, _place(arguments[0]))
        elif name in ("include", "import"):
            self._include(self._include_name(arguments), _place(arguments[0]), path)
        else:
            self._note_setting(name, arguments)

    def _note_setting(self, name: str, arguments: list[Token]) -> None:
        """Record a #version, #extension, #pragma once or #error. Any other directive is ignored."""
        words = texts_of(arguments)
        if name == "version" and words[0].isdecimal() and len(words[0]) == 3:
            self._set_version(f"{words[0]} es" if "es" in words else words[0])
        elif name == "extension" and words[0].isidentifier() and "disable" not in words:
            self.extensions.append(words[0])
        elif name == "pragma" and words == ["once"]:
            self._include_once.add(self._open_files[-1])
        elif name == "error":
            self.notes.append(f"{_place(arguments[0])}: #error {' '.join(words)}")

    def _conditional(self, name: str, line: list[Token], conditionals: list[_Conditional], is_active: bool) -> None:
        """Open a conditional, move to its next branch, or close it."""
        if name in _OPENS_CONDITIONAL:
            conditionals.append(_Conditional(line=spelled(line), is_settled=not is_active))
        if not conditionals:
            return
        if name == "endif":
            conditionals.pop()
            return
        current = conditionals[-1]
        if name.startswith("elif"):
            current.line = spelled(line)
        current.is_active = not current.is_settled and self._branch_is_taken(name, line)
        if current.is_active:
            current.is_settled = True

    def _branch_is_taken(self, name: str, line: list[Token]) -> bool:
        if name == "else":
            return True
        if name in ("ifdef", "elifdef"):
            return text_at(line, 2) in self._macros.table
        if name in ("ifndef", "elifndef"):
            return text_at(line, 2) not in self._macros.table
        compared = re.findall(r"([A-Za-z_]\w*) (?:[<>]=?|[=!]=) \d", " ".join(texts_of(line)))
        self.compared_while_undefined[spelled(line)] = [each for each in compared if each not in self._macros.table]
        try:
            return is_true(line[2:], self._macros)
        except ValueError:
            self.notes.append(f"{_place(line[0])}: cannot evaluate this #{name}, so it counts as false")
            return False

    def _include_name(self, arguments: list[Token]) -> str:
        """Return the path that an #include gives in quotes, in angle brackets or through a macro."""
        if arguments[0].is_name:
            arguments = self._macros.expand(arguments)
        return "".join(texts_of(arguments)).strip("'\"<>;").replace("\\", "/")

    def _include(self, name: str, place: str, parent: Path) -> None:
        """Preprocess an included file, or record that it is absent."""
        if self._language.cpp and _STANDARD_HEADER.match(name):
            return
        path = self._find_include(name, parent) or self._find_under_another_root(name, place)
        if path is None:
            self.absent_includes.setdefault(name, place)
            return
        is_skipped = path.resolve() in self._include_once
        self.includes.append((len(self._open_files), place, None if is_skipped else path))
        if is_skipped:
            return
        self._require_no_cycle(path.resolve(), place)
        text = read_shader_text(path)
        self._included_bytes += len(text)
        self._included_files += 1
        self._require_within_limits(place)
        self.run(path, text)

    def _find_include(self, name: str, parent: Path) -> Path | None:
        """Look for an included file beside its parent, and then in each include folder."""
        # Engines write paths from a root of their own: with a leading slash, or with Godot's res://.
        from_root = name.removeprefix("res://").lstrip("/")
        roots = list(self._include_folders)
        if name.startswith("res://"):  # the root is the project's folder, which may be any folder above
            folder = parent.parent
            for _ in parent.resolve().parents:
                roots.append(folder)
                folder = folder / ".."
        candidates = [parent.parent / name, *(root / from_root for root in roots)]
        for candidate in [*candidates, *self._unreal_candidates(name, parent)]:
            if os.path.isfile(candidate):
                return Path(os.path.normpath(candidate))
        return None

    def _find_under_another_root(self, name: str, place: str) -> Path | None:
        """Take the path's first folder for an engine's name for one of the include folders, and say so."""
        root, _, rest = name.removeprefix("./").partition("/")
        for folder in self._include_folders if root.isidentifier() else []:
            path = folder / rest
            if os.path.isfile(path) and path.resolve() not in self._open_files:
                self.notes.append(f"{place}: the include {name!r} was taken to be {path}")
                return path
        return None

    def _unreal_candidates(self, name: str, parent: Path) -> list[Path]:
        """List the files that one of Unreal's virtual paths may mean. Its first part stands for a shader folder."""
        virtual = _UNREAL_PATH.fullmatch(name)
        if virtual is None:
            return []
        most_steps = virtual["rest"].count("/") + _UNREAL_EXTRA_DEPTH
        above = [Path(parent.parent, *[".."] * steps) for steps in range(most_steps)]
        roots = [*self._include_folders, *above]
        if virtual["root"] == "Engine":  # a plugin often has a Private/Common.ush of its own, which is not that one
            roots = [root for root in roots if root.resolve().parts[-2:] == ("Engine", "Shaders")]
        candidates = [root / virtual["rest"] for root in roots]
        return [path for path in candidates if os.path.realpath(path) != os.path.realpath(parent)]

    def _require_no_cycle(self, path: Path, place: str) -> None:
        # A file with an include guard may be entered a second time, which is when the guard stops it.
        most_entries = 1 if self._language.has_modules else 2
        entries = [index for index, file in enumerate(self._open_files) if file == path]
        if len(entries) >= most_entries:
            cycle = [*self._open_files[entries[-1] :], path]
            chain = " -> ".join(file.name for file in cycle)
            raise InputError(f"{place}: include cycle: {chain}; remove an #include or add guards")

    def _require_within_limits(self, place: str) -> None:
        if (
            self._included_bytes > MAX_TOTAL_BYTES
            or self._included_files > MAX_INCLUDES
            or len(self._open_files) > _MAX_INCLUDE_DEPTH
        ):
            raise InputError(
                f"{place}: the includes pass the limit of {MAX_TOTAL_BYTES >> 20} MiB, {MAX_INCLUDES} files "
                f"or {_MAX_INCLUDE_DEPTH} levels; check the included files directly"
            )
