"""Each way of installing gives a working command, with no extras and away from the checkout."""

import json
import shutil
import subprocess
import sys
from importlib import metadata

import pytest
from packaging.requirements import Requirement
from support.helpers import ROOT

import quatshade

pytestmark = pytest.mark.install


def run(*command, cwd):
    done = subprocess.run([str(word) for word in command], cwd=cwd, capture_output=True, text=True)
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
