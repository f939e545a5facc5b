"""Makes a shader fetch from and sample the texels that were given, which lie among the other given words.

A texture becomes a handle, which says where its texels start, its size and its filter, so functions can still pass it
to each other. A sampler becomes a number, its filter. Each built-in becomes a call of a function in `textures.j2`.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from quatshade.languages import Language
from quatshade.languages.tokens import Token, closing, header_of, split_commas, text_at, texts_of
from quatshade.shaders.binding.generated import filled_in, tokens_at, type_name
from quatshade.shaders.reading.items import Item, generated_item
from quatshade.support import resources

FILTERS = {"linear": 1, "repeat": 2}
"""The bit for each way of sampling. With neither, a sample is the nearest texel, and stops at the edges."""
REFUSAL_SHIFT = len(FILTERS)
"""A texture has each bit this much higher if the user turned that way off, whatever a sampler's name asks for."""
HANDLES = {"glsl": "sampler_qs", "hlsl": "Texture_qs", "wgsl": "texture_qs"}
"""The type of a handle. It is named like the language's own, so that nobody takes it for a struct of the user's."""

_TYPE = re.compile(r"(?P<prefix>[iu]?)(?:sampler|[tT]exture_?)(?P<size>1[dD]|2[dD]|Buffer)")
_TEXEL = re.compile(r"(?P<scalar>float|half|min16float|u?int|[fiu]32)(?P<channels>[1-4]?)")
_SAMPLER_TYPES = ("SamplerState", "sampler")
_BUILT_IN = re.compile(r"tex(ture|el|[12]D)\w*")

_SAMPLE, _SAMPLE_WITH_SAMPLER = "{sample}({0}, 0u, {uv}){channels}", "{sample}({0}, {1}, {uv}){channels}"
_FETCH = "{fetch}({0}, {int3}({texel}, {int}({2}))){channels}"
_FETCH_WITHOUT_LEVEL = "{fetch}({0}, {int3}({texel}, 0)){channels}"
_SIZE = "qs_texture_size({0}){axes}"
_OPERATIONS = {
    "texelFetch/2": _FETCH_WITHOUT_LEVEL,
    "texelFetch/3": _FETCH,
    "texelFetchOffset/4": _FETCH.replace("{texel}", "{texel} + {int2}({3})"),
    "textureSize/[12]": _SIZE,
    "texture([12]D)?(Lod(EXT)?)?/[23]|textureGrad/4|tex[12]D(lod)?/2": _SAMPLE,
    r"\[/2": _FETCH_WITHOUT_LEVEL,
    r"\.Load/2": "{fetch}({0}, {texel_and_level}){channels}",
    r"\.Sample/3|\.Sample(Level|Bias)/4|\.SampleGrad/5": _SAMPLE_WITH_SAMPLER,
    r"\.GetDimensions/2": "{1} = qs_texture_size({0}).x",
    r"\.GetDimensions/3": "{1} = qs_texture_size({0}).x, {2} = qs_texture_size({0}).y",
    r"\.GetDimensions/5": "{2} = qs_texture_size({0}).x, {3} = qs_texture_size({0}).y, {4} = 1",
    "textureLoad/3": _FETCH,
    "textureSample/3|textureSample(Level|Bias)/4|textureSampleGrad/5": _SAMPLE_WITH_SAMPLER,
    "textureDimensions/[12]": "{uint2}(qs_texture_size({0})){axes}",
}
"""What stands for each built-in, by its name and its number of arguments. A method's texture is its first argument."""


@dataclass(frozen=True)
class Texture:
    """The type of a texture that can be given."""

    axes: int
    """2, or 1 for a buffer texture or a one-dimensional one."""
    scalar: str
    channels: int = 4
    """How many of a texel's numbers the code sees."""


def texture_type_at(tokens: Sequence[Token], start: int) -> tuple[Texture, int] | None:
    """Read a type such as `usampler2D` or `Texture2D<float4>`, and return it with the place after it."""
    match = _TYPE.fullmatch(text_at(tokens, start))
    if not match or text_at(tokens, start + 1) == "(":
        return None
    axes = 2 if match["size"].startswith("2") else 1
    if text_at(tokens, start + 1) != "<":
        return Texture(axes, _scalar_named(match["prefix"])), start + 1
    texel = _TEXEL.fullmatch(text_at(tokens, start + 2))
    if not texel or text_at(tokens, start + 3) != ">":
        return None
    channels = 4 if texel["scalar"].endswith("32") else int(texel["channels"] or 1)
    return Texture(axes, _scalar_named(texel["scalar"]), channels), start + 4


def _scalar_named(word: str) -> str:
    return {"i": "int", "u": "uint"}.get(word[:1], "float")


def sampler_filter(name: str, declaration: Sequence[Token]) -> int | None:
    """Return the filter that a sampler's name asks for, as it does in Unity. None if it is no sampler of ours."""
    words = re.sub("no[nt]?_?(linear|repeat)", "", name.lower().replace("wrap", "repeat"))
    differs_by_axis = re.search("repeat[uv](?![a-z])", words) or ("repeat" in words and "clamp" in words)
    if not set(_SAMPLER_TYPES).intersection(texts_of(declaration)):
        return None
    if differs_by_axis or re.search("mirror|border", words):
        return None
    return sum(bit for word, bit in FILTERS.items() if word in words)


def support_items(language: Language) -> list[Item]:
    """Return the handle's type and the functions that use it. An excerpt takes only those that it needs."""
    text = resources.render(
        "harness/textures.j2",
        family=language.compiled_as,
        handle=HANDLES[language.compiled_as],
        type=lambda scalar, size=1: type_name(language, scalar, size),
        refusal_shift=REFUSAL_SHIFT,
        **FILTERS,
    )
    holder, *functions = text.strip().split("\n\n")
    items = [generated_item("constant", HANDLES[language.compiled_as], holder)]
    return items + [generated_item("function", re.findall(r"qs_\w+", each)[0], each) for each in functions]


class TextureRewriter:
    """Rewrites the uses of textures and samplers. An item that uses one in a way that we lack gets an obstacle."""

    def __init__(
        self,
        textures: Mapping[str, Texture],
        value_of: Callable[[str], str | None],
        items: Sequence[Item],
        language: Language,
    ) -> None:
        """`value_of` spells the handle of one of these globals or the filter of a sampler, and is None for the rest."""
        self._globals, self._value_of, self._language = textures, value_of, language
        self._own_functions = {item.name.text for item in items if item.kind == "function"}

    def rewritten(self, item: Item) -> Item:
        if item.kind not in ("function", "prototype"):
            return item
        self._obstacle = ""
        self._global_names = item.used_names
        self._textures = {name: type for name, type in self._globals.items() if name in item.used_names}
        header = header_of(item.tokens)
        tokens = [*self._header(header), *self._code(item.tokens[len(header) :])]
        if self._obstacle:
            return replace(item, obstacle=self._obstacle)
        return item if tokens == list(item.tokens) else replace(item, tokens=tokens, written=item.original_tokens)

    def _header(self, tokens: Sequence[Token]) -> list[Token]:
        """Change the types of the parameters, and note those that are textures."""
        output: list[Token] = []
        index = 0
        while index < len(tokens):
            token = tokens[index]
            if found := texture_type_at(tokens, index):
                texture, end = found
                self._textures[text_at(tokens, index - 2 if self._language.has_wgsl_syntax else end)] = texture
                if output and output[-1].text in ("highp", "mediump", "lowp", "uniform"):
                    output.pop()
                output += tokens_at(token, HANDLES[self._language.compiled_as])
                index = end
                continue
            is_sampler = token.text in _SAMPLER_TYPES and text_at(tokens, index + 1) not in (":", ",", ")")
            if self._language.has_wgsl_syntax:
                is_sampler = token.text in _SAMPLER_TYPES and text_at(tokens, index - 1) == ":"
            output += tokens_at(token, type_name(self._language, "uint")) if is_sampler else [token]
            index += 1
        return output

    def _code(self, tokens: Sequence[Token]) -> list[Token]:
        output: list[Token] = []
        index = 0
        while index < len(tokens):
            token = tokens[index]
            is_member = text_at(tokens, index - 1) == "."
            if not is_member and (use := self._operation_at(tokens, index)):
                name, arguments, index = use
                output += self._replacement(token, name, arguments)
                continue
            value = self._value_of(token.text) if token.text in self._global_names and not is_member else None
            output += tokens_at(token, value) if value else [token]
            index += 1
        return output

    def _operation_at(self, tokens: Sequence[Token], start: int) -> tuple[str, list[list[Token]], int] | None:
        """Find `texture(t, uv)`, `t.Load(at)` or `t[at]`. Return its name, its arguments and the place after it."""
        first, second, third, fourth = (text_at(tokens, start + step) for step in range(4))
        if first in self._textures and second == "[":
            name, opening, arguments = "[", start + 1, [[tokens[start]]]
        elif first in self._textures and second == "." and fourth == "(":
            name, opening, arguments = f".{third}", start + 3, [[tokens[start]]]
        elif _BUILT_IN.fullmatch(first) and second == "(" and third in self._textures and fourth in (",", ")"):
            name, opening, arguments = first, start + 1, []
        else:
            return None
        end = closing(tokens, opening)
        if end is None or name in self._own_functions:
            return None
        inside = [argument for argument in split_commas(tokens[opening + 1 : end]) if argument]
        return name, arguments + inside, end + 1

    def _replacement(self, place: Token, name: str, arguments: list[list[Token]]) -> list[Token]:
        key = f"{name}/{len(arguments)}"
        form = next((form for pattern, form in _OPERATIONS.items() if re.fullmatch(pattern, key)), None)
        if form is None:
            self._obstacle = f"it calls {name.lstrip('.')} on a texture, which can only be fetched, sampled or measured"
            return []
        texture = self._textures[arguments[0][0].text]
        names = {
            f"{scalar}{size if size > 1 else ''}": type_name(self._language, scalar, size)
            for scalar, size in (("int", 1), ("int", 2), ("int", 3), ("uint", 2), ("float", 2))
        }
        coordinate = "({2})" if form == _SAMPLE_WITH_SAMPLER else "({1})"
        if name.endswith("Dlod"):  # its argument is a float4 that ends with the level
            coordinate += ".xy"[: 1 + texture.axes]
        is_flat = texture.axes == 2
        names |= {
            "fetch": f"qs_fetch_{texture.scalar}",
            "sample": f"qs_sample_{texture.scalar}",
            "uv": coordinate if is_flat else f"{names['float2']}({coordinate}, 0.5)",
            "texel": f"{names['int2']}({{1}})" if is_flat else f"{names['int2']}({names['int']}({{1}}), 0)",
            "texel_and_level": "int3({1})" if is_flat else "int3({1}, 0).xzy",
            "channels": "" if texture.channels == 4 else "." + "xyzw"[: texture.channels],
            "axes": "" if is_flat else ".x",
        }
        text = re.sub(r"\{([a-z]\w*)\}", lambda match: names[match[1]], form)
        return filled_in(place, text, [self._code(argument) for argument in arguments])
