"""These catalog entries give a rotation's axes, and combine rotation with translation and scale (TRS).

A TRS transform is passed as (t, q, s). It scales by s, then rotates by q, and then translates by t.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quatshade.catalog import inputs, metrics
from quatshade.catalog.entries import matrices
from quatshade.catalog.entries.matrices import scaled_rotation
from quatshade.catalog.maths import algebra
from quatshade.catalog.maths.algebra import length, unit
from quatshade.catalog.model import (
    MAT4,
    QUAT,
    VEC3,
    Array,
    Bound,
    Case,
    Definition,
    Family,
    Function,
    KnownMistake,
    Outcome,
    Recognition,
)
from quatshade.catalog.recognition import TRANSLATION_FACTORS, scaled_argument, with_alternatives, wrong_argument
from quatshade.catalog.sampler import ZERO_VECTOR, Sampler, X, Z, about, about_z

_OBLIQUE_ROTATION = about((1, 2, 2), 100)
"""A rotation for hard cases that lines up with no axis."""

_UNEVEN_SCALE = (2, 0.5, 4)
_SCALES_WITH_ONE_MIRROR = [(-1.0, 1.0, 1.0), (1.0, -1.0, 1.0), (1.0, 1.0, -1.0)]
_SCALES_WITH_ONE_ZERO = [(0.0, 1.0, 1.0), (1.0, 0.0, 1.0), (1.0, 1.0, 0.0)]
_SCALES_WITH_TWO_ZEROS = [(1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)]


def _draw_signed_scales(sampler: Sampler, decades: float = 2.0) -> Array:
    return sampler.scales(decades) * sampler.rng.choice([-1.0, 1.0], (sampler.count, 3))


def _draw_scales_with_one_zero(sampler: Sampler, decades: float = 2.0) -> Array:
    return _draw_signed_scales(sampler, decades) * sampler.choice(_SCALES_WITH_ONE_ZERO)


# A rotation's axes


def _axis_entry(letter: str) -> Function:
    """Make the entry that gives one column of the rotation matrix."""
    column = "xyz".index(letter)
    return replace(
        matrices.TO_MAT3,
        name=f"quat_axis_{letter}",
        result=VEC3,
        reference=lambda q: algebra.to_mat3(q)[:, :, column],
        recognition=Recognition(name_pattern=f"Q(to)?((axis|basis){letter}|{letter}(axis|basis))"),
    )


# The rotation of a scaled matrix


def _without_scale(matrix: Array) -> Array:
    """Normalise a matrix's columns, rebuild a zero one from the other two, and undo a mirror by negating X."""
    columns = unit(matrix.swapaxes(1, 2))
    is_zero = length(columns) == 0
    cross_of_others = np.cross(np.roll(columns, -1, axis=1), np.roll(columns, -2, axis=1))
    columns = np.where(is_zero[..., None], cross_of_others, columns)
    is_mirrored = np.linalg.det(columns) < 0
    columns[is_mirrored, 0] *= -1
    return columns.swapaxes(1, 2)


def _from_scaled_matrix(matrix: Array) -> Array:
    return algebra.from_matrix(_without_scale(matrix))


def _from_scaled_matrix_error(outcome: Outcome) -> Array:
    """Measure the error of the rotation. With shear or two scales of zero, any unit result is accepted."""
    (matrix,) = outcome.args
    zero_column_count = (length(matrix.swapaxes(1, 2)) == 0).sum(axis=1)
    rotation = _without_scale(matrix)
    column_dots = np.einsum("nki,nkj->nij", rotation, rotation)
    is_orthonormal = metrics.largest(column_dots - np.eye(3)) < 4 * outcome.precision.eps
    has_one_rotation = (zero_column_count < 2) & is_orthonormal
    return metrics.worst(metrics.rotation(outcome) * has_one_rotation, metrics.length_error(outcome.got))


def _with_random_scale(sampler: Sampler, q: Array) -> Array:
    return scaled_rotation(q, sampler.scales(decades=1))


def _draw_mirrored_matrices(sampler: Sampler) -> list[Array]:
    return [scaled_rotation(sampler.unit_quaternions(), _draw_signed_scales(sampler, decades=1))]


def _draw_flattened_matrices(sampler: Sampler) -> list[Array]:
    return [scaled_rotation(sampler.unit_quaternions(), _draw_scales_with_one_zero(sampler, decades=1))]


def _draw_extremely_scaled_matrices(sampler: Sampler) -> list[Array]:
    return [scaled_rotation(sampler.unit_quaternions(), sampler.scales(decades=sampler.precision.decades - 2))]


def _draw_sheared_matrices(sampler: Sampler) -> list[Array]:
    return [sampler.rng.standard_normal((sampler.count, 3, 3))]


def _oblique_matrix(scale: tuple[float, float, float]) -> Array:
    return scaled_rotation(_OBLIQUE_ROTATION, np.array(scale))


FROM_MAT3_ANY = replace(
    matrices.FROM_MAT3,
    name="quat_from_mat3_any",
    reference=_from_scaled_matrix,
    error=_from_scaled_matrix_error,
    bound=Bound(
        eps=18,
        origin="5 for a column, 2 for a cross product, quat_from_mat3's 6, quat_normalize's 5",
        builtins={"root_excess": 3},
    ),
    families=[
        *inputs.converted(inputs.UNIT_FAMILIES, _with_random_scale),
        Family("for a mirror", _draw_mirrored_matrices, extreme=True),
        Family("when a scale is 0", _draw_flattened_matrices, extreme=True),
        Family("at extreme scales", _draw_extremely_scaled_matrices, extreme=True),
        Family("for a sheared matrix", _draw_sheared_matrices, extreme=True),
    ],
    cases=[
        *[(label, matrix * _UNEVEN_SCALE) for label, matrix in matrices.FROM_MAT3.cases],
        ("at a small scale", 0.01 * np.round(algebra.to_mat3(about_z(90)))),
    ],
    extreme_cases=[
        *[("for a mirror", np.diag(scale)) for scale in _SCALES_WITH_ONE_MIRROR],
        *[("when a scale is 0", _oblique_matrix(scale)) for scale in _SCALES_WITH_ONE_ZERO],
        *[("when two scales are 0", _oblique_matrix(scale)) for scale in _SCALES_WITH_TWO_ZEROS],
        ("for the zero matrix", np.zeros((3, 3))),
        ("when the columns are equal", np.ones((3, 3))),
    ],
    angle=lambda matrix: algebra.rotation_angle(_from_scaled_matrix(matrix)),
    recognition=Recognition(generalises="quat_from_mat3"),
    stored=None,
)


# What the TRS entries share


def _draw_moderate_vectors(sampler: Sampler) -> Array:
    return sampler.uniform(-2, 2, width=3)


def _draw_moderate_trs(sampler: Sampler) -> list[Array]:
    """Draw translations and scales of like size, so that a fault in either shows in the result."""
    return [_draw_moderate_vectors(sampler), sampler.unit_quaternions(), sampler.scales(decades=0.5)]


def _trs_family(label: str, rotations: Family, draw_scales: Callable[[Sampler], Array]) -> Family:
    """Turn a family of rotations into one of (t, q, s)."""
    return Family(label, lambda sampler: [sampler.vectors(), *rotations.draw(sampler), draw_scales(sampler)])


_NEGATIVE_SCALE = "when a scale is negative"

_RANDOM_TRS_FAMILY = Family(inputs.RANDOM, _draw_moderate_trs)
_SPECIAL_TRS_FAMILIES = [
    _trs_family("at very uneven scales", inputs.RANDOM_UNIT_FAMILY, Sampler.scales),
    *[_trs_family(family.label, family, Sampler.scales) for family in inputs.SPECIAL_UNIT_FAMILIES],
    _trs_family(_NEGATIVE_SCALE, inputs.RANDOM_UNIT_FAMILY, _draw_signed_scales),
]
_TRS_FAMILIES = [_RANDOM_TRS_FAMILY, *_SPECIAL_TRS_FAMILIES]

_TRS_CASES: list[Case] = [
    *[(label, (1, 2, 3), q, _UNEVEN_SCALE) for label, q in inputs.UNIT_CASES],
    (_NEGATIVE_SCALE, (1, 2, 3), about_z(90), (-1, 1, 1)),
    (_NEGATIVE_SCALE, ZERO_VECTOR, _OBLIQUE_ROTATION, (-1, -2, 3)),
]
_ZERO_SCALE_CASES: list[Case] = [
    ("when a scale is 0", (1, 2, 3), _OBLIQUE_ROTATION, scale)
    for scale in [*_SCALES_WITH_ONE_ZERO, (1, 0, 0), (0, 0, 0)]
]


def _trs_angle(translation: Array, q: Array, *_: Array) -> Array:
    return algebra.rotation_angle(q)


def _rotated_translation(translation: Array, q: Array, *_: Array) -> Array:
    return algebra.rotate(q, translation)


def _trs_mistakes(scaling_last: Callable[..., Array]) -> list[KnownMistake]:
    """List the usual mistakes of an operation on (t, q, s), given its result when it scales after it rotates."""
    wrong_factors = [
        KnownMistake(description, answer=scaled_argument(index=0, factor=factor))
        for description, factor in TRANSLATION_FACTORS.items()
    ]
    return [
        *wrong_factors,
        KnownMistake("it translates before it rotates", answer=wrong_argument(index=0, change=_rotated_translation)),
        KnownMistake("it scales after it rotates", answer=lambda reference, *args: scaling_last(*args)),
    ]


def _partial_form(function: Function, translates: bool, scaling: str) -> Definition:
    """Make an alternative definition of an operation on (t, q, s), for code that lacks a part of the transform.

    `scaling` is "each axis", "uniform" or "none".
    """
    omitted_params = {}
    scalar_params = []
    if not translates:
        omitted_params["t"] = 0.0
    if scaling == "none":
        omitted_params["s"] = 1.0
    elif scaling == "uniform":
        scalar_params.append("s")

    def restricted(translation: Array, q: Array, scale: Array, *rest: Array) -> list[Array]:
        if not translates:
            translation = translation * 0
        if scaling == "uniform":
            scale = scale[..., [0, 0, 0]]
        elif scaling == "none":
            scale = np.ones_like(scale)
        return [translation, q, scale, *rest]

    def restricted_family(family: Family) -> Family:
        return replace(family, draw=lambda sampler: restricted(*family.draw(sampler)))

    def restricted_case(case: Case) -> Case:
        label, *values = case
        args = [np.asarray(value) for value in values]
        return (label, *restricted(*args))

    return Definition(
        traits={"translation": translates, "scale": scaling},
        families=[restricted_family(family) for family in function.families],
        cases=[restricted_case(case) for case in function.cases],
        omitted_params=omitted_params,
        scalar_params=scalar_params,
    )


def _with_partial_forms(function: Function) -> Function:
    """Add the forms that lack a part. The one with neither translation nor scale is a plain rotation, not a form."""
    return with_alternatives(
        function,
        _partial_form(function, translates=True, scaling="uniform"),
        _partial_form(function, translates=True, scaling="none"),
        _partial_form(function, translates=False, scaling="each axis"),
        _partial_form(function, translates=False, scaling="uniform"),
    )


# TRS to a matrix


def _to_mat4(translation: Array, q: Array, scale: Array) -> Array:
    return algebra.affine(scaled_rotation(q, scale), translation)


def _to_mat4_scaling_last(translation: Array, q: Array, scale: Array) -> Array:
    return algebra.affine(scale[..., None] * algebra.to_mat3(q), translation)


def _to_mat4_error(outcome: Outcome) -> Array:
    """Measure the error of each column relative to its own size: its scale factor, or the translation's length."""
    translation, _, scale = outcome.args
    column_sizes = metrics.safe_scale(np.column_stack([np.abs(scale), length(translation)]), outcome)
    return metrics.largest((outcome.got - outcome.expected) / column_sizes[:, None])


TO_MAT4 = Function(
    name="trs_to_mat4",
    params={"t": VEC3, "q": QUAT, "s": VEC3},
    result=MAT4,
    reference=_to_mat4,
    error=_to_mat4_error,
    bound=Bound(eps=7, origin="quat_to_mat3's 6, and 1 for the product", scale="|the column's scale|"),
    families=_TRS_FAMILIES,
    cases=[*_TRS_CASES, *_ZERO_SCALE_CASES],
    angle=_trs_angle,
    recognition=Recognition(
        name_pattern="Q?(trs|srt)(to)?(mat|matrix)?|Qcompose(mat|matrix|transform)?",
        known_mistakes=_trs_mistakes(_to_mat4_scaling_last),
        can_be_reversed=False,
    ),
    stored=inputs.STORED_AS_FOR_MATRIX,
)

TO_MAT4 = _with_partial_forms(TO_MAT4)


# Transforming a point


def _transform_point(translation: Array, q: Array, scale: Array, point: Array) -> Array:
    return translation + algebra.rotate(q, scale * point)


def _transform_point_scaling_last(translation: Array, q: Array, scale: Array, point: Array) -> Array:
    return translation + scale * algebra.rotate(q, point)


def _size_of_terms(translation: Array, q: Array, scale: Array, point: Array) -> Array:
    """Add up the lengths of the two terms of a transformed point, which is the scale of its error."""
    return length(translation) + length(scale * point)


TRANSFORM_POINT = Function(
    name="trs_transform_point",
    params={"t": VEC3, "q": QUAT, "s": VEC3, "p": VEC3},
    result=VEC3,
    reference=_transform_point,
    error=metrics.relative_to(_size_of_terms),
    bound=Bound(eps=10, origin="quat_rotate's 8, 1 for the scale, 1 for the sum", scale="(|t| + |s p|)"),
    families=[
        *inputs.with_argument([_RANDOM_TRS_FAMILY], _draw_moderate_vectors),
        *inputs.with_argument(_SPECIAL_TRS_FAMILIES, Sampler.vectors),
    ],
    cases=inputs.cases_with_argument(TO_MAT4.cases, [X, (3, -1, 2), ZERO_VECTOR]),
    angle=_trs_angle,
    recognition=Recognition(
        name_pattern="(trs|srt)(transform|apply)(point|position)?|(apply|transform)(trs|srt)",
        known_mistakes=_trs_mistakes(_transform_point_scaling_last),
        can_be_reversed=False,
    ),
    stored=inputs.STORED_AS_FOR_MATRIX,
)

TRANSFORM_POINT = _with_partial_forms(TRANSFORM_POINT)


# Transforming a normal

_ALMOST_ZERO_SCALE = 1e-60
"""Dividing by this in place of a scale of 0 gives the limit, in which the normal lies along the flattened axis."""


def _transform_normal(q: Array, scale: Array, normal: Array) -> Array:
    """Transform a normal by the inverse transpose, which divides it by the scale, and normalise it."""
    return algebra.rotate(q, unit(normal / np.where(scale == 0, _ALMOST_ZERO_SCALE, scale)))


def _transform_normal_error(outcome: Outcome) -> Array:
    """Measure the error of the normal, accepting either sign where a scale of 0 has flattened the surface.

    If the surface has no area left, the result only needs to be finite.
    """
    _, scale, normal = outcome.args
    is_flat_axis = scale == 0
    is_flattened_edge_on = np.any(is_flat_axis & (normal == 0), axis=1)
    has_area = (is_flat_axis.sum(axis=1) < 2) & ~is_flattened_edge_on
    errors = np.where(is_flat_axis.any(axis=1), metrics.rotation(outcome), metrics.absolute(outcome))
    return errors * has_area


def _normal_family(trs_family: Family) -> Family:
    """Turn a family of (t, q, s) into one of (q, s, n)."""

    def draw(sampler: Sampler) -> list[Array]:
        _, q, scale = trs_family.draw(sampler)
        return [q, scale, sampler.directions()]

    return replace(trs_family, draw=draw)


def _normal_cases(trs_cases: list[Case], normals: list[tuple[float, float, float]]) -> list[Case]:
    """Turn cases of (t, q, s) into cases of (q, s, n), one for each of the normals."""
    return [(label, q, scale, normal) for label, _, q, scale in trs_cases for normal in normals]


def _draw_with_non_unit_normal(sampler: Sampler) -> list[Array]:
    return [sampler.unit_quaternions(), sampler.scales(), sampler.vectors()]


def _draw_with_zero_scale(sampler: Sampler) -> list[Array]:
    return [sampler.unit_quaternions(), _draw_scales_with_one_zero(sampler), sampler.directions()]


TRANSFORM_NORMAL = Function(
    name="trs_transform_normal",
    params={"q": QUAT, "s": VEC3, "n": VEC3},
    result=VEC3,
    reference=_transform_normal,
    error=_transform_normal_error,
    bound=Bound(eps=16, origin="3 for the scale, quat_normalize's 5, quat_rotate's 8", builtins={"root_excess": 2}),
    families=[
        *[_normal_family(family) for family in _TRS_FAMILIES],
        Family("when n is not unit", _draw_with_non_unit_normal, extreme=True),
        Family("when a scale is 0", _draw_with_zero_scale, extreme=True),
    ],
    cases=_normal_cases(_TRS_CASES, normals=[X, (0.6, 0.8, 0)]),
    extreme_cases=[
        *_normal_cases(_ZERO_SCALE_CASES, normals=[Z, (0.6, 0.48, 0.64)]),
        ("for the zero vector", _OBLIQUE_ROTATION, (1, 2, 3), ZERO_VECTOR),
    ],
    angle=inputs.angle_of_first,
    recognition=Recognition(name_pattern="(trs|srt)(transform|apply)normal", can_be_reversed=False),
    stored=inputs.STORED_AS_FOR_MATRIX,
)

ENTRIES = [
    _axis_entry("x"),
    _axis_entry("y"),
    _axis_entry("z"),
    FROM_MAT3_ANY,
    TO_MAT4,
    TRANSFORM_POINT,
    TRANSFORM_NORMAL,
]
