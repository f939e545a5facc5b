"""One loader serves the reference of a library's function and that of `skin --reference`."""

import os
import sys

import pytest

import quatshade
from quatshade.comparing import references


@pytest.fixture(params=["library", "skin"])
def run_with(request, cli, tmp_path):
    """Run a command whose reference is right if its `factor()` gives 1. The text is the top of that file."""
    if request.param == "library":
        (tmp_path / "mine.glsl.j2").write_text("float mine(float x) { return x; }")
        rest = "def reference(x): return factor() * x\nINPUTS = [[1.0]]\n"
        words = ["validate", "mine", "--library", tmp_path, "--samples", 10]
    else:
        (tmp_path / "mine.vert").write_text(quatshade.skin_shader())
        rest = "def reference(pose): return factor() * pose.dqs.positions\n"
        words = ["skin", "--shader", tmp_path / "mine.vert", "--reference", tmp_path / "mine.py", "--time", 0.5]

    def run(text):
        (tmp_path / "mine.py").write_text(f"{text}\n{rest}")
        return cli(*words, "--json")

    return run


@pytest.mark.slow
def test_it_imports_the_files_beside_it_afresh_and_its_prints_stay_out_of_the_json(run_with, tmp_path):
    text = "import early\nprint('loading')\ndef factor():\n    from parts import late\n    print('called')\n"
    text += "    import early as again\n    assert again is early\n    return early.K * late.K"
    (tmp_path / "early.py").write_text("K = 2")
    (tmp_path / "parts").mkdir()
    path_before = list(sys.path)
    for value, passes in ((0.5, True), (0.7, False)):
        (tmp_path / "parts/late.py").write_text(f"K = {value}")
        ran = run_with(text)
        assert ran.json["passed"] is passes
        assert "loading\ncalled\n" in ran.err
    assert sys.path == path_before
    assert not {"early", "parts", "parts.late"} & set(sys.modules)
    assert not list(tmp_path.rglob("__pycache__"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("def factor(:", "mine.py:1: the reference raised SyntaxError"),
        ("import sys\nsys.exit(3)", "mine.py:2: the reference raised SystemExit: 3"),
        ("from helper import factor", "helper.py:2: the reference raised ZeroDivisionError"),
        ("def factor(): raise SystemExit(0)", "mine.py:1: the reference raised SystemExit: 0"),
    ],
    ids=["syntax", "exit", "in a sibling", "exit when called"],
)
def test_an_exception_is_reported_at_its_line(run_with, tmp_path, text, words):
    (tmp_path / "helper.py").write_text("def factor():\n    return 1 / 0")
    ran = run_with(text)
    assert ran.status == 2
    assert words in ran.err
    assert "Traceback" not in ran.err


def test_what_is_written_past_python_stays_out_of_the_json_too(tmp_path, capfd):
    (path := tmp_path / "mine.py").write_text("import os\ndef reference(): os.write(1, b'inside')")
    references.load(path, [])["reference"]()
    os.write(1, b"afterwards")
    assert capfd.readouterr() == ("afterwards", "inside")
