"""Branches, includes and names, as the preprocessor and the outline find them."""

import pytest

from quatshade.gpu import inexact
from quatshade.gpu.harness import Call
from quatshade.shaders import ReadOptions, ShaderFile


@pytest.mark.parametrize(
    ("condition", "defines"),
    [
        ("defined(SECOND)", ["SECOND"]),
        ("!defined(MOBILE) && QUALITY == 2", ["QUALITY=2"]),
        ("BONES > 4", ["BONES=5"]),
    ],
)
def test_code_under_an_elif_is_reached_by_its_own_condition(tmp_path, condition, defines):
    text = f"#ifdef FIRST\nint other;\n#elif {condition}\nfloat hidden(float x) {{ return x; }}\n#endif"
    shader = ShaderFile(tmp_path / "a.glsl", text=text)
    [(line, item)] = shader.inactive_functions()
    enabled = shader.with_branch_enabled(line)
    assert (line, item.name.text) == (f"#elif {condition}", "hidden")
    assert (enabled.assumed_macros, [function.name for function in enabled.functions]) == (defines, ["hidden"])


def test_a_condition_may_choose(tmp_path):
    shader = ShaderFile(tmp_path / "a.glsl", text="#if (0 ? 0 : 1 ? 2 : 0) == 2\nvoid f() {}\n#endif")
    assert (len(shader.functions), shader.notes) == (1, [])


@pytest.mark.parametrize(
    ("include", "found"),
    [
        ("/Plugin/Rigs/Public/Common.ush", ["from_plugin"]),
        ("/Project/Public/Common.ush", ["from_plugin"]),
        ("/Engine/Public/Common.ush", ["from_engine"]),
        ("/Engine/Private/Deep/Use.usf", []),
    ],
)
def test_unreals_virtual_paths(tmp_path, include, found):
    files = {
        "Rigs/Shaders/Public/Common.ush": "void from_plugin() {}",
        "Engine/Shaders/Public/Common.ush": "void from_engine() {}",
        "Rigs/Shaders/Private/Deep/Use.usf": f'#include "{include}"',
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    options = ReadOptions(include_folders=[tmp_path / "Rigs/Shaders", tmp_path / "Engine/Shaders"])
    shader = ShaderFile(tmp_path / name, options)
    assert [function.name for function in shader.functions] == found
    assert bool(shader.absent_includes) == (not found)


@pytest.mark.parametrize(
    ("file", "text", "undefined"),
    [
        ("a.glsl", "float f(float x) { return x * x > TINY ? x : FALLBACK; }", ["FALLBACK", "TINY"]),
        ("a.glsl", "bool f(float x) { bool big = x > LIMIT; return big; }", ["LIMIT"]),
        ("a.hlsl", "float f(vector<float, 3> v : NORMAL) : DEPTH { vector<float, 2> u = v.xy; return u.x; }", []),
        ("a.wgsl", "fn f(x: f32) -> f32 { var a: array<f32, 2>; return select(0.0, x, x > TINY); }", ["TINY"]),
    ],
)
def test_a_macro_after_a_comparison_is_no_local(tmp_path, file, text, undefined):
    assert ShaderFile(tmp_path / file, text=text).functions[0].excerpt.undefined_names == undefined


@pytest.mark.parametrize(
    ("statements", "is_distorted"),
    [
        ("const float s = sin(x);", True),
        ("const float twice = 2.0 * x; const float s = sin(twice);", True),
        ("float K = x; const float s = sin(K);", True),
        ("const float s = sin(0.5);", False),
        ("const float a = K, b = 1.0; const float s = sin(a * float2(1.0, 2.0).x);", False),
    ],
)
def test_the_worst_case_reaches_a_const_that_the_device_computes(statements, is_distorted):
    source = f"static const float K = sqrt(2.0);\nfloat f(const float x) {{ {statements} return s; }}"
    assert (inexact.distorted(Call("hlsl", source, "f", (), None), "too high", "full").source != source) == is_distorted
