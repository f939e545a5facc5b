"""Calls a function in a user's shader file, in any language that quatshade reads.

    shader = ShaderFile(Path("anim.hlsl"), ReadOptions(defines=["FAST"]))
    function = shader.functions[0]
    with open_runners() as runners, compile_function(function, runners.for_shader(shader)) as compiled:
        results = compiled.kernel(rows)

The rows are 32-bit words, as `quatshade.gpu.harness.pack` makes them, in the order of `function.signature`.
`values` converts between those rows and arrays of any type, and `with_state` gives a function its uniforms and buffers.
Each function is compiled with only the code that it uses, and runs in a child process or a browser, so that a
hang or a driver crash is an exception. This package does not know what any function is meant to compute.
"""

from quatshade.languages import LANGUAGES, Language
from quatshade.shaders import values
from quatshade.shaders.binding import MissingState, State, state_variables, with_state
from quatshade.shaders.reading.shader_text import shaders_in
from quatshade.shaders.reading.signatures import Signature, UnsupportedType
from quatshade.shaders.reading.uniforms import UniformSettings, parse_uniform_settings
from quatshade.shaders.running import (
    DEFAULT_TIMEOUT,
    Compiled,
    NeedsState,
    Runner,
    Runners,
    compile_function,
    compile_together,
    open_runners,
    require_browser_can_run,
)
from quatshade.shaders.shader_file import ReadOptions, ShaderFile, UserFunction, existing_folders

__all__ = [
    "DEFAULT_TIMEOUT",
    "LANGUAGES",
    "Compiled",
    "Language",
    "MissingState",
    "NeedsState",
    "ReadOptions",
    "Runner",
    "Runners",
    "ShaderFile",
    "Signature",
    "State",
    "UniformSettings",
    "UnsupportedType",
    "UserFunction",
    "compile_function",
    "compile_together",
    "existing_folders",
    "open_runners",
    "parse_uniform_settings",
    "require_browser_can_run",
    "shaders_in",
    "state_variables",
    "values",
    "with_state",
]
