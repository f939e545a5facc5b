"""Decides which operation a candidate is meant to be: `gather_evidence` runs it, and `identify` weighs the results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from quatshade.catalog.model import DUAL, KnownMistake, Precision
from quatshade.checking import expectation, verdicts
from quatshade.checking.candidates import Candidate
from quatshade.checking.recognising import names
from quatshade.checking.recognising.fitting import (
    Fit,
    OddComponents,
    find_broken_rotation,
    find_fit_as_unorm,
    find_known_mistake,
    find_odd_components,
    fit_all,
)
from quatshade.checking.recognising.names import Claim
from quatshade.checking.recognising.readings import Reading, with_other_euler_angles
from quatshade.checking.verdicts import Rules
from quatshade.gpu import Kernel


@dataclass(frozen=True)
class Evidence:
    """The evidence is what a function's results and names say about which operation it is."""

    fits: list[Fit]
    """One for each reading, with the best first."""
    claims: Mapping[Reading, Claim]
    named_fits: list[Fit]
    """The fits as operations that the function's name claims, or that the user gave."""
    known_mistake: tuple[Fit, KnownMistake] | None
    """It is looked for only when the best fit is not certain."""
    odd_components: OddComponents | None
    broken_rotation: Fit | None
    fit_as_unorm: Fit | None
    """These three are looked for only when no fit is a match."""
    looks_relevant: bool
    """Whether the function's text suggests quaternions."""


def gather_evidence(candidate: Candidate, kernel: Kernel, precision: Precision, rules: Rules) -> Evidence:
    """Run a compiled candidate, and return the evidence."""
    fits = _fits(candidate, kernel, precision, rules)
    claims = candidate.claims()
    named_fits = [fit for fit in fits if rules.operation_is_given or claims.get(fit.reading, Claim.NONE) > Claim.NONE]
    known_mistake = None if fits[0].is_certain else find_known_mistake(named_fits or fits)
    is_open = not fits[0].matches
    may_be_accused = is_open and bool(named_fits or candidate.finding.relevant)
    readings = [fit.reading for fit in named_fits or fits]
    return Evidence(
        fits=fits,
        claims=claims,
        named_fits=named_fits,
        known_mistake=known_mistake,
        odd_components=find_odd_components(named_fits or fits) if is_open else None,
        broken_rotation=find_broken_rotation(named_fits or fits) if is_open else None,
        fit_as_unorm=find_fit_as_unorm(kernel, readings, precision) if may_be_accused else None,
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


@dataclass(frozen=True)
class Identification:
    """An identification is the reading that a function is judged by."""

    fit: Fit
    near_miss: str = ""
    """The known mistake that explains the function, if one does."""
    note: str = ""
    doubt: str = ""
    """Why the convention is not certain. No replacement is suggested while there is doubt."""


def identify(evidence: Evidence, rules: Rules) -> Identification | None:
    """Choose the reading to judge a function by, or return None if nothing shows that it is meant as an operation."""
    if evidence.fit_as_unorm:
        return None
    by_results = _by_known_mistake(evidence, rules) or _by_behaviour(evidence) or _by_odd_components(evidence)
    return by_results or _by_broken_law(evidence) or _by_name(evidence, rules)


def _by_known_mistake(evidence: Evidence, rules: Rules) -> Identification | None:
    """Accept a known mistake if the name agrees, or if it is conclusive and the code looks like quaternion code."""
    if evidence.known_mistake is None:
        return None
    fit, mistake = evidence.known_mistake
    if evidence.named_fits or (mistake.conclusive and evidence.looks_relevant):
        doubt = "" if expectation.has_convention(rules.expected) else "what it does may be meant"
        return Identification(fit, near_miss=mistake.description, doubt=doubt)
    return None


def _by_behaviour(evidence: Evidence) -> Identification | None:
    """Accept the best fit if it matches, whatever the function is called."""
    best = evidence.fits[0]
    if not best.matches:
        return None
    note = doubt = ""
    function = best.reading.function
    claimed = [fit.reading.function for fit in evidence.named_fits]
    if DUAL in function.params.values():  # a dual quaternion's operation may go by the name of its real part's
        claimed = [other for other in claimed if DUAL in other.params.values()]
    named = [other.name for other in claimed]
    if named and function.name not in named and function.recognition.generalises not in named:
        note = f"its name suggests {named[0]}"
    if not best.is_certain and any(_is_rival(fit, best) for fit in evidence.fits):
        doubt = "two readings of it fit about as well"
    return Identification(best, note=note, doubt=doubt)


def _is_rival(fit: Fit, best: Fit) -> bool:
    is_other_operation = fit.reading.function.name != best.reading.function.name
    return is_other_operation and fit.matches and fit.match_fraction > best.match_fraction - verdicts.RIVAL_MARGIN


def _by_odd_components(evidence: Evidence) -> Identification | None:
    """Accept a reading that explains all but a component or two, unless those could differ on purpose."""
    odd = evidence.odd_components
    if odd is None or odd.may_be_meant:
        return None
    return Identification(odd.fit, near_miss=f"it is right but for {odd.description}")


def _by_broken_law(evidence: Evidence) -> Identification | None:
    """Accept a reading that explains most of a matrix which is no rotation. Nobody flips an axis in that way."""
    if evidence.broken_rotation is None:
        return None
    law = "a unit quaternion's matrix is a rotation, but the axes of this one are not at right angles"
    odd = evidence.odd_components
    return Identification(evidence.broken_rotation, f"it is right but for {odd.description}" if odd else "", note=law)


def _by_name(evidence: Evidence, rules: Rules) -> Identification | None:
    """Accept the nearest reading as an operation that is named plainly, or named loosely and nearly met."""
    for fit in evidence.named_fits:
        is_plain = rules.operation_is_given or evidence.claims[fit.reading] is Claim.PLAIN
        if is_plain or fit.median_deviation < verdicts.LOOSE_NAME_RADIANS:
            doubt = "" if expectation.has_convention(rules.expected) else "no convention makes it right"
            return Identification(fit, note="no convention makes it right; the nearest is shown", doubt=doubt)
    return None


def tied_readings(chosen: Fit, fits: Sequence[Fit]) -> list[Reading]:
    """Return the readings that match about as often as the chosen one, the best first."""
    if not chosen.matches:
        return []
    least_fraction = chosen.match_fraction - verdicts.TIE_MARGIN
    return [fit.reading for fit in fits if fit.matches and fit.match_fraction >= least_fraction]
