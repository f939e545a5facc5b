"""Tests `cost`. Counts shift between versions of Mesa, so fresh ones are mostly compared with each other."""

import pytest

import quatshade
from quatshade import catalog
from quatshade.codegen import library, table
from quatshade.codegen.options import GOALS, Options
from quatshade.costing.vendor_compilers import amd, assembly, compiler_for
from quatshade.costing.vendor_compilers.assembly import Instruction
from quatshade.languages import PRINTERS
from quatshade.support import vendors
from quatshade.support.vendors import GPUS, VENDORS


def counts(report):
    return {(f.name, v.name): v for f in report.functions for v in f.variants}


@pytest.fixture(scope="module")
def fresh():
    return quatshade.cost(measure=True, gpu="rdna2")


@pytest.mark.compilers
def test_nothing_is_left_to_measure():
    left = " ".join(table.left_to_measure())
    assert not left, f"on Debian, run: make compilers && python scripts/measure.py {left} && make generated"


@pytest.mark.compilers
@pytest.mark.parametrize("precision", ["full", "half"])
def test_the_table_has_every_recipe_and_all_but_baselines_hold_their_bound(precision):
    recipes = [recipe for function in catalog.every_form() for recipe in library.every_recipe(function, precision)]
    rows = table.load()[precision]
    assert set(rows) == {recipe.key for recipe in recipes}
    assert all(rows[recipe.key]["within_bound"] or recipe.allowance(precision) for recipe in recipes)


@pytest.mark.parametrize("gpu", GPUS)
@pytest.mark.parametrize("goal", GOALS)
def test_the_choice_follows_the_goal(goal, gpu):
    key = {
        "registers": lambda v: (v.registers, v.instructions),
        "instructions": lambda v: (v.instructions, v.registers),
        "accuracy": lambda v: v.max_error,
    }[goal]
    for function in quatshade.cost(optimize=goal, gpu=gpu).functions:
        eligible = [v for v in function.variants if v.within_bound and not v.baseline and not v.misses]
        assert function.choice in eligible
        assert key(function.choice) == min(map(key, eligible))


@pytest.mark.parametrize("precision", ["full", "half"])
def test_the_choice_for_all_loses_least_and_then_has_the_fewest_registers(precision):
    for function in quatshade.cost(precision=precision).functions:
        eligible = [v for v in function.variants if v.within_bound and not v.baseline and not v.misses]
        rivals = [v for v in eligible if v.well_known]

        def key(v, rivals=rivals):
            gaps = [v.gpus[gpu].instructions - rival.gpus[gpu].instructions for gpu in VENDORS for rival in rivals]
            return max([0, *gaps]), sum(counts.registers for counts in v.gpus.values())

        assert key(function.choice) == min(map(key, eligible))
        assert bool(function.losses) == (key(function.choice)[0] > 0)
        assert precision == "half" or not function.losses


def test_a_loss_that_nothing_avoids_is_the_smallest_and_is_named():
    def measured(*instructions):
        gpus = {
            gpu: table.Counts(30 - count, count, 0) for gpu, count in zip(("rdna2", "mali"), instructions, strict=True)
        }
        return table.Measurement(gpus["rdna2"], 1e-7, True, (), gpus)

    function = catalog.functions()["quat_rotate"]
    variants = {"glm": measured(10, 20), "direct": measured(20, 10), "ours": measured(12, 11)}
    assert table.best(function, variants, "registers") == "ours"
    assert table.losses(function, variants, "ours") == [("rdna2", "glm", 2), ("mali", "direct", 1)]


def test_the_defaults_are_no_longer_than_promised():
    most = {
        "quat_rotate": [15, 18, 18, 18, 18, 18],
        "quat_multiply": [16] * 6,
        "quat_to_mat3": [17] * 6,
        "quat_from_mat3": [24, 25, 32, 25, 25, 23],
        "quat_slerp": [35, 38, 37, 43, 49, 46],
        "quat_covariance": [44] * 6,
    }
    for function in quatshade.cost(most).functions:
        got = [counts.instructions for counts in function.choice.gpus.values()]
        assert all(a <= b for a, b in zip(got, most[function.name], strict=True)), function.name


def test_plain_cost_shows_every_vendor_in_100_columns(cli):
    lines = cli("cost").out.splitlines()
    assert max(map(len, lines)) <= 100
    assert any(line.split()[: len(VENDORS)] == list(VENDORS.values()) for line in lines)


def test_the_plain_fields_are_rdna2s_unless_another_gpu_is_named(cli):
    every, amd_only, mali = (
        cli("cost", "slerp", "--json", *flags).json["functions"][0]["variants"][1]
        for flags in ([], ["--gpu", "rdna2"], ["--gpu", "mali"])
    )
    assert every["instructions"] == amd_only["instructions"] == every["gpus"]["rdna2"]["instructions"]
    assert every["instructions"] != mali["instructions"] == every["gpus"]["mali"]["instructions"]


@pytest.mark.parametrize("gpu", ["intel", "adreno", "mali", "apple"])
def test_a_compiler_that_is_not_unpacked(cli, monkeypatch, tmp_path, gpu):
    monkeypatch.setenv("QUATSHADE_CACHE", str(tmp_path))
    cli("cost", "length", "--measure", "--gpu", gpu).assert_refused("unpack_compilers.sh", status=3)


@pytest.mark.parametrize("gpu", GPUS)
def test_each_row_of_the_gpu_table_names_a_module_with_the_whole_interface(gpu):
    compiler = compiler_for(gpu)
    assert {compiler.DIALECT, compiler.HALF_DIALECT} <= set(PRINTERS)
    assert compiler.fix()
    assert callable(compiler.count)
    assert callable(compiler.count_shaders)


def test_each_vendor_is_represented_by_exactly_one_gpu():
    assert sorted(VENDORS.values()) == sorted({gpu.vendor for gpu in vendors.TABLE})


def test_the_counts_of_a_small_listing():
    instructions = [
        Instruction("integer", ["address"]),
        Instruction("load", ["a", "b", "c"], ["address"]),
        Instruction("float", ["d"], ["a", "b"]),
        Instruction("slow", ["e"], ["c"], "p"),
        Instruction("move", ["d"], ["e"], "p"),
        Instruction("move", ["a"], ["d"]),
        Instruction("other", [], ["a", "address"]),
    ]
    assert assembly.counts(instructions, lambda name: 1) == table.Counts(registers=4, instructions=3, quarter_rate=1)


def test_a_leaner_variant_that_misses_the_bound_loses():
    lean, safe = (table.Measurement(table.Counts(n, n, 0), 1e-7, n > 1) for n in (1, 9))
    assert table.best(catalog.functions()["quat_rotate"], {"lean": lean, "safe": safe}, "registers") == "safe"


@pytest.mark.compilers
def test_the_compiler_bears_out_the_choices(fresh):
    found = counts(fresh)
    for name, textbook in [
        ("rotate", "two_cross"),
        ("to_mat3", "textbook"),
        ("from_mat3", "branching"),
        ("slerp", "textbook"),
    ]:
        choice = next(f.choice for f in fresh.functions if f.name == f"quat_{name}")
        assert choice.instructions < found[f"quat_{name}", textbook].instructions
    rigid, uniform, general, matrices, *_ = fresh.skinning
    assert matrices.instructions < rigid.instructions < uniform.instructions < general.instructions


def measured_counts(report):
    """Without what a contributor has yet to measure, which `make test-compilers` reports."""
    unmeasured = table.left_to_measure()
    recipes = [table.choose(function, Options()) for function in catalog.functions().values()]
    affected = {r.function.name for r in recipes if any(step.function.name in unmeasured for step in r.walk())}
    return {(name, variant): each for (name, variant), each in counts(report).items() if name not in affected}


@pytest.mark.compilers
def test_measuring_covers_the_same_variants_as_the_shipped_table(fresh):
    shipped = quatshade.cost(gpu="rdna2")
    assert (fresh.measured, shipped.measured) == (True, False)
    assert measured_counts(fresh).keys() == measured_counts(shipped).keys()


@pytest.mark.compilers
def test_the_same_compiler_reproduces_the_shipped_counts(fresh):
    shipped = quatshade.cost(gpu="rdna2")
    if fresh.compiler != shipped.compiler:
        pytest.skip(f"the table was measured with {shipped.compiler}, and this machine has {fresh.compiler}")
    assert measured_counts(fresh) == measured_counts(shipped)
    assert fresh.skinning == shipped.skinning


@pytest.mark.compilers
def test_hlsl_takes_as_many_instructions_as_glsl(fresh):
    hlsl = quatshade.cost(target="hlsl", measure=True, gpu="rdna2")
    assert hlsl.language == "hlsl"
    assert {k: v.instructions for k, v in counts(hlsl).items()} == {k: v.instructions for k, v in counts(fresh).items()}


@pytest.mark.slow
@pytest.mark.parametrize("gpu", amd.CHIP_NAMES)
def test_assembly(cli, gpu):
    ran = cli("cost", "slerp", "--asm", "--gpu", gpu)
    assert "v_sin_f32" in ran.out
    assert "only a baseline" in ran.out
    assert "v_sin_f16" in cli("cost", "slerp", "--asm", "--gpu", gpu, "--precision", "half").out


def test_what_counts_as_an_instruction():
    listing = """
        v_lshl_add_u32 v0, s0, 6, v0
        buffer_load_dwordx4 v[4:7], v0, s[4:7], 0 offen
        s_waitcnt vmcnt(0)
        v_mov_b32_e32 v10, 0
        v_lshrrev_b64 v[8:9], 0, 0
        v_lshlrev_b32_e32 v1, 10, v4
        v_rsq_f32_e32 v2, v5
        v_dual_mul_f32 v2, v4, v7 :: v_dual_fmac_f32 v3, v5, v7
    """
    assert amd.count_arithmetic(listing) == (4, 1)


def test_when_the_matrix_wins(cli):
    (rotate,) = quatshade.cost("rotate").functions
    matrix = next(variant.instructions for variant in rotate.variants if variant.name == "matrix")
    first = next(n for n in range(1, 99) if matrix + 9 * (n - 1) < n * rotate.choice.instructions)
    assert rotate.matrix_wins_from == first
    assert f"from {first} vectors per quaternion" in cli("cost", "rotate").out


def test_a_mesa_without_the_null_device(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("QUATSHADE_CACHE", str(tmp_path))
    monkeypatch.setitem(amd.CHIP_NAMES, "rdna2", ["nonesuch"])
    cli("cost", "length", "--measure", "--gpu", "rdna2").assert_refused("null device", "unpack_compilers.sh", status=3)


@pytest.mark.slow
def test_one_installed_compiler_is_enough(monkeypatch, tmp_path):
    monkeypatch.setenv("QUATSHADE_CACHE", str(tmp_path))
    monkeypatch.setitem(amd.CHIP_NAMES, "rdna2", ["nonesuch"])
    report = quatshade.cost("length", asm=True)
    assert set(report.not_measured) == set(VENDORS) - {"nvidia"}
    assert "unpack_compilers.sh" in report.not_measured["mali"]
    assert list(report.functions[0].choice.assemblies) == ["nvidia"]
