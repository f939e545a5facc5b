"""Lists each engine's conventions, which `--engine` takes as defaults. docs/engines.md has the sources."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class EnginePreset:
    """One engine's conventions, and what the header of a snippet tells its users."""

    title: str
    target: str
    euler_order: str
    euler_layout: str
    forward: str
    places: Mapping[str, str]
    """By target: where the snippet goes."""
    half_place: str = ""
    """Where it goes at half precision, if that differs."""
    remarks: Mapping[str, str] = field(default_factory=dict)
    """By function: how it compares with the engine's own, above all where it cannot match."""
    matrices: str = ""
    """What to write, if the engine's matrices are not laid out as ours are."""
    f16: str = ""
    """If `enable f16;` would land after the engine's own declarations: how to get it put first."""

    def defaults(self) -> dict[str, Any]:
        """The options that this preset sets."""
        return {
            "target": self.target,
            "order": "xyzw",
            "euler_order": self.euler_order,
            "euler_layout": self.euler_layout,
            "forward": self.forward,
            "enable_f16": not self.f16,
        }


def _about_euler_angles(remark: str) -> dict[str, str]:
    return {"quat_from_euler": remark, "quat_to_euler": remark}


ENGINES = {
    "unity": EnginePreset(
        title="Unity",
        target="hlsl",
        euler_order="zxy",
        euler_layout="axes",
        forward="+z",
        places={"hlsl": 'Save it as Assets/quat.hlsl, and #include "Assets/quat.hlsl" inside the HLSLPROGRAM.'},
        remarks={
            **_about_euler_angles(
                "Quaternion.Euler and eulerAngles are in degrees, the latter from 0 to 360; these are in radians."
            ),
            "quat_to_tangent_frame": (
                "Unity's tangentToWorld has the tangent, bitangent and normal as rows, unlike its object matrices: "
                "write tangentToWorld = transpose(quat_to_tangent_frame(q))."
            ),
        },
    ),
    "unreal": EnginePreset(
        title="Unreal Engine",
        target="hlsl",
        euler_order="xyz",
        euler_layout="axes",
        forward="+x",
        places={
            "hlsl": "Save it as a .ush in a mapped shader folder, and list it in a Custom node's Include File Paths."
        },
        remarks=_about_euler_angles(
            "No order matches FRotator, whose roll and pitch turn the other way: "
            "the angles here are radians(float3(-Roll, -Pitch, Yaw))."
        ),
        matrices=(
            "Unreal's matrices are the transposes of these: it writes mul(v, M), with the translation in row 3. "
            "Transpose each one that goes in or comes out, as in dq_from_mat4(transpose(LocalToWorld)) and "
            "mul(v, transpose(quat_to_mat3(q))). Otherwise the rotation is inverted and the translation is lost."
        ),
    ),
    "godot": EnginePreset(
        title="Godot 4",
        target="godot",
        euler_order="YXZ",
        euler_layout="axes",
        forward="-z",
        places={"godot": 'Save it as quat.gdshaderinc, and #include "res://quat.gdshaderinc" after shader_type.'},
        remarks={"quat_look_at": "Look-at is Basis.looking_at; for use_model_front, give --forward +z."},
    ),
    "threejs": EnginePreset(
        title="three.js",
        target="glsl-es",
        euler_order="XYZ",
        euler_layout="axes",
        forward="+z",
        places={
            "glsl-es": "Put it at the start of a ShaderMaterial's vertexShader or fragmentShader.",
            "wgsl": "Give it to wgsl(), and list that among the includes of your wgslFn().",
        },
        remarks={"quat_look_at": "Look-at is a mesh's lookAt; for a camera's or a light's, give --forward -z."},
        f16="call builder.enableShaderF16() inside a Fn()",
    ),
    "babylon": EnginePreset(
        title="Babylon.js",
        target="glsl-es",
        euler_order="zxy",
        euler_layout="axes",
        forward="+z",
        places={
            "glsl-es": "Put it at the start of a ShaderMaterial's vertexSource or fragmentSource.",
            "wgsl": "Put it at the start of the vertexSource or fragmentSource of a ShaderMaterial in WGSL.",
        },
        remarks={"quat_look_at": "Look-at is a mesh's lookAt, which is Quaternion.FromLookDirectionRH."},
        f16="Babylon.js has no setting for it, so prepend the line in a wrapper round device.createShaderModule",
    ),
    "playcanvas": EnginePreset(
        title="PlayCanvas",
        target="glsl-es",
        euler_order="xyz",
        euler_layout="axes",
        forward="-z",
        places={
            "glsl-es": "Put it at the start of a ShaderMaterial's vertexGLSL or fragmentGLSL.",
            "wgsl": "Put it at the start of a ShaderMaterial's vertexWGSL or fragmentWGSL.",
        },
        remarks=_about_euler_angles("PlayCanvas's Euler angles are in degrees; these are in radians."),
        f16="the engine adds it where device.supportsShaderF16",
    ),
    "bevy": EnginePreset(
        title="Bevy",
        target="wgsl",
        euler_order="YXZ",
        euler_layout="letters",
        forward="-z",
        places={
            "wgsl": 'Save it as assets/shaders/quat.wgsl, and #import "shaders/quat.wgsl"::NAME for each function.'
        },
        half_place=(
            "Paste it at the very top of the shader that has your entry point. "
            "It cannot be imported at half precision, because Bevy drops an imported module's `enable f16;`."
        ),
        remarks=_about_euler_angles(
            "Bevy has no one Euler order: this is EulerRot::YXZ, as (yaw, pitch, roll). Others are --euler-order."
        ),
    ),
}
