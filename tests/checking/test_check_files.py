"""Shader files as they are found in the wild."""

import os
import re
import signal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.shaders import DIALECTS, MULTIPLY, ROTATE, changed, named

import quatshade
from quatshade.checking.candidates import Sources, find_candidates
from quatshade.codegen import table
from quatshade.codegen.options import Options
from quatshade.errors import DeviceError
from quatshade.gpu import isolated
from quatshade.shaders import ShaderFile
from quatshade.support.files import MAX_TEXT_BYTES
from quatshade.validation import snippet_calls


def verdicts(found):
    return {name: finding.verdict for name, finding in found.items()}


WHOLE_GLSL = f"""#version 300 es
#extension GL_OES_no_such_thing : enable
precision mediump float;
layout(std140) uniform Camera {{ mat4 view; vec4 spin; }};
uniform sampler2D tex;
in vec3 v;
out vec4 colour;
#define TWICE(x) (2.0 * (x))
#if defined(GL_ES) && __VERSION__ >= 300
const float ONE = 1.0, TWO = TWICE(ONE);
#else
const float TWO = 3.0;
#endif
vec3 helper(vec3 a, vec3 b);
struct Q {{ float w, x, y, z; }};
struct Wrapped {{ vec4 value; }};
highp vec3 qualified(const in highp vec4 q, in highp vec3 v) {{
    return v + TWO * helper(q.xyz, helper(q.xyz, v) + q.w * v);
}}
vec3 helper(vec3 a, vec3 b) {{ return cross(a, b); }}
vec2 helper(vec2 a, vec2 b) {{ return undefined_elsewhere(a); }}
void written(vec4 q, vec3 p, out vec3 r) {{ r = qualified(q, p); }}
void updated(inout vec3 p, vec4 q) {{ p = qualified(q, p); }}
vec3 scalars(Q q, vec3 p) {{ return qualified(vec4(q.x, q.y, q.z, q.w), p); }}
Wrapped wrapped(Wrapped q) {{ return Wrapped(vec4(-q.value.xyz, q.value.w)); }}
vec3 stateful(vec4 q, vec3 p) {{ return qualified(spin * q, p); }}
vec3 sampled(vec4 q, vec3 p) {{ return texture(tex, q.xy).rgb; }}
vec3 quatRotate(vec4 q, vec3 p) {{
    return nonesuch(q, p);
}}
vec3 unclosed(vec4 q, vec3 p) {{ if (q.w > 0.0) {{ return p; }}
{named(MULTIPLY, "last")}
void main() {{ colour = vec4(qualified(spin, v), 1.0); }}
"""

WHOLE_HLSL = """#pragma target 4.5
cbuffer Frame : register(b0) { float4 spin; }
CBUFFER_START(Material)
    float4 tint;
CBUFFER_END
typedef float4 Quat;
const float TWO = 2.0;
struct Pair { Quat real; Quat dual; };
struct Varyings { float4 position : SV_Position; };
inline real3 qualified(Quat q, half3 v) { return v + TWO * cross(q.xyz, cross(q.xyz, v) + q.w * v); }
void written(in float4 q, in vector<float, 3> p, out float3 r) { r = qualified(q, p); }
float3 paired(Pair dq, float3 p = float3(0, 0, 0)) { return qualified(dq.real, p); }
float3 stateful(float4 q, float3 p) { return qualified(spin, p) * tint.x; }
float3 quatRotate(float4 q, float3 p) {
    return nonesuch(q, p);
}
[numthreads(8, 1, 1)]
void main(uint3 id : SV_DispatchThreadID) { }
"""

WHOLE_WGSL = """#define_import_path engine::turns
/* a /* nested */ comment with fn in it */
alias Quat = vec4<f32>;
const TWO = 2.0;
struct Q { w: f32, x: f32, y: f32, z: f32, }
@group(0) @binding(0) var<uniform> spin: vec4f;
@must_use fn qualified(q: Quat, v: vec3<f32>) -> vec3f { return v + TWO * cross(q.xyz, cross(q.xyz, v) + q.w * v); }
fn written(q: vec4f, p: vec3f, r: ptr<function, vec3<f32>>) { *r = qualified(q, p); }
fn scalars(q: Q, p: vec3f) -> vec3f { return qualified(vec4f(q.x, q.y, q.z, q.w), p); }
fn stateful(q: vec4f, p: vec3f) -> vec3f { return qualified(spin, p); }
fn quatRotate(q: vec4f, p: vec3f) -> vec3f {
    return nonesuch(q, p);
}
@vertex fn main(@location(0) p: vec3f) -> @builtin(position) vec4f { return vec4f(qualified(spin, p), 1.0); }
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "text", "correct"),
    [
        ("a.frag", WHOLE_GLSL, "qualified written updated scalars wrapped last"),
        ("a.hlsl", WHOLE_HLSL, "qualified written paired"),
        ("a.wgsl", WHOLE_WGSL, "qualified written scalars"),
    ],
    ids=["glsl", "hlsl", "wgsl"],
)
def test_a_whole_shader(check, tmp_path, file, text, correct):
    found = check(text, file, suggest=True)
    assert [name for name, finding in found.items() if finding.verdict == "correct"] == correct.split()
    assert all(found[name].suggestion for name in correct.split())
    assert (found["stateful"].verdict, "spin" in found["stateful"].message) == ("unrecognised", True)
    line = text[: text.index("nonesuch")].count("\n") + 1
    assert (found["quatRotate"].verdict, found["quatRotate"].line) == ("error", line - 1)
    assert found["quatRotate"].message.startswith(f"{tmp_path / file}:{line}: ")
    assert "nonesuch" in found["quatRotate"].message
    assert (tmp_path / file).read_text() == text
    if "scalars" in found:
        assert found["scalars"].convention["order"] == "wxyz"


def test_overloads_are_reported_apart(tmp_path):
    (tmp_path / "a.glsl").write_text(f"{ROTATE}\nvec3 f(vec3 v, vec4 q) {{ return f(q, v); }}\n{MULTIPLY}")
    found = quatshade.check(tmp_path / "a.glsl", cost=False).functions
    assert [(f.line, f.operation, f.verdict) for f in found] == [
        (1, "quat_rotate", "correct"),
        (2, "quat_rotate", "correct"),
        (3, "quat_multiply", "correct"),
    ]


def test_includes_and_macros(cli, tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/q.glsl").write_text(
        f'#ifndef Q\n#define Q\n#include "r.glsl"\n{changed(ROTATE, "vec4", "QUAT")}\n#endif'
    )
    (tmp_path / "lib/r.glsl").write_text('#pragma once\n#include "q.glsl"')
    (tmp_path / "a.glsl").write_text("#include <q.glsl>\n#include <q.glsl>\nvec3 g(QUAT q, vec3 v) { return f(q, v); }")
    ran = cli("check", "a.glsl", "lib/q.glsl", "-I", "lib", "-DQUAT=vec4", "--no-cost", "--json")
    assert [(f["file"], f["line"], f["verdict"]) for f in ran.json["functions"]] == [
        ("lib/q.glsl", 4, "correct"),
        ("a.glsl", 3, "correct"),
    ]
    ran = cli("check", "a.glsl")
    assert (ran.status, "-D QUAT=" in ran.out, "with -I" in ran.out) == (2, True, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("latin-1"),
        lambda text: text.replace("\n", "\r").encode(),
    ],
    ids=["bom", "utf-16", "utf-16-no-bom", "latin-1", "cr"],
)
def test_however_it_was_saved(check, save):
    text = f"#version 330\n// Müller, 90°\n#define TWO \\\n 2.0\n/* one\ntwo */ {changed(ROTATE, '2.0', 'TWO')}\n"
    found = check(save(text))
    assert (found, found["f"].verdict, found["f"].line) == (check(text), "correct", 6)


@pytest.mark.slow
def test_other_extensions_and_host_files(check):
    hlsl = changed(ROTATE, "vec", "float")
    assert verdicts(check(hlsl, "a.txt")) == verdicts(check(hlsl, "a.glsl", language="hlsl")) == {"f": "correct"}
    assert check(f"// it's a module\nexport default `\n{ROTATE}\n`;", "a.js")["f"].line == 3
    assert (
        check(f'Shader "a" {{ SubShader {{ Pass {{\nHLSLPROGRAM\n{hlsl}\nENDHLSL }} }} }}', "a.shader")["f"].line == 3
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "word"),
    [
        (b'#include "a.glsl"\n', "include cycle"),
        (b"\x03\x02\x23\x07\0\0\x01\0" + bytes(range(256)), "binary"),
        (b"//" + b"a" * MAX_TEXT_BYTES, "size limit"),
        (
            b"#define A0 x\n" + b"".join(b"#define A%d A%d A%d\n" % (i + 1, i, i) for i in range(40)) + b"A40",
            "macros expand",
        ),
        (b"#define F(x) x\n" + b"F(" * 2000 + b")" * 2000, "macros expand"),
        (b"", "nothing could be checked"),
    ],
    ids=range(6),
)
def test_refusals(cli, tmp_path, content, word):
    (tmp_path / "a.glsl").write_bytes(content)
    cli("check", "a.glsl").assert_refused(word)


@pytest.mark.slow
def test_a_shader_that_hangs_the_driver_stops_nothing_else(check):
    # Thirty doublings: inlining them would take the compiler for ever.
    chain = "".join(f"float h{i + 1}(float x) {{ return h{i}(x) + h{i}(x * x); }}\n" for i in range(30))
    slow = "vec3 qrot(vec4 q, vec3 v) { return v * h30(q.w); }"
    text = "\n".join(["float h0(float x) { return sin(x); }", chain, slow, ROTATE])
    found = check(text, timeout=2)
    assert verdicts(found) == {"qrot": "error", "f": "correct"}
    assert "timed out after 2 s" in found["qrot"].message


def test_a_driver_that_crashes_is_reported_and_replaced():
    runner = isolated.IsolatedRunner("glsl", "auto", 30)
    call = snippet_calls.call_of(table.choose(Options().function("quat_length"), Options()), Options())
    try:
        os.kill(runner._process.pid, signal.SIGKILL)
        with pytest.raises(DeviceError, match="crashed"), runner.compile(call):
            pass
        with runner.compile(call) as kernel:
            assert kernel(np.zeros((1, 4), "u4")).shape == (1, 4)
    finally:
        runner.close()


@pytest.mark.slow
@settings(max_examples=300)
@given(
    data=st.data(),
    sample=st.sampled_from([("a.glsl", WHOLE_GLSL), ("a.hlsl", WHOLE_HLSL), ("a.wgsl", WHOLE_WGSL), *DIALECTS.items()]),
)
def test_a_mangled_file_can_still_be_outlined(tmp_path_factory, data, sample):
    name, text = sample
    pieces = re.findall(r"\w+|\s+|.", text)
    for _ in range(6):
        start = data.draw(st.integers(0, len(pieces) - 1))
        pieces[start : start + data.draw(st.integers(0, 4))] = data.draw(
            st.sampled_from([*"(){}[]<>,;:=#*&\n", "::", "typedef ", "using ", "fn ", "struct ", ""])
        )
    path = tmp_path_factory.getbasetemp() / name
    path.write_text("".join(pieces))
    shader = ShaderFile(path)
    assert all(function.item in function.excerpt.items for function in shader.functions)
    entries = find_candidates(Sources([shader], notes=[], statements={}), wanted=[], operation=None)
    assert all(entry.finding.line > 0 for entry in entries)
