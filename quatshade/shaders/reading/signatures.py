"""Reads the types of a function's parameters and result."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from quatshade.gpu.harness import ShaderType, Slot
from quatshade.languages import Language
from quatshade.languages.tokens import Token, closing, spelled, split_commas, texts_of
from quatshade.shaders.reading.items import Item

_DIRECTIONS = {"in", "out", "inout"}
_PRECISIONS = {"highp", "mediump", "lowp", "precise"}
_LAYOUTS = {"row_major", "column_major", "nointerpolation", "linear"}
_QUALIFIERS = {"const", "static", "inline", "uniform", *_DIRECTIONS, *_PRECISIONS, *_LAYOUTS}

_C_ARRAY = re.compile(r"(?P<element>.+?)\[(?P<count>[^][]*)\](?P<inner_sizes>(?:\[[^][]*\])*)")
_WGSL_ARRAY = re.compile(r"array<(?P<element>.+?)(?:,(?P<count>[^<>,]+))?>")
_HLSL_BUFFER = re.compile(r"(?:RW)?(?:Structured)?Buffer<(?P<element>.+)>")
_HLSL_CONSTANT_BUFFER = re.compile(r"ConstantBuffer<(?P<content>.+)>")

_MAX_NESTING = 8
"""How deep structs, aliases and constants may nest. The limit also ends one that contains itself."""
_MAX_STRUCT_TOKENS = 4000


@dataclass(frozen=True)
class Allowed:
    """These say which types a reader takes."""

    max_width: int
    """How many numbers a struct or an array may hold."""
    integers: bool = True
    long_arrays: bool = False
    """Whether an array may be wider than that, or have no length."""


FEW_FLOATS = Allowed(max_width=40, integers=False)
"""What an operation on quaternions could take or give."""
ARGUMENTS = Allowed(max_width=1024)
ENGINE_STATE = Allowed(max_width=1024, long_arrays=True)


class UnsupportedType(Exception):
    """A function has a type that cannot be passed."""

    def __init__(self, undefined: str = "") -> None:
        self.undefined = undefined
        """The type's name, if neither the file nor the language defines it."""


@dataclass(frozen=True)
class Signature:
    """A signature has a function's parameters and its return type, which is None for void."""

    slots: tuple[Slot, ...]
    result: ShaderType | None

    @property
    def inputs(self) -> list[Slot]:
        """Return the parameters that the function reads."""
        return [slot for slot in self.slots if slot.reads]

    @property
    def results(self) -> tuple[ShaderType, ...]:
        """Return the types that come back: the return value, then each parameter that the function writes."""
        written = tuple(slot.type for slot in self.slots if slot.writes)
        return (self.result, *written) if self.result else written

    @property
    def result_width(self) -> int:
        """Return how many numbers come back."""
        return sum(type.width for type in self.results)


class TypeReader:
    """This class reads types in one file, following its structs and aliases. It raises UnsupportedType."""

    def __init__(self, items: Sequence[Item], language: Language, allowed: Allowed = FEW_FLOATS) -> None:
        self._allowed = allowed
        self._constants = {name.text: item for item in items if item.kind == "constant" for name in item.names}
        self._names = language.types
        self._is_wgsl = language.has_wgsl_syntax
        self._definitions = {item.name.text: item for item in items if item.kind in ("struct", "alias") and item.tokens}

    def signature(self, function: Item) -> Signature:
        """Read a function's header."""
        header, start, end = _find_parameters(function)
        params = split_commas(header[start + 1 : end], angles=True)
        params = [param for param in params if len(param) > 1]  # f(void) has none
        if self._is_wgsl:
            slots = [self._wgsl_slot(param) for param in params]
            returned = header[end + 2 :]
        else:
            slots = [self._c_slot(param) for param in params]
            is_void = function.tokens[start - 2].text == "void"
            returned = [] if is_void else header[: start - 1]
        return Signature(tuple(slots), self._read(returned) if returned else None)

    def members(self, body: Sequence[Token]) -> Iterator[tuple[str, ShaderType | None]]:
        """Yield the name and the type of each member in a list of declarations. An unusable type is None."""
        for name, type in _wgsl_members(body) if self._is_wgsl else _c_members(body):
            try:
                yield name, self._read(type)
            except UnsupportedType:
                yield name, None

    def struct_members(self, struct: Item) -> list[tuple[str, ShaderType | None]]:
        """List a struct's members as `members` does, even if the struct as a whole cannot be passed."""
        try:
            return list(self.members(_struct_body(struct)))
        except UnsupportedType:
            return []

    def _c_slot(self, param: Sequence[Token]) -> Slot:
        type, name, array_size = _split_c_declaration(param)
        words = texts_of(type)
        reads = "out" not in words or "in" in words
        writes = "out" in words or "inout" in words
        return Slot(self._read([*type, *array_size]), name, reads=reads, writes=writes)

    def _wgsl_slot(self, param: Sequence[Token]) -> Slot:
        name, type = _split_wgsl_declaration(param)
        if pointer := re.fullmatch(r"ptr<function,(.+)>", spelled(type).replace(" ", "")):
            return Slot(self._read_words([pointer[1]]), name, writes=True)
        return Slot(self._read(type), name)

    def _read(self, tokens: Sequence[Token], depth: int = 0) -> ShaderType:
        return self._read_words(texts_of(tokens), depth)

    def _read_words(self, words: Sequence[str], depth: int = 0) -> ShaderType:
        """Read a type. `depth` counts the structs and aliases that led to it."""
        words = [word for word in words if word not in _QUALIFIERS]
        name = "".join(words)
        if type := self._built_in_type(name) or self._array_type(name, depth):
            return type
        if name in self._definitions:
            return self._defined_type(self._definitions[name], depth)
        is_undefined = len(words) == 1 and name.isidentifier() and not re.match(self._names.other_types, name)
        raise UnsupportedType(name if is_undefined else "")

    def _built_in_type(self, name: str) -> ShaderType | None:
        """Read a scalar, a vector or a matrix. A matrix that is not 3 by 3 or 4 by 4 counts as an array of vectors."""
        names = self._names
        half = bool(names.stored_as_half and re.search(names.stored_as_half, name))
        if re.fullmatch(names.scalar, name):
            return ShaderType(name, half=half)
        if match := re.fullmatch(names.vector, name):
            return ShaderType(name, (int(match[1]),), half=half)
        if match := re.fullmatch(names.square_matrix, name):
            return ShaderType(name, (int(match[1]), int(match[1])), half=half)
        if match := re.fullmatch(names.other_matrix, name):
            return self._matrix_of_vectors(name, int(match[1]), int(match[2]))
        return self._other_built_in_type(name) if self._allowed.integers else None

    def _other_built_in_type(self, name: str) -> ShaderType | None:
        if name and name == self._names.smallest_matrix:
            return self._matrix_of_vectors(name, 2, 2)
        for scalar, pattern in self._names.integers.items():
            if match := re.fullmatch(pattern, name):
                shape = (int(match[1]),) if match[1] else ()
                return ShaderType(name, shape, integer=True, signed=scalar == "int", boolean=scalar == "bool")
        return None

    def _matrix_of_vectors(self, name: str, count: int, size: int) -> ShaderType:
        vector = ShaderType(self._names.vector_format.format(size), (size,))
        return ShaderType(name, fields=_elements(vector, count), by_columns=self._names.matrices_are_by_columns)

    def _array_type(self, name: str, depth: int) -> ShaderType | None:
        if match := _HLSL_CONSTANT_BUFFER.fullmatch(name):
            return self._read_words([match["content"]], depth)
        if match := re.fullmatch(r"atomic<([iu]32)>", name):
            return replace(self._read_words([match[1]], depth), name=name)
        if match := _C_ARRAY.fullmatch(name):
            element, count = match["element"] + match["inner_sizes"], match["count"]
        elif match := _WGSL_ARRAY.fullmatch(name) or _HLSL_BUFFER.fullmatch(name):
            element, count = match["element"], match.groupdict().get("count")
        else:
            return None
        return self._array(name, self._read_words([element], depth), count or "")

    def _array(self, name: str, element: ShaderType, count: str) -> ShaderType:
        length = self._whole_number(count)
        if length is not None and count in name:  # the wrapper may not have the constants that the length names
            name = re.sub(rf"(?<=[\[,]){re.escape(count)}(?=[]>])", str(length), name, count=1)
        array = ShaderType(name, element=element, length=length)
        if length and is_passable(element) and length * element.width <= self._allowed.max_width:
            return replace(array, fields=_elements(element, length))
        if not self._allowed.long_arrays:
            raise UnsupportedType(count if count.isidentifier() and count not in self._constants else "")
        return array

    def _whole_number(self, expression: str, depth: int = 0) -> int | None:
        """Evaluate sums and products of numbers and of the file's constants. Return None for anything else."""
        total = 0
        for term in expression.split("+"):
            factors = [self._factor(factor, depth) for factor in term.split("*")]
            if None in factors:
                return None
            total += math.prod(factor or 0 for factor in factors)
        return total

    def _factor(self, text: str, depth: int) -> int | None:
        if number := re.fullmatch(r"\(?(\d{1,9})[uUi]?\)?", text):
            return int(number[1])
        if text in self._constants and depth < _MAX_NESTING:
            declaration = "".join(texts_of(self._constants[text].tokens))
            if value := re.search(rf"{re.escape(text)}(?::\w+)?=([^,;]*)", declaration):
                return self._whole_number(value[1], depth + 1)
        return None

    def _defined_type(self, item: Item, depth: int) -> ShaderType:
        """Read one of the file's own structs or aliases."""
        if depth > _MAX_NESTING:
            raise UnsupportedType
        if item.kind == "alias":
            # The two forms are `alias Name = Type;` and `typedef Type Name;`.
            target = item.tokens[3:-1] if self._is_wgsl else item.tokens[1:-2]
            return replace(self._read(target, depth + 1), name=item.name.text)
        body = _struct_body(item)
        members = _wgsl_members(body) if self._is_wgsl else _c_members(body)
        fields = tuple((name, self._read(type, depth + 1)) for name, type in members)
        struct = ShaderType(item.name.text, fields=fields)
        if not fields or (struct.width > self._allowed.max_width and not self._allowed.long_arrays):
            raise UnsupportedType
        return struct


def _find_parameters(function: Item) -> tuple[Sequence[Token], int, int]:
    """Return a function's header, and the indices in it of the parentheses around the parameters."""
    texts = texts_of(function.tokens)
    if "{" not in texts or "(" not in texts:
        raise UnsupportedType
    header = function.tokens[: texts.index("{")]
    start = texts.index("(")
    end = closing(header, start) if start < len(header) else None
    if end is None:
        raise UnsupportedType
    return header, start, end


def _elements(element: ShaderType, count: int) -> tuple[tuple[str, ShaderType], ...]:
    return tuple((f"[{index}]", element) for index in range(count))


def is_passable(type: ShaderType) -> bool:
    """Say whether a value of this type can be held whole, which one with a long array inside cannot."""
    if type.element:
        return bool(type.fields)
    return all(is_passable(member) for _, member in type.fields)


def _struct_body(struct: Item) -> Sequence[Token]:
    texts = texts_of(struct.tokens)
    if "{" not in texts or "}" not in texts or len(texts) > _MAX_STRUCT_TOKENS:
        raise UnsupportedType
    return struct.tokens[texts.index("{") + 1 : texts.index("}")]


def _wgsl_members(body: Sequence[Token]) -> list[tuple[str, list[Token]]]:
    return [_split_wgsl_declaration(member) for member in split_commas(body, angles=True) if member]


def _c_members(body: Sequence[Token]) -> list[tuple[str, list[Token]]]:
    with_commas = [token._replace(text=",") if token.text == ";" else token for token in body]
    members = []
    type: list[Token] = []
    for member in split_commas(with_commas, angles=True):
        if not member:
            continue
        own_type, name, array_size = _split_c_declaration(member)
        if own_type:  # in `float x, y;` the y has none, and keeps the previous one
            type = own_type
        members.append((name, [*type, *array_size]))
    return members


def _split_c_declaration(tokens: Sequence[Token]) -> tuple[list[Token], str, Sequence[Token]]:
    """Return the type, the name, and any array size after the name. A default value or a semantic is dropped."""
    tokens = _before(_before(tokens, "="), ":")
    names, depth = [0], 0
    for index, token in enumerate(tokens):
        depth += {"[": 1, "]": -1}.get(token.text, 0)
        if token.is_name and depth == 0:  # a name between brackets is an array's length
            names.append(index)
    last_name = names[-1]
    return list(tokens[:last_name]), tokens[last_name].text, tokens[last_name + 1 :]


def _split_wgsl_declaration(tokens: Sequence[Token]) -> tuple[str, list[Token]]:
    """Return the name and the type in `name: type`."""
    before_colon = _before(tokens, ":")
    return before_colon[-1].text, list(tokens[len(before_colon) + 1 :])


def _before(tokens: Sequence[Token], mark: str) -> Sequence[Token]:
    """Return the tokens before the first mark, or all of them if that would leave none."""
    texts = texts_of(tokens)
    if mark not in texts or texts[0] == mark:
        return tokens
    return tokens[: texts.index(mark)]
