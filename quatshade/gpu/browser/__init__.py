"""Runs shaders in a browser, on this machine or another: GLSL ES through WebGL 2, and WGSL through WebGPU.

Start at `visit`, which starts the `server` and waits for a tab. In `runner`, a `Session` passes jobs to that tab, and
a `BrowserRunner` makes those jobs from calls. The page's side is in templates/browser.
"""

import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from quatshade.errors import InputError, MissingToolError, QuatshadeError, require_choice, require_seconds
from quatshade.gpu.browser.runner import POLL_SECONDS, BrowserRunner, Session
from quatshade.gpu.context import BACKENDS
from quatshade.support import defaults

__all__ = ["DEFAULT_WAIT", "BrowserRunner", "Session", "require_fit", "show_verdict", "visit"]

DEFAULT_WAIT = float(defaults.BROWSER_WAIT_SECONDS)

_VERDICT_SECONDS = 5
"""The page gets only a short time to show the verdict, since the command prints it anyway."""
_OPEN_URL_PROGRAM = "import sys, webbrowser; webbrowser.open(sys.stdin.read())"


def require_fit(backend: str, device: object, listen: str | None, wait: float) -> None:
    """Raise InputError unless `--backend`, `--device`, `--listen` and `--wait` are valid and go together."""
    require_choice("backend", backend, ("auto", *BACKENDS, "browser"))
    require_seconds(wait)
    if listen is not None and backend != "browser":
        raise InputError("--listen goes with --backend browser")
    if device is not None and backend == "browser":
        raise InputError("a browser chooses its own GPU; leave out --device")


def show_verdict(session: Session, passed: bool, lines: Sequence[str]) -> None:
    """Show the outcome of the run on the page, if its tab is still open."""
    if session.tab_connected.is_set() and not session.tab_lost.is_set():
        with suppress(MissingToolError):
            session.request({"action": "finish", "passed": passed, "lines": list(lines)}, _VERDICT_SECONDS)


def open_in_default_browser(url: str) -> None:
    """Open the address from another process, since a browser may block, or print into our output."""
    opener = subprocess.Popen(
        [sys.executable, "-c", _OPEN_URL_PROGRAM],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    threading.Thread(target=opener.communicate, args=[url.encode()], daemon=True).start()


@contextmanager
def visit(listen: str | None, wait: float) -> Iterator[Session]:
    """Serve the page for as long as the block lasts, and provide the session with the first tab that opens it."""
    from quatshade.gpu.browser.server import Server  # http.server is slow to import, and few runs need it

    with Server(listen) as server:
        threading.Thread(target=server.serve_forever, args=[POLL_SECONDS], daemon=True).start()
        try:
            if server.is_loopback:
                print(f"Open {server.url}", file=sys.stderr, flush=True)
                open_in_default_browser(server.url)
            else:
                print(f"Open {server.url} on the other device", file=sys.stderr, flush=True)
            server.session.wait_for_tab(wait)
            yield server.session
        except QuatshadeError as error:
            show_verdict(server.session, passed=False, lines=["The run did not finish.", str(error)])
            raise
        finally:
            server.session.finished.set()
            server.shutdown()
