"""Turns each template into a checked syntax tree, in the wanted order and precision, and works out what it calls."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import product

from quatshade import catalog
from quatshade.catalog.model import Function
from quatshade.codegen import advice, templates
from quatshade.codegen.lowering import Lowering, Program
from quatshade.codegen.parser import parse
from quatshade.codegen.templates import RenderedTemplate
from quatshade.codegen.typecheck import Signature
from quatshade.errors import TemplateError
from quatshade.languages.printing.syntax import (
    SIZES,
    Expression,
    FunctionDefinition,
    Struct,
)

_TO_WXYZ = str.maketrans("xyzw", "yzwx")

_MAX_ERRORS = 50
_LEVELS_OF_CALLS = 2
"""How many calls in a row may add up their errors. For a Bezier curve it is the degree."""


@dataclass(frozen=True)
class Unit:
    """What one template defines."""

    items: list[Struct | FunctionDefinition]
    uses: list[str]
    """The functions and structs that it needs from other templates."""
    helpers: list[FunctionDefinition] = field(default_factory=list)
    """The other functions of a user's template that its own calls, each before its callers."""


def analyse(
    source: RenderedTemplate,
    order: str,
    half: bool,
    functions: Mapping[str, Signature],
    structs: Mapping[str, Struct],
    entry: str = "",
) -> Unit:
    """Parse and check a template, which may use these functions and structs. Its error has a line for each fault.

    With `entry`, only the function of that name is wanted, and what it uses.
    """

    def reorder(node: Expression) -> None:
        if node.form == "call" and node.text == "quat" and SIZES[node.operands[-1].type] != 1:
            raise advice.refusal(source, node.line, "a quat whose last argument is not w alone", "write quat(v.xyz, w)")
        if order == "wxyz":
            _store_w_first(node)

    file = parse(source)
    program = Program(file, half, functions, structs, reorder, file.function(entry) if entry else None)
    items: list[Struct | FunctionDefinition] = [program.entry] if program.entry else file.items
    if not entry:
        program.errors += map(str, file.unreadable.values())
    for item in file.items:
        if entry and isinstance(item, Struct) and item.name in (*structs, "quat"):
            program.errors.append(f"{source.path}:1: {item.name} is a type of the template language; remove the struct")
    checker = Lowering(program)
    for item in items:
        checker.item(item)
    _require_no_errors(program.errors)
    own = {item.name for item in items}
    return Unit(items, [name for name in checker.used if name not in own], program.helpers)


def _require_no_errors(messages: list[str]) -> None:
    """Raise one error with all the messages, each once, in the order of their lines."""

    def line_of(message: str) -> int:
        place = re.search(r":(\d+): ", message)
        return int(place[1]) if place else 0

    ordered = sorted(dict.fromkeys(messages), key=line_of)
    if len(ordered) > _MAX_ERRORS:
        ordered[_MAX_ERRORS:] = [f"and {len(ordered) - _MAX_ERRORS} more errors"]
    if ordered:
        raise TemplateError("\n".join(ordered))


def _store_w_first(node: Expression) -> None:
    """Rewrite one node for wxyz. Templates name a quat's components by meaning, and shaders name them by place."""
    if node.form == "member" and node.operands[0].type == "quat":
        swizzle = node.text[-1] + node.text[:-1] if node.type == "quat" else node.text
        node.text = swizzle.translate(_TO_WXYZ)
    elif node.form == "call" and node.text == "quat":
        node.operands.insert(0, node.operands.pop())


def _signature(function: Function) -> Signature:
    return function.result.type, [kind.type for kind in function.params.values()]


@cache
def signatures() -> dict[str, Signature]:
    """Return the result and parameter types of every function, by name."""
    return {name: _signature(function) for name, function in catalog.functions().items()}


@cache
def structs(half: bool) -> dict[str, Struct]:
    """Return the structs that the functions share, by name."""
    unit = analyse(templates.render("structs.glsl.j2"), "xyzw", half, {}, {})
    return {item.name: item for item in unit.items if isinstance(item, Struct)}


def unit_from(source: templates.RenderedTemplate, order: str, precision: str) -> Unit:
    """Parse and check a rendered template, which may call any function of the catalog."""
    half = precision == "half"
    return analyse(source, order, half, signatures(), structs(half))


def callable_from(function: Function) -> Mapping[str, Function]:
    """Return the functions that this one's template may call, by name."""
    return function.user_template.callable if function.user_template else catalog.functions()


def _defines_only(unit: Unit, function: Function) -> bool:
    if len(unit.items) != 1 or not isinstance(item := unit.items[0], FunctionDefinition):
        return False
    types = item.result.type, [param.type for param in item.params]
    return item.name == function.name and types == _signature(function)


@cache
def unit(function: Function, variant: str, order: str, precision: str) -> Unit:
    """Return one variant of a function, parsed and checked. If it has errors, those of the others are given too."""
    try:
        return _checked_variant(function, variant, order, precision)
    except TemplateError:
        messages = []
        for each in templates.variants(function):
            try:
                _checked_variant(function, each, order, precision)
            except TemplateError as error:
                messages += str(error).split("\n")
        _require_no_errors(messages)
        raise


def _checked_variant(function: Function, variant: str, order: str, precision: str) -> Unit:
    source = templates.render_function(function, variant, precision)
    half = precision == "half"
    others = {name: _signature(each) for name, each in callable_from(function).items() if name != function.name}
    checked = analyse(source, order, half, others, structs(half), function.name if function.user_template else "")
    if not _defines_only(checked, function):
        types = ", ".join(kind.type for kind in function.params.values())
        wanted = f"{function.result.type} {function.name}({types})"
        raise TemplateError(f"{source.path}:1: the variant {variant} must define {wanted}, and nothing else")
    return checked


def ignores_order(function: Function) -> bool:
    """Say whether a user's function may hold quaternions in plain vec4s, whose components no order moves."""
    types = {kind.type for kind in (function.result, *function.params.values())}
    return bool(function.user_template) and "vec4" in types and types.isdisjoint({"quat", "DualQuat"})


def definition(function: Function, variant: str, order: str, precision: str) -> FunctionDefinition:
    item = unit(function, variant, order, precision).items[0]
    assert isinstance(item, FunctionDefinition)
    return item


@cache
def called(function: Function, variant: str, precision: str) -> list[str]:
    """List the names that a variant calls. They are found without parsing, since choosing asks this of every one."""
    code = re.sub("//.*", "", templates.render_function(function, variant, precision).text)
    names = dict.fromkeys(re.findall(r"(\w+)\s*\(", code))
    return [name for name in names if name != function.name]


@cache
def callees(function: Function, variant: str, precision: str) -> list[Function]:
    """List the functions that a variant calls, other than built-ins."""
    known = callable_from(function)
    names = [name for name in called(function, variant, precision) if name in known]
    if function.user_template and names:  # the file may define a function of that name itself
        helpers = {item.name for item in parse(templates.render_function(function, variant, precision)).items}
        names = [name for name in names if name not in helpers]
    return [known[name] for name in names]


@dataclass(frozen=True)
class Recipe:
    """A variant, together with a variant of everything that it calls. This is the thing that is measured."""

    function: Function
    variant: str
    parts: tuple[Recipe, ...]
    """The recipes of the functions that it calls."""

    @staticmethod
    def of(function: Function, variant: str, precision: str, choose: Callable[[Function], Recipe]) -> Recipe:
        return Recipe(function, variant, tuple(choose(callee) for callee in callees(function, variant, precision)))

    @property
    def key(self) -> str:
        """Return its name in the table of measurements, such as `quat_bezier[3]=textbook(quat_slerp=fitted)`."""
        key = self.function.name
        for name, value in self.function.settings.items():
            if name != "euler_layout":  # that is only a swizzle, so it is not measured apart
                key += f"[{value}]"
        key += f"={self.variant}"
        if self.parts:
            key += f"({', '.join(part.key for part in self.parts)})"
        return key

    def walk(self) -> Iterator[Recipe]:
        """Yield this recipe and all its parts, each before the functions that call it."""
        for part in self.parts:
            yield from part.walk()
        yield self

    def builtins(self, precision: str) -> set[str]:
        """Return every name that its code calls, the code of its parts included."""
        return {name for step in self.walk() for name in called(step.function, step.variant, precision)}

    def allowance(self, precision: str) -> float:
        """Return the error that it is allowed beyond the bound, for being a baseline or for calling one."""
        own = self.function.baselines.get(self.variant, {}).get(precision, 0.0)
        levels = self.function.settings.get("bezier_degree", _LEVELS_OF_CALLS)
        return own + levels * sum(part.allowance(precision) for part in self.parts)


def every_recipe(function: Function, precision: str) -> Iterator[Recipe]:
    """Yield each variant of the function with each combination of variants of what it calls."""
    for variant in templates.variants(function):
        choices = [every_recipe(callee, precision) for callee in callees(function, variant, precision)]
        for parts in product(*choices):
            recipe = Recipe(function, variant, parts)
            used = {(step.function.name, step.variant) for step in recipe.walk()}
            if len(used) == len({name for name, _ in used}):  # a snippet cannot hold two variants of one function
                yield recipe
