"""Counts whole jobs (a splat, an instanced vertex and a skinned vertex) as vertex shaders, on every vendor.

    python benchmarks/whole_shaders.py

Each shader is compiled with our functions, with the textbook's, and where it has them with PlayCanvas's, which are
installed from npm into a temporary folder. Intel has no driver here, so it counts the same arithmetic as a kernel.
The output is Markdown.
"""

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import peers

import quatshade
from quatshade.codegen import library, skin, templates
from quatshade.costing.measuring import countable_skin
from quatshade.costing.vendor_compilers import WholeShader, compiler_for
from quatshade.gpu.harness import Call, ShaderType, Slot
from quatshade.languages import PRINTERS
from quatshade.support import resources
from quatshade.support.vendors import VENDORS

INSTANCING = """
struct Result { vec4 clip; vec3 normal; vec3 tangent; };

Result shade(mat4 view_projection, vec4 q, vec4 place, vec3 position, vec3 normal, vec3 tangent) {
    vec3 world = place.xyz + place.w * quat_rotate(q, position);
    return Result(view_projection * vec4(world, 1.0), quat_rotate(q, normal), quat_rotate(q, tangent));
}
"""

SPLAT = """
struct Result { vec4 clip; vec3 conic; };

Result shade(mat4 view, vec2 focal, vec4 q, vec3 scale, vec3 position) {
    vec3 p = (view * vec4(position, 1.0)).xyz;
    vec2 k = focal / p.z;
    vec2 centre = k * p.xy;
    // The rows of the projection's Jacobian, in world space.
    vec3 u = vec3(k.x, 0.0, -centre.x / p.z) * mat3(view);
    vec3 v = vec3(0.0, k.y, -centre.y / p.z) * mat3(view);
    vec3 seen = project(q, scale, u, v) + vec3(0.3, 0.0, 0.3);
    return Result(vec4(centre, 0.0, 1.0), vec3(seen.z, -seen.y, seen.x) / (seen.x * seen.z - seen.y * seen.y));
}
"""


PROJECT_IN_ONE_STEP = "#define project quat_covariance_2d\n"
PROJECT_A_COVARIANCE = """
vec3 project(vec4 q, vec3 scale, vec3 u, vec3 v) {
    mat3 spread = COVARIANCE;
    return vec3(dot(u, spread * u), dot(v, spread * u), dot(v, spread * v));
}
"""

PLAYCANVAS_AS_A_MATRIX = """
mat3 computeCovariance(vec4 q, vec3 scale) {
    vec3 a, b;
    computeCovariance(q, scale, a, b);
    return mat3(a, a.y, b.xy, a.z, b.yz);
}
"""

UNIFORMS = ("view_projection", "view", "focal")
"""The parameters of shade() that are the same for every vertex."""

# Kavan and others, "Geometric Skinning with Approximate Dual Quaternion Blending", in the language of the templates.
TEXTBOOK_SKIN = """
struct Skinned { vec3 position; vec3 normal; };

Skinned skin(vec3 position, vec3 normal, uvec4 joints0, vec4 weights0) {
    vec4 r0 = palette(joints0.x, 0u);
    vec4 r1 = palette(joints0.y, 0u);
    vec4 r2 = palette(joints0.z, 0u);
    vec4 r3 = palette(joints0.w, 0u);
    float w1 = dot(r0, r1) < 0.0 ? -weights0.y : weights0.y;
    float w2 = dot(r0, r2) < 0.0 ? -weights0.z : weights0.z;
    float w3 = dot(r0, r3) < 0.0 ? -weights0.w : weights0.w;
    vec4 r = weights0.x * r0 + w1 * r1 + w2 * r2 + w3 * r3;
    vec4 d = weights0.x * palette(joints0.x, 1u) + w1 * palette(joints0.y, 1u)
        + w2 * palette(joints0.z, 1u) + w3 * palette(joints0.w, 1u);
    float size = length(r);
    r = r / size;
    d = d / size;
    vec3 p = position + 2.0 * cross(r.xyz, cross(r.xyz, position) + r.w * position);
    vec3 translation = 2.0 * (r.w * d.xyz - d.w * r.xyz + cross(r.xyz, d.xyz));
    return Skinned(p + translation, normal + 2.0 * cross(r.xyz, cross(r.xyz, normal) + r.w * normal));
}
"""
KERNEL_ONLY = "intel"


class Entrant(NamedTuple):
    """One way to do a job."""

    job: str
    side: str
    vertex_shader: str
    kernel: Call


def playcanvas_covariance(modules: Path) -> str:
    """Return PlayCanvas's own code for a splat's covariance, with an overload that gives it as a matrix."""
    path = modules / "playcanvas.glsl"
    path.write_text(peers.ADAPTERS[path.name] + PLAYCANVAS_AS_A_MATRIX)
    findings = quatshade.check(path, cost=False).functions
    return next(finding.call.source for finding in findings if Path(finding.file).name == path.name)


def shading(job: str, side: str, source: str) -> Entrant:
    """Wrap a function shade() in a vertex shader, whose position is the first field of its result, and in a kernel."""
    parameters = re.findall(r"(\w+) (\w+)", source.rpartition("Result shade(")[2].partition(")")[0])
    _, *outputs = re.findall(r"(\w+) (\w+);", source.rpartition("struct Result {")[2].partition("}")[0])
    lines = [
        "#version 300 es\nprecision highp float;",
        source,
        *(f"{'uniform' if name in UNIFORMS else 'in'} {type} given_{name};" for type, name in parameters),
        *(f"out {type} v_{name};" for type, name in outputs),
        "void main() {",
        f"Result result = shade({', '.join(f'given_{name}' for _, name in parameters)});",
        "gl_Position = result.clip;",
        *(f"v_{name} = result.{name};" for _, name in outputs),
        "}",
    ]
    slots = tuple(Slot(ShaderType(type)) for type, _ in parameters)
    return Entrant(job, side, "\n".join(lines), Call("glsl", source, "shade", slots, ShaderType("Result")))


def instancing(side: str, functions: str) -> Entrant:
    """The vertex shader is the one by which `--vectors` chooses."""
    shader = resources.render(
        "counting/instanced.vert.j2", source=functions, name="quat_rotate", is_dual=False, directions=2
    )
    return shading("instancing", side, functions + INSTANCING)._replace(vertex_shader=shader)


def skinning(side: str, form: skin.Form) -> Entrant:
    return Entrant("skinning", side, skin.shader(form, "glsl-es"), countable_skin(form, KERNEL_ONLY))


def swapped(text: str, old: str, new: str) -> str:
    if old not in text:
        raise ValueError("the shader does not hold our skin() as expected, so ours would be counted as the textbook's")
    return text.replace(old, new)


def textbook_skinning(side: str, form: skin.Form) -> Entrant:
    """Put the textbook's skin() in the place of ours."""
    ours = skinning(side, form)
    source = templates.RenderedTemplate("textbook", TEXTBOOK_SKIN, tuple(range(TEXTBOOK_SKIN.count("\n") + 1)))
    unit = library.analyse(source, "xyzw", False, {"palette": ("vec4", ["uint", "uint"])}, {})
    printer = PRINTERS["cuda"]()
    cuda = "\n".join(printer.item(item) for item in unit.items)
    cuda = "\n".join([*printer.supports(cuda).values(), cuda])
    without_statements = re.sub(r"// quatshade:.*\n", "", ours.vertex_shader)  # they stand among the body's lines
    return ours._replace(
        vertex_shader=swapped(without_statements, skin.body(form, "glsl-es"), TEXTBOOK_SKIN),
        kernel=replace(ours.kernel, source=swapped(ours.kernel.source, skin.body(form, "cuda"), cuda)),
    )


def entrants(modules: Path) -> list[Entrant]:
    generate = quatshade.generate
    textbook = {"normalize": "textbook", "covariance": "textbook", "to_mat3": "textbook"}
    textbook_splat = generate("normalize", "covariance", variant=textbook)
    textbook_splat += PROJECT_A_COVARIANCE.replace("COVARIANCE", "quat_covariance(quat_normalize(q), scale)")
    playcanvas_splat = playcanvas_covariance(modules)  # it takes q to be unit, and so has less to do
    playcanvas_splat += PROJECT_A_COVARIANCE.replace("COVARIANCE", "computeCovariance(q, scale)")
    shortest = generate("rotate", vectors=3, optimize="instructions")
    return [
        shading("splat", "**quatshade**", generate("covariance_2d") + PROJECT_IN_ONE_STEP + SPLAT),
        shading("splat", "textbook", textbook_splat + SPLAT),
        shading("splat", "PlayCanvas, for a unit q only", playcanvas_splat + SPLAT),
        instancing("**quatshade**, `--vectors 3`", generate("rotate", vectors=3)),
        instancing("the same, `--optimize instructions`", shortest),
        instancing("**quatshade**, default", generate("rotate")),
        instancing("textbook", generate("rotate", variant={"rotate": "two_cross"})),
        skinning("**quatshade**", skin.Form()),
        skinning("**quatshade**, `--joints-per-row 1`", skin.Form(joints_per_row=1)),
        skinning("**quatshade**, `--prepared`", skin.Form(prepared=True)),
        skinning("**quatshade**, `--joints-per-row 1 --prepared`", skin.Form(prepared=True, joints_per_row=1)),
        textbook_skinning("textbook", skin.Form()),
        textbook_skinning("textbook, one joint to a row", skin.Form(joints_per_row=1)),
        skinning("linear blend", skin.Form(method="lbs")),
    ]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        found = entrants(peers.install(Path(folder)))
    rows = [[entrant.job, entrant.side] for entrant in found]
    headings, versions = ["job", "code"], []
    for gpu, vendor in VENDORS.items():
        if gpu == KERNEL_ONLY:
            kernels = list(
                dict.fromkeys(entrant.kernel for entrant in found)
            )  # a buffer has no rows, so some are alike
            version, counted = compiler_for(gpu).count(kernels, gpu)
            results = [counted[kernels.index(entrant.kernel)] for entrant in found]
            headings.append(f"{vendor} (as a kernel)")
        else:
            shaders = [WholeShader("vertex", entrant.vertex_shader) for entrant in found]
            version, results = compiler_for(gpu).count_shaders(shaders, gpu)
            headings.append(vendor)
        versions.append(f"{vendor}: {version}")
        for row, compiled in zip(rows, results, strict=True):
            row.append(f"{compiled.counts.instructions} / {compiled.counts.registers}")

    alignments = ["---", "---"] + ["--:"] * len(VENDORS)
    for row in [headings, alignments, *rows]:
        print(f"| {' | '.join(row)} |")
    print(f"\n{'; '.join(versions)}.")


if __name__ == "__main__":
    main()
