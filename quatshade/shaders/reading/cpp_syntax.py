"""Removes the C++ syntax from HLSL, Metal, CUDA and OpenCL, so that a file is a flat list of items as in C."""

import re
from collections.abc import Sequence

from quatshade.languages.tokens import ANGLE_STEPS, Token, closing, spelled, text_at, texts_of

OPERATOR_NAMES = {"*": "multiply", "+": "add", "-": "subtract", "/": "divide"}
"""A function named `operator*` becomes `operator_multiply`, and so on."""

CPP_QUALIFIERS = {
    "static",
    "inline",
    "extern",
    "volatile",
    "register",
    "__inline",
    "__inline__",
    "__noinline__",
    "__forceinline__",
    "__host__",
    "__device__",
    "__global__",
    "__private",
    "__kernel",
    "__global",
    "__local",
    "METAL_FUNC",
}
"""The words that may stand before a type and have no bearing on what a function computes."""

_IGNORED_WORDS = {"noexcept", "__restrict__", "__restrict", "restrict", "typename"}
_ATTRIBUTES = {"__attribute__", "__launch_bounds__", "__align__", "alignas", "__declspec"}
_GLM_QUATERNIONS = {"quat", "fquat"}
_TEMPLATE_TYPES = {
    r"vec<([234]),float>": r"vec\1",
    r"tvec([234])<float>": r"vec\1",
    r"vec<(float|half|u?int|bool),([234])>": r"\1\2",
    r"mat<([234]),([234]),float>": r"mat\1x\2",
    r"(?:qua|tquat)<float>": "glm_quat",
}
_GLM_PRECISION = re.compile(r",(default|high|medium|low)p>")
_LONGEST_TYPE = 10
"""In tokens."""
_LOOKAHEAD = 100
"""How far to look for the end of a construct. The limit keeps a malformed file from taking quadratic time."""


def flatten(tokens: Sequence[Token]) -> list[Token]:
    """Drop namespaces, attributes and template parameters, and write aliases and classes in the way of C."""
    return _Flattener(_with_plain_types(_with_plain_names(tokens))).run()


def _with_plain_names(tokens: Sequence[Token]) -> list[Token]:
    """Turn `a::b` into one token that means `b`, and an operator's name into one ordinary name."""
    output: list[Token] = []
    for token in tokens:
        previous = output[-1].text if output else ""
        if previous == "::" and token.is_name:
            _join_scope(output, token)
        elif previous == "operator" and not token.is_name and token.text != "(":
            name = OPERATOR_NAMES.get(token.text[0], "other")
            if token.text.endswith("="):
                name += "_assign"
            output[-1] = output[-1]._replace(text=f"operator_{name}", written=f"operator{token.text}")
        elif token.text not in _IGNORED_WORDS:
            output.append(token)
    return output


def _with_plain_types(tokens: list[Token]) -> list[Token]:
    """Turn each of GLM's and Metal's template types, such as `glm::vec<3, float>`, into one token."""
    output: list[Token] = []
    index = 0
    while index < len(tokens):
        token, length = tokens[index], 1
        if text_at(tokens, index + 1) == "<" and ">" in (nearby := texts_of(tokens[index : index + _LONGEST_TYPE])):
            whole = tokens[index : index + nearby.index(">") + 1]
            if plain := _plain_type("".join(texts_of(whole))):
                token, length = token._replace(text=plain, written=spelled(whole)), len(whole)
        output.append(token)
        index += length
    return output


def _plain_type(text: str) -> str | None:
    text = _GLM_PRECISION.sub(">", text)
    for pattern, plain in _TEMPLATE_TYPES.items():
        if match := re.fullmatch(pattern, text):
            return match.expand(plain)
    return None


def _join_scope(output: list[Token], name: Token) -> None:
    """Replace the `scope::` or `::` at the end of the output with the name that follows it."""
    colons = output.pop()
    has_scope = output and output[-1].is_name and not colons.spaced
    if not has_scope:
        output.append(colons._replace(text=name.text, written=f"::{name.text}"))
        return
    scope = output.pop()
    is_glm_quaternion = scope.text == "glm" and name.text in _GLM_QUATERNIONS
    text = "glm_quat" if is_glm_quaternion else name.text
    output.append(scope._replace(text=text, written=f"{scope.spelling}::{name.text}"))


class _Flattener:
    """This class walks the tokens once. Each handler takes the index of a keyword, and returns the next index."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        self.output: list[Token] = []
        self.closers_to_drop: set[int | None] = set()

    def run(self) -> list[Token]:
        handlers = {
            "namespace": self._namespace,
            "extern": self._extern,
            "[": self._bracket_attribute,
            "using": self._using,
            "template": self._template,
            "typedef": self._typedef,
            "class": self._class,
            "struct": self._struct,
            **dict.fromkeys(_ATTRIBUTES, self._call_attribute),
        }
        index = 0
        while index < len(self.tokens):
            if index in self.closers_to_drop:
                index += 1
            else:
                handler = handlers.get(self.tokens[index].text, self._keep)
                index = handler(index)
        return self.output

    def _text(self, index: int) -> str:
        return text_at(self.tokens, index)

    def _find(self, wanted: str, start: int) -> int:
        """Return the index of the next token with this text, or `start` if there is none nearby."""
        nearby = texts_of(self.tokens[start : start + _LOOKAHEAD])
        return start + nearby.index(wanted) if wanted in nearby else start

    def _keep(self, index: int) -> int:
        self.output.append(self.tokens[index])
        return index + 1

    def _unwrap_block(self, index: int) -> int:
        """Drop the head and the braces of a block, and keep its content."""
        brace = self._find("{", index)
        self.closers_to_drop.add(closing(self.tokens, brace))
        return brace + 1

    def _namespace(self, index: int) -> int:
        if "{" in (self._text(index + 1), self._text(index + 2)):
            return self._unwrap_block(index)
        return self._keep(index)

    def _extern(self, index: int) -> int:
        if self._text(index + 1) != '"C"':
            return self._keep(index)
        if self._text(index + 2) == "{":
            return self._unwrap_block(index)
        return index + 2

    def _bracket_attribute(self, index: int) -> int:
        """Drop an attribute such as [[buffer(0)]]."""
        if self._text(index + 1) != "[":
            return self._keep(index)
        end = closing(self.tokens, index, index + _LOOKAHEAD) or index
        return end + 1

    def _call_attribute(self, index: int) -> int:
        """Drop an attribute such as alignas(16)."""
        if self._text(index + 1) != "(":
            return self._keep(index)
        end = closing(self.tokens, index + 1, index + _LOOKAHEAD) or index
        return end + 1

    def _using(self, index: int) -> int:
        """Turn `using Name = Type;` into a typedef, and drop any other `using`."""
        end = self._find(";", index)
        if self._text(index + 2) == "=" and end > index:
            keyword, name, type = self.tokens[index], self.tokens[index + 1], self.tokens[index + 3 : end]
            self.output += [keyword._replace(text="typedef"), *type, name, self.tokens[end]]
        return end + 1

    def _template(self, index: int) -> int:
        """Keep the keyword, which marks the item as a template, and drop its parameters."""
        start = self._keep(index)
        if self._text(start) != "<":
            return start
        depth = 0
        for position in range(start, start + _LOOKAHEAD):
            depth += ANGLE_STEPS.get(self._text(position), 0)
            if depth <= 0:
                return position + 1
        return start + 1

    def _typedef(self, index: int) -> int:
        """Turn `typedef struct { ... } Name` into `struct Name { ... }`."""
        if self._text(index + 1) != "struct" or "{" not in (self._text(index + 2), self._text(index + 3)):
            return self._keep(index)
        start = self._find("{", index)
        end = closing(self.tokens, start) or start
        name = self.tokens[end + 1 : end + 2]
        self.output += [self.tokens[index + 1], *name, *self.tokens[start : end + 1]]
        return end + 2

    def _class(self, index: int) -> int:
        """Turn the definition of a class into that of a struct."""
        if self._text(index + 2) not in ("{", ":"):
            return self._keep(index)
        self.output.append(self.tokens[index]._replace(text="struct", written="class"))
        return index + 1

    def _struct(self, index: int) -> int:
        """Keep the keyword in a definition, and drop it before a type's name, as in `struct Pair f(struct Pair a)`."""
        if self._text(index + 1) == "{" or self._text(index + 2) in ("{", ":"):
            return self._keep(index)
        return index + 1
