"""Runs a user's shader in a child process, where it can hang or crash without taking quatshade with it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from quatshade.catalog.model import Array
from quatshade.codegen.skin import Form
from quatshade.errors import InputError
from quatshade.gpu.isolated import IsolatedRunner
from quatshade.skinning import compute
from quatshade.skinning.model import NORMAL, POSITION, TANGENT_AND_HANDEDNESS, Model
from quatshade.skinning.planning import Prototype
from quatshade.skinning.prototyping import extra_inputs, user_shader_child
from quatshade.skinning.prototyping.input_plan import ActiveInput, InputPlan, Storage
from quatshade.skinning.prototyping.user_comparison import UserRun
from quatshade.skinning.prototyping.user_shader import START_FROM_OURS, UserShader
from quatshade.skinning.prototyping.user_shader_child import ProgramText, Uniforms
from quatshade.skinning.reference import SkinningCase
from quatshade.skinning.shader_interface import (
    CLIP_POSITION,
    OUTPUT_COLUMNS,
    PaletteBuilder,
    influence_buffer,
    influence_inputs,
    output_widths,
)

_VERTEX_COLUMNS = {"a_position": POSITION, "a_normal": NORMAL, "a_tangent": TANGENT_AND_HANDEDNESS}


@dataclass(frozen=True)
class UserFindings:
    """Holds what running a user's shader showed, apart from its distance from the reference."""

    plan: InputPlan
    compared_outputs: list[str]


def _require_declared_types(shader: UserShader, attributes: Mapping[str, Array], outputs: Mapping[str, int]) -> None:
    """Refuse an output of the wrong width, and an input that takes integers for floats or floats for integers."""
    for variable in shader.interface:
        matches = True
        if variable.name in outputs:
            matches = variable.type == f"vec{outputs[variable.name]}"
        elif variable.direction == "in" and variable.name in attributes:
            holds_integers = attributes[variable.name].dtype.kind == "u"
            declared_as_integers = variable.type.startswith(("u", "i"))
            matches = holds_integers == declared_as_integers
        if not matches:
            raise InputError(
                f"{shader.name} declares {variable.name} as {variable.type}, which is not its type; {START_FROM_OURS}"
            )


def _is_standard_block(active: ActiveInput) -> bool:
    """Tell whether this is one of the generated compute shader's blocks, which are known by their bindings."""
    if active.storage is Storage.BUFFER:
        return active.binding < compute.FIRST_FREE_BINDING and not active.name.startswith("a_")
    return active.storage is Storage.UNIFORM_BLOCK and active.binding == compute.COUNTS_BINDING


class UserShaderRunner:
    """Compiles a user's shader in the child process, plans its inputs, and then sends it each pose."""

    def __init__(self, prototype: Prototype, model: Model, form: Form, process: IsolatedRunner) -> None:
        self.prototype = prototype
        self.shader = shader = prototype.shader
        group_size = shader.group_size if form.stage == "compute" else 0
        self._text = ProgramText(shader.name, shader.text, shader.places, group_size)
        self._model = model
        self._process = process
        self._palettes = PaletteBuilder(model.skinned, form)
        self._outputs = output_widths(form)
        self._fixed_textures: dict[str, Array] = {}
        self._influence_attributes: dict[str, Array] = {}
        self._compared_outputs: list[str] = []
        self.plan = self._plan_compute_stage() if form.stage == "compute" else self._plan_vertex_stage(form)
        if self.plan.reads(extra_inputs.SKELETON):
            self._fixed_textures[extra_inputs.SKELETON] = extra_inputs.skeleton_texture(model)

    def _plan_vertex_stage(self, form: Form) -> InputPlan:
        shader, mesh = self.shader, self._model.skinned
        self._outputs = {name: width for name, width in self._outputs.items() if shader.writes(name)}
        active = self._process.call(user_shader_child.list_inputs, self._text, list(self._outputs))
        self._influence_attributes, influence_texture = influence_inputs(mesh, form)
        if influence_texture is not None:
            self._fixed_textures["u_influences"] = influence_texture
        vertex_attributes = {name: mesh.vertices for name in _VERTEX_COLUMNS if form.tangents or name != "a_tangent"}
        attributes = {**vertex_attributes, **self._influence_attributes}
        _require_declared_types(shader, attributes, self._outputs)

        plan = InputPlan(shader, active, [*attributes, "u_palette", *self._fixed_textures], mesh)
        if shader.mentions(CLIP_POSITION) and plan.reads(extra_inputs.VIEW_PROJECTION):
            self._outputs[CLIP_POSITION] = 4
        return plan

    def _plan_compute_stage(self) -> InputPlan:
        active = self._process.call(user_shader_child.list_inputs, self._text, [])
        own = [each for each in active if not _is_standard_block(each)]
        bindings = [each.binding for each in own if each.storage is Storage.BUFFER]
        if len(set(bindings)) < len(bindings) or any(binding < compute.FIRST_FREE_BINDING for binding in bindings):
            raise InputError(
                f"{self.shader.name} must give each attribute's buffer a binding of its own, "
                f"from {compute.FIRST_FREE_BINDING} up"
            )
        return InputPlan(self.shader, own, [], self._model.skinned)

    @property
    def findings(self) -> UserFindings:
        return UserFindings(self.plan, self._compared_outputs)

    def skin(self, case: SkinningCase) -> UserRun:
        """Run the shader on one pose, and the user's reference too if there is one."""
        written = self._dispatch(case) if case.form.stage == "compute" else self._capture(case)
        own_expected = None
        if reference := self.prototype.reference:
            own_expected = reference.outputs(case, self._model.joint_parents, self.plan.values_by_name())
        run = UserRun(case, written, own_expected)
        self._compared_outputs = run.compared_outputs
        return run

    def _palette(self, case: SkinningCase) -> Array:
        return self._palettes.build(case.matrices, case.posed.rotations)

    def _uniforms(self, case: SkinningCase) -> Uniforms:
        """Gather the uniforms and textures that the shader reads in this pose. No others are worked out."""
        plan = self.plan
        numbers = {
            extra_inputs.TIME: np.array([case.posed.pose.time], np.float32),
            extra_inputs.VIEW_PROJECTION: extra_inputs.VIEW_PROJECTION_MATRIX.T.ravel(),
            **plan.uniforms,
        }
        textures = {name: texels for name, texels in self._fixed_textures.items() if plan.reads(name)}
        if plan.reads("u_palette") and case.form.stage == "vertex":
            textures["u_palette"] = self._palette(case)
        for name, method in extra_inputs.PALETTES.items():
            if plan.reads(name):
                textures[name] = extra_inputs.palette_texture(case.posed, case.form, method)
        return Uniforms({name: values for name, values in numbers.items() if plan.reads(name)}, textures, plan.unfilled)

    def _capture(self, case: SkinningCase) -> dict[str, Array]:
        vertices = case.posed.vertices.astype(np.float32)
        attributes = {name: vertices[:, columns] for name, columns in _VERTEX_COLUMNS.items()}
        attributes.update(self._influence_attributes)
        attributes.update(self.plan.per_vertex)
        attributes = {name: values for name, values in attributes.items() if self.plan.reads(name)}
        return self._process.call(
            user_shader_child.capture, self._text, self._uniforms(case), attributes, self._outputs, len(vertices)
        )

    def _dispatch(self, case: SkinningCase) -> dict[str, Array]:
        arrays = user_shader_child.ComputeArrays(
            palette=self._palette(case),
            vertices=case.posed.vertices.astype(np.float32),
            influences=influence_buffer(case.posed.mesh, case.form),
            attributes={self.plan.active[name].binding: rows for name, rows in self.plan.per_vertex.items()},
        )
        vertices = self._process.call(user_shader_child.dispatch, self._text, case.form, self._uniforms(case), arrays)
        return {name: vertices[:, OUTPUT_COLUMNS[name]] for name in self._outputs}
