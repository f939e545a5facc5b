"""Each construct of the template language means the same in every target: each runs there, and meets NumPy."""

import numpy as np
import pytest
from support.template_cases import CASES, M, U, V

from quatshade import gpu
from quatshade.codegen import library, templates
from quatshade.gpu import harness
from quatshade.languages import BY_NAME, PRINTERS, TARGETS
from quatshade.validation import snippet_calls

HALF_TARGETS = [target for target in TARGETS if PRINTERS[target].has_half]


def one_call_of_all(target, precision):
    """The cases as the functions of one shader, which gives their results side by side."""
    half, printer, texts = precision == "half", PRINTERS[target](), []
    for index, (body, _) in enumerate(CASES.values()):
        text = f"vec3 case{index}(vec3 v, vec3 u, mat3 m) {{\n{body}\n}}"
        source = templates.RenderedTemplate("case", text, (1,) * (text.count("\n") + 1))
        texts.append(printer.item(library.unit_from(source, "xyzw", precision).items[0]))
    start = [BY_NAME[target].enable_half if half else "", *printer.supports("".join(texts)).values()]
    vector, matrix = (snippet_calls.shader_type(type, half, printer) for type in ("vec3", "mat3"))
    slots = tuple(harness.Slot(type) for type in (vector, vector, matrix))
    others = tuple(f"case{index}" for index in range(1, len(CASES)))
    return harness.Call(target, "\n".join([*start, *texts]), "case0", slots, vector, others=others)


@pytest.mark.parametrize(
    ("target", "precision"), [*((t, "full") for t in TARGETS), *((t, "half") for t in HALF_TARGETS)]
)
def test_every_construct_means_the_same(target, precision):
    with gpu.runner(target).compile(one_call_of_all(target, precision)) as kernel:
        results = harness.unpack(kernel(harness.pack([V, U, M])), (len(CASES), 3))
    tolerance = 1e-5 if precision == "full" else 0.03
    wrong = [
        name
        for i, (name, (_, right)) in enumerate(CASES.items())
        if not np.abs(results[:, i] - right).max() < tolerance
    ]
    assert wrong == []
