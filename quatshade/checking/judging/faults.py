"""Says where a function fails, in a phrase and with one simple input."""

from dataclasses import dataclass

import numpy as np

from quatshade.catalog import metrics
from quatshade.catalog.batching import Batch
from quatshade.catalog.inputs import HALF_TURN
from quatshade.catalog.model import FLOAT, Array, Function, Outcome
from quatshade.checking import comparing
from quatshade.checking.recognising.fitting import gives_answers
from quatshade.checking.recognising.readings import Reading
from quatshade.gpu import Kernel
from quatshade.gpu.harness import Slot
from quatshade.shaders import Signature
from quatshade.validation.trial import Example, decimals

# These thresholds choose the wording. They have no bearing on the verdict.
_ALMOST_ALL = 0.9
_RARE = 0.05
"""A fault on fewer of the random inputs than this belongs to special inputs, and is described by them."""
_SMALL_DEGREES = 45.0
"""A rare fault that stays below this angle is described as "below N degrees"."""
_LARGE_DEGREES = 30.0
"""A fault that stays above this angle is described as "above N degrees"."""
_NEAR_HALF_TURN_DEGREES = 10.0
_EXACT_DEGREES = 1e-3
"""An angle this near to 180 degrees is 180 degrees, but for rounding."""
_EXPLAINED_ROWS = 200
_REFERENCE_DECIMALS = 14
"""An expected value is shown rounded to this many decimals, which hides the reference's own rounding."""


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
    """This class describes faults in a function's results on one batch. Each fault is a mask over the batch."""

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
            phrases.append(f"{what} {Region.of(function, self.batch, not_finite).describe(prefer_case=True)}")
        if finite.any():
            ignored = self._ignored_parameter(finite)
            what = f"ignores {ignored}" if ignored else "wrong"
            phrases.append(f"{what} {Region.of(function, self.batch, finite).describe(prefer_case=False)}")
        return "; ".join(phrases)

    def known_mistake(self, wrong: Array) -> str:
        """Name the known mistake that gives the wrong results, even if it shows only on special inputs."""
        function, rows = self.reading.function, np.flatnonzero(wrong)[:_EXPLAINED_ROWS]
        args, got, expected = self.batch.take(rows).args, self.outcome.got[rows], self.outcome.expected[rows]
        if gives_answers(function, got, expected, fraction=_RARE):  # so small a fault would fit any mistake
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
        if np.mean(finite[is_random]) > _RARE:  # a fault on ordinary inputs is shown on an ordinary one
            if finite[0] and not comparing.has_no_answer(function, self.batch.args)[0]:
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
                inputs[slot.name] = decimals(numbers[span].reshape(shape))
        kind = reading.function.result
        with np.errstate(all="ignore"):
            got = reading.to_user(kind, self.outcome.got[row])
            expected = reading.to_user(kind, np.round(self.outcome.expected[row], _REFERENCE_DECIMALS))
        return Example(self.batch.labels[row], inputs, decimals(got), decimals(expected))

    def _split_by_finiteness(self, wrong: Array) -> tuple[Array, Array]:
        """Split a mask into the rows that have a NaN or an infinity, and the rows that do not."""
        is_finite = np.isfinite(self.outcome.got.reshape(len(self.batch), -1)).all(axis=1)
        return wrong & ~is_finite, wrong & is_finite

    def _ignored_parameter(self, failing: Array) -> str:
        """Name a scalar parameter that makes no difference to the failing results, or return "" if there is none."""
        for index, (name, kind) in enumerate(self.reading.function.params.items()):
            is_taken = name not in self.reading.operation.omitted_params
            if kind is FLOAT and is_taken and self._is_ignored(index, failing):
                return users_name_for(self.reading, self.signature, index)
        return ""

    def _is_ignored(self, index: int, failing: Array) -> bool:
        """Run the failing inputs again with one argument changed, and say whether the results stay the same."""
        args = [arg[failing] for arg in self.batch.args]
        args[index] = 0.9 - 0.7 * args[index]  # this moves 0, 0.5 and 1, and stays between 0 and 1
        rows = self.kernel(self.reading.input_rows(args))
        again = self.reading.results(rows, self.outcome.expected[failing])
        is_unchanged = metrics.largest(again - self.outcome.got[failing]) == 0
        return bool(np.mean(is_unchanged) > _ALMOST_ALL)


@dataclass(frozen=True)
class Region:
    """A region sums up the inputs on which a function fails."""

    cases: list[str]
    """The labels of the hard cases and special families that fail, in order."""
    random_fraction: float
    """The fraction of the plain random inputs that fail."""
    low: float
    high: float
    """The range of the failing inputs' angles, in degrees."""
    fraction_above_low: float
    """The fraction that fail of all the inputs whose angle is at least `low`."""

    @staticmethod
    def of(function: Function, batch: Batch, failing: Array) -> "Region":
        random_label = function.families[0].label
        all_angles = np.degrees(function.angle(*batch.args))
        angles = all_angles[failing]
        return Region(
            cases=[label for label in dict.fromkeys(batch.labels[failing]) if label != random_label],
            random_fraction=float(np.mean(failing[batch.labels == random_label])),
            low=float(angles.min()),
            high=float(angles.max()),
            fraction_above_low=float(failing.sum() / max(np.sum(all_angles >= angles.min()), 1)),
        )

    def describe(self, prefer_case: bool) -> str:
        """Complete the phrase "it fails ...". `prefer_case` puts the name of a hard case before a range of angles."""
        is_rare = self.random_fraction < _RARE
        if self.random_fraction > _ALMOST_ALL:
            return "on almost every input"
        if self._is_around_half_turn():
            if 180 - self.low > _EXACT_DEGREES:
                return f"{HALF_TURN}, and within {180 - self.low:.2g} degrees of it"
            return HALF_TURN
        if is_rare and not prefer_case and self._is_at_small_angles():
            return f"below {self.high:.2g} degrees"
        if is_rare and self.cases:
            return self.cases[0] if prefer_case else " and ".join(self.cases[:2])
        if self.low > _LARGE_DEGREES and self.fraction_above_low > _RARE:
            return f"above {self.low:.0f} degrees"
        return f"on {100 * self.random_fraction:.2g}% of random inputs"

    def _is_around_half_turn(self) -> bool:
        is_near = self.low > 180 - _NEAR_HALF_TURN_DEGREES and self.high < 180 + _NEAR_HALF_TURN_DEGREES
        return HALF_TURN in self.cases and is_near

    def _is_at_small_angles(self) -> bool:
        # Inputs with a near -b are a small angle apart as rotations, but a fault only there is one of sign.
        is_only_at_opposite_signs = bool(self.cases) and all("-b" in label for label in self.cases)
        return 0 < self.high < _SMALL_DEGREES and not is_only_at_opposite_signs
