"""Measures the device itself: how good its built-ins are, and whether it computes in 16 bits."""

from collections.abc import Set
from dataclasses import dataclass

import numpy as np

from quatshade import languages
from quatshade.catalog.model import FULL, HALF, PRECISIONS, Array
from quatshade.codegen import library, snippet, templates
from quatshade.codegen.options import Options
from quatshade.comparing.worst_case import compile_with_shape, error_shapes
from quatshade.gpu import Runner, harness
from quatshade.validation import snippet_calls

COUNTED_ROOT = 2
"""The error of a root or a division, in eps, that the bounds allow on every device."""
_LOST_BESIDE_ONE = 2.0**-12
"""1 plus this is 1 in 16 bits, and in no wider format."""
_SMALLEST_ANGLE = 1e-3
"""The relative error of atan is measured down to here."""

# The looser of the limits in Vulkan's "Precision of Individual Operations" and in Direct3D's
# description of each instruction. An ULP is at most eps of the value, and 2 eps for an angle up to pi.
#   sin, cos   Direct3D: 0.0008. Vulkan: 2^-11, and 2^-7 in 16 bits.
#   atan       Vulkan: 4096 ULP, and 5 in 16 bits.
#   roots      Vulkan: sqrt is 1 / inversesqrt, so 2.5 + 2 ULP. Direct3D: 4 eps for rsq and rcp.
LIMITS = {
    precision.name: {
        "sin": sine,
        "atan": 2 * ulps * precision.eps,
        "atan_relative": ulps * precision.eps,
        "root_excess": (4.5 - COUNTED_ROOT) * precision.eps,
    }
    for precision, sine, ulps in ((FULL, 0.0008, 4096), (HALF, 2.0**-7, 5))
}


@dataclass(frozen=True)
class DeviceProbe:
    """What was measured on one device, in one language and at one precision."""

    builtins: dict[str, float]
    """The worst error of each built-in, capped at its limit. `sin` covers cos, and `root_excess` division."""
    rounds_to_half: bool

    def earned_by(self, called: Set[str]) -> dict[str, float]:
        """Return the built-in errors that count for code which calls these functions. A root's always counts."""
        earned = {*called, "root"}
        return {name: error if name.partition("_")[0] in earned else 0.0 for name, error in self.builtins.items()}


_probes: dict[tuple[object, ...], DeviceProbe] = {}


def probe(runner: Runner, target: str, precision: str, worst_case: bool = False) -> DeviceProbe:
    """Measure a device, once. `worst_case` gives the largest errors under any of the shapes that `inexact` imitates."""
    key = (runner.info, runner.stage, target, precision, worst_case)
    if key not in _probes:
        options = Options(target=target, precision=precision)
        found = [_measure(runner, options, shape) for shape in error_shapes(worst_case)]
        errors = {name: max(each.builtins[name] for each in found) for name in LIMITS[precision]}
        _probes[key] = DeviceProbe(errors, found[0].rounds_to_half)
    return _probes[key]


def _run(runner: Runner, options: Options, shape: str, columns: list[Array], roots: bool) -> Array:
    """Run one of the two forms of templates/harness/probe.glsl.j2, and return its four results."""
    printer, half = snippet.printer_for(options), options.precision == "half"
    unit = library.unit_from(templates.render("harness/probe.glsl.j2", roots=roots), "xyzw", options.precision)
    source = printer.item(unit.items[0])
    if half:
        source = f"{languages.BY_NAME[options.target].enable_half}\n{source}"
    vector = snippet_calls.shader_type("vec4", half, printer)
    call = harness.Call(options.target, source, "probe", (harness.Slot(vector),), vector)
    with compile_with_shape(runner, call, options.precision, shape) as kernel:
        return harness.unpack(kernel(harness.pack(columns)), (4,)).astype(np.float64).T


def _trigonometry(runner: Runner, options: Options, shape: str) -> tuple[dict[str, float], bool]:
    """Return the errors of sin and atan, and whether the device rounds to 16 bits."""
    precision = PRECISIONS[options.precision]
    angles = np.concatenate([np.linspace(-np.pi, np.pi, 16384), np.geomspace(_SMALLEST_ANGLE, 1, 1024)])
    angle, y, x = (precision.round(values) for values in (angles, np.sin(angles), np.cos(angles)))
    columns = [angle, y, x, np.full(len(angle), _LOST_BESIDE_ONE)]
    sine, cosine, arc, kept = _run(runner, options, shape, columns, roots=False)
    exact_arc = np.arctan2(y, x)
    # Where y is zero, its sign decides between pi and -pi.
    judged = (np.abs(exact_arc) > 0.9 * _SMALLEST_ANGLE) & (y != 0)
    arc_error = np.abs(arc - exact_arc)[judged]
    errors = {
        "sin": max(np.abs(sine - np.sin(angle)).max(), np.abs(cosine - np.cos(angle)).max()),
        "atan": arc_error.max(),
        "atan_relative": (arc_error / np.abs(exact_arc[judged])).max(),
    }
    return errors, not kept.any()


def _root_excess(runner: Runner, options: Options, shape: str) -> float:
    """Return the relative error of roots and divisions, beyond what the bounds allow on every device."""
    precision = PRECISIONS[options.precision]
    x, numerator = precision.round(np.geomspace([1 / 4, 3], [4, 1], 4096)).T
    got = _run(runner, options, shape, [x, numerator, x, x], roots=True)
    ratios = got / [np.sqrt(x), x**-0.5, 1 / x, numerator / x]
    return float(np.maximum(np.abs(ratios - 1).max() - COUNTED_ROOT * precision.eps, 0))


def _measure(runner: Runner, options: Options, shape: str = "") -> DeviceProbe:
    errors, rounds_to_half = _trigonometry(runner, options, shape)
    errors["root_excess"] = _root_excess(runner, options, shape)
    capped = {name: float(np.fmin(errors[name], limit)) for name, limit in LIMITS[options.precision].items()}
    return DeviceProbe(capped, rounds_to_half)
