"""Fit the polynomials that the templates use, and write templates/polynomials.json.

Each is a minimax fit on [0, 1], solved as a linear programme. Coefficients are rounded to the
shader's precision one at a time, lowest power first, and the rest refitted to absorb the rounding.

    python scripts/fit_polynomials.py
"""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

OUTPUT = Path(__file__).parent.parent / "templates" / "polynomials.json"
DTYPES = {"full": np.float32, "half": np.float16}

# The points at which the error is measured. They are evenly spaced in angle, and leave out 0, where targets are 0/0.
ANGLE = np.linspace(1e-6, np.pi / 2, 2000)
COSINE = np.cos(ANGLE)  # the x of the polynomials
SQRT_ONE_MINUS_COSINE = np.sqrt(2) * np.sin(ANGLE / 2)  # this form has no cancellation
ROOT = np.sqrt(COSINE)  # an angle in right angles, for the polynomials whose x is its square


class Target(NamedTuple):
    """A target is a function to approximate, sampled at the points `COSINE`."""

    description: str
    values: NDArray
    error_weights: NDArray
    """The error at each point is multiplied by this before it is minimised."""
    degrees: dict[str, int]
    """The polynomial's degree at each precision."""


TARGETS = {
    "acos": Target(
        description="acos(x) / sqrt(1 - x); the error is that of acos",
        values=ANGLE / SQRT_ONE_MINUS_COSINE,
        error_weights=SQRT_ONE_MINUS_COSINE,
        degrees={"full": 6, "half": 2},
    ),
    "angle_over_sine": Target(
        description="acos(x) / sqrt(1 - x^2); the error is relative",
        values=ANGLE / np.sin(ANGLE),
        error_weights=np.sin(ANGLE) / ANGLE,
        degrees={"full": 8, "half": 3},
    ),
    "sine": Target(
        description="sin(a pi / 2) / a, where x = a^2; the error is relative",
        values=np.sin(ROOT * np.pi / 2) / ROOT,
        error_weights=ROOT / np.sin(ROOT * np.pi / 2),
        degrees={"full": 4, "half": 2},
    ),
    "versine": Target(
        description="(1 - cos(a pi / 2)) / x, where x = a^2; the error is that of the cosine",
        values=2 * np.sin(ROOT * np.pi / 4) ** 2 / COSINE,
        error_weights=COSINE,
        degrees={"full": 3, "half": 1},
    ),
}


def minimax(basis: NDArray, values: NDArray) -> NDArray:
    """Return the coefficients c that make the largest of |basis @ c - values| smallest."""
    # The solver's tolerance is coarser than our errors, so it solves for a scaled correction to a least-squares fit.
    orthogonal, triangular = np.linalg.qr(basis)
    least_squares = orthogonal.T @ values
    residual = values - orthogonal @ least_squares
    scale = np.abs(residual).max()

    # The unknowns are the correction and then the largest error, which alone is minimised.
    # Each point gives two constraints: its error is at most that, and so is its negated error.
    objective = [0] * len(least_squares) + [1]
    ones = np.ones((len(values), 1))
    solution = linprog(
        objective,
        A_ub=np.block([[orthogonal, -ones], [-orthogonal, -ones]]),
        b_ub=np.concatenate([residual, -residual]) / scale,
        bounds=(None, None),
    )
    correction = solution.x[:-1]
    return np.linalg.solve(triangular, least_squares + scale * correction)


def fit(target: Target, precision: str) -> dict[str, object]:
    """Fit one polynomial, and return its coefficients, lowest power first, with its largest error."""
    degree = target.degrees[precision]
    basis = np.vander(COSINE, degree + 1, increasing=True) * target.error_weights[:, None]
    remainder = target.values * target.error_weights
    coefficients = []
    for power in range(degree + 1):
        ideal = minimax(basis[:, power:], remainder)[0]
        rounded = float(DTYPES[precision](ideal))
        remainder = remainder - rounded * basis[:, power]
        coefficients.append(float(f"{rounded:.9g}"))  # nine digits identify any float32
    return {"coefficients": coefficients, "max_error": float(f"{np.abs(remainder).max():.2g}")}


def fit_all() -> dict[str, dict[str, object]]:
    """Fit every target at both precisions, and return the contents of polynomials.json."""
    return {
        name: {"fits": target.description, "full": fit(target, "full"), "half": fit(target, "half")}
        for name, target in TARGETS.items()
    }


if __name__ == "__main__":
    OUTPUT.write_text(json.dumps(fit_all(), indent=2) + "\n")
    print(f"wrote {OUTPUT}; now run 'make measurements'")
