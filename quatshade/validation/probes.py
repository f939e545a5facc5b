"""Measuring the device itself: how good its built-ins are, and whether it computes in 16 bits."""

from collections.abc import Set
from dataclasses import dataclass

import numpy as np

from quatshade import calls
from quatshade.catalog.model import PRECISIONS
from quatshade.codegen import library, snippet, templates
from quatshade.codegen.options import Options
from quatshade.gpu import Runner, harness

# Vulkan allows sin and cos 2^-11 (2^-7 in 16 bits), and atan 4096 ULP (5 in 16 bits). An ULP is
# at most eps of the value, and at most 2 eps for an angle up to pi.
LIMITS = {
    "full": {"sin": 2.0**-11, "atan": 2 * 4096 * 2.0**-23, "atan_relative": 4096 * 2.0**-23},
    "half": {"sin": 2.0**-7, "atan": 2 * 5 * 2.0**-10, "atan_relative": 5 * 2.0**-10},
}


@dataclass(frozen=True)
class Probe:
    builtins: dict[str, float]
    """The worst error of each built-in, capped at the Vulkan limit. `sin` covers cos too."""
    rounds_to_half: bool

    def earned_by(self, called: Set[str]) -> dict[str, float]:
        """Code gets the allowance for a built-in only if it calls that built-in."""
        return {name: error if name.partition("_")[0] in called else 0.0 for name, error in self.builtins.items()}


_probes: dict[tuple[object, ...], Probe] = {}


def probe(runner: Runner, target: str, precision: str) -> Probe:
    key = (runner.info, runner.stage, target, precision)
    if key not in _probes:
        _probes[key] = _measure(runner, Options(target=target, precision=precision))
    return _probes[key]


def _call(options: Options) -> harness.Call:
    printer, half = snippet.printer_for(options), options.precision == "half"
    unit = library.unit_from(templates.render("harness/probe.glsl.j2"), "xyzw", options.precision)
    source = ("enable f16;\n" if half and options.target == "wgsl" else "") + printer.item(unit.items[0])
    vector = calls.shader_type("vec4", half, printer)
    return harness.Call(options.target, source, "probe", (harness.Slot(vector),), vector)


def _measure(runner: Runner, options: Options) -> Probe:
    precision = PRECISIONS[options.precision]
    angles = np.concatenate([np.linspace(-np.pi, np.pi, 16384), np.geomspace(1e-3, 1, 1024)])
    angle, y, x = (precision.round(values) for values in (angles, np.sin(angles), np.cos(angles)))
    with runner.compile(_call(options)) as kernel:
        rows = kernel(harness.pack([angle, y, x, np.full(len(angle), 2.0**-12)]))
    sine, cosine, arc, kept = harness.unpack(rows, (4,)).astype(np.float64).T
    exact = np.arctan2(y, x)
    inside = (np.abs(exact) > 9e-4) & (y != 0)  # the sign of zero decides between pi and -pi
    arc_error = np.abs(arc - exact)[inside]
    errors = {
        "sin": max(np.abs(sine - np.sin(angle)).max(), np.abs(cosine - np.cos(angle)).max()),
        "atan": arc_error.max(),
        "atan_relative": (arc_error / np.abs(exact[inside])).max(),
    }
    limits = LIMITS[options.precision]
    # 1 + 2^-12 is 1 in 16 bits, and in no wider format.
    return Probe({name: float(np.fmin(errors[name], limits[name])) for name in limits}, not kept.any())
