"""The cost of users' functions beside ours, where the AMD compiler is present."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from quatshade.audit import suggest
from quatshade.audit.examine import Examination
from quatshade.codegen import table
from quatshade.costing import amd, countable
from quatshade.errors import CompileError, MissingToolError
from quatshade.gpu.harness import Call


def _spirv(call: Call) -> bytes | None:
    try:
        return amd.spirv_of(call)
    except CompileError:
        return None  # Vulkan's GLSL is stricter than the driver's


def add_costs(examinations: Sequence[Examination], gpu: str) -> list[str]:
    """Fill in the findings' costs, and return notes on what could not be counted."""
    known = [(each.finding, each.call, each.hypothesis) for each in examinations if each.call and each.hypothesis]
    notes = ["WGSL is not counted: the AMD compiler cannot read it"] * any(c.language == "wgsl" for _, c, _ in known)
    known = [entry for entry in known if entry[1].language != "wgsl"]
    if not known:
        return notes
    try:
        amd.require()
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            shaders = list(pool.map(_spirv, [call for _, call, _ in known]))
        counted = [entry for entry, shader in zip(known, shaders, strict=True) if shader]
        compiler, theirs = amd.compile_all(list(filter(None, shaders)), gpu)
        options = [replace(suggest.options_for(hypothesis, "glsl", "full"), gpu=gpu) for *_, hypothesis in counted]
        recipes = [table.choose(entry[2].operation.entry, own) for entry, own in zip(counted, options, strict=True)]
        shipped = [table.lookup(recipe, own) for recipe, own in zip(recipes, options, strict=True)]
        ours = [row.counts for row in shipped if row]
        if compiler != table.load()["compiler"] or len(ours) < len(recipes):  # counts shift between versions
            invocations = [countable(recipe, own) for recipe, own in zip(recipes, options, strict=True)]
            ours = [compiled.counts for compiled in amd.compile_all(amd.spirv_of_all(invocations), gpu)[1]]
    except MissingToolError as error:
        return [*notes, f"no costs: {error}"]
    for (finding, *_), compiled, counts in zip(counted, theirs, ours, strict=True):
        finding.cost, finding.our_cost = compiled.counts, counts
    return notes
