"""This module produces a function's test inputs in batches: its hard cases, then seeded draws from its families."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from quatshade.catalog.model import Array, Case, Family, Function, Kind, Precision
from quatshade.catalog.sampler import Sampler

CHUNK = 32768
"""The number of rows drawn at a time. It sets peak memory, and changing it changes what a seed draws."""


@dataclass(frozen=True)
class Drawn:
    """This is all of a catalog entry that drawing its inputs takes. It stands for a function that has no entry."""

    name: str
    params: Mapping[str, Kind]
    families: Sequence[Family]
    cases: Sequence[Case]
    extreme_cases: Sequence[Case] = ()
    has_one_answer: None = None


@dataclass(frozen=True)
class Batch:
    """A batch holds the arguments of many calls of one function, with one row for each call."""

    args: Sequence[Array]
    """One array for each parameter."""
    labels: Array
    """For each row, the label of its family or hard case."""

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, rows: Any) -> Batch:
        """Return the rows that a slice, a mask or an array of indices selects."""
        return Batch(args=[arg[rows] for arg in self.args], labels=self.labels[rows])

    @staticmethod
    def joined(batches: Sequence[Batch]) -> Batch:
        return Batch(
            args=joined_arguments([batch.args for batch in batches]),
            labels=np.concatenate([batch.labels for batch in batches]),
        )


def joined_arguments(argument_lists: Sequence[Sequence[Array]]) -> list[Array]:
    """Concatenate several batches' arguments, parameter by parameter."""
    return [np.concatenate(pieces) for pieces in zip(*argument_lists, strict=True)]


def _rounded_batch(function: Function | Drawn, columns: Sequence[Any], labels: Array, precision: Precision) -> Batch:
    """Make a batch from one column of values for each parameter, rounded as the shader will receive them."""
    args = []
    for kind, column in zip(function.params.values(), columns, strict=True):
        values = np.asarray(column, dtype=np.float64)
        if not kind.is_integer:
            values = precision.round(values)
        args.append(values)
    return Batch(args=args, labels=labels)


def hard_cases(function: Function | Drawn, precision: Precision, extreme: bool = True) -> Batch:
    """Return the function's fixed inputs. `extreme` includes those that users' code need not handle."""
    cases = list(function.cases)
    if extreme:
        cases += function.extreme_cases
    labels, *columns = zip(*cases, strict=True)
    return _rounded_batch(function, columns, np.array(labels, dtype=object), precision)


def draw(function: Function | Drawn, family: Family, count: int, rng: Any, precision: Precision) -> Batch:
    """Draw exactly `count` inputs from a family, replacing any that the function does not admit."""
    parts = []
    missing = count
    while True:
        labels = np.empty(missing, dtype=object)
        labels.fill(family.label)  # unlike np.full, this shares one string between the rows
        columns = family.draw(Sampler(rng, missing, precision))
        batch = _rounded_batch(function, columns, labels, precision)
        if function.has_one_answer:
            batch = batch.take(function.has_one_answer(batch.args, precision))
        parts.append(batch)
        missing -= len(batch)
        if missing == 0:
            return Batch.joined(parts)


def _draw_mixture(
    function: Function | Drawn, families: Sequence[Family], count: int, rng: Any, precision: Precision
) -> Batch:
    """Draw `count` inputs. The special families share half of them equally, and the plain one supplies the rest."""
    plain, *special = families
    per_special = count // (2 * len(special)) if special else 0
    parts = [draw(function, plain, count - per_special * len(special), rng, precision)]
    if per_special > 0:
        parts += [draw(function, family, per_special, rng, precision) for family in special]
    return Batch.joined(parts)


def batches(
    function: Function | Drawn, samples: int, seed: int, precision: Precision, extreme: bool = True
) -> Iterator[Batch]:
    """Yield the hard cases, and then `samples` drawn inputs in chunks.

    `extreme` includes the cases and families that users' code need not handle.
    """
    yield hard_cases(function, precision, extreme)
    families = [family for family in function.families if extreme or not family.extreme]
    name_hash = zlib.crc32(function.name.encode())  # unlike hash(), it is the same in every process
    for start in range(0, samples, CHUNK):
        rng = np.random.default_rng([seed, name_hash, start])
        yield _draw_mixture(function, families, min(CHUNK, samples - start), rng, precision)
