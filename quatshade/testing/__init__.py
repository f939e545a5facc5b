"""Checks shaders from inside a user's own test suite.

`assert_shader`, here, is `check` as an assertion. `matching` has `assert_matches`, `arguments` draws its inputs,
and `signs` tells which of its results are rotations.
"""

from collections.abc import Iterable

from quatshade.checking import DEFAULT_TIMEOUT, DEFAULT_TOLERANCE, Audit, File, check
from quatshade.checking.checking import Progress
from quatshade.checking.expectation import Expect
from quatshade.gpu.browser import DEFAULT_WAIT
from quatshade.reports.text import finding_lines
from quatshade.shaders import UniformSettings
from quatshade.testing.matching import Match, assert_matches

__all__ = ["Match", "assert_matches", "assert_shader"]


def assert_shader(
    file: File,
    function: str | None = None,
    operation: str | None = None,
    *,
    language: str | None = None,
    include: File | Iterable[File] | None = None,
    define: str | Iterable[str] | None = None,
    expect: Expect = None,
    tolerance: float = DEFAULT_TOLERANCE,
    suggest: bool = False,
    cost: bool = False,
    gpu: str = "all",
    timeout: float = DEFAULT_TIMEOUT,
    backend: str = "auto",
    worst_case: bool = False,
    set: UniformSettings = None,
    strict: bool = False,
    verbose: bool = False,
    progress: Progress | None = None,
    device: int | str | None = None,
    listen: str | None = None,
    wait: float = DEFAULT_WAIT,
    require_all: bool = False,
    allow_empty: bool = False,
) -> Audit:
    """Fail unless the file's quaternion functions, or the one named, are correct or within tolerance.

        assert_shader("shaders/quat.glsl", "qmul", "multiply", expect="xyzw")

    It also fails if there was nothing to check. The options are those of `quatshade.check`.
    """
    options = dict(locals())
    __tracebackhide__ = True  # pytest then shows the caller's line, not this function
    audit = check(options.pop("file"), **options)
    if not audit.passed:
        raise AssertionError(_failure_message(audit))
    return audit


def _failure_message(audit: Audit) -> str:
    """Describe the functions that failed or, if none did, why each could not be checked."""
    failed = [finding for finding in audit.functions if finding.failed or finding.fails_unchecked(audit.require_all)]
    lines = [audit.problem]
    for finding in failed or audit.functions:
        lines += finding_lines(finding)
    lines += audit.notes
    return "\n".join(line for line in lines if line)
