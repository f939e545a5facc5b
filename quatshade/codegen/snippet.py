"""Assembles chosen variants into the text that users paste."""

import math
import textwrap
from collections.abc import Iterable, Sequence

from quatshade.codegen import library, table, user_counts
from quatshade.codegen.header import header
from quatshade.codegen.library import Recipe
from quatshade.codegen.options import Options
from quatshade.languages import PRINTERS, Printer
from quatshade.languages.printing.syntax import Definition, Struct
from quatshade.support.vendors import VENDORS, gpu_name

_NOTE_WIDTH = 110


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

    def add(self, item: Struct | Definition, notes: Sequence[str] = (), settings: Iterable[object] = ()) -> None:
        text = self.printer.item(item, notes)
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
            collected.add(unit.items[0], _notes(step, options), step.function.settings.values())
    return list(collected.texts.values())


def assemble(recipes: Sequence[Recipe], options: Options, dialect: str = "") -> str:
    """Return a whole snippet: the header, and then the functions."""
    sections = [header(recipes, options)]
    # Text in another dialect is for counting, and its wrapper supplies all that it needs.
    if not dialect and (preamble := printer_for(options).preamble()):
        sections.append(preamble)
    return "\n\n".join([*sections, *parts(recipes, options, dialect)]) + "\n"
