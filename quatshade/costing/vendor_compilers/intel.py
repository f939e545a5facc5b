"""Counts registers and instructions for Intel's Xe-LP (Tiger Lake), with the Intel Graphics Compiler (IGC).

IGC is reached through its OpenCL front end, `ocloc`, so each call becomes CUDA and then OpenCL.
"""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from quatshade.costing.vendor_compilers import Counted, WholeShader, assembly, in_batches, spirv_to_cuda, unpacked
from quatshade.costing.vendor_compilers.assembly import Instruction
from quatshade.errors import CompileError, MissingToolError
from quatshade.gpu import harness
from quatshade.gpu.harness import Call
from quatshade.support import install, resources

DIALECT = HALF_DIALECT = "cuda"

fix = install.unpacked_compilers_fix

_LANES = 8
"""IGC is run for SIMD8, in which one register holds one value for each of eight threads."""
_MAX_LOG_CHARACTERS = 600
_BRANCHES = ("if", "else", "endif", "goto", "join", "while", "break", "jmpi")

# For example: (~f0.0) cmp (8|M0) (lt)f1.0 null<1>:f r4.0<8;8,1>:f 0.0:f {Compacted}
_LINE = re.compile(
    r"""
    (?:\((?P<guard>\S+)\))?\s*              # a flag that it runs under, or W to ignore which lanes are active
    (?P<opcode>[a-z][\w.]*)[ ]+
    \((?P<lanes>\d+)\|M\d+\)\s+
    (?:\(\w+\)(?P<flag>f\d\.\d)\s+)?        # a condition, and the flag that receives its outcome
    (?P<destination>\S+)
    (?P<sources>[^{/]*)                     # up to the options in braces, or a comment
    """,
    re.VERBOSE,
)
# For example: r4.0<8;8,1>. A source with a stride of 0 is one scalar that all the lanes share.
_REGISTER = re.compile(r"\b(?P<name>(?:r|acc)\d+)(?:\.\d+<(?P<stride>\d+))?")
# The comment on a send instruction says how many registers of data it sends and receives.
_MESSAGE_SIZES = re.compile(r"wr:\w+\+(?P<sent>\d+), rd:(?P<received>\d+)")
_MODIFIER = re.compile(r"-|\(abs|\(sat")
_FLOAT_TYPE = re.compile(r":h?f")
# Each alternative captures one name: that of a struct, of a function or of an include guard.
_DEFINITION = re.compile(r"^(?:struct (\w+)|__host__ [^(\n]* (\w+)\(|#ifndef (\w+))", re.MULTILINE)


def as_compiler_input(call: Call) -> Call:
    """Translate the call to the OpenCL that is counted."""
    cuda = spirv_to_cuda.as_cuda(call)
    struct_names = re.findall(r"^struct (\w+)", cuda.source, re.MULTILINE)
    source = resources.render("counting/opencl.j2", source=cuda.source, structs=dict.fromkeys(struct_names))
    return replace(cuda, target="opencl", source=source)


def register_size(register: str) -> float:
    """Return the share of a register that this one fills. Flags cost a thread nothing."""
    return 0 if register.startswith("f") else 1


def _per_lane_registers(sources: str) -> list[str]:
    return [register["name"] for register in _REGISTER.finditer(sources) if register["stride"] != "0"]


def _consecutive_registers(first: str, count: int) -> list[str]:
    return [f"r{int(first[1:]) + offset}" for offset in range(count)]


def _parse_send(line: str, destination: str, reads: list[str]) -> Instruction:
    """Parse a load or a store. Its operands name only the first register of each block of data."""
    sent, received = (int(size) for size in _MESSAGE_SIZES.findall(line)[0])
    if sent:
        reads = reads + _consecutive_registers(reads[-1], sent)
    kind: assembly.Kind = "load" if received else "other"
    return Instruction(kind, writes=_consecutive_registers(destination, received), reads=reads)


def _only_copies(destination: str, sources: str) -> bool:
    """Tell whether a mov leaves its value as it is. One that negates, clamps or converts is arithmetic."""
    if _MODIFIER.search(destination + sources):
        return False
    if ":f" in destination:
        return ":f" in sources or "0x" in sources  # a float constant may be given by its bits
    return ":f" not in sources


def _kind_of(opcode: str, destination: str, sources: str) -> assembly.Kind:
    if opcode in _BRANCHES:
        return "other"
    if opcode == "mov" and _only_copies(destination, sources):
        return "move"
    if opcode.startswith("math"):
        return "slow"
    if _FLOAT_TYPE.search(destination + sources):
        return "float"
    return "integer"


def _parse_line(line: str) -> Instruction | None:
    """Parse one line. Returns None unless it runs on every lane: the rest is bookkeeping that the lanes share."""
    match = _LINE.match(line.strip())
    if match is None:
        return None
    guard = match["guard"] or ""
    if guard.startswith("W") or int(match["lanes"]) < _LANES:
        return None

    opcode, destination, sources = match["opcode"], match["destination"], match["sources"]
    reads = _per_lane_registers(sources)
    if opcode.startswith("send"):
        return _parse_send(line, destination, reads)

    writes = [register["name"] for register in _REGISTER.finditer(destination)]
    if match["flag"]:
        writes.append(match["flag"])
    predicate = guard.replace("~", "!")
    if opcode == "sel" and predicate:  # its flag only picks a source, and every lane is written
        reads.append(predicate.lstrip("!"))
        predicate = ""
    return Instruction(_kind_of(opcode, destination, sources), writes, reads, predicate)


def parse(listing: str) -> list[Instruction]:
    """Parse an IGC listing, and keep the instructions that do work for each thread."""
    parsed = [_parse_line(line) for line in listing.splitlines()]
    return [instruction for instruction in parsed if instruction is not None]


def _kernel_source(call: Call, index: int) -> str:
    """Wrap the call in a kernel, and add the index to every name that it defines, so that kernels can share a file.

    They share one palette. A second would lie at an offset, and adding that takes an instruction for each joint.
    """
    source = harness.shader(as_compiler_input(call), "count")
    names = {"qs_main"}
    names.update("".join(alternatives) for alternatives in _DEFINITION.findall(source))
    return re.sub(rf"\b({'|'.join(names)})\b", rf"\1_{index}", source)


def _read_dump(dump: str) -> tuple[str, str]:
    """Return the kernel's name, which is the dump's second word, and its listing, which ends at a blank line."""
    name = dump.split()[1]
    after_label = dump.partition("_main:\n")[2]
    return name, after_label.partition("\n\n")[0]


def _compile_batch(calls: Sequence[Call]) -> list[Counted]:
    source = "\n".join(_kernel_source(call, index) for index, call in enumerate(calls))
    options = "-cl-fast-relaxed-math -cl-std=CL2.0"
    command = ["usr/bin/ocloc", "compile", "-file", "all.cl", "-device", "tgllp", "-options", options]
    with tempfile.TemporaryDirectory(prefix="quatshade-") as folder:
        Path(folder, "all.cl").write_text(source, encoding="utf-8")
        dump_settings = {"IGC_ShaderDumpEnable": "1", "IGC_DumpToCustomDir": folder}
        finished = unpacked.run(unpacked.find("intel", "Intel"), command, dump_settings, cwd=folder)
        dumps = [path.read_text(errors="replace") for path in Path(folder).glob(f"*_simd{_LANES}_*.asm")]

    listings = dict(_read_dump(dump) for dump in dumps)
    if len(listings) != len(calls):
        raise CompileError(f"the compiler for Intel failed: {finished.log[:_MAX_LOG_CHARACTERS]}")
    results = []
    for index in range(len(calls)):
        listing = listings[f"qs_main_{index}"]
        results.append(Counted(assembly.counts(parse(listing), register_size), listing))
    return results


def count(calls: Sequence[Call], gpu: str) -> tuple[str, list[Counted]]:
    package_versions = (unpacked.find("intel", "Intel") / "versions").read_text()
    version = "".join(re.findall(r"^libigc1 ([\d.]+)", package_versions, re.MULTILINE))
    return f"IGC {version}", in_batches(_compile_batch, calls)


def count_shaders(shaders: Sequence[WholeShader], gpu: str) -> tuple[str, list[Counted]]:
    raise MissingToolError("only kernels are counted for Intel, whose graphics driver does not run here without a GPU")
