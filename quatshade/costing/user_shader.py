"""Implements `cost --shader`, which puts a user's whole shader through each vendor's graphics driver."""

import re
from pathlib import Path

from quatshade.codegen.options import Options
from quatshade.costing.results import Costs, ShaderCost
from quatshade.costing.vendor_compilers import Counted, WholeShader, compiler_for
from quatshade.errors import CompileError, InputError, MissingToolError
from quatshade.gpu.logs import first_error
from quatshade.languages import LANGUAGES
from quatshade.languages.tokens import spelled, texts_of
from quatshade.shaders.whole_shader import as_shader_file, read_with_includes

_WHAT_IS_COUNTED = "--shader counts a whole GLSL vertex or compute shader"
_OF_OTHER_STAGES = {"gl_in", "gl_out", "gl_TessCoord", "EmitVertex"}
# It captures a block's layout, its name, its members and the name of its instance.
_OUTPUT_BLOCK = re.compile(r"(layout\s*\([^)]*\)\s*)?\bout\s+(?!gl_PerVertex)(\w+)\s*\{([^}]*)\}\s*(\w*)\s*;")


def as_shader(path: Path, text: str) -> WholeShader:
    """Tell a shader's stage from the code that the preprocessor keeps. `text` has its includes in place."""
    tokens = as_shader_file(path, text).tokens
    if not {"local_size_x", "local_size_y", "local_size_z"}.isdisjoint(texts_of(tokens)):
        return WholeShader("compute", text)
    return WholeShader("vertex", text, tuple(_OUTPUT_BLOCK.findall(spelled(tokens))))


def _read(path: Path) -> tuple[WholeShader, tuple[str, ...]]:
    """Return the shader, and the place that each of its lines came from. Refuse what is no vertex or compute shader."""
    for language in LANGUAGES.values():
        if path.suffix.lower() in language.suffixes and language.name != "glsl":
            raise InputError(f"{path} is {language.title}; {_WHAT_IS_COUNTED}")
    text, places = read_with_includes(path)
    shader, words = as_shader(path, text), texts_of(as_shader_file(path, text).tokens)
    if "main" not in words:
        raise InputError(f"{path} has no main(); {_WHAT_IS_COUNTED}. For the cost of its functions, use 'check'")
    if not _OF_OTHER_STAGES.isdisjoint(words):
        raise InputError(f"{path} is a geometry or tessellation shader; {_WHAT_IS_COUNTED}")
    if shader.stage == "vertex" and "gl_Position" not in words and path.suffix.lower() != ".vert":
        raise InputError(f"{path} has neither gl_Position nor a local_size_x; {_WHAT_IS_COUNTED}")
    return shader, places


def cost_of_shader(path: Path, options: Options, keep_assembly: bool) -> Costs:
    """Count it on each GPU whose driver is installed and takes it. It is an error if there is none."""
    shader, places = _read(path)
    results: dict[str, Counted] = {}
    versions, missing, refused = {}, {}, {}
    for gpu in options.gpus:
        try:
            versions[gpu], (results[gpu],) = compiler_for(gpu).count_shaders([shader], gpu)
        except MissingToolError as error:
            missing[gpu] = str(error)
        except CompileError as error:
            line, message = first_error(str(error))
            refused[gpu] = f"{places[line - 1] if line and line <= len(places) else path}: {message}"
            if line and not results:  # it is a fault in the code, and all the drivers share one front end
                break
    if refused and not results:
        raise InputError(next(iter(refused.values())))
    if not results:
        raise MissingToolError(next(iter(missing.values())))
    return Costs(
        gpu=options.gpu,
        compiler=next(iter(versions.values())),
        measured=True,
        language="glsl",
        precision=options.precision,
        error_device="",
        functions=[],
        skinning=[],
        compilers=versions,
        not_measured=missing | refused,
        shader=ShaderCost(
            file=str(path),
            stage=shader.stage,
            gpus={gpu: compiled.counts for gpu, compiled in results.items()},
            assemblies={gpu: compiled.assembly for gpu, compiled in results.items() if keep_assembly},
            spills=[gpu for gpu, compiled in results.items() if compiled.spills],
        ),
    )
