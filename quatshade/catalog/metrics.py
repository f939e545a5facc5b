"""These functions measure the distance between a shader's result and the reference's answer, row by row."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array, Metric, Outcome


def largest(values: Array) -> Array:
    """Return the largest magnitude in each row, whatever the shape of a row."""
    numbers_per_row = int(np.prod(values.shape[1:]))
    columns = np.abs(values).reshape(len(values), numbers_per_row).T
    return worst(*columns)


def worst(*errors: Array) -> Array:
    """Return the largest of several errors, for each row."""
    return reduce(np.maximum, errors)


def absolute(outcome: Outcome) -> Array:
    """Return the largest difference from the expected result in any component."""
    return largest(outcome.got - outcome.expected)


def rotation(outcome: Outcome) -> Array:
    """Return the absolute error from the expected q or from -q, whichever is less, since both are one rotation."""
    return np.minimum(absolute(outcome), largest(outcome.got + outcome.expected))


def length_error(values: Array) -> Array:
    """Return how far the length of each row is from 1."""
    return np.abs(algebra.length(values) - 1)


def safe_scale(scale: Array, outcome: Outcome) -> Array:
    """Raise a scale where it is too small to divide an error by.

    A device may flush subnormal numbers to zero. At the smallest scale returned, that is an error of one eps.
    """
    return np.maximum(scale, outcome.precision.smallest / outcome.precision.eps)


def relative_to(scale: Callable[..., Array]) -> Metric:
    """Make a metric that divides the absolute error by `scale(*arguments)`."""

    def relative_error(outcome: Outcome) -> Array:
        return absolute(outcome) / safe_scale(scale(*outcome.args), outcome)

    return relative_error
