"""The runs of one seed over time, with a panel for each method and c."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from fwflow.plots.style import FLOW, GUIDE, literal, look
from fwflow.plots.sweep_axes import arrange, logarithmic, short_name
from fwflow.sweeps import Sweep
from fwflow.sweeps.measuring import Curves
from fwflow.sweeps.result import error_floor

_MOST_PANELS = 24


@dataclass
class _Panel:
    method: str
    c: float
    flow: Curves
    trusted_until: float | None
    runs: list[tuple[float | None, Curves]] = field(default_factory=list)


def error_figure(result: Sweep, seed: int, title: str) -> Figure:
    """f − f* over time, beside the flow's and its bound. Where f* is unknown, the gap."""
    best = next((optimum for optimum in result.optima if optimum["seed"] == seed), None)

    def error(curves: Curves) -> np.ndarray:
        errors = curves["values"] - best["value"] if best else curves["gaps"]
        return np.where(errors > (error_floor(best) if best else 0), errors, np.nan)

    figure, panels = _panels(result, seed, "t", "f − f*" if best else "gap")
    levels = []
    for axes, panel in panels:
        for curves, style in _runs(result, panel):
            levels.append(errors := error(curves))
            axes.plot(curves["ts"][1:], errors[1:], **style)
        if panel.flow:
            levels.append(errors := error(panel.flow))
            _draw_flow(axes, panel, panel.flow["ts"], errors, first=1)
        ts = np.geomspace(min(curves["ts"][1] for _, curves in panel.runs), curves["ts"][-1], 100)
        if best and np.isfinite(start := error(curves)[0]):
            bound = start * (panel.c / (panel.c + ts)) ** panel.c
            label = "the FW flow's bound, (c/(c+t))ᶜ of the first error"
            axes.plot(ts, bound, color=GUIDE, linestyle="--", linewidth=1, label=label)
    times = [curves["ts"][[1, -1]] for _, panel in panels for _, curves in panel.runs]
    logarithmic(panels[0][0], np.concatenate(times), np.concatenate(levels))
    _finish(figure, result, panels, title, 0.72)
    return figure


def paths_figure(result: Sweep, seed: int, title: str) -> Figure:
    """The paths on a domain in the plane."""
    drawing = result._drawings[seed]
    figure, panels = _panels(result, seed, "x₀", "x₁")
    for axes, panel in panels:
        axes.fill(*drawing["outline"].T, facecolor="#F4F4F4", edgecolor=GUIDE, linewidth=0.8)
        for curves, style in _runs(result, panel):
            axes.plot(*curves["xs"].T, **style)
        if panel.flow:
            _draw_flow(axes, panel, *panel.flow["xs"].T)
        marks: Any = {"color": FLOW, "markerfacecolor": "white", "zorder": 4}
        axes.plot(*curves["xs"][0], "o", markersize=5, label="start", **marks)
        axes.plot(*drawing["x"], "*", markersize=9, label="optimum", **marks)
        axes.grid(False)
    width, height = np.ptp(drawing["outline"], axis=0)
    to_scale = height / 5 < width < 5 * height
    for axes, _ in panels:
        axes.set_aspect("equal" if to_scale else "auto")
    _finish(figure, result, panels, title, min(height / width, 1) if to_scale else 0.72)
    return figure


def _panels(
    result: Sweep, seed: int, across: str, up: str
) -> tuple[Figure, list[tuple[Any, _Panel]]]:
    found: dict[tuple[str, float], _Panel] = {}
    for row, curves, flow in zip(result.rows, result.curves, result._flow_of_row, strict=True):
        if row["seed"] == seed and row["status"] != "failed":
            reference = {} if flow is None else result.flow_curves[flow]
            panel = _Panel(row["method"], row["c"], reference, row["trusted_until"])
            found.setdefault((row["method"], row["c"]), panel).runs.append((row["dt"], curves))
    panels = list(found.values())[:_MOST_PANELS]
    columns = min(len(panels), 2 if len(panels) == 4 else 3 if len(panels) <= 9 else 4)
    rows = math.ceil(len(panels) / columns)
    figure = Figure()
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for number, axes in enumerate(grid.flat):
        if number >= len(panels):
            axes.remove()
            continue
        panel = panels[number]
        suffix = f", c = {panel.c:g}" if len(result.settings["c"]) > 1 else ""
        axes.set_title(literal(short_name(panel.method)) + suffix, y=1)
        if number + columns >= len(panels):
            axes.set_xlabel(across)
            axes.tick_params(labelbottom=True)
        if number % columns == 0:
            axes.set_ylabel(up)
    return figure, list(zip(grid.flat, panels, strict=False))


def _shade(result: Sweep, colour: Any, dt: float | None) -> np.ndarray:
    """Paler for a larger Δ."""
    dts = sorted(result.settings["dts"])
    paleness = 0.0 if dt is None else 0.68 * dts.index(dt) / max(len(dts) - 1, 1)
    return paleness + (1 - paleness) * np.array(to_rgb(colour))


def _runs(result: Sweep, panel: _Panel) -> Iterator[tuple[Curves, dict[str, Any]]]:
    colour = look(panel.method)["color"]
    for dt, curves in sorted(panel.runs, key=lambda run: -(run[0] or 0)):
        yield curves, {"color": _shade(result, colour, dt), "linewidth": 1.0}


def _draw_flow(axes: Any, panel: _Panel, xs: np.ndarray, ys: np.ndarray, first: int = 0) -> None:
    trusted = np.searchsorted(panel.flow["ts"], panel.trusted_until or np.inf, side="right")
    style: Any = {"color": FLOW, "linewidth": 0.9, "zorder": 3}
    axes.plot(xs[first:trusted], ys[first:trusted], label="flow", **style)
    if trusted < len(xs):
        late = slice(max(trusted - 1, first), None)
        axes.plot(xs[late], ys[late], linestyle=":", label="flow, no longer trusted", **style)


def _finish(
    figure: Figure, result: Sweep, panels: list[tuple[Any, _Panel]], title: str, shape: float
) -> None:
    axes, first = panels[0]
    for dt in sorted({dt for _, panel in panels for dt, _ in panel.runs if dt}, reverse=True):
        axes.plot(
            [], [], color=_shade(result, look(first.method)["color"], dt), label=f"Δ = {dt:g}"
        )
    if len(panels) == _MOST_PANELS:
        title += f" (at most {_MOST_PANELS} panels are drawn)"
    width = 4.8 if len(panels) == 1 else 3.1
    arrange(figure, title, (width, width * shape))
