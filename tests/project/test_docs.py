"""The commands and Python that the README and the docs show must work."""

import re
import shlex
import shutil

import pytest
from support.helpers import ROOT
from support.rigs import Rig
from support.shaders import MULTIPLY, ROTATE, SLERP, changed, named

import quatshade

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture
def readers_files(tmp_path):
    """The files that the pages assume their reader has."""
    (tmp_path / "shaders").mkdir()
    (tmp_path / "shaders/quat.glsl").write_text(f"{named(ROTATE, 'qrot')}\n{named(MULTIPLY, 'qmul')}\n")
    (tmp_path / "anim.glsl").write_text(named(changed(SLERP, "normalize(mix(a, end, t))", "a"), "slerp"))
    rig = Rig([(0, 0, 0), (1, 0, 0), (0, 1, 0)]).animate(
        1, "translation", [0, 0.2], [(0, 0, 0), (1, 0, 0)], name="Walk"
    )
    rig.save(tmp_path / "hero.glb")
    (tmp_path / "skin.vert").write_text("#version 330\nin vec4 p;\nvoid main() { gl_Position = p; }\n")
    shutil.copytree(ROOT / "examples/skinning", tmp_path / "examples/skinning")


def save_the_files_that_it_shows(page, folder):
    for name, text in re.findall(r"Save this as `(.+?)`:\n\n```\w+\n(.*?)^```", page.read_text(), re.M | re.S):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


@pytest.mark.slow
@pytest.mark.usefixtures("readers_files")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_what_a_page_shows_works(page, cli, python, tmp_path):
    save_the_files_that_it_shows(page, tmp_path)
    for line in (line for block in blocks(page, "sh") for line in block.splitlines()):
        program, *arguments = shlex.split(line, comments=True)
        if program == "quatshade":
            assert cli(*arguments).status == 0, line
        elif program == "make":
            assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text(), line
        elif program == "python":
            assert (ROOT / arguments[0]).is_file(), line
        else:
            assert program == "pip", line  # test_install.py covers installing
    for block in blocks(page, "console"):
        command, *shown = block.splitlines()
        printed = cli(*shlex.split(command)[2:]).out
        # Digits differ from one driver to another.
        assert all(re.sub(r"[\d.]+", "0", line) in re.sub(r"[\d.]+", "0", printed) for line in shown), printed
    for block in blocks(page, "python"):
        ran = python("-c", block)
        assert ran.status == 0, ran.err
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_the_readme_shows_real_output():
    readme = ROOT / "README.md"
    (snippet,) = blocks(readme, "glsl")
    assert snippet in quatshade.generate("rotate")


def test_the_readmes_whole_jobs_are_those_of_the_benchmarks_page():
    rows = re.findall(r"^\| (?:splat|instancing|skinning) \|.*", (ROOT / "README.md").read_text(), re.MULTILINE)
    assert rows
    assert set(rows) <= set((ROOT / "docs/benchmarks.md").read_text().splitlines())


def test_every_link_to_a_heading_has_its_heading():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text()):
            headings = re.findall(r"^#+ (.*)", (page.parent / (file or page.name)).read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], page
