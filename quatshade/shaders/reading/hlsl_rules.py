"""Says which rules of HLSL a file is run by, wherever versions or compilers differ on something that it does."""

import re
from collections.abc import Iterator, Sequence

from quatshade.gpu import slang
from quatshade.gpu.hlsl import for_glslang
from quatshade.languages.tokens import split_commas, texts_of
from quatshade.shaders.reading.items import Item

_HALF = re.compile(r"half(\d(x\d)?)?")
_LOOP_HEAD = re.compile(r"\bfor \( [^;]*; [^;]*;")
_LOOP_COUNTER = re.compile(r"\bfor \( \w+ (\w+) =")
_INTRINSICS = {"mul": 2, "normalize": 1, "length": 1, "dot": 2, "lerp": 3}
"""The intrinsics that quaternion code is apt to define again for float4, with the number of their parameters."""


def assumptions(items: Sequence[Item]) -> list[str]:
    """Return a note for each such rule that the file's functions depend on. No note is given twice."""
    notes: dict[str, str] = {}
    for item in items:
        if item.kind == "function":
            for rule, note in _assumptions_of(item):
                notes.setdefault(rule, note)
    return list(notes.values())


def _assumptions_of(function: Item) -> Iterator[tuple[str, str]]:
    words = texts_of(function.tokens)
    text = " ".join(words)
    place = f"{function.name.file}:{function.name.line}: {function.name.spelling}"
    if any(_HALF.fullmatch(word) for word in words):
        yield "half", "HLSL's half is run with 32 bits, as it is without -enable-16bit-types"
    if for_glslang.conditional_side_effect(text):
        rule = "always run, as before HLSL 2021"
        if slang.is_installed():
            rule = "skipped when not needed, as in HLSL 2021"
        yield "conditions", f"{place} changes a variable in an operand of &&, || or ?:, which is {rule}"
    if _counter_hides_variable(text):
        yield "loops", f"{place} has a loop whose counter hides a variable; it ends with the loop, as in HLSL 2021"
    if _redefines_intrinsic(function):
        yield function.name.text, f"{place} has the types of an intrinsic; calls go to it, but some compilers ignore it"


def _counter_hides_variable(text: str) -> bool:
    outside_heads = _LOOP_HEAD.sub("", text)
    return any(
        re.search(rf"\b(u?int|float) {counter} [=;,)]", outside_heads) for counter in _LOOP_COUNTER.findall(text)
    )


def _redefines_intrinsic(function: Item) -> bool:
    texts = texts_of(function.tokens)
    if function.name.text not in _INTRINSICS or ")" not in texts:
        return False
    parameters = split_commas(function.tokens[texts.index("(") + 1 : texts.index(")")])
    all_are_float4 = all("float4" in texts_of(parameter) for parameter in parameters)
    return all_are_float4 and len(parameters) == _INTRINSICS[function.name.text]
