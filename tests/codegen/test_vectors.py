"""--vectors N chooses by the cost of N calls that share a quaternion."""

import pytest

import quatshade
from quatshade.support.vendors import GPUS


@pytest.mark.parametrize("name", ["quat_rotate", "quat_rotate_inverse"])
@pytest.mark.parametrize(("vectors", "variant"), [(1, "nested"), (3, "root_two"), (1000, "matrix")])
def test_the_choice_follows_the_number_of_vectors_and_keeps_the_signature(name, vectors, variant):
    text = quatshade.generate(name, vectors=vectors)
    assert f"vec3 {name}(vec4 q, vec3 v) {{" in text
    assert f"Variant {variant}: " in text.rpartition("#define")[2]
    assert (f"Chosen for {vectors} vectors per quaternion" in text) == (vectors > 1)
    assert (f"--vectors {vectors}" in text) == (vectors > 1)


def test_a_shorter_variant_is_passed_over_only_for_its_allocated_registers(cli):
    assert "matrix is shorter, but in a vertex shader RDNA2 allocates it" in cli("cost", "rotate", "--vectors", 3).out
    assert quatshade.cost("rotate", vectors=3, optimize="instructions").functions[0].choice.name == "matrix"


@pytest.mark.parametrize("vectors", [2, 3, 4])
def test_no_choice_is_allocated_more_than_the_one_for_a_single_vector(vectors):
    names = ["rotate", "rotate_inverse", "dq_transform_point", "dq_transform_vector"]
    for one, several in zip(*(quatshade.cost(names, vectors=n).functions for n in (1, vectors)), strict=True):
        limits = next(variant.allocated for variant in several.variants if variant.name == one.choice.name)
        assert len(limits) == 4
        assert all(several.choice.allocated[gpu] <= limit for gpu, limit in limits.items())


def test_amd_by_name_keeps_its_own_best_for_two():
    assert quatshade.cost("rotate", vectors=2, gpu="rdna2").functions[0].choice.name == "nested"


@pytest.mark.parametrize("gpu", GPUS)
def test_from_four_vectors_on_the_matrix_leads_and_gains(gpu):
    def leads(vectors):
        variants = quatshade.cost("rotate", vectors=vectors, gpu=gpu).functions[0].variants
        instructions = {variant.name: variant.instructions for variant in variants}
        matrix = min(instructions.pop("matrix"), instructions.pop("root_two"))
        return min(instructions.values()) - matrix

    assert leads(4) > max(leads(3), 0)


def test_other_functions_are_counted_once(cli):
    report = cli("cost", "rotate", "slerp", "--vectors", 2, "--json").json
    assert [function["vectors"] for function in report["functions"]] == [2, 1]
    assert report["functions"][1] == cli("cost", "slerp", "--json").json["functions"][0]


@pytest.mark.slow
def test_a_fresh_count_covers_every_call_and_shares_their_common_work():
    def instructions(vectors):
        (function,) = quatshade.cost("rotate", vectors=vectors, gpu="rdna2", measure=True).functions
        return {variant.name: variant.instructions for variant in function.variants}

    one, two = instructions(1), instructions(2)
    assert two["nested"] == 2 * one["nested"]
    assert two["matrix"] == one["matrix"] + 9


def test_the_choice_is_what_validate_runs(cli):
    report = cli("validate", "rotate", "dq_transform_vector", "--vectors", 2, "--samples", 1000, "--json").json
    assert (report["passed"], report["options"]["vectors"], report["functions"][0]["variant"]) == (True, 2, "shared")


@pytest.mark.parametrize("vectors", [0, -1])
def test_a_bad_number_is_refused(cli, vectors):
    cli("generate", "--vectors", vectors).assert_refused("the number of vectors", "1 or more")
