"""Runs each candidate, applies the rule in `verdicts` to it, and writes the outcome in its finding.

A runner holds one compiled shader at a time, so each function is judged before the next is compiled.
"""

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace
from functools import partial

from quatshade.catalog.model import HALF
from quatshade.checking import expectation, reasons, verdicts
from quatshade.checking.candidates import Candidate
from quatshade.checking.findings import WARNING, Finding
from quatshade.checking.judging import flags, side_checks, ties
from quatshade.checking.judging.accuracy import Accuracy, Standard, measure_accuracy, runs_as_glsl_es, standard_for
from quatshade.checking.recognising import screening
from quatshade.checking.recognising.evidence import Evidence, gather_evidence, identify, tied_readings
from quatshade.checking.recognising.fitting import Fit
from quatshade.checking.recognising.names import Claim
from quatshade.checking.recognising.readings import Reading
from quatshade.checking.verdicts import Blame, Rules
from quatshade.comparing.worst_case import naming_shape, under_each_shape
from quatshade.errors import CompileError, DeviceError, QuatshadeError
from quatshade.gpu import Kernel
from quatshade.gpu.harness import Call
from quatshade.shaders import NeedsState, Runner, Runners, compile_function
from quatshade.validation import Progress


def examine_all(
    candidates: Sequence[Candidate], runners: Runners, rules: Rules, declared_names: Set[str], progress: Progress
) -> None:
    """Give each candidate's finding a verdict, or the reason why it has none."""
    remaining = candidates if rules.operation_is_given else screening.screen_helpers(candidates, runners, progress)
    for index, candidate in enumerate(remaining):
        progress(candidate.finding.name, 1 - (len(remaining) - index) / len(candidates))
        own_rules = rules.with_statement(candidate.finding.statement)
        _examine(candidate, runners.for_shader(candidate.function.shader), own_rules, declared_names)
    _judge_copies_alike(remaining)


def _examine(candidate: Candidate, runner: Runner, rules: Rules, declared_names: Set[str]) -> None:
    """Compile, run and judge one candidate."""
    standard = standard_for(candidate.function, runner, rules)
    try:
        with compile_function(candidate.function, runner) as compiled:
            candidate.finding.call = compiled.call
            if candidate.function.flags:
                flags.judge_each_setting(candidate, compiled.kernel, standard, judge)
            else:
                evidence = gather_evidence(candidate, compiled.kernel, standard.precision, rules)
                judge(candidate, evidence, compiled.kernel, standard)
        if rules.worst_case:
            judge_worst_case(candidate, compiled.call, runner, standard)
    except NeedsState:
        reasons.lacks_definitions_or_state(candidate.finding, candidate.function)
    except (CompileError, DeviceError) as error:
        _judge_failure(candidate, error, runner, rules, declared_names)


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
    """Return a key that is equal for two functions of one file that differ only in their names."""
    item = candidate.function.item
    return candidate.function.shader, *(token.text for token in item.tokens if token.text != item.name.text)


def judge(candidate: Candidate, evidence: Evidence, kernel: Kernel, standard: Standard) -> None:
    """Identify a candidate that has run, and test it in full as that operation."""
    finding, rules = candidate.finding, standard.rules

    def measure(reading: Reading) -> Accuracy:
        return measure_accuracy(kernel, candidate.signature, reading, standard)

    identified = identify(evidence, rules)
    if identified is None:
        _explain_no_operation(finding, evidence)
        return

    tied = tied_readings(identified.fit, evidence.fits)
    tested = ties.settle(identified.fit.reading, tied, measure)
    reading, accuracy = tested.reading, tested.accuracy
    if verdicts.may_be_colour_or_plane_code(accuracy.verdict, reading.function, evidence.looks_relevant, rules):
        reasons.unlike_any_operation(finding)
        return
    candidate.doubt = identified.doubt
    finding.near_miss = identified.near_miss or accuracy.mistake
    finding.notes += [note for note in (identified.note, tested.note) if note]
    _record_operation(finding, tested, standard)

    if breaches := expectation.breaches(finding.convention, rules.expected):
        reading = _in_expected_convention(reading, evidence.fits, rules.expected)
        accuracy = measure(reading)
        if identified.fit.matches:  # it does the operation, in a convention that the user ruled out
            accuracy = replace(accuracy, verdict=verdicts.WRONG, fault="; ".join(breaches))
        else:  # the convention was only the nearest guess, so the expected one takes its place
            finding.convention = reading.convention()

    candidate.reading = reading
    accuracy.record_in(finding)
    if accuracy.fault_without_answer and not rules.strict:
        fault = accuracy.fault_without_answer
        finding.notes.append(f"{fault}, where the operation has no answer; --strict fails on that")
    finding.notes += side_checks.notes_on_held_inputs(candidate, reading, kernel, standard.precision)
    if accuracy.verdict != verdicts.WRONG:
        finding.notes += side_checks.notes_on_far_inputs(candidate, reading, kernel, standard)
        finding.notes += side_checks.notes_on_spare_result(candidate, reading, kernel, standard.precision)
        finding.notes += side_checks.notes_on_sign(reading, kernel, standard)


def _explain_no_operation(finding: Finding, evidence: Evidence) -> None:
    """Say what a function comes nearest to, if its results show anything."""
    if fit := evidence.fit_as_unorm:
        name = fit.reading.function.name
        reasons.observed(finding, f"on a few inputs it behaves like {name} of a quaternion that is stored from 0 to 1")
        finding.remedy = "pass the decoded quaternion to a function of its own"
    elif odd := evidence.odd_components:
        reasons.nearly_an_operation(finding, odd.fit.reading.function.name, odd.description)
    elif evidence.known_mistake and evidence.looks_relevant and not evidence.known_mistake[0].reading.layout.padding:
        # With a vec4's fourth number held at 0, a product of quaternions would look like an operation on vectors.
        fit, mistake = evidence.known_mistake
        reasons.nearly_an_operation(finding, fit.reading.function.name, "one familiar difference")
        is_often_meant = fit.reading.function.recognition.applies_to_any_vector
        finding.notes.append(mistake.description if is_often_meant else WARNING + mistake.description)
    else:
        reasons.unlike_any_operation(finding)


def judge_worst_case(candidate: Candidate, call: Call, runner: Runner, standard: Standard) -> None:
    """Test a function that has passed again, under each shape of error in the built-ins, and keep the worst result."""
    if candidate.reading is None or candidate.finding.verdict == verdicts.WRONG:
        return
    measure = partial(measure_accuracy, signature=candidate.signature, reading=candidate.reading, standard=standard)
    results = []
    for shape, accuracy in under_each_shape(runner, call, standard.precision.name, measure).items():
        results.append(replace(accuracy, fault=naming_shape(accuracy.fault, shape)) if accuracy.fault else accuracy)
    worst = max(results, key=lambda accuracy: (accuracy.rank, accuracy.max_error))
    worst.record_in(candidate.finding)
    if candidate.function.flags:
        candidate.finding.notes.append(f"{WARNING}--worst-case tried only one setting of its bools")


def _judge_failure(
    candidate: Candidate, error: QuatshadeError, runner: Runner, rules: Rules, declared_names: Set[str]
) -> None:
    """Record that a candidate did not compile, or that it hung or crashed the driver."""
    finding, function = candidate.finding, candidate.function
    is_plainly_named = rules.operation_is_given or Claim.PLAIN in candidate.claims().values()
    blame = verdicts.blame_for_failure(
        function,
        error,
        is_meant=candidate.reading is not None or is_plainly_named,
        names_elsewhere=declared_names,
        as_other_language=runs_as_glsl_es(function, runner),
    )
    if blame is Blame.FUNCTION:
        finding.verdict = verdicts.ERROR
        finding.message = str(error)
    elif blame is Blame.MISSING_DEFINITIONS:
        reasons.lacks_definitions_or_state(finding, function)
    elif blame is Blame.TRANSLATION:
        reasons.unreadable(finding, function, str(error))
    else:
        reasons.failed_to_run(finding, error)


def _in_expected_convention(reading: Reading, fits: Sequence[Fit], expected: Mapping[str, str]) -> Reading:
    """Return the best reading as the same operation that has the expected convention, or this one if none has."""
    for fit in fits:
        other = fit.reading
        if other.function.name == reading.function.name and not expectation.breaches(other.convention(), expected):
            return other
    return reading


def _record_operation(finding: Finding, tested: ties.Tested, standard: Standard) -> None:
    function = tested.reading.function
    finding.operation = function.name
    finding.relevant = True
    finding.convention = tested.reading.convention()
    if tested.either_order:
        finding.convention["order"] = "any"
    if function.recognition.remark:
        finding.notes.append(function.recognition.remark)
    for key, difference in _surprises(tested.reading, standard.rules).items():
        if finding.convention.get(key) and key not in standard.rules.expected:
            finding.notes.append(f"{WARNING}{difference}; if that is meant, give --expect {key}")
    record_precision(finding, standard)


def _surprises(reading: Reading, rules: Rules) -> dict[str, str]:
    """Return the conventions that would get a warning, each with its words.

    Someone who names an operation does not expect one that makes it give other answers.
    """
    surprises = {}
    if rules.operation_is_given:
        surprises["inverse"] = "it takes its quaternion as the opposite rotation"
        surprises["reversed"] = "it takes two of its arguments the other way round"
        surprises["half_angle"] = "its vector has half the angle, as for a quaternion's exponential and logarithm"
        if reading.function.name == "quat_rotate":  # elsewhere it is a rotation or a direction that is normalised
            surprises["normalised"] = "it drops the length of its vector"
    if reading.function.recognition.inverse_warning:
        surprises["inverse"] = reading.function.recognition.inverse_warning
    return surprises


def record_precision(finding: Finding, standard: Standard) -> None:
    """Say which precision a function was held to."""
    finding.precision = standard.precision.name
    if standard.precision is HALF:
        finding.notes.append("it asks for 16-bit arithmetic, so it is held to the half-precision bound")
    elif standard.stores_half:
        finding.notes.append("only its results have 16 bits, so the bound allows for just that rounding")
