"""Serves the page, and runs a user's shader again each time that they save it, an include or its reference.

The server is on loopback only, and keeps the rules of `private_server`. Below the random token are two routes, and
nothing that a page sends is stored or run:

    GET /           the page, with the text that was saved last
    GET /after/N    the state as JSON, as soon as its version is past N, or else after a while
"""

import json
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from http import HTTPStatus
from pathlib import Path
from typing import Any

from quatshade.codegen.snippet import figure
from quatshade.errors import InputError, QuatshadeError
from quatshade.gpu.browser import open_in_default_browser
from quatshade.gpu.browser.private_server import HTML, PrivateHandler, PrivateServer
from quatshade.gpu.browser.runner import POLL_SECONDS
from quatshade.shaders.whole_shader import MissingInclude, file_of, read_with_includes
from quatshade.skinning.planning import Job
from quatshade.skinning.prototyping import viewer
from quatshade.skinning.report import Skinning

_AFTER_ROUTE = re.compile(r"after/(?P<version>[0-9]{1,9})")
_LONGEST_WAIT_SECONDS = 15
"""A request is answered after this long even if nothing has changed, so that a closed tab frees its thread."""


@dataclass(frozen=True)
class _FileState:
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
        self._state = _FileState()
        self._has_stopped = False
        self._changed = threading.Condition()
        super().__init__(_Handler)

    def publish(self, **changes: Any) -> None:
        """Change these fields of the state, and wake the tabs that wait for it."""
        with self._changed:
            self._state = replace(self._state, version=self._state.version + 1, **changes)
            self._changed.notify_all()

    def state_after(self, version: int) -> _FileState | None:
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


Outcome = Skinning | QuatshadeError
"""What one save leads to: a report, or the error that prevented one."""

_POLL_SECONDS = 0.1
_Stamps = list[tuple[int, int, int] | None]


def _stamps(paths: Sequence[Path]) -> _Stamps:
    """Return something for each file that changes when it is saved, whether in place or by renaming another."""
    stamps: _Stamps = []
    for path in paths:
        try:
            status = os.stat(path)
            stamps.append((status.st_mtime_ns, status.st_size, status.st_ino))
        except OSError:
            stamps.append(None)
    return stamps


def _with_includes(paths: Sequence[Path], known: Sequence[Path]) -> list[Path]:
    """Add the files that the shader includes. If it cannot be read just now, the `known` ones are still followed."""
    try:
        _, places = read_with_includes(paths[0])
        more = [file_of(place) for place in places]
    except MissingInclude as missing:
        more = [*known, missing.asked_by, missing.path]
    except InputError:
        more = list(known)
    return list(dict.fromkeys([*paths, *more]))


def _wait_for_save(paths: Sequence[Path], known: _Stamps) -> None:
    """Wait until the files have changed and then kept still for a moment, since an editor saves in several steps."""
    previous = known
    while True:
        time.sleep(_POLL_SECONDS)
        current = _stamps(paths)
        if current != known and current == previous:
            return
        previous = current


def _verdict(report: Skinning) -> str:
    """Sum up a report in a few lines for the page."""
    reference = report.reference_file or "the NumPy reference"
    distance = f"at {report.time:g} s, the saved file is up to {figure(report.max_error)} from {reference}"
    if not report.passed:
        summary = f"FAIL: {distance}. The command's report has the details."
    elif report.measured:
        summary = f"Measured: {distance}."
    else:
        summary = f"ok: {distance}."
    return "\n".join([summary, *(f"note: {note}" for note in report.notes)])


class _ServedPage:
    """Keeps the page in step with the last job that could be planned, and with the last text that was saved."""

    def __init__(self, job: Job) -> None:
        self.layout = ""
        self.follow_job(job)

    def follow_job(self, job: Job) -> None:
        layout = repr(job.form)
        page = self._current[0] if layout == self.layout else viewer.Page(job.model, job.form)
        self.layout = layout
        # The server's threads read the two together, so they are replaced in one step.
        self._current: tuple[viewer.Page, viewer.Opening] = (page, viewer.opening_for(job, watched_layout=layout))

    def follow_text(self, text: str) -> None:
        page, opening = self._current
        if opening.user_shader:
            self._current = (page, replace(opening, user_shader=replace(opening.user_shader, text=text)))

    @property
    def text(self) -> str | None:
        """The text for the editor, or None if the shader is of a kind that the page cannot run."""
        shader = self._current[1].user_shader
        return shader.text if shader else None

    def html(self) -> str:
        page, opening = self._current
        return page.html(opening)


def _run_saved_file(
    shader: Path, plan: Callable[[], Job], run: Callable[[Job], Skinning], page: _ServedPage, server: WatchServer
) -> Outcome:
    """Send the saved text to the page at once, even if it is refused. Then run it, and send the verdict."""
    try:
        with suppress(InputError):  # planning reads the file too, and reports why it cannot
            text, _ = read_with_includes(shader)
            page.follow_text(text)
        job = plan()
        page.follow_job(job)
        server.publish(text=page.text, layout=page.layout, verdict="Running the saved file...", failed=False)
        report = run(job)
    except QuatshadeError as error:
        server.publish(text=page.text, layout=page.layout, verdict=f"error: {error}", failed=True)
        return error
    server.publish(verdict=_verdict(report), failed=not report.passed)
    return report


def watch(
    paths: Sequence[Path],
    plan: Callable[[], Job],
    run: Callable[[Job], Skinning],
    on_outcome: Callable[[Outcome], object] | None,
) -> Skinning:
    """Follow the files, of which the shader is the first, and its includes until Ctrl+C. Then return the last report.

    The first plan must succeed, since the page is made from it. After that, an error only waits for the next save.
    If no run has given a report, the KeyboardInterrupt goes on to the caller.
    """
    followed = _with_includes(paths, [])
    stamps = _stamps(followed)
    page = _ServedPage(plan())
    last_report = None
    try:
        with serving(page.html) as server:
            print(f"Open {server.url}", file=sys.stderr)
            print(f"Following {' and '.join(map(str, followed))}. Press Ctrl+C to stop.", file=sys.stderr, flush=True)
            open_in_default_browser(server.url)
            while True:
                outcome = _run_saved_file(paths[0], plan, run, page, server)
                if isinstance(outcome, Skinning):
                    last_report = outcome
                if on_outcome:
                    on_outcome(outcome)
                _wait_for_save(followed, stamps)
                followed = _with_includes(paths, followed)
                stamps = _stamps(followed)
    except KeyboardInterrupt:
        if last_report is None:
            raise
        return last_report
