"""These are the other ways in which code takes a Gaussian splat's `scale`: as logarithms, or with a factor."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from quatshade.catalog import inputs
from quatshade.catalog.model import FLOAT, Array, Case, Definition, Family, Function, Outcome
from quatshade.catalog.sampler import Sampler

_EXP_EPS = 26
"""The APIs allow exp(x) an error of 3 + 2 |x| ULP. The logarithms stay above -5, and a size is squared."""
_FACTOR_EPS = 2
_OTHER_FACTOR = "when the factor is not 1"
_POWERS_OF_FACTOR = {"of the sizes": 1.0, "of the variances": 0.5}
"""What a factor may multiply, with the power of it that each size is then multiplied by."""


def splat_definitions(entry: Function) -> list[Definition]:
    """Return the alternative definitions of an entry that has a parameter named `scale`."""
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
