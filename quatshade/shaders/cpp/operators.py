"""Tells whether an operator that a file defines for vectors just acts on each component, as GLSL's does.

CUDA has no vector operators, so most files define them. Their uses are left to GLSL's own, where a slip in one would
go unseen. So a definition must be, word for word, one of the usual ways to write that operator.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from quatshade.languages.tokens import texts_of
from quatshade.shaders.cpp.syntax import CppFunction, Passing

_FORMULAS = {
    ("+", 2): ("a + b", "b + a"),
    ("-", 2): ("a - b", "a + - b", "a + ( - b )", "- b + a"),
    ("*", 2): ("a * b", "b * a"),
    ("/", 2): ("a / b", "a * ( 1.0 / b )", "( 1.0 / b ) * a"),
    ("-", 1): ("- a", "0.0 - a", "a * - 1.0", "- 1.0 * a"),
}
"""By the symbol and the number of operands."""
_OPERAND_TYPE = re.compile(r"float|u?int|[iu]?vec[234]")


def acts_on_each_component(function: CppFunction, symbol: str) -> bool:
    """Say whether a definition surely gives what GLSL's operator gives. The symbol is one such as * or *=."""
    types = ["".join(texts_of(parameter.type)) for parameter in function.parameters]
    vectors = {type for type in types if "vec" in type}
    if len(vectors) != 1 or not all(_OPERAND_TYPE.fullmatch(type) for type in types):
        return False
    (vector,) = vectors
    if function.result[0].text not in (vector, "void"):
        return False
    body = _in_standard_words(function, vector, has_integer="int" in types or "uint" in types)
    formulas = _FORMULAS.get((symbol.removesuffix("="), len(types)), ())
    return any(body in _usual_bodies(function, symbol, formula, types, vector) for formula in formulas)


def _usual_bodies(function: CppFunction, symbol: str, formula: str, types: list[str], vector: str) -> Iterator[str]:
    """Yield each way to return the formula or, for a symbol such as +=, to store it in a."""
    components = dict.fromkeys("xyzw"[: int(vector[-1])], formula)
    for name, type in zip("ab", types, strict=False):
        if type == vector:
            components = {part: text.replace(name, f"{name} . {part}") for part, text in components.items()}
    plain, grouped = " , ".join(components.values()), " ) , ( ".join(components.values())
    values = [formula, f"( {formula} )", f"{vector} ( {plain} )", f"{vector} ( ( {grouped} ) )"]

    def assignments(target: str) -> list[str]:
        one_by_one = " ".join(f"{target} . {part} = {text} ;" for part, text in components.items())
        return [one_by_one, *(f"{target} = {value} ;" for value in values)]

    changes_a = assignments("a") if types[0] == vector else []
    is_copy = function.parameters[0].passing is Passing.VALUE
    if not symbol.endswith("="):
        yield from (f"return {value} ;" for value in values)
        yield from (f"{vector} r = {value} ; return r ;" for value in values)
        yield from (f"{vector} r ; {statements} return r ;" for statements in assignments("r"))
        yield from (f"{vector} r = a ; {statements.replace('a ', 'r ')} return r ;" for statements in changes_a)
        if is_copy:
            yield from (f"{statements} return a ;" for statements in changes_a)
    elif not is_copy:
        yield from changes_a
        yield from (f"{statements} return a ;" for statements in changes_a)
        yield from (f"return a = {value} ;" for value in values)


def _in_standard_words(function: CppFunction, vector: str, has_integer: bool) -> str:
    """Write the body with the operands named a and b, its result r, and one spelling for what has several."""
    words = [word for word in texts_of(function.body[1:-1]) if word != "const"]
    names = {"1.": "1.0", "0.": "0.0", "0": "0.0"}
    if not has_integer and vector.startswith("vec"):  # with an integer, 1 / b would drop the fraction
        names["1"] = "1.0"
    names |= {"a": "other_a", "b": "other_b", "r": "other_r"}
    for declared in re.findall(rf"\b{vector} (\w+)", " ".join(words))[:1]:
        names[declared] = "r"
    names |= {parameter.name.text: name for parameter, name in zip(function.parameters, "ab", strict=False)}
    text = " ".join(word if before == "." else names.get(word, word) for before, word in pairwise(["", *words]))

    # A named reciprocal is put in its place, braces become a constructor, and a += b becomes a = a + b.
    if reciprocal := re.match(r"float (\w+) = 1\.0 / b ; ", text):
        text = re.sub(rf"\b{reciprocal[1]}\b", "( 1.0 / b )", text[reciprocal.end() :])
    text = re.sub(rf"{vector} r ([({{])", rf"{vector} r = {vector} \1", text)
    text = re.sub(r"(return|=) \{", rf"\1 {vector} {{", text).replace("{", "(").replace("}", ")")
    return re.sub(r"\b([ar](?: \. \w)?) ([-+*/])= (b(?: \. \w)?|\( 1\.0 / b \)) ;", r"\1 = \1 \2 \3 ;", text)
