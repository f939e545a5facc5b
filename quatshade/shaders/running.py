"""Runs users' functions: opens a child process or a browser, and compiles a function in a shader that calls it.

A compiler's error is reported at the user's file and line.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Protocol

from quatshade import gpu
from quatshade.errors import CompileError, InputError
from quatshade.gpu import Kernel, browser, harness
from quatshade.gpu.context import DeviceInfo
from quatshade.gpu.harness import Call
from quatshade.gpu.hlsl import MisreadError
from quatshade.gpu.isolated import IsolatedRunner
from quatshade.gpu.logs import first_error
from quatshade.shaders.cpp import explain_failure
from quatshade.shaders.reading.excerpts import Excerpt, Origin
from quatshade.shaders.reading.items import Item
from quatshade.shaders.reading.signatures import Signature
from quatshade.shaders.shader_file import ShaderFile, UserFunction
from quatshade.support import defaults

DEFAULT_TIMEOUT = float(defaults.TIMEOUT_SECONDS)
"""How many seconds one compilation or one run may take."""


class Runner(gpu.Runner, Protocol):
    """Compiles and runs shaders of one language on one device."""

    @property
    def version(self) -> int:
        """Return the newest desktop GLSL that it takes, or 0 if it takes none."""


class Runners:
    """Starts one runner for each compiled language, when that is first needed. Use `open_runners`."""

    def __init__(
        self, cleanup: ExitStack, session: browser.Session | None, backend: str, timeout: float, device: gpu.Choice
    ) -> None:
        self.session = session
        """The browser's tab, if shaders run there."""
        self._cleanup = cleanup
        self._backend = backend
        self._timeout = timeout
        self._device = device
        self._started: dict[str, Runner] = {}

    def for_shader(self, shader: ShaderFile) -> Runner:
        language = shader.language.compiled_as
        if language not in self._started:
            self._started[language] = self._start(language)
        return self._started[language]

    @property
    def devices(self) -> list[DeviceInfo]:
        """List the devices that have been used, once each."""
        return list(dict.fromkeys(runner.info for runner in self._started.values()))

    def _start(self, language: str) -> Runner:
        if self.session:
            return browser.BrowserRunner(self.session, language, "fragment", self._timeout)
        runner = IsolatedRunner(language, self._backend, self._timeout, self._device)
        return self._cleanup.enter_context(closing(runner))


@contextmanager
def open_runners(
    backend: str = "auto",
    timeout: float = DEFAULT_TIMEOUT,
    device: gpu.Choice = None,
    listen: str | None = None,
    wait: float = browser.DEFAULT_WAIT,
) -> Iterator[Runners]:
    """Give runners that last as long as the block. The browser backend first waits for a tab to connect."""
    with ExitStack() as cleanup:
        session = None
        if backend == "browser":
            session = cleanup.enter_context(browser.visit(listen, wait))
        yield Runners(cleanup, session, backend, timeout, device)


def require_browser_can_run(shaders: Iterable[ShaderFile]) -> None:
    """Raise InputError if one of the files is in a language that browsers do not take."""
    for shader in shaders:
        if not shader.language.runs_in_browser:
            raise InputError(
                f"a browser cannot run {shader.path}, which is {shader.language.name}; give GLSL ES or WGSL"
            )


_MAX_DROPPED_OVERLOADS = 8
"""How many faulty overloads may be left out before a function is given up. Each costs a compilation."""
_OLDEST_DESKTOP_GLSL, _OLDEST_GLSL_ES = 330, 300
"""The oldest versions with the bit casts that the calling shader needs."""


class NeedsState(Exception):
    """A function did not compile because it reads something that only its engine supplies."""


@dataclass(frozen=True)
class Compiled:
    """The call that the compiler accepted, and the kernel that runs it on rows of inputs."""

    call: Call
    kernel: Kernel


@contextmanager
def compile_function(
    function: UserFunction, runner: Runner, signature: Signature | None = None, buffers: tuple[int, ...] = ()
) -> Iterator[Compiled]:
    """Compile one function, for as long as the block lasts. It is called with its own signature, or the one given.

    Raises NeedsState, or CompileError with the user's file and line. A hang or a crash raises DeviceError.
    `buffers` is for `kernels`, whose function is a whole entry point.
    """
    with ExitStack() as cleanup:
        yield _compile_dropping_overloads(function, signature or function.signature, buffers, runner, cleanup)


@contextmanager
def compile_together(functions: Sequence[UserFunction], runner: Runner) -> Iterator[Compiled]:
    """Compile functions of one file and one signature into a shader that gives each the same arguments.

    Their results lie side by side in each row. A CompileError has the compiler's log as it is.
    """
    shader = functions[0].shader
    items = [function.item for function in functions]
    call = _make_call(shader, items, shader.index.excerpt(items), functions[0].signature)
    with ExitStack() as cleanup:
        yield _compile_in_some_version(shader, call, runner, cleanup)


def _make_call(shader: ShaderFile, functions: Sequence[Item], excerpt: Excerpt, signature: Signature) -> Call:
    first, *others = [function.name.text for function in functions]
    preamble = ""
    if excerpt.uses_half and shader.language.enable_half:
        preamble = f"{shader.language.enable_half} "  # on the first line, so that no line moves
    return Call(
        target=shader.target,
        source=preamble + excerpt.text,
        name=first,
        slots=signature.slots,
        result=signature.result,
        extensions=tuple(shader.extensions),
        others=tuple(others),
        keeps_order=shader.language.keeps_order(excerpt.text),
        state=shader.state if "qs_state_word" in excerpt.text or "qs_fault" in excerpt.text else b"",
    )


def _compile_dropping_overloads(
    function: UserFunction, signature: Signature, buffers: tuple[int, ...], runner: Runner, cleanup: ExitStack
) -> Compiled:
    """Compile a function, leaving out each overload that does not compile. If that fails, raise the first error.

    An excerpt has every overload of a name that it uses, so the fault may lie in one that is never called.
    """
    shader, index = function.shader, function.shader.index
    dropped = [item for item in function.excerpt.items if item.obstacle and index.is_overloaded(item)]
    first_failure: Exception | None = None
    while True:
        excerpt = index.excerpt([function.item], without=dropped)
        call = replace(_make_call(shader, [function.item], excerpt, signature), buffers=buffers)
        try:
            return _compile_in_some_version(shader, call, runner, cleanup)
        except CompileError as error:
            log, is_misread = str(error), isinstance(error, MisreadError)
        last_attempt = replace(call, version=_versions_to_try(shader, runner)[-1])
        culprit, failure = _diagnose(log, last_attempt, runner.stage, function, excerpt)
        if is_misread:  # the code may be sound, so no overload is to be left out for it
            raise MisreadError(str(failure))
        if dropped and dropped[0].obstacle and not first_error(log)[0]:  # no line, as when linking finds a call of it
            failure = CompileError(f"{dropped[0].name.file}:{dropped[0].name.line}: {dropped[0].obstacle}")
        first_failure = first_failure or failure
        can_drop = culprit is not function.item and index.is_overloaded(culprit)
        if not can_drop or len(dropped) >= _MAX_DROPPED_OVERLOADS:
            raise first_failure
        dropped.append(culprit)


def _compile_in_some_version(shader: ShaderFile, call: Call, runner: Runner, cleanup: ExitStack) -> Compiled:
    """Try each version in turn. If none compiles, raise the last one's CompileError."""
    *earlier, last = [replace(call, version=version) for version in _versions_to_try(shader, runner)]
    for attempt in earlier:
        with suppress(CompileError):
            return Compiled(attempt, cleanup.enter_context(runner.compile(attempt)))
    return Compiled(last, cleanup.enter_context(runner.compile(last)))


def _versions_to_try(shader: ShaderFile, runner: Runner) -> list[str]:
    """Return the file's own version, and then the device's newest, which has more built-ins and fewer rules."""
    if shader.language.harness_version is not None:
        return [shader.language.harness_version]
    if not runner.version:
        return [f"{_OLDEST_GLSL_ES} es"]
    newest = str(max(runner.version, _OLDEST_DESKTOP_GLSL))
    number = int(shader.version[:3] or 0)
    is_es = shader.target == "glsl-es"
    has_no_own_version = (shader.language.is_translated or shader.target == "hlsl") and not is_es
    if has_no_own_version or number > runner.version:
        return [newest]
    oldest = _OLDEST_GLSL_ES if is_es else _OLDEST_DESKTOP_GLSL
    own = shader.version if number >= oldest else str(_OLDEST_DESKTOP_GLSL)
    return [newest] if own == newest else [own, newest]


def _diagnose(log: str, call: Call, stage: str, function: UserFunction, excerpt: Excerpt) -> tuple[Item, Exception]:
    """Read a compiler's log, and return the item at fault and the exception to raise for it."""
    line, message = first_error(log)
    origin = _origin_of(line, call, stage, excerpt) or Origin(function.item, function.file, function.line)
    if _blames_state(log, excerpt):
        return origin.item, NeedsState()
    if function.shader.language.cpp:
        message = explain_failure(origin, excerpt.undefined_names, function.shader.language.title)
    return origin.item, CompileError(f"{origin.file}:{origin.line}: {message}")


def _origin_of(line: int | None, call: Call, stage: str, excerpt: Excerpt) -> Origin | None:
    """Map a line of the whole shader back to the user's file. None if it is unknown, or is not in their code."""
    if line is None:
        return None
    if stage == "fragment":  # a browser is not given the file's extensions
        call = replace(call, extensions=())
    whole = harness.shader(call, stage, call.version)
    lines_before = whole.count("\n", 0, whole.index(call.source))
    # An unclosed body shows only in the text after it, so a later line counts as the excerpt's last.
    position = min(line - 1 - lines_before, len(excerpt.origins) - 1)
    return excerpt.origins[position] if position >= 0 and excerpt.origins[position].file else None


def _blames_state(log: str, excerpt: Excerpt) -> bool:
    """Say whether the compiler's complaint is about engine state that the excerpt left out."""
    if excerpt.state_names and "forbidden at this stage" in log:  # naga does not name what is forbidden
        return True
    return any(re.search(rf"\b{re.escape(name)}\b", log) for name in excerpt.state_names)
