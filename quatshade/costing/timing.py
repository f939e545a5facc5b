"""Implements `cost --time`, which times the variants of each function, and the skinning shaders, on a device.

Each variant runs in a chain of dependent calls (see `chains`). The variants take turns over several rounds, so
that a change in the device's clock speed affects them all alike.
"""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace

import numpy as np

from quatshade import gpu, languages
from quatshade.catalog import batching
from quatshade.catalog.model import PRECISIONS, Array
from quatshade.codegen import skin, table, templates
from quatshade.codegen.library import Recipe
from quatshade.codegen.options import Options
from quatshade.costing.chains import chained
from quatshade.errors import DeviceError, InputError
from quatshade.gpu import browser, harness
from quatshade.gpu.context import DeviceInfo
from quatshade.validation import snippet_calls

ROUNDS = 15
TIE_MARGIN = 0.02
"""A ratio this near to 1 is a tie, however steady it is."""

_SOFTWARE_THREADS = 1024
"""A software device is kept busy by far fewer threads than a GPU."""
_BROWSER_THREADS = 16384
"""A browser takes this many rows in one job. More would time the network between the jobs."""
_BROWSER_SECONDS = 60
"""The time limit for each job in a browser."""
_MIN_FINISHED_FRACTION = 0.9
"""The share of threads that must report a whole chain. A few may meet a NaN, which hides their count."""
_OVERHEAD_RUNS = 4
"""The fastest of these runs is taken, since the first also compiles the shader."""

# A chain starts short, and doubles until a run lasts _MIN_RUN_SECONDS plus _OVERHEAD_MULTIPLE times the overhead.
_MIN_LINKS = 16
_MAX_LINKS = 32768  # llvmpipe ends a loop after 65,535 iterations
_MIN_RUN_SECONDS = 0.01
_OVERHEAD_MULTIPLE = 4
_MAX_NET_SECONDS = 0.25
"""However slow the network to a phone is, a chain stops growing here, well before the GPU's watchdog would end it."""

_SKINNING_BASELINE = skin.Form("lbs")
_SKINNING_JOINTS = 16

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class VariantTime:
    """Holds the time of one variant, and how it compares with the chosen variant's."""

    name: str
    chosen: bool
    eligible: bool
    """Whether it is accurate enough ever to be chosen."""
    nanoseconds: float
    """The time of a run, divided by the number of calls that all its threads made."""
    ratio: float
    """Its time over the chosen variant's: the median of the rounds."""
    low: float
    """The 10th percentile of that ratio."""
    high: float
    """The 90th percentile of that ratio."""
    verdict: str
    """One of faster, slower and tie."""


@dataclass(frozen=True)
class FunctionTime:
    """Holds the times of every variant of one function."""

    name: str
    links: int
    """The number of calls in each chain."""
    variants: list[VariantTime]
    winner: str | None
    """The fastest eligible variant, if it is clearly faster than the chosen one."""


@dataclass(frozen=True)
class Timing:
    """Holds all that `cost --time` measured."""

    device: DeviceInfo
    software: bool
    rounds: int
    functions: list[FunctionTime]
    flags: list[str]
    """The command-line options that select the winners."""
    skinning: list[VariantTime] = field(default_factory=list)
    """The skinning shaders, named as in "dqs/none/prepared". Ratios are to "lbs/none", which is marked as chosen."""


def _thread_count(software: bool, in_browser: bool) -> int:
    if software:
        return _SOFTWARE_THREADS
    return _BROWSER_THREADS if in_browser else harness.ROWS_PER_DISPATCH


class ChainTimer:
    """Times chains on fixed arguments, which have a row for each thread."""

    def __init__(self, name: str, arguments: Sequence[Array]) -> None:
        self._name = name
        self._arguments = arguments
        self.threads = len(arguments[0])

    def seconds(self, kernel: gpu.Kernel, links: int) -> float:
        """Run a chain of this many links, and return the seconds per thread. Raises DeviceError if it stops early."""
        link_counts, factors = np.full(self.threads, float(links)), np.zeros(self.threads)
        rows = harness.pack([*self._arguments, link_counts, factors])
        start = time.perf_counter()
        results = kernel(rows)
        elapsed = time.perf_counter() - start
        if np.mean(harness.unpack(results, ()) == links) < _MIN_FINISHED_FRACTION:
            raise DeviceError(
                f"the device did not finish the chain for {self._name}; see whether it passes 'quatshade validate'"
            )
        return elapsed / self.threads

    def best_of(self, runs: int, kernel: gpu.Kernel, links: int) -> float:
        """Return the fewest seconds per thread in several runs."""
        return min(self.seconds(kernel, links) for _ in range(runs))


class Stopwatch(ChainTimer):
    """Times chains of one function on a fixed set of random inputs."""

    def __init__(self, name: str, options: Options, software: bool, in_browser: bool = False) -> None:
        function = options.function(name)
        threads, rng = _thread_count(software, in_browser), np.random.default_rng(0)
        batch = batching.draw(function, function.families[0], threads, rng, PRECISIONS[options.precision])
        super().__init__(name, snippet_calls.columns_for(function, batch.args, options.order))


def _verdict(low: float, median: float, high: float) -> str:
    """Call a variant faster or slower only if most rounds agree, and the difference is past the margin."""
    if high < 1 and median < 1 - TIE_MARGIN:
        return "faster"
    if low > 1 and median > 1 + TIE_MARGIN:
        return "slower"
    return "tie"


def compare_times(names: Sequence[str], chosen: str, eligible: Sequence[bool], times: Array) -> list[VariantTime]:
    """Compare each variant with the chosen one. `times` has the seconds per call, by round and then by variant."""
    chosen_times = times[:, names.index(chosen)]
    variants = []
    for name, is_eligible, own_times in zip(names, eligible, times.T, strict=True):
        low, median, high = np.percentile(own_times / chosen_times, [10, 50, 90]).tolist()
        variants.append(
            VariantTime(
                name=name,
                chosen=name == chosen,
                eligible=is_eligible,
                nanoseconds=1e9 * float(np.median(own_times)),
                ratio=median,
                low=low,
                high=high,
                verdict=_verdict(low, median, high),
            )
        )
    return variants


def _measure(stopwatch: ChainTimer, kernels: Sequence[gpu.Kernel], chosen_index: int) -> tuple[int, Array]:
    """Return the length of the chains, and the seconds per call by round and then by kernel."""
    overheads = [stopwatch.best_of(_OVERHEAD_RUNS, kernel, links=0) for kernel in kernels]
    min_seconds = _MIN_RUN_SECONDS / stopwatch.threads
    overhead = overheads[chosen_index]
    long_enough = min(min_seconds + _OVERHEAD_MULTIPLE * overhead, overhead + _MAX_NET_SECONDS / stopwatch.threads)
    links = _MIN_LINKS
    while links < _MAX_LINKS and stopwatch.best_of(2, kernels[chosen_index], links) < long_enough:
        links *= 2

    just_above_zero = math.ulp(min_seconds)  # noise can bring a run below its overhead, and ratios need a divisor
    times = np.empty((ROUNDS, len(kernels)))
    for round_index in range(ROUNDS):
        order = np.roll(np.arange(len(kernels)), round_index)  # a different variant goes first each time
        for index in order.tolist():
            net_seconds = stopwatch.seconds(kernels[index], links) - overheads[index]
            times[round_index, index] = max(net_seconds, just_above_zero) / links
    return links, times


def _is_eligible(recipe: Recipe, options: Options) -> bool:
    measurement = table.lookup(recipe, options)
    return measurement is not None and measurement.eligible and not recipe.allowance(options.precision)


def _winner(variants: Sequence[VariantTime]) -> str | None:
    faster = [variant for variant in variants if variant.eligible and variant.verdict == "faster"]
    if not faster:
        return None
    return min(faster, key=lambda variant: (variant.ratio, variant.name)).name


def _time_function(name: str, options: Options, runner: gpu.Runner) -> FunctionTime:
    function = options.function(name)
    variant_names = list(templates.variants(function))
    recipes = [table.recipe_for(function, variant, options) for variant in variant_names]
    chosen = table.choose(function, options).variant
    stopwatch = Stopwatch(name, options, runner.info.software, runner.info.backend == "browser")
    with ExitStack() as stack:
        kernels = [
            stack.enter_context(runner.compile(chained(snippet_calls.call_of(recipe, options)))) for recipe in recipes
        ]
        links, times = _measure(stopwatch, kernels, variant_names.index(chosen))
    eligible = [_is_eligible(recipe, options) for recipe in recipes]
    variants = compare_times(variant_names, chosen, eligible, times)
    return FunctionTime(name=name, links=links, variants=variants, winner=_winner(variants))


def _random_vertices(count: int, rng: np.random.Generator) -> list[Array]:
    """Return the arguments of skin() for this many vertices, with four influences each."""
    positions, normals = rng.normal(size=(2, count, 3))
    joints = rng.integers(_SKINNING_JOINTS, size=(count, skin.INFLUENCES_PER_SET), dtype=np.uint32)
    weights = np.tile([0.4, 0.3, 0.2, 0.1], (count, 1))
    return [positions, normals, joints, weights]


def _time_skinning(forms: Sequence[skin.Form], target: str, runner: gpu.Runner) -> list[VariantTime]:
    """Time each form's skin(), and compare it with linear blend skinning."""
    rng = np.random.default_rng(0)
    threads = _thread_count(runner.info.software, runner.info.backend == "browser")
    timer = ChainTimer("skin", _random_vertices(threads, rng))
    with ExitStack() as stack:
        kernels = []
        for form in forms:
            # skin() has no branches, so any palette takes the same time. One of positive numbers cannot blend to 0.
            palette = rng.uniform(0.1, 1, (_SKINNING_JOINTS * form.texels, 4))
            call = snippet_calls.skin_call(form, languages.runs_as(target).name, palette)
            kernels.append(stack.enter_context(runner.compile(chained(call))))
        _, times = _measure(timer, kernels, forms.index(_SKINNING_BASELINE))
    return compare_times([form.key for form in forms], _SKINNING_BASELINE.key, [True] * len(forms), times)


def time_variants(
    names: Sequence[str],
    options: Options,
    runner: gpu.Runner,
    progress: Progress | None = None,
    skin_forms: Sequence[skin.Form] = (),
) -> Timing:
    """Time every variant of these functions, and then these skinning shaders, on the runner's device."""
    steps = len(names) + 1 if skin_forms else len(names)
    functions, flags = [], []
    for index, name in enumerate(names):
        if progress:
            progress(name, index / steps)
        timed = _time_function(name, options, runner)
        functions.append(timed)
        if timed.winner:
            flags += ["--variant", f"{name}={timed.winner}"]
    skinning = []
    if skin_forms:
        if progress:
            progress("skin", len(names) / steps)
        skinning = _time_skinning(skin_forms, options.target, runner)
    return Timing(
        device=runner.info,
        software=runner.info.software,
        rounds=ROUNDS,
        functions=functions,
        flags=flags,
        skinning=skinning,
    )


@dataclass(frozen=True)
class TimingDevice:
    """Says where to time: on a device of this machine, or in a browser on any machine."""

    backend: str
    device: gpu.Choice
    listen: str | None
    wait: float

    def require_fit(self, time: bool, options: Options) -> None:
        """Refuse options that do not go together, before anything slow is done."""
        if not time:
            if self.device is not None or self.backend != "auto" or self.listen is not None:
                raise InputError("--device, --backend and --listen go with --time; for a vendor's counts, give --gpu")
            return
        browser.require_fit(self.backend, self.device, self.listen, self.wait)
        language = languages.runs_as(options.target)
        if language.device == "cpu":
            raise InputError("--time is for a language that a device here can run: GLSL, HLSL or WGSL")
        if self.backend == "browser" and options.target != "glsl" and not language.runs_in_browser:
            raise InputError(f"a browser cannot run {options.target}; give --target glsl-es or wgsl")

    def time(
        self, names: Sequence[str], skin_forms: Sequence[skin.Form], options: Options, progress: Progress | None
    ) -> Timing:
        """Open the device, and time these functions and skinning shaders on it."""
        if self.backend == "browser":
            return self._time_in_browser(names, skin_forms, options, progress)
        runner = gpu.runner(options.target, self.backend, device=self.device)
        return time_variants(names, options, runner, progress, skin_forms)

    def _time_in_browser(
        self, names: Sequence[str], skin_forms: Sequence[skin.Form], options: Options, progress: Progress | None
    ) -> Timing:
        if options.target == "glsl":
            options = replace(options, target="glsl-es")
        # A phone may honour mediump only in a fragment shader.
        stage = "fragment" if options.precision == "half" else "vertex"
        with browser.visit(self.listen, self.wait) as session:

            def show_progress(name: str, share: float) -> None:
                session.tell(name, share)
                if progress:
                    progress(name, share)

            runner = browser.BrowserRunner(session, options.target, stage, _BROWSER_SECONDS)
            timing = time_variants(names, options, runner, show_progress, skin_forms)
            browser.show_verdict(session, True, ["The timing is done. The command prints the results."])
        return timing
