"""The manual's site, as a reader meets it."""

import html
import re
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
from support import browser, surface
from support.helpers import ROOT, SUFFIXES

import quatshade

pytestmark = pytest.mark.browser

SIZES = {"desktop": {"width": 1280, "height": 800}, "phone": {"width": 390, "height": 760}}
TABS = {"GLSL": "glsl", "GLSL ES": "glsl-es", "HLSL": "hlsl", "WGSL": "wgsl", "Metal": "metal", "CUDA": "cuda"}
TABS["Godot"] = "godot"


def build(project, folder):
    command = [sys.executable, "scripts/build_site.py", folder]
    return subprocess.run(command, cwd=project, capture_output=True, text=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    built = tmp_path_factory.mktemp("site")
    done = build(ROOT, built)
    assert done.returncode == 0, done.stderr
    return built


@pytest.fixture(scope="module")
def site(folder):
    with browser.served(folder) as address:
        yield address


def test_a_dead_link_fails_the_build(tmp_path):
    ignored = shutil.ignore_patterns(".*", "site", "tests", "__pycache__")
    project = shutil.copytree(ROOT, tmp_path / "project", ignore=ignored)
    with (project / "docs/glossary.md").open("a") as page:
        page.write("\n[A page](absent.md), and [a heading](method.md#absent).\n")
    done = build(project, tmp_path / "site")
    assert done.returncode != 0
    assert "page does not exist" in done.stderr
    assert "anchor does not exist" in done.stderr


def test_every_function_has_its_code_for_every_target(folder):
    assert set(TABS.values()) == set(SUFFIXES)
    for row in quatshade.list_functions():
        text = (folder / "functions" / f"{row['name']}.html").read_text()
        assert re.findall(r'<label for="__tabbed_1_\d">(.*?)</label>', text) == list(TABS)
        blocks = re.findall(r'<div class="tabbed-block">.*?<code>(.*?)</code>', text, re.DOTALL)
        shown = [html.unescape(re.sub(r"<[^>]*>", "", block)) for block in blocks]
        assert shown == [quatshade.generate(row["name"], target=target) for target in TABS.values()]


def test_the_python_reference_has_every_public_name(folder):
    text = (folder / "python.html").read_text()
    assert [name for name in quatshade.__all__ if f'id="quatshade.{name}"' not in text] == []
    documented = set(re.findall(r'id="quatshade[\w.]*\.(\w+)"', text))
    for module in ("testing", "inputs", "skinning", "reports"):
        assert set(surface.PUBLIC[f"quatshade.{module}"].split()) <= documented, module
    assert {"Audit", "Finding", "Shader"} <= documented


@pytest.mark.parametrize("size", SIZES)
def test_a_reader_finds_a_function_and_copies_it(page, site, size):
    hosts = set()
    page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
    page.set_viewport_size(SIZES[size])
    page.goto(f"{site}/index.html")
    page.click(".md-header__button[for=__search]" if size == "phone" else ".md-search__button")
    page.get_by_placeholder("Search").press_sequentially("squad tangent")
    page.locator("a[href*='functions/quat_squad_tangent.html?h=']").first.click()
    page.wait_for_selector(".tabbed-labels")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    page.evaluate("document.body.prepend(Object.assign(document.createElement('textarea'), {id: 'pasted'}))")
    for title, target in TABS.items():
        page.locator(".tabbed-labels label").get_by_text(title, exact=True).click()
        page.locator(".tabbed-block button[data-clipboard-target]:visible").click()
        page.fill("#pasted", "")
        page.press("#pasted", "Control+V")
        # The tests of each language hold this text to its compilers.
        assert page.input_value("#pasted").strip() == quatshade.generate("squad_tangent", target=target).strip()
    assert hosts - {None} == {"127.0.0.1"}


def test_no_page_loads_anything_from_elsewhere(folder):
    for page in folder.rglob("*.html"):
        assert (
            re.findall(r"<(?:script|link|img|iframe)\b[^>]*(?:src|href)=\"(?:https?:)?//[^>]*", page.read_text()) == []
        )
