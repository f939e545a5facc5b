import json
import os
import subprocess
import sys
from dataclasses import dataclass

import pytest
from hypothesis import settings
from support import browser

import quatshade
from quatshade import cli as command_line

# The tests start hundreds of processes, on cores that are all busy. In each, NumPy's idle threads would spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the tests that are marked slow")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--quick"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def assert_refused(self, *words, status=2):
        """One line, naming the cause, and nothing else."""
        assert (self.status, self.out, self.err.count("\n")) == (status, "", 1), self
        assert self.err.startswith("error: ")
        assert all(word in self.err for word in words), self.err


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return Ran(command_line.run([str(argument) for argument in arguments]), *capsys.readouterr())

    return run


@pytest.fixture
def python(tmp_path):
    """Runs Python in a new process, with changes to the environment; None removes a variable."""

    def run(*arguments, before=(), **changes):
        environment = {name: value for name, value in {**os.environ, **changes}.items() if value is not None}
        command = [*before, sys.executable, *map(str, arguments)]
        done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        return Ran(done.returncode, done.stdout, done.stderr)

    return run


@pytest.fixture
def check(tmp_path):
    """Checks this text as a file, and gives the findings by function name."""

    def run(text, file="shader.glsl", **options):
        path = tmp_path / file
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return {finding.name: finding for finding in quatshade.check(path, **{"cost": False, **options}).functions}

    return run


@pytest.fixture(scope="module")
def playwright():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as started:
        yield started


@pytest.fixture(scope="module")
def chromium(playwright):
    with browser.chromium(playwright) as launched:
        yield launched


@pytest.fixture(scope="module")
def firefox(playwright):
    with browser.firefox(playwright) as launched:
        yield launched


@pytest.fixture(params=["chromium", "firefox"])
def browser_name(request):
    """Runs a test in each browser. A test that needs only one overrides this with `parametrize`."""
    return request.param


@pytest.fixture
def page(browser_name, request):
    """A new tab. An error in its scripts fails the test."""
    errors, tab = [], request.getfixturevalue(browser_name).new_page(viewport={"width": 1200, "height": 700})
    tab.on("pageerror", lambda error: errors.append(error))
    yield tab
    tab.close()
    assert not errors
