"""Helps tests to drive the page that `skin` writes or serves."""

import io
import os
import queue
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image

WAIT_SECONDS = 60


def started_message(page):
    """Wait for the page to start, and return what it says about the shader."""
    return page.wait_for_selector("#message:not(:empty)").inner_text()


def open_page(page, address):
    page.goto(address.as_uri() if isinstance(address, Path) else address)
    return started_message(page)


def edit(page, text):
    """Put this text in the editor, wait for it to be compiled, and return what the page says about it."""
    page.fill("#shader", text)
    return settled_message(page)


def settled_message(page):
    page.wait_for_selector("#message:not(:has-text('when you pause'))")
    next_frames(page)
    return page.inner_text("#message")


def next_frames(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def canvas_picture(page):
    next_frames(page)
    with Image.open(io.BytesIO(page.locator("canvas").screenshot())) as image:
        return np.asarray(image.convert("RGB")).astype(int)


def positions(page, result="yours"):
    return np.array(page.evaluate("result => positions(result)", result))


class Watching:
    """Holds a running `quatshade skin --watch`, with all that it prints in one stream."""

    def __init__(self, process):
        self.process, self._lines = process, queue.Queue()
        threading.Thread(target=lambda: [self._lines.put(line) for line in process.stdout], daemon=True).start()
        self.url = self.wait_for("Open ").split()[1]

    def wait_for(self, words):
        """Return the next line that has these words."""
        while words not in (line := self._lines.get(timeout=WAIT_SECONDS)):
            pass
        return line

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(WAIT_SECONDS)


@contextmanager
def watching(folder, *arguments):
    """Run the command in this folder. Its default browser is a program that does nothing."""
    # A shell starts a background job with Ctrl+C ignored, and the command would inherit that.
    program = "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler); "
    program += "from quatshade.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "skin", *map(str, arguments), "--watch"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=folder, env={**os.environ, "BROWSER": "true"}, **pipes) as process:
        try:
            yield Watching(process)
        finally:
            process.kill()
