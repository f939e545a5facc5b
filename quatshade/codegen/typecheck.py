"""Gives each expression its type and precision, and refuses what a target could not express.

At half precision a value is 16-bit unless a `highp` value feeds it. That is GLSL ES's rule, extended
to local variables; the conversions that stricter languages need are made explicit here.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence

from quatshade.codegen import advice
from quatshade.codegen.result_types import result_type
from quatshade.codegen.templates import RenderedTemplate
from quatshade.errors import TemplateError
from quatshade.languages.printing.syntax import (
    MATRICES,
    SIZES,
    TYPES,
    Assign,
    Declare,
    Expression,
    For,
    FunctionDefinition,
    If,
    Return,
    Statement,
    Struct,
    TemplateVariable,
    is_real,
)

Signature = tuple[str, Sequence[str]]
"""A result type and the parameter types."""

SMALLEST_LITERAL = 1e-37
"""The shader translator in Firefox, an older ANGLE, reads any smaller literal as 0."""
SMALLEST_HALF_LITERAL = 2.0**-14
"""The smallest normal 16-bit number. A device may flush anything below it to 0."""
LARGEST_FLOAT, LARGEST_HALF = 3.4e38, 65504.0
MAX_ITERATIONS = 1024
"""Of nested loops together. llvmpipe silently ends much longer ones."""

# A generated name must avoid these words, because a target reserves them or an engine defines them.
_GLSL = """
active asm attribute buffer cast centroid class coherent common default double enum extern external false
filter fixed flat goto half inline input int interface invariant layout long namespace noinline noperspective
output packed partition patch precision public readonly resource restrict sample shared short sizeof smooth
static subroutine superp template this true typedef union unsigned using varying volatile writeonly
"""
_HLSL = """
auto cbuffer column_major compile dword export groupshared line lineadj linear matrix nointerpolation pass
point register row_major sampler signed snorm stateblock string tbuffer technique texture triangle unorm vector
"""
_WGSL = """
abstract alias array as async atomic await become bitcast catch concept continuing crate debugger delete
demote diagnostic enable explicit extends fallthrough final finally fn friend from get impl implements import
instanceof let loop macro match meta mod module move mut mutable new nil null of operator override package
private priv protected ptr pub ref regardless require requires self set std super target throw trait try type
typeof unless unsafe unsized use var virtual wgsl where with yield
"""
_C_FAMILY = """
char constant device fragment generic global kernel local ray_data thread threadgroup typename
"""
_BUILT_IN = """
abs acos all any asin atan atan2 ceil clamp cos cross degrees determinant distance dot dst exp floor fma frac
fract inverse length lerp lit log mad max min mix mul noise normalize pow radians rcp reflect round rsqrt
saturate select sign sin sincos smoothstep sqrt step tan transpose trunc
"""
_ENGINES = """
real real2 real3 real4 half2 half3 half4 fixed2 fixed3 fixed4 near far PI TAU HALF_PI TWO_PI EPSILON FLT_MIN
FLT_MAX TIME View Material Primitive Parameters Square
"""

RESERVED = frozenset((_GLSL + _HLSL + _WGSL + _C_FAMILY + _BUILT_IN + _ENGINES).split())

_RESERVED_FORMS = re.compile(
    r"""_ | .*__.* | (gl|GL|qs|webgl)_.*  # the languages' own, and those of our wrappers
    | (make_)?(float|half|min16float|u?int|bool|[biu]?vec|mat)\d(x\d)?[fhiu]? | [fiu](16|32)  # types
    | (r?sqrt|a?sin|a?cos|tan|atan2|pow|exp|log|floor|rint|fabs|fmin|fmax)f  # C's functions
    | inversesqrt | inverseSqrt | roundEven | as(uint|float|_type) | main""",
    re.VERBOSE,
)


class Checker:
    """Checks structs and functions in order. It calls `on_typed` with each expression once that has its type.

    `lowering.Lowering` completes it: that goes through blocks and looks up names.
    """

    def __init__(
        self,
        source: RenderedTemplate,
        half: bool,
        functions: Mapping[str, Signature],
        structs: Mapping[str, Struct],
        on_typed: Callable[[Expression], None],
    ) -> None:
        self.source, self.half, self.on_typed = source, half, on_typed
        self.functions, self.structs = dict(functions), dict(structs)
        self.scope: dict[str, TemplateVariable] = {}
        self.counters: dict[str, range] = {}
        """The values of the counter of each loop that is being checked."""
        self.used: dict[str, None] = {}
        """The functions and structs from elsewhere that the source names, in order."""

    def refuse(self, line: int, what: str, fix: str) -> TemplateError:
        return advice.refusal(self.source, line, what, fix)

    def item(self, item: Struct | FunctionDefinition) -> None:
        self.scope = {}
        if isinstance(item, Struct):
            for member in item.fields:
                self.declare(member, self.half)
            self.structs[item.name] = item
            return
        self.result = item.result
        for variable in (item.result, *item.params):
            self.declare(variable, self.half)
        self.block(item.body)
        if not _always_returns(item.body):
            raise self.refuse(item.result.line, "a function that can end without a value", "end it with a return")
        self.functions[item.name] = (item.result.type, [param.type for param in item.params])

    def declare(self, variable: TemplateVariable, half: bool) -> None:
        if variable.type not in TYPES and variable.type not in self.structs:
            raise self.refuse(
                variable.line, f"the type '{variable.type}'", f"use {', '.join([*sorted(TYPES), *self.structs])}"
            )
        if variable.type in self.structs:
            self.used[variable.type] = None
        variable.half = half and not variable.highp and is_real(variable.type)
        self.scope[variable.name] = variable

    def block(self, body: list[Statement]) -> None:
        raise NotImplementedError

    def statement(self, statement: Statement) -> None:
        match statement:
            case Declare():
                self.declaration(statement)
            case Assign():
                self.assignment(statement)
            case If(condition, then, otherwise):
                self.expression(condition)
                self.require_type(condition, "bool")
                self.block(then)
                self.block(otherwise)
            case For():
                self.loop(statement)
            case Return(value):
                self.expression(value, may_build_struct=True)
                statement.value = self.fitted(value, self.result.type, self.result.half)

    def loop(self, loop: For) -> None:
        counter, outer = loop.counter, dict(self.scope)
        self.declare(counter, half=False)
        counter.assigned = True
        values = range(loop.start, loop.stop)
        if math.prod(max(each.stop - each.start, 0) for each in [values, *self.counters.values()]) > MAX_ITERATIONS:
            raise self.refuse(counter.line, f"a loop of more than {MAX_ITERATIONS} rounds", "make it shorter")
        self.counters[counter.name] = values
        self.block(loop.body)
        del self.counters[counter.name]
        self.scope = outer

    def declaration(self, statement: Declare) -> None:
        variable, value = statement.variable, statement.value
        self.expression(value, may_build_struct=True)
        self.declare(variable, half=self.half and value.half is not False)
        statement.value = self.fitted(value, variable.type, variable.half)

    def assignment(self, statement: Assign) -> None:
        target, operator, value = statement.target, statement.operator, statement.value
        self.expression(target)
        self.mark_assigned(target)
        self.expression(value)
        wanted = target.type
        if operator in ("*=", "/=") and is_real(wanted) and value.type == "float":
            wanted = "float"
        statement.value = self.fitted(value, wanted, bool(target.half))

    def is_assignable_part(self, node: Expression) -> bool:
        """Say whether it is a column, a field or one component. WGSL cannot assign to a longer swizzle."""
        if node.form == "member":
            return len(node.text) == 1 or node.operands[0].type in self.structs
        return node.form == "index" and node.operands[0].type in MATRICES

    def mark_assigned(self, target: Expression) -> None:
        """Note that the variable behind an assignment's target changes, or refuse if it may not."""
        while self.is_assignable_part(target):
            target = target.operands[0]
        if target.form != "name":
            raise self.refuse(
                target.line, "assigning to this", "assign to a variable, a field, a column, or one of x, y, z and w"
            )
        if target.text not in self.scope:
            raise self.refuse(target.line, f"assigning to the global '{target.text}'", "make it a local variable")
        if target.text in self.counters:
            raise self.refuse(target.line, f"assigning to the counter '{target.text}'", advice.LOOP)
        if self.scope[target.text].constant:
            raise self.refuse(target.line, f"assigning to the const '{target.text}'", "leave out the const")
        self.scope[target.text].assigned = True

    def require_kept(self, number: Expression) -> None:
        """Refuse a literal that some compiler would turn into 0 or infinity."""
        smallest = SMALLEST_HALF_LITERAL if number.half else SMALLEST_LITERAL
        if float(number.text) > (LARGEST_HALF if number.half else LARGEST_FLOAT):
            fix = "declare it as a const highp float" if number.half else "use a smaller one"
            raise TemplateError(f"{self.source.path}:{number.line}: the number {number.text} overflows; {fix}")
        if 0 < float(number.text) < smallest:
            fix = "declare it as a const highp float" if number.half else "use a larger one"
            raise TemplateError(
                f"{self.source.path}:{number.line}: the number {number.text} is below {smallest:g}, "
                f"so some compilers read it as 0; {fix}"
            )

    def require_type(self, node: Expression, type: str) -> None:
        if node.type != type:
            raise self.refuse(node.line, f"using a {node.type} as a {type}", advice.for_conversion(node.type, type))

    def fitted(self, node: Expression, type: str, half: bool) -> Expression:
        """Return a node that must have this type, at this precision."""
        self.require_type(node, type)
        return self.converted(node, half)

    def converted(self, node: Expression, half: bool) -> Expression:
        """Return the node at this precision. Literals simply take it on, and anything else is converted."""
        if not is_real(node.type) or node.half == half:
            return node
        if node.half is not None:
            return Expression("convert", "", [node], node.line, type=node.type, half=half)
        node.half = half
        if node.form == "number":
            self.require_kept(node)
        node.operands = [self.converted(operand, half) for operand in node.operands]
        return node

    def settle_precision(self, node: Expression) -> None:
        """Give an operation the highest precision among its operands, and convert the others to it."""
        known = [operand.half for operand in node.operands if operand.half is not None and operand.type != "bool"]
        if known:
            node.half = half = all(known)
        elif is_real(node.type):
            return  # only literals feed it, so whatever uses it decides
        else:
            half = self.half
        node.operands = [self.converted(operand, half) for operand in node.operands]

    def expression(self, node: Expression, may_build_struct: bool = False) -> None:
        """Give a node, and all below it, a type and a precision."""
        for operand in node.operands:
            self.expression(operand)
        if node.form == "name":
            self.variable_use(node)
        elif node.form == "call" and node.text in self.structs:
            if not may_build_struct:
                raise self.refuse(
                    node.line, "building a struct inside an expression", "give it a variable of its own first"
                )
            self.call(node, (node.text, [member.type for member in self.structs[node.text].fields]))
        elif node.form == "call" and node.text == self.result.name:
            raise self.refuse(node.line, "recursion", advice.LOOP)
        elif node.form == "call" and node.text in self.functions:
            self.call(node, self.functions[node.text])
        elif node.form == "member" and node.operands[0].type in self.structs:
            self.field(node, self.structs[node.operands[0].type])
        else:
            self.operation(node)
        self.on_typed(node)

    def variable_use(self, node: Expression) -> None:
        raise NotImplementedError

    def field(self, node: Expression, struct: Struct) -> None:
        members = {member.name: member for member in struct.fields}
        if node.text not in members:
            raise self.refuse(node.line, f"the field '{node.text}' of {struct.name}", f"it has {' and '.join(members)}")
        node.type, node.half = members[node.text].type, members[node.text].half

    def operation(self, node: Expression) -> None:
        if node.form == "index":
            self.subscript(node)
        node.type = result_type(node)
        if not node.type:
            what = f"'{node.text}'"
            if node.operands:
                what += f" on {', '.join(operand.type for operand in node.operands)}"
            raise self.refuse(node.line, what, advice.for_operation(node, self.functions))
        if node.text in ("floatBitsToUint", "uintBitsToFloat"):  # these mean the 32 bits of a float
            node.half = False
            node.operands = [self.converted(node.operands[0], half=False)]
        else:
            self.settle_precision(node)

    def subscript(self, node: Expression) -> None:
        """Require an index to be within bounds whenever it is used. v[1] becomes v.y."""
        indexed = node.operands[0].type
        if node.text not in self.counters and not node.text.isdigit():
            raise self.refuse(node.line, f"the index '{node.text}'", "index by a number or by a loop's counter")
        values = self.counters[node.text] if node.text in self.counters else [int(node.text)]
        size = MATRICES.get(indexed) or SIZES.get(indexed, 0)
        outside = [value for value in values if not 0 <= value < size]
        if size > 1 and outside:
            raise self.refuse(node.line, f"the index {outside[-1]} of a {indexed}", f"keep it from 0 to {size - 1}")
        if node.text.isdigit() and size > 1 and indexed in SIZES and indexed != "quat":
            node.form, node.text = "member", "xyzw"[int(node.text)]

    def call(self, node: Expression, signature: Signature) -> None:
        """Check a call of a function, or of a struct's constructor."""
        if node.text in self.scope:
            raise self.refuse(node.line, f"calling {node.text} where that names a variable", "rename the variable")
        self.used[node.text] = None
        node.type, params = signature
        if len(params) != len(node.operands):
            raise self.refuse(
                node.line, f"calling {node.text} with {len(node.operands)} arguments", f"give it {', '.join(params)}"
            )
        pairs = zip(node.operands, params, strict=True)
        node.operands = [self.fitted(operand, type, self.half) for operand, type in pairs]
        node.half = self.half and is_real(node.type)


def is_literal(node: Expression) -> bool:
    return node.form in ("number", "unary", "binary", "group") or (node.form == "call" and node.text in SIZES)


def _always_returns(body: Sequence[Statement]) -> bool:
    for statement in body:
        if isinstance(statement, Return):
            return True
        if isinstance(statement, If) and _always_returns(statement.then) and _always_returns(statement.otherwise):
            return True
    return False


def is_reserved(name: str) -> bool:
    return name in RESERVED or bool(_RESERVED_FORMS.fullmatch(name))
