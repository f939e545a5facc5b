"""Runs WGSL as a compute shader, through wgpu."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import CompileError, DeviceError, one_line
from quatshade.gpu import devices, dispatching, faults, harness
from quatshade.gpu.context import DeviceInfo
from quatshade.gpu.harness import Call
from quatshade.support import install

T = TypeVar("T")


@cache
def _import_wgpu() -> Any:
    try:
        import wgpu
    except ImportError:
        raise install.missing_extra("running WGSL", "wgsl") from None
    return wgpu


@cache
def _wgpu_thread() -> tuple[ThreadPoolExecutor, int]:
    """Return the thread, and the process that has it."""
    return ThreadPoolExecutor(max_workers=1, thread_name_prefix="quatshade-wgpu"), os.getpid()


def _on_wgpu_thread(function: Callable[..., T], *args: Any) -> T:
    """Call a function on wgpu's own thread. wgpu may make an OpenGL context current, displacing the caller's."""
    thread, process = _wgpu_thread()
    if process != os.getpid():
        raise DeviceError("wgpu was opened before this process was forked; use multiprocessing's 'spawn' method")
    return thread.submit(function, *args).result()


@contextmanager
def _without_wayland_warning() -> Iterator[None]:
    """Set XDG_RUNTIME_DIR for a moment. Without it, listing Vulkan's devices prints an error about Wayland."""
    if "XDG_RUNTIME_DIR" in os.environ:
        yield
        return
    os.environ["XDG_RUNTIME_DIR"] = os.devnull
    try:
        yield
    finally:
        del os.environ["XDG_RUNTIME_DIR"]


@cache
def _adapters() -> list[Any]:
    with _without_wayland_warning():
        return list(_import_wgpu().gpu.enumerate_adapters_sync())


def _describe(adapter: Any) -> DeviceInfo:
    details = adapter.info
    version = f"{details['backend_type']} {details['description']}".strip()
    return DeviceInfo(name=details["device"], version=version, backend=f"wgpu {_import_wgpu().__version__}")


def _describe_adapters() -> list[DeviceInfo]:
    return [_describe(adapter) for adapter in _adapters()]


def _choose_adapter(choice: devices.Choice) -> Any:
    if choice is not None:
        return _adapters()[devices.index_of(choice, _describe_adapters(), "WebGPU")]
    with _without_wayland_warning():  # wgpu itself ranks software adapters last
        return _import_wgpu().gpu.request_adapter_sync(power_preference="high-performance")


def every_device() -> list[DeviceInfo]:
    """List the WebGPU devices, in the order in which `--device` numbers them."""
    _import_wgpu()
    return _on_wgpu_thread(_describe_adapters)


class WebGpuRunner:
    stage = "compute"

    def __init__(self, choice: devices.Choice = None) -> None:
        self.wgpu = _import_wgpu()
        try:
            _on_wgpu_thread(self._open, choice)
        except RuntimeError as error:
            raise install.missing(f"wgpu found no device ({one_line(error)})", install.WEBGPU_DRIVER.fix) from None

    def _open(self, choice: devices.Choice) -> None:
        adapter = _choose_adapter(choice)
        self.has_f16 = "shader-f16" in adapter.features
        self.device = adapter.request_device_sync(required_features=["shader-f16"] if self.has_f16 else [])
        self.info = _describe(adapter)

    @contextmanager
    def compile(self, call: Call) -> Iterator[Callable[[Array], Array]]:
        if call.half and not self.has_f16:
            raise install.missing(f"{self.info.name} has no f16 for WGSL", install.WEBGPU_DRIVER.fix)
        pipeline = _on_wgpu_thread(self._create_pipeline, harness.shader(call, "compute"), len(call.buffers))
        run = self._dispatch_kernel if call.buffers else self._run
        data = call.state or bytes(4)  # every pipeline has this binding, so a call without state gets one word
        storage = self.wgpu.BufferUsage.STORAGE
        state = _on_wgpu_thread(lambda: self.device.create_buffer_with_data(data=data, usage=storage))
        try:
            yield lambda rows: _on_wgpu_thread(run, pipeline, state, rows, call)
        finally:
            _on_wgpu_thread(state.destroy)

    def _create_pipeline(self, text: str, own_buffers: int) -> Any:
        compute_stage = self.wgpu.ShaderStage.COMPUTE
        types = ["read-only-storage", "storage", "read-only-storage"] + ["storage"] * own_buffers
        entries = [
            {"binding": binding, "visibility": compute_stage, "buffer": {"type": type}}
            for binding, type in enumerate(types)
        ]
        try:
            group_layout = self.device.create_bind_group_layout(entries=entries)
            return self.device.create_compute_pipeline(
                layout=self.device.create_pipeline_layout(bind_group_layouts=[group_layout]),
                compute={"module": self.device.create_shader_module(code=text), "entry_point": "qs_main"},
            )
        except self.wgpu.GPUError as error:
            raise CompileError(str(error).strip()) from None

    def _run(self, pipeline: Any, state: Any, rows: Array, call: Call) -> Array:
        words_per_result = 4 * call.output_vectors
        results = np.empty((len(rows), words_per_result), np.uint32)
        usage = self.wgpu.BufferUsage.STORAGE | self.wgpu.BufferUsage.COPY_SRC
        for span, batch in harness.dispatches(rows):
            unwritten = np.full((len(batch), words_per_result), harness.UNWRITTEN, np.uint32)
            inputs = self.device.create_buffer_with_data(data=batch, usage=usage)
            outputs = self.device.create_buffer_with_data(data=unwritten, usage=usage)
            self._dispatch(pipeline, [inputs, outputs, state], (len(batch) // harness.GROUP,))
            words = np.frombuffer(self.device.queue.read_buffer(outputs), np.uint32)
            rows_without_padding = span.stop - span.start
            results[span] = words.reshape(-1, words_per_result)[:rows_without_padding]
            inputs.destroy()
            outputs.destroy()
        if faults.can_happen(call.source):
            faults.require_none_in(results, call.state)
        return results

    def _dispatch_kernel(self, pipeline: Any, state: Any, words: Array, call: Call) -> Array:
        usage = self.wgpu.BufferUsage.STORAGE | self.wgpu.BufferUsage.COPY_SRC | self.wgpu.BufferUsage.COPY_DST
        inputs = self.device.create_buffer_with_data(data=words, usage=usage)
        outputs, *own = [self.device.create_buffer(size=size, usage=usage) for size in (words.nbytes, *call.buffers)]

        def do(step: Array, groups: Sequence[int]) -> None:
            self.device.queue.write_buffer(inputs, 0, step)
            self._dispatch(pipeline, [inputs, outputs, state, *own], groups)

        def read(count: int) -> Array:
            return np.frombuffer(self.device.queue.read_buffer(outputs, 0, 4 * count), np.uint32).copy()

        try:
            return dispatching.run(words, call.state, do, read)
        finally:
            for buffer in (inputs, outputs, *own):
                buffer.destroy()

    def _dispatch(self, pipeline: Any, buffers: list[Any], groups: Sequence[int]) -> None:
        bind_group = self.device.create_bind_group(
            layout=pipeline.get_bind_group_layout(0),
            entries=[{"binding": index, "resource": {"buffer": buffer}} for index, buffer in enumerate(buffers)],
        )
        encoder = self.device.create_command_encoder()
        compute_pass = encoder.begin_compute_pass()
        compute_pass.set_pipeline(pipeline)
        compute_pass.set_bind_group(0, bind_group)
        compute_pass.dispatch_workgroups(*groups)
        compute_pass.end()
        self.device.queue.submit([encoder.finish()])


@cache
def runner(choice: devices.Choice = None) -> WebGpuRunner:
    """Return the runner for a WebGPU device. Each device is opened once."""
    return WebGpuRunner(choice)
