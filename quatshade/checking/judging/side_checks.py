"""Tries the inputs that an operation's own samples leave out, and words a note on what they show."""

from dataclasses import replace

import numpy as np

from quatshade.catalog import metrics
from quatshade.catalog.model import Array, Function, Outcome, Precision
from quatshade.checking import differences, verdicts
from quatshade.checking.candidates import Candidate
from quatshade.checking.findings import WARNING
from quatshade.checking.judging.accuracy import Standard, inputs_chosen_for, run_on
from quatshade.checking.judging.faults import input_spans, range_in_words, what_it_gives, with_users_names
from quatshade.checking.judging.thresholds import ChosenInputs, Size
from quatshade.checking.recognising.fitting import PROBE_ROWS, probe_inputs
from quatshade.checking.recognising.readings import Reading
from quatshade.comparing.tally import ALMOST_ALL
from quatshade.gpu import Kernel, harness
from quatshade.support import defaults

_WIDEST_GUARD = 0.002
"""The usual guards against zero, up to 1e-6 on the squared length, lie below this. They get a note and no warning."""
_ROUNDINGS = 16
"""A far result may be off by as much as this many roundings of its inputs would move the answer."""


def notes_on_held_inputs(candidate: Candidate, reading: Reading, kernel: Kernel, precision: Precision) -> list[str]:
    """Vary the numbers that the reading holds constant, and name each parameter that is unused or that matters."""
    batch, expected = probe_inputs(reading.function, precision)
    numbers = reading.input_numbers(batch.args)
    notes = []
    for slot, span in input_spans(candidate.signature):
        held = [place for place in range(span.start, span.stop) if reading.layout.input_sources[place] < 0]
        if not held or slot.name in candidate.function.flags:
            continue
        if slot.name in candidate.function.unused_parameters:
            notes.append(f"it does not use {slot.name}")
            continue
        varied = numbers.copy()
        varied[:, held] = np.random.default_rng(0).uniform(-2, 2, (len(numbers), len(held)))
        before, after = (reading.results(kernel(harness.pack([rows])), expected) for rows in (numbers, varied))
        if not np.allclose(before, after, rtol=1e-4, atol=1e-5, equal_nan=True):
            what = slot.name if len(held) == slot.type.width else f"the spare number of {slot.name}"
            notes.append(
                f"{what} was held at {numbers[0, held[0]]:g}; other values change the result, and are untested"
            )
    return notes


def notes_on_spare_result(candidate: Candidate, reading: Reading, kernel: Kernel, precision: Precision) -> list[str]:
    """Warn if the number that fills a vec4 beside the result is no constant, since nothing then explains it."""
    spare = sorted(set(range(candidate.signature.result_width)) - set(reading.layout.result_places))
    if not spare:
        return []
    batch, expected = probe_inputs(reading.function, precision)
    numbers = kernel(reading.input_rows(batch.args))[:, spare].view(np.float32)
    with np.errstate(all="ignore"):
        changes = metrics.largest(numbers - np.median(numbers, axis=0))
    if np.all(changes <= verdicts.MISTAKE_TOLERANCE * np.maximum(metrics.largest(expected), 1)):
        return []
    return [f"{WARNING}the spare number of its result varies with the inputs, and is no part of the operation"]


def notes_on_far_inputs(candidate: Candidate, reading: Reading, kernel: Kernel, standard: Standard) -> list[str]:
    """Try sizes beyond the ordinary, and give the range of each fault that they show."""
    function, chosen = reading.function, inputs_chosen_for(reading, standard)
    if not len(chosen.far):
        return []
    with np.errstate(all="ignore"):
        outcome = run_on(chosen.far, function.reference(*chosen.far.args), kernel, reading, standard)
        unexplained = _beyond_rounding(function, outcome, standard)
        values = chosen.space.split(outcome.args)
    thresholds = np.concatenate([measure.thresholds(chosen.constants) for measure in chosen.space.measures])
    sides = [(size, *side) for size in chosen.sizes for side in size.beyond(values)]
    notes = []
    while sides and unexplained.any():
        counts = [np.sum(unexplained & is_beyond) for _, _, is_beyond in sides]
        size, measured, is_beyond = sides.pop(int(np.argmax(counts)))
        failing = unexplained & is_beyond
        if not failing.any():
            break
        unexplained = unexplained & ~is_beyond
        where, _ = range_in_words(
            with_users_names(size.title, reading, candidate.signature), measured, failing, thresholds
        )
        given = what_it_gives(function, outcome.got[failing])
        fault = f"it gives {given} {where}" if given else f"it is wrong {where}"
        is_usual_guard = measured[failing].max() < _WIDEST_GUARD and _jumps_at_zero(function, chosen, size)
        notes.append(fault if is_usual_guard else WARNING + fault)
    if unexplained.any():  # each size is ordinary, and together they make too large an angle
        degrees = np.degrees(function.angle(*outcome.args)[unexplained].min())
        notes.append(f"{WARNING}it is wrong on some inputs above {degrees:.0f} degrees")
    return notes


def _beyond_rounding(function: Function, outcome: Outcome, standard: Standard) -> Array:
    """Mark the results that are off by more than the tolerance and a few roundings of the inputs."""
    precision = standard.precision
    nudged = [arg * (1 + _ROUNDINGS * precision.eps) for arg in outcome.args]
    slack = differences.degrees_off(function, replace(outcome, got=function.reference(*nudged)))
    tolerance = max(standard.rules.tolerance, defaults.TOLERANCE_DEGREES)
    is_off = differences.degrees_off(function, outcome) > tolerance + slack
    is_beyond_bound = function.errors(differences.with_signs_aligned(function, outcome)) > standard.bound_for(function)
    can_be_stored = metrics.largest(outcome.expected) < np.sqrt(np.finfo(precision.dtype).max)
    return is_off & is_beyond_bound & can_be_stored & ~differences.has_no_answer(function, outcome.args)


def _jumps_at_zero(function: Function, chosen: ChosenInputs, size: Size) -> bool:
    """Say whether the answer jumps as a size goes to zero, as a direction does. Code then needs a guard there."""
    answers = []
    for factor in (0, _WIDEST_GUARD**3):
        values = [numbers[:PROBE_ROWS] for numbers in chosen.space.samples]
        values[size.part] = values[size.part] * factor
        with np.errstate(all="ignore"):
            answers.append(function.reference(*chosen.space.join(values)))
    return not np.median(metrics.largest(answers[0] - answers[1])) < verdicts.MATCH_RADIANS


def notes_on_sign(reading: Reading, kernel: Kernel, standard: Standard) -> list[str]:
    """Warn if a product, a conjugate or an inverse comes out negated. That is the same rotation, but other algebra."""
    function = reading.function
    if not function.recognition.is_algebra:
        return []
    outcome = run_on(*probe_inputs(function, standard.precision), kernel, reading, standard)
    share = np.mean(metrics.largest(differences.with_signs_aligned(function, outcome).got - outcome.got) > 0)
    if not share:
        return []
    how_often = "" if share > ALMOST_ALL else " on some inputs"
    return [f"{WARNING}its result is negated{how_often}: that is the same rotation, but q v q* made with it gives -v"]
