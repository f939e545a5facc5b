"""Writes the report of `cost` as plain text: one GPU in detail, or every vendor side by side."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from quatshade.codegen.snippet import figure
from quatshade.reports.layout import columns, quantity
from quatshade.support.vendors import VENDORS, gpu_name

if TYPE_CHECKING:
    from quatshade.costing import Costs, FunctionCost, ShaderCost, SkinCost, VariantCost
    from quatshade.costing.timing import Timing, VariantTime

_LINE_WIDTH = 100
_SHIPPED = "the shipped table"
_UNBREAKABLE_SPACE = "\0"
"""It stands in for a space while a paragraph is wrapped."""


def _compiler_lines(compilers: Mapping[str, str]) -> Iterator[str]:
    """List each GPU's compiler, with line breaks only between one GPU and the next."""
    entries = [f"{gpu_name(gpu)}: {compiler}".replace(" ", _UNBREAKABLE_SPACE) for gpu, compiler in compilers.items()]
    for line in textwrap.wrap("; ".join(entries) + ".", _LINE_WIDTH):
        yield line.replace(_UNBREAKABLE_SPACE, " ")


def _where_stored(report: Costs) -> str:
    places = [_SHIPPED] if report.skinning else []
    places += ["the library's folder" if function.from_library else _SHIPPED for function in report.functions]
    return " and ".join(dict.fromkeys(places)) or _SHIPPED


def _header_lines(report: Costs) -> Iterator[str]:
    """Say what the numbers are, and where they come from."""
    subject = "Instructions/registers" if report.gpu == "all" else "Counts"
    subject += f" at {report.precision} precision"
    if report.language == "hlsl":
        subject += ", HLSL"
    stored_in = _where_stored(report)
    origin = "compiled just now" if report.measured else f"from {stored_in}"
    yield f"{subject}, {origin}. They are not timings."
    yield from _compiler_lines(report.compilers)
    for gpu, reason in report.not_measured.items():
        what = "'s counts are the shipped ones" if gpu in report.compilers else " was not counted"
        yield f"{gpu_name(gpu)}{what}: {reason}"  # on one line, since it may end in a command to paste
    if report.functions:
        renderer = report.error_device.partition(" ")[0]
        device = f", on {renderer}" if stored_in == _SHIPPED else ""
        yield f"Worst errors from {stored_in}{device}. * marks the choice."


def _count_headings(report: Costs) -> list[str]:
    if report.gpu == "all":
        return [VENDORS[gpu] for gpu in report.compilers]
    return ["registers", "instructions", "quarter-rate"]


def _count_cells(cost: VariantCost | SkinCost, report: Costs) -> list[object]:
    if report.gpu == "all":
        cells = {gpu: f"{counts.instructions}/{counts.registers:<2}" for gpu, counts in cost.gpus.items()}
        return [cells.get(gpu, "") for gpu in report.compilers]
    return [cost.registers, cost.instructions, cost.quarter_rate]


def _variant_label(variant: VariantCost | VariantTime) -> str:
    marker = "*" if variant.chosen else " "
    return f"  {marker} {variant.name}"


def _remark(variant: VariantCost) -> str:
    if variant.baseline:
        return "only a baseline"
    if variant.within_bound is False:
        return "misses the bound"
    if variant.misses:
        return f"fails: {variant.misses[0]}"
    if variant.counted_as:
        return f"as {variant.counted_as}"
    if variant.well_known:
        return "well known"
    return ""


def _function_table(report: Costs) -> Iterator[str]:
    headings = ["", *_count_headings(report), "error", ""]
    rows: list[Sequence[object]] = [headings]
    for function in report.functions:
        for variant in function.variants:
            error = "" if variant.max_error is None else figure(variant.max_error)
            rows.append([_variant_label(variant), *_count_cells(variant, report), error, _remark(variant)])
    # The titles go in afterwards, so that a long one does not widen the first column.
    lines = iter(columns(rows, right=range(1, len(headings) - 1)))
    yield next(lines)
    for function in report.functions:
        yield function.name if function.vectors == 1 else f"{function.name}, {function.vectors} calls"
        yield from islice(lines, len(function.variants))


def _allocation_lines(function: FunctionCost) -> Iterator[str]:
    """Explain a choice for several vectors that passes over a shorter variant."""

    def instructions(variant: VariantCost) -> int:
        return sum(counts.instructions for counts in variant.gpus.values())

    choice = function.choice
    shortest = min(function.variants, key=instructions)
    for gpu, registers in shortest.allocated.items():
        if registers > choice.allocated.get(gpu, registers) and instructions(shortest) < instructions(choice):
            yield (
                f"\n{function.name}: {shortest.name} is shorter, but in a vertex shader {gpu_name(gpu)} allocates it "
                f"{registers} registers to {choice.allocated[gpu]}."
            )


def _footnote_lines(report: Costs) -> Iterator[str]:
    """Say when a matrix beats quat_rotate, and where a chosen variant loses to a well-known one."""
    first_gpu = next(iter(report.compilers))
    first_gpu_name = VENDORS[first_gpu] if report.gpu == "all" else gpu_name(first_gpu)
    for function in report.functions:
        if function.matrix_wins_from:
            yield (
                f"\n{function.name}: on {first_gpu_name} the matrix wins on instructions "
                f"from {function.matrix_wins_from} vectors per quaternion."
            )
        yield from _allocation_lines(function)
        losers: dict[str, list[str]] = {}
        for gpu, rival, instructions in function.losses:
            losers.setdefault(f"{quantity(instructions, 'instruction')} to {rival}", []).append(VENDORS[gpu])
        for loss, vendors in losers.items():
            yield f"\n{function.name}: on {', '.join(vendors)} the choice loses {loss}."


def _skinning_label(cost: SkinCost) -> str:
    label = f"{cost.method}, scale {cost.scale}"
    return f"{label}, prepared" if cost.prepared else label


def _skinning_table(report: Costs) -> list[str]:
    headings = ["", *_count_headings(report)]
    rows = [[_skinning_label(cost), *_count_cells(cost, report)] for cost in report.skinning]
    return columns([headings, *rows], right=range(1, len(headings)))


def _assembly_lines(report: Costs) -> Iterator[str]:
    def listings(title: str, assemblies: Mapping[str, str]) -> Iterator[str]:
        for gpu, assembly in assemblies.items():
            yield f"\n; {title}, {gpu_name(gpu)}\n{assembly}"

    for function in report.functions:
        for variant in function.variants:
            yield from listings(f"{function.name}, {variant.name}", variant.assemblies)
    for cost in report.skinning:
        yield from listings(f"skin, {_skinning_label(cost)}", cost.assemblies)


def _timing_row(variant: VariantTime) -> list[str]:
    row = [_variant_label(variant), f"{variant.nanoseconds:.3g}"]
    if variant.chosen:
        return [*row, "", "", ""]
    remark = variant.verdict
    if variant.verdict == "faster" and not variant.eligible:
        remark += ", but never chosen"
    return [*row, f"{variant.ratio:.2f}", f"{variant.low:.2f} to {variant.high:.2f}", remark]


def _function_timing_lines(timing: Timing) -> Iterator[str]:
    yield "\nEach variant beside the choice:\n"
    headings = ["", "ns a call", "ratio", "spread", ""]
    rows = [headings]
    for function in timing.functions:
        rows.append([function.name, "", "", "", ""])
        rows += [_timing_row(variant) for variant in function.variants]
    yield from columns(rows, right=(1, 2, 3))
    if timing.flags:
        yield f"\nFaster here: {' '.join(timing.flags)}"
    else:
        yield "\nNo variant is clearly faster here."


def _skinning_timing_lines(timing: Timing, shaders: Sequence[SkinCost]) -> Iterator[str]:
    yield "\nSkinning beside linear blending, with the palette in an array and not in a texture:\n"
    rows = [["", "ns a vertex", "ratio", "spread", ""]]
    for cost, time in zip(shaders, timing.skinning, strict=True):
        _, *cells = _timing_row(time)
        rows.append([_skinning_label(cost), *cells])
    yield from columns(rows, right=(1, 2, 3))


def _timing_lines(timing: Timing, shaders: Sequence[SkinCost]) -> Iterator[str]:
    yield f"\nTimed on {timing.device}."
    yield f"A ratio is the median of {timing.rounds} interleaved rounds, and its spread is the middle 80% of them."
    if timing.functions:
        yield from _function_timing_lines(timing)
    if timing.skinning:
        yield from _skinning_timing_lines(timing, shaders)


def _shader_lines(report: Costs, shader: ShaderCost) -> Iterator[str]:
    yield f"{shader.file}, as a whole {shader.stage} shader, by the drivers' statistics. They are not timings."
    yield "The registers are those that a thread is allocated, in 32 bits. Compare within a vendor only."
    yield "The instructions are those in the code: a loop that the compiler does not unroll counts once.\n"
    rows: list[Sequence[object]] = [["", "instructions", "registers", "compiler"]]
    for gpu, counts in shader.gpus.items():
        rows.append([gpu_name(gpu), counts.instructions, counts.registers, report.compilers[gpu]])
    yield from columns(rows, right=(1, 2))
    if shader.spills or report.not_measured:
        yield ""
    if shader.spills:
        names = ", ".join(map(gpu_name, shader.spills))
        warning = f"On {names}, some values are spilled to memory. That is slow, and the registers leave them out."
        yield from textwrap.wrap(warning, _LINE_WIDTH)
    for gpu, reason in report.not_measured.items():
        yield f"{gpu_name(gpu)} was not counted: {reason}"
    for gpu, assembly in shader.assemblies.items():
        yield f"\n; {shader.file}, {gpu_name(gpu)}\n{assembly}"


def cost_lines(report: Costs) -> Iterator[str]:
    """Write the whole report: the counts of the functions and the skinning shaders, then any assembly and times."""
    if report.shader:
        yield from _shader_lines(report, report.shader)
        return
    if report.timing and report.timing.software:
        yield "This is a software device: the times below tell nothing about a GPU.\n"
    yield from _header_lines(report)
    if report.functions:
        yield ""
        yield from _function_table(report)
        yield from _footnote_lines(report)
    if report.skinning:
        yield "\nSkinning a position and a normal with four influences, at full precision:\n"
        yield from _skinning_table(report)
    yield from _assembly_lines(report)
    if report.timing:
        yield from _timing_lines(report.timing, report.skinning)
