"""The compilers that users have: DXC and FXC for HLSL, and Tint for WGSL."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support.dxc import Dxc
from support.fxc import Fxc
from support.helpers import node, npm_install
from support.template_cases import write_library

import quatshade
from quatshade import catalog
from quatshade.catalog.maths import algebra
from quatshade.codegen import table, templates
from quatshade.codegen.options import Options
from quatshade.codegen.skin import METHODS, SCALES
from quatshade.errors import CompileError
from quatshade.gpu import compilers, harness
from quatshade.validation import snippet_calls


def every_call(options):
    for function in catalog.functions().values():
        for variant in templates.variants(function.name):
            yield snippet_calls.call_of(table.recipe_for(function, variant, options), options)


def skinning_shaders(target, stage="vertex"):
    methods = [*({"method": method} for method in METHODS), {"prepared": True}]
    for method, scale, (influences, tangents) in product(methods, SCALES, [(4, False), (6, True), (30, True)]):
        yield quatshade.skin_shader(
            **method, scale=scale, influences=influences, tangents=tangents, target=target, stage=stage
        )


def raw_buffer_shaders():
    for form in ({}, {"method": "lbs", "influences": 5}, {"scale": "general", "tangents": True, "prepared": True}):
        yield quatshade.skin_shader(**form, stage="compute", target="hlsl", raw_buffers=True)


@pytest.fixture(scope="module")
def dxc(tmp_path_factory):
    return Dxc(tmp_path_factory.mktemp("dxc"))


def for_direct3d(text):
    return re.sub(r"\[\[vk::.*?\]\]", "", text)


def refusals(dxc, shaders, stage):
    found = []
    for text in shaders:
        try:
            dxc.compile(for_direct3d(text), stage)
        except CompileError as error:
            found.append(str(error)[:400])
    return found


def with_constants(function, options, value):
    """A shader that calls the function with zeros, or with identities."""
    call = snippet_calls.call_of(table.choose(function, options), options)
    identities = {
        "quaternion": algebra.IDENTITY,
        "dual quaternion": [algebra.IDENTITY, np.zeros(4)],
        "vector": [0, 0, 1],
    }
    columns = [
        np.asarray(np.eye(kind.shape[0]) if kind.name == "matrix" else identities.get(kind.name, np.zeros(kind.shape)))
        for kind in function.params.values()
    ]
    words = harness.pack([value * column[None].astype(float) for column in columns]).reshape(-1, 4)
    rows = iter(f"uint4({', '.join(f'{word}u' for word in row)});" for row in words)
    return re.sub(r"qs_inputs\[qs_id.*", lambda _: next(rows), harness.shader(call, "compute"))


@pytest.mark.compilers
@pytest.mark.parametrize("precision", ["full", "half"])
def test_dxc_has_no_warning_for_any_function(dxc, precision):
    options = Options(target="hlsl", precision=precision)
    assert not refusals(dxc, (harness.shader(call, "compute") for call in every_call(options)), "comp")
    constant = [with_constants(f, options, value) for f in catalog.functions().values() for value in (0, 1)]
    assert not refusals(dxc, constant, "comp")


def template_cases(folder, options):
    names = write_library(folder)
    options = replace(options, library=[folder])
    return [
        harness.shader(snippet_calls.call_of(table.choose(options.function(name), options), options), "compute")
        for name in names
    ]


@pytest.mark.compilers
@pytest.mark.parametrize("precision", ["full", "half"])
def test_dxc_has_none_for_any_construct_of_the_template_language(dxc, precision, tmp_path):
    assert not refusals(dxc, template_cases(tmp_path, Options(target="hlsl", precision=precision)), "comp")


@pytest.mark.compilers
def test_dxc_has_none_for_the_skinning_shaders_and_has_one_where_it_should(dxc):
    assert not refusals(dxc, skinning_shaders("hlsl"), "vert")
    assert not refusals(dxc, [*skinning_shaders("hlsl", "compute"), *raw_buffer_shaders()], "comp")
    narrowing = "float4 main(float4 p : P) : SV_Position { min16float4 h = p; return h; }"
    assert "conversion" in refusals(dxc, [narrowing], "vert")[0]


@pytest.mark.compilers
def test_what_dxc_makes_passes_validation(dxc, monkeypatch):
    made = []
    monkeypatch.setattr(
        compilers, "to_spirv", lambda text, _, stage: made.append(1) or dxc.compile(text, stage, "-spirv")
    )
    report = quatshade.validate(target="hlsl", samples=2000)
    assert [(result.name, result.worst) for result in report.functions if not result.passed] == []
    assert len(made) >= len(report.functions)


@pytest.mark.fxc
def test_fxc_has_no_warning(tmp_path):
    fxc, shaders = Fxc(tmp_path), []
    for options in (Options(target="hlsl", precision=precision) for precision in ("full", "half")):
        shaders += [harness.shader(call, "compute") for call in every_call(options)]
        shaders += [with_constants(f, options, value) for f in catalog.functions().values() for value in (0, 1)]
    unguarded = with_constants(catalog.functions()["quat_slerp"], options, 1).replace("#pragma", "//")
    *said, warned = fxc.messages([*map(for_direct3d, [*shaders, unguarded])], "cs_5_0")
    assert (said, "X4008" in warned) == ([""] * len(shaders), True)
    assert set(fxc.messages([*map(for_direct3d, skinning_shaders("hlsl"))], "vs_5_0")) == {""}
    assert set(fxc.messages([*skinning_shaders("hlsl", "compute"), *raw_buffer_shaders()], "cs_5_0")) == {""}


TINT = """
import { create } from "webgpu";
const gpu = create(["backend=null"]), adapter = await gpu.requestAdapter();
const device = await adapter.requestDevice({ requiredFeatures: ["shader-f16"] });
const said = [];
for (const code of given) {
  device.pushErrorScope("validation");
  const { messages } = await device.createShaderModule({ code }).getCompilationInfo();
  await device.popErrorScope();
  said.push([...messages].map(({ lineNum, message }) => `${code.split("\\n")[lineNum - 1]}: ${message}`));
}
console.log(JSON.stringify(said));
process.exit(0);
"""


@pytest.mark.compilers
def test_tint_compiles_all_the_wgsl(tmp_path):
    npm_install(tmp_path, "webgpu@0.6.2")
    every = [Options("wgsl", order, precision=p) for order in ("xyzw", "wxyz") for p in ("full", "half")]
    shaders = [harness.shader(call, "compute") for options in every for call in every_call(options)]
    shaders += [shader for options in every[:2] for shader in template_cases(tmp_path, options)]
    inside_an_engine = "enable f16; const before = 1;" + quatshade.generate(
        engine="babylon", target="wgsl", precision="half"
    )
    too_late = "const before = 1;" + quatshade.generate("rotate", target="wgsl", precision="half")
    shaders += [*skinning_shaders("wgsl"), *skinning_shaders("wgsl", "compute")]
    *said, refused = node(tmp_path, TINT, [*shaders, inside_an_engine, too_late])
    assert [messages for messages in said if messages] == []
    assert refused
