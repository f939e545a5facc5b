"""Runs a call through moderngl, either as a compute shader or as a vertex shader with transform feedback."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import CompileError, MissingToolError
from quatshade.gpu import compilers, context, devices, dispatching, faults, harness, precise
from quatshade.gpu.harness import Call
from quatshade.languages.spelling import STATE_WIDTH

_ES_VERSION_LINE = re.compile(r"^\s*#\s*version\s+\d+\s+es\b", re.MULTILINE)

# moderngl's formats for one vertex attribute of four 32-bit words.
_READ_UVEC4 = "4u"
_SKIP_UVEC4 = "16x"


def verbatim(text: str) -> str:
    """Hide each #include from moderngl, which would act on it even in a comment. The compiler still sees it."""
    return text.replace("#include", "# include")


def link(device: context.Device, vertex: str, varyings: list[str]) -> Any:
    """Link a program whose vertex shader's `varyings` are captured by transform feedback."""
    fragment = None
    if version_line := _ES_VERSION_LINE.search(vertex):  # GLSL ES will not link without a fragment shader
        fragment = f"{version_line[0].strip()}\nvoid main() {{}}\n"
    return device.context.program(vertex_shader=verbatim(vertex), fragment_shader=fragment, varyings=varyings)


def _choose_stage(device: context.Device, is_es: bool, requested: str) -> str:
    """Resolve the stage "auto", and refuse a language or a stage that the device lacks."""
    if is_es and not device.has_es:
        raise MissingToolError(
            f"{device.info.name} cannot compile GLSL ES; give --backend browser, or use Mesa on Linux"
        )
    if requested == "auto":
        # GLSL ES runs as version 3.00, as it does in WebGL 2, and that version has no compute stage.
        return "compute" if device.has_compute and not is_es else "vertex"
    has_compute = device.has_es_compute if is_es else device.has_compute
    if requested == "compute" and not has_compute:
        raise MissingToolError(f"{device.info} has no compute shaders; use --stage vertex")
    return requested


class GlRunner:
    """Runs GLSL, GLSL ES or HLSL on an OpenGL device. HLSL is first translated to GLSL by way of SPIR-V."""

    def __init__(self, target: str, backend: str = "auto", stage: str = "auto", choice: devices.Choice = None) -> None:
        if target == "hlsl":
            compilers.require_hlsl_tools()
        self.device = devices.choose(backend, choice)
        self.info = self.device.info
        self.stage = _choose_stage(self.device, is_es=target == "glsl-es", requested=stage)

    def _glsl_version(self, call: Call) -> str:
        if call.version:
            return call.version
        if self.stage == "compute":
            desktop_version, es_version, has_es = "430", "310 es", self.device.has_es_compute
        else:
            desktop_version, es_version, has_es = "330", "300 es", self.device.has_es
        # HLSL's min16float becomes mediump, which only GLSL ES honours.
        needs_mediump = call.language == "hlsl" and call.half
        if call.target == "glsl-es" or (needs_mediump and has_es):
            return es_version
        return desktop_version

    def text(self, call: Call) -> str:
        """Return the GLSL that the driver receives."""
        version = self._glsl_version(call)
        text = harness.shader(call, self.stage, version)
        if call.language == "hlsl":
            text = compilers.hlsl_to_glsl(
                text, "comp" if self.stage == "compute" else "vert", version, call.keeps_order
            )
        if call.keeps_order and version.isdecimal() and int(version) >= precise.FIRST_VERSION:
            return precise.with_order_kept(text)
        return text

    @contextmanager
    def compile(self, call: Call) -> Iterator[Callable[[Array], Array]]:
        kernel = self.device.call(_Kernel, self.device, call, self.text(call), self.stage)
        try:
            yield lambda rows: self.device.call(kernel.run, rows)
        finally:
            self.device.call(kernel.release)


class _Kernel:
    """Holds one compiled program. It must be made and used on the device's thread."""

    def __init__(self, device: context.Device, call: Call, text: str, stage: str) -> None:
        import moderngl

        self.device = device
        self.call = call
        self.stage = stage
        self.may_have_faults = faults.can_happen(call.source)
        try:
            if stage == "compute":
                self.program = device.context.compute_shader(verbatim(text))
            else:
                self.program = link(device, text, [f"qs_out{index}" for index in range(call.output_vectors)])
        except moderngl.Error as error:
            raise CompileError(str(error).strip()) from None
        self.state = None
        if call.state:
            size = STATE_WIDTH, len(call.state) // (4 * STATE_WIDTH)
            self.state = device.context.texture(size, components=1, data=call.state, dtype="u4")
            self.state.filter = moderngl.NEAREST, moderngl.NEAREST

    def release(self) -> None:
        self.program.release()
        if self.state is not None:
            self.state.release()

    def run(self, rows: Array) -> Array:
        """Run the program once for each row of arguments, and return the rows of results."""
        if self.state is not None:
            self.state.use(0)  # a sampler that nobody sets reads unit 0, whatever a translator has named it
        if self.call.buffers:
            return self._dispatch_kernel(rows)
        words_per_result = 4 * self.call.output_vectors
        results = np.empty((len(rows), words_per_result), np.uint32)
        for span, batch in harness.dispatches(rows):
            inputs = self.device.context.buffer(batch)
            outputs = self.device.context.buffer(np.full((len(batch), words_per_result), harness.UNWRITTEN, np.uint32))
            try:
                if self.stage == "compute":
                    self._compute(inputs, outputs, len(batch))
                else:
                    self._transform_feedback(inputs, outputs, len(batch))
                self.device.require_no_error()
                outputs.read_into(results[span], results[span].nbytes)
            finally:
                inputs.release()
                outputs.release()
        if self.may_have_faults:
            faults.require_none_in(results, self.call.state)
        return results

    def _dispatch_kernel(self, words: Array) -> Array:
        gl = self.device.context
        inputs, outputs = gl.buffer(words), gl.buffer(reserve=words.nbytes)
        own = [gl.buffer(reserve=size) for size in self.call.buffers]

        def do(step: Array, groups: Sequence[int]) -> None:
            inputs.write(step)
            self.program.run(*groups)
            gl.memory_barrier()
            self.device.require_no_error()

        def read(count: int) -> Array:
            return np.frombuffer(outputs.read(4 * count), np.uint32)

        with ExitStack() as cleanup:
            for binding, buffer in [(0, inputs), (1, outputs), *enumerate(own, dispatching.FIRST_BINDING)]:
                cleanup.callback(buffer.release)
                buffer.bind_to_storage_buffer(binding)
            return dispatching.run(words, self.call.state, do, read)

    def _compute(self, inputs: Any, outputs: Any, count: int) -> None:
        inputs.bind_to_storage_buffer(0)
        outputs.bind_to_storage_buffer(1)
        self.program.run(count // harness.GROUP)
        self.device.context.memory_barrier()

    def _transform_feedback(self, inputs: Any, outputs: Any, count: int) -> None:
        import moderngl

        # The linker removes an attribute that the shader never reads, and moderngl then refuses its name.
        attributes = [f"qs_in{index}" for index in range(self.call.input_vectors)]
        active = [name for name in attributes if self.program.get(name, None) is not None]
        layout = " ".join(_READ_UVEC4 if name in active else _SKIP_UVEC4 for name in attributes)
        bindings = [(inputs, layout, *active)] if active else []
        vertex_array = self.device.context.vertex_array(self.program, bindings)
        vertex_array.transform(outputs, moderngl.POINTS, vertices=count)
        vertex_array.release()
