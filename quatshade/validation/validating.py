"""Carries out `validate`: opens the device or the browser, and tests each function in turn."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace

from quatshade import gpu as devices
from quatshade import languages
from quatshade.catalog import DEFAULT_BEZIER_DEGREE
from quatshade.catalog.model import Function
from quatshade.codegen import Names, table, warn_of_baselines
from quatshade.codegen.options import Folders, Options, Variants
from quatshade.errors import InputError, checks_keywords, listed, require_choice, require_count
from quatshade.gpu import browser
from quatshade.support import defaults
from quatshade.validation import own
from quatshade.validation.probes import probe
from quatshade.validation.results import Result, Validation
from quatshade.validation.variants import prove

DEFAULT_SAMPLES = defaults.SAMPLES
_BROWSER_SECONDS = 60
"""The time limit for each job in a browser."""

Progress = Callable[[str, float], None]
"""A function that is told what is running, and what share of the work is done."""


class _ProgressMeter:
    """Turns counts of finished inputs into the share of the whole run, and tells the listeners."""

    def __init__(self, functions: int, samples: int) -> None:
        self.listeners: list[Progress] = []
        self._functions, self._samples = functions, samples
        self._index, self._name, self._inputs, self._done = -1, "", 1, 0

    def start(self, function: Function) -> None:
        self._index += 1
        self._name, self._done = function.name, 0
        self._inputs = self._samples + len(function.cases) + len(function.extreme_cases)

    def advance(self, inputs: int) -> None:
        self._done += inputs
        for listener in self.listeners:
            listener(self._name, (self._index + self._done / self._inputs) / self._functions)


def _stage_in_a_browser(options: Options, stage: str) -> str:
    """Choose the stage, or refuse what a browser cannot run. A phone may honour mediump only in a fragment shader."""
    require_choice("stage", stage, devices.STAGES)
    language = languages.runs_as(options.target)
    if not language.runs_in_browser:
        raise InputError(f"a browser cannot run {options.target}; give --target glsl-es or wgsl")
    if stage == "compute" and language.device != "webgpu":
        raise InputError("WebGL 2 has no compute shaders; leave out --stage")
    return "fragment" if stage == "auto" and options.precision == "half" else "vertex"


def _show_in_browser(session: browser.Session, results: Sequence[Result], device: devices.DeviceInfo) -> None:
    failures = [f"{result.name} ({result.variant}) is outside its bound." for result in results if not result.passed]
    summary = f"{len(results) - len(failures)} of {len(results)} within their bounds, on {device.version}."
    browser.show_verdict(session, not failures, [summary, *failures])


@checks_keywords
def validate(
    functions: Names = None,
    *more: str,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    all_variants: bool = False,
    backend: str = "auto",
    stage: str = "auto",
    profiles: bool = False,
    progress: Progress | None = None,
    worst_case: bool = False,
    device: devices.Choice = None,
    listen: str | None = None,
    wait: float = browser.DEFAULT_WAIT,
    target: str | None = None,
    order: str | None = None,
    prefix: str = "",
    precision: str = "full",
    optimize: str = "registers",
    gpu: str = "all",
    vectors: int = 1,
    variant: Variants = None,
    engine: str | None = None,
    euler_order: str | None = None,
    euler_layout: str | None = None,
    forward: str | None = None,
    bezier_degree: int = DEFAULT_BEZIER_DEGREE,
    enable_f16: bool | None = None,
    library: Folders = None,
) -> Validation:
    """Run the text that `generate` gives on a device, and compare it with the float64 reference.

    Each function gets its hard cases and `samples` seeded inputs, and some of them again as engines store
    them. A failure is reported, not raised. `worst_case` makes the built-ins as inexact as the graphics APIs
    allow. `profiles` also records error against angle. With `backend="browser"`, `listen` is the server's address
    and `wait` the seconds that a visitor has. The options are those of `generate`.
    """
    browser.require_fit(backend, device, listen, wait)
    settings = Options.of_arguments(locals())
    if backend == "browser" and settings.target == "glsl":
        settings = replace(settings, target="glsl-es")
    selected = [settings.function(name) for name in settings.select(functions, *more)]
    require_count("the sample count", samples)
    require_count("the seed", seed)
    warn_of_baselines(settings)
    entries, not_validated = own.validatable(selected, all_were_named=bool(listed(functions) or more))
    meter = _ProgressMeter(len(entries), samples)
    if progress:
        meter.listeners.append(progress)

    with ExitStack() as cleanup:
        runner: devices.Runner
        if backend == "browser":
            stage = _stage_in_a_browser(settings, stage)
            session = cleanup.enter_context(browser.visit(listen, wait))
            meter.listeners.append(session.tell)
            runner = browser.BrowserRunner(session, settings.target, stage, _BROWSER_SECONDS)
        else:
            runner = devices.runner(settings.target, backend, stage, device)
        results: list[Result] = []
        for function in entries:
            meter.start(function)
            recipes = table.every_variant(function, settings) if all_variants else [table.choose(function, settings)]
            results += prove(recipes, settings, runner, samples, seed, meter.advance, profiles, worst_case, device)
        probed = probe(runner, settings.target, settings.precision, worst_case)
        if backend == "browser":
            _show_in_browser(session, results, runner.info)

    return Validation(
        passed=all(result.passed for result in results),
        device=runner.info,
        stage=runner.stage,
        options=settings,
        samples=samples,
        seed=seed,
        builtin_errors=probed.builtins,
        half_exercised=probed.rounds_to_half if settings.precision == "half" else None,
        functions=results,
        worst_case=worst_case,
        not_validated=not_validated,
    )
