"""Opens the places where users' shaders run: child processes with a time limit, or a browser."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Protocol

from quatshade import gpu
from quatshade.errors import InputError
from quatshade.gpu import browser
from quatshade.gpu.context import DeviceInfo
from quatshade.gpu.isolated import IsolatedRunner
from quatshade.shaders.reading.shader_file import ShaderFile
from quatshade.support import defaults

DEFAULT_TIMEOUT = float(defaults.TIMEOUT_SECONDS)
"""How many seconds one compilation or one run may take."""


class Runner(gpu.Runner, Protocol):
    """A runner compiles and runs shaders of one language on one device."""

    @property
    def version(self) -> int:
        """Return the newest desktop GLSL that it takes, or 0 if it takes none."""


class Runners:
    """This class starts one runner for each compiled language, when that is first needed. Use `open_runners`."""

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
        """Return the runner for this file's language."""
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
