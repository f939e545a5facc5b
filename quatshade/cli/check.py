"""Defines the `check` command."""

from typing import Annotated

from typer import Argument, Exit, Option

from quatshade import reports
from quatshade.cli import flags, output
from quatshade.errors import InputError
from quatshade.languages import LANGUAGES
from quatshade.reports import text
from quatshade.support import defaults
from quatshade.support.files import expand_patterns

Files = Annotated[
    list[str], Argument(metavar="FILE...", help="Shader files, or folders of them. They are never changed.")
]
Language = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help=f"The files' language: {', '.join(LANGUAGES)}. By default it is detected.",
    ),
]
Include = Annotated[
    list[str] | None, Option("-I", "--include", metavar="DIR", help="Look here for included files. Can be repeated.")
]
Define = Annotated[
    list[str] | None, Option("-D", "--define", metavar="NAME[=VALUE]", help="Define a macro. Can be repeated.")
]
UniformValues = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Give a uniform a value, such as 1 or 0,0,1. Can be repeated."),
]
FunctionNames = Annotated[list[str] | None, Option(metavar="NAME", help="Check only this function. Can be repeated.")]
Operation = Annotated[
    str | None, Option("--as", metavar="OPERATION", help="Test the functions as this operation, such as slerp.")
]
Expect = Annotated[
    list[str] | None,
    Option(metavar="CONVENTION", help="Fail on any convention but this one, such as xyzw or wxyz,transposed."),
]
Tolerance = Annotated[float, Option(metavar="DEGREES", help="The largest error that passes as 'approximate'.")]
Strict = Annotated[bool, Option("--strict", help="Also fail on inputs for which the operation has no defined answer.")]
RequireAll = Annotated[
    bool, Option("--require-all", help="Also fail if a function that looks like quaternion code is not checked.")
]
AllowEmpty = Annotated[bool, Option("--allow-empty", help="Pass even if the files hold nothing that can be checked.")]
Verbose = Annotated[
    bool, Option("--verbose", help="Also list the functions that do not use quaternions, or are ignored.")
]
Suggest = Annotated[bool, Option("--suggest", help="Print a tested replacement for a function, where there is one.")]
Cost = Annotated[bool, Option(help="Count registers and instructions, if the compiler is installed.")]
Timeout = Annotated[float, Option(metavar="SECONDS", help="Seconds to allow for each compilation and each run.")]


def check(
    files: Files,
    language: Language = None,
    include: Include = None,
    define: Define = None,
    settings: UniformValues = None,
    function: FunctionNames = None,
    operation: Operation = None,
    expect: Expect = None,
    tolerance: Tolerance = defaults.TOLERANCE_DEGREES,
    worst_case: flags.WorstCase = False,
    strict: Strict = False,
    require_all: RequireAll = False,
    allow_empty: AllowEmpty = False,
    verbose: Verbose = False,
    suggest: Suggest = False,
    cost: Cost = True,
    gpu: flags.Gpu = "all",
    timeout: Timeout = defaults.TIMEOUT_SECONDS,
    backend: flags.BackendOrBrowser = "auto",
    device: flags.Device = None,
    listen: flags.Listen = None,
    wait: flags.Wait = defaults.BROWSER_WAIT_SECONDS,
    html: flags.Html = None,
    junit: flags.Junit = None,
    json: flags.Json = False,
) -> None:
    """Test the quaternion functions in your own shaders.

    It runs each function to find out which operation it is and which conventions it follows, and then reports its
    error and its cost. The exit status is 1 if a function is wrong or does not compile. A browser runs only GLSL ES
    and WGSL.

    \b
    Examples:
      quatshade check shaders/quat.glsl
      quatshade check shaders -I include --suggest
      quatshade check quat.hlsl --function qmul --as multiply --expect xyzw
      quatshade check skinning.vert --require-all
    """
    from quatshade import checking

    files = expand_patterns(files)
    output.require_outputs([html, junit], inputs=files)
    with output.progress_bar() as progress:
        report = checking.check(
            files,
            language=language,
            include=include,
            define=define,
            function=function,
            operation=operation,
            expect=expect,
            tolerance=tolerance,
            suggest=suggest,
            cost=cost,
            gpu=gpu,
            timeout=timeout,
            worst_case=worst_case,
            backend=backend,
            device=device,
            listen=listen,
            wait=wait,
            set=settings,
            strict=strict,
            require_all=require_all,
            allow_empty=allow_empty,
            verbose=verbose,
            progress=progress,
        )
    if json:
        output.say_json(report.to_dict())
    else:
        output.say(text.audit_lines(report))

    # Only now is it known which files were read from folders and through includes.
    files_read = [finding.file for finding in report.functions]
    for path, render in ((html, reports.to_html), (junit, reports.to_junit)):
        if path is not None:
            output.require_outputs([path], inputs=files_read)
            output.write(path, render(report))
    if report.problem:
        raise InputError(report.problem)
    raise Exit(report.status)
