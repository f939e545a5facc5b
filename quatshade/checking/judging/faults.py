"""Says where a function fails, in a phrase and with one simple input."""

from dataclasses import dataclass

import numpy as np

from quatshade.catalog import metrics
from quatshade.catalog.batching import Batch
from quatshade.catalog.inputs import HALF_TURN
from quatshade.catalog.model import FLOAT, Array, Function, Outcome
from quatshade.checking import differences
from quatshade.checking.recognising.fitting import gives_answers
from quatshade.checking.recognising.readings import Reading
from quatshade.comparing.examples import REFERENCE_DECIMALS, Example
from quatshade.comparing.tally import ALMOST_ALL, RARE, Region, finite_rows
from quatshade.gpu import Kernel
from quatshade.gpu.harness import Slot
from quatshade.shaders import Signature

# These thresholds choose the wording. They have no bearing on the verdict.
_SMALL_DEGREES = 45.0
"""A rare fault that stays below this angle is described as "below N degrees"."""
_LARGE_DEGREES = 30.0
"""A fault that stays above this angle is described as "above N degrees"."""
_NEAR_HALF_TURN_DEGREES = 10.0
_EXACT_DEGREES = 1e-3
"""An angle this near to 180 degrees is 180 degrees, but for rounding."""
_EXPLAINED_ROWS = 200


def input_spans(signature: Signature) -> list[tuple[Slot, slice]]:
    """Return each parameter that a function reads, with the place of its numbers in a row."""
    spans, start = [], 0
    for slot in signature.inputs:
        spans.append((slot, slice(start, start + slot.type.width)))
        start += slot.type.width
    return spans


def users_name_for(reading: Reading, signature: Signature, index: int) -> str:
    """Return the name of the user's parameter that holds just this argument or, if none does, the catalog's name."""
    names, kinds = list(reading.function.params), list(reading.function.params.values())
    first = sum(kind.width for kind in kinds[:index])
    for slot, span in input_spans(signature):
        if sorted(reading.layout.input_sources[span]) == list(range(first, first + kinds[index].width)):
            return slot.name
    return names[index]


@dataclass(frozen=True)
class FaultDescriber:
    """Describes faults in a function's results on one batch. Each fault is a mask over the batch."""

    kernel: Kernel
    reading: Reading
    signature: Signature
    batch: Batch
    outcome: Outcome

    def describe(self, wrong: Array) -> str:
        """Return a phrase such as "NaN when a equals b; wrong above 170 degrees", or "" if nothing is wrong."""
        if not wrong.any():
            return ""
        function = self.reading.function
        not_finite, finite = self._split_by_finiteness(wrong)
        phrases = []
        if not_finite.any():
            what = "NaN" if np.isnan(self.outcome.got[not_finite]).any() else "infinite"
            phrases.append(f"{what} {where_it_fails(function, self.batch, not_finite, prefer_case=True)}")
        if finite.any():
            ignored = self._ignored_parameter(finite)
            what = f"ignores {ignored}" if ignored else "wrong"
            phrases.append(f"{what} {where_it_fails(function, self.batch, finite, prefer_case=False)}")
        return "; ".join(phrases)

    def known_mistake(self, wrong: Array) -> str:
        """Name the known mistake that gives the wrong results, even if it shows only on special inputs."""
        function, rows = self.reading.function, np.flatnonzero(wrong)[:_EXPLAINED_ROWS]
        args, got, expected = self.batch.take(rows).args, self.outcome.got[rows], self.outcome.expected[rows]
        if gives_answers(function, got, expected, fraction=RARE):  # so small a fault would fit any mistake
            return ""
        for mistake in function.recognition.known_mistakes:
            with np.errstate(all="ignore"):
                if gives_answers(function, got, mistake.answer(function.reference, *args)):
                    return mistake.description
        return ""

    def simplest_row(self, wrong: Array) -> int:
        """Choose the failing input to show. The hard cases come first in a batch, with the simplest at the top."""
        function = self.reading.function
        not_finite, finite = self._split_by_finiteness(wrong)
        is_random = self.batch.labels == function.families[0].label
        if np.mean(finite[is_random]) > RARE:  # a fault on ordinary inputs is shown on an ordinary one
            if finite[0] and not differences.has_no_answer(function, self.batch.args)[0]:
                return 0
            return int(np.argmax(finite & is_random))
        return int(np.argmax(not_finite if not_finite.any() else finite))

    def example(self, row: int) -> Example:
        """Return one input with its results, in the user's own parameter names and convention."""
        reading = self.reading
        numbers = reading.input_numbers(self.batch.take([row]).args)[0]
        inputs = {}
        for slot, span in input_spans(self.signature):
            only_takes_result = slot.writes and all(source < 0 for source in reading.layout.input_sources[span])
            if not only_takes_result:
                shape = (-1,) if slot.type.fields else slot.type.shape
                inputs[slot.name] = numbers[span].reshape(shape).astype(float)
        kind = reading.function.result
        with np.errstate(all="ignore"):
            got = reading.to_user(kind, self.outcome.got[row])
            expected = reading.to_user(kind, np.round(self.outcome.expected[row], REFERENCE_DECIMALS))
        return Example.of(self.batch.labels[row], inputs, got.astype(float), expected.astype(float))

    def _split_by_finiteness(self, wrong: Array) -> tuple[Array, Array]:
        """Split a mask into the rows that have a NaN or an infinity, and the rows that do not."""
        is_finite = finite_rows(self.outcome.got)
        return wrong & ~is_finite, wrong & is_finite

    def _ignored_parameter(self, failing: Array) -> str:
        """Name a scalar parameter that makes no difference to the failing results, or return "" if there is none."""
        for index, (name, kind) in enumerate(self.reading.function.params.items()):
            if kind is not FLOAT or name in self.reading.operation.omitted_params:
                continue
            args = [arg[failing] for arg in self.batch.args]
            args[index] = 0.9 - 0.7 * args[index]  # this moves 0, 0.5 and 1, and stays between 0 and 1
            again = self.reading.results(self.kernel(self.reading.input_rows(args)), self.outcome.expected[failing])
            if np.mean(metrics.largest(again - self.outcome.got[failing]) == 0) > ALMOST_ALL:
                return users_name_for(self.reading, self.signature, index)
        return ""


def where_it_fails(function: Function, batch: Batch, failing: Array, prefer_case: bool) -> str:
    """Complete the phrase "it fails ...". `prefer_case` puts the name of a hard case before a range of angles."""
    angles = function.angle(*batch.args)
    region = Region(ordinary=function.families[0].label)
    region.add(failing, batch.labels, angles)
    low, high, cases = region.lowest_degrees, region.highest_degrees, region.cases
    if region.share > ALMOST_ALL:
        return region.how_often()

    is_near_half_turn = low > 180 - _NEAR_HALF_TURN_DEGREES and high < 180 + _NEAR_HALF_TURN_DEGREES
    if HALF_TURN in cases and is_near_half_turn:
        if 180 - low > _EXACT_DEGREES:
            return f"{HALF_TURN}, and within {180 - low:.2g} degrees of it"
        return HALF_TURN
    if region.share < RARE:
        # Inputs with a near -b are a small angle apart as rotations, but a fault only there is one of sign.
        is_only_at_opposite_signs = bool(cases) and all("-b" in label for label in cases)
        if not prefer_case and 0 < high < _SMALL_DEGREES and not is_only_at_opposite_signs:
            return f"below {high:.2g} degrees"
        if cases:
            return cases[0] if prefer_case else " and ".join(cases[:2])
    if low > _LARGE_DEGREES and failing.sum() > RARE * np.sum(np.degrees(angles) >= low):
        return f"above {low:.0f} degrees"
    return region.how_often()
