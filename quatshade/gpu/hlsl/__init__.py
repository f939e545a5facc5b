"""Makes Slang and glslang give HLSL the meaning that Microsoft's compiler gives it, or else refuses the text.

Start at `quatshade.gpu.compilers`, which runs them: nothing here does. No rewriting moves a line, so errors keep
their places.
"""

from quatshade.errors import CompileError


class MisreadError(CompileError):
    """Reports that a compiler would give the text another meaning. It says nothing against the text."""


def misread(line: int, reason: str) -> MisreadError:
    """Return the error for one line of a shader, in a form that `quatshade.gpu.logs` can read."""
    return MisreadError(f"ERROR: 0:{line}: {reason}")
