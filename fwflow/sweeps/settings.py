"""What a sweep was asked to compute."""

from collections.abc import Callable, Iterable, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from fwflow import checks
from fwflow.errors import InputError, unknown_name
from fwflow.flows.integrate import solver_names

MOST_RUNS = 100_000


@dataclass(frozen=True)
class Settings:
    """The numbers of the grid and the choice of its references, validated."""

    dts: list[float]
    c: list[float]
    seeds: list[int]
    t_end: float
    flow: bool
    solver: str
    solver_tol: float | None
    solver_dt: float | None


def read_settings(
    dts: Any, c: Any, seeds: Any, t_end: Any, flow: Any, solver: Any, tol: Any, dt: Any
) -> Settings:
    """Check the arguments of `sweep`. A value that is listed twice counts once."""
    if not isinstance(flow, bool | np.bool_):
        raise InputError(f"sweep: flow is a {type(flow).__name__}. Give true or false.")
    if not flow and (solver, tol, dt) != ("auto", None, None):
        raise InputError(
            "sweep: the solver's options select the reference flow, but the flow is turned off. "
            "Keep one of the two."
        )
    if solver != "auto" and str(solver).lower() not in map(str.lower, solver_names()):
        raise unknown_name("solver", solver, solver_names())
    if dt is not None and solver.lower() in ("auto", "exact", "events", "smooth"):
        raise InputError(
            f"sweep: the solver {solver} chooses its own steps, but is given one. Omit that step, "
            "or name an integrator such as tsit5 as the solver."
        )
    return Settings(
        dts=_axis(dts, "dt", checks.positive),
        c=_axis(c, "c", checks.positive),
        seeds=_axis(seeds, "seed", _seed),
        t_end=checks.positive(t_end, "sweep: t_end"),
        flow=bool(flow),
        solver=solver,
        solver_tol=None if tol is None else checks.positive(tol, "sweep: solver_tol"),
        solver_dt=None if dt is None else checks.positive(dt, "sweep: solver_dt"),
    )


def as_list(values: Any, name: str) -> list[Any]:
    """One value or several, as a list that is not empty."""
    is_single = isinstance(values, str) or getattr(values, "ndim", 1) == 0
    if is_single or not isinstance(values, Iterable):
        return [values]
    if isinstance(values, Sized) and len(values) > MOST_RUNS:
        raise InputError(
            f"sweep: {len(values):,} values of {name} are given, and the limit is {MOST_RUNS:,} "
            "runs. Split the sweep."
        )
    if not (listed := list(values)):
        raise InputError(f"sweep: no {name} is given. Give at least one.")
    return listed


def _axis(values: Any, name: str, check: Callable[[Any, str], Any]) -> list[Any]:
    return list(dict.fromkeys(check(value, f"sweep: {name}") for value in as_list(values, name)))


def _seed(value: Any, place: str) -> int:
    checks.count(value, place, 0)
    return int(value)  # not through a float, which would round a large seed
