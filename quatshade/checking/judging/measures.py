"""Says what a function could measure of its inputs, and how to give each measure any value that one likes.

The arguments are first split into parts, such as a matrix's rotation, scale and translation. What a part may be (unit,
of any length, a fraction) is learnt from the operation's own samples, so a new operation needs nothing here.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import combinations

import numpy as np

from quatshade.catalog.maths import algebra, dual
from quatshade.catalog.maths.algebra import dot, length, unit
from quatshade.catalog.model import DUAL, EULER, FLOAT, MAT4, QUAT, VEC3, VEC4, Array, Kind
from quatshade.checking.recognising.readings import Reading

Values = list[Array]
"""For each part, an array with a row for each call and a column for each of the part's numbers."""

_ROUNDING = 0.01
"""Samples that stay this near to a value are meant to have it. That allows for half precision."""
_NEARLY_PARALLEL = 0.999
"""If the samples have a cosine beyond this, only chance kept them from being parallel."""
_SCALE_NAMES = ("s", "scale")


class Role(Enum):
    UNIT = auto()
    """A direction or a rotation."""
    VECTOR = auto()
    """A vector or a quaternion of any length."""
    NUMBERS = auto()
    """Numbers that each have a size of their own, such as angles or scale factors."""
    FRACTIONS = auto()
    """A time from 0 to 1, or weights that sum to 1."""
    FIXED = auto()


@dataclass(frozen=True)
class InputPart:
    """A whole argument, or a share of one that varies on its own, such as a matrix's scale."""

    argument: int
    """The index of the operation's parameter that it belongs to."""
    title: str
    """What to call it, with {0}, {1} and so on for the names of the arguments."""
    role: Role
    width: int
    is_signed: bool


@dataclass(frozen=True)
class Measure:
    """A measure is one number that can be read from a call's inputs, such as a length or a dot product."""

    title: str
    """What to call it, in the form of `InputPart.title`."""
    read: Callable[[Values], Array]
    write: Callable[[Values, Array], None]
    """It changes the inputs, in place, so that they have these values of the measure."""
    forms: Callable[[Array], list[Array]]
    """Given constants, it gives the values at which code that compares with them may change its course."""
    low: float = -np.inf
    high: float = np.inf

    @property
    def is_size(self) -> bool:
        """Say whether it is a length or a free number, which may be far beyond what the samples have."""
        return self.forms is _as_size

    def thresholds(self, constants: Sequence[float]) -> Array:
        """Return each value that the measure can have and that one of the constants may stand for, in order."""
        with np.errstate(all="ignore"):
            values = np.concatenate(self.forms(np.array([0.0, 1.0, *constants])))
            values = np.concatenate([values, -values]).astype(np.float32).astype(float) + 0.0  # no negative zero
        return np.unique(values[np.isfinite(values) & (values >= self.low) & (values <= self.high)])


def _as_written(constant: Array) -> list[Array]:
    return [constant]


def _as_size(constant: Array) -> list[Array]:
    """Code compares a size, its square, its half, its double, its reciprocal or its distance from 1."""
    return [constant, np.sqrt(constant), 2 * constant, constant / 2, 1 / constant, 1 - constant, 1 + constant]


def _as_fraction(constant: Array) -> list[Array]:
    return [constant, np.sqrt(constant), 1 - constant]


def _as_cosine(constant: Array) -> list[Array]:
    """Code may also compare the sine or its square, the angle or its double in either unit, or a matrix's trace."""
    angles = np.concatenate([constant, constant / 2, np.radians(constant), np.radians(constant / 2)])
    sines = np.concatenate([constant, np.sqrt(constant)])
    return [*_as_fraction(constant), np.sqrt(1 - sines**2), np.cos(angles[angles < np.pi]), np.sqrt(1 + constant) / 2]


class InputSpace:
    """The inputs that an operation takes, in a user's units, with all that can be measured of them."""

    def __init__(self, reading: Reading, samples: Sequence[Array], cases: Sequence[Array]) -> None:
        self._reading = replace(reading, order="xyzw", transposed=False)
        self._kinds = list(reading.function.params.values())
        self.parts: list[InputPart] = []
        for argument, arg in enumerate(samples):
            for piece, numbers in self._pieces(argument, arg).items():
                title = f"{{{argument}}}'s {piece}" if piece else f"{{{argument}}}"
                role = self._role(argument, piece, numbers)
                self.parts.append(InputPart(argument, title, role, numbers.shape[1], is_signed=bool(numbers.min() < 0)))
        self.samples, self.cases = self.split(samples), self.split(cases)
        self._angle_ranges = {pair: self._cosine_range(*pair) for pair in self._pairs()}
        self.measures = [measure for index in range(len(self.parts)) for measure in self._measures_of(index)]
        self.measures += [self._cosine(*pair, low, high) for pair, (low, high) in self._angle_ranges.items()]
        self.measures += self._dot_products()

    def split(self, args: Sequence[Array]) -> Values:
        """Turn arguments into parts. One that is meant to be unit loses its rounding, so as not to be rounded twice."""
        values = [numbers for argument, arg in enumerate(args) for numbers in self._pieces(argument, arg).values()]
        for index, part in enumerate(self.parts):
            if part.role is Role.UNIT:
                values[index] = unit(values[index])
            elif part.role is Role.FIXED:
                values[index] = np.round(values[index]) if part.width > 1 else values[index]
        return values

    def join(self, values: Values) -> list[Array]:
        """Turn parts back into arguments."""
        args = []
        for argument, kind in enumerate(self._kinds):
            pieces = [numbers for part, numbers in zip(self.parts, values, strict=True) if part.argument == argument]
            args.append(self._reading.from_user(kind, _joined(kind, pieces)))
        return args

    def keep_right_angles(self, values: Values) -> None:
        """Where two vectors are at right angles in every sample, turn the second so that they are so again."""
        for (first, second), (low, high) in self._angle_ranges.items():
            if high - low < _ROUNDING:
                _set_cosine(values[first], values[second], np.zeros(len(values[first])))

    def admits(self, values: Values) -> Array:
        """Mark the rows in which what should be unit is so, and whose angles are such as the samples have."""
        admitted = np.ones(len(values[0]), bool)
        for part, numbers in zip(self.parts, values, strict=True):
            if part.role is Role.UNIT:
                admitted &= np.isclose(length(numbers), 1, rtol=1e-9)
        for (first, second), (low, high) in self._angle_ranges.items():
            cosines = _cosine_between(values[first], values[second])
            admitted &= (cosines >= low - 1e-9) & (cosines <= high + 1e-9)
        return admitted

    def _pieces(self, argument: int, arg: Array) -> dict[str, Array]:
        kind = self._kinds[argument]
        arg = self._reading.to_user(kind, arg)
        if kind is DUAL:
            return {"real part": arg[:, 0], "translation": dual.translation(arg)}
        if kind.name == "matrix":
            axes = arg[:, :3, :3].swapaxes(1, 2)
            pieces = {"quaternion": algebra.from_matrix(unit(axes).swapaxes(1, 2)), "scale": length(axes)}
            return pieces | {"translation": arg[:, :3, 3]} if kind is MAT4 else pieces
        if kind.width == 4 and kind not in (QUAT, VEC4):  # a tangent
            return {"xyz": arg[:, :3], "w": arg[:, 3:]}
        if list(self._reading.function.params)[argument] in self._reading.operation.scalar_params:
            return {"": arg[:, :1]}
        return {"": arg.reshape(len(arg), -1)}

    def _role(self, argument: int, piece: str, numbers: Array) -> Role:
        name, kind = list(self._reading.function.params.items())[argument]
        is_always_one = np.allclose(np.abs(numbers), 1, atol=_ROUNDING)
        if name in self._reading.operation.omitted_params or is_always_one:
            return Role.FIXED
        if kind in (FLOAT, VEC4) and numbers.min() >= 0 and numbers.max() <= 1:
            return Role.FRACTIONS
        if numbers.shape[1] == 1 or kind is EULER or (piece or name) in _SCALE_NAMES:
            return Role.NUMBERS
        return Role.UNIT if np.allclose(length(numbers), 1, atol=_ROUNDING) else Role.VECTOR

    def _measures_of(self, index: int) -> Iterator[Measure]:
        part = self.parts[index]
        if part.role is Role.FIXED:
            return
        if part.role in (Role.VECTOR, Role.NUMBERS) and part.width > 1:
            yield Measure(
                f"the length of {part.title}",
                read=lambda values: length(values[index]),
                write=lambda values, lengths: np.copyto(values[index], unit(values[index]) * lengths[:, None]),
                forms=_as_size,
                low=0,
            )
        for column in range(part.width):
            yield self._component(index, column)
        if part.role is Role.VECTOR and part.width == 4:
            yield Measure(
                f"the normalised w of {part.title}",
                read=lambda values: unit(values[index])[:, 3],
                write=lambda values, cosines: _set_cosine(algebra.IDENTITY[None], values[index], cosines),
                forms=_as_cosine,
                low=-1,
                high=1,
            )

    def _component(self, index: int, column: int) -> Measure:
        part = self.parts[index]

        def write(values: Values, wanted: Array) -> None:
            numbers = values[index]
            if part.role is Role.UNIT:
                _set_cosine(np.eye(part.width)[[column]], numbers, wanted)
            elif part.role is Role.FRACTIONS and part.width > 1:
                numbers[:, column] = 0
                numbers *= ((1 - wanted) / numbers.sum(axis=1))[:, None]
            numbers[:, column] = wanted

        title = f"the {'xyzw'[column]} of {part.title}" if part.width > 1 else part.title
        measure = Measure(title, lambda values: values[index][:, column], write, _as_size)
        if part.role is Role.UNIT:
            return replace(measure, forms=_as_cosine if column == 3 else _as_fraction, low=-1, high=1)
        if part.role is Role.FRACTIONS:
            seen = np.concatenate([self.samples[index], self.cases[index]])
            return replace(measure, forms=_as_fraction, low=seen.min(), high=seen.max())
        if part.role is Role.VECTOR:  # its size is the length's business
            return replace(measure, forms=_as_written)
        return measure if part.is_signed else replace(measure, low=0)

    def _pairs(self) -> Iterator[tuple[int, int]]:
        """Yield each two parts that have an angle between them. A vector has one to a quaternion's axis."""
        vectors = [index for index, part in enumerate(self.parts) if part.role in (Role.UNIT, Role.VECTOR)]
        for first, second in combinations(vectors, 2):
            yield (first, second) if self.parts[first].width >= self.parts[second].width else (second, first)

    def _cosine_range(self, first: int, second: int) -> tuple[float, float]:
        cosines = np.concatenate([_cosine_between(each[first], each[second]) for each in (self.samples, self.cases)])
        low, high = float(cosines.min()), float(cosines.max())
        return -1 if low < -_NEARLY_PARALLEL else low, 1 if high > _NEARLY_PARALLEL else high

    def _cosine(self, first: int, second: int, low: float, high: float) -> Measure:
        a, b = self.parts[first], self.parts[second]
        if a.width > b.width:
            title = f"the cosine between {a.title}'s axis and {b.title}"
        elif a.role is b.role is Role.UNIT:
            title = f"dot({a.title}, {b.title})"
        else:
            title = f"the cosine between {a.title} and {b.title}"
        return Measure(
            title,
            read=lambda values: _cosine_between(values[first], values[second]),
            write=lambda values, cosines: _set_cosine(values[first], values[second], cosines),
            forms=_as_cosine,
            low=low,
            high=high,
        )

    def _dot_products(self) -> Iterator[Measure]:
        """Yield those that are no cosines, because one of the two has a length of its own."""
        for pair in self._angle_ranges:
            a, b = (self.parts[index] for index in pair)
            if a.width == b.width and Role.VECTOR in (a.role, b.role):
                yield self._dot_product(*pair, scaled=pair[1] if b.role is Role.VECTOR else pair[0])

    def _dot_product(self, first: int, second: int, scaled: int) -> Measure:
        def read(values: Values) -> Array:
            return dot(values[first], values[second])

        def write(values: Values, wanted: Array) -> None:
            values[scaled] *= (wanted / read(values))[:, None]

        return Measure(f"dot({self.parts[first].title}, {self.parts[second].title})", read, write, _as_written)


def _joined(kind: Kind, pieces: Sequence[Array]) -> Array:
    if kind is DUAL:
        return dual.from_rigid(*pieces)
    if kind.name == "matrix":
        rotation, scale, *translation = pieces
        linear = algebra.to_mat3(rotation) * scale[:, None, :]
        return algebra.affine(linear, *translation) if translation else linear
    numbers = np.hstack(pieces)
    if kind is VEC3:  # it may be one number that stands for three
        return numbers * np.ones(3)
    return numbers.reshape(len(numbers), *kind.shape)


def _cosine_between(first: Array, second: Array) -> Array:
    return dot(unit(first[:, : second.shape[1]]), unit(second))


def _set_cosine(fixed: Array, turned: Array, cosines: Array) -> None:
    """Turn vectors, in place, towards or away from others until the angles between them have these cosines."""
    along = unit(fixed[:, : turned.shape[1]])
    across = turned
    for _ in range(2):  # the second pass removes what cancellation left
        across = unit(across - along * dot(across, along)[:, None])
    turned[:] = length(turned)[:, None] * (along * cosines[:, None] + across * np.sqrt(1 - cosines**2)[:, None])
