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
from quatshade.comparing.examples import Example, plain, written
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


def simplest_row(vertices: Scene, failing: Array, degrees: Array) -> int:
    """Return the worst of the failing vertices that have the fewest weights."""
    counts = np.count_nonzero(vertices.weights, axis=1)
    return worst_row(degrees, among=failing & (counts == counts[failing].min()))


def example_of(bench: Bench, reading: OutputReading, run: Run, row: int, other: Run | None = None) -> VertexExample:
    """Show one vertex. What is expected is the right blend, or else the result in another run, as a law has it."""
    run = run.take(np.array([row]))
    vertex = run.scene
    inputs = {
        port.name: each[0].squeeze().astype(float) for port, each in bench.vertex_inputs(vertex, run.vectors).items()
    }
    inputs |= {f"bone {joint}": bone.ravel() for joint, bone in zip(vertex.joints[0], vertex.bones[0], strict=True)}
    got = reading.got(run)[0]
    expected = reading.got(other)[row] if other else reading.expected(run)[0]

    vectors = ", ".join(f"{port.name} = {_short(run.vectors[port][0])}" for port in reading.sources)
    rows = [("input", vectors)] if vectors else []
    rows += [(f"joint {joint}", line) for joint, line in _joint_lines(vertex, bench.layout.is_parameters)]
    rows.append(("result", f"{reading.name} = {_short(got)}"))
    change = _change(vertex, other.scene.take(np.array([row])), bench.layout.is_parameters) if other else ""
    rows.append(("expected", f"{reading.name} = {_short(expected)}{change}"))
    text = [f"{heading:<9} {line}" for heading, line in rows]
    return VertexExample(vertex.labels[0], plain(inputs), plain(got), plain(expected), text)


def _short(numbers: Array) -> str:
    return written(plain(np.round(numbers, _DECIMALS)))


def _joint_numbers(vertex: Scene, are_parameters: bool) -> Array:
    return np.arange(vertex.joints.shape[1]) if are_parameters else vertex.joints[0]


def _joint_lines(vertex: Scene, are_parameters: bool) -> list[tuple[int, str]]:
    weights = [f"weight {written(plain(weight))}," for weight in vertex.weights[0]]
    width = max(map(len, weights))
    parts = zip(_joint_numbers(vertex, are_parameters), weights, vertex.bones[0], strict=True)
    return [
        (joint, f"{weight:<{width}} real {_short(real)}, dual {_short(dual)}") for joint, weight, (real, dual) in parts
    ]


def _change(vertex: Scene, other: Scene, are_parameters: bool) -> str:
    if not np.array_equal(vertex.weights, other.weights):
        return f", as with the weights {_short(other.weights[0])}"
    if not np.array_equal(vertex.joints, other.joints):
        return ", as with the heaviest joint in the places of no weight"
    is_negated = (vertex.bones[0] != other.bones[0]).any(axis=(1, 2))
    joints = dict.fromkeys(_joint_numbers(vertex, are_parameters)[is_negated])
    return f", as with {' and '.join(f'joint {joint}' for joint in joints)} negated"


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
    for label in (scene.ONE_JOINT, scene.SIGNS_AGREE):
        rows = (vertices.labels == label) & (vertices.has_one_bone == (label == scene.ONE_JOINT))
        if rows.any() and np.mean(failing[rows]) > ALMOST_ALL:
            return f"even {label}"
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
