"""Decides what fills each input of a user's shader: quatshade, `--set`, the model, the shader itself, or nothing."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import InputError, unknown
from quatshade.languages.tokens import texts_of, tokenize
from quatshade.skinning.model import Mesh
from quatshade.skinning.prototyping import extra_inputs
from quatshade.skinning.prototyping.user_shader import START_FROM_OURS, UserShader

_MISSING_COMPONENTS = np.array([0, 0, 0, 1], np.float32)
"""OpenGL gives these to the components of an attribute that its data lacks."""
_SUPPLIED_TYPES = {extra_inputs.TIME: ("float", 1), extra_inputs.VIEW_PROJECTION: ("mat4", 16)}
"""The type of each uniform whose numbers quatshade supplies, and how many numbers that is."""
_MAX_NUMBERS_TO_TYPE = 16
"""For a uniform with more numbers than this, a note does not suggest --set."""
_WHERE_THE_JOINTS_ARE = "the joints are in the textures u_palette, u_linear_palette, u_dual_palette and u_skeleton"


def _widened(numbers: Array) -> Array:
    return numbers.astype(np.float64 if numbers.dtype.kind == "f" else np.int64)


class Storage(Enum):
    """Names the ways in which an input reaches a shader."""

    UNIFORM = "uniform"
    SAMPLER = "sampler"
    UNIFORM_BLOCK = "uniform block"
    ATTRIBUTE = "attribute"
    BUFFER = "storage buffer"


@dataclass(frozen=True)
class ActiveInput:
    """Describes one input that a linked program reads."""

    name: str
    storage: Storage
    dtype: str = "f4"
    width: int = 1
    """How many numbers one element has."""
    length: int = 1
    """How many elements it has, if it is an array."""
    matrix_rows: int = 0
    """It is 0 for anything but a matrix."""
    initial: tuple[float, ...] = ()
    """A uniform's numbers before anything is set: its initialiser's, or zeros."""
    binding: int = 0

    def shaped(self, numbers: Array) -> Array:
        """Arrange a uniform's numbers for NumPy. A scalar has no axes, and a matrix is indexed by row, then column."""
        values: Array = _widened(numbers).reshape(self.length, self.width)
        if self.matrix_rows:
            values = values.reshape(self.length, -1, self.matrix_rows).swapaxes(1, 2)
        elif self.width == 1:
            values = values[:, 0]
        return values[0] if self.length == 1 else values


class InputPlan:
    """Holds the value of every input that is the same in each pose, and notes on those that nothing fills.

    `standard` names the inputs that the generated shader has too, which the runner fills itself.
    """

    def __init__(
        self, shader: UserShader, active: Sequence[ActiveInput], standard: Collection[str], mesh: Mesh
    ) -> None:
        self._shader = shader
        self._standard = standard
        self._mesh = mesh
        self._settings = shader.settings
        self.active = {each.name: each for each in active}
        self.uniforms: dict[str, Array] = {}
        """The numbers of each of the shader's own uniforms, in the order in which OpenGL takes them."""
        self.per_vertex: dict[str, Array] = {}
        """Each of the shader's own attributes or buffers, with a row for each vertex."""
        self.unfilled: list[ActiveInput] = []
        self.notes = list(shader.notes)

        self._initialised = shader.initialised_uniforms
        for each in active:
            self._plan(each)
        self._check_unused_settings()

    def reads(self, name: str) -> bool:
        return name in self.active

    def values_by_name(self) -> dict[str, Array]:
        """Return the shader's own inputs as a NumPy reference gets them."""
        values = {name: self.active[name].shaped(numbers) for name, numbers in self.uniforms.items()}
        for name, rows in self.per_vertex.items():
            values[name] = _widened(rows[:, 0] if rows.shape[1] == 1 else rows)
        return values

    def _plan(self, active: ActiveInput) -> None:
        if active.name in self._standard or active.name in extra_inputs.SUPPLIED_UNIFORMS:
            self._check_supplied(active)
        elif active.storage is Storage.UNIFORM:
            self._plan_uniform(active)
        elif active.storage in (Storage.ATTRIBUTE, Storage.BUFFER):
            self._plan_per_vertex(active)
        elif active.name in self._settings:
            raise InputError(f"{active.name} is a {active.storage.value}, which --set cannot fill")
        else:
            self.unfilled.append(active)
            advice = (
                _WHERE_THE_JOINTS_ARE if active.storage is Storage.SAMPLER else "give its members values with --set"
            )
            self.notes.append(f"nothing fills the {active.storage.value} {active.name}, so it reads as 0; {advice}")

    def _check_supplied(self, active: ActiveInput) -> None:
        name = active.name
        if name in self._settings:
            advice = "use --time" if name == extra_inputs.TIME else "give your own input another name"
            raise InputError(f"quatshade fills {name} itself, so --set cannot; {advice}")
        if name in _SUPPLIED_TYPES:
            type_name, width = _SUPPLIED_TYPES[name]
            is_right = (active.storage, active.dtype, active.width, active.length) == (Storage.UNIFORM, "f4", width, 1)
        else:
            type_name = "sampler2D"
            is_right = not name.startswith("u_") or (active.storage, active.length) == (Storage.SAMPLER, 1)
        if not is_right:
            raise InputError(f"{self._shader.name} must declare {name} as a uniform {type_name}, or use another name")

    def _given(self, active: ActiveInput) -> Array:
        """Return the numbers from `--set`. A driver may drop the end of an array, if that is never read."""
        count = active.width * active.length
        numbers = self._settings[active.name]
        if len(numbers) < count:
            raise InputError(f"--set {active.name} needs {count} numbers; got {len(numbers)}")
        return np.array(numbers[:count], active.dtype)

    def _plan_uniform(self, active: ActiveInput) -> None:
        name = active.name
        if name in self._settings:
            self.uniforms[name] = self._given(active)
            return
        self.uniforms[name] = np.array(active.initial, active.dtype)
        variable = name.replace("[", ".").partition(".")[0]
        if variable in self._initialised or any(active.initial):
            return
        self.unfilled.append(active)
        count = active.width * active.length
        advice = f"give it a value with --set {name}={','.join(['N'] * count)}"
        if count > _MAX_NUMBERS_TO_TYPE:
            advice = f"{_WHERE_THE_JOINTS_ARE}, and --set takes any other numbers"
        self.notes.append(f"nothing fills {name}, so it is 0; {advice}")

    def _plan_per_vertex(self, active: ActiveInput) -> None:
        name, vertex_count = active.name, len(self._mesh.vertices)
        readers = extra_inputs.attribute_readers(self._mesh)
        if active.matrix_rows or active.length > 1:
            raise InputError(f"{self._shader.name} reads {name}, but an attribute must be a scalar or a vector here")
        if name in self._settings:
            row = (
                np.array(self._settings[name], np.float32) if active.storage is Storage.BUFFER else self._given(active)
            )
            self.per_vertex[name] = np.tile(row, (vertex_count, 1))
            return
        if name not in readers:
            raise self._nothing_fills(active, readers)
        attribute = readers[name]()
        if attribute.is_partial:
            default = "white" if attribute.name_in_file.startswith("COLOR_") else "0"
            self.notes.append(
                f"some of the model's primitives lack {attribute.name_in_file}; there {name} is {default}"
            )
        rows = attribute.values
        if active.storage is Storage.ATTRIBUTE:
            padding = np.tile(_MISSING_COMPONENTS[rows.shape[1] :], (vertex_count, 1))
            rows = np.hstack([rows, padding])[:, : active.width].astype(active.dtype)
        self.per_vertex[name] = rows

    def _nothing_fills(self, active: ActiveInput, model_inputs: Collection[str]) -> InputError:
        name = active.name
        names = [each for each in [*self._standard, *model_inputs] if not each.startswith("u_")]
        advice = f"give it one value with --set {name}=N, or {START_FROM_OURS}"
        if name == "a_tangent":
            advice = "add --tangents"
        elif name_in_file := extra_inputs.name_in_file(name):
            advice = f"export the model with the attribute {name_in_file}, or give one value with --set {name}=N"
        return InputError(
            f"{self._shader.name} reads {name}, which nothing fills: its inputs are {', '.join(names)}; {advice}"
        )

    def _check_unused_settings(self) -> None:
        """Refuse a name that the shader does not have. One that has no effect, perhaps only for now, gets a note."""
        written = set(texts_of(tokenize(self._shader.text)))
        for name in self._settings:
            if name in self.active or "[" in name:  # a driver drops the elements of an array that are never read
                continue
            if not all(part in written for part in name.split(".")):
                settable = [*self.uniforms, *self.per_vertex]
                if settable:
                    raise unknown("input for --set", name, settable)
                raise InputError(f"{self._shader.name} has no {name}, nor any other input of its own; omit --set")
            self.notes.append(f"--set {name} has no effect: the outputs depend on no uniform or attribute of that name")
