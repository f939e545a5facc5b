"""`load(set=...)`: uniforms, arrays of them, and read-only buffers."""

import numpy as np
import pytest
from support.helpers import assert_close
from support.palettes import EXPECTED, JOINTS, LAYOUTS, MATRICES

import quatshade
from quatshade import InputError

GLOBALS = """
uniform mat4 bones[400];
uniform float gain;
uniform float bias = 0.5;
uniform vec2 corners[3];
uniform sampler2D picture;
layout(std430) buffer Counts { uint counts[]; };
struct Camera { vec3 position; float zoom; };
uniform Camera camera;
float scratch;
vec4 moved(int j, vec4 p) { return bones[j] * p; }
float scaled(float x) { return gain * x + bias + camera.zoom; }
float shadowed(float gain) { return gain; }
float last(vec2 points[3]) { return points[2].y; }
float whole() { return last(corners); }
float sampled(vec2 uv) { return texture(picture, uv).x; }
uint counted(int i) { counts[i] += 1u; return 1u; }
void remember(float x) { scratch = x; }
float recalled(float x) { remember(x); return scratch; }
float never_set() { return scratch; }
float engine() { return unity_DeltaTime.y; }
float on_screen() { return gl_FragCoord.x; }
"""


@pytest.fixture
def load(tmp_path):
    opened = []

    def run(text, suffix="glsl", **options):
        (tmp_path / f"a.{suffix}").write_text(text)
        opened.append(quatshade.load(tmp_path / f"a.{suffix}", **options))
        return opened[-1]

    yield run
    for shader in opened:
        shader.close()


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_function_that_reads_a_palette_runs(load, layout):
    suffix, text, state = LAYOUTS[layout]
    assert_close(load(text, suffix, set=state).fetch(JOINTS), EXPECTED, 1e-5)


def test_what_was_given_is_read_and_nothing_else_is_a_silent_zero(load):
    given = {
        "bones": MATRICES,
        "gain": 2,
        "camera.zoom": 10,
        "corners": np.eye(3, 2) + 4,
        "unity_DeltaTime": [1, 6, 0, 0],
    }
    shader = load(GLOBALS, set=given)
    assert_close(shader.moved(JOINTS, [1, 2, 3, 4]), MATRICES[JOINTS] @ [1, 2, 3, 4], 1e-5)
    assert (shader.scaled(3), shader.whole(), shader.recalled(9), shader.engine()) == (16.5, 4, 9, 6)
    assert np.isnan(shader.moved([400, -1], [1, 2, 3, 4])).all(), "there are no such joints"
    with pytest.raises(InputError, match="bones has 400 elements, and 300 were given"):
        shader.moved([0, 300], [1, 2, 3, 4])


def test_state_that_was_not_given_is_named(load):
    shader = load(GLOBALS, set={"camera.position": [0, 0, 1]})
    assert shader.shadowed(3) == 3
    refusals = [
        (lambda: shader.scaled(1), r'reads gain, camera\.zoom, which nothing fills; give set=\{"gain": '),
        (lambda: shader.moved(0, [1, 2, 3, 4]), "reads bones"),
        (lambda: shader.never_set(), "reads scratch"),
        (lambda: shader.sampled([0, 0]), "reads picture, which nothing fills"),
        (lambda: shader.counted(0), "writes to counts"),
        (lambda: shader.on_screen(), "uses gl_FragCoord"),
    ]
    for call, message in refusals:
        with pytest.raises(InputError, match=message):
            call()
    with pytest.raises(quatshade.CompileError, match=r"a\.glsl:21: .*unity_DeltaTime"):
        shader.engine()


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"gian": 1}, "unknown uniform or buffer 'gian'; the nearest are gain"),
        ({"gain": [1, 2]}, "gain is a float, so it needs 1 number; got 2"),
        ({"bones": np.zeros((401, 4, 4))}, r"needs shape \(1 to 400, 4, 4\), or 6400 numbers"),
        ({"bones": np.eye(4)}, "bones is an array of mat4"),
        ({"camera": {"fov": 1}}, "unknown field of camera 'fov'"),
        ({"counts": [0.5]}, "of type uint"),
        ({"picture": 0}, r"picture is a texture, so it needs shape \(height, width, channels\)"),
        ({"gain": 1e39}, "too large"),
        ({"unity_DeltaTime": np.eye(4)}, "no declaration gives the type"),
        (["gain"], "NAME=NUMBER"),
        ("gain=sqrt(2)", "NAME=NUMBER"),
        ("camera.position=1 0 0", "NAME=NUMBER"),
        ("camera.position=ivec3(1.5, 0, 0)", "must be whole"),
        ({"counts": b"1234"}, "given as bytes"),
        ({"camera.position": {3, 1, 2}}, "given as set"),
    ],
)
def test_a_value_that_does_not_fit_is_refused_at_once(load, state, message):
    with pytest.raises(InputError, match=message):
        load(GLOBALS, set=state)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("wgsl", "override a = 1.0; override b = a * 2.0; var<private> c: f32 = b; fn f() -> f32 { return c; }"),
        ("glsl", "uniform float a = 1.0; float b = a * 2.0; float f() { return b; }"),
        ("hlsl", "float a = 1; static float b = a * 2; float f() { return b; }"),
        ("metal", "constant float a [[function_constant(0)]]; constant float b = a * 2; float f() { return b; }"),
    ],
)
def test_a_global_starts_from_the_value_that_was_given(load, suffix, text):
    assert load(text, suffix, set="a=5").f() == 10


@pytest.mark.slow
def test_an_override_sets_the_size_of_a_group(load):
    text = """override n: u32 = 1; var<workgroup> places: array<u32, n>;
    @group(0) @binding(0) var<storage, read_write> flipped: array<u32>;
    @compute @workgroup_size(n) fn flip(@builtin(local_invocation_index) i: u32) {
        places[i] = i; workgroupBarrier(); flipped[i] = places[n - 1 - i];
    }"""
    shader = load(text, "wgsl", set={"n": 3, "flipped": [9, 9, 9]})
    assert shader.dispatch("flip", 3)["flipped"].tolist() == [2, 1, 0]
