"""Renders users' templates in Jinja's sandbox, with a budget, so that a slip cannot take all the time or memory.

The budget counts steps and characters, and not seconds or bytes, so a template gets the same answer on every machine.
"""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any

import jinja2
from jinja2 import nodes
from jinja2.parser import Parser
from jinja2.sandbox import ImmutableSandboxedEnvironment, SecurityError
from jinja2.visitor import NodeTransformer

from quatshade.support import resources

_BUDGET = 3_000_000
"""Each character that a template computes or writes costs 1."""
_STEP_COST = 10
"""What each operation, and each round of a loop, costs besides."""
_LARGEST_VALUE = 300_000
"""In characters, or in the like for a list or a number."""
_MAX_DEPTH, _MAX_LOOP_DEPTH = 80, 15
"""Jinja turns a template into Python, which allows 100 levels of indentation and 20 nested loops."""
_TOO_DEEP = "this is nested too deeply for a template"

_GROW_BY_A_NUMBER = {"center", "ljust", "rjust", "zfill", "expandtabs", "indent", "batch", "slice", "round"}
_GROW_BY_A_NUMBER |= {"tojson", "to_bytes"}
_GROW_BY_A_TEXT = {"replace", "join", "translate", "wordwrap"}
"""The filters and methods whose result can be as large as the product of their arguments."""
_FORMAT_WIDTH = re.compile(r"[%:][^%{}\s]{0,8}?(\d+|\*|\{)")

_spent: ContextVar[int] = ContextVar("spent")


def _size(value: Any) -> int:
    """Return about how many characters a value takes to write. Counting stops once it is too large."""
    if isinstance(value, str):
        return len(value) + 1
    size, waiting = 0, [value]
    while waiting and size <= _LARGEST_VALUE:
        each = waiting.pop()
        size += 1
        if isinstance(each, str | bytes | range):
            size += len(each)
        elif isinstance(each, int):
            size += each.bit_length() // 3
        elif isinstance(each, Mapping):
            waiting += each.items()
        elif isinstance(each, list | tuple):
            waiting += each
    return size


def _require_small(size: float) -> None:
    if size > _LARGEST_VALUE:
        raise SecurityError("this would give a value that is too large for a template")


def _charged(value: Any) -> Any:
    size = _size(value)
    _require_small(size)
    _spent.set(_spent.get() + _STEP_COST + size)
    if _spent.get() > _BUDGET:
        raise SecurityError("the template repeats too much to end soon; make its loops and macros shorter")
    return value


def _charged_rounds(values: Iterable[Any]) -> Iterator[Any]:
    return map(_charged, values)


def _require_small_result(name: str, arguments: Sequence[Any]) -> None:
    """Refuse beforehand a filter or a method that could fill the memory in one step. Its subject comes first."""
    if name in _GROW_BY_A_NUMBER:
        _require_small(math.prod(max(abs(each), 1) if isinstance(each, int) else _size(each) for each in arguments))
    elif name in _GROW_BY_A_TEXT:
        _require_small(math.prod(sorted(map(_size, arguments))[-2:]) // 100)
    elif name == "format" and isinstance(arguments[0], str):
        text, *values = arguments
        largest = max((abs(each) for each in values if isinstance(each, int)), default=0)
        _require_small(sum(int(width) if width.isdigit() else largest for width in _FORMAT_WIDTH.findall(text)))
        _require_small(text.count("{") * _size(values) // 100)


def _guarded(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a filter that keeps to the budget, even where `map` calls it."""

    @wraps(function)
    def guarded(*arguments: Any, **keywords: Any) -> Any:
        given = arguments[1:] if hasattr(function, "jinja_pass_arg") else arguments
        _require_small_result(name, [*given, *keywords.values()])
        result = function(*arguments, **keywords)
        return _charged_rounds(result) if isinstance(result, Iterator) else _charged(result)

    return guarded


class _Sandbox(ImmutableSandboxedEnvironment):
    intercepted_binops = frozenset(["*", "**", "%", "+"])

    def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
        if operator == "**" and isinstance(left, int) and isinstance(right, int):
            _require_small(_size(left) * right)
        elif operator == "*" and isinstance(left, int) != isinstance(right, int):
            count, repeated = (left, right) if isinstance(left, int) else (right, left)
            if not isinstance(repeated, float):
                _require_small(count * (_size(repeated) - 1))
        elif operator == "%":
            _require_small_result("format", [left, *(right if isinstance(right, tuple) else [right])])
        return _charged(super().call_binop(context, operator, left, right))

    def call(self, context: Any, function: Any, /, *arguments: Any, **keywords: Any) -> Any:
        subject = getattr(getattr(function, "__wrapped__", function), "__self__", None)
        given = [value for name, value in keywords.items() if name not in ("_loop_vars", "_block_vars")]
        _require_small_result(getattr(function, "__name__", ""), [subject, *arguments, *given])
        return _charged(super().call(context, function, *arguments, **keywords))


class _NoFiles(jinja2.BaseLoader):
    def get_source(self, environment: jinja2.Environment, template: str) -> Any:
        raise SecurityError("a template cannot include another file; call the other function by its name")


class _Metering(NodeTransformer):
    """Makes a template pay for what the sandbox does not see: its loops, its output, and joining values."""

    def visit(self, node: nodes.Node, depth: int = 0, loops: int = 0) -> nodes.Node:
        if depth > _MAX_DEPTH or loops > _MAX_LOOP_DEPTH:
            raise jinja2.TemplateSyntaxError(_TOO_DEEP, node.lineno or 1)
        self.generic_visit(node, depth + 1, loops + isinstance(node, nodes.For))
        if isinstance(node, nodes.For):
            node.iter = _filtered(node.iter, "charged_rounds")
        elif isinstance(node, nodes.Output):
            node.nodes = [_filtered(part, "charged") for part in node.nodes]
        elif isinstance(node, nodes.Assign):
            node.node = _filtered(node.node, "charged")
        elif isinstance(node, nodes.Concat | nodes.List | nodes.Dict):
            return _filtered(node, "charged")
        return node


def _filtered(node: nodes.Node, name: str) -> nodes.Expr:
    return nodes.Filter(node, name, [], [], None, None, lineno=node.lineno)


@cache
def _environment() -> jinja2.Environment:
    environment = _Sandbox(loader=_NoFiles(), **resources.JINJA_SETTINGS)
    del environment.globals["lipsum"]
    environment.filters = {name: _guarded(name, function) for name, function in environment.filters.items()}
    environment.filters |= {"charged": _charged, "charged_rounds": _charged_rounds}
    return environment


@cache
def _compiled(text: str) -> jinja2.Template:
    parser = Parser(_environment(), text)
    try:
        tree = _Metering().visit(parser.parse())
    except RecursionError:
        line = parser.stream.current.lineno
        raise jinja2.TemplateSyntaxError(_TOO_DEEP, line) from None
    assert isinstance(tree, nodes.Template)
    return _environment().from_string(tree.set_environment(_environment()))  # type: ignore[arg-type]


def render(text: str, values: Mapping[str, Any]) -> str:
    _spent.set(0)  # Jinja works out constant expressions as it compiles
    template = _compiled(text)
    _spent.set(0)
    return template.render(**values)
