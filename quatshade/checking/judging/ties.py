"""Uses the full test to decide between readings that fit the few probe inputs equally well."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quatshade.catalog.model import FULL
from quatshade.checking.judging.accuracy import Accuracy
from quatshade.checking.recognising.fitting import probe_inputs
from quatshade.checking.recognising.readings import Reading
from quatshade.checking.verdicts import WRONG

Measure = Callable[[Reading], Accuracy]

_CLEAR_IMPROVEMENT = 2
"""Between two definitions with one verdict, the less usual must have under half the error, or it is only rounding."""


@dataclass(frozen=True)
class Tested:
    reading: Reading
    accuracy: Accuracy
    either_order: bool = False
    """Whether xyzw and wxyz do equally well."""
    note: str = ""


def settle(chosen: Reading, tied: Sequence[Reading], measure: Measure) -> Tested:
    """Test the chosen reading, and change its definition or its order of components if a tied one does better."""
    best = Tested(chosen, measure(chosen))
    # Another definition of the operation may give the same rotations in other numbers.
    for rival in tied[1:]:
        if best.accuracy.literal_error <= best.accuracy.bound:
            break
        has_same_convention = replace(rival, operation=chosen.operation) == chosen
        if has_same_convention:
            best = _better_definition(best, rival, measure)
    return _best_order(best, tied, measure)


def _better_definition(current: Tested, rival: Reading, measure: Measure) -> Tested:
    """Return the rival if it is a related definition that does better, and otherwise the current reading."""
    entry, old = current.reading.operation.entry, current.accuracy
    if rival.operation.entry is entry:
        if old.verdict == WRONG and not _takes_same_inputs(rival, current.reading):
            return current  # it would pass only because it is not given the inputs on which it fails
        new = measure(rival)
        is_nearer = (new.severity, _CLEAR_IMPROVEMENT * new.literal_error) < (old.severity, old.literal_error)
        is_better = is_nearer and new.verdict != WRONG
    elif rival.function.name == entry.recognition.generalises:
        # The function need not take inputs of any length, so long as it is right for unit ones.
        new = measure(rival)
        is_better = new.severity < old.severity and old.fault != old.fault_without_answer
        if is_better and old.verdict == WRONG:
            return Tested(rival, new, note=f"it mostly works on inputs that are not unit too, but there: {old.fault}")
    else:
        return current
    return Tested(rival, new) if is_better else current


def _takes_same_inputs(one: Reading, other: Reading) -> bool:
    first, second = (probe_inputs(reading.function, FULL)[0].args for reading in (one, other))
    return len(first) == len(second) and all(map(np.array_equal, first, second))


def _best_order(current: Tested, tied: Sequence[Reading], measure: Measure) -> Tested:
    """Try the other order of components. Code that treats them all alike shows its order only in a hard case."""
    other_order = "wxyz" if current.reading.order == "xyzw" else "xyzw"
    twin = replace(current.reading, order=other_order)
    if twin not in tied:
        return current
    accuracy = measure(twin)
    if accuracy.rank < current.accuracy.rank:
        return Tested(twin, accuracy, note=current.note)
    return replace(current, either_order=accuracy.rank == current.accuracy.rank)
