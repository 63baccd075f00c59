"""The README's sweep as a whole process, and a larger sweep on one and two cores."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Row, duration, faster

_LARGE = ("sensing", "--method", "euler,rk4", "--dt", "1e-3,1e-4", "--seed", "0-7")


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        cache = {
            "JAX_COMPILATION_CACHE_DIR": folder,
            "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
        }
        cold = min(_seconds("diabetes") for _ in range(3))
        _seconds("diabetes", **cache)
        cached = min(_seconds("diabetes", **cache) for _ in range(3))
    yield Row("the README's sweep, cold", duration(cold), target="10 s", met=cold < 10)
    yield Row("with a compilation cache", duration(cached), target="5 s", met=cached < 5)
    one, two = (_seconds(*_LARGE, "--jobs", jobs) for jobs in "12")
    yield faster("32 runs of up to 10^6 steps, two jobs", two, "one job", one, 1)


def _seconds(*arguments: str, **variables: str) -> float:
    """Of the whole process, with its stored runs and plots."""
    environment = {name: x for name, x in os.environ.items() if not name.startswith("JAX_")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    with tempfile.TemporaryDirectory() as out:
        command = [str(Path(sys.executable).with_name("fwflow")), "sweep", *arguments, "--out", out]
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True, env=environment | variables)
        return time.perf_counter() - start
