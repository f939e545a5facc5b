"""Writes a function that has the user's header, and whose body converts the arguments and calls ours."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quatshade.catalog.model import FLOAT, Kind
from quatshade.checking.recognising.layouts import NOT_RETURNED
from quatshade.checking.recognising.readings import Reading
from quatshade.checking.suggesting.behaviour import ExtraBehaviour
from quatshade.codegen import snippet, table
from quatshade.codegen.options import Options
from quatshade.gpu.harness import ShaderType
from quatshade.languages import BY_NAME
from quatshade.languages.tokens import closing, header_of, spelled, split_commas, texts_of
from quatshade.shaders import UserFunction
from quatshade.shaders.reading.cpp_syntax import CPP_QUALIFIERS
from quatshade.validation import snippet_calls


class _Value(NamedTuple):
    """A value is an expression in the wrapper, with its type."""

    text: str
    type: ShaderType


class _Stored(NamedTuple):
    """This says how one of the user's numbers comes from a value in our convention."""

    component: int
    factor: float


def _leaves(values: Sequence[_Value]) -> list[_Value]:
    """Return the scalars, vectors and matrices inside these values."""
    return [_Value(*leaf) for value in values for leaf in value.type.leaves(value.text)]


def write_replacement(function: UserFunction, reading: Reading, options: Options, extra: ExtraBehaviour) -> str:
    """Return our function and its helpers, followed by a wrapper with the user's header."""
    recipe = table.choose(options.function(reading.function.name), options)
    wrapper = _WrapperWriter(function, reading, options, extra).write()
    return "\n\n".join([*snippet.parts([recipe], options), wrapper]) + "\n"


class _WrapperWriter:
    """This class writes one wrapper. Its methods add statements to `lines` as they need them."""

    def __init__(self, function: UserFunction, reading: Reading, options: Options, extra: ExtraBehaviour) -> None:
        self.reading = reading
        self.options = options
        self.extra = extra
        self.signature = function.signature
        self.spelling = BY_NAME[options.target].spelling
        self.printer = snippet.printer_for(options)
        self.header = header_of(function.item.original_tokens)
        self.params_start = texts_of(self.header).index("(")
        self.lines: list[str] = []
        self.inputs: list[_Value] = []
        """The parameters that the user's function reads."""
        self.outputs: list[_Value] = []
        """The parameters that it writes."""
        self.declarations: dict[str, set[str]] = {}
        """The words that declare each parameter, by its name."""
        self._read_parameters()

    def write(self) -> str:
        function = self.reading.function
        arguments = [self._argument(index) for index in range(len(function.params))]
        self._give_result(f"{self.options.prefix}{function.name}({', '.join(arguments)})")
        body = "".join(f"    {line}\n" for line in self.lines)
        return f"{spelled(self.header)} {{\n{body}}}"

    def _read_parameters(self) -> None:
        params_end = closing(self.header, self.params_start)
        params = split_commas(self.header[self.params_start + 1 : params_end], angles=True)
        for slot, param in zip(self.signature.slots, params, strict=True):
            words = texts_of(param)
            # Translation renames a parameter whose name GLSL reserves, so the header has the true name.
            name = words[-1] if self.spelling.is_cpp and words[-1].isidentifier() else slot.name
            self.declarations[name] = {token.spelling for token in param}
            value = _Value(f"(*{name})" if self.spelling.is_pointer(slot, words) else name, slot.type)
            if slot.reads:
                self.inputs.append(value)
            if slot.writes:
                self.outputs.append(value)

    # The arguments

    def _argument(self, index: int) -> str:
        """Return the expression for one argument of our function."""
        name, kind = list(self.reading.function.params.items())[index]
        numbers = self._argument_numbers(index)
        must_normalise = index in self.extra.normalised_arguments
        if must_normalise and not self.spelling.has_normalize:
            return self._assemble(name, kind, self._normalised_numbers(name, numbers))
        text = self._assemble(name, kind, numbers)
        if must_normalise:
            return self.spelling.normalize(text)
        if index in self.extra.clamped_arguments:
            return self.spelling.clamp_to_unit_range(text)
        return text

    def _argument_numbers(self, index: int) -> list[str]:
        """Return an expression for each component of one argument, in our convention."""
        operation, sources = self.reading.operation, self.reading.layout.input_sources
        params = list(operation.function.params.items())
        name, kind = params[index]
        first_number = sum(earlier.width for _, earlier in params[:index])
        users_numbers = self._numbers(self.inputs)
        numbers = [""] * kind.width
        for place, stored in enumerate(self._storage(kind)):
            source = first_number if name in operation.scalar_params else first_number + place
            if source in sources:
                text = self._times(1 / stored.factor, users_numbers[sources.index(source)])
            elif name in operation.omitted_params:
                text = self.spelling.number(operation.omitted_params[name])
            else:  # the last row of an affine matrix, which is (0, 0, 0, 1)
                text = self.spelling.number(1 if place == kind.width - 1 else 0)
            numbers[stored.component] = text
        return numbers

    def _normalised_numbers(self, name: str, numbers: Sequence[str]) -> list[str]:
        squared_length = " + ".join(f"{number} * {number}" for number in numbers)
        factor = self._declare(ShaderType("float"), f"per_{name}", self.spelling.inverse_sqrt(squared_length))
        return [f"{factor.text} * {number}" for number in numbers]

    def _assemble(self, name: str, kind: Kind, numbers: list[str]) -> str:
        """Return an expression of our type with these components. A parameter that already is one is used as it is."""
        type = self._our_type(kind)
        for value in _leaves(self.inputs):
            if self._numbers([value]) == numbers and self._has_type(value, type):
                return value.text
        if not kind.shape:
            return numbers[0]
        if len(kind.shape) == 1:
            return self.spelling.construct(type, numbers)
        variable = self._declare(type, f"lean_{name}")
        self._assign([variable], numbers, is_our_type=True)
        return variable.text

    def _has_type(self, value: _Value, type: ShaderType) -> bool:
        if type.fields or value.type.shape != type.shape:
            return False
        return not self.spelling.is_cpp or type.name in self.declarations.get(value.text, ())

    # The result

    def _give_result(self, call: str) -> None:
        """Write the statements that call our function, and hand its result back in the user's convention."""
        our_type = self._our_type(self.reading.function.result)
        return_type = self._return_type()
        if return_type and self._needs_no_conversion() and self._can_return_as(our_type, return_type):
            self.lines.append(f"return {call};")
            return
        ours = self._numbers([self._declare(our_type, "lean", call)], is_our_type=True)
        if self.extra.keeps_w_positive:
            w = ours[self.options.order.index("w")]
            side = self._declare(self._our_type(FLOAT), "side", self.spelling.sign_of(w))
            ours = [f"{side.text} * {number}" for number in ours]
        numbers = self._output_numbers(ours)
        if return_type is None:
            self._assign(self.outputs, numbers)
            return
        result = self._declare(return_type, "result")
        self._assign([result, *self.outputs], numbers)
        self.lines.append(f"return {result.text};")

    def _return_type(self) -> ShaderType | None:
        """Return the user's return type under the name that their file has for it, or None for void."""
        type = self.signature.result
        if type is None or not self.spelling.is_cpp:
            return type
        before_name = self.header[: self.params_start - 1]
        name = spelled([token for token in before_name if token.text not in ("const", *CPP_QUALIFIERS)])
        return ShaderType(name, type.shape, fields=type.fields)

    def _needs_no_conversion(self) -> bool:
        """Say whether the user's function gives exactly our numbers, in our order, and nothing else."""
        extra = self.extra
        if self.outputs or extra.keeps_w_positive or extra.constant_outputs or extra.copied_outputs:
            return False
        unconverted = [_Stored(place, 1) for place in self.reading.layout.result_places]
        return self._storage(self.reading.function.result) == unconverted

    def _can_return_as(self, our_type: ShaderType, return_type: ShaderType) -> bool:
        if our_type.fields or return_type.fields:
            return False
        return not self.spelling.is_cpp or return_type.name == our_type.name

    def _output_numbers(self, ours: Sequence[str]) -> list[str]:
        """Return an expression for each number that the user's function gives, from those of our result."""
        by_place = {place: self.spelling.number(value) for place, value in self.extra.constant_outputs.items()}
        for place, source in self.extra.copied_outputs.items():
            by_place[place] = self._numbers(self.inputs)[source]
        storage = self._storage(self.reading.function.result)
        for place, stored in zip(self.reading.layout.result_places, storage, strict=True):
            if place != NOT_RETURNED:
                by_place[place] = self._times(stored.factor, ours[stored.component])
        return [by_place[place] for place in sorted(by_place)]

    # Conventions, expressions and statements

    def _storage(self, kind: Kind) -> list[_Stored]:
        """Say for each number of a value in the user's convention where it comes from in ours.

        A convention only moves and scales numbers. Converting a value of all ones therefore gives the factors, and
        converting one whose components are 1, 2, 3 and so on shows where each went.
        """
        factors = np.ravel(self.reading.to_user(kind, np.ones(kind.shape)))
        numbered = kind.from_storage(np.arange(1.0, kind.width + 1).reshape(kind.shape), self.options.order)
        moved = np.ravel(self.reading.to_user(kind, numbered)) / factors
        return [_Stored(round(number) - 1, float(factor)) for number, factor in zip(moved, factors, strict=True)]

    def _our_type(self, kind: Kind) -> ShaderType:
        return snippet_calls.shader_type(kind.type, self.options.precision == "half", self.printer)

    def _times(self, factor: float, text: str) -> str:
        if factor == 1:
            return text
        if factor == -1:
            return f"-{text}"
        return f"{self.spelling.number(factor)} * {text}"

    def _numbers(self, values: Sequence[_Value], is_our_type: bool = False) -> list[str]:
        """Return an expression for each number in these values. A matrix goes row by row."""
        numbers = []
        for text, type in _leaves(values):
            if not type.shape:
                numbers.append(text)
            elif len(type.shape) == 1:
                numbers += [f"{text}.{letter}" for letter in "xyzw"[: type.shape[0]]]
            else:
                for row, column in np.ndindex(type.shape):
                    numbers.append(self.spelling.matrix_entry(text, row, column, is_our_type))
        return numbers

    def _declare(self, type: ShaderType, name: str, value: str = "") -> _Value:
        """Declare a local variable, under a name that no parameter has."""
        while name in self.declarations:
            name += "0"
        declaration = self.spelling.declaration(type, name)
        self.lines.append(f"{declaration} = {value};" if value else f"{declaration};")
        return _Value(name, type)

    def _assign(self, targets: Sequence[_Value], numbers: Sequence[str], is_our_type: bool = False) -> None:
        """Assign numbers to variables: a vector at a time if its constructor is known, and otherwise one by one."""
        has_constructor = is_our_type or not self.spelling.is_cpp
        start = 0
        for leaf in _leaves(targets):
            end = start + math.prod(leaf.type.shape)
            if len(leaf.type.shape) == 1 and has_constructor:
                self.lines.append(f"{leaf.text} = {self.spelling.construct(leaf.type, numbers[start:end])};")
            else:
                for place, number in zip(self._numbers([leaf], is_our_type), numbers[start:end], strict=True):
                    self.lines.append(f"{place} = {number};")
            start = end
