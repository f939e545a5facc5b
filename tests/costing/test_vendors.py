"""Runs every vendor's compiler. Counts shift between versions, so fresh ones are mostly compared with each other."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.helpers import assert_close, assert_same_rotation, random_quats
from support.shaders import MULTIPLY, ROTATE, SLERP, TO_MATRIX, named
from support.template_cases import write_library

import quatshade
from quatshade import catalog, gpu, validation
from quatshade.catalog import batching
from quatshade.catalog.maths import algebra
from quatshade.catalog.model import FULL, Outcome
from quatshade.codegen import skin, table, templates
from quatshade.codegen.options import Options
from quatshade.costing import countable
from quatshade.costing.measuring import countable_skin
from quatshade.costing.vendor_compilers import adreno, apple, assembly, compiler_for, intel, mali, nvidia, spirv_to_cuda
from quatshade.gpu import harness
from quatshade.support.vendors import VENDORS
from quatshade.validation import snippet_calls

pytestmark = pytest.mark.compilers

FEW = ["quat_rotate", "quat_multiply", "quat_from_mat3", "quat_slerp", "quat_to_axis_angle", "quat_pack32"]
OPTIONS = Options()


def recipes(names):
    return [table.recipe_for(OPTIONS.function(n), variant, OPTIONS) for n in names for variant in templates.variants(n)]


@pytest.mark.parametrize("name", VENDORS)
def test_each_compiler_counts_and_shows_its_assembly(cli, name):
    fresh = cli("cost", "rotate", "multiply", "slerp", "skin", "--gpu", name, "--asm", "--json").json
    found = {(f["name"][5:], v["name"]): v for f in fresh["functions"] for v in f["variants"]}
    assert (found["multiply", "scalar"]["instructions"], found["multiply", "scalar"]["quarter_rate"]) == (16, 0)
    assert 9 <= found["multiply", "scalar"]["registers"] <= 17
    assert found["rotate", "nested"]["instructions"] < found["rotate", "sandwich"]["instructions"]
    assert re.search("sin", found["slerp", "fitted"]["assembly"], re.IGNORECASE)
    assert found["slerp", "fitted"]["quarter_rate"] >= 4
    assert fresh["skinning"][0]["instructions"] < fresh["skinning"][2]["instructions"]


@pytest.mark.parametrize("name", VENDORS)
def test_the_same_compiler_reproduces_the_shipped_counts(name):
    functions = ["rotate", "multiply", "slerp", "skin"]
    fresh = quatshade.cost(functions, gpu=name, measure=True)
    shipped = quatshade.cost(functions, gpu=name)
    if fresh.compiler != shipped.compiler:
        pytest.skip(f"the table was measured with {shipped.compiler}, and this machine has {fresh.compiler}")
    assert fresh.functions == shipped.functions
    assert fresh.skinning == shipped.skinning


@pytest.mark.parametrize("name", VENDORS)
def test_the_text_that_is_counted_computes_the_right_answer(name):
    for recipe in recipes(FEW):
        call = countable(recipe, OPTIONS, name)
        if compiler_for(name).DIALECT == "cuda":  # these compilers are given a further translation
            call = compiler_for(name).as_compiler_input(call)
        function = recipe.function
        batch = batching.draw(function, function.families[0], 500, np.random.default_rng(0), FULL)
        with gpu.runner(call.target).compile(call) as kernel:
            got = validation.evaluate(kernel, function, batch.args, "xyzw")
        errors = function.errors(Outcome(batch.args, got, function.reference(*batch.args), FULL))
        has_arc = {"atan", "acos"} & recipe.builtins("full")
        assert errors.max() <= (3e-4 if has_arc else function.bound.eps * FULL.eps + 3e-7), recipe.key


def test_the_derived_peak_is_the_one_that_nvidia_reports():
    every = recipes(catalog.functions())
    results = nvidia.count([countable(recipe, OPTIONS, "nvidia") for recipe in every], "nvidia")[1]
    straight = [compiled for compiled in results if "BRA" not in compiled.assembly]

    def register_size(register):
        return 1 if register.startswith("R") else 0  # the others are flags

    derived = [assembly.peak_live_registers(nvidia.parse(compiled.assembly), register_size) for compiled in straight]
    reported = [compiled.counts.registers - 1 for compiled in straight]  # less a stack pointer, which nothing reads
    gaps = np.array(reported) - np.array(derived)
    assert len(gaps) > 80
    # It counts an instruction's result beside its dying operands, and the scan counts between instructions.
    assert np.mean((gaps == 0) | (gaps == 1)) > 0.95, gaps
    assert gaps.min() == 0, gaps


@pytest.mark.parametrize("module", [intel, adreno, mali, apple], ids=["intel", "adreno", "mali", "apple"])
def test_a_listing_is_read_whole(module):
    """After the first load, nothing is read that was never written, and every result is used."""
    name = module.__name__.rpartition(".")[2]
    chosen = [table.choose(OPTIONS.function(each), OPTIONS) for each in (*FEW, "quat_covariance", "dq_blend4")]
    for compiled in module.count([countable(recipe, OPTIONS, name) for recipe in chosen], name)[1]:
        instructions = module.parse(compiled.assembly)
        first_load = [instruction.kind for instruction in instructions].index("load")
        for index in range(first_load, len(instructions)):
            instruction = instructions[index]
            written_before = {register for earlier in instructions[:index] for register in earlier.writes}
            read_after = {register for later in instructions[index + 1 :] for register in later.reads}
            assert set(filter(module.register_size, instruction.reads)) <= written_before, compiled.assembly
            if instruction.kind != "load":  # a load may fetch components that nothing needs
                assert set(filter(module.register_size, instruction.writes)) <= read_after, instruction


@pytest.mark.parametrize("order", ["xyzw", "wxyz"])
def test_nvrtc_compiles_the_whole_library_twice_over(order):
    text = quatshade.generate(target="cuda", order=order)
    operators = "__device__ float3 operator*(float s, float3 v) { return v; }"
    assert nvidia.compile_cubin("\n".join([operators, text, text, quatshade.generate(target="cuda", prefix="my_")]))
    assert "operator" not in text


def test_nvrtc_compiles_every_construct_of_the_template_language(tmp_path):
    assert nvidia.compile_cubin(quatshade.generate(write_library(tmp_path), library=tmp_path, target="cuda"))


@pytest.mark.parametrize("target", ["glsl", "hlsl"])
def test_users_code_keeps_its_meaning_on_the_way_to_cuda(target):
    a, b, t = random_quats(200), random_quats(200, 1), np.linspace(0, 1, 200)

    def run(name, variant, columns, width):
        options = Options(target=target, variant={name: variant})
        call = spirv_to_cuda.as_cuda(snippet_calls.call_of(table.choose(options.function(name), options), options))
        with gpu.runner("cuda").compile(call) as kernel:
            return harness.unpack(kernel(harness.pack(columns)), (width,))

    assert_close(run("quat_slerp", "textbook", [a, b, t], 4), catalog.interpolation.slerp(a, b, t), 2e-4)
    assert_close(run("quat_rotate", "matrix", [a, b[:, :3]], 3), algebra.rotate(a, b[:, :3]), 2e-6)
    assert_same_rotation(
        run("quat_look_at", "textbook", [a[:, :3], b[:, :3]], 4),
        OPTIONS.function("quat_look_at").reference(a[:, :3], b[:, :3]),
        1e-4,
    )


@pytest.mark.parametrize("name", ["nvidia", "intel", "adreno", "mali", "apple"])
def test_check_counts_for_any_vendor(check, name):
    looping = (
        "vec4 k(vec4 q) { vec4 r = q; for (int i = 0; i < int(q.w > 0.0) + 3; i++) r[i % 3] = -q[i % 3]; return r; }"
    )
    text = "\n".join([named(MULTIPLY, "g"), ROTATE, named(SLERP, "h"), named(TO_MATRIX, "m"), looping])
    found = check(text, cost=True, gpu=name)
    assert (found["g"].our_cost.instructions, found["k"].verdict) == (16, "correct")
    assert all(found[f].cost.instructions >= found[f].our_cost.instructions for f in "fghm")


def test_every_compiler_is_found(python):
    parts = python("-m", "quatshade", "doctor", "--json").json["parts"]
    assert [part["works"] for part in parts if part["name"].removesuffix(" compiler") in VENDORS.values()] == [True] * 6


def test_half_precision_reaches_the_phones_compilers():
    options = replace(OPTIONS, precision="half")
    recipe = table.choose(options.function("quat_rotate"), options)
    for name, mark in (("adreno", "mad.f16"), ("mali", "v2f16"), ("apple", "hfma")):
        assert mark in compiler_for(name).count([countable(recipe, options, name)], name)[1][0].assembly


def test_intel_counts_a_kernel_alike_wherever_it_stands_in_a_batch():
    _, (first, second) = intel.count([countable_skin(skin.Form(), "intel")] * 2, "intel")
    assert first.counts == second.counts
