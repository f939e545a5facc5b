"""Finds an operation that a function computes in all but a component or two, as it does with one wrong sign."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from quatshade.catalog.model import AXIS_ANGLE, FULL, Array, Function
from quatshade.checking import comparing, verdicts
from quatshade.checking.recognising.fitting import Fit, probe_inputs

_MIN_TELLING = 2
"""How many components must agree that are neither constants nor copies of an input."""


@dataclass(frozen=True)
class OddComponents:
    """These are the few components in which a function differs from a reading."""

    fit: Fit
    description: str
    may_be_meant: bool
    """Whether people do this on purpose, as when they flip an axis or set a component to a constant."""


def find_odd_components(fits: Sequence[Fit]) -> OddComponents | None:
    """Return the plainest reading that explains all but a few components of the results, if there is one."""
    for fit in sorted(fits, key=lambda fit: fit.reading.oddness):
        function, outcome = fit.reading.function, fit.outcome
        if not _telling_components(function).any():
            continue
        for results in (outcome.got, comparing.with_signs_aligned(function, outcome).got):
            got = results.reshape(len(results), -1)
            if mostly_agrees(function, got, outcome.expected):
                return _describe(fit, got, outcome.expected.reshape(got.shape))
    return None


def mostly_agrees(function: Function, got: Array, expected: Array) -> Array:
    """Say whether results differ from an operation's in just a few components.

    The last two axes of `got` are the input and the component. There is one answer for each entry of any others.
    """
    agrees = _agrees(got, expected.reshape(got.shape[-2:]))
    odd_count = (~agrees).sum(axis=-1)
    most_allowed = 2 if function.result.name == "matrix" else 1  # a matrix has each product in two entries
    telling_count = (agrees & _telling_components(function)).sum(axis=-1)
    return (odd_count > 0) & (odd_count <= most_allowed) & (telling_count >= _MIN_TELLING)


def _agrees(got: Array, expected: Array) -> Array:
    """Mark the components that are as expected on nearly every input."""
    tolerance = verdicts.MISTAKE_TOLERANCE * np.abs(expected).max(axis=-1, keepdims=True)
    with np.errstate(all="ignore"):
        return (np.abs(got - expected) <= tolerance).mean(axis=-2) >= verdicts.CERTAIN_FRACTION


@cache
def _telling_components(function: Function) -> Array:
    """Mark the components of a result that unrelated code would not get right."""
    if function.recognition.applies_to_any_vector or function.result is AXIS_ANGLE:  # an axis is any unit vector
        return np.zeros(function.result.width, bool)
    batch, expected = probe_inputs(function, FULL)
    sizes = np.abs(expected).reshape(len(batch), -1)
    input_sizes = np.abs(np.hstack([arg.reshape(len(batch), -1) for arg in batch.args]))
    is_copy = np.isclose(sizes[:, :, None], input_sizes[:, None, :]).all(axis=0).any(axis=1)
    return ~is_copy & ~_is_constant(sizes)


def _is_constant(values: Array) -> Array:
    return np.isclose(values, values[0]).all(axis=0)


def _describe(fit: Fit, got: Array, expected: Array) -> OddComponents:
    kind = fit.reading.function.result
    is_odd = ~_agrees(got, expected)
    is_deliberate = _agrees(-got, expected) | _is_constant(got) | _is_constant(expected)
    # A vector is often rotated and then changed along one axis, so there a difference proves nothing.
    may_be_meant = kind.width <= 3 or bool(is_deliberate[is_odd].all())
    as_stored = fit.reading.to_user(kind, is_odd.reshape(kind.shape).astype(float))
    places = [_place_in_words(place) for place in np.argwhere(as_stored != 0)]
    return OddComponents(fit, " and ".join(places), may_be_meant)


def _place_in_words(place: Array) -> str:
    if len(place) == 1:
        return f"component {'xyzw'[place[0]]}"
    return f"the entry in row {place[0]}, column {place[1]}"
