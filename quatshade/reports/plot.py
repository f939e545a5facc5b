"""The geometry of a plot of error against angle. The page's template draws it as SVG."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

WIDTH, HEIGHT = 560, 240
LEFT, RIGHT, TOP, BOTTOM = 46, 548, 16, 204
_LOG_SHARE = 0.36
"""Of the width, for the decades below one degree. The rest is linear up to 180."""
_SMALLEST_DEGREES = 1e-6

Points = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Curve:
    name: str
    points: str
    broken: list[float]
    """The x of each bin with a result that is not finite."""


@dataclass(frozen=True)
class Plot:
    curves: list[Curve]
    bounds: list[tuple[float, str]]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    width: int = WIDTH
    height: int = HEIGHT
    frame: tuple[int, int, int, int] = (LEFT, RIGHT, TOP, BOTTOM)


def _x(degrees: float) -> float:
    if degrees <= 1:
        share = _LOG_SHARE * (1 - math.log(max(degrees, _SMALLEST_DEGREES)) / math.log(_SMALLEST_DEGREES))
    else:
        share = _LOG_SHARE + (1 - _LOG_SHARE) * (degrees - 1) / 179
    return round(LEFT + share * (RIGHT - LEFT), 1)


def plot(series: Mapping[str, Points], bounds: Mapping[str, float]) -> Plot:
    """The y axis is logarithmic, and shows four decades below the tightest bound. Less lies on its floor."""
    limits = [bound for bound in bounds.values() if bound > 0] or [1e-7]
    errors = [error for points in series.values() for _, error in points if 0 < error < math.inf]
    high = math.floor(math.log10(min(max(*limits, *errors, 1e-30), 1e3))) + 1
    low = max(math.floor(math.log10(min(*limits, *errors, 1.0))), math.floor(math.log10(min(limits))) - 3)
    low = min(low, high - 2)

    def y(error: float) -> float:
        exponent = min(max(math.log10(error) if error else low, low), high)
        return round(BOTTOM - (exponent - low) / (high - low) * (BOTTOM - TOP), 1)

    curves = [
        Curve(
            name,
            " ".join(f"{_x(degrees)},{y(error)}" for degrees, error in points),
            [_x(degrees) for degrees, error in points if error == math.inf],
        )
        for name, points in series.items()
    ]
    angles = [(1e-6, "1e-6"), (1e-4, "1e-4"), (1e-2, "0.01"), (1, "1"), *((a, str(a)) for a in range(30, 181, 30))]
    return Plot(
        curves,
        [(y(bound), name) for name, bound in bounds.items()],
        [(_x(degrees), label) for degrees, label in angles],
        [(y(10.0**power), f"1e{power}") for power in range(low, high + 1, 1 + (high - low) // 8)],
    )
