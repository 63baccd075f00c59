"""The whole `fwflow check` command in a fresh process: ordinary tableaus, large ones, refusals.

The peer is the time that NodePy takes to load and to find the order of the seven-stage method.
"""

import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path

from benchmarks.harness import Row, best_time, duration
from fwflow.tableau import Tableau

_COMMAND = "import sys; from fwflow.cli import main; main(sys.argv[1:])"
_NODEPY = "from nodepy import rk; rk.loadRKM('DP5').order(mode='exact')"


def _seconds(arguments: list[str], statuses: tuple[int, ...], repeats: int) -> float:
    def work() -> None:
        done = subprocess.run([sys.executable, "-c", *arguments], capture_output=True, text=True)
        if done.returncode not in statuses or "Traceback" in done.stderr:
            raise RuntimeError(done.stderr)

    return best_time(work, repeats)


def _dense(stages: int, digits: int) -> str:
    """Positive entries are the slow case, because no test can stop at an early failure."""
    rng = random.Random(0)

    def row(length: int) -> list[Fraction]:
        denominator = stages * rng.randrange(10**digits, 2 * 10**digits)
        return [Fraction(rng.randrange(1, 10**digits), denominator) for _ in range(length)]

    b = row(stages - 1)
    return Tableau([row(i) for i in range(stages)], [*b, 1 - sum(b)]).to_toml()


def run() -> Iterator[Row]:
    ours = _seconds([_COMMAND, "check", "dopri5"], (1,), 3)
    peer = ratio = ""
    if find_spec("nodepy"):
        theirs = _seconds([_NODEPY], (0,), 2)
        peer, ratio = f"NodePy, order only: {duration(theirs)}", f"{theirs / ours:.1f}×"
    yield Row("check, 7 stages (dopri5)", duration(ours), peer, ratio, "under 1 s", ours < 1)
    yield Row("check --all", duration(_seconds([_COMMAND, "check", "--all"], (0,), 2)))
    cases = [
        ("check, 16 dense stages of 17 digits", _dense(16, 17), (0, 1), 10),
        ("check, 35 dense stages of 60 digits", _dense(35, 60), (0, 1), None),
        ("check, 64 dense stages of 17 digits", _dense(64, 17), (0, 1), None),
        ("refuse 1000 stages", "0 | 0\n" * 1000, (2,), 1),
        ("refuse 9^9^9^9", 'A = [[]]\nb = ["9^9^9^9"]', (2,), 1),
        ("refuse a 20 MB file", "0," * 10**7, (2,), 1),
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tableau.txt"
        for work, text, statuses, limit in cases:
            path.write_text(text, "utf-8")
            seconds = _seconds([_COMMAND, "check", str(path)], statuses, 2 if limit else 1)
            target, met = (f"under {limit} s", seconds < limit) if limit else ("", None)
            yield Row(work, duration(seconds), target=target, met=met)
