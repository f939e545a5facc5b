"""Rewrites C++'s casts, braces, constructors, remainders and local references in the way that GLSL writes them."""

import re
from collections.abc import Callable, Sequence, Set

from quatshade.languages import CppDialect
from quatshade.languages.tokens import Token, closing, split_commas, text_at, texts_of
from quatshade.shaders.cpp.syntax import (
    BUILT_IN_TYPE,
    Untranslatable,
    is_declared,
    is_prefix_operator,
    new_tokens,
    place_of,
    postfix_end,
    uses_of,
)
from quatshade.shaders.reading.items import KEYWORDS_BEFORE_EXPRESSION

_SCALARS = ("float", "int", "uint", "bool")
_WORD = re.compile(r"\.?\w")
_WITHIN_PRODUCT = ("*", "/", ".", "(", "[", "++", "--")

_INTEGERS = ("int", "uint", "bool")
_ARITHMETIC = ("+", "-", "*", "/", "+=", "-=", "*=")
_COMPARISON = {"<", ">", "<=", ">=", "==", "!="}


def translate_expressions(
    tokens: Sequence[Token], dialect: CppDialect, structs: Set[str], return_type: str = ""
) -> list[Token]:
    """Translate a function's body or a constant. The names of types must already be GLSL's."""
    return _ExpressionRewriter(tokens, dialect, structs, return_type).run()


def with_c_conversions(body: Sequence[Token]) -> list[Token]:
    """Write out the conversions in `int i = x`, `if (i & 1)` and `(x > 0) - (x < 0)`, which GLSL does not make."""
    tokens = list(body)
    for index in reversed(range(1, len(tokens))):  # an edit then moves nothing that is still to be looked at
        token, before = tokens[index], tokens[index - 1].text
        if token.text == "=" and text_at(tokens, index - 2) in _INTEGERS:
            _convert(tokens, index + 1, _outermost(tokens, index + 1, until=(",", ";"))[-1], tokens[index - 2].text)
        elif token.text == "(" and (end := closing(tokens, index)):
            outermost = {tokens[each].text for each in _outermost(tokens, index + 1, until=())}
            is_comparison = bool(outermost & _COMPARISON) and outermost.isdisjoint(("?", ",", "="))
            is_operand = before in _ARITHMETIC or text_at(tokens, end + 1) in _ARITHMETIC
            if before == "if" and not outermost & {*_COMPARISON, ","}:
                _convert(tokens, index + 1, end, "bool")
            elif is_comparison and is_operand and (before == "return" or not before.isidentifier()):
                tokens[index:index] = new_tokens(token, "int")
    return tokens


def _outermost(tokens: Sequence[Token], start: int, until: Sequence[str]) -> list[int]:
    """Return the indices outside all brackets, up to that of one of these marks or of an unmatched bracket."""
    found, depth = [], 0
    for index in range(start, len(tokens)):
        text = tokens[index].text
        if depth == 0:
            found.append(index)
        depth += {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}.get(text, 0)
        if depth < 0 or (depth == 0 and text in until):
            break
    return found


def _convert(tokens: list[Token], start: int, end: int, type: str) -> None:
    is_plain = end == start + 1 and type == "int" and tokens[start].text.isdecimal()
    if not is_plain and tokens[start].text != "{":
        tokens[start:end] = [*new_tokens(tokens[start], type, "("), *tokens[start:end], *new_tokens(tokens[end], ")")]


def with_c_remainders(body: Sequence[Token]) -> list[Token]:
    """Write `a % b` as a call. In C the result has the sign of a, and in GLSL a negative operand has no result."""
    tokens = list(body)
    while "%" in (texts := texts_of(tokens)):
        index = texts.index("%")
        start, end = _product_start(tokens, index), _operand_end(tokens, index + 1)
        opening, comma, closer = (new_tokens(tokens[index], *words) for words in (["qs_remainder", "("], ",", ")"))
        tokens[start:end] = [*opening, *tokens[start:index], *comma, *tokens[index + 1 : end], *closer]
    if "%=" in texts:
        raise Untranslatable("it uses %=, which differs in GLSL for a negative number")
    return tokens


def _product_start(tokens: Sequence[Token], end: int) -> int:
    """Return the index at which the chain of products and quotients that ends here starts."""
    depth = 0
    for index in range(end - 1, -1, -1):
        text = tokens[index].text
        depth += {")": 1, "]": 1, "(": -1, "[": -1}.get(text, 0)
        is_sign = text in ("-", "+", "!", "~") and is_prefix_operator(tokens, index)
        is_part = is_sign or text in _WITHIN_PRODUCT or (_WORD.match(text) and text not in KEYWORDS_BEFORE_EXPRESSION)
        if depth < 0 or (depth == 0 and not is_part):
            return index + 1
    return 0


def _operand_end(tokens: Sequence[Token], index: int) -> int:
    """Return the index after the operand that starts here, which may have signs and casts of its own."""
    while text_at(tokens, index) in ("-", "+", "!", "~", "++", "--") or _is_scalar_cast(tokens, index):
        index += 3 if tokens[index].text == "(" else 1
    if text_at(tokens, index) != "(":  # a name or a number
        index += 1
    index = postfix_end(tokens, index)
    return index + 1 if text_at(tokens, index) in ("++", "--") else index


def _is_scalar_cast(tokens: Sequence[Token], index: int) -> bool:
    return (text_at(tokens, index), text_at(tokens, index + 2)) == ("(", ")") and tokens[index + 1].text in _SCALARS


class _ExpressionRewriter:
    """This class walks a copy of the tokens, and edits it in place."""

    def __init__(self, tokens: Sequence[Token], dialect: CppDialect, structs: Set[str], return_type: str) -> None:
        self.tokens = list(tokens)
        self.dialect = dialect
        self.structs = structs
        self.return_type = return_type

    def run(self) -> list[Token]:
        tokens = self.tokens
        index = 0
        while index < len(tokens) - 2:
            if self._is_c_cast(index):  # this puts a new token at the index, which is then looked at in its turn
                self._cast_to_constructor(index)
            else:
                self._rewrite_construction(index)
                if tokens[index].text == "glm_quat" and tokens[index + 1].text == "(":
                    tokens[index] = tokens[index]._replace(text="glm_quat_of")  # GLM takes w first
                index += 1
        return tokens

    def _is_type(self, text: str) -> bool:
        return text in self.structs or bool(BUILT_IN_TYPE.fullmatch(text))

    def _is_c_cast(self, index: int) -> bool:
        opener, type, closer = (text_at(self.tokens, index + offset) for offset in range(3))
        return opener == "(" and closer == ")" and self._is_type(type) and is_prefix_operator(self.tokens, index)

    def _cast_to_constructor(self, index: int) -> None:
        """Rewrite `(float) x` as `float(x)`."""
        tokens = self.tokens
        type, start = tokens[index + 1], index + 3
        is_literal = text_at(tokens, start) == "{" or (text_at(tokens, start) == "(" and type.text not in _SCALARS)
        if not is_literal:  # as OpenCL's (float4)(x, y, z, w) is
            end = _operand_end(tokens, start)
            tokens[start:end] = [*new_tokens(type, "("), *tokens[start:end], *new_tokens(type, ")")]
        tokens[index : index + 3] = [type]

    def _rewrite_construction(self, index: int) -> None:
        """If a value is built here in a way that only C++ has, take one step towards `Type(arguments)`."""
        tokens, token = self.tokens, self.tokens[index]
        first, second = texts_of(tokens[index : index + 2])
        if first == "static_cast" and second == "<" and text_at(tokens, index + 3) == ">":
            tokens[index : index + 4] = [tokens[index + 2]]
        elif first == "return" and second == "{":  # return {a, b} becomes return Type{a, b}
            tokens[index + 1 : index + 1] = new_tokens(token, self.return_type)
        elif self._is_type(first):
            self._rewrite_after_type(index)

    def _rewrite_after_type(self, index: int) -> None:
        tokens, token = self.tokens, self.tokens[index]
        first, second, third = texts_of(tokens[index : index + 3])
        if second == "{":
            self._braces_to_parentheses(first, index + 1)
        elif first == "glm_quat" and third == "=" and text_at(tokens, index + 3) == "{":  # these are w, x, y, z
            tokens[index + 3 : index + 3] = new_tokens(token, first)
        elif second.isidentifier() and third in ("(", "{"):  # Type v(a, b) becomes Type v = Type(a, b)
            tokens[index + 2 : index + 2] = new_tokens(token, "=", first)

    def _braces_to_parentheses(self, type: str, start: int) -> None:
        tokens = self.tokens
        end = closing(tokens, start) or start
        if tokens[end - 1].text == ",":
            del tokens[end - 1]
            end -= 1
        is_vector = "vec" in type and type not in self.structs
        if end == start + 1 and (type in _SCALARS or is_vector):  # empty braces give zeros
            tokens[start : end + 1] = new_tokens(tokens[start], "(", "0", ")")
            return
        # A struct needs no test, since GLSL itself insists on a value for each member.
        has_one_value = len(split_commas(tokens[start + 1 : end])) == 1
        if has_one_value and type not in (*_SCALARS, *self.structs) and not self.dialect.braces_fill_vector:
            raise Untranslatable(f"it has one value in the braces of a {type}, which may fill it or only start it")
        tokens[start] = tokens[start]._replace(text="(")
        tokens[end] = tokens[end]._replace(text=")")


def without_local_references(body: Sequence[Token], is_type: Callable[[str], bool]) -> list[Token]:
    """Replace each `float& w = q.w;` with the place that it stands for. Refuse a pointer, or one in a `for`."""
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
