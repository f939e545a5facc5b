"""Suggests our function behind the user's name, signature and convention, if it passes the same test and agrees."""

import re
from collections.abc import Sequence
from dataclasses import replace

from quatshade.checking import verdicts
from quatshade.checking.candidates import Candidate
from quatshade.checking.judging.accuracy import Standard, measure_accuracy, standard_for
from quatshade.checking.recognising.readings import Reading
from quatshade.checking.suggesting import behaviour
from quatshade.checking.suggesting.behaviour import NoReplacement, Observation, dropped_guards
from quatshade.checking.suggesting.wrapper import write_replacement
from quatshade.checking.verdicts import Rules
from quatshade.codegen.options import TARGETS, Options
from quatshade.errors import CompileError, DeviceError
from quatshade.shaders import ReadOptions, Runner, Runners, ShaderFile, UserFunction, compile_function
from quatshade.validation import Progress

_MAX_PREFIX_LENGTH = 100
_VALID_PREFIX = re.compile("(?!gl_|GL_|webgl_)[A-Za-z]")


def generator_options(reading: Reading, target: str, precision: str, gpu: str, prefix: str = "") -> Options:
    """Return the options that generate our function with a reading's order and settings."""
    return Options(target, reading.order, prefix, precision, gpu=gpu, **reading.function.settings)


def add_replacements(
    candidates: Sequence[Candidate], runners: Runners, rules: Rules, gpu: str, progress: Progress
) -> None:
    """Put a replacement in each identified function's finding, or a note on why there is none."""
    for candidate in candidates:
        reading, finding = candidate.reading, candidate.finding
        if reading is None:
            continue
        progress(finding.name, 1)
        own_rules = rules.with_statement(finding.statement)
        if finding.convention["order"] == "any":
            reading = replace(reading, order=own_rules.expected.get("order") or _usual_order(candidates, finding.file))
        runner = runners.for_shader(candidate.function.shader)
        standard = standard_for(candidate.function, runner, own_rules)
        try:
            finding.suggestion = _tested_replacement(candidate, reading, runner, standard, gpu)
        except NoReplacement as reason:
            finding.notes.append(f"no replacement: {reason}")


def _usual_order(candidates: Sequence[Candidate], file: str) -> str:
    """Return the order of components that most of a file's sound functions have. A tie goes to xyzw."""
    findings = [candidate.finding for candidate in candidates if candidate.finding.file == file]
    orders = [each.convention["order"] for each in findings if each.verdict in (verdicts.CORRECT, verdicts.APPROXIMATE)]
    return "wxyz" if orders.count("wxyz") > orders.count("xyzw") else "xyzw"


def _tested_replacement(candidate: Candidate, reading: Reading, runner: Runner, standard: Standard, gpu: str) -> str:
    """Write a replacement, and run it beside the original. Raises NoReplacement if it would not be safe."""
    function, finding, precision = candidate.function, candidate.finding, standard.precision
    _require_replaceable(candidate, reading)
    assert finding.call
    with runner.compile(finding.call) as kernel:
        theirs = behaviour.observe(kernel, reading, precision, function.signature.result_width)

    options = generator_options(reading, _target(function.shader), precision.name, gpu, _prefix_for(function.name))
    text = write_replacement(function, reading, options, behaviour.extra_behaviour(theirs, reading, precision))

    ours = _run_replacement(text, function, reading, runner, standard)
    behaviour.require_agreement(theirs, ours, reading)
    if reading.function.result.holds_quaternions and not behaviour.gives_same_numbers(theirs, ours):
        finding.notes.append("the replacement may give -q where this gives q, which is the same rotation")
    dropped = dropped_guards(theirs.guards, ours.guards, reading, function.signature)
    finding.notes += [f"the replacement drops {guard}" for guard in dropped]
    return "".join(f"// Unlike the original, this drops {guard}.\n" for guard in dropped) + text


def _target(shader: ShaderFile) -> str:
    """Return the language to write a replacement in."""
    return shader.language.name if shader.language.is_translated else shader.target


def _require_replaceable(candidate: Candidate, reading: Reading) -> None:
    shader = candidate.function.shader
    if candidate.function.flags:
        raise NoReplacement("it takes a bool, and ours would not")
    if candidate.doubt:
        raise NoReplacement(f"its convention is in doubt, since {candidate.doubt}; state it with --expect")
    if _target(shader) not in TARGETS:
        raise NoReplacement(f"the library has no function in {shader.language.title}")
    if reading.function.reference is not reading.operation.entry.reference:
        raise NoReplacement("the library has no function with this convention")
    if candidate.function.uses_given_uniforms:
        raise NoReplacement("it reads a uniform, and ours would not")


def _prefix_for(name: str) -> str:
    """Make a prefix for our functions from the user's name, so that several replacements can share a file."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:_MAX_PREFIX_LENGTH]
    prefix = f"{stem}_"
    return prefix if _VALID_PREFIX.match(prefix) else f"my{prefix}"


def _run_replacement(
    text: str, original: UserFunction, reading: Reading, runner: Runner, standard: Standard
) -> Observation:
    """Give the replacement the full test, and observe it. Raises NoReplacement unless it is correct."""
    signature = original.signature
    replacement = _read_back(text, original)
    try:
        with compile_function(replacement, runner, signature) as compiled:
            verdict = measure_accuracy(compiled.kernel, signature, reading, standard).verdict
            seen = behaviour.observe(compiled.kernel, reading, standard.precision, signature.result_width)
    except (CompileError, DeviceError):
        verdict = verdicts.ERROR
    if verdict != verdicts.CORRECT:
        raise NoReplacement(f"behind this signature ours came out as '{verdict}'")
    return seen


def _read_back(text: str, original: UserFunction) -> UserFunction:
    """Read the very text that will be shown, as the user's file was read and after the types that it defines."""
    shader = original.shader
    source = f"{original.type_definitions()}\n{text}"
    if shader.version and not shader.language.is_translated:
        source = f"#version {shader.version}\n{source}"
    return ShaderFile(shader.path, ReadOptions(language=shader.language.name), source).functions[-1]
