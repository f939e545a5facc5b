"""`shader.dispatch`, and the faults that a device would keep silent about."""

import multiprocessing

import numpy as np
import pytest
from support.helpers import assert_close

import quatshade
from quatshade.errors import DeviceError, InputError, MissingToolError
from quatshade.gpu import devices

pytestmark = pytest.mark.slow

# Each kernel moves the bodies, with no check of its index. It also sums each group's masses, and counts the threads.
KERNELS = {
    "comp": """#version 310 es
    const uint SIZE = 16u;
    layout(local_size_x = SIZE) in;
    struct Body { float mass; vec3 at; mat3 turn; int age; };
    layout(std430, binding = 0) buffer Bodies { Body bodies[]; };
    layout(std140, binding = 1) buffer Totals { uint threads; float sums[]; } totals;
    uniform int turns; uniform float w[3]; shared float masses[SIZE];
    void main() {
        uint i = gl_GlobalInvocationID.x, own = gl_LocalInvocationIndex;
        bodies[i].at = bodies[i].turn * bodies[i].at;
        for (int k = 0; k < turns; k++) bodies[i].age -= int(w[1]);
        masses[own] = i < uint(bodies.length()) ? bodies[i].mass : 0.0;
        for (uint reach = SIZE / 2u; reach > 0u; reach /= 2u) {
            barrier();
            if (own < reach) masses[own] += masses[own + reach];
        }
        if (own == 0u) totals.sums[gl_WorkGroupID.x] = masses[0];
        atomicAdd(totals.threads, 1u);
    }""",
    "compute": """#pragma kernel Step
    #define SIZE (4 + 4) * 2
    struct Body { float mass; float3 at; float3x3 turn; int age; };
    RWStructuredBuffer<Body> bodies; RWStructuredBuffer<float> sums; RWStructuredBuffer<uint> threads;
    int turns; float w[3]; groupshared float masses[SIZE];
    [numthreads(SIZE, 1, 1)]
    void Step(uint i : SV_DispatchThreadID, uint own : SV_GroupIndex, int2 group : SV_GroupID) {
        uint count, stride;
        bodies.GetDimensions(count, stride);
        bodies[i].at = mul(bodies[i].turn, bodies[i].at);
        for (int k = 0; k < turns; k++) bodies[i].age -= int(w[1]);
        masses[own] = i < count ? bodies[i].mass : 0.0;
        for (uint reach = 8; reach > 0; reach /= 2) {
            GroupMemoryBarrierWithGroupSync();
            if (own < reach) masses[own] += masses[own + reach];
        }
        if (own == 0) sums[group.x] = masses[0];
        InterlockedAdd(threads[0], 1);
    }""",
    "wgsl": """const SIZE = 16u;
    struct Body { mass: f32, at: vec3f, turn: mat3x3f, age: i32 }
    struct Totals { threads: atomic<u32>, sums: array<f32> }
    @group(0) @binding(0) var<storage, read_write> bodies: array<Body>;
    @group(0) @binding(1) var<storage, read_write> totals: Totals;
    var<uniform> turns: i32; var<storage, read> w: array<f32, 3>; var<workgroup> masses: array<f32, SIZE>;
    @compute @workgroup_size(SIZE)
    fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) own: u32) {
        let i = id.x;
        bodies[i].at = bodies[i].turn * bodies[i].at;
        for (var k = 0; k < turns; k++) { bodies[i].age -= i32(w[1]); }
        masses[own] = select(0.0, bodies[i].mass, i < arrayLength(&bodies));
        for (var reach = SIZE / 2u; reach > 0u; reach /= 2u) {
            workgroupBarrier();
            if own < reach { masses[own] += masses[own + reach]; }
        }
        if own == 0u { totals.sums[i / SIZE] = masses[0]; }
        atomicAdd(&totals.threads, 1u);
    }""",
}
RANDOM = np.random.default_rng(5)
BODIES = {
    "mass": np.arange(40.0),
    "at": RANDOM.normal(size=(40, 3)),
    "turn": RANDOM.normal(size=(40, 3, 3)),
    "age": np.arange(40),
}


def load(folder, suffix, text, **options):
    (path := folder / f"a.{suffix}").write_text(text)
    return quatshade.load(path, **options)


def dispatched(folder, suffix, text=None, **changes):
    totals = {"threads": 5, "sums": np.zeros(3)}
    given = {"bodies": BODIES, "turns": 2, "w": [0, 1]} | (totals if suffix == "compute" else {"totals": totals})
    with load(folder, suffix, text or KERNELS[suffix], set=given | changes) as shader:
        name = "Step" if suffix == "compute" else "main"
        shader.dispatch(name, 1)
        return shader.dispatch(name, 40)


@pytest.mark.parametrize("suffix", KERNELS)
def test_a_kernel_writes_structs_and_shares_memory(tmp_path, suffix):
    buffers = dispatched(tmp_path, suffix)
    bodies, totals = buffers.pop("bodies"), buffers.get("totals", buffers)
    assert_close(bodies["at"], np.einsum("nij,nj->ni", BODIES["turn"], BODIES["at"]), 1e-5)
    assert np.array_equal(bodies["turn"], BODIES["turn"].astype(np.float32))
    assert bodies["age"].tolist() == list(range(-2, 38)), "the eight spare threads wrote to nothing"
    assert set(totals) == {"threads", "sums"}
    assert (totals["threads"], totals["sums"].tolist()) == (5 + 48, [120, 376, 284])


def test_a_kernel_reports_what_it_lacks(tmp_path):
    with pytest.raises(InputError, match="w has 3 elements, and 2 were given"):
        dispatched(tmp_path, "comp", text=KERNELS["comp"].replace("w[1]", "w[2]"))


def test_an_index_inside_an_element_cannot_reach_its_neighbour(tmp_path):
    text = """struct Pair { v: array<f32, 2>, n: i32 }
    var<storage, read_write> one: Pair; var<storage, read_write> many: array<Pair>;
    @compute @workgroup_size(1) fn outer(@builtin(workgroup_id) id: vec3u) { one.v[id.x] = 3.0; }
    @compute @workgroup_size(1) fn inner(@builtin(workgroup_id) id: vec3u) { many[0].v[id.x] = 3.0; }"""
    given = {"one": {"v": [0, 0], "n": 1}, "many": {"v": [[0, 0]], "n": [1]}}
    with load(tmp_path, "wgsl", text, set=given) as shader:
        one = shader.dispatch("outer", 9)["one"]
        assert (one["v"].tolist(), one["n"]) == ([3, 3], 1)
        assert shader.dispatch("inner", 1)["many"]["v"].tolist() == [[3, 0]]
        with pytest.raises(InputError, match=r"outside the 2 elements of many\.v"):
            shader.dispatch("inner", 3)


def test_a_device_without_compute_shaders_gets_status_3(tmp_path, monkeypatch):
    monkeypatch.setenv("MESA_GL_VERSION_OVERRIDE", "4.1")
    monkeypatch.setenv("MESA_GLSL_VERSION_OVERRIDE", "410")
    monkeypatch.setenv("MESA_EXTENSION_OVERRIDE", "-GL_ARB_compute_shader")
    with pytest.raises(MissingToolError, match="has no compute shaders"):
        dispatched(tmp_path, "comp")


RAW = """#pragma kernel Shift
#pragma kernel Variant FAST=2
ByteAddressBuffer source; RWByteAddressBuffer target; RWTexture2D<float4> picture; RWStructuredBuffer<int> unset;
[numthreads(1, 2, 1)] void Shift(uint3 id : SV_DispatchThreadID) {
    uint size;
    source.GetDimensions(size);
    target.Store3(16 * id.y, asuint(source.Load<float3>(12 * id.y) + asfloat(source.Load(size - 4))));
    target.Store(16 * id.y + 12, 0.5);
}
[numthreads(1, 1, 1)] void Endless() { while (target.Load(0) != 7) target.Store(4, target.Load(4) + 1); }
[numthreads(1, 1, 1)] void Variant() { target.Store(0, 1); }
[numthreads(1, 1, 1)] void Paint(uint2 id : SV_DispatchThreadID) { picture[id] = 1; }
[numthreads(1, 1, 1)] void Unset() { unset[0] = 1; }
float plain(float x) { return x; }"""


def test_byte_address_buffers_and_refusals(tmp_path):
    given = {"source": np.arange(6.0), "target": np.zeros((2, 4))}
    with load(tmp_path, "compute", RAW, set=given, timeout=20) as shader:
        with pytest.raises(DeviceError, match="endless loop"):
            shader.dispatch("Endless", 1)
        assert shader.dispatch("Shift", (1, 4))["target"].tolist() == [[5, 6, 7, 0.5], [8, 9, 10, 0.5]]
        for name, threads, message in [
            ("Variant", 1, r"give define=\['FAST=2'\]"),
            ("Paint", 1, "writes to picture, which cannot be set"),
            ("Unset", 1, "unset, which nothing fills"),
            ("plain", 1, r"no compute entry point: it has no \[numthreads"),
            ("Shift", 70_000, "70,000 groups along one axis"),
            ("Shift", 0.5, "whole number"),
        ]:
            with pytest.raises(InputError, match=message):
                shader.dispatch(name, threads)
        with pytest.raises(InputError, match=r'use shader\.dispatch\("Shift"'):
            shader.Shift()


C_LOOPS = """int count(int n) { int s = 0; for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) s += (i ^ j) & 1;
return s; }"""
WGSL_LOOPS = """fn count(n: i32) -> i32 { var s = 0;
for (var i = 0; i < n; i++) { for (var j = 0; j < n; j++) { s += (i ^ j) & 1; } } return s; }"""


@pytest.mark.parametrize("suffix", ["glsl", "hlsl", "wgsl", "cu"])
def test_a_long_loop_is_right_or_refused(tmp_path, suffix):
    with load(tmp_path, suffix, WGSL_LOOPS if suffix == "wgsl" else C_LOOPS) as shader:
        assert (shader.count(np.full(1000, 100)) == 5000).all(), "each call has its own limit"
        try:
            answer = shader.count([2, 300]).tolist()
        except DeviceError as error:
            answer = str(error)
        assert answer == [2, 45000] or "cut a loop short" in answer


@pytest.mark.parametrize("stage", ["vertex", "compute"])
def test_skin_refuses_a_shader_whose_loop_was_cut(tmp_path, cli, stage):
    if "llvmpipe" not in devices.choose().info.name:
        pytest.skip("only llvmpipe cuts loops")
    text = cli("skin", "--stage", stage, "--emit-shader").out
    drift = "vec3 drifted = position; for (int i = 0; i < turns; i++) drifted = drifted.yzx;"
    text = text.replace("vec3 p = position", f"{drift} vec3 p = drifted")
    (path := tmp_path / "a.glsl").write_text(text.replace("struct Skinned", "uniform int turns; struct Skinned"))
    assert cli("skin", "--shader", path, "--set", "turns=3").status == 0
    assert "cut a loop short" in cli("skin", "--shader", path, "--set", "turns=66000").err


def test_one_number_gives_an_unsized_buffer_one_element(tmp_path):
    text = "buffer B { float w[]; };\nvec2 f() { return vec2(w[0], w.length()); }"
    with load(tmp_path, "glsl", text, set={"w": [5]}) as shader:
        assert shader.f().tolist() == [5, 1]


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_shader_works_on_both_sides_of_a_fork(tmp_path):
    forking = multiprocessing.get_context("fork")
    answer = forking.Value("d")

    def in_the_fork():
        answer.value = shader.inc(2)
        shader.close()

    with load(tmp_path, "glsl", "float inc(float x) { return x + 1.0; }") as shader:
        assert shader.inc(0) == 1
        process = forking.Process(target=in_the_fork, daemon=True)
        process.start()
        process.join(60)
        assert (answer.value, shader.inc(4)) == (3, 5)
