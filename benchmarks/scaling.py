"""How time and memory grow with the steps, rows and columns, and how fast the command starts."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, best_time, duration

# Each case runs in a process of its own, so that its peak memory is its own.
_CASE = """
import json, resource, sys, time
import fwflow as fw
name, steps, windows = json.loads(sys.argv[1])
problem = fw.load_problem(name)
fw.solve(problem, steps=1)
start = time.perf_counter()
fw.solve(problem, dt=100 / steps, steps=steps, zigzag=windows, save=100)
if sys.platform == "linux":  # where getrusage would give the peak of the parent, if that is higher
    peak = 1024 * int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([time.perf_counter() - start, peak / 1e6]))
"""


def run() -> Iterator[Row]:
    square = "sensing:rows=500,columns=500"
    short, long = (_measure(square, steps, [5, 20]) for steps in (10**6, 10**7))
    yield Row(
        "10^7 steps at n = 500 with zig-zag energy",
        f"{duration(long[0])}, {long[1]:.0f} MB",
        target="1 GB",
        met=long[1] < 1000,
    )
    yield _growth("the same against 10^6 steps", short, long, most_time=12, most_memory=1.1)

    for loss, steps in (("sensing", 10**6), ("signed-sensing", 5000)):
        base = _measure(f"{loss}:rows=2000,columns=200", steps, [])
        for grown, size in (
            ("rows", "rows=20000,columns=200"),
            ("columns", "rows=2000,columns=2000"),
        ):
            large = _measure(f"{loss}:{size}", steps, [])
            yield _growth(f"{loss} 2000×200, 10× the {grown}", base, large, 12, 10)

    command = [str(Path(sys.executable).with_name("fwflow")), "--help"]
    seconds = best_time(lambda: subprocess.run(command, check=True, capture_output=True))
    yield Row("fwflow --help", duration(seconds), target="0.5 s", met=seconds < 0.5)


def _measure(name: str, steps: int, windows: list[int]) -> list[float]:
    """Seconds, and the peak memory of the process in MB."""
    command = [sys.executable, "-c", _CASE, json.dumps([name, steps, windows])]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def _growth(
    work: str, small: list[float], large: list[float], most_time: float, most_memory: float
) -> Row:
    time, memory = large[0] / small[0], large[1] / small[1]
    return Row(
        work,
        f"{duration(large[0])}, {large[1]:.0f} MB",
        f"{duration(small[0])}, {small[1]:.0f} MB",
        f"{time:.1f}× the time, {memory:.2f}× the memory",
        f"{most_time}×, {most_memory}×",
        time <= most_time and memory <= most_memory,
    )
