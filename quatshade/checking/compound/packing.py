"""Judges a function that packs a quaternion together with the one that unpacks it, by their round trip.

Every engine has its own layout of bits, so neither function has a right answer on its own. The pair is held to what
its number of bits could give.
"""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from quatshade.catalog import batching, metrics
from quatshade.catalog.entries import matrices
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import FULL, Array
from quatshade.catalog.sampler import Sampler
from quatshade.checking import reasons, verdicts
from quatshade.checking.candidates import Entry
from quatshade.checking.constants import constants_of, cosines_at
from quatshade.checking.expectation import PACKING
from quatshade.checking.findings import WARNING, Finding
from quatshade.checking.judging.accuracy import full_test_inputs
from quatshade.checking.judging.faults import where_it_fails
from quatshade.checking.judging.thresholds import ROUND, round_patterns
from quatshade.checking.recognising import names
from quatshade.checking.verdicts import Rules
from quatshade.comparing.examples import Example
from quatshade.comparing.tally import measure, worst_row
from quatshade.errors import CompileError, DeviceError
from quatshade.gpu import harness
from quatshade.gpu.harness import ShaderType
from quatshade.languages.tokens import texts_of
from quatshade.shaders import NeedsState, Runner, Runners, UnsupportedType, UserFunction, compile_function
from quatshade.shaders.shader_file import has_integers

_PACK_WORDS = {"pack", "encode", "compress", "quantize", "quantise"}
_UNPACK_WORDS = {"unpack", "decode", "decompress", "uncompress", "dequantize", "dequantise"}
_ROTATION_WORDS = {"rot", "rotation", "orientation", "smallest"}
_UNIT_ROTATIONS = matrices.TO_MAT3
"""An entry whose inputs are what a pack takes."""

_NUDGES = np.geomspace(1e-5, 10, 41)
"""In degrees. The least of these turns that changes half of the round trips is the format's step."""
_NUDGED_ROWS = 128
_LENGTH_TOLERANCE = 0.1
_ROWS_PER_THRESHOLD = 4
_AT_THRESHOLD = "when a component is near one of its constants"
_FLIPPED_ROWS = 64

_PAIR_FRACTION, _COARSEST_DEGREES = 0.4, 20.0
"""A pack and an unpack belong together if they bring this fraction of all rotations back to within this angle."""
_MAX_STEPS = 20
"""A sound round trip is off by no more than this many of its format's steps, even if it truncates."""
_FINEST_DEGREES = 0.001
"""Some formats have steps so small that rounding in the arithmetic decides, which stays below this."""
_HALF_PACKERS = {"packHalf2x16", "f32tof16", "pack2x16float"}
_HALF_SHARE = 11 / 16
"""The share of a 16-bit float that is precision."""


def could_be_packing(function: UserFunction, finding: Finding) -> bool:
    """Say whether a function has the types of a pack or an unpack, and could be run."""
    words = names.words_in([function.name])
    if not (words & (_PACK_WORDS | _UNPACK_WORDS) or _suggests_rotation(function, finding)):
        return False
    if _packed_by(function) is None and _unpacked_by(function) is None:
        return False
    return not function.excerpt.undefined_names and not function.excerpt.state_names


def _suggests_rotation(function: UserFunction, finding: Finding) -> bool:
    texts = texts_of(function.item.tokens)
    rebuilds_component = "sqrt" in texts and ">>" in texts
    return finding.relevant or rebuilds_component or bool(names.words_in([function.name]) & _ROTATION_WORDS)


def _sides(function: UserFunction) -> tuple[Sequence[ShaderType], Sequence[ShaderType]]:
    """Return the types that a function takes and gives. One that cannot be called has none."""
    try:
        signature = function.full_signature
    except UnsupportedType:
        return (), ()
    return [slot.type for slot in signature.inputs if not slot.writes], signature.results


def _format_between(quaternion: Sequence[ShaderType], packed: Sequence[ShaderType], is_named: bool) -> str | None:
    """Describe the packed types, as in "uu" for two integers. Floats count only if a name says that they are packed."""
    if len(quaternion) != 1 or quaternion[0].width != 4 or has_integers(quaternion[0]):
        return None
    letters = "".join(_letters(leaf) for type in packed for _, leaf in type.leaves(""))
    return letters if re.fullmatch("[uf]{1,4}", letters) and (is_named or "u" in letters) else None


def _letters(leaf: ShaderType) -> str:
    return {"float": "f", "bool": "b"}.get(leaf.scalar, "u") * leaf.width


def _packed_by(function: UserFunction) -> str | None:
    inputs, results = _sides(function)
    return _format_between(inputs, results, is_named=bool(names.words_in([function.name]) & _PACK_WORDS))


def _unpacked_by(function: UserFunction) -> str | None:
    inputs, results = _sides(function)
    return _format_between(results, inputs, is_named=bool(names.words_in([function.name]) & _UNPACK_WORDS))


@dataclass(frozen=True)
class _Inputs:
    """The values that every pack is given."""

    rotations: batching.Batch
    nudged: Array
    """A few of the rotations, turned by each of the nudges."""
    fractions: Array
    """Numbers from 0 to 1, which a function that only stores bits gives back."""

    @property
    def rows(self) -> Array:
        return harness.pack([np.concatenate([self.rotations.args[0], self.nudged.reshape(-1, 4), self.fractions])])


@lru_cache(maxsize=2)
def _inputs_for(constants: tuple[float, ...]) -> _Inputs:
    rotations, _ = full_test_inputs(_UNIT_ROTATIONS, FULL)
    sampler = Sampler(np.random.default_rng(0), _NUDGED_ROWS, FULL)
    start = sampler.unit_quaternions()
    turns = [sampler.rotations_by(np.full(_NUDGED_ROWS, angle)) for angle in np.radians([0, *_NUDGES])]
    nudged = np.stack([algebra.multiply(start, turn) for turn in turns])
    rotations = batching.Batch.joined([rotations, _at_thresholds(constants), _round_rotations()])
    return _Inputs(rotations, nudged, sampler.uniform(width=4))


def _round_rotations() -> batching.Batch:
    patterns = round_patterns(4)[1:]
    sizes = np.random.default_rng(2).uniform(0.1, 1, patterns.shape)
    rotations = algebra.unit(np.concatenate([patterns, patterns * sizes]))
    return batching.Batch([FULL.round(rotations)], np.full(len(rotations), ROUND, dtype=object))


def _at_thresholds(constants: Sequence[float]) -> batching.Batch:
    """Give each component in turn each value that a constant could be a threshold at, with either sign."""
    values = np.repeat(cosines_at(constants, FULL), _ROWS_PER_THRESHOLD)
    others = Sampler(np.random.default_rng(1), len(values), FULL).directions() * np.sqrt(1 - values**2)[:, None]
    quaternions = algebra.join(others, values)
    rotations = np.concatenate([np.roll(sign * quaternions, place, axis=1) for place in range(4) for sign in (1, -1)])
    return batching.Batch([FULL.round(rotations)], np.full(len(rotations), _AT_THRESHOLD, dtype=object))


@dataclass(frozen=True)
class _Packed:
    """What one pack gave."""

    entry: Entry
    inputs: _Inputs
    words: Array
    used_bits: list[tuple[int, int]]
    """The word and the place of each bit that it sets for some rotations and not for others. Floats have none."""

    @staticmethod
    def of(entry: Entry, inputs: _Inputs, words: Array) -> "_Packed":
        assert entry.function
        letters = _packed_by(entry.function) or ""
        varying = np.bitwise_or.reduce(words[: len(inputs.rotations), : len(letters)] ^ words[0, : len(letters)])
        bits = [(word, place) for word, mask in enumerate(varying) for place in range(32) if int(mask) >> place & 1]
        return _Packed(entry, inputs, words, [] if "f" in letters else bits)

    @property
    def with_each_bit_flipped(self) -> Array:
        """Return a few rows as they are, and then again with each bit flipped."""
        rows = np.repeat(self.words[None, -2 * _FLIPPED_ROWS : -_FLIPPED_ROWS], 1 + len(self.used_bits), axis=0)
        for flipped, (word, place) in zip(rows[1:], self.used_bits, strict=True):
            flipped[:, word] ^= np.uint32(1 << place)
        return rows.reshape(-1, rows.shape[2])

    @property
    def plainest_degrees(self) -> float:
        """Return the worst error of the plainest format with as many bits: four components, each truncated."""
        assert self.entry.function
        bits = float(len(self.used_bits))
        if not _HALF_PACKERS.isdisjoint(self.entry.function.excerpt.text.split()):
            bits *= _HALF_SHARE
        step = 2 / max(2 ** (bits / 4) - 2, 1)  # a signed format gives up a code or two
        return math.degrees(4 * step)  # four errors of a step make two steps, and a turn is twice that


@dataclass(frozen=True)
class _RoundTrip:
    """What one unpack made of what one pack gave."""

    packed: _Packed
    unpack: Entry
    results: Array
    degrees: Array
    step: float
    """How finely the format tells rotations apart, in degrees."""
    only_stores_bits: bool
    changes_order: bool
    ignored_bits: int

    @staticmethod
    def of(packed: _Packed, unpack: Entry, words: Array, with_flips: Array) -> "_RoundTrip":
        inputs = packed.inputs
        with np.errstate(all="ignore"):
            numbers = harness.unpack(words, (4,)).astype(float)
            results, nudged, fractions = np.split(numbers, [len(inputs.rotations), -_NUDGED_ROWS])
            only_stores_bits = bool(np.median(metrics.largest((fractions - inputs.fractions)[:, :3])) < 0.01)
        nudged = nudged.reshape(inputs.nudged.shape)
        is_noticed = (nudged[1:] != nudged[0]).any(axis=2).mean(axis=1) >= 0.5
        (rotations,) = inputs.rotations.args
        by_shift = {shift: measure(_degrees_apart, np.roll(results, shift, axis=1), rotations) for shift in (0, 1, -1)}
        shift = next((shift for shift, degrees in by_shift.items() if _is_close(degrees, inputs)), 0)
        step = float(_NUDGES[np.argmax(is_noticed)])
        unflipped, *flipped = np.split(with_flips, 1 + len(packed.used_bits))
        ignored_bits = sum(np.array_equal(each, unflipped) for each in flipped)
        return _RoundTrip(packed, unpack, results, by_shift[shift], step, only_stores_bits, shift != 0, ignored_bits)

    @property
    def pack(self) -> Entry:
        return self.packed.entry

    @property
    def bound(self) -> float:
        """In degrees. Its own steps are no excuse for a format that is coarser than its bits need be."""
        return max(min(_MAX_STEPS * self.step, self.packed.plainest_degrees, _COARSEST_DEGREES), _FINEST_DEGREES)

    @property
    def has_matching_names(self) -> bool:
        pack, unpack = (re.sub("[^a-z0-9]", "", entry.finding.name.lower()) for entry in (self.pack, self.unpack))
        return re.sub("|".join(_PACK_WORDS), "", pack) == re.sub("|".join(_UNPACK_WORDS), "", unpack)


def _degrees_apart(results: Array, rotations: Array) -> Array:
    """An error in length moves a vector as a turn of twice that size does. A large one counts as half a turn."""
    length_errors = metrics.length_error(results)
    degrees = np.degrees(np.maximum(algebra.angle_between(rotations, results), 2 * length_errors))
    return np.where(length_errors > _LENGTH_TOLERANCE, 180, degrees)


def _is_close(degrees: Array, inputs: _Inputs) -> bool:
    is_random = inputs.rotations.labels == _UNIT_ROTATIONS.families[0].label
    return bool(np.mean(degrees[is_random] <= _COARSEST_DEGREES) >= _PAIR_FRACTION)


def judge_all(entries: Sequence[Entry], runners: Runners, rules: Rules) -> None:
    """Pair each file's packs with its unpacks and judge them. Name those that have no partner."""
    by_shader = defaultdict(list)
    for entry in entries:
        assert entry.function
        by_shader[entry.function.shader].append(entry)
    for shader, group in by_shader.items():
        if any(map(_may_concern_rotations, group)):
            pairs = list(filter(_belong_together, _round_trips(group, runners.for_shader(shader))))
            for entry in group:
                if own := [trip for trip in pairs if entry in (trip.pack, trip.unpack)]:
                    _record(entry.finding, min(own, key=_namesake_and_then_closest), rules)
                else:
                    _name_alone(entry)


def _namesake_and_then_closest(trip: _RoundTrip) -> tuple[bool, float]:
    return not trip.has_matching_names, float(np.mean(np.minimum(trip.degrees, 180)))


def _may_concern_rotations(entry: Entry) -> bool:
    return entry.function is not None and _suggests_rotation(entry.function, entry.finding)


def _run(function: UserFunction, batches: Sequence[Array], runner: Runner) -> list[Array]:
    """Run a function on each batch of rows. If it does not compile or run there are no results."""
    with (
        suppress(NeedsState, CompileError, DeviceError),
        compile_function(function, runner, function.full_signature) as compiled,
    ):
        return [compiled.kernel(rows).copy() for rows in batches]
    return []


def _round_trips(group: Sequence[Entry], runner: Runner) -> list[_RoundTrip]:
    """Run each pack for whose format there is an unpack, and then each unpack on what the packs of its format gave."""
    functions = {entry: entry.function for entry in group if entry.function}
    constants = {constant for function in functions.values() for constant in constants_of(function) if constant > 0}
    inputs = _inputs_for(tuple(sorted(constants)))
    formats = {_unpacked_by(function) for function in functions.values()} - {None}
    by_format = defaultdict(list)
    for entry, function in functions.items():
        if _packed_by(function) in formats and (results := _run(function, [inputs.rows], runner)):
            by_format[_packed_by(function)].append(_Packed.of(entry, inputs, results[0]))
    trips = []
    for unpack, function in functions.items():
        packs = [packed for packed in by_format[_unpacked_by(function)] if packed.entry is not unpack]
        batches = [rows for packed in packs for rows in (packed.words, packed.with_each_bit_flipped)]
        answers = _run(function, batches, runner) if packs else []
        trips += [
            _RoundTrip.of(packed, unpack, *pair)
            for packed, *pair in zip(packs, answers[::2], answers[1::2], strict=False)
        ]
    return trips


def _belong_together(trip: _RoundTrip) -> bool:
    """Say whether two functions are a quaternion's pack and unpack: by their round trip, or else by their names."""
    if not (_may_concern_rotations(trip.pack) or _may_concern_rotations(trip.unpack)):
        return False
    if _is_close(trip.degrees, trip.packed.inputs):
        return True
    is_named_so = trip.has_matching_names and names.is_about_quaternions(trip.pack.finding.name)
    return is_named_so and not trip.only_stores_bits


def _name_alone(entry: Entry) -> None:
    assert entry.function
    if not _suggests_rotation(entry.function, entry.finding):
        return
    words = names.words_in([entry.finding.name])
    if not entry.finding.relevant and not words & _ROTATION_WORDS and "dot" not in entry.finding.source:
        return
    action, partner = ("packs", "unpacks") if _packed_by(entry.function) else ("unpacks", "packs")
    reasons.observed(
        entry.finding, f"it looks like packing code: it {action} a quaternion, and nothing that was tried {partner} it"
    )
    entry.finding.remedy = (
        "put its counterpart in the same file or an include, and name both if you give --function, since only a round "
        "trip can be judged"
    )


def _grade(trip: _RoundTrip, rules: Rules) -> verdicts.Grade:
    """A format that drops w is coarse near half a turn by design.

    So one that is usually within its bound, and never very far off, is approximate at any tolerance but 0.
    """
    is_uneven = np.mean(trip.degrees <= trip.bound) >= 0.5 and trip.degrees.max() <= _COARSEST_DEGREES
    if is_uneven and rules.tolerance:
        rules = replace(rules, tolerance=_COARSEST_DEGREES)
    return verdicts.grade(trip.degrees, trip.degrees, np.zeros(len(trip.degrees), bool), trip.bound, rules)


def _record(finding: Finding, trip: _RoundTrip, rules: Rules) -> None:
    batch, worst = trip.packed.inputs.rotations, float(trip.degrees.max())
    grade = _grade(trip, rules)
    partner = trip.unpack.finding if finding is trip.pack.finding else trip.pack.finding
    finding.verdict, finding.operation, finding.relevant, finding.remedy = grade.verdict, PACKING, True, ""
    finding.convention = {"order": "any", "results": f"round trip with {partner.name}"}
    finding.precision, finding.max_degrees = FULL.name, worst
    finding.max_error, finding.bound = math.radians(worst), math.radians(trip.bound)
    finding.message = f"the round trip is off by up to {worst:.3g} degrees"
    if bits := len(trip.packed.used_bits):
        finding.message += f", from {bits} bits"
    if bits and grade.verdict != verdicts.CORRECT:
        finding.notes.append(
            f"a sound format of {bits} bits is off by no more than {trip.packed.plainest_degrees:.2g} degrees"
        )
    if trip.ignored_bits:
        finding.notes.append(f"{WARNING}{trip.unpack.finding.name} ignores {trip.ignored_bits} of the {bits} bits")
    if trip.changes_order:
        finding.notes.append("the round trip changes the order of the components, between xyzw and wxyz")
    if grade.verdict != verdicts.WRONG:
        return
    is_finite = np.isfinite(trip.degrees)
    failing = grade.failing if is_finite.all() else ~is_finite
    where = where_it_fails(_UNIT_ROTATIONS, batch, failing, prefer_case=not is_finite.all())
    finding.message = f"the round trip is {'wrong' if is_finite.all() else 'not finite'} {where}"
    row = worst_row(trip.degrees, among=failing & (batch.labels == batch.labels[np.argmax(failing)]))
    q = batch.args[0][row]
    finding.example = Example.of(batch.labels[row], {"q": q}, trip.results[row], q)
    finding.example_degrees = float(trip.degrees[row])
