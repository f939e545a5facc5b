"""Counts registers and instructions for NVIDIA's Ampere (sm_86), with NVRTC and nvdisasm from PyPI.

NVRTC compiles CUDA to machine code, and nvdisasm lists that with the live registers. No driver is needed.
It reads no shaders, so whole ones go to Mesa's compiler for NVIDIA (NAK), through Zink, its OpenGL on Vulkan.
"""

import ctypes
import importlib.util
import re
import sys
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from quatshade.codegen.table import Counts
from quatshade.costing.vendor_compilers import Counted, WholeShader, assembly, in_batches, mesa, spirv_to_cuda
from quatshade.costing.vendor_compilers.assembly import Instruction
from quatshade.errors import CompileError
from quatshade.gpu import harness
from quatshade.gpu.harness import Call
from quatshade.support import install, tools

DIALECT = HALF_DIALECT = "cuda"

_COMPILER_OPTIONS = (b"-arch=sm_86", b"--use_fast_math")
_KINDS: assembly.KindPatterns = [
    ("load", r"LDG"),
    ("other", r"ST|BRA|EXIT|BSSY|BSYNC|BREAK|NOP|U[A-Z]|LDC|S2|CS2R"),
    ("move", r"MOV|IMAD\.MOV|HFMA2\.MMA"),
    ("slow", r"MUFU"),
    ("float", r"F"),
]
# For example: /*0040*/ FMUL R0, R4, R5 ; // | 7, where 7 is the number of live registers.
_DISASSEMBLY_LINE = re.compile(r"^\s*/\*\w+\*/\s+(?P<instruction>.*?)\s*;\s*// \|\s*(?P<live>\d*)", re.MULTILINE)
# For example: @!P0 FMUL R0, R4, R5
_INSTRUCTION = re.compile(r"(?:@(?P<predicate>\S+) )?(?P<opcode>\S+) ?(?P<operands>.*)")
# R is a register, and P is a flag. R2.64 is an address in the pair R2 and R3.
_REGISTER = re.compile(r"\b(?P<file>[RP])(?P<number>\d+)(?P<pair>\.64)?")
_INCLUDE_GUARD_LINE = re.compile(r"^#(ifndef|define \w+$|endif).*", re.MULTILINE)
_KERNEL_SECTION = re.compile(r"\.section\s+\.text\.qs_main_")

_SHADER_DRIVER = mesa.Driver(
    vendor="NVIDIA",
    compiler="NAK",
    unpacked_as=mesa.CURRENT,
    kernel_driver="nouveau",
    settings={
        "NOUVEAU_CHIPSET": "174",  # the GA104, which is sm_86
        "MESA_LOADER_DRIVER_OVERRIDE": "zink",
        "ZINK_DEBUG": "shaderdb,nobgc",  # compile at once, on the calling thread
        "NAK_DEBUG": "print",
    },
)
_NAK_RESULT = re.compile(
    r"after calc_instr_deps:\n(?P<listing>(?:.+\n)+)\s*Stage: (?:vertex|compute)\n"
    r"Instruction count: (?P<instructions>\d+)\n(?:.+\n)*?Num GPRs: (?P<registers>\d+)"
)

as_compiler_input = spirv_to_cuda.as_cuda


def fix() -> str:
    if sys.platform == "darwin":
        return "this works only on Linux and Windows"
    return install.extra_fix("nvidia")


def _find_in_wheels(*patterns: str) -> Path:
    """Return the first file of NVIDIA's Python packages that matches one of these patterns."""
    package = importlib.util.find_spec("nvidia")
    if package is not None:
        for folder in package.submodule_search_locations or []:
            for pattern in patterns:
                if matches := sorted(Path(folder, "cu13").glob(pattern)):
                    return matches[0]
    raise install.missing("counting for NVIDIA needs the 'nvidia' extra", fix())


def _find_disassembler() -> Path:
    return _find_in_wheels("bin/nvdisasm*")


@cache
def _nvrtc() -> ctypes.CDLL:
    """Load NVRTC. Its built-ins are loaded first, because it cannot find them in a wheel's folder."""
    ctypes.CDLL(str(_find_in_wheels("lib/libnvrtc-builtins.so.*", "bin/**/nvrtc-builtins64*.dll")))
    return ctypes.CDLL(str(_find_in_wheels("lib/libnvrtc.so.*", "bin/**/nvrtc64_*_0.dll")))


def _program_output(program: ctypes.c_void_p, name: str) -> bytes:
    """Fetch a program's ProgramLog or CUBIN. NVRTC has one function for the size of each, and one for the bytes."""
    size = ctypes.c_size_t()
    getattr(_nvrtc(), f"nvrtcGet{name}Size")(program, ctypes.byref(size))
    data = ctypes.create_string_buffer(size.value)
    getattr(_nvrtc(), f"nvrtcGet{name}")(program, data)
    return data.raw


def compile_cubin(source: str) -> bytes:
    """Compile CUDA to machine code. Raises CompileError with NVRTC's log if that fails."""
    nvrtc = _nvrtc()
    program = ctypes.c_void_p()
    nvrtc.nvrtcCreateProgram(ctypes.byref(program), source.encode(), b"shader.cu", 0, None, None)
    try:
        options = (ctypes.c_char_p * len(_COMPILER_OPTIONS))(*_COMPILER_OPTIONS)
        if nvrtc.nvrtcCompileProgram(program, len(options), options) != 0:
            raise CompileError(_program_output(program, "ProgramLog").decode(errors="replace").strip("\0\n"))
        return _program_output(program, "CUBIN")
    finally:
        nvrtc.nvrtcDestroyProgram(ctypes.byref(program))


def _data_width(opcode: str) -> int:
    """Return how many registers in a row the instruction's result, or the data that it stores, fills."""
    if ".128" in opcode:
        return 4
    if re.search(r"\.64|WIDE|CS2R", opcode):
        return 2
    return 1


def _registers_in(operand: str, width: int) -> list[str]:
    registers = []
    for match in _REGISTER.finditer(operand):
        first = int(match["number"])
        count = 2 if match["pair"] else width
        registers += [f"{match['file']}{first + offset}" for offset in range(count)]
    return registers


def _parse_line(line: str) -> Instruction:
    predicate, opcode, operands = _INSTRUCTION.findall(line.strip())[0]
    data_position = 1 if opcode.startswith("ST") else 0  # a store names its address first
    has_destination = not opcode.startswith(("ST", "BRA"))
    writes, reads = [], []
    for position, operand in enumerate(operands.split(",")):
        width = _data_width(opcode) if position == data_position else 1
        if position == 0 and has_destination:
            writes += _registers_in(operand, width)
        else:
            reads += _registers_in(operand, width)
    return Instruction(assembly.kind_of(opcode, _KINDS), writes, reads, predicate)


def parse(listing: str) -> list[Instruction]:
    """Parse a SASS listing that has one instruction on each line."""
    return [_parse_line(line) for line in listing.splitlines()]


def _kernel_source(call: Call, index: int) -> str:
    """Wrap the call in a numbered kernel, in a namespace of its own so that kernels can share a file."""
    source = harness.shader(as_compiler_input(call), "count")
    source = _INCLUDE_GUARD_LINE.sub("", source)  # a guard would hide a function from every kernel but the first
    source = source.replace("qs_main", f"qs_main_{index}")
    return f"namespace qs{index} {{\n{source}\n}}"


def _disassemble(cubin: bytes) -> str:
    """List the machine code, with the number of live registers beside each instruction."""
    with tempfile.TemporaryDirectory(prefix="quatshade-") as folder:
        path = Path(folder, "all.cubin")
        path.write_bytes(cubin)
        return tools.run([str(_find_disassembler()), "-c", "-plr", "-lrm", "count", str(path)]).text


def _read_kernel(section: str) -> Counted:
    lines, live_registers = [], []
    for match in _DISASSEMBLY_LINE.finditer(section):
        if match["instruction"] != "NOP":
            lines.append(" ".join(match["instruction"].split()))
            live_registers.append(int(match["live"] or 0))
    listing = "\n".join(lines[:-1])  # the last instruction is an endless loop that follows the exit
    arithmetic, quarter_rate = assembly.count_arithmetic(parse(listing))
    counts = Counts(registers=max(live_registers), instructions=arithmetic, quarter_rate=quarter_rate)
    return Counted(counts, listing, allocated=int(re.findall(r"REGISTERS=(\d+)", section)[0]))


def _compile_batch(calls: Sequence[Call]) -> list[Counted]:
    kernels = [_kernel_source(call, index) for index, call in enumerate(calls)]
    cubin = compile_cubin("\n".join(["#define QS_MEMORY __device__", *kernels]))
    results = {}
    for section in _KERNEL_SECTION.split(_disassemble(cubin))[1:]:
        index = int(section.partition(",")[0])  # the rest of the kernel's name
        results[index] = _read_kernel(section)
    if len(results) != len(calls):
        raise CompileError("nvdisasm gave no listing; it needs the same major version as NVRTC")
    return [results[index] for index in range(len(calls))]


def count(calls: Sequence[Call], gpu: str) -> tuple[str, list[Counted]]:
    major, minor = ctypes.c_int(), ctypes.c_int()
    _nvrtc().nvrtcVersion(ctypes.byref(major), ctypes.byref(minor))
    _find_disassembler()  # its absence is an error even when there are no calls
    return f"NVRTC {major.value}.{minor.value}", in_batches(_compile_batch, calls)


def _read_shader(log: str) -> Counted | None:
    match = _NAK_RESULT.search(log)
    if match is None:
        return None
    listing, registers = match["listing"].rstrip(), int(match["registers"])
    counts = Counts(registers, int(match["instructions"]), listing.count("= mufu"))
    spills = re.search(r"SLM size: [1-9]", log) is not None  # a thread's local memory
    return Counted(counts, listing, allocated=registers, spills=spills)


def count_shaders(shaders: Sequence[WholeShader], gpu: str) -> tuple[str, list[Counted]]:
    return _SHADER_DRIVER.count_shaders(shaders, _read_shader)
