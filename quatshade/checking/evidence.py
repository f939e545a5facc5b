"""Stage 3, run: runs a candidate on a few inputs under every reading, and gathers the evidence on what it is."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from quatshade.catalog.model import Precision
from quatshade.checking.candidates import Candidate
from quatshade.checking.recognising import names
from quatshade.checking.recognising.components import OddComponents, find_odd_components
from quatshade.checking.recognising.fitting import Fit, MistakeFound, find_known_mistake, fit_all
from quatshade.checking.recognising.names import Claim
from quatshade.checking.recognising.readings import Reading, with_other_euler_angles
from quatshade.checking.rules import Rules
from quatshade.gpu import Kernel


@dataclass(frozen=True)
class Evidence:
    """The evidence is what a function's results and names say about which operation it is."""

    fits: list[Fit]
    """One for each reading, with the best first."""
    claims: Mapping[Reading, Claim]
    named_fits: list[Fit]
    """The fits as operations that the function's name claims, or that the user gave."""
    known_mistake: MistakeFound | None
    """It is looked for only when the best fit is not certain."""
    odd_components: OddComponents | None
    """They are looked for only when no fit is a match."""
    looks_relevant: bool
    """Whether the function's text suggests quaternions."""


def gather_evidence(candidate: Candidate, kernel: Kernel, precision: Precision, rules: Rules) -> Evidence:
    """Run a compiled candidate, and return the evidence."""
    fits = _fits(candidate, kernel, precision, rules)
    claims = candidate.claims()
    named_fits = [fit for fit in fits if rules.operation_is_given or claims.get(fit.reading, Claim.NONE) > Claim.NONE]
    known_mistake = None if fits[0].is_certain else find_known_mistake(named_fits or fits)
    return Evidence(
        fits=fits,
        claims=claims,
        named_fits=named_fits,
        known_mistake=known_mistake,
        odd_components=None if fits[0].matches else find_odd_components(named_fits or fits),
        looks_relevant=candidate.finding.relevant,
    )


def _fits(candidate: Candidate, kernel: Kernel, precision: Precision, rules: Rules) -> list[Fit]:
    """Fit the usual readings and, if none is certain, the last resorts and the rarer ways of storing Euler angles."""
    usual = [reading for reading in candidate.readings if not reading.operation.is_last_resort]
    fits = fit_all(kernel, usual, precision)
    if fits[0].is_certain or not candidate.finding.relevant:
        return fits
    rarer = with_other_euler_angles(usual) + _last_resorts(candidate, fits[0], rules)
    if not rarer:
        return fits
    rarer_fits = fit_all(kernel, rarer, precision)
    best = rarer_fits[0].reading
    # There may be hundreds of these, so anything less than a certain fit could be chance.
    in_each_order = [fit for fit in rarer_fits if fit.is_certain and replace(fit.reading, order=best.order) == best]
    return [*in_each_order, *fits]


def _last_resorts(candidate: Candidate, best: Fit, rules: Rules) -> list[Reading]:
    """Return the readings that ask less than an operation does, and that this function may fall back on."""
    allowed = []
    for reading in candidate.readings:
        operation = reading.operation
        if operation.required_name:
            is_allowed = names.is_plainly_named(candidate.function.name, operation.required_name)
        else:
            is_allowed = not best.matches and not rules.strict
        if operation.is_last_resort and is_allowed:
            allowed.append(reading)
    return allowed
