"""Checks the functions that are no single operation: skinning, packing, and those with several results.

Each is tried only if the function still has no verdict after it has been run as every operation that it could be.
A blend that failed as dq_blend4 is also tried again, if the user has said which inputs their host gives it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from quatshade.checking import expectation, skinning
from quatshade.checking.candidates import Entry
from quatshade.checking.compound import packing, several_results
from quatshade.checking.verdicts import UNRECOGNISED, Rules
from quatshade.shaders import Runners
from quatshade.validation import Progress


@dataclass(frozen=True)
class Compounds:
    """The entries whose text and types would suit each kind of compound."""

    skins: list[Entry] = field(default_factory=list)
    with_several_results: list[Entry] = field(default_factory=list)
    packings: list[Entry] = field(default_factory=list)

    @property
    def entries(self) -> list[Entry]:
        return [*self.skins, *self.with_several_results, *self.packings]


def find_compounds(entries: Sequence[Entry]) -> Compounds:
    """Pick the entries to try. If the user named a function's operation, it is tried only as that."""
    found = Compounds()
    for entry in entries:
        function, operation = entry.function, entry.operation
        if function is None or function.obstacle:
            continue
        if operation in (None, skinning.BLEND, expectation.SKINNING) and skinning.could_be_skinning(function):
            found.skins.append(entry)
        if operation is None and entry.finding.relevant and several_results.has_several_results(function):
            found.with_several_results.append(entry)
        if operation in (None, expectation.PACKING) and packing.could_be_packing(function, entry.finding):
            found.packings.append(entry)
    return found


def examine_compounds(compounds: Compounds, runners: Runners, rules: Rules, progress: Progress) -> None:
    """Give a verdict to each compound that turns out to be one."""
    for entry in compounds.skins:
        own_rules = rules.with_statement(entry.finding.statement)
        if entry.function and entry.finding.failed and skinning.may_pass_as_promised(entry.finding, own_rules):
            skinning.judge(entry.function, entry.finding, runners.for_shader(entry.function.shader), own_rules)
    for entries, judge in ((compounds.skins, skinning.judge), (compounds.with_several_results, several_results.judge)):
        for entry in _without_verdict(entries):
            assert entry.function
            progress(entry.finding.name, 1)
            own_rules = rules.with_statement(entry.finding.statement)
            judge(entry.function, entry.finding, runners.for_shader(entry.function.shader), own_rules)
    packing.judge_all(_without_verdict(compounds.packings), runners, rules)


def _without_verdict(entries: Sequence[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.finding.verdict == UNRECOGNISED]
