"""Measures the speed and memory of generate, validate, check, load and run. Compare figures within one run only.

python benchmarks/core.py
"""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import peak_megabytes, report, seconds

QUATSHADE = [sys.executable, "-m", "quatshade"]
TEN_FUNCTIONS = "rotate multiply conjugate inverse normalize to_mat3 from_mat3 from_axis_angle slerp nlerp"
SLACK = 1.2
"""A goal of "about" some figure is met up to this multiple of it."""

UNRELATED_FUNCTIONS = [
    "vec4 tone{0}(vec4 c) {{ return pow(abs(c), vec4(1.{0})); }}",
    "vec3 light{0}(vec4 lamp, vec3 n) {{ return lamp.rgb * max(dot(n, normalize(lamp.xyz)), 0.{0}); }}",
    "vec4 blend{0}(vec4 a, vec4 b) {{ return mix(a, a * b, 0.{0}); }}",
    "vec4 fade{0}(vec4 a, vec4 b, float t) {{ return a + smoothstep(0.0, 1.{0}, t) * b; }}",
    "vec4 tint{0}(vec3 c) {{ return vec4(fract(c * {0}.5), 1.0); }}",
    "vec3 flatten{0}(vec4 p) {{ return p.xyz / (abs(p.w) + {0}.0); }}",
]
"""Each has the signature of a quaternion operation, so `check` must run it to rule it out. {0} is a serial number."""


def command_seconds(command: list[str], repeats: int) -> float:
    """Return the median time of a command, which must succeed."""
    return seconds(lambda: peak_megabytes(command), repeats)


def time_generate() -> None:
    """Compare `generate` with merely importing the two libraries that it needs."""
    imports = command_seconds([sys.executable, "-c", "import numpy, jinja2"], repeats=11)
    for label, names in (("one function", ["rotate"]), ("all functions", [])):
        time = command_seconds([*QUATSHADE, "generate", *names], repeats=11)
        figure = f"{time:.2f} s, {time / imports:.1f}x import numpy, jinja2"
        report(f"generate, {label}", figure, goal="3x", met=time <= 3 * imports)


def time_validate() -> None:
    """Time `validate`, and see whether its memory grows with the number of samples."""
    time = command_seconds([*QUATSHADE, "validate"], repeats=1)
    report("validate, all functions, 100,000 samples", f"{time:.1f} s", goal="about 10 s", met=time <= SLACK * 10)
    small = peak_megabytes([*QUATSHADE, "validate", "rotate", "--samples", "2000000"])
    large = peak_megabytes([*QUATSHADE, "validate", "rotate", "--samples", "20000000"])
    figure = f"{small:.0f} MB and {large:.0f} MB"
    report("validate's peak at 2 and 20 million samples", figure, goal="within 20%", met=large <= SLACK * small)


def check_seconds(unrelated_count: int, repeats: int) -> float:
    """Return the time of `check` on a file with ten of our functions and this many unrelated ones."""
    generated = subprocess.check_output([*QUATSHADE, "generate", *TEN_FUNCTIONS.split()], text=True)
    unrelated = []
    for index in range(unrelated_count):
        template = UNRELATED_FUNCTIONS[index % len(UNRELATED_FUNCTIONS)]
        unrelated.append(template.format(index + 1))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "engine.glsl")
        path.write_text(generated + "\n".join(unrelated))
        return command_seconds([*QUATSHADE, "check", str(path)], repeats)


def time_check() -> None:
    """Time `check` on files of growing size."""
    alone = check_seconds(unrelated_count=0, repeats=3)
    report("check, ten functions, with costs", f"{alone:.1f} s", goal="about 3 s", met=alone <= SLACK * 3)
    medium = check_seconds(unrelated_count=300, repeats=1)
    report("check, the same among 300 helpers", f"{medium:.1f} s", goal="about 5 s", met=medium <= SLACK * 5)
    large = check_seconds(unrelated_count=3000, repeats=1)
    report("check, among 3,000 helpers", f"{large:.1f} s", goal="linear", met=large <= 10 * medium)


# The rest import their libraries late, because a child process's peak memory starts at its parent's size.


def time_chains() -> None:
    """Confirm that `cost --time` times its chain of calls: a chain twice as long must take twice as long."""
    from quatshade import gpu
    from quatshade.codegen import table
    from quatshade.codegen.options import Options
    from quatshade.costing.chains import chained
    from quatshade.costing.timing import Stopwatch
    from quatshade.validation import snippet_calls

    options = Options()
    runner = gpu.runner("glsl")
    for name in ("quat_rotate", "quat_slerp"):
        recipe = table.choose(options.function(name), options)
        stopwatch = Stopwatch(name, options, runner.info.software)
        with runner.compile(chained(snippet_calls.call_of(recipe, options))) as kernel:
            ratios = [stopwatch.seconds(kernel, links=8192) / stopwatch.seconds(kernel, links=4096) for _ in range(15)]
        ratio = statistics.median(ratios)
        report(f"{name}, a chain twice as long", f"{ratio:.2f}x the time", goal="2x", met=1.8 < ratio < 2.2)


def time_run_against_scipy() -> None:
    """Rotate four million vectors with `quatshade.run` and with SciPy."""
    import numpy as np
    from scipy.spatial.transform import Rotation

    import quatshade

    count = 4_000_000
    rng = np.random.default_rng(0)
    q = rng.normal(size=(count, 4))
    q /= np.linalg.norm(q, axis=1, keepdims=True)
    v = rng.normal(size=(count, 3))
    np.testing.assert_allclose(quatshade.run("rotate", q, v), Rotation.from_quat(q).apply(v), atol=1e-5)

    ours = seconds(lambda: quatshade.run("rotate", q, v))
    scipy = seconds(lambda: Rotation.from_quat(q).apply(v))
    figure = f"{ours:.2f} s, {scipy / ours:.1f}x as fast as SciPy"
    report('run("rotate"), 4 million, transfers included', figure, goal="2x", met=scipy >= 2 * ours)
    print(f"Device: {quatshade.validate('length', samples=0).device}")


LOAD_AND_CALL = """
import sys, numpy as np, quatshade
rows = int(sys.argv[2])
q, v = np.full((rows, 4), 0.5, np.float32), np.ones((rows, 3), np.float32)
with quatshade.load(sys.argv[1]) as shader:
    shader.quat_rotate(q, v)
"""
BYTES_PER_ROW = 40
"""Of the two arguments and the result, in float32."""


def time_load(path: Path) -> None:
    """Time loading a file and a first call, and see whether memory beyond the arrays grows with their size."""
    command = [sys.executable, "-c", LOAD_AND_CALL, str(path)]
    time = command_seconds([*command, "1"], repeats=5)
    report("load and a first call, with Python's start", f"{time:.2f} s", goal="about 1 s", met=time <= SLACK)
    small, large = (peak_megabytes([*command, str(n)]) - n * BYTES_PER_ROW / 2**20 for n in (4_000_000, 40_000_000))
    figure = f"{small:.0f} MB and {large:.0f} MB"
    report("its peak beyond 4 and 40 million rows", figure, goal="within 20%", met=large <= SLACK * small)


def time_loaded_against_run(path: Path) -> None:
    """Rotate four million vectors with a loaded function and with `quatshade.run`."""
    import numpy as np

    import quatshade

    rng = np.random.default_rng(0)
    q, v = rng.normal(size=(4_000_000, 4)), rng.normal(size=(4_000_000, 3))
    with quatshade.load(path) as shader:
        loaded = seconds(lambda: shader.quat_rotate(q, v))
        second_call = seconds(lambda: shader.quat_rotate(q[0], v[0]))
    ratio = loaded / seconds(lambda: quatshade.run("rotate", q, v))
    report("a loaded rotate, 4 million", f"{loaded:.2f} s, {ratio:.2f}x that of run", goal="1.5x", met=ratio <= 1.5)
    report("a later call, on one row", f"{1000 * second_call:.1f} ms")


if __name__ == "__main__":
    time_generate()
    time_validate()
    time_check()
    with tempfile.TemporaryDirectory() as folder:
        rotate = Path(folder, "rotate.glsl")
        rotate.write_bytes(subprocess.check_output([*QUATSHADE, "generate", "rotate"]))
        time_load(rotate)
        time_loaded_against_run(rotate)
    time_chains()
    time_run_against_scipy()
