"""Keeps the meaning of references and pointers across calls, in a language that only copies values in and out.

Copying gives the same result as a reference unless the function can reach one variable by two names. So a call such
as `multiply(a, a, b)` goes to a copy of the function in which the two parameters are one. Likewise a call that gives
nullptr goes to a copy in which that pointer is null. A call whose arguments overlap only in part is refused.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace
from typing import NamedTuple

from quatshade.languages.tokens import Token, text_at, texts_of
from quatshade.shaders.cpp.syntax import (
    NULL_POINTERS,
    CallSite,
    CppFunction,
    Parameter,
    Passing,
    Untranslatable,
    call_at,
    calls_in,
    has_assignment,
    is_assigned,
    is_declared,
    is_prefix_operator,
    new_tokens,
    place_of,
    postfix_end,
    uses_of,
)

_WRITTEN_BY_LIBRARY = {"sincos": (1, 2), "modf": (1,), "frexp": (1,), "swap": (0, 1)}
"""The positions of the arguments that each library function writes."""
_MAX_COPIES = 200

_LOGICAL = ("&&", "||")


class _Specialisation(NamedTuple):
    """A specialisation says which arguments of a call are no ordinary ones."""

    repeats: tuple[tuple[int, int], ...]
    """The position of each argument that is the same variable as an earlier one, after that earlier position."""
    nulls: tuple[int, ...]

    @property
    def dropped(self) -> set[int]:
        return {*self.nulls, *(later for _, later in self.repeats)}

    @property
    def suffix(self) -> str:
        repeats = [f"_{later}is{earlier}" for earlier, later in self.repeats]
        return "".join([*repeats, *(f"_{position}null" for position in self.nulls)])


class CppProgram:
    """Holds all of a file's functions, and knows what each does with its parameters."""

    def __init__(self, functions: Iterable[CppFunction], global_variables: Set[str]) -> None:
        self.copies: list[tuple[CppFunction, CppFunction]] = []
        """Each copy that has been made so far, after the file's own function that it comes from."""
        self._global_variables = global_variables
        self._by_name: dict[str, list[CppFunction]] = defaultdict(list)
        for function in functions:
            self._by_name[function.name.text].append(function)
        self._written: dict[tuple[CppFunction, int], bool] = {}

    # What a function does with a parameter

    def writes(self, function: CppFunction, position: int) -> bool:
        """Say whether the function may change the caller's variable through this parameter."""
        parameter = function.parameters[position]
        if parameter.passing is Passing.VALUE or parameter.is_const:
            return False
        if (function, position) not in self._written:
            self._written[function, position] = False  # this ends a recursion
            self._written[function, position] = self._changes(function.body, parameter.name.text)
        return self._written[function, position]

    def _changes(self, tokens: Sequence[Token], variable: str) -> bool:
        """Say whether the code assigns to the variable, or gives it to a function that does."""
        uses = uses_of(variable, tokens)
        if any(is_assigned(tokens, use) for use in uses):
            return True
        if not uses:
            return False
        for call in calls_in(tokens):
            for position, argument in enumerate(call.arguments):
                if _may_be(argument, variable) and self._call_writes(tokens[call.start].text, call, position):
                    return True
        return False

    def _call_writes(self, name: str, call: CallSite, position: int) -> bool:
        if position in _WRITTEN_BY_LIBRARY.get(name, ()) and name not in self._by_name:
            return True
        return any(self.writes(callee, position) for callee in self._callees(name, call))

    def _callees(self, name: str, call: CallSite) -> list[CppFunction]:
        return [function for function in self._by_name.get(name, []) if function.takes(len(call.arguments))]

    def receivers(self, function: CppFunction, name: str) -> Iterator[tuple[CppFunction, Parameter]]:
        """Yield each parameter of another function that is given this variable as it is."""
        for call in calls_in(function.body):
            for position, argument in enumerate(call.arguments):
                if texts_of(argument) == [name]:
                    for callee in self._callees(function.body[call.start].text, call):
                        yield callee, callee.parameters[position]

    # Calls

    def with_calls_resolved(self, function: CppFunction) -> CppFunction:
        """Fill in default arguments, and send each call that needs a copy of its function to that copy."""
        body = list(function.body)
        for index in reversed(range(len(body))):  # an argument is done before the call that it is in
            call = call_at(body, index) if body[index].text in self._by_name else None
            if call and self._callees(body[index].text, call):
                body[index : call.end] = self._resolved(body[index], call)
        return replace(function, body=body)

    def _resolved(self, name: Token, call: CallSite) -> list[Token]:
        """Return a call without its closing parenthesis."""
        callees = self._callees(name.text, call)
        if len(callees) == 1:
            omitted = [each for each in callees[0].parameters[len(call.arguments) :] if not each.is_null]
            defaults = [new_tokens(name, *texts_of(parameter.default)) for parameter in omitted]
            call = call._replace(arguments=[*call.arguments, *defaults])
        nulls = [position for position in range(len(call.arguments)) if _is_null(call, position, callees)]
        specialisation = _Specialisation(self._repeats(name, call, callees), tuple(nulls))
        if specialisation.dropped:
            name = name._replace(text=self._copy(name.text, callees, specialisation), written="")
        kept = [each for position, each in enumerate(call.arguments) if position not in specialisation.dropped]
        listed = [token for argument in kept for token in (*new_tokens(argument[0], ","), *argument)]
        return [name, *new_tokens(name, "("), *listed[1:]]

    def _repeats(self, name: Token, call: CallSite, callees: list[CppFunction]) -> tuple[tuple[int, int], ...]:
        """Find the arguments that are one variable, where the function writes it through any of them."""
        shared = [
            position
            for position in range(len(call.arguments))
            if any(callee.parameters[position].passing is not Passing.VALUE for callee in callees)
        ]
        written = {position for position in shared if self._call_writes(name.text, call, position)}
        self._require_no_other_writer(name, call, shared)
        repeats = set()
        for writer in written:
            others = [position for position in shared if position != writer]
            same = [other for other in others if _are_one_place(name, call.arguments[writer], call.arguments[other])]
            first, *later = sorted([writer, *same])
            repeats |= {(first, position) for position in later}
        return tuple(sorted(repeats))

    def _require_no_other_writer(self, name: Token, call: CallSite, shared: list[int]) -> None:
        """Refuse a reference to a variable that may change after GLSL has copied it."""
        for position in shared:
            place = place_of(call.arguments[position])
            if place is None:
                continue
            if place.variable in self._global_variables:
                raise Untranslatable(f"it gives {name.spelling} a reference to the global variable {place.variable}")
            if any(self._changes(argument, place.variable) for argument in call.arguments):
                raise Untranslatable(f"it changes {place.variable} in the call that gives it to {name.spelling}")

    def _copy(self, name: str, callees: list[CppFunction], specialisation: _Specialisation) -> str:
        """Make a copy of each overload that fits, unless that has been done. Returns their name."""
        new_name = f"qs_{name.strip('_')}_{len(callees[0].parameters)}{specialisation.suffix}"
        if new_name in self._by_name:
            return new_name
        if len(self.copies) >= _MAX_COPIES:
            raise Untranslatable(f"the file has more than {_MAX_COPIES} kinds of call with repeated or null arguments")
        fitting = []
        for callee in callees:
            types = [texts_of(parameter.type) for parameter in callee.parameters]
            if all(types[first] == types[second] for first, second in specialisation.repeats):
                fitting.append(callee)
        if not fitting:
            raise Untranslatable(f"it gives {name} one variable as two references of different types")
        copies = [_specialised(callee, new_name, specialisation) for callee in fitting]
        self._by_name[new_name] = copies
        self.copies += zip(fitting, copies, strict=True)
        return new_name


def _may_be(argument: Sequence[Token], variable: str) -> bool:
    """Say whether an argument may be a part of the variable, and not just a value that is computed from it."""
    if place := place_of(argument):
        return place.variable == variable
    may_be_place = "?" in texts_of(argument) or has_assignment(argument)
    return may_be_place and bool(uses_of(variable, argument))


def _are_one_place(function: Token, first: Sequence[Token], second: Sequence[Token]) -> bool:
    """Say whether two arguments are the same place. Raises Untranslatable if they may overlap and are not."""
    one, other = place_of(first), place_of(second)
    if one and other:
        if one == other or not one.may_overlap(other):
            return one == other
    elif not (one and _may_be(second, one.variable)) and not (other and _may_be(first, other.variable)):
        return False
    arguments = " and ".join("".join(texts_of(argument)) for argument in (first, second))
    raise Untranslatable(f"it gives {function.spelling} references that may overlap ({arguments}), and one is written")


def _is_null(call: CallSite, position: int, callees: list[CppFunction]) -> bool:
    argument = call.arguments[position]
    is_pointer = all(callee.parameters[position].is_pointer for callee in callees)
    return is_pointer and len(argument) == 1 and argument[0].text in NULL_POINTERS


def _specialised(function: CppFunction, name: str, specialisation: _Specialisation) -> CppFunction:
    """Return a copy of the function that takes each repeated variable once, and takes no null pointer."""
    parameters, body = list(function.parameters), list(function.body)
    for first, second in specialisation.repeats:
        parameters[first], body = _merged(parameters[first], parameters[second], body)
    for position in specialisation.nulls:
        parameters[position] = replace(parameters[position], is_null=True)
        body = _passing_null_on(parameters[position].name.text, body)
    repeated = {second for _, second in specialisation.repeats}
    kept = [parameter for position, parameter in enumerate(parameters) if position not in repeated]
    ordered = sorted(kept, key=lambda parameter: parameter.is_null)  # so that positions fit the shorter calls
    null = new_tokens(function.name, "nullptr")
    ordered = [replace(parameter, default=null if parameter.is_null else []) for parameter in ordered]
    return CppFunction(function.result, function.name._replace(text=name, written=""), ordered, body)


def _merged(first: Parameter, second: Parameter, body: list[Token]) -> tuple[Parameter, list[Token]]:
    """Make one parameter of two that are given the same variable. Returns it, and the new body."""
    other, kept = sorted((first, second), key=lambda parameter: parameter.passing.value)
    for parameter in (first, second):
        if is_declared(parameter.name.text, body):
            raise Untranslatable(f"a function that is given one variable twice declares {parameter.name.text} again")
    needs_star = kept.is_pointer and not other.is_pointer
    words = ["(", "*", kept.name.text, ")"] if needs_star else [kept.name.text]
    if other.passing is Passing.VALUE:  # this overload takes a copy
        copy = [*other.type, other.name, *new_tokens(other.name, "=", *words, ";")]
        return kept, [body[0], *copy, *body[1:]]
    body = list(body)
    for use in reversed(uses_of(other.name.text, body)):
        body[use : use + 1] = new_tokens(body[use], *words)
    return replace(kept, is_const=first.is_const and second.is_const), body


def _passing_null_on(pointer: str, body: list[Token]) -> list[Token]:
    """Write nullptr wherever the pointer is a whole argument of a call."""
    body = list(body)
    for call in list(calls_in(body)):
        for use in uses_of(pointer, body[: call.end]):
            if use > call.start and text_at(body, use - 1) in ("(", ",") and text_at(body, use + 1) in (",", ")"):
                body[use] = body[use]._replace(text="nullptr", written="")
    return body


def translate_parameters(function: CppFunction, program: CppProgram) -> tuple[list[Token], list[Token]]:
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


def _array_length(function: CppFunction, pointer: Parameter, program: CppProgram, seen: tuple[CppFunction, ...]) -> int:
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
