"""`fwflow sweep`."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from fwflow.cli.console import print_json, show_progress
from fwflow.cli.problem_options import ProblemSource, with_problem_options
from fwflow.progress import Progress


def _option(metavar: str, help: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=help, show_default=False)


@with_problem_options
def command(
    source: ProblemSource,
    method: Annotated[
        list[str] | None,
        _option("NAMES", "Names from 'fwflow list', or tableau files. Default: euler,rk4,avgfw."),
    ] = None,
    dt: Annotated[list[str] | None, _option("STEPS", "Step sizes. Default: 1,0.1,0.01.")] = None,
    t_end: Annotated[float | None, _option("T", "The end time. Default: 100.")] = None,
    c: Annotated[
        list[str] | None, _option("VALUES", "Values of c in γ(t) = c/(c+t). Default: 2.")
    ] = None,
    seed: Annotated[
        list[str] | None, _option("SEEDS", "Seeds of a random problem: 0,1,2 or 0-9. Default: 0.")
    ] = None,
    out: Annotated[
        str | None,
        _option("DIR", "Store runs, sweep.csv and plots here. The same command resumes."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")] = False,
    config: Annotated[
        Path | None, _option("FILE", "A TOML file with these options as keys. Flags override it.")
    ] = None,
    jobs: Annotated[int | None, _option("N", "Run in this many local processes.")] = None,
    scheduler: Annotated[str | None, _option("ADDRESS", "Run on this Dask cluster.")] = None,
    solver: Annotated[
        str | None, _option("NAME", "The solver of the reference flows. Default: auto.")
    ] = None,
    solver_tol: Annotated[float | None, _option("TOL", "The error that it aims at.")] = None,
    solver_dt: Annotated[float | None, _option("STEP", "Its fixed step, if it takes one.")] = None,
    flow: Annotated[
        bool | None,
        typer.Option("--flow/--no-flow", help="Whether to solve the flows and measure distances."),
    ] = None,
) -> None:
    """Measure methods against their flows as the step shrinks.

    Separate several values by commas. The exit status is 0 if every run finished, 1 if some run
    failed, 2 for bad input, and 130 after Ctrl-C.
    """
    from fwflow.cli.sweep_config import gather

    flags = {"method": method, "dt": dt, "t_end": t_end, "c": c, "seed": seed, "out": out}
    flags |= {"jobs": jobs, "scheduler": scheduler, "flow": flow, "solver": solver}
    flags |= {"solver_tol": solver_tol, "solver_dt": solver_dt}
    source, arguments = gather(source, flags, config)
    try:
        with _remember_ctrl_c() as check_ctrl_c:
            status = _run(source, arguments, as_json, check_ctrl_c)
    except KeyboardInterrupt:
        kept = (
            f"Finished runs are stored in {arguments['out']}; the same command resumes."
            if "out" in arguments
            else "Nothing was stored; with --out DIR, a sweep can be resumed."
        )
        print(f"Interrupted. {kept}", file=sys.stderr)
        status = 130
    raise typer.Exit(status)


def _run(source: ProblemSource, arguments: dict[str, Any], as_json: bool, check: Progress) -> int:
    from fwflow.cli.sweep_report import as_plain_values, print_report
    from fwflow.sweeps import sweep

    with ExitStack() as stack:
        if "scheduler" in arguments:
            from fwflow.sweeps.cluster import connect

            arguments["executor"] = stack.enter_context(connect(arguments.pop("scheduler")))
        show = stack.enter_context(show_progress())

        def progress(label: str, fraction: float) -> None:
            check(label, fraction)
            show(label, fraction)

        problem = source.build if source.seeded else source.build()
        result = sweep(problem, **arguments, progress=progress)
    if as_json:
        print_json(as_plain_values(result))
    else:
        print_report(result)
    if "out" in arguments:
        from fwflow.plots.sweep import save_figures

        sys.stdout.flush()
        names = save_figures(result, Path(arguments["out"]).expanduser())
        print(f"In {arguments['out']}: {', '.join(['sweep.csv', *names])}", file=sys.stderr)
    return int(any(row["status"] == "failed" for row in result.rows))


@contextmanager
def _remember_ctrl_c() -> Iterator[Progress]:
    """A check that raises KeyboardInterrupt again, if a library swallowed or disguised it."""
    pressed = threading.Event()

    def interrupt(*_: Any) -> None:
        pressed.set()
        raise KeyboardInterrupt

    def check(*_: Any) -> None:
        if pressed.is_set():
            raise KeyboardInterrupt

    is_ours = threading.current_thread() is threading.main_thread()
    is_ours &= signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if is_ours:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield check
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        check()
