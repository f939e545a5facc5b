"""Tries the inputs that an operation's own samples leave out, and words a note on what they show."""

import numpy as np

from quatshade.catalog import metrics
from quatshade.catalog.maths.algebra import length, unit
from quatshade.catalog.model import HALF, QUAT, VEC3, Outcome, Precision
from quatshade.checking import differences, verdicts
from quatshade.checking.candidates import Candidate
from quatshade.checking.findings import WARNING
from quatshade.checking.judging.accuracy import Standard
from quatshade.checking.judging.faults import input_spans, users_name_for
from quatshade.checking.recognising.fitting import probe_inputs
from quatshade.checking.recognising.readings import Reading
from quatshade.gpu import Kernel, harness

_SHORT_LENGTHS = np.geomspace(0.002, 0.1, 1000)
"""The samples go down to 0.1. The usual guards against zero, up to 1e-6 on the squared length, lie below these."""
_UNIT_TOLERANCE = 0.01


def notes_on_held_inputs(candidate: Candidate, reading: Reading, kernel: Kernel, precision: Precision) -> list[str]:
    """Vary the numbers that the reading holds constant, and name each parameter that is unused or that matters."""
    batch, expected = probe_inputs(reading.function, precision)
    numbers = reading.input_numbers(batch.args)
    notes = []
    for slot, span in input_spans(candidate.signature):
        held = [place for place in range(span.start, span.stop) if reading.layout.input_sources[place] < 0]
        if not held:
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


def notes_on_short_inputs(candidate: Candidate, reading: Reading, kernel: Kernel, standard: Standard) -> list[str]:
    """Warn of a guard against zero that is so wide that it catches short inputs too."""
    function = reading.function
    if standard.precision is HALF or standard.stores_half:  # short inputs underflow there
        return []
    batch, _ = probe_inputs(function, standard.precision, len(_SHORT_LENGTHS))
    notes = []
    for index, kind in enumerate(function.params.values()):
        is_direction = kind is QUAT or (kind is VEC3 and bool(function.recognition.generalises))
        if not is_direction or metrics.length_error(batch.args[index]).max() < _UNIT_TOLERANCE:
            continue
        args = list(batch.args)
        args[index] = standard.precision.round(unit(args[index]) * _SHORT_LENGTHS[:, None])
        expected = function.reference(*args)
        outcome = Outcome(
            args, reading.results(kernel(reading.input_rows(args)), expected), expected, standard.precision
        )
        fails = differences.deviations(function, outcome) > verdicts.MATCH_RADIANS
        if fails[0] and fails.mean() > 0.01:
            name = users_name_for(reading, candidate.signature, index)
            limit = length(args[index])[fails].max()
            is_identity = function.result is QUAT and np.allclose(outcome.got[fails], (0, 0, 0, 1))
            what = "gives the identity" if is_identity else "is wrong"
            notes.append(f"{WARNING}it {what} when the length of {name} is below {limit:.2g}")
    return notes
