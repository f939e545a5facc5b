"""Turns a palette that a function takes by value, or that is a texture in a struct, into a global of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from quatshade.gpu.harness import ShaderType
from quatshade.languages.tokens import Token, closing, header_of, split_commas, text_at, texts_of, tokenize
from quatshade.shaders import UserFunction, is_kernel
from quatshade.shaders.binding.declarations import Variable
from quatshade.shaders.binding.textures import texture_type_at
from quatshade.shaders.entry_points import RENAMED_PREFIX, is_entry_point
from quatshade.shaders.reading.items import Item, generated_item
from quatshade.shaders.reading.signatures import ENGINE_STATE, TypeReader

_LONGEST_PARAMETER = 8
"""A shorter array may be a vertex's own joints, weights or bones."""


def with_palettes_as_state(function: UserFunction) -> tuple[UserFunction, dict[str, Variable]]:
    """Return the function without its long array parameters, and a variable for each. Raises UnsupportedType.

    Drivers take minutes over such a parameter.
    """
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


def with_textures_as_globals(function: UserFunction) -> UserFunction:
    """Return the function with a uniform of its own for each texture that is a member of a uniform struct."""
    shader = function.shader
    structs = {item.name.text: item for item in function.excerpt.items if item.kind == "struct"}
    names: dict[tuple[str, ...], str] = {}
    declarations = []
    for owner in function.excerpt.state_names:
        variable = shader.declarations.variables.get(owner)
        if not variable or texts_of(variable.item.tokens[-2:]) != [owner, ";"]:  # an array of structs is left alone
            continue
        own = variable.item.tokens
        members = next((structs[word].tokens for word in texts_of(own) if word in structs), own)
        for type, name in _texture_members(members):
            new = name._replace(text=f"{RENAMED_PREFIX}{owner}_{name.text}")
            names[owner, ".", name.text] = new.text
            declarations.append(Item("state", (new,), [*tokenize("uniform"), *type, new, *tokenize(";")]))
    if not names:
        return function
    changed = {item: _with_members_renamed(item, names) for item in function.excerpt.items if item.kind == "function"}
    items = declarations + [changed.get(item, item) for item in shader.items]
    return UserFunction(shader.with_items(items), changed[function.item])


def _texture_members(tokens: Sequence[Token]) -> list[tuple[Sequence[Token], Token]]:
    """Return the type and the name of each texture that is declared between braces."""
    found = []
    for start in range(len(header_of(tokens)), len(tokens)):
        if texture := texture_type_at(tokens, start):
            end = texture[1]
            declarators = split_commas(tokens[end : [*texts_of(tokens), ";"].index(";", end)])
            found += [(tokens[start:end], each[0]) for each in declarators if len(each) == 1]
    return found


def _with_members_renamed(item: Item, names: Mapping[tuple[str, ...], str]) -> Item:
    tokens: list[Token] = []
    for token in item.tokens:
        tokens.append(token)
        path = tuple(texts_of(tokens[-3:]))
        if path in names and path[0] in item.used_names:
            tokens[-3:] = [token._replace(text=names[path])]
    return replace(item, tokens=tokens, written=item.original_tokens)
