"""Defines `list`, `generate`, `validate`, `cost` and `doctor`. `check` and `skin` have a module each."""

import difflib
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from quatshade import codegen, reports
from quatshade.cli import flags, output
from quatshade.errors import InputError, MissingToolError
from quatshade.reports import text
from quatshade.support import defaults


def list_functions(
    target: flags.Target = "glsl",
    precision: flags.Precision = "full",
    library: flags.Library = None,
    json: flags.Json = False,
) -> None:
    """List the functions, their signatures and their variants.

    A variant is one of several formulas for the same function.

    \b
    Examples:
      quatshade list
      quatshade list --target wgsl --json
    """
    functions = codegen.list_functions(target=target, precision=precision, library=library)
    if json:
        output.say_json(functions)
        return
    lines = []
    for function in functions:
        variants = [f"{name}*" if name == function["default"] else name for name in function["variants"]]
        lines += [function["signature"], f"    {function['summary']}", f"    variants: {', '.join(variants)}"]
    output.say([*lines, "", "* is the default variant; 'quatshade cost' shows why."])


def _read_existing(path: str) -> str:
    """Read a generated file, ignoring the line ends and the byte-order mark that an editor may have changed."""
    try:
        return Path(path).read_text(encoding="utf-8-sig", errors="replace")
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _require_up_to_date(path: str, generated: str) -> None:
    """Print a diff and exit with status 1, unless the file holds the generated text."""
    existing = _read_existing(path)
    if existing == generated:
        return
    diff = difflib.unified_diff(
        existing.split("\n"), generated.split("\n"), fromfile=path, tofile="generated", lineterm=""
    )
    output.say(diff)
    state = "stale" if existing else "missing or empty"
    output.complain(f"{path} is {state}; run this again without --check")
    raise Exit(1)


@flags.with_codegen_options
def generate(
    functions: flags.Functions = None,
    out: Annotated[
        str | None, Option("-o", "--output", metavar="FILE", help="Write to this file instead of printing.")
    ] = None,
    check: Annotated[
        bool, Option("--check", help="Write nothing. If the -o file is out of date, print a diff and exit with 1.")
    ] = False,
    **options: Any,
) -> None:
    """Print shader functions, ready to paste.

    The functions that they call are included. This needs no GPU.

    \b
    Examples:
      quatshade generate rotate slerp
      quatshade generate --engine unity -o Quaternion.hlsl
      quatshade generate slerp --target wgsl --order wxyz -o quat.wgsl
    """
    if check and out is None:
        raise InputError("--check needs the file to compare; add -o FILE")
    snippet = codegen.generate(functions, **options)
    if out is None:
        sys.stdout.write(snippet)
    elif check:
        _require_up_to_date(out, snippet)
    else:
        output.write(out, snippet)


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
    report = full_report
    if not all_variants:
        chosen = [result for result in report.functions if result.chosen]
        report = replace(report, functions=chosen, passed=all(result.passed for result in chosen))
    if json:
        output.say_json(report.to_dict())
    else:
        output.say(text.validation_lines(report))
    if html is not None:
        output.write(html, reports.to_html(full_report))
    if junit is not None:
        output.write(junit, reports.to_junit(report))
    raise Exit(0 if report.passed else 1)


@flags.with_codegen_options
def cost(
    functions: flags.Functions = None,
    count_again: Annotated[bool, Option("--measure", help="Count again now, with the installed compilers.")] = False,
    shader: Annotated[
        str | None, Option(metavar="FILE", help="Count this whole GLSL vertex or compute shader, with the drivers.")
    ] = None,
    asm: Annotated[bool, Option("--asm", help="Count again now, and print the assembly.")] = False,
    time: Annotated[
        bool, Option("--time", help="Also time the code on a device or in a browser. Not for CUDA or Metal.")
    ] = False,
    backend: flags.BackendOrBrowser = "auto",
    device: flags.Device = None,
    listen: flags.Listen = None,
    wait: flags.Wait = defaults.BROWSER_WAIT_SECONDS,
    json: flags.Json = False,
    **options: Any,
) -> None:
    """Show each variant's registers, instructions and error.

    The counts come from a table that ships with quatshade, so this needs no GPU. The name 'skin' stands for the
    skinning shaders. --backend, --device, --listen and --wait go with --time.

    \b
    Examples:
      quatshade cost rotate slerp
      quatshade cost slerp --gpu nvidia --asm
      quatshade cost --shader skin.vert
      quatshade cost rotate --time
      quatshade cost skin --time --backend browser
    """
    from quatshade import costing

    progress_bar = output.progress_bar() if time else nullcontext()
    with progress_bar as progress:
        report = costing.cost(
            functions,
            measure=count_again,
            shader=shader,
            asm=asm,
            time=time,
            backend=backend,
            device=device,
            listen=listen,
            wait=wait,
            progress=progress,
            **options,
        )
    if json:
        output.say_json(report.to_dict())
    else:
        output.say(text.cost_lines(report))


def doctor(json: flags.Json = False) -> None:
    """Show which devices and tools work on this machine.

    It says how to install each one that is missing, and exits with 3 if there is no OpenGL device.

    \b
    Examples:
      quatshade doctor
      quatshade doctor --json
    """
    from quatshade import diagnosis

    report = diagnosis.doctor()
    if json:
        output.say_json(report.to_dict())
    else:
        output.say(text.diagnosis_lines(report))
    raise Exit(0 if report.usable else MissingToolError.status)
