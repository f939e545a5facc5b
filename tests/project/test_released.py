"""What was released keeps working. The files in released/ are never edited: a release adds one."""

import importlib
import json
import re

import pytest
from support import surface
from support.helpers import ROOT, assert_close

import quatshade

NEW_DEFAULTS = {"0.1.0": {"gpu": ("'rdna2'", "'all'")}}
"""By release: defaults that have changed since, and only choose among variants. The old one stays available by name."""

RELEASES = sorted(ROOT.glob("tests/released/*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    pinned = json.loads(request.param.read_text())
    for name, (old, new) in NEW_DEFAULTS.get(request.param.stem, {}).items():
        parameters = [p for entry in pinned["python"].values() for p in entry["parameters"] if p[0] == name]
        for entry in [*parameters, *(v for flag, v in pinned["flags"].items() if flag.endswith(f" --{name}"))]:
            entry[2] = new if entry[2] == old else entry[2]
    return pinned


def lost(before, now):
    return {key: gone for key, entries in before.items() if (gone := set(entries) - set(now.get(key, ())))}


def without_parameter_names(generated):
    """Shading languages pass arguments by position, so a parameter's name is no part of a signature."""

    def unnamed(line):
        if line.startswith("fn "):
            return re.sub(r"\w+: ", "", line)
        return re.sub(r" \w+(?=[,)])", "", line)

    return {key: [unnamed(line) for line in lines] for key, lines in generated.items()}


def test_every_release_is_pinned():
    assert [path.stem for path in RELEASES] == ["0.1.0", "0.2.0", "0.3.0"]


def test_import_paths(released):
    for name in released["modules"]["names"]:
        assert importlib.import_module(name)
        package, _, module = name.rpartition(".")
        exec(f"from {package} import {module}")


def test_what_the_packages_export(released):
    for package, names in released.get("exports", {}).items():
        assert [name for name in names if not hasattr(importlib.import_module(package), name)] == []


def test_the_names_that_the_manual_gives():
    text = "".join(page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    named = {("quatshade", name) for name in re.findall(r"\bquatshade\.(\w+)\(", text)}
    for module, names in re.findall(r"^from (quatshade\S*) import (.+)", text, re.MULTILINE):
        named |= {(module, name) for name in names.split(", ")}
    assert len(named) > 15
    for module, name in named:
        exec(f"from {module} import {name}")


def test_every_public_function_spells_out_its_keywords():
    for name, described in surface.python_names().items():
        assert "VAR_KEYWORD" not in [kind for _, kind, _ in described["parameters"]], name


def test_python_signatures(released):
    now = surface.python_names()
    for name, before in released["python"].items():
        after = now[name]
        assert set(before["members"]) <= set(after["members"]), name
        assert set(before["bases"]) <= set(after["bases"]), name
        if ["options", "VAR_KEYWORD", None] in before["parameters"]:
            # Each keyword that **options took is now a parameter of its own.
            before["parameters"].remove(["options", "VAR_KEYWORD", None])
            source = "quatshade:check" if name.endswith("assert_shader") else "quatshade.codegen.options:Options"
            taken = {p[0] for p in released["python"][source]["parameters"]} - {"files", "more"}
            assert taken <= {p[0] for p in after["parameters"]}, name
        kept = [parameter for parameter in after["parameters"] if parameter[0] in {p[0] for p in before["parameters"]}]
        assert sorted(kept) == sorted(before["parameters"]), name
        by_place = [parameter for parameter in before["parameters"] if "POSITIONAL" in parameter[1]]
        assert after["parameters"][: len(by_place)] == by_place, name
        assert all(p in kept or p[2] is not None or p[1].startswith("VAR") for p in after["parameters"]), name


def test_flags(released):
    now = surface.flags()
    assert {flag: now.get(flag) for flag in released["flags"]} == released["flags"]
    assert not [flag for flag, (_, required, _) in now.items() if required and flag not in released["flags"]]


@pytest.mark.slow
def test_json_fields(released):
    assert not lost(released["json"], surface.json_fields())


def test_generated_names_and_signatures(released):
    assert not lost(without_parameter_names(released["generated"]), without_parameter_names(surface.generated()))
    assert not lost(released["skinning"], surface.skinning_interfaces())


def test_variant_names(released):
    assert not lost(released["variants"], {row["name"]: row["variants"] for row in quatshade.list_functions()})


def test_packed_words(released):
    assert surface.packed()["words"] == released["packed"]["words"]
    for unpacked in (
        quatshade.unpack32(released["packed"]["words"]),
        quatshade.run("unpack32", released["packed"]["words"]),
    ):
        assert_close(unpacked, released["packed"]["unpacked"])


def test_palette_layouts(released):
    now = surface.palettes()
    for form, before in released["palettes"].items():
        assert (now[form]["shape"], now[form]["dtype"]) == (before["shape"], before["dtype"])
        assert_close(now[form]["texels"], before["texels"], 2e-6)


def test_prepared_weights():
    assert surface.prepared() == json.loads((ROOT / "tests/released/0.3.0.json").read_text())["prepared"]


@pytest.mark.parametrize("precision", ["full", "half"])
def test_a_library_folder_still_chooses_by_its_stored_counts(cli, precision):
    library = ROOT / "tests/released/0.3.0-library"
    stored = json.loads((library / "quatshade-counts.json").read_text())[precision]
    generated = cli("generate", "quat_pow", "quat_blend3", "--library", library, "--precision", precision)
    assert (generated.status, generated.err) == (0, "")
    assert "Variant through_slerp: " in generated.out  # without counts, it would be the first: half_angle
    costs = cli("cost", "quat_pow", "quat_blend3", "--library", library, "--precision", precision, "--json").json
    shown = [variant["gpus"]["mali"] for function in costs["functions"] for variant in function["variants"]]
    assert len(shown) == 3
    assert all([c["registers"], c["instructions"]] in [row["mali"][:2] for row in stored.values()] for c in shown)
