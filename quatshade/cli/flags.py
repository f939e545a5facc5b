"""Declares the options that several commands share, and groups them in --help. The Python API checks their values."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import Annotated, Any

from typer import Argument, Context, Option
from typer.core import TyperCommand

from quatshade.codegen.engines import ENGINES
from quatshade.codegen.options import TARGETS, Options
from quatshade.support.vendors import GPUS

Functions = Annotated[
    list[str] | None,
    Argument(
        metavar="[FUNCTION]...",
        help="Names from 'quatshade list', where quat_ may be left off. By default, every function.",
        show_default=False,
    ),
]

# What the generated code looks like

Engine = Annotated[str | None, Option(metavar="NAME", help=f"Use an engine's conventions: {', '.join(ENGINES)}.")]
Target = Annotated[str, Option(metavar="LANGUAGE", help=f"The shading language: {', '.join(TARGETS)}.")]
Order = Annotated[str, Option(metavar="xyzw|wxyz", help="The order of a quaternion's components.")]
Precision = Annotated[str, Option(metavar="full|half", help="Use 32-bit or 16-bit floats. CUDA has only full.")]
Prefix = Annotated[str, Option(metavar="TEXT", help="Put this before every generated name.", show_default=False)]
EulerOrder = Annotated[
    str, Option(metavar="AXES", help="The axes of Euler angles, as in SciPy: xyz is extrinsic and XYZ intrinsic.")
]
EulerLayout = Annotated[
    str, Option(metavar="letters|axes", help="Store Euler angles in the order of --euler-order, or as X, Y, Z.")
]
Forward = Annotated[str, Option(metavar="+z|-z|+x", help="The axis that look-at points at its target.")]
BezierDegree = Annotated[int, Option(metavar="N", help="The degree of the Bezier functions, from 2 to 8.")]
EnableF16 = Annotated[bool, Option(help="Start half-precision WGSL with 'enable f16;'.")]

Library = Annotated[
    list[str] | None, Option(metavar="DIR", help="Add the functions in this folder of templates. Can be repeated.")
]

# Which variant of each function is generated

Vectors = Annotated[
    int,
    Option(metavar="N", help="How many vectors your shader turns by each quaternion. Variants are chosen for that."),
]
Optimize = Annotated[
    str, Option(metavar="GOAL", help="Choose each function's variant for registers, instructions or accuracy.")
]
Gpu = Annotated[str, Option(metavar="NAME", help=f"Use the counts for this GPU: all, {', '.join(GPUS)}.")]
Variant = Annotated[
    list[str] | None, Option(metavar="FUNCTION=NAME", help="Use this variant of a function. Can be repeated.")
]

# Where shaders run

Backend = Annotated[str, Option(metavar="NAME", help="How to open OpenGL: auto, native, egl or osmesa.")]
BackendOrBrowser = Annotated[
    str, Option(metavar="NAME", help="Run in OpenGL (auto, native, egl, osmesa) or in a web page (browser).")
]
Device = Annotated[
    str | None, Option(metavar="INDEX_OR_NAME", help="Run on this device. 'quatshade doctor' lists them.")
]
Listen = Annotated[
    str | None,
    Option(metavar="ADDRESS[:PORT]", help="Serve the browser's page here. Give 0.0.0.0 to open it on a phone."),
]
Wait = Annotated[float, Option(metavar="SECONDS", help="Seconds to wait for a browser to connect.")]
WorstCase = Annotated[
    bool, Option("--worst-case", help="Make built-in functions as inexact as Vulkan and Direct3D allow.")
]

# Reports

Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
Html = Annotated[str | None, Option(metavar="FILE", help="Also write the report as a web page, with plots.")]
Junit = Annotated[str | None, Option(metavar="FILE", help="Also write the report as JUnit XML.")]


_CODEGEN_OPTIONS = {
    "engine": Engine,
    "target": Target,
    "order": Order,
    "precision": Precision,
    "prefix": Prefix,
    "euler_order": EulerOrder,
    "euler_layout": EulerLayout,
    "forward": Forward,
    "bezier_degree": BezierDegree,
    "enable_f16": EnableF16,
    "optimize": Optimize,
    "gpu": Gpu,
    "vectors": Vectors,
    "variant": Variant,
    "library": Library,
}
"""The option for each field of `Options`."""


def _codegen_parameters() -> list[inspect.Parameter]:
    """Return a parameter for each of those options, with the default that `Options` has."""
    defaults: dict[str, Any] = {option.name: option.default for option in fields(Options)}
    defaults["variant"] = defaults["library"] = None  # on the command line, these are lists
    return [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=defaults[name], annotation=annotation)
        for name, annotation in _CODEGEN_OPTIONS.items()
    ]


def with_codegen_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that shape generated code to a command that ends in `**options`.

    The command receives only those that the user typed, so that an engine's preset can fill in the others.
    """

    @wraps(command)
    def wrapper(context: Context, **values: Any) -> None:
        for name in _CODEGEN_OPTIONS:
            source = context.get_parameter_source(name)
            if source is not None and source.name == "DEFAULT":
                del values[name]
        command(**values)

    # Typer builds a command from a signature, so the wrapper gets one in which **options is spelled out.
    *own_parameters, _options = inspect.signature(command).parameters.values()
    context_parameter = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=Context)
    parameters = [*own_parameters, *_codegen_parameters(), context_parameter]
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


_HELP_GROUPS = {
    "Your shader": ("shader", "shader_settings", "measure", "reference", "reference_tolerance", "watch"),
    "Reading files": ("language", "include", "define", "settings", "function", "operation"),
    "What passes": ("expect", "tolerance", "strict", "require_all", "allow_empty"),
    "Language and names": ("engine", "target", "precision", "prefix", "enable_f16"),
    "Conventions": ("order", "euler_order", "euler_layout", "forward", "bezier_degree"),
    "Counts and variants": ("count_again", "asm", "optimize", "gpu", "vectors", "variant"),
    "Where it runs": ("backend", "device", "stage", "worst_case", "listen", "wait", "timeout"),
    "Output": ("out", "positions", "html", "junit", "json", "verbose"),
}
"""Each group's title, and the names that its options have as Python parameters. The rest go under "Options"."""


def _group_of(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return "Arguments"
    for title, names in _HELP_GROUPS.items():
        if parameter.name in names:
            return title
    return "Options"


class CommandWithGroupedHelp(TyperCommand):
    """Lists its options under several headings, where Click would give one long list."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        entries: dict[str, list[tuple[str, str]]] = {title: [] for title in ("Arguments", "Options", *_HELP_GROUPS)}
        for parameter in self.get_params(ctx):
            if entry := parameter.get_help_record(ctx):
                entries[_group_of(parameter)].append(entry)
        for title, group in entries.items():
            if group:
                with formatter.section(title):
                    formatter.write_dl(group)
