"""Compares results as a user would: rotations as rotations, in angles, and only where there is an answer."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quatshade.catalog import metrics
from quatshade.catalog.maths import algebra
from quatshade.catalog.maths.algebra import dot, length, unit
from quatshade.catalog.model import DUAL, QUAT, VEC3, Array, Function, Outcome

_RADIANS_PER_UNIT = 2
"""A quaternion holds half its angle, so a small change in it is a turn of twice that size."""
_MAX_ANGLE_PER_DEVIATION = 4
"""A turn is never more than this multiple of the deviation, which looks at only the largest of four components."""


def has_no_answer(function: Function, args: Sequence[Array]) -> Array:
    """Mark the inputs that have no answer. Our functions give something sensible there, but users' need not."""
    if function.recognition.undefined_at is None:
        return np.zeros(len(args[0]), bool)
    return function.recognition.undefined_at(*args)


def with_nearest_answers(function: Function, outcome: Outcome) -> Outcome:
    """Where an input has two right answers, expect the one that the result is nearer to."""
    if function.recognition.other_answer is None:
        return outcome
    other = replace(outcome, expected=function.recognition.other_answer(outcome.precision, *outcome.args))
    with np.errstate(all="ignore"):
        is_nearer = metrics.rotation(other) < metrics.rotation(outcome)
    return replace(outcome, expected=np.where(is_nearer, other.expected.T, outcome.expected.T).T)


def with_signs_aligned(function: Function, outcome: Outcome) -> Outcome:
    """Negate each quaternion result that is nearer to minus the expected one, since q and -q are one rotation."""
    if not function.result.holds_quaternions or function.recognition.sign_matters:
        return outcome
    # Of a dual quaternion, the real part decides.
    got = outcome.got.reshape(len(outcome.got), -1)[:, :4]
    expected = outcome.expected.reshape(len(outcome.expected), -1)[:, :4]
    with np.errstate(all="ignore"):
        is_opposite = (dot(got, expected) < 0) & ~has_no_answer(function, outcome.args)
    signs = np.where(is_opposite, -1, 1)
    return replace(outcome, got=(outcome.got.T * signs).T)  # transposed, so that each sign spreads over its row


def deviations(function: Function, outcome: Outcome) -> Array:
    """Return roughly the angle, in radians, by which each result is off."""
    errors = function.errors(with_signs_aligned(function, outcome), function.visible_error)
    if function.result.holds_quaternions:
        return errors * _RADIANS_PER_UNIT
    return errors


def degrees_off(function: Function, outcome: Outcome) -> Array:
    """Return the error of each result in degrees, as reports give it. It is infinite if the result is not finite."""
    rough = deviations(function, outcome)
    with np.errstate(all="ignore"):
        if function.result is QUAT and not function.recognition.sign_matters:
            radians = _correcting_turn(function, outcome, rough)
        elif function.result is DUAL and not function.recognition.sign_matters:
            turn = algebra.angle_between(unit(outcome.got[:, 0]), unit(outcome.expected[:, 0]))
            radians = np.maximum(rough, np.minimum(turn, _MAX_ANGLE_PER_DEVIATION * rough))
        elif function.result.name == "matrix" and not function.recognition.symmetric_result:
            radians = np.maximum(rough, _angle_spanned_by_axes(outcome))
        elif function.result is VEC3 and not function.visible_error:
            radians = _angle_spanned(outcome, rough)
        else:
            radians = rough
    is_finite = np.isfinite(rough) & ~np.isnan(radians)
    return np.degrees(np.where(is_finite, np.minimum(radians, np.pi), np.inf))


def _correcting_turn(function: Function, outcome: Outcome, rough: Array) -> Array:
    """Return the angle of the turn that would put each quaternion right. A wrong length counts as an angle too."""
    got, expected = outcome.got, outcome.expected
    angles = algebra.angle_between(unit(got), unit(expected))
    if function.recognition.visible_error:
        angles = function.recognition.visible_error(outcome, angles)
    stretch = np.abs(length(got) - length(expected)) / metrics.safe_scale(length(expected), outcome)
    angles = np.maximum(angles, _RADIANS_PER_UNIT * stretch)
    # Where two answers are right, the operation's own measure of error knows it, and is the smaller.
    return np.minimum(angles, _MAX_ANGLE_PER_DEVIATION * rough)


def _angle_spanned(outcome: Outcome, rough: Array) -> Array:
    """Return the angle that each vector's error spans, as a chord of the unit circle."""
    difference = outcome.got - outcome.expected
    # The rough error is the scaled largest component of the difference. This gives its scaled length.
    chord = rough * length(difference) / np.maximum(metrics.largest(difference), 1e-300)
    return angle_of_chord(chord)


def _angle_spanned_by_axes(outcome: Outcome) -> Array:
    """Return the largest angle that the error of one of a matrix's three axes spans."""
    got, expected = (matrix[:, :3, :3].swapaxes(1, 2) for matrix in (outcome.got, outcome.expected))
    return angle_of_chord(metrics.largest(length(got - expected) / metrics.safe_scale(length(expected), outcome)))


def angle_of_chord(chord: Array) -> Array:
    """Return the angle, in radians, between two unit vectors that are this far apart."""
    return 2 * np.arcsin(np.minimum(chord / 2, 1))
