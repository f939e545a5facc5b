"""Writes the report of `validate` as plain text."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from quatshade.codegen.snippet import figure
from quatshade.languages import LANGUAGES
from quatshade.reports.layout import columns, quantity

if TYPE_CHECKING:
    from quatshade.validation import Result, Validation
    from quatshade.validation.results import StoredTally

_STAGE_NAMES = {
    "compute": "compute shader",
    "vertex": "vertex shader with transform feedback",
    "fragment": "fragment shader",
    "host": "compiled for the CPU",
}
_NOT_FINITE = "a NaN, an infinity or an unwritten output"
_MAX_MULTIPLE_SHOWN = 1000
"""From here up, the size of the error on stored inputs would only widen the table."""


def verdict_of(result: Result) -> str:
    """Return the verdict on one variant, as the last column of the table words it."""
    if not result.passed:
        return "FAIL"
    if result.baseline:
        return "ok (baseline)"
    if result.exact_inputs_only:
        return "ok (exact inputs only)"
    return "ok"


def _describe_stored_failure(stored: StoredTally) -> str:
    if stored.multiple != math.inf:
        return f"{stored.multiple:.3g} times the inputs' drift; allowed {stored.allowed:g}"
    if stored.broken:
        return f"callers rely on this: {stored.broken}"
    return _NOT_FINITE


def failure_lines(result: Result) -> list[str]:
    """Explain a failure: its size, the worst input, and the command that reproduces it."""
    if result.stored and result.max_error <= result.bound:  # it failed only on inputs as engines store them
        worst = result.stored.worst
        failure = _describe_stored_failure(result.stored)
    else:
        worst = result.worst
        error = _NOT_FINITE if result.max_error == math.inf else figure(result.max_error)
        failure = f"{error}; bound {figure(result.bound)}"
    assert worst
    return [
        f"{result.name} ({result.variant}) fails {worst.label}: {failure}",
        *(f"  {line}" for line in worst.lines()),
        f"  reproduce {result.reproduce}",
    ]


def header_lines(report: Validation) -> Iterator[str]:
    """Say where and how the functions were run."""
    options = report.options
    yield f"Device: {report.device}"
    yield (
        f"Run: {options.target}, {options.order}, {options.precision} precision, {_STAGE_NAMES[report.stage]}; "
        f"hard cases and {quantity(report.samples, 'sample')} each, seed {report.seed}"
    )
    origin = "made as large as the APIs allow" if report.worst_case else "on this device"
    errors = [f"{name.replace('_', ' ')} {figure(error)}" for name, error in report.builtin_errors.items()]
    yield f"Built-in errors {origin}: {', '.join(errors)}"
    if caveat := LANGUAGES[options.target].validation_caveat:
        yield caveat
    if report.half_exercised:
        yield "The device computed in real 16-bit arithmetic."
    elif report.half_exercised is not None:
        yield "Half precision was not exercised: this device or target computed in 32 bits."


def _stored_cell(stored: StoredTally | None) -> str:
    if stored is None:
        return ""
    if stored.multiple < _MAX_MULTIPLE_SHOWN:
        return f"{stored.multiple:.1f} of {stored.allowed:g}"
    return "fails"


def validation_lines(report: Validation) -> Iterator[str]:
    """Write the whole report: the header, a row for each variant, each failure, and the total."""
    results = report.functions
    yield from header_lines(report)
    yield ""
    rows = [("function", "variant", "max error", "bound", "stored", "")]
    for result in results:
        error, bound = figure(result.max_error), figure(result.bound)
        rows.append((result.name, result.variant, error, bound, _stored_cell(result.stored), verdict_of(result)))
    yield from columns(rows, right=(2, 3, 4))
    yield ""
    if any(result.stored for result in results):
        yield "stored: the further error on 8-bit, 16-bit and half-float inputs, in multiples of their own."
    if any(result.exact_inputs_only for result in results):
        yield "A variant for exact inputs only is known to fail on those, and is never chosen."
    if any(result.baseline for result in results):
        yield "A baseline is kept for comparison, is never chosen, and is held to a looser bound of its own."
    failed = [result for result in results if not result.passed]
    for result in failed:
        yield from failure_lines(result)
        yield ""
    for reason in report.not_validated:
        yield f"Not validated: {reason}."
    yield f"{len(results) - len(failed)} of {len(results)} within their bounds."
