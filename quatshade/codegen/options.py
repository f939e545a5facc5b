"""Defines and checks the options that generate, validate and cost share."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from quatshade import catalog
from quatshade.catalog.entries.aiming import FORWARDS
from quatshade.catalog.entries.euler import EULER_LAYOUTS
from quatshade.catalog.model import ORDERS, PRECISIONS, Function
from quatshade.codegen import templates
from quatshade.codegen.engines import ENGINES
from quatshade.errors import InputError, listed, require_choice, require_count, unknown
from quatshade.languages import PRINTERS, TARGETS
from quatshade.support import install
from quatshade.support.vendors import GPUS, VENDORS

Variants = Mapping[str, str] | Iterable[str] | str | None
Folders = str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | None

GOALS = ("registers", "instructions", "accuracy")

MOST_VECTORS_COUNTED = 4
"""By this many vectors the matrix has won on every GPU, and each further vector only widens its lead."""


@dataclass(frozen=True)
class Options:
    """Everything that shapes generated code. Each field is also a command-line option."""

    target: str = "glsl"
    order: str = "xyzw"
    prefix: str = ""
    precision: str = "full"
    optimize: str = "registers"
    gpu: str = "all"
    bezier_degree: int = catalog.DEFAULT_BEZIER_DEGREE
    euler_order: str = catalog.DEFAULT_EULER_ORDER
    variant: Mapping[str, str] = field(default_factory=dict)
    """Variants asked for by name, by catalog name."""
    euler_layout: str = "letters"
    forward: str = "+z"
    engine: str | None = None
    enable_f16: bool = True
    """Whether half-precision WGSL starts with the line that enables it."""
    library: Sequence[str] = ()
    """Folders of the user's own templates."""
    vectors: int = 1
    """How many vectors the caller turns by each quaternion."""

    def __post_init__(self) -> None:
        require_choice("target", self.target, TARGETS)
        require_choice("order", self.order, ORDERS)
        require_choice("precision", self.precision, PRECISIONS)
        require_choice("goal to optimize", self.optimize, GOALS)
        require_choice("GPU", self.gpu, ("all", *GPUS))
        require_count("the Bezier degree", self.bezier_degree, 2, catalog.BEZIER_DEGREES[-1])
        require_count("the number of vectors", self.vectors, 1)
        self._check_conventions()
        if self.engine is not None:
            require_choice("engine", self.engine, ENGINES)
        if self.precision == "half" and not PRINTERS[self.target].has_half:
            language = PRINTERS[self.target].language
            raise InputError(f"{language} has no 16-bit type without a header; leave out --precision half")
        _check_prefix(self.prefix)
        folders = listed(self.library)
        if not all(isinstance(folder, str | os.PathLike) for folder in folders):
            raise InputError(f"a library is given as the path of a folder; got {self.library!r}")
        object.__setattr__(self, "library", tuple(os.fspath(folder) for folder in folders))
        object.__setattr__(self, "variant", _read_variants(self.variant, self.functions))

    def _check_conventions(self) -> None:
        if self.euler_order not in catalog.EULER_ORDERS:
            raise InputError(
                f"unknown Euler order {self.euler_order!r}; give three axes with no two neighbours alike, "
                "in lower case for extrinsic (xyz, zxz) or upper case for intrinsic (ZYX)"
            )
        require_choice("layout of Euler angles", self.euler_layout, EULER_LAYOUTS)
        require_choice("forward axis", self.forward, FORWARDS)
        if self.euler_layout == "axes" and len(set(self.euler_order)) < 3:
            raise InputError(
                f"the order {self.euler_order} turns twice about one axis, so its angles cannot be listed by axis; "
                "use --euler-layout letters"
            )

    @staticmethod
    def of(keywords: Mapping[str, Any]) -> "Options":
        """Make options from those that were given. An engine supplies the others."""
        engine = keywords.get("engine")
        if engine is None:
            return Options(**keywords)
        require_choice("engine", engine, ENGINES)
        return Options(**{**ENGINES[engine].defaults(), **keywords})

    @staticmethod
    def of_arguments(arguments: Mapping[str, Any]) -> "Options":
        """Pick the options out of a public function's `locals()`. None stands for one that was not given."""
        given = {option.name: arguments[option.name] for option in fields(Options)}
        return Options.of({name: value for name, value in given.items() if value is not None})

    @property
    def gpus(self) -> list[str]:
        """List the GPUs whose counts choose the variants."""
        return list(VENDORS) if self.gpu == "all" else [self.gpu]

    @cached_property
    def functions(self) -> Mapping[str, Function]:
        """Return every function by name, in the form that these options ask for: ours, and then the libraries'."""
        settings = self.bezier_degree, self.euler_order, self.euler_layout, self.forward
        if not self.library:
            return catalog.functions(*settings)
        from quatshade.codegen import user_library  # which `generate` need not load without one

        return user_library.functions(user_library.read(self.library), *settings)

    def function(self, name: str) -> Function:
        return self.functions[name]

    def vectors_for(self, function: Function) -> int:
        """Return the number of calls with one quaternion that this function's counts are to cover."""
        return min(int(self.vectors), MOST_VECTORS_COUNTED) if function.turns_a_vector else 1

    def select(self, names: str | Iterable[str] | None, *more: str) -> list[str]:
        """Return the full names of these functions, once each and in order. No names means all."""
        return catalog.select(names, *more, known=self.functions)

    def arguments(self) -> list[str]:
        """Return the command-line words that give these options, quoted for this platform's shell."""
        words = []
        own_flags = ("variant", "engine", "library")
        defaults = {option.name: option.default for option in fields(self) if option.name not in own_flags}
        if self.engine:
            words += ["--engine", self.engine]
            defaults.update(ENGINES[self.engine].defaults())
        for name, default in defaults.items():
            flag, value = name.replace("_", "-"), getattr(self, name)
            if value == default:
                continue
            if isinstance(value, bool):
                words.append(f"--{flag}" if value else f"--no-{flag}")
            else:
                words += [f"--{flag}", str(value)]
        for folder in self.library:
            words += ["--library", install.quote(folder)]
        for name, variant in sorted(self.variant.items()):
            words += ["--variant", f"{name}={variant}"]
        return words


def _check_prefix(prefix: object) -> None:
    if not isinstance(prefix, str) or not re.fullmatch(r"([A-Za-z_][A-Za-z0-9_]{0,127})?", prefix):
        raise InputError(
            f"the prefix {prefix!r} is not an identifier; use up to 128 ASCII letters, digits and "
            "underscores, and do not start with a digit"
        )
    if "__" in prefix or prefix.startswith(("gl_", "GL_", "webgl_", "_webgl_")):
        raise InputError(
            f"the prefix {prefix!r} is reserved in shading languages; avoid a double underscore and "
            "a leading gl_ or webgl_"
        )


def _read_variants(given: Variants, known: Mapping[str, Function]) -> dict[str, str]:
    """Read the variants that are asked for: a mapping, or FUNCTION=NAME strings as typed on the command line."""
    if isinstance(given, Mapping):
        given = [f"{name}={variant}" for name, variant in given.items()]
    chosen: dict[str, str] = {}
    for pair in listed(given):
        typed, equals, variant = pair.partition("=")
        if not equals:
            raise InputError(f"a variant is given as FUNCTION=NAME, such as rotate=two_cross; got {pair!r}")
        name = catalog.resolve(typed, known)
        if variant not in templates.variants(known[name]):
            raise unknown(f"variant of {name}", variant, templates.variants(known[name]))
        if chosen.setdefault(name, variant) != variant:
            raise InputError(f"{name} is given two variants, {chosen[name]} and {variant}; keep one")
    return chosen
