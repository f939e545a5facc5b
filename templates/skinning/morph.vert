#version 330
// Adds one weighted morph target to vertices that stay on the device.
uniform float u_weight;

in vec3 a_position;
in vec3 a_normal;
in vec3 a_position_delta;
in vec3 a_normal_delta;

out vec3 v_position;
out vec3 v_normal;

void main() {
    v_position = a_position + u_weight * a_position_delta;
    v_normal = a_normal + u_weight * a_normal_delta;
}
