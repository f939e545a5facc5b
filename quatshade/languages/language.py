"""Defines the record that describes one language. Each language's own module fills one in.

Of users' files, only GLSL, HLSL and WGSL are given to a compiler. Godot's language, Metal, CUDA and OpenCL are
translated to GLSL first, so their records start from GLSL's, and its type names and built-ins describe that text.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from quatshade.languages.printing.printer import Printer
from quatshade.languages.spelling import Spelling
from quatshade.support import install


@dataclass(frozen=True, eq=False)
class TypeNames:
    """These say how a language spells its types. All but the `*_format` fields are patterns."""

    scalar: str
    vector: str
    """Its first group is the size."""
    square_matrix: str
    """Its first group is the size."""
    other_matrix: str
    """Its groups are the number of vectors that m[i] can give, and the size of each."""
    integers: Mapping[str, str]
    """For int, uint and bool: the scalar and its vectors. The group is a vector's size."""
    other_types: str
    """How the names of the language's remaining types start."""
    scalar_format: str
    vector_format: str
    """A vector's type, with {} for its size."""
    constructor_format: str
    """A vector's constructor, with {} for its size."""
    smallest_matrix: str = ""
    """The short name of a 2 by 2 matrix, if it has one."""
    matrices_are_by_columns: bool = True
    """Whether m[i] is a column and not a row."""
    stored_as_half: str = ""
    """Found in the name of a type whose values must be converted to 16 bits to be passed."""


@dataclass(frozen=True)
class CppDialect:
    """These are the ways in which Metal, CUDA and OpenCL differ from each other when translated to GLSL."""

    has_half_vectors: bool = True
    """Whether `half` and `half3` are arithmetic types, which are then read as `float` and `vec3`."""
    matrix_type: str = r"mat(\d.*)"
    """A pattern for a matrix type. Its group is what follows `mat` in GLSL."""
    compares_each_component: bool = True
    """Whether `a == b` on vectors gives a vector. In GLSL it gives one answer."""
    has_vector_library: bool = True
    """Whether functions such as `dot` and `floor` are defined for vectors, without a header of the user's."""
    has_doubles: bool = True
    """Whether a number such as 0.5 is a double."""
    has_numbered_swizzles: bool = False
    """Whether `v.s012` means `v.xyz`."""
    braces_fill_vector: bool = False
    """Whether `float3{x}` sets every component, as GLSL's `vec3(x)` does."""
    library: str = ""
    """Macros, one to a line, for the library's functions that are not as in the other dialects."""
    prelude: str = ""
    """GLSL for the library's types and functions that a macro cannot stand in for."""


@dataclass(frozen=True)
class CpuCompiler:
    """This says how to compile generated text for the CPU, where no device here can run the language."""

    title: str
    commands: tuple[str, ...]
    """Any of these will do."""
    need: install.Need
    flags: tuple[str, ...]


@dataclass(frozen=True)
class Language:
    """A language record has every fact that generating, running and reading the language depends on."""

    name: str
    """As `--target` and `--language` take it."""
    title: str
    """As messages write it."""
    compiled_as: str
    """The language in which a user's file reaches the compiler: glsl, hlsl or wgsl."""
    types: TypeNames
    built_ins: str
    """Patterns, separated by white space, for the keywords, types and functions beyond those that all share."""
    spelling: Spelling
    """How to write the code that calls a function."""

    # Generating and running our own text
    printer: type[Printer] | None = None
    runs_as: str = ""
    """The language that the generated text runs as, if it is another."""
    device: str = "opengl"
    """What runs it: opengl, webgpu or cpu."""
    cpu_compiler: CpuCompiler | None = None
    validation_caveat: str = ""
    """What a passed validation does not show."""

    # Telling a file's language
    suffixes: tuple[str, ...] = ()
    telltale: str = ""
    """A pattern that shows a text to be in this language."""
    weak_telltale: str = ""
    """A pattern that counts only if no language's `telltale` is found."""

    # Preprocessing
    predefined_macros: tuple[str, ...] = ()
    default_version: str | None = None
    """The version of a file with no #version. None if the language has no __VERSION__ macro."""
    base_after_zero: int | None = 8
    """The base of a number such as 010. None if the language has no such number."""
    has_nested_comments: bool = False
    has_modules: bool = False
    """Whether #import names a module and not a file. Such a language has no include guards either."""

    # Outlining
    has_wgsl_syntax: bool = False
    """Whether declarations start with a keyword and put the type after the name, unlike C's."""
    has_cpp_syntax: bool = False
    """Whether it may have namespaces, templates, attributes and the like."""
    engine_float_types: str = ""
    """A pattern for float types that engines define and the compiler does not know. A group is the size."""
    constants_need_static: bool = False
    """Whether a global without `static` is a uniform, whose initial value the compiler forgets."""
    half_types: str = r"mediump|lowp|min1[06]float\d?|f16|(vec\d|mat\dx\d)h"
    """A pattern for the words that ask for 16-bit arithmetic."""

    # Translating
    cpp: CppDialect | None = None
    """Set if the language is a dialect of C or C++ that is translated to GLSL."""
    literal_decimals: int | None = None
    """How many decimals of a number the engine keeps, if it prints each number again."""

    # Compiling
    fixed_version: str = ""
    """The GLSL version that it is compiled as, whatever the file says."""
    harness_version: str | None = None
    """The version of the shader that wraps the call. None if it depends on the file and the device."""
    fixes_order: str = ""
    """A pattern for code whose arithmetic may not be reordered, although GLSL that is made from it could be."""
    enable_half: str = ""
    """The directive that must come before all code that uses 16-bit types."""
    runs_in_browser: bool = True
    can_be_counted: bool = True
    """Whether the vendors' compilers can be given it."""

    @property
    def is_translated(self) -> bool:
        """Say whether the compiler gets GLSL that was made from the file, and not the file's own text."""
        return self.cpp is not None or self.literal_decimals is not None

    def keeps_order(self, code: str) -> bool:
        return bool(self.fixes_order and re.search(self.fixes_order, code))

    def is_built_in(self, name: str) -> bool:
        """Say whether the language defines this name. Any other must come from the file or from its engine."""
        return bool(self._built_in_pattern.fullmatch(name))

    @cached_property
    def _built_in_pattern(self) -> re.Pattern[str]:
        return re.compile("|".join(f"{_SHARED_BUILT_INS} {self.built_ins}".split()))


_SHARED_BUILT_INS = """if else for while do switch case default break continue return discard true false const struct
bool abs sign floor ceil trunc round min max clamp step smoothstep sqrt pow exp exp2 log log2 sin cos tan asin acos atan
sinh cosh tanh radians degrees length distance dot cross normalize reflect refract transpose determinant any all modf
frexp ldexp fma"""


def is_es_version(version: str) -> bool:
    """Say whether a #version is one of GLSL ES."""
    return version.endswith("es") or version == "100"
