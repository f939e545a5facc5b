"""Defines the `validate` command."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from quatshade import reports
from quatshade.cli import flags, output
from quatshade.reports import text
from quatshade.support import defaults

if TYPE_CHECKING:
    from quatshade.validation import Validation


def _only_chosen_variants(report: "Validation") -> "Validation":
    chosen = [result for result in report.functions if result.chosen]
    return replace(report, functions=chosen, passed=all(result.passed for result in chosen))


@flags.with_codegen_options
def validate(
    functions: flags.Functions = None,
    all_variants: Annotated[bool, Option("--all-variants", help="Test every variant.")] = False,
    samples: Annotated[
        int, Option(metavar="N", help="The number of random inputs for each function.")
    ] = defaults.SAMPLES,
    seed: Annotated[int, Option(metavar="N", help="The seed for the random inputs.")] = 0,
    worst_case: flags.WorstCase = False,
    backend: flags.BackendOrBrowser = "auto",
    device: flags.Device = None,
    listen: flags.Listen = None,
    wait: flags.Wait = defaults.BROWSER_WAIT_SECONDS,
    stage: Annotated[
        str, Option(metavar="auto|compute|vertex", help="The kind of shader in which GLSL and HLSL run.")
    ] = "auto",
    html: flags.Html = None,
    junit: flags.Junit = None,
    json: flags.Json = False,
    **options: Any,
) -> None:
    """Run the generated functions, and compare them with NumPy.

    Each function gets its known hard cases and random inputs. The exit status is 1 if an error is past its bound.
    A browser runs only GLSL ES and WGSL.

    \b
    Examples:
      quatshade validate
      quatshade validate slerp --all-variants --html report.html
      quatshade validate --backend browser --precision half
    """
    from quatshade import validation

    output.require_outputs([html, junit])
    wants_page = html is not None  # the page plots every variant, whichever ones were asked for
    with output.progress_bar() as progress:
        full_report = validation.validate(
            functions,
            samples=samples,
            seed=seed,
            all_variants=all_variants or wants_page,
            backend=backend,
            device=device,
            listen=listen,
            wait=wait,
            stage=stage,
            profiles=wants_page,
            progress=progress,
            worst_case=worst_case,
            **options,
        )
    report = full_report if all_variants else _only_chosen_variants(full_report)
    if json:
        output.say_json(report.to_dict())
    else:
        output.say(text.validation_lines(report))
    if html is not None:
        output.write(html, reports.to_html(full_report))
    if junit is not None:
        output.write(junit, reports.to_junit(report))
    raise Exit(0 if report.passed else 1)
