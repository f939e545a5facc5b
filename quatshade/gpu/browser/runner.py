"""Makes a browser tab into a `Runner`: it sends the page jobs, and waits for each answer with a time limit."""

import itertools
import json
import os
import queue
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from quatshade.catalog.model import Array
from quatshade.errors import CompileError, MissingToolError
from quatshade.gpu import faults, harness
from quatshade.gpu.context import DeviceInfo
from quatshade.gpu.harness import Call, ShaderType, Slot

POLL_SECONDS = 0.05
"""A wait is made of steps this long, so that Ctrl+C or a closed tab is soon noticed."""
_MAX_ERROR_CHARACTERS = 400

_ROWS_PER_JOB = 16384
"""Few enough for a phone's GPU watchdog, and for the server's limit on the size of a message."""
_WORDS_PER_JOB = 1 << 20
"""The same limits, for a function with many arguments or results."""
_MIN_OPEN_SECONDS = 30
"""A browser can be slow to start its GPU, however short the limit for a shader is."""
_MAX_NAME_CHARACTERS = 200
_MAX_LOG_CHARACTERS = 4000

_MEDIUMP_FLOAT = ShaderType("float", half=True)
_MEDIUMP_PROBE = Call(
    target="glsl-es",
    source="mediump float kept(mediump float x) { mediump float y = 1.0 + x; return y * y - 1.0; }",
    name="kept",
    slots=(Slot(_MEDIUMP_FLOAT),),
    result=_MEDIUMP_FLOAT,
)
_LOST_IN_16_BITS = 2.0**-12
"""1 plus this rounds to 1 in a 16-bit float, and in no wider format."""

_kernel_ids = itertools.count()


class Answer(NamedTuple):
    outcome: str
    """It is done, refused (by the shader compiler), or failed (for any other reason)."""
    body: bytes
    """The job's result, the compiler's log or the error's message."""


def as_short_line(text: str, limit: int) -> str:
    """Put text from the browser on one line, and cut it to this many characters."""
    return " ".join(text.split())[:limit]


class Session:
    """Joins the thread that has work for the page to the server's threads, which talk to the page."""

    def __init__(self) -> None:
        self.jobs: queue.Queue[bytes] = queue.Queue()
        self.answers: queue.Queue[Answer] = queue.Queue()
        self.tab_connected = threading.Event()
        self.tab_lost = threading.Event()
        self.finished = threading.Event()
        self._progress: dict[str, Any] = {}
        self._process = os.getpid()

    def tell(self, name: str, share: float) -> None:
        """Set the label and the fraction of the page's progress bar. They are sent along with the next job."""
        self._progress = {"name": name, "fraction": share}

    def wait_for_tab(self, seconds: float) -> None:
        """Wait until a tab has opened the page. Raises MissingToolError if none does in time."""
        deadline = time.monotonic() + seconds
        while not self.tab_connected.wait(POLL_SECONDS):
            if time.monotonic() > deadline:
                raise MissingToolError(
                    f"no browser came within {seconds:g} s; open the address sooner, or raise --wait"
                )

    def request(self, job: Mapping[str, Any], seconds: float, data: bytes = b"") -> Answer:
        """Send the page a job, as a line of JSON followed by `data`, and return its answer.

        Raises MissingToolError if the job fails in the page, or if no answer comes.
        """
        if self._process != os.getpid():
            raise MissingToolError("the browser serves the process that opened it, and not a fork; load it again here")
        header = json.dumps({**job, "progress": self._progress})
        self.jobs.put(header.encode() + b"\n" + data)
        answer = self._wait_for_answer(seconds)
        if answer.outcome == "failed":
            reason = as_short_line(answer.body.decode(errors="replace"), _MAX_ERROR_CHARACTERS)
            raise MissingToolError(f"in the browser, {reason}")
        return answer

    def _wait_for_answer(self, seconds: float) -> Answer:
        deadline = time.monotonic() + seconds
        while True:
            try:
                return self.answers.get(timeout=POLL_SECONDS)
            except queue.Empty:
                if self.tab_lost.is_set():
                    raise MissingToolError("the browser's tab was closed before the end; keep it open") from None
                if time.monotonic() > deadline:
                    self.tab_lost.set()
                    raise MissingToolError(
                        f"the browser gave no answer for {seconds:g} s; keep its tab in view and its screen on"
                    ) from None


def has_narrow_mediump(compile: Callable[[Call], AbstractContextManager[Callable[[Array], Array]]]) -> bool:
    """Tell whether a runner, given by its `compile` method, computes mediump in 16 bits."""
    with compile(_MEDIUMP_PROBE) as kernel:
        results = kernel(harness.pack([np.array([_LOST_IN_16_BITS])]))
    return bool(harness.unpack(results, ())[0] == 0)


class BrowserRunner:
    """Runs GLSL ES through WebGL 2, or WGSL through WebGPU, in the tab of a session."""

    version = 0
    """There is no desktop OpenGL here. `IsolatedRunner` gives its OpenGL version under this name."""

    def __init__(self, session: Session, target: str, stage: str, seconds: float) -> None:
        self.session = session
        self.seconds = seconds
        self.api = "webgpu" if target == "wgsl" else "webgl"
        self._open_device()
        if self.api == "webgpu":
            self.stage = "compute"
        else:
            self.stage = "fragment"  # for the probe, since a phone may honour mediump in no other stage
            width = "16 bits" if has_narrow_mediump(self.compile) else "not 16 bits"
            self.info: DeviceInfo = replace(self.info, version=f"{self.info.version}; mediump is {width}")
            self.stage = stage

    def _open_device(self) -> None:
        answer = self.session.request({"action": "open", "api": self.api}, max(self.seconds, _MIN_OPEN_SECONDS))
        try:
            details = json.loads(answer.body)
            name = as_short_line(str(details["name"]), _MAX_NAME_CHARACTERS)
            version = as_short_line(str(details["version"]), _MAX_NAME_CHARACTERS)
        except (ValueError, TypeError, KeyError):
            raise MissingToolError("the browser's answer could not be read; reload with a new address") from None
        self.info = DeviceInfo(name=name, version=version, backend="browser")
        self.has_f16 = bool(details.get("f16"))

    @contextmanager
    def compile(self, call: Call) -> Iterator[Callable[[Array], Array]]:
        if call.buffers:
            raise MissingToolError("a compute kernel cannot be dispatched in a browser; use another backend")
        if self.api == "webgpu" and "enable f16;" in call.source and not self.has_f16:
            raise MissingToolError(
                f"{self.info.name} has no shader-f16 in this browser; try GLSL ES, or another device"
            )
        text = harness.shader(replace(call, extensions=()), self.stage, "300 es")
        kernel = {
            "api": self.api,
            "kernel": next(_kernel_ids),
            "stage": self.stage,
            "inputVectors": call.input_vectors,
            "outputVectors": call.output_vectors,
        }
        answer = self.session.request({**kernel, "action": "compile", "text": text}, self.seconds, call.state)
        if answer.outcome == "refused":
            raise CompileError(answer.body.decode(errors="replace").strip("\0\n ")[:_MAX_LOG_CHARACTERS])
        yield lambda rows: self._run(kernel, rows, call)
        self.session.request({**kernel, "action": "release"}, self.seconds)

    def _run(self, kernel: Mapping[str, Any], rows: Array, call: Call) -> Array:
        words_per_result = 4 * call.output_vectors
        results = np.empty((len(rows), words_per_result), np.uint32)
        widest = max(words_per_result, rows.shape[1])
        rows_per_job = min(_ROWS_PER_JOB, _WORDS_PER_JOB // widest // harness.GROUP * harness.GROUP)
        for span, batch in harness.dispatches(rows, rows_per_job):
            job = {**kernel, "action": "run", "rows": len(batch), "unwritten": harness.UNWRITTEN}
            data = self.session.request(job, self.seconds, batch.tobytes()).body
            if len(data) != len(batch) * words_per_result * results.itemsize:
                raise MissingToolError("the browser sent back too few or too many numbers; try another")
            rows_without_padding = span.stop - span.start
            results[span] = np.frombuffer(data, np.uint32).reshape(len(batch), -1)[:rows_without_padding]
        if faults.can_happen(call.source):
            faults.require_none_in(results, call.state)
        return results
