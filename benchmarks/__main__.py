"""Run all benchmarks, or those named: `python -m benchmarks [NAME...]`."""

import sys
from importlib import import_module
from pathlib import Path

from fwflow.errors import unknown_name

_VERDICTS = {True: "met", False: "MISSED", None: ""}


def main(names: list[str]) -> None:
    folder = Path(__file__).parent
    known = sorted(path.stem for path in folder.glob("[!_]*.py") if path.stem != "harness")
    for name in names:
        if name not in known:
            sys.exit(f"error: {unknown_name('benchmark', name, known)}")
    print("| work | fwflow | peer | ratio | target | |\n" + "| --- " * 6 + "|")
    for name in names or known:
        for row in import_module(f"benchmarks.{name}").run():
            cells = (row.work, row.ours, row.peer, row.ratio, row.target, _VERDICTS[row.met])
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
