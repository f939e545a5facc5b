"""Rewrites a user's shader as the page does, so that the device can tell whether it will compile there.

The page's own copy of these rules is templates/viewer/glsl.js, since it must rewrite each edit. No line moves.
"""

from collections.abc import Sequence

from quatshade.languages.tokens import Token, spelled, split_commas, texts_of
from quatshade.skinning.prototyping.user_shader import UserShader


def _initialisers(code: Sequence[Token]) -> dict[str, list[Token]]:
    """Return the tokens of each uniform's initialiser, from the equals sign on, by the uniform's name."""
    words = texts_of(code)
    found = {}
    for start, word in enumerate(words):
        if word != "uniform" or ";" not in words[start:]:
            continue
        for declarator in split_commas(code[start : words.index(";", start)]):
            texts = texts_of(declarator)
            if "=" in texts:
                equals = texts.index("=")
                name_end = texts.index("[") if texts[equals - 1] == "]" and "[" in texts else equals
                found[texts[name_end - 1]] = declarator[equals:]
    return found


def _code(shader: UserShader) -> list[Token]:
    return [token for line in shader.lines if line[0].text != "#" for token in line]


def initialised_uniforms(shader: UserShader) -> set[str]:
    """Return the names of the uniforms that the shader gives a value itself."""
    return set(_initialisers(_code(shader)))


def as_webgl(shader: UserShader) -> str:
    """Return the shader as GLSL ES 3.00, without the initialisers of its uniforms, which the page sets itself."""
    version, *lines = shader.lines
    preamble = "#version 300 es\n"
    if version[-1].text != "es":
        preamble += "precision highp sampler2D;\n"
        lines = [line for line in lines if texts_of(line[:2]) != ["#", "extension"]]
    # Two tokens on one line can be equal, so they are told apart by identity.
    dropped = {id(token) for initialiser in _initialisers(_code(shader)).values() for token in initialiser}
    rows = [""] * shader.lines[-1][-1].line
    for line in lines:
        # A line that was continued with a backslash is joined, and keeps its first number.
        rows[line[0].line - 1] = spelled([token for token in line if id(token) not in dropped])
    return preamble + "#line 1\n" + "\n".join(rows) + "\n"
