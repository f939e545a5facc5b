"""The reference for quat_blend3.glsl.j2."""

import numpy as np

from quatshade import inputs

INPUTS = [
    inputs.unit_quaternions(),
    inputs.unit_quaternions(),
    inputs.unit_quaternions(),
    inputs.floats(0.1, 1, size=3),
]
TOLERANCE = 1e-5


def reference(a, b, c, weights):
    total = weights[:, :1] * a
    for other, weight in ((b, weights[:, 1:2]), (c, weights[:, 2:])):
        is_on_far_side = np.sum(a * other, axis=1, keepdims=True) < 0
        total = total + weight * np.where(is_on_far_side, -other, other)
    return total / np.linalg.norm(total, axis=1, keepdims=True)
