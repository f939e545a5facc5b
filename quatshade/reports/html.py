"""Writes the reports of `validate` and `check` as self-contained HTML pages.

Everything that comes from outside is escaped. The pages have no scripts, and fetch nothing.
"""

import math
from dataclasses import dataclass
from itertools import groupby

from quatshade.checking import Audit, Finding
from quatshade.codegen import table
from quatshade.codegen.options import Options
from quatshade.codegen.snippet import figure
from quatshade.codegen.table import Counts
from quatshade.reports.layout import printable, quantity
from quatshade.reports.plot import Plot, error_plot
from quatshade.reports.text.checking import audit_summary, finding_details
from quatshade.reports.text.validation import failure_lines, header_lines, verdict_of
from quatshade.support import resources
from quatshade.support.vendors import gpu_name
from quatshade.validation import Result, Validation

_DISTINCT_BOUND_RATIO = 2
"""Bounds that are within this factor of each other share one line in a plot."""


@dataclass(frozen=True)
class Row:
    """Holds one row of the table beside a plot: a variant of ours, or a user's function."""

    name: str
    counts: Counts | None
    error: str = ""
    verdict: str = ""
    chosen: bool = False


@dataclass(frozen=True)
class Section:
    """Holds all that the page shows about one function."""

    name: str
    subtitle: str
    verdict: str
    error: str
    bound: str
    rows: list[Row]
    plot: Plot | None
    details: list[str]
    sources: list[tuple[str, str]]
    """The title and the text of each listing that can be unfolded."""


def _render_page(title: str, summary: str, header: list[str], sections: list[Section]) -> str:
    page = resources.render("reports/page.html.j2", title=title, summary=summary, header=header, sections=sections)
    return printable(page)


def _format_error(value: float | None) -> str:
    if value is None:
        return ""
    if value == math.inf:
        return "not finite"
    return figure(value)


def _variant_row(result: Result, options: Options) -> Row:
    measurement = table.lookup(result.recipe, options)
    return Row(
        name=result.variant,
        counts=measurement.counts if measurement else None,
        error=_format_error(result.max_error),
        verdict=verdict_of(result),
        chosen=result.chosen,
    )


def _bounds_to_plot(results: list[Result], main_bound: float) -> dict[str, float]:
    """Return each distinct bound by its label. A baseline, or a variant that calls atan, has a looser one."""
    bounds = {"bound": main_bound}
    for result in results:
        is_near_main = main_bound / _DISTINCT_BOUND_RATIO <= result.bound <= main_bound * _DISTINCT_BOUND_RATIO
        if not is_near_main and result.bound not in bounds.values():
            owner = "baselines" if result.baseline else result.variant
            bounds[f"bound for {owner}"] = result.bound
    return bounds


def _function_section(results: list[Result], options: Options) -> Section:
    """Make the section for one function from the results of its variants."""
    chosen_first = sorted(results, key=lambda result: not result.chosen)
    chosen = chosen_first[0]
    failed = [result for result in results if not result.passed]
    profiles = {result.variant: result.profile for result in results}
    return Section(
        name=chosen.name,
        subtitle=f"bound: {chosen.recipe.function.bound}",
        verdict="FAIL" if failed else "ok",
        error=_format_error(chosen.max_error),
        bound=_format_error(chosen.bound),
        rows=[_variant_row(result, options) for result in results],
        plot=error_plot(profiles, _bounds_to_plot(results, chosen.bound)),
        details=[line for result in failed for line in failure_lines(result)],
        sources=[(f"Source: {result.variant}", result.source) for result in chosen_first],
    )


def validation_page(report: Validation) -> str:
    """Write the page for `validate`. Its plots need `profiles`, and comparing variants needs `all_variants`."""
    sections = []
    for _, results in groupby(report.functions, key=lambda result: result.name):
        sections.append(_function_section(list(results), report.options))
    passed = sum(result.passed for result in report.functions)
    gpu = report.options.gpus[0]
    compiler = table.load()["compilers"][gpu]
    return _render_page(
        title="quatshade validate",
        summary=f"{passed} of {quantity(len(report.functions), 'variant')} within their bounds",
        header=[
            *header_lines(report),
            f"Counts: {gpu_name(gpu)}, {compiler}, from the shipped table; not timings.",
            *(f"Not validated: {reason}." for reason in report.not_validated),
        ],
        sections=sections,
    )


def _finding_section(finding: Finding) -> Section:
    """Make the section for one of the user's functions."""
    subtitle = f"{finding.file}:{finding.line}"
    error = _format_error(finding.max_error)
    rows = []
    if finding.operation:
        subtitle += f": {finding.operation} [{finding.describe_convention()}]"
        rows.append(Row(name=finding.name, counts=finding.cost, error=error, verdict=finding.verdict))
    if finding.our_cost:
        rows.append(Row(name=f"our {finding.operation}", counts=finding.our_cost))

    plot = None
    if finding.profile:
        plot = error_plot({finding.name: finding.profile}, {"bound": finding.bound or 0})
    sources = [("Source, after preprocessing", finding.source)]
    if finding.suggestion:
        sources.append(("Validated replacement", finding.suggestion))
    shown_in_table = ("cost ", "max error")
    return Section(
        name=finding.name,
        subtitle=subtitle,
        verdict=finding.verdict,
        error=error,
        bound=_format_error(finding.bound),
        rows=rows,
        plot=plot,
        details=[line for line in finding_details(finding) if not line.startswith(shown_in_table)],
        sources=sources,
    )


def audit_page(report: Audit) -> str:
    """Write the page for `check`."""
    header = [f"Device: {device}" for device in report.devices]
    header.append(f"Tolerance: {report.tolerance:g} degrees. Counts are for {gpu_name(report.gpu)}, and not timings.")
    return _render_page(
        title="quatshade check",
        summary=report.problem or audit_summary(report),
        header=header + report.notes,
        sections=[_finding_section(finding) for finding in report.shown],
    )
