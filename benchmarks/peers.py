"""Our default choices beside the textbook variants and the matching functions of LYGIA and PlayCanvas.

    python benchmarks/peers.py

The peers are installed from npm into a temporary folder and only run. Every row is compiled and run
here and now, on the same inputs, through `quatshade.check`. The output is Markdown.
"""

import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import quatshade
from quatshade.audit import Finding
from quatshade.codegen import BaselineWarning
from quatshade.codegen.snippet import figure

PACKAGES = ["lygia@1.4.1", "playcanvas@2.24.3"]
SPLAT_CHUNKS = "playcanvas/build/playcanvas/src/scene/shader-lib/glsl/chunks/gsplat/vert"
TEXTBOOK = {"quat_rotate": "two_cross", "quat_multiply": "dot_cross", "quat_from_mat3": "branching"}
ALONE = ["quat_rotate", "quat_from_mat3"]
"""Headline functions that are listed even where no peer has one."""

# Peers' code that is not reachable as it stands: LYGIA's rotate hides behind a misspelt guard, and
# PlayCanvas's covariance comes back as two vectors.
ADAPTERS = {
    "lygia.glsl": ('#include "lygia/math/quat/mul.glsl"\n#define FNC_QUATMULT\n#include "lygia/space/rotate.glsl"\n'),
    "playcanvas.glsl": f"""
#include "{SPLAT_CHUNKS}/gsplatQuatToMat3.js"
#include "{SPLAT_CHUNKS}/gsplatCorner.js"
mat3 computeCovariance(vec4 q, vec3 scale) {{
    vec3 a, b;
    computeCovariance(q, scale, a, b);
    return mat3(a, a.y, b.xy, a.z, b.yz);
}}
""",
}


def install(folder: Path) -> Path:
    flags = ["--silent", "--no-audit", "--no-fund", "--ignore-scripts", "--prefix", str(folder)]
    subprocess.run(["npm", "install", *flags, *PACKAGES], check=True)
    return folder / "node_modules"


def peers(modules: Path) -> Iterator[tuple[str, Finding]]:
    for name, text in ADAPTERS.items():
        (modules / name).write_text(text)
    lygia = [*sorted(modules.glob("lygia/math/quat/*.glsl")), modules / "lygia/math/quat.glsl", modules / "lygia.glsl"]
    for label, files in (("LYGIA", lygia), ("PlayCanvas", [modules / "playcanvas.glsl"])):
        for finding in quatshade.check(files, define="QUAT=vec4").functions:
            if finding.operation and finding.cost:
                yield f"{label} `{finding.name}`", finding


def ours(operation: str, variant: str, folder: Path) -> Finding:
    path = folder / "ours.glsl"
    path.write_text(quatshade.generate(operation, variant={operation: variant}))
    return quatshade.check(path, function=operation, operation=operation).functions[0]


def outcome(own: Finding, other: Finding) -> str:
    assert own.cost and other.cost
    gaps = [theirs - mine for mine, theirs in zip(own.cost, other.cost, strict=True)]
    word = "tie" if not any(gaps) else "win" if min(gaps) >= 0 else "**loss**" if max(gaps) <= 0 else "mixed"
    return word if other.verdict == "correct" else f"{word}; that one is {other.verdict}: {other.message.split(';')[0]}"


def row(operation: str, label: str, finding: Finding, result: str) -> str:
    assert finding.cost and finding.max_error is not None
    error = "NaN" if finding.max_error == float("inf") else figure(finding.max_error)
    counts = finding.cost
    cells = [operation, label, counts.instructions, counts.quarter_rate, counts.registers, error, result]
    return f"| {' | '.join(map(str, cells))} |"


def table(folder: Path) -> Iterator[str]:
    found = list(peers(install(folder)))
    yield "| function | source | instructions | quarter-rate | registers | worst error | for us |"
    yield "| --- | --- | --: | --: | --: | --: | --- |"
    for entry in quatshade.list_functions():
        name = entry["name"]
        rivals = [(label, finding) for label, finding in found if finding.operation == name]
        if rivals or name in ALONE:
            own = ours(name, entry["default"], folder)
            yield row(f"`{name}`", "**quatshade**", own, "")
            if (textbook := TEXTBOOK.get(name, "textbook")) != entry["default"]:
                rivals.insert(0, (f"our `{textbook}` variant", ours(name, textbook, folder)))
            yield from (row("", label, finding, outcome(own, finding)) for label, finding in rivals)


def main() -> None:
    warnings.simplefilter("ignore", BaselineWarning)
    with tempfile.TemporaryDirectory() as folder:
        print("\n".join(table(Path(folder))))
    compiler, device = (quatshade.cost("length", measure=True).compiler, quatshade.validate("length", samples=0).device)
    print(f"\nThese are compiler counts for AMD's RDNA2 ({compiler}), not timings on hardware.")
    print(f"Errors: {device}. Peers: {', '.join(PACKAGES)}.")


if __name__ == "__main__":
    main()
