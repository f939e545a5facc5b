"""Rebuild the shipped measurements table: every variant, with every variant of what it calls.

    python scripts/measure.py        (or: make measurements)

Counts come from Mesa's AMD compiler. Errors come from `validate` with its default samples and
seed; at half precision that runs the GLSL ES text, on a device that must compute in 16 bits.
"""

import json
import math
import sys
from typing import Any

from quatshade import catalog, gpu, validation
from quatshade.calls import skin_call
from quatshade.codegen import library, skin, table, templates
from quatshade.codegen.options import GPUS, Options
from quatshade.costing import amd, countable
from quatshade.errors import QuatshadeError
from quatshade.files import write_atomic
from quatshade.gpu import compilers
from quatshade.gpu.harness import Call


def measure(precision: str) -> dict[str, dict[str, Any]]:
    target = "glsl-es" if precision == "half" else "glsl"
    runner = gpu.runner(target)
    probed = validation.probe(runner, target, precision)
    if "llvmpipe" not in runner.info.name or probed.rounds_to_half != (precision == "half"):
        sys.exit(f"the table's errors are llvmpipe's, not those of {runner.info.name}: set LIBGL_ALWAYS_SOFTWARE=1")
    rows, calls = {}, []
    for function in catalog.every_form():
        print(precision, function.name, *function.settings.values(), file=sys.stderr)
        options = Options(target=target, precision=precision, **function.settings)
        recipes = list(library.every_recipe(function, precision))
        for recipe, result in zip(recipes, validation.prove(recipes, options, runner), strict=True):
            if not math.isfinite(result.max_error):
                sys.exit(f"{recipe.key} gives NaN or infinity: {result.worst}")
            bound = result.bound - recipe.allowance(precision)
            rows[recipe.key] = {"error": float(f"{result.max_error:.3g}"), "within_bound": result.max_error <= bound}
            calls.append(countable(recipe, options))
    return with_counts(rows, calls)


def with_counts(rows: dict[str, dict[str, Any]], calls: list[Call]) -> dict[str, dict[str, Any]]:
    shaders = amd.spirv_of_all(calls)
    for family in GPUS:
        for row, compiled in zip(rows.values(), amd.compile_all(shaders, family)[1], strict=True):
            row[family] = compiled.counts
    return rows


def one_row_to_a_line(sections: dict[str, Any]) -> str:
    def text(value: Any) -> str:
        if not isinstance(value, dict):
            return json.dumps(value)
        return "{\n" + ",\n".join(f"    {json.dumps(k)}: {json.dumps(v)}" for k, v in value.items()) + "\n  }"

    return "{\n" + ",\n".join(f"  {json.dumps(name)}: {text(value)}" for name, value in sections.items()) + "\n}\n"


def main() -> None:
    device, forms = gpu.runner("glsl").info, skin.MEASURED_FORMS
    sections = {
        "compiler": amd.compile_all([], "rdna2")[0],
        "front_end": f"glslang {compilers.glslang_version()}",
        "device": f"{device.name}, {device.version}",
        "samples": validation.DEFAULT_SAMPLES,
        "counts": list(table.Counts._fields),
        "templates": {**{name: templates.digest(name) for name in catalog.functions()}, "skin": skin.digest()},
        "skinning": with_counts({form.key: {} for form in forms}, [skin_call(form) for form in forms]),
        "full": measure("full"),
        "half": measure("half"),
    }
    write_atomic(table.PATH, one_row_to_a_line(sections))
    print(f"wrote {table.PATH}")


if __name__ == "__main__":
    try:
        main()
    except QuatshadeError as error:
        sys.exit(str(error))
