"""These catalog entries convert between quaternions and matrices."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from quatshade.catalog import inputs, metrics
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import (
    MAT3,
    MAT4,
    QUAT,
    Array,
    Bound,
    Function,
    Recognition,
    StoredInputPromise,
)
from quatshade.catalog.recognition import first_is_zero
from quatshade.catalog.sampler import Sampler

TO_MAT3 = Function(
    name="quat_to_mat3",
    params={"q": QUAT},
    result=MAT3,
    reference=algebra.to_mat3,
    error=metrics.absolute,
    bound=Bound(eps=6, origin="4 roundings, and 2 for the rounded q"),
    families=inputs.UNIT_FAMILIES,
    cases=inputs.UNIT_CASES,
    angle=inputs.angle_of_first,
    recognition=Recognition(name_pattern="Q(to|from)?(rot|rotation)?(mat|matrix)(from)?"),
    stored=inputs.STORED_AS_FOR_MATRIX,
)

TO_MAT4 = replace(TO_MAT3, name="quat_to_mat4", result=MAT4, reference=lambda q: algebra.affine(algebra.to_mat3(q)))

TO_MAT3_ANY = replace(
    TO_MAT3,
    name="quat_to_mat3_any",
    bound=Bound(eps=10, origin="4 roundings, and 6 for the factor 2/dot(q, q)", builtins={"root_excess": 2}),
    stored=None,
    families=inputs.ANY_LENGTH_FAMILIES,
    cases=inputs.ANY_LENGTH_CASES,
    recognition=Recognition(generalises="quat_to_mat3", undefined_at=first_is_zero),
)


def _exact_matrix(q: ArrayLike) -> Array:
    """Return the matrix of q with exact zeros and ones, as a matrix that is typed by hand has."""
    return np.round(algebra.to_mat3(np.array(q, dtype=float)), decimals=12)


FROM_MAT3 = Function(
    name="quat_from_mat3",
    params={"m": MAT3},
    result=QUAT,
    reference=algebra.from_matrix,
    error=metrics.rotation,
    bound=Bound(
        eps=6,
        origin="2 for the sums, 2 for the root, 1 for the product, 1 for the rounded m",
        builtins={"root_excess": 1},
    ),
    families=inputs.converted(inputs.UNIT_FAMILIES, lambda sampler, q: algebra.to_mat3(q)),
    cases=[(label, _exact_matrix(q)) for label, q in inputs.UNIT_CASES],
    angle=lambda m: algebra.rotation_angle(algebra.from_matrix(m)),
    recognition=Recognition(name_pattern="Q(from)?(rot|rotation)?(mat|matrix|basis|axes)(to)?"),
    stored=StoredInputPromise(
        params=["m"], multiple=3, origin="sums of up to three entries, over a divisor of 2 or more"
    ),
)


def _mat4_with_random_translation(sampler: Sampler, q: Array) -> Array:
    return algebra.affine(algebra.to_mat3(q), sampler.vectors())


FROM_MAT4 = replace(
    FROM_MAT3,
    name="quat_from_mat4",
    params={"m": MAT4},
    families=inputs.converted(inputs.UNIT_FAMILIES, _mat4_with_random_translation),
    cases=[(label, algebra.affine(matrix)) for label, matrix in FROM_MAT3.cases],
)


def scaled_rotation(q: Array, scale: Array) -> Array:
    """Return the matrix R S, which scales along the axes and then rotates by q."""
    return algebra.to_mat3(q) * scale[..., None, :]


ENTRIES = [TO_MAT3, TO_MAT4, TO_MAT3_ANY, FROM_MAT3, FROM_MAT4]
