"""Saying where a function fails, in a phrase and with one simple input."""

import numpy as np

from quatshade.audit.conventions import Hypothesis
from quatshade.catalog import metrics
from quatshade.catalog.inputs import HALF_TURN
from quatshade.catalog.model import FLOAT, Array, Outcome
from quatshade.catalog.sampling import Batch
from quatshade.gpu import Kernel
from quatshade.validation.trial import Example, decimals

_SMALL, _LARGE = 45.0, 30.0
"""Degrees: a fault that stays below the one, or above the other, is described by its angle."""


def example(hypothesis: Hypothesis, batch: Batch, outcome: Outcome, row: int) -> Example:
    """In the user's own parameter names and convention."""
    slots, kind = hypothesis.signature.slots, hypothesis.function.result
    given = hypothesis.slot_values(batch.take([row]).args)
    inputs = {}
    for index in (index for group in hypothesis.layout.inputs for index in group.slots):
        type = slots[index].type
        inputs[slots[index].name] = decimals(given[index].reshape(-1 if type.fields else type.shape))
    answer = np.round(outcome.expected[row], 14)  # without the reference's own rounding
    with np.errstate(all="ignore"):
        got, expected = (decimals(hypothesis.to_user(kind, values)) for values in (outcome.got[row], answer))
    return Example(batch.labels[row], inputs, got, expected)


def _ignored(kernel: Kernel, hypothesis: Hypothesis, batch: Batch, outcome: Outcome, failing: Array) -> str:
    """A number that makes no difference to the failing results, if there is one."""
    for index, (name, kind) in enumerate(hypothesis.function.params.items()):
        if kind is FLOAT:
            args = [arg[failing] for arg in batch.args]
            args[index] = 0.9 - 0.7 * args[index]
            change = metrics.largest(hypothesis.results(kernel(hypothesis.rows(args))) - outcome.got[failing])
            if np.mean(change == 0) > 0.9:
                group = hypothesis.layout.inputs[hypothesis.arguments.index(index)]
                return hypothesis.signature.slots[group.slots[0]].name or name
    return ""


def _where(hypothesis: Hypothesis, batch: Batch, failing: Array, by_case: bool) -> str:
    """`by_case` prefers the name of a hard case to a range of angles."""
    function = hypothesis.function
    labels = list(dict.fromkeys(batch.labels[failing]))
    random = function.families[0].label
    share = float(np.mean(failing[batch.labels == random]))
    angles = np.degrees(function.angle(*batch.take(failing).args))
    low, high = float(angles.min()), float(angles.max())
    if share > 0.9:
        return "on almost every input"
    if HALF_TURN in labels and 170 < low <= high < 190:
        return HALF_TURN + (f", and within {180 - low:.2g} degrees of it" if 180 - low > 1e-3 else "")
    one_sided = all("-b" in label or label == random for label in labels) and labels != [random]
    if 0 < high < _SMALL and not by_case and not one_sided and share < 0.05:
        return f"below {high:.2g} degrees"
    if share < 0.05 and labels != [random]:
        return " and ".join([label for label in labels if label != random][: 1 if by_case else 2])
    if low > _LARGE:
        return f"above {low:.0f} degrees"
    return f"on {100 * share:.2g}% of random inputs"


def describe(
    kernel: Kernel, hypothesis: Hypothesis, batch: Batch, outcome: Outcome, wrong: Array
) -> tuple[str, Example]:
    values = outcome.got.reshape(len(batch), -1)
    broken = wrong & ~np.isfinite(values).all(axis=1)
    finite = wrong & ~broken
    phrases = []
    if broken.any():
        what = "NaN" if np.isnan(values[broken]).any() else "infinite"
        phrases.append(f"{what} {_where(hypothesis, batch, broken, by_case=True)}")
    if finite.any():
        ignored = _ignored(kernel, hypothesis, batch, outcome, finite)
        phrases.append(
            f"{f'ignores {ignored}' if ignored else 'wrong'} {_where(hypothesis, batch, finite, by_case=False)}"
        )
    # Hard cases come first, the simplest at their head. A fault on most inputs outranks a rare NaN.
    shown = broken if broken.any() and np.mean(finite) < 0.25 else finite
    return "; ".join(phrases), example(hypothesis, batch, outcome, int(np.argmax(shown)))
