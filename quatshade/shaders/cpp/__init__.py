"""Translates plain Metal, CUDA and OpenCL functions to GLSL, so that a user's code only ever runs as a shader.

The translation works on tokens. An item that it might change the meaning of is marked with an obstacle instead.
Start at `translate_items`. Words change by `vocabulary`, bodies by `expressions`, and parameters and calls by
`program`. `hazards` has the refusals, and `syntax` what all of them use.
"""

import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import TypeVar

from quatshade.languages import GLSL, CppDialect
from quatshade.languages.macros import Macro, Macros
from quatshade.languages.tokens import Token, closing, header_of, spelled, text_at, texts_of, tokenize
from quatshade.shaders.cpp import hazards, vocabulary
from quatshade.shaders.cpp.expressions import (
    translate_expressions,
    with_c_conversions,
    with_c_remainders,
    without_local_references,
)
from quatshade.shaders.cpp.program import CppProgram, translate_parameters, without_addresses
from quatshade.shaders.cpp.syntax import BUILT_IN_TYPE, CppFunction, Untranslatable, new_tokens, parse_function
from quatshade.shaders.reading.cpp_syntax import CPP_QUALIFIERS
from quatshade.shaders.reading.excerpts import Origin
from quatshade.shaders.reading.items import Item, generated_item
from quatshade.shaders.reading.outline import outline, with_ambiguous_uses_marked

__all__ = ["explain_failure", "translate_items"]

T = TypeVar("T")

_LONGEST_QUOTATION = 120


def translate_items(items: Sequence[Item], dialect: CppDialect) -> list[Item]:
    """Return the dialect's prelude, and then each of a file's items in GLSL."""
    translated = _ItemTranslator(items, dialect).run()
    return [*_prelude(dialect), *with_ambiguous_uses_marked(translated)]


def explain_failure(origin: Origin, undefined_names: Sequence[str], title: str) -> str:
    """Say what is known of a line whose translation did not compile. The driver's words are about GLSL, and no help."""
    line = [token for token in origin.item.original_tokens if (token.file, token.line) == (origin.file, origin.line)]
    if unknown := [token.spelling for token in line if token.text in undefined_names]:
        return f"{unknown[0]} is not defined, or is beyond the plain {title} that quatshade reads"
    quotation = textwrap.shorten(spelled(line), _LONGEST_QUOTATION, placeholder=" ...")
    return f"this has a mistake, or is beyond the plain {title} that quatshade reads: {quotation}"


@cache
def _prelude(dialect: CppDialect) -> list[Item]:
    return outline(tokenize(f"{dialect.prelude}\n{vocabulary.library_functions()}"), GLSL)


def _attempt(step: Callable[[], T]) -> T | str:
    """Return the result of a step, or the reason why it has none."""
    try:
        return step()
    except Untranslatable as error:
        return str(error)
    except (IndexError, ValueError):
        return "its brackets or parameters are malformed"
    except RecursionError:
        return "its expressions or calls are nested too deeply"


class _ItemTranslator:
    """This class learns the names and functions that a file declares, and then translates its items one at a time."""

    def __init__(self, items: Sequence[Item], dialect: CppDialect) -> None:
        self.items = items
        self.dialect = dialect
        self.typedefs = Macros()  # since GLSL has no aliases
        for item in items:
            if item.kind == "alias" and _is_plain_typedef(item):
                self.typedefs.table[item.name.text] = Macro(None, list(item.tokens[1:-2]))
        self.declared = {name.text for item in items if item.kind not in ("alias", "method") for name in item.names}
        """The global names that are still there after translation. They hide the library's."""
        self.own_functions = {item.name.text for item in items if item.kind in ("function", "prototype", "template")}
        hidden = self.declared - self.own_functions
        self.library = Macros()
        self.library.table = {
            name: macro for name, macro in vocabulary.library_macros(dialect.library).items() if name not in hidden
        }
        self.structs = {self._word(item.name.text) for item in items if item.kind == "struct"}

        self.functions: dict[Item, CppFunction] = {}
        self.obstacles: dict[Item, str] = {}
        for item in items:
            if item.kind == "function":
                self._parse(item)
        self.program = CppProgram(self.functions.values(), {self._word(name) for name in _global_variables(items)})
        self.hazards = hazards.Hazards(items, self.functions, dialect)

    def _parse(self, item: Item) -> None:
        def parse() -> CppFunction:
            function = parse_function(self._translate_words(item.tokens))
            return replace(function, body=without_local_references(function.body, self._is_type))

        parsed = _attempt(parse)
        if isinstance(parsed, str):
            self.obstacles[item] = parsed
        else:
            self.functions[item] = parsed

    def _is_type(self, word: str) -> bool:
        return word in self.structs or bool(BUILT_IN_TYPE.fullmatch(word))

    def run(self) -> list[Item]:
        """Return the items in GLSL. A function is followed by its copies, and a prototype by theirs."""
        families = {item: [self._translate(item)] for item in self.items}
        owners = {function: item for item, function in self.functions.items()}
        for original, copy in self.program.copies:  # translating a copy may add to this list
            owner = owners[copy] = owners[original]
            families[owner].append(self._translate_copy(copy, obstacle=families[owner][0].obstacle))
        definitions = {item.name.text: family for item, family in families.items() if item.kind == "function"}
        translated: list[Item] = []
        for item, family in families.items():
            translated += family
            if item.kind == "prototype":
                translated += _prototypes(definitions.get(item.name.text, []), item.name)
        return [*self._library_overloads({item: family[0] for item, family in families.items()}), *translated]

    def _library_overloads(self, translations: dict[Item, Item]) -> Iterator[Item]:
        """Yield the library's functions that share a name with one of the file's own, and take other parameters."""
        by_name = defaultdict(list)
        for item in self.items:
            if item.kind in ("function", "template"):
                by_name[item.name.text].append(item)
        for name, namesakes in by_name.items():
            if any(item not in self.functions or translations[item].obstacle for item in namesakes):
                continue  # a call may mean the one that cannot be translated
            taken = [self.functions[item].parameter_types for item in namesakes]
            new_name = self._function_word(name)
            for result, parameters, value in vocabulary.library_overloads(name, self.dialect):
                if parameters.split()[::2] not in taken:
                    item = generated_item(
                        "function", new_name, f"{result} {new_name}({parameters}) {{ return {value}; }}"
                    )
                    yield replace(item, tokens=self.library.expand(item.tokens))

    def _translate(self, item: Item) -> Item:
        """Return the item in GLSL, or with an obstacle that says why it cannot be."""
        if item.kind == "alias":  # it is expanded wherever it is used
            obstacle = "" if _is_plain_typedef(item) else f"it uses {item.name.text}, a typedef of more than a name"
            return replace(item, tokens=(), written=item.tokens, obstacle=obstacle)
        if item.kind == "method":  # it is never compiled
            return replace(item, written=item.tokens)
        word = self._word if item.kind in ("struct", "constant", "state") else self._function_word
        names = tuple(name._replace(text=word(name.text), written=name.spelling) for name in item.names)
        if item.kind == "template":
            return Item(
                item.kind, names, item.tokens, item.tokens, obstacle=f"it uses the template {item.name.spelling}"
            )
        if item.kind == "prototype":
            return Item(item.kind, names, tokens=(), written=item.tokens)
        result = _attempt(lambda: self._translate_structure(item))
        if isinstance(result, str):
            return Item(item.kind, names, self._translate_words(item.tokens), item.tokens, obstacle=result)
        return Item(item.kind, names, result, item.tokens)

    def _translate_copy(self, copy: CppFunction, obstacle: str) -> Item:
        names = (copy.name._replace(file=""),)  # having no file, it is not listed among the user's functions
        result = _attempt(lambda: self._translate_function(copy))
        if obstacle:  # what stands in the way of the original stands in the way of its copies
            result = obstacle
        if isinstance(result, str):
            return Item("function", names, [copy.name, *copy.body], obstacle=result)
        return Item("function", names, result)

    def _word(self, text: str) -> str:
        return vocabulary.glsl_word(text, self.dialect, self.declared)

    def _function_word(self, name: str) -> str:
        return self._word(vocabulary.own_function_name(name))

    def _translate_words(self, source: Sequence[Token]) -> list[Token]:
        """Expand typedefs, drop qualifiers, and give each remaining token its GLSL spelling."""
        tokens = self.typedefs.expand(source)
        output: list[Token] = []
        for index, token in enumerate(tokens):
            before, after = text_at(tokens, index - 1), text_at(tokens, index + 1)
            if _is_dropped(before, token.text, after):
                continue
            text = self._in_context(before, token.text, after)
            is_repeated_const = text == "const" and output and output[-1].text == "const"
            if not is_repeated_const:
                output.append(
                    token._replace(text=self._word(text), written=token.written or self._renamed(token, text))
                )
        return output

    def _renamed(self, token: Token, text: str) -> str:
        """Return the spelling that messages need for one of the file's own functions."""
        return token.text if text != token.text and token.text in self.own_functions else ""

    def _in_context(self, before: str, text: str, after: str) -> str:
        """Translate the words whose meaning depends on their neighbours."""
        if text in vocabulary.CONSTANT_QUALIFIERS and after.isidentifier():
            return "const"
        if self.dialect.has_numbered_swizzles and before in (".", "->") and re.fullmatch(r"s[0-3]{1,4}", text):
            return "".join("xyzw"[int(digit)] for digit in text[1:])
        if after == "(" and text in self.own_functions and before not in (".", "->"):
            return vocabulary.own_function_name(text)
        if after == "(" and text not in self.declared:
            return vocabulary.plain_function_name(text)
        return text

    def _translate_structure(self, item: Item) -> list[Token]:
        tokens = self._translate_words(item.tokens)
        if item.kind == "struct":
            tokens = _without_methods(tokens)
        hazards.require_supported_words(tokens)
        if item in self.obstacles:
            raise Untranslatable(self.obstacles[item])
        if item.kind == "function":
            self.hazards.require_none(item, tokens)
            return self._translate_function(self.functions[item])
        if item.kind == "constant":
            self.hazards.require_none(item, tokens)
            return self.library.expand(translate_expressions(tokens, self.dialect, self.structs))
        return tokens

    def _translate_function(self, function: CppFunction) -> list[Token]:
        if {"&", "*"}.intersection(texts_of(function.result)):
            raise Untranslatable("it returns a reference or a pointer")
        function = self.program.with_calls_resolved(function)
        parameters, body = translate_parameters(function, self.program)
        body = translate_expressions(without_addresses(body), self.dialect, self.structs, function.result[0].text)
        name = function.name
        header = [*function.result, name, *new_tokens(name, "("), *parameters, *new_tokens(body[0], ")")]
        return [*header, *self.library.expand(with_c_remainders(with_c_conversions(_without_trailing_const(body))))]


def _is_plain_typedef(item: Item) -> bool:
    """Say whether an alias is just another name for a type, and not an array, a function or a list of names."""
    return item.tokens[0].text == "typedef" and {"[", "(", ","}.isdisjoint(texts_of(item.tokens))


def _without_trailing_const(body: list[Token]) -> list[Token]:
    """Drop a `const` that follows its type, as in `float const x`, where GLSL does not take one."""
    return [
        token
        for index, token in enumerate(body)
        if token.text != "const" or not text_at(body, index - 1).isidentifier()
    ]


def _prototypes(definitions: Sequence[Item], place: Token) -> Iterator[Item]:
    """Yield the header of each definition, since only a body shows which parameters are written."""
    for definition in definitions:
        if not definition.obstacle:
            tokens = [*header_of(definition.tokens), *new_tokens(place, ";")]
            yield Item("prototype", definition.names, tokens)


def _global_variables(items: Sequence[Item]) -> set[str]:
    """Return the globals that code can change."""
    unchanging = {"const", "__constant__", *vocabulary.CONSTANT_QUALIFIERS}
    variables = [item for item in items if item.kind == "constant" and unchanging.isdisjoint(texts_of(item.tokens))]
    return {name.text for item in variables for name in item.names}


def _is_dropped(before: str, text: str, after: str) -> bool:
    """Say whether GLSL has no counterpart for this word. In `unsigned int`, the first word alone becomes `uint`."""
    is_address_space = text in vocabulary.ADDRESS_SPACES and after.isidentifier()
    return text in CPP_QUALIFIERS or is_address_space or (before, text) == ("unsigned", "int")


def _without_methods(struct: list[Token]) -> list[Token]:
    """Return `struct Name { ... };` with only its fields."""
    kept = struct[:3]
    member: list[Token] = []
    index = 3
    while index < len(struct) - 2:
        member.append(struct[index])
        texts = texts_of(member)
        if texts[-1] in (";", "{") or texts == ["public", ":"]:
            is_field = len(texts) > 1 and "(" not in texts and ":" not in texts
            if is_field:
                kept += member
            if texts[-1] == "{":  # skip a method's body
                index = closing(struct, index) or index
            member = []
        index += 1
    return kept + struct[-2:]
