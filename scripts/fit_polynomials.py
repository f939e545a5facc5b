"""Fit the polynomials that the templates use, and write templates/polynomials.json.

Each is a minimax fit on [0, 1], solved as a linear programme. Coefficients are rounded to the
shader's precision one at a time, lowest power first, and the rest refitted to absorb the rounding.

    python scripts/fit_polynomials.py
"""

import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

OUTPUT = Path(__file__).parent.parent / "templates" / "polynomials.json"
DTYPES = {"full": np.float32, "half": np.float16}

ANGLE = np.linspace(1e-6, np.pi / 2, 2000)
X = np.cos(ANGLE)
ROOT = np.sqrt(2) * np.sin(ANGLE / 2)  # sqrt(1 - x), without the cancellation

# name: what it approximates, its values, the weight of its error, its degree at each precision
FITS = {
    "acos": ("acos(x) / sqrt(1 - x); the error is that of acos", ANGLE / ROOT, ROOT, {"full": 6, "half": 2}),
    "angle_over_sine": (
        "acos(x) / sqrt(1 - x^2); the error is relative",
        ANGLE / np.sin(ANGLE),
        np.sin(ANGLE) / ANGLE,
        {"full": 8, "half": 3},
    ),
}


def minimax(basis: NDArray, values: NDArray) -> NDArray:
    """The coefficients that make the largest of |basis @ c - values| smallest."""
    # The solver's tolerance is coarser than our errors, so it solves for a scaled correction.
    orthogonal, triangle = np.linalg.qr(basis)
    start = orthogonal.T @ values
    residual = values - orthogonal @ start
    scale = np.abs(residual).max()
    ones = np.ones((len(values), 1))
    solution = linprog(
        [0] * len(start) + [1],
        A_ub=np.block([[orthogonal, -ones], [-orthogonal, -ones]]),
        b_ub=np.concatenate([residual, -residual]) / scale,
        bounds=(None, None),
    )
    return np.linalg.solve(triangle, start + scale * solution.x[:-1])


def fit(values: NDArray, weight: NDArray, degree: int, dtype: type) -> dict[str, object]:
    basis = np.vander(X, degree + 1, increasing=True) * weight[:, None]
    remainder = values * weight
    coefficients = []
    for power in range(degree + 1):
        rounded = dtype(minimax(basis[:, power:], remainder)[0])
        remainder = remainder - float(rounded) * basis[:, power]
        coefficients.append(float(f"{float(rounded):.9g}"))
    return {"coefficients": coefficients, "max_error": float(f"{np.abs(remainder).max():.2g}")}


def fit_all() -> dict[str, dict[str, object]]:
    return {
        name: {"fits": meaning, **{p: fit(values, weight, degrees[p], DTYPES[p]) for p in DTYPES}}
        for name, (meaning, values, weight, degrees) in FITS.items()
    }


if __name__ == "__main__":
    OUTPUT.write_text(json.dumps(fit_all(), indent=2) + "\n")
    print(f"wrote {OUTPUT}; now run 'make measurements'")
