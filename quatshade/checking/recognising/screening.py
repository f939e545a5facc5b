"""Rules out many helper functions cheaply, by running several in one shader on a few inputs.

An engine's include may have hundreds of functions with an operation's signature, and a shader for each is slow.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from quatshade.catalog.model import FULL, Array, Outcome
from quatshade.checking import differences, reasons, verdicts
from quatshade.checking.candidates import Candidate
from quatshade.checking.recognising.fitting import mostly_agrees, probe_inputs, probe_rows
from quatshade.checking.recognising.readings import Reading
from quatshade.errors import CompileError, DeviceError
from quatshade.shaders import Runner, Runners, compile_together
from quatshade.validation import Progress

_MIN_GROUP = 3
"""Screening fewer functions than this saves no time."""
_MAX_GROUP = 400
"""This limits the memory that one group's results take."""
_MAX_OUTPUTS = 56
"""How many numbers one shader may give. Every device can capture 64."""


def screen_helpers(candidates: Sequence[Candidate], runners: Runners, progress: Progress) -> list[Candidate]:
    """Rule out the functions that neither look nor behave like an operation, and return the rest."""
    helpers = [candidate for candidate in candidates if not candidate.finding.relevant]
    ruled_out: set[Candidate] = set()
    for group in _groups(helpers):
        shader = group[0].function.shader
        progress(shader.path.name, len(ruled_out) / len(candidates))
        for candidate in _unlike_any_operation(group, runners.for_shader(shader)):
            reasons.screened_out(candidate.finding)
            ruled_out.add(candidate)
    return [candidate for candidate in candidates if candidate not in ruled_out]


def _groups(candidates: Sequence[Candidate]) -> Iterator[list[Candidate]]:
    """Yield groups that are worth screening. The functions in each come from one file, and have the same types."""
    alike = defaultdict(list)
    for candidate in candidates:
        signature = candidate.function.signature
        slots = tuple((slot.type, slot.reads, slot.writes) for slot in signature.slots)
        readings = id(candidate.readings)  # functions with the same readings share one cached sequence
        alike[candidate.function.shader, slots, signature.result, readings].append(candidate)
    for members in alike.values():
        for start in range(0, len(members), _MAX_GROUP):
            group = members[start : start + _MAX_GROUP]
            if len(group) >= _MIN_GROUP:
                yield group


def _unlike_any_operation(group: Sequence[Candidate], runner: Runner) -> list[Candidate]:
    """Return the candidates of a group that ran, and that do not agree with any operation even now and then."""
    readings = [reading for reading in group[0].readings if not reading.operation.is_last_resort]
    rows = probe_rows(readings, FULL, verdicts.SCREENING_ROWS)
    per_shader = max(_MAX_OUTPUTS // group[0].function.signature.result_width, 1)
    answers: dict[Candidate, Array] = {}
    for start in range(0, len(group), per_shader):
        answers.update(_run_together(group[start : start + per_shader], rows, runner))
    if not answers:
        return []
    by_reading = np.split(np.stack(list(answers.values())), len(readings), axis=1)
    passes = np.zeros(len(answers), bool)
    for reading, words in zip(readings, by_reading, strict=True):
        passes |= _resembles(reading, words)
    return [candidate for candidate, passed in zip(answers, passes, strict=True) if not passed]


def _resembles(reading: Reading, words: Array) -> Array:
    """Mark the functions that agree with a reading on some inputs, or in most components on all of them.

    `words` is by function, input and number.
    """
    functions, inputs, _ = words.shape
    batch, expected = probe_inputs(reading.function, FULL, inputs)
    repeated = np.tile(np.arange(inputs), functions)  # all the functions are compared in one batch
    got = reading.results(words.reshape(functions * inputs, -1), expected[repeated])
    outcome = Outcome([arg[repeated] for arg in batch.args], got, expected[repeated], FULL)
    agrees = differences.deviations(reading.function, outcome) <= verdicts.MATCH_RADIANS
    often_agrees = agrees.reshape(functions, inputs).sum(axis=1) >= verdicts.SCREENING_MATCHES
    return often_agrees | mostly_agrees(reading.function, got.reshape(functions, inputs, -1), expected)


def _run_together(group: Sequence[Candidate], rows: Array, runner: Runner) -> dict[Candidate, Array]:
    """Run functions in one shader. If that does not compile, try each half. One that fails alone is left out."""
    try:
        with compile_together([candidate.function for candidate in group], runner) as compiled:
            words = compiled.kernel(rows)
    except CompileError:
        if len(group) == 1:
            return {}
        middle = len(group) // 2
        return _run_together(group[:middle], rows, runner) | _run_together(group[middle:], rows, runner)
    except DeviceError:
        return {}
    width = group[0].function.signature.result_width
    return {candidate: words[:, index * width : (index + 1) * width] for index, candidate in enumerate(group)}
