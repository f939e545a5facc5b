"""Working on a shader in the page, in Chromium and Firefox: its inputs, its sliders, the editor, and --watch."""

import warnings

import numpy as np
import pytest
from support.helpers import ROOT, assert_close
from support.page import (
    canvas_picture,
    edit,
    next_frames,
    open_page,
    positions,
    settled_message,
    started_message,
    watching,
)
from support.rigs import painted_arm
from support.shaders import changed

import quatshade
from quatshade.skinning.pictures.images import BACKGROUND

pytestmark = pytest.mark.browser

EXAMPLES = ROOT / "examples/skinning"
SHIFT = """// Two comments come
/* before the version. */
#version 330
uniform float u_shift;  // range: -2, 6
in vec3 a_position;
out vec3 v_position;
void main() {
    v_position = a_position + u_shift;
}
"""
EVERY_INPUT = """#version 330
#extension GL_ARB_explicit_attrib_location : enable
const float HALF = 0.5;
struct Tuning { float gain; };
uniform float u_first = 2, u_unset, u_last = -HALF * max(1.0, 3.0);
uniform vec2 u_pairs[2] = vec2[2](vec2(1.0, 2.0),
                                  vec2(3.0, 4.0));
uniform mat2x3 u_matrix = mat2x3(1.0, 2.0, 3.0, 4.0, 5.0, 6.0);
uniform uint u_seed = 4000000001u;
uniform bool u_on = true;
uniform Tuning u_tuning;
uniform float u_time;
uniform sampler2D u_skeleton, u_linear_palette, u_dual_palette, u_nothing;
uniform Block { vec4 in_block; };
in ivec4 a_joints0;
in vec4 a_color;
in float a_blend;
in int a_group;
in vec2 a_constant;
out vec3 v_position;
void main() {
    int joint = a_joints0.x;
    vec4 skeleton = texelFetch(u_skeleton, ivec2(joint, 0), 0);
    vec4 rotation = texelFetch(u_dual_palette, ivec2(2 * joint, 0), 0);
    v_position = skeleton.xww + texelFetch(u_linear_palette, ivec2(3 * joint, 0), 0).xyz + rotation.z * rotation.w;
    v_position += texelFetch(u_nothing, ivec2(0), 0).xyz + in_block.xyz + a_color.yzw + u_matrix * u_pairs[1];
    v_position += vec3(u_first + u_unset, u_last, u_tuning.gain) + vec3(a_blend, a_group, u_seed % 7u);
    v_position += vec3(a_constant, u_on ? u_time : 0.0);
}
"""


@pytest.fixture
def model(tmp_path):
    return painted_arm().save(tmp_path / "arm.glb")


@pytest.fixture
def show(page, model, tmp_path):
    """Writes a page for this shader and opens it. Gives the command's report and the page's message."""

    def show(text=None, **options):
        if text is not None:
            options["shader"] = tmp_path / "my.vert"
            options["shader"].write_text(text)
        report = quatshade.skin(model, time=0.75, output=tmp_path / "view.html", **options)
        return report, open_page(page, tmp_path / "view.html")

    return show


def test_every_kind_of_input_has_the_value_that_the_command_gives_it(show, page):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        report, message = show(EVERY_INPUT, set={"u_tuning.gain": 5, "a_constant": (7, 8)})
    assert_close(positions(page), report.positions, 1e-5)
    assert sorted(report.unfilled) == ["Block", "u_nothing", "u_unset"]
    assert message.startswith("Compiled. Nothing fills u_nothing, u_unset, Block, so")
    assert page.input_value("#shader") == EVERY_INPUT


@pytest.mark.parametrize("name", ["mix", "bulge"])
def test_the_worked_shaders_match_their_references(show, page, name):
    report, message = show(shader=EXAMPLES / f"{name}.vert", reference=EXAMPLES / f"{name}.py", compare=True)
    assert (report.passed, message) == (True, "Compiled.")
    assert_close(positions(page), report.positions, 1e-5)
    next_frames(page)
    from_ours = np.linalg.norm(report.positions - positions(page, "dqs"), axis=1).max()
    assert float(page.inner_text("#largest")) == pytest.approx(from_ours, rel=0.01)


def test_a_slider_moves_the_model_and_keeps_its_value_through_edits(show, page):
    report, message = show(SHIFT, set="u_shift=1")
    assert message == "Compiled. It writes no v_normal, so it is lit with our normals."
    slider = page.locator("#sliders [type=range]")
    assert [slider.get_attribute("min"), slider.input_value(), slider.get_attribute("max")] == ["-2", "1", "6"]
    slider.fill("4")
    assert_close(positions(page), report.positions + 3)
    assert page.inner_text("#settings") == "--set u_shift=4"
    page.get_by_label("u_shift as a number").click(position={"x": 40, "y": 8})
    page.keyboard.press("Backspace")
    page.keyboard.type("-9")
    page.fill("#shader", changed(SHIFT, "+ u_shift", "- u_shift"))
    assert_close(positions(page), report.positions + 8)


def test_the_failing_line_is_marked_and_the_last_good_shader_stays(show, page):
    report, _ = show(SHIFT)
    assert edit(page, changed(SHIFT, "+ u_shift", "+ nonesuch")).startswith("Line 8: 'nonesuch'")
    assert page.locator("#lines .failing").all_inner_texts() == ["8"]
    assert page.locator("#lines div").count() == SHIFT.count("\n") + 1
    assert_close(positions(page), report.positions)
    page.wait_for_selector("#warning:has-text('last version')")
    page.click("#reset")
    assert (page.input_value("#shader"), page.locator("#lines .failing").count()) == (SHIFT, 0)


def test_a_shader_that_webgl_refuses_was_warned_of_and_ours_is_not_drawn_in_its_place(show, page):
    with pytest.warns(UserWarning, match=r"my\.vert:8: "):
        _, message = show(changed(SHIFT, "+ u_shift", "* 2"))
    assert message.startswith("Line 8: ")
    assert np.ptp(canvas_picture(page)[100:], axis=(0, 1)).max() == 0


def test_an_edit_survives_a_reload_a_reset_and_a_new_page_and_can_be_downloaded(show, page, browser_name):
    report, _ = show(SHIFT)
    edited = changed(SHIFT, "a_position +", "2.0 * a_position /* é </script> */ +")
    page.fill("#shader", edited)
    page.reload()
    started_message(page)
    assert page.input_value("#shader") == edited
    assert_close(positions(page), 2 * report.positions)

    if browser_name == "chromium":  # Playwright does not see the downloads of a stock Firefox
        with page.expect_download() as download:
            page.click("#download")
        assert (download.value.suggested_filename, download.value.path().read_text()) == ("my.vert", edited)

    page.click("#reset")
    page.select_option("#load", index=3)
    assert page.input_value("#shader") == edited
    show(SHIFT + "// The file has changed since.\n")
    assert page.input_value("#shader").endswith("since.\n")
    page.select_option("#load", index=3)
    assert page.input_value("#shader") == edited


def test_a_browser_that_stores_nothing_says_so(show, page):
    page.add_init_script("Storage.prototype.setItem = () => { throw new Error('forbidden'); }")
    show()
    page.fill("#shader", SHIFT)
    assert "download" in page.inner_text("#edited")


def test_the_regenerate_line_chooses_the_palette(show, page):
    show()
    page.select_option("#load", label="Our LBS shader")
    assert_close(positions(page), positions(page, "lbs"))
    page.fill("#shader", (EXAMPLES / "bulge.vert").read_text().replace("= 1.0;  // range", "= 0.0;  // range"))
    assert_close(positions(page), positions(page, "dqs"))
    assert "write a new page" in edit(page, quatshade.skin_shader(influences=8))


def test_the_status_follows_the_sliders_and_the_result_on_show(show, page):
    assert "Nothing fills u_shift, so it is 0." in show(SHIFT)[1]
    page.locator("#sliders [type=range]").fill("4")
    assert settled_message(page).startswith("Compiled. Shown with u_shift = 4. It writes no")
    page.get_by_label("LBS", exact=True).check()
    assert "shows our LBS shader" in settled_message(page)


def test_typing_compiles_once_after_the_pause(show, page):
    show(SHIFT)
    compilations_while_typing = """() => {
        const compile = gl.linkProgram.bind(gl);
        window.links = 0;
        gl.linkProgram = program => (links++, compile(program));
        document.getElementById("shader").focus();
        for (const letter of "float unused; ") document.execCommand("insertText", false, letter);
        return links;
    }"""
    assert page.evaluate(compilations_while_typing) == 0
    assert settled_message(page).startswith("Compiled.")
    assert page.evaluate("links") == 1
    assert "float unused; void main" in page.input_value("#shader")


def test_tab_indents_and_can_be_undone_and_escape_lets_it_leave(show, page):
    show(SHIFT)
    page.focus("#shader")
    page.keyboard.press("Tab")
    assert page.input_value("#shader") == changed(SHIFT, "void main", "    void main")
    page.keyboard.press("Control+z")
    assert page.input_value("#shader") == SHIFT
    page.keyboard.press("Control+a")
    page.keyboard.press("Tab")
    assert page.input_value("#shader") == "".join(f"    {line}\n" for line in SHIFT.splitlines())
    page.keyboard.press("Shift+Tab")
    assert page.input_value("#shader") == SHIFT
    page.keyboard.press("Escape")
    page.keyboard.press("Shift+Tab")
    assert page.evaluate("document.activeElement.id") == "download"


def is_inside(page, inner, outer):
    inner, outer = (page.locator(selector).bounding_box() for selector in (inner, outer))
    return outer["y"] - 1 <= inner["y"] and inner["y"] + inner["height"] <= outer["y"] + outer["height"] + 1


def test_the_editor_opens_at_main_and_a_phone_keeps_the_model_above_it(show, page):
    page.set_viewport_size({"width": 360, "height": 640})
    show()
    next_frames(page)
    line = page.input_value("#shader").splitlines().index("void main() {")
    assert is_inside(page, f"#lines div >> nth={line}", "#editor")
    page.click("#shader")
    page.keyboard.press("Control+End")
    for height in (640, 340):  # the second is what a keyboard leaves
        page.set_viewport_size({"width": 360, "height": height})
        page.wait_for_function("height => document.body.offsetHeight === height", arg=height)
        next_frames(page)
        assert all(is_inside(page, part, "body") for part in ("canvas", "#editor", "#message"))
        canvas, editor = (page.locator(part).bounding_box() for part in ("canvas", "#editor"))
        assert canvas["y"] + canvas["height"] <= editor["y"] + 1
        assert min(canvas["height"], editor["height"]) > height / 3
        assert is_inside(page, "#lines div >> nth=-1", "#editor")


def is_blank(page):
    """Look below the warning, and above the button."""
    return np.abs(canvas_picture(page)[100:320] - BACKGROUND).max() == 0


def with_loop(loop):
    return changed(SHIFT, "+ u_shift;", f"+ u_shift;\n    {loop}")


def test_an_endless_loop_is_stopped_and_others_give_what_the_command_does(show, page):
    loops = """for (int i = 0, j = 9; i < j; i++) if (i == 2) continue; else for (int k = 0; k < i; k++) v_position.x++;
        if (u_shift > 3.0) for (; u_shift > 0.0;) v_position.y++; else v_position.y--;
        int n = 0; do { n++; } while (n < 3 || (n < 5)); while (n-- > 0) v_position.z += float(n);"""
    report, _ = show(with_loop(loops))
    assert_close(positions(page), report.positions, 1e-5)
    page.locator("#sliders [type=range]").fill("4")
    assert "its loops had not ended" in settled_message(page)
    # Chromium itself refuses a plain `while (true)`.
    endless = "do { while (u_shift > 0.0) v_position.x++; } while (u_shift > 1.0);"
    assert "its loops had not ended" in edit(page, with_loop(endless))
    assert (is_blank(page), positions(page).size, page.is_visible("#insist")) == (True, 0, False)
    page.click("#reset")
    page.locator("#sliders [type=range]").fill("0")
    assert_close(positions(page), report.positions, 1e-5)


def test_a_slow_shader_is_stopped_until_the_user_insists(page, tmp_path):
    (tmp_path / "my.vert").write_text(with_loop("for (int i = 0; i < 3; i++) v_position.x += float(gl_VertexID % 2);"))
    report = quatshade.skin(shader=tmp_path / "my.vert", output=tmp_path / "view.html")
    page.add_init_script("let clock = 0; performance.now = () => (clock += 1500);")
    assert "it took over 2 s for 128 of" in open_page(page, tmp_path / "view.html")
    page.click("#insist")
    assert_close(positions(page), report.positions, 1e-5)


def test_triangles_that_would_take_very_long_to_draw_are_held_back(page, tmp_path):
    quatshade.skin(time=1.5, output=tmp_path / "view.html")
    open_page(page, tmp_path / "view.html")
    half_typed = changed(page.input_value("#shader"), "v_normal = skinned", "v_position /= \nv_normal = skinned")
    assert "times over" in edit(page, half_typed)
    assert (is_blank(page), page.is_visible("#insist")) == (True, True)
    page.click("#reset")
    page.evaluate("camera.zoom = 50")
    page.get_by_label("Skeleton").check()
    assert (settled_message(page), is_blank(page)) == ("Compiled.", False)


def test_an_edit_that_froze_the_page_is_not_run_by_the_next(show, page):
    show(SHIFT)
    page.evaluate("Drafts.prototype.markTried = () => {}, null")  # a frozen page never gets that far
    page.fill("#shader", SHIFT + "// frozen")
    page.reload()
    started_message(page)
    assert page.input_value("#shader") == SHIFT
    page.select_option("#load", index=3)
    assert page.input_value("#shader").endswith("frozen")


def test_the_page_follows_each_save(page, model, tmp_path):
    def save(text):
        (tmp_path / "saving").write_text(text)
        (tmp_path / "saving").replace(tmp_path / "my.vert")
        page.wait_for_function("text => document.getElementById('shader')?.value === text", arg=text)

    (tmp_path / "my.vert").write_text(SHIFT)
    with watching(tmp_path, model, "--shader", "my.vert", "--measure") as command:
        open_page(page, command.url)
        rest = positions(page)
        page.wait_for_selector("#verdict:has-text('Measured')")
        assert "nothing fills u_shift, so it is 0" in page.inner_text("#verdict")
        page.locator("#sliders [type=range]").fill("4")
        edit(page, SHIFT + "// unsaved")
        verdict = page.inner_text("#verdict")
        assert verdict.startswith("Not checked as shown, with an edit that is not in the file; u_shift = 4.\n")
        assert "it is 0" not in verdict
        page.evaluate("camera.zoom = 3")
        save(changed(SHIFT, "+ u_shift", "* 2.0"))
        assert_close(positions(page), 2 * rest)
        assert page.evaluate("camera.zoom") == 3

        save(changed(SHIFT, "+ u_shift", "* nonesuch"))
        page.wait_for_selector("#verdict:has-text('my.vert:8: ')")
        assert page.locator("#lines .failing").all_inner_texts() == ["8"]

        save(quatshade.skin_shader(influences=8, method="lbs"))  # this needs other data, so the page reloads
        page.wait_for_selector("#verdict:has-text('Measured')")
        assert_close(positions(page), positions(page, "lbs"))
        page.select_option("#load", index=3)
        assert page.input_value("#shader") == SHIFT + "// unsaved"

        assert command.interrupt() == 0
        page.wait_for_selector("#verdict:has-text('has stopped')")
