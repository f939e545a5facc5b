"""Makes Slang and glslang give HLSL the meaning that Microsoft's compiler gives it, or else refuses the text.

Start at `quatshade.gpu.compilers`, which runs them: nothing here does. No rewriting moves a line, so errors keep
their places.
"""

import re

from quatshade.errors import CompileError

_TEN_DIGITS = re.compile(r"(?<![\w.])(?<!-)(?<!- )\d{10}(?![\w.])")


class MisreadError(CompileError):
    """Reports that a compiler would give the text another meaning. It says nothing against the text."""


def with_large_numbers_unsigned(text: str) -> str:
    """Add a `u` to a number such as 2654435761. Slang would give it 64 bits, and glslang would make it negative."""
    return _TEN_DIGITS.sub(lambda number: f"{number[0]}u" if 2**31 <= int(number[0]) < 2**32 else number[0], text)


def misread(line: int, reason: str) -> MisreadError:
    """Return the error for one line of a shader, in a form that `quatshade.gpu.logs` can read."""
    return MisreadError(f"ERROR: 0:{line}: {reason}")
