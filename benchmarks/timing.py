"""Timing and peak memory, for the benchmarks."""

import os
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median time, after one run to warm up."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def peak_megabytes(command: Sequence[str]) -> float:
    """Run a command, which must succeed. Its peak resident memory, on Linux."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} gave status {process.returncode}")
    return usage.ru_maxrss / 1024


def report(what: str, figure: str, goal: str = "", met: bool = True) -> None:
    print(f"{what:46}{figure:44}{goal and f'goal: {goal}'}{'' if met else '  MISSED'}".rstrip(), flush=True)
