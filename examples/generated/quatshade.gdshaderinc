// Quaternion functions in Godot's shading language, full precision. Free to use without attribution.
// Regenerate with: quatshade generate --target godot
//
// Stored as xyzw: (x, y, z, w), scalar last. Hamilton product (ij = k). Angles in radians.
// Rotations are active and right-handed, v' = q v q*. A matrix rotates as M * v.
// Figures are for xyzw: compilers' counts, not timings, and the GLSL's errors on llvmpipe.
// NVIDIA's and Intel's counts are those of the same formulas written as CUDA.
// Parameters and locals start with qs_, because Godot refuses any that has the name of one of your uniforms.
// Godot keeps 14 decimals of a number, so the smallest constants are written as 1.0 / a large one.

#ifndef QUAT_ROTATE_XYZW
#define QUAT_ROTATE_XYZW
// Rotates qs_v by the unit quaternion qs_q.
// Variant nested: max error 3.8e-7 * |v|
// Instructions/registers: AMD 15/10, NVIDIA 18/14, Intel 18/11, Adreno 18/11, Mali 18/12, Apple 18/11
vec3 quat_rotate(vec4 qs_q, vec3 qs_v) {
    // The cross products are written out, so that each term is one multiply-add.
    vec3 qs_t = 2.0 * (qs_q.w * qs_v + qs_q.yzx * qs_v.zxy - qs_q.zxy * qs_v.yzx);
    return qs_v + qs_q.yzx * qs_t.zxy - qs_q.zxy * qs_t.yzx;
}
#endif

#ifndef QUAT_ROTATE_INVERSE_XYZW
#define QUAT_ROTATE_INVERSE_XYZW
// Rotates qs_v by the inverse of the unit quaternion qs_q.
// Variant nested: max error 3.9e-7 * |v|
// Instructions/registers: AMD 15/10, NVIDIA 18/14, Intel 18/11, Adreno 18/11, Mali 18/12, Apple 18/11
vec3 quat_rotate_inverse(vec4 qs_q, vec3 qs_v) {
    // The cross products are written out, so that each term is one multiply-add.
    vec3 qs_t = 2.0 * (qs_q.w * qs_v + qs_q.zxy * qs_v.yzx - qs_q.yzx * qs_v.zxy);
    return qs_v + qs_q.zxy * qs_t.yzx - qs_q.yzx * qs_t.zxy;
}
#endif

#ifndef QUAT_MULTIPLY_XYZW
#define QUAT_MULTIPLY_XYZW
// The product of any two quaternions, qs_a times qs_b. As a rotation, qs_b acts first.
// Variant scalar: max error 1.7e-7 * |a| |b|
// Instructions/registers: AMD 16/12, NVIDIA 16/16, Intel 16/13, Adreno 16/13, Mali 16/13, Apple 16/12
vec4 quat_multiply(vec4 qs_a, vec4 qs_b) {
    return vec4(
        qs_a.w * qs_b.x + qs_a.x * qs_b.w + qs_a.y * qs_b.z - qs_a.z * qs_b.y,
        qs_a.w * qs_b.y + qs_a.y * qs_b.w + qs_a.z * qs_b.x - qs_a.x * qs_b.z,
        qs_a.w * qs_b.z + qs_a.z * qs_b.w + qs_a.x * qs_b.y - qs_a.y * qs_b.x,
        qs_a.w * qs_b.w - qs_a.x * qs_b.x - qs_a.y * qs_b.y - qs_a.z * qs_b.z
    );
}
#endif

#ifndef QUAT_CONCATENATE_XYZW
#define QUAT_CONCATENATE_XYZW
// The rotation qs_first, then qs_second: the product qs_second * qs_first of any two quaternions.
// Variant textbook: max error 1.4e-7 * |first| |second|
// Instructions/registers: AMD 16/12, NVIDIA 16/16, Intel 16/13, Adreno 16/13, Mali 16/13, Apple 16/12
vec4 quat_concatenate(vec4 qs_first, vec4 qs_second) {
    return quat_multiply(qs_second, qs_first);
}
#endif

#ifndef QUAT_CONJUGATE_XYZW
#define QUAT_CONJUGATE_XYZW
// The conjugate of any quaternion. For a unit one it is also the inverse.
// Variant textbook: exact
// Instructions/registers: AMD 3/5, NVIDIA 3/7, Intel 3/5, Adreno 3/5, Mali 3/6, Apple 3/5
vec4 quat_conjugate(vec4 qs_q) {
    return vec4(-qs_q.xyz, qs_q.w);
}
#endif

#ifndef QUAT_INVERSE_XYZW
#define QUAT_INVERSE_XYZW
// The inverse of any quaternion. Zero gives the identity.
// Variant lifted: max error 2.7e-7 / |q|
// Instructions/registers: AMD 10/6, NVIDIA 10/10, Intel 10/7, Adreno 13/6, Mali 13/7, Apple 13/6
vec4 quat_inverse(vec4 qs_q) {
    // 2^-122. Lost in rounding unless qs_q is zero, whose w it turns into 1.
    // WebGL: do not make it smaller, since Firefox reads anything below 1e-37 as 0.
    const float qs_tiny = 1.0 / 5.316912e36;
    float qs_k = 1.0 / (qs_tiny + qs_q.x * qs_q.x + qs_q.y * qs_q.y + qs_q.z * qs_q.z + qs_q.w * qs_q.w);
    return vec4(-qs_k * qs_q.xyz, qs_k * (qs_q.w + qs_tiny));
}
#endif

#ifndef QUAT_LENGTH_XYZW
#define QUAT_LENGTH_XYZW
// The length of any quaternion.
// Variant textbook: max error 1.3e-7 * |q|
// Instructions/registers: AMD 5/5, NVIDIA 5/7, Intel 5/5, Adreno 5/5, Mali 6/6, Apple 6/5
float quat_length(vec4 qs_q) {
    return length(qs_q);
}
#endif

#ifndef QUAT_NORMALIZE_XYZW
#define QUAT_NORMALIZE_XYZW
// Any quaternion scaled to unit length. Zero gives the identity.
// Variant lifted: max error 2.0e-7
// Instructions/registers: AMD 10/6, NVIDIA 10/9, Intel 10/6, Adreno 10/6, Mali 10/8, Apple 10/6
vec4 quat_normalize(vec4 qs_q) {
    // 2^-122, whose root is exact. For zero, qs_tiny * qs_k * qs_k is then 1, which gives the identity; for any other qs_q it is
    // too small to matter.
    // WebGL: do not make it smaller, since Firefox reads anything below 1e-37 as 0.
    const float qs_tiny = 1.0 / 5.316912e36;
    float qs_k = inversesqrt(qs_tiny + qs_q.x * qs_q.x + qs_q.y * qs_q.y + qs_q.z * qs_q.z + qs_q.w * qs_q.w);
    return qs_k * vec4(qs_q.xyz, qs_q.w + qs_tiny * qs_k);
}
#endif

#ifndef QUAT_ALIGN_XYZW
#define QUAT_ALIGN_XYZW
// Returns qs_q or -qs_q, whichever is nearer to the reference. Both are the same rotation. Any length will do.
// Variant textbook: exact
// Instructions/registers: AMD 13/10, NVIDIA 9/11, Intel 9/9, Adreno 13/12, Mali 13/10, Apple 12/9
vec4 quat_align(vec4 qs_q, vec4 qs_reference) {
    return dot(qs_q, qs_reference) < 0.0 ? -qs_q : qs_q;
}
#endif

#ifndef QUAT_TO_MAT3_XYZW
#define QUAT_TO_MAT3_XYZW
// The rotation matrix of the unit quaternion qs_q.
// Variant doubled: max error 2.5e-7
// Instructions/registers: AMD 17/12, NVIDIA 17/15, Intel 17/15, Adreno 17/13, Mali 17/14, Apple 17/13
mat3 quat_to_mat3(vec4 qs_q) {
    // Doubling w first, and x and y as they are needed, leaves one multiply-add for each entry.
    float qs_w2 = qs_q.w + qs_q.w;
    float qs_h = qs_w2 * qs_q.w - 1.0;
    vec3 qs_s = qs_w2 * qs_q.xyz;
    float qs_x2 = qs_q.x + qs_q.x;
    vec3 qs_axis_x = qs_x2 * qs_q.xyz + vec3(qs_h, qs_s.z, -qs_s.y);
    float qs_yx = qs_x2 * qs_q.y - qs_s.z;
    float qs_zx = qs_x2 * qs_q.z + qs_s.y;
    float qs_y2 = qs_q.y + qs_q.y;
    return mat3(
        qs_axis_x,
        vec3(qs_yx, qs_y2 * qs_q.y + qs_h, qs_y2 * qs_q.z + qs_s.x),
        vec3(qs_zx, qs_y2 * qs_q.z - qs_s.x, 2.0 * (qs_q.z * qs_q.z) + qs_h)
    );
}
#endif

#ifndef QUAT_TO_MAT4_XYZW
#define QUAT_TO_MAT4_XYZW
// The rotation matrix of the unit quaternion qs_q, with no translation.
// Variant textbook: max error 2.8e-7
// Instructions/registers: AMD 17/12, NVIDIA 17/19, Intel 17/23, Adreno 17/20, Mali 17/14, Apple 17/13
mat4 quat_to_mat4(vec4 qs_q) {
    mat3 qs_m = quat_to_mat3(qs_q);
    return mat4(
        vec4(qs_m[0], 0.0),
        vec4(qs_m[1], 0.0),
        vec4(qs_m[2], 0.0),
        vec4(0.0, 0.0, 0.0, 1.0)
    );
}
#endif

#ifndef QUAT_TO_MAT3_ANY_XYZW
#define QUAT_TO_MAT3_ANY_XYZW
// The rotation matrix of any quaternion. Zero gives the identity.
// Variant prescaled: max error 4.2e-7
// Instructions/registers: AMD 22/14, NVIDIA 23/16, Intel 24/16, Adreno 23/13, Mali 23/15, Apple 23/14
mat3 quat_to_mat3_any(vec4 qs_q) {
    // Keeps zero from giving NaN.
    // WebGL: do not make it smaller, since Firefox reads anything below 1e-37 as 0.
    const float qs_tiny = 1.0 / 8.3333335e36;
    float qs_k = 2.0 / (qs_tiny + qs_q.x * qs_q.x + qs_q.y * qs_q.y + qs_q.z * qs_q.z + qs_q.w * qs_q.w);
    vec3 qs_u = qs_q.xyz * qs_k;
    vec3 qs_s = qs_q.w * qs_u;
    float qs_h = 1.0 - qs_u.z * qs_q.z;
    return mat3(
        vec3(qs_h - qs_u.y * qs_q.y, qs_u.x * qs_q.y + qs_s.z, qs_u.x * qs_q.z - qs_s.y),
        vec3(qs_u.x * qs_q.y - qs_s.z, qs_h - qs_u.x * qs_q.x, qs_u.y * qs_q.z + qs_s.x),
        vec3(qs_u.x * qs_q.z + qs_s.y, qs_u.y * qs_q.z - qs_s.x, 1.0 - qs_u.x * qs_q.x - qs_u.y * qs_q.y)
    );
}
#endif

#ifndef QUAT_FROM_MAT3_XYZW
#define QUAT_FROM_MAT3_XYZW
// The unit quaternion of a rotation matrix, half turns included.
// Variant two_signs: max error 1.4e-7
// Instructions/registers: AMD 24/11, NVIDIA 25/14, Intel 27/11, Adreno 25/12, Mali 25/14, Apple 23/11
vec4 quat_from_mat3(mat3 qs_m) {
    // The signs qs_s and qs_r pick a component of size 1/2 or more, without a branch. qs_t is four times its square.
    float qs_s = qs_m[2].z < 0.0 ? -1.0 : 1.0;
    float qs_split = qs_m[0].x + qs_s * qs_m[1].y;
    float qs_r = qs_split < 0.0 ? -1.0 : 1.0;
    float qs_t = 1.0 + abs(qs_m[2].z) + abs(qs_split);
    vec4 qs_p = vec4(
        qs_m[1].z - qs_r * qs_m[2].y,
        qs_m[2].x - qs_r * qs_s * qs_m[0].z,
        qs_m[0].y - qs_s * qs_m[1].x,
        qs_t
    );
    qs_p *= 0.5 * inversesqrt(qs_t);
    // That component was computed as w: move it to its place.
    qs_p = qs_split < 0.0 ? qs_p.yxwz : qs_p;
    return qs_m[2].z < 0.0 ? qs_p.wzyx : qs_p;
}
#endif

#ifndef QUAT_FROM_MAT4_XYZW
#define QUAT_FROM_MAT4_XYZW
// The unit quaternion of a matrix that rotates and translates, half turns included.
// Variant textbook: max error 1.4e-7
// Instructions/registers: AMD 24/11, NVIDIA 25/15, Intel 27/11, Adreno 25/12, Mali 25/14, Apple 23/11
vec4 quat_from_mat4(mat4 qs_m) {
    return quat_from_mat3(mat3(qs_m[0].xyz, qs_m[1].xyz, qs_m[2].xyz));
}
#endif

#ifndef QUAT_TO_TANGENT_FRAME_XYZW
#define QUAT_TO_TANGENT_FRAME_XYZW
// Decodes a QTangent into columns tangent, bitangent, normal. A negative w mirrors the bitangent.
// Variant signed_column: max error 2.5e-7
// Instructions/registers: AMD 22/13, NVIDIA 22/16, Intel 22/17, Adreno 22/15, Mali 24/15, Apple 23/14
mat3 quat_to_tangent_frame(vec4 qs_q) {
    mat3 qs_m = quat_to_mat3(qs_q);
    float qs_handedness = qs_q.w < 0.0 ? -1.0 : 1.0;
    qs_m[1] *= qs_handedness;
    return qs_m;
}
#endif

#ifndef QUAT_FROM_TANGENT_FRAME_XYZW
#define QUAT_FROM_TANGENT_FRAME_XYZW
// Encodes a glTF normal and tangent as a QTangent. They need be neither unit nor quite at right angles.
// The sign of w is the handedness, qs_tangent.w. qs_min_w keeps that sign from being stored as 0:
// give one step of your format, such as 1.0 / 127.0 for 8 bits or 1.0 / 32767.0 for 16.
// Variant textbook: max error 2.0e-7
// Instructions/registers: AMD 67/14, NVIDIA 68/16, Intel 69/15, Adreno 73/15, Mali 74/15, Apple 71/11
vec4 quat_from_tangent_frame(vec3 qs_normal, vec4 qs_tangent, float qs_min_w) {
    // The right-handed frame that keeps the normal's direction.
    vec3 qs_n = normalize(qs_normal);
    vec3 qs_b = normalize(cross(qs_n, qs_tangent.xyz));
    vec4 qs_q = quat_from_mat3(mat3(cross(qs_b, qs_n), qs_b, qs_n));
    // Raise the size of w to qs_min_w, and shorten xyz so that the length stays 1.
    float qs_below = min(abs(qs_q.w), qs_min_w);
    float qs_shortening = sqrt((1.0 - qs_min_w * qs_min_w) / (1.0 - qs_below * qs_below));
    vec4 qs_positive = vec4(
        qs_q.xyz * (qs_q.w < 0.0 ? -qs_shortening : qs_shortening),
        max(abs(qs_q.w), qs_min_w)
    );
    return qs_tangent.w < 0.0 ? -qs_positive : qs_positive;
}
#endif

#ifndef QUAT_COVARIANCE_XYZW
#define QUAT_COVARIANCE_XYZW
// The covariance R S^2 R^T of a Gaussian splat with unit rotation qs_q and these standard deviations.
// Variant halved: max error 5.6e-7 * max(scale)^2
// Instructions/registers: AMD 43/16, NVIDIA 43/18, Intel 43/18, Adreno 43/16, Mali 43/15, Apple 43/13
mat3 quat_covariance(vec4 qs_q, vec3 qs_scale) {
    // The rows of R S, as half the rotation matrix times twice the scale.
    vec3 qs_s = qs_scale + qs_scale;
    float qs_h = qs_q.w * qs_q.w - 0.5;
    vec3 qs_u = qs_q.w * qs_q.xyz;
    vec3 qs_row_x = qs_s * (qs_q.x * qs_q.xyz + vec3(qs_h, -qs_u.z, qs_u.y));
    vec3 qs_row_y = qs_s * (qs_q.y * qs_q.xyz + vec3(qs_u.z, qs_h, -qs_u.x));
    vec3 qs_row_z = qs_s * (qs_q.z * qs_q.xyz + vec3(-qs_u.y, qs_u.x, qs_h));
    // Each variance is a sum of squares, so none is negative even if qs_q is not quite unit.
    vec3 qs_off = vec3(dot(qs_row_x, qs_row_y), dot(qs_row_y, qs_row_z), dot(qs_row_z, qs_row_x));
    return mat3(
        vec3(dot(qs_row_x, qs_row_x), qs_off.x, qs_off.z),
        vec3(qs_off.x, dot(qs_row_y, qs_row_y), qs_off.y),
        vec3(qs_off.z, qs_off.y, dot(qs_row_z, qs_row_z))
    );
}
#endif

#ifndef QUAT_COVARIANCE_2D_XYZW
#define QUAT_COVARIANCE_2D_XYZW
// A Gaussian splat's covariance on the screen, as (xx, xy, yy). qs_q may have any length; zero counts as no rotation.
// qs_a and qs_b are the two rows of the projection: its Jacobian times the view's rotation.
// Variant turned_rows: max error 8.7e-7 * (max(scale) max(|a|, |b|))^2
// Instructions/registers: AMD 53/22, NVIDIA 54/24, Intel 54/21, Adreno 54/21, Mali 54/19, Apple 54/21
vec3 quat_covariance_2d(vec4 qs_q, vec3 qs_scale, vec3 qs_a, vec3 qs_b) {
    // Keeps zero from giving NaN.
    // WebGL: do not make it smaller, since Firefox reads anything below 1e-37 as 0.
    const float qs_tiny = 1.0 / 8.3333335e36;
    // Turn the two rows back by qs_q, and build no matrix. qs_u carries the division by qs_q's squared length.
    // The cross products are written out, so that each term is one multiply-add.
    vec3 qs_u = qs_q.xyz * (2.0 / (qs_tiny + qs_q.x * qs_q.x + qs_q.y * qs_q.y + qs_q.z * qs_q.z
        + qs_q.w * qs_q.w));
    vec3 qs_s = qs_q.w * qs_a + qs_q.zxy * qs_a.yzx - qs_q.yzx * qs_a.zxy;
    vec3 qs_t = qs_q.w * qs_b + qs_q.zxy * qs_b.yzx - qs_q.yzx * qs_b.zxy;
    vec3 qs_row_x = qs_scale * (qs_a + qs_u.zxy * qs_s.yzx - qs_u.yzx * qs_s.zxy);
    vec3 qs_row_y = qs_scale * (qs_b + qs_u.zxy * qs_t.yzx - qs_u.yzx * qs_t.zxy);
    // Each variance is a sum of squares, so none is negative.
    return vec3(dot(qs_row_x, qs_row_x), dot(qs_row_x, qs_row_y), dot(qs_row_y, qs_row_y));
}
#endif

#ifndef QUAT_AXIS_X_XYZW
#define QUAT_AXIS_X_XYZW
// Where the unit quaternion qs_q takes +X: the first column of its matrix.
// Variant textbook: max error 2.9e-7
// Instructions/registers: AMD 7/7, NVIDIA 10/9, Intel 9/7, Adreno 9/7, Mali 9/7, Apple 9/6
vec3 quat_axis_x(vec4 qs_q) {
    return vec3(
        1.0 - 2.0 * (qs_q.y * qs_q.y + qs_q.z * qs_q.z),
        2.0 * (qs_q.x * qs_q.y + qs_q.w * qs_q.z),
        2.0 * (qs_q.x * qs_q.z - qs_q.w * qs_q.y)
    );
}
#endif

#ifndef QUAT_AXIS_Y_XYZW
#define QUAT_AXIS_Y_XYZW
// Where the unit quaternion qs_q takes +Y: the second column of its matrix.
// Variant textbook: max error 2.8e-7
// Instructions/registers: AMD 7/7, NVIDIA 10/9, Intel 9/7, Adreno 9/6, Mali 9/7, Apple 9/6
vec3 quat_axis_y(vec4 qs_q) {
    return vec3(
        2.0 * (qs_q.y * qs_q.x - qs_q.w * qs_q.z),
        1.0 - 2.0 * (qs_q.z * qs_q.z + qs_q.x * qs_q.x),
        2.0 * (qs_q.y * qs_q.z + qs_q.w * qs_q.x)
    );
}
#endif

#ifndef QUAT_AXIS_Z_XYZW
#define QUAT_AXIS_Z_XYZW
// Where the unit quaternion qs_q takes +Z: the third column of its matrix.
// Variant textbook: max error 2.8e-7
// Instructions/registers: AMD 7/6, NVIDIA 10/9, Intel 9/7, Adreno 9/6, Mali 9/7, Apple 9/6
vec3 quat_axis_z(vec4 qs_q) {
    return vec3(
        2.0 * (qs_q.z * qs_q.x + qs_q.w * qs_q.y),
        2.0 * (qs_q.z * qs_q.y - qs_q.w * qs_q.x),
        1.0 - 2.0 * (qs_q.x * qs_q.x + qs_q.y * qs_q.y)
    );
}
#endif

#ifndef QUAT_FROM_MAT3_ANY_XYZW
#define QUAT_FROM_MAT3_ANY_XYZW
// The rotation R of qs_m = R S, for any scale S along the axes. A mirror counts as a negative X scale.
// One scale may be zero. With more, or with shear, the result is still finite and unit.
// Variant two_axes: max error 1.8e-7
// Instructions/registers: AMD 80/15, NVIDIA 75/16, Intel 77/13, Adreno 81/15, Mali 81/15, Apple 77/13
vec4 quat_from_mat3_any(mat3 qs_m) {
    // Keeps zero from giving NaN.
    // WebGL: do not make it smaller, since Firefox reads anything below 1e-37 as 0.
    const float qs_tiny = 1.0 / 8.3333335e36;
    float qs_kx = inversesqrt(qs_tiny + qs_m[0].x * qs_m[0].x + qs_m[0].y * qs_m[0].y + qs_m[0].z * qs_m[0].z);
    vec3 qs_axis_x = qs_kx * qs_m[0];
    float qs_ky = inversesqrt(qs_tiny + qs_m[1].x * qs_m[1].x + qs_m[1].y * qs_m[1].y + qs_m[1].z * qs_m[1].z);
    vec3 qs_axis_y = qs_ky * qs_m[1];
    float qs_kz = inversesqrt(qs_tiny + qs_m[2].x * qs_m[2].x + qs_m[2].y * qs_m[2].y + qs_m[2].z * qs_m[2].z);
    vec3 qs_axis_z = qs_kz * qs_m[2];
    // qs_ky or qs_kz is this large only for a column of zeros, which is rebuilt from the other two.
    if (qs_ky > 2.8e18) {
        qs_axis_y = cross(qs_axis_z, qs_axis_x);
    }
    if (qs_kz > 2.8e18) {
        qs_axis_z = cross(qs_axis_x, qs_axis_y);
    }
    // Rebuilding X from Y and Z undoes a mirror.
    return normalize(quat_from_mat3(mat3(cross(qs_axis_y, qs_axis_z), qs_axis_y, qs_axis_z)));
}
#endif

#ifndef TRS_TO_MAT4_XYZW
#define TRS_TO_MAT4_XYZW
// The matrix that scales by qs_s, rotates by the unit quaternion qs_q, then translates by qs_t, as a glTF node does.
// Variant halved: max error 2.9e-7 * |the column's scale|
// Instructions/registers: AMD 25/18, NVIDIA 25/20, Intel 25/26, Adreno 25/22, Mali 25/17, Apple 25/18
mat4 trs_to_mat4(vec3 qs_t, vec4 qs_q, vec3 qs_s) {
    // Half the rotation matrix times twice the scale: three doublings in place of nine.
    float qs_h = qs_q.w * qs_q.w - 0.5;
    vec3 qs_u = qs_q.w * qs_q.xyz;
    vec3 qs_axis_x = (qs_s.x + qs_s.x) * (qs_q.x * qs_q.xyz + vec3(qs_h, qs_u.z, -qs_u.y));
    vec3 qs_axis_y = (qs_s.y + qs_s.y) * (qs_q.y * qs_q.xyz + vec3(-qs_u.z, qs_h, qs_u.x));
    vec3 qs_axis_z = (qs_s.z + qs_s.z) * (qs_q.z * qs_q.xyz + vec3(qs_u.y, -qs_u.x, qs_h));
    return mat4(
        vec4(qs_axis_x, 0.0),
        vec4(qs_axis_y, 0.0),
        vec4(qs_axis_z, 0.0),
        vec4(qs_t, 1.0)
    );
}
#endif

#ifndef TRS_TRANSFORM_POINT_XYZW
#define TRS_TRANSFORM_POINT_XYZW
// Scales the point qs_p by qs_s, rotates it by the unit quaternion qs_q, then translates it by qs_t.
// Variant textbook: max error 3.7e-7 * (|t| + |s p|)
// Instructions/registers: AMD 21/14, NVIDIA 24/17, Intel 27/20, Adreno 24/14, Mali 24/12, Apple 24/14
vec3 trs_transform_point(vec3 qs_t, vec4 qs_q, vec3 qs_s, vec3 qs_p) {
    return qs_t + quat_rotate(qs_q, qs_s * qs_p);
}
#endif

#ifndef TRS_TRANSFORM_NORMAL_XYZW
#define TRS_TRANSFORM_NORMAL_XYZW
// The unit normal of a surface with normal qs_n, after scaling by qs_s and rotating by the unit quaternion qs_q.
// Uneven and negative scales are handled. Where no area or no normal is left, it is only finite.
// Variant textbook: max error 3.4e-7
// Instructions/registers: AMD 31/11, NVIDIA 34/14, Intel 37/15, Adreno 34/11, Mali 34/12, Apple 34/11
vec3 trs_transform_normal(vec4 qs_q, vec3 qs_s, vec3 qs_n) {
    // Keeps a scale of zero from giving infinity.
    const float qs_least_scale = 1.0 / 1.0e15;
    vec3 qs_v = qs_n / (qs_s + qs_least_scale);
    // Keeps zero from giving NaN.
    // WebGL: do not make it smaller, since Firefox reads anything below 1e-37 as 0.
    const float qs_tiny = 1.0 / 8.3333335e36;
    float qs_k = inversesqrt(qs_tiny + qs_v.x * qs_v.x + qs_v.y * qs_v.y + qs_v.z * qs_v.z);
    return quat_rotate(qs_q, qs_k * qs_v);
}
#endif

#ifndef QUAT_FROM_AXIS_ANGLE_XYZW
#define QUAT_FROM_AXIS_ANGLE_XYZW
// The turn by an angle about a unit axis.
// Variant textbook: max error 1.0e-7
// Instructions/registers: AMD 6/6, NVIDIA 7/9, Intel 6/6, Adreno 10/6, Mali 16/7, Apple 17/7
vec4 quat_from_axis_angle(vec3 qs_axis, float qs_angle) {
    return vec4(qs_axis * sin(0.5 * qs_angle), cos(0.5 * qs_angle));
}
#endif

#ifndef QUAT_TO_AXIS_ANGLE_XYZW
#define QUAT_TO_AXIS_ANGLE_XYZW
// The unit axis (in xyz) and the angle (in w, 0 to 2 pi) of any quaternion.
// At angle 0, and for zero, the axis is +X.
// Variant fitted: max error 1.0e-6 * min(angle, 1)
// Instructions/registers: AMD 28/10, NVIDIA 26/12, Intel 28/10, Adreno 28/11, Mali 28/12, Apple 26/10
vec4 quat_to_axis_angle(vec4 qs_q) {
    // Keeps zero from giving NaN.
    // WebGL: do not make it smaller, since Firefox reads anything below 1e-37 as 0.
    const float qs_tiny = 1.0 / 8.3333335e36;
    float qs_n = dot(qs_q.xyz, qs_q.xyz);
    float qs_k = qs_n > qs_tiny ? inversesqrt(qs_n) : 0.0;
    float qs_unit = inversesqrt(max(qs_n + qs_q.w * qs_q.w, qs_tiny));
    float qs_x = abs(qs_q.w) * qs_unit;
    // Twice acos(qs_x) / sqrt(1 - qs_x^2), fitted for qs_x from 0 to 1.
    float qs_ratio = 3.1415925 + qs_x * (-1.99996638 + qs_x * (1.56980824
        + qs_x * (-1.32222569 + qs_x * (1.11405885 + qs_x * (-0.848940312
        + qs_x * (0.5060727 + qs_x * (-0.195611313 + qs_x * 0.0352115444)))))));
    float qs_angle = qs_n * qs_k * qs_unit * qs_ratio;
    return vec4(
        qs_n > qs_tiny ? qs_k * qs_q.x : 1.0,
        qs_k * qs_q.yz,
        qs_q.w < 0.0 ? 6.28318531 - qs_angle : qs_angle
    );
}
#endif

#ifndef QUAT_FROM_ROTVEC_XYZW
#define QUAT_FROM_ROTVEC_XYZW
// The exponential map: the turn by the angle |qs_r| about the direction of qs_r.
// Variant branchless: max error 2.4e-7 * |r|/2
// Instructions/registers: AMD 16/8, NVIDIA 15/12, Intel 16/9, Adreno 20/9, Mali 26/12, Apple 26/9
vec4 quat_from_rotvec(vec3 qs_r) {
    // Keeps zero from giving NaN.
    // WebGL: do not make it smaller, since Firefox reads anything below 1e-37 as 0.
    const float qs_tiny = 1.0 / 8.3333335e36;
    float qs_n = qs_tiny + qs_r.x * qs_r.x + qs_r.y * qs_r.y + qs_r.z * qs_r.z;
    float qs_k = inversesqrt(qs_n);
    float qs_angle = 0.5 * (qs_n * qs_k);
    qs_k *= sin(qs_angle);
    // Small angles use the series of sin(qs_angle / 2) / qs_angle, since a GPU's sine need not be accurate near 0.
    float qs_series = 0.5 + qs_n * (qs_n * 2.60416667e-4 - 0.0208333333);
    qs_k = qs_n < 0.25 ? qs_series : qs_k;
    return vec4(qs_r * qs_k, cos(qs_angle));
}
#endif

#ifndef QUAT_TO_ROTVEC_XYZW
#define QUAT_TO_ROTVEC_XYZW
// The logarithm map: the axis of the unit quaternion qs_q times its angle, 0 to pi.
// Variant fitted: max error 2.8e-7 * angle
// Instructions/registers: AMD 13/6, NVIDIA 13/8, Intel 13/6, Adreno 15/7, Mali 14/8, Apple 13/6
vec3 quat_to_rotvec(vec4 qs_q) {
    // Twice acos(qs_x) / sqrt(1 - qs_x^2), fitted for qs_x from 0 to 1. It is smooth at the identity.
    float qs_x = abs(qs_q.w);
    float qs_ratio = 3.1415925 + qs_x * (-1.99996638 + qs_x * (1.56980824
        + qs_x * (-1.32222569 + qs_x * (1.11405885 + qs_x * (-0.848940312
        + qs_x * (0.5060727 + qs_x * (-0.195611313 + qs_x * 0.0352115444)))))));
    qs_ratio = qs_q.w < 0.0 ? -qs_ratio : qs_ratio;
    return qs_q.xyz * qs_ratio;
}
#endif

#ifndef QUAT_ANGLE_BETWEEN_XYZW
#define QUAT_ANGLE_BETWEEN_XYZW
// The angle, 0 to pi, of the rotation from qs_a to qs_b, both unit. Accurate at tiny angles.
// Variant chord: max error 8.5e-7
// Instructions/registers: AMD 22/11, NVIDIA 22/14, Intel 22/12, Adreno 23/12, Mali 30/13, Apple 29/11
float quat_angle_between(vec4 qs_a, vec4 qs_b) {
    // The chord from qs_a to the nearer of qs_b and -qs_b keeps the digits that the dot product loses.
    float qs_d = dot(qs_a, qs_b);
    float qs_flip = qs_d < 0.0 ? 1.0 : -1.0;
    vec4 qs_chord = qs_a + qs_flip * qs_b;
    // The angle over the chord's length, fitted for qs_x from 0 to 1.
    float qs_x = abs(qs_d);
    float qs_ratio = 2.22144136 + qs_x * (-0.303478214 + qs_x * (0.125638322
        + qs_x * (-0.0695966273 + qs_x * (0.0393015175 + qs_x * (-0.0170095 + qs_x * 0.00370496054)))));
    return length(qs_chord) * qs_ratio;
}
#endif

#ifndef QUAT_INTEGRATE_XYZW
#define QUAT_INTEGRATE_XYZW
// The unit orientation qs_q after spinning for the time qs_dt at the world-space angular velocity qs_omega.
// The step is exact, however long. Normalise now and then, as rounding adds up over many steps.
// Variant biased: max error 2.3e-7 * max(1, |omega dt|/2)
// Instructions/registers: AMD 29/12, NVIDIA 29/16, Intel 29/13, Adreno 33/13, Mali 39/13, Apple 40/12
vec4 quat_integrate(vec4 qs_q, vec3 qs_omega, float qs_dt) {
    // Keeps zero from giving NaN.
    // WebGL: do not make it smaller, since Firefox reads anything below 1e-37 as 0.
    const float qs_tiny = 1.0 / 8.3333335e36;
    float qs_n = qs_tiny + qs_omega.x * qs_omega.x + qs_omega.y * qs_omega.y + qs_omega.z * qs_omega.z;
    float qs_k = inversesqrt(qs_n);
    float qs_angle = 0.5 * (qs_n * qs_k * qs_dt);
    qs_k *= sin(qs_angle);
    return quat_multiply(vec4(qs_omega * qs_k, cos(qs_angle)), qs_q);
}
#endif

#ifndef QUAT_FROM_EULER_XYZW_xyz
#define QUAT_FROM_EULER_XYZW_xyz
// The rotation of Euler angles in the order "xyz": about X, then Y, then Z,
// all fixed in space (extrinsic). The angles are listed in that order.
// Variant expanded: max error 1.6e-7
// Instructions/registers: AMD 21/8, NVIDIA 24/13, Intel 21/9, Adreno 33/10, Mali 51/15, Apple 54/8
vec4 quat_from_euler(vec3 qs_angles) {
    vec3 qs_s = sin(0.5 * qs_angles);
    vec3 qs_c = cos(0.5 * qs_angles);
    // Combine two of the turns, and then the third.
    float qs_cc = qs_c.y * qs_c.x;
    float qs_cs = qs_c.y * qs_s.x;
    float qs_sc = qs_s.y * qs_c.x;
    float qs_ss = qs_s.y * qs_s.x;
    return vec4(
        qs_c.z * qs_cs - qs_s.z * qs_sc,
        qs_c.z * qs_sc + qs_s.z * qs_cs,
        qs_s.z * qs_cc - qs_c.z * qs_ss,
        qs_c.z * qs_cc + qs_s.z * qs_ss
    );
}
#endif

#ifndef QUAT_TO_EULER_XYZW_xyz
#define QUAT_TO_EULER_XYZW_xyz
// The Euler angles of the unit quaternion qs_q in the order "xyz" (extrinsic). The middle one lies in
// [-pi/2, pi/2] and the others in [-pi, pi]. At gimbal lock the third is 0.
// Variant fitted: max error 1.2e-6
// Instructions/registers: AMD 68/10, NVIDIA 67/15, Intel 69/12, Adreno 73/12, Mali 72/12, Apple 66/9
vec3 quat_to_euler(vec4 qs_q) {
    // As complex numbers, these have half the sum and half the difference of the outer angles.
    vec2 qs_a = vec2(qs_q.w - qs_q.y, qs_q.x + qs_q.z);
    vec2 qs_b = vec2(qs_q.w + qs_q.y, qs_q.z - qs_q.x);
    float qs_aa = dot(qs_a, qs_a);
    float qs_bb = dot(qs_b, qs_b);
    // At gimbal lock one of them is nothing but rounding error, and the other stands in for it.
    const float qs_rounding = 1.0e-13;
    vec2 qs_u = qs_aa < qs_rounding ? vec2(qs_b.x, -qs_b.y) : qs_a;
    vec2 qs_v = qs_bb < qs_rounding ? vec2(qs_a.x, -qs_a.y) : qs_b;
    // The cosine and sine of each angle, from complex products.
    qs_u *= inversesqrt(dot(qs_u, qs_u) * dot(qs_v, qs_v));
    vec3 qs_c = vec3(qs_u.x * qs_v.x + qs_u.y * qs_v.y, sqrt(qs_aa * qs_bb), qs_u.x * qs_v.x - qs_u.y * qs_v.y);
    vec3 qs_s = vec3(
        qs_u.y * qs_v.x - qs_u.x * qs_v.y,
        0.5 * (qs_bb - qs_aa),
        qs_u.y * qs_v.x + qs_u.x * qs_v.y
    );
    // acos(qs_size) / sqrt(1 - qs_size^2), fitted for qs_size from 0 to 1, turns a sine into its angle.
    vec3 qs_size = abs(qs_c);
    vec3 qs_ratio = 1.57079625 + qs_size * (-0.999983191 + qs_size * (0.784904122
        + qs_size * (-0.661112845 + qs_size * (0.557029426 + qs_size * (-0.424470156
        + qs_size * (0.25303635 + qs_size * (-0.0978056565 + qs_size * 0.0176057722)))))));
    vec3 qs_angles = qs_s * qs_ratio;
    // A negative cosine means an angle beyond a quarter turn.
    qs_angles.x = qs_c.x < 0.0 ? (qs_s.x < 0.0 ? -3.14159265 : 3.14159265) - qs_angles.x : qs_angles.x;
    qs_angles.z = qs_c.z < 0.0 ? (qs_s.z < 0.0 ? -3.14159265 : 3.14159265) - qs_angles.z : qs_angles.z;
    return qs_angles;
}
#endif

#ifndef QUAT_FROM_TO_XYZW
#define QUAT_FROM_TO_XYZW
// The shortest turn that takes the unit vector qs_a to the unit vector qs_b, opposite ones included.
// The answer jumps there, so for vectors that are only nearly unit use quat_from_to_any.
// Variant halfway: max error 2.5e-7
// Instructions/registers: AMD 36/11, NVIDIA 34/13, Intel 31/11, Adreno 37/11, Mali 37/11, Apple 35/11
vec4 quat_from_to(vec3 qs_a, vec3 qs_b) {
    // Below this squared length, qs_q is nothing but rounding error.
    const float qs_rounding = 1.0 / 1.7543859e13;
    // The sum is exact where the vectors nearly cancel, which 1 + dot(qs_a, qs_b) is not.
    vec3 qs_h = qs_a + qs_b;
    vec4 qs_q = vec4(cross(qs_a, qs_h), 0.5 * dot(qs_h, qs_h));
    if (dot(qs_q, qs_q) < qs_rounding) {
        // The vectors are opposite: take half a turn about any axis at right angles to them.
        qs_q = abs(qs_a.x) > abs(qs_a.z) ? vec4(-qs_a.y, qs_a.x, 0.0, 0.0) : vec4(0.0, -qs_a.z, qs_a.y, 0.0);
    }
    return normalize(qs_q);
}
#endif

#ifndef QUAT_FROM_TO_ANY_XYZW
#define QUAT_FROM_TO_ANY_XYZW
// The shortest turn from the direction of qs_a to that of qs_b, of any lengths, opposite ones included.
// A zero vector gives the identity.
// Variant biased: max error 2.5e-7
// Instructions/registers: AMD 45/10, NVIDIA 45/13, Intel 42/11, Adreno 48/11, Mali 48/11, Apple 46/11
vec4 quat_from_to_any(vec3 qs_a, vec3 qs_b) {
    // Keeps zero from giving NaN.
    // WebGL: do not make it smaller, since Firefox reads anything below 1e-37 as 0.
    const float qs_tiny = 1.0 / 8.3333335e36;
    float qs_ka = inversesqrt(qs_tiny + qs_a.x * qs_a.x + qs_a.y * qs_a.y + qs_a.z * qs_a.z);
    vec3 qs_u = qs_a * qs_ka;
    float qs_kb = inversesqrt(qs_tiny + qs_b.x * qs_b.x + qs_b.y * qs_b.y + qs_b.z * qs_b.z);
    vec3 qs_h = qs_u + qs_b * qs_kb;
    vec4 qs_q = vec4(cross(qs_u, qs_h), 0.5 * dot(qs_h, qs_h));
    // Below this squared length, qs_q is nothing but rounding error.
    const float qs_rounding = 1.0 / 1.7543859e13;
    if (dot(qs_q, qs_q) < qs_rounding) {
        // The vectors are opposite: take half a turn about any axis at right angles to them.
        // If both are zero, so is that axis, and this small qs_w makes the result the identity.
        const float qs_w = 1.0 / 1.0e18;
        qs_q = abs(qs_u.x) > abs(qs_u.z) ? vec4(-qs_u.y, qs_u.x, 0.0, qs_w) : vec4(0.0, -qs_u.z, qs_u.y, qs_w);
    }
    return normalize(qs_q);
}
#endif

#ifndef QUAT_LOOK_AT_XYZW
#define QUAT_LOOK_AT_XYZW
// The rotation that takes +Z to qs_forward, and +Y as near to qs_up as it can. Neither needs to be unit.
// If they are parallel or qs_up is zero, the roll is arbitrary. A zero qs_forward counts as +Z.
// Variant aim_and_roll: max error 2.7e-7
// Instructions/registers: AMD 53/11, NVIDIA 57/14, Intel 57/11, Adreno 57/10, Mali 59/12, Apple 56/11
vec4 quat_look_at(vec3 qs_forward, vec3 qs_up) {
    // Keeps a zero vector from giving NaN, and is lost in rounding otherwise.
    const float qs_tiny = 1.0 / 1.0e30;
    // First aim at qs_forward, by whichever of two formulas does not cancel.
    float qs_reach = sqrt(qs_tiny + qs_forward.x * qs_forward.x + qs_forward.y * qs_forward.y
        + qs_forward.z * qs_forward.z)
        + abs(qs_forward.z);
    vec4 qs_aim = qs_forward.z < 0.0
        ? vec4(qs_reach, 0.0, qs_forward.x, -qs_forward.y)
        : vec4(-qs_forward.y, qs_forward.x, 0.0, qs_reach);
    qs_aim = normalize(qs_aim);
    // Turn qs_up into the aimed frame. The cross products are written out, so that each term is one multiply-add.
    vec3 qs_t = 2.0 * (qs_aim.w * qs_up + qs_aim.zxy * qs_up.yzx - qs_aim.yzx * qs_up.zxy);
    vec2 qs_seen = qs_up.xy + qs_aim.zx * qs_t.yz - qs_aim.yz * qs_t.zx;
    // Then roll about qs_forward, towards what is seen of qs_up.
    float qs_span = sqrt(qs_tiny + qs_seen.x * qs_seen.x + qs_seen.y * qs_seen.y) + abs(qs_seen.y);
    vec2 qs_roll = qs_seen.y < 0.0 ? vec2(qs_span, -qs_seen.x) : vec2(-qs_seen.x, qs_span);
    qs_roll = normalize(qs_roll);
    return qs_roll.y * qs_aim + qs_roll.x * vec4(qs_aim.y, -qs_aim.x, qs_aim.w, -qs_aim.z);
}
#endif

#ifndef QUAT_TWIST_XYZW
#define QUAT_TWIST_XYZW
// The part of the unit quaternion qs_q that turns about a unit axis: qs_q = swing * twist.
// Where the swing is half a turn, it is the identity.
// Variant planar: max error 1.9e-7 / cos(swing/2)
// Instructions/registers: AMD 15/8, NVIDIA 15/10, Intel 15/9, Adreno 15/9, Mali 15/9, Apple 14/8
vec4 quat_twist(vec4 qs_q, vec3 qs_axis) {
    // Below this squared length the swing is half a turn, and no twist is left to find.
    const float qs_tiny = 1.0 / 1.0e30;
    float qs_along = dot(qs_q.xyz, qs_axis);
    float qs_w = qs_along * qs_along + qs_q.w * qs_q.w < qs_tiny ? 1.0 : qs_q.w;
    vec2 qs_turn = normalize(vec2(qs_along, qs_w));
    return vec4(qs_turn.x * qs_axis, qs_turn.y);
}
#endif

#ifndef QUAT_SWING_XYZW
#define QUAT_SWING_XYZW
// What is left of the unit quaternion qs_q without its twist about a unit axis: qs_q = swing * twist.
// Variant planar: max error 2.4e-7 / cos(swing/2)
// Instructions/registers: AMD 29/12, NVIDIA 29/16, Intel 29/13, Adreno 29/12, Mali 29/12, Apple 28/11
vec4 quat_swing(vec4 qs_q, vec3 qs_axis) {
    // Below this squared length the swing is half a turn, and no twist is left to find.
    const float qs_tiny = 1.0 / 1.0e30;
    float qs_along = dot(qs_q.xyz, qs_axis);
    float qs_w = qs_along * qs_along + qs_q.w * qs_q.w < qs_tiny ? 1.0 : qs_q.w;
    vec2 qs_turn = normalize(vec2(qs_along, qs_w));
    float qs_size = qs_turn.x * qs_along + qs_turn.y * qs_q.w;
    vec3 qs_across = qs_q.xyz - qs_along * qs_axis;
    vec3 qs_side = qs_turn.x * qs_axis;
    // The cross product is written out, so that each term is one multiply-add.
    return vec4(qs_turn.y * qs_across + qs_side.yzx * qs_across.zxy - qs_side.zxy * qs_across.yzx, qs_size);
}
#endif

#ifndef QUAT_SLERP_XYZW
#define QUAT_SLERP_XYZW
// Turns from qs_a (qs_t = 0) to qs_b (qs_t = 1), both unit, at constant speed, the short way round.
// qs_t may go from -1 to 2.
// Variant fitted: max error 3.0e-7 * (|t| + |1 - t|)
// Instructions/registers: AMD 35/14, NVIDIA 38/20, Intel 36/15, Adreno 42/17, Mali 48/18, Apple 46/15
vec4 quat_slerp(vec4 qs_a, vec4 qs_b, float qs_t) {
    float qs_d = dot(qs_a, qs_b);
    float qs_x = abs(qs_d);
    // acos(qs_x) / sqrt(1 - qs_x) in whole turns, fitted for qs_x from 0 to 1. The built-in acos can be off by 1e-4.
    float qs_turns = 0.249999988 + qs_x * (-0.0341532984 + qs_x * (0.014139279
        + qs_x * (-0.00783237239 + qs_x * (0.00442297468 + qs_x * (-0.0019142413 + qs_x * 0.000416954553)))));
    qs_turns *= qs_t;
    // This is 1 - qs_x. Spelled this way, it saves an instruction on NVIDIA.
    float qs_y = clamp(-(qs_x - 1.0), 0.0, 1.0);
    // A GPU's sine takes turns, so the compiler cancels this factor against its own.
    float qs_angle = 6.28318531 * (qs_turns * sqrt(qs_y));
    float qs_c = cos(qs_angle);
    // qs_k is the weight of qs_b. A GPU's sine can be off by 8e-4 even near 0, so small angles use a series instead.
    float qs_k = qs_y < 0.0024
        ? qs_t * (1.0 - 0.333333333 * (qs_x - qs_c))
        : sin(qs_angle) * inversesqrt(qs_y + qs_x * qs_y);
    float qs_weight_a = qs_c - qs_k * qs_x;
    float qs_weight_b = qs_d < 0.0 ? -qs_k : qs_k;
    return qs_weight_a * qs_a + qs_weight_b * qs_b;
}
#endif

#ifndef QUAT_NLERP_XYZW
#define QUAT_NLERP_XYZW
// Turns from qs_a (qs_t = 0) to qs_b (qs_t = 1), both unit, the short way round: slerp's path at uneven speed.
// qs_t may go from -1 to 2.
// Variant signed_weight: max error 1.5e-7 * (|t| + |1 - t|)
// Instructions/registers: AMD 24/12, NVIDIA 24/14, Intel 23/11, Adreno 24/13, Mali 24/13, Apple 23/13
vec4 quat_nlerp(vec4 qs_a, vec4 qs_b, float qs_t) {
    float qs_weight = dot(qs_a, qs_b) < 0.0 ? -qs_t : qs_t;
    vec4 qs_blend = qs_a - qs_t * qs_a + qs_weight * qs_b;
    return normalize(qs_blend);
}
#endif

#ifndef QUAT_SLERP_ARC_XYZW
#define QUAT_SLERP_ARC_XYZW
// Moves from qs_a (qs_t = 0) to qs_b (qs_t = 1) at constant speed along the great arc of the unit sphere.
// There is no sign flip, so it can turn by up to 2 pi. For qs_b = -qs_a it picks some arc.
// Variant scaled_side: max error 4.6e-7 / min(1, |a + b|)
// Instructions/registers: AMD 60/14, NVIDIA 58/15, Intel 59/15, Adreno 65/16, Mali 69/16, Apple 71/13
vec4 quat_slerp_arc(vec4 qs_a, vec4 qs_b, float qs_t) {
    // Below this squared length, the direction of travel is nothing but rounding error.
    const float qs_rounding = 1.0 / 7.142857e13;
    float qs_d = dot(qs_a, qs_b);
    // Remove most of qs_b's part along qs_a. Enlarging qs_d makes the factor exactly 1 or -1 where qs_b is near qs_a or -qs_a,
    // so no digit is lost there.
    float qs_most = clamp(1.0625 * qs_d, -1.0, 1.0);
    vec4 qs_side = qs_b - qs_most * qs_a;
    // acos(qs_x) / sqrt(1 - qs_x^2), fitted for qs_x from 0 to 1, turns a sine into its angle.
    float qs_x = abs(qs_d);
    float qs_ratio = 1.57079625 + qs_x * (-0.999983191 + qs_x * (0.784904122
        + qs_x * (-0.661112845 + qs_x * (0.557029426 + qs_x * (-0.424470156
        + qs_x * (0.25303635 + qs_x * (-0.0978056565 + qs_x * 0.0176057722)))))));
    // Keep this product between the two subtractions: it stops fast math from merging them into one inexact step.
    qs_side *= qs_ratio;
    // Remove the rest, which leaves the direction of travel, as long as the acute angle.
    qs_side -= dot(qs_side, qs_a) * qs_a;
    float qs_n = dot(qs_side, qs_side);
    float qs_acute = sqrt(qs_n);
    float qs_angle = qs_t * (qs_d < 0.0 ? 3.14159265 - qs_acute : qs_acute);
    // Where qs_b is qs_a or -qs_a, any direction at right angles to qs_a will do.
    qs_side = qs_n < qs_rounding ? vec4(qs_a.y, -qs_a.x, qs_a.w, -qs_a.z) : qs_side;
    qs_n = qs_n < qs_rounding ? 1.0 : qs_n;
    float qs_k = sin(qs_angle) * inversesqrt(qs_n);
    return cos(qs_angle) * qs_a + qs_k * qs_side;
}
#endif

#ifndef QUAT_BEZIER_XYZW_3
#define QUAT_BEZIER_XYZW_3
// A point on the spherical Bezier curve of degree 3 from qs_a to qs_d, by de Casteljau's
// construction. Each step goes the short way round, so the signs of the unit inputs do not matter.
// Variant textbook: max error 4.6e-7
// Instructions/registers: AMD 210/22, NVIDIA 228/37, Intel 216/25, Adreno 252/38, Mali 288/40, Apple 276/25
vec4 quat_bezier(vec4 qs_a, vec4 qs_b, vec4 qs_c, vec4 qs_d, float qs_t) {
    vec4 qs_ab = quat_slerp(qs_a, qs_b, qs_t);
    vec4 qs_bc = quat_slerp(qs_b, qs_c, qs_t);
    vec4 qs_cd = quat_slerp(qs_c, qs_d, qs_t);
    vec4 qs_abc = quat_slerp(qs_ab, qs_bc, qs_t);
    vec4 qs_bcd = quat_slerp(qs_bc, qs_cd, qs_t);
    return quat_slerp(qs_abc, qs_bcd, qs_t);
}
#endif

#ifndef QUAT_BEZIER_ARC_XYZW_3
#define QUAT_BEZIER_ARC_XYZW_3
// A point on the spherical Bezier curve of degree 3 from qs_a to qs_d, by de Casteljau's
// construction. No sign is flipped, so the curve follows the unit inputs as they are given.
// Variant textbook: max error 7.0e-7 / min(1, |a + b|) at each level
// Instructions/registers: AMD 354/26, NVIDIA 348/36, Intel 354/26, Adreno 390/36, Mali 414/43, Apple 421/26
vec4 quat_bezier_arc(vec4 qs_a, vec4 qs_b, vec4 qs_c, vec4 qs_d, float qs_t) {
    vec4 qs_ab = quat_slerp_arc(qs_a, qs_b, qs_t);
    vec4 qs_bc = quat_slerp_arc(qs_b, qs_c, qs_t);
    vec4 qs_cd = quat_slerp_arc(qs_c, qs_d, qs_t);
    vec4 qs_abc = quat_slerp_arc(qs_ab, qs_bc, qs_t);
    vec4 qs_bcd = quat_slerp_arc(qs_bc, qs_cd, qs_t);
    return quat_slerp_arc(qs_abc, qs_bcd, qs_t);
}
#endif

#ifndef QUAT_SQUAD_XYZW
#define QUAT_SQUAD_XYZW
// A point on the spline from key qs_a (qs_t = 0) to key qs_b (qs_t = 1), given each key's squad tangent.
// Each step goes the short way round, so the signs of the unit inputs do not matter.
// Variant textbook: max error 2.9e-7
// Instructions/registers: AMD 106/22, NVIDIA 116/33, Intel 111/28, Adreno 128/33, Mali 146/39, Apple 140/25
vec4 quat_squad(vec4 qs_a, vec4 qs_ta, vec4 qs_tb, vec4 qs_b, float qs_t) {
    return quat_slerp(quat_slerp(qs_a, qs_b, qs_t), quat_slerp(qs_ta, qs_tb, qs_t), 2.0 * (qs_t - qs_t * qs_t));
}
#endif

#ifndef QUAT_SQUAD_TANGENT_XYZW
#define QUAT_SQUAD_TANGENT_XYZW
// The control point that makes a squad spline smooth at the key qs_q, between its unit neighbours.
// Variant tangent_space: max error 1.6e-7
// Instructions/registers: AMD 64/17, NVIDIA 64/20, Intel 64/17, Adreno 68/19, Mali 66/19, Apple 64/17
vec4 quat_squad_tangent(vec4 qs_previous, vec4 qs_q, vec4 qs_next) {
    // The logarithms are taken on the sphere at qs_q itself, which saves all three quaternion products.
    vec2 qs_d = vec2(dot(qs_q, qs_previous), dot(qs_q, qs_next));
    vec4 qs_from_previous = qs_d.x * qs_q - qs_previous;
    vec4 qs_from_next = qs_d.y * qs_q - qs_next;
    // A quarter of acos(qs_size) / sqrt(1 - qs_size^2), fitted for qs_size from 0 to 1.
    vec2 qs_size = abs(qs_d);
    vec2 qs_ratio = 0.392699062 + qs_size * (-0.249995798 + qs_size * (0.196226031
        + qs_size * (-0.165278211 + qs_size * (0.139257357 + qs_size * (-0.106117539
        + qs_size * (0.0632590875 + qs_size * (-0.0244514141 + qs_size * 0.00440144305)))))));
    float qs_weight_previous = qs_d.x < 0.0 ? -qs_ratio.x : qs_ratio.x;
    float qs_weight_next = qs_d.y < 0.0 ? -qs_ratio.y : qs_ratio.y;
    vec4 qs_v = qs_weight_previous * qs_from_previous + qs_weight_next * qs_from_next;
    // qs_v is at most pi/4 long, so short series give its cosine and its sine over its length.
    float qs_n = dot(qs_v, qs_v);
    float qs_c = 1.0 + qs_n * (qs_n * (0.0416666667 + qs_n * (qs_n * 2.48015873e-5 - 0.00138888889)) - 0.5);
    float qs_s = 1.0 + qs_n * (qs_n * (0.00833333333 + qs_n * (qs_n * 2.75573192e-6 - 1.98412698e-4))
        - 0.166666667);
    return qs_c * qs_q + qs_s * qs_v;
}
#endif

#ifndef QUAT_PACK32_XYZW
#define QUAT_PACK32_XYZW
// Packs a unit quaternion into 32 bits. The top 2 say which of x, y, z, w is largest; then come
// 10 for each of the others, as 512 + 511 sqrt(2) times its value when the largest is positive.
// Variant running: exact
// Instructions/registers: AMD 31/7, NVIDIA 34/11, Intel 35/7, Adreno 35/8, Mali 35/11, Apple 28/8
uint quat_pack32(vec4 qs_q) {
    // 511 sqrt(2): no component but the largest can pass 1 / sqrt(2).
    const float qs_steps_per_unit = 722.663147;
    vec4 qs_size = abs(qs_q);
    // Whether y, z and w are each larger than all before them.
    bool qs_second = qs_size.y > qs_size.x;
    float qs_largest = qs_second ? qs_q.y : qs_q.x;
    bool qs_third = qs_size.z > abs(qs_largest);
    qs_largest = qs_third ? qs_q.z : qs_largest;
    bool qs_fourth = qs_size.w > abs(qs_largest);
    qs_largest = qs_fourth ? qs_q.w : qs_largest;
    // The word is built in two floats, which hold 12 and 20 bits exactly and need no shifts.
    // The upper one starts as 1024 times the index, plus the first code's offset of 512.
    float qs_upper = qs_fourth ? 3584.0 : (qs_third ? 2560.0 : (qs_second ? 1536.0 : 512.0));
    vec3 qs_rest = vec3(
        qs_upper < 1024.0 ? qs_q.y : qs_q.x,
        qs_upper < 2048.0 ? qs_q.z : qs_q.y,
        qs_fourth ? qs_q.z : qs_q.w
    );
    float qs_steps = qs_largest < 0.0 ? -qs_steps_per_unit : qs_steps_per_unit;
    vec3 qs_codes = clamp(roundEven(qs_rest * qs_steps), -511.0, 511.0);
    // The offsets of the other two codes: 1024 * 512 + 512.
    const float qs_offsets = 524800.0;
    return (uint(qs_upper + qs_codes.x) << 20u) + uint(qs_offsets + 1024.0 * qs_codes.y + qs_codes.z);
}
#endif

#ifndef QUAT_UNPACK32_XYZW
#define QUAT_UNPACK32_XYZW
// The inverse of packing into 32 bits. Every word gives a finite unit quaternion.
// Variant branchless: max error 2.0e-7
// Instructions/registers: AMD 27/7, NVIDIA 29/9, Intel 27/7, Adreno 28/9, Mali 29/9, Apple 25/7
vec4 quat_unpack32(uint qs_word) {
    // Each code is scaled where it lies, which saves the shifts: by 1 / (511 sqrt(2)), over 2^20, 2^10 and 1.
    const vec3 qs_steps = vec3(1.0 / 7.5776723e8, 1.35133848e-6, 0.00138377061);
    // 512 steps, since the code 512 stands for 0.
    const float qs_middle = 0.708490537;
    uvec3 qs_codes = uvec3(0x3FF00000u, 0xFFC00u, 0x3FFu) & uvec3(qs_word);
    vec3 qs_rest = vec3(qs_codes) * qs_steps - qs_middle;
    // Keeps zero from giving NaN.
    // WebGL: do not make it smaller, since Firefox reads anything below 1e-37 as 0.
    const float qs_tiny = 1.0 / 8.3333335e36;
    float qs_n = qs_tiny + qs_rest.x * qs_rest.x + qs_rest.y * qs_rest.y + qs_rest.z * qs_rest.z;
    // A word that no unit quaternion gives can have qs_n above 1, and is scaled back.
    float qs_k = clamp(inversesqrt(qs_n), 0.0, 1.0);
    vec4 qs_q = vec4(qs_rest * qs_k, sqrt(clamp(1.0 - qs_n, 0.0, 1.0)));
    // Move the rebuilt component down from w to its place, which the top two bits give.
    qs_q = qs_word < 0xC0000000u ? qs_q.xywz : qs_q;
    qs_q = qs_word < 0x80000000u ? qs_q.xzyw : qs_q;
    return qs_word < 0x40000000u ? qs_q.yxzw : qs_q;
}
#endif

#ifndef DUALQUAT_XYZW
#define DUALQUAT_XYZW
// A rigid motion: r is the rotation, and d is half the translation times r.
struct DualQuat {
    vec4 r;
    vec4 d;
};
#endif

#ifndef DQ_FROM_RIGID_XYZW
#define DQ_FROM_RIGID_XYZW
// The motion that rotates by the unit quaternion qs_q, then translates by qs_t.
// Variant textbook: max error 1.5e-7 * |t|
// Instructions/registers: AMD 12/14, NVIDIA 16/15, Intel 16/12, Adreno 16/11, Mali 16/11, Apple 16/11
DualQuat dq_from_rigid(vec4 qs_q, vec3 qs_t) {
    // The cross and dot products are written out, so that each term is one multiply-add.
    vec3 qs_v = qs_q.w * qs_t + qs_t.yzx * qs_q.zxy - qs_t.zxy * qs_q.yzx;
    float qs_w = -qs_t.x * qs_q.x - qs_t.y * qs_q.y - qs_t.z * qs_q.z;
    return DualQuat(qs_q, 0.5 * vec4(qs_v, qs_w));
}
#endif

#ifndef DQ_FROM_MAT4_XYZW
#define DQ_FROM_MAT4_XYZW
// The unit dual quaternion of a matrix that rotates and translates, half turns included.
// Variant textbook: max error 2.1e-7 * |translation|
// Instructions/registers: AMD 36/14, NVIDIA 41/17, Intel 43/14, Adreno 41/15, Mali 41/15, Apple 39/13
DualQuat dq_from_mat4(mat4 qs_m) {
    return dq_from_rigid(quat_from_mat4(qs_m), qs_m[3].xyz);
}
#endif

#ifndef DQ_TRANSLATION_XYZW
#define DQ_TRANSLATION_XYZW
// The translation of a unit dual quaternion.
// Variant fused: max error 2.2e-7 * |translation|
// Instructions/registers: AMD 12/11, NVIDIA 15/14, Intel 15/12, Adreno 15/11, Mali 15/12, Apple 15/11
vec3 dq_translation(DualQuat qs_dq) {
    // The cross product is written out, so that each term is one multiply-add.
    return 2.0 * (qs_dq.r.w * qs_dq.d.xyz - qs_dq.d.w * qs_dq.r.xyz + qs_dq.r.yzx * qs_dq.d.zxy
        - qs_dq.r.zxy * qs_dq.d.yzx);
}
#endif

#ifndef DQ_TO_MAT4_XYZW
#define DQ_TO_MAT4_XYZW
// The matrix of a unit dual quaternion.
// Variant textbook: max error 2.5e-7 * |translation|
// Instructions/registers: AMD 29/15, NVIDIA 32/21, Intel 32/24, Adreno 32/20, Mali 32/17, Apple 32/16
mat4 dq_to_mat4(DualQuat qs_dq) {
    vec3 qs_t = dq_translation(qs_dq);
    mat3 qs_m = quat_to_mat3(qs_dq.r);
    return mat4(
        vec4(qs_m[0], 0.0),
        vec4(qs_m[1], 0.0),
        vec4(qs_m[2], 0.0),
        vec4(qs_t, 1.0)
    );
}
#endif

#ifndef DQ_MULTIPLY_XYZW
#define DQ_MULTIPLY_XYZW
// The product of two dual quaternions, qs_a times qs_b. As a motion, qs_b acts first.
// Variant fused: max error 2.7e-7 * |translations|
// Instructions/registers: AMD 48/20, NVIDIA 48/24, Intel 49/25, Adreno 48/21, Mali 48/20, Apple 48/20
DualQuat dq_multiply(DualQuat qs_a, DualQuat qs_b) {
    // The product of qs_a.d and qs_b.r is written out, so that each term is one multiply-add.
    vec4 qs_d = quat_multiply(qs_a.r, qs_b.d)
        + qs_a.d.w * qs_b.r
        + qs_a.d.x * vec4(qs_b.r.w, -qs_b.r.z, qs_b.r.y, -qs_b.r.x)
        + qs_a.d.y * vec4(qs_b.r.z, qs_b.r.w, -qs_b.r.x, -qs_b.r.y)
        + qs_a.d.z * vec4(-qs_b.r.y, qs_b.r.x, qs_b.r.w, -qs_b.r.z);
    return DualQuat(quat_multiply(qs_a.r, qs_b.r), qs_d);
}
#endif

#ifndef DQ_INVERSE_XYZW
#define DQ_INVERSE_XYZW
// The inverse of a unit dual quaternion.
// Variant textbook: exact
// Instructions/registers: AMD 6/9, NVIDIA 6/11, Intel 6/10, Adreno 6/9, Mali 6/12, Apple 6/10
DualQuat dq_inverse(DualQuat qs_dq) {
    return DualQuat(vec4(-qs_dq.r.xyz, qs_dq.r.w), vec4(-qs_dq.d.xyz, qs_dq.d.w));
}
#endif

#ifndef DQ_NORMALIZE_XYZW
#define DQ_NORMALIZE_XYZW
// The unit dual quaternion of the same motion: a real part of length 1, and a dual part at right angles to it.
// A zero real part gives the identity.
// Variant branchless: max error 1.8e-7 * |translation|
// Instructions/registers: AMD 24/11, NVIDIA 23/14, Intel 24/12, Adreno 24/11, Mali 24/13, Apple 23/11
DualQuat dq_normalize(DualQuat qs_dq) {
    // Keeps zero from giving NaN.
    // WebGL: do not make it smaller, since Firefox reads anything below 1e-37 as 0.
    const float qs_tiny = 1.0 / 8.3333335e36;
    vec4 qs_r = qs_dq.r;
    float qs_n = dot(qs_r, qs_r);
    float qs_k = qs_n < qs_tiny ? 0.0 : inversesqrt(qs_n);
    qs_r = vec4(qs_k * qs_r.xyz, qs_n < qs_tiny ? 1.0 : qs_k * qs_r.w);
    return DualQuat(qs_r, qs_k * (qs_dq.d - dot(qs_r, qs_dq.d) * qs_r));
}
#endif

#ifndef DQ_TRANSFORM_POINT_XYZW
#define DQ_TRANSFORM_POINT_XYZW
// Rotates and then translates the point qs_p by a unit dual quaternion.
// Variant fused: max error 3.7e-7 * (|p| + |translation|)
// Instructions/registers: AMD 19/12, NVIDIA 22/15, Intel 22/13, Adreno 22/12, Mali 22/13, Apple 22/12
vec3 dq_transform_point(DualQuat qs_dq, vec3 qs_p) {
    // The translation joins qs_t, and so shares the rotation's last two products.
    // The cross products are written out, so that each term is one multiply-add.
    vec4 qs_r = qs_dq.r;
    vec3 qs_t = 2.0 * (qs_dq.d.xyz + qs_r.yzx * qs_p.zxy - qs_r.zxy * qs_p.yzx);
    return qs_p - 2.0 * qs_dq.d.w * qs_r.xyz + qs_r.w * qs_t + qs_r.yzx * qs_t.zxy - qs_r.zxy * qs_t.yzx;
}
#endif

#ifndef DQ_TRANSFORM_VECTOR_XYZW
#define DQ_TRANSFORM_VECTOR_XYZW
// Rotates the direction qs_v by a unit dual quaternion; a direction is not translated.
// Variant textbook: max error 4.0e-7 * |v|
// Instructions/registers: AMD 15/10, NVIDIA 18/14, Intel 18/11, Adreno 18/11, Mali 18/12, Apple 18/11
vec3 dq_transform_vector(DualQuat qs_dq, vec3 qs_v) {
    return quat_rotate(qs_dq.r, qs_v);
}
#endif

#ifndef DQ_BLEND4_XYZW
#define DQ_BLEND4_XYZW
// The normalised blend of four unit dual quaternions of any signs, with weights of 0 or more.
// If every weight is 0 it is the identity.
// Variant textbook: max error 2.6e-7 * |translation| / |blend|
// Instructions/registers: AMD 101/43, NVIDIA 92/39, Intel 93/44, Adreno 101/48, Mali 101/28, Apple 93/43
DualQuat dq_blend4(DualQuat qs_a, DualQuat qs_b, DualQuat qs_c, DualQuat qs_d, vec4 qs_weights) {
    // q and -q are one rotation. Give each the sign that is nearer to the heaviest, whose weight is not 0.
    vec4 qs_pivot = qs_weights.y > qs_weights.x ? qs_b.r : qs_a.r;
    float qs_most = max(qs_weights.x, qs_weights.y);
    qs_pivot = qs_weights.z > qs_most ? qs_c.r : qs_pivot;
    qs_pivot = qs_weights.w > max(qs_most, qs_weights.z) ? qs_d.r : qs_pivot;
    float qs_wa = dot(qs_pivot, qs_a.r) < 0.0 ? -qs_weights.x : qs_weights.x;
    float qs_wb = dot(qs_pivot, qs_b.r) < 0.0 ? -qs_weights.y : qs_weights.y;
    float qs_wc = dot(qs_pivot, qs_c.r) < 0.0 ? -qs_weights.z : qs_weights.z;
    float qs_wd = dot(qs_pivot, qs_d.r) < 0.0 ? -qs_weights.w : qs_weights.w;
    DualQuat qs_total = DualQuat(
        qs_wa * qs_a.r + qs_wb * qs_b.r + qs_wc * qs_c.r + qs_wd * qs_d.r,
        qs_wa * qs_a.d + qs_wb * qs_b.d + qs_wc * qs_c.d + qs_wd * qs_d.d
    );
    return dq_normalize(qs_total);
}
#endif

#ifndef DQ_SCLERP_XYZW
#define DQ_SCLERP_XYZW
// Moves from qs_a (qs_t = 0) to qs_b (qs_t = 1), both unit, along a screw at constant speed, the short way round.
// qs_t must be from 0 to 1.
// Variant dual_weights: max error 4.0e-7 * |translations|
// Instructions/registers: AMD 71/25, NVIDIA 71/29, Intel 72/27, Adreno 71/27, Mali 72/25, Apple 70/27
DualQuat dq_sclerp(DualQuat qs_a, DualQuat qs_b, float qs_t) {
    // This is slerp in dual numbers. The dot product has a dual part, and so has each of the two weights.
    float qs_d = dot(qs_a.r, qs_b.r);
    float qs_dual_dot = dot(qs_a.r, qs_b.d) + dot(qs_a.d, qs_b.r);
    float qs_x = clamp(abs(qs_d), 0.0, 1.0);
    float qs_n = 1.0 - qs_x * qs_x;
    // acos(qs_x) / sqrt(qs_n) in right angles, fitted for qs_x from 0 to 1.
    float qs_ratio = 0.999999951 + qs_x * (-0.636609071 + qs_x * (0.499685483
        + qs_x * (-0.420877509 + qs_x * (0.354615946 + qs_x * (-0.270226094
        + qs_x * (0.161087944 + qs_x * (-0.0622650148 + qs_x * 0.0112081827)))))));
    qs_ratio *= qs_t;
    // The sine and cosine are fitted too, in the angle's square. A GPU's own sine can be off by 8e-4 even near 0,
    // which would be a large part of the translation.
    float qs_u = qs_ratio * qs_ratio * qs_n;
    float qs_k = 1.57079637 + qs_u * (-0.645964205 + qs_u * (0.0796911418
        + qs_u * (-0.00467547681 + qs_u * 0.00015217629)));
    qs_k *= qs_ratio;
    float qs_versine = 1.23369884 + qs_u * (-0.25365296 + qs_u * (0.0208134763 - qs_u * 0.000859406602));
    float qs_c = 1.0 - qs_u * qs_versine;
    float qs_weight_a = qs_c - qs_k * qs_x;
    float qs_weight_b = qs_d < 0.0 ? -qs_k : qs_k;
    // A weight's dual part is its derivative times qs_dual_dot. The bias matters only where these two terms cancel.
    float qs_dual_b = qs_dual_dot * (qs_x * qs_k - qs_t * qs_c) / (qs_n + 9.5e-7);
    float qs_dual_a = qs_dual_dot * (qs_t * qs_weight_b - qs_weight_b) - qs_dual_b * qs_d;
    return DualQuat(
        qs_weight_a * qs_a.r + qs_weight_b * qs_b.r,
        qs_weight_a * qs_a.d + qs_weight_b * qs_b.d + qs_dual_a * qs_a.r + qs_dual_b * qs_b.r
    );
}
#endif

#ifndef QUAT_BLEND4_XYZW
#define QUAT_BLEND4_XYZW
// The normalised blend of four unit quaternions of any signs, with weights of 0 or more.
// If every weight is 0 it is the identity.
// Variant textbook: max error 1.5e-7 / |blend|
// Instructions/registers: AMD 71/27, NVIDIA 63/31, Intel 63/28, Adreno 71/32, Mali 71/28, Apple 64/27
vec4 quat_blend4(vec4 qs_a, vec4 qs_b, vec4 qs_c, vec4 qs_d, vec4 qs_weights) {
    // q and -q are one rotation. Give each the sign that is nearer to the heaviest, whose weight is not 0.
    vec4 qs_pivot = qs_weights.y > qs_weights.x ? qs_b : qs_a;
    float qs_most = max(qs_weights.x, qs_weights.y);
    qs_pivot = qs_weights.z > qs_most ? qs_c : qs_pivot;
    qs_pivot = qs_weights.w > max(qs_most, qs_weights.z) ? qs_d : qs_pivot;
    float qs_wa = dot(qs_pivot, qs_a) < 0.0 ? -qs_weights.x : qs_weights.x;
    float qs_wb = dot(qs_pivot, qs_b) < 0.0 ? -qs_weights.y : qs_weights.y;
    float qs_wc = dot(qs_pivot, qs_c) < 0.0 ? -qs_weights.z : qs_weights.z;
    float qs_wd = dot(qs_pivot, qs_d) < 0.0 ? -qs_weights.w : qs_weights.w;
    return quat_normalize(qs_wa * qs_a + qs_wb * qs_b + qs_wc * qs_c + qs_wd * qs_d);
}
#endif
