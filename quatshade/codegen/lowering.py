"""Checks plain GLSL, and turns what the printers lack into what they know.

`Checker` knows only what every target can express. This adds the rest of what a template may use: helpers and constants
beside the function, any name for a variable, assignment to parameters and swizzles, and the operations in `rewrites`.
An expression has no side effects, so a part of one can be computed in a variable just before its statement.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count

from quatshade.codegen import advice, rewrites
from quatshade.codegen.parser import ParsedFile, Unreadable, copied, needs_brackets, parse_expression
from quatshade.codegen.result_types import BUILT_INS
from quatshade.codegen.typecheck import Checker, Signature, is_literal, is_reserved
from quatshade.errors import TemplateError
from quatshade.languages.printing.syntax import (
    MATRICES,
    SIZES,
    TYPES,
    Assign,
    Comment,
    Declare,
    Expression,
    FunctionDefinition,
    Statement,
    Struct,
    TemplateVariable,
    declared_names,
    is_real,
)

_SWIZZLE = re.compile("[xyzw]{1,4}|[rgba]{1,4}|[stpq]{1,4}")
_TO_XYZW = str.maketrans("rgbastpq", "xyzwxyzw")
_TAKEN_IN_CPP = re.compile(
    r"""_.* | and | or | not | xor | compl | bitand | bitor | constexpr | vertex | uchar | ushort | ulong
    | (M|FLT|DBL|HALF|CUDART|CLK|UNITY)_.* | U?(CHAR|SHRT|INT|LONG)_(MIN|MAX|BIT) | HUGE_VALF? | MAX(FLOAT|HALF)
    | INFINITY | NAN | NULL | EOF | RAND_MAX | assert | errno | linux | unix""",
    re.VERBOSE,
)
"""Further keywords of CUDA, Metal and OpenCL, and the macros of their headers, which a user's variable must avoid."""
_LEVELS_IN_ONE_STATEMENT = 100
"""A deeper expression is split into variables, since the printers recurse through it."""
_MAX_HELPER_DEPTH = 16


class _AlreadyReported(TemplateError):
    """A statement uses a name whose declaration could not be read."""


@dataclass
class Program:
    """What the checks of one template's functions share."""

    file: ParsedFile
    half: bool
    functions: Mapping[str, Signature]
    structs: Mapping[str, Struct]
    on_typed: Callable[[Expression], None]
    entry: FunctionDefinition | None = None
    """The function that a user's template is named for. Its others are helpers."""
    helpers: list[FunctionDefinition] = field(default_factory=list)
    """Those that are called, each before its callers."""
    helper_names: dict[int, str] = field(default_factory=dict)
    """The generated name of each of those, by its place in the file. It is empty while the helper is being checked."""
    errors: list[str] = field(default_factory=list)


class Lowering(Checker):
    """Notes each statement's error in the program and carries on, so that one run shows them all."""

    def __init__(self, program: Program) -> None:
        super().__init__(program.file.source, program.half, program.functions, program.structs, program.on_typed)
        self.program = program
        self.before: list[Statement] = []
        """The statements that must run before the one that is being checked."""
        self.depth = 0

    def report(self, error: TemplateError) -> None:
        if not isinstance(error, _AlreadyReported):
            self.program.errors.append(str(error))

    # Functions

    def item(self, item: Struct | FunctionDefinition) -> None:
        if isinstance(item, Struct):
            super().item(item)
            return
        self.local_names = declared_names(item)
        self.names_in_use = {*self.program.file.names, *self.local_names, *self.functions}
        self.spoiled_names: set[str] = set()  # their declarations had errors, so their uses are not reported again
        self.constants: dict[str, TemplateVariable] = {}
        self.prologue: list[Statement] = []  # copies of constants and parameters, which go before the body
        if self.half:
            _widen_parameters(item)
        errors_before = len(self.program.errors)
        try:
            super().item(item)
        except TemplateError as error:
            if len(self.program.errors) == errors_before:  # its return may be in a statement that could not be read
                self.report(error)
        for index, param in enumerate(item.params):
            if param.assigned:  # WGSL's parameters cannot change
                item.params[index] = given = replace(param, name=self.free_name(f"{param.name}_in"), assigned=False)
                self.prologue.append(Declare(param, _use_of(given)))
        item.body[:0] = self.prologue

    def call_of_helper(self, node: Expression) -> bool:
        """If one of the file's own functions takes these arguments, make the node a call of it."""
        program, types = self.program, [operand.type for operand in node.operands]
        overloads = [
            (place, item)
            for place, item in enumerate(program.file.items)
            if isinstance(item, FunctionDefinition) and item.name == node.text
        ]
        fitting = sorted(
            (sum(param.type != type for param, type in zip(item.params, types, strict=True)), place)
            for place, item in overloads
            if _takes(item, types)
        )
        is_exact = bool(fitting) and fitting[0][0] == 0
        if not is_exact and node.text in program.file.unreadable and node.text not in TYPES:
            raise program.file.unreadable[node.text]
        if not fitting:
            is_built_in = node.text in BUILT_INS or (node.text, len(types)) in rewrites.FORMULAS
            if overloads and not is_built_in:
                forms = " or ".join(f"({', '.join(param.type for param in item.params)})" for _, item in overloads)
                raise self.refuse(node.line, f"calling {node.text} with ({', '.join(types)})", f"give it {forms}")
            return False
        place = fitting[0][1]
        helper = dict(overloads)[place]
        if helper is program.entry or program.helper_names.get(place) == "":
            raise self.refuse(node.line, "recursion", advice.LOOP)
        if place not in program.helper_names:
            self.check_helper(place, helper)
        node.text = program.helper_names[place]
        self.call(node, (helper.result.type, [param.type for param in helper.params]))
        del self.used[node.text]
        return True

    def check_helper(self, place: int, helper: FunctionDefinition) -> None:
        program = self.program
        assert program.entry
        if list(program.helper_names.values()).count("") >= _MAX_HELPER_DEPTH:
            what = f"a chain of more than {_MAX_HELPER_DEPTH} helpers"
            raise self.refuse(helper.result.line, what, "give some of them files of their own")
        program.helper_names[place] = ""
        checker = Lowering(program)
        checker.item(helper)
        self.used |= checker.used
        taken = {*program.file.names, *program.functions, *program.helper_names.values()}
        program.helper_names[place] = name = _first_free(f"{program.entry.name}_{helper.name}", taken)
        program.helpers.append(replace(helper, name=name))

    # Names

    def free_name(self, wanted: str) -> str:
        name = _first_free(wanted, self.names_in_use)
        self.names_in_use.add(name)
        return name

    def declare(self, variable: TemplateVariable, half: bool) -> None:
        """Rename a variable if some target could not have its name, or if it would hide something."""
        written = variable.name
        is_taken = is_reserved(written) or written in (*TYPES, *self.structs)
        if is_taken or (self.program.entry and _TAKEN_IN_CPP.fullmatch(written)):
            variable.name = self.free_name(f"my_{written}")
        elif written in self.scope:
            variable.name = self.free_name(written)
        try:
            super().declare(variable, half)
        except TemplateError as error:
            self.report(error)
            self.spoiled_names.add(written)
        else:
            self.scope[written] = variable

    def variable_use(self, node: Expression) -> None:
        name, file = node.text, self.program.file
        if name in self.scope:
            variable = self.scope[name]
        elif name in self.spoiled_names:
            raise _AlreadyReported
        elif name in file.constants:
            variable = self.constants.get(name) or self.copy_of_constant(file.constants[name])
        elif name in file.unreadable:
            raise file.unreadable[name]
        else:
            raise self.refuse(node.line, f"the undeclared name '{name}'", advice.for_name(name, self.scope))
        node.text, node.type, node.half = variable.name, variable.type, variable.half

    def copy_of_constant(self, constant: Declare) -> TemplateVariable:
        """Declare one of the file's constants at the top of the function. Its value sees none of the locals."""
        name = constant.variable.name
        copy = Declare(replace(constant.variable), copied(constant.value))
        if name in self.local_names:
            copy.variable.name = self.free_name(name)
        outer = self.scope, self.before, self.depth
        self.scope, self.before, self.depth = {}, self.prologue, 0
        try:
            self.declaration(copy)
        finally:
            self.scope, self.before, self.depth = outer
        self.prologue.append(copy)
        self.constants[name] = copy.variable
        return copy.variable

    def in_variable(self, value: Expression, wanted_name: str = "term") -> Expression:
        """Compute a checked expression before the current statement, and return the variable that holds it."""
        variable = TemplateVariable(value.type, self.free_name(wanted_name), value.line)
        variable.half = self.half and value.half is not False and is_real(value.type)
        self.before.append(Declare(variable, self.converted(_unbracketed(value), variable.half)))
        return _use_of(variable)

    # Statements

    def block(self, body: list[Statement]) -> None:
        outer_scope, outer_before, lowered = dict(self.scope), self.before, list[Statement]()
        for statement in body:
            self.before, self.depth = lowered, 0
            try:
                if isinstance(statement, Unreadable):
                    self.spoiled_names |= statement.names
                    raise TemplateError(statement.text)
                if isinstance(statement, Assign):
                    statement = self.simple_assignment(statement)
                self.statement(statement)
            except TemplateError as error:
                self.report(error)
                if isinstance(statement, Declare) and statement.variable.name not in self.scope:
                    self.declare(statement.variable, self.half)
            except RecursionError:  # limits that each hold may be passed together, and a constant may refer to itself
                self.report(self.refuse(self.result.line, "code that nests this deeply", "split it into functions"))
            lowered.append(statement)
        body[:] = lowered
        self.scope, self.before = outer_scope, outer_before

    def declaration(self, statement: Declare) -> None:
        self.expression(statement.value, may_build_struct=True)
        if not all(is_literal(node) for node in statement.value.walk()):
            statement.variable.constant = False  # the targets differ in what else a const may hold
        super().declaration(statement)

    def simple_assignment(self, statement: Assign) -> Assign:
        """Return an assignment that every target has. Any that must precede it go in `before`."""
        target, operator, value = statement.target, statement.operator, statement.value
        current = copied(target)
        self.expression(current)
        self.expression(value)
        is_swizzle = target.form == "member" and len(target.text) > 1 and bool(_SWIZZLE.fullmatch(target.text))
        is_vector_subscript = current.form == "index" and current.operands[0].type in SIZES
        if operator != "=" and (
            is_swizzle or is_vector_subscript or not _is_simple_update(current.type, operator, value.type)
        ):
            operator, value = "=", self.by_formula(f"_0 {operator[:-1]} _1", [current, value], target.line)
        if is_vector_subscript:  # CUDA's vectors have no subscript
            vector, counter = current.operands[0], _use_of(self.scope[current.text])
            parts = [f"_1 == {place} ? _2 : _0.{axis}" for place, axis in enumerate("xyzw"[: SIZES[vector.type]])]
            operands = [vector, counter, self.fitted(value, current.type, bool(current.half))]
            value = self.by_formula(f"{vector.type}({', '.join(parts)})", operands, target.line)
            return self.simple_assignment(Assign(target.operands[0], "=", value))
        if not is_swizzle:
            return Assign(target, operator, value)
        if len(set(target.text)) < len(target.text):
            raise self.refuse(target.line, f"assigning to '{target.text}'", "name each component once")
        whole = self.in_variable(self.fitted(value, current.type, bool(current.half)), f"new_{target.text}")
        *earlier, last = (
            Assign(replace(copied(target), text=letter), "=", Expression("member", axis, [copied(whole)], target.line))
            for letter, axis in zip(target.text, "xyzw", strict=False)
        )
        for assignment in earlier:
            self.assignment(assignment)
            self.before.append(assignment)
        return last

    # Expressions

    def fitted(self, node: Expression, type: str, half: bool) -> Expression:
        if rewrites.converts_unasked(node.type, type):
            scalar = "float" if is_real(type) else "uint"
            node = self.by_formula(rewrites.as_kind(node, 0, scalar), [node], node.line)
        return super().fitted(node, type, half)

    def expression(self, node: Expression, may_build_struct: bool = False) -> None:
        if node.type:  # it is an operand that a formula has taken over
            return
        operands = node.operands
        comparison = operands[-1] if node.form == "call" and operands else None
        if comparison and comparison.form == "call" and comparison.text in rewrites.COMPARISONS:
            operands = [*operands[:-1], *comparison.operands]
        self.depth += 1
        for operand in operands:
            self.expression(operand)
        self.depth -= 1
        if self.depth % _LEVELS_IN_ONE_STATEMENT == _LEVELS_IN_ONE_STATEMENT - 1:
            operands[:] = [self.in_variable(each) if each.operands else each for each in operands]

        if comparison and operands is not node.operands:
            formula = len(operands) > 1 and rewrites.formula_for_comparison(node.text, comparison.text, operands)
        elif node.form == "call" and self.program.entry and self.call_of_helper(node):
            return
        else:
            formula = self.formula_for(node)
        if not formula:
            super().expression(node, may_build_struct)
            return
        result = self.by_formula(formula, operands, node.line)
        if (result.form, result.text, len(result.operands)) == (node.form, node.text, len(node.operands)):
            result.breaks = node.breaks
        elif self.depth and result.form in ("unary", "binary", "choice"):
            result = _bracketed(result)
        vars(node).update(vars(result))

    def formula_for(self, node: Expression) -> str:
        """Return what to write in a node's place, if anything. What needs only another spelling is changed here."""
        first = node.operands[0] if node.operands else None
        if node.form == "call" and (node.text in self.functions or node.text in self.structs):
            return ""
        if first is None:
            if node.form == "call":
                raise self.refuse(node.line, f"the call {node.text}() with no argument", "write out its value")
            return ""
        if node.form == "member" and first.type in SIZES and _SWIZZLE.fullmatch(node.text):
            node.text = node.text.translate(_TO_XYZW)
        elif node.form == "index" and node.text in self.scope:
            node.text = self.scope[node.text].name
        elif node.form == "call" and node.text in MATRICES and first.type in MATRICES and first.form != "name":
            node.operands[0] = self.in_variable(first, "resized")
        return rewrites.formula_for(node)

    def by_formula(self, formula: str, operands: list[Expression], line: int) -> Expression:
        """Return a formula of `rewrites` as a checked tree. An operand that it repeats is computed only once."""
        uses = Counter(map(int, re.findall(r"\b_(\d+)", formula)))
        values = {
            f"_{place}": operand if uses[place] < 2 or _is_plain(operand) else self.in_variable(operand)
            for place, operand in enumerate(operands)
        }

        def filled(node: Expression) -> Expression:
            if node.form == "name":
                return copied(_unbracketed(values[node.text]))
            node.operands = [filled(operand) for operand in node.operands]
            for place, operand in enumerate(node.operands):
                if operand.type and needs_brackets(operand, node, place):
                    node.operands[place] = _bracketed(operand)
            return node

        result = filled(parse_expression(formula, self.source.path, line))
        outer_depth, self.depth = self.depth, 0
        self.expression(result)
        self.depth = outer_depth
        return result


def _first_free(wanted: str, taken: set[str]) -> str:
    stem = re.sub("_+", "_", wanted).strip("_")
    names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
    return next(name for name in names if name not in taken)


def _use_of(variable: TemplateVariable) -> Expression:
    return Expression("name", variable.name, [], variable.line, type=variable.type, half=variable.half)


def _bracketed(node: Expression) -> Expression:
    return Expression("group", "", [node], node.line, type=node.type, half=node.half)


def _unbracketed(node: Expression) -> Expression:
    return node.operands[0] if node.form == "group" else node


def _is_plain(node: Expression) -> bool:
    """Say whether it only names a value, so that repeating it costs nothing."""
    return all(each.form in ("name", "number", "member", "index") for each in node.walk())


def _takes(function: FunctionDefinition, types: list[str]) -> bool:
    if len(function.params) != len(types):
        return False
    pairs = zip(types, function.params, strict=True)
    return all(type == param.type or rewrites.converts_unasked(type, param.type) for type, param in pairs)


def _is_simple_update(target: str, operator: str, value: str) -> bool:
    """Say whether every target has this compound assignment, for these types."""
    if target not in SIZES or operator not in ("+=", "-=", "*=", "/="):
        return False
    is_scaling = operator in ("*=", "/=") and is_real(target) and value == "float"
    return value == target or is_scaling or rewrites.converts_unasked(value, target)


def _widen_parameters(definition: FunctionDefinition) -> None:
    """Copy each highp parameter to a 32-bit variable, since at half precision every parameter arrives in 16 bits."""
    copies: list[Statement] = []
    for index, param in enumerate(definition.params):
        if param.highp:
            narrow = TemplateVariable(param.type, f"{param.name}_half", param.line)
            definition.params[index] = narrow
            copies.append(Declare(param, Expression("name", narrow.name, [], param.line)))
    if copies:
        definition.body[:0] = [Comment("// 16 bits have too little range or accuracy for these steps."), *copies]
