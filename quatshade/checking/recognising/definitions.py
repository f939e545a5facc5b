"""Lists every definition of every catalog function that users' code may follow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from quatshade import catalog
from quatshade.catalog.model import Definition, Function, Recognition


@dataclass(frozen=True, eq=False)
class Operation:
    """An operation is a catalog function under one of its definitions."""

    function: Function
    entry: Function
    """The catalog's own entry. It is `function` itself, unless that follows an alternative definition."""
    omitted_params: Mapping[str, float] = field(default_factory=dict)
    """The parameters that the user's function does not take, each with the value that it assumes."""
    scalar_params: Sequence[str] = ()
    """The vector parameters that it takes as one number."""
    is_last_resort: bool = False
    required_name: str = ""
    """These two are as in `Definition`."""


@cache
def operations() -> list[Operation]:
    """Return each checkable catalog entry, followed by its alternatives. An earlier one wins a tie."""
    found = []
    for entry in catalog.every_form():
        recognition = entry.recognition
        if not recognition.checkable:
            continue
        found.append(Operation(entry, entry))
        found += [_redefined(entry, definition) for definition in recognition.alternative_definitions]
    return found


def _redefined(entry: Function, definition: Definition) -> Operation:
    """Apply an alternative definition to a catalog entry."""
    function = replace(
        entry,
        params=definition.params or entry.params,
        result=definition.result or entry.result,
        reference=definition.reference or entry.reference,
        error=definition.error or entry.error,
        bound=definition.bound or entry.bound,
        families=definition.families or entry.families,
        cases=definition.cases or entry.cases,
        angle=definition.angle or entry.angle,
        recognition=_redefined_recognition(entry.recognition, definition),
    )
    return Operation(
        function,
        entry,
        omitted_params=definition.omitted_params,
        scalar_params=definition.scalar_params,
        is_last_resort=definition.is_last_resort,
        required_name=definition.required_name,
    )


def _redefined_recognition(recognition: Recognition, definition: Definition) -> Recognition:
    return replace(
        recognition,
        traits=definition.traits,
        undefined_at=definition.undefined_at or recognition.undefined_at,
        other_answer=definition.other_answer if definition.reference else recognition.other_answer,
        remark=definition.remark or recognition.remark,
    )
