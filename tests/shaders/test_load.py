"""`quatshade.load`: any function of a user's file, on arrays."""

import gc
import os
import signal

import numpy as np
import pytest
from support.helpers import assert_close, random_quats

import quatshade
from quatshade import CompileError, DeviceError, InputError
from quatshade.catalog.maths import algebra
from quatshade.gpu.isolated import IsolatedRunner

GLSL = """
const int PAIR = 2;
struct Pose { vec4 turn; ivec2 cell; };
struct Rig { Pose poses[PAIR]; bool moving; };
vec3 rotate(vec4 q, vec3 v) { return v + 2.0 * cross(q.xyz, cross(q.xyz, v) + q.w * v); }
vec3 apply(mat3 m, vec3 v) { return m * v; }
vec3 wide(mat2x3 m, vec2 v) { return m * v; }
mat2x3 outer(vec3 a, vec2 b) { return mat2x3(a * b.x, a * b.y); }
ivec2 mixed(int i, uvec2 u, bvec2 b, out bool odd, inout uint count) {
    odd = (i & 1) == 1;
    count += u.y;
    return ivec2(b.x ? -i : i, int(u.x >> 31u));
}
Rig swapped(Rig rig) {
    Rig other = rig;
    other.poses[0] = rig.poses[1]; other.poses[1] = rig.poses[0]; other.moving = !rig.moving;
    return other;
}
float total(vec4 rows[40]) { float sum = 0.0; for (int i = 0; i < 40; i++) sum += float(i) * rows[i].w; return sum; }
float seven() { return 7.0; }
float size(float x) { return 1.0; }
float size(vec3 v) { return 3.0; }
float size(mat3 m) { return 9.0; }
float size(int i) { return -1.0; }
"""
HLSL = """
static const int PAIR = 2;
struct Pose { float4 turn; int2 cell; };
struct Rig { Pose poses[PAIR]; bool moving; };
float3 rotate(float4 q, float3 v) { return v + 2.0 * cross(q.xyz, cross(q.xyz, v) + q.w * v); }
float3 apply(float3x3 m, float3 v) { return mul(m, v); }
float3 wide(float3x2 m, float2 v) { return mul(m, v); }
float3x2 outer(float3 a, float2 b) { return float3x2(a.x * b, a.y * b, a.z * b); }
int2 mixed(int i, uint2 u, bool2 b, out bool odd, inout uint count) {
    odd = (i & 1) == 1;
    count += u.y;
    return int2(b.x ? -i : i, int(u.x >> 31u));
}
Rig swapped(Rig rig) {
    Rig other = rig;
    other.poses[0] = rig.poses[1]; other.poses[1] = rig.poses[0]; other.moving = !rig.moving;
    return other;
}
float total(float4 rows[40]) { float sum = 0.0; for (int i = 0; i < 40; i++) sum += float(i) * rows[i].w; return sum; }
float seven() { return 7.0; }
"""
WGSL = """
const PAIR = 2;
struct Pose { turn: vec4f, cell: vec2<i32> }
struct Rig { poses: array<Pose, PAIR>, moving: bool }
fn rotate(q: vec4f, v: vec3f) -> vec3f { return v + 2.0 * cross(q.xyz, cross(q.xyz, v) + q.w * v); }
fn apply(m: mat3x3f, v: vec3f) -> vec3f { return m * v; }
fn wide(m: mat2x3f, v: vec2f) -> vec3f { return m * v; }
fn outer(a: vec3f, b: vec2f) -> mat2x3f { return mat2x3f(a * b.x, a * b.y); }
fn mixed(i: i32, u: vec2u, b: vec2<bool>, odd: ptr<function, bool>, count: ptr<function, u32>) -> vec2i {
    *odd = (i & 1) == 1;
    *count += u.y;
    return vec2i(select(i, -i, b.x), i32(u.x >> 31u));
}
fn swapped(rig: Rig) -> Rig { return Rig(array(rig.poses[1], rig.poses[0]), !rig.moving); }
fn total(rows: array<vec4f, 40>) -> f32 {
    var sum = 0.0;
    for (var i = 0; i < 40; i++) { sum += f32(i) * rows[i].w; }
    return sum;
}
fn seven() -> f32 { return 7.0; }
"""
SOURCES = {"glsl": GLSL, "hlsl": HLSL, "wgsl": WGSL}
RNG = np.random.default_rng(0)


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


@pytest.fixture(scope="module", params=SOURCES)
def shader(request, tmp_path_factory):
    with quatshade.load(
        written(tmp_path_factory.mktemp("load"), f"a.{request.param}", SOURCES[request.param])
    ) as loaded:
        yield loaded


@pytest.fixture(scope="module")
def glsl(tmp_path_factory):
    with quatshade.load(written(tmp_path_factory.mktemp("load"), "a.glsl", GLSL)) as loaded:
        yield loaded


@pytest.mark.slow
def test_arguments_broadcast_for_any_batch(shader):
    q, v = random_quats(5).reshape(5, 1, 4), RNG.normal(size=(7, 3))
    assert_close(shader.rotate(q, v), algebra.rotate(q, v), 1e-5)
    assert shader["rotate"](q[0, 0], v=v[0]).shape == (3,)
    assert shader.rotate(np.empty((0, 4)), v[0]).shape == (0, 3)
    assert (shader.seven(), shader.seven().dtype) == (7, np.float32)


def test_a_batch_of_several_pieces_comes_back_in_order(glsl):
    q, v = random_quats(3).reshape(3, 1, 4), RNG.normal(size=(50_001, 3))[::-1]
    assert_close(glsl.rotate(q, v), algebra.rotate(q, v), 1e-5)


def test_matrices_are_by_row_and_column_in_every_language(shader):
    square, tall, v = RNG.normal(size=(3, 3)), RNG.normal(size=(3, 2)), RNG.normal(size=3)
    assert_close(shader.apply(square, v), square @ v, 1e-5)
    assert_close(shader.wide(tall, v[:2]), tall @ v[:2], 1e-5)
    assert_close(shader.outer(v, [1, 2]), np.outer(v, [1, 2]), 1e-5)


def test_integers_bools_and_written_parameters(shader):
    pointer = {"odd": False} if "ptr<" in shader.functions["mixed"][0] else {}
    result, odd, count = shader.mixed([-3, 2**31 - 2], [2**32 - 1, 5], [True, False], count=10, **pointer)
    assert (result.tolist(), odd.tolist(), count.tolist()) == ([[3, 1], [2 - 2**31, 1]], [True, False], [15, 15])
    assert (result.dtype, odd.dtype, count.dtype) == (np.int32, np.bool_, np.uint32)


def test_nested_structs_and_arrays_are_dicts_of_arrays(shader):
    poses = {"turn": RNG.normal(size=(6, 2, 4)), "cell": [[1, -2], [3, -4]]}
    other = shader.swapped({"poses": poses, "moving": True})
    assert_close(other["poses"]["turn"], poses["turn"][:, ::-1])
    assert other["poses"]["cell"].tolist() == [[[3, -4], [1, -2]]] * 6
    assert other["moving"].tolist() == [False] * 6


def test_more_arguments_than_a_vertex_shader_takes(shader):
    rows = RNG.normal(size=(3, 40, 4))
    assert_close(shader.total(rows), rows[..., 3] @ np.arange(40), 1e-3)


def test_an_overload_is_chosen_by_shape_and_dtype_or_by_name(glsl):
    assert [glsl.size(x).flat[0] for x in (1.0, 1, np.ones(5), np.ones((5, 3)), np.eye(3))] == [1, -1, 1, 3, 9]
    assert glsl["size(vec3)"](np.eye(3)).tolist() == [3, 3, 3]
    with pytest.raises(InputError, match=r"several overloads of size; choose shader\[\"size\(float\)\"\]"):
        glsl.size(np.uint8(1))
    with pytest.raises(InputError, match=r"(?s)no overload of size.*float size\(mat3 m\)"):
        glsl.size(1, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.rotat, "unknown function 'rotat'; the nearest are rotate"),
        (lambda s: s["size(vec2)"], "unknown overload"),
        (lambda s: s.rotate([0, 0, 1], [1, 0, 0]), r"rotate: q must have shape \(\.\.\., 4\); got \(3,\)"),
        (lambda s: s.rotate([0, 0, 0, 1]), r"rotate takes \(q, v\); got 1 by position"),
        (lambda s: s.rotate(np.ones((2, 4)), np.ones((3, 3))), "do not broadcast"),
        (lambda s: s.rotate("up", [1, 0, 0]), "must be numbers"),
        (lambda s: s.mixed(0.5, [0, 0], [0, 0], 0), "i is of type int"),
        (lambda s: s.mixed(0, [-1, 0], [0, 0], 0), "u is of type uint"),
        (lambda s: s.swapped({"poses": {}}), "with the fields poses, moving; got poses"),
    ],
)
def test_a_wrong_name_or_shape_says_what_was_expected(glsl, call, message):
    with pytest.raises(InputError, match=message):
        call(glsl)


def test_it_lists_its_functions(glsl):
    assert glsl.functions["rotate"] == ["vec3 rotate(vec4 q, vec3 v)"]
    assert ("vec3 rotate(vec4 q, vec3 v)" in repr(glsl), "seven" in dir(glsl), hasattr(glsl, "eight")) == (
        True,
        True,
        False,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.metal", "inline float2 twice(float2 v, thread int& n) { n += 1; return 2.0f * v; }"),
        ("a.cu", "__device__ float2 twice(float2 v, int* n) { *n += 1; return make_float2(2 * v.x, 2 * v.y); }"),
        ("a.gdshader", "shader_type spatial;\nvec2 twice(vec2 v, inout int n) { n += 1; return 2.0 * v; }"),
        ("a.glsl.js", "export default `vec2 twice(vec2 v, inout int n) { n += 1; return v * vec3(2).xy; }`;"),
    ],
)
def test_every_file_form_that_check_reads(tmp_path, name, text):
    with quatshade.load(written(tmp_path, name, text)) as loaded:
        doubled, count = loaded.twice([1, 2], 4)
    assert (doubled.tolist(), count) == ([2, 4], 5)


def test_a_compile_error_gives_the_users_file_and_line_and_spares_the_rest(tmp_path):
    written(tmp_path, "lib.glsl", "float fine(float x) { return SCALE * x; }\nfloat broken(float x) {\n return x +;\n}")
    main = written(tmp_path, "a.glsl", '#include "lib.glsl"\nvec4 lit(sampler2D t) { return vec4(0); }')
    with quatshade.load(main, define="SCALE=3.0") as loaded:
        with pytest.raises(CompileError, match=r"lib\.glsl:3: "):
            loaded.broken(1)
        with pytest.raises(InputError, match=r"a\.glsl:2: lit cannot be called"):
            loaded.lit(0)
        assert loaded.fine(2) == 6


def child_of(loaded):
    return loaded._kernels.runner._process


def test_a_second_call_compiles_nothing(glsl, monkeypatch):
    glsl.seven(), glsl.size(1.0)
    actions, request = [], IsolatedRunner._request
    monkeypatch.setattr(IsolatedRunner, "_request", lambda *args: actions.append(args[1]) or request(*args))
    assert (glsl.seven(), glsl.size(2.0), actions) == (7, 1, ["run", "run"])


@pytest.mark.slow
def test_a_crash_and_a_hang_are_exceptions_and_the_next_call_works(tmp_path):
    with quatshade.load(written(tmp_path, "a.glsl", GLSL), timeout=3) as loaded:
        for mishap, message in [(signal.SIGSEGV, "seven: the driver crashed"), (signal.SIGSTOP, "seven: timed out")]:
            assert loaded.seven() == 7
            os.kill(child_of(loaded).pid, mishap)
            with pytest.raises(DeviceError, match=message):
                loaded.seven()
        assert loaded.seven() == 7


@pytest.mark.slow
def test_the_process_ends_when_closed_or_dropped(tmp_path):
    path = written(tmp_path, "a.glsl", GLSL)
    closed, dropped = quatshade.load(path), quatshade.load(path)
    children, function = [child_of(closed), child_of(dropped)], dropped.seven
    closed.close()
    with pytest.raises(InputError, match="has been closed"):
        closed.seven()
    del dropped
    assert function() == 7
    del function
    gc.collect()
    assert [child.poll() is None for child in children] == [False, False]


def test_the_worst_case_makes_built_ins_inexact(tmp_path):
    with quatshade.load(written(tmp_path, "a.glsl", "float f(float x) { return sin(x); }"), worst_case=True) as loaded:
        x = np.linspace(0, 1, 200)
        assert 7e-4 < np.abs(loaded.f(x) - np.sin(x)).max() <= 8e-4


@pytest.mark.slow
def test_a_pointer_takes_a_longer_array_and_needs_none_if_it_is_only_written(tmp_path):
    text = """void trace(const float* m, float* sum, float* total) { *sum = m[0] + m[5] + m[10]; *total += m[0]; }"""
    with quatshade.load(written(tmp_path, "a.cu", text)) as shader:
        assert shader.trace(np.arange(1, 17), 10) == (18, 11)
        assert shader.trace(np.arange(1, 12), 0, 10) == (18, 11), "as it was first released"
        with pytest.raises(InputError, match=r"takes \(m, total\)"):
            shader.trace(np.arange(16))
        with pytest.raises(InputError, match=r"m must have shape \(\.\.\., 11\)"):
            shader.trace(np.eye(4), 0)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["glsl", "wgsl"])
def test_the_worst_case_spends_what_vulkan_allows_exp_log_and_pow(tmp_path, suffix):
    header = "vec4 f(float x)" if suffix == "glsl" else "fn f(x: f32) -> vec4f"
    path = written(tmp_path, f"a.{suffix}", header + " { return vec4(exp(x), log(x), log2(x), pow(x, max(7.5, x))); }")
    x = np.geomspace(0.05, 7, 4001).astype(np.float32).astype(float)
    exact = np.stack([np.exp(x), np.log(x), np.log2(x), x**7.5], axis=1)
    with quatshade.load(path, worst_case="too high") as high, quatshade.load(path, worst_case="too low") as low:
        spent = np.abs(high.f(x).astype(float) - low.f(x)) / 2  # the device's own error is in both
    eps = 2.0**-23
    logs = np.where(((x >= 0.5) & (x <= 2))[:, None], 2.0**-21, 3 * eps * np.abs(exact[:, 1:3]))
    of_power = (3 + 2 * np.abs(7.5 * exact[:, 2])) * eps + np.log(2) * 7.5 * logs[:, 1]
    shares = spent / np.column_stack([(3 + 2 * x) * eps * exact[:, 0], logs, of_power * exact[:, 3]])
    assert (shares.max(axis=0) <= 1).all(), shares.max(axis=0)
    assert (np.median(shares, axis=0) > 0.2).all(), np.median(shares, axis=0)


def test_a_line_number_is_that_of_the_file(tmp_path):
    text = "#define HERE __LINE__\n\n\nint line() {\n    return 10 * HERE + __LINE__;\n}"
    with quatshade.load(written(tmp_path, "a.glsl", text)) as shader:
        assert shader.line() == 55
