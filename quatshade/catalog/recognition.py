"""These helpers let catalog entries tell `check` how else people define an operation, and how they get it wrong."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quatshade.catalog.maths import dual
from quatshade.catalog.maths.algebra import length
from quatshade.catalog.model import Array, Definition, Function, KnownMistake

SINGULARITY_MARGIN = 0.05
"""Within this many radians of an input that has no answer, users' code is not expected to have one either."""

ANGLE_FACTORS = {"half the angle": 0.5, "twice the angle": 2.0}
"""The factors by which code often gets an angle wrong, each under the description that `check` prints."""

TRANSLATION_FACTORS = {
    "half the translation": 0.5,
    "twice the translation": 2.0,
    "the opposite translation": -1.0,
    "no translation": 0.0,
}
"""The same for a translation."""

TRANSLATION_TERM_SIGNS = {
    "a cross product in the translation is swapped": (1, 1, -1),
    "a term of the translation has the wrong sign": (1, -1, 1),
    "two terms of the translation have the wrong sign": (1, -1, -1),
}
"""The mistaken signs that code gives to the three terms of a dual quaternion's translation."""

NO_SIGN_ALIGNMENT = "no sign is aligned, so q and -q cancel"
JOINT_COUNTED_TWICE = "a joint is counted twice"
ALIGNED_TO_UNUSED_JOINT = "signs are aligned to a joint of no weight"

SPLAT_TURNED_BACK = (
    "it turns each splat the opposite way, which nearly always means that a matrix's rows were typed as its columns"
)
"""The `inverse_warning` of an operation on a Gaussian splat."""


def with_alternatives(function: Function, *definitions: Definition) -> Function:
    """Return the entry with these alternative definitions. Use it when they are made from the entry's own fields."""
    return replace(function, recognition=replace(function.recognition, alternative_definitions=definitions))


def first_is_zero(first: Array, *_: Array) -> Array:
    return length(first) == 0


def wrong_argument(index: int, change: Callable[..., Array]) -> Callable[..., Array]:
    """Make a mistake's `answer` that is right for `change(*args)` in place of one argument."""

    def answer(reference: Callable[..., Array], *args: Array) -> Array:
        return reference(*args[:index], change(*args), *args[index + 1 :])

    return answer


def scaled_argument(index: int, factor: Array | float) -> Callable[..., Array]:
    """Make a mistake's `answer` that multiplies one argument by a factor."""
    return wrong_argument(index, lambda *args: args[index] * factor)


def scaled_result(factor: Array | float) -> Callable[..., Array]:
    """Make a mistake's `answer` that multiplies the right one by a factor."""
    return lambda reference, *args: reference(*args) * factor


def angle_mistakes(answer_for: Callable[[float], Callable[..., Array]]) -> list[KnownMistake]:
    """List the mistakes of using half the angle and twice the angle, given the `answer` for a factor."""
    return [KnownMistake(description, answer=answer_for(factor)) for description, factor in ANGLE_FACTORS.items()]


def dual_part_mistakes(*, in_result: bool, conclusive: bool = False) -> list[KnownMistake]:
    """List the mistakes of scaling the dual part of the result, or else of the first argument.

    `conclusive` covers only the stray factors of 2. A translation that is negated or absent may be meant.
    """
    mistakes = []
    for description, factor in TRANSLATION_FACTORS.items():
        real_and_dual_factors = np.array([[1], [factor]])
        answer = scaled_result(real_and_dual_factors) if in_result else scaled_argument(0, real_and_dual_factors)
        mistakes.append(KnownMistake(description, answer, conclusive=conclusive and factor > 0))
    return mistakes


def translation_from_terms(dq: Array, signs: tuple[float, float, float] = (1, 1, 1)) -> Array:
    """Return a unit dual quaternion's translation as shaders compute it, with a factor on each of its three terms."""
    real, dual_part = dq[:, 0], dq[:, 1]
    return 2 * (
        signs[0] * real[:, 3:] * dual_part[:, :3]
        - signs[1] * dual_part[:, 3:] * real[:, :3]
        + signs[2] * np.cross(real[:, :3], dual_part[:, :3])
    )


def translation_sign_mistakes() -> list[KnownMistake]:
    """List the wrong signs in the translation of the first argument, which is a dual quaternion."""

    def with_signs(signs: tuple[float, float, float]) -> Callable[..., Array]:
        return wrong_argument(0, lambda dq, *_: dual.from_rigid(dq[:, 0], translation_from_terms(dq, signs)))

    return [
        KnownMistake(description, with_signs(signs), conclusive=True)
        for description, signs in TRANSLATION_TERM_SIGNS.items()
    ]
