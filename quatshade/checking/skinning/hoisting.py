"""Turns a palette that a function takes by value into engine state. Drivers take minutes over such a parameter."""

from dataclasses import replace

from quatshade.gpu.harness import ShaderType
from quatshade.languages.tokens import closing, header_of, split_commas, text_at, texts_of, tokenize
from quatshade.shaders import UserFunction, is_kernel
from quatshade.shaders.binding.declarations import Variable
from quatshade.shaders.entry_points import RENAMED_PREFIX, is_entry_point
from quatshade.shaders.reading.items import generated_item
from quatshade.shaders.reading.signatures import ENGINE_STATE, TypeReader

_LONGEST_PARAMETER = 8
"""A shorter array may be a vertex's own joints, weights or bones."""


def with_palettes_as_state(function: UserFunction) -> tuple[UserFunction, dict[str, Variable]]:
    """Return the function without its long array parameters, and a variable for each. Raises UnsupportedType."""
    shader, item = function.shader, function.item
    if is_entry_point(function) or is_kernel(function):
        return function, {}
    slots = TypeReader(shader.items, shader.language, ENGINE_STATE).signature(item).slots
    palettes = {slot.name: slot.type for slot in slots if _has_long_array(slot.type) and not slot.writes}
    if not palettes:
        return function, {}
    header = header_of(item.tokens)
    start = texts_of(header).index("(", texts_of(header).index(item.name.text))
    end = closing(header, start) or len(header)
    parameters = zip(split_commas(header[start + 1 : end], angles=True), slots, strict=False)
    kept = [token for tokens, slot in parameters if slot.name not in palettes for token in (*tokenize(","), *tokens)]
    tokens = [*item.tokens[: start + 1], *kept[1:], *item.tokens[end:]]
    for index, token in enumerate(tokens):  # a uniform may have the same name
        if token.text in palettes and text_at(tokens, index - 1) != ".":
            tokens[index] = token._replace(text=RENAMED_PREFIX + token.text)
    changed = replace(item, tokens=tokens, written=item.original_tokens)

    variables = {}
    for name, type in palettes.items():
        declaration = generated_item("state", RENAMED_PREFIX + name, f"uniform {RENAMED_PREFIX}{name};")
        by_columns = shader.language.types.matrices_are_by_columns
        variables[RENAMED_PREFIX + name] = Variable(RENAMED_PREFIX + name, type, declaration, by_columns)
    items = [variable.item for variable in variables.values()]
    items += [changed if each is item else each for each in shader.items]
    return UserFunction(shader.with_items(items), changed), variables


def _has_long_array(type: ShaderType) -> bool:
    if type.element:
        return (type.length or 0) > _LONGEST_PARAMETER
    return any(_has_long_array(member) for _, member in type.fields)
