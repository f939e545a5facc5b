"""Writes the reports of `validate` and `check` as self-contained HTML pages.

Everything that comes from outside is escaped. The pages have no scripts, and fetch nothing.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from quatshade.checking import Audit, Finding
from quatshade.codegen import table
from quatshade.codegen.options import Options
from quatshade.codegen.snippet import figure
from quatshade.codegen.table import Counts
from quatshade.reports.layout import printable, quantity
from quatshade.reports.text.checking import audit_summary, finding_details
from quatshade.reports.text.validation import failure_lines, header_lines, verdict_of
from quatshade.support import resources
from quatshade.support.vendors import gpu_name
from quatshade.validation import Result, Validation

_DISTINCT_BOUND_RATIO = 2
"""Bounds that are within this factor of each other share one line in a plot."""

# The size of the picture, and the edges of the area inside the axes, in SVG units.
WIDTH, HEIGHT = 560, 240
LEFT, RIGHT, TOP, BOTTOM = 46, 548, 16, 204

# The x axis is logarithmic below one degree, where most formulas go wrong, and linear above.
_MIN_DEGREES = 1e-6
_MAX_DEGREES = 180
_LOGARITHMIC_FRACTION = 0.36
_LOGARITHMIC_TICKS = {1e-6: "1e-6", 1e-4: "1e-4", 1e-2: "0.01"}
_LINEAR_TICKS = {degrees: str(degrees) for degrees in (1, 30, 60, 90, 120, 150, 180)}

# The y axis is logarithmic. These keep its range readable, whatever the errors are.
_DEFAULT_BOUND = 1e-7  # about one rounding error, for a plot that has no bound above 0
_SMALLEST_TOP_ERROR = 1e-30
_LARGEST_TOP_ERROR = 1e3
_MAX_DECADES_BELOW_BOUND = 3
_MIN_DECADES = 2
_MAX_Y_TICKS = 8

Profile = Sequence[tuple[float, float]]
"""Pairs of an angle in degrees and the worst error near that angle."""


@dataclass(frozen=True)
class Curve:
    name: str
    points: str
    """The points, as an SVG polyline takes them."""
    not_finite: list[float]
    """The x of each angle at which a result was NaN or infinite."""


@dataclass(frozen=True)
class Plot:
    """Holds all that is drawn, in SVG units. Each bound and each tick is a position and a label."""

    curves: list[Curve]
    bounds: list[tuple[float, str]]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    width: int = WIDTH
    height: int = HEIGHT
    frame: tuple[int, int, int, int] = (LEFT, RIGHT, TOP, BOTTOM)


def _x_of(degrees: float) -> float:
    if degrees <= 1:
        distance_below_one = math.log(max(degrees, _MIN_DEGREES)) / math.log(_MIN_DEGREES)
        fraction = _LOGARITHMIC_FRACTION * (1 - distance_below_one)
    else:
        fraction = _LOGARITHMIC_FRACTION + (1 - _LOGARITHMIC_FRACTION) * (degrees - 1) / (_MAX_DEGREES - 1)
    return round(LEFT + fraction * (RIGHT - LEFT), 1)


@dataclass(frozen=True)
class _ErrorAxis:
    """Places errors on a logarithmic axis that runs from 10**bottom to 10**top."""

    bottom: int
    top: int

    def y_of(self, error: float) -> float:
        """Return the error's position. One that is outside the range lies on the nearer edge."""
        exponent = math.log10(error) if error else self.bottom
        exponent = min(max(exponent, self.bottom), self.top)
        return round(BOTTOM - (exponent - self.bottom) / (self.top - self.bottom) * (BOTTOM - TOP), 1)

    def ticks(self) -> list[tuple[float, str]]:
        step = 1 + (self.top - self.bottom) // _MAX_Y_TICKS
        return [(self.y_of(10.0**power), f"1e{power}") for power in range(self.bottom, self.top + 1, step)]


def _decade(value: float) -> int:
    return math.floor(math.log10(value))


def _fit_error_axis(profiles: Mapping[str, Profile], bounds: Mapping[str, float]) -> _ErrorAxis:
    """Choose whole decades that hold the bounds and the errors, but reach only a little below the tightest bound."""
    positive_bounds = [bound for bound in bounds.values() if bound > 0] or [_DEFAULT_BOUND]
    values = list(positive_bounds)
    for profile in profiles.values():
        values += [error for _, error in profile if 0 < error < math.inf]

    largest = min(max(*values, _SMALLEST_TOP_ERROR), _LARGEST_TOP_ERROR)
    top = _decade(largest) + 1
    smallest = min(*values, 1.0)
    bottom = max(_decade(smallest), _decade(min(positive_bounds)) - _MAX_DECADES_BELOW_BOUND)
    return _ErrorAxis(bottom=min(bottom, top - _MIN_DECADES), top=top)


def error_plot(profiles: Mapping[str, Profile], bounds: Mapping[str, float]) -> Plot:
    """Lay out error against angle, for the page to draw as SVG. The keys label the curves and the level lines."""
    axis = _fit_error_axis(profiles, bounds)
    curves = []
    for name, profile in profiles.items():
        points = " ".join(f"{_x_of(degrees)},{axis.y_of(error)}" for degrees, error in profile)
        not_finite = [_x_of(degrees) for degrees, error in profile if error == math.inf]
        curves.append(Curve(name, points, not_finite))
    return Plot(
        curves=curves,
        bounds=[(axis.y_of(bound), label) for label, bound in bounds.items()],
        x_ticks=[(_x_of(degrees), label) for degrees, label in (_LOGARITHMIC_TICKS | _LINEAR_TICKS).items()],
        y_ticks=axis.ticks(),
    )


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
    chosen_first = sorted(results, key=lambda result: not result.chosen)
    chosen = chosen_first[0]
    failed = [result for result in results if not result.passed]
    profiles = {result.variant: result.profile for result in results}
    rows = []
    for result in results:
        measured = table.lookup(result.recipe, options)
        counts = measured.counts if measured else None
        rows.append(Row(result.variant, counts, _format_error(result.max_error), verdict_of(result), result.chosen))
    return Section(
        name=chosen.name,
        subtitle=f"bound: {chosen.recipe.function.bound}",
        verdict="FAIL" if failed else "ok",
        error=_format_error(chosen.max_error),
        bound=_format_error(chosen.bound),
        rows=rows,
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
    header = [f"Device: {device}" for device in report.devices]
    header.append(f"Tolerance: {report.tolerance:g} degrees. Counts are for {gpu_name(report.gpu)}, and not timings.")
    return _render_page(
        title="quatshade check",
        summary=report.problem or audit_summary(report),
        header=header + report.notes,
        sections=[_finding_section(finding) for finding in report.shown],
    )
