"""Defines the syntax tree of the GLSL subset that templates are written in."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

SIZES = {
    "float": 1,
    "vec2": 2,
    "vec3": 3,
    "vec4": 4,
    "quat": 4,
    "int": 1,
    "uint": 1,
    "uvec2": 2,
    "uvec3": 3,
    "uvec4": 4,
}
"""The scalars and vectors, with how many components each has."""
MATRICES = {"mat3": 3, "mat4": 4}
TYPES = {*SIZES, *MATRICES, "bool"}


def scalar_of(type: str) -> str:
    """Return the type of each component of a scalar, a vector or a matrix. Any other type gives itself."""
    if type in ("uvec2", "uvec3", "uvec4"):
        return "uint"
    if type in ("vec2", "vec3", "vec4", "quat") or type in MATRICES:
        return "float"
    return type


def is_integer(type: str) -> bool:
    return scalar_of(type) in ("int", "uint")


def is_real(type: str) -> bool:
    return scalar_of(type) == "float"


@dataclass
class Expression:
    """One node. `form` is one of:

    number, name     `text` is the spelling
    group            parentheses around the one operand
    unary, binary    `text` is the operator
    choice           condition, then, otherwise
    call             `text` names a function or a type
    member, index    `text` is the field, the swizzle, or the index: a number or a loop's counter
    convert          a change of precision, put in by the checker
    """

    form: str
    text: str
    operands: list[Expression]
    line: int
    breaks: set[int] = field(default_factory=set)
    """The operands that start a new line; for a call, len(operands) stands for the closing bracket."""
    type: str = ""
    half: bool | None = None
    """Whether it is computed in 16 bits; None while only literals feed it."""

    def walk(self) -> Iterator[Expression]:
        yield self
        for operand in self.operands:
            yield from operand.walk()


@dataclass
class TemplateVariable:
    type: str
    name: str
    line: int
    highp: bool = False
    half: bool = False
    assigned: bool = False
    """Whether it changes after its declaration."""
    constant: bool = False
    """Whether it was declared `const`."""


@dataclass
class Comment:
    text: str
    """Empty for a blank line."""


@dataclass
class Declare:
    variable: TemplateVariable
    value: Expression


@dataclass
class Assign:
    target: Expression
    operator: str
    value: Expression


@dataclass
class If:
    condition: Expression
    then: list[Statement]
    otherwise: list[Statement]


@dataclass
class For:
    """A loop of a fixed length. Its counter goes up by one from `start`, and stops before `stop`."""

    counter: TemplateVariable
    start: int
    stop: int
    body: list[Statement]


@dataclass
class Return:
    value: Expression


Statement = Comment | Declare | Assign | If | For | Return


@dataclass
class Struct:
    name: str
    fields: list[TemplateVariable]
    comments: list[str]


@dataclass
class FunctionDefinition:
    name: str
    result: TemplateVariable
    params: list[TemplateVariable]
    body: list[Statement]
    comments: list[str]


def statements_in(body: list[Statement]) -> Iterator[Statement]:
    """Every statement, those inside branches and loops included."""
    for statement in body:
        yield statement
        if isinstance(statement, If):
            yield from statements_in(statement.then + statement.otherwise)
        elif isinstance(statement, For):
            yield from statements_in(statement.body)


def declared_names(definition: FunctionDefinition) -> set[str]:
    """The names of a function's parameters and local variables."""
    names = {param.name for param in definition.params}
    for statement in statements_in(definition.body):
        if isinstance(statement, Declare):
            names.add(statement.variable.name)
        elif isinstance(statement, For):
            names.add(statement.counter.name)
    return names
