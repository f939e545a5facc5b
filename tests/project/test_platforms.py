"""What differs between Linux, macOS and Windows: wildcards, and the words of a suggested fix."""

import platform
import re
import sys

import pytest
from support.helpers import ROOT
from support.shaders import ROTATE, named

from quatshade.costing.vendor_compilers import compiler_for
from quatshade.errors import CompileError, MissingToolError
from quatshade.gpu import compilers, context
from quatshade.support import install, tools

GPUS = ["rdna2", "nvidia", "intel", "adreno", "mali", "apple"]


def every_fix():
    needs = [value.fix for value in vars(install).values() if isinstance(value, install.Need)]
    backends = [context.fix_for(backend) for backend in context.BACKENDS]
    return [*needs, *backends, *(compiler_for(gpu).fix() for gpu in GPUS), install.extra_fix("wgsl")]


@pytest.mark.slow
def test_check_expands_a_pattern_that_the_shell_left_alone(cli, tmp_path):
    (tmp_path / "lib [old]/deep").mkdir(parents=True)
    for file, name in [("a.glsl", "first"), ("b.glsl", "second"), ("lib [old]/deep/c.glsl", "third")]:
        (tmp_path / file).write_text(named(ROTATE, name))

    def checked(pattern):
        return [finding["name"] for finding in cli("check", pattern, "--json", "--no-cost").json["functions"]]

    assert checked("*.glsl") == ["first", "second"]
    assert checked("lib [old]/**/?.glsl") == ["third"]
    cli("check", "*.hlsl").assert_refused("no file matches *.hlsl")
    (tmp_path / "*.glsl").write_text(named(ROTATE, "literal"))
    assert checked("*.glsl") == ["literal"]


@pytest.mark.parametrize(("system", "foreign"), [("win32", "brew|xcode|'"), ("darwin", "winget")])
def test_no_fix_speaks_of_another_platform(system, foreign, monkeypatch):
    every_fix()  # imports the modules while the platform is the real one
    monkeypatch.setattr(sys, "platform", system)
    assert [fix for fix in every_fix() if re.search(f"apt-get|sudo|xvfb|make |{foreign}", fix)] == []


def test_only_debian_and_its_kin_are_told_to_use_apt(monkeypatch):
    monkeypatch.setattr(platform, "freedesktop_os_release", lambda: {"ID": "pop", "ID_LIKE": "ubuntu debian"})
    assert install.GLSLANG.fix == "sudo apt-get install glslang-tools"
    monkeypatch.setattr(platform, "freedesktop_os_release", lambda: {"ID": "fedora"})
    assert [fix for fix in every_fix() if "apt-get" in fix] == []


def test_an_error_carries_the_fix_of_its_platform(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(MissingToolError, match="spirv-cross was not found: brew install spirv-cross"):
        compilers.find("spirv-cross")


def test_install_commands_and_outside_tools_each_have_one_home():
    def files_with(text):
        return [path.name for path in (ROOT / "quatshade").rglob("*.py") if text in path.read_text()]

    assert files_with("apt-get") == files_with("pip install") == ["install.py"]
    assert files_with("subprocess.run") == ["tools.py"]


def test_a_tool_that_hangs_fails_or_is_absent_gives_a_message(tmp_path):
    with pytest.raises(CompileError, match=r"sleep did not finish in 0\.05 s"):
        tools.run(["sleep", "30"], seconds=0.05)
    with pytest.raises(CompileError, match="false stopped with status 1"):
        tools.run(["false"]).require_success()
    with pytest.raises(MissingToolError, match="absent could not be started"):
        tools.run([str(tmp_path / "absent")])


@pytest.mark.parametrize(
    ("path", "quoted"),
    [(r"C:\lib", r"C:\lib"), (r"C:\my lib", r'"C:\my lib"'), (r"R&D\lib", r'"R&D\lib"'), ("R&D\\", r'"R&D\\"')],
)
def test_a_path_is_one_argument_in_a_windows_shell(monkeypatch, path, quoted):
    monkeypatch.setattr(sys, "platform", "win32")
    assert install.quote(path) == quoted
