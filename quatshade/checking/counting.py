"""Counts the cost of users' functions beside ours, where the GPU's compiler is installed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from quatshade.checking.candidates import Candidate
from quatshade.checking.findings import Finding
from quatshade.checking.recognising.readings import Reading
from quatshade.checking.suggesting.replacement import generator_options
from quatshade.codegen import table
from quatshade.codegen.options import Options
from quatshade.codegen.table import Counts
from quatshade.costing.vendor_compilers import amd, compiler_for, in_parallel, spirv_of
from quatshade.errors import CompileError, MissingToolError
from quatshade.gpu.harness import Call
from quatshade.gpu.logs import first_error
from quatshade.validation.snippet_calls import call_of


class _Identified(NamedTuple):
    """This is a function that compiled, and the operation that it was found to be."""

    finding: Finding
    call: Call
    reading: Reading


def add_costs(candidates: Sequence[Candidate], gpu: str) -> list[str]:
    """Fill in the costs in the findings, and return notes on what could not be counted."""
    notes, countable = [], []
    for candidate in candidates:
        call, language = candidate.finding.call, candidate.function.shader.language
        if call is None or candidate.reading is None:
            continue
        if call.state:
            candidate.finding.notes.append("no cost: the count would include our reading of an array from --set")
        elif language.can_be_counted:
            countable.append(_Identified(candidate.finding, call, candidate.reading))
        else:
            notes.append(f"{language.title} is not counted: no vendor's compiler reads it")
    if not countable:
        return notes
    counted_gpu = Options(gpu=gpu).gpus[0]
    try:
        _fill_in_costs(countable, gpu, counted_gpu)
    except MissingToolError as error:
        is_default_compiler = gpu == "all" or compiler_for(counted_gpu) is amd
        if not is_default_compiler:  # the user asked for this one by name
            raise
        notes.append(f"no costs: {error}")
    return notes


def count_each(calls: Sequence[Call], gpu: str) -> tuple[str, list[Counts | None]]:
    """Count users' GLSL or HLSL, and return the compiler's version and the counts. A refused call has None."""
    version, results = _counts_or_errors(calls, gpu)
    return version, [None if isinstance(result, CompileError) else result for result in results]


def _counts_or_errors(calls: Sequence[Call], gpu: str) -> tuple[str, list[Counts | CompileError]]:
    try:
        version, results = compiler_for(gpu).count([replace(call, target=call.language) for call in calls], gpu)
    except CompileError as error:
        if len(calls) <= 1:
            return "", [error] * len(calls)
        return "", [result for call in calls for result in _counts_or_errors([call], gpu)[1]]
    return version, [compiled.counts for compiled in results]


def _fill_in_costs(functions: Sequence[_Identified], gpu: str, counted_gpu: str) -> None:
    accepted = []
    for function, error in zip(functions, in_parallel(_spirv_error, [each.call for each in functions]), strict=True):
        if error:
            _note_no_cost(function.finding, error)
        else:
            accepted.append(function)
    version, their_counts = _counts_or_errors([function.call for function in accepted], counted_gpu)
    our_counts = _our_counts(accepted, gpu, counted_gpu, version)
    for function, theirs, ours in zip(accepted, their_counts, our_counts, strict=True):
        if isinstance(theirs, CompileError):
            _note_no_cost(function.finding, theirs)
        else:
            function.finding.cost, function.finding.our_cost = theirs, ours


def _note_no_cost(finding: Finding, error: CompileError) -> None:
    _, reason = first_error(str(error))
    finding.notes.append(f"no cost: {reason}")


def _spirv_error(call: Call) -> CompileError | None:
    try:
        spirv_of(call)
    except CompileError as error:  # Vulkan's GLSL is stricter than the driver's
        return error
    return None


def _our_counts(functions: Sequence[_Identified], gpu: str, counted_gpu: str, version: str) -> list[Counts | None]:
    """Return the counts of the variant that --suggest prints: the stored ones if comparable, or else new ones."""
    jobs = []
    stored: list[Counts | None] = []
    for finding, _, reading in functions:
        options = generator_options(reading, "glsl", finding.precision or "full", gpu)
        recipe = table.choose(reading.operation.entry, options)
        row = table.lookup(recipe, options)
        jobs.append((recipe, options))
        stored.append(row.counts if row else None)
    # Counts shift with a compiler's version, and with the route by which it gets the code.
    is_comparable = version == table.load()["compilers"][counted_gpu] and compiler_for(counted_gpu).DIALECT == "glsl"
    if is_comparable and None not in stored:
        return stored
    _, counts = count_each([call_of(recipe, options) for recipe, options in jobs], counted_gpu)
    return counts
