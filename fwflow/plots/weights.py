"""The papers' vector z over the steps k."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fwflow.errors import InputError
from fwflow.plots.style import FLOW, GUIDE, PALETTE, legend_below, literal, new_figure
from fwflow.tableau import FeasibilityReport
from fwflow.tableau.entries import to_float

_DASHES = ("-", "--", "-.", ":")
_LAST_STEP = 10**15


def plot_weights(report: FeasibilityReport, axes: Axes) -> None:
    """Draw each entry of z^(k), and mark it where it is negative, however slightly."""
    steps = _steps(report)
    z = np.array([_z_or_gap(report, k) for k in steps])
    for stage, values in enumerate(z.T):
        cycle, colour = divmod(stage, len(PALETTE))
        dashes = _DASHES[cycle % len(_DASHES)]
        axes.plot(steps, values, color=PALETTE[colour], ls=dashes, label=f"stage {stage + 1}")
    rows, columns = np.nonzero(z < 0)
    if rows.size:
        marks: dict[str, Any] = {"color": FLOW, "ms": 3, "mew": 0.7, "label": "negative"}
        axes.plot(np.take(steps, rows), z[rows, columns], "x", **marks)
    axes.axhspan(0, 1, color=GUIDE, alpha=0.1, lw=0, label="0 ≤ z ≤ 1")
    axes.set_xscale("symlog", linthresh=1, linscale=0.4)
    axes.set(xlim=(-0.1, steps[-1]), xlabel="step k", ylabel="$z^{(k)}$")
    verdict = "feasible" if report.feasible else f"fails at k = {report.first_violation}"
    setting = f"c = {to_float(report.c):g}, Δ = {to_float(report.dt):g}"
    axes.set_title(f"{literal(report.tableau.name)}\n{setting}: {verdict}")


def weights_figure(reports: Sequence[FeasibilityReport]) -> Figure:
    """One panel for each report."""
    columns = math.ceil(math.sqrt(len(reports)))
    panel = (5.6, 3.8) if len(reports) == 1 else (3.6, 2.9)
    figure, grid = new_figure(math.ceil(len(reports) / columns), columns, panel, squeeze=False)
    for axes in grid.flat[len(reports) :]:
        axes.remove()
    for report, axes in zip(reports, grid.flat, strict=False):
        plot_weights(report, axes)
    legend_below(figure, columns=max(5, 3 * columns))
    return figure


def _steps(report: FeasibilityReport) -> list[int]:
    """Steps spaced evenly in log k, well past the decay and any change of the verdict."""
    landmarks = [k for k in (report.first_violation, report.safe_from) if k and k < _LAST_STEP]
    last = min(_LAST_STEP, max(100, 10 * max([math.ceil(report.c / report.dt), *landmarks])))
    return sorted({0, *landmarks, *(round(k) for k in np.geomspace(1, last, 70))})


def _z_or_gap(report: FeasibilityReport, k: int) -> Sequence[float]:
    try:
        return report.z(k)
    except InputError:  # at a pole of γ
        return [math.nan] * report.tableau.stages
