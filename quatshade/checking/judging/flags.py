"""Judges a function that takes bools: once for each way of setting them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product

from quatshade.catalog.model import DUAL
from quatshade.checking import verdicts
from quatshade.checking.candidates import Candidate
from quatshade.checking.findings import WARNING, Finding
from quatshade.checking.judging.accuracy import Standard, measure_accuracy
from quatshade.checking.recognising import names
from quatshade.checking.recognising.evidence import Evidence, gather_evidence
from quatshade.checking.recognising.layouts import ONE, ZERO
from quatshade.checking.recognising.readings import Reading
from quatshade.gpu import Kernel

Setting = Mapping[str, bool]
Judge = Callable[[Candidate, Evidence, Kernel, Standard], None]

_CONVENTIONS_BY_WORD = {
    **dict.fromkeys(("inv", "inverse", "invert", "inverted", "conj", "conjugate"), ("inverse", "transposed")),
    **dict.fromkeys(("transpose", "transposed"), ("transposed",)),
    **dict.fromkeys(("degrees", "radians"), ("degrees",)),
}
"""A bool that is named with such a word promises to switch the first of these that the operation has."""
_FILLER_WORDS = {"b", "is", "do", "in", "use", "should", "rotation"}


def judge_each_setting(candidate: Candidate, kernel: Kernel, standard: Standard, judge: Judge) -> None:
    """Report the first setting in which a function is an operation, with the worst verdict of any."""
    flags, finding = candidate.function.flags, candidate.finding
    settings = [dict(zip(flags, values, strict=True)) for values in product((False, True), repeat=len(flags))]
    trials = []
    for setting in settings:
        readings = [_with_setting(reading, setting, flags) for reading in candidate.readings]
        trial = replace(candidate, readings=readings, finding=replace(finding, notes=[]))
        trials.append((setting, trial, gather_evidence(trial, kernel, standard.precision, standard.rules)))
    usual, first, evidence = next((each for each in trials if each[2].fits[0].matches), trials[0])
    candidate.readings = first.readings
    judge(candidate, evidence, kernel, standard)
    reading = candidate.reading
    if reading is None:
        return
    finding.notes.append(f"it is {reading.function.name} {_in_words(usual)}")

    # A bool is often there to choose a convention, so --expect binds only the setting that is reported.
    standard = replace(standard, rules=replace(standard.rules, expected={}))
    for setting, trial, evidence in trials:
        if trial is first:
            continue
        if evidence.fits[0].matches:
            judge(trial, evidence, kernel, standard)
        is_alike = (trial.finding.operation, trial.finding.convention) == (finding.operation, finding.convention)
        changed = [name for name in flags if setting[name] != usual[name]]
        promised = _promised_reading(_with_setting(reading, setting, flags), changed)
        if promised and (trial.reading is None or is_alike):
            trial.reading = promised
            trial.finding.operation, trial.finding.convention = finding.operation, promised.convention()
            measure_accuracy(kernel, candidate.signature, promised, standard).record_in(trial.finding)
            if is_alike:
                trial.finding.message = f"it does what it does when {changed[0]} is {_word(usual[changed[0]])}"
        _add_trial(candidate, trial, _in_words(setting))


def _with_setting(reading: Reading, setting: Setting, places: Mapping[str, int]) -> Reading:
    sources = list(reading.layout.input_sources)
    for name, place in places.items():
        sources[place] = ONE if setting[name] else ZERO
    return replace(reading, layout=replace(reading.layout, input_sources=tuple(sources)))


def _promised_reading(reading: Reading, changed: Sequence[str]) -> Reading | None:
    """Return what a function should be when one bool changes, if that bool's name says."""
    words = names.words_in(changed) - _FILLER_WORDS
    function = reading.function
    has_more_than_rotation = "s" in function.params or DUAL in (*function.params.values(), function.result)
    if len(changed) != 1 or len(words) != 1 or has_more_than_rotation:
        return None
    for key in _CONVENTIONS_BY_WORD.get(words.pop(), ()):
        if key in reading.convention():
            return replace(reading, **{key: not getattr(reading, key)})  # type: ignore[arg-type]
    return None


def _add_trial(candidate: Candidate, trial: Candidate, when: str) -> None:
    finding, other = candidate.finding, trial.finding
    if trial.reading is None:
        finding.notes.append(f"{WARNING}{when} it behaves like no operation, so that is not checked")
        return
    if _severity(other) > _severity(finding):
        operation, convention = finding.operation, finding.convention
        finding.take_verdict_of(other)
        finding.operation, finding.convention = operation, convention
        finding.message = f"{when}: {other.message}"
        candidate.reading = trial.reading
    elif other.verdict != verdicts.WRONG:
        finding.notes.append(f"it is {other.operation} [{other.describe_convention()}] {when}")
    warnings = [note for note in other.notes if note.startswith(WARNING) and note not in finding.notes]
    finding.notes += [f"{WARNING}{when}, {note.removeprefix(WARNING)}" for note in warnings]


def _severity(finding: Finding) -> int:
    return verdicts.BY_SEVERITY.index(finding.verdict)


def _in_words(setting: Setting) -> str:
    return "when " + " and ".join(f"{name} is {_word(value)}" for name, value in setting.items())


def _word(value: bool) -> str:
    return "true" if value else "false"
