"""This module packs a unit quaternion into 32 bits, and has the entries that do so in a shader.

The layout is stored data and never changes.

bits 31-30   which component is largest in size: 0 x, 1 y, 2 z, 3 w; the first wins a tie
bits 29-20   the other three, in xyzw order, after negating the quaternion if the largest is
bits 19-10     negative. Each is 512 + round(c * STEPS), kept within 1 to 1023: the product is one
bits  9-0      float32 multiplication, and a half rounds to the even neighbour.
"""

import numpy as np
from numpy.typing import ArrayLike

from quatshade.catalog import inputs, metrics
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import (
    ORDERS,
    QUAT,
    WORD,
    Array,
    Bound,
    Family,
    Function,
    Outcome,
    Recognition,
    StoredInputPromise,
)
from quatshade.catalog.sampler import Sampler
from quatshade.errors import InputError, require_choice

_MAX_CODE = 511
"""A stored component is a whole number from -511 to 511, before the offset is added."""
_CODE_OFFSET = 512
_CODE_MASK = 0x3FF
_CODE_SHIFTS = np.array([20, 10, 0], dtype=np.uint32)
_INDEX_SHIFT = np.uint32(30)

_EXACT_STEPS = _MAX_CODE * 2**0.5
STEPS = np.float32(_EXACT_STEPS)
"""The number of codes per unit. A component that is not the largest is at most 1/sqrt(2) in size."""

_STORED_COMPONENTS = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])
"""For each index of the largest component, the indices of the other three."""


def as_numbers(values: ArrayLike, name: str) -> Array:
    """Convert a user's argument to an array of real numbers, or raise an InputError that calls it `name`."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths; give a rectangular array") from None
    if array.dtype.kind not in "biuf":  # boolean, signed, unsigned or float
        raise InputError(f"{name} must hold real numbers; got {array.dtype}")
    return array


def as_words(values: ArrayLike, name: str) -> Array:
    """Convert a user's argument to an array of uint32, or raise an InputError that calls it `name`."""
    words = as_numbers(values, name)
    if not np.all((words >= 0) & (words <= 0xFFFFFFFF) & (words == np.floor(words))):
        raise InputError(f"{name} must hold whole numbers from 0 to 4294967295")
    return words.astype(np.uint32)


def pack32(q: ArrayLike, order: str = "xyzw") -> Array:
    """Pack unit quaternions, shape (..., 4), into the uint32 words that quat_pack32 gives."""
    require_choice("order", order, ORDERS)
    values = as_numbers(q, "q").astype(np.float32)
    if values.shape[-1:] != (4,) or not np.isfinite(values).all():
        raise InputError(f"q must be finite and have shape (..., 4); got shape {values.shape}")
    values = QUAT.from_storage(values, order)

    largest_index = np.argmax(np.abs(values), axis=-1)
    largest = np.take_along_axis(values, largest_index[..., None], axis=-1)
    values = np.where(largest < 0, -values, values)
    others = np.take_along_axis(values, _STORED_COMPONENTS[largest_index], axis=-1)
    codes = (np.clip(np.rint(others * STEPS), -_MAX_CODE, _MAX_CODE) + _CODE_OFFSET).astype(np.uint32)

    index_bits = largest_index.astype(np.uint32) << _INDEX_SHIFT
    code_bits = np.bitwise_or.reduce(codes << _CODE_SHIFTS, axis=-1)
    return index_bits | code_bits


def unpack32(words: ArrayLike, order: str = "xyzw") -> Array:
    """Unpack uint32 words into float64 unit quaternions. Every word has a finite, unit meaning."""
    require_choice("order", order, ORDERS)
    bits = as_words(words, "words")
    largest_index = (bits >> _INDEX_SHIFT).astype(np.intp)
    codes = (bits[..., None] >> _CODE_SHIFTS) & _CODE_MASK
    others = (codes - float(_CODE_OFFSET)) / _EXACT_STEPS  # in floats, since an unsigned difference would wrap
    largest = np.sqrt(np.maximum(1 - algebra.dot(others, others), 0))

    q = np.empty((*bits.shape, 4))
    np.put_along_axis(q, _STORED_COMPONENTS[largest_index], others, axis=-1)
    np.put_along_axis(q, largest_index[..., None], largest[..., None], axis=-1)
    return QUAT.to_storage(algebra.unit(q), order)


def _error_beyond_quantisation(outcome: Outcome) -> Array:
    """Measure how much further the packed rotation is from the input than rounding to codes explains.

    Half a step in each of three components moves the rebuilt one by up to three half steps.
    """
    round_trip = Outcome(args=[], got=unpack32(outcome.got), expected=outcome.args[0], precision=outcome.precision)
    return np.maximum(metrics.rotation(round_trip) - 1.5 / STEPS, 0)


PACK32 = Function(
    name="quat_pack32",
    params={"q": QUAT},
    result=WORD,
    reference=lambda q: pack32(q).astype(float),
    error=metrics.absolute,
    bound=Bound(eps=0, origin="the layout fixes every bit"),
    families=inputs.UNIT_FAMILIES,
    cases=[
        *inputs.UNIT_CASES,
        ("when q is slightly long", (0.71, 0, 0.71, 0)),
        ("when q is slightly long", (0.71, 0, -0.71, 0)),
    ],
    angle=inputs.angle_of_first,
    stored=StoredInputPromise(
        params=["q"],
        multiple=3,
        origin="three components drift, and the rebuilt one up to 1.5 times as far",
        error=_error_beyond_quantisation,
    ),
    recognition=Recognition(checkable=False),
)


def _unpack_error(outcome: Outcome) -> Array:
    """Measure the error of an unpacked quaternion, more leniently where the rebuilt component is small.

    Words that no packer writes can put the root's argument near zero, where it magnifies rounding. The squares of
    the components are not magnified, so they are held to the bound everywhere.
    """
    (words,) = outcome.args
    rebuilt_index = words.astype(np.int64) >> _INDEX_SHIFT
    rebuilt = outcome.expected[np.arange(len(words)), rebuilt_index]
    return metrics.worst(
        metrics.absolute(outcome) * np.minimum(2 * rebuilt, 1),
        np.abs(outcome.got**2 - outcome.expected**2).max(axis=1) / 2,
        metrics.length_error(outcome.got),
    )


def _draw_any_words(sampler: Sampler) -> list[Array]:
    return [sampler.rng.integers(0, 2**32, sampler.count)]


UNPACK32 = Function(
    name="quat_unpack32",
    params={"word": WORD},
    result=QUAT,
    reference=unpack32,
    error=_unpack_error,
    bound=Bound(
        eps=8, origin="2 for the scaling, 4 for the sum of squares, 2 for the root", builtins={"root_excess": 1}
    ),
    families=[
        Family("on packed rotations", lambda sampler: [pack32(sampler.unit_quaternions())]),
        Family("on arbitrary words", _draw_any_words),
    ],
    cases=[
        ("for the word 0", 0),
        ("for the word of all ones", 0xFFFFFFFF),
        *[(label, int(pack32(q))) for label, q in inputs.UNIT_CASES],
    ],
    angle=lambda word: algebra.rotation_angle(unpack32(word)),
    recognition=Recognition(checkable=False),
)

ENTRIES = [PACK32, UNPACK32]
