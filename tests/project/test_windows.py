"""The commands on Windows's Python, under Wine. `make test-windows` runs this; CI does not."""

import pytest
from support.browser import virtual_display
from support.shaders import ROTATE, changed, named
from support.windows import WindowsPython

import quatshade

pytestmark = pytest.mark.windows


@pytest.fixture(scope="module")
def windows(tmp_path_factory):
    with virtual_display() as display:
        yield WindowsPython(tmp_path_factory.mktemp("windows"), display)


@pytest.fixture
def run(windows, tmp_path):
    return lambda command: windows.quatshade(*command.split(), cwd=tmp_path)


def test_generate_and_cost(run, tmp_path):
    assert run("generate --engine unity -o quat.hlsl")[0] == 0
    assert (tmp_path / "quat.hlsl").read_text() == quatshade.generate(engine="unity")
    status, printed = run("cost rotate")
    assert (status, "* nested" in printed) == (0, True), printed


def test_validate_and_skin(run):
    count = len(quatshade.list_functions())
    status, printed = run("validate --samples 2000")
    assert (status, f"{count} of {count} within their bounds" in printed) == (0, True), printed
    status, printed = run("skin --compare -o limb.png")
    assert (status, "reference: ok" in printed) == (0, True), printed


def test_check_expands_a_pattern(run, tmp_path):
    (tmp_path / "a.glsl").write_text(named(ROTATE, "qrot"))
    (tmp_path / "b.glsl").write_text(named(changed(ROTATE, "2.0", "1.0"), "quatRotate"))
    status, printed = run("check *.glsl")
    assert (status, "2 functions in 2 files: 1 correct, 1 wrong" in printed) == (1, True), printed


def test_fixes_are_for_windows(run):
    status, printed = run("doctor")
    assert (status, "Vulkan SDK" in printed, 'install "wgpu' in printed) == (0, True, True), printed
    assert "apt-get" not in printed
