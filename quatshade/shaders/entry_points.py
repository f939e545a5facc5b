"""Turns a vertex shader's entry point, or a function that reads its inputs, into a function that can be called."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from quatshade.gpu.harness import ShaderType, Slot
from quatshade.languages import GLSL
from quatshade.languages.tokens import Token, closing, header_of, text_at, texts_of
from quatshade.shaders.reading.items import Item, generated_item
from quatshade.shaders.shader_file import UserFunction

_ENTRY_NAMES = {"main", "mainImage", "vertex", "fragment", "light"}
_ENTRY_MARKS = {"@", "kernel", "__kernel", "__global__", "vertex", "fragment"}
_INPUT_QUALIFIERS, _OUTPUT_QUALIFIERS = {"in", "attribute"}, {"out", "varying"}
_INPUT_PREFIX, _OUTPUT_PREFIX, RENAMED_PREFIX = "qs_input_", "qs_output_", "qs_own_"

_VEC3, _VEC4 = ShaderType("vec3", (3,)), ShaderType("vec4", (4,))
_BUILT_IN_VARIABLES = [
    Slot(_VEC4, "gl_Position", reads=False, writes=True),
    Slot(ShaderType("float"), "gl_PointSize", reads=False, writes=True),
    Slot(_VEC4, "gl_Vertex"),
    Slot(_VEC3, "gl_Normal"),
    *[Slot(ShaderType("int", integer=True, signed=True), name) for name in ("gl_InstanceID", "gl_InstanceIndex")],
    *[
        Slot(ShaderType("mat4", (4, 4)), f"gl_{name}Matrix")
        for name in ("ModelView", "Projection", "ModelViewProjection")
    ],
    Slot(ShaderType("mat3", (3, 3)), "gl_NormalMatrix"),
    # The rest are Godot's.
    *[Slot(_VEC3, name, writes=True) for name in ("VERTEX", "NORMAL", "TANGENT", "BINORMAL")],
    Slot(ShaderType("uvec4", (4,), integer=True), "BONE_INDICES"),
    Slot(_VEC4, "BONE_WEIGHTS"),
]


def is_entry_point(function: UserFunction) -> bool:
    """Say whether a function is one that a pipeline calls, and no other code."""
    header = texts_of(header_of(function.item.original_tokens))
    has_semantic = header[-3:-1] == [")", ":"]
    return function.name in _ENTRY_NAMES or has_semantic or header[0] in _ENTRY_MARKS or "@" in header


def original_name(name: str) -> str:
    """Return the user's name for a parameter of a function that `as_plain_function` made."""
    return name.removeprefix(_INPUT_PREFIX).removeprefix(_OUTPUT_PREFIX).removeprefix(RENAMED_PREFIX)


def as_plain_function(function: UserFunction) -> UserFunction:
    """Return a function whose parameters are this one's, and then the stage's inputs and outputs that it uses."""
    shader = function.shader
    variables = list(_stage_variables(function)) if shader.language.compiled_as == GLSL.name else []
    renamed = {variable.slot.name for variable in variables if variable.item is None} | {"main"}
    own = _without_attributes(_with_names_changed(function.item, renamed))
    items = [item for variable in variables for item in _as_global(variable, renamed)]
    changed = {item: _with_names_changed(item, renamed) for item in function.excerpt.items} | {function.item: own}
    items += [changed.get(item, item) for item in _without_declarations(shader.items, variables)]
    if variables:
        own = _wrapper(own.name.text, function, [variable.slot for variable in variables], renamed)
        items.append(own)
    return UserFunction(shader.with_items(items), own)


@dataclass(frozen=True)
class _StageVariable:
    slot: Slot
    item: Item | None
    """Its declaration, or None if it is built in."""


def _stage_variables(function: UserFunction) -> Iterator[_StageVariable]:
    used = {name for item in function.excerpt.items for name in item.used_names}
    for slot in _BUILT_IN_VARIABLES:
        if slot.name in used and not function.shader.index.named(slot.name):
            yield _StageVariable(slot, None)
    for name, variable in function.shader.declarations.variables.items():
        words = set(texts_of(variable.item.tokens))
        if name in used and variable.type and words & (_INPUT_QUALIFIERS | _OUTPUT_QUALIFIERS):
            is_output = bool(words & _OUTPUT_QUALIFIERS)
            yield _StageVariable(Slot(variable.type, name, reads=not is_output, writes=is_output), variable.item)


def _without_declarations(items: Sequence[Item], variables: Sequence[_StageVariable]) -> list[Item]:
    declarations = {variable.item for variable in variables}
    return [item for item in items if item not in declarations]


def _new_name(name: str, renamed: set[str]) -> str:
    return RENAMED_PREFIX + name if name in renamed else name


def _with_names_changed(item: Item, renamed: set[str]) -> Item:
    """Give other names to `main` and to the built-in variables, which the calling shader has or forbids."""

    def changed(tokens: Sequence[Token]) -> list[Token]:
        return [token._replace(text=_new_name(token.text, renamed)) for token in tokens]

    if renamed.isdisjoint(texts_of(item.tokens)):
        return item
    return replace(item, names=tuple(changed(item.names)), tokens=changed(item.tokens), written=item.original_tokens)


def _without_attributes(function: Item) -> Item:
    """Drop WGSL's attributes, such as @location(0), from a function's header."""
    header = header_of(function.tokens)
    kept, index = [], 0
    while index < len(header):
        if header[index].text != "@":
            kept.append(header[index])
        elif text_at(header, index + 2) == "(":
            index = closing(header, index + 2) or len(header)
        else:
            index += 1
        index += 1
    return replace(function, tokens=[*kept, *function.tokens[len(header) :]], written=function.original_tokens)


def _as_global(variable: _StageVariable, renamed: set[str]) -> Iterator[Item]:
    """Declare a stage's variable as an ordinary global. A block of them becomes a struct."""
    name, type = _new_name(variable.slot.name, renamed), variable.slot.type
    if type.is_struct:
        members = " ".join(f"{GLSL.spelling.declaration(member, field)};" for field, member in type.fields)
        type = ShaderType(f"qs_block_{name}")
        yield generated_item("struct", type.name, f"struct {type.name} {{ {members} }};")
    yield generated_item("constant", name, f"{GLSL.spelling.declaration(type, name)};")


def _parameter(slot: Slot) -> str:
    direction = ("inout " if slot.reads else "out ") if slot.writes else ""
    return direction + GLSL.spelling.declaration(slot.type, slot.name)


def _wrapper(called: str, function: UserFunction, variables: Sequence[Slot], renamed: set[str]) -> Item:
    """Write a function that fills the inputs, calls the user's function, and hands back the outputs."""
    signature = function.full_signature
    slots, before, after = list(signature.slots), [], []
    for variable in variables:
        name = _new_name(variable.name, renamed)
        parts = [(f"{name}.{field}", type) for field, type in variable.type.fields] if variable.type.is_struct else []
        for place, type in parts or [(name, variable.type)]:
            parameter = (_INPUT_PREFIX if variable.reads else _OUTPUT_PREFIX) + place.replace(".", "_")
            slots.append(replace(variable, type=type, name=parameter))
            if variable.reads:
                before.append(f"{place} = {parameter};")
            if variable.writes:
                after.append(f"{parameter} = {place};")
    call = f"{called}({', '.join(slot.name for slot in signature.slots)});"
    result = signature.result.name if signature.result else "void"
    if signature.result:
        call = f"{result} qs_returned = {call}"
        after.append("return qs_returned;")
    header = f"{result} qs_entry({', '.join(map(_parameter, slots))})"
    return generated_item("function", "qs_entry", f"{header} {{ {' '.join([*before, call, *after])} }}")
