"""The float64 reference, against SciPy and against group laws. No shader runs here."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.spatial.transform import Rotation, Slerp
from support.helpers import assert_close, assert_same_rotation, random_quats

from quatshade import catalog
from quatshade.catalog import batching
from quatshade.catalog.entries import euler
from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.model import FULL, HALF, Outcome

A, B, C, D = (random_quats(200, seed) for seed in range(4))
V, W = np.random.default_rng(5).normal(size=(2, 200, 3))
T = np.random.default_rng(6).uniform(size=200)
RA, RB = Rotation.from_quat(A), Rotation.from_quat(B)
TIGHT = 1e-12

quats = st.lists(st.floats(-4, 4), min_size=4, max_size=4).map(np.array).filter(lambda q: q @ q > 0.01)


def ref(name, *args):
    return catalog.functions()[catalog.resolve(name)].reference(*args)


def test_rotating_and_composing():
    assert_close(ref("rotate", A, V), RA.apply(V), TIGHT)
    assert_close(ref("rotate_inverse", A, V), RA.apply(V, inverse=True), TIGHT)
    assert_same_rotation(ref("multiply", A, B), (RA * RB).as_quat(), TIGHT)
    assert_same_rotation(ref("concatenate", A, B), (RB * RA).as_quat(), TIGHT)
    assert_same_rotation(ref("conjugate", A), RA.inv().as_quat(), TIGHT)
    assert_close(ref("angle_between", A, B), (RA.inv() * RB).magnitude(), TIGHT)


def test_matrices():
    assert_close(ref("to_mat3", A), RA.as_matrix(), TIGHT)
    assert_close(ref("to_mat3_any", 7 * A), RA.as_matrix(), TIGHT)
    assert_close(ref("to_mat4", A)[:, :3, :3], RA.as_matrix(), TIGHT)
    assert_same_rotation(ref("from_mat3", RA.as_matrix()), A, TIGHT)
    assert_same_rotation(ref("from_mat4", algebra.affine(RA.as_matrix(), V)), A, TIGHT)


def test_axes_and_signs():
    for name, axis in zip("xyz", np.eye(3), strict=True):
        assert_close(ref(f"axis_{name}", A), RA.apply(axis), TIGHT)
    assert_close(ref("align", -A, A + 0.9 * B), A, 0)


def test_translation_rotation_and_scale():
    scale = np.exp(W) * np.sign(B[:, :3])
    m = ref("trs_to_mat4", V, A, scale)
    assert_close(ref("trs_transform_point", V, A, scale, W), RA.apply(scale * W) + V, TIGHT)
    assert_close(np.einsum("nij,nj->ni", m, algebra.join(W, 1)), algebra.join(RA.apply(scale * W) + V, 1), TIGHT)
    by_inverse_transpose = np.einsum("nji,nj->ni", np.linalg.inv(m[:, :3, :3]), V)
    assert_close(ref("trs_transform_normal", A, scale, V), algebra.unit(by_inverse_transpose), 1e-10)
    for signs in ([1, 1, 1], [-1, 1, 1], [0, 1, 1], [1, 0, 1], [1, 1, 0]):
        assert_same_rotation(ref("from_mat3_any", RA.as_matrix() * (np.exp(W) * signs)[:, None]), A, TIGHT)
    rigid = algebra.affine(RA.as_matrix(), V)
    assert_close(ref("dq_to_mat4", ref("dq_from_mat4", rigid)), rigid, TIGHT)


def test_a_rounded_matrix_gives_the_nearest_rotation():
    rounded = HALF.round(RA.as_matrix())
    left, _, right = np.linalg.svd(rounded)
    assert_same_rotation(ref("from_mat3", rounded), Rotation.from_matrix(left @ right).as_quat(), 1e-9)


def test_axes_and_angles():
    assert_close(ref("to_rotvec", A), RA.as_rotvec(), TIGHT)
    assert_same_rotation(ref("from_rotvec", 2 * V), Rotation.from_rotvec(2 * V).as_quat(), TIGHT)
    assert_same_rotation(
        ref("from_axis_angle", algebra.unit(V), 6 * T),
        Rotation.from_rotvec(algebra.unit(V) * 6 * T[:, None]).as_quat(),
        TIGHT,
    )
    turn = ref("to_axis_angle", 3 * A)
    assert_close(ref("from_axis_angle", turn[:, :3], turn[:, 3]), A, TIGHT)
    assert_same_rotation(ref("integrate", A, V, T), (Rotation.from_rotvec(V * T[:, None]) * RA).as_quat(), TIGHT)


@pytest.mark.parametrize("order", catalog.EULER_ORDERS)
def test_euler_angles(order):
    assert_same_rotation(euler.compose(V, order), Rotation.from_euler(order, V).as_quat(), TIGHT)
    assert_close(euler.decompose(A, order), RA.as_euler(order), 1e-10)
    locked = Rotation.from_euler(order, [(0.5, middle, 0.25) for middle in euler.Axes.of(order).middle])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert_close(euler.decompose(locked.as_quat(), order), locked.as_euler(order), 1e-7)


def test_slerp():
    expected = [Slerp([0, 1], Rotation.from_quat([a, b]))(t).as_quat() for a, b, t in zip(A, B, T, strict=True)]
    assert_same_rotation(ref("slerp", A, B, T), np.array(expected), TIGHT)
    for t in (-1, 2):
        beyond = RA * Rotation.from_rotvec(t * (RA.inv() * RB).as_rotvec())
        assert_same_rotation(ref("slerp", A, B, np.full(200, t)), beyond.as_quat(), TIGHT)
    half = np.full(200, 0.5)
    assert_close(ref("nlerp", A, B, half), ref("slerp", A, B, half), TIGHT)
    angle = np.arccos(algebra.dot(A, B))[:, None]
    textbook = (np.sin((1 - T[:, None]) * angle) * A + np.sin(T[:, None] * angle) * B) / np.sin(angle)
    assert_close(ref("slerp_arc", A, B, T), textbook, 1e-10)


@pytest.mark.parametrize("name", ["bezier", "bezier_arc"])
def test_a_curve_about_one_axis_is_the_bezier_curve_of_its_angles(name):
    angles = np.random.default_rng(0).uniform(0, 2, (4, 200))
    keys = [Rotation.from_rotvec(angle[:, None] * [0, 0, 1]).as_quat() for angle in angles]
    blended = np.sum([n * T**i * (1 - T) ** (3 - i) for i, n in enumerate((1, 3, 3, 1))] * angles, axis=0)
    assert_close(ref(name, *keys, T), Rotation.from_rotvec(blended[:, None] * [0, 0, 1]).as_quat(), TIGHT)


def test_a_squad_spline_passes_through_its_keys_without_a_kink():
    keys = [A]
    for step in np.random.default_rng(1).normal(size=(4, 200, 3)):
        keys.append(algebra.multiply(keys[-1], algebra.from_rotvec(0.4 * step)))
    tangents = {i: ref("squad_tangent", *keys[i - 1 : i + 2]) for i in (1, 2, 3)}

    def at(i, t):
        return ref("squad", keys[i], tangents[i], tangents[i + 1], keys[i + 1], np.full(200, t))

    assert_same_rotation(at(1, 1.0), keys[2], TIGHT)
    assert_close((at(1, 1.0) - at(1, 1 - 1e-6)) * 1e6, (at(2, 1e-6) - at(2, 0.0)) * 1e6, 1e-4)


def test_aiming():
    a, b = algebra.unit(V), algebra.unit(W)
    shortest = [Rotation.align_vectors([y], [x])[0].as_quat() for x, y in zip(a, b, strict=True)]
    assert_same_rotation(ref("from_to", a, b), np.array(shortest), 1e-9)
    assert_same_rotation(ref("from_to_any", V, W), np.array(shortest), 1e-9)
    aimed = [
        Rotation.align_vectors(pair, [[0, 0, 1], [0, 1, 0]], [np.inf, 1])[0].as_quat()
        for pair in zip(a, b, strict=True)
    ]
    assert_same_rotation(ref("look_at", V, W), np.array(aimed), 1e-9)


def test_swing_and_twist():
    axis = algebra.unit(V)
    swing, twist = ref("swing", A, axis), ref("twist", A, axis)
    assert_close(algebra.multiply(swing, twist), A, TIGHT)
    assert_close(Rotation.from_quat(twist).apply(axis), axis, TIGHT)
    assert_close(algebra.dot(swing[:, :3], axis), 0, TIGHT)


def test_frames_and_covariances():
    frame = ref("to_tangent_frame", A)
    assert_close(frame[:, :, ::2], RA.as_matrix()[:, :, ::2], TIGHT)
    assert_close(frame[:, :, 1], np.cross(frame[:, :, 2], frame[:, :, 0]) * np.sign(A[:, 3:]), TIGHT)
    expected = [r @ np.diag(s**2) @ r.T for r, s in zip(RA.as_matrix(), V, strict=True)]
    assert_close(ref("covariance", A, V), expected, TIGHT)


def test_a_splats_screen_covariance_is_that_of_its_projected_points():
    q, scale, rows = 3 * A[:1], np.array([[0.5, 1, 2]]), np.array([[1.0, 2, 0], [0, -1, 3]])
    # These six points have the covariance of a unit Gaussian exactly.
    points = Rotation.from_quat(q[0]).apply(3**0.5 * np.vstack([np.eye(3), -np.eye(3)]) * scale)
    spread = np.cov(rows @ points.T, bias=True)
    assert_close(ref("covariance_2d", q, scale, rows[:1], rows[1:]), [spread[[0, 0, 1], [0, 1, 1]]], 1e-12)


def test_a_qtangent_is_the_frames_rotation_with_the_handedness_as_its_sign():
    frame, handedness = RA.as_matrix(), np.sign(V[:, :1])
    leaning = np.hstack([2 * frame[:, :, 0] + 0.5 * frame[:, :, 2], handedness])
    encoded = ref("from_tangent_frame", 3 * frame[:, :, 2], leaning, np.zeros(len(A)))
    assert_close(encoded, A * np.sign(A[:, 3:]) * handedness, TIGHT)


def test_dual_quaternions_act_as_their_matrices():
    a, b = ref("dq_from_rigid", A, V), ref("dq_from_rigid", B, W)
    ma, mb = algebra.affine(RA.as_matrix(), V), algebra.affine(RB.as_matrix(), W)
    assert_close(ref("dq_to_mat4", a), ma, TIGHT)
    assert_close(ref("dq_translation", a), V, TIGHT)
    assert_close(ref("dq_to_mat4", ref("dq_multiply", a, b)), ma @ mb, TIGHT)
    assert_close(ref("dq_to_mat4", ref("dq_inverse", a)), np.linalg.inv(ma), TIGHT)
    assert_close(ref("dq_transform_point", a, W), RA.apply(W) + V, TIGHT)
    assert_close(ref("dq_transform_vector", a, W), RA.apply(W), TIGHT)
    drifted = 3 * a
    drifted[:, 1] += 0.2 * A
    assert_close(ref("dq_normalize", drifted), a, TIGHT)


def test_a_blend_ignores_signs_and_follows_a_change_of_frame():
    bones = [dual.from_rigid(q, V * i) for i, q in enumerate((A, B, C, D))]
    weights, frame = np.random.default_rng(0).dirichlet(np.ones(4), 200), dual.from_rigid(D, W)
    blend = ref("dq_to_mat4", ref("dq_blend4", *bones, weights))
    moved = [dual.multiply(frame, sign * bone) for sign, bone in zip((1, -1, -1, 1), bones, strict=True)]
    assert_close(ref("dq_to_mat4", ref("dq_blend4", *moved, weights)), ref("dq_to_mat4", frame) @ blend, 1e-10)


@pytest.mark.parametrize("angle", [0, 1e-9, 1e-4, 1, 3.1])
def test_a_screw_is_the_exponential_of_a_constant_velocity(angle):
    velocity = np.zeros((200, 4, 4))
    velocity[:, :3, :3] = np.cross(np.eye(3), angle * algebra.unit(W)[:, None])
    velocity[:, :3, 3] = B[:, :3]
    start = algebra.affine(RA.as_matrix(), V)
    end = start @ expm(velocity)
    a, b = dual.from_rigid(A, V), dual.from_rigid(Rotation.from_matrix(end[:, :3, :3]).as_quat(), end[:, :3, 3])
    for sign in (1, -1):
        between = ref("dq_sclerp", a, sign * b, T)
        assert_close(ref("dq_to_mat4", between), start @ expm(T[:, None, None] * velocity), TIGHT)


def test_a_blend_of_rotations_is_a_mean_and_the_real_part_of_a_blend_of_bones():
    halves = np.tile([0, 0.5, 0, 0.5], (200, 1))
    means = [Rotation.from_quat(pair).mean().as_quat() for pair in zip(B, D, strict=True)]
    assert_same_rotation(ref("blend4", A, B, C, D, halves), np.array(means), 1e-10)
    weights = np.random.default_rng(0).dirichlet(np.ones(4), 200)
    bones = [dual.from_rigid(q, V * i) for i, q in enumerate((A, B, C, D))]
    assert_close(ref("blend4", A, B, C, D, weights), ref("dq_blend4", *bones, weights)[:, 0], TIGHT)
    # For rotations that are close, it agrees with SciPy's weighted mean to the third order.
    close = (RA[0] * Rotation.from_rotvec(0.01 * V[:4])).as_quat() * [[1], [-1], [-1], [1]]
    mean = Rotation.from_quat(close).mean(weights[0]).as_quat()
    assert_same_rotation(ref("blend4", *close[:, None], weights[:1]), mean[None], 1e-6)


@given(quats, quats, quats)
def test_group_laws(a, b, c):
    multiply = algebra.multiply
    assert_close(multiply(multiply(a, b), c), multiply(a, multiply(b, c)), 1e-10)
    assert_close(multiply(a, algebra.inverse(a)), algebra.IDENTITY, TIGHT)
    assert_close(algebra.conjugate(multiply(a, b)), multiply(algebra.conjugate(b), algebra.conjugate(a)), TIGHT)
    assert_close(algebra.length(multiply(a, b)), algebra.length(a) * algebra.length(b), TIGHT)
    assert_close(algebra.to_mat3(multiply(a, b)), algebra.to_mat3(a) @ algebra.to_mat3(b), TIGHT)


@pytest.mark.parametrize("precision", [FULL, HALF], ids=lambda p: p.name)
@pytest.mark.parametrize("function", catalog.functions().values(), ids=lambda f: f.name)
def test_the_metric_passes_the_reference_and_fails_nan(function, precision):
    batch = batching.Batch.joined(list(batching.batches(function, 600, 0, precision)))
    assert len(batch) == 600 + len(function.cases) + len(function.extreme_cases)
    expected = function.reference(*batch.args)
    own = function.errors(Outcome(batch.args, expected, expected, precision))
    assert own.max() <= function.bound.eps * precision.eps / 4
    assert np.all(function.errors(Outcome(batch.args, expected * np.nan, expected, precision)) == np.inf)


def test_a_negated_product_is_an_error():
    for name in ("quat_multiply", "quat_concatenate", "quat_slerp_arc"):
        function = catalog.functions()[name]
        args = [A, B, T][: len(function.params)]
        expected = function.reference(*args)
        assert function.errors(Outcome(args, -expected, expected, FULL)).min() > 0.1
