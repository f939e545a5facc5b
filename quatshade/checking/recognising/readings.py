"""Lists every way to read a user's function as a catalog operation, and converts values for each.

Conventions are applied to the inputs and results on the host, so one compiled shader serves every reading.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations, permutations, product
from typing import Any

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import ANGLE, AXIS_ANGLE, EULER, ORDERS, QUAT, Array, Function, Kind
from quatshade.checking.recognising.definitions import Operation, operations
from quatshade.checking.recognising.layouts import NOT_RETURNED, LayoutFinder, SignatureLayout
from quatshade.gpu import harness
from quatshade.gpu.harness import ShaderType
from quatshade.shaders import Signature

ANGLE_KINDS = (ANGLE, EULER, AXIS_ANGLE)

# Several readings often fit equally well. The one with the least oddness, which is a sum of these, is reported.
_PER_DEPARTURE = 1.0
"""For each flag that is set, for an alternative definition, and for a layout that the types do not suggest."""
_LONG_WAY = 1.5
"""More than one departure, so that a faulty sign flip is reported as that, and not as code that has no flip."""
_SCALAR_FIRST = 0.5
"""Less than a departure, since wxyz is nearly as common as xyzw."""
_SKIPPED_PARAMETER = 0.25
"""Just enough that a dual quaternion whose dual part is not needed is still read as one."""
_OTHER_FORWARD = 0.1
"""Just enough for +z to win a tie with the catalog's other forward axes."""
_PER_NEGATED_ANGLE = 0.6
"""For each Euler angle that turns the other way, so that the fewest changes of sign win."""
_MORE_GENERAL = -0.5
"""A bonus, so that code which is right for inputs of any length is credited with the operation that takes them."""


@dataclass(frozen=True)
class Reading:
    """A reading is one way to understand a function: an operation, a layout of its numbers, and a convention."""

    operation: Operation
    layout: SignatureLayout
    order: str = "xyzw"
    inverse: bool = False
    transposed: bool = False
    degrees: bool = False
    angle_first: bool = False
    """Whether an axis and angle is stored as (angle, axis)."""
    by_axis: bool = False
    """Whether Euler angles are stored as (about X, about Y, about Z), whatever the order of the turns."""
    angles: tuple[str, ...] = ()
    """The sign and axis of each Euler angle, such as ("+y", "+z", "-x"), if they are stored in any other way."""

    @property
    def function(self) -> Function:
        return self.operation.function

    @property
    def reversed(self) -> bool:
        """Say whether two arguments of one kind have changed places."""
        if not self.function.recognition.can_be_reversed:
            return False
        kinds = list(self.function.params.values())
        pairs = combinations(self.layout.arguments, 2)
        return any(first > second and kinds[first] is kinds[second] for first, second in pairs)

    @property
    def oddness(self) -> float:
        """Score how far this reading is from the catalog's own convention."""
        recognition = self.function.recognition
        flags = [self.inverse, self.transposed, self.degrees, self.angle_first, self.by_axis, self.reversed]
        is_alternative = self.function is not self.operation.entry
        departures = [*flags, is_alternative, not self.layout.is_obvious]
        oddness = _PER_DEPARTURE * departures.count(True)
        if self.function.result is QUAT and recognition.traits.get("short_way") is False:
            oddness += _LONG_WAY
        if self.order == "wxyz":
            oddness += _SCALAR_FIRST
        if self.layout.skips_parameters:
            oddness += _SKIPPED_PARAMETER
        if "forward" in self.function.settings:
            oddness += _OTHER_FORWARD
        oddness += _PER_NEGATED_ANGLE * self._angle_signs.count(-1.0)
        if recognition.generalises:
            oddness += _MORE_GENERAL
        return oddness

    def convention(self) -> dict[str, Any]:
        """Describe the reading as reports give it, with only the keys that can vary for this operation."""
        names, kinds = list(self.function.params), list(self.function.params.values())
        convention: dict[str, Any] = {
            "order": self.order,
            "arguments": [names[index] for index in self.layout.arguments],
        }
        if len(set(kinds)) < len(kinds):
            convention["reversed"] = self.reversed
        for flag in _applicable_flags(self.function):
            convention[flag] = getattr(self, flag)
        convention.update(self.function.settings)
        convention.update(self.function.recognition.traits)
        if self.angles:
            convention["angles"] = " ".join(self.angles)
        if self.layout.padding:
            convention["vec4"] = self.layout.padding
        return convention

    def to_user(self, kind: Kind, values: Array) -> Array:
        """Convert values from the catalog's convention to the user's."""
        values = kind.to_storage(self._inverted_or_transposed(kind, values), self.order)
        if kind is EULER:
            values = values[..., self._turn_of_each_angle]
        values = values * self._angle_factors(kind)
        if kind is AXIS_ANGLE and self.angle_first:
            values = np.roll(values, 1, axis=-1)
        return values

    def from_user(self, kind: Kind, values: Array) -> Array:
        """Convert values from the user's convention to the catalog's."""
        if kind is AXIS_ANGLE and self.angle_first:
            values = np.roll(values, -1, axis=-1)
        values = values / self._angle_factors(kind)
        if kind is EULER:
            values = values[..., np.argsort(self._turn_of_each_angle)]
        return self._inverted_or_transposed(kind, kind.from_storage(values, self.order))

    def input_numbers(self, args: Sequence[Array]) -> Array:
        """Turn a batch of the operation's arguments into rows of the numbers that the function reads."""
        count, kinds = len(args[0]), self.function.params.values()
        columns = [self.to_user(kind, arg).reshape(count, kind.width) for kind, arg in zip(kinds, args, strict=True)]
        # ZERO and ONE are the indices -2 and -1, so they select these last two columns.
        columns += [np.zeros((count, 1)), np.ones((count, 1))]
        return np.hstack(columns)[:, self.layout.input_sources]

    def input_rows(self, args: Sequence[Array]) -> Array:
        """Turn a batch of the operation's arguments into the rows of words that a kernel takes."""
        return harness.pack([self.input_numbers(args)])

    def results(self, rows: Array, expected: Array) -> Array:
        """Turn a kernel's rows into the operation's results.

        What the function does not give, such as a matrix's last row, is copied from the expected results.
        """
        kind, places = self.function.result, np.array(self.layout.result_places)
        with np.errstate(all="ignore"):
            numbers = rows[:, places].view(np.float32).astype(np.float64)
            if NOT_RETURNED in places:
                assumed = self.to_user(kind, expected).reshape(len(rows), -1)
                numbers = np.where(places == NOT_RETURNED, assumed, numbers)
            return self.from_user(kind, numbers.reshape(len(rows), *kind.shape))

    @property
    def _angle_signs(self) -> list[float]:
        return [-1.0 if sign_and_axis[0] == "-" else 1.0 for sign_and_axis in self.angles]

    @property
    def _turn_of_each_angle(self) -> list[int]:
        """Return which of the three turns each stored Euler angle belongs to."""
        turns = self.function.settings["euler_order"].lower()
        if self.angles:
            return [turns.index(sign_and_axis[1]) for sign_and_axis in self.angles]
        if self.by_axis:
            return [turns.index(axis) for axis in "xyz"]
        return [0, 1, 2]

    def _inverted_or_transposed(self, kind: Kind, values: Array) -> Array:
        if self.inverse and kind is QUAT:
            return algebra.conjugate(values)
        if self.transposed and kind.name == "matrix":
            return values.swapaxes(-1, -2)
        return values

    def _angle_factors(self, kind: Kind) -> Array | float:
        """Return what each component is multiplied by to give the user's unit and direction of angles."""
        if kind not in ANGLE_KINDS:
            return 1.0
        per_radian = 180 / np.pi if self.degrees else 1.0
        if kind is AXIS_ANGLE:
            return np.array([1, 1, 1, per_radian])
        if kind is EULER and self.angles:
            return np.array(self._angle_signs) * per_radian
        return per_radian


def _applicable_flags(function: Function) -> list[str]:
    """Name the flags of a Reading that mean something for this operation. They follow from its kinds."""
    kinds = {*function.params.values(), function.result}
    has_matrix = any(kind.name == "matrix" for kind in kinds)
    euler_order = function.settings.get("euler_order", "")
    applies = {
        "inverse": _can_be_inverted(function, has_matrix),
        "transposed": has_matrix and not function.recognition.symmetric_result,
        "degrees": not kinds.isdisjoint(ANGLE_KINDS),
        "angle_first": AXIS_ANGLE in kinds,
        "by_axis": _turns_about_three_axes(euler_order) and euler_order.lower() != "xyz",
    }
    return [flag for flag, is_applicable in applies.items() if is_applicable]


def _can_be_inverted(function: Function, has_matrix: bool) -> bool:
    """Say whether taking each quaternion as the opposite rotation gives a reading of its own."""
    takes_quaternion, gives_quaternion = QUAT in function.params.values(), function.result is QUAT
    gives_scalar = not function.result.shape
    is_matrix_conversion = has_matrix and len(function.params) == 1  # there the inverse is the transpose
    return takes_quaternion != gives_quaternion and not gives_scalar and not is_matrix_conversion


def _turns_about_three_axes(euler_order: str) -> bool:
    return len(set(euler_order)) == 3


def readings_for(
    signature: Signature, operation_name: str | None = None, unused: frozenset[int] = frozenset()
) -> Sequence[Reading]:
    """Return every reading that a signature allows, or only those as the operation named.

    `unused` has the places of the input numbers that the function never reads. A reading may leave those out.
    """
    inputs = tuple(slot.type for slot in signature.inputs)
    written = tuple(slot.writes for slot in signature.inputs)
    found = _readings_for_types(inputs, written, unused, signature.results)
    if operation_name is None:
        return found
    return [reading for reading in found if reading.function.name == operation_name]


@lru_cache(maxsize=256)
def _readings_for_types(
    inputs: tuple[ShaderType, ...],
    written: tuple[bool, ...],
    unused: frozenset[int],
    results: tuple[ShaderType, ...],
) -> tuple[Reading, ...]:
    finder = LayoutFinder(inputs, written, unused, results)
    found: list[Reading] = []
    for operation in operations():
        for layout in finder.layouts_for(operation):
            found += _in_every_convention(operation, layout)
    return tuple(found)


def _in_every_convention(operation: Operation, layout: SignatureLayout) -> Iterator[Reading]:
    """Yield a reading for each order of components and each setting of the flags that apply."""
    flags = [
        flag for flag in _applicable_flags(operation.function) if flag != "transposed" or layout.has_whole_matrices
    ]
    # A vector that follows a zero is a pure quaternion with its scalar first.
    orders = ("wxyz",) if layout.padding == "x = 0" else ORDERS
    for order in orders:
        for values in product((False, True), repeat=len(flags)):
            settings: dict[str, Any] = dict(zip(flags, values, strict=True))
            yield Reading(operation, layout, order, **settings)


def with_other_euler_angles(readings: Sequence[Reading]) -> list[Reading]:
    """Return readings with the Euler angles in any order and of either sign, as in Unreal's pitch, yaw and roll."""
    found = []
    for reading in readings:
        order = reading.function.settings.get("euler_order", "")
        # Intrinsic orders and the two flags would only repeat readings that the loop below makes.
        if not _turns_about_three_axes(order) or not order.islower() or reading.by_axis or reading.inverse:
            continue
        for axes, signs in product(permutations("xyz"), product("+-", repeat=3)):
            angles = tuple(sign + axis for sign, axis in zip(signs, axes, strict=True))
            found.append(replace(reading, angles=angles))
    return found
