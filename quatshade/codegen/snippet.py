"""Assembles the text that users paste: a header, and then each chosen variant under its figures."""

import math
import textwrap
from collections.abc import Iterable, Sequence

from quatshade.codegen import library, table, user_counts
from quatshade.codegen.engines import ENGINES, EnginePreset
from quatshade.codegen.library import Recipe
from quatshade.codegen.options import Options
from quatshade.languages import BY_NAME, PRINTERS, Printer
from quatshade.languages.printing.syntax import MATRICES, FunctionDefinition, Struct
from quatshade.support.vendors import VENDORS, gpu_name

_NOTE_WIDTH = 110

_HEADER_WIDTH = 116
_CONVENTIONS = ("order", "euler_order", "euler_layout", "forward")
_REMARK_DEPENDS_ON = {
    "quat_look_at": {"forward"},
    "quat_from_euler": {"euler_order", "euler_layout"},
    "quat_to_euler": {"euler_order", "euler_layout"},
}
"""An engine's remark on a function is true only while these options are the engine's own."""


def printer_for(options: Options, dialect: str = "") -> Printer:
    """Return the printer of the options' target, or of `dialect` if one is given."""
    generated_names = [*options.functions, *library.structs(half=False)]
    return PRINTERS[dialect or options.target](options.prefix, generated_names)


def figure(value: float) -> str:
    """Write an error with two digits, as in 2.8e-7."""
    if value in (0, math.inf):
        return f"{value:g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def _figure_notes(recipe: Recipe, measured: table.Measurement, options: Options) -> list[str]:
    error = "exact" if measured.error == 0 else "not validated"
    if measured.error:
        error = f"max error {recipe.function.bound.scaled(figure(measured.error))}"
    if options.gpu == "all":
        each = [f"{VENDORS[gpu]} {counts.instructions}/{counts.registers}" for gpu, counts in measured.gpus.items()]
        return [f"Variant {recipe.variant}: {error}", f"Instructions/registers: {', '.join(each)}"]
    counts = measured.counts
    instructions = "1 instruction" if counts.instructions == 1 else f"{counts.instructions} instructions"
    return [
        f"Variant {recipe.variant}: {instructions}, {counts.registers} registers ({gpu_name(options.gpu)}); {error}"
    ]


def _notes(recipe: Recipe, options: Options) -> list[str]:
    """Return the comment lines that give a variant's name, error and cost, and any warning."""
    measured = table.lookup(recipe, options)
    if measured is None:
        reason = user_counts.why_absent(recipe, options.precision) if recipe.function.user_template else "not measured"
        return [f"Variant {recipe.variant}: {reason}"]
    notes = _figure_notes(recipe, measured, options)
    if (counted := options.vectors_for(recipe.function)) > 1:
        notes.append(f"Chosen for {options.vectors} vectors per quaternion. The counts are those of {counted} calls.")
    if measured.counted_as:
        notes.append(f"The figures are those of {measured.counted_as}.")
    if recipe.allowance(options.precision):
        notes.append("Warning: a baseline for comparison. It is not held to this function's error bound.")
    elif not measured.within_bound:
        notes.append("Warning: it failed validation when it was measured.")
    elif measured.misses:
        notes.append(f"Warning: it fails with {' and with '.join(measured.misses)}.")
    return [line for note in notes for line in textwrap.wrap(note, _NOTE_WIDTH, subsequent_indent="  ")]


class _Parts:
    """Collects the text of structs and functions, each once, inside its include guard."""

    def __init__(self, options: Options, dialect: str) -> None:
        self.options = options
        self.printer = printer_for(options, dialect)
        self.texts: dict[str, str] = {}

    def add(
        self,
        item: Struct | FunctionDefinition,
        notes: Sequence[str] = (),
        settings: Iterable[object] = (),
        helpers: Sequence[FunctionDefinition] = (),
    ) -> None:
        self.printer.generated.update(helper.name for helper in helpers)
        text = "\n\n".join([*map(self.printer.item, helpers), self.printer.item(item, notes)])
        for name, support in self.printer.supports(text).items():
            self.texts.setdefault(name, self._guarded(support, name))
        self.texts.setdefault(item.name, self._guarded(text, item.name, settings))

    def _guarded(self, text: str, name: str, settings: Iterable[object] = ()) -> str:
        """The guard names all that changes a function's meaning, so that two meanings of one name fail to compile."""
        if not self.printer.has_preprocessor:
            return text
        words = [name.upper(), self.options.order.upper()]
        words += [str(setting).replace("-", "MINUS_").replace("+", "PLUS_") for setting in settings]
        if self.options.precision == "half":
            words.append("HALF")
        guard = self.options.prefix + "_".join(words)
        return f"#ifndef {guard}\n#define {guard}\n{text}\n#endif"


def parts(recipes: Iterable[Recipe], options: Options, dialect: str = "") -> list[str]:
    """Return the structs and functions that the recipes need, once each, and each before its first use."""
    collected = _Parts(options, dialect)
    structs = library.structs(half=options.precision == "half")
    for recipe in recipes:
        for step in recipe.walk():
            if step.function.name in collected.texts:
                continue
            unit = library.unit(step.function, step.variant, options.order, options.precision)
            for name in unit.uses:
                if name in structs:
                    collected.add(structs[name])
            collected.add(unit.items[0], _notes(step, options), step.function.settings.values(), unit.helpers)
    return list(collected.texts.values())


def assemble(recipes: Sequence[Recipe], options: Options, dialect: str = "") -> str:
    """Return a whole snippet: the header, and then the functions."""
    sections = [_header(recipes, options)]
    # Text in another dialect is for counting, and its wrapper supplies all that it needs.
    if not dialect and (preamble := printer_for(options).preamble()):
        sections.append(preamble)
    return "\n\n".join([*sections, *parts(recipes, options, dialect)]) + "\n"


def _where_it_goes(engine: EnginePreset, options: Options) -> str:
    if options.target not in engine.places:
        return f"{engine.title} itself reads {' or '.join(engine.places)}, not this."
    if options.precision == "half" and engine.half_place:
        return engine.half_place
    return engine.places[options.target]


def _engine_paragraphs(engine: EnginePreset, recipes: Sequence[Recipe], options: Options) -> list[str]:
    listed = "as about X, Y, Z" if options.euler_layout == "axes" else "in that order"
    paragraphs = [
        f"For {engine.title}: {options.target}, {options.order}, Euler order {options.euler_order} listed {listed}, "
        f"look-at along {options.forward.upper()}.",
        _where_it_goes(engine, options),
    ]
    preset = engine.defaults()
    changed = [name for name in _CONVENTIONS if getattr(options, name) != preset[name]]
    for name in changed:
        paragraphs.append(f"--{name.replace('_', '-')} was given; {engine.title}'s own is {preset[name]}.")
    included = [step for recipe in recipes for step in recipe.walk()]
    return paragraphs + _remarks(engine, included, changed)


def _remarks(engine: EnginePreset, included: Sequence[Recipe], changed: Sequence[str]) -> list[str]:
    """Return what the engine's users must know about the included functions. `changed` are the overruled options."""
    paragraphs = []
    kinds = [kind for step in included for kind in (step.function.result, *step.function.params.values())]
    if engine.matrices and any(kind.type in MATRICES for kind in kinds):
        paragraphs.append(engine.matrices)
    names = {step.function.name for step in included}
    for name, remark in engine.remarks.items():
        still_true = _REMARK_DEPENDS_ON.get(name, set()).isdisjoint(changed)
        if name in names and still_true and remark not in paragraphs:
            paragraphs.append(remark)
    return paragraphs


def order_warning(recipes: Sequence[Recipe], options: Options) -> str:
    """Name the user's functions that wxyz leaves as they were written, if there are any."""
    functions = [step.function for recipe in recipes for step in recipe.walk()]
    names = dict.fromkeys(function.name for function in functions if library.ignores_order(function))
    if options.order == "xyzw" or not names:
        return ""
    return f"wxyz does not apply to {', '.join(names)}, since a vec4 stays as written; declare a quaternion as quat"


def _header(recipes: Sequence[Recipe], options: Options) -> str:
    """Say what the conventions are, how to make the snippet again and where it goes. Then enable f16 if need be."""
    printer = PRINTERS[options.target]
    names = [recipe.function.name for recipe in recipes] if len(recipes) != len(options.functions) else []
    command = " ".join(["quatshade generate", *names, *options.arguments()])
    layout = "(x, y, z, w), scalar last" if options.order == "xyzw" else "(w, x, y, z), scalar first"
    lines = [
        f"Quaternion functions in {printer.language}, {options.precision} precision. Free to use without attribution.",
        f"Regenerate with: {command}",
        "",
        f"Stored as {options.order}: {layout}. Hamilton product (ij = k). Angles in radians.",
        f"Rotations are active and right-handed, v' = q v q*. A matrix rotates as {printer.matrix_idiom}.",
        "Figures are for xyzw: compilers' counts, not timings, and the GLSL's errors on llvmpipe.",
        "NVIDIA's and Intel's counts are those of the same formulas written as CUDA.",
        *printer.caveats,
    ]
    if warning := order_warning(recipes, options):
        lines += textwrap.wrap(f"Warning: {warning}.", _HEADER_WIDTH)
    if not printer.has_preprocessor:
        lines.append("WGSL has no include guards: put this in a module once, or vary --prefix.")
    if options.engine:
        lines.append("")
        for paragraph in _engine_paragraphs(ENGINES[options.engine], recipes, options):
            lines += textwrap.wrap(paragraph, _HEADER_WIDTH)
    enable_half = BY_NAME[options.target].enable_half
    needs_f16 = bool(enable_half) and options.precision == "half"
    if needs_f16 and not options.enable_f16:
        advice = "The module must enable f16 before any declaration"
        if options.engine and ENGINES[options.engine].f16:
            advice += f": {ENGINES[options.engine].f16}"
        lines += textwrap.wrap(f"{advice}.", _HEADER_WIDTH)
    text = "\n".join(f"// {line}".rstrip() for line in lines)
    if needs_f16 and options.enable_f16:
        text += f"\n\n// This must come before every declaration in the module.\n{enable_half}"
    return text
