"""Turns reference, pointer and array parameters into GLSL's values, which are copied in and out."""

from collections.abc import Sequence

from quatshade.languages.tokens import Token, text_at, texts_of
from quatshade.shaders.cpp.functions import Function, Parameter, Passing
from quatshade.shaders.cpp.places import call_at, uses_of
from quatshade.shaders.cpp.program import Program
from quatshade.shaders.cpp.rewriting import (
    NULL_POINTERS,
    Untranslatable,
    is_prefix_operator,
    new_tokens,
    postfix_end,
)

_LOGICAL = ("&&", "||")


def translate_parameters(function: Function, program: Program) -> tuple[list[Token], list[Token]]:
    """Return a function's parameter list in GLSL, and its body with their uses changed to match."""
    listed: list[Token] = []
    body = function.body
    for position, parameter in enumerate(function.parameters):
        name, sizes = parameter.name, parameter.sizes
        if parameter.passing is Passing.POINTER and (length := _array_length(function, parameter, program, seen=())):
            sizes = new_tokens(name, "[", str(length), "]")
        if parameter.is_pointer:
            body = _without_pointer(parameter, _without_null_tests(parameter, body), is_array=bool(sizes))
        declaration = [*parameter.type, name, *sizes]
        if parameter.is_null:  # its uses are never reached, and must only compile
            body = [body[0], *declaration, *new_tokens(name, ";"), *body[1:]]
        elif program.writes(function, position):
            listed += [*new_tokens(name, ",", "inout"), *declaration]
        else:
            listed += [*new_tokens(name, ","), *declaration]
    return listed[1:], [token._replace(text=".") if token.text == "->" else token for token in body]


def _array_length(function: Function, pointer: Parameter, program: Program, seen: tuple[Function, ...]) -> int:
    """Return how many values the function, and those that it calls, reach by subscripts. 0 means one plain value."""
    if pointer.passing is Passing.ARRAY:
        return int(pointer.sizes[1].text) if pointer.sizes[1].text.isdecimal() else 0
    if pointer.passing is not Passing.POINTER or function in seen:
        return 0
    body, name = function.body, pointer.name.text
    lengths = [0]
    for use in uses_of(name, body):
        if text_at(body, use + 1) == "[":
            if not text_at(body, use + 2).isdecimal() or text_at(body, use + 3) != "]":
                raise Untranslatable(f"it computes an address from the pointer {pointer.name.spelling}")
            lengths.append(int(body[use + 2].text) + 1)
    for callee, receiver in program.receivers(function, name):
        lengths.append(_array_length(callee, receiver, program, (*seen, function)))
    return max(lengths)


def _without_null_tests(pointer: Parameter, body: Sequence[Token]) -> list[Token]:
    """Replace each test of whether the pointer is null with its answer."""
    body = list(body)
    for use in reversed(uses_of(pointer.name.text, body)):
        if test := _null_test(body, use):
            span, is_true_of_null = test
            body[span] = new_tokens(body[use], "true" if is_true_of_null == pointer.is_null else "false")
    return body


def _null_test(body: Sequence[Token], use: int) -> tuple[slice, bool] | None:
    """If this use of a pointer tests it, return the test's span, and whether the test is true of a null pointer."""
    earlier, before, _, after, later = (text_at(body, use + offset) for offset in range(-2, 3))
    if before == "*" or after in ("[", "->"):
        return None
    if after in ("==", "!=") and later in NULL_POINTERS:
        return slice(use, use + 3), after == "=="
    if before in ("==", "!=") and earlier in NULL_POINTERS:
        return slice(use - 2, use + 1), before == "=="
    is_whole_condition = (earlier, before, after) == ("if", "(", ")")
    is_operand = before in ("!", *_LOGICAL) or (after in ("?", *_LOGICAL) and before in ("(", "=", ",", "return"))
    return (slice(use, use + 1), False) if is_whole_condition or is_operand else None


def _without_pointer(pointer: Parameter, body: Sequence[Token], is_array: bool) -> list[Token]:
    """Rewrite the uses of a pointer as uses of a value, or of an array."""
    body = list(body)
    for use in reversed(uses_of(pointer.name.text, body)):
        first = new_tokens(body[use], "[", "0", "]") if is_array else []
        after = text_at(body, use + 1)
        if after == "[":
            continue
        if after == "->":
            body[use + 1 : use + 1] = first
        elif body[use - 1].text == "*" and is_prefix_operator(body, use - 1) and after not in ("++", "--"):
            body[use - 1 : use + 1] = [body[use], *first]
        elif not _is_whole_argument(body, use):
            raise Untranslatable(f"it computes an address from the pointer {pointer.name.spelling}")
    return body


def _is_whole_argument(body: Sequence[Token], use: int) -> bool:
    if body[use - 1].text not in ("(", ",") or text_at(body, use + 1) not in (",", ")"):
        return False
    return body[use - 1].text == "," or call_at(body, use - 2) is not None


def without_addresses(body: Sequence[Token]) -> list[Token]:
    """Drop the & of each argument such as `f(&x)`. Any other address is refused."""
    kept = []
    for index, token in enumerate(body):
        if token.text != "&" or not is_prefix_operator(body, index):
            kept.append(token)
            continue
        operand = index + 1 if text_at(body, index + 1) == "(" else index + 2
        around = texts_of([body[index - 1], body[min(postfix_end(body, operand), len(body) - 1)]])
        if around[0] not in ("(", ",") or around[1] not in (",", ")"):
            raise Untranslatable("it computes with an address")
    return kept
