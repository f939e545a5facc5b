import os
import re
import shlex
import subprocess

import pytest
from support.helpers import TARGETS

import quatshade
from quatshade import catalog
from quatshade.codegen import BaselineWarning
from quatshade.gpu import compilers
from quatshade.support import files


def defined(text):
    return re.findall(r"^\w+ (\w+)(?:\(| \{)", text, re.MULTILINE)


def glslang(text, *flags):
    command = [compilers.find("glslangValidator"), *flags, "--stdin", "-S", "frag"]
    return subprocess.run(command, input=text + "\nvoid main() {}\n", capture_output=True, text=True)


def test_a_snippet_holds_what_was_asked_and_its_dependencies_once_in_order():
    assert defined(quatshade.generate("rotate")) == ["quat_rotate"]
    assert defined(quatshade.generate(["bezier", "squad", "quat_bezier"])) == [
        "quat_slerp",
        "quat_bezier",
        "quat_squad",
    ]
    assert defined(quatshade.generate("dq_blend4")) == ["DualQuat", "dq_normalize", "dq_blend4"]
    assert defined(quatshade.generate("rotate", variant={"rotate": "matrix"})) == ["quat_to_mat3", "quat_rotate"]
    assert sorted(defined(quatshade.generate())) == sorted([*catalog.functions(), "DualQuat"])


@pytest.mark.parametrize(
    ("start", "flags", "options"),
    [
        ("#version 330", [], {}),
        ("#version 430", [], {}),
        ("#version 450", ["-V", "-o", os.devnull], {}),
        ("#version 330", [], {"precision": "half"}),
        ("#version 300 es", [], {"target": "glsl-es"}),
        ("#version 300 es\nprecision mediump float;", [], {"target": "glsl-es", "precision": "half"}),
    ],
)
def test_it_compiles_twice_over_and_beside_other_snippets(start, flags, options):
    everything = quatshade.generate(**options)
    assert "#version" not in everything
    others = [
        quatshade.generate("bezier", bezier_degree=5, **options),
        quatshade.generate(order="wxyz", prefix="w_", **options),
        quatshade.generate(prefix="W_", **options),
    ]
    done = glslang(
        "\n".join([start, quatshade.generate("dq_to_mat4", **options), everything, everything, *others]), *flags
    )
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    "other", [{"order": "wxyz"}, {"euler_order": "XYZ"}, {"euler_layout": "axes"}, {"forward": "-z"}]
)
def test_one_name_under_two_conventions_does_not_compile(other):
    both = [quatshade.generate("from_euler", "look_at", **{"euler_order": "zxy", **options}) for options in ({}, other)]
    text = "#version 330\n" + "".join(both)
    assert "already has a body" in glslang(text).stdout


def test_the_prefix_reaches_every_generated_name():
    code = re.sub("//.*", "", quatshade.generate(prefix="my_"))
    assert not re.findall(r"\b(?:quat_|dq_|trs_|DualQuat|QUAT_|DQ_|TRS_|DUALQUAT)\w*", code)
    assert "my_DualQuat my_dq_blend4(" in code


@pytest.mark.parametrize(
    "arguments",
    [
        "",
        "look_at to_euler --engine threejs --target wgsl --precision half --forward -z",
        "slerp rotate --order wxyz --prefix q_ --variant rotate=two_cross --gpu gcn",
        "bezier to_euler --target wgsl --precision half --bezier-degree 4 --euler-order ZYX --optimize accuracy",
    ],
)
def test_the_command_in_the_header_regenerates_the_snippet(cli, arguments):
    text = cli("generate", *arguments.split()).out
    command = shlex.split(re.search("Regenerate with: (.*)", text)[1])
    assert command[0] == "quatshade"
    assert cli(*command[1:]).out == text


@pytest.mark.slow
def test_output_does_not_vary_between_processes(python):
    texts = {python("-m", "quatshade", "generate", PYTHONHASHSEED=seed).out for seed in "12"}
    assert texts == {quatshade.generate()}


def test_generating_imports_no_graphics_library(python):
    script = (
        "import sys; from quatshade import cli; cli.run(['generate']); cli.run(['list']); cli.run(['cost']);"
        "cli.run(['skin', '--emit-shader']); assert not {'moderngl', 'wgpu', 'vulkan'} & set(sys.modules)"
    )
    assert python("-c", script).status == 0


def test_comments_carry_the_table_figures():
    choice = quatshade.cost("rotate", gpu="gcn").functions[0].choice
    figures = f"// Variant {choice.name}: {choice.instructions} instructions, {choice.registers} registers (GCN)"
    assert figures in quatshade.generate("rotate", gpu="gcn")
    apple = quatshade.cost("rotate").functions[0].choice.gpus["apple"]
    assert f"Apple {apple.instructions}/{apple.registers}\nvec3" in quatshade.generate("rotate")


def test_a_baseline_warns_when_asked_for_by_name(cli):
    with pytest.warns(BaselineWarning):
        assert "Warning: a baseline" in quatshade.generate("slerp", variant={"slerp": "textbook"})
    ran = cli("generate", "slerp", "--variant", "slerp=textbook")
    assert ran.status == 0
    assert ran.err.startswith("warning: quat_slerp=textbook")


@pytest.mark.parametrize("target", TARGETS)
def test_list(cli, target):
    rows = cli("list", "--json", "--target", target).json
    assert [row["name"] for row in rows] == list(catalog.functions())
    assert {"sandwich", "direct", "two_cross", "fused", "matrix"} <= set(rows[0]["variants"])
    assert all(row["summary"] and row["name"] in row["signature"] for row in rows)
    assert rows[0]["signature"] in cli("list", "--target", target).out


def test_check_tells_a_current_file_from_a_stale_one(cli, tmp_path):
    path = tmp_path / "q.glsl"
    assert cli("generate", "rotate", "-o", path, "--check").status == 1
    assert not path.exists()
    assert cli("generate", "rotate", "-o", path).status == 0
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert cli("generate", "rotate", "-o", path, "--check").status == 0
    path.write_text(stale := quatshade.generate("rotate").replace("2.0", "3.0"))
    ran = cli("generate", "rotate", "-o", path, "--check")
    assert (ran.status, path.read_text()) == (1, stale)
    assert "-    vec3 t = 3.0" in ran.out


def test_writing_keeps_links_and_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    files.write_atomic(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (True, "new", 0o640)


def test_a_failed_write_loses_nothing(cli, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "q.glsl").write_text("precious")
    monkeypatch.setattr(os, "fsync", full)
    cli("generate", "-o", "q.glsl").assert_refused("q.glsl", "No space")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"q.glsl": "precious"}
