"""The page that `skin -o view.html` writes, in Chromium and Firefox: what it computes, draws, and lets one look at."""

from itertools import pairwise

import numpy as np
import pytest
from PIL import Image
from support.helpers import assert_close, z
from support.page import canvas_picture, next_frames, open_page, positions
from support.rigs import Rig, arm, painted_card

import quatshade
from quatshade.skinning.pictures.images import BACKGROUND

pytestmark = pytest.mark.browser

HOSTILE = '</script><img src=x onerror="document.title=1">'


@pytest.fixture
def show(page, tmp_path):
    def show(rig, name="rig.glb", **options):
        path, requests = rig.save(tmp_path / name), []
        quatshade.skin(path, output=tmp_path / "view.html", **options)
        page.on("request", lambda request: requests.append(request.url))
        assert open_page(page, tmp_path / "view.html") == "Compiled."
        assert set(requests) <= {page.url, "data:,"}
        return path

    return show


def morphing():
    rig = Rig([(1, 0, 0), (0, 1, 0), (0, 0, 0)], [{"matrix": np.diag([2, 2, 2, 1]).ravel()}])
    rig.primitive["targets"] = [{"POSITION": rig.add([(2, 0, 1)] * 3)}]
    rig.json["nodes"].append({"mesh": 0})
    return rig.animate(0, "weights", [0, 1], [0, 0, 2, 1, 1, 0], "CUBICSPLINE")


RIGS = {
    **{
        str(scale): arm(scale, (1, 2, 3))
        for scale in [(1, 1, 1.0001), (1.5,) * 3, (1.4, 0.6, 0.8), (0,) * 3, (-1, 1, 1)]
    },
    "morphing": morphing(),
    "stepping": Rig([(1, 0, 0)], [{}] * 30, [range(30)], [[1] * 30]).animate(
        1, "rotation", [0, 0.5, 1], [z(0), z(90), z(9)], "STEP"
    ),
}


# The kinds of scale differ only in JavaScript's arithmetic, which is the same in every browser.
@pytest.mark.parametrize(
    ("browser_name", "name"), [*(("chromium", name) for name in RIGS), ("firefox", "morphing"), ("firefox", "stepping")]
)
def test_scrubbing_gives_the_references_positions(show, page, name):
    rig = RIGS[name]
    path = show(rig, tangents=rig is RIGS["morphing"])
    for time in (0.7, 1):
        page.locator("#time").fill(str(time))
        for method in ("lbs", "dqs"):
            assert_close(positions(page, method), quatshade.skin(path, method=method, time=time).positions, 2e-5)
        assert_close(positions(page, "yours"), positions(page, "dqs"), 0)


def test_a_narrow_palette_gives_the_same_positions(show, page):
    path = show(arm((1.4, 0.6, 0.8)), joints_per_row=1, time=1)
    for shown, method in (("lbs", "lbs"), ("dqs", "dqs"), ("yours", "dqs")):
        assert_close(positions(page, shown), quatshade.skin(path, method=method, time=1).positions, 2e-5)


def test_a_prepared_shader_gets_ratios_and_aligned_signs(show, page):
    """At -80 and -100 degrees, the palette's quaternions come out with opposite signs."""
    joints = [{"rotation": z(-80)}, {"rotation": z(-100)}, {"rotation": z(170)}, {"rotation": z(190)}]
    indices, weights = [(0, 1), (2, 3), (1, 3)], [(0.6, 0.4), (0.7, 0.3), (0.2, 0.8)]
    path = show(Rig([(1, 0, 0), (0, 1, 0), (1, 1, 0)], joints, indices, weights), prepared=True)
    assert "--prepared" in page.input_value("#shader")
    assert_close(positions(page, "yours"), quatshade.skin(path).positions, 2e-5)
    assert_close(positions(page, "lbs"), quatshade.skin(path, method="lbs").positions, 2e-5)


def cropped(image):
    """Cut a picture down to the model, and bring it to a standard size."""
    rows, columns = np.nonzero(np.abs(image - BACKGROUND).max(axis=2) > 12)
    model = image[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    return np.asarray(Image.fromarray(model.astype(np.uint8)).resize((60, 60), Image.Resampling.BOX)).astype(int)


@pytest.mark.parametrize("view", [None, (200, -20)], ids=["front", "behind"])
def test_the_model_looks_as_it_does_in_a_picture(show, page, tmp_path, view):
    path = show(painted_card(), view=view)
    quatshade.skin(path, view=view, output=tmp_path / "pose.png")
    with Image.open(tmp_path / "pose.png") as picture:
        expected = cropped(np.asarray(picture).astype(int))
    differences = np.abs(cropped(canvas_picture(page)) - expected).max(axis=2)
    assert np.mean(differences > 25) < 0.03


def test_each_control_changes_the_picture(show, page):
    path = show(arm(bend=150).animate(1, "translation", [0, 1], [(0, 0, 0), (0, 0, 9)], name="slide"), time=1)
    pictures = [canvas_picture(page)]
    page.get_by_label("Difference from").check()
    pictures.append(canvas_picture(page))
    assert np.sum(pictures[1][..., 0] - pictures[1][..., 1] > 80) > 100
    largest = quatshade.skin(path, time=1, compare=True).max_difference
    assert float(page.inner_text("#largest")) == pytest.approx(largest, rel=0.01)
    for label in ("LBS", "Wireframe", "Skeleton"):
        page.get_by_label(label, exact=True).check()
        pictures.append(canvas_picture(page))
    assert all(np.mean(a != b) > 0.001 for a, b in pairwise(pictures))

    shoulder, elbow = (page.evaluate(f"camera.toPixels([{x}, 0, 0])") for x in (-0.3, 0))
    bone = page.get_attribute("#bones", "d").removeprefix("M").replace("L", " ").split()
    assert_close(np.array(bone, float), [*shoulder, *elbow], 0.1)
    page.select_option("#clip", label="slide")
    assert positions(page).mean(axis=0)[2] == pytest.approx(9, abs=1e-3)


def drawn_box(page):
    """Return the left, top, right and bottom of the model, in the page's pixels."""
    rows, columns = np.nonzero(np.abs(canvas_picture(page) - BACKGROUND).max(axis=2) > 12)
    canvas = page.locator("canvas").bounding_box()
    return np.array([columns.min(), rows.min(), columns.max(), rows.max()]) + [canvas["x"], canvas["y"]] * 2


def touch(page, kind, finger, x, y):
    event = {"pointerId": finger, "pointerType": "touch", "clientX": x, "clientY": y, "buttons": 1}
    page.locator("canvas").dispatch_event(f"pointer{kind}", event)


def test_zooming_to_the_pointer_panning_and_pinching(show, page):
    show(arm(), time=1, view=(0, 0))
    whole = drawn_box(page)
    pointer = np.array([250, 400] * 2)
    page.mouse.move(*pointer[:2].tolist())
    page.mouse.wheel(0, 400)
    page.wait_for_function("camera.zoom < 1")
    small, zoom = drawn_box(page), page.evaluate("camera.zoom")
    assert_close(small, pointer + zoom * (whole - pointer), 2)

    page.mouse.down(button="right")
    page.mouse.move(290, 370)
    page.mouse.up(button="right")
    panned = drawn_box(page)
    assert_close(panned, small + [40, -30] * 2, 2)

    for step in [("down", 7, 260, 350), ("down", 8, 340, 350), ("move", 7, 250, 350), ("move", 8, 350, 350)]:
        touch(page, *step)
    middle = np.array([300, 350] * 2)
    assert_close(drawn_box(page), middle + 1.25 * (panned - middle), 3)
    page.click("#reset-view")
    assert_close(drawn_box(page), whole, 1)


def test_orbiting_keeps_the_inspected_part_in_view(show, page):
    show(arm(), time=1, view=(90, 0))
    tip = [0.05, 0.3, 0]  # it is far from the middle of the model along the line of sight too
    canvas = page.locator("canvas").bounding_box()
    middle = np.array([canvas["width"], canvas["height"]]) / 2
    page.evaluate("shift => camera.pan(...shift)", (middle - page.evaluate("p => camera.toPixels(p)", tip)).tolist())
    page.mouse.move(300, 300)
    page.mouse.down()
    page.mouse.move(500, 300)
    assert page.evaluate("camera.azimuth") < 0.5
    assert_close(page.evaluate("p => camera.toPixels(p)", tip), middle, 15)


def test_pause_then_play_within_a_frame_leaves_one_loop(show, page):
    show(Rig().animate(1, "translation", [0, 100], [(0, 0, 0), (1, 0, 0)]))
    page.evaluate("for (let i = 0; i < 5; i++) document.getElementById('play').click()")
    requests_in_one_frame = """() => new Promise(done => {
        const request = requestAnimationFrame;
        request(() => {
            let count = 0;
            window.requestAnimationFrame = callback => (count++, request(callback));
            request(() => done(count));
        });
    })"""
    assert page.evaluate(requests_in_one_frame) == 1
    page.click("#play")
    next_frames(page)
    assert float(page.input_value("#time")) > 0


def test_a_phone_shows_the_model_and_needs_no_sideways_scrolling(show, page):
    page.set_viewport_size({"width": 360, "height": 640})
    show(arm(), "a_model_with_a_name_that_is_far_too_long_for_the_screen.glb")
    assert page.evaluate("document.body.scrollWidth") <= 360
    assert page.locator("canvas").bounding_box()["height"] > 250
    assert page.locator("#shader").bounding_box()["height"] > 300


def test_names_stay_text(show, page):
    rig = arm()
    rig.json["animations"][0]["name"], rig.json["extensionsUsed"] = HOSTILE, [HOSTILE]
    show(rig, "<b>&.glb")
    assert (page.inner_text("h1"), page.locator("img, b").count()) == ("<b>&.glb", 0)
    assert page.locator("#clip option").all_inner_texts()[1] == HOSTILE
