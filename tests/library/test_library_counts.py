"""cost --measure keeps a library's counts in its folder, and generate chooses by them."""

import json
import shutil

import pytest
from support.helpers import ROOT

import quatshade
from quatshade.codegen import MissingCountsWarning, table, user_counts
from quatshade.costing.vendor_compilers import compiler_for
from quatshade.errors import MissingToolError
from quatshade.support.vendors import VENDORS

COUNTS = "quatshade-counts.json"
CHANGED_DEFAULTS = {"quat_slerp": "directxmath"}
SCALED = """
vec3 scaled(vec3 v, float t) {
{% if variant == "slow" %}
    return v * (sin(t) * sin(t) + cos(t) * cos(t)) * t;
{% elif variant == "fast" %}
    return v * t;
{% elif variant == "wrong" %}
    return v;
{% endif %}
}
"""
REFERENCE = """
from quatshade import inputs
INPUTS = [inputs.vectors(), inputs.floats(0, 2)]
def reference(v, t): return v * t[:, None]
"""


@pytest.fixture
def library(tmp_path):
    folder = tmp_path / "lib"
    folder.mkdir()
    (folder / "scaled.glsl.j2").write_text(SCALED)
    (folder / "scaled.py").write_text(REFERENCE)
    return folder


def keep_only_compiler(monkeypatch, kept):
    def absent(calls, gpu):
        raise MissingToolError(f"{gpu}'s compiler is absent")

    for gpu in set(VENDORS) - {kept}:
        monkeypatch.setattr(compiler_for(gpu), "count", absent)


def test_with_no_counts_generate_takes_the_first_and_says_so(library):
    with pytest.warns(MissingCountsWarning, match="it has no counts; run: quatshade cost scaled .* --measure"):
        assert "Variant slow: it has no counts" in quatshade.generate("scaled", library=library)


@pytest.mark.slow
@pytest.mark.parametrize("gpu", ["rdna2", "nvidia"])
def test_whichever_compiler_is_installed_chooses_the_leanest_right_variant(cli, library, monkeypatch, gpu):
    keep_only_compiler(monkeypatch, gpu)
    measured = cli("cost", "--library", library, "--measure")
    assert "* fast" in measured.out
    assert "misses the bound" in measured.out
    assert "Mali was not counted" in measured.out
    generated = cli("generate", "scaled", "--library", library, "--target", "hlsl")
    assert generated.err == ""
    assert "Variant fast: " in generated.out
    assert f"// Instructions/registers: {VENDORS[gpu]} 3/" in generated.out
    beside_ours = cli("cost", "rotate", "scaled", "--library", library, "--json").json["functions"]
    assert [list(function["variants"][0]["gpus"]) for function in beside_ours] == [list(VENDORS), [gpu]]


def test_with_no_compiler_nothing_is_written(cli, library, monkeypatch):
    keep_only_compiler(monkeypatch, None)
    cli("cost", "--library", library, "--measure").assert_refused("compiler is absent", status=3)
    assert not (library / COUNTS).exists()


def test_counts_outlive_a_change_in_our_default_for_what_they_call(cli, monkeypatch):
    library = ROOT / "tests/released/0.3.0-library"
    default = table._default_variant
    monkeypatch.setattr(table, "_default_variant", lambda f, *rest: CHANGED_DEFAULTS.get(f.name) or default(f, *rest))
    generated = cli("generate", "quat_pow", "--library", library)
    assert generated.err == ""
    assert "The figures are those of quat_pow=through_slerp(quat_slerp=fitted)." in generated.out
    asked_for = cli("generate", "quat_pow", "--library", library, "--variant", "slerp=directxmath")
    assert "no counts" in asked_for.err


def test_counts_of_format_1_still_choose_until_the_code_changes(cli, library):
    shutil.copy(ROOT / "tests/data/library-counts-1.json", library / COUNTS)
    assert "Variant fast: " in cli("generate", "scaled", "--library", library).out
    (library / "scaled.glsl.j2").write_text(f"// A new comment.{SCALED}")
    assert cli("generate", "scaled", "--library", library).err == ""
    (library / "scaled.glsl.j2").write_text(SCALED.replace("v * t;", "t * v;"))
    assert "its counts are stale" in cli("generate", "scaled", "--library", library).err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{\n  "format": 1,\n<<<<<<< HEAD', ":3:1: the counts are damaged"),
        ("[]", 'no "format"'),
        ('{"format": 1}', 'no section "compilers"'),
        (
            json.dumps({"format": 1, "compilers": {}, "full": {}, "half": {"f=a": {"digest": "0", "mali": [1, 2]}}}),
            'the row "f=a" of "half" does not have three whole numbers for "mali"',
        ),
        (json.dumps({"format": 2}), "upgrade"),
    ],
)
def test_counts_that_cannot_be_read_are_refused_and_kept(cli, library, text, words):
    (library / COUNTS).write_text(text)
    for command in (["generate"], ["cost", "--measure"]):
        cli(*command, "--library", library).assert_refused(COUNTS, words)
    assert (library / COUNTS).read_text() == text


def test_the_counts_are_read_once_until_they_change(cli, library, monkeypatch):
    reads, load = [], user_counts.load
    monkeypatch.setattr(user_counts, "load", lambda path: reads.append(path) or load(path))
    (library / COUNTS).write_text(json.dumps({"format": 1, "compilers": {}, "full": {}, "half": {}}))
    assert cli("generate", "scaled", "--library", library).status == 0
    assert len(reads) == 1
    (library / COUNTS).write_text("{")
    cli("generate", "scaled", "--library", library).assert_refused("damaged")
