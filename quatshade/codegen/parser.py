"""Parses the GLSL of a template, by recursive descent. It keeps comments and line breaks.

What differs from the printers' tree only in spelling is changed here, such as `i++` or a variable with no first value.
What cannot be read is kept as an error, and parsing carries on. `lowering` reports it if the function needs that code.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeVar

from quatshade.codegen import advice
from quatshade.codegen.lexer import Lexeme, lexemes
from quatshade.codegen.templates import RenderedTemplate
from quatshade.errors import TemplateError
from quatshade.languages.printing.syntax import (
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
)

T = TypeVar("T")

_LEVELS = [level.split() for level in ("||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %")]
"""The binary operators, from the loosest to the tightest."""
_LEVEL_OF = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators}
_QUALIFIERS = ("const", "in", "highp", "mediump", "lowp")
_KEYWORDS = {
    *("for", "while", "do", "switch", "break", "continue", "discard", "else", "void"),
    *("out", "inout", "uniform", "precise", *_QUALIFIERS),
}
"""Words that cannot be a name."""
_LOOP_HEAD = re.compile(
    r"\( int (?P<counter>[A-Za-z_]\w*) = (?P<start>(- )?\w+) ; (?P=counter) (?P<comparison><=?) (?P<limit>(- )?\w+) ; "
    r"((?P=counter) \+\+|\+\+ (?P=counter)|(?P=counter) \+= 1) \)"
)
"""The tokens between `for` and its body, with a space between each two."""
_ASSIGNMENTS = ("=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=")
_STEPS = {"++": "+=", "--": "-="}
_ZEROS = {"float": "0.0", "int": "0", "uint": "0u", "bool": "false", "DualQuat": "DualQuat(quat(0.0), quat(0.0))"}
_TRUTHS = {"true": "(0 == 0)", "false": "(0 != 0)"}
_BRACKET_STEPS = {"(": 1, "{": 1, ")": -1, "}": -1}
_WORD = 2**32

MAX_NESTING = 64
"""Of brackets and branches together."""
MAX_HEIGHT = 300
"""Of an expression's tree, to which each term of a sum adds 1."""


@dataclass
class Unreadable(Comment):
    """Stands for a statement that could not be parsed. Its text is the error."""

    names: set[str]


@dataclass
class ParsedFile:
    source: RenderedTemplate
    names: set[str]
    """Every name that it mentions."""
    items: list[Struct | FunctionDefinition] = field(default_factory=list)
    constants: dict[str, Declare] = field(default_factory=dict)
    unreadable: dict[str, TemplateError] = field(default_factory=dict)
    """Why an item could not be parsed, by each name that it may declare."""

    def function(self, name: str) -> FunctionDefinition:
        """Return the last function of this name, which may call its earlier overloads."""
        if name in self.unreadable:
            raise self.unreadable[name]
        functions = [item for item in self.items if isinstance(item, FunctionDefinition)]
        for function in reversed(functions):
            if function.name == name:
                return function
        line = functions[-1].result.line if functions else 1
        raise TemplateError(f"{self.source.path}:{line}: no function is named {name}; name the file for its function")


def parse(source: RenderedTemplate) -> ParsedFile:
    return _Parser(source).file()


def parse_expression(text: str, path: str, line: int) -> Expression:
    return _Parser(RenderedTemplate(path, text, (line,))).expression()


def needs_brackets(operand: Expression, parent: Expression, place: int) -> bool:
    """Say whether an operand, written bare at this place among its parent's, would be read in another way."""
    if parent.form in ("call", "group") or operand.form not in ("unary", "binary", "choice"):
        return False
    if operand.form == "choice" or parent.form not in ("binary", "choice"):
        return True
    if operand.form == "unary" or parent.form == "choice":
        return False
    return _LEVEL_OF[operand.text] < _LEVEL_OF[parent.text] + place  # operators group to the left


def copied(node: Expression) -> Expression:
    return replace(node, operands=[copied(operand) for operand in node.operands], breaks=set(node.breaks))


def _height(node: Expression) -> int:
    height, level = 0, [node]
    while level:
        height, level = height + 1, [operand for each in level for operand in each.operands]
    return height


def _float_spelling(number: str) -> str:
    """Spell a float as every target takes it: 1.0 for `1.` or `1.0f`, and 1.0e-6 for `1e-6`. Drop leading zeros."""
    mantissa, _, exponent = number.lower().removesuffix("f").partition("e")
    before, _, after = mantissa.partition(".")
    mantissa = f"{before.lstrip('0') or 0}.{after or 0}"
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


class _Parser:
    def __init__(self, source: RenderedTemplate) -> None:
        self.source, self.position, self.nesting = source, 0, 0
        # Two ends, so that looking one token ahead is always safe.
        self.tokens = lexemes(source) + [Lexeme("end", "the end of the file", source.lines[-1], 0)] * 2
        self.integers: dict[str, str] = {}
        """The constant ints in scope whose value is a number, which can bound a loop or be an index."""

    @property
    def next(self) -> Lexeme:
        return self.tokens[self.position]

    def refuse(self, expected: str = "") -> TemplateError:
        fix = advice.for_token(self.next.text, expected)
        return advice.refusal(self.source, self.next.line, f"'{self.next.text}' here", fix)

    def take(self, text: str = "", kind: str = "") -> Lexeme:
        """Take the next token, which must have this text or be of this kind."""
        token = self.next
        if (text and token.text != text) or (kind and token.kind != kind) or token.kind == "end":
            raise self.refuse(text)
        if kind == "name" and token.text in _KEYWORDS:
            raise self.refuse()
        self.position += 1
        return token

    def skip(self, text: str) -> bool:
        """Take the next token if it is this one, and say whether it was."""
        if self.next.text != text:
            return False
        self.position += 1
        return True

    def nested(self, parse_part: Callable[[], T]) -> T:
        if self.nesting >= MAX_NESTING:
            what = f"nesting more than {MAX_NESTING} deep"
            raise advice.refusal(self.source, self.next.line, what, "split it into variables or functions")
        self.nesting += 1
        try:
            return parse_part()
        finally:
            self.nesting -= 1

    def pass_over(self, start: int) -> set[str]:
        """Move past the statement or item that starts here. Return its names, but for those inside brackets."""
        self.position, depth, names = start, 0, set()
        while self.next.kind != "end" and not (depth == 0 and self.next.text == "}"):
            token = self.take()
            depth = max(depth + _BRACKET_STEPS.get(token.text, 0), 0)
            if token.kind == "name" and depth == 0:
                names.add(token.text)
            if depth == 0 and token.text in (";", "}") and self.next.text != "else":
                break
        return names

    def file(self) -> ParsedFile:
        file = ParsedFile(self.source, {token.text for token in self.tokens if token.kind == "name"})
        while self.next.kind != "end":
            comments = []
            while self.next.kind == "comment":
                comments.append(self.comment())
            if self.next.text == "}":
                raise self.refuse()
            if self.next.kind == "end" or self.skip(";"):
                continue
            start = self.position
            try:
                self.item(file, comments)
            except TemplateError as error:
                file.unreadable |= dict.fromkeys(self.pass_over(start), error)
        return file

    def item(self, file: ParsedFile, comments: list[str]) -> None:
        if self.skip("struct"):
            file.items.append(self.struct(comments))
            return
        variable = self.variable()
        if self.next.text == "(":
            outer = dict(self.integers)
            try:
                file.items += self.definition(variable, comments)
            finally:
                self.integers = outer
            return
        declarations = self.declarations(variable, needs_values=True)
        self.take(";")
        file.constants |= {each.variable.name: each for each in declarations}

    def comment(self) -> str:
        """Take a comment. In the C family a backslash at its end would comment out the next line too, so that goes."""
        return self.take().text.rstrip("\\ \t")

    def variable(self) -> TemplateVariable:
        qualifiers = []
        while self.next.text in _QUALIFIERS:
            qualifiers.append(self.take().text)
        type, name = self.take(kind="name"), self.take(kind="name")
        return TemplateVariable(type.text, name.text, name.line, "highp" in qualifiers, constant="const" in qualifiers)

    def struct(self, comments: list[str]) -> Struct:
        struct = Struct(self.take(kind="name").text, [], comments)
        self.take("{")
        while not self.skip("}"):
            struct.fields.append(self.variable())
            self.take(";")
        self.take(";")
        return struct

    def definition(self, result: TemplateVariable, comments: list[str]) -> list[FunctionDefinition]:
        """Take a function, or a prototype, which gives none."""
        params, errors = list[TemplateVariable](), list[Statement]()
        self.take("(")
        self.skip("void")
        while not self.skip(")"):
            if params:
                self.take(",")
            if self.next.text in ("out", "inout"):
                errors.append(Unreadable(str(self.refuse()), set()))
                self.take()
            params.append(replace(self.variable(), constant=False))
            self.integers.pop(params[-1].name, None)
        if self.skip(";"):
            return []
        if self.next.text != "{":
            raise self.refuse("{")
        return [FunctionDefinition(result.name, result, params, errors + self.block(), comments)]

    def block(self) -> list[Statement]:
        """Take statements in braces, or a single one."""
        outer, body = dict(self.integers), list[Statement]()
        if not self.skip("{"):
            body = self.nested(self.statements)
        else:
            while not self.skip("}"):
                if self.next.kind == "end":
                    raise self.refuse("}")
                if self.next.gap > 1 and body:  # a blank line
                    body.append(Comment(""))
                start = self.position
                try:
                    body += self.nested(self.statements)
                except TemplateError as error:
                    body.append(Unreadable(str(error), self.pass_over(start)))
        self.integers = outer
        return body

    def statements(self) -> list[Statement]:
        """Take one statement of GLSL, which may stand for several or for none."""
        if self.next.kind == "comment":
            return [Comment(self.comment())]
        if self.skip("if"):
            return [self.branch()]
        if self.skip("for"):
            return [self.loop()]
        statements: list[Statement] = []
        if self.skip("return"):
            statements.append(Return(self.expression()))
        elif self.next.kind == self.tokens[self.position + 1].kind == "name":  # only a declaration starts so
            statements += self.declarations(self.variable(), needs_values=False)
        elif self.next.text != ";":
            statements.append(self.assignment())
            while self.skip(","):
                statements.append(self.assignment())
        self.take(";")
        return statements

    def branch(self) -> If:
        self.take("(")
        condition = self.expression()
        self.take(")")
        branch = If(condition, self.block(), [])
        if self.skip("else"):
            branch.otherwise = self.block()
        return branch

    def loop(self) -> For:
        line, head = self.next.line, list[str]()
        while head[-1:] != [")"]:
            head.append(self.primary().text if self.next.kind == "number" else self.take().text)
        if match := _LOOP_HEAD.fullmatch(" ".join(head)):
            start, stop = (self.integers.get(match[end], match[end]).replace(" ", "") for end in ("start", "limit"))
        if not match or not re.fullmatch(r"-?\d+ -?\d+", f"{start} {stop}"):
            raise advice.refusal(self.source, line, "this kind of loop", advice.LOOP)
        outer = dict(self.integers)
        self.integers.pop(match["counter"], None)
        body, self.integers = self.block(), outer
        extra_round = 1 if match["comparison"] == "<=" else 0
        return For(TemplateVariable("int", match["counter"], line), int(start), int(stop) + extra_round, body)

    def declarations(self, variable: TemplateVariable, needs_values: bool) -> list[Declare]:
        """Take the rest of a declaration of one or more variables. One with no first value starts as zero."""
        declarations = []
        while True:
            if needs_values or self.next.text not in (",", ";"):
                self.take("=")
                value = self.expression()
            else:
                zero = _ZEROS.get(variable.type, f"{variable.type}(0)")
                value = parse_expression(zero, self.source.path, variable.line)
            declarations.append(Declare(variable, value))
            self.integers.pop(variable.name, None)
            if variable.constant and variable.type == "int" and value.form == "number":
                self.integers[variable.name] = value.text
            if not self.skip(","):
                return declarations
            name = self.take(kind="name")
            variable = replace(variable, name=name.text, line=name.line)

    def assignment(self) -> Assign:
        step = self.take().text if self.next.text in _STEPS else ""
        target = self.postfix()
        if not step and self.next.text in _STEPS:
            step = self.take().text
        if step:
            return Assign(target, _STEPS[step], Expression("number", "1", [], target.line))
        if self.next.text not in _ASSIGNMENTS:
            raise self.refuse()
        return Assign(target, self.take().text, self.expression())

    def expression(self) -> Expression:
        node = self.nested(self.choice)
        if _height(node) > MAX_HEIGHT:
            raise advice.refusal(self.source, node.line, "an expression this long", "split it into variables")
        return node

    def choice(self) -> Expression:
        condition = self.binary(0)
        if self.next.text != "?":
            return condition
        node = Expression("choice", "?", [condition], condition.line)
        for mark in "?:":
            if self.take(mark).gap:
                node.breaks.add(len(node.operands))
            node.operands.append(self.expression())
        return node

    def binary(self, level: int) -> Expression:
        """Take an expression whose operators bind at least this tightly."""
        left = self.unary()
        while _LEVEL_OF.get(self.next.text, -1) >= level:
            operator = self.take()
            operands = [left, self.binary(_LEVEL_OF[operator.text] + 1)]
            left = Expression("binary", operator.text, operands, operator.line, {1} if operator.gap else set())
        return left

    def unary(self) -> Expression:
        if self.next.text not in ("-", "!", "~", "+"):
            return self.postfix()
        operator, operand = self.take(), self.nested(self.unary)
        return operand if operator.text == "+" else Expression("unary", operator.text, [operand], operator.line)

    def postfix(self) -> Expression:
        node = self.primary()
        while self.next.text in (".", "["):
            if self.skip("."):
                node = Expression("member", self.take(kind="name").text, [node], node.line)
            else:
                self.take("[")
                index = self.primary().text.removesuffix("u") if self.next.kind == "number" else self.take().text
                node = Expression("index", self.integers.get(index, index), [node], node.line)
                self.take("]")
        return node

    def primary(self) -> Expression:
        line = self.next.line
        if self.skip("("):
            node = Expression("group", "", [self.expression()], line)
            self.take(")")
            return node
        if self.next.kind == "number":
            return self.number()
        if self.next.text in _TRUTHS:
            return parse_expression(_TRUTHS[self.take().text], self.source.path, line)
        name = self.take(kind="name").text
        if self.skip("("):
            return self.call(name, line)
        return Expression("name", name, [], line)

    def number(self) -> Expression:
        """Take a number. As in C, a whole one that starts with 0 is octal."""
        token = self.take()
        whole = re.fullmatch(r"(0x[0-9a-f]+|\d+)(u?)", token.text.lower())
        if not whole:
            return Expression("number", _float_spelling(token.text), [], token.line)
        digits, suffix = whole.groups()
        base = 16 if "x" in digits else 8 if digits.startswith("0") else 10
        if base == 8 and set(digits) & {"8", "9"}:
            raise advice.refusal(self.source, token.line, f"the octal number {digits}", "leave out its leading 0")
        if base == 10 and not suffix:  # it may yet stand for a float
            return Expression("number", digits, [], token.line)
        if len(digits) > _WORD.bit_length() or int(digits, base) >= _WORD:
            raise advice.refusal(self.source, token.line, "a number of more than 32 bits", "use a smaller one")
        value = int(digits, base)
        if not suffix and value >= _WORD // 2:  # these are the bits of a negative int
            return parse_expression(f"int({value:#x}u)", self.source.path, token.line)
        is_kept_as_hex = base == 16 and suffix
        text = f"0x{token.text[2:-1]}u" if is_kept_as_hex else f"{value}{suffix}"
        return Expression("number", text, [], token.line)

    def call(self, name: str, line: int) -> Expression:
        node = Expression("call", name, [], line)
        if self.skip(")"):
            return node
        while not node.operands or self.skip(","):
            if self.next.gap:
                node.breaks.add(len(node.operands))
            node.operands.append(self.expression())
        if self.take(")").gap:
            node.breaks.add(len(node.operands))
        return node
