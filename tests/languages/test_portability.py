"""What real compilers and translators do to generated text: flush tiny numbers, refuse names, lack functions."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from support.helpers import SUFFIXES, assert_close

import quatshade
from quatshade import catalog, gpu
from quatshade.codegen import library, skin, snippet, table, templates
from quatshade.codegen.options import Options
from quatshade.gpu import harness
from quatshade.languages import godot
from quatshade.languages.printing.syntax import declared_names
from quatshade.validation import snippet_calls

EVERY_TARGET = [(t, p) for t in SUFFIXES for p in ("full", "half") if (t, p) != ("cuda", "half")]


def every_recipe(options):
    for function in catalog.functions().values():
        for variant in templates.variants(function.name):
            yield table.recipe_for(function, variant, options)


def code_of_every_variant(target, precision):
    options = Options(target=target, precision=precision)
    parts = [part for recipe in every_recipe(options) for part in snippet.parts([recipe], options)]
    return re.sub("//.*", "", "\n".join(parts))


def literals(code):
    return {float(text) for text in re.findall(r"(?<![\w.])\d+\.\d+(?:e-?\d+)?", code)} - {0}


@pytest.mark.parametrize(("target", "precision"), EVERY_TARGET)
def test_no_literal_is_one_that_a_translator_flushes(target, precision):
    found = literals(code_of_every_variant(target, precision))
    assert len(found) > 30
    assert min(found) >= 1e-37
    if target == "godot":
        assert [x for x in found if np.float32(round(x, godot.DECIMALS)) != np.float32(x)] == []


def test_nor_is_any_in_a_skinning_shader():
    assert min(literals("".join(skin.vertex_shader(form) for form in skin.MEASURED_FORMS))) >= 1e-14


@pytest.mark.parametrize(("target", "precision"), EVERY_TARGET)
def test_generated_code_reads_as_native(target, precision):
    code = code_of_every_variant(target, precision)
    assert [line for line in code.splitlines() if len(line) > 120] == []
    assert not re.search(r"[-+] -|uintBitsToFloat", code)
    assert not re.search(r"3[fh]?\((\w+)\.x, \1\.y, \1\.z\),\n", code), "a vector is rebuilt from its own components"
    if target in ("hlsl", "metal") or (target, precision) == ("wgsl", "full"):
        assert ("saturate(" in code, re.findall(r"clamp\(.*, 0\.0\w?, 1\.0\w?\)", code)) == (True, [])


@pytest.mark.parametrize(("target", "precision"), EVERY_TARGET)
def test_comments_and_names_suit_the_target(target, precision):
    text = quatshade.generate(target=target, precision=precision)
    assert ("Firefox" in text) == (target in ("glsl", "glsl-es", "godot"))
    assert "`" not in text + str(quatshade.list_functions(target=target, precision=precision))
    assert not re.search(r"(?<![\w.])[xyz]\.[xyzw]\b", code_of_every_variant(target, precision))
    if target == "wgsl":
        assert ("const tiny: f32 = " in text, "let tiny" in text) == (True, False)


def test_godots_comments_use_the_names_that_its_code_has():
    options = Options(target="godot")
    for function in catalog.functions().values():
        for variant in templates.variants(function):
            definition = library.definition(function, variant, "xyzw", "full")
            comments = " ".join(re.findall("//.*", snippet.printer_for(options).item(definition)))
            # The other names are also English words.
            names = {name for name in declared_names(definition) if len(name) <= 2 or "_" in name} - {"a"}
            assert names.isdisjoint(re.findall(r"(?<![\w.'])\w+", comments)), (function.name, variant)
            assert "`" not in comments
    assert "// Rotates qs_v by the unit quaternion qs_q." in quatshade.generate("rotate", target="godot")


def test_cuda_names_its_temporaries_and_writes_a_polynomial_once():
    assert not re.findall(r"\b(?:chosen|term|\w+_factor|\w+\d) = (?!q\.\w \+)", quatshade.generate(target="cuda"))
    assert quatshade.generate("to_euler", target="cuda").count("1.57079625f") == 1


GLOBALS = {
    "glsl": "const float {} = 7.0;",
    "glsl-es": "const highp float {} = 7.0;",
    "hlsl": "static const float {} = 7.0;",
    "wgsl": "const {} = 7.0;",
    "cuda": "const float {} = 7.0f;",
    "metal": "constant float {} = 7.0f;",
}


@pytest.mark.parametrize("target", GLOBALS)
def test_a_users_globals_may_have_the_names_of_our_locals(target):
    """Godot refuses that, and test_engines.py tries it there."""
    options, names = Options(target=target), set()
    for recipe in every_recipe(options):
        names |= declared_names(library.definition(recipe.function, recipe.variant, "xyzw", "full"))
    globals_ = "".join(GLOBALS[target].format(name) + "\n" for name in sorted(names))
    call = snippet_calls.call_of(table.choose(options.function("quat_length"), options), options)
    with gpu.runner(target).compile(replace(call, source=globals_ + quatshade.generate(target=target))) as kernel:
        assert_close(harness.unpack(kernel(harness.pack([np.array([[0.0, 3, 0, 4]])])), ()), [5])


PROGRAM = """
#include <cstdio>
{before}
#include "quat.cuh"
#include "quat.cuh"
{after}
int main() {{
    float3 v = quat_rotate(quat_normalize(make_float4(0, 0, 3, 3)), make_float3(1, 0, 0));
    std::printf("%.3f %.3f", fabsf(v.x), v.y);
}}
"""
OWN_RSQRT = "#include <math.h>\ninline float rsqrtf(float x) { return 1.0f / sqrtf(x); }"


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
@pytest.mark.parametrize(("before", "after"), [("", ""), (OWN_RSQRT, ""), ("", OWN_RSQRT)], ids=range(3))
def test_the_cuda_header_compiles_in_a_plain_cpp_file(tmp_path, compiler, before, after):
    """NVIDIA's helper_math.h defines its own rsqrtf for such files, and may be included before ours or after."""
    (tmp_path / "quat.cuh").write_text(quatshade.generate(target="cuda"))
    (tmp_path / "main.cpp").write_text(PROGRAM.format(before=before, after=after))
    flags = ["-std=c++11", "-Wall", "-Wextra", "-Werror"]
    built = subprocess.run([compiler, *flags, "main.cpp"], cwd=tmp_path, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    assert subprocess.run([tmp_path / "a.out"], capture_output=True, text=True).stdout == "0.000 1.000"
