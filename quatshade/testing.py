"""Checking shaders from inside a user's own test suite."""

from typing import Any

from quatshade.audit import Audit, File, check
from quatshade.reports.text import finding_lines


def assert_shader(file: File, function: str | None = None, operation: str | None = None, **options: Any) -> Audit:
    """Fail unless the file's quaternion functions, or the one named, are correct or within tolerance.

        assert_shader("shaders/quat.glsl", "qmul", "multiply", expect="xyzw")

    Checking nothing is a failure too. The options are those of `quatshade.check`.
    """
    __tracebackhide__ = True
    audit = check(file, function=function, operation=operation, **{"cost": False, **options})
    if not audit.passed:
        shown = [finding for finding in audit.functions if finding.failed] or audit.functions
        lines = [line for finding in shown for line in finding_lines(finding)]
        raise AssertionError("\n".join(filter(None, [audit.problem, *lines, *audit.notes])))
    return audit
