"""Each way to spell a uniform's value means the same in `check`, `load` and `skin --shader`."""

import numpy as np
import pytest
from support.rigs import Rig

import quatshade
from quatshade import shaders
from quatshade.shaders import whole_shader

ROWS = np.arange(9).reshape(3, 3)
DECLARATIONS = """#version 330
struct Light { vec3 colour; float gain; };
struct Pair { vec2 real; vec2 dual; };
uniform mat3 as_array, as_flat, as_text;
uniform mat2x3 wide_array, wide_flat;
uniform mat2 small, turns[2];
uniform vec3 filled, constructed, wind;
uniform ivec2 steps;
uniform uint mask;
uniform bool on, nonzero;
uniform Light light, by_path, lights[2], records[2];
uniform Pair pair;
uniform vec2 corners[3], flat_corners[3];
uniform float all_alike[3], partly[4];
layout(std140) uniform Loose { float other; vec2 member; };
uniform Named { float gain; } named;
"""
RECORDS = np.array([((0, 0, 0), 1), ((0, 0, 0), 17)], [("colour", "f4", 3), ("gain", "f4")])

# Each row has a name, its value, an expression that reads it, and what that must give.
SPELLINGS = [
    ("as_array", ROWS, "as_array[0].y", 3),
    ("as_flat", range(9), "as_flat[0].y", 1),
    ("as_text", "0,1,2,3,4,5,6,7,8", "as_text[2].x", 6),
    ("wide_array", ROWS[:, :2], "wide_array[1].z", 7),
    ("wide_flat", (0, 1, 2, 3, 4, 5), "wide_flat[1].x", 3),
    ("small", [[1, 2], [3, 4]], "small[1].x", 2),
    ("turns", list(range(8)), "turns[1][0].y", 5),
    ("filled", 2, "filled.z", 2),
    ("constructed", "vec3(1, -2.5e0, 3)", "constructed.y", -2.5),
    ("wind.y", 4, "wind.y", 4),
    ("steps", ["-3", "4"], "float(steps.x)", -3),
    ("mask", 0xFFFFFFFF, "float(mask >> 30u)", 3),
    ("on", "true", "float(on)", 1),
    ("nonzero", 2, "float(nonzero)", 1),
    ("light", {"colour": [1, 2, 3], "gain": 5}, "light.colour.y * light.gain", 10),
    ("by_path.gain", np.float32(6), "by_path.gain", 6),
    ("lights", {"colour": ROWS[:2]}, "lights[1].colour.z", 5),
    ("records", RECORDS, "records[1].gain", 17),
    ("pair", [[1, 2], [3, 4]], "pair.dual.x", 3),
    ("corners", ROWS[:, :2], "corners[2].x", 6),
    ("flat_corners", "0,1,2,3,4,5", "flat_corners[1].y", 3),
    ("all_alike", 7, "all_alike[2]", 7),
    ("partly", [8, 9], "partly[1]", 9),
    ("member", (1, 11), "member.y", 11),
    ("named.gain", 12, "named.gain", 12),
    ("unity_Time", [1, 13, 0, 0], "unity_Time.y", 13),
    ("engine", {"wind": {"speed": 14}}, "engine.wind.speed", 14),
]
AS_TEXT = [row for row in SPELLINGS if isinstance(row[1], str | int)]


def shader_with(spellings):
    """`misread` gives 0, or else the number of a row that it reads wrongly. Then `turn` is no rotation."""
    tests = "".join(f"if ({code} != float({want})) return {n}.0;\n" for n, (*_, code, want) in enumerate(spellings, 1))
    return f"""{DECLARATIONS}
float misread() {{ {tests} return 0.0; }}
vec3 turn(vec4 q, vec3 v) {{ return v + (2.0 + misread()) * cross(q.xyz, cross(q.xyz, v) + q.w * v); }}
out vec3 v_position;
void main() {{ v_position = vec3(misread()); }}
"""


@pytest.fixture(params=["mapping", "text"])
def case(request, tmp_path):
    path = tmp_path / "my.vert"
    if request.param == "text":
        path.write_text(shader_with(AS_TEXT))
        return path, [f"{name}={value}" for name, value, *_ in AS_TEXT]
    path.write_text(shader_with(SPELLINGS))
    return path, {name: value for name, value, *_ in SPELLINGS}


@pytest.mark.slow
def test_load(case):
    path, settings = case
    with quatshade.load(path, set=settings) as shader:
        assert shader.misread() == 0


@pytest.mark.slow
def test_check(case):
    path, settings = case
    assert quatshade.check(path, function="turn", set=settings, cost=False).functions[0].verdict == "correct"


@pytest.mark.slow
def test_skin(case, tmp_path):
    path, settings = case
    report = quatshade.skin(Rig().save(tmp_path / "rig.glb"), shader=path, set=settings)
    assert report.positions[0, 0] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "text", "first_vector"),
    [
        ("a.hlsl", "float3x3 m; float3 f() { return m[0]; }", "row"),
        ("a.wgsl", "var<uniform> m: mat3x3f; fn f() -> vec3f { return m[0]; }", "column"),
    ],
    ids=["hlsl", "wgsl"],
)
def test_flat_numbers_are_in_the_order_of_the_languages_constructor(tmp_path, file, text, first_vector):
    (tmp_path / file).write_text(text)
    for value, expected in ((range(9), [0, 1, 2]), (ROWS, ROWS[0] if first_vector == "row" else ROWS[:, 0])):
        with quatshade.load(tmp_path / file, set={"m": value}) as shader:
            assert shader.f().tolist() == list(expected)
        read = shaders.ShaderFile(tmp_path / file, shaders.ReadOptions(uniform_values={"m": value}))
        assert "( " + " , ".join(f"{number}.0" for number in expected) in read.functions[0].excerpt.text


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("filled=1,2", "filled is a vec3, so it needs 3 numbers; got 2"),
        ("as_flat=1", r"shape \(3, 3\), or 9 numbers; got 1"),
        ("all_alike=1,2,3,4", "or 3 numbers; got 4"),
        ("steps=0.5", "whole numbers"),
        ("mask=-1", "whole numbers from 0"),
        ("filled=1e39", "too large"),
        ("filled=1;}", "NAME=NUMBER"),
    ],
)
def test_all_three_refuse_in_the_same_words(tmp_path, setting, words):
    path = tmp_path / "my.vert"
    path.write_text(shader_with(SPELLINGS))
    for command in (quatshade.check, quatshade.load, lambda path, set: quatshade.skin(shader=path, set=set)):
        with pytest.raises(quatshade.InputError, match=words):
            command(path, set=setting)


def test_a_local_hides_an_undeclared_name_in_a_whole_shader(tmp_path):
    text = """#version 330
#define TWICE (2.0 * gain)
struct Light { float gain; };
float own(float gain);
float first() { return gain; } // gain
float own(float gain) { if (true) { } return gain; }
float both() { { float gain = 1.0; gain *= 3.0; } return gain + TWICE; }
"""
    bound = whole_shader.bind_uniforms(whole_shader.as_shader_file(tmp_path / "a.vert", text), text, {"gain": 2})
    expected = text
    for use in ("* gain)", "return gain; } //", "return gain +"):
        expected = expected.replace(use, use.replace("gain", "float(2.0)"))
    assert bound.text == expected
