"""`skin --watch`, as the terminal and an HTTP client see it. test_viewer_editing.py has the page's side."""

import http.client
import json
import socket
from urllib.parse import urlsplit

import pytest
from support.page import watching
from support.rigs import Rig
from support.shaders import changed

import quatshade
from quatshade.skinning.prototyping import watching as watching_module

STILL = """#version 330
in vec3 a_position;
out vec3 v_position;
void main() { v_position = a_position; }
"""


def request(url, path, method="GET"):
    place = urlsplit(url)
    connection = http.client.HTTPConnection(place.hostname, place.port, timeout=30)
    try:
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


@pytest.mark.slow
def test_it_serves_only_its_page_on_loopback_and_outlives_bad_saves(tmp_path):
    shader, reference = tmp_path / "my.vert", tmp_path / "mine.py"
    shader.write_text(changed(STILL, "= a_position", "= nonesuch"))
    reference.write_text("def reference(pose):\n    return pose.positions\n")
    model = Rig().save(tmp_path / "rig.glb")
    with watching(tmp_path, model, "--shader", "my.vert", "--reference", "mine.py") as command:
        place = urlsplit(command.url)
        assert (place.hostname, len(place.path) > 20) == ("127.0.0.1", True)
        assert "nonesuch" in command.wait_for("error: my.vert:4: ")
        assert [request(command.url, path)[0] for path in ("/", "/my.vert", "/wrong/", "/wrong/after/0")] == [403] * 4
        assert [request(command.url, place.path + name)[0] for name in ("my.vert", "../my.vert")] == [404] * 2
        assert request(command.url, place.path, "POST")[0] == 501

        shader.unlink()
        command.wait_for("my.vert is missing")
        shader.write_text(STILL + "// saved\n")
        assert command.wait_for("Distance from mine.py").endswith(": ok\n")
        assert "// saved" in request(command.url, place.path)[1]

        reference.write_text("def reference(pose):\n    return pose.positions + 1\n")
        assert command.wait_for("Distance from mine.py").endswith(": FAIL\n")
        state = json.loads(request(command.url, place.path + "after/0")[1])
        assert (state["text"], state["failed"]) == (shader.read_text(), True)
        assert command.interrupt() == 1
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((place.hostname, place.port))


def test_python_gets_each_report_and_then_the_last(tmp_path, monkeypatch):
    monkeypatch.setattr(watching_module, "open_in_default_browser", lambda url: None)
    (tmp_path / "my.vert").write_text(STILL)
    seen = []

    def stop(outcome):
        seen.append(outcome)
        raise KeyboardInterrupt

    report = quatshade.skin(Rig().save(tmp_path / "rig.glb"), shader=tmp_path / "my.vert", watch=stop)
    assert (report.passed, len(seen), seen[0] is report) == (True, 1, True)


@pytest.mark.slow
def test_includes_are_followed_even_before_they_exist(tmp_path, monkeypatch):
    monkeypatch.setattr(watching_module, "open_in_default_browser", lambda url: None)
    (tmp_path / "my.vert").write_text(changed(STILL, "void", '#include "a.glsl"\nvoid', "= a_position", "= vec3(X)"))
    (tmp_path / "a.glsl").write_text("#define X 1.0")
    saves = [("a.glsl", '#include "b.glsl"'), ("b.glsl", "#define X 2.0")]
    seen = []

    def save_the_next(outcome):
        seen.append(outcome)
        if not saves:
            raise KeyboardInterrupt
        name, text = saves.pop(0)
        (tmp_path / name).write_text(text)

    quatshade.skin(Rig().save(tmp_path / "rig.glb"), shader=tmp_path / "my.vert", watch=save_the_next)
    assert (seen[0].positions[0, 0], seen[2].positions[0, 0]) == (1, 2)
    assert "a.glsl:1: cannot find b.glsl" in str(seen[1])


def test_it_needs_a_shader_that_can_be_read(cli):
    cli("skin", "--watch").assert_refused("--watch", "--shader")
    cli("skin", "--watch", "--shader", "nonesuch.vert").assert_refused("nonesuch.vert is missing")
