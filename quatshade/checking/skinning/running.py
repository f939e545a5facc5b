"""Runs a function on a scene, with its bones in one layout."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import getitem

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array
from quatshade.catalog.sampler import Sampler
from quatshade.checking.expectation import WEIGHT_RATIOS
from quatshade.checking.judging.accuracy import Standard
from quatshade.checking.skinning.layouts import BoneLayout
from quatshade.checking.skinning.ports import COUNT, JOINT, TANGENT, WEIGHT, Port, Ports
from quatshade.checking.skinning.scene import Scene
from quatshade.comparing.worst_case import compile_with_shape
from quatshade.gpu import Kernel, harness
from quatshade.shaders import (
    Runner,
    State,
    UserFunction,
    bind_kernel,
    compile_function,
    compile_kernel,
    is_kernel,
    with_state,
)
from quatshade.shaders.values import as_words

_BUFFER_ROWS = 1 << 14
"""Buffers are filled to a multiple of this many vertices. Their lengths are in the code, which a driver caches."""


@dataclass(frozen=True)
class Run:
    """What a function was given and what it gave, with one row for each vertex."""

    scene: Scene
    vectors: Mapping[Port, Array]
    results: Array

    def take(self, rows: Array) -> "Run":
        return Run(self.scene.take(rows), {port: each[rows] for port, each in self.vectors.items()}, self.results[rows])

    def changes_in(self, other: "Run") -> Array:
        """Mark the numbers of the results that differ in any row."""
        return ((self.results != other.results) & ~(np.isnan(self.results) & np.isnan(other.results))).any(axis=0)


@dataclass(frozen=True)
class Bench:
    """One way to run a function: which of its inputs take the vertices, and how its bones are laid out."""

    function: UserFunction
    ports: Ports
    layout: BoneLayout
    runner: Runner
    standard: Standard
    cleanup: ExitStack
    shape: str = ""
    """The shape of error in the built-ins, for --worst-case."""
    _kernels: dict[tuple[str, int], Kernel] = field(default_factory=dict)

    @property
    def held(self) -> list[Port]:
        """List the inputs that keep their neutral values."""
        ports = self.ports
        varied = [*ports.joints, *ports.weights, *ports.vectors, ports.index, *self.layout.ports]
        varied += [*self.layout.sizes_for(ports.inputs)]
        return [port for port in ports.inputs if port not in varied and not (ports.written and _counts_vertices(port))]

    def run(self, scene: Scene, vectors: Mapping[Port, Array] | None = None) -> Run:
        vectors = self.vectors_for(scene) if vectors is None else vectors
        per_vertex = self.vertex_inputs(scene, vectors)
        held = {port: port.neutral_value() for port in self.ports.inputs} | self.layout.sizes_for(self.ports.inputs)
        results = np.empty((len(scene), 1 + max(int(output.places.max()) for output in self.ports.outputs)))
        for pose in np.unique(scene.poses):
            rows = scene.poses == pose
            bones = self.layout.filled_with(scene.palettes[pose], scene.joints[rows])
            values = held | {port: each[rows] for port, each in per_vertex.items()} | bones
            execute = self._dispatch if is_kernel(self.function) else self._call
            results[rows] = execute(values, int(rows.sum()))[:, : results.shape[1]]
        return Run(scene, vectors, results)

    def vectors_for(self, scene: Scene) -> dict[Port, Array]:
        """Give the first vector the scene's positions. A tangent is at right angles to the normal before it."""
        sampler = Sampler(np.random.default_rng(2), len(scene), self.standard.precision)
        vectors: dict[Port, Array] = {}
        frame: list[Array] = []
        for port in self.ports.vectors:
            vector = sampler.directions()
            if port.is_normal_or_tangent:
                for earlier in frame[-2:]:
                    vector = algebra.unit(vector - earlier * algebra.dot(vector, earlier)[:, None])
                frame.append(vector)
            is_position = not vectors and not port.is_direction
            vectors[port] = scene.positions if is_position else self.standard.precision.round(vector)
        return vectors

    def vertex_inputs(self, scene: Scene, vectors: Mapping[Port, Array]) -> dict[Port, Array]:
        inputs = _spread(scene.joints * self.layout.index_step, self.ports.joints)
        are_ratios = self.standard.rules.expected.get(WEIGHT_RATIOS) == "true"
        scale = scene.weights.max(axis=1, keepdims=True) if are_ratios else 1
        inputs |= _spread(scene.weights / scale, self.ports.weights)
        for port, vector in vectors.items():
            w = int(not port.is_direction or port.is_called(TANGENT))  # a tangent's is its handedness
            inputs[port] = algebra.join(vector, w)[:, : port.size]
        return inputs

    def holding_offsets(self, scene: Scene) -> "Bench":
        """Stop varying each vector of unknown meaning that bears on the same results as a position or a direction."""
        known = [port for port in self.ports.vectors if port.is_position or port.is_normal_or_tangent]
        unknown = [port for port in self.ports.vectors if port not in known]
        if not unknown or not any(port.is_position for port in known):
            return self
        run = self.run(scene)

        def changed_by(ports: Sequence[Port]) -> Array:
            others = {port: np.roll(run.vectors[port], 1, axis=0) for port in ports}
            return run.changes_in(self.run(scene, {**run.vectors, **others}))

        taken = changed_by(known)
        kept = [port for port in unknown if not (changed_by([port]) & taken).any()]
        return replace(self, ports=replace(self.ports, vectors=known + kept))

    def _state(self, values: Mapping[Port, Array], count: int) -> dict[str, Array]:
        """Return the value of each uniform, buffer and texture, with the vertices in the buffers that hold a mesh."""
        state = {port.path: value.ravel() if port.is_flat else value for port, value in values.items() if port.path}
        length = count + -count % _BUFFER_ROWS
        in_buffers = {port: np.zeros((1, port.size)) for port in self.ports.written}
        in_buffers |= {port: value for port, value in values.items() if port.span}
        buffers: dict[Port, Array] = {}
        for port, value in in_buffers.items():
            assert port.span
            buffer = port.span.buffer
            table = buffers.setdefault(
                buffer, np.zeros((length, port.span.stride), np.uint32 if buffer.is_raw else float)
            )
            numbers = np.resize(value, (length, port.size))
            table[:, port.span.offsets.ravel()] = as_words(numbers, port.scalar) if buffer.is_raw else numbers
            state[buffer.path] = table.reshape(-1, *buffer.lengths[1:], *buffer.shape)
        meshes = {buffer.path.partition(".")[0] for buffer in buffers}
        for port in self.ports.inputs if buffers else []:
            if port.lengths and port.path.partition(".")[0] in meshes:  # another member of a vertex's struct
                state[port.path] = np.resize(state[port.path], (length, *port.lengths[1:], *port.shape))
            elif port.path and not port.lengths and _counts_vertices(port):
                state[port.path] = np.full(port.shape, length)
        return state

    def _dispatch(self, values: Mapping[Port, Array], count: int) -> Array:
        bound = bind_kernel(self.function, State(self.ports.variables, self._state(values, count)))
        with compile_kernel(bound, self.runner, self.shape) as dispatch:
            buffers = dispatch(count)
        columns = []
        for port in self.ports.written:
            assert port.span
            buffer = reduce(getitem, port.span.buffer.path.split("."), buffers)
            table = np.asarray(buffer).view(np.float32).reshape(-1, port.span.stride)
            columns.append(table[:count, port.span.offsets.ravel()])
        return np.concatenate(columns, axis=1)

    def _call(self, values: Mapping[Port, Array], count: int) -> Array:
        width = sum(slot.type.width for slot in self.function.full_signature.inputs)
        rows = harness.pack([np.zeros((count, width))])
        numbering = {self.ports.index: np.arange(count)} if self.ports.index else {}
        for port, value in {**values, **numbering}.items():
            if port.column:
                port.column.write(rows, value.reshape(-1, *port.column.shape))
        kernel = self._kernel(self._state(values, count))
        with np.errstate(all="ignore"):
            return kernel(rows).view(np.float32).astype(float)

    def _kernel(self, state: Mapping[str, Array]) -> Kernel:
        """The state is part of a kernel, so each palette takes a compilation."""
        key = self.shape, hash(tuple((value.shape, value.tobytes()) for value in state.values()))
        if key not in self._kernels:
            bound = with_state(self.function, State(self.ports.variables, state))
            compiled = self.cleanup.enter_context(compile_function(bound, self.runner, self.function.full_signature))
            self._kernels[key] = compiled.kernel
            if self.shape:
                distorted = compile_with_shape(self.runner, compiled.call, self.standard.precision.name, self.shape)
                self._kernels[key] = self.cleanup.enter_context(distorted)
        return self._kernels[key]


def _counts_vertices(port: Port) -> bool:
    return port.is_called(COUNT) and not port.is_called(JOINT) and not port.is_called(WEIGHT)


def _spread(numbers: Array, ports: Sequence[Port]) -> dict[Port, Array]:
    """Deal the columns out to the ports. Zeros fill what is left of the ports, and a last weight may be left over."""
    sizes = [port.size for port in ports]
    padded = np.pad(numbers, ((0, 0), (0, sum(sizes))))
    return dict(zip(ports, np.split(padded, np.cumsum(sizes, dtype=int), axis=1), strict=False))
