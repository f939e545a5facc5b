"""Cuts a preprocessed file into its top-level items. Function bodies are left to the real compiler.

The file may be a fragment, use macros that nobody defined, or lack a brace, so nothing here raises an error.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from quatshade.languages import Language
from quatshade.languages.tokens import Token, closing, header_of, split_commas, text_at, texts_of
from quatshade.shaders.reading.cpp_syntax import CPP_QUALIFIERS, flatten
from quatshade.shaders.reading.items import KEYWORDS_BEFORE_EXPRESSION, Item

_LONGEST_PARAMETER_LIST = 400
"""In tokens."""
_CONTROL_KEYWORDS = {"if", "for", "while", "switch"}
_RESULT_QUALIFIERS = {"highp", "mediump", "lowp", "const", "precise", "template", "constexpr", "unsigned"}
_RESULT_QUALIFIERS |= CPP_QUALIFIERS
_BUFFER_BLOCKS = {"cbuffer", "tbuffer"}
_STATE_QUALIFIERS = {"uniform", "in", "out", "attribute", "varying", "buffer", "shared", "groupshared", *_BUFFER_BLOCKS}

_WGSL_KINDS = {"fn": "function", "struct": "struct", "alias": "alias"}
_WGSL_VARIABLES = {"const", "var", "override", "let"}

_BRACE_STEPS = {"{": 1, "}": -1}
_BRACKET_STEPS = {"(": 1, "[": 1, ")": -1, "]": -1}

_NARROW_STEM = re.compile(r"^(half|min1[06]float)(?=(\d(x\d)?)?$)")
_PARAMETER_QUALIFIERS = {"const", "in", "out", "inout", "static", "inline"}


def outline(tokens: Sequence[Token], language: Language) -> list[Item]:
    """Return the items that these tokens declare, in order."""
    if language.engine_float_types:
        tokens = _with_plain_floats(tokens, language.engine_float_types)
    if language.has_cpp_syntax:
        tokens = flatten(tokens)
    items = _wgsl_items(tokens) if language.has_wgsl_syntax else _c_items(tokens, language)
    # A file without guards may have been included twice.
    distinct = {tuple(item.tokens): item for item in items if item.names}
    if language.has_cpp_syntax and not language.cpp:  # the others are looked at once they have been translated
        return with_ambiguous_uses_marked(list(distinct.values()))
    return list(distinct.values())


def _with_plain_floats(tokens: Sequence[Token], engine_types: str) -> list[Token]:
    """Write an engine's float types as ordinary ones, such as `float3` for `real3`."""
    pattern = re.compile(engine_types)
    plain = list(tokens)
    for index, token in enumerate(tokens[:-1]):
        match = pattern.fullmatch(token.text)
        if not match:
            continue
        size = match[match.lastindex] if match.lastindex else ""
        following = tokens[index + 1]
        # A bare `real` may be a variable, so it counts as a type only when a name follows.
        if following.is_name or (size and following.text in ("(", ")")):
            plain[index] = token._replace(text=f"float{size}")
    return plain


def _c_items(tokens: Sequence[Token], language: Language) -> Iterator[Item]:
    start = index = 0
    while index < len(tokens):
        if brace := _body_start(tokens, index):
            end = _function_end(tokens, brace)
            function = tokens[_header_start(tokens, index, start) : end]
            kind = "template" if function[0].text == "template" else "function"
            yield Item(kind, (tokens[index],), function)
            start = index = end
            continue
        text = tokens[index].text
        if _starts_new_declaration(text, first_word=tokens[start].text):
            start = index
        if text == "{":
            index = closing(tokens, index) or index
        index += 1
        ends_buffer_block = text == "{" and tokens[start].text in _BUFFER_BLOCKS
        if text in (";", "}") or ends_buffer_block:
            yield from _declaration_items(tokens[start:index], language)
            start = index


def _starts_new_declaration(word: str, first_word: str) -> bool:
    """Say whether the words before this one must have been an engine's macro, which has no semicolon."""
    return word in ("struct", "typedef", "static") and first_word not in ("typedef", "const", *_STATE_QUALIFIERS)


def _could_name_function(tokens: Sequence[Token], index: int) -> bool:
    """Say whether the token at this index is a name between a type and an opening parenthesis."""
    if index == 0 or text_at(tokens, index + 1) != "(":
        return False
    name, before = tokens[index], tokens[index - 1]
    if not name.is_name or name.text in _CONTROL_KEYWORDS or before.text in KEYWORDS_BEFORE_EXPRESSION:
        return False
    return before.is_name or before.text in (">", "]", "&", "*")


def _body_start(tokens: Sequence[Token], name: int) -> int | None:
    """If the token at index `name` names a function that is being defined, return the index of its opening brace."""
    if not _could_name_function(tokens, name):
        return None
    end = closing(tokens, name + 1, name + _LONGEST_PARAMETER_LIST)
    if end is None:
        return None
    after = texts_of(tokens[end + 1 : end + 4])
    has_semantic = after[::2] == [":", "{"]  # as in: float4 main() : SV_Target {
    if after[:1] == ["{"] or after[:2] == ["const", "{"] or has_semantic:
        return end + 1 + after.index("{")
    return None


def _header_start(tokens: Sequence[Token], name: int, earliest: int) -> int:
    """Step back from a function's name over its return type and qualifiers, and return the first index."""
    start = name - 2 if tokens[name - 1].text in ("&", "*") else name - 1
    start = max(start, earliest)
    if tokens[start].text in (">", "]"):  # a type such as vector<float, 4> or vec4[2]
        while start > earliest and tokens[start + 1].text not in ("<", "["):
            start -= 1
    while start > earliest and tokens[start - 1].text in _RESULT_QUALIFIERS:
        start -= 1
    return start


def _function_end(tokens: Sequence[Token], brace: int) -> int:
    """Return the index after a function's closing brace or, if that is missing, where the next function starts."""
    depth = 0
    for index in range(brace, len(tokens)):
        depth += _BRACE_STEPS.get(tokens[index].text, 0)
        if depth == 0:
            return index + 1
        if _body_start(tokens, index):
            return _header_start(tokens, index, brace + 1)
    return len(tokens)


def _declaration_items(tokens: Sequence[Token], language: Language) -> list[Item]:
    """Return the items in one top-level declaration that is not a function's definition."""
    texts = texts_of(tokens)
    if len(texts) < 3 or texts[0] == "precision":
        return []
    if texts[0] in ("struct", "typedef"):
        return _type_items(tokens)
    if texts[-2] == ")" and "(" in texts and "=" not in texts and ":" not in texts:
        return [Item("prototype", (tokens[texts.index("(") - 1],), tokens)]
    names = _declared_names(tokens)
    if "=" not in texts or _STATE_QUALIFIERS.intersection(texts):
        return [Item("state", names, tokens)]
    if language.constants_need_static and "static" not in texts:
        tokens = [tokens[0]._replace(text="static"), *tokens]
    return [Item("constant", names, tokens)]


def _type_items(tokens: Sequence[Token]) -> list[Item]:
    """Return a struct or a typedef, followed by its methods other than constructors."""
    texts = texts_of(tokens)
    name = tokens[1] if texts[0] == "struct" else _typedef_name(tokens)
    items = [Item("struct" if "{" in texts else "alias", (name,), tokens)]
    for index, token in enumerate(tokens):
        brace = _body_start(tokens, index)
        if brace and token.text != texts[1]:
            items.append(Item("method", (token,), tokens[index - 1 : _function_end(tokens, brace)]))
    return items


def _typedef_name(tokens: Sequence[Token]) -> Token:
    """Return the name in `typedef float real;`, `typedef float quat[4];` or `typedef void (*callback)(int);`."""
    for token, after in pairwise(tokens):
        if token.is_name and after.text in ("[", ")") and "{" not in texts_of(tokens):
            return token
    return tokens[-2]


def _declared_names(tokens: Sequence[Token]) -> tuple[Token, ...]:
    """Return the variables that a declaration introduces, including the members of a uniform block."""
    names = []
    depth = 0
    in_initialiser = False
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        depth += _BRACKET_STEPS.get(token.text, 0)
        if in_initialiser:  # a block's braces do not hide names, but an initialiser's do
            depth += _BRACE_STEPS.get(token.text, 0)
        if depth != 0:
            continue
        if token.text == "=":
            in_initialiser = True
        elif token.text in (",", ";"):
            in_initialiser = False
        is_semantic = before.text == ":"
        if token.is_name and not in_initialiser and not is_semantic and after.text in ("=", ";", ",", "[", ":"):
            names.append(token)
    return tuple(names)


def _wgsl_items(tokens: Sequence[Token]) -> Iterator[Item]:
    """Yield the items of a WGSL file. Each starts with a keyword, and attributes before that are left out."""
    index = 0
    while index < len(tokens):
        if tokens[index].text in _WGSL_KINDS or tokens[index].text in _WGSL_VARIABLES:
            end = _wgsl_item_end(tokens, index)
            yield _wgsl_item(tokens[index:end])
            index = end
        else:
            index += 1


def _wgsl_item_end(tokens: Sequence[Token], start: int) -> int:
    """Return the index after an item's last token or, if that is missing, where the next function or struct starts."""
    last = "}" if tokens[start].text in ("fn", "struct") else ";"
    depth = 0
    for index in range(start + 1, len(tokens)):
        text = tokens[index].text
        if text in ("fn", "struct"):
            return index
        depth += _BRACE_STEPS.get(text, 0)
        if text == last and depth <= 0:
            return index + 1
    return len(tokens)


def _wgsl_item(tokens: Sequence[Token]) -> Item:
    texts = texts_of(tokens)
    has_address_space = text_at(tokens, 1) == "<" and ">" in texts  # as in: var<uniform> name
    name = texts.index(">") + 1 if has_address_space else 1
    variable_kind = "constant" if "=" in texts else "state"
    return Item(_WGSL_KINDS.get(texts[0], variable_kind), tuple(tokens[name : name + 1]), tokens)


def with_ambiguous_uses_marked(items: Sequence[Item]) -> list[Item]:
    """Give an obstacle to each item that uses a function, constant or struct which has two different definitions.

    Namespaces are dropped and `half` is widened, so two functions that a compiler tells apart may come out with one
    name and the same parameters. Running either for both could pass faulty code.
    """
    versions: dict[tuple[object, ...], dict[tuple[str, ...], Item]] = defaultdict(dict)
    for item in items:
        if item.kind in ("function", "constant", "struct") and not item.obstacle:
            key = (item.name.text, *_parameter_types(item))
            versions[key].setdefault(_widened(texts_of(item.tokens)), item)
    reasons = {}
    for first, *others in (definitions.values() for definitions in versions.values()):
        if others:
            reasons[first.name.text] = (
                f"it uses {first.name.spelling}, whose definitions at lines {first.name.line} and "
                f"{others[0].name.line} cannot be told apart without namespaces or 16-bit types"
            )
    marked = list(items)
    for index, item in enumerate(items):
        ambiguous = item.used_names.intersection(reasons) if reasons else ()
        if ambiguous and item.kind == "function" and not item.obstacle:
            marked[index] = replace(item, obstacle=reasons[min(ambiguous)])
    return marked


def _widened(words: Sequence[str]) -> tuple[str, ...]:
    return tuple(_NARROW_STEM.sub("float", word) for word in words if word not in ("static", "inline"))


def _parameter_types(item: Item) -> list[tuple[str, ...]]:
    """Return the words of each parameter of a function, without its name. Any other item has none."""
    header = header_of(item.tokens)
    texts = texts_of(header)
    if item.kind != "function" or "(" not in texts:
        return []
    types = []
    for parameter in split_commas(header[texts.index("(") + 1 : -1], angles=True):
        words = [word for word in texts_of(parameter) if word not in _PARAMETER_QUALIFIERS]
        end = min((words.index(mark) for mark in ("[", "=", ":") if mark in words), default=len(words))
        sizes = words[end:] if words[end : end + 1] == ["["] else []
        types.append(_widened([*words[: end - 1], *sizes]))
    return types
