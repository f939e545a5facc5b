"""These catalog entries cover dual quaternions. Their float64 references are in `dual`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike

from quatshade.catalog import inputs, metrics
from quatshade.catalog.entries import core, matrices
from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.maths.algebra import length
from quatshade.catalog.model import (
    DUAL,
    MAT4,
    QUAT,
    VEC3,
    VEC4,
    Array,
    Bound,
    Case,
    Definition,
    Family,
    Function,
    KnownMistake,
    Outcome,
    Precision,
    Recognition,
    StoredInputPromise,
)
from quatshade.catalog.recognition import (
    ALIGNED_TO_UNUSED_JOINT,
    JOINT_COUNTED_TWICE,
    NO_SIGN_ALIGNMENT,
    dual_part_mistakes,
    translation_sign_mistakes,
    with_alternatives,
    wrong_argument,
)
from quatshade.catalog.sampler import IDENTITY, ZERO, ZERO_VECTOR, Sampler, X, about_z

# Measuring errors


def length_of_translation(dq: Array) -> Array:
    """Return the length of the translation, which is the scale of errors in the dual part."""
    real_length = length(dq[:, 0])
    return 2 * length(dq[:, 1]) / np.where(real_length > 0, real_length, 1)


def _dual_error(outcome: Outcome, translation_length: Array) -> Array:
    """Measure the real part's absolute error, and the dual part's relative to half of a translation's length."""
    difference = outcome.got - outcome.expected
    real_error = metrics.largest(difference[:, 0])
    dual_error = 2 * metrics.largest(difference[:, 1]) / metrics.safe_scale(translation_length, outcome)
    return metrics.worst(real_error, dual_error)


def dual_error_of_either_sign(outcome: Outcome, translation_length: Array) -> Array:
    """Measure the error, counting dq and -dq as equal, since both are one rigid motion."""
    negated = replace(outcome, got=-outcome.got)
    return np.minimum(_dual_error(outcome, translation_length), _dual_error(negated, translation_length))


def _angle_of_first(dq: Array, *_: Array) -> Array:
    return algebra.rotation_angle(dq[:, 0])


# Shared inputs


def _with_random_translation(sampler: Sampler, q: Array) -> Array:
    return dual.from_rigid(q, sampler.vectors())


def _draw_rigid_motions(sampler: Sampler) -> Array:
    return _with_random_translation(sampler, sampler.unit_quaternions())


def _rigid_motion(q: ArrayLike, translation: ArrayLike = ZERO_VECTOR) -> Array:
    """Make one dual quaternion for a hard case."""
    return dual.from_rigid(np.array(q, dtype=float), np.array(translation, dtype=float))


_CASE_TRANSLATIONS = [(1, 2, 3), ZERO_VECTOR]
_ROTATION_AND_TRANSLATION_CASES = inputs.cases_with_argument(inputs.UNIT_CASES, _CASE_TRANSLATIONS)
_RIGID_CASES = [(label, _rigid_motion(q, t)) for label, q, t in _ROTATION_AND_TRANSLATION_CASES]
_RIGID_FAMILIES = inputs.converted(inputs.UNIT_FAMILIES, _with_random_translation)


# Conversions

FROM_RIGID = Function(
    name="dq_from_rigid",
    params={"q": QUAT, "t": VEC3},
    result=DUAL,
    reference=dual.from_rigid,
    error=lambda outcome: _dual_error(outcome, translation_length=length(outcome.args[1])),
    bound=Bound(eps=3, origin="a sum of 3 products", scale="|t|"),
    families=inputs.with_argument(inputs.UNIT_FAMILIES, Sampler.vectors),
    cases=_ROTATION_AND_TRANSLATION_CASES,
    angle=inputs.angle_of_first,
    recognition=Recognition(
        name_pattern="(dual)?from(rigid|rotationtranslation)",
        known_mistakes=[
            *dual_part_mistakes(in_result=True, conclusive=True),
            KnownMistake("it translates before it rotates", answer=wrong_argument(index=1, change=algebra.rotate)),
        ],
    ),
    stored=StoredInputPromise(params=["q"], multiple=2, origin="the result is linear in q"),
)


def _from_mat4_error(outcome: Outcome) -> Array:
    (matrix,) = outcome.args
    return dual_error_of_either_sign(outcome, translation_length=length(matrix[:, :3, 3]))


FROM_MAT4 = replace(
    matrices.FROM_MAT4,
    name="dq_from_mat4",
    result=DUAL,
    reference=lambda m: dual.from_rigid(algebra.from_matrix(m), m[:, :3, 3]),
    error=_from_mat4_error,
    bound=Bound(
        eps=9, origin="quat_from_mat4's 6 and dq_from_rigid's 3", scale="|translation|", builtins={"root_excess": 1}
    ),
    cases=[
        (label, algebra.affine(rotation, np.array(translation)))
        for label, rotation in matrices.FROM_MAT3.cases
        for translation in _CASE_TRANSLATIONS
    ],
    recognition=Recognition(
        name_pattern="(dual|(dual)?from)(mat|matrix)|(mat|matrix)to(dual)?",
        known_mistakes=dual_part_mistakes(in_result=True, conclusive=True),
    ),
)

TRANSLATION = Function(
    name="dq_translation",
    params={"dq": DUAL},
    result=VEC3,
    reference=dual.translation,
    error=metrics.relative_to(length_of_translation),
    bound=Bound(eps=5, origin="a sum of 4 products, and 1 for the rounded input", scale="|translation|"),
    families=_RIGID_FAMILIES,
    cases=_RIGID_CASES,
    angle=_angle_of_first,
    recognition=Recognition(
        name_pattern="(dual)?(to)?translation",
        known_mistakes=[*dual_part_mistakes(in_result=False), *translation_sign_mistakes()],
    ),
    stored=StoredInputPromise(params=["dq"], multiple=3, origin="both parts drift"),
)


def _to_mat4_error(outcome: Outcome) -> Array:
    """Measure the absolute error, except in the translation column, where it is relative to the translation."""
    (dq,) = outcome.args
    difference = outcome.got - outcome.expected
    difference[:, :3, 3] /= metrics.safe_scale(length_of_translation(dq), outcome)[:, None]
    return metrics.largest(difference)


TO_MAT4 = replace(
    TRANSLATION,
    name="dq_to_mat4",
    result=MAT4,
    reference=lambda dq: algebra.affine(algebra.to_mat3(dq[:, 0]), dual.translation(dq)),
    error=_to_mat4_error,
    bound=Bound(eps=6, origin="the larger of quat_to_mat3's 6 and dq_translation's 5", scale="|translation|"),
    recognition=Recognition(
        name_pattern="(dual)?to(mat|matrix)",
        known_mistakes=[*dual_part_mistakes(in_result=False, conclusive=True), *translation_sign_mistakes()],
    ),
    stored=replace(inputs.STORED_AS_FOR_MATRIX, params=["dq"]),
)


# Products, inverses and normalisation


def _multiply_error(outcome: Outcome) -> Array:
    a, b = outcome.args
    return _dual_error(outcome, length_of_translation(a) + length_of_translation(b))


MULTIPLY = Function(
    name="dq_multiply",
    params={"a": DUAL, "b": DUAL},
    result=DUAL,
    reference=dual.multiply,
    error=_multiply_error,
    bound=Bound(eps=8, origin="a sum of 8 products", scale="|translations|"),
    families=inputs.with_argument(_RIGID_FAMILIES, _draw_rigid_motions),
    cases=inputs.cases_with_argument(_RIGID_CASES, [_rigid_motion(about_z(90), X)]),
    angle=_angle_of_first,
    recognition=Recognition(
        name_pattern="(dual)?(mul|mult|multiply)", known_mistakes=dual_part_mistakes(in_result=True), is_algebra=True
    ),
)

INVERSE = replace(
    TRANSLATION,
    name="dq_inverse",
    result=DUAL,
    reference=algebra.conjugate,
    error=lambda outcome: _dual_error(outcome, length_of_translation(outcome.args[0])),
    bound=Bound(eps=0, origin="negation is exact", scale="|translation|"),
    recognition=Recognition(
        name_pattern="(dual)?(inv|inverse)", known_mistakes=dual_part_mistakes(in_result=True), is_algebra=True
    ),
    stored=StoredInputPromise(params=["dq"], multiple=2, origin="the result is linear in dq"),
)


def _draw_unnormalised(sampler: Sampler) -> list[Array]:
    """Draw dual quaternions whose parts are not orthogonal, and whose lengths are from 0.1 to 10."""
    dq = _draw_rigid_motions(sampler)
    skew = sampler.uniform(-0.5, 0.5) * length(dq[:, 1])
    dq[:, 1] += dq[:, 0] * skew[:, None]
    return [dq * sampler.log_uniform(-1, 1)[:, None, None]]


NORMALIZE = replace(
    INVERSE,
    name="dq_normalize",
    reference=dual.normalize,
    bound=Bound(
        eps=12,
        origin="quat_normalize's 5, and 7 for the projection",
        scale="|translation|",
        builtins={"root_excess": 3},
    ),
    stored=None,
    families=[
        Family(inputs.RANDOM, _draw_unnormalised),
        *inputs.converted(inputs.SPECIAL_UNIT_FAMILIES, _with_random_translation),
    ],
    cases=[*_RIGID_CASES, ("for zero", (ZERO, ZERO)), ("when the real part is zero", (ZERO, (1, 2, 3, 4)))],
    recognition=Recognition(
        name_pattern="(dual)?(normalize|normalise)",
        alternative_definitions=[
            Definition(traits={"orthogonalised": False}, reference=dual.normalize_length_only, cases=_RIGID_CASES)
        ],
        known_mistakes=dual_part_mistakes(in_result=True),
        undefined_at=lambda dq: length(dq[:, 0]) == 0,
    ),
)


# Transforming points and vectors

TRANSFORM_POINT = Function(
    name="dq_transform_point",
    params={"dq": DUAL, "p": VEC3},
    result=VEC3,
    reference=dual.transform_point,
    error=metrics.relative_to(lambda dq, point: length_of_translation(dq) + length(point)),
    bound=Bound(eps=10, origin="quat_rotate's 8, and 2 more terms in the sum", scale="(|p| + |translation|)"),
    families=inputs.with_argument(_RIGID_FAMILIES, Sampler.vectors),
    cases=inputs.cases_with_argument(_RIGID_CASES, [X, ZERO_VECTOR]),
    angle=_angle_of_first,
    recognition=Recognition(
        name_pattern="(dual)?transform(point|position)",
        known_mistakes=[*dual_part_mistakes(in_result=False, conclusive=True), *translation_sign_mistakes()],
    ),
    stored=TO_MAT4.stored,
    turns_a_vector=True,
)

TRANSFORM_VECTOR = replace(
    TRANSFORM_POINT,
    name="dq_transform_vector",
    params={"dq": DUAL, "v": VEC3},
    reference=lambda dq, v: algebra.rotate(dq[:, 0], v),
    error=metrics.relative_to(lambda dq, v: length(v)),
    bound=Bound(eps=8, origin="as quat_rotate", scale="|v|"),
    recognition=Recognition(name_pattern="(dual)?transform(normal|direction)"),
)

TRANSFORM_VECTOR = with_alternatives(TRANSFORM_VECTOR, core.normalising_its_vector(TRANSFORM_VECTOR))


# Blending four bones

_NEARBY_BONE_SPREAD = 1.5
"""Bones within this many radians of one rotation are less than pi apart, so that their signs can all agree."""


def _weighted_sum_of_four(a: Array, b: Array, c: Array, d: Array, weights: Array) -> Array:
    return dual.weighted_sum(np.stack([a, b, c, d], axis=1), weights)


def _blend_error(outcome: Outcome) -> Array:
    """Measure the error relative to the longest translation, allowing more where the bones partly cancel.

    Their sum is then short, and normalising it magnifies its rounding.
    """
    *bones, weights = outcome.args
    longest_translation = metrics.worst(*(length_of_translation(bone) for bone in bones))
    sum_length = length(_weighted_sum_of_four(*outcome.args)[:, 0])
    total_weight = weights.sum(axis=1)
    has_weight = total_weight > 0
    relative_sum_length = np.where(has_weight, sum_length / np.where(has_weight, total_weight, 1), 1)
    return dual_error_of_either_sign(outcome, longest_translation) * relative_sum_length


def _signs_are_certain(args: Sequence[Array], precision: Precision) -> Array:
    """Mark the rows in which no bone is so near 180 degrees from the heaviest that rounding could decide its sign."""
    *bones, weights = args
    dots = dual.dots_with_heaviest(np.stack(bones, axis=1), weights)
    return np.all(np.abs(dots) > 4 * precision.eps, axis=1)


def _signs_can_agree(*args: Array) -> Array:
    """Mark the rows whose weighted bones are so near each other that it does not matter which the rest align to."""
    *bones, weights = args
    rotations = np.stack(bones, axis=1)[:, :, 0]
    rotations = rotations * np.sign(dual.dots_with_heaviest(np.stack(bones, axis=1), weights))[..., None]
    has_weight = weights[:, :, None] * weights[:, None, :] > 0
    is_near = np.einsum("nik,njk->nij", rotations, rotations) > np.cos(_NEARBY_BONE_SPREAD)
    return np.all(is_near | ~has_weight, axis=(1, 2))


def _draw_weights(sampler: Sampler) -> Array:
    return sampler.uniform(0.01, 1, width=4)


def _draw_bones(sampler: Sampler, weights: Array, spread: float) -> list[Array]:
    """Draw four bones of either sign within `spread` radians of one rotation, and append the weights, normalised."""
    centre = sampler.unit_quaternions()
    rotations = [algebra.multiply(centre, sampler.rotations_by(sampler.uniform(0, spread))) for _ in range(4)]
    bones = [sampler.randomly_negated(_with_random_translation(sampler, q)) for q in rotations]
    return [*bones, weights / weights.sum(axis=1, keepdims=True)]


def _draw_nearby_bones(sampler: Sampler) -> list[Array]:
    return _draw_bones(sampler, _draw_weights(sampler), spread=_NEARBY_BONE_SPREAD)


def _draw_distant_bones(sampler: Sampler) -> list[Array]:
    return _draw_bones(sampler, _draw_weights(sampler), spread=2 * np.pi)


def _draw_with_unused_first_bone(sampler: Sampler) -> list[Array]:
    """Draw three nearby bones after an unrelated one of weight 0, which must not decide their signs."""
    weights = _draw_weights(sampler)
    weights[:, 0] = 0
    args = _draw_bones(sampler, weights, spread=_NEARBY_BONE_SPREAD)
    args[0] = _draw_rigid_motions(sampler)
    return args


def _blend_case(
    label: str, rotations: Sequence[ArrayLike], weights: ArrayLike, translation: ArrayLike = ZERO_VECTOR
) -> Case:
    """Make a hard case of four bones that have these rotations, and all the same translation."""
    bones = [_rigid_motion(q, translation) for q in rotations]
    return (label, *bones, weights)


def _blend_with_signs(reference: Callable[..., Array], bones: Sequence[Array], signed_weights: Array) -> Array:
    """Add up the bones with exactly these weights, and leave only the normalising to the reference."""
    total = np.einsum("nk,knij->nij", signed_weights, np.stack(bones))
    return reference(total, total, total, total, np.full_like(signed_weights, 0.25))


def _blend_unaligned(reference: Callable[..., Array], *args: Array) -> Array:
    return _blend_with_signs(reference, args[:4], args[4])


def _blend_aligned_to_first(reference: Callable[..., Array], *args: Array) -> Array:
    *bones, weights = args
    dots = np.column_stack([algebra.dot(bone[:, 0], bones[0][:, 0]) for bone in bones])
    return _blend_with_signs(reference, bones, np.where(dots < 0, -weights, weights))


def _counting_twice(kept: int, replaced: int) -> KnownMistake:
    answer = wrong_argument(replaced, lambda *args: args[kept])
    return KnownMistake(JOINT_COUNTED_TWICE, answer, conclusive=True)


BLEND_MISTAKES = [
    KnownMistake(NO_SIGN_ALIGNMENT, _blend_unaligned, conclusive=True),
    KnownMistake(ALIGNED_TO_UNUSED_JOINT, _blend_aligned_to_first),
    *[_counting_twice(kept, replaced) for kept, replaced in permutations(range(4), 2)],
]

_FOUR_ROTATIONS = [about_z(degrees) for degrees in (0, 50, 100, 150)]

_WEIGHTED_BLEND_CASES = [
    _blend_case("when signs differ", [IDENTITY, -about_z(90), IDENTITY, IDENTITY], (0.5, 0.5, 0, 0)),
    _blend_case("when the first weight is 0", [IDENTITY, -about_z(20), about_z(40), IDENTITY], (0, 0.5, 0.5, 0)),
    _blend_case("when the first weight is 0", [IDENTITY, about_z(170), about_z(190), IDENTITY], (0, 0.5, 0.5, 0)),
    *[_blend_case("for a single bone", _FOUR_ROTATIONS, weights, translation=X) for weights in np.eye(4)],
]

BLEND4 = Function(
    name="dq_blend4",
    params={"a": DUAL, "b": DUAL, "c": DUAL, "d": DUAL, "weights": VEC4},
    result=DUAL,
    reference=lambda *args: dual.normalize(_weighted_sum_of_four(*args)),
    error=_blend_error,
    bound=Bound(
        eps=16,
        origin="a sum of 4 products, and dq_normalize's 12",
        scale="|translation| / |blend|",
        builtins={"root_excess": 3},
    ),
    stored=StoredInputPromise(
        params=["a", "b", "c", "d"],
        multiple=3,
        origin="unequal lengths shift the weights, by up to twice the drift",
        guarantee="the result is unit",
        guarantee_error=lambda outcome: metrics.length_error(outcome.got[:, 0]),
    ),
    families=[
        Family(inputs.RANDOM, _draw_nearby_bones),
        Family("when the first weight is 0", _draw_with_unused_first_bone),
        Family("when bones are far apart", _draw_distant_bones, extreme=True),
    ],
    cases=[*_WEIGHTED_BLEND_CASES, _blend_case("when every weight is 0", [IDENTITY] * 4, ZERO)],
    angle=lambda a, b, *_: algebra.angle_between(a[:, 0], b[:, 0]),
    has_one_answer=_signs_are_certain,
    recognition=Recognition(
        name_pattern="(dual)?blend",
        alternative_definitions=[
            Definition(
                traits={"orthogonalised": False},
                reference=lambda *args: dual.normalize_length_only(_weighted_sum_of_four(*args)),
                cases=_WEIGHTED_BLEND_CASES,
            )
        ],
        known_mistakes=[*dual_part_mistakes(in_result=True), *BLEND_MISTAKES],
        undefined_at=lambda a, b, c, d, weights: length(weights) == 0,
        applies_at=_signs_can_agree,
    ),
)

ENTRIES = [
    FROM_RIGID,
    FROM_MAT4,
    TRANSLATION,
    TO_MAT4,
    MULTIPLY,
    INVERSE,
    NORMALIZE,
    TRANSFORM_POINT,
    TRANSFORM_VECTOR,
    BLEND4,
]
