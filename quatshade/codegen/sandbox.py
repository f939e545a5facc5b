"""Provides the Jinja environment for users' templates, which can reach neither Python's objects nor any file."""

from functools import cache
from typing import Any

import jinja2
from jinja2.sandbox import ImmutableSandboxedEnvironment, SecurityError

from quatshade.support import resources

_LARGEST = 100_000
"""The most times that a template may repeat a text or a list. Jinja has the same limit for `range`."""
_LARGEST_EXPONENT = 1000


class _Sandbox(ImmutableSandboxedEnvironment):
    intercepted_binops = frozenset(["*", "**"])

    def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
        """Refuse the two operations with which a slip can ask for all of the machine's memory."""
        if operator == "**":
            is_huge = abs(right) > _LARGEST_EXPONENT or abs(left) > _LARGEST**3
        else:
            sizes = [len(each) if isinstance(each, str | list | tuple) else each for each in (left, right)]
            is_huge = (
                any(isinstance(each, str | list | tuple) for each in (left, right)) and sizes[0] * sizes[1] > _LARGEST
            )
        if is_huge:
            raise SecurityError(f"the result of this {operator} would be too large for a template")
        return super().call_binop(context, operator, left, right)


class _NoFiles(jinja2.BaseLoader):
    def get_source(self, environment: jinja2.Environment, template: str) -> Any:
        raise SecurityError("a template cannot include another file; call the other function by its name")


@cache
def environment() -> jinja2.Environment:
    return _Sandbox(loader=_NoFiles(), **resources.JINJA_SETTINGS)
