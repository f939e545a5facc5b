"""Prints CUDA, whose vectors have no operators and no swizzles, so each expression is written component by component.

The text keeps to what C has too, so that OpenCL can read it through a few macros.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

from quatshade.languages.printing import c_scalars as c
from quatshade.languages.printing.c_scalars import Scalar
from quatshade.languages.printing.printer import INDENT, Printer, argument_list, every_place, indented, space_before
from quatshade.languages.printing.syntax import (
    MATRICES,
    SIZES,
    TYPES,
    Assign,
    Declare,
    Expression,
    FunctionDefinition,
    Statement,
    Struct,
    TemplateVariable,
    declared_names,
    is_integer,
    scalar_of,
)
from quatshade.support import resources

_QUALIFIERS = "__host__ __device__ inline"
_SCALAR_TYPES = {"bool": "bool", "int": "int", "uint": "unsigned int", "float": "float"}
_WRITTEN_OUT = ("clamp", "transpose", "normalize", "smoothstep", *c.FORMULAS)
"""GLSL's built-in functions that CUDA lacks."""
_BIT_CASTS = {
    "floatBitsToUint": ("quat_bits_of_float", "float", "unsigned int"),
    "uintBitsToFloat": ("quat_float_of_bits", "unsigned int", "float"),
}
"""Each is a helper's name, and the types that it takes and gives. CUDA's own casts do not exist on the host."""

_LONGEST_REPEATED = 24
"""A scalar expression with more characters than this gets a name before it is used in every component."""
_LONGEST_ARGUMENTS = 68
"""Arguments with more characters than this get a line each."""
_NODES_WORTH_A_HELPER = 24
"""A formula of this many nodes is written once, as a function, and not once for each component."""

_NAME_BY_OPERATION = {
    "sin": "sine",
    "cos": "cosine",
    "dot": "along",
    "length": "size",
    "inversesqrt": "inv_length",
    "cross": "across",
    "mix": "blend",
    "quat_multiply": "product",
    "quat_rotate": "rotated",
    "quat_to_mat3": "rotation",
    "quat_from_mat3": "turn",
    "quat_to_rotvec": "turn",
    "dq_translation": "moved",
    "palette": "texel",
}
"""What to call a value that needs a name, by what computes it."""


def _width(type: str) -> int:
    """How many scalars a value of this type has."""
    return MATRICES[type] ** 2 if type in MATRICES else SIZES.get(type, 1)


def _unwrapped(node: Expression) -> Expression:
    """Without brackets, and without changes of precision, of which CUDA has only one."""
    while node.form in ("group", "convert"):
        node = node.operands[0]
    return node


def _is_place(node: Expression) -> bool:
    """Whether it is a variable, a struct's field or a matrix's column: something that CUDA can name."""
    is_field = node.form == "member" and node.operands[0].type not in SIZES
    is_column = node.form == "index" and node.operands[0].type in MATRICES
    if node.form == "convert" or is_field or is_column:
        return _is_place(node.operands[0])
    return node.form == "name"


def _takes_no_arithmetic(node: Expression) -> bool:
    only_moves = node.form in ("name", "number", "member", "index", "unary", "group", "convert") or node.text in TYPES
    return only_moves and all(_takes_no_arithmetic(operand) for operand in node.operands)


def _needs_initialiser(node: Expression) -> bool:
    """Whether it builds a struct or a matrix, which C can do only in a declaration."""
    node = _unwrapped(node)
    if node.type in SIZES or node.type == "bool":
        return False
    return node.text in (node.type, "transpose") or node.form == "binary"


def _sole_vector_of(formula: Expression) -> str:
    """The name of the one vector that a long formula of plain arithmetic reads; otherwise an empty string."""
    nodes = list(formula.walk())
    if len(nodes) < _NODES_WORTH_A_HELPER or not SIZES.get(formula.type, 1) > 1:
        return ""
    if any(node.form not in ("name", "number", "binary", "unary", "group") for node in nodes):
        return ""
    variables = {(node.text, node.type) for node in nodes if node.form == "name"}
    return variables.pop()[0] if len(variables) == 1 else ""


def _as_scalar_formula(node: Expression) -> Expression:
    return replace(node, type="float", operands=[_as_scalar_formula(operand) for operand in node.operands])


def _arguments(texts: Sequence[str], brackets: Sequence[str] = "()") -> str:
    is_long = len(", ".join(texts)) > _LONGEST_ARGUMENTS or any("\n" in text for text in texts)
    return argument_list(texts, every_place(texts) if is_long else (), brackets)


class Cuda(Printer):
    language = "CUDA"
    matrix_idiom = "M v, and m.col[i] is column i"
    has_half = False
    builtins: ClassVar = {
        "sqrt": "sqrtf",
        "inversesqrt": "rsqrtf",
        "sin": "sinf",
        "cos": "cosf",
        "asin": "asinf",
        "acos": "acosf",
        "atan": "atan2f",
        "tan": "tanf",
        "pow": "powf",
        "exp": "expf",
        "log": "logf",
        "floor": "floorf",
        "roundEven": "rintf",
        "abs": "fabsf",
        "min": "fminf",
        "max": "fmaxf",
    }

    def __init__(self, prefix: str = "", generated: Iterable[str] = ()) -> None:
        super().__init__(prefix, generated)
        self.function_name = ""
        self.names_in_use: set[str] = set()
        self.variable_types: dict[str, str] = {}
        """Of the parameters, and of the local variables that have been declared so far."""
        self.helpers: list[str] = []
        """Functions that must come before the one being printed."""
        self.temporaries: list[str] = []
        """Declarations that must come before the statement being printed."""
        self.subject = "result"
        """The variable that this statement computes. It tells temporaries of one kind apart."""

    def preamble(self) -> str:
        return resources.render("plain_cpp.h.j2").rstrip()

    def builtin_type(self, type: str, half: bool) -> str:
        if type in MATRICES:
            return f"{self.prefix}quat_{type}"
        if type in _SCALAR_TYPES:
            return _SCALAR_TYPES[type]
        return f"{'uint' if is_integer(type) else 'float'}{SIZES[type]}"

    def supports(self, text: str) -> dict[str, str]:
        needed = {}
        for type, size in MATRICES.items():
            if re.search(rf"\b{self.type(type)}\b", text):
                needed[f"quat_{type}"] = f"struct {self.type(type)} {{\n{INDENT}float{size} col[{size}];\n}};"
        for name, given, wanted in _BIT_CASTS.values():
            if f"{self.prefix}{name}(" in text:
                body = [f"union {{ {given} given; {wanted} wanted; }} bits;", "bits.given = x;", "return bits.wanted;"]
                needed[name] = "\n".join(
                    [f"{_QUALIFIERS} {wanted} {self.prefix}{name}({given} x) {{", *indented(body), "}"]
                )
        return needed

    def signature(self, definition: FunctionDefinition) -> str:
        return self.with_parameters(f"{_QUALIFIERS} {self.result_and_name(definition)}", definition)

    def item(self, item: Struct | FunctionDefinition, notes: Sequence[str] = ()) -> str:
        self.helpers = []
        text = super().item(item, notes)
        return "\n\n".join([*self.helpers, text])

    def definition(self, definition: FunctionDefinition) -> list[str]:
        self.function_name = self.global_name(definition.name)
        self.names_in_use = declared_names(definition)
        self.variable_types = {param.name: param.type for param in definition.params}
        return super().definition(definition)

    # Statements

    def block(self, body: list[Statement]) -> list[str]:
        """The names of its temporaries are free again after it."""
        enclosing = set(self.names_in_use)
        lines = super().block(body)
        self.names_in_use = enclosing
        return lines

    def statement(self, statement: Statement) -> list[str]:
        """The statement, after the temporaries that it needs."""
        enclosing, self.temporaries = self.temporaries, []
        self.subject = "result"
        if isinstance(statement, Declare):
            self.subject = statement.variable.name
        elif isinstance(statement, Assign) and statement.target.form == "name":
            self.subject = statement.target.text
        lines = super().statement(statement)
        lines = [*self.temporaries, *lines]
        self.temporaries = enclosing
        return lines

    def declare(self, variable: TemplateVariable, value: Expression) -> list[str]:
        self.variable_types[variable.name] = variable.type
        if vector := _sole_vector_of(value):
            helper = self.add_helper(variable.name, vector, value)
            calls = [c.called(helper, part) for part in self.parts_of(vector, value.type)]
            return [f"{self.declaration(variable)} = {self.vector(value.type, calls)};"]
        return [f"{self.declaration(variable)} = {self.initialiser(value)};"]

    def add_helper(self, result: str, parameter: str, formula: Expression) -> str:
        """Write a formula once, for one component, and give the name of that function."""
        name = f"{self.function_name}_{result}"
        body = indented([f"return {self.expression(_as_scalar_formula(formula))};"])
        comment = f"// One component of {result} in {self.function_name}, below."
        self.helpers.append("\n".join([comment, f"{_QUALIFIERS} float {name}(float {parameter}) {{", *body, "}"]))
        return name

    def assign(self, target: Expression, operator: str, value: Expression) -> list[str]:
        if operator == "=" or target.type in _SCALAR_TYPES:
            return super().assign(target, operator, value)
        combined = Expression("binary", operator[0], [target, value], target.line, type=target.type)
        return super().assign(target, "=", combined)

    def give_back(self, value: Expression) -> list[str]:
        if _needs_initialiser(value):
            return [f"return {self.name_for(value, 'result')};"]
        return super().give_back(value)

    # Temporaries

    def free_name(self, wanted: str) -> str:
        def candidates() -> Iterator[str]:
            yield wanted
            yield f"{self.subject}_{wanted}"
            for number in range(2, len(self.names_in_use) + 3):
                yield f"{wanted}{number}"

        name = next(name for name in candidates() if name not in self.names_in_use)
        self.names_in_use.add(name)
        return name

    def add_temporary(self, type: str, wanted_name: str, initialiser: str) -> str:
        name = self.free_name(wanted_name)
        self.temporaries.append(f"{self.type(type)} {name} = {initialiser};")
        return name

    def name_for(self, node: Expression, wanted_name: str = "") -> str:
        """Compute the value in a temporary, and give that variable's name."""
        node = _unwrapped(node)
        if not wanted_name:
            general_name = "factor" if node.type == "float" else "term"
            wanted_name = _NAME_BY_OPERATION.get(node.text, general_name)
        return self.add_temporary(node.type, wanted_name, self.initialiser(node))

    # Whole values

    def initialiser(self, node: Expression) -> str:
        node = _unwrapped(node)
        if not _needs_initialiser(node):
            return self.expression(node)
        if node.type not in MATRICES:
            return _arguments(self.operands(node), ("{ ", " }"))
        size = MATRICES[node.type]
        if len(node.operands) == size:
            columns = self.operands(node)
        else:
            entries = self.parts(node)
            columns = [self.vector(f"vec{size}", entries[i : i + size]) for i in range(0, size * size, size)]
        return argument_list(columns, every_place(columns), ("{{", "}}"))

    def vector(self, type: str, parts: Sequence[Scalar]) -> str:
        """The vector of these components. `v.x, v.y, v.z` is `v` itself if that has three, and no more."""
        texts, whole = [part.text for part in parts], parts[0].text.removesuffix(".x")
        if self.variable_types.get(whole) == type and parts == self.parts_of(whole, type):
            return whole
        return f"make_{self.type(type)}{_arguments(texts)}"

    def expression(self, node: Expression) -> str:
        node = _unwrapped(node)
        if node.type in _SCALAR_TYPES:
            return self.parts(node)[0].text
        if _is_place(node):
            return self.place(node)
        if node.form == "choice":
            condition, then, otherwise = self.operands(node)
            space = f"\n{INDENT}" if len(condition + then + otherwise) > _LONGEST_ARGUMENTS else " "
            return f"{condition}{space}? {then}{space}: {otherwise}"
        if _needs_initialiser(node):
            return self.name_for(node, "rotation")
        if self.is_generated_call(node):
            return self.callee(node) + _arguments(self.operands(node))
        return self.vector(node.type, self.parts(node))

    def place(self, node: Expression) -> str:
        node = _unwrapped(node)
        if node.form == "name":
            return node.text
        whole = self.place(node.operands[0])
        return f"{whole}.col[{node.text}]" if node.form == "index" else f"{whole}.{node.text}"

    def is_generated_call(self, node: Expression) -> bool:
        """Whether it calls one of the snippet's functions, and not a constructor or a built-in."""
        return node.form == "call" and node.text not in (*TYPES, *self.builtins, *_WRITTEN_OUT, *_BIT_CASTS)

    # Components. A matrix's go column by column.

    def parts_of(self, place: str, type: str) -> list[Scalar]:
        if type in MATRICES:
            size = MATRICES[type]
            return [Scalar(f"{place}.col[{i}].{axis}") for i in range(size) for axis in "xyzw"[:size]]
        if _width(type) == 1:
            return [Scalar(place)]
        return [Scalar(f"{place}.{axis}") for axis in "xyzw"[: SIZES[type]]]

    def repeatable_parts(self, node: Expression, general_name: str = "term") -> list[Scalar]:
        """Components that can be written more than once without repeating any work."""
        if _takes_no_arithmetic(node):
            return self.parts(node)
        return self.parts_of(self.name_for(node, _NAME_BY_OPERATION.get(node.text, general_name)), node.type)

    def operands_by_part(self, node: Expression) -> list[tuple[Scalar, ...]]:
        """For an operation that treats all components alike: the operands of each component."""
        width, columns = _width(node.type), []
        for operand in node.operands:
            if _width(operand.type) == width:
                columns.append(self.parts(operand))
            else:
                columns.append([self.shared_scalar(operand)] * width)
        return list(zip(*columns, strict=True))

    def shared_scalar(self, node: Expression) -> Scalar:
        """A scalar that goes into every component: as it is if it is short, and otherwise by name."""
        if not any(each.form in ("call", "choice") for each in node.walk()):
            (scalar,) = self.parts(node)
            if len(scalar.text) <= _LONGEST_REPEATED:
                return scalar
        return Scalar(self.name_for(node))

    def parts(self, node: Expression) -> list[Scalar]:
        if _is_place(node):
            return self.parts_of(self.place(node), node.type)
        match node.form:
            case "number":
                return [Scalar(f"{node.text}f" if node.type == "float" else node.text)]
            case "convert":
                return self.parts(node.operands[0])
            case "group":
                return [c.grouped(part) for part in self.parts(node.operands[0])]
            case "member" | "index":
                return self.selected_parts(node)
            case "unary":
                return self.unary_parts(node)
            case "binary":
                return self.binary_parts(node)
            case "choice":
                return self.choice_parts(node)
        return self.call_parts(node)

    def selected_parts(self, node: Expression) -> list[Scalar]:
        whole = node.operands[0]
        if node.form == "index" and not node.text.isdigit():
            return self.parts_at_counter(node)
        if node.form == "index":
            start = int(node.text) * SIZES[node.type]
            return self.parts(whole)[start : start + SIZES[node.type]]
        if whole.type not in SIZES:
            return self.parts_of(f"{self.name_for(whole)}.{node.text}", node.type)
        parts = self.parts(whole)
        return [parts["xyzw".index(axis)] for axis in node.text]

    def parts_at_counter(self, node: Expression) -> list[Scalar]:
        """Index by a loop's counter. A vector has no subscript, so its component is picked by comparisons."""
        whole = node.operands[0]
        if whole.type in MATRICES:
            return self.parts_of(f"{self.name_for(whole, 'matrix_value')}.col[{node.text}]", node.type)
        *earlier, picked = self.repeatable_parts(whole)
        for place, part in reversed(list(enumerate(earlier))):
            picked = c.conditional(c.combined(Scalar(node.text), "==", Scalar(str(place))), part, picked)
        return [picked]

    def unary_parts(self, node: Expression) -> list[Scalar]:
        parts = self.parts(node.operands[0])
        if node.text == "-":
            return [c.negated(part) for part in parts]
        return [c.prefixed(node.text, part) for part in parts]

    def binary_parts(self, node: Expression) -> list[Scalar]:
        left, right = node.operands
        if node.text == "*" and left.type in MATRICES and right.type != "float":
            size = MATRICES[left.type]
            matrix, other = self.repeatable_parts(left), self.repeatable_parts(right)
            columns = [other[start : start + size] for start in range(0, len(other), size)]
            return [c.dot(matrix[row::size], column) for column in columns for row in range(size)]
        if node.text == "*" and right.type in MATRICES and left.type != "float":
            size = MATRICES[right.type]
            vector, matrix = self.repeatable_parts(left), self.repeatable_parts(right)
            return [c.dot(vector, matrix[start : start + size]) for start in range(0, size * size, size)]
        return [c.combined(a, node.text, b, space_before(node, 1)) for a, b in self.operands_by_part(node)]

    def choice_parts(self, node: Expression) -> list[Scalar]:
        if _width(node.type) > 1:
            return self.parts_of(self.name_for(node, "chosen"), node.type)
        condition, then, otherwise = (self.parts(operand)[0] for operand in node.operands)
        return [c.conditional(condition, then, otherwise, space_before(node, 1))]

    def call_parts(self, node: Expression) -> list[Scalar]:
        if node.text in self.builtins:
            return [c.called(self.callee(node), *operands) for operands in self.operands_by_part(node)]
        if node.text in _BIT_CASTS:
            return [c.called(self.prefix + _BIT_CASTS[node.text][0], part) for part in self.parts(node.operands[0])]
        if node.text in TYPES:
            return self.constructor_parts(node)
        if node.text in _WRITTEN_OUT:
            return self.written_out(node)
        if node.type in _SCALAR_TYPES:
            return [Scalar(self.callee(node) + _arguments(self.operands(node)))]
        return self.parts_of(self.name_for(node), node.type)

    def constructor_parts(self, node: Expression) -> list[Scalar]:
        first = node.operands[0]
        if first.type in MATRICES:
            return self.resized_matrix(first, MATRICES[node.type])
        parts = [part for operand in node.operands for part in self.parts(operand)]
        if scalar_of(first.type) != scalar_of(node.type):
            parts = [c.prefixed(f"({_SCALAR_TYPES[scalar_of(node.type)]})", part) for part in parts]
        return parts * _width(node.type) if len(parts) == 1 else parts

    def resized_matrix(self, matrix: Expression, new_size: int) -> list[Scalar]:
        """Cut down, or filled up from the identity."""
        old_size, old = MATRICES[matrix.type], self.parts(matrix)
        entries = []
        for column in range(new_size):
            for row in range(new_size):
                if column < old_size and row < old_size:
                    entries.append(old[column * old_size + row])
                else:
                    entries.append(Scalar("1.0f" if column == row else "0.0f"))
        return entries

    def written_out(self, node: Expression) -> list[Scalar]:
        """The components of one of the built-in functions that CUDA lacks."""
        if node.text == "clamp":
            return [c.called("fminf", c.called("fmaxf", x, low), high) for x, low, high in self.operands_by_part(node)]
        if node.text == "transpose":
            size, entries = MATRICES[node.type], self.parts(node.operands[0])
            return [entry for row in range(size) for entry in entries[row::size]]
        if node.text == "smoothstep":
            return self.smoothstep_parts(node)
        if node.text == "normalize":
            v = self.repeatable_parts(node.operands[0], "unscaled")
            inv_length = Scalar(self.add_temporary("float", "inv_length", c.called("rsqrtf", c.dot(v, v)).text))
            return [c.combined(inv_length, "*", part) for part in v]
        return c.FORMULAS[node.text](*(self.repeatable_parts(operand) for operand in node.operands))

    def smoothstep_parts(self, node: Expression) -> list[Scalar]:
        edges = c.broadcast(*(self.repeatable_parts(operand) for operand in node.operands))
        ramps = [c.ramp(low, high, x) for low, high, x in edges]
        value = ramps[0].text if len(ramps) == 1 else self.vector(node.type, ramps)
        return [c.eased(t) for t in self.parts_of(self.add_temporary(node.type, "ramp", value), node.type)]
