"""A model on a device: posed by one or both methods, and compared with the reference."""

from collections.abc import Sequence

from quatshade.catalog.model import Array
from quatshade.codegen.skin import Form
from quatshade.skinning import posing, reference
from quatshade.skinning.capture import DeviceMesh, Resources, Skinner
from quatshade.skinning.model import Model


class Stage:
    def __init__(self, owner: Resources, model: Model, forms: Sequence[Form], with_props: bool) -> None:
        self.owner, self.model = owner, model
        self.mesh = DeviceMesh(owner, model.skinned)
        self.skinners = {form.method: Skinner(self.mesh, form) for form in forms}
        self.props: Skinner | None = None
        if with_props and model.props:
            self.props = Skinner(DeviceMesh(owner, model.props), Form("lbs", "general", 1))

    def strike(self, state: posing.Pose) -> None:
        self.mesh.morph(state)
        matrices = state.joint_matrices(self.model.skinned)
        for skinner in self.skinners.values():
            skinner.run(matrices)
        if self.props:
            self.props.source.morph(state)
            self.props.run(state.joint_matrices(self.props.source.mesh))

    def measure(self, state: posing.Pose) -> dict[str, tuple[Array, reference.Distance]]:
        """Strike the pose. For each method: the device's vertices, and their distance from the reference."""
        self.strike(state)
        mesh = self.model.skinned
        vertices, matrices = posing.morphed(mesh, state), state.joint_matrices(mesh)
        captured = {method: skinner.read() for method, skinner in self.skinners.items()}
        return {
            method: (got, reference.distance(got, vertices, mesh, matrices, self.skinners[method].form))
            for method, got in captured.items()
        }
