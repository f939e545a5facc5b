"""These catalog entries carry an idea across: slerp to dual quaternions, and the blend of four bones to rotations."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from quatshade.catalog import inputs, metrics
from quatshade.catalog.entries import interpolation
from quatshade.catalog.entries.dual_quaternions import (
    BLEND4,
    BLEND_MISTAKES,
    dual_error_of_either_sign,
    length_of_translation,
)
from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.model import (
    DUAL,
    FLOAT,
    QUAT,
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
from quatshade.catalog.recognition import dual_part_mistakes
from quatshade.catalog.sampler import IDENTITY, ZERO_VECTOR, Sampler, X, Z, about, about_z

# Screw interpolation


def _sclerp_arc(a: Array, b: Array, t: Array) -> Array:
    """Follow the screw from a to b as they are given, even if that is the long way round."""
    a, b = dual.normalize(a), dual.normalize(b)
    return dual.multiply(a, dual.power(dual.multiply(algebra.conjugate(a), b), t))


def _sclerp(a: Array, b: Array, t: Array) -> Array:
    is_far = algebra.dot(a[:, 0], b[:, 0]) < 0
    return _sclerp_arc(a, np.where(is_far[:, None, None], -b, b), t)


def _other_way_round(precision: Precision, a: Array, b: Array, t: Array) -> Array:
    """At 180 degrees, to within rounding, both ways are short. Return the other one there."""
    cosine = algebra.dot(a[:, 0], b[:, 0])
    is_negated = (cosine < 0) != (np.abs(cosine) <= 2 * precision.eps)
    return _sclerp_arc(a, np.where(is_negated[:, None, None], -b, b), t)


def _screw_error(outcome: Outcome) -> Array:
    a, b, _ = outcome.args
    return dual_error_of_either_sign(outcome, length_of_translation(a) + length_of_translation(b))


def _short_way_error(outcome: Outcome) -> Array:
    other_way = replace(outcome, expected=_other_way_round(outcome.precision, *outcome.args))
    return np.minimum(_screw_error(outcome), _screw_error(other_way))


def _long_way_error(outcome: Outcome) -> Array:
    """Allow more towards a whole turn, where the screw's radius grows without limit and its axis is lost."""
    a, b, _ = outcome.args
    return _screw_error(outcome) * interpolation.distance_from_opposite(a[:, 0], b[:, 0]) ** 2


def _in_a_straight_line(reference: Callable[..., Array], a: Array, b: Array, t: Array) -> Array:
    between = (1 - t[:, None]) * dual.translation(a) + t[:, None] * dual.translation(b)
    return dual.from_rigid(reference(a, b, t)[:, 0], between)


def _with_translations(pairs: Family) -> Family:
    """Give each of two rotations a translation of its own, and add a time."""

    def draw(sampler: Sampler) -> list[Array]:
        return [*(dual.from_rigid(q, sampler.vectors()) for q in pairs.draw(sampler)), sampler.uniform()]

    return Family(_SCREW_LABELS.get(pairs.label, pairs.label), draw)


def _draw_equal_motions(sampler: Sampler) -> list[Array]:
    motion = dual.from_rigid(sampler.unit_quaternions(), sampler.vectors())
    return [motion, motion.copy(), sampler.uniform()]


def _motion(q: Sequence[float] | Array, translation: Sequence[float]) -> Array:
    return dual.from_rigid(np.array(q, dtype=float), np.array(translation, dtype=float))


_PURE_TRANSLATION = "for a pure translation"
_SCREW_LABELS = {
    inputs.EQUAL_PAIRS.label: _PURE_TRANSLATION,
    inputs.NEGATED_PAIRS.label: "for a pure translation, with opposite signs",
    inputs.CLOSE_PAIRS.label: "when the rotations are close",
    inputs.NEARLY_NEGATED_PAIRS.label: "when the rotations are close, with opposite signs",
}
"""What the labels of pairs of rotations become, once their translations differ."""

_TURNED = _motion(about((1, 2, 3), 70), (1, 2, 3))
_SCREW_ENDS: list[Case] = [
    ("for a slide along the axis", _motion(IDENTITY, ZERO_VECTOR), _motion(about_z(90), Z)),
    ("for a turn about another point", _motion(IDENTITY, X), _motion(about_z(90), (0, 1, 0))),
    ("with no translation", _motion(IDENTITY, ZERO_VECTOR), _motion(about_z(90), ZERO_VECTOR)),
    (inputs.EQUAL_PAIRS.label, _TURNED, _TURNED),
    (inputs.NEGATED_PAIRS.label, _TURNED, -_TURNED),
    *[
        (_SCREW_LABELS.get(label, label), _motion(a, (1, 2, 3)), _motion(b, (-2, 0, 5)))
        for label, a, b in inputs.PAIR_CASES
    ],
]

SCLERP = Function(
    name="dq_sclerp",
    params={"a": DUAL, "b": DUAL, "t": FLOAT},
    result=DUAL,
    reference=_sclerp,
    error=_short_way_error,
    bound=Bound(
        eps=16,
        origin="quat_slerp's 8 for the weights, and 8 for the products that give their dual parts",
        scale="|translations|",
        builtins={"root_excess": 1},
    ),
    families=[
        *(_with_translations(pairs) for pairs in inputs.PAIR_FAMILIES),
        Family(inputs.EQUAL_PAIRS.label, _draw_equal_motions),
    ],
    cases=inputs.cases_with_argument(_SCREW_ENDS, interpolation.CASE_TIMES),
    angle=lambda a, b, _: algebra.angle_between(a[:, 0], b[:, 0]),
    baselines={"textbook": interpolation.SLERP.baselines["textbook"]},
    stored=StoredInputPromise(
        params=["a", "b"], multiple=4, origin="quat_slerp's 2, and 1 for the slide that the dual parts give"
    ),
    recognition=Recognition(
        name_pattern="(dual)?(sclerp|screw(lerp|interp(olate|olation)?))",
        traits={"short_way": True},
        alternative_definitions=[
            Definition(
                traits={"short_way": False},
                reference=_sclerp_arc,
                error=_long_way_error,
                undefined_at=lambda a, b, t: interpolation.has_opposite_keys(a[:, 0], b[:, 0], t),
                remark="it has no sign flip, so it can go the long way round",
            )
        ],
        known_mistakes=[
            *interpolation.SLERP.recognition.known_mistakes,
            KnownMistake("it moves in a straight line, and not along the screw", _in_a_straight_line),
            *dual_part_mistakes(in_result=True),
        ],
        other_answer=_other_way_round,
    ),
)


# Blending four rotations, which is blending four bones that have no translation


def _as_bone(q: Array) -> Array:
    return np.stack([q, np.zeros_like(q)], axis=-2)


def _as_bones(args: Sequence[Array]) -> list[Array]:
    *rotations, weights = args
    return [*map(_as_bone, rotations), weights]


def _as_rotations(args: Sequence[Array]) -> list[Array]:
    *bones, weights = args
    return [*(bone[..., 0, :] for bone in bones), weights]


def _weighted_sum(*args: Array) -> Array:
    *bones, weights = _as_bones(args)
    return dual.weighted_sum(np.stack(bones, axis=1), weights)[:, 0]


def _blend_error(outcome: Outcome) -> Array:
    got, expected = _as_bone(outcome.got), _as_bone(outcome.expected)
    return BLEND4.error(Outcome(_as_bones(outcome.args), got, expected, outcome.precision))


def _signs_are_certain(args: Sequence[Array], precision: Precision) -> Array:
    assert BLEND4.has_one_answer
    return BLEND4.has_one_answer(_as_bones(args), precision)


def _signs_can_agree(*args: Array) -> Array:
    assert BLEND4.recognition.applies_at
    return BLEND4.recognition.applies_at(*_as_bones(args))


def _family_of_rotations(family: Family) -> Family:
    label = family.label.replace("bones", "the rotations")
    return replace(family, label=label, draw=lambda sampler: _as_rotations(family.draw(sampler)))


def _mistake_for_rotations(mistake: KnownMistake) -> KnownMistake:
    """It is never conclusive, since colours and planes are blended and normalised too."""

    def answer(reference: Callable[..., Array], *args: Array) -> Array:
        return mistake.answer(lambda *bones: _as_bone(reference(*_as_rotations(bones))), *_as_bones(args))[:, 0]

    return KnownMistake(mistake.description, answer)


assert BLEND4.stored
QUAT_BLEND4 = Function(
    name="quat_blend4",
    params={"a": QUAT, "b": QUAT, "c": QUAT, "d": QUAT, "weights": VEC4},
    result=QUAT,
    reference=lambda *args: algebra.normalize(_weighted_sum(*args)),
    error=_blend_error,
    bound=Bound(
        eps=9, origin="a sum of 4 products, and quat_normalize's 5", scale="1/|blend|", builtins={"root_excess": 1}
    ),
    stored=replace(BLEND4.stored, guarantee_error=lambda outcome: metrics.length_error(outcome.got)),
    families=[_family_of_rotations(family) for family in BLEND4.families],
    cases=[(label.replace("bone", "rotation"), *_as_rotations(args)) for label, *args in BLEND4.cases],
    angle=inputs.angle_between_first_two,
    has_one_answer=_signs_are_certain,
    recognition=Recognition(
        name_pattern="Q(weighted)?blend",
        alternative_definitions=[
            Definition(
                traits={"normalised": False},
                reference=_weighted_sum,
                remark=interpolation.NOT_UNIT,
                is_last_resort=True,
                required_name="(weighted)?blend",
            )
        ],
        known_mistakes=[_mistake_for_rotations(mistake) for mistake in BLEND_MISTAKES],
        undefined_at=BLEND4.recognition.undefined_at,
        applies_at=_signs_can_agree,
    ),
)

ENTRIES = [SCLERP, QUAT_BLEND4]
