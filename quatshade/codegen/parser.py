"""Parses the templates' subset of GLSL, by recursive descent. It keeps comments and line breaks."""

import re
from typing import NamedTuple

from quatshade.codegen import advice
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

_TOKEN = re.compile(
    r"""(?P<comment>//.*)
    | (?P<number>0x[0-9A-Fa-f]+u | (\d+\.\d*|\.\d+)([eE][-+]?\d+)?f? | \d+[eE][-+]?\d+f? | \d+u?)
    | (?P<name>[A-Za-z_]\w*)
    | (?P<symbol>\+\+ | -- | /\* | [-+*/<>=!|&]= | << | >> | && | \|\| | \S)""",
    re.VERBOSE | re.ASCII,
)
_LEVELS = [level.split() for level in ("||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %")]
"""The binary operators, from the loosest to the tightest."""
_KEYWORDS = {
    *("for", "while", "do", "switch", "break", "continue", "discard", "else", "void"),
    *("const", "in", "out", "inout", "uniform", "precise", "mediump", "lowp"),
}
"""Words that cannot be a name."""
_LOOP_HEAD = re.compile(
    r"\( int (?P<counter>[A-Za-z_]\w*) = (?P<start>\d+) ; (?P=counter) (?P<comparison><=?) (?P<limit>\d+) ; "
    r"((?P=counter) \+\+|\+\+ (?P=counter)|(?P=counter) \+= 1) \)"
)
"""The tokens between `for` and its body, with a space between each two."""
_ASSIGNMENTS = ("=", "+=", "-=", "*=", "/=")


class _Token(NamedTuple):
    kind: str
    text: str
    line: int
    gap: int
    """How many line ends lie between it and the token before."""


def parse(source: RenderedTemplate) -> list[Struct | FunctionDefinition]:
    try:
        return _Parser(source).items()
    except RecursionError:
        raise advice.refusal(source, 1, "an expression this deeply nested", "split it into variables") from None


def _standard_spelling(number: str) -> str:
    """Spell a float as every target takes it: 1.0 for `1.` or `1.0f`, and 1.0e-6 for `1e-6`. Drop leading zeros."""
    if number.startswith("0x"):
        return number
    if whole := re.fullmatch(r"(\d+)(u?)", number):
        return f"{int(whole[1])}{whole[2]}"
    mantissa, _, exponent = number.lower().removesuffix("f").partition("e")
    before, _, after = mantissa.partition(".")
    mantissa = f"{int(before or 0)}.{after or 0}"
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


class _Parser:
    def __init__(self, source: RenderedTemplate) -> None:
        self.source, self.position = source, 0
        self.tokens: list[_Token] = []
        previous = 0
        for row, (text, line) in enumerate(zip(source.text.split("\n"), source.lines, strict=True)):
            for match in _TOKEN.finditer(text):
                self.tokens.append(_Token(match.lastgroup or "", match[0], line, row - previous))
                previous = row
        # Two, so that looking one token ahead is always safe.
        self.tokens += [_Token("end", "the end of the file", source.lines[-1], 0)] * 2

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def refuse(self, expected: str = "") -> TemplateError:
        fix = advice.for_token(self.next.text, expected)
        return advice.refusal(self.source, self.next.line, f"'{self.next.text}' here", fix)

    def take(self, text: str = "", kind: str = "") -> _Token:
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

    def items(self) -> list[Struct | FunctionDefinition]:
        items: list[Struct | FunctionDefinition] = []
        while self.next.kind != "end":
            comments = []
            while self.next.kind == "comment":
                comments.append(self.comment())
            if self.next.kind == "end":
                break
            if self.skip("struct"):
                items.append(self.struct(comments))
            else:
                items.append(self.definition(comments))
        return items

    def comment(self) -> str:
        """Take a comment. In the C family a backslash at its end would comment out the next line too, so that goes."""
        return self.take().text.rstrip("\\ \t")

    def variable(self) -> TemplateVariable:
        highp = self.skip("highp")
        type, name = self.take(kind="name"), self.take(kind="name")
        return TemplateVariable(type.text, name.text, name.line, highp)

    def struct(self, comments: list[str]) -> Struct:
        struct = Struct(self.take(kind="name").text, [], comments)
        self.take("{")
        while not self.skip("}"):
            struct.fields.append(self.variable())
            self.take(";")
        self.take(";")
        return struct

    def definition(self, comments: list[str]) -> FunctionDefinition:
        result, params = self.variable(), list[TemplateVariable]()
        self.take("(")
        while not self.skip(")"):
            if params:
                self.take(",")
            params.append(self.variable())
        return FunctionDefinition(result.name, result, params, self.block(), comments)

    def block(self) -> list[Statement]:
        self.take("{")
        body: list[Statement] = []
        while not self.skip("}"):
            if self.next.gap > 1 and body:  # a blank line
                body.append(Comment(""))
            body.append(self.statement())
        return body

    def statement(self) -> Statement:
        if self.next.kind == "comment":
            return Comment(self.comment())
        if self.skip("if"):
            return self.branch()
        if self.skip("for"):
            return self.loop()
        statement: Statement
        if self.skip("return"):
            statement = Return(self.expression())
        elif self.tokens[self.position + 1].kind == "name":  # only a declaration starts with two names
            statement = self.declaration()
        else:
            statement = self.assignment()
        self.take(";")
        return statement

    def branch(self) -> If:
        self.take("(")
        condition = self.expression()
        self.take(")")
        branch = If(condition, self.block(), [])
        if self.skip("else"):
            branch.otherwise = [self.statement()] if self.next.text == "if" else self.block()
        return branch

    def loop(self) -> For:
        line, head = self.next.line, []
        while self.next.text != "{" and self.next.kind != "end":
            head.append(self.take().text)
        match = _LOOP_HEAD.fullmatch(" ".join(head))
        if not match:
            raise advice.refusal(self.source, line, "this kind of loop", advice.LOOP)
        start, stop = int(match["start"]), int(match["limit"])
        if match["comparison"] == "<=":
            stop += 1
        return For(TemplateVariable("int", match["counter"], line), start, stop, self.block())

    def declaration(self) -> Declare:
        constant = self.skip("const")
        variable = self.variable()
        variable.constant = constant
        self.take("=")
        return Declare(variable, self.expression())

    def assignment(self) -> Assign:
        target = self.postfix()
        if self.next.text not in _ASSIGNMENTS:
            raise self.refuse()
        return Assign(target, self.take().text, self.expression())

    def expression(self) -> Expression:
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
        if level == len(_LEVELS):
            return self.unary()
        left = self.binary(level + 1)
        while self.next.text in _LEVELS[level]:
            operator = self.take()
            operands = [left, self.binary(level + 1)]
            left = Expression("binary", operator.text, operands, operator.line, {1} if operator.gap else set())
        return left

    def unary(self) -> Expression:
        if self.next.text in ("-", "!"):
            operator = self.take()
            return Expression("unary", operator.text, [self.unary()], operator.line)
        return self.postfix()

    def postfix(self) -> Expression:
        node = self.primary()
        while self.next.text in (".", "["):
            if self.skip("."):
                node = Expression("member", self.take(kind="name").text, [node], node.line)
            else:
                self.take("[")
                node = Expression("index", self.take().text, [node], node.line)
                self.take("]")
        return node

    def primary(self) -> Expression:
        line = self.next.line
        if self.skip("("):
            node = Expression("group", "", [self.expression()], line)
            self.take(")")
            return node
        if self.next.kind == "number":
            return Expression("number", _standard_spelling(self.take().text), [], line)
        name = self.take(kind="name").text
        if self.skip("("):
            return self.call(name, line)
        return Expression("name", name, [], line)

    def call(self, name: str, line: int) -> Expression:
        node = Expression("call", name, [], line)
        if self.next.text == ")":
            raise advice.refusal(self.source, line, f"the call {name}() with no argument", "write out its value")
        while not node.operands or self.skip(","):
            if self.next.gap:
                node.breaks.add(len(node.operands))
            node.operands.append(self.expression())
        if self.take(")").gap:
            node.breaks.add(len(node.operands))
        return node
