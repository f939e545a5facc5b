"""These catalog entries encode and decode QTangents: quaternions whose sign says whether a frame is mirrored."""

from dataclasses import replace

import numpy as np

from quatshade.catalog import inputs, metrics
from quatshade.catalog.entries import matrices
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import (
    FLOAT,
    QUAT,
    VEC3,
    Array,
    Bound,
    Definition,
    Family,
    Function,
    Kind,
    Outcome,
    Recognition,
)
from quatshade.catalog.sampler import Sampler

TANGENT = Kind(name="tangent and handedness", type="vec4", shape=(4,))

_STEP_OF_8_BITS, _STEP_OF_16_BITS = 1 / 127, 1 / 32767
_STEPS = (_STEP_OF_8_BITS, 1 / 511, 2.0**-14, _STEP_OF_16_BITS)
"""Values for min_w: a step of 8 bits, one of 10 bits, the smallest normal half float, and a step of 16 bits."""
_MOST_SKEW = np.radians(30)
"""The tangents of a real mesh are not quite at right angles to its normals."""
_ENCODING_EPS = 14
_MIRRORED = 2.0
"""The error of a frame with the wrong handedness, whose bitangent is off by twice its length."""


def _decode(q: Array) -> Array:
    """Return the rotation matrix, with its bitangent column negated where w is negative."""
    frame = algebra.to_mat3(q)
    is_mirrored = q[:, 3] < 0
    frame[is_mirrored, :, 1] *= -1
    return frame


TO_TANGENT_FRAME = replace(
    matrices.TO_MAT3,
    name="quat_to_tangent_frame",
    reference=_decode,
    recognition=Recognition(name_pattern="Q(to)?(tangentframe|tbn)"),
)


def _rotation_of(normal: Array, tangent: Array) -> Array:
    """Return the quaternion, with w >= 0, of the right-handed frame that keeps the normal's direction."""
    normal = algebra.unit(normal)
    along = algebra.unit(tangent[:, :3] - algebra.dot(tangent[:, :3], normal)[:, None] * normal)
    q = algebra.from_matrix(np.stack([along, np.cross(normal, along), normal], axis=-1))
    return np.where(q[:, 3:] < 0, -q, q)


def _encode(normal: Array, tangent: Array, min_w: Array) -> Array:
    q = _rotation_of(normal, tangent)
    is_low = q[:, 3] < min_w
    low_w = min_w[is_low]
    q[is_low] = algebra.join(algebra.unit(q[is_low, :3]) * np.sqrt(1 - low_w**2)[:, None], low_w)
    return np.where(tangent[:, 3:] < 0, -q, q)


def _encoding_error(outcome: Outcome) -> Array:
    """Measure the absolute error. A w of the wrong sign, or one smaller than min_w, is an infinite error.

    At a half turn either direction of the axis is right, since the true w is 0 to within rounding.
    """
    normal, tangent, min_w = outcome.args
    from_other_axis = metrics.largest(outcome.got - outcome.expected * [-1, -1, -1, 1])
    is_half_turn = _rotation_of(normal, tangent)[:, 3] <= _ENCODING_EPS * outcome.precision.eps
    error = np.minimum(metrics.absolute(outcome), np.where(is_half_turn, from_other_axis, np.inf))
    signed_w = outcome.got[:, 3] * np.sign(tangent[:, 3])
    return np.where(signed_w >= min_w * (1 - outcome.precision.eps), error, np.inf)


def _decoded_error(outcome: Outcome) -> Array:
    """Measure what a decoder would show. Other people's encoders choose their own min_w, up to a step of 8 bits."""
    signed_w = outcome.got[:, 3] * np.sign(outcome.args[1][:, 3])
    may_be_their_min_w = signed_w <= _STEP_OF_8_BITS * (1 + outcome.precision.eps)
    forgiven_tilt = np.where(may_be_their_min_w, 2 * signed_w, 0)
    return np.where(signed_w > 0, np.maximum(metrics.rotation(outcome) - forgiven_tilt, 0), _MIRRORED)


def _frames(sampler: Sampler, q: Array) -> list[Array]:
    frame = algebra.to_mat3(q)
    steps = [step for step in _STEPS if step >= sampler.precision.smallest]
    return [frame[:, :, 2], algebra.join(frame[:, :, 0], sampler.signs()), sampler.choice(steps)]


def _of_frames(family: Family) -> Family:
    return replace(family, draw=lambda sampler: _frames(sampler, *family.draw(sampler)))


def _draw_untidy_frames(sampler: Sampler) -> list[Array]:
    normal, tangent, min_w = _frames(sampler, sampler.unit_quaternions())
    skewed = tangent[:, :3] + normal * np.tan(sampler.uniform(-_MOST_SKEW, _MOST_SKEW))[:, None]
    return [sampler.randomly_scaled(normal), algebra.join(sampler.randomly_scaled(skewed), tangent[:, 3]), min_w]


def _with_16_bit_step(family: Family) -> Family:
    return replace(family, draw=lambda sampler: [*family.draw(sampler)[:2], np.full(sampler.count, _STEP_OF_16_BITS)])


_FAMILIES = [
    *map(_of_frames, inputs.UNIT_FAMILIES),
    Family("when the vectors are neither unit nor at right angles", _draw_untidy_frames, extreme=True),
]
_CASES = [
    (label, matrix[:, 2], (*matrix[:, 0], handedness), _STEP_OF_8_BITS)
    for label, matrix in matrices.FROM_MAT3.cases
    for handedness in (1, -1)
]

_WITH_ITS_OWN_MIN_W = Definition(
    traits={"min_w": "built in"},
    families=[_with_16_bit_step(family) for family in _FAMILIES],
    cases=[(*case[:-1], _STEP_OF_16_BITS) for case in _CASES],
    omitted_params={"min_w": _STEP_OF_16_BITS},
)

FROM_TANGENT_FRAME = Function(
    name="quat_from_tangent_frame",
    params={"normal": VEC3, "tangent": TANGENT, "min_w": FLOAT},
    result=QUAT,
    reference=_encode,
    error=_encoding_error,
    visible_error=_decoded_error,
    bound=Bound(
        eps=_ENCODING_EPS,
        origin="quat_from_mat3's 6, 5 for making the frame orthonormal, and 3 for the shortening",
        builtins={"root_excess": 4},
    ),
    families=_FAMILIES,
    cases=_CASES,
    angle=lambda normal, tangent, min_w: algebra.rotation_angle(_rotation_of(normal, tangent)),
    recognition=Recognition(
        name_pattern="Qfrom(tangentframe|tbn)|Q(tangentframe|tbn)to|(encode|pack)tangent(frame)?",
        sign_matters=True,
        alternative_definitions=[_WITH_ITS_OWN_MIN_W],
    ),
)

ENTRIES = [TO_TANGENT_FRAME, FROM_TANGENT_FRAME]
