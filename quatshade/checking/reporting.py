"""Stage 5, report: adds what needs every verdict to be known, and gathers the findings into an Audit."""

from collections.abc import Sequence
from typing import NamedTuple

from quatshade.checking import consistency
from quatshade.checking.candidates import Candidate, Entry
from quatshade.checking.findings import Audit, Finding
from quatshade.checking.rules import Rules
from quatshade.checking.sources import Sources
from quatshade.checking.suggesting.replacement import add_replacement
from quatshade.codegen.options import Options
from quatshade.gpu import browser
from quatshade.gpu.context import DeviceInfo
from quatshade.shaders import Runners
from quatshade.validation import Progress

_PASSED, _FAILED, _NOTHING_CHECKED = 0, 1, 2


class Status(NamedTuple):
    """A status is the command's exit status and, if nothing could be checked, the reason."""

    code: int
    problem: str = ""


def findings_to_report(entries: Sequence[Entry], verbose: bool) -> list[Finding]:
    """Return the findings that an Audit lists. A helper with no operation's signature is listed only if `verbose`."""
    return [
        entry.finding for entry in entries if verbose or entry.has_operation_signature or not entry.finding.is_helper
    ]


def overall_status(findings: Sequence[Finding], wanted: Sequence[str], rules: Rules) -> Status:
    """Work out the exit status. Each function that the user named must have been checked."""
    if any(finding.failed for finding in findings):
        return Status(_FAILED)
    checked = {finding.name for finding in findings if finding.operation}
    if unchecked := [name for name in wanted if name not in checked]:
        problem = f"{', '.join(unchecked)} could not be checked; if it is meant as an operation, name that with --as"
        return Status(_NOTHING_CHECKED, problem)
    if not checked:
        reason = "was recognised" if findings else "has the signature of an operation"
        return Status(_NOTHING_CHECKED, f"nothing could be checked: no function {reason} ('quatshade list' shows them)")
    return Status(_FAILED if _lacks_required(findings, rules) else _PASSED)


def _lacks_required(findings: Sequence[Finding], rules: Rules) -> bool:
    return rules.require_all and any(finding.unchecked for finding in findings)


def add_replacements(
    candidates: Sequence[Candidate], runners: Runners, rules: Rules, gpu: str, progress: Progress
) -> None:
    """Suggest a replacement for each function that was identified."""
    findings = [candidate.finding for candidate in candidates]
    for candidate in candidates:
        if candidate.reading is None:
            continue
        progress(candidate.finding.name, 1)
        order = rules.expected.get("order") or consistency.usual_order(findings, candidate.finding.file)
        add_replacement(candidate, runners.for_shader(candidate.function.shader), rules, order, gpu)


def show_in_browser(session: browser.Session, findings: Sequence[Finding], wanted: Sequence[str], rules: Rules) -> None:
    """Show the verdicts in the tab that ran the shaders."""
    status = overall_status(findings, wanted, rules)
    lines = [f"{finding.name}: {finding.label}. {finding.message}" for finding in findings if finding.relevant]
    if status.problem:
        lines.insert(0, status.problem)
    browser.show_verdict(session, status.code == _PASSED, lines)


def make_audit(
    sources: Sources,
    entries: Sequence[Entry],
    *,
    wanted: Sequence[str],
    rules: Rules,
    devices: list[DeviceInfo],
    cost_notes: Sequence[str],
    gpu: str,
    verbose: bool,
) -> Audit:
    """Gather the findings, the notes and the exit status."""
    findings = findings_to_report(entries, verbose)
    status = overall_status(findings, wanted, rules)
    all_includes = verbose or status.code == _NOTHING_CHECKED
    notes = [*sources.notes, *_notes_on_what_is_missing(sources, findings, all_includes), *cost_notes]
    return Audit(
        status=status.code,
        tolerance=rules.tolerance,
        devices=devices,
        functions=findings,
        notes=list(dict.fromkeys(notes)),
        problem=status.problem,
        worst_case=rules.worst_case,
        gpu=Options(gpu=gpu).gpus[0],
        strict=rules.strict,
        verbose=verbose,
        files=len(sources.shaders),
        helpers=sum(entry.finding.is_helper for entry in entries),
        require_all=rules.require_all,
    )


def _notes_on_what_is_missing(sources: Sources, findings: Sequence[Finding], all_includes: bool) -> list[str]:
    """Name all the undefined names at once. Absent includes are named with them, or if `all_includes` is set."""
    undefined = sorted({name for finding in findings if finding.unchecked for name in finding.missing})
    notes = []
    if undefined or all_includes:
        places: dict[str, str] = {}
        for shader in reversed(sources.shaders):  # so that the first file to ask for an include gives its place
            places.update(shader.absent_includes)
        for name, place in places.items():
            notes.append(f"{place}: the include {name!r} was not found; give its folder with -I")
    if sum(bool(finding.missing) for finding in findings if finding.unchecked) > 1:
        notes.append(f"not defined: {', '.join(undefined)}; give each as -D NAME=VALUE, or its include")
    return notes
