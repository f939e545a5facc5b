"""Keeps a model on the device, and skins it into one pose after another. Use it only on the device's thread."""

from collections.abc import Sequence
from dataclasses import dataclass

from quatshade.codegen.skin import Form
from quatshade.skinning.capture import DeviceMesh, GeneratedShader, SkinnedVertices
from quatshade.skinning.compute import GeneratedComputeShader
from quatshade.skinning.gl_resources import Resources
from quatshade.skinning.model import Model
from quatshade.skinning.posing import Pose, PosedMesh
from quatshade.skinning.prototyping.user_comparison import UserRun
from quatshade.skinning.prototyping.user_shader_runner import UserShaderRunner
from quatshade.skinning.reference import SkinningCase
from quatshade.skinning.shader_interface import STATIC_FORM

REFERENCE = "reference"
USER_SHADER = "user shader"
"""These two name results, as "lbs" and "dqs" name the results of the generated shaders."""

GENERATED_SHADERS: dict[str, type[GeneratedShader | GeneratedComputeShader]] = {
    "vertex": GeneratedShader,
    "compute": GeneratedComputeShader,
}
"""The class that runs our shader in each stage."""


@dataclass(frozen=True)
class ShaderChoice:
    """Says which shaders skin the model."""

    form: Form
    compare: bool = False
    """Whether there are two results: the reference beside the user's shader, or else LBS beside DQS."""
    user_runner: UserShaderRunner | None = None

    @property
    def results(self) -> Sequence[str]:
        """The names of the results, from left to right in a picture."""
        if not self.compare:
            return [self.reported_result]
        if self.user_runner:
            return [REFERENCE, USER_SHADER]
        return ["lbs", "dqs"]

    @property
    def reported_result(self) -> str:
        """The name of the result whose vertices the caller gets."""
        return USER_SHADER if self.user_runner else self.form.method


@dataclass(frozen=True)
class AppliedPose:
    """Holds what was worked out to apply a pose, so that comparing and drawing need not repeat it."""

    skinned: PosedMesh
    static_meshes: PosedMesh | None
    cases: dict[str, SkinningCase]
    """The case behind each result."""
    user_run: UserRun | None


class DeviceModel:
    """Holds a model's meshes on the device, with a buffer of skinned vertices for each result."""

    def __init__(self, resources: Resources, model: Model, shaders: ShaderChoice, with_static_meshes: bool) -> None:
        self.resources = resources
        self.model = model
        self.shaders = shaders
        self.outputs: dict[str, SkinnedVertices] = {}
        """The skinned vertices of each result, in the pose that was applied last."""
        self._mesh = DeviceMesh(resources, model.skinned, shaders.form.tangents)
        self._generated: dict[str, GeneratedShader | GeneratedComputeShader] = {}
        self._applied: AppliedPose | None = None

        for name in shaders.results:
            if shaders.user_runner:
                self.outputs[name] = SkinnedVertices(self._mesh, shaders.form)
            else:
                form = shaders.form.with_method(name)
                self._generated[name] = GENERATED_SHADERS[form.stage](self._mesh, form)
                self.outputs[name] = self._generated[name].output

        self.static_shader: GeneratedShader | None = None
        """Moves the meshes without a skin. They are only drawn, and never compared."""
        if with_static_meshes and model.static_meshes:
            self.static_shader = GeneratedShader(DeviceMesh(resources, model.static_meshes), STATIC_FORM)

    def apply_pose(self, pose: Pose) -> AppliedPose:
        """Fill every output with the model's vertices in this pose, unless they already hold it."""
        if self._applied and self._applied.skinned.pose is pose:
            return self._applied
        posed = PosedMesh(self.model.skinned, pose, self.shaders.form.tangents)
        user_run = None
        if self.shaders.user_runner:
            user_run = self._run_user_shader(self.shaders.user_runner, posed)
            cases = dict.fromkeys(self.outputs, user_run.case)
        else:
            cases = self._run_generated_shaders(posed)
        self._applied = AppliedPose(
            skinned=posed, static_meshes=self._move_static_meshes(pose), cases=cases, user_run=user_run
        )
        return self._applied

    def _run_generated_shaders(self, posed: PosedMesh) -> dict[str, SkinningCase]:
        cases = {}
        for name, shader in self._generated.items():
            cases[name] = SkinningCase(posed, shader.output.form)
            shader.apply_morph_targets(posed)
            shader.run(cases[name].matrices, posed.rotations)
        return cases

    def _run_user_shader(self, runner: UserShaderRunner, posed: PosedMesh) -> UserRun:
        run = runner.skin(SkinningCase(posed, self.shaders.form))
        self.outputs[USER_SHADER].write(run.vertices)
        if REFERENCE in self.outputs:
            self.outputs[REFERENCE].write(run.expected)
        return run

    def _move_static_meshes(self, pose: Pose) -> PosedMesh | None:
        if self.static_shader is None:
            return None
        device_mesh = self.static_shader.output.source
        posed = PosedMesh(device_mesh.mesh, pose)
        device_mesh.apply_morph_targets(posed)
        self.static_shader.run(posed.matrices)
        return posed
