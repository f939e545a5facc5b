"""The one way to a user's shader, in any language that quatshade reads: read, bind, run.

    shader = ShaderFile(Path("anim.hlsl"), ReadOptions(defines=["FAST"]))
    function = with_state(shader.functions[0], State(state_variables(shader), {"gain": 2}))
    with open_runners() as runners, compile_function(function, runners.for_shader(shader)) as compiled:
        results = compiled.kernel(rows)

Start at `shader_file`. It takes the text through `reading`, and `cpp` for C++, and the given values through `binding`.
`running` compiles a function with only the code that it uses, in a child process or a browser, so that a hang or a
driver crash is an exception. The rows are 32-bit words, and `values` converts between those and arrays of any type.
A texture is given to `State` like any value, as (height, width, channels), or as (n, channels) for a buffer texture.
`state_variables(shader)[name].texture` is its type, and `with_state` names it in `MissingState` if it is not given.
`kernels` runs a compute entry point, which `is_kernel` tells. `MissingState` also names the buffers that it writes:

    with compile_kernel(bind_kernel(function, state), runner) as dispatch:
        buffers = dispatch(threads)

`whole_shader` is for a shader that runs whole, and `entry_points` makes a stage's entry point callable.
`loading` is `quatshade.load`, a client of all this. Nothing here knows what any function is meant to compute.
"""

from quatshade.languages import LANGUAGES, Language
from quatshade.shaders import values
from quatshade.shaders.binding.rewriting import MissingState
from quatshade.shaders.binding.settings import State, UniformSettings, parse_uniform_settings
from quatshade.shaders.kernels import CompiledKernel, bind_kernel, compile_kernel, is_kernel
from quatshade.shaders.reading.shader_text import shaders_in
from quatshade.shaders.reading.signatures import Signature, UnsupportedType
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
from quatshade.shaders.shader_file import (
    ReadOptions,
    ShaderFile,
    UserFunction,
    existing_folders,
    read_shader_files,
    state_variables,
    with_state,
)

__all__ = [
    "DEFAULT_TIMEOUT",
    "LANGUAGES",
    "Compiled",
    "CompiledKernel",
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
    "bind_kernel",
    "compile_function",
    "compile_kernel",
    "compile_together",
    "existing_folders",
    "is_kernel",
    "open_runners",
    "parse_uniform_settings",
    "read_shader_files",
    "require_browser_can_run",
    "shaders_in",
    "state_variables",
    "values",
    "with_state",
]
