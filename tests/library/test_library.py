"""--library: a user's own templates are listed, generated and validated, and bad ones are refused."""

import numpy as np
import pytest
from support.helpers import assert_close, z

import quatshade
from quatshade.codegen import user_counts
from quatshade.languages import PRINTERS, TARGETS

pytestmark = pytest.mark.filterwarnings("ignore::quatshade.codegen.MissingCountsWarning")

OWN = ["quat_blend3", "quat_pow"]
FORMS = [(target, "full") for target in TARGETS] + [(t, "half") for t in TARGETS if PRINTERS[t].has_half]


def test_they_are_listed_after_ours(cli, library):
    listed = cli("list", "--library", library, "--json").json
    assert [entry["name"] for entry in listed[-2:]] == OWN
    assert listed[-1]["variants"] == ["half_angle", "through_slerp"]
    assert listed[:-2] == quatshade.list_functions()


@pytest.mark.slow
@pytest.mark.parametrize(("target", "precision"), FORMS)
def test_the_example_validates_in_every_variant(library, target, precision):
    order = "wxyz" if precision == "full" else "xyzw"
    options = {"target": target, "precision": precision, "order": order}
    report = quatshade.validate(OWN, library=library, all_variants=True, samples=2000, **options)
    assert [result.passed for result in report.functions] == [True] * 3


def test_a_function_runs_and_calls_the_folders_others(library):
    (library / "quat_root.glsl.j2").write_text("quat quat_root(quat q) { return quat_pow(q, 0.5); }")
    assert_close(quatshade.run("root", z(80), library=library), z(40), 1e-5)
    text = quatshade.generate("root", library=library, prefix="my_")
    assert text.index("vec4 my_quat_pow(") < text.index("return my_quat_pow(")
    assert f"--library {library}" in text


def test_whole_numbers_go_in_and_out(library):
    (library / "twice.glsl.j2").write_text("int twice(int n) { return 2 * n; }")
    assert quatshade.run("twice", [-3, 4], library=library).tolist() == [-6, 8]
    reference = "from quatshade import inputs\nINPUTS = [inputs.integers(-9, 9)]\ndef reference(n): return n + n"
    (library / "twice.py").write_text(reference)
    assert quatshade.validate("twice", library=library, samples=100).passed


@pytest.mark.parametrize("given", ["np.arange(1.0, 100)", "np.arange(1e6, 1e6 + 99)"])
def test_a_jump_does_not_excuse_an_exact_input(library, given):
    (library / "cell.glsl.j2").write_text("int cell(float x) { return int(ceil(x)) - 1; }")
    (library / "cell.py").write_text(f"import numpy as np\nINPUTS = [{given}]\ndef reference(x): return np.floor(x)")
    assert not quatshade.validate("cell", library=library, samples=100).passed


def test_a_wrong_variant_fails_with_a_command_that_repeats_it(cli, library):
    template = library / "quat_pow.glsl.j2"
    template.write_text(template.read_text().replace("abs(q.w)", "q.w"))
    ran = cli("validate", "pow", "--library", library, "--all-variants", "--samples", 500)
    assert ran.status == 1
    assert "quat_pow (half_angle) fails" in ran.out
    assert "1 of 2 within" in ran.out
    assert cli(*ran.out.partition("reproduce quatshade ")[2].splitlines()[0].split()).status == 1


@pytest.mark.slow
def test_a_function_with_no_reference_is_reported_and_never_passed(cli, library):
    (library / "quat_pow.py").unlink()
    cli("validate", "pow", "--library", library).assert_refused("quat_pow has no reference", "quat_pow.py")
    ran = cli("validate", "--library", library, "--samples", 0, "--junit", "out.xml")
    assert "Not validated: quat_pow has no reference" in ran.out
    assert "<skipped" in (library.parent / "out.xml").read_text()


def test_generate_and_list_run_no_python_from_the_folder(cli, library):
    (library / "quat_pow.py").write_text("raise SystemExit('ran')")
    assert cli("generate", "pow", "--library", library).status == 0
    assert cli("list", "--library", library).status == 0
    cli("validate", "pow", "--library", library).assert_refused("quat_pow.py:1: the reference raised SystemExit")


@pytest.mark.parametrize(
    "expression",
    [
        "{{ literal.__globals__ }}",
        "{{ ''.__class__.__mro__[1].__subclasses__() }}",
        "{{ polynomial.func.__globals__ }}",
        "{% include 'quat_pow.py' %}",
        "{{ 'x' * 10**12 }}",
        "{{ range(10**9) | list }}",
    ],
)
def test_a_template_is_sandboxed(cli, library, expression):
    (library / "own.glsl.j2").write_text(f"float own(float x) {{\n// {expression}\nreturn x; }}")
    cli("generate", "own", "--library", library).assert_refused("own.glsl.j2:2: ")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("quat_slerp", "quat quat_slerp(quat q) { return q; }", "clashes with quatshade's quat_slerp"),
        ("rotate", "quat rotate(quat q) { return q; }", "clashes with quatshade's quat_rotate"),
        ("lerp", "float lerp(float x) { return x; }", "cannot name a function in every target"),
        ("own", "float other(float x) { return x; }", "own.glsl.j2:1"),
        ("own", "float own(float x) { return own(x); }", "own.glsl.j2"),
        ("own", "float own(float x) {\n while (x > 1.0) { x -= 1.0; }\n return x; }", "own.glsl.j2:2"),
        ("own", "float own(float x) {\n\n return frac(x); }", "own.glsl.j2:3"),
        ("own", "float own(float x) {\n return x * one(); }", "with no argument"),
        ("own", "float own(float x) {\n return {{ missing }}; }", "own.glsl.j2:2: 'missing' is undefined"),
        ("own", "float own(float x) {\n{% if %}\n}", "own.glsl.j2:2"),
        ("own", "", "own.glsl.j2:1"),
    ],
)
def test_a_bad_template_is_refused_with_its_place(cli, library, name, text, words):
    (library / f"{name}.glsl.j2").write_text(text)
    cli("generate", "--library", library).assert_refused(words)


def test_a_circle_of_calls_is_refused(cli, library):
    (library / "ping.glsl.j2").write_text("float ping(float x) { return pong(x); }")
    (library / "pong.glsl.j2").write_text("float pong(float x) { return ping(x); }")
    cli("generate", "--library", library).assert_refused("ping calls pong calls ping")


def test_a_bad_folder_is_refused(cli, library, tmp_path):
    cli("list", "--library", "absent").assert_refused("does not exist")
    cli("list", "--library", tmp_path).assert_refused("has no template")
    (tmp_path / "quat_pow.glsl.j2").write_text((library / "quat_pow.glsl.j2").read_text())
    cli("list", "--library", library, "--library", tmp_path).assert_refused("quat_pow is also defined by")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("del reference", "must define reference(q, t)"),
        ("INPUTS = INPUTS[:1]", "one input for each of q, t"),
        ("INPUTS = INPUTS[::-1]", "q is a quat"),
        ("TOLERANCE = 'tight'", "TOLERANCE must be a number"),
        ("def reference(q, t): return q[:, :3]", "returned the shape"),
        ("def reference(q, t): return q * np.nan", "gives NaN"),
    ],
)
def test_a_mistake_in_the_reference_is_the_references(cli, library, change, words):
    with (library / "quat_pow.py").open("a") as file:
        file.write(f"\n{change}\n")
    cli("validate", "pow", "--library", library, "--samples", 10).assert_refused("quat_pow.py", words)


def test_a_changed_template_is_read_again_in_one_process(library):
    for factor in (2.0, 3.0):
        (library / "own.glsl.j2").write_text(f"float own(float x) {{ return {factor} * x; }}")
        assert quatshade.run("own", np.ones(1), library=library) == factor


def test_a_references_helper_is_read_again_and_counts_towards_the_digest(library):
    (library / "own.glsl.j2").write_text("float own(float x) { return 2.0 * x; }")
    (library / "own.py").write_text("from factors import K\nINPUTS = [[1.0]]\ndef reference(x): return K * x")
    found = []
    for factor in (2, 3):
        (library / "factors.py").write_text(f"K = {factor}")
        (result,) = quatshade.validate("own", library=library, samples=10).functions
        found.append((result.passed, user_counts.digest(result.recipe, "full")))
    assert [passed for passed, _ in found] == [True, False]
    assert found[0][1] != found[1][1]
