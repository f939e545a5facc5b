"""Finds the guards that a function has against bad inputs, so that a suggestion can say which of them it drops."""

from dataclasses import dataclass

import numpy as np

from quatshade.catalog import metrics
from quatshade.catalog.model import QUAT, Array, Precision
from quatshade.checking.judging.faults import users_name_for
from quatshade.checking.recognising.fitting import probe_inputs
from quatshade.checking.recognising.readings import Reading
from quatshade.checking.verdicts import CERTAIN_FRACTION, MATCH_RADIANS
from quatshade.gpu import Kernel
from quatshade.shaders import Signature

_DRIFT = 1.05
"""The inputs are made this much too long, to show whether the result is normalised."""
_UNIT_TOLERANCE = 0.005


@dataclass(frozen=True)
class Guards:
    """These are a function's results on inputs that its operation does not cover."""

    at_zero: dict[int, Array]
    """By argument: the results when that argument is zero."""
    normalises: bool
    """Whether it gives a unit quaternion for inputs that are not quite unit."""


def observe_guards(kernel: Kernel, reading: Reading, precision: Precision) -> Guards:
    """Run a function with each vector or quaternion as zero, and with all of them a little too long."""
    function = reading.function
    batch, expected = probe_inputs(function, precision)
    vectors = [index for index, kind in enumerate(function.params.values()) if kind.shape]

    def results_with(factor: float, changed: list[int]) -> Array:
        args = [arg * factor if index in changed else arg for index, arg in enumerate(batch.args)]
        return reading.results(kernel(reading.input_rows(args)), expected)

    normalises = function.result is QUAT and _is_unit(results_with(_DRIFT, vectors))
    return Guards({index: results_with(0, [index]) for index in vectors}, normalises)


def dropped_guards(theirs: Guards, ours: Guards, reading: Reading, signature: Signature) -> list[str]:
    """Describe each guard that the original has and the replacement lacks."""
    gives_quaternion = reading.function.result is QUAT
    zeros = [
        users_name_for(reading, signature, index)
        for index, results in theirs.at_zero.items()
        if _loses_answer(results, ours.at_zero[index], gives_quaternion)
    ]
    dropped = []
    if zeros:
        dropped.append(f"the handling of a zero {' or '.join(zeros)}")
    if theirs.normalises and not ours.normalises:
        dropped.append("the normalising of the result, so its inputs must be unit")
    return dropped


def _loses_answer(theirs: Array, ours: Array, gives_quaternion: bool) -> bool:
    """Say whether the original gives something deliberate, which is a constant or a rotation, and ours differs."""
    if not np.isfinite(theirs).all():
        return False
    is_deliberate = np.allclose(theirs, theirs[0]) or (gives_quaternion and _is_unit(theirs))
    distances = metrics.largest(ours - theirs)
    if gives_quaternion:
        distances = np.minimum(distances, metrics.largest(ours + theirs))
    differs = np.mean(distances <= MATCH_RADIANS) < CERTAIN_FRACTION
    return bool((is_deliberate and differs) or not np.isfinite(ours).all())


def _is_unit(results: Array) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.mean(metrics.length_error(results) < _UNIT_TOLERANCE) > CERTAIN_FRACTION)
