"""Generates the drop-ins: files that turn an engine's own skinned meshes to dual quaternions with one call.

An engine is one row of ENGINES, and its templates in templates/drop_ins.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from quatshade.codegen import skin
from quatshade.codegen.skin import INFLUENCES_PER_SET, JOINTS_PER_ROW, SCALES, Form
from quatshade.errors import InputError, require_choice, require_count
from quatshade.skinning.gltf import ModelSource, load
from quatshade.skinning.model import Model
from quatshade.skinning.posing import required_scale
from quatshade.support import resources

FILE_STEM = "dual_quaternions"
"""What the files are called when the user gives no name."""
_TYPES_SUFFIXES = {".js": ".d.ts", ".mjs": ".d.mts"}
"""Where TypeScript looks for the types of a module with each suffix."""


@dataclass(frozen=True)
class Engine:
    """Describes one engine's drop-in."""

    title: str
    target: str
    """The language of its shaders."""
    suffixes: tuple[str, ...]
    """The suffix of each of its files. The template of a file is named after the engine and the suffix."""
    max_influences: int = INFLUENCES_PER_SET
    oldest: str = ""
    """The oldest version that works, as the engine writes it. The drop-in refuses any before it."""


ENGINES = {
    "threejs": Engine(title="three.js", target="glsl-es", suffixes=(".js",), oldest="r161"),
    "babylon": Engine(title="Babylon.js", target="glsl-es", suffixes=(".js",), max_influences=8, oldest="7.0.0"),
    "playcanvas": Engine(title="PlayCanvas", target="glsl-es", suffixes=(".js",), oldest="2.8.0"),
    "godot": Engine(title="Godot 4", target="godot", suffixes=(".gd", ".gdshaderinc"), oldest="4.3"),
}

OLDEST_THREEJS_FOR_NODES = "r171"
"""The oldest version whose WebGPURenderer is served."""

_FUNCTION_NAMES = {"none": "quatshade_rigid", "uniform": "quatshade_uniform", "general": "quatshade_general"}
_STRUCT = re.compile(r"struct \w+ \{.*?\};?\s*", re.DOTALL)


class _SkinFunction(NamedTuple):
    """Holds skin() for one kind of scale, under a name that can stand in an engine's shader beside the others."""

    scale: str
    texels: int
    name: str
    struct: str
    code: str


def _skin_function(form: Form, target: str) -> _SkinFunction:
    name = _FUNCTION_NAMES[form.scale]
    text = skin.body(form, target)
    text = re.sub(r"\bskin(?=\w*\()", name, text)
    text = re.sub(r"\bpalette\(", "quatshade_texel(", text)
    text = re.sub(r"\bSkinned\b", "QuatshadeSkinned", text)
    (struct,) = _STRUCT.findall(text)
    return _SkinFunction(form.scale, form.texels, name, struct=struct.strip(), code=text.replace(struct, "").strip())


def _attribute_sets(engine: Engine, influences: int) -> int:
    """Return how many pairs of joint and weight attributes hold these influences, which the engine must allow."""
    require_count("the number of influences", influences, 1, skin.MAX_INFLUENCES)
    if influences > engine.max_influences:
        raise InputError(
            f"the {engine.title} drop-in takes at most {engine.max_influences} influences, not {influences}; "
            f"export the model with at most {engine.max_influences} joints for each vertex"
        )
    return Form(influences=influences).sets


def _require_scale_fits(model: Model, scale: str) -> None:
    if scale == "auto":
        return
    needed = required_scale(model)
    if SCALES.index(scale) < SCALES.index(needed):
        raise InputError(f"{model.name} has {needed} scale, which that drop-in drops; use --scale {needed}, or omit it")


def drop_in_files(
    engine: str, model: ModelSource = None, *, scale: str = "auto", influences: int | None = None
) -> dict[str, str]:
    """Return the text of each of this engine's files, by its suffix. This needs no device.

    With `scale="auto"` the drop-in picks the cheapest form of shader as it runs. Any other value leaves out the
    forms for wider kinds of scale. It takes four influences, or eight if the model or `influences` has more.
    A model that the drop-in could not serve is refused.
    """
    require_choice("engine", engine, tuple(ENGINES))
    require_choice("kind of scale", scale, ("auto", *SCALES))
    row = ENGINES[engine]
    sets = 1 if influences is None else _attribute_sets(row, influences)
    if model is not None:
        loaded = load(model)
        _require_scale_fits(loaded, scale)
        sets = max(sets, _attribute_sets(row, loaded.skinned.influences))
    influences = sets * INFLUENCES_PER_SET
    kinds = SCALES if scale == "auto" else SCALES[: SCALES.index(scale) + 1]
    forms = [Form(scale=kind, influences=influences, tangents=True) for kind in kinds]

    command = f"quatshade skin --emit-shader --engine {engine}"
    if influences != INFLUENCES_PER_SET:
        command += f" --influences {influences}"
    if scale != "auto":
        command += f" --scale {scale}"
    values = {
        "engine": row,
        "command": command,
        "influences": influences,
        "sets": sets,
        "functions": [_skin_function(form, row.target) for form in forms],
        "wgsl_functions": [_skin_function(form, "wgsl") for form in forms],
        "joints_per_wide_row": skin.JOINTS_PER_ROW,
        "oldest_for_nodes": OLDEST_THREEJS_FOR_NODES,
        "guaranteed_rows": skin.MAX_PALETTE_ROWS,
    }
    return {suffix: resources.render(f"drop_ins/{engine}{suffix}.j2", **values) for suffix in row.suffixes}


def require_suitable(
    engine: str, *, method: str, target: str, prepared: bool, stage: str, joints_per_row: int = JOINTS_PER_ROW
) -> None:
    """Refuse the options of `skin_shader` that contradict a drop-in."""
    require_choice("engine", engine, tuple(ENGINES))
    contradictions = {
        f"--method {method}": method != "dqs",
        f"--target {target}": target not in ("glsl", ENGINES[engine].target),
        "--prepared": prepared,
        f"--stage {stage}": stage != "vertex",
        "--joints-per-row": joints_per_row != JOINTS_PER_ROW,
    }
    for option, contradicts in contradictions.items():
        if contradicts:
            raise InputError(
                f"{option} does not go with --engine {engine}, whose drop-in has its own shader and palette; omit it"
            )


def paths_for(output: str, files: dict[str, str]) -> dict[str, str]:
    """Return each file's text by the path to write it to. Several files get one name, each with its own suffix."""
    if len(files) == 1:
        return {output: as_one_text(files)}
    path = Path(output)
    if path.suffix not in ("", *files):
        names = " and ".join(path.stem + suffix for suffix in files)
        raise InputError(f"this drop-in is written as {names}; end the name with one of those suffixes")
    return {str(path.with_suffix(suffix)): text for suffix, text in files.items()}


def types_beside(output: str, engine: str) -> dict[str, str]:
    """Return the TypeScript declarations of a module that is written to this path, by their own path, if it has any."""
    path = Path(output)
    if ENGINES[engine].suffixes != (".js",) or path.suffix not in _TYPES_SUFFIXES:
        return {}
    text = resources.render("drop_ins/types.d.ts.j2", name=engine, engine=ENGINES[engine])
    return {str(path.with_suffix(_TYPES_SUFFIXES[path.suffix])): text}


def as_one_text(files: dict[str, str]) -> str:
    """Return a drop-in's only file, or else each of its files under a line that gives its name."""
    if len(files) == 1:
        (text,) = files.values()
        return text
    return "\n".join(f"==> {FILE_STEM}{suffix} <==\n{text}" for suffix, text in files.items())
