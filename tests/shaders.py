"""Small shaders as users write them, for `check`. Each is named f, so that only behaviour can identify it."""

ROTATE = "vec3 f(vec4 q, vec3 v) { return v + 2.0 * cross(q.xyz, cross(q.xyz, v) + q.w * v); }"
MULTIPLY = """vec4 f(vec4 a, vec4 b) {
    return vec4(a.w * b.xyz + b.w * a.xyz + cross(a.xyz, b.xyz), a.w * b.w - dot(a.xyz, b.xyz));
}"""
TO_MATRIX = """mat3 f(vec4 q) {
    float s = 2.0, x = q.x, y = q.y, z = q.z, w = q.w;
    return mat3(1.0) + s * mat3(-y*y - z*z, x*y + w*z, x*z - w*y, x*y - w*z, -x*x - z*z, y*z + w*x,
                                x*z + w*y, y*z - w*x, -x*x - y*y);
}"""
AXIS_ANGLE = "vec4 f(vec3 axis, float angle) { return vec4(axis * sin(0.5 * angle), cos(0.5 * angle)); }"
SLERP = """vec4 f(vec4 a, vec4 b, float t) {
    vec4 end = dot(a, b) < 0.0 ? -b : b;
    float d = dot(a, end);
    if (d > 0.9995) return normalize(mix(a, end, t));
    float angle = acos(d);
    return (sin((1.0 - t) * angle) * a + sin(t * angle) * end) / sin(angle);
}"""
TRACE_ONLY = """vec4 f(mat3 m) {
    float w = 1.0 + m[0][0] + m[1][1] + m[2][2];
    return vec4(m[1][2] - m[2][1], m[2][0] - m[0][2], m[0][1] - m[1][0], w) * 0.5 * inversesqrt(max(w, 1e-30));
}"""
COPYSIGN = """vec4 f(mat3 m) {
    vec4 size = 0.5 * sqrt(max(1.0 + m[0][0] * vec4(1, -1, -1, 1) + m[1][1] * vec4(-1, 1, -1, 1)
        + m[2][2] * vec4(-1, -1, 1, 1), 0.0));
    vec3 side = vec3(m[1][2] - m[2][1], m[2][0] - m[0][2], m[0][1] - m[1][0]);
    return vec4(mix(size.xyz, -size.xyz, lessThan(side, vec3(0.0))), size.w);
}"""
FROM_TO = """vec4 f(vec3 a, vec3 b) {
    float w = 1.0 + dot(a, b);
    return w < 1e-6 ? vec4(1.0, 0.0, 0.0, 0.0) : normalize(vec4(cross(a, b), w));
}"""
ACOS_ANGLE = """vec4 f(vec4 q) {
    float s = length(q.xyz);
    return vec4(s > 0.0 ? q.xyz / s : vec3(1.0, 0.0, 0.0), 2.0 * acos(clamp(q.w, -1.0, 1.0)));
}"""
BLEND = """struct D { vec4 real, dual; };
float side(D x, D y) { return dot(x.real, y.real) < 0.0 ? -1.0 : 1.0; }
D f(D a, D b, D c, D d, vec4 w) {
    w *= vec4(1.0, side(a, b), side(a, c), side(a, d));
    vec4 r = w.x * a.real + w.y * b.real + w.z * c.real + w.w * d.real;
    vec4 e = w.x * a.dual + w.y * b.dual + w.z * c.dual + w.w * d.dual;
    return D(r / length(r), e / length(r));
}"""


def changed(text, *pairs):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def named(text, name):
    return changed(text, " f(", f" {name}(")
