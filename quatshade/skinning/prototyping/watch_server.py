"""Serves the page that follows a shader file, on loopback only. It keeps the rules of `private_server`.

Below the random token are two routes, and nothing that a page sends is stored or run:

    GET /           the page, with the text that was saved last
    GET /after/N    the state as JSON, as soon as its version is past N, or else after a while
"""

import json
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from http import HTTPStatus
from typing import Any

from quatshade.gpu.browser.private_server import HTML, PrivateHandler, PrivateServer
from quatshade.gpu.browser.runner import POLL_SECONDS

_AFTER_ROUTE = re.compile(r"after/(?P<version>[0-9]{1,9})")
_LONGEST_WAIT_SECONDS = 15
"""A request is answered after this long even if nothing has changed, so that a closed tab frees its thread."""


@dataclass(frozen=True)
class State:
    """Holds what the page needs to know about the file."""

    version: int = 0
    text: str | None = None
    """The shader's text, or None if the page cannot run its kind of shader."""
    layout: str = ""
    """A name for the model's data in the page. A page with other data reloads itself."""
    verdict: str = ""
    """What the command found when it ran this text."""
    failed: bool = False


class _Handler(PrivateHandler):
    """Answers one request."""

    server: "WatchServer"

    def do_GET(self) -> None:
        route = self.authorised_route()
        if route is None:
            return
        if route == "":
            self.respond(HTTPStatus.OK, self.server.render_page().encode(errors="replace"), HTML)
        elif after := _AFTER_ROUTE.fullmatch(route):
            self._send_state_after(int(after["version"]))
        else:
            self.respond(HTTPStatus.NOT_FOUND)

    def _send_state_after(self, version: int) -> None:
        state = self.server.state_after(version)
        if state is None:
            self.respond(HTTPStatus.GONE)
        else:
            self.respond(HTTPStatus.OK, json.dumps(asdict(state)).encode(), "application/json")


class WatchServer(PrivateServer):
    """Tells any number of tabs about each new state."""

    def __init__(self, render_page: Callable[[], str]) -> None:
        self.render_page = render_page
        self._state = State()
        self._has_stopped = False
        self._changed = threading.Condition()
        super().__init__(_Handler)

    def publish(self, **changes: Any) -> None:
        """Change these fields of the state, and wake the tabs that wait for it."""
        with self._changed:
            self._state = replace(self._state, version=self._state.version + 1, **changes)
            self._changed.notify_all()

    def state_after(self, version: int) -> State | None:
        """Wait a while for a state newer than this version, and return the state. Return None if serving ends."""
        with self._changed:
            self._changed.wait_for(lambda: self._has_stopped or self._state.version > version, _LONGEST_WAIT_SECONDS)
            return None if self._has_stopped else self._state

    def stop(self) -> None:
        with self._changed:
            self._has_stopped = True
            self._changed.notify_all()
        self.shutdown()


@contextmanager
def serving(render_page: Callable[[], str]) -> Iterator[WatchServer]:
    """Serve the page for as long as the block lasts."""
    with WatchServer(render_page) as server:
        threading.Thread(target=server.serve_forever, args=[POLL_SECONDS], daemon=True).start()
        try:
            yield server
        finally:
            server.stop()
