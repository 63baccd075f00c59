"""Plots of one flow: its path, its gap, and its active atoms over time."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from fwflow.flows import Flow
from fwflow.plots.paths import draw_domain
from fwflow.plots.style import (
    FLOW,
    GUIDE,
    PALETTE,
    house_style,
    legend_below,
    literal,
    new_figure,
)
from fwflow.problem import Problem

_MOST_COORDINATES = 100
_MOST_LABELS = 40


def save_path(file: Path, problem: Problem, flow: Flow, ts: np.ndarray, gaps: np.ndarray) -> None:
    """The path, beside the gap and the error estimate at the times `ts`."""
    with house_style():
        figure, (left, right) = new_figure(1, 2, panel=(4.2, 3.1))
        if problem.dimension == 2:
            plot_plane_path(left, problem, flow, ts)
        else:
            plot_coordinates(left, flow, ts)
        errors = flow.error_at(ts)
        for values, label, colour in ((gaps, "gap", 0), (errors, "error estimate of x", 1)):
            shown = np.where(values > 0, values, np.nan)
            right.plot(ts, shown, color=PALETTE[colour], label=label)
        if (gaps > 0).any() or (errors > 0).any():
            right.set_yscale("log")
        _time_axis(right, flow)
        figure.suptitle(_title(problem, flow))
        legend_below(figure, columns=7)
        figure.savefig(file)


def save_atoms(file: Path, problem: Problem, flow: Flow) -> None:
    """The active atoms over time."""
    with house_style():
        rows = min(len(_lifetimes(flow)), _MOST_LABELS)
        figure, axes = new_figure(panel=(7.0, 1.6 + 0.13 * rows))
        plot_atoms(axes, flow)
        axes.set_title(_title(problem, flow))
        legend_below(figure)
        figure.savefig(file)


def plot_plane_path(axes: Axes, problem: Problem, flow: Flow, ts: np.ndarray) -> None:
    """The path on a domain in the plane, with its events."""
    draw_domain(axes, problem)
    axes.plot(*flow.at(ts).T, color=FLOW, label="flow")
    axes.plot(*problem.x0, "o", color=FLOW, markerfacecolor="white", label="start")
    if times := [event.t for event in flow.events]:
        size = 4 if len(times) <= 30 else 1.5
        axes.plot(*flow.at(times).T, "o", color=PALETTE[2], markersize=size, label="event")


def plot_coordinates(axes: Axes, flow: Flow, ts: np.ndarray) -> None:
    """The entries of x(t) that move most."""
    spans = np.ptp(flow.at(ts[:: max(1, len(ts) // 100)]), axis=0)
    shown = np.sort(np.argsort(-spans, kind="stable")[:_MOST_COORDINATES])
    batches = np.array_split(ts, 1 + len(ts) * len(spans) // 2**22)
    axes.plot(ts, np.vstack([flow.at(batch)[:, shown] for batch in batches]), linewidth=0.9)
    is_cut = np.count_nonzero(spans) > len(shown)
    axes.set_ylabel(f"the {len(shown)} entries of x that move most" if is_cut else "entries of x")
    _time_axis(axes, flow)


def plot_atoms(axes: Axes, flow: Flow) -> None:
    """A row for each atom, in order of first use, with a bar wherever it is active."""
    lifetimes = _lifetimes(flow)
    bars = [(row, *span) for row, spans in enumerate(lifetimes.values()) for span in spans]
    width = float(np.clip(250 / max(len(lifetimes), 1), 0.4, 6))
    if bars:
        axes.hlines(*np.transpose(bars), color=PALETTE[0], linewidth=width)
    else:
        axes.text(0.5, 0.5, "no atom is recorded", ha="center", transform=axes.transAxes)
    if len(lifetimes) <= _MOST_LABELS:
        axes.set_yticks(range(len(lifetimes)), [literal(atom) for atom in lifetimes])
    axes.set_ylabel("active atom" if len(lifetimes) <= _MOST_LABELS else "atoms, by first use")
    axes.set_ylim(max(len(lifetimes), 1) - 0.3, -0.7)
    _time_axis(axes, flow)


def _lifetimes(flow: Flow) -> dict[str, list[list[float]]]:
    end = flow.t_end if flow.arrived_at is None else flow.arrived_at
    lifetimes = {atom: [[0.0, end]] for atom in flow.initial_atoms}
    for event in flow.events:
        for atom in event.left:
            if atom in lifetimes:
                lifetimes[atom][-1][1] = event.t
        for atom in event.joined:
            lifetimes.setdefault(atom, []).append([event.t, end])
    return lifetimes


def _time_axis(axes: Axes, flow: Flow) -> None:
    """Linear up to the first event, and logarithmic from there."""
    first = min([event.t for event in flow.events[:1] if event.t > 0] + [1.0])
    linear = 10.0 ** np.floor(np.log10(max(first, 1e-6 * min(flow.t_end, 100.0))))
    if flow.t_end > 20 * linear:
        axes.set_xscale("symlog", linthresh=linear, linscale=0.6)
    axes.set(xlim=(0, flow.t_end), xlabel="t")
    for t, label, dashes in (
        (flow.identified_at, "identification", "--"),
        (flow.arrived_at, "arrival", ":"),
    ):
        if t:
            axes.axvline(t, color=GUIDE, linestyle=dashes, linewidth=1, label=label)
    if flow.trusted_until < flow.t_end:
        axes.axvspan(flow.trusted_until, flow.t_end, color=GUIDE, alpha=0.15, label="not trusted")


def _title(problem: Problem, flow: Flow) -> str:
    kind = {"fw": "Frank-Wolfe flow", "avgfw": "Averaged Frank-Wolfe flow"}[flow.dynamics]
    return literal(f"{kind} of {problem.name}" if problem.name else kind)
