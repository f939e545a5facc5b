"""Draw instanced arrows, each oriented by its own quaternion in the vertex shader.

    python examples/instanced.py arrows.png

The arrows turn from one orientation at the left to another at the right of each row, by slerp.
"""

import sys

import moderngl
import numpy as np
from PIL import Image

import quatshade

COLUMNS, ROWS, SIZE = 9, 4, (900, 400)

VERTEX = f"""#version 330
{quatshade.generate("rotate", "slerp")}
in vec3 position;
in vec3 normal;
in vec2 cell;  // this and the next two change once per instance
in vec4 start;
in vec4 end;
out vec3 colour;

void main() {{
    float t = cell.x / {COLUMNS - 1}.0;
    vec4 q = quat_slerp(start, end, t);
    vec3 p = 0.42 * quat_rotate(q, position);
    float light = 0.3 + 0.7 * max(dot(quat_rotate(q, normal), normalize(vec3(-0.4, 0.6, 0.7))), 0.0);
    colour = light * mix(vec3(0.2, 0.55, 1.0), vec3(1.0, 0.5, 0.15), t);
    gl_Position = vec4((cell + 0.5 + p.xy) / vec2({COLUMNS}, {ROWS}) * 2.0 - 1.0, -p.z, 1.0);
}}
"""

FRAGMENT = """#version 330
in vec3 colour;
out vec4 pixel;
void main() { pixel = vec4(colour, 1.0); }
"""


def arrow() -> np.ndarray:
    """A dart along +X: a position and a face normal for each corner of each triangle."""
    tip, notch = np.array([1.0, 0, 0]), np.array([-0.4, 0, 0])
    fins = np.array([[-0.8, 0.6, 0], [-0.6, 0, 0.3], [-0.8, -0.6, 0], [-0.6, 0, -0.3]])
    edges = list(zip(fins, np.roll(fins, -1, axis=0), strict=True))
    faces = np.array([(tip, a, b) for a, b in edges] + [(notch, b, a) for a, b in edges])
    normals = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return np.hstack([faces.reshape(-1, 3), np.repeat(normals, 3, axis=0)])


def instances() -> np.ndarray:
    ends = np.random.default_rng(3).normal(size=(ROWS, 4))
    ends[0] = (0, 0, 1, 1)  # the bottom row makes a quarter turn about Z
    ends /= np.linalg.norm(ends, axis=1, keepdims=True)
    return np.array([(x, y, 0, 0, 0, 1, *ends[y]) for y in range(ROWS) for x in range(COLUMNS)])


def main(path: str) -> None:
    try:
        context = moderngl.create_context(standalone=True)
    except Exception:  # no display
        context = moderngl.create_context(standalone=True, backend="egl")
    content = [
        (context.buffer(arrow().astype("f4")), "3f 3f", "position", "normal"),
        (context.buffer(instances().astype("f4")), "2f 4f 4f/i", "cell", "start", "end"),
    ]
    shapes = context.vertex_array(context.program(vertex_shader=VERTEX, fragment_shader=FRAGMENT), content)
    large = (2 * SIZE[0], 2 * SIZE[1])
    target = context.simple_framebuffer(large)
    target.use()
    target.clear(1, 1, 1)
    context.enable(moderngl.DEPTH_TEST)
    shapes.render(vertices=len(arrow()), instances=COLUMNS * ROWS)
    Image.frombytes("RGB", large, target.read()).reduce(2).transpose(Image.Transpose.FLIP_TOP_BOTTOM).save(path)
    print(f"wrote {path}")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "arrows.png")
