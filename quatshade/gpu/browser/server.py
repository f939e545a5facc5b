"""Serves the page that runs shaders, and carries a session's jobs and answers over HTTP.

It keeps the rules of `private_server`. Below the random token are these routes:

    GET  /                          the page
    GET  /presence                  claims the run for this tab, and stays open until the run ends
    GET  /job                       the next job, if one comes soon
    POST /done, /refused, /failed   the answer to that job

The last two lines also need the tab's secret, which `presence` gives only to the first tab that asks.
"""

import queue
import re
import threading
from http import HTTPStatus

from quatshade.gpu.browser.private_server import HTML, PrivateHandler, PrivateServer, matches_secret, new_secret
from quatshade.gpu.browser.runner import Answer, Session
from quatshade.support import resources

MAX_BYTES = 8 * 1024 * 1024
"""The size of the largest answer that is accepted."""

_BINARY = "application/octet-stream"
_TAB_SECRET_HEADER = "X-Visitor"
_OUTCOMES = ("done", "refused", "failed")
_JOB_WAIT_SECONDS = 1
_HEARTBEAT_SECONDS = 0.2


class _JobHandler(PrivateHandler):
    server: "Server"

    def do_GET(self) -> None:
        route = self.authorised_route()
        if route is None:
            return
        if route == "":
            page = resources.render("browser/page.html.j2")
            self.respond(HTTPStatus.OK, page.encode(), HTML)
        elif route == "presence":
            self._hold_connection()
        elif route == "job" and self._is_from_our_tab():
            self._send_next_job()
        else:
            self.respond(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        route = self.authorised_route()
        if route is None:
            return
        length = self.headers.get("Content-Length", "")
        answers = self.server.session.answers
        if not re.fullmatch(r"[0-9]{1,9}", length) or int(length) > MAX_BYTES:
            self.respond(HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        elif route in _OUTCOMES and self._is_from_our_tab() and answers.empty():
            answers.put(Answer(outcome=route, body=self.rfile.read(int(length))))
            self.respond(HTTPStatus.NO_CONTENT)
        else:
            self.respond(HTTPStatus.NOT_FOUND)

    def _is_from_our_tab(self) -> bool:
        return matches_secret(self.headers.get(_TAB_SECRET_HEADER, ""), self.server.tab_secret)

    def _send_next_job(self) -> None:
        try:
            job = self.server.session.jobs.get(timeout=_JOB_WAIT_SECONDS)
        except queue.Empty:
            self.respond(HTTPStatus.NO_CONTENT)
        else:
            self.respond(HTTPStatus.OK, job, _BINARY)

    def _hold_connection(self) -> None:
        """Give the run to the first tab that asks, and keep writing to it. A write fails as soon as the tab closes."""
        session = self.server.session
        if not self.server.claimed.acquire(blocking=False):
            self.respond(HTTPStatus.CONFLICT, b"Another tab has this run.")
            return
        try:
            self.begin_response(HTTPStatus.OK, _BINARY)
            self.send_header(_TAB_SECRET_HEADER, self.server.tab_secret)
            self.end_headers()
            session.tab_connected.set()
            while not session.finished.wait(_HEARTBEAT_SECONDS):
                self.wfile.write(b".")
        finally:
            session.tab_lost.set()


class Server(PrivateServer):
    """Listens for the one tab of a session."""

    def __init__(self, listen: str | None) -> None:
        self.session = Session()
        self.claimed = threading.Lock()  # the first tab takes it, and it is never released
        self.tab_secret = new_secret()
        super().__init__(_JobHandler, listen)
