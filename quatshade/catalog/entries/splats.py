"""These catalog entries give the covariance of a Gaussian splat, in space and on the screen."""

import numpy as np

from quatshade.catalog import inputs, metrics
from quatshade.catalog.entries.matrices import scaled_rotation
from quatshade.catalog.entries.splat_definitions import splat_definitions
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import MAT3, QUAT, VEC3, Array, Bound, Function, Outcome, Recognition, StoredInputPromise
from quatshade.catalog.recognition import SPLAT_TURNED_BACK, first_is_zero, with_alternatives
from quatshade.catalog.sampler import Sampler, X


def _draw_scales(sampler: Sampler) -> Array:
    return sampler.log_uniform(-2, 1, width=3)


_SCALE_CASES = [(1, 2, 3), (2, 2, 2), (1, 1, 0), (0, 0, 0), (0.01, 0.01, 1)]


def _covariance(q: Array, scale: Array) -> Array:
    """Return (R S) (R S)^T, the covariance of a Gaussian splat."""
    matrix = scaled_rotation(q, scale)
    return np.einsum("nik,njk->nij", matrix, matrix)


def _largest_variance(q: Array, scale: Array) -> Array:
    return metrics.largest(scale) ** 2


def _negative_variance(outcome: Outcome) -> Array:
    """Measure how far below zero the smallest variance in any direction is, relative to the largest.

    Rounding may make it slightly negative, but a negative entry on the diagonal is an infinite error.
    """
    finite = np.nan_to_num(outcome.got, posinf=0, neginf=0)
    smallest_variance = np.linalg.eigvalsh(finite)[:, 0]
    relative = -smallest_variance / metrics.safe_scale(_largest_variance(*outcome.args), outcome)
    diagonal = np.einsum("nii->ni", outcome.got)
    return np.where(diagonal.min(axis=1) < 0, np.inf, relative)


COVARIANCE = Function(
    name="quat_covariance",
    params={"q": QUAT, "scale": VEC3},
    result=MAT3,
    reference=_covariance,
    error=metrics.relative_to(_largest_variance),
    bound=Bound(eps=16, origin="twice quat_to_mat3's 6, and 4 roundings", scale="max(scale)^2"),
    families=inputs.with_argument(inputs.UNIT_FAMILIES, _draw_scales),
    cases=inputs.cases_with_argument(inputs.UNIT_CASES, _SCALE_CASES),
    angle=inputs.angle_of_first,
    recognition=Recognition(name_pattern="Q(cov|covariance)", symmetric_result=True, inverse_warning=SPLAT_TURNED_BACK),
    stored=StoredInputPromise(
        params=["q"],
        multiple=9,
        origin="twice quat_to_mat3's 4",
        guarantee="no variance is negative",
        guarantee_error=_negative_variance,
    ),
)

COVARIANCE = with_alternatives(COVARIANCE, *splat_definitions(COVARIANCE))


def _covariance_2d(q: Array, scale: Array, a: Array, b: Array) -> Array:
    """Build the covariance in space, project it with the rows a and b, and return the entries xx, xy and yy."""
    rows = np.stack([a, b], axis=1)
    projected = np.einsum("nik,nkl,njl->nij", rows, _covariance(q, scale), rows)
    return projected[:, [0, 0, 1], [0, 1, 1]]


def _largest_variance_2d(q: Array, scale: Array, a: Array, b: Array) -> Array:
    return _largest_variance(q, scale) * np.maximum(algebra.length(a), algebra.length(b)) ** 2


def _error_2d(outcome: Outcome) -> Array:
    """Measure the error relative to the largest variance that there could be. A negative one is an infinite error."""
    is_negative = (outcome.got[:, [0, 2]] < 0).any(axis=1)
    return np.where(is_negative, np.inf, metrics.relative_to(_largest_variance_2d)(outcome))


def _draw_row(sampler: Sampler) -> Array:
    return sampler.randomly_scaled(sampler.directions())


_SPLAT_FAMILIES = inputs.with_argument(inputs.ANY_LENGTH_FAMILIES, _draw_scales)
_SPLAT_CASES = inputs.cases_with_argument(inputs.ANY_LENGTH_CASES, _SCALE_CASES)

COVARIANCE_2D = Function(
    name="quat_covariance_2d",
    params={"q": QUAT, "scale": VEC3, "a": VEC3, "b": VEC3},
    result=VEC3,
    reference=_covariance_2d,
    error=_error_2d,
    bound=Bound(
        eps=28,
        origin="twice 12 for a turned row (6 roundings, and 6 for the factor 2/dot(q, q)), and 4 roundings",
        scale="(max(scale) max(|a|, |b|))^2",
        builtins={"root_excess": 4},
    ),
    families=inputs.with_argument(inputs.with_argument(_SPLAT_FAMILIES, _draw_row), _draw_row),
    cases=[(*case, X, (0, 1, 1)) for case in _SPLAT_CASES],
    angle=inputs.angle_of_first,
    recognition=Recognition(
        name_pattern="Q(project|projected|screen)?(cov|covariance)d?",
        undefined_at=first_is_zero,
        can_be_reversed=False,
        inverse_warning=SPLAT_TURNED_BACK,
    ),
)

ENTRIES = [COVARIANCE, COVARIANCE_2D]
