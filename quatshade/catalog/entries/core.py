"""These catalog entries cover the basic operations: rotating a vector, products, inverses, lengths and signs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from quatshade.catalog import inputs, metrics
from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.maths.algebra import length
from quatshade.catalog.model import (
    DUAL,
    FLOAT,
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
from quatshade.catalog.recognition import first_is_zero, with_alternatives
from quatshade.catalog.sampler import IDENTITY, ZERO, ZERO_VECTOR, Sampler, X, about_z

_TRIGONOMETRY = ("sin", "cos", "sincos")
"""If code that rotates by a vec4 calls one of these, the vec4 is more likely an axis and an angle."""

_NORMALIZE_BOUND = Bound(
    eps=5, origin="half of the dot product's 4, 2 for the root, 1 for the product", builtins={"root_excess": 1}
)


def normalising_its_vector(function: Function) -> Definition:
    """Make an alternative definition of an operation that rotates a vector, for code that also normalises it."""
    return Definition(
        traits={"normalised": True},
        reference=lambda rotation, v: function.reference(rotation, algebra.unit(v)),
        error=metrics.absolute,
        bound=replace(function.bound, eps=function.bound.eps + _NORMALIZE_BOUND.eps, builtins={"root_excess": 1}),
        cases=[(label, rotation, v) for label, rotation, v in function.cases if np.any(v)],
    )


def _normalising_its_result(function: Function, families: Sequence[Family], cases: Sequence[Case]) -> Definition:
    """Make an alternative definition for code that takes these unit inputs and normalises its result."""
    return Definition(
        traits={"normalised": True},
        reference=lambda *args: algebra.unit(function.reference(*args)),
        error=metrics.absolute,
        bound=replace(_NORMALIZE_BOUND, eps=function.bound.eps + _NORMALIZE_BOUND.eps),
        families=families,
        cases=cases,
    )


def _rotate_without_factor_of_two(reference: Callable[..., Array], q: Array, v: Array) -> Array:
    """Return what v + 2 cross(...) gives when the 2 is left out: the point halfway to the right answer."""
    return (reference(q, v) + v) / 2


def _rotate_with_outer_cross_swapped(reference: Callable[..., Array], q: Array, v: Array) -> Array:
    """Return v + w t - cross(q.xyz, t), where t = 2 cross(q.xyz, v) and the last term should be added."""
    return reference(q, v) - 4 * np.cross(q[:, :3], np.cross(q[:, :3], v))


ROTATE = Function(
    name="quat_rotate",
    params={"q": QUAT, "v": VEC3},
    result=VEC3,
    reference=algebra.rotate,
    error=metrics.relative_to(lambda q, v: length(v)),
    bound=Bound(eps=8, origin="6 roundings, and 2 for the rounded q", scale="|v|"),
    families=inputs.with_argument(inputs.UNIT_FAMILIES, Sampler.vectors),
    cases=[
        *inputs.cases_with_argument(inputs.UNIT_CASES, [X, (1, 2, 3)]),
        ("for the zero vector", about_z(90), ZERO_VECTOR),
    ],
    angle=inputs.angle_of_first,
    recognition=Recognition(
        name_pattern="(rot|rotate|Q(mul|mult|multiply|transform|apply))(point|position|normal)?",
        ruled_out_by=_TRIGONOMETRY,
        known_mistakes=[
            KnownMistake("a factor of 2 is missing", answer=_rotate_without_factor_of_two),
            KnownMistake("a cross product has the wrong sign", _rotate_with_outer_cross_swapped, conclusive=True),
        ],
    ),
    stored=inputs.STORED_AS_FOR_MATRIX,
    turns_a_vector=True,
)

ROTATE = with_alternatives(ROTATE, normalising_its_vector(ROTATE))

ROTATE_INVERSE = replace(
    ROTATE,
    name="quat_rotate_inverse",
    reference=lambda q, v: algebra.rotate(algebra.conjugate(q), v),
    recognition=Recognition(
        name_pattern="(inv|inverse|un)(rot|rotate)|(rot|rotate)(inv|inverse)",
        ruled_out_by=_TRIGONOMETRY,
        remark="this is quat_rotate by the inverse rotation",
    ),
)


def _multiply_adding_dot(reference: Callable[..., Array], a: Array, b: Array) -> Array:
    """Return the product with the vector parts' dot product added to w, where it should be subtracted."""
    return algebra.join(reference(a, b)[:, :3], algebra.dot(a, b))


MULTIPLY = Function(
    name="quat_multiply",
    params={"a": QUAT, "b": QUAT},
    result=QUAT,
    reference=algebra.multiply,
    error=metrics.relative_to(lambda a, b: length(a) * length(b)),
    bound=Bound(eps=4, origin="a sum of 4 products", scale="|a| |b|"),
    families=[
        Family(inputs.RANDOM, lambda sampler: [sampler.quaternions(), sampler.quaternions()]),
        *inputs.SPECIAL_PAIR_FAMILIES,
    ],
    cases=[
        ("for i times j", (1, 0, 0, 0), (0, 1, 0, 0)),
        ("for the zero quaternion", ZERO, IDENTITY),
        ("when the inputs are not unit", (1, 2, 3, 4), (5, 6, 7, 8)),
        *inputs.PAIR_CASES,
    ],
    angle=inputs.angle_between_first_two,
    recognition=Recognition(
        name_pattern="Q(mul|mult|multiply|prod|product)|hamilton(product)?",
        alternative_definitions=[
            Definition(
                traits={"normalised": True},
                reference=lambda a, b: algebra.normalize(algebra.multiply(a, b)),
                error=metrics.absolute,
                families=inputs.PAIR_FAMILIES,
                cases=inputs.PAIR_CASES,
            )
        ],
        known_mistakes=[KnownMistake("the dot product is added to w", answer=_multiply_adding_dot)],
        is_algebra=True,
    ),
)

CONCATENATE = replace(
    MULTIPLY,
    name="quat_concatenate",
    params={"first": QUAT, "second": QUAT},
    reference=lambda first, second: algebra.multiply(second, first),
    bound=replace(MULTIPLY.bound, scale="|first| |second|"),
    recognition=Recognition(
        name_pattern="Q(concat|concatenate)",
        remark="this is the reversed product: quat_multiply with its operands swapped",
        is_algebra=True,
    ),
)

CONCATENATE = with_alternatives(
    CONCATENATE, _normalising_its_result(CONCATENATE, inputs.PAIR_FAMILIES, inputs.PAIR_CASES)
)

CONJUGATE = Function(
    name="quat_conjugate",
    params={"q": QUAT},
    result=QUAT,
    reference=algebra.conjugate,
    error=metrics.relative_to(length),
    bound=Bound(eps=0, origin="negation is exact", scale="|q|"),
    families=inputs.ANY_LENGTH_FAMILIES,
    cases=inputs.ANY_LENGTH_CASES,
    angle=inputs.angle_of_first,
    recognition=Recognition(name_pattern="conj|conjugate", is_algebra=True),
)

CONJUGATE = with_alternatives(CONJUGATE, _normalising_its_result(CONJUGATE, inputs.UNIT_FAMILIES, inputs.UNIT_CASES))


def _conjugate_times_squared_length(reference: Callable[..., Array], q: Array) -> Array:
    """Return the conjugate multiplied by the squared length, where it should be divided by it."""
    return reference(q) * length(q)[:, None] ** 4


def _normalised_conjugate(reference: Callable[..., Array], q: Array) -> Array:
    return reference(q) * length(q)[:, None]


INVERSE = replace(
    CONJUGATE,
    name="quat_inverse",
    reference=algebra.inverse,
    error=metrics.relative_to(lambda q: length(algebra.inverse(q))),
    bound=Bound(
        eps=7,
        origin="4 for the dot product, 2 for the reciprocal, 1 for the product",
        scale="1/|q|",
        builtins={"root_excess": 1},
    ),
    recognition=Recognition(
        name_pattern="Q(inv|inverse|invert)",
        undefined_at=first_is_zero,
        known_mistakes=[
            KnownMistake("the length is not divided out", answer=_conjugate_times_squared_length),
            KnownMistake("it divides by the length, and not by its square", answer=_normalised_conjugate),
        ],
        is_algebra=True,
    ),
)

LENGTH = replace(
    CONJUGATE,
    name="quat_length",
    result=FLOAT,
    reference=length,
    bound=Bound(
        eps=4, origin="half of the dot product's 4, and 2 for the root", scale="|q|", builtins={"root_excess": 1}
    ),
    recognition=Recognition(
        name_pattern="Q(len|length|magnitude)",
        applies_to_any_vector=True,
        known_mistakes=[KnownMistake("the squared length", answer=lambda reference, q: reference(q) ** 2)],
    ),
)

NORMALIZE = replace(
    CONJUGATE,
    name="quat_normalize",
    reference=algebra.normalize,
    error=metrics.absolute,
    bound=_NORMALIZE_BOUND,
    recognition=Recognition(
        name_pattern="Q(norm|normalize|normalise|unit)", applies_to_any_vector=True, undefined_at=first_is_zero
    ),
)


def _align_error(outcome: Outcome) -> Array:
    """Measure the error relative to |q|, accepting either sign where rounding could decide the dot product's.

    If every term of the dot product is zero there is no rounding, and q must be kept.
    """
    q, reference = outcome.args
    dot_rounding = 4 * outcome.precision.eps * length(q) * length(reference)
    has_nonzero_term = metrics.largest(q * reference) > 0
    either_sign_is_right = (np.abs(algebra.dot(q, reference)) <= dot_rounding) & has_nonzero_term
    errors = np.where(either_sign_is_right, metrics.rotation(outcome), metrics.absolute(outcome))
    return errors / metrics.safe_scale(length(q), outcome)


def _align_dual(dq: Array, reference: Array) -> Array:
    return np.where(algebra.dot(dq[:, 0], reference[:, 0])[:, None, None] < 0, -dq, dq)


def _align_dual_error(outcome: Outcome) -> Array:
    """Measure the real part as for a quaternion. The dual part must have taken the same sign."""
    dq, reference = outcome.args
    real_parts = Outcome([dq[:, 0], reference[:, 0]], outcome.got[:, 0], outcome.expected[:, 0], outcome.precision)
    dual_part_error = metrics.largest(outcome.got - _align_dual(dq, outcome.got))
    return metrics.worst(_align_error(real_parts), dual_part_error)


def _with_translation(sampler: Sampler, q: Array) -> Array:
    return dual.from_rigid(q, sampler.directions())


def _dual_pairs(family: Family) -> Family:
    return replace(family, draw=lambda sampler: [_with_translation(sampler, q) for q in family.draw(sampler)])


_ALIGN_DUAL = Definition(
    traits={"dual_quaternions": True},
    params={"dq": DUAL, "reference": DUAL},
    result=DUAL,
    reference=_align_dual,
    error=_align_dual_error,
    families=[_dual_pairs(family) for family in inputs.PAIR_FAMILIES],
    cases=[
        (label, *(dual.from_rigid(np.array(q, dtype=float), np.array(X)) for q in pair))
        for label, *pair in inputs.PAIR_CASES
    ],
    angle=lambda dq, reference: algebra.angle_between(dq[:, 0], reference[:, 0]),
)

ALIGN = replace(
    MULTIPLY,
    name="quat_align",
    params={"q": QUAT, "reference": QUAT},
    reference=algebra.aligned,
    error=_align_error,
    bound=Bound(eps=0, origin="negation is exact", scale="|q|"),
    recognition=Recognition(
        name_pattern="Q(align|ensurecontinuity|neighbou?rhood|samehemisphere)",
        min_match_fraction=0.9,  # code that only returns q is right half of the time
        applies_to_any_vector=True,
        sign_matters=True,
        alternative_definitions=[_ALIGN_DUAL],
    ),
)

ENTRIES = [ROTATE, ROTATE_INVERSE, MULTIPLY, CONCATENATE, CONJUGATE, INVERSE, LENGTH, NORMALIZE, ALIGN]
