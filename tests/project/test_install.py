"""Each way of installing gives a working command, with no extras and away from the checkout."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from support.helpers import ROOT

import quatshade

pytestmark = pytest.mark.install


def run(*command, cwd, env=None):
    done = subprocess.run([str(word) for word in command], cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """What to hand to pip, made from a copy of the working tree."""
    copy = tmp_path_factory.mktemp("source")
    for name in run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "copy"]):
        run("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", *step, cwd=copy)
    run(sys.executable, "-m", "build", cwd=copy)
    return {
        "wheel": next(copy.glob("dist/*.whl")),
        "sdist": next(copy.glob("dist/*.tar.gz")),
        "git": f"git+{copy.as_uri()}",
    }


def lowest_versions():
    """Each requirement of the base install, held to the lowest version that pyproject.toml allows."""
    pins = []
    for requirement in map(Requirement, metadata.requires("quatshade")):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            (lowest,) = [limit.version for limit in requirement.specifier if limit.operator == ">="]
            pins.append(f"{requirement.name}=={lowest}")
    return pins


@pytest.mark.parametrize("route", ["wheel", "sdist", "git", "lowest versions"])
def test_installed(sources, route, tmp_path):
    wanted = [sources["wheel"], *lowest_versions()] if route == "lowest versions" else [sources[route]]
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    python, command = tmp_path / "venv/bin/python", tmp_path / "venv/bin/quatshade"
    run(python, "-m", "pip", "install", "--quiet", *wanted, cwd=tmp_path)
    (package,) = tmp_path.glob("venv/lib/*/site-packages/quatshade")
    assert (package / "py.typed").is_file()
    assert quatshade.__version__ in run(python, "-m", "quatshade", "--version", cwd=tmp_path)
    assert run(command, "generate", cwd=tmp_path) == quatshade.generate()
    assert "FAIL" not in run(command, "validate", "--samples", 500, "--html", "page.html", cwd=tmp_path)
    assert "reference: ok" in run(command, "skin", "--compare", "-o", "limb.png", cwd=tmp_path)
    assert "--samples" in run(command, "validate", "--help", cwd=tmp_path)
    assert "nested" in run(command, "cost", "rotate", "--engine", "unity", cwd=tmp_path)
    run(command, "skin", "-o", "limb.gif", cwd=tmp_path)
    run(command, "generate", "rotate", "-o", "q.glsl", cwd=tmp_path)
    assert "quat_rotate: correct" in run(command, "check", "q.glsl", cwd=tmp_path)


def test_the_hook_stops_a_wrong_shader_under_pre_commit(sources, tmp_path, monkeypatch):
    monkeypatch.setenv("PRE_COMMIT_HOME", str(tmp_path / "cache"))
    project, repository = tmp_path / "project", sources["git"].removeprefix("git+")
    revision = run("git", "ls-remote", repository, "HEAD", cwd=tmp_path).split()[0]
    hook = {"id": "quatshade-check", "args": ["--expect", "xyzw"]}
    run("git", "init", "-q", project, cwd=tmp_path)

    def staged(name, text):
        (project / name).write_text(text)
        run("git", "add", name, cwd=project)
        done = subprocess.run([sys.executable, "-m", "pre_commit", "run"], cwd=project, capture_output=True, text=True)
        return done.returncode, done.stdout

    config = {"repos": [{"repo": repository, "rev": revision, "hooks": [hook]}]}
    assert "Skipped" in staged(".pre-commit-config.yaml", json.dumps(config))[1]
    assert staged("tint.frag", "vec3 tint(vec3 c) { return 0.5 * c; }")[0] == 0
    assert staged("q.glsl", quatshade.generate("rotate"))[0] == 0
    status, out = staged("q.glsl", quatshade.generate("rotate", order="wxyz"))
    assert (status, "quat_rotate: wrong" in out) == (1, True), out


@pytest.mark.parametrize("installer", ["pip", "uv tool", "pipx"])
def test_the_line_that_doctor_gives_installs_the_extra(sources, installer, tmp_path):
    """The other environment on the PATH is the tests' own, which a bare `pip` would install into."""
    tools = os.path.dirname(sys.executable)
    env = {**os.environ, "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    env |= {"UV_TOOL_DIR": str(tmp_path / "uv tools"), "UV_TOOL_BIN_DIR": str(tmp_path / "bin")}
    env |= {"PIPX_HOME": str(tmp_path / "pipx"), "PIPX_BIN_DIR": str(tmp_path / "bin")}
    env |= {"PIPX_MAN_DIR": str(tmp_path / "man")}
    if installer == "pip":
        run(sys.executable, "-m", "venv", tmp_path, cwd=tmp_path)
        run(tmp_path / "bin/pip", "install", "--quiet", sources["git"], cwd=tmp_path)
    else:
        run(*installer.split(), "install", "--python", sys.executable, sources["wheel"], cwd=tmp_path, env=env)

    def doctor():
        report = json.loads(run(tmp_path / "bin/quatshade", "doctor", "--json", cwd=tmp_path, env=env))
        return {part["name"]: part for part in report["parts"]}

    env["QUATSHADE_CACHE"] = str(tmp_path / "cache")
    before = doctor()
    assert not before["Draco"]["works"]
    run("sh", "-c", before["Draco"]["fix"], cwd=tmp_path, env=env)
    assert doctor()["Draco"]["works"]
    shell, script = shlex.split(before["Mali compiler"]["fix"].rpartition("; ")[2])
    assert (shell, Path(script).read_text()) == ("sh", (ROOT / "scripts/unpack_compilers.sh").read_text())
    assert tmp_path in Path(script).parents


@pytest.mark.parametrize(
    ("target", "system", "machine", "macos", "has_slang"),
    [
        ("aarch64-apple-darwin", "darwin", "arm64", 14, False),
        ("aarch64-apple-darwin", "darwin", "arm64", 15, True),
        ("aarch64-apple-darwin", "darwin", "arm64", 26, True),
        ("x86_64-apple-darwin", "darwin", "x86_64", 15, False),
        ("x86_64-pc-windows-msvc", "win32", "AMD64", None, True),
        ("aarch64-pc-windows-msvc", "win32", "ARM64", None, False),
        ("aarch64-manylinux_2_36", "linux", "aarch64", None, True),
    ],
)
def test_every_extra_resolves_on_other_platforms(sources, target, system, machine, macos, has_slang, tmp_path):
    """Nothing is run. Only moderngl and its glcontext may lack a wheel, as the manual says."""
    release = {14: "23.6.0", 15: "24.1.0", 26: "25.0.0", None: "6.1.0-18-arm64"}[macos]
    platform = {"sys_platform": system, "platform_machine": machine, "platform_release": release}
    wanted = set()
    for requirement in map(Requirement, metadata.PathDistribution(dist_info(sources["wheel"])).requires):
        for extra in ("hlsl", "wgsl", "measure", "nvidia", "compressed"):
            if not requirement.marker or requirement.marker.evaluate(
                {**platform, "python_version": "3.12", "extra": extra}
            ):
                wanted.add(f"{requirement.name}{requirement.specifier}")
    (tmp_path / "wanted.txt").write_text("\n".join(wanted))
    flags = ["--python-version", "3.12", "--python-platform", target, "--only-binary", ":all:"]
    if machine in ("aarch64", "ARM64"):
        flags += ["--no-binary", "moderngl", "--no-binary", "glcontext"]
    env = {**os.environ, "MACOSX_DEPLOYMENT_TARGET": f"{macos or 15}.0"}
    resolved = run(sys.executable, "-m", "uv", "pip", "compile", "wanted.txt", *flags, cwd=tmp_path, env=env)
    assert "wgpu==" in resolved
    assert ("slangpy==" in resolved) == has_slang


def dist_info(wheel):
    return zipfile.Path(wheel, f"quatshade-{quatshade.__version__}.dist-info/")
