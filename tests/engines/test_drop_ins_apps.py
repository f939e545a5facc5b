"""What apps do after the call, in every engine. The mesh keeps its dual quaternions, or one warning says why not.

Each stage plays all the situations in one page, and each test then looks at one of them.
"""

from functools import cache

import numpy as np
import pytest
from support.drop_ins import MANY_PIXELS, STAGES, assert_same, differing, load, models, picture_of_still
from support.drop_ins.models import TIME

pytestmark = pytest.mark.browser

RUNS = [*STAGES, *(f"oldest {stage}" for stage in STAGES if stage != "godot")]
NODE_STAGES = ["threejs-webgpu", "threejs-fallback"]
in_every_run = pytest.mark.parametrize("run", RUNS)

AT_REST, POSED, USE = ("pose", "limb", 0), ("pose", "limb", TIME), ("use", "limb")
START = [load("limb", "uniform"), POSED]
CONVERT = [USE, ("picture", "before")]
UNCONVERTED_COPY = [("copy", "copy", "limb"), ("takeSkeleton", "copy", "limb"), ("picture", "before")]
OTHER_POSE = [load("donor", "uneven"), ("pose", "donor", TIME)]
SAME_POSE = [load("donor", "uniform")]


def converted_in_its_place(model):
    """The limb stays converted, so that the drop-in is already at work."""
    steps = [*CONVERT, ("show", "limb", False), load("donor", model), ("pose", "donor", TIME)]
    return [*steps, ("use", "donor"), ("picture", "before")]


HELD = {
    "hidden and shown": ([*CONVERT, ("show", "limb", False), ("picture", "hidden"), ("show", "limb", True)], "uniform"),
    "converted while hidden": ([("show", "limb", False), *CONVERT, ("show", "limb", True)], "uniform"),
    "pooled": ([*CONVERT, ("readd", "limb")], "uniform"),
    "another skeleton": ([*CONVERT, *OTHER_POSE, ("takeSkeleton", "limb", "donor")], "uneven"),
    "another skeleton and call": ([*CONVERT, *OTHER_POSE, ("takeSkeleton", "limb", "donor"), USE], "uneven"),
    "another geometry": ([*CONVERT, *SAME_POSE, ("takeGeometry", "limb", "donor")], "uniform"),
    "edited weights": ([*CONVERT, ("editWeights", "limb")], "uniform"),
    "hooks": ([*CONVERT, ("setHooks", "limb")], "uniform"),
    "own bounds": ([AT_REST, *CONVERT, ("ownBounds", "limb"), POSED], "uniform"),
    "another material": ([*CONVERT, ("recolour", "limb")], "recolour"),
    "overwritten material": ([*CONVERT, ("copyMaterial", "limb")], "copyMaterial"),
    "another pass": ([*converted_in_its_place("rigid"), ("addPass", "donor")], "addPass"),
    "a copy shares the skeleton": ([AT_REST, *CONVERT, *UNCONVERTED_COPY, ("pose", "copy", TIME), POSED], "linear"),
    "more joints than rows": (converted_in_its_place("many"), "uneven"),
}
"""For each situation, its steps, and the picture that it must end with. All but "linear" are of a plain mesh."""
CHANGED_LOOKS = {"recolour": "uniform", "copyMaterial": "uniform", "addPass": "rigid"}
"""The model for each change. Babylon.js scales an outline with the joints, as no plain mesh could show."""
BLEND_OF_JOINTS = " + ".join(f"skinWeight.{axis} * boneMat{axis.upper()}" for axis in "xyzw")

ONLY_IN = {
    "threejs": {
        "skinMatrix": [*CONVERT, ("readInShader", "limb", "transformed = (skinMatrix * v).xyz")],
        "boneMat": [*CONVERT, ("readInShader", "limb", f"transformed = (({BLEND_OF_JOINTS}) * v).xyz")],
        "copied hooks": [*CONVERT, ("copy", "copy", "limb"), ("pose", "copy", TIME), ("takeHooks", "copy", "limb")],
    },
    "babylon": {
        "on the CPU": [*CONVERT, ("skinOnCpu", "limb", True), ("picture", "first")],
        "back on the GPU": [*CONVERT, ("skinOnCpu", "limb", True), ("picture", "first"), ("skinOnCpu", "limb", False)],
    },
    "playcanvas": {"another asset": [*CONVERT, ("takeAsset", "limb")]},
}
BEFORE = 0.9 * TIME
MOTION_SOURCES = {"babylon": {"buffer": [False], "pre-pass": [True]}, **{stage: {"nodes": []} for stage in NODE_STAGES}}


def situation(title, steps):
    names = dict.fromkeys(step[1] for step in [*START, *steps] if step[0] in ("load", "copy"))
    return [("listen", title), *START, *steps, ("picture", title), *(("remove", name) for name in reversed(names))]


def two_copies():
    """A narrower copy of the file has one model. The default one is tried on both, and takes over after the undo."""
    steps = [load("held", "rigid"), ("use", "held", [], "narrow"), ("picture", "before"), ("use", "held")]
    steps += [load("beside", "rigid"), ("use", "beside"), ("undo", "held"), ("use", "beside"), ("undo", "beside")]
    return situation("after another copy", [*steps, ("show", "held", False), ("show", "beside", False), *CONVERT])


def all_steps(stage):
    steps = picture_of_still("uniform", "uniform") + picture_of_still("uneven", "uneven")
    for change, model in CHANGED_LOOKS.items():
        steps += picture_of_still(change, model, (change,))
    steps += situation("linear", [])
    if stage != "godot":  # first, so that the engine has not yet compiled the default file's shaders
        steps += two_copies()
    for title, (changes, _) in HELD.items():
        steps += situation(title, changes)
    for title, changes in ONLY_IN.get(stage, {}).items():
        steps += situation(title, changes)
    steps += situation("spoilt", [*CONVERT, ("spoil", "limb"), ("picture", "first")])

    cycle = [*CONVERT, ("undo", "limb"), ("picture", "between")]
    undoing = [("picture", "unused"), ("leftovers", "untouched", "limb"), *cycle * 9, USE, *cycle]
    undoing += [("leftovers", "ten undos", "limb")]
    steps += situation("undone", undoing)

    for source, options in MOTION_SOURCES.get(stage, {}).items():
        steps += [load("limb", "unmorphed"), ("use", "limb")]
        steps += [("motion", f"moving {source}", "limb", BEFORE, TIME, *options)]
        steps += [("motion", f"still {source}", "limb", TIME, TIME + 0.5, *options), ("remove", "limb")]
    if stage == "godot":
        steps += [("spotLight",), *picture_of_still("spot", "uniform")]
        steps += situation("spot and bounds", [AT_REST, ("ownBounds", "limb"), *CONVERT, POSED])
    return steps


@pytest.fixture(scope="module")
def played(request, chromium):
    """Gives what a run's steps have kept, and plays them the first time."""

    @cache
    def play(run):
        site = request.getfixturevalue("oldest_site" if run.startswith("oldest") else "site")
        stage = run.removeprefix("oldest ")
        if stage != "godot":
            site.emit(stage.split("-")[0], "narrow", scale="none")
        with chromium.new_page() as page:
            try:
                return site.play(page, stage, all_steps(stage))
            except Exception as error:  # kept, so that each test does not play a failing run again
                return error

    def results(run):
        if isinstance(play(run), Exception):
            raise play(run)
        return play(run)

    return results


def assert_held(drawn, title, expected):
    assert "error limb" not in drawn
    assert drawn[f"warnings {title}"] == []
    assert_same(drawn[title], drawn[expected])


def assert_one_warning(drawn, title, *words):
    (warning,) = drawn[f"warnings {title}"]
    assert all(word in warning for word in words), warning


@in_every_run
def test_the_pictures_tell_the_situations_apart(played, run):
    drawn = played(run)
    for title in ("linear", "uneven", *CHANGED_LOOKS):
        assert differing(drawn[title], drawn["uniform"]).sum() > MANY_PIXELS, title


@pytest.mark.parametrize("title", HELD)
@in_every_run
def test_the_mesh_keeps_its_dual_quaternions(played, run, title):
    if (run, title) == ("oldest babylon", "another pass"):  # its outlines take their bones as uniforms
        assert_one_warning(played(run), title, "linear", '"outline"')
    else:
        assert_held(played(run), title, HELD[title][1])


@in_every_run
def test_what_cannot_be_served_later_brings_one_warning(played, run):
    assert_one_warning(played(run), "spoilt", 'mesh "limb" has linear skinning, because')


@in_every_run
def test_an_undo_leaves_nothing_behind_even_after_a_second_call(played, run):
    drawn = played(run)
    assert_held(drawn, "undone", "linear")
    kept = set(drawn["untouched"])
    if run.startswith("oldest threejs-"):  # it never frees the uniform buffers of a shader that it has replaced
        kept.remove("buffers")
    assert all(drawn["ten undos"][key] == drawn["untouched"][key] for key in kept)


@pytest.mark.parametrize("run", [run for run in RUNS if run != "godot"])
def test_a_second_copy_of_the_file_is_refused_until_the_first_is_undone(played, run):
    drawn = played(run)
    assert "another copy of this file" in drawn["error held"]
    assert ("error beside" in drawn) == run.endswith("babylon")
    assert_held(drawn, "after another copy", "uniform")


@pytest.mark.parametrize("run", ["threejs", "oldest threejs"])
def test_a_threejs_copy_that_takes_a_converted_meshs_hooks_keeps_its_own_skinning(played, run):
    assert_held(played(run), "copied hooks", "linear")


@pytest.mark.parametrize("run", ["threejs", "oldest threejs"])
def test_a_threejs_shader_can_read_the_matrices_of_the_chunks_that_we_replace(played, run):
    drawn = played(run)
    assert_held(drawn, "skinMatrix", "uniform")
    assert_one_warning(drawn, "boneMat", "linear", "skinMatrix")
    on_limb = [drawn[title][..., 0] > 0 for title in ("boneMat", "linear")]
    assert (on_limb[0] != on_limb[1]).sum() < MANY_PIXELS / 4


@pytest.mark.parametrize("run", ["babylon", "oldest babylon"])
def test_babylon_warns_while_it_skins_on_the_cpu(played, run):
    assert_one_warning(played(run), "on the CPU", "linear", "computeBonesUsingShaders")
    assert_held(played(run), "back on the GPU", "uniform")


@pytest.mark.parametrize("run", ["playcanvas", "oldest playcanvas"])
def test_playcanvas_converts_the_mesh_instances_of_another_asset(played, run):
    assert_held(played(run), "another asset", "uniform")


def test_godots_shadow_follows_under_a_spot_light_with_bounds_of_the_meshs_own(played):
    assert_held(played("godot"), "spot and bounds", "spot")


@pytest.mark.parametrize("run", [run for run in RUNS if run.removeprefix("oldest ") in MOTION_SOURCES])
def test_motion_vectors_are_the_difference_of_the_two_poses_by_skin(played, drop_in_models, run):
    """The limb spans 1.1 units. Babylon.js stores its motion in 8 bits, which is within 0.007 of motion up to 0.3."""
    drawn = played(run)
    expected = models.motion(drop_in_models / "unmorphed.glb", BEFORE, TIME)
    on_limb = ~np.isnan(expected[..., 0])
    assert np.abs(expected[on_limb]).mean() > 0.02
    for source in MOTION_SOURCES[run.removeprefix("oldest ")]:
        error = np.abs(np.array(drawn[f"moving {source}"]) - expected)[on_limb].max(axis=1)
        assert (error > 0.007).sum() < MANY_PIXELS / 4, source
        assert (np.abs(np.array(drawn[f"still {source}"]))[on_limb].max(axis=1) > 1e-4).sum() < MANY_PIXELS / 4, source
