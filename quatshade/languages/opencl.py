"""Describes OpenCL C. It is no target: users' files may be in it, and Intel's compiler reads our CUDA text as it."""

from dataclasses import replace

from quatshade.languages.cuda import CudaSpelling
from quatshade.languages.glsl import CPP_READ_AS_GLSL
from quatshade.languages.language import CppDialect, CpuCompiler
from quatshade.support import install


class OpenClSpelling(CudaSpelling):
    family = "opencl"


OPENCL = replace(
    CPP_READ_AS_GLSL,
    name="opencl",
    title="OpenCL",
    spelling=OpenClSpelling(),
    printer=None,
    cpu_compiler=CpuCompiler("clang", ("clang",), install.CLANG, ("-x", "cl", "-cl-std=CL2.0", "-cl-no-stdinc")),
    suffixes=(".cl",),
    telltale=r"\b(__kernel|__global|__constant|get_global_id)\b",
    predefined_macros=("__OPENCL_VERSION__=200",),
    cpp=CppDialect(
        has_numbered_swizzles=True,
        library="cross qs_cross",
        prelude="""vec3 qs_cross(vec3 a, vec3 b) { return cross(a, b); }
        vec4 qs_cross(vec4 a, vec4 b) { return vec4(cross(a.xyz, b.xyz), 0.0); }""",
    ),
)
