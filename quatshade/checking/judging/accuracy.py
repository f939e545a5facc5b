"""Finds the precision that a function is held to, and measures it against one reading, on ordinary inputs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from quatshade.catalog import batching
from quatshade.catalog.batching import Batch
from quatshade.catalog.model import FULL, HALF, Array, Function, Outcome, Precision
from quatshade.checking import differences, verdicts
from quatshade.checking.constants import constants_of
from quatshade.checking.findings import Finding
from quatshade.checking.judging.faults import FaultDescriber
from quatshade.checking.judging.thresholds import ChosenInputs
from quatshade.checking.recognising.readings import Reading
from quatshade.checking.verdicts import Rules
from quatshade.comparing.examples import Example
from quatshade.comparing.tally import Profile, worst_row
from quatshade.gpu import Kernel
from quatshade.languages.tokens import Token, closing, header_of, split_commas, text_at, texts_of
from quatshade.shaders import Runner, Signature, UserFunction
from quatshade.validation.probes import probe

SAMPLES = 20_000


@dataclass(frozen=True)
class Standard:
    """What one function is held to on one device."""

    precision: Precision
    builtin_errors: Mapping[str, float]
    """How inexact the device's built-ins are. An operation's bound allows for that."""
    rules: Rules
    stores_half: bool = False
    """Whether it computes in 32 bits, and rounds only its results to 16."""
    constants: tuple[float, ...] = ()
    """The numbers in its source, which are tried as thresholds."""

    def bound_for(self, function: Function) -> float:
        """Return an operation's bound as a number, with room for the rounding of results that are stored in 16 bits."""
        bound = function.bound.value(self.precision, self.builtin_errors)
        return bound + HALF.eps if self.stores_half else bound


@dataclass(frozen=True)
class Accuracy:
    """The result of the full test under one reading."""

    verdict: str
    max_error: float
    bound: float
    max_degrees: float
    fault: str
    """Where the function is wrong, or least accurate. It is empty if the function is correct."""
    example: Example | None
    example_degrees: float | None
    profile: list[tuple[float, float]]
    """The points of the report's plot of error against angle."""
    literal_error: float
    """The largest error number for number, which tells apart readings that give the same rotations."""
    mistake: str
    """The known mistake that explains the results that are wrong, if one does."""
    fault_without_answer: str
    """How the function fails on inputs that have no answer, if it does."""

    @property
    def severity(self) -> int:
        """Rank the verdict. Lower is better."""
        return verdicts.BY_SEVERITY.index(self.verdict)

    @property
    def rank(self) -> tuple[int, bool]:
        """Rank the verdict, and then whether it fails where there is no answer. Lower is better."""
        return self.severity, bool(self.fault_without_answer)

    def record_in(self, finding: Finding) -> None:
        finding.verdict = self.verdict
        finding.message = self.fault
        finding.max_error = self.max_error
        finding.max_degrees = self.max_degrees
        finding.bound = self.bound
        finding.example = self.example
        finding.example_degrees = self.example_degrees
        finding.profile = self.profile


def runs_as_glsl_es(function: UserFunction, runner: Runner) -> bool:
    """Say whether desktop GLSL has to be compiled as GLSL ES, as it does in a browser."""
    return function.shader.target == "glsl" and not runner.version


def standard_for(function: UserFunction, runner: Runner, rules: Rules) -> Standard:
    """Find the precision that a function asks for, and measure the device's built-ins at that precision."""
    precision = HALF if _computes_in_half(function) else FULL
    target = "glsl-es" if runs_as_glsl_es(function, runner) else function.shader.target
    builtin_errors = probe(runner, target, precision.name, rules.worst_case).builtins
    stores_half = function.excerpt.uses_half and precision is FULL
    return Standard(precision, builtin_errors, rules, stores_half, tuple(constants_of(function)))


def _computes_in_half(function: UserFunction) -> bool:
    """Say whether 16-bit types appear anywhere but in a function's results, and in the conversions that store them."""
    if not function.excerpt.uses_half:
        return False
    half_types = _half_types(function)
    helpers = [item for item in function.excerpt.items if item is not function.item and item.kind != "struct"]
    if any(half_types.intersection(texts_of(item.original_tokens)) for item in helpers):
        return True
    tokens = function.item.original_tokens
    header = header_of(tokens)
    body = tokens[len(header) :]
    start = texts_of(header).index("(")
    parameters = split_commas(header[start + 1 : closing(header, start)], angles=True)
    if any(_is_read(parameter, body) for parameter in parameters if half_types & set(texts_of(parameter))):
        return True
    return any(token.text in half_types and not _is_store(body, index) for index, token in enumerate(body))


def _half_types(function: UserFunction) -> set[str]:
    """Return the words for 16-bit types in a function's code, and the structs that have them."""
    pattern = re.compile(function.shader.language.half_types)
    items = function.excerpt.items
    words = {token.text for item in items for token in item.original_tokens if pattern.fullmatch(token.text)}
    structs = [item for item in items if item.kind == "struct" and words & set(texts_of(item.original_tokens))]
    return words | {struct.name.text for struct in structs}


def _is_read(parameter: Sequence[Token], body: Sequence[Token]) -> bool:
    """Say whether the body does anything with a parameter but assign to it, or to a part of it."""
    texts = texts_of(parameter)
    names = [text for text in texts[: texts.index(":") if ":" in texts else None] if text.isidentifier()]
    name = re.escape(names[-1])
    code = " ".join(texts_of(body))
    assignments = re.findall(rf"(?<=[;{{}}] )(?:\* )?{name}(?: \. \w+| \[ \w+ \])* = ", code)
    return not assignments or len(assignments) < len(re.findall(rf"(?<!\. )\b{name}\b", code))


def _is_store(body: Sequence[Token], index: int) -> bool:
    """Say whether the type at this index converts a whole value, as in `result = half3(...);`."""
    if text_at(body, index - 1) not in ("=", "return") or text_at(body, index + 1) != "(":
        return False
    end = closing(body, index + 1)
    return end is not None and text_at(body, end + 1) == ";"


@lru_cache(maxsize=2)  # the other order and the replacement are tested next, on the same inputs
def full_test_inputs(function: Function, precision: Precision) -> tuple[batching.Batch, Array]:
    """Return an operation's hard cases and seeded samples, and the right answers to them."""
    batch = batching.Batch.joined(list(batching.batches(function, SAMPLES, 0, precision, extreme=False)))
    return batch, function.reference(*batch.args)


def inputs_chosen_for(reading: Reading, standard: Standard) -> ChosenInputs:
    """Return the inputs that a function's constants choose. They are the same in each order of the components."""
    return _chosen_inputs(replace(reading, order="xyzw"), standard.precision, standard.constants)


@lru_cache(maxsize=2)
def _chosen_inputs(reading: Reading, precision: Precision, constants: tuple[float, ...]) -> ChosenInputs:
    batch, _ = full_test_inputs(reading.function, precision)
    return ChosenInputs(reading, batch, precision, constants)


def run_on(batch: Batch, expected: Array, kernel: Kernel, reading: Reading, standard: Standard) -> Outcome:
    got = reading.results(kernel(reading.input_rows(batch.args)), expected)
    if standard.stores_half:  # a number that is too small or too large for 16 bits may be stored as zero or infinity
        is_tiny = np.maximum(np.abs(got), np.abs(expected)) < HALF.smallest
        got = np.where(is_tiny | (np.abs(expected) > np.finfo(np.float16).max), expected, got)
    return differences.with_nearest_answers(reading.function, Outcome(batch.args, got, expected, standard.precision))


def measure_accuracy(kernel: Kernel, signature: Signature, reading: Reading, standard: Standard) -> Accuracy:
    """Run a function on all the test inputs, grade it, and describe where it is worst."""
    function = reading.function
    chosen = inputs_chosen_for(reading, standard)
    batch, expected = full_test_inputs(function, standard.precision)
    batch = Batch.joined([batch, chosen.ordinary])
    expected = np.concatenate([expected, function.reference(*chosen.ordinary.args)])
    outcome = run_on(batch, expected, kernel, reading, standard)

    errors = literal_errors = function.errors(differences.with_signs_aligned(function, outcome))
    if function.visible_error:  # users' code is not held to more than can be seen
        errors = np.minimum(literal_errors, function.errors(outcome, function.visible_error))
    degrees = differences.degrees_off(function, outcome)
    has_no_answer = differences.has_no_answer(function, batch.args)
    bound = standard.bound_for(function)
    if reading.degrees:  # converting costs two more roundings of an angle whose half is up to pi
        bound += 2 * np.pi * standard.precision.eps

    grade = verdicts.grade(errors, degrees, has_no_answer, bound, standard.rules)
    errors = np.where(grade.counted, errors, 0)
    degrees = np.where(grade.counted, degrees, 0)

    describer = FaultDescriber(kernel, reading, signature, batch, outcome, chosen)
    fault_without_answer = describer.describe(grade.failing & has_no_answer)
    fault, mistake, row = "", "", None
    if grade.verdict == verdicts.WRONG:
        wrong = grade.failing & grade.counted
        fault, row = describer.describe(wrong), describer.simplest_row(wrong)
        mistake = describer.known_mistake(wrong)
    elif grade.verdict == verdicts.APPROXIMATE:
        row = worst_row(degrees, among=errors > bound)
        fault = f"off by up to {degrees[row]:.2g} degrees, {batch.labels[row]}"

    profile = Profile()
    profile.add(errors, function.angle(*batch.args))
    return Accuracy(
        verdict=grade.verdict,
        max_error=float(errors.max()),
        bound=bound,
        max_degrees=float(degrees.max()),
        fault=fault,
        example=None if row is None else describer.example(row),
        example_degrees=None if row is None else float(degrees[row]),
        profile=profile.points(),
        literal_error=float(literal_errors.max()),
        mistake=mistake,
        fault_without_answer=fault_without_answer,
    )
