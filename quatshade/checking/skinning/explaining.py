"""Says where skinning code fails, and lays out one such vertex for a person to read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from quatshade.catalog.maths import algebra
from quatshade.catalog.model import Array
from quatshade.checking.skinning import scene
from quatshade.checking.skinning.readings import OutputReading
from quatshade.checking.skinning.running import Bench, Run
from quatshade.checking.skinning.scene import Scene
from quatshade.comparing.examples import Example, assignments, plain, written
from quatshade.comparing.tally import ALMOST_ALL, worst_row

_DECIMALS = 4
"""Of the text. The JSON has every digit."""
_TELLING_SHARE = 0.25
"""A range describes a fault only if this share of the vertices within it fail."""


@dataclass(frozen=True)
class VertexExample(Example):
    text: list[str] = field(default_factory=list, metadata={"json": False})

    def lines(self) -> list[str]:
        return self.text


def simplest_row(vertices: Scene, failing: Array, degrees: Array, others: Scene | None = None) -> int:
    """Return the worst of the failing vertices with the fewest weights.

    `others` are the same vertices as a law changes them. The fewer bones differ, and have odd signs there, the better.
    """
    counts = np.count_nonzero(vertices.weights, axis=1)
    if others:
        counts += (vertices.bones != others.bones).any(axis=(2, 3)).sum(axis=1)
        counts += 2 * (others.dots < 0).sum(axis=1)
    return worst_row(degrees, among=failing & (counts == counts[failing].min()))


def example_of(bench: Bench, reading: OutputReading, run: Run, row: int, other: Run | None = None) -> VertexExample:
    """Show one vertex. What is expected is the right blend, or else the result in another run, as a law has it."""
    run, other = run.take(np.array([row])), other.take(np.array([row])) if other else None
    vertex = run.scene
    joints = np.arange(vertex.joints.shape[1]) if bench.layout.is_parameters else vertex.joints[0]
    bones = {f"bone {joint}": bone for joint, bone in zip(joints, vertex.bones[0], strict=True)}
    given = bench.vertex_inputs(vertex, run.vectors)
    inputs = {port.name: values[0].squeeze().astype(float) for port, values in given.items()}
    got = reading.got(run)[0]
    expected = reading.got(other)[0] if other else reading.expected(run)[0]

    influences = {port.name: plain(inputs[port.name]) for port in bench.ports.joints + bench.ports.weights}
    rows = [("input", assignments(influences))]
    rows += [("", f"{port.name} = {_short(run.vectors[port][0])}") for port in reading.sources]
    is_changed = (vertex.bones[0] != other.scene.bones[0]).any(axis=(1, 2)) if other else np.zeros(len(joints), bool)
    shown = dict.fromkeys(f"bone {joint}" for joint in joints[(vertex.weights[0] > 0) | is_changed])
    rows += [(name, _short(bones[name])) for name in shown]
    name = "" if reading.name == "result" else f"{reading.name} = "
    rows += [("result", name + _short(got)), ("expected", name + _short(expected))]
    if other:
        rows.append(("", f"which it gives {_change(vertex, other.scene, joints[is_changed])}"))
    inputs |= {name: bone.ravel() for name, bone in bones.items()}
    text = [f"{heading:<9} {line}" for heading, line in rows]
    return VertexExample(vertex.labels[0], plain(inputs), plain(got), plain(expected), text)


def _short(numbers: Array) -> str:
    if numbers.shape == (2, 4):
        return f"real {_short(numbers[0])}, dual {_short(numbers[1])}"
    return written(plain(np.round(numbers, _DECIMALS)))


def _change(vertex: Scene, other: Scene, changed_joints: Array) -> str:
    if not np.array_equal(vertex.weights, other.weights):
        return f"with the weights {_short(other.weights[0])}"
    if not np.array_equal(vertex.joints, other.joints):
        return "with the heaviest bone in each place of no weight"
    return f"with {' and '.join(f'bone {joint}' for joint in dict.fromkeys(changed_joints))} negated"


def _measures(vertices: Scene) -> Mapping[str, tuple[Array, str]]:
    """Return what a shortcut could depend on, each after the words that name it and with its unit."""
    weights, is_used = vertices.weights, vertices.weights > 0
    widest = np.degrees(2 * np.arccos(np.minimum(np.abs(vertices.dots).min(axis=1), 1)))
    return {
        "the highest joint is": (np.where(is_used, vertices.joints, 0).max(axis=1), ""),
        "the lowest joint is": (np.where(is_used, vertices.joints, np.inf).min(axis=1), ""),
        "the heaviest weight is": (weights.max(axis=1), ""),
        "the lightest weight is": (np.where(is_used, weights, 1).min(axis=1), ""),
        "the bones are": (widest, " degrees apart"),
        "the position's length is": (algebra.length(vertices.positions), ""),
        "the longest translation is": (vertices.translations, ""),
    }


def where_it_fails(vertices: Scene, failing: Array) -> str:
    """Complete "it is wrong ...", with a whole family, or with the range that best sets the failing vertices apart."""
    has_one_bone = vertices.has_one_bone
    if np.mean(failing[vertices.labels == scene.ONE_JOINT]) > ALMOST_ALL:
        return f"even {scene.ONE_JOINT}"
    is_plain_blend = (vertices.labels == scene.SIGNS_AGREE) & ~has_one_bone
    if not failing[has_one_bone].any() and np.mean(failing[is_plain_blend]) > ALMOST_ALL:
        return f"even {scene.SIGNS_AGREE}"
    shares = {}
    for words, (values, unit) in _measures(vertices).items():
        low, high = values[failing].min(), values[failing].max()
        span = f"{low:.4g}" if f"{low:.4g}" == f"{high:.4g}" else f"from {low:.4g} to {high:.4g}"
        is_within = (low <= values) & (values <= high)
        if np.mean(is_within) < ALMOST_ALL:
            shares[f"when {words} {span}{unit}"] = np.mean(failing[is_within])
    if shares and max(shares.values()) >= _TELLING_SHARE:
        return max(shares, key=shares.__getitem__)
    return f"on {100 * np.mean(failing):.2g}% of the vertices that were tried"
