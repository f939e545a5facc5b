"""Compares our default variants with the matching functions of LYGIA and PlayCanvas.

    python benchmarks/peers.py

The peers are installed from npm into a temporary folder and only run. Every row is run here and now, on the
same inputs, through `quatshade.check`, and its GLSL is counted by each vendor's compiler. The output is Markdown.
"""

import math
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import quatshade
from quatshade.checking import Finding
from quatshade.checking.counting import count_each
from quatshade.codegen.snippet import figure
from quatshade.codegen.table import Counts
from quatshade.support.vendors import VENDORS

PACKAGES = ["lygia@1.4.1", "playcanvas@2.24.3"]
SPLAT_CHUNKS = "playcanvas/build/playcanvas/src/scene/shader-lib/glsl/chunks/gsplat/vert"

# These files include what cannot be checked alone: LYGIA's rotate hides behind a misspelt guard, and PlayCanvas's
# covariance calls another chunk.
ADAPTERS = {
    "lygia.glsl": '#include "lygia/math/quat/mul.glsl"\n#define FNC_QUATMULT\n#include "lygia/space/rotate.glsl"\n',
    "playcanvas.glsl": f'#include "{SPLAT_CHUNKS}/gsplatQuatToMat3.js"\n#include "{SPLAT_CHUNKS}/gsplatCorner.js"\n',
}


class Entrant(NamedTuple):
    """Holds one function in the comparison."""

    label: str
    """The peer and its name for the function. It is empty for a function of ours."""
    finding: Finding
    counts: list[Counts]
    """Its counts for each vendor."""


def install(folder: Path) -> Path:
    """Install the peers under this folder, and return the folder of their packages."""
    flags = ["--silent", "--no-audit", "--no-fund", "--ignore-scripts", "--prefix", str(folder)]
    subprocess.run(["npm", "install", *flags, *PACKAGES], check=True)
    return folder / "node_modules"


def check_peers(modules: Path) -> Iterator[tuple[str, Finding]]:
    """Check the peers' files, and yield a label and the finding for each function that is recognised."""
    for name, text in ADAPTERS.items():
        (modules / name).write_text(text)
    lygia = [*sorted(modules.glob("lygia/math/quat/*.glsl")), modules / "lygia/math/quat.glsl", modules / "lygia.glsl"]
    for peer, files in (("LYGIA", lygia), ("PlayCanvas", [modules / "playcanvas.glsl"])):
        for finding in quatshade.check(files, define="QUAT=vec4", cost=False, strict=True).functions:
            if finding.operation and finding.call:
                yield f"{peer} `{finding.name}`", finding


def check_ours(operation: str, variant: str, folder: Path) -> Finding:
    """Check one of our functions in the same way as the peers', so that the errors can be compared."""
    path = folder / "ours.glsl"
    path.write_text(quatshade.generate(operation, variant={operation: variant}))
    return quatshade.check(path, function=operation, operation=operation, cost=False).functions[0]


def entrants(modules: Path, folder: Path) -> list[Entrant]:
    """List the functions to compare. For each operation that a peer has, ours comes first and theirs follow."""
    peers = list(check_peers(modules))
    found = []
    for function in quatshade.list_functions():
        rivals = [Entrant(label, finding, []) for label, finding in peers if finding.operation == function["name"]]
        if rivals:
            found.append(Entrant("", check_ours(function["name"], function["default"], folder), []))
            found += rivals

    calls = [entrant.finding.call for entrant in found]
    for gpu in VENDORS:
        _, counts = count_each(calls, gpu)
        for entrant, own_counts in zip(found, counts, strict=True):
            entrant.counts.append(own_counts)
    return found


def compare_instructions(ours: Entrant, peer: Entrant) -> str:
    """Say whether we win, tie or lose on instructions."""
    savings = {}
    for vendor, our_counts, peer_counts in zip(VENDORS.values(), ours.counts, peer.counts, strict=True):
        savings[vendor] = peer_counts.instructions - our_counts.instructions
    lost_on = [vendor for vendor, saving in savings.items() if saving < 0]
    if len(lost_on) == len(savings):
        return "**loss**"
    if lost_on:
        return f"**loss** on {', '.join(lost_on)}"
    return "win" if any(savings.values()) else "tie"


def outcome(ours: Entrant, peer: Entrant) -> str:
    """Say how we compare with a peer's function, and what is amiss with that one if it is not correct."""
    comparison = compare_instructions(ours, peer)
    if peer.finding.verdict == "correct":
        return comparison
    fault = peer.finding.message.split(";")[0]
    return f"{comparison}; that one is {peer.finding.verdict}: {fault}"


def measurement_cells(entrant: Entrant) -> list[str]:
    """Give the instructions and registers for each vendor, and then the worst error."""
    cells = [f"{counts.instructions} / {counts.registers}" for counts in entrant.counts]
    max_error = entrant.finding.max_error or 0
    return [*cells, "NaN" if max_error == math.inf else figure(max_error)]


def markdown_row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def table(folder: Path) -> Iterator[str]:
    """Install the peers under this folder, and yield the lines of the comparison."""
    numeric_headings = [*VENDORS.values(), "worst error"]
    yield markdown_row(["function", "source", *numeric_headings, "for us"])
    yield markdown_row(["---", "---", *("--:" for _ in numeric_headings), "---"])
    for entrant in entrants(install(folder), folder):
        if entrant.label == "":
            ours = entrant
            yield markdown_row([f"`{ours.finding.operation}`", "**quatshade**", *measurement_cells(ours), ""])
        else:
            yield markdown_row(["", entrant.label, *measurement_cells(entrant), outcome(ours, entrant)])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print("\n".join(table(Path(folder))))
    print(f"\nErrors: {quatshade.validate('length', samples=0).device}. Peers: {', '.join(PACKAGES)}.")


if __name__ == "__main__":
    main()
