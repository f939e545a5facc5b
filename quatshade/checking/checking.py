"""Provides `check`, which validates its arguments and takes the files from reading to the report."""

import math
import os
from collections.abc import Iterable
from numbers import Real
from pathlib import Path

from quatshade import shaders
from quatshade.checking import expectation, reporting
from quatshade.checking.candidates import (
    find_candidates,
    hold_to_plain_names,
    read_sources,
    require_no_contradiction,
    require_wanted_found,
)
from quatshade.checking.compound import examine_compounds, find_compounds
from quatshade.checking.counting import add_costs
from quatshade.checking.findings import Audit
from quatshade.checking.judging.judge import examine_all
from quatshade.checking.suggesting.replacement import add_replacements
from quatshade.checking.verdicts import Rules
from quatshade.codegen.options import GPUS, Options
from quatshade.errors import InputError, listed, require_choice, require_seconds
from quatshade.gpu import browser
from quatshade.shaders import DEFAULT_TIMEOUT
from quatshade.support import defaults
from quatshade.validation import Progress

DEFAULT_TOLERANCE = defaults.TOLERANCE_DEGREES
"""In degrees."""

File = str | os.PathLike[str]


def check(
    files: File | Iterable[File],
    *more: File,
    language: str | None = None,
    include: File | Iterable[File] | None = None,
    define: str | Iterable[str] | None = None,
    function: str | Iterable[str] | None = None,
    operation: str | None = None,
    expect: expectation.Expect = None,
    tolerance: float = DEFAULT_TOLERANCE,
    suggest: bool = False,
    cost: bool = True,
    gpu: str = "all",
    timeout: float = DEFAULT_TIMEOUT,
    backend: str = "auto",
    worst_case: bool = False,
    set: shaders.UniformSettings = None,
    strict: bool = False,
    verbose: bool = False,
    progress: Progress | None = None,
    device: int | str | None = None,
    listen: str | None = None,
    wait: float = browser.DEFAULT_WAIT,
    require_all: bool = False,
    allow_empty: bool = False,
) -> Audit:
    """Identify, test and cost the quaternion functions in shader files or folders. The files are only read.

    The keywords are the command's options: `include`, `define` and `operation` are -I, -D and --as. `tolerance` is in
    degrees. `worst_case` makes the built-ins as inexact as the graphics APIs allow. `set` gives uniforms values.
    `strict` also fails a function on inputs that have no answer. `verbose` lists every function.
    `require_all` fails the run if a function that looks like quaternion code is not checked.
    `allow_empty` passes a run in which nothing could be checked.

    A fault in a shader is reported in the result. To have it raised, use `quatshade.testing.assert_shader`.
    """
    require_choice("language", language or "glsl", shaders.LANGUAGES)
    require_choice("GPU", gpu, ("all", *GPUS))
    browser.require_fit(backend, device, listen, wait)
    if not isinstance(tolerance, Real) or not 0 <= tolerance < math.inf:
        raise InputError(f"the tolerance must be 0 or more degrees; got {tolerance!r}")
    require_seconds(timeout)
    operation = expectation.checkable_operation(operation)
    named = expectation.named_in(expect)
    include_folders = shaders.existing_folders(include)
    rules = Rules(
        tolerance=float(tolerance),
        expected=expectation.with_defaults(named),
        operation_is_given=operation is not None,
        worst_case=worst_case,
        strict=strict,
        require_all=require_all,
        allow_empty=allow_empty,
    )
    read_options = shaders.ReadOptions(language, include_folders, listed(define), shaders.parse_uniform_settings(set))
    wanted = listed(function)

    # Read, and find candidates.
    paths = [Path(file) for file in [*listed(files), *more]]
    sources = read_sources(paths, read_options, _progress_to(progress))
    if backend == "browser":
        shaders.require_browser_can_run(sources.shaders)
    entries = find_candidates(sources, wanted, operation)
    candidates = [entry.candidate for entry in entries if entry.candidate]
    hold_to_plain_names(candidates, rules)
    compounds = find_compounds(entries)
    if wanted:
        require_no_contradiction(entries, operation, named)
        require_wanted_found(wanted, entries, compounds.entries, sources)

    # Recognise, judge and suggest, which need a device.
    devices = []
    if candidates or compounds.entries:
        with shaders.open_runners(backend, float(timeout), device, listen, wait) as runners:
            tell = _progress_to(progress, runners.session)
            examine_all(candidates, runners, rules, sources.declared_names, tell)
            examine_compounds(compounds, runners, rules, tell)
            reporting.name_callers(entries)
            reporting.note_disagreements(candidates)
            if suggest:
                add_replacements(candidates, runners, rules, gpu, tell)
            if runners.session:
                findings = reporting.findings_to_report(entries, verbose)
                reporting.show_in_browser(runners.session, findings, wanted, rules)
            devices = runners.devices

    # Report.
    reporting.drop_advice_for_callers(entries)
    cost_notes = add_costs(candidates, gpu) if cost else []
    findings = reporting.findings_to_report(entries, verbose)
    status, problem = reporting.overall_status(findings, wanted, rules)
    missing_notes = reporting.notes_on_what_is_missing(sources, findings, all_includes=verbose or bool(problem))
    return Audit(
        status=status,
        tolerance=rules.tolerance,
        devices=devices,
        functions=findings,
        notes=list(dict.fromkeys([*sources.notes, *missing_notes, *cost_notes])),
        problem=problem,
        worst_case=worst_case,
        gpu=Options(gpu=gpu).gpus[0],
        strict=strict,
        verbose=verbose,
        files=len({shader.path for shader in sources.shaders}),
        helpers=sum(entry.finding.is_helper for entry in entries),
        require_all=require_all,
    )


def _progress_to(progress: Progress | None, session: browser.Session | None = None) -> Progress:
    """Return a callback that tells the caller and the browser's tab, each if there is one."""

    def tell(name: str, fraction_done: float) -> None:
        if progress:
            progress(name, fraction_done)
        if session:
            session.tell(name, fraction_done)

    return tell
