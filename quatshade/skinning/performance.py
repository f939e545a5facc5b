"""Taking a model through its poses on the device: measuring each, then drawing them."""

from collections.abc import Sequence
from dataclasses import dataclass

from PIL import Image

from quatshade.catalog import algebra
from quatshade.catalog.model import Array
from quatshade.codegen.skin import Form
from quatshade.gpu.context import Device
from quatshade.skinning import captions
from quatshade.skinning.camera import Framing
from quatshade.skinning.capture import Resources
from quatshade.skinning.drawing import Painter
from quatshade.skinning.model import Model
from quatshade.skinning.posing import Pose
from quatshade.skinning.reference import Distance
from quatshade.skinning.stage import Stage


@dataclass(frozen=True)
class Performance:
    vertices: dict[str, Array]
    """Of the first pose, by method."""
    worst: Distance
    difference: float | None
    picture: bytes


def perform(
    device: Device, model: Model, forms: Sequence[Form], poses: Sequence[Pose], kind: str, milliseconds: int
) -> Performance:
    """The first pose is the one reported, and drawn for .png; any others are the frames of a .gif."""
    shown = poses[1:] or poses
    with Resources(device) as owner:
        stage, framing = Stage(owner, model, forms, with_props=bool(kind)), Framing()
        first: dict[str, Array] = {}
        distances, differences = [], []
        for state in poses:
            measured = stage.measure(state)
            vertices = {method: got for method, (got, _) in measured.items()}
            first = first or vertices
            distances += [distance for _, distance in measured.values()]
            if len(forms) > 1:
                differences.append(float(algebra.length(vertices["lbs"][:, :3] - vertices["dqs"][:, :3]).max()))
            if kind:
                for got in [*vertices.values(), *([stage.props.read()] if stage.props else [])]:
                    framing.include(got[:, :3])
        worst = max(distances, key=lambda distance: distance.share_of_bound)
        difference = max(differences, default=None)
        picture = b""
        if kind:
            # Below a thousandth of the model's size the methods agree, and rounding should not show.
            top = None if difference is None else max(difference, 1e-3 * worst.diagonal, 1e-20)
            painter = Painter(stage, framing.camera(), top)
            frames = [_frame(stage, painter, state, top) for state in shown]
            picture = captions.encode_gif(frames, milliseconds) if kind == ".gif" else captions.encode_png(frames[0])
        return Performance(first, worst, difference, picture)


def _frame(stage: Stage, painter: Painter, state: Pose, largest_difference: float | None) -> Image.Image:
    stage.strike(state)
    panels = {method: painter.panel(method) for method in stage.skinners}
    if largest_difference is None:
        return next(iter(panels.values()))
    return captions.side_by_side(panels, largest_difference)
