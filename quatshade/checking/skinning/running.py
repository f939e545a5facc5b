"""Runs a function on a scene, with its palette in one layout, and finds the outputs that are skinned."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import ORDERS, Array
from quatshade.checking.judging.accuracy import Standard
from quatshade.checking.skinning import models
from quatshade.checking.skinning.models import BlendModel
from quatshade.checking.skinning.ports import Output, PaletteLayout, Port, Ports
from quatshade.checking.skinning.readings import OutputReading
from quatshade.checking.skinning.scene import MAX_BONES, ONE_JOINT, Scene, make_bones, make_scene
from quatshade.comparing.worst_case import under_each_shape
from quatshade.gpu import Kernel, harness
from quatshade.shaders import Compiled, Runner, State, UserFunction, compile_function, with_state

SORTED_WEIGHTS = "sorted_weights"
"""The key of --expect that says that each vertex has its heaviest joint first."""
_POSITION_LENGTH = 1.5
"""Not 1, so that a position which is normalised shows."""


@dataclass(frozen=True)
class SkinnedOutput:
    """A reading of an output that fits when all of a vertex's joints are the same."""

    reading: OutputReading
    single_joint: BlendModel


@dataclass(frozen=True)
class Run:
    """All that was seen with the palette in one layout."""

    layout: PaletteLayout
    scene: Scene
    arguments: dict[Port, Array]
    """The values of the joints, the weights and the vectors."""
    matches: list[SkinnedOutput]
    unexplained: list[str]
    """The outputs that depend on the joints, and that no reading fits."""


@dataclass(frozen=True)
class Bench:
    function: UserFunction
    ports: Ports
    runner: Runner
    standard: Standard

    def run(self, layout: PaletteLayout) -> Run:
        held = self._held_values(layout)
        with self._compile(held) as compiled:
            return self._best_run(layout, held, compiled.kernel)

    def worst_case_runs(self, layout: PaletteLayout) -> list[Run]:
        held = self._held_values(layout)
        with self._compile(held) as compiled:
            call = compiled.call
        run = partial(self._best_run, layout, held)
        return list(under_each_shape(self.runner, call, self.standard.precision.name, run).values())

    def _held_values(self, layout: PaletteLayout) -> dict[Port, Array]:
        held = {port: port.neutral_value() for port in self.ports.inputs}
        return held | layout.filled_with(make_bones(min(layout.capacity, MAX_BONES), self.standard.precision))

    def _compile(self, held: dict[Port, Array]) -> AbstractContextManager[Compiled]:
        state = {port.name: value for port, value in held.items() if port.column is None}
        bound = with_state(self.function, State(self.ports.variables, state))
        return compile_function(bound, self.runner, self.function.full_signature)

    def _scene(self, layout: PaletteLayout, joint_count: int) -> Scene:
        is_sorted = self.standard.rules.expected.get(SORTED_WEIGHTS) == "true"
        bone_count = min(layout.capacity, MAX_BONES)
        return make_scene(bone_count, joint_count, len(self.ports.vectors), self.standard.precision, is_sorted)

    def _best_run(self, layout: PaletteLayout, held: dict[Port, Array], kernel: Kernel) -> Run:
        """An index into an interleaved array may be a joint's number, or already twice that."""
        scene = self._scene(layout, self.ports.joint_count)
        if self._reads_only_two_joints(kernel, scene, held):
            scene = self._scene(layout, joint_count=2)
        run = self._run_scene(kernel, layout, scene, held, stride=1)
        if layout.is_interleaved and not run.matches:
            return self._run_scene(kernel, layout, scene, held, stride=2)
        return run

    def _reads_only_two_joints(self, kernel: Kernel, scene: Scene, held: dict[Port, Array]) -> bool:
        """Say whether it is the two-joint form of a shader whose attributes have room for more."""
        if scene.joints.shape[1] <= 2:
            return False
        two = replace(scene, joints=scene.joints[:, :2], weights=scene.weights[:, :2])
        with_all, with_two = (self._results(kernel, held | self._arguments(each, 1)) for each in (scene, two))
        return np.array_equal(with_all, with_two, equal_nan=True)

    def _run_scene(
        self, kernel: Kernel, layout: PaletteLayout, scene: Scene, held: dict[Port, Array], stride: int
    ) -> Run:
        arguments = self._arguments(scene, stride)
        results = self._results(kernel, held | arguments)
        other_joints = replace(scene, joints=np.roll(scene.joints, 1, axis=0))
        changes = (self._results(kernel, held | self._arguments(other_joints, stride)) != results).any(axis=0)
        skinned = [output for output in self.ports.outputs if changes[output.places].any()]
        matches: list[SkinnedOutput] = []
        is_explained = np.zeros(len(changes), bool)
        for output in skinned:
            if not is_explained[output.places].any() and (match := self._match(output, results, scene, arguments)):
                matches.append(match)
                is_explained[output.places] = True
        unexplained = [output.name for output in skinned if not is_explained[output.places].any()]
        single_names = [name for name in dict.fromkeys(unexplained) if " " not in name]
        return Run(layout, scene, arguments, matches, single_names)

    def _arguments(self, scene: Scene, stride: int) -> dict[Port, Array]:
        arguments = _spread(scene.joints * stride, self.ports.joints) | _spread(scene.weights, self.ports.weights)
        for port, directions in zip(self.ports.vectors, scene.vectors, strict=True):
            vectors = (
                algebra.join(directions, 0) if port.is_direction else algebra.join(directions * _POSITION_LENGTH, 1)
            )
            arguments[port] = self.standard.precision.round(vectors[:, : port.size])
        return arguments

    def _results(self, kernel: Kernel, values: dict[Port, Array]) -> Array:
        width = sum(slot.type.width for slot in self.function.full_signature.inputs)
        rows = harness.pack([np.zeros((len(values[self.ports.joints[0]]), width))])
        for port, value in values.items():
            if port.column:
                port.column.write(rows, value.reshape(-1, *port.column.shape))
        with np.errstate(all="ignore"):
            return kernel(rows).view(np.float32).astype(float)

    def _match(
        self, output: Output, results: Array, scene: Scene, arguments: dict[Port, Array]
    ) -> SkinnedOutput | None:
        """Find the reading that fits an output: without a fault if there is one, and otherwise with a usual one."""
        for candidates in ([BlendModel()], list(models.with_translation_faults())):
            for reading in self._readings(output, results[:, output.places], scene, arguments):
                if model := reading.first_to_fit(candidates, ONE_JOINT):
                    return SkinnedOutput(reading, model)
        return None

    def _readings(
        self, output: Output, got: Array, scene: Scene, arguments: dict[Port, Array]
    ) -> Iterator[OutputReading]:
        for order in ORDERS:
            if got.ndim > 2:
                yield OutputReading(output, got, scene, order)
                continue
            for port in self.ports.vectors:
                for w in (1,) if port.is_position else (0, 1):
                    yield OutputReading(output, got, scene, order, port, algebra.join(arguments[port][:, :3], w))


def _spread(numbers: Array, ports: Sequence[Port]) -> dict[Port, Array]:
    """Deal the columns out to the ports. Zeros fill what is left of the ports, and a last weight may be left over."""
    sizes = [port.size for port in ports]
    padded = np.pad(numbers, ((0, 0), (0, sum(sizes))))
    return dict(zip(ports, np.split(padded, np.cumsum(sizes), axis=1), strict=False))
