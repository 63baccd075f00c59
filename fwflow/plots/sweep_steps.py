"""What changes with Δ: the distance to the flow, and the zig-zag."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fwflow.plots.style import FLOW, GUIDE, literal, look
from fwflow.plots.sweep_axes import arrange, logarithmic, short_name
from fwflow.sweeps import Sweep
from fwflow.sweeps.result import Row, flow_title

_MARKERS = "osD^v<>ph"  # for the values of c


def distance_figure(result: Sweep, title: str) -> Figure:
    """The largest distance to the flow against Δ, with the fitted orders."""
    figure = Figure()
    axes = figure.subplots()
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
                hollow: dict[str, Any] = {"markerfacecolor": "white", "label": None}
                axes.plot(row["dt"], row["flow_error"], **style | hollow)
    if any(row["below_reference"] for row in rows):
        label = "below the reference's error"
        axes.plot([], [], "o", color=GUIDE, markerfacecolor="white", label=label)
    logarithmic(axes, [row["dt"] for row in rows], [row["flow_error"] for row in rows])
    axes.set(xlabel="Δ", ylabel="largest distance to the method's flow")
    arrange(figure, title, (4.8, 3.3))
    return figure


def zigzag_figure(result: Sweep, title: str) -> Figure:
    """Zig-zag energy against Δ, raw and per unit time, beside the flow's on the same grid."""
    figure = Figure()
    rows = [row for row in result.rows if row["dt"] and row["status"] != "failed"]
    flows: dict[tuple[str, float], list[Row]] = {}
    for row, flow in zip(result.rows, result._flow_of_row, strict=True):
        if flow is not None and row["flow_zigzag_w5"]:
            flows.setdefault((flow_title(result.flows[flow]), row["c"]), []).append(row)
    columns = {
        "zigzag_w5": "zig-zag energy, window 5",
        "zigzag_rate_w5": "per unit time, window 5",
        "zigzag_rate_w20": "per unit time, window 20",
    }
    for axes, (column, heading) in zip(figure.subplots(1, 3), columns.items(), strict=True):
        for (method, c), runs in _series(rows).items():
            _draw(axes, runs, column, _style(result, method, c))
        for (name, c), runs in flows.items():
            own = {"color": FLOW if name == "FW flow" else GUIDE, "linestyle": ":", "linewidth": 1}
            own |= {"markerfacecolor": "white"}
            _draw(axes, runs, f"flow_{column}", _style(result, name, c) | own)
        levels = [row[name] or 0 for row in rows for name in (column, f"flow_{column}")]
        logarithmic(axes, [row["dt"] for row in rows], levels)
        axes.set_title(heading, y=1)
        axes.set_xlabel("Δ")
    arrange(figure, title, (2.8, 2.3), gap=0.75)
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
    points = {(row["dt"], row["seed"]): row[column] for row in runs if row[column]}
    dts, values = np.array([dt for dt, _ in points]), np.array(list(points.values()))
    distinct = np.unique(dts)
    axes.plot(distinct, [np.median(values[dts == dt]) for dt in distinct], **style)
    if len(distinct) < len(dts):
        axes.plot(dts, values, ".", color=style["color"], alpha=0.35)
