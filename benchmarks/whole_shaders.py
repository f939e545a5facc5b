"""Counts whole jobs (a splat, an instanced vertex and a skinned vertex) on every vendor's compiler.

    python benchmarks/whole_shaders.py

Each shader is compiled with our functions, with the textbook's, and where it has them with PlayCanvas's, which are
installed from npm into a temporary folder. A shader's arithmetic is one GLSL function of all its inputs, so uniforms
take registers here that they would not in a real draw. That is the same for every side. The output is Markdown.
"""

import tempfile
from pathlib import Path
from typing import NamedTuple

import peers

import quatshade
from quatshade.codegen import skin
from quatshade.costing.measuring import countable_skin
from quatshade.costing.vendor_compilers import Compiled, compiler_for
from quatshade.gpu.harness import Call, ShaderType, Slot
from quatshade.support.vendors import VENDORS

INSTANCING = """
struct Result { vec4 clip; vec3 normal; vec3 tangent; };

Result shade(mat4 view_projection, vec4 q, vec4 place, vec3 position, vec3 normal, vec3 tangent) {
    vec3 world = place.xyz + quat_rotate(q, place.w * position);
    return Result(view_projection * vec4(world, 1.0), quat_rotate(q, normal), quat_rotate(q, tangent));
}
"""

SPLAT = """
struct Result { vec2 centre; vec3 conic; };

Result shade(mat4 view, vec2 focal, vec4 q, vec3 scale, vec3 position) {
    vec3 p = (view * vec4(position, 1.0)).xyz;
    vec2 k = focal / p.z;
    vec2 centre = k * p.xy;
    // The rows of the projection's Jacobian, in world space.
    vec3 u = vec3(k.x, 0.0, -centre.x / p.z) * mat3(view);
    vec3 v = vec3(0.0, k.y, -centre.y / p.z) * mat3(view);
    vec3 seen = project(q, scale, u, v) + vec3(0.3, 0.0, 0.3);
    return Result(centre, vec3(seen.z, -seen.y, seen.x) / (seen.x * seen.z - seen.y * seen.y));
}
"""


PROJECT_IN_ONE_STEP = "#define project quat_covariance_2d\n"
PROJECT_A_COVARIANCE = """
vec3 project(vec4 q, vec3 scale, vec3 u, vec3 v) {
    mat3 spread = COVARIANCE;
    return vec3(dot(u, spread * u), dot(v, spread * u), dot(v, spread * v));
}
"""

SKINNING_FORMS = {
    "**quatshade**, dual quaternions": skin.Form(),
    "**quatshade**, dual quaternions, prepared": skin.Form(prepared=True),
    "textbook, linear blend": skin.Form(method="lbs"),
}


class Entrant(NamedTuple):
    """One way to do a job. The source's entry point is named shade."""

    job: str
    side: str
    source: str


def playcanvas_covariance(modules: Path) -> str:
    """Return PlayCanvas's own code for a splat's covariance, with the adapter that `peers` reaches it through."""
    path = modules / "playcanvas.glsl"
    path.write_text(peers.ADAPTERS[path.name])
    findings = quatshade.check(path, cost=False).functions
    return next(finding.call.source for finding in findings if Path(finding.file).name == path.name)


def entrants(modules: Path) -> list[Entrant]:
    generate = quatshade.generate
    textbook = {"normalize": "textbook", "covariance": "textbook", "to_mat3": "textbook"}
    textbook_splat = generate("normalize", "covariance", variant=textbook)
    textbook_splat += PROJECT_A_COVARIANCE.replace("COVARIANCE", "quat_covariance(quat_normalize(q), scale)")
    playcanvas_splat = playcanvas_covariance(modules)  # it takes q to be unit, and so has less to do
    playcanvas_splat += PROJECT_A_COVARIANCE.replace("COVARIANCE", "computeCovariance(q, scale)")
    return [
        Entrant("splat", "**quatshade**", generate("covariance_2d") + PROJECT_IN_ONE_STEP + SPLAT),
        Entrant("splat", "textbook", textbook_splat + SPLAT),
        Entrant("splat", "PlayCanvas, for a unit q only", playcanvas_splat + SPLAT),
        Entrant("instancing", "**quatshade**, `--vectors 3`", generate("rotate", vectors=3) + INSTANCING),
        Entrant("instancing", "**quatshade**, default", generate("rotate") + INSTANCING),
        Entrant("instancing", "textbook", generate("rotate", variant={"rotate": "two_cross"}) + INSTANCING),
    ]


def as_call(source: str) -> Call:
    """Counting needs only the names of the types."""
    parameters = source.rpartition("Result shade(")[2].partition(")")[0].split(",")
    type_names = [parameter.split()[0] for parameter in parameters]
    slots = tuple(Slot(ShaderType(name)) for name in type_names)
    return Call(target="glsl", source=source, name="shade", slots=slots, result=ShaderType("Result"))


def describe(compiled: Compiled) -> str:
    """Give the instructions, the live registers and, where they are known, the allocated registers."""
    numbers = [compiled.counts.instructions, compiled.counts.registers]
    if compiled.allocated is not None:
        numbers.append(compiled.allocated)
    return " / ".join(str(number) for number in numbers)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        found = entrants(peers.install(Path(folder)))
    rows = [[entrant.job, entrant.side] for entrant in found] + [["skinning", side] for side in SKINNING_FORMS]
    for gpu in VENDORS:
        calls = [as_call(entrant.source) for entrant in found]
        calls += [countable_skin(form, gpu) for form in SKINNING_FORMS.values()]
        _, results = compiler_for(gpu).count(calls, gpu)
        for row, compiled in zip(rows, results, strict=True):
            row.append(describe(compiled))

    headings = ["job", "code", *VENDORS.values()]
    alignments = ["---", "---"] + ["--:"] * len(VENDORS)
    for row in [headings, alignments, *rows]:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
