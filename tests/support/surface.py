"""All that a program can depend on, as plain data. To pin a release, run `python -m support.surface` in tests/."""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import pkgutil
import re
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import typer

import quatshade
from quatshade import cli
from support.helpers import SUFFIXES, TARGETS
from support.shaders import ROTATE, SLERP, changed, named

PUBLIC = {
    "quatshade": "build_palette check cost doctor generate list_functions pack32 run skin skin_shader unpack32 "
    "validate load align_palette prepare_influences InputError MissingToolError QuatshadeError AlignmentError "
    "CompileError DeviceError",
    "quatshade.audit": "Audit Finding",
    "quatshade.codegen": "BaselineWarning MissingCountsWarning",
    "quatshade.codegen.options": "Options",
    "quatshade.codegen.table": "Counts Loss",
    "quatshade.costing": "Costs FunctionCost SkinCost VariantCost",
    "quatshade.costing.timing": "FunctionTime Timing VariantTime",
    "quatshade.diagnosis": "Diagnosis Listed Part",
    "quatshade.gpu.context": "DeviceInfo",
    "quatshade.inputs": "dual_quaternions floats integers quaternions rotation_matrices unit_quaternions unit_vectors "
    "vectors",
    "quatshade.loading": "Shader ShaderFunction",
    "quatshade.reports": "to_html to_junit",
    "quatshade.skinning": "PreparedInfluences ReferencePose Skinning drop_in_files limb load",
    "quatshade.skinning.running": "Influence WorstVertex",
    "quatshade.testing": "Match assert_matches assert_shader",
    "quatshade.validation": "Result Validation",
    "quatshade.validation.trial": "Example StoredTally",
}
JSON_COMMANDS = [
    "list",
    "cost rotate skin",
    "cost conjugate --time",
    "validate rotate --samples 10",
    "check FILE --suggest",
    "skin --compare",
    "skin --list",
    "skin --emit-shader",
    "skin --prepared --stage compute",
    "skin --shader SKIN",
    "doctor",
]
FORMS = [(method, scale) for method in ("dqs", "lbs") for scale in ("none", "uniform", "general")]


def modules():
    found = pkgutil.walk_packages(quatshade.__path__, "quatshade.")
    return sorted(module.name for module in found if not module.name.endswith("__main__"))


def exports():
    """What each package lists in its __all__."""
    packages = [importlib.import_module(name) for name in ["quatshade", *modules()] if not name.endswith("_worker")]
    return {p.__name__: list(p.__all__) for p in packages if hasattr(p, "__path__") and hasattr(p, "__all__")}


def described(value):
    entry = {"parameters": [], "members": [], "bases": []}
    if inspect.isclass(value):
        fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        entry["members"] = sorted({*fields, *(name for name in vars(value) if not name.startswith("_"))})
        entry["bases"] = [base.__name__ for base in value.__mro__[1:]]
        if issubclass(value, Exception):
            return entry
    for p in inspect.signature(value).parameters.values():
        entry["parameters"].append([p.name, p.kind.name, None if p.default is p.empty else repr(p.default)])
    return entry


def python_names():
    return {
        f"{module}:{name}": described(getattr(importlib.import_module(module), name))
        for module, names in PUBLIC.items()
        for name in names.split()
    }


def flags():
    found = {}
    for name, command in typer.main.get_command(cli._application("")).commands.items():
        for param in command.params:
            for spelling in [*param.opts, *param.secondary_opts]:
                takes = "nothing" if getattr(param, "is_flag", False) else "many" if param.multiple else "one"
                found[f"{name} {spelling}"] = [takes, param.required, repr(param.default)]
    return found


def paths(value, path=""):
    """The place and type of everything in a JSON value that is not null."""
    if isinstance(value, dict):
        return {found for key, entry in value.items() for found in {f"{path}.{key}", *paths(entry, f"{path}.{key}")}}
    if isinstance(value, list):
        return {found for entry in value for found in paths(entry, f"{path}[]")}
    return (
        set() if value is None else {f"{path}: {type(value).__name__.replace('float', 'int').replace('int', 'number')}"}
    )


@cache
def json_fields():
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "mine.glsl")
        file.write_text(f"{ROTATE}\n{named(changed(SLERP, 'd > 0.9995', 'false'), 'g')}")
        files = {"FILE": str(file), "SKIN": str(Path(folder, "skin.vert"))}
        Path(files["SKIN"]).write_text(quatshade.skin_shader())
        for command in JSON_COMMANDS:
            with contextlib.redirect_stdout(io.StringIO()) as out:
                cli.run([*(files.get(word, word) for word in command.split()), "--json"])
            found[command] = sorted(paths(json.loads(out.getvalue())))
    return found


@cache
def generated():
    """Signatures, structs and include guards."""
    found = {}
    for target in SUFFIXES:
        for precision in ["full"] if target == "cuda" else ["full", "half"]:
            options = {"target": target, "precision": precision}
            text = quatshade.generate(**options)
            found[f"{target} {precision}"] = [
                *(row["signature"] for row in quatshade.list_functions(**options)),
                *re.findall(r"^struct .*?}", text, re.MULTILINE | re.DOTALL),
                *re.findall(r"^#define \w+", text, re.MULTILINE),
            ]
    return found


def skinning_interfaces():
    """Each line that declares an input, an output, a resource, a struct member or a function."""
    pattern = r"^(?:uniform|layout|out |@group|Texture2D|cbuffer|struct|\w+ \w+\(|fn ).*"
    pattern += r"|^\w*Buffer<.*|^\[numthreads.*"
    shaders = {}
    for target in TARGETS:
        for method, scale, influences in [*((*form, 4) for form in FORMS), ("dqs", "none", 8), ("dqs", "none", 32)]:
            form = {"target": target, "method": method, "scale": scale, "influences": influences}
            name = f"{target} {method} {scale} {influences}"
            shaders[name] = quatshade.skin_shader(**form)
            shaders[f"{name} compute"] = quatshade.skin_shader(**form, stage="compute")
        for stage in ("vertex", "compute"):
            shaders[f"{target} prepared {stage}"] = quatshade.skin_shader(target=target, prepared=True, stage=stage)
    members = r"^(?:struct|cbuffer) .*\n((?:    .*\n)+)"
    return {name: re.findall(pattern, text, re.M) + re.findall(members, text, re.M) for name, text in shaders.items()}


def prepared():
    """What a host stores for the prepared shader."""
    stored = quatshade.prepare_influences([[3, 1, 2, 0], [0, 2, 0, 0]], [[0.125, 0.5, 0.25, 0.125], [0.2, 0.8, 0, 0]])
    return {name: [str(array.dtype), array.tolist()] for name, array in stored._asdict().items()}


def packed():
    q = np.sin(np.arange(256.0) ** 2).reshape(64, 4) + 0.01
    words = quatshade.pack32(q / np.linalg.norm(q, axis=1, keepdims=True))
    return {"words": words.tolist(), "unpacked": quatshade.unpack32(words).round(9).tolist()}


def palettes():
    """Of 258 joints: the shape, and the texels of the first three and of those that start the second row."""
    turns = np.array([[[0, -1, 0], [1, 0, 0], [0, 0, 1]], [[0.6, 0, 0.8], [0, 1, 0], [-0.8, 0, 0.6]], np.eye(3)])
    stretches = {
        "none": [np.eye(3)] * 3,
        "uniform": [2 * np.eye(3), 0.5 * np.eye(3), np.eye(3)],
        "general": [np.diag([1, 2, 3]), [[2, 0.5, 0], [0.5, 1, 0], [0, 0, 1]], -np.diag([1, 1, 2])],
    }
    found = {}
    for method, scale, sign in [*((*form, 1) for form in FORMS), ("dqs", "uniform", -1)]:
        matrices = np.tile(np.eye(4), (258, 1, 1))
        matrices[:, :3, :3] = np.tile(sign * turns @ np.array(stretches[scale]), (86, 1, 1))
        matrices[:, :3, 3] = np.arange(258)[:, None] % 7 + [1, 2, 3]
        palette = quatshade.build_palette(matrices, method, scale)
        texels = palette[:, : 3 * palette.shape[1] // 256].astype(float).round(6).tolist()
        found[f"{method} {scale} {sign}"] = {
            "shape": list(palette.shape),
            "dtype": str(palette.dtype),
            "texels": texels,
        }
    return found


def surface():
    return {
        "modules": {"names": modules()},
        "exports": exports(),
        "python": python_names(),
        "flags": flags(),
        "json": json_fields(),
        "generated": generated(),
        "variants": {row["name"]: row["variants"] for row in quatshade.list_functions()},
        "skinning": skinning_interfaces(),
        "packed": packed(),
        "palettes": palettes(),
        "prepared": prepared(),
    }


if __name__ == "__main__":
    sections = [
        f"{json.dumps(name)}: {{\n" + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()) + "\n}"
        for name, part in surface().items()
    ]
    print("{\n" + ",\n".join(sections) + "\n}")
