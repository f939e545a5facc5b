"""Rewrites C++'s casts, braces and constructors in the way that GLSL writes them."""

import re
from collections.abc import Sequence, Set

from quatshade.languages import CppDialect
from quatshade.languages.tokens import Token, closing, split_commas, text_at, texts_of
from quatshade.shaders.cpp.rewriting import (
    BUILT_IN_TYPE,
    Untranslatable,
    is_prefix_operator,
    new_tokens,
    postfix_end,
)
from quatshade.shaders.reading.items import KEYWORDS_BEFORE_EXPRESSION

_SCALARS = ("float", "int", "uint", "bool")
_WORD = re.compile(r"\.?\w")
_WITHIN_PRODUCT = ("*", "/", ".", "(", "[", "++", "--")


def translate_expressions(
    tokens: Sequence[Token], dialect: CppDialect, structs: Set[str], return_type: str = ""
) -> list[Token]:
    """Translate a function's body or a constant. The names of types must already be GLSL's."""
    return _Rewriter(tokens, dialect, structs, return_type).run()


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


class _Rewriter:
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
