"""Describes generated snippets as calls that a device can run or a compiler can count."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quatshade import languages
from quatshade.catalog.model import Array, Function
from quatshade.codegen import library, skin, snippet, templates
from quatshade.codegen.library import Recipe
from quatshade.codegen.options import Options
from quatshade.gpu.harness import Call, ShaderType, Slot
from quatshade.languages import PRINTERS, Printer
from quatshade.languages.printing.syntax import MATRICES, SIZES, is_integer, is_real
from quatshade.support import resources

_FLOAT16_EXTENSION = "GL_EXT_shader_explicit_arithmetic_types_float16"


def _shape_of(type: str) -> tuple[int, ...]:
    if type in MATRICES:
        return MATRICES[type], MATRICES[type]
    return (SIZES[type],) if SIZES[type] > 1 else ()


def shader_type(type: str, half: bool, printer: Printer) -> ShaderType:
    """Describe a type of the templates as the printer's language has it."""
    structs = library.structs(half)
    if type in structs:
        fields = tuple((field.name, shader_type(field.type, half, printer)) for field in structs[type].fields)
        return ShaderType(printer.type(type), fields=fields)
    half = half and is_real(type)
    return ShaderType(
        printer.type(type, half), _shape_of(type), integer=is_integer(type), half=half, signed=type == "int"
    )


def call_of(recipe: Recipe, options: Options, dialect: str = "") -> Call:
    """Return the call into exactly the text that `generate` prints for this function, or into its `dialect`."""
    function, target = recipe.function, dialect or options.target
    printer, half = snippet.printer_for(options, dialect), options.precision == "half"
    source = snippet.assemble([recipe], options, dialect)
    enable_half = languages.BY_NAME[target].enable_half
    if half and enable_half and not options.enable_f16:  # an engine would add it
        source = f"{enable_half}\n{source}"
    return Call(
        target=target,
        source=source,
        name=options.prefix + function.name,
        slots=tuple(Slot(shader_type(kind.type, half, printer), name) for name, kind in function.params.items()),
        result=shader_type(function.result.type, half, printer),
        extensions=(_FLOAT16_EXTENSION,) if dialect == "glsl-f16" else (),
    )


def call_for_several_vectors(recipe: Recipe, options: Options, dialect: str, count: int) -> Call:
    """Return a call that turns `count` vectors by one rotation, to be counted."""
    single = call_of(recipe, options, dialect)
    rotation_kind, _ = recipe.function.params.values()
    rotation, vector = single.slots
    names = [f"v{index}" for index in range(count)]
    source = templates.render(
        "counting/several_vectors.glsl.j2", name=recipe.function.name, rotation_type=rotation_kind.type, vectors=names
    )
    printer = snippet.printer_for(options, dialect)
    items = [printer.item(item) for item in library.unit_from(source, options.order, options.precision).items]
    return replace(
        single,
        source="\n".join([single.source, *items]),
        name="several_vectors",
        slots=(rotation, *(Slot(vector.type, name) for name in names)),
        result=ShaderType("Turned", fields=tuple((name, vector.type) for name in names)),
    )


def columns_for(function: Function, args: Sequence[Array], order: str) -> list[Array]:
    """Turn arguments in the catalog's xyzw order into those that a shader of this order takes."""
    columns = []
    for kind, arg in zip(function.params.values(), args, strict=True):
        columns.append(arg.astype(np.int64).astype(np.uint32) if kind.is_integer else kind.to_storage(arg, order))
    return columns


def skin_call(form: skin.Form, dialect: str = "glsl", palette: Array | None = None) -> Call:
    """Return the call of the emitted shader's skin().

    For counting, it reads its palette from a buffer. To be run, it needs the `palette`, with a row for each texel.
    """
    body = skin.body(form, dialect)
    if palette is None:
        source = resources.render("counting/skin.j2", body=body, texels=form.texels, dialect=dialect)
    else:
        values = [[templates.literal(number) for number in texel] for texel in palette.tolist()]
        source = resources.render(
            "counting/timed_skin.j2", body=body, texels=form.texels, language=dialect, values=values
        )
    printer = PRINTERS[dialect.removesuffix("-es")]()
    vec3, uvec4, vec4 = (shader_type(type, False, printer) for type in ("vec3", "uvec4", "vec4"))
    slots = [Slot(vec3, "position"), Slot(vec3, "normal")]
    for index in range(form.sets):
        slots += [Slot(uvec4, f"joints{index}"), Slot(vec4, f"weights{index}")]
    result = ShaderType("Skinned", fields=(("position", vec3), ("normal", vec3)))
    return Call(dialect, source, "skin", tuple(slots), result)
