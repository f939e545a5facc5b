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
from quatshade.catalog.model import FULL, Outcome
from quatshade.codegen import table
from quatshade.codegen.options import Options
from quatshade.errors import CompileError
from quatshade.gpu import harness
from quatshade.validation import snippet_calls

pytestmark = pytest.mark.slow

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


def errors(subject, text):
    """The error on each input, or None if the text does not compile."""
    function = catalog.functions()[subject.operation]
    args = inputs(function)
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


def outcomes(folder, cases):
    """Check all the (subject, text) in one run, and give the verdict, operation and convention of each."""
    paths = [folder / f"case{index}{subject.suffix}" for index, (subject, _) in enumerate(cases)]
    for path, (_, text) in zip(paths, cases, strict=True):
        path.write_text(text)
    findings = quatshade.check(paths, cost=False, verbose=True).functions
    by_place = {(finding.file, finding.name): finding for finding in findings}
    found = [by_place[str(path), subject.call.name] for path, (subject, _) in zip(paths, cases, strict=True)]
    return [(finding.verdict, finding.operation, finding.convention) for finding in found]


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
