#version 330
// Draws vertices that the skinning shader has already put in world space.
uniform mat4 u_view_projection;
uniform mat3 u_view_rotation;

in vec3 a_position;
in vec3 a_normal;
in vec3 a_other_position;
in vec2 a_uv;

out vec3 v_normal;
out vec2 v_uv;
out float v_difference;

void main() {
    gl_Position = u_view_projection * vec4(a_position, 1.0);
    v_normal = u_view_rotation * a_normal / max(length(a_normal), 1e-30);
    v_uv = a_uv;
    v_difference = distance(a_position, a_other_position);
}
