"""`fwflow solve`: run one method on one problem."""

import csv
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fwflow.cli.console import number, print_json, print_table, show_progress, to_json
from fwflow.cli.output import prepare_output, refuse_taken
from fwflow.cli.problem_options import ProblemSource, with_problem_options

if TYPE_CHECKING:
    from fwflow.stepping import Run

_FORMAT_VERSION = 1
_FILES = ("solve.json", "trace.csv")
_LONGEST_X_SHOWN = 12


@with_problem_options
def command(
    source: ProblemSource,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="A name from 'fwflow list', as in rk4+linesearch or avgfw:p=0.5, or a file.",
        ),
    ] = "euler",
    dt: Annotated[float, typer.Option(metavar="STEP", help="The step Δ.")] = 1.0,
    t_end: Annotated[
        float | None, typer.Option(metavar="T", help="The end time. The default is 100.")
    ] = None,
    steps: Annotated[
        float | None, typer.Option(metavar="N", help="The number of steps, instead of --t-end.")
    ] = None,
    tol: Annotated[
        float | None, typer.Option(metavar="GAP", help="Stop once the gap is this small.")
    ] = None,
    c: Annotated[
        float, typer.Option("--c", metavar="NUMBER", help="The c in γ(t) = c/(c+t).")
    ] = 2.0,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of a random problem.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write solve.json and trace.csv here.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
) -> None:
    """Run one method on one problem."""
    from fwflow.stepping import solve

    problem = source.build(seed)
    if out is not None:
        refuse_taken(out, _FILES)
    with show_progress() as progress:
        limits: dict[str, Any] = {"t_end": t_end, "steps": steps, "tol": tol}
        run = solve(problem, method, dt=dt, c=c, progress=progress, **limits)
    summary = _summary(run)
    if out is not None:
        _write(prepare_output(out, _FILES), run, summary)
    if as_json:
        print_json(summary)
    else:
        _print(summary)


def _summary(run: "Run") -> dict[str, Any]:
    names = "method dt c status steps grad_calls lmo_calls value gap violation support"
    return {
        "format_version": _FORMAT_VERSION,
        "problem": run.problem.name,
        "t_end": float(run.ts[-1]),
        **{name: getattr(run, name) for name in names.split()},
        "identified_at": run.identified_at,
        "restarts": run.restarts,
        "seconds": run.seconds,
        "compile_seconds": run.compile_seconds,
        "x": None if run.problem.is_low_rank else run.x,
        "notes": run.problem.notes,
    }


def _print(summary: dict[str, Any]) -> None:
    rows = [
        ("status", f"{summary['status']} at t = {summary['t_end']:g}"),
        ("steps", f"{summary['steps']} with Δ = {summary['dt']:g}, c = {summary['c']:g}"),
        ("calls", f"{summary['grad_calls']} gradient, {summary['lmo_calls']} LMO"),
        ("value", number(summary["value"], 12)),
        ("gap", number(summary["gap"])),
        ("distance outside", number(summary["violation"])),
        ("nonzeros or rank", number(summary["support"])),
        ("face identified at step", number(summary["identified_at"])),
        ("seconds", f"{summary['seconds']:.3g}, after {summary['compile_seconds']:.2g} of set-up"),
    ]
    if summary["restarts"]:
        rows.append(("restarts", number(len(summary["restarts"]))))
    if summary["x"] is not None and len(summary["x"]) <= _LONGEST_X_SHOWN:
        rows.append(("x", ", ".join(number(entry, 6) for entry in summary["x"])))
    print_table((summary["problem"], summary["method"]), rows, left=2)
    for note in summary["notes"]:
        print(f"note: {note}")


def _write(folder: Path, run: "Run", summary: dict[str, Any]) -> None:
    columns = {"t": run.ts, "value": run.values, "gap": run.gaps, **run.trace}
    with (folder / "trace.csv").open("x", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
    (folder / "solve.json").write_text(to_json(summary) + "\n", encoding="utf-8")
