from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.helpers import assert_close, random_quats

import quatshade
from quatshade.catalog.maths import algebra


@pytest.mark.parametrize(
    ("q", "v"), [((), ()), ((5,), ()), ((), (65,)), ((3, 1), (7,)), ((0,), (0,)), ((0,), ()), ((2, 0), (1,))]
)
@pytest.mark.parametrize("options", [{}, {"stage": "compute"}, {"target": "wgsl"}])
def test_batches_broadcast(q, v, options):
    rng = np.random.default_rng(0)
    quats, vectors = algebra.unit(rng.normal(size=(*q, 4))), rng.normal(size=(*v, 3))
    result = quatshade.run("rotate", quats, vectors, **options)
    assert (result.shape, result.dtype) == ((*np.broadcast_shapes(q, v), 3), np.float32)
    assert_close(result, algebra.rotate(quats, vectors), 2e-6)


def test_matrices_are_row_then_column_whatever_the_memory_layout():
    q = random_quats(20)
    matrices = Rotation.from_quat(q).as_matrix()
    assert_close(quatshade.run("to_mat3", np.asfortranarray(q)), matrices)
    assert_close(quatshade.run("to_mat3", quatshade.run("from_mat3", matrices.astype(">f8")[::-1])), matrices[::-1])


def test_whole_numbers_are_values_not_bits():
    assert quatshade.run("length", np.array([0, 0, 3, 4], np.uint32)) == 5


def test_calls_from_many_threads():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda n: quatshade.run("length", [0, 0, 0, n]), range(12))) == list(range(12))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("rotate", np.zeros((5, 3)), np.zeros((5, 3))), r"q must have shape \(\.\.\., 4\); got \(5, 3\)"),
        (("from_mat3", np.zeros(3)), r"m must have shape \(\.\.\., 3, 3\)"),
        (("length", 1.0), "q must have shape"),
        (("rotate", np.zeros((5, 4)), np.zeros((6, 3))), "do not broadcast"),
        (("rotate", np.zeros(4)), r"takes 2 arrays \(q, v\)"),
        (("length", ["a", "b", "c", "d"]), "real numbers"),
        (("length", [[1, 2, 3, 4], [1]]), "different lengths"),
        (("unpack32", [-1]), "whole numbers"),
        (("unpack32", [0.5]), "whole numbers"),
    ],
)
def test_bad_arrays(arguments, message):
    with pytest.raises(quatshade.InputError, match=message):
        quatshade.run(*arguments)
