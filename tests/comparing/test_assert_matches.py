"""assert_matches, on shaders that are right, shaders that are wrong, and references that are wrong."""

import numpy as np
import pytest
from support.helpers import random_quats

import quatshade
from quatshade import InputError, inputs
from quatshade.testing import assert_matches

SHADER = """
struct Pose { vec4 r; vec4 d; };
vec4 nlerp(vec4 a, vec4 b, float t) { return normalize(mix(a, dot(a, b) < 0.0 ? -b : b, t)); }
vec4 long_way(vec4 a, vec4 b, float t) { return normalize(mix(a, b, t) + 1e-20); }
vec3 axis(vec4 q) { return q.xyz / length(q.xyz); }
vec4 negated(vec4 q) { return -q; }
vec4 tilted(vec4 q) { return normalize(q + 0.01 * vec4(q.w, q.z, -q.y, -q.x)); }
vec3 across(vec3 a, vec3 b) { return dot(a, b) < -0.9999 ? vec3(1.0) : cross(a, b); }
uint quantised(float x) { return uint(x * 1000.0 + 0.5); }
uint truncated(float x) { return uint(x * 1000.0); }
Pose conjugate(Pose p) { return Pose(vec4(-p.r.xyz, p.r.w), vec4(-p.d.xyz, p.d.w)); }
float split(vec4 q, out vec3 part) { part = q.xyz; return q.w; }
void signed_pair(vec4 a, vec4 b, vec2 signs, out vec4 c, out vec4 d) { c = signs.x * a; d = signs.y * b; }
vec4 labelled(vec4 q, out ivec4 label) { label = ivec4(1 << 24); return -2.0 * q; }
float first(vec4 q) { return q.x; }
uniform float gain;
float steep(float x) { return gain * (x - 100.0); }
int cell(float x) { return int(ceil(x)) - 1; }
float above(float a, float b) { return a >= b ? 1.0 : 0.0; }
uint next(uint x) { return x + 1u; }
"""
ROTATIONS, T = inputs.unit_quaternions(), inputs.floats(0, 1)


@pytest.fixture(scope="module")
def shader(tmp_path_factory):
    path = tmp_path_factory.mktemp("shader") / "own.glsl"
    path.write_text(SHADER)
    with quatshade.load(path, set={"gain": np.float32(1)}) as loaded:
        yield loaded


def numpy_nlerp(a, b, t):
    b = np.where(np.sum(a * b, axis=1, keepdims=True) < 0, -b, b)
    mixed = a + t[:, None] * (b - a)
    return mixed / np.linalg.norm(mixed, axis=1, keepdims=True)


def numpy_axis(q):
    length = np.linalg.norm(q[:, :3], axis=1, keepdims=True)
    return np.where(length > 0, q[:, :3] / length, [1, 0, 0])


def rounded(x):
    return np.floor(x * 1000 + 0.5)


def failure(*arguments, **options):
    with pytest.raises(AssertionError) as caught:
        assert_matches(*arguments, **options)
    return str(caught.value)


def test_a_right_function_passes_even_where_its_answer_jumps(shader):
    match = assert_matches(shader.nlerp, numpy_nlerp, ROTATIONS, ROTATIONS, T)
    assert match.inputs > 20_000
    assert 0 < match.max_error < 1e-5
    assert_matches(shader.quantised, rounded, T, samples=100_000)


def test_rounding_in_a_dot_product_is_excused_and_counted(shader):
    a = ROTATIONS.sample(200).astype(np.float32)
    at_right_angles = a[:, ::-1] * np.float32([1, 1, -1, -1])
    assert 0 < assert_matches(shader.nlerp, numpy_nlerp, a, at_right_angles, 0.3).excused < 200
    assert assert_matches(shader.nlerp, numpy_nlerp, a, a, 0.3).excused == 0


@pytest.mark.parametrize("start", [1, 1_000_001])
def test_an_input_that_was_given_exactly_is_not_excused(shader, start):
    whole = np.arange(start, start + 99, dtype=np.float32)
    assert "99 of the 99" in failure(shader.cell, np.floor, whole)
    assert "99 of the 99" in failure(
        shader.cell, lambda x: np.floor(x * (1 - 2e-7)), np.nextafter(whole, np.float32(np.inf))
    )


def test_a_tie_between_two_inputs_is_not_excused(shader):
    x = np.linspace(0.1, 0.9, 7)
    assert "7 of the 7" in failure(shader.above, lambda a, b: 1.0 * (a > b), x, x)


def test_an_expected_integer_is_shown_whole(shader):
    assert "expected  4294967294\n" in failure(shader.next, lambda x: x, [2**32 - 2])


def test_a_jump_excuses_nothing_else(shader):
    assert "wrong on" in failure(shader.long_way, numpy_nlerp, ROTATIONS, ROTATIONS, T, rotation=True)
    assert "wrong on" in failure(shader.truncated, rounded, T)
    assert "off by" in failure(shader.nlerp, numpy_nlerp, ROTATIONS, ROTATIONS, T, tolerance=1e-8)


def test_a_steep_reference_is_no_jump_and_the_report_repeats_the_settings(shader):
    report = failure(shader.steep, lambda x: x - 100 + 2.4e-5, inputs.floats(100, 100.5))
    assert "on almost every input" in report
    assert 0 <= eval(report.partition("reproduce ")[2]) <= 0.5


def test_whole_numbers_for_a_float_parameter_reach_the_reference_as_floats(shader):
    seen = []
    assert_matches(shader.negated, lambda q: seen.append(q.dtype) or -q, [0, 0, 0, 1])
    assert seen == [np.float64]


def test_a_nan_fails_at_any_tolerance_and_the_report_reproduces_it(shader):
    report = failure(shader.axis, numpy_axis, ROTATIONS, tolerance=1e30)
    assert "own.glsl:5: axis does not match the reference numpy_axis" in report
    assert "NaN or infinite at the identity" in report
    assert "q = (0, 0, 0, 1)" in report
    assert np.isnan(eval(report.partition("reproduce ")[2])).all()


def test_rotation_counts_either_sign_as_equal_and_reports_degrees(shader):
    assert assert_matches(shader.negated, lambda q: q, ROTATIONS, rotation=True).max_degrees < 1e-5
    assert "on almost every input" in failure(shader.negated, lambda q: q, ROTATIONS)
    assert "1.15 degrees" in failure(shader.tilted, lambda q: q, ROTATIONS, rotation=True)


@pytest.mark.parametrize(
    ("second", "allowed_signs"),
    [
        (lambda q: q[:, [1, 0, 3, 2]] * [3, -3, 3, -3], [(1, 1), (-1, -1)]),
        (lambda q: q[:, [1, 0, 3, 2]] * [1, -1, 1, -1], [(1, 1), (-1, -1)]),
        (lambda q: q[::-1], [(1, 1), (-1, -1), (1, -1), (-1, 1)]),
        (lambda q: q[::-1] * 3, [(1, 1), (-1, 1)]),
    ],
    ids=["dual part", "dual part of length 1", "another rotation", "position"],
)
def test_only_a_rotation_may_change_sign_and_its_dual_part_with_it(shader, second, allowed_signs):
    q = random_quats(50)
    for signs in [(1, 1), (-1, -1), (1, -1), (-1, 1)]:
        arguments = (shader.signed_pair, lambda a, b, _: (a, b), q, second(q), [signs])
        if signs in allowed_signs:
            assert assert_matches(*arguments, rotation=True).max_degrees < 1e-4
        else:
            assert "wrong" in failure(*arguments, rotation=True)


def test_integers_beside_a_rotation_must_be_equal(shader):
    def reference_with(label):
        return lambda q: (2 * q, np.full(q.shape, label))

    assert_matches(shader.labelled, reference_with(2**24), ROTATIONS, rotation=True)
    for label in (2**24 + 1, -(2**24)):
        assert "wrong" in failure(shader.labelled, reference_with(label), ROTATIONS, rotation=True)


def test_opposite_vectors_are_among_the_inputs(shader):
    assert "opposite" in failure(shader.across, np.cross, inputs.unit_vectors(), inputs.unit_vectors())


def test_both_sides_get_the_same_rounded_numbers(shader):
    assert assert_matches(shader.first, lambda q: q[:, 0], ROTATIONS, tolerance=0).max_error == 0
    assert assert_matches(shader.first, lambda q: q[:, 0], [[0.1, 0, 0, 0]], tolerance=0).inputs == 1


def test_structs_and_out_parameters(shader):
    assert_matches(shader.conjugate, lambda dq: dq * [-1, -1, -1, 1], inputs.dual_quaternions())
    assert_matches(shader.split, lambda q: (q[:, 3], q[:, :3]), ROTATIONS)
    assert "wrong" in failure(shader.split, lambda q: (q[:, 3], q[:, 1:]), ROTATIONS)


def test_a_seed_repeats_its_samples(shader):
    errors = [assert_matches(shader.nlerp, numpy_nlerp, ROTATIONS, ROTATIONS, T, seed=s).max_error for s in (1, 1, 2)]
    assert errors[0] == errors[1] != errors[2]


@pytest.mark.parametrize(
    ("reference", "words"),
    [
        (lambda q: q[5, 5], "raised IndexError"),
        (lambda q: q, "returned the shape"),
        (lambda q: None, "returned NoneType"),
        (lambda q: q[:, :3] / np.linalg.norm(q[:, :3], axis=1, keepdims=True), r"gives NaN .* q = \(0, 0, 0, 1\)"),
    ],
)
def test_a_mistake_in_the_reference_is_the_references(shader, reference, words):
    with pytest.raises(InputError, match=f"the reference <lambda> {words}"):
        assert_matches(shader.axis, reference, ROTATIONS)


def test_a_reference_that_writes_to_its_argument_changes_nothing(shader):
    def in_place(q):
        q *= -1
        return q

    assert_matches(shader.negated, in_place, ROTATIONS)


@pytest.mark.parametrize(
    ("given", "options", "words"),
    [
        ((), {}, "negated"),
        ((inputs.vectors(),), {}, "4"),
        ((ROTATIONS,), {"tolerance": float("nan")}, "tolerance"),
        ((ROTATIONS,), {"samples": -1}, "sample count"),
        ((np.zeros((0, 4)),), {}, "empty"),
    ],
)
def test_bad_usage_is_refused(shader, given, options, words):
    with pytest.raises(InputError, match=words):
        assert_matches(shader.negated, np.negative, *given, **options)


def test_each_input_has_the_values_that_it_names():
    lengths = {
        inputs.unit_quaternions(): (1, 1),
        inputs.unit_vectors(): (1, 1),
        inputs.quaternions(): (0.1, 10),
        inputs.vectors(): (0.1, 100),
        inputs.floats(2, 3, size=1): (2, 3),
    }
    for given, (shortest, longest) in lengths.items():
        found = np.linalg.norm(given.sample(5000), axis=1)
        assert (found.min(), found.max()) == pytest.approx((shortest, longest), rel=0.02)
    assert np.linalg.det(inputs.rotation_matrices().sample(50)) == pytest.approx(1)
    dual = inputs.dual_quaternions().sample(50)
    assert np.sum(dual[:, 0] * dual[:, 1], axis=1) == pytest.approx(0, abs=1e-12)
    assert np.array_equal(inputs.dual_quaternions("wxyz").sample(50), np.roll(dual, 1, axis=-1))
    assert set(inputs.integers(-1, 1).sample(100)) == {-1, 0, 1}


def test_a_comparison_needs_an_input():
    with pytest.raises(InputError, match="give an input for each parameter"):
        assert_matches(lambda: 1.0, lambda: 1.0)
