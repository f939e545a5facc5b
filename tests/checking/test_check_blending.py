"""check knows screw interpolation and the blend of four rotations, as other people write them."""

import pytest
from support.shaders import MULTIPLY, changed, named

SCLERP = (
    named(MULTIPLY, "times")
    + """
struct D { vec4 real, dual; };
D compose(D a, D b) { return D(times(a.real, b.real), times(a.real, b.dual) + times(a.dual, b.real)); }
D f(D a, D b, float t) {
    vec4 back = vec4(-1.0, -1.0, -1.0, 1.0) * (dot(a.real, b.real) < 0.0 ? -1.0 : 1.0);
    D d = compose(D(a.real * back, a.dual * back), b);
    float s = length(d.real.xyz), h = t * atan(s, d.real.w);
    if (s < 1e-4) return compose(a, D(vec4(t * d.real.xyz, 1.0), t * d.dual));
    vec3 axis = d.real.xyz / s;
    float slide = -d.dual.w / s;
    vec3 moment = (d.dual.xyz - slide * d.real.w * axis) / s;
    vec4 dual = vec4(sin(h) * moment + t * slide * cos(h) * axis, -t * slide * sin(h));
    return compose(a, D(vec4(sin(h) * axis, cos(h)), dual));
}"""
)
BLEND = """vec4 blend(vec4 q0, vec4 q1, vec4 q2, vec4 q3, vec4 w) {
    float most = max(max(w.x, w.y), max(w.z, w.w));
    vec4 p = w.x == most ? q0 : w.y == most ? q1 : w.z == most ? q2 : q3;
    w *= 2.0 * step(0.0, p * mat4(q0, q1, q2, q3)) - 1.0;
    return normalize(mat4(q0, q1, q2, q3) * w);
}"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "verdict"),
    [(SCLERP, "approximate"), (changed(SCLERP, "t * d.dual", "0.0 * d.dual"), "wrong")],
    ids=["textbook", "stuck in a pure translation"],
)
def test_screw_interpolation(check, text, verdict):
    finding = check(text, function="f")["f"]
    assert (finding.operation, finding.verdict) == ("dq_sclerp", verdict)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        (BLEND, "correct"),
        (changed(BLEND, "normalize", ""), "correct"),
        (changed(BLEND, "0.0, p *", "0.0, q0 *"), "wrong"),
    ],
    ids=["right", "not normalised", "aligned to the first"],
)
def test_a_blend_of_rotations(check, text, verdict):
    finding = check(text)["blend"]
    assert (finding.operation, finding.verdict) == ("quat_blend4", verdict)


@pytest.mark.slow
def test_a_blend_of_colours_is_left_alone(check):
    text = "vec4 blend(vec4 a, vec4 b, vec4 c, vec4 d, vec4 w) { return mat4(a, b, c, d) * w; }"
    assert check(text)["blend"].operation is None
