"""The commands and Python that the README and the docs show must work."""

import re
import shlex
import shutil

import pytest
from support.helpers import ROOT
from support.rigs import Rig
from support.shaders import MULTIPLY, ROTATE, named

import quatshade

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture
def readers_files(tmp_path):
    """The files that the pages assume their reader has."""
    (tmp_path / "shaders").mkdir()
    (tmp_path / "shaders/quat.glsl").write_text(f"{named(ROTATE, 'qrot')}\n{named(MULTIPLY, 'qmul')}\n")
    rig = Rig([(0, 0, 0), (1, 0, 0), (0, 1, 0)]).animate(
        1, "translation", [0, 0.2], [(0, 0, 0), (1, 0, 0)], name="Walk"
    )
    rig.save(tmp_path / "hero.glb")
    (tmp_path / "skin.vert").write_text("#version 330\nin vec4 p;\nvoid main() { gl_Position = p; }\n")
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("node_modules"))


def save_the_files_that_it_shows(page, folder):
    files = dict(re.findall(r"Save this as `(.+?)`:\n\n```\w+\n(.*?)^```", page.read_text(), re.M | re.S))
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return files


def without_digits(text):
    """Digits differ from one driver to another, and the widths of columns with them."""
    return re.sub(r" +", " ", re.sub(r"\d[\d.]*", "0", text))


def assert_shows(shown, printed):
    """The lines are printed whole and in this order. A line of dots stands for any that are left out."""
    lines = [r"(.*\n)*" if line == "..." else re.escape(without_digits(line)) + r"\n" for line in shown]
    assert re.search("^" + "".join(lines), without_digits(printed), re.MULTILINE), printed


@pytest.mark.slow
@pytest.mark.usefixtures("readers_files")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_what_a_page_shows_works(page, cli, python, tmp_path):
    saved = save_the_files_that_it_shows(page, tmp_path)
    for line in (line for block in blocks(page, "sh") for line in block.splitlines()):
        program, *arguments = shlex.split(line, comments=True)
        if program == "quatshade":
            assert cli(*arguments).status == 0, line
        elif program == "make":
            assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text(), line
        elif program == "python":
            assert (ROOT / arguments[0]).is_file(), line
        else:
            assert program in ("python3", ".", "pip"), line  # test_install.py covers installing
    for block in blocks(page, "console"):
        command, *shown = block.splitlines()
        _, program, *arguments = shlex.split(command)
        ran = {"quatshade": cli, "python": python}[program](*arguments)
        assert_shows(shown, ran.out + ran.err)
    for block in blocks(page, "python"):
        if block not in saved.values():  # a command has run those
            ran = python("-c", block)
            assert ran.status == 0, ran.err
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


@pytest.mark.slow
def test_the_mend_that_the_testing_guide_gives_works(python, tmp_path):
    page = ROOT / "docs/test-a-function.md"
    shader = save_the_files_that_it_shows(page, tmp_path)["nudge.glsl"]
    mend = re.search(r"Change it to `(.+?)`", page.read_text())[1]
    (tmp_path / "nudge.glsl").write_text(shader.replace("cross(q.xyz, h)", mend))
    ran = python("test_nudge.py")
    assert (ran.status, ran.out, ran.err) == (0, "", "")


def test_the_install_page_names_this_wheel_and_every_extra_for_users():
    page = (ROOT / "docs/install.md").read_text()
    assert re.findall(r"quatshade-(.+?)-py3", page) == [quatshade.__version__]
    extras = re.search(r'"quatshade\[(.+?)\]"', (ROOT / "pyproject.toml").read_text())[1].split(",")
    assert [extra for extra in extras if f"| `{extra}` |" not in page] == []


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
