"""Defines what an input is, and how the inputs of several parameters are drawn together."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quatshade.catalog import inputs as shared
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import FULL, Array, Case, Family
from quatshade.catalog.sampler import Sampler, X, Y, Z
from quatshade.errors import InputError

_MAX_CASES = 2000
"""With more combinations of hard cases than this, each case is tried beside only some of the others."""


@dataclass(frozen=True, eq=False)
class ValueSource:
    """The families and hard cases that inputs are made from. In a label, {name} stands for the parameter."""

    families: Sequence[Family]
    cases: Sequence[Case]
    pair_families: Sequence[Family] = ()
    """These draw two values that stand in some relation. Their labels call them a and b."""
    pair_cases: Sequence[Case] = ()


def _near_an_axis(sampler: Sampler) -> list[Array]:
    axes = sampler.randomly_negated(sampler.choice([X, Y, Z]))
    return [sampler.directions_at_angles(axes, sampler.small_angles())]


def _same_direction(sampler: Sampler, sign: int) -> list[Array]:
    first = sampler.directions()
    return [first, sign * first]


ROTATIONS = ValueSource(shared.UNIT_FAMILIES, shared.UNIT_CASES, shared.SPECIAL_PAIR_FAMILIES, shared.PAIR_CASES)

_SLANTED = (0.6, 0.8, 0.0)
DIRECTIONS = ValueSource(
    families=[
        Family(shared.RANDOM, lambda sampler: [sampler.directions()]),
        Family("when {name} is near an axis", _near_an_axis),
    ],
    cases=[("when {name} is along an axis", sign * np.array(axis)) for sign in (1, -1) for axis in (X, Y, Z)],
    pair_families=[
        Family("when a is nearly parallel to b", lambda sampler: sampler.direction_pairs(sampler.small_angles())),
        Family(
            "when a is nearly opposite to b", lambda sampler: sampler.direction_pairs(np.pi + sampler.small_angles())
        ),
        Family("when a is parallel to b", lambda sampler: _same_direction(sampler, 1)),
        Family("when a is opposite to b", lambda sampler: _same_direction(sampler, -1)),
    ],
    pair_cases=[
        ("when a is at right angles to b", X, Y),
        *[("when a is parallel to b", v, v) for v in (X, Y, Z, _SLANTED)],
        *[("when a is opposite to b", v, np.negative(v)) for v in (X, Y, Z, _SLANTED)],
    ],
)


@dataclass(frozen=True, eq=False)
class Input:
    """The values on which to try one parameter. Make one with a function of `quatshade.inputs`."""

    name: str
    shape: tuple[int, ...]
    source: ValueSource
    vary: Callable[[Sampler, Array], Array] = lambda sampler, values: values
    """It turns a batch drawn from the source into this input's values."""
    convert_case: Callable[[Array], Array] = lambda value: value
    """It does the same for one of the source's hard cases, with nothing random."""
    more_cases: Sequence[Case] = ()
    order: str = "xyzw"
    is_integer: bool = False

    @staticmethod
    def of(name: str, shape: tuple[int, ...], families: Sequence[Family], cases: Sequence[Case]) -> Input:
        return Input(name, shape, ValueSource(families, cases))

    @staticmethod
    def of_array(given: Any, shape: tuple[int, ...], name: str) -> Input:
        """Make an input of one fixed value, or of a batch of values to pick from."""
        try:
            array = np.asarray(given)
        except ValueError:
            array = np.array(None)
        if array.dtype.kind not in "fiu" or array.size == 0 or array.shape[array.ndim - len(shape) :] != shape:
            wanted = ", ".join(["...", *map(str, shape)])
            raise InputError(f"{name} needs one of quatshade.inputs, or an array of shape ({wanted})")
        rows = array.reshape(-1, *shape)
        random = Family(shared.RANDOM, lambda sampler: [rows[sampler.rng.integers(len(rows), size=sampler.count)]])
        cases = [("on the given inputs", row) for row in rows[:_MAX_CASES]]
        return Input("array", shape, ValueSource([random], cases), is_integer=array.dtype.kind != "f")

    def __repr__(self) -> str:
        return f"inputs.{self.name}()"

    def sample(self, count: int, seed: int = 0) -> Array:
        """Return this many random values."""
        return self.drawn(Sampler(np.random.default_rng(seed), count, FULL))

    def drawn(self, sampler: Sampler, family: Family | None = None) -> Array:
        (values,) = (family or self.source.families[0]).draw(sampler)
        return self.from_source(sampler, values)

    def from_source(self, sampler: Sampler, values: Array) -> Array:
        return self._stored(self.vary(sampler, values))

    def case_value(self, value: Any) -> Array:
        return self._stored(self.convert_case(np.array(value, dtype=float)))

    def cases(self, name: str) -> list[Case]:
        own = [(label, self.case_value(value)) for label, value in self.source.cases]
        own += [(label, self._stored(np.array(value, dtype=float))) for label, value in self.more_cases]
        return [(label.replace("{name}", name), value) for label, value in own]

    def _stored(self, values: Array) -> Array:
        return np.roll(values, 1, axis=-1) if self.order == "wxyz" else values


class Combination:
    """Draws the inputs of a function's parameters together, as the families and hard cases of a catalog entry."""

    def __init__(self, inputs: Mapping[str, Input]) -> None:
        self._names, self._inputs = list(inputs), list(inputs.values())
        self._pairs = [
            (first, second)
            for first, second in itertools.combinations(range(len(self._inputs)), 2)
            if self._inputs[first].source is self._inputs[second].source
        ]

    def families(self) -> list[Family]:
        """The first is plain random. In each of the others, one input or one pair is special and the rest random."""
        families = [Family(shared.RANDOM, lambda sampler: [each.drawn(sampler) for each in self._inputs])]
        for index, each in enumerate(self._inputs):
            families += [self._family_with([index], family) for family in each.source.families[1:]]
        for pair in self._pairs:
            families += [self._family_with(pair, family) for family in self._inputs[pair[0]].source.pair_families]
        return families

    def cases(self) -> list[Case]:
        """The simplest come first. Each is labelled by its first part that is not the plainest of its kind."""
        own = [each.cases(name) for name, each in zip(self._names, self._inputs, strict=True)]
        cases = []
        for choice in _choices([len(each) for each in own]):
            telling = next((index for index, number in enumerate(choice) if number > 0), 0)
            values = [each[number][1] for each, number in zip(own, choice, strict=True)]
            cases.append((own[telling][choice[telling]][0], *values))
        for pair in self._pairs:
            cases += self._pair_cases(pair, own)
        return cases

    def angle(self, *args: Array) -> Array:
        """Return the angle by which reports place a fault: between the first two rotations, or of the only one."""
        rotations = [
            np.roll(arg, -1, axis=-1) if each.order == "wxyz" else arg
            for each, arg in zip(self._inputs, args, strict=True)
            if each.name == "unit_quaternions"
        ]
        if len(rotations) > 1:
            return algebra.angle_between(*rotations[:2])
        return algebra.rotation_angle(rotations[0]) if rotations else np.zeros(len(args[0]))

    def _label(self, label: str, places: Sequence[int]) -> str:
        names = dict(zip("ab", (self._names[place] for place in places), strict=False))
        if len(places) == 2:
            return re.sub(r"\b[ab]\b", lambda letter: names[letter[0]], label)
        return label.replace("{name}", names["a"])

    def _family_with(self, places: Sequence[int], special: Family) -> Family:
        def draw(sampler: Sampler) -> list[Array]:
            values = [each.drawn(sampler) for each in self._inputs]
            for place, drawn in zip(places, special.draw(sampler), strict=True):
                values[place] = self._inputs[place].from_source(sampler, drawn)
            return values

        return Family(self._label(special.label, places), draw)

    def _pair_cases(self, pair: tuple[int, int], own: Sequence[Sequence[Case]]) -> list[Case]:
        """Each of the pair's cases is tried beside each of the next three cases of the other inputs."""
        cases = []
        for label, *pair_values in self._inputs[pair[0]].source.pair_cases:
            for number in range(3 if len(own) > 2 else 1):
                values = [each[number % len(each)][1] for each in own]
                for place, value in zip(pair, pair_values, strict=True):
                    values[place] = self._inputs[place].case_value(value)
                cases.append((self._label(label, pair), *values))
        return cases


def _choices(counts: Sequence[int]) -> list[tuple[int, ...]]:
    """Choose one case of each input: in every way if that is few, and otherwise each alone and then all in step."""
    if math.prod(counts) <= _MAX_CASES:
        every = itertools.product(*(range(count) for count in counts))
        return sorted(every, key=np.count_nonzero)
    choices = []
    for index, count in enumerate(counts):
        choices += [tuple(number if place == index else 0 for place in range(len(counts))) for number in range(count)]
    return choices + [tuple(number % count for count in counts) for number in range(1, max(counts))]
