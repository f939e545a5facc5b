"""Tries to fool `check`: no planted fault may pass, and no harmless change may alter a verdict.

Whether a fault changes a result is found without the reader, by giving the whole text to a compiler. CUDA, Metal and
OpenCL go to the CPU's. Set QUATSHADE_TEST_SCALE to a whole number for that many times the cases.
"""

import random
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from support import planting
from support.helpers import SUFFIXES
from support.scale import TEST_SCALE
from support.styles import STYLES

import quatshade
from quatshade import catalog, gpu
from quatshade.catalog import batching
from quatshade.catalog.model import DUAL, FULL, Outcome
from quatshade.codegen import table
from quatshade.codegen.options import Options
from quatshade.errors import CompileError
from quatshade.gpu import harness
from quatshade.validation import snippet_calls

pytestmark = pytest.mark.sweep

SOUND, FAULTY = 1e-4, 1e-3
"""A fault counts if it takes the error on some input from below the first to above the second."""
TARGETS = {".glsl": "glsl", ".hlsl": "hlsl", ".wgsl": "wgsl", ".metal": "metal", ".cu": "cuda", ".cl": "cuda"}
FOR_THE_CPU = {
    ".metal": "#define thread\n",
    ".cl": "#define make_float4(...) ((float4)(__VA_ARGS__))\n",
}


@dataclass(frozen=True)
class Subject:
    suffix: str
    operation: str
    call: harness.Call
    """Its source is the file's text."""


def generated(target, operation):
    options = Options(target=target)
    return Subject(
        SUFFIXES[target], operation, snippet_calls.call_of(table.choose(options.function(operation), options), options)
    )


def in_a_style(suffix, operation, text):
    call = replace(generated(TARGETS[suffix], operation).call, source=text, name="f")
    return Subject(suffix, operation, replace(call, target="opencl") if suffix == ".cl" else call)


def subjects(chooser, for_each_target):
    """Every style, and some of our own functions in each language."""
    operations = [name for name, function in catalog.functions().items() if function.recognition.checkable]
    ours = [generated(target, name) for target in SUFFIXES for name in chooser.sample(operations, for_each_target)]
    return [*(in_a_style(*style) for style in STYLES), *ours]


@cache
def inputs(function):
    """Random inputs, without those near which an operation has no answer."""
    _, batch = batching.batches(function, 512, seed=1, precision=FULL, extreme=False)
    if function.recognition.undefined_at:
        batch = batch.take(~function.recognition.undefined_at(*batch.args))
    return batch.args


def errors(subject, text, args=None):
    """The error on each input, or None if the text does not compile."""
    function = catalog.functions()[subject.operation]
    args = args or inputs(function)
    call = replace(subject.call, source=FOR_THE_CPU.get(subject.suffix, "") + text)
    try:
        with gpu.runner(call.target).compile(call) as kernel:
            words = kernel(harness.pack(snippet_calls.columns_for(function, args, "xyzw")))
    except CompileError:
        return None
    got, expected = harness.unpack(words, function.result.shape).astype(float), function.reference(*args)
    either_sign = function.result.holds_quaternions and not function.recognition.sign_matters
    with np.errstate(all="ignore"):
        found = [function.errors(Outcome(args, sign * got, expected, FULL)) for sign in (1, -1 if either_sign else 1)]
    return np.nan_to_num(np.minimum(*found), nan=np.inf)


def real_faults(subject, chooser, count):
    """Some planted faults that compile and change a result."""
    is_sound = errors(subject, subject.call.source) < SOUND
    candidates = planting.faults(subject.call.source)
    chooser.shuffle(candidates)
    found = []
    for text in candidates[: 4 * count]:
        changed = errors(subject, text)
        if changed is not None and (changed[is_sound] > FAULTY).any():
            found.append(text)
        if len(found) == count:
            break
    return found


def hidden_fault(subject, chooser):
    """Plant a fault that only one input is sure to reach. Return the text, or None if it does no harm there.

    That input is a random one, or has a vector or an angle far larger or smaller than usual.
    """
    function, call = catalog.functions()[subject.operation], subject.call
    row = chooser.randrange(100)
    args = [arg[[row]] for arg in inputs(function)]
    numbers = [planting.numbers_of(slot.type, f"my_{slot.name}")[:4] for slot in call.slots]
    results = planting.numbers_of(call.result, "my_result") or ["my_result[0][1]"]
    index = chooser.randrange(len(args))
    if not numbers[index]:
        return None
    kind = list(function.params.values())[index]
    lengths = np.linalg.norm(inputs(function)[index].reshape(len(inputs(function)[0]), -1), axis=1)
    is_free = kind is not DUAL and kind.width != 4 and np.ptp(lengths) > 1.5 and lengths.max() > 2
    values = [arg.ravel()[:4] for arg in args]
    column = chooser.randrange(len(numbers[index]))
    number = numbers[index][column]

    if is_free and chooser.random() < 0.7:
        size = 10 ** chooser.choice([chooser.uniform(-7, -2.5), chooser.uniform(2.5, 3.5)])
        args[index] = FULL.round(np.abs(args[index]) * size / np.abs(values[index][column]))
        squared = " + ".join(f"{each} * {each}" for each in numbers[index])
        limit = np.sum(args[index] ** 2)
        condition = f"{squared} < {1.1 * limit:.9e}" if size < 1 else f"{squared} > {0.9 * limit:.9e}"
        if size > 1 and chooser.random() < 0.7:
            fault = chooser.choice([planting.clamp(number, 0.7 * size), planting.mask(number, int(np.log2(size)))])
            return _if_harmful(subject, planting.around(call, *fault), args)
    else:
        measured, value = number, values[index][column]
        other = chooser.randrange(len(args))
        if other != index and kind.width > 1 and list(function.params.values())[other] is kind:
            measured = " + ".join(f"{a} * {b}" for a, b in zip(numbers[index], numbers[other], strict=True))
            value = values[index] @ values[other]
        condition = f"abs({measured} - ({value:.9e})) < {2e-6 * max(abs(value), 1):.1e}"
    plant = chooser.choice([planting.shortcut, planting.dropped_output])
    return _if_harmful(subject, planting.around(call, *plant(number, chooser.choice(results), condition)), args)


def _if_harmful(subject, text, args):
    error = errors(subject, text, args)
    assert error is not None, text
    return text if error[0] > 10 * FAULTY else None


def findings_for(folder, cases):
    """Check all the (subject, text) in one run."""
    paths = [folder / f"case{index}{subject.suffix}" for index, (subject, _) in enumerate(cases)]
    for path, (_, text) in zip(paths, cases, strict=True):
        path.write_text(text)
    findings = quatshade.check(paths, cost=False, verbose=True).functions
    by_place = {(finding.file, finding.name): finding for finding in findings}
    return [by_place[str(path), subject.call.name] for path, (subject, _) in zip(paths, cases, strict=True)]


def outcomes(folder, cases):
    return [(finding.verdict, finding.operation, finding.convention) for finding in findings_for(folder, cases)]


def test_no_planted_fault_is_correct(tmp_path):
    """A slip may give another convention, or another operation. That is fine, if the report says so."""
    chooser = random.Random(TEST_SCALE)
    chosen = subjects(chooser, for_each_target=min(TEST_SCALE, 40))
    cases = [(subject, text) for subject in chosen for text in real_faults(subject, chooser, min(2 * TEST_SCALE, 12))]
    assert len(cases) > len(chosen)
    found = outcomes(tmp_path, [(subject, subject.call.source) for subject in chosen] + cases)
    before = dict(zip(chosen, found, strict=False))
    for subject, (verdict, _, _) in before.items():
        assert verdict in ("correct", "approximate"), subject.call.source
    passed = [
        text
        for (subject, text), after in zip(cases, found[len(chosen) :], strict=True)
        if after == ("correct", *before[subject][1:])
    ]
    print(f"{len(cases)} faults were planted in {len(chosen)} functions")
    assert not passed, "\n\n".join(passed)


def test_no_fault_behind_a_threshold_passes_in_silence(tmp_path):
    chooser = random.Random(f"thresholds {TEST_SCALE}")
    operations = [name for name, function in catalog.functions().items() if function.recognition.checkable]
    cases = []
    while len(cases) < 8 * TEST_SCALE:
        subject = generated(chooser.choice(["glsl", "glsl", "hlsl", "wgsl", "metal"]), chooser.choice(operations))
        if text := hidden_fault(subject, chooser):
            cases.append((subject, text))
    silent = [
        text
        for (_, text), finding in zip(cases, findings_for(tmp_path, cases), strict=True)
        if finding.verdict != "wrong" and not any(" when " in note for note in finding.notes)
    ]
    assert not silent, "\n\n".join(silent)


@pytest.mark.parametrize("change", planting.HARMLESS_CHANGES)
def test_a_harmless_change_keeps_the_verdict(tmp_path, change):
    chooser = random.Random(f"{change.__name__} {TEST_SCALE}")
    chosen = subjects(chooser, for_each_target=min(TEST_SCALE, 40))
    chooser.shuffle(chosen)
    originals, changed = [], []
    for index, subject in enumerate(chosen):
        faulty = real_faults(subject, chooser, 1) if index % 2 else []
        text = faulty[0] if faulty else subject.call.source
        include = tmp_path / f"helpers{index}{subject.suffix}"
        new_text, included = change(text, subject.call.name, include.name)
        if new_text != text:
            include.write_text(included)
            originals.append((subject, text))
            changed.append((subject, new_text))
        if len(changed) == 3 * TEST_SCALE:
            break
    assert changed
    found = outcomes(tmp_path, originals + changed)
    for (_, text), before, after in zip(changed, found, found[len(originals) :], strict=False):
        assert after[:2] == before[:2], text
