"""Finds the HLSL that glslang misreads."""

import re
from itertools import islice

from quatshade.gpu.hlsl import MisreadError, misread
from quatshade.languages import tokens
from quatshade.support import install

_SPREAD_OPERATORS = ("*", "*=")
_TREE_NODE = re.compile(r"^\w+:(\d+) +(.*)", re.MULTILINE)
"""A line of glslang's syntax tree has the shader's line, and then the node."""
_MATRIX_PRODUCT = re.compile(r"matrix-multiply|matrix-times-vector|vector-times-matrix|matrix mult second")
_ERROR = re.compile(r"^(ERROR: \w+:)(\d+)(:.*)", re.MULTILINE)
_INTEGER_QUOTIENT_OF_SIGN = re.compile(r"\bsign\s*\([^;()]*\)\s*/\s*\d+(?![\w.])")
_WRITES_A_PARAMETER = re.compile(r"(\w+)\s*\([^(){};]*\b(?:in)?out\b")
_ASSIGNMENT = re.compile(r"([-+*/%&|^]|<<|>>)?=|\+\+|--")
_SWIZZLE = "cannot compile a swizzle across a matrix, such as m._m01_m11_m21"


def _misread(line: int, fault: str) -> MisreadError:
    return misread(line, f"glslang {fault}; reading it needs Slang: {install.extra_fix('hlsl')}")


def conditional_side_effect(text: str) -> int | None:
    """Return the line of an &&, || or ? whose later operand changes a variable. glslang always runs that operand."""
    code = tokens.tokenize(text)
    writers = set(_WRITES_A_PARAMETER.findall(text)) | {"sincos", "modf", "frexp"}
    for start, token in enumerate(code):
        if token.text not in ("&&", "||", "?"):
            continue
        depth = 0
        for later in islice(code, start + 1, None):
            depth += {"(": 1, ")": -1}.get(later.text, 0)
            if depth < 0 or later.text == ";" or (depth == 0 and later.text == ","):
                break
            if later.text in writers or _ASSIGNMENT.fullmatch(later.text):
                return token.line
    return None


class SpreadText:
    """This is a shader with each * on a line of its own.

    glslang's syntax tree has the same node for `a * b` as for `mul(a, b)`. Here the node's line tells them apart.
    """

    def __init__(self, original: str) -> None:
        self._original = original
        self._original_lines = [1, 1]  # for each line of the new text, counting from 1
        self._operator_lines: set[int] = set()
        pieces = []
        for piece in tokens.split_losslessly(original):
            line = self._original_lines[-1]
            if piece in _SPREAD_OPERATORS:
                self._operator_lines.add(len(self._original_lines))
                self._original_lines += [line, line]
                pieces.append(f"\n{piece}\n")
            else:
                self._original_lines += range(line + 1, line + 1 + piece.count("\n"))
                pieces.append(piece)
        self.text = "".join(pieces)

    def _original_line(self, line: int) -> int:
        return self._original_lines[min(line, len(self._original_lines) - 1)]

    def errors_at_original_lines(self, log: str) -> str:
        """Return the errors in glslang's log, without the syntax tree, and with the lines of the original text."""
        errors = [f"{start}{self._original_line(int(line))}{rest}" for start, line, rest in _ERROR.findall(log)]
        return "\n".join(errors) or log

    def require_no_swizzle_error(self, log: str) -> None:
        """Raise MisreadError if glslang stopped at a form of matrix swizzle that it does not have."""
        for _, line, message in _ERROR.findall(log):
            if "matrix swizzle" in message:
                raise _misread(self._original_line(int(line)), _SWIZZLE)

    def require_rightly_read(self, tree: str) -> None:
        """Raise MisreadError if glslang's syntax tree shows that it has changed the meaning."""
        for number, node in _TREE_NODE.findall(tree):
            line = self._original_line(int(number))
            if int(number) in self._operator_lines and _MATRIX_PRODUCT.match(node):
                raise _misread(line, "takes * on a matrix for mul(), and HLSL does not")
            if node.startswith("matrix swizzle"):
                raise _misread(line, _SWIZZLE)
        if quotient := _INTEGER_QUOTIENT_OF_SIGN.search(self._original):
            line = 1 + self._original.count("\n", 0, quotient.start())
            raise _misread(line, "takes sign() for a float, and in HLSL it is an integer")
