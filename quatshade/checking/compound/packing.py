"""Judges a function that packs a quaternion together with the one that unpacks it, by their round trip.

Every engine has its own layout of bits, so neither function has a right answer on its own.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from quatshade.catalog import batching, metrics
from quatshade.catalog.entries import matrices
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import FULL, Array
from quatshade.catalog.sampler import Sampler
from quatshade.checking import reasons, verdicts
from quatshade.checking.candidates import Entry
from quatshade.checking.findings import Finding
from quatshade.checking.judging.accuracy import full_test_inputs
from quatshade.checking.judging.faults import where_it_fails
from quatshade.checking.recognising import names
from quatshade.checking.verdicts import Rules
from quatshade.comparing.examples import Example
from quatshade.comparing.tally import measure
from quatshade.errors import CompileError, DeviceError
from quatshade.gpu import harness
from quatshade.gpu.harness import ShaderType
from quatshade.languages.tokens import texts_of
from quatshade.shaders import NeedsState, Runner, Runners, UnsupportedType, UserFunction, compile_function
from quatshade.shaders.shader_file import has_integers

PACKING = "packing"
"""What a report gives as the operation."""

_PACK_WORDS = {"pack", "encode", "compress", "quantize", "quantise"}
_UNPACK_WORDS = {"unpack", "decode", "decompress", "uncompress", "dequantize", "dequantise"}
_ROTATION_WORDS = {"rot", "rotation", "orientation", "smallest"}
_UNIT_ROTATIONS = matrices.TO_MAT3
"""An entry whose inputs are what a pack takes."""

_NUDGES = np.geomspace(1e-5, 10, 41)
"""In degrees. The least of these turns that changes half of the round trips is the format's step."""
_NUDGED_ROWS = 128
_LENGTH_TOLERANCE = 0.1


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


@cache
def _inputs() -> _Inputs:
    rotations, _ = full_test_inputs(_UNIT_ROTATIONS, FULL)
    sampler = Sampler(np.random.default_rng(0), _NUDGED_ROWS, FULL)
    start = sampler.unit_quaternions()
    turns = [sampler.rotations_by(np.full(_NUDGED_ROWS, angle)) for angle in np.radians([0, *_NUDGES])]
    return _Inputs(rotations, np.stack([algebra.multiply(start, turn) for turn in turns]), sampler.uniform(width=4))


@dataclass(frozen=True)
class _RoundTrip:
    """What one unpack made of what one pack gave."""

    pack: Entry
    unpack: Entry
    results: Array
    degrees: Array
    step: float
    """How finely the format tells rotations apart, in degrees."""
    only_stores_bits: bool
    changes_order: bool

    @staticmethod
    def of(pack: Entry, unpack: Entry, words: Array) -> "_RoundTrip":
        inputs = _inputs()
        with np.errstate(all="ignore"):
            numbers = harness.unpack(words, (4,)).astype(float)
            results, nudged, fractions = np.split(numbers, [len(inputs.rotations), -_NUDGED_ROWS])
            only_stores_bits = np.median(metrics.largest((fractions - inputs.fractions)[:, :3])) < 0.01
        nudged = nudged.reshape(inputs.nudged.shape)
        is_noticed = (nudged[1:] != nudged[0]).any(axis=2).mean(axis=1) >= 0.5
        (rotations,) = inputs.rotations.args
        by_shift = {shift: measure(_degrees_apart, np.roll(results, shift, axis=1), rotations) for shift in (0, 1, -1)}
        shift = next((shift for shift, degrees in by_shift.items() if _is_close(degrees)), 0)
        step = float(_NUDGES[np.argmax(is_noticed)])
        return _RoundTrip(pack, unpack, results, by_shift[shift], step, bool(only_stores_bits), shift != 0)

    @property
    def has_matching_names(self) -> bool:
        pack, unpack = (re.sub("[^a-z0-9]", "", entry.finding.name.lower()) for entry in (self.pack, self.unpack))
        return re.sub("|".join(_PACK_WORDS), "", pack) == re.sub("|".join(_UNPACK_WORDS), "", unpack)


def _degrees_apart(results: Array, rotations: Array) -> Array:
    """A result that is far from unit length is no rotation, and counts as half a turn."""
    degrees = np.degrees(algebra.angle_between(rotations, results))
    return np.where(metrics.length_error(results) > _LENGTH_TOLERANCE, 180, degrees)


def _is_close(degrees: Array) -> bool:
    is_random = _inputs().rotations.labels == _UNIT_ROTATIONS.families[0].label
    return bool(np.mean(degrees[is_random] <= verdicts.COARSEST_PACKING_DEGREES) >= verdicts.PACKING_FRACTION)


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


def _run_packs(functions: Mapping[Entry, UserFunction], runner: Runner) -> dict[Entry, Array]:
    """Run each pack for whose format there is an unpack."""
    formats = {_unpacked_by(function) for function in functions.values()} - {None}
    packed = {}
    for entry, function in functions.items():
        if _packed_by(function) in formats and (results := _run(function, [_inputs().rows], runner)):
            packed[entry] = results[0]
    return packed


def _round_trips(group: Sequence[Entry], runner: Runner) -> list[_RoundTrip]:
    """Run each pack, and then each unpack on what the packs of its format gave."""
    functions = {entry: entry.function for entry in group if entry.function}
    packed = _run_packs(functions, runner)
    trips = []
    for unpack, function in functions.items():
        packs = [
            pack for pack in packed if pack is not unpack and _packed_by(functions[pack]) == _unpacked_by(function)
        ]
        answers = _run(function, [packed[pack] for pack in packs], runner) if packs else []
        trips += [_RoundTrip.of(pack, unpack, words) for pack, words in zip(packs, answers, strict=False)]
    return trips


def _belong_together(trip: _RoundTrip) -> bool:
    """Say whether two functions are a quaternion's pack and unpack: by their round trip, or else by their names."""
    if not (_may_concern_rotations(trip.pack) or _may_concern_rotations(trip.unpack)):
        return False
    if _is_close(trip.degrees):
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
        entry.finding, f"it looks like packing code: it {action} a quaternion, and nothing here {partner} it"
    )
    entry.finding.remedy = "put its counterpart in the same file or an include, since only a round trip can be judged"


def _record(finding: Finding, trip: _RoundTrip, rules: Rules) -> None:
    batch, worst = _inputs().rotations, float(trip.degrees.max())
    grade = verdicts.grade_packing(trip.degrees, trip.step, rules)
    partner = trip.unpack.finding if finding is trip.pack.finding else trip.pack.finding
    finding.verdict, finding.operation, finding.relevant, finding.remedy = grade.verdict, PACKING, True, ""
    finding.convention = {"order": "any", "results": f"round trip with {partner.name}"}
    finding.precision, finding.max_degrees = FULL.name, worst
    finding.max_error, finding.bound = math.radians(worst), math.radians(verdicts.packing_bound(trip.step))
    finding.message = f"the round trip is off by up to {worst:.3g} degrees"
    if trip.changes_order:
        finding.notes.append("the round trip changes the order of the components, between xyzw and wxyz")
    if grade.verdict != verdicts.WRONG:
        return
    is_finite = np.isfinite(trip.degrees)
    failing = grade.failing if is_finite.all() else ~is_finite
    where = where_it_fails(_UNIT_ROTATIONS, batch, failing, prefer_case=not is_finite.all())
    finding.message = f"the round trip is {'wrong' if is_finite.all() else 'not finite'} {where}"
    row = int(np.argmax(failing))
    q = batch.args[0][row]
    finding.example = Example.of(batch.labels[row], {"q": q}, trip.results[row], q)
    finding.example_degrees = float(trip.degrees[row])
