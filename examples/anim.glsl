// A slerp with a common bug, for: quatshade check examples/anim.glsl
vec4 slerp(vec4 a, vec4 b, float t) {
    vec4 end = dot(a, b) < 0.0 ? -b : b;
    float d = dot(a, end);
    if (d > 0.9995) return a;
    float angle = acos(d);
    return (sin((1.0 - t) * angle) * a + sin(t * angle) * end) / sin(angle);
}
