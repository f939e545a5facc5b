"""The reference for quat_pow.glsl.j2. It works on batches, in float64, with quaternions in xyzw order."""

import numpy as np

from quatshade import inputs

INPUTS = [inputs.unit_quaternions(), inputs.floats(0, 2)]
TOLERANCE = 1e-5
ROTATION = True  # q and -q count as the same result


def reference(q, t):
    q = np.where(q[:, 3:] < 0, -q, q)
    sine = np.linalg.norm(q[:, :3], axis=1)
    half_angle = t * np.arctan2(sine, q[:, 3])
    axis = q[:, :3] / np.maximum(sine, 1e-300)[:, None]
    return np.column_stack([axis * np.sin(half_angle)[:, None], np.cos(half_angle)])
