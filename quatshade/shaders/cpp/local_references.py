"""Replaces each local reference, such as `float& w = q.w;`, with the place that it stands for."""

from collections.abc import Callable, Sequence

from quatshade.languages.tokens import Token, closing, split_commas, text_at, texts_of
from quatshade.shaders.cpp.places import is_declared, place_of, uses_of
from quatshade.shaders.cpp.rewriting import Untranslatable, new_tokens

_INTEGERS = ("int", "uint", "bool")


def without_local_references(body: Sequence[Token], is_type: Callable[[str], bool]) -> list[Token]:
    """Return the body with no declaration of a reference. A local pointer, or a reference in a `for`, is refused."""
    tokens = list(body)
    index = 1
    while index < len(tokens):
        if is_type(tokens[index].text) and _resolve_declaration(tokens, index):
            index = max(index - 1, 1)  # another declaration may now start where this one's `const` did
        else:
            index += 1
    return tokens


def _resolve_declaration(tokens: list[Token], type_index: int) -> bool:
    """If the type at this index declares a reference, take one step towards removing it, and return True."""
    start = type_index - 1 if tokens[type_index - 1].text == "const" else type_index
    first = type_index + 2 if text_at(tokens, type_index + 1) == "const" else type_index + 1
    mark = text_at(tokens, first)
    if mark == "*" and text_at(tokens, start - 1) in (";", "{", "}", "("):
        raise Untranslatable("it declares a pointer, or casts to one")
    if text_at(tokens, start - 1) not in (";", "{", "}"):
        if mark in ("&", "&&"):
            raise Untranslatable("it declares a reference in a loop's head, or casts to one")
        return False
    end = texts_of(tokens).index(";", first)
    type, declarators = tokens[start:first], split_commas(tokens[first:end])
    if not any(text_at(declarator, 0) in ("&", "&&") for declarator in declarators):
        return False
    if len(declarators) > 1:
        tokens[start : end + 1] = [token for each in declarators for token in (*type, *each, tokens[end])]
    else:
        _replace_reference(tokens, start, end, type, declarators[0])
    return True


def _replace_reference(tokens: list[Token], start: int, end: int, type: list[Token], declarator: list[Token]) -> None:
    name = declarator[1]
    target = declarator[3:] if declarator[2].text == "=" else declarator[3:-1]
    place = place_of(target)
    if place is None or _converts_integer(tokens[:start], type, place.variable):
        _require_temporary(name, target)
        tokens[start:end] = [*type, name, *new_tokens(name, "="), *target]  # it names a new value, as a copy does
        return
    scope_end = _scope_end(tokens, end)
    scope = tokens[end + 1 : scope_end]
    for hidden in (name.text, place.variable):
        if is_declared(hidden, scope):
            raise Untranslatable(f"it declares {hidden} again while the reference {name.spelling} is in use")
    statements, target = _with_subscripts_fixed(name, target)
    if target[0].text == "*":
        target = [*new_tokens(name, "("), *target, *new_tokens(name, ")")]
    for use in reversed(uses_of(name.text, scope)):
        scope[use : use + 1] = new_tokens(scope[use], *texts_of(target))
    tokens[start:scope_end] = [*statements, *scope]


def _converts_integer(earlier: Sequence[Token], type: Sequence[Token], variable: str) -> bool:
    """Say whether a reference to a float is bound to an integer variable, and so to a converted copy of it."""
    is_integer = any(text_at(earlier, use - 1) in _INTEGERS for use in uses_of(variable, earlier))
    return is_integer and "float" in texts_of(type)


def _require_temporary(name: Token, target: Sequence[Token]) -> None:
    """Refuse a reference to a choice such as `c ? a : b`, which follows later changes to a or b."""
    texts = texts_of(target)
    if "?" in texts and ":" in texts:
        question, colon = texts.index("?"), texts.index(":")
        last = len(texts) - 1 if texts[0] == "(" and closing(target, 0) == len(texts) - 1 else len(texts)
        if place_of(target[question + 1 : colon]) and (place_of(target[colon + 1 : last]) or texts.count("?") > 1):
            raise Untranslatable(f"the reference {name.spelling} is bound to one of two variables by ?:")


def _scope_end(tokens: Sequence[Token], index: int) -> int:
    """Return the index of the brace that closes the block which this index is in."""
    depth = 0
    for position in range(index, len(tokens)):
        depth += {"{": 1, "}": -1}.get(tokens[position].text, 0)
        if depth < 0:
            return position
    return len(tokens)


def _with_subscripts_fixed(name: Token, target: list[Token]) -> tuple[list[Token], list[Token]]:
    """Compute each variable subscript once, as binding does. Returns those statements, and the new target."""
    statements: list[Token] = []
    target = list(target)
    index = 0
    while index < len(target):
        end = closing(target, index) if target[index].text == "[" else None
        if end and not (end == index + 2 and target[index + 1].text.isdecimal()):
            variable = f"qs_{name.text.strip('_')}_at{index}"
            statements += [*new_tokens(name, "int", variable, "=", "int", "("), *target[index + 1 : end]]
            statements += new_tokens(name, ")", ";")
            target[index + 1 : end] = new_tokens(name, variable)
        index += 1
    return statements, target
