"""A library that was written for 0.3.0 keeps its names and its counts, whatever we have added or renamed since."""

import pytest
from support.helpers import ROOT, assert_close

import quatshade
from quatshade import catalog
from quatshade.codegen import library, skin, templates

LIBRARY = ROOT / "tests/data/library-0.3.0"
"""The release wrote its counts. It has a quat_blend4 of its own, which calls those of ours with renamed variables."""
LATER = sorted(set(catalog.functions()) - catalog.RESERVED_NAMES)


@pytest.mark.parametrize("name", [*LATER, "Dq_Sclerp", "quat_dq_sclerp", "blend4"])
def test_the_users_function_wins(tmp_path, name):
    (tmp_path / f"{name}.glsl.j2").write_text(f"float {name}(float x) {{ return 2.0 * x; }}")
    (tmp_path / "caller.glsl.j2").write_text(f"float caller(float x) {{ return {name}(x) + 1.0; }}")
    assert_close(quatshade.run("caller", [3.0], library=tmp_path), [7])
    assert f"float {name}(float x)" in quatshade.generate(name.removeprefix("quat_"), library=tmp_path)
    guards = [entry["name"].upper() for entry in quatshade.list_functions(library=tmp_path)]
    assert len(set(guards)) == len(guards)


def test_nothing_of_ours_calls_a_name_that_a_user_may_take():
    """A snippet holds one function of each name, so such a call would reach the user's."""
    called = {
        name
        for function in catalog.every_form()
        for variant in templates.variants(function)
        for precision in ("full", "half")
        for name in library.called(function, variant, precision)
    }
    skinning = "".join(skin.body(form, "glsl") for form in skin.MEASURED_FORMS)
    assert [name for name in LATER if name in called or f"{name}(" in skinning] == []
    assert len(catalog.RESERVED_NAMES) == 57


@pytest.mark.parametrize(
    ("variants", "figures"),
    [
        (["to_mat3=doubled", "look_at=textbook"], "128 instructions, 25 registers"),
        ([], "101 instructions, 22 registers"),
    ],
)
def test_the_counts_that_the_release_stored_are_current(cli, variants, figures):
    chosen = [word for variant in variants for word in ("--variant", variant)]
    generated = cli("generate", "quat_blend4", "--library", LIBRARY, "--gpu", "rdna2", *chosen)
    assert (generated.err, f"Variant slow: {figures}" in generated.out) == ("", True)
