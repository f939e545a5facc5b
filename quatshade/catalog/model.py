"""These records hold what the catalog knows about a function: signature, reference, inputs and error bound.

`Function`, at the end, is the catalog entry, and the other classes are its parts. Every array is a batch, with one
row for each call of the function.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quatshade.catalog.precision import FULL, HALF, PRECISIONS, Array, Precision
from quatshade.catalog.sampler import Sampler

__all__ = ["FULL", "HALF", "PRECISIONS", "Array", "Precision"]

ORDERS = ("xyzw", "wxyz")
"""The orders in which a shader may store a quaternion's components. The catalog itself always uses xyzw."""


@dataclass(frozen=True)
class Kind:
    """A kind says what a parameter or result means, and so which conventions (order, degrees) can apply to it."""

    name: str
    type: str
    """Its type in the templates."""
    shape: tuple[int, ...]
    """The NumPy shape of one value."""

    @property
    def width(self) -> int:
        return math.prod(self.shape)

    @property
    def holds_quaternions(self) -> bool:
        return self.type in ("quat", "DualQuat")

    @property
    def is_integer(self) -> bool:
        return self.type in ("int", "uint")

    def to_storage(self, values: Array, order: str) -> Array:
        """Reorder quaternions from xyzw to the shader's order. Values of other kinds pass through."""
        if order == "wxyz" and self.holds_quaternions:
            return np.roll(values, 1, axis=-1)
        return values

    def from_storage(self, values: Array, order: str) -> Array:
        """Reorder quaternions from the shader's order to xyzw. Values of other kinds pass through."""
        if order == "wxyz" and self.holds_quaternions:
            return np.roll(values, -1, axis=-1)
        return values


QUAT = Kind(name="quaternion", type="quat", shape=(4,))
DUAL = Kind(name="dual quaternion", type="DualQuat", shape=(2, 4))
FLOAT = Kind(name="number", type="float", shape=())
ANGLE = Kind(name="angle", type="float", shape=())
VEC3 = Kind(name="vector", type="vec3", shape=(3,))
VEC4 = Kind(name="weights", type="vec4", shape=(4,))
EULER = Kind(name="Euler angles", type="vec3", shape=(3,))
AXIS_ANGLE = Kind(name="axis and angle", type="vec4", shape=(4,))
MAT3 = Kind(name="matrix", type="mat3", shape=(3, 3))
MAT4 = Kind(name="matrix", type="mat4", shape=(4, 4))
WORD = Kind(name="word", type="uint", shape=())
INT = Kind(name="whole number", type="int", shape=())


@dataclass(frozen=True)
class Bound:
    """A bound is the largest error that a function may have. docs/method.md says how bounds are derived."""

    eps: float
    """The allowance for rounding, in machine epsilons."""
    origin: str
    """How `eps` follows from the formula. The function reference prints this."""
    scale: str = ""
    """What the error is divided by, in words; empty for an absolute error."""
    builtins: Mapping[str, float] = field(default_factory=dict)
    """The allowance for inexact built-ins: how many times each one's error on the device may be added.

    "root_excess" is what a square root or a division is off by beyond the two eps that it is counted as.
    """

    def value(self, precision: Precision, probed: Mapping[str, float]) -> float:
        """Return the bound as a number, given the error of each built-in as probed on the device."""
        from_builtins = sum(count * probed[name] for name, count in self.builtins.items())
        return self.eps * precision.eps + from_builtins

    def __str__(self) -> str:
        terms = [f"{self.eps:g} eps"]
        terms += [f"{count:g} E({name})" for name, count in self.builtins.items()]
        total = " + ".join(terms)
        if self.builtins and self.scale:
            total = f"({total})"
        return self.scaled(total)

    def scaled(self, amount: str) -> str:
        """Write the scale after an amount of error, as in "8 eps * |v|"."""
        if not self.scale:
            return amount
        if self.scale.startswith("1/"):
            return f"{amount} / {self.scale.removeprefix('1/')}"
        return f"{amount} * {self.scale}"


@dataclass(frozen=True)
class Family:
    """A family draws random test inputs of one sort, such as rotations near 180 degrees."""

    label: str
    """It completes the phrase "it fails ..." in reports."""
    draw: Callable[[Sampler], Sequence[Any]]
    """It returns one batch for each parameter. Reordering its calls to the sampler changes what a seed gives."""
    extreme: bool = False
    """If true, our functions must handle these inputs but users' need not, as with lengths near overflow."""


@dataclass(frozen=True)
class Outcome:
    """An outcome holds a batch of a shader's results, beside their inputs and the reference's answers."""

    args: Sequence[Array]
    got: Array
    expected: Array
    precision: Precision


Metric = Callable[[Outcome], Array]
"""A metric gives the error of each row of an outcome."""

Case = tuple[Any, ...]
"""A hard case is one fixed test input: a label like a family's, and then one value for each parameter."""


@dataclass(frozen=True)
class StoredInputPromise:
    """This is what a function promises for unit inputs that were rounded for storage, and so are not quite unit.

    The drift of a call is how far the worst of its inputs is from unit. The result may differ from the answer for
    the normalised inputs by the function's bound plus `multiple` times the drift.
    """

    params: Sequence[str]
    """The names of the parameters that should be unit."""
    multiple: float
    """How much the formula magnifies drift to first order, plus 1 for the higher orders."""
    origin: str
    """How `multiple` follows from the formula. The function reference prints this."""
    error: Metric | None = None
    """The metric to use in place of the function's own."""
    guarantee: str = ""
    """A guarantee that holds whatever the drift, in words, such as "the result is unit"."""
    guarantee_error: Metric | None = None
    """It measures how far each result is from keeping that guarantee, in the units of the bound."""
    has_one_answer: Callable[[Sequence[Array], Array], Array] | None = None
    """Given the normalised inputs and their drift, it marks the rows that are clear of any jump in the true answer."""
    jump: str = ""
    """Where the true answer jumps, in words."""


@dataclass(frozen=True)
class Definition:
    """A definition is another legitimate way to write an operation. A field left as None stays as in the entry."""

    traits: Mapping[str, Any]
    """The conventions that set it apart. They take the place of the entry's traits."""
    reference: Callable[..., Array] | None = None
    error: Metric | None = None
    bound: Bound | None = None
    families: Sequence[Family] | None = None
    cases: Sequence[Case] | None = None
    undefined_at: Callable[..., Array] | None = None
    omitted_params: Mapping[str, float] = field(default_factory=dict)
    """The parameters that it does not take, each with the value that it assumes."""
    scalar_params: Sequence[str] = ()
    """The vector parameters that it takes as one number, such as a uniform scale."""
    params: Mapping[str, Kind] | None = None
    result: Kind | None = None
    angle: Callable[..., Array] | None = None
    other_answer: Callable[..., Array] | None = None
    """As in `Recognition`. A definition with a reference of its own does not inherit the entry's."""
    remark: str = ""
    """A note to show beside a function that follows it."""
    is_last_resort: bool = False
    """If true, it asks less than the entry does, so it is tried only on quaternion code that fits nothing else."""
    required_name: str = ""
    """If given, only a function whose name plainly fits this pattern may follow it. In any other it is a fault."""


@dataclass(frozen=True)
class KnownMistake:
    """A known mistake is a familiar way to get an operation wrong, which `check` can then name."""

    description: str
    answer: Callable[..., Array]
    """What code with this mistake gives. It takes the right reference function, and then the arguments."""
    conclusive: bool = False
    """If true, report this mistake even when the function's name does not match."""


@dataclass(frozen=True)
class Recognition:
    """This holds what `check` needs in order to know an operation in users' code."""

    checkable: bool = True

    # Names
    name_pattern: str = ""
    """A pattern for the names that claim this operation; see `checking.recognising.names`."""
    ruled_out_by: Sequence[str] = ()
    """A function whose code has one of these words does not claim this operation, whatever its name."""

    # Behaviour
    traits: Mapping[str, Any] = field(default_factory=dict)
    """The conventions that the operation fixes, such as going the short way."""
    alternative_definitions: Sequence[Definition] = ()
    known_mistakes: Sequence[KnownMistake] = ()
    """They are tried in this order."""
    generalises: str = ""
    """The name of an operation that this one equals on unit input."""
    remark: str = ""
    """A note to show beside a function that is found to be this operation."""
    inverse_warning: str = ""
    """A warning for a function that takes its quaternion as the opposite rotation, where that is seldom meant."""
    min_match_fraction: float = 0.4
    """The fraction of inputs on which code must match. Code with a fault in one of two branches matches on half."""
    applies_to_any_vector: bool = False
    """If true, people do this to colours and planes too, so behaviour alone does not show a quaternion."""

    # Signatures
    can_be_reversed: bool = True
    """If false, parameters of one kind have no usual order, so swapping them is not reported as reversed."""
    other_argument_orders: Sequence[tuple[int, ...]] = ()
    """The orders that are in common use, where there are too many parameters to try every order."""
    symmetric_result: bool = False
    """If true, the result is a symmetric 3 by 3 matrix: it has no transposed form, and may come as six numbers."""

    # Comparing results
    undefined_at: Callable[..., Array] | None = None
    """Given the arguments, it marks the rows that have no answer on which a caller could rely."""
    applies_at: Callable[..., Array] | None = None
    """It marks the inputs on which all sound code agrees. The families keep to them, and so must any other input."""
    other_answer: Callable[..., Array] | None = None
    """Given the precision and then the arguments, it gives a second right answer for each row, or else the first."""
    sign_matters: bool = False
    """If true, q and -q are different results."""
    is_algebra: bool = False
    """If true, other formulas are built from it, so a negated result deserves a warning although it turns alike."""
    visible_error: Callable[[Outcome, Array], Array] | None = None
    """Given the angles between the results and the expected rotations, it gives the errors that a user would see."""


@dataclass(frozen=True, eq=False)
class Function:
    """This is a catalog entry: all that is needed to validate one shader function and to recognise it in users' code.

    Entries compare and hash by identity.
    """

    name: str
    params: Mapping[str, Kind]
    result: Kind
    reference: Callable[..., Array]
    """It computes the right answers in plain float64 NumPy, on batches, in xyzw order."""
    error: Metric
    """It gives the error of each row, in the units of the bound."""
    bound: Bound
    families: Sequence[Family]
    """The sources of random inputs. The first is the plain one, and supplies half of the samples."""
    cases: Sequence[Case]
    """The fixed inputs that every run starts with."""
    angle: Callable[..., Array]
    """Given the arguments, it gives the angle in radians by which reports plot errors and locate faults."""
    has_one_answer: Callable[[Sequence[Array], Precision], Array] | None = None
    """It marks the inputs that have one right answer. Rounding may tip the others across a discontinuity."""
    visible_error: Metric | None = None
    """It gives the error that a user would see, where `error` is stricter (relative accuracy near zero, say)."""
    baselines: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """The variants that are known to miss the bound, with the further error allowed them at each precision."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The options that shaped this entry, such as the Euler order."""
    recognition: Recognition = field(default_factory=Recognition)
    extreme_cases: Sequence[Case] = ()
    """The hard cases that our functions must handle and users' need not."""
    stored: StoredInputPromise | None = None
    """The promise for inputs that are not quite unit, or None if no input needs to be unit."""
    turns_a_vector: bool = False
    """If true, it takes a rotation and then a vector, and `--vectors` chooses its variant for several such calls."""
    user_template: Any = None
    """For a function of a user's library, its `codegen.templates.UserTemplate`. Ours are found by name."""

    def errors(self, outcome: Outcome, metric: Metric | None = None) -> Array:
        """Return the error of each row, by `metric` or else by the entry's own.

        A NaN or an infinity anywhere in a row's result is an infinite error.
        """
        measure = metric or self.error
        with np.errstate(all="ignore"):
            errors = measure(outcome)
        result_is_finite = np.isfinite(outcome.got).reshape(len(errors), self.result.width).all(axis=1)
        return np.where(result_is_finite & ~np.isnan(errors), errors, np.inf)
