"""Writes what comes from the catalog: the example libraries, the function reference and a number in the README.

python scripts/regenerate.py        (or: make generated)
"""

import re
from collections.abc import Iterator
from pathlib import Path

import quatshade
from quatshade import catalog
from quatshade.catalog.model import Function
from quatshade.codegen.options import MOST_VECTORS_COUNTED
from quatshade.codegen.snippet import figure
from quatshade.codegen.table import Counts
from quatshade.costing import FunctionCost, VariantCost
from quatshade.support.files import write_atomic
from quatshade.support.vendors import VENDORS

ROOT = Path(__file__).parent.parent
LIBRARIES = {
    "glsl": "quatshade.glsl",
    "glsl-es": "quatshade.es.glsl",
    "hlsl": "quatshade.hlsl",
    "wgsl": "quatshade.wgsl",
    "cuda": "quatshade.cuh",
    "metal": "quatshade.metal",
    "godot": "quatshade.gdshaderinc",
}
HEADLINE = ["rotate", "multiply", "to_mat3", "from_mat3", "covariance", "slerp"]
COUNTED_AS_CUDA = ("nvidia", "intel")
HEADING = " | ".join(f"{name} (as CUDA)" if gpu in COUNTED_AS_CUDA else name for gpu, name in VENDORS.items())


def cells(gpus: dict[str, Counts]) -> str:
    return " | ".join(f"{counts.instructions} / {counts.registers}" for counts in gpus.values())


def promise_lines(function: Function) -> Iterator[str]:
    """State the function's error bound, and what it promises for stored inputs."""
    yield f"Bound: `{function.bound}` ({function.bound.origin}).\n"
    if stored := function.stored:
        text = f"Stored `{'`, `'.join(stored.params)}`: {stored.multiple:g} times the drift ({stored.origin})."
        if stored.guarantee:
            text += f" Whatever the drift, {stored.guarantee}."
        yield f"{text} {stored.jump}".rstrip() + "\n"


def variant_title(variant: VariantCost) -> str:
    if variant.chosen:
        return f"**{variant.name}**"
    if variant.baseline:
        return f"{variant.name} (baseline)"
    if variant.misses:
        return f"{variant.name} (fails with {' and '.join(variant.misses)})"
    return variant.name


def vectors_lines(name: str) -> Iterator[str]:
    """Give the variant that `--vectors` chooses, with the counts of that many calls."""
    yield f"\n| `--vectors` | {HEADING} | choice |\n| --- {'| --: ' * len(VENDORS)}| --- |"
    for vectors in range(2, MOST_VECTORS_COUNTED + 1):
        for function in quatshade.cost(name, vectors=vectors).functions:
            yield f"| {vectors} | {cells(function.choice.gpus)} | {function.choice.name} |"


def cost_lines(full: FunctionCost, half: FunctionCost) -> Iterator[str]:
    yield f"| variant | {HEADING} | max error | at half precision |\n| --- {'| --: ' * (len(VENDORS) + 2)}|"
    for variant, at_half in zip(full.variants, half.variants, strict=True):
        errors = f"{figure(variant.max_error or 0)} | {figure(at_half.max_error or 0)}"
        yield f"| {variant_title(variant)} | {cells(variant.gpus)} | {errors} |"
    if catalog.functions()[full.name].turns_a_vector:
        yield from vectors_lines(full.name)
    for gpu, rival, instructions in full.losses:
        yield f"\nOn {VENDORS[gpu]}, `{rival}` takes {instructions} fewer."
    yield ""


def reference_lines() -> Iterator[str]:
    costs = quatshade.cost()
    full = {function.name: function for function in costs.functions}
    half = {function.name: function for function in quatshade.cost(precision="half").functions}
    yield "# Function reference\n"
    yield "<!-- Generated from the catalog and the measurements table by `make generated`. -->\n"
    yield (
        "Counts are instructions / registers at full precision; the default variant is in bold. Errors are "
        f"the worst seen on {costs.error_device}, a software device, in the units of the bound. "
        "[Method](method.md) explains the counts, the bounds and the drift of stored inputs, "
        "and [Conventions](conventions.md) the valid inputs.\n"
    )
    rows = quatshade.list_functions()
    yield " ".join(f"[{row['name']}](#{row['name']})" for row in rows) + "\n"
    for row in rows:
        name = row["name"]
        yield f"## {name}\n\n`{row['signature']}`\n\n{row['summary']}\n".replace(" * ", " \\* ")
        yield from promise_lines(catalog.functions()[name])
        yield from cost_lines(full[name], half[name]) if name in full else ["It has not been measured yet.\n"]
    yield "## Skinning shaders\n\nThe function `skin()` with four influences, for a position and a normal.\n"
    yield f"| method | scale | {HEADING} |\n| --- | --- {'| --: ' * len(VENDORS)}|"
    for shader in costs.skinning:
        method = f"{shader.method}, prepared" if shader.prepared else shader.method
        yield f"| {method} | {shader.scale} | {cells(shader.gpus)} |"
    yield from headline_lines()


def headline_lines() -> Iterator[str]:
    """Set each default beside the well-known form with the fewest instructions on that vendor, eligible or not."""
    yield "\n## Beside the well-known forms\n"
    yield (
        "Each cell gives instructions/registers for **ours**, and for the shortest on that vendor of the textbook, "
        "glMatrix, GLM, DirectXMath and Unity forms.\n"
    )
    yield f"| function | {HEADING} |\n| --- {'| --- ' * len(VENDORS)}|"
    for function in quatshade.cost(HEADLINE).functions:
        row = []
        for gpu, own in function.choice.gpus.items():
            rival = min((v.gpus[gpu] for v in function.variants if v.well_known), key=lambda c: (c.instructions, c))
            row.append(f"**{own.instructions}/{own.registers}** vs {rival.instructions}/{rival.registers}")
        yield f"| `{function.name}` | {' | '.join(row)} |"


def readme() -> str:
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    return re.sub(r"\d+ quaternion functions", f"{len(catalog.functions())} quaternion functions", text)


def contents() -> dict[str, str]:
    libraries = {f"examples/generated/{name}": quatshade.generate(target=t) for t, name in LIBRARIES.items()}
    return {**libraries, "docs/functions.md": "\n".join(reference_lines()) + "\n", "README.md": readme()}


if __name__ == "__main__":
    for name, text in contents().items():
        write_atomic(ROOT / name, text)
        print(f"wrote {name}")
