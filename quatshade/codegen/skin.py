"""Generates the skinning shader for each stage, method, kind of scale and number of influences."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from quatshade.codegen import templates
from quatshade.codegen.library import analyse
from quatshade.errors import InputError, require_choice, require_count
from quatshade.languages import PRINTERS
from quatshade.support import resources

TARGETS = ("glsl", "glsl-es", "hlsl", "wgsl")
METHODS = ("dqs", "lbs")
STAGES = ("vertex", "compute")
SCALES = ("none", "uniform", "general")
"""The kinds of joint scale, from the cheapest. A shader for one kind also handles those before it."""
JOINTS_PER_ROW = 256
"""How many joints one row of the palette texture holds, by default and at most."""
MAX_PALETTE_ROWS = 2048
"""Every OpenGL ES 3 device allows a texture this high."""
INFLUENCE_WIDTH = 2048
"""The width of the texture of joints and weights. Every OpenGL ES 3 device allows this much."""
MAX_INFLUENCES = 256
INFLUENCES_PER_SET = 4
"""How many influences one pair of joint and weight attributes holds."""
MAX_ATTRIBUTE_INFLUENCES = 28
"""How many influences fit beside the position and normal in the 16 attributes that every device has."""
GROUP_SIZE = 64
"""How many vertices one group of the compute shader skins."""
GROUPS_PER_ROW = 1024
"""The width of a dispatch. A device allows only 65,535 groups along one axis, so a large mesh takes several rows."""

_TEMPLATES = {
    ("dqs", "none"): "dqs_rigid",
    ("dqs", "uniform"): "dqs_uniform",
    ("dqs", "general"): "dqs_general",
    ("lbs", "none"): "lbs",
    ("lbs", "uniform"): "lbs",
    ("lbs", "general"): "lbs_general",
}
"""The template of skin() in templates/skinning/forms, for each method and kind of scale."""
_LBS_TEXELS = 3
_DQS_TEXELS = {"none": 2, "uniform": 3, "general": 5}
_SUPPLIED_FUNCTIONS = {
    "palette": ("vec4", ["uint", "uint"]),
    "influence": ("vec4", ["uint", "uint"]),
    "influence_joint": ("uint", ["uint", "uint"]),
    "influence_weight": ("float", ["uint", "uint"]),
}
"""The functions that skin() may call and the shader around it defines, with their result and parameter types."""
_SKINNING_FUNCTION = re.compile(r"^([@[].*\n)?\w+ (skin_with_palette|skin|main)\(", re.MULTILINE)
"""The start of a definition in any of the languages, with the attributes of an entry point."""
_MAX_CHECKED_INFLUENCES = MAX_ATTRIBUTE_INFLUENCES - INFLUENCES_PER_SET
"""With more, some forms read their influences from a texture, which `check` does not fill."""


@dataclass(frozen=True)
class Form:
    """The choices that decide which skinning shader is generated, and so which inputs it reads."""

    method: str = "dqs"
    scale: str = "none"
    influences: int = 4
    tangents: bool = False
    prepared: bool = False
    """Whether the host stores weights as ratios and aligns the palette's signs, so that the shader does neither."""
    stage: str = "vertex"
    joints_per_row: int = JOINTS_PER_ROW
    """With 1, a joint's index is its row, and the shader has no address to work out."""

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        require_choice("kind of scale", self.scale, SCALES)
        require_count("the number of influences", self.influences, 1, MAX_INFLUENCES)
        require_choice("stage", self.stage, STAGES)
        require_count("the number of joints to a row", self.joints_per_row, 1, JOINTS_PER_ROW)
        if self.prepared and self.method != "dqs":
            raise InputError("--prepared goes with --method dqs; linear blend skinning has nothing to prepare")

    def with_method(self, method: str) -> "Form":
        """Return the same form for another method. Only dual quaternions stay prepared."""
        return replace(self, method=method, prepared=self.prepared and method == "dqs")

    def require_room_for(self, joints: int) -> None:
        """Refuse a narrowed palette that would be higher than some devices allow."""
        most = MAX_PALETTE_ROWS * self.joints_per_row
        if joints > most and self.joints_per_row < JOINTS_PER_ROW and self.stage == "vertex":
            enough = min(math.ceil(joints / MAX_PALETTE_ROWS), JOINTS_PER_ROW)
            raise InputError(
                f"with {self.joints_per_row} to a row, a palette that every device takes holds {most} joints, "
                f"and there are {joints}; use --joints-per-row {enough} or more"
            )

    @property
    def texels(self) -> int:
        """How many texels of the palette each joint takes."""
        if self.method == "lbs":
            return _LBS_TEXELS
        return _DQS_TEXELS[self.scale]

    @property
    def influences_in_texture(self) -> bool:
        """Whether there are too many influences for attributes, so that the shader reads them from a texture."""
        if self.stage == "compute":
            return False
        limit = MAX_ATTRIBUTE_INFLUENCES
        if self.tangents:
            limit -= INFLUENCES_PER_SET  # the tangent takes one attribute, which leaves no room for the last pair
        return self.influences > limit

    @property
    def sets(self) -> int:
        """How many pairs of joint and weight attributes the shader has."""
        if self.influences_in_texture or self.stage == "compute":
            return 0
        return math.ceil(self.influences / INFLUENCES_PER_SET)

    @property
    def key(self) -> str:
        """The form's name in the table of measurements."""
        key = f"{self.method}/{self.scale}"
        return f"{key}/prepared" if self.prepared else key


MEASURED_FORMS = [
    Form("dqs", "none"),
    Form("dqs", "uniform"),
    Form("dqs", "general"),
    Form("lbs", "none"),
    Form("lbs", "general"),
    Form("dqs", "none", prepared=True),
    Form("dqs", "uniform", prepared=True),
    Form("dqs", "general", prepared=True),
]
"""The forms whose costs are measured. Without tangents, lbs/uniform is the same code as lbs/none."""


class _InfluenceCode(NamedTuple):
    """The GLSL expressions with which skin() reads one influence. The joint's is an index into the whole palette."""

    joint: str
    weight: str


def _influence_code(form: Form, index: int) -> _InfluenceCode:
    if form.stage == "compute":
        return _InfluenceCode(joint=f"joint{index}", weight=f"influence_weight(vertex, {index}u)")
    if form.influences_in_texture:
        return _InfluenceCode(joint=f"first_joint + uint(influence{index}.x)", weight=f"influence{index}.y")
    attribute_set, position = divmod(index, INFLUENCES_PER_SET)
    component = "xyzw"[position]
    joint, weight = f"joints{attribute_set}.{component}", f"weights{attribute_set}.{component}"
    return _InfluenceCode(joint=f"first_joint + {joint}", weight=weight)


def _template_values(form: Form) -> dict[str, Any]:
    return {
        "method": form.method,
        "scale": form.scale,
        "influences": form.influences,
        "tangents": form.tangents,
        "prepared": form.prepared,
        "stage": form.stage,
        "texels": form.texels,
        "influences_in_texture": form.influences_in_texture,
        "attribute_sets": form.sets,
    }


def digest() -> str:
    """Return a fingerprint of the measured forms' code, which shows when their measurements are stale."""
    return templates.fingerprint(body(form, "glsl") for form in MEASURED_FORMS)


def body(form: Form, target: str) -> str:
    """Return the struct Skinned, skin_with_palette() and skin(), translated into the target language."""
    heaviest, *others = (_influence_code(form, index) for index in range(form.influences))
    template = f"skinning/forms/{_TEMPLATES[form.method, form.scale]}.glsl.j2"
    source = templates.render(template, heaviest=heaviest, others=others, **_template_values(form))
    unit = analyse(source, "xyzw", False, _SUPPLIED_FUNCTIONS, {})
    # A whole ES shader states its default precision, so its declarations need no qualifiers.
    printer = PRINTERS[target.removesuffix("-es")]()
    text = "\n\n".join(printer.item(item) for item in unit.items)
    return "\n\n".join([*printer.supports(text).values(), text])


def _regenerate_command(form: Form, target: str, raw_buffers: bool) -> str:
    command = f"quatshade skin --emit-shader --method {form.method} --influences {form.influences} --scale {form.scale}"
    if form.tangents:
        command += " --tangents"
    if form.prepared:
        command += " --prepared"
    if form.joints_per_row != JOINTS_PER_ROW:
        command += f" --joints-per-row {form.joints_per_row}"
    if form.stage != "vertex":
        command += f" --stage {form.stage}"
    if target != "glsl":
        command += f" --target {target}"
    if raw_buffers:
        command += " --raw-buffers"
    return command


def _palette_address(form: Form) -> str:
    """Return the column and the row of a joint's texel, as two arguments that every language reads alike."""
    if form.joints_per_row == 1:
        return "texel, joint"
    return f"joint % {form.joints_per_row}u * {form.texels}u + texel, joint / {form.joints_per_row}u"


def require_raw_buffers_apply(stage: str, target: str) -> None:
    if (stage, target) != ("compute", "hlsl"):
        raise InputError(
            "--raw-buffers is for the HLSL compute shader; it goes with --emit-shader --stage compute --target hlsl"
        )


def shader(form: Form, target: str = "glsl", *, raw_buffers: bool = False) -> str:
    """Return the whole shader of the form's stage, with a header that describes its inputs."""
    if target in PRINTERS and target not in TARGETS:
        raise InputError(f"there is no skinning shader for {target}; choose from {', '.join(TARGETS)}")
    require_choice("target", target, TARGETS)
    text = resources.render(
        f"skinning/{form.stage}.{target.removesuffix('-es')}.j2",
        body=body(form, target),
        target=target,
        joints_per_row=form.joints_per_row,
        is_narrowed=form.joints_per_row != JOINTS_PER_ROW,
        max_joints=MAX_PALETTE_ROWS * form.joints_per_row,
        palette_address=_palette_address(form),
        raw_buffers=raw_buffers,
        command=_regenerate_command(form, target, raw_buffers),
        influence_width=INFLUENCE_WIDTH,
        group_size=GROUP_SIZE,
        groups_per_row=GROUPS_PER_ROW,
        **_template_values(form),
    )
    return _with_statements(text, form)


def _with_statements(text: str, form: Form) -> str:
    """Tell `quatshade check` what each skinning function assumes of the host, in the forms that it can judge."""
    if (form.method, form.scale) != ("dqs", "none") or form.influences > _MAX_CHECKED_INFLUENCES:
        return text
    if (form.stage, form.influences) == ("compute", 1):  # it reads no weights
        return text
    promises = ["aligned_signs", "weight_ratios"] if form.prepared else ["sorted_weights"]
    if form.influences != INFLUENCES_PER_SET:
        promises.append(f"joints={form.influences}")
    return _SKINNING_FUNCTION.sub(f"// quatshade: skinning, xyzw, {', '.join(promises)}\n\\g<0>", text)


def vertex_shader(form: Form, target: str = "glsl") -> str:
    """Return the whole vertex shader, whatever the form's stage is."""
    return shader(replace(form, stage="vertex"), target)
