"""The drop-ins, in their engines.

Each engine loads an animated model with its own loader, and draws it lit, textured and with a shadow. That picture
must equal the one that it draws of a plain mesh with the positions, normals and tangents from `skin`.
"""

import numpy as np
import pytest
from support.drop_ins import MANY_PIXELS, SHADES, STAGES, STRAY_PIXELS, assert_same, differing, load, picture_of_still
from support.drop_ins.models import SCALES, TIME

from quatshade.skinning.drop_ins import ENGINES

pytestmark = pytest.mark.browser

JAVASCRIPT = [name for name, engine in ENGINES.items() if engine.suffixes == (".js",)]
in_chromium = pytest.mark.parametrize("browser_name", ["chromium"])


def assert_body_and_shadow_differ(drawn, expected):
    """Only the limb has any red in it, so the other pixels show the wall and the shadow on it."""
    on_limb = np.maximum(drawn[..., 0], expected[..., 0]) > 2 * SHADES
    assert differing(drawn, expected)[on_limb].sum() > MANY_PIXELS
    assert differing(drawn, expected)[~on_limb].sum() > MANY_PIXELS


def assert_drawn_as_skin_does(site, page, engine, cases, file="default"):
    """The call comes after a frame has been drawn, and in the rest pose, so any scale appears later."""
    steps = []
    for case in cases:
        steps += picture_of_still(f"{case} expected", case)
        steps += [load("limb", case), ("pose", "limb", TIME), ("picture", f"{case} stock")]
        steps += [("pose", "limb", 0), ("picture", "rest"), ("use", "limb", [], file), ("picture", "rest")]
        steps += [("pose", "limb", TIME), ("picture", f"{case} ours"), ("remove", "limb")]
    drawn = site.play(page, engine, steps)
    stray = {case: differing(drawn[f"{case} ours"], drawn[f"{case} expected"]).sum() for case in cases}
    assert max(stray.values()) <= STRAY_PIXELS, stray
    for case in cases:
        assert_body_and_shadow_differ(drawn[f"{case} stock"], drawn[f"{case} expected"])


@in_chromium
@pytest.mark.parametrize("engine", STAGES)
def test_the_engine_draws_what_skin_gives_and_its_own_skinning_does_not(site, page, engine):
    assert_drawn_as_skin_does(site, page, engine, [*SCALES, "placed"])


@pytest.mark.parametrize("browser_name", ["firefox"])
@pytest.mark.parametrize("engine", JAVASCRIPT)
def test_firefox_draws_it_too(site, page, engine):
    assert_drawn_as_skin_does(site, page, engine, ["uneven"])


@in_chromium
def test_babylon_takes_eight_influences(site, page):
    site.emit("babylon", "eight", influences=8, scale="none")
    assert_drawn_as_skin_does(site, page, "babylon", ["six", "rigid"], file="eight")


@in_chromium
@pytest.mark.parametrize("engine", STAGES)
def test_characters_that_share_meshes_and_materials_are_converted_and_undone_apart(site, page, engine):
    """One is bent and scaled, one is at rest and so has another form of shader, and one keeps the stock skinning."""
    places = {"bent": (0, -0.4), "resting": (0.2, 1.1), "stock": (0.8, -0.2)}

    def place(name):
        return ("move", name, *places[name])

    steps = [load("bent", "uneven.still"), load("resting", "rest.still"), load("stock", "parts"), *map(place, places)]
    steps += [("pose", "stock", TIME), ("picture", "expected"), ("remove", "bent")]
    steps += [load("bent", "parts"), place("bent"), ("pose", "bent", TIME), ("picture", "expected after undo")]
    steps += [("remove", name) for name in places]

    steps += [load("bent", "parts"), ("copy", "resting", "bent"), ("use", "bent"), ("use", "resting")]
    steps += [("copy", "stock", "bent"), *map(place, places), ("pose", "bent", TIME), ("pose", "stock", TIME)]
    steps += [("picture", "ours"), ("undo", "bent"), ("undo", "bent"), ("picture", "after undo")]
    steps += [("use", "bent"), ("picture", "again"), ("remove", "resting"), ("undo", "bent"), ("picture", "last")]
    drawn = site.play(page, engine, steps)
    assert_same(drawn["ours"], drawn["expected"])
    assert_same(drawn["after undo"], drawn["expected after undo"])
    assert_same(drawn["again"], drawn["expected"])
    assert_body_and_shadow_differ(drawn["ours"], drawn["after undo"])


@in_chromium
@pytest.mark.parametrize("engine", ENGINES)
def test_what_cannot_be_served_is_refused_and_left_as_it_was(site, page, engine):
    site.emit(engine, "rigid", scale="none")
    steps = [load("good", "rigid"), load("spoilt", "rigid"), ("spoil", "spoilt"), ("move", "spoilt", 0.8, 0)]
    steps += [load("scaled", "uneven"), ("move", "scaled", 0.4, -0.5), load("six", "six"), ("move", "six", 0, 0.6)]
    steps += [("pose", name, TIME) for name in ("good", "spoilt", "scaled", "six")]
    steps += [load("plain", "rigid.still"), ("move", "plain", 5, 0), ("picture", "before")]
    steps += [("use", "good", ["spoilt"]), ("use", "scaled", [], "rigid"), ("use", "plain")]
    if engine != "playcanvas":  # its loader leaves no trace of a second set of weights
        steps.append(("use", "six"))
    drawn = site.play(page, engine, [*steps, ("picture", "after")])

    cause = "grow" if engine == "godot" else "ShaderMaterial"
    assert 'mesh "limb" ' in drawn["error good"] and cause in drawn["error good"]
    assert "without --scale" in drawn["error scaled"]
    assert "no skinned mesh" in drawn["error plain"]
    assert engine == "playcanvas" or "joints for" in drawn["error six"]
    assert_same(drawn["after"], drawn["before"])


@in_chromium
def test_babylons_instances_follow_their_source(site, page):
    steps = [load("limb", "uneven"), ("instance", "limb", 0.8, -0.3), ("pose", "limb", TIME), ("picture", "stock")]
    steps += [("use", "limb"), ("picture", "ours"), ("remove", "limb")]
    drawn = site.play(page, "babylon", steps + picture_of_still("expected", "uneven", ("instance", 0.8, -0.3)))
    assert_same(drawn["ours"], drawn["expected"])
    assert_body_and_shadow_differ(drawn["stock"], drawn["expected"])


@in_chromium
def test_babylons_node_materials_are_skinned_too(site, page):
    """A node material rewrites the text of the includes that the drop-in has extended."""
    steps = [load("limb", "uneven"), ("useNodes", "limb"), ("pose", "limb", TIME), ("picture", "stock")]
    steps += [("use", "limb"), ("picture", "ours"), ("remove", "limb")]
    drawn = site.play(page, "babylon", steps + picture_of_still("expected", "uneven", ("useNodes",)))
    assert_same(drawn["ours"], drawn["expected"])
    assert_body_and_shadow_differ(drawn["stock"], drawn["expected"])


GODOT_MATERIALS = [
    {"transparency": 1, "cull_mode": 0, "emission_energy_multiplier": 4, "normal_scale": 2, "ao_light_affect": 1},
    {"transparency": 2, "alpha_scissor_threshold": 0.6, "texture_filter": 0, "diffuse_mode": 3, "specular_mode": 1},
    {"shading_mode": 0, "blend_mode": 1, "texture_repeat": False},
    {"metallic": 1, "roughness": 0.5, "roughness_texture_channel": 4, "emission_operator": 1},
    None,
]


@in_chromium
def test_godots_standard_material_looks_the_same_in_our_shader(site, page):
    """The limb also leaves the scene tree and comes back, when Godot attaches its skeleton again."""
    # A mesh without tangents must bring no warning.
    steps = [load("bare", "bare"), ("use", "bare"), ("picture", "bare"), ("remove", "bare")]
    for index, properties in enumerate(GODOT_MATERIALS):
        steps += picture_of_still(f"expected {index}", "rigid", ("set", properties))
        steps += [load("limb", "rigid"), ("set", "limb", properties), ("use", "limb"), ("readd", "limb")]
        steps += [("pose", "limb", TIME), ("picture", f"ours {index}"), ("remove", "limb")]
    drawn = site.play(page, "godot", steps)
    indices = range(len(GODOT_MATERIALS))
    stray = [differing(drawn[f"ours {index}"], drawn[f"expected {index}"]).sum() for index in indices]
    assert max(stray) <= STRAY_PIXELS, stray
    assert all(differing(drawn[f"ours {index}"], drawn["ours 0"]).sum() > MANY_PIXELS for index in indices[1:])
