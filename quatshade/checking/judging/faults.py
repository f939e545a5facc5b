"""Says where a function fails, in a phrase and with one simple input."""

from dataclasses import dataclass

import numpy as np

from quatshade.catalog import metrics
from quatshade.catalog.batching import Batch
from quatshade.catalog.inputs import HALF_TURN
from quatshade.catalog.model import FLOAT, QUAT, Array, Function, KnownMistake, Outcome
from quatshade.catalog.sampler import IDENTITY
from quatshade.checking import differences
from quatshade.checking.judging.thresholds import CHOSEN_LABELS, ROUND, ChosenInputs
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
_MUCH_BETTER = 1.5
"""A measure's range replaces the catalog's words if it overlaps the failures this many times as well."""
_SOME = 0.25
"""Where a smaller share than this fails, the words say "on some inputs"."""
_OPEN_END = 0.2
"""A range is open at an end if what lies beyond it is within this share of its width."""
_FAR_BEYOND = 100
_NEAR_THRESHOLD = 0.03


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
    chosen: ChosenInputs

    def describe(self, wrong: Array) -> str:
        """Return a phrase such as "NaN when a equals b; wrong above 170 degrees", or "" if nothing is wrong."""
        if not wrong.any():
            return ""
        function = self.reading.function
        not_finite, finite = self._split_by_finiteness(wrong)
        phrases = []
        if not_finite.any():
            what = "NaN" if np.isnan(self.outcome.got[not_finite]).any() else "infinite"
            phrases.append(f"{what} {self._where(not_finite, prefer_case=True)}")
        if finite.any():
            what = "wrong"
            if ignored := self._ignored_parameter(finite):
                what = f"ignores {ignored}"
            elif given := what_it_gives(function, self.outcome.got[finite]):
                what = f"gives {given}"
            phrases.append(f"{what} {self._where(finite, prefer_case=False)}")
        return "; ".join(phrases)

    def known_mistake(self, wrong: Array) -> str:
        """Name the known mistake that gives the function's results, both where it is wrong and where it is right."""
        function, outcome = self.reading.function, self.outcome
        failures = np.flatnonzero(wrong)[:_EXPLAINED_ROWS]
        plain = np.flatnonzero(self.batch.labels == function.families[0].label)[:_EXPLAINED_ROWS]
        if gives_answers(function, outcome.got[failures], outcome.expected[failures], fraction=RARE):
            return ""  # so small a fault would fit any mistake

        def explains(mistake: KnownMistake, rows: Array) -> bool:
            with np.errstate(all="ignore"):
                answers = mistake.answer(function.reference, *self.batch.take(rows).args)
            return gives_answers(function, outcome.got[rows], answers)

        for mistake in function.recognition.known_mistakes:
            if explains(mistake, failures) and explains(mistake, plain):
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

    def _where(self, failing: Array, prefer_case: bool) -> str:
        """Complete the phrase "it fails ...", by the catalog's words unless a measure's range fits much better."""
        region = _region_of(self.reading.function, self.batch, failing)
        phrase, described = _in_catalog_words(self.reading.function, self.batch, failing, prefer_case)
        if region.share >= RARE:
            return phrase
        by_measure, fit = self._by_measure(failing)
        is_clearly_better = fit > max(_MUCH_BETTER * self._overlap(described, failing), _SOME)
        has_no_words = not described.any() and not region.share
        return by_measure if is_clearly_better or has_no_words else phrase

    def _by_measure(self, failing: Array) -> tuple[str, float]:
        """Find the measure whose range holds the failures most tightly. Return that in words, and how well it fits."""
        with np.errstate(all="ignore"):
            values = self.chosen.space.split(self.batch.args)
        best = "", -1.0
        for measure in self.chosen.space.measures:
            signed = measure.read(values)
            thresholds = measure.thresholds(self.chosen.constants)
            for title, measured in ((measure.title, signed), (f"the size of {measure.title}", np.abs(signed))):
                phrase, fit = range_in_words(self._named(title), measured, failing, thresholds)
                if fit > best[1]:
                    best = phrase, fit
        return best

    def _overlap(self, described: Array, failing: Array) -> float:
        """Measure how well the catalog's words fit the failures among the catalog's own inputs, from 0 to 1."""
        is_own = ~np.isin(self.batch.labels, CHOSEN_LABELS)
        return int(np.sum(described & failing & is_own)) / max(int(np.sum((described | failing) & is_own)), 1)

    def _named(self, title: str) -> str:
        return with_users_names(title, self.reading, self.signature)


def with_users_names(title: str, reading: Reading, signature: Signature) -> str:
    """Fill in the title of a measure."""
    return title.format(*(users_name_for(reading, signature, index) for index in range(len(reading.function.params))))


def what_it_gives(function: Function, got: Array) -> str:
    """Say what some wrong results have in common, or return "" if that is nothing."""
    if not finite_rows(got).any():
        return "NaN" if np.isnan(got).any() else "infinity"
    if function.result is QUAT and np.all(got == IDENTITY):
        return "the identity"
    return ""


def range_in_words(title: str, measured: Array, failing: Array, thresholds: Array) -> tuple[str, float]:
    """Say in what range of a measure the failures lie, and return too what share of the inputs there fail."""
    low, high = measured[failing].min(), measured[failing].max()
    share = failing.sum() / np.sum((measured >= low) & (measured <= high))
    first, last = measured.min(), measured.max()
    is_open_below = low - first <= _OPEN_END * (high - first)
    is_open_above = last - high <= _OPEN_END * (last - low) or high > _FAR_BEYOND * abs(low) > 0
    start, end = f"{_edge(low, thresholds):.6g}", f"{-_edge(-high, -thresholds) + 0:.6g}"
    if f"{low:.6g}" == f"{high:.6g}":
        where = f"{low:.6g}"
    elif is_open_below and high < last:
        where = f"below {end}"
    elif is_open_above and low > first:
        where = f"above {start}"
    else:
        where = f"between {start} and {end}"
    return f"{'when' if share > _SOME else 'on some inputs when'} {title} is {where}", float(share)


def _edge(lowest_failure: float, thresholds: Array) -> float:
    """Return the threshold that lies just below the failures, if one does."""
    rounding = 1e-6 * abs(lowest_failure)
    gaps = lowest_failure + rounding - thresholds
    is_near = (gaps >= 0) & (gaps <= _NEAR_THRESHOLD * abs(lowest_failure) + 1e-6)
    return float(thresholds[is_near].max()) if is_near.any() else lowest_failure


def _region_of(function: Function, batch: Batch, failing: Array) -> Region:
    region = Region(ordinary=function.families[0].label)
    region.add(failing, batch.labels, function.angle(*batch.args))
    return region


def where_it_fails(function: Function, batch: Batch, failing: Array, prefer_case: bool) -> str:
    """Complete the phrase "it fails ...". `prefer_case` puts the name of a hard case before a range of angles."""
    phrase, _ = _in_catalog_words(function, batch, failing, prefer_case)
    return phrase


def _in_catalog_words(function: Function, batch: Batch, failing: Array, prefer_case: bool) -> tuple[str, Array]:
    """Describe failures by their angles or their labels, and mark the inputs that the words cover."""
    region, labels = _region_of(function, batch, failing), batch.labels
    degrees = np.degrees(function.angle(*batch.args))
    low, high = region.lowest_degrees, region.highest_degrees
    cases = [label for label in region.cases if label not in CHOSEN_LABELS]
    in_range, nowhere = (degrees >= low) & (degrees <= high), np.zeros(len(failing), bool)
    if region.share > ALMOST_ALL:
        return region.how_often(), nowhere

    # A hard case that fails among more round inputs is only one of them, and its name would mislead.
    is_mostly_round = np.sum(labels[failing] == ROUND) > np.sum(~np.isin(labels[failing], CHOSEN_LABELS))
    if region.share < RARE and is_mostly_round and not (prefer_case and cases):
        return f"on some inputs {ROUND}", labels == ROUND

    is_near_half_turn = low > 180 - _NEAR_HALF_TURN_DEGREES and high < 180 + _NEAR_HALF_TURN_DEGREES
    if HALF_TURN in cases and is_near_half_turn:
        if 180 - low > _EXACT_DEGREES:
            return f"{HALF_TURN}, and within {180 - low:.2g} degrees of it", in_range
        return HALF_TURN, in_range
    if region.share < RARE and cases:
        # Inputs with a near -b are a small angle apart as rotations, but a fault only there is one of sign.
        is_only_at_opposite_signs = all("-b" in label for label in cases)
        if not prefer_case and 0 < high < _SMALL_DEGREES and not is_only_at_opposite_signs:
            return f"below {high:.2g} degrees", in_range
        if region.failures[region.ordinary] < sum(region.failures[label] for label in cases):
            named = cases[:1] if prefer_case else cases[:2]
            return " and ".join(named), np.isin(labels, cases)
    if low > _LARGE_DEGREES and failing.sum() > RARE * np.sum(degrees >= low):
        return f"above {low:.0f} degrees", degrees >= low
    return region.how_often(), nowhere
