"""The files that `fwflow flow --out` writes."""

import csv
from pathlib import Path

import numpy as np

from fwflow.flows import Flow
from fwflow.plots.flow import save_atoms, save_path
from fwflow.problem import Problem

_MOST_EVENT_ROWS = 2000


def write_files(files: list[Path], problem: Problem, flow: Flow) -> None:
    """Write the path and the events as tables, and then as plots."""
    path_table, event_table, path_plot, atom_plot = files
    ts = _saved_times(flow)
    gaps = []
    with path_table.open("x", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["t", "value", "gap", "error", *(f"x{j}" for j in range(problem.dimension))])
        for t, error in zip(ts.tolist(), flow.error_at(ts).tolist(), strict=True):
            x = flow.at(t)
            gaps.append(problem.gap(x))
            table.writerow([t, problem.value(x), gaps[-1], error, *x.tolist()])

    rows = [(0.0, "start", flow.initial_atoms, ())] if flow.initial_atoms else []
    events = [(event.t, event.kind, event.joined, event.left) for event in flow.events]
    with event_table.open("x", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["t", "kind", "joined", "left"])
        # Brackets keep a spreadsheet from reading an atom such as +e3 as a formula.
        for t, kind, *atoms in [*rows, *events]:
            table.writerow([t, kind, *(f"[{' '.join(group)}]" for group in atoms)])

    save_path(path_plot, problem, flow, ts, np.array(gaps))
    save_atoms(atom_plot, problem, flow)


def _saved_times(flow: Flow) -> np.ndarray:
    """An even grid, a geometric one for the fast start, and the events, where the path bends."""
    events = [event.t for event in flow.events[:_MOST_EVENT_ROWS]]
    first = min([t for t in events[:1] if t > 0] + [1.0, flow.t_end]) / 20
    grid = np.union1d(np.linspace(0, flow.t_end, 201), np.geomspace(first, flow.t_end, 200))
    return np.union1d(grid, events)
