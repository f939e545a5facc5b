"""Branches, includes and names, as the preprocessor and the outline find them."""

import pytest

import quatshade
from quatshade.errors import InputError
from quatshade.gpu import compilers, inexact, slang
from quatshade.gpu.harness import Call
from quatshade.gpu.hlsl import MisreadError
from quatshade.shaders import ReadOptions, ShaderFile, read_shader_files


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


def test_a_function_under_several_conditions_is_reached(tmp_path):
    shader = ShaderFile(tmp_path / "a.glsl", text="#ifdef A\n#if B > 1\nvoid hidden() {}\n#endif\n#endif")
    enabled = shader.with_function_enabled(*shader.inactive_functions()[0])
    assert (enabled.assumed_macros, [function.name for function in enabled.functions]) == (["A", "B=2"], ["hidden"])


@pytest.mark.parametrize(("suffix", "length"), [(".glsl", 8), (".hlsl", 8), (".cu", 8), (".gdshader", 10)])
def test_a_number_that_starts_with_zero(tmp_path, suffix, length):
    (function,) = ShaderFile(tmp_path / f"a{suffix}", text="float f(float v[010]) { return v[0]; }").functions
    assert function.full_signature.slots[0].type.length == length


SHEAR = "float3x3 shear(float k) { return float3x3(float3(1, 0, 0), float3(k, 1, 0), float3(0, 0, 1)); }\n"


@pytest.mark.parametrize(
    ("name", "text", "language"),
    [
        ("a.msl", SHEAR, "metal"),
        ("a.h", SHEAR + "void f(thread float3& v) {}", "metal"),
        ("a.h", SHEAR + "float3 f(float3 v) { return mul(shear(1), v); }", "hlsl"),
        ("a.h", "float3 twice(float3 v) { return 2 * v; }", "hlsl"),
        ("a.h", "/* After glm::rotate. */ vec3 twice(vec3 v) { return 2.0 * v; }", "glsl"),
    ],
)
def test_the_language_is_told(tmp_path, name, text, language):
    assert ShaderFile(tmp_path / name, text=text).language.name == language


@pytest.mark.parametrize("more", ["", "float3 mul(float3 v) { return v; } // lerp(a, b, t)"])
def test_text_that_hlsl_and_metal_disagree_on_needs_its_language(tmp_path, more):
    with pytest.raises(InputError, match="HLSL or Metal, which disagree on float3x3"):
        ShaderFile(tmp_path / "a.h", text=SHEAR + more)


def shaders_of(path, text):
    path.write_text(text)
    shaders = read_shader_files(path, ReadOptions())
    return [(each.language.name, [(f.name, f.line) for f in each.functions]) for each in shaders]


def test_each_string_of_a_script_is_a_shader_with_the_parts_that_it_uses(tmp_path):
    text = """// A ` in a comment opens nothing.
const common = `vec3 twice(vec3 v) { return 2.0 * v; }`;
const vertex = `out vec3 p; ${common}
void main() { p = twice(vec3(1)); }`;
const fragment = `in vec3 p; void main() {}`;
const other = `fn twice(v: vec3f) -> vec3f { return 2 * v; }`;"""
    assert shaders_of(tmp_path / "a.js", text) == [
        ("glsl", [("twice", 2)]),
        ("glsl", [("twice", 2), ("main", 4)]),
        ("glsl", [("main", 5)]),
        ("wgsl", [("twice", 6)]),
    ]


def test_template_literals_that_are_nested_or_added_are_one_string(tmp_path):
    text = "s = `vec3 f(vec3 v) {` +\n`return v; } ${on ? `;` : ``}\nvec3 g() { return vec3(1); }`;"
    assert shaders_of(tmp_path / "a.js", text) == [("glsl", [("f", 1), ("g", 3)])]


def test_each_pass_of_a_unity_shader_has_the_shared_code(tmp_path):
    text = "CGINCLUDE float a() {} ENDCG\nCGPROGRAM float b() {} ENDCG\nCGPROGRAM float b() {} ENDCG"
    functions = [found for _, found in shaders_of(tmp_path / "a.shader", text)]
    assert functions == [[("a", 1)], [("a", 1), ("b", 2)], [("a", 1), ("b", 3)]]


def test_cpp_literals_that_are_joined_raw_or_stringified(tmp_path):
    text = r"""#include "gl.h"
#define SOURCE(version, code) "#version " #version "\n" #code
const char* joined = "#version 330\n"
    "// vec3 hidden(vec3 v) {}\n" /* between */
    "vec3 first(vec3 v) { return v; }"
    "vec3 second(vec3 v) { return v; }\n";
const char* raw = R"glsl(
vec3 third(vec3 v) { return v; })glsl";
const char* stringified = SOURCE(330,
    vec3 fourth(vec3 v, float s) { return v; });
glm::vec3 host(glm::vec3 v) { return v; }"""
    assert shaders_of(tmp_path / "a.cpp", text) == [
        ("glsl", [("first", 5), ("second", 6)]),
        ("glsl", [("third", 8)]),
        ("glsl", [("fourth", 10)]),
        ("cuda", [("host", 11)]),
    ]


def test_an_includes_first_folder_may_be_an_engines_name_for_an_include_folder(tmp_path):
    (tmp_path / "Quat.hlsl").write_text("void found() {}")
    text = '#include "./Engine/Quat.hlsl"\n#include "Packages/other/Quat.hlsl"'
    shader = ShaderFile(tmp_path / "Use.hlsl", ReadOptions(include_folders=[tmp_path]), text)
    assert [function.name for function in shader.functions] == ["found"]
    assert list(shader.absent_includes) == ["Packages/other/Quat.hlsl"]
    assert "was taken to be" in shader.notes[0]


@pytest.mark.slow
@pytest.mark.skipif(not slang.is_installed(), reason="without Slang, the older rules are assumed")
def test_glslang_is_not_given_an_operand_that_it_would_not_skip():
    text = "[numthreads(1, 1, 1)] void main() { float4 q = 1; float x = q; x = x > 0 ? x : (q = -q).x; }"
    with pytest.raises(MisreadError, match="HLSL 2021 skips"):
        compilers.to_spirv(text, "hlsl", "comp")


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


@pytest.mark.slow
def test_load_keeps_the_strings_of_a_host_file_apart(tmp_path):
    (tmp_path / "a.js").write_text(
        "a = `#define TWICE\nuniform float gain; float first(float x) { return gain * x; } float both() { return 1.; }"
        "void main() {}`; b = `uniform float gain;\n#ifndef TWICE\nfloat second(float x) { return gain + x; }\n#endif\n"
        "float both() { return 2.; } void main() {}`;"
    )
    with quatshade.load(tmp_path / "a.js", language="glsl", set={"gain": 3}) as shader:
        assert (shader.first(2), shader.second(2)) == (6, 5)
        with pytest.raises(InputError, match="several shaders, which give it different code"):
            shader.both()
