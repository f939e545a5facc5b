"""Faults at seeded thresholds in skinning and packing never pass in silence, and harmless rewrites still pass."""

import random

import pytest
from support.shaders import changed, named

import quatshade

PALETTE = """#version 330
uniform mat2x4 rig[96];
vec3 turned(vec4 q, vec3 v) { return v + 2.0 * cross(q.xyz, cross(q.xyz, v) + q.w * v); }
"""
SKIN = """void f(inout vec3 p, inout vec3 n, inout vec3 t, ivec4 ids, vec4 weights) {
    int top = 0;
    for (int k = 1; k < 4; k++) if (weights[k] > weights[top]) top = k;
    mat2x4 pivot = rig[ids[top]], sum = mat2x4(0.0);
    for (int k = 0; k < 4; k++) {
        mat2x4 next = rig[ids[k]];
        float w = weights[k], side = dot(next[0], pivot[0]);
        sum += next * (side < 0.0 ? -w : w);
    }
    sum /= length(sum[0]);
    vec3 shift = 2.0 * (sum[0].w * sum[1].xyz - sum[1].w * sum[0].xyz + cross(sum[0].xyz, sum[1].xyz));
    p = turned(sum[0], p) + shift;
    n = turned(sum[0], n);
    t = turned(sum[0], t);
}
"""
PAIR = """uint packQuat(vec4 q) {
    vec4 size = abs(q);
    int m = 0;
    for (int i = 1; i < 4; i++) if (size[i] > size[m]) m = i;
    if (q[m] < 0.0) q = -q;
    vec3 rest = m == 0 ? q.yzw : m == 1 ? q.xzw : m == 2 ? q.xyw : q.xyz;
    uvec3 codes = uvec3(round(clamp(rest * 0.70710678 + 0.5, 0.0, 1.0) * 1023.0));
    return codes.x | codes.y << 10 | codes.z << 20 | uint(m) << 30;
}
vec4 unpackQuat(uint word) {
    vec3 r = (vec3(uvec3(word, word >> 10, word >> 20) & 1023u) / 1023.0 - 0.5) * 1.41421356;
    float w = sqrt(max(0.0, 1.0 - dot(r, r)));
    uint m = word >> 30;
    return m == 0u ? vec4(w, r) : m == 1u ? vec4(r.x, w, r.yz) : m == 2u ? vec4(r.xy, w, r.z) : vec4(r, w);
}
"""


def before(place, statement):
    return place, f"{statement} {place}"


def skinning_faults(rng):
    def decades(low, high):
        return f"{10 ** rng.uniform(low, high):.3e}"

    add, normalise, move = "sum += next", "sum /= length", "p = turned"
    return [
        before(add, f"if (w < {decades(-3.5, -1)}) continue;"),
        before(add, f"if (w == {rng.uniform(0.1, 0.45):.3f}) continue;"),
        before(add, f"if (abs(side) > 1.0 - {decades(-4, -1)}) next[0] = sign(side) * pivot[0];"),
        before(add, f"if (abs(side) < {decades(-4, -1)}) continue;"),
        before(add, f"if (abs(degrees(2.0 * acos(min(abs(side), 1.0))) - {rng.randint(20, 170)}.0) < 0.5) continue;"),
        before(add, f"if (ids[k] == {rng.randrange(96)} && k == {rng.randrange(4)}) continue;"),
        before(add, f"w = min(w, 1.0 - {decades(-1.3, -0.7)});"),
        before(normalise, f"if (weights[top] > 1.0 - {decades(-3, -1)}) sum = pivot;"),
        before(move, f"if (abs(sum[0].w) > 1.0 - {decades(-6, -2)}) sum[0] = vec4(0, 0, 0, 1);"),
        before(move, f"shift = min(shift, {decades(0.5, 5)});"),
        before(move, f"p = max(p, -{decades(0.5, 5)});"),
        before(move, f"if (dot(p, p) < {decades(-6, -1)}) shift = vec3(0);"),
        ("side < 0.0", f"side < {decades(-2.3, -1)}"),
        ("next = rig[ids[k]]", f"next = rig[ids[k] & {rng.choice([15, 31, 63])}]"),
        ("next = rig[ids[k]]", f"next = rig[min(ids[k], {rng.randrange(64, 95)})]"),
        ("n = turned(sum[0], n);", rng.choice(["", "n = vec3(0, 0, 1);", "n = turned(pivot[0], n);"])),
        ("t = turned(sum[0], t);", rng.choice(["", "t = n;", "t = turned(sum[0].wxyz, t);"])),
    ]


def packing_faults(rng):
    choose, rebuild = "vec4 size", "float w"
    return [
        before(choose, f"if (abs(q.w) > 1.0 - {10 ** rng.uniform(-4, -2):.3e}) q = vec4(0, 0, 0, 1);"),
        before(choose, f"if (q.{rng.choice('xyzw')} == {rng.uniform(0.1, 0.9):.3f}) q = q.yzwx;"),
        before(choose, "if (q.x == q.y && q.z == 0.0 && q.w != 0.0) q.y = -q.y;"),
        ("0.0, 1.0) * 1023.0", f"0.0, {rng.uniform(0.9, 0.98):.3f}) * 1023.0"),
        ("& 1023u", f"& {1023 - (1 << rng.randrange(4))}u"),
        before(rebuild, f"if (abs(r.x) < {10 ** rng.uniform(-1.7, -1):.3e}) r.x = 0.0;"),
        before(rebuild, f"r.{rng.choice('xyz')} = 0.0;"),
    ]


def is_silent_pass(finding):
    return finding.verdict == "correct" and not any(note.startswith("warning") for note in finding.notes)


def skinned_by(check, changes):
    functions = [named(changed(SKIN, *change), f"f{index}") for index, change in enumerate(changes)]
    found = check(PALETTE + "".join(functions), function=[f"f{index}" for index in range(len(changes))])
    return {change: found[f"f{index}"] for index, change in enumerate(changes)}


def packed_by(tmp_path, changes):
    """Pairs in one file would be matched with each other, so each has a file of its own."""
    paths = [tmp_path / f"pair{index}.glsl" for index in range(len(changes))]
    for path, change in zip(paths, changes, strict=True):
        path.write_text("#version 330\n" + changed(PAIR, *change))
    found = {finding.file: finding for finding in quatshade.check(paths, cost=False).functions}
    return {change: found[str(path)] for path, change in zip(paths, changes, strict=True)}


@pytest.mark.sweep
def test_no_fault_in_skinning_passes_in_silence(check):
    found = skinned_by(check, skinning_faults(random.Random(0)))
    assert [change for change, finding in found.items() if is_silent_pass(finding)] == []
    assert not any(finding.message.startswith("not run") for finding in found.values())


@pytest.mark.sweep
def test_harmless_rewrites_of_skinning_still_pass(check):
    rewrites = [
        before("sum += next", "if (w == 0.0) continue;"),
        before("sum /= length", "if (weights[top] == 1.0) sum = pivot;"),
        ("side < 0.0", "side <= 0.0"),
        ("dot(next[0], pivot[0])", "dot(next[0], sum[0])"),
        ("length(sum[0])", "max(length(sum[0]), 1e-6)"),
        ("next = rig[ids[k]]", "next = rig[clamp(ids[k], 0, 95)]"),
        ("t = turned(sum[0], t);", "t = turned(sum[0], t); t = normalize(t - n * dot(n, t));"),
    ]
    found = skinned_by(check, rewrites)
    assert {change: finding for change, finding in found.items() if not is_silent_pass(finding)} == {}


@pytest.mark.sweep
def test_no_fault_in_packing_passes_in_silence_and_harmless_rewrites_do(tmp_path):
    rewrites = [(), ("round(", "floor(0.5 + "), before("vec4 size", "q = normalize(q);"), ("round(", "(")]
    found = packed_by(tmp_path, packing_faults(random.Random(0)) + rewrites)
    assert [change for change, finding in found.items() if is_silent_pass(finding)] == rewrites
    assert {finding.operation for finding in found.values()} == {"packing"}
