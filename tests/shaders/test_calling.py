"""`quatshade.shaders` runs any function of a user's file, without `check` and whatever it computes."""

import numpy as np
import pytest

from quatshade import shaders
from quatshade.errors import CompileError
from quatshade.gpu import harness

SHADER = """uniform float gain;
float broken(float x) { return x +; }
vec2 amplified(vec2 v) { return gain * v; }
"""


@pytest.fixture(scope="module")
def runners():
    with shaders.open_runners() as opened:
        yield opened


def functions_of(tmp_path, **options):
    path = tmp_path / "a.glsl"
    path.write_text(SHADER)
    return {function.name: function for function in shaders.ShaderFile(path, shaders.ReadOptions(**options)).functions}


def call(function, runners, *arguments):
    with shaders.compile_function(function, runners.for_shader(function.shader)) as compiled:
        return harness.unpack(compiled.kernel(harness.pack(arguments)), function.signature.result.shape)


def test_a_function_runs_with_the_uniforms_given(tmp_path, runners):
    amplified = functions_of(tmp_path, uniform_values=shaders.parse_uniform_settings({"gain": 2}))["amplified"]
    assert call(amplified, runners, np.array([[1.0, 2.0], [3.0, 4.0]])).tolist() == [[2, 4], [6, 8]]


def test_state_that_was_not_given_is_named(tmp_path, runners):
    amplified = functions_of(tmp_path)["amplified"]
    with pytest.raises(shaders.NeedsState):
        call(amplified, runners, np.ones((1, 2)))
    assert amplified.needed_state() == {"gain": True}


def test_a_compile_error_has_the_users_file_and_line(tmp_path, runners):
    with pytest.raises(CompileError, match=r"a\.glsl:2: "):
        call(functions_of(tmp_path)["broken"], runners, np.ones(1))
