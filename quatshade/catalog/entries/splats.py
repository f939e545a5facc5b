"""These catalog entries give the covariance of a Gaussian splat, in space and on the screen."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from quatshade.catalog import inputs, metrics
from quatshade.catalog.entries.matrices import scaled_rotation
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import (
    FLOAT,
    MAT3,
    QUAT,
    VEC3,
    Array,
    Bound,
    Case,
    Definition,
    Family,
    Function,
    Outcome,
    Recognition,
    StoredInputPromise,
)
from quatshade.catalog.recognition import SPLAT_TURNED_BACK, first_is_zero, with_alternatives
from quatshade.catalog.sampler import Sampler, X

_EXP_EPS = 26
"""The APIs allow exp(x) an error of 3 + 2 |x| ULP. The logarithms stay above -5, and a size is squared."""
_FACTOR_EPS = 2
_OTHER_FACTOR = "when the factor is not 1"
_POWERS_OF_FACTOR = {"of the sizes": 1.0, "of the variances": 0.5}
"""What a factor may multiply, with the power of it that each size is then multiplied by."""


def splat_definitions(entry: Function) -> list[Definition]:
    """Return the other ways in which code takes an entry's `scale`: as logarithms, or with a factor."""
    logarithmic = _with_log_scale(entry)
    definitions = [_as_definition(logarithmic, {"log_scale": True})]
    for meaning, power in _POWERS_OF_FACTOR.items():
        definitions.append(_as_definition(_with_factor(entry, power, is_log=False), {"factor": meaning}))
        traits = {"factor": meaning, "log_scale": True}
        definitions.append(_as_definition(_with_factor(logarithmic, power, is_log=True), traits))
    return definitions


def _as_definition(function: Function, traits: dict[str, object]) -> Definition:
    return Definition(
        traits=traits,
        params=function.params,
        reference=function.reference,
        error=function.error,
        bound=function.bound,
        families=function.families,
        cases=function.cases,
        angle=function.angle,
    )


def _with_scale_changed(function: Function, args: Sequence[Array], change: Callable[[Array], Array]) -> list[Array]:
    pairs = zip(function.params, args, strict=True)
    return [change(np.asarray(arg, dtype=float)) if name == "scale" else arg for name, arg in pairs]


def _taking(function: Function, convert: Callable[[Sequence[Array]], list[Array]], more_eps: float) -> Function:
    """Return the entry for other arguments, which `convert` turns into the entry's own."""

    def error(outcome: Outcome) -> Array:
        return function.error(replace(outcome, args=convert(outcome.args)))

    return replace(
        function,
        reference=lambda *args: function.reference(*convert(args)),
        error=error,
        angle=lambda *args: function.angle(*convert(args)),
        bound=replace(function.bound, eps=function.bound.eps + more_eps),
    )


def _with_log_scale(function: Function) -> Function:
    """Return the entry for sizes that are stored as logarithms, as in a splat's PLY file."""
    place = list(function.params).index("scale")

    def as_logarithms(family: Family) -> Family:
        return replace(family, draw=lambda sampler: _with_scale_changed(function, family.draw(sampler), np.log))

    cases: list[Case] = [
        (label, *_with_scale_changed(function, args, np.log))
        for label, *args in function.cases
        if np.min(args[place]) > 0
    ]
    changed = _taking(function, lambda args: _with_scale_changed(function, args, np.exp), _EXP_EPS)
    families = [as_logarithms(family) for family in function.families if not family.extreme]
    return replace(changed, families=families, cases=cases)


def _with_factor(function: Function, power: float, is_log: bool) -> Function:
    """Return the entry with one more parameter, a factor.

    The plain family has it as 1, so that code which applies it wrongly is still recognised, and then fails.
    """

    def without_factor(args: Sequence[Array]) -> list[Array]:
        factor = args[-1][:, None] ** power
        return _with_scale_changed(function, args[:-1], lambda s: s + np.log(factor) if is_log else s * factor)

    def draw_factor(sampler: Sampler) -> Array:
        return sampler.uniform(0.25, 2)

    (varied,) = inputs.with_argument(function.families[:1], draw_factor)
    at_one = inputs.with_argument(function.families, lambda sampler: np.ones(sampler.count))
    return replace(
        _taking(function, without_factor, _FACTOR_EPS),
        params={**function.params, "factor": FLOAT},
        families=[*at_one, replace(varied, label=_OTHER_FACTOR)],
        cases=[*inputs.cases_with_argument(function.cases, [1.0]), (_OTHER_FACTOR, *function.cases[0][1:], 2.0)],
    )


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
