"""Prints a checked syntax tree as source text. The base class holds what C-like shading languages share."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

from quatshade.languages.printing.syntax import (
    MATRICES,
    SIZES,
    TYPES,
    Assign,
    Comment,
    Declare,
    Expression,
    For,
    FunctionDefinition,
    If,
    Return,
    Statement,
    Struct,
    TemplateVariable,
    declared_names,
)

BITWISE = ("&", "|", "^", "<<", ">>")
TAKE_A_SCALAR_BESIDE_VECTORS = ("min", "max", "clamp", "mix", "step", "smoothstep")
"""In GLSL, that is. Stricter languages need the scalar made a vector."""

SIGNATURE_WIDTH = 98
"""A longer signature gets one line for each parameter."""

WEBGL_REMARK = "// WebGL:"
"""A comment that starts so is left out of the languages that never reach WebGL."""

INDENT = "    "
MAX_WIDTH = 112


def indented(texts: Iterable[str]) -> list[str]:
    """Every line of these texts, one level further in. Blank lines stay empty."""
    lines = [line for text in texts for line in text.split("\n")]
    return [INDENT + line if line else "" for line in lines]


def every_place(arguments: Sequence[object]) -> range:
    """The line breaks that put each argument, and the closing bracket, on a line of its own."""
    return range(len(arguments) + 1)


def argument_list(texts: Sequence[str], breaks: Iterable[int] = (), brackets: Sequence[str] = "()") -> str:
    """Arguments between brackets. Those numbered in `breaks` start a new line; len(texts) is the closing bracket."""
    breaks = set(breaks)
    inside = ""
    for index, text in enumerate(texts):
        if index > 0:
            inside += ","
        if index in breaks:
            inside += "\n"
        elif index > 0:
            inside += " "
        inside += text
    if breaks:
        inside = inside.replace("\n", f"\n{INDENT}")
    opening, closing = brackets
    if len(texts) in breaks:
        return f"{opening.strip()}{inside}\n{closing.strip()}"
    return f"{opening}{inside}{closing}"


def space_before(node: Expression, operand: int) -> str:
    """A space, or a new line if the template has one before this operand."""
    return f"\n{INDENT}" if operand in node.breaks else " "


def builds_struct(node: Expression) -> bool:
    return node.form == "call" and node.text == node.type and node.type not in TYPES


def is_saturate(node: Expression) -> bool:
    """Whether it is clamp(x, 0.0, 1.0)."""
    limits = [(operand.form, operand.text) for operand in node.operands[1:]]
    return node.text == "clamp" and limits == [("number", "0.0"), ("number", "1.0")]


class Printer:
    """Prints structs and functions. A subclass overrides whatever its language spells differently."""

    language: ClassVar[str]
    matrix_idiom: ClassVar[str] = "M * v"
    has_preprocessor: ClassVar[bool] = True
    has_half: ClassVar[bool] = True
    has_saturate: ClassVar[bool] = False
    reaches_webgl: ClassVar[bool] = False
    caveats: ClassVar[Sequence[str]] = ()
    """Lines for the snippet's header."""
    builtins: ClassVar[dict[str, str]] = {}
    """The built-in functions whose name differs from GLSL's."""

    def __init__(self, prefix: str = "", generated: Iterable[str] = ()) -> None:
        """`generated` are the names of the functions and structs that get the prefix."""
        self.prefix = prefix
        self.generated = set(generated)

    def preamble(self) -> str:
        """What a snippet needs between its header and its first function."""
        return ""

    def supports(self, text: str) -> dict[str, str]:
        """The declarations, by name, that this printed text needs and the language lacks."""
        return {}

    # Names and types

    def builtin_type(self, type: str, half: bool) -> str:
        raise NotImplementedError

    def type(self, type: str, half: bool | None = False) -> str:
        if type in TYPES:
            return self.builtin_type("vec4" if type == "quat" else type, bool(half))
        return self.global_name(type)

    def global_name(self, name: str) -> str:
        """The name of a function or a struct."""
        return self.prefix + name if name in self.generated else name

    def local_name(self, name: str) -> str:
        """The name of a parameter or a local variable."""
        return name

    def typed_name(self, variable: TemplateVariable, name: str) -> str:
        return f"{self.type(variable.type, variable.half)} {name}"

    def variable(self, variable: TemplateVariable) -> str:
        return self.typed_name(variable, self.local_name(variable.name))

    # Structs and functions

    def item(self, item: Struct | FunctionDefinition, notes: Sequence[str] = ()) -> str:
        """A struct or a function under its own comments, and under `notes` as further comments."""
        if isinstance(item, Struct):
            comments, lines = item.comments, self.struct(item)
        else:
            comments, lines = self.with_comments_fitted(item.comments, item), self.definition(item)
        return "\n".join([*comments, *(f"// {note}" for note in notes), *lines])

    def with_comments_fitted(self, lines: Sequence[str], definition: FunctionDefinition) -> list[str]:
        """Give each variable between backticks the name that it has in the code, and drop remarks that do not apply."""
        names = declared_names(definition)

        def printed_name(marked: re.Match[str]) -> str:
            return self.local_name(marked[1]) if marked[1] in names else marked[0]

        kept = [line for line in lines if self.reaches_webgl or not line.lstrip().startswith(WEBGL_REMARK)]
        return [re.sub(r"`(\w+)`", printed_name, line) for line in kept]

    def struct(self, struct: Struct) -> list[str]:
        members = indented(f"{self.typed_name(member, member.name)};" for member in struct.fields)
        return [f"struct {self.type(struct.name)} {{", *members, "};"]

    def signature(self, definition: FunctionDefinition) -> str:
        return self.with_parameters(self.result_and_name(definition), definition)

    def result_and_name(self, definition: FunctionDefinition) -> str:
        return self.typed_name(definition.result, self.global_name(definition.name))

    def with_parameters(self, start: str, definition: FunctionDefinition, end: str = "") -> str:
        params = [self.variable(param) for param in definition.params]
        one_line = start + argument_list(params) + end
        if len(one_line) <= SIGNATURE_WIDTH:
            return one_line
        return start + argument_list(params, every_place(params)) + end

    def definition(self, definition: FunctionDefinition) -> list[str]:
        lines = self.with_comments_fitted(self.body(definition), definition)
        body = [piece for line in lines for piece in wrapped(line)]
        return [f"{self.signature(definition)} {{", *body, "}"]

    def body(self, definition: FunctionDefinition) -> list[str]:
        return self.block(definition.body)

    # Statements

    def block(self, body: list[Statement]) -> list[str]:
        return indented(line for statement in body for line in self.statement(statement))

    def statement(self, statement: Statement) -> list[str]:
        match statement:
            case Comment(text):
                return [text]
            case Declare(variable, value):
                return self.declare(variable, value)
            case Assign(target, operator, value):
                return self.assign(target, operator, value)
            case Return(value):
                return self.give_back(value)
            case If():
                return self.branch(statement)
            case For():
                return self.loop(statement)

    def declare(self, variable: TemplateVariable, value: Expression) -> list[str]:
        return [f"{self.declaration(variable)} = {self.expression(value)};"]

    def declaration(self, variable: TemplateVariable) -> str:
        """What stands before the equals sign."""
        if variable.constant:
            return f"const {self.variable(variable)}"
        return self.variable(variable)

    def assign(self, target: Expression, operator: str, value: Expression) -> list[str]:
        return [f"{self.expression(target)} {operator} {self.expression(value)};"]

    def give_back(self, value: Expression) -> list[str]:
        return [f"return {self.expression(value)};"]

    def branch(self, statement: If) -> list[str]:
        lines = [f"if {self.condition(statement.condition)} {{", *self.block(statement.then)]
        if not statement.otherwise:
            return [*lines, "}"]
        otherwise = [line for each in statement.otherwise for line in self.statement(each)]
        if len(statement.otherwise) == 1 and otherwise[0].startswith("if "):
            return [*lines, f"}} else {otherwise[0]}", *otherwise[1:]]
        return [*lines, "} else {", *indented(otherwise), "}"]

    def loop(self, statement: For) -> list[str]:
        counter = self.local_name(statement.counter.name)
        steps = f"{self.declaration(statement.counter)} = {statement.start}; {counter} < {statement.stop}; {counter}++"
        return [f"for ({steps}) {{", *self.block(statement.body), "}"]

    def condition(self, node: Expression) -> str:
        return f"({self.expression(node)})"

    # Expressions: one method for each form of node

    def expression(self, node: Expression) -> str:
        text: str = getattr(self, node.form)(node)
        return text

    def operands(self, node: Expression) -> list[str]:
        return [self.expression(operand) for operand in node.operands]

    def number(self, node: Expression) -> str:
        return node.text

    def name(self, node: Expression) -> str:
        return self.local_name(node.text)

    def group(self, node: Expression) -> str:
        return f"({self.operands(node)[0]})"

    def unary(self, node: Expression) -> str:
        (operand,) = self.operands(node)
        if operand.startswith("-"):  # --x would be a decrement
            return f"{node.text}({operand})"
        return node.text + operand

    def binary(self, node: Expression) -> str:
        left, right = self.operands(node)
        return f"{left}{space_before(node, 1)}{node.text} {right}"

    def choice(self, node: Expression) -> str:
        condition, then, otherwise = self.operands(node)
        return f"{condition}{space_before(node, 1)}? {then}{space_before(node, 2)}: {otherwise}"

    def member(self, node: Expression) -> str:
        return f"{self.operands(node)[0]}.{node.text}"

    def index(self, node: Expression) -> str:
        return f"{self.operands(node)[0]}[{self.subscript(node)}]"

    def subscript(self, node: Expression) -> str:
        """What stands between an index's brackets."""
        return node.text if node.text.isdigit() else self.local_name(node.text)

    def convert(self, node: Expression) -> str:
        return f"{self.type(node.type, node.half)}({self.operands(node)[0]})"

    def call(self, node: Expression) -> str:
        if self.has_saturate and is_saturate(node):
            return f"saturate({self.expression(node.operands[0])})"
        return self.callee(node) + argument_list(self.operands(node), node.breaks)

    def callee(self, node: Expression) -> str:
        return self.builtins.get(node.text) or self.type(node.text, node.half)

    # Forms that several languages need, where GLSL is more permissive

    def splatted(self, node: Expression) -> list[str]:
        """The operands, with each scalar made a vector like the result."""
        texts = []
        for operand in node.operands:
            text = self.expression(operand)
            texts.append(text if operand.type == node.type else f"{self.type(node.type, node.half)}({text})")
        return texts

    def from_columns(self, node: Expression) -> str:
        """A matrix constructor, for a language that builds matrices from column vectors only."""
        size = MATRICES[node.text]
        if len(node.operands) == 1 and size == 4:
            return self.padded_to_mat4(node)
        if len(node.operands) == 1:
            larger = self.operands(node)[0]
            return self.callee(node) + argument_list([f"{larger}[{i}].xyz" for i in range(3)])
        if len(node.operands) == size:
            return self.callee(node) + argument_list(self.operands(node), node.breaks)
        columns = [self.column(node.operands[start : start + size], node) for start in range(0, size * size, size)]
        return self.callee(node) + argument_list(columns, every_place(columns))

    def column(self, entries: Sequence[Expression], matrix: Expression) -> str:
        """A vector of these entries. `v.x, v.y, v.z` is written as `v`."""
        texts = [self.expression(entry) for entry in entries]
        if entries[0].form == "member" and SIZES.get(entries[0].operands[0].type) == 3:
            whole = self.expression(entries[0].operands[0])
            if texts[:3] == [f"{whole}.{axis}" for axis in "xyz"]:
                texts[:3] = [whole]
        if len(texts) == 1:
            return texts[0]
        return self.type(f"vec{len(entries)}", matrix.half) + argument_list(texts)

    def padded_to_mat4(self, node: Expression) -> str:
        """mat4(m) written out. It reads the same whether m[i] is a row or a column."""
        matrix, vector = self.operands(node)[0], self.type("vec4", node.half)
        zero, one = (self.number(Expression("number", n, [], 0, type="float", half=node.half)) for n in ("0.0", "1.0"))
        lines = [f"{vector}({matrix}[{i}], {zero})" for i in range(3)]
        lines.append(f"{vector}({zero}, {zero}, {zero}, {one})")
        return self.callee(node) + argument_list(lines, every_place(lines))


def wrapped(line: str) -> list[str]:
    """Break a line that is too long, where a person would break it."""
    if len(line) <= MAX_WIDTH or line.lstrip().startswith("//"):
        return [line]
    margin = line[: len(line) - len(line.lstrip())]
    lines = _break_conditional(line, margin) or _break_arguments(line, margin) or _break_sum(line, margin)
    if not lines:
        return [line]
    return [piece for each in lines for piece in wrapped(each)]


def _outside_brackets(text: str, separator: str) -> list[int]:
    """Each place where the separator starts outside all brackets."""
    places, depth = [], 0
    for index, letter in enumerate(text):
        if letter in "({":
            depth += 1
        elif letter in ")}":
            depth -= 1
        elif depth == 0 and text.startswith(separator, index):
            places.append(index)
    return places


def _bracket_pairs(line: str) -> Iterator[tuple[int, int]]:
    opened = []
    for index, letter in enumerate(line):
        if letter in "({":
            opened.append(index)
        elif letter in ")}" and opened:
            yield opened.pop(), index


def _break_conditional(line: str, margin: str) -> list[str]:
    questions, colons = _outside_brackets(line, " ? "), _outside_brackets(line, " : ")
    if len(questions) != 1 or len(colons) != 1:
        return []
    question, colon = questions[0], colons[0]
    return [line[:question], margin + INDENT + line[question + 1 : colon], margin + INDENT + line[colon + 1 :]]


def _break_arguments(line: str, margin: str) -> list[str]:
    """One argument to a line, in the widest list of arguments, if that is most of the line."""
    lists = [(start, end) for start, end in _bracket_pairs(line) if _outside_brackets(line[start + 1 : end], ", ")]
    if not lists:
        return []
    start, end = max(lists, key=lambda pair: pair[1] - pair[0])
    if end - start < len(line) // 2:
        return []
    inside = line[start + 1 : end]
    cuts = [place + 1 for place in _outside_brackets(inside, ", ")]
    arguments = [inside[a:b].strip() for a, b in zip([0, *cuts], [*cuts, len(inside)], strict=True)]
    return [line[: start + 1], *(margin + INDENT + argument for argument in arguments), margin + line[end:]]


def _break_sum(line: str, margin: str) -> list[str]:
    """Before the last plus or minus that fits, among those that lie in the fewest brackets."""
    signs = []
    for place in range(MAX_WIDTH // 2, MAX_WIDTH + 1):
        if line.startswith((" + ", " - "), place):
            depth = line.count("(", 0, place) - line.count(")", 0, place)
            signs.append((-depth, place))
    if not signs:
        return []
    _, place = max(signs)
    return [line[:place], margin + INDENT + line[place + 1 :]]
