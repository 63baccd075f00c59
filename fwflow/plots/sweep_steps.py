"""What changes with Δ: the distance to the flow, and the zig-zag."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fwflow.plots.style import FLOW, GUIDE, legend_below, literal, look, new_figure
from fwflow.plots.sweep_axes import logarithmic, short_name
from fwflow.sweeps import Sweep
from fwflow.sweeps.result import Row

_MARKERS = "osD^v<>ph"  # for the values of c


def distance_figure(result: Sweep, title: str) -> Figure:
    """The largest distance to the flow against Δ, with the fitted orders."""
    figure, axes = new_figure(panel=(5.4, 3.6))
    rows = [row for row in result.rows if row["flow_error"]]
    for (method, c), runs in _series(rows).items():
        orders = [
            fit["order"]
            for fit in result.orders
            if (fit["method"], fit["c"]) == (method, c) and fit["order"] is not None
        ]
        style = _style(result, method, c)
        style["label"] += f": order {np.median(orders):.2f}" if orders else ""
        _draw(axes, [row for row in runs if not row["below_reference"]], "flow_error", style)
        for row in runs:
            if row["below_reference"]:
                hollow = {"markerfacecolor": "white", "label": None}
                axes.plot(row["dt"], row["flow_error"], **style | hollow)
    if any(row["below_reference"] for row in rows):
        label = "below the reference's error"
        axes.plot([], [], "o", color=GUIDE, markerfacecolor="white", label=label)
    logarithmic(axes, [row["dt"] for row in rows], [row["flow_error"] for row in rows])
    axes.set(title=title, xlabel="Δ", ylabel="largest distance to the method's flow")
    legend_below(figure, columns=2 if len(result.settings["c"]) > 1 else 3)
    return figure


def zigzag_figure(result: Sweep, title: str) -> Figure:
    """Zig-zag energy against Δ, raw and per unit time, beside the flow's on the same grid."""
    figure, panels = new_figure(1, 3)
    figure.suptitle(title)
    rows = [row for row in result.rows if row["dt"] and row["status"] != "failed"]
    columns = {
        "zigzag_w5": "zig-zag energy, window 5",
        "zigzag_rate_w5": "per unit time, window 5",
        "zigzag_rate_w20": "per unit time, window 20",
    }
    for axes, (column, heading) in zip(panels, columns.items(), strict=True):
        for (method, c), runs in _series(rows).items():
            style = _style(result, method, c)
            _draw(axes, runs, column, style)
            faint = {"linestyle": ":", "markerfacecolor": "white", "linewidth": 1, "label": None}
            _draw(axes, runs, f"flow_{column}", style | faint)
        levels = [row[name] or 0 for row in rows for name in (column, f"flow_{column}")]
        logarithmic(axes, [row["dt"] for row in rows], levels)
        axes.set(title=heading, xlabel="Δ")
    if any(row["flow_zigzag_w5"] for row in rows):
        label = "its flow, on the same grid"
        axes.plot([], [], "o:", color=FLOW, markerfacecolor="white", linewidth=1, label=label)
    legend_below(figure, columns=5)
    return figure


def _series(rows: list[Row]) -> dict[tuple[str, float], list[Row]]:
    series: dict[tuple[str, float], list[Row]] = {}
    for row in rows:
        series.setdefault((row["method"], row["c"]), []).append(row)
    return series


def _style(result: Sweep, method: str, c: float) -> dict[str, Any]:
    values = result.settings["c"]
    label = literal(short_name(method)) + (f", c = {c:g}" if len(values) > 1 else "")
    return look(method) | {"marker": _MARKERS[values.index(c) % len(_MARKERS)], "label": label}


def _draw(axes: Any, runs: list[Row], column: str, style: dict[str, Any]) -> None:
    """A line through the median over seeds, and a dot for each."""
    dts, values = np.array([(r["dt"], r[column]) for r in runs if r[column]]).reshape(-1, 2).T
    distinct = np.unique(dts)
    axes.plot(distinct, [np.median(values[dts == dt]) for dt in distinct], **style)
    if len(distinct) < len(dts):
        axes.plot(dts, values, ".", color=style["color"], alpha=0.35)
