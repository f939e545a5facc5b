"""What `skin --emit-shader --engine` writes and refuses. test_drop_ins.py runs the files in their engines."""

import re
import shlex
from collections import Counter

import pytest
from support.drop_ins import models

import quatshade
from quatshade.codegen.skin import SCALES, Form, body
from quatshade.errors import InputError
from quatshade.skinning import drop_in_files
from quatshade.skinning.drop_ins import ENGINES

EMIT = ("skin", "--emit-shader", "--engine")


@pytest.mark.parametrize("engine", ENGINES)
def test_the_command_the_json_and_python_give_one_text(cli, engine):
    text = quatshade.skin_shader(engine=engine)
    assert cli(*EMIT, engine).out == text
    assert cli(*EMIT, engine, "--json").json == {"shader": text, "engine": engine, "files": drop_in_files(engine)}


@pytest.mark.parametrize(
    ("engine", "packages"), [("threejs", ["three"]), ("babylon", []), ("playcanvas", ["playcanvas"])]
)
def test_a_module_needs_only_its_engine_and_exports_one_function(cli, tmp_path, engine, packages):
    assert cli(*EMIT, engine, "-o", "skinning.mjs").status == 0
    text = (tmp_path / "skinning.mjs").read_text()
    assert re.findall(r' from "(.*)";', text) == packages
    assert re.findall(r"(?m)^export .*", text) == ["export function useDualQuaternions(target) {"]
    assert f"{ENGINES[engine].oldest} or later" in text.splitlines()[0]


@pytest.mark.parametrize(
    ("name", "written"), [("dq.js", {"dq.js", "dq.d.ts"}), ("dq.mjs", {"dq.mjs", "dq.d.mts"}), ("dq.txt", {"dq.txt"})]
)
def test_a_modules_types_are_written_where_typescript_looks(cli, tmp_path, name, written):
    assert cli(*EMIT, "threejs", "-o", name).status == 0
    assert {path.name for path in tmp_path.glob("dq*")} == written


@pytest.mark.parametrize("engine", ENGINES)
def test_the_arithmetic_is_the_generators_under_names_that_cannot_collide(engine):
    text = quatshade.skin_shader(engine=engine)
    for scale in SCALES:
        lines = body(Form(scale=scale, tangents=True), ENGINES[engine].target).splitlines()
        unnamed = [line for line in lines if not re.search(r"skin|Skinned|palette", line)]
        assert len(unnamed) > 20 and set(unnamed) <= set(text.splitlines())
    definitions = Counter(re.findall(r"(?m)^(?:QuatshadeSkinned|vec4) (\w+)\(", text))
    assert all(name.startswith("quatshade_") and count == 1 for name, count in definitions.items()), definitions


def test_godots_script_watches_every_uniform_of_its_stand_in_material():
    files = drop_in_files("godot")
    uniforms = re.findall(r"(?m)^uniform \w+ (\w+)", files[".gdshaderinc"].partition("#ifdef QUATSHADE_STANDARD")[2])
    assert sorted(uniforms) == re.findall(r'&"(\w+)"', files[".gd"])


@pytest.mark.parametrize("name", ["dq", "dq.gd", "dq.gdshaderinc"])
def test_godots_two_files_are_written_side_by_side(cli, tmp_path, name):
    assert cli(*EMIT, "godot", "-o", name).status == 0
    assert {path.suffix: path.read_text() for path in tmp_path.glob("dq.*")} == drop_in_files("godot")


def test_neither_of_godots_files_is_written_unless_both_can_be(cli, tmp_path):
    (tmp_path / "dq.gdshaderinc").mkdir()
    cli(*EMIT, "godot", "-o", "dq.gd").assert_refused("dq.gdshaderinc")
    assert not (tmp_path / "dq.gd").exists()


def test_the_header_regenerates_the_file(cli, tmp_path):
    models.limb(influences=8).save(tmp_path / "six.glb")
    text = cli(*EMIT, "babylon", "six.glb", "--scale", "uniform").out
    assert "quatshade_uniform" in text and "quatshade_general" not in text and "weights1" in text
    _, *arguments = shlex.split(re.search("Regenerate with: (.*)", text)[1])
    assert cli(*arguments).out == text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["unity"], ["unity", "threejs"]),
        (["threejs", "--method", "lbs"], ["--method lbs"]),
        (["threejs", "--target", "wgsl"], ["--target wgsl"]),
        (["godot", "--prepared"], ["--prepared"]),
        (["godot", "--stage", "compute"], ["--stage compute"]),
        (["godot", "-o", "dq.js"], ["dq.gd and dq.gdshaderinc"]),
        (["babylon", "--influences", "9"], ["at most 8"]),
        (["babylon", "--influences", "0"], ["influences"]),
        (["playcanvas", "six.glb"], ["at most 4", "not 6"]),
        (["threejs", "uneven.glb", "--scale", "uniform"], ["general scale"]),
        (["threejs", "six.glb", "-o", "six.glb"], ["also an input"]),
    ],
)
def test_what_contradicts_the_engine_is_refused(cli, tmp_path, arguments, words):
    models.limb(influences=8).save(tmp_path / "six.glb")
    models.limb("uneven").save(tmp_path / "uneven.glb")
    cli(*EMIT, *arguments).assert_refused(*words)


def test_an_engine_needs_emit_shader(cli):
    cli("skin", "--engine", "threejs").assert_refused("--emit-shader")


def test_python_refuses_a_contradiction_too():
    with pytest.raises(InputError, match="--method lbs"):
        quatshade.skin_shader(engine="threejs", method="lbs")
