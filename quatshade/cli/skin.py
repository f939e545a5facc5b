"""Defines the skin command."""

import io
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from typer import Argument, Context, Exit, Option

from quatshade.cli import flags, output
from quatshade.codegen.skin import JOINTS_PER_ROW, STAGES, TARGETS, require_raw_buffers_apply
from quatshade.errors import InputError, QuatshadeError
from quatshade.reports import text
from quatshade.support import defaults

if TYPE_CHECKING:
    from quatshade.skinning import Skinning

_Model = Annotated[
    str | None, Argument(metavar="[MODEL]", help="A .glb or .gltf file. Without one, a built-in limb is used.")
]
_Method = Annotated[str, Option(metavar="dqs|lbs", help="Use dual-quaternion or linear blend skinning.")]
_Animation = Annotated[
    str | None, Option(metavar="INDEX_OR_NAME", help="The animation to play. The default is the first.")
]
_Time = Annotated[float, Option(metavar="SECONDS", help="Pose the model at this time in the animation.")]
_Out = Annotated[
    str | None,
    Option(
        "-o",
        "--output",
        metavar="FILE",
        help="Write a .png of the pose, a .gif of the animation, or an interactive .html page. "
        "With --emit-shader, write the shader.",
    ),
]
_Compare = Annotated[
    bool, Option("--compare", help="Compare LBS with DQS, or your --shader with the reference, side by side.")
]
_Positions = Annotated[
    str | None, Option(metavar="FILE.npy", help="Write the skinned world-space positions as a NumPy array.")
]
_List = Annotated[bool, Option("--list", help="List the model's animations and stop.")]
_EmitShader = Annotated[bool, Option("--emit-shader", help="Print the shader and stop. This needs no GPU.")]
_Influences = Annotated[
    int | None,
    Option(metavar="N", help="Joints per vertex. The default is the model's, or 4 for --emit-shader with no model."),
]
_Scale = Annotated[
    str,
    Option(
        metavar="auto|none|uniform|general",
        help="The kind of joint scale that the shader supports. auto picks the cheapest that suits the model.",
    ),
]
_Tangents = Annotated[bool, Option("--tangents", help="Skin tangents as well as positions and normals.")]
_Prepared = Annotated[
    bool,
    Option(
        "--prepared", help="Use a cheaper DQS shader, for which the host aligns signs and stores weights as ratios."
    ),
]
_JointsPerRow = Annotated[
    int | None,
    Option(metavar="N", help=f"The palette's width, {JOINTS_PER_ROW} by default. 1 gives the leanest vertex shader."),
]
_Stage = Annotated[str, Option(metavar="|".join(STAGES), help="The kind of shader to run or emit.")]
_Shader = Annotated[
    str | None, Option(metavar="FILE", help="Run your own GLSL vertex or compute shader in place of the generated one.")
]
_View = Annotated[
    str | None,
    Option(
        metavar="AZIMUTH,ELEVATION",
        help="Place the camera of a picture or page, in degrees. 0,0 looks from +Z, and 90,0 from +X.",
    ),
]
_Settings = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="Give a uniform or attribute of your --shader a value, such as 1 or 0,0,1. Can be repeated.",
    ),
]
_Measure = Annotated[
    bool, Option("--measure", help="Report how far your --shader moves the vertices, without calling that a failure.")
]
_Reference = Annotated[
    str | None,
    Option(metavar="FILE.py", help="Hold your --shader to the NumPy function reference(pose) in this Python file."),
]
_Tolerance = Annotated[
    float | None,
    Option(
        "--tolerance",
        metavar="FRACTION",
        help="The relative error allowed against your --reference. The default is rounding.",
    ),
]
_Watch = Annotated[
    bool, Option("--watch", help="Serve a page on this machine that follows each save of your --shader, until Ctrl+C.")
]
_Timeout = Annotated[float, Option(metavar="SECONDS", help="Seconds to wait for your --shader to skin one pose.")]
_Target = Annotated[str, Option(metavar="|".join(TARGETS), help="The language that --emit-shader writes.")]
_RawBuffers = Annotated[
    bool,
    Option(
        "--raw-buffers",
        help="Emit the HLSL compute shader with byte-address buffers, so that Direct3D 11 can draw its output.",
    ),
]
_Engine = Annotated[
    str | None,
    Option(
        metavar="threejs|babylon|playcanvas|godot",
        help="With --emit-shader, write a drop-in that turns this engine's skinned meshes to dual quaternions.",
    ),
]


def _list_animations(model: str | None, json: bool) -> None:
    from quatshade import skinning

    rows = [
        {"index": index, "name": animation.name, "duration": round(animation.duration, 6)}
        for index, animation in enumerate(skinning.load(model).animations)
    ]
    if json:
        output.say_json({"animations": rows})
    elif rows:
        cells = [(row["index"], f"{row['duration']:.2f}", row["name"]) for row in rows]
        output.say(text.columns([("index", "seconds", "name"), *cells], right=(0, 1)))
    else:
        output.say(["No animations: the model has only its rest pose."])


def _emit(shader: str, out: str | None, json: bool, raw_buffers: bool) -> None:
    if out is not None:
        output.write(out, shader)
    if json:
        output.say_json({"shader": shader, "raw_buffers": True} if raw_buffers else {"shader": shader})
    elif out is None:
        sys.stdout.write(shader)


def _emit_drop_in(engine: str, files: dict[str, str], model: str | None, out: str | None, json: bool) -> None:
    from quatshade.skinning import drop_ins

    if out is not None:
        texts = drop_ins.paths_for(out, files) | drop_ins.types_beside(out, engine)
        output.require_outputs(texts, [model])
        for path, content in texts.items():
            output.write(path, content)
    if json:
        output.say_json({"shader": drop_ins.as_one_text(files), "engine": engine, "files": files})
    elif out is None:
        sys.stdout.write(drop_ins.as_one_text(files))


@dataclass
class _ReportPrinter:
    """Prints each report, and writes its positions if they were asked for."""

    json: bool
    out: str | None
    positions: str | None
    last_passed: bool = False

    def show(self, report: "Skinning") -> None:
        self.last_passed = report.passed
        if self.json:
            output.say_json(report.to_dict())
        else:
            output.say(text.skinning_lines(report))
        if self.out is not None:
            output.complain(f"wrote {self.out}")
        if self.positions is not None:
            stream = io.BytesIO()
            np.save(stream, report.positions)
            output.write(self.positions, stream.getvalue())

    def show_save(self, outcome: "Skinning | QuatshadeError") -> None:
        """Print what one save led to, under --watch."""
        output.complain("")
        if isinstance(outcome, QuatshadeError):
            self.last_passed = False
            output.complain(f"error: {outcome}")
        else:
            self.show(outcome)
        sys.stdout.flush()


def _only_if_typed(context: Context, **options: Any) -> dict[str, Any]:
    """Leave out each option that has its default only because the user did not type it.

    A typed --method dqs contradicts a shader for linear blending, and the default does not.
    """
    sources = {name: context.get_parameter_source(name) for name in options}
    return {name: options[name] for name, source in sources.items() if source and source.name != "DEFAULT"}


def skin(
    context: Context,
    model: _Model = None,
    method: _Method = "dqs",
    animation: _Animation = None,
    time: _Time = 0.0,
    out: _Out = None,
    compare: _Compare = False,
    view: _View = None,
    positions: _Positions = None,
    list_animations: _List = False,
    emit_shader: _EmitShader = False,
    influences: _Influences = None,
    scale: _Scale = "auto",
    tangents: _Tangents = False,
    prepared: _Prepared = False,
    joints_per_row: _JointsPerRow = None,
    stage: _Stage = "vertex",
    shader: _Shader = None,
    shader_settings: _Settings = None,
    measure: _Measure = False,
    reference: _Reference = None,
    reference_tolerance: _Tolerance = None,
    watch: _Watch = False,
    timeout: _Timeout = defaults.TIMEOUT_SECONDS,
    target: _Target = "glsl",
    raw_buffers: _RawBuffers = False,
    engine: _Engine = None,
    backend: flags.Backend = "auto",
    device: flags.Device = None,
    json: flags.Json = False,
) -> None:
    """Skin a glTF model in a generated vertex or compute shader.

    The result is compared with a NumPy reference, and the exit status is 1 if they differ by more than rounding.

    \b
    Examples:
      quatshade skin --compare -o both.png
      quatshade skin hero.glb --animation Walk --time 0.1 -o pose.png
      quatshade skin hero.glb --emit-shader -o my.vert
      quatshade skin --emit-shader --engine threejs -o dual_quaternions.js
      quatshade skin hero.glb --shader my.vert --set u_blend=0.5 --measure
      quatshade skin hero.glb --shader my.vert --reference mine.py --watch
      quatshade skin hero.glb --prepared --stage compute
    """
    from quatshade import skinning

    output.require_outputs([out, positions], [model, shader, reference])
    shader_options = [shader, shader_settings, measure, reference, reference_tolerance, watch]
    skinning_options = any([positions, compare, view, *shader_options])
    list_conflicts = list_animations and (skinning_options or out or emit_shader)
    if list_conflicts or (emit_shader and skinning_options):
        raise InputError("--list and --emit-shader do not skin; run them apart from the other outputs")
    emitted_width = JOINTS_PER_ROW if joints_per_row is None else joints_per_row
    if raw_buffers:
        require_raw_buffers_apply(stage, target)
    if engine is not None:
        if not emit_shader:
            raise InputError("--engine chooses a drop-in to write; add --emit-shader")
        skinning.drop_ins.require_suitable(
            engine, method=method, target=target, prepared=prepared, stage=stage, joints_per_row=emitted_width
        )
        files = skinning.drop_in_files(engine, model, scale=scale, influences=influences)
        _emit_drop_in(engine, files, model, out, json)
        return
    if list_animations:
        _list_animations(model, json)
        return
    if emit_shader:
        emitted = skinning.skin_shader(
            model,
            method=method,
            influences=influences,
            scale=scale,
            target=target,
            tangents=tangents,
            prepared=prepared,
            stage=stage,
            joints_per_row=emitted_width,
            raw_buffers=raw_buffers,
        )
        _emit(emitted, out, json, raw_buffers)
        return
    if target != "glsl":
        raise InputError("skin runs the GLSL shader; --target goes with --emit-shader")
    printer = _ReportPrinter(json, out, positions)
    report = skinning.skin(
        model,
        animation=animation,
        time=time,
        influences=influences,
        scale=scale,
        output=out,
        compare=compare,
        backend=backend,
        tangents=tangents,
        prepared=prepared,
        joints_per_row=joints_per_row,
        shader=shader,
        timeout=timeout,
        device=device,
        view=view,
        set=shader_settings,
        measure=measure,
        reference=reference,
        tolerance=reference_tolerance,
        watch=printer.show_save if watch else False,
        **_only_if_typed(context, method=method, stage=stage),
    )
    if not watch:
        printer.show(report)
    raise Exit(0 if printer.last_passed else 1)
