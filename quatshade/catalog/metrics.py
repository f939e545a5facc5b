"""Ways to measure the distance between a result and the reference's answer."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from quatshade.catalog import algebra
from quatshade.catalog.model import Array, Metric, Outcome


def largest(values: Array) -> Array:
    """The largest magnitude in each row."""
    columns = np.abs(values).reshape(len(values), int(np.prod(values.shape[1:]))).T
    return worst(*columns)


def worst(*errors: Array) -> Array:
    return reduce(np.maximum, errors)


def absolute(outcome: Outcome) -> Array:
    return largest(outcome.got - outcome.expected)


def rotation(outcome: Outcome) -> Array:
    """The distance to q or -q, for results that are defined as rotations."""
    return np.minimum(absolute(outcome), largest(outcome.got + outcome.expected))


def off_unit(values: Array) -> Array:
    return np.abs(algebra.length(values) - 1)


def floored(scale: Array, outcome: Outcome) -> Array:
    """A scale no smaller than the one at which a flushed subnormal is an error of one eps."""
    return np.maximum(scale, outcome.precision.smallest / outcome.precision.eps)


def relative(scale: Callable[..., Array]) -> Metric:
    """The absolute error over a scale that is computed from the arguments."""
    return lambda outcome: absolute(outcome) / floored(scale(*outcome.args), outcome)
