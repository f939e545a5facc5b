"""Takes each candidate through stage 3, run, and stage 4, judge.

A runner holds one compiled shader at a time, so each function is judged before the next is compiled.
"""

from collections.abc import Sequence, Set

from quatshade.checking import reasons, verdicts
from quatshade.checking.candidates import Candidate
from quatshade.checking.evidence import gather_evidence
from quatshade.checking.judging.accuracy import standard_for
from quatshade.checking.judging.judge import judge, judge_failure, judge_worst_case
from quatshade.checking.recognising import screening
from quatshade.checking.rules import Rules
from quatshade.errors import CompileError, DeviceError
from quatshade.shaders import NeedsState, Runner, Runners, compile_function
from quatshade.validation import Progress


def examine_all(
    candidates: Sequence[Candidate], runners: Runners, rules: Rules, declared_names: Set[str], progress: Progress
) -> None:
    """Give each candidate's finding a verdict, or the reason why it has none."""
    remaining = _screen_helpers(candidates, runners, rules, progress)
    for index, candidate in enumerate(remaining):
        progress(candidate.finding.name, 1 - (len(remaining) - index) / len(candidates))
        _examine(candidate, runners.for_shader(candidate.function.shader), rules, declared_names)
    _judge_copies_alike(remaining)


def _screen_helpers(
    candidates: Sequence[Candidate], runners: Runners, rules: Rules, progress: Progress
) -> list[Candidate]:
    """Cheaply rule out functions that neither look nor behave like an operation, and return the rest."""
    if rules.operation_is_given:
        return list(candidates)
    helpers = [candidate for candidate in candidates if not candidate.finding.relevant]
    ruled_out: set[Candidate] = set()
    for group in screening.groups(helpers):
        shader = group[0].function.shader
        progress(shader.path.name, len(ruled_out) / len(candidates))
        for candidate in screening.unlike_any_operation(group, runners.for_shader(shader)):
            reasons.screened_out(candidate.finding)
            ruled_out.add(candidate)
    return [candidate for candidate in candidates if candidate not in ruled_out]


def _examine(candidate: Candidate, runner: Runner, rules: Rules, declared_names: Set[str]) -> None:
    """Compile, run and judge one candidate."""
    standard = standard_for(candidate.function, runner, rules)
    try:
        with compile_function(candidate.function, runner) as compiled:
            candidate.finding.call = compiled.call
            evidence = gather_evidence(candidate, compiled.kernel, standard.precision, rules)
            judge(candidate, evidence, compiled.kernel, standard)
        if rules.worst_case:
            judge_worst_case(candidate, compiled.call, runner, standard)
    except NeedsState:
        reasons.lacks_definitions_or_state(candidate.finding, candidate.function)
    except (CompileError, DeviceError) as error:
        judge_failure(candidate, error, runner, rules, declared_names)


def _judge_copies_alike(candidates: Sequence[Candidate]) -> None:
    """Give the verdict `wrong` to each unrecognised copy of a wrong function, since only their names differ.

    A mistake that has a name, such as "the squared length", may be just what the copy is for.
    """
    faulty = {}
    for candidate in candidates:
        if candidate.finding.verdict == verdicts.WRONG and not candidate.finding.near_miss:
            faulty[_code_of(candidate)] = candidate
    for candidate in candidates:
        if candidate.finding.unchecked and (original := faulty.get(_code_of(candidate))):
            candidate.reading, candidate.doubt = original.reading, original.doubt
            candidate.finding.take_verdict_of(original.finding)
            candidate.finding.notes.append(f"it has the same code as {original.finding.name}")


def _code_of(candidate: Candidate) -> tuple[object, ...]:
    item = candidate.function.item
    return candidate.function.shader, *(token.text for token in item.tokens if token.text != item.name.text)
