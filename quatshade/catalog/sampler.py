"""This module makes test values: fixed ones for hard cases, and seeded random ones for families."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.precision import Array, Precision

SQRT_HALF = 0.5**0.5
IDENTITY = (0.0, 0.0, 0.0, 1.0)
ZERO = (0.0, 0.0, 0.0, 0.0)
ZERO_VECTOR = (0, 0, 0)
X = (1.0, 0.0, 0.0)
Y = (0.0, 1.0, 0.0)
Z = (0.0, 0.0, 1.0)

_ROUNDING_NOISE = 1e-15
"""A component smaller than this, such as float64's cos(pi / 2), stands for an exact zero."""


def about(axis: Sequence[float], degrees: float) -> Array:
    """Return the quaternion that rotates about an axis by so many degrees. At 180 degrees its w is exactly 0."""
    q = algebra.from_axis_angle(np.array(axis, dtype=float), np.radians(degrees))
    return np.where(np.abs(q) < _ROUNDING_NOISE, 0.0, q)


def about_z(degrees: float) -> Array:
    return about(Z, degrees)


class Sampler:
    """A sampler draws batches of random values. Every method returns `count` rows."""

    def __init__(self, rng: np.random.Generator, count: int, precision: Precision) -> None:
        self.rng = rng
        self.count = count
        self.precision = precision

    # Numbers

    def uniform(self, low: float = 0.0, high: float = 1.0, width: int | None = None) -> Array:
        """Draw evenly spread numbers: one for each row, or `width` of them."""
        shape = self.count if width is None else (self.count, width)
        return self.rng.uniform(low, high, shape)

    def log_uniform(self, low_exponent: float, high_exponent: float, width: int | None = None) -> Array:
        """Draw numbers between two powers of ten, with as many in each decade."""
        return 10.0 ** self.uniform(low_exponent, high_exponent, width)

    def choice(self, values: Sequence[Any]) -> Array:
        """Pick one of the values for each row."""
        return np.array(values)[self.rng.integers(len(values), size=self.count)]

    def signs(self) -> Array:
        return self.choice([-1.0, 1.0])

    def small_angles(self) -> Array:
        """Draw angles of either sign, from a hundredth of eps up to a radian, so that every threshold is crossed."""
        return self.signs() * self.log_uniform(np.log10(self.precision.eps) - 2, 0)

    # Vectors

    def directions(self) -> Array:
        """Draw unit vectors, evenly spread over the sphere."""
        return algebra.unit(self.rng.standard_normal((self.count, 3)))

    def directions_at_angles(self, origins: Array, angles: Array) -> Array:
        """Draw unit vectors that lie at these angles from the unit vectors `origins`."""
        sideways = algebra.unit(np.cross(origins, self.directions()))
        return origins * np.cos(angles)[:, None] + sideways * np.sin(angles)[:, None]

    def direction_pairs(self, angles: Array) -> list[Array]:
        """Draw two batches of unit vectors that are these angles apart."""
        first = self.directions()
        return [first, self.directions_at_angles(first, angles)]

    def vectors(self) -> Array:
        """Draw vectors with lengths from 0.1 to 100."""
        return self.directions() * self.log_uniform(-1, 2)[:, None]

    def scales(self, decades: float = 2.0) -> Array:
        """Draw three positive scale factors, each from 10**-decades to 10**decades."""
        return self.log_uniform(-decades, decades, width=3)

    # Quaternions

    def unit_quaternions(self) -> Array:
        """Draw unit quaternions, evenly spread over all rotations."""
        return algebra.unit(self.rng.standard_normal((self.count, 4)))

    def quaternions(self, decades: float = 1.0) -> Array:
        """Draw quaternions with lengths from 10**-decades to 10**decades."""
        return self.randomly_scaled(self.unit_quaternions(), decades)

    def rotations_by(self, angles: Array) -> Array:
        """Draw rotations by these angles about random axes."""
        return algebra.from_axis_angle(self.directions(), angles)

    def rotations_near(self, angle: float) -> Array:
        """Draw rotations by nearly this angle, as quaternions of either sign."""
        return self.randomly_negated(self.rotations_by(angle + self.small_angles()))

    def nearly_tied_quaternions(self) -> Array:
        """Draw unit quaternions whose components are nearly zero or nearly equal in size.

        These test code that branches on which component is the largest.
        """
        exactly_tied = algebra.normalize(self.rng.integers(-1, 2, (self.count, 4)).astype(float))
        nudge = 0.1 * self.unit_quaternions() * self.small_angles()[:, None]
        return algebra.unit(exactly_tied + nudge)

    # Changes to values that are already drawn

    def randomly_scaled(self, values: Array, decades: float = 1.0) -> Array:
        """Multiply each row by a factor from 10**-decades to 10**decades."""
        return values * self.log_uniform(-decades, decades)[:, None]

    def randomly_negated(self, values: Array) -> Array:
        """Negate about half of the rows, whatever the shape of a row."""
        axes_within_row = tuple(range(1, values.ndim))
        return values * np.expand_dims(self.signs(), axes_within_row)
