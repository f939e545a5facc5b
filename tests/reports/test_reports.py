"""Tests the HTML and JUnit reports."""

from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from support.helpers import Tampering
from support.shaders import ROTATE, SLERP, changed, named

from quatshade import gpu

HOSTILE = '<img src=x onerror="alert(1)">&[bold]\x1b[2J.glsl'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def count(self, tag, **attributes):
        return sum(name == tag and attributes.items() <= own.items() for name, own in self.tags)

    def assert_self_contained(self):
        assert not any(self.count(tag) for tag in ("script", "img", "link", "iframe"))
        assert all(own.get("href", "#").startswith("#") and "src" not in own for _, own in self.tags)


def test_validate(cli, tmp_path):
    report = cli(
        "validate", "rotate", "slerp", "--samples", 2000, "--html", "a.html", "--junit", "a.xml", "--json"
    ).json
    page = Page(tmp_path / "a.html")
    page.assert_self_contained()
    assert (page.count("svg"), page.count("polyline"), page.count("line", **{"class": "bound"})) == (2, 13, 3)
    assert all(
        text in page.text for text in (report["device"]["name"], "registers", "vec3 quat_rotate(vec4 q, vec3 v)")
    )
    suite = ElementTree.parse(tmp_path / "a.xml").find("testsuite")
    assert (len(report["functions"]), suite.get("tests"), suite.get("failures")) == (2, "2", "0")


def test_a_failed_validation(cli, tmp_path, monkeypatch):
    broken = Tampering("glsl", "length(q);", "sqrt(-1.0 - dot(q, q));")
    monkeypatch.setattr(gpu, "runner", lambda *_: broken)
    assert cli("validate", "length", "--samples", 100, "--html", "a.html", "--junit", "a.xml").status == 1
    assert "not finite" in Page(tmp_path / "a.html").text
    assert "reproduce quatshade validate" in ElementTree.parse(tmp_path / "a.xml").find(".//failure").text


@pytest.mark.slow
def test_users_text_stays_text(cli, tmp_path):
    markup = "vec3 qrot(vec4 q, vec3 v) { </pre><script>alert(1)</script> }"
    nan = named(changed(SLERP, "d > 0.9995", "false"), "h")
    (tmp_path / HOSTILE).write_text("\n".join([ROTATE, markup, nan, "vec3 i(vec4 q, vec3 v) { return v; }"]))
    ran = cli("check", HOSTILE, "--html", "a.html", "--junit", "a.xml", "--suggest")
    shown = HOSTILE.replace("\x1b", "\\x1b")
    assert (ran.status, "\x1b" in ran.out, shown in ran.out) == (1, False, True)
    page = Page(tmp_path / "a.html")
    page.assert_self_contained()
    assert all(text in page.text for text in (shown, "<script>alert(1)</script>", "NaN when a equals b"))
    suite = ElementTree.parse(tmp_path / "a.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors", "skipped")] == ["4", "1", "1", "1"]


def test_checking_nothing_is_no_pass_in_junit(cli, tmp_path):
    (tmp_path / "a.glsl").write_text("void main() {}")
    assert cli("check", "a.glsl", "--junit", "a.xml").status == 2
    assert ElementTree.parse(tmp_path / "a.xml").find("testsuite").get("errors") == "1"
