"""Describes CUDA. Its printer is long enough for a module of its own, `printing/by_component.py`."""

from collections.abc import Sequence
from dataclasses import replace

from quatshade.languages.glsl import CPP_READ_AS_GLSL
from quatshade.languages.language import CppDialect, CpuCompiler
from quatshade.languages.printing.by_component import Cuda
from quatshade.languages.spelling import ShaderType, Spelling
from quatshade.support import install


class CudaSpelling(Spelling):
    family = "cuda"
    is_cpp = True
    has_normalize = False
    float_suffix = half_suffix = function_suffix = "f"

    def construct(self, type: ShaderType, entries: Sequence[str]) -> str:
        if not type.shape:
            return entries[0]
        if len(type.shape) == 1:
            return f"make_{type.name}({', '.join(entries)})"
        size = type.shape[0]
        columns = [f"make_float{size}({', '.join(entries[column::size])})" for column in range(size)]
        return f"({type.name})" + "{{" + ", ".join(columns) + "}}"

    def cast(self, scalar: str, value: str) -> str:
        return f"({'unsigned int' if scalar == 'uint' else scalar})({value})"

    def column(self, matrix: str, type: ShaderType, index: int) -> str:
        return f"{matrix}.col[{index}]"

    def matrix_entry(self, matrix: str, row: int, column: int, is_our_type: bool) -> str:
        columns = f"{matrix}.col" if is_our_type else matrix
        return super().matrix_entry(columns, row, column, is_our_type)

    def clamp_to_unit_range(self, value: str) -> str:
        return f"fminf(fmaxf({value}, 0.0f), 1.0f)"

    def inverse_sqrt(self, value: str) -> str:
        return f"rsqrtf({value})"


CUDA = replace(
    CPP_READ_AS_GLSL,
    name="cuda",
    title="CUDA",
    spelling=CudaSpelling(),
    printer=Cuda,
    cpu_compiler=CpuCompiler(  # C++17's math.h takes twice as long to compile
        "C++ compiler", ("c++", "g++", "clang++"), install.CPP_COMPILER, ("-x", "c++", "-std=c++14")
    ),
    suffixes=(".cu", ".cuh"),
    telltale=r"\b(__device__|__global__|__CUDACC__|make_float[34])\b|\bglm::|\bnamespace\s+glm\b",
    predefined_macros=("__CUDACC__", "__CUDA_ARCH__=800", "__cplusplus=201703"),
    cpp=CppDialect(
        has_half_vectors=False,
        has_vector_library=False,
        compares_each_component=False,
        prelude="""struct glm_quat { float x, y, z, w; };
        glm_quat glm_quat_of(float w, float x, float y, float z) { return glm_quat(x, y, z, w); }""",
    ),
)
