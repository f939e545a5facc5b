#version 330
uniform vec3 u_colour;
uniform sampler2D u_texture;
uniform float u_difference_scale;  // above 0, the texture is a colour ramp for the difference

in vec3 v_normal;
in vec2 v_uv;
in float v_difference;

out vec4 f_colour;

void main() {
    vec2 uv = u_difference_scale > 0.0 ? vec2(v_difference * u_difference_scale, 0.5) : v_uv;
    vec3 base = u_colour * pow(texture(u_texture, uv).rgb, vec3(2.2));

    // Light both sides: mirrored joints reverse the winding, and test meshes are often open.
    vec3 n = v_normal / max(length(v_normal), 1e-6);
    n = n.z < -0.15 ? -n : n;
    vec3 key = normalize(vec3(-0.45, 0.65, 0.6));
    float light = 0.16 + 0.1 * n.y + 0.68 * max(dot(n, key), 0.0) + 0.2 * abs(n.z);
    float gloss = 0.08 * pow(max(dot(n, normalize(key + vec3(0.0, 0.0, 1.0))), 0.0), 40.0);
    f_colour = vec4(pow(base * light + gloss, vec3(1.0 / 2.2)), 1.0);
}
