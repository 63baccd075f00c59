"""One set of axes. Whatever is drawn through it is also recorded as numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from fwflow.metrics.rates import envelope as upper_envelope
from fwflow.plots.paths import draw_domain
from fwflow.plots.style import FLOW, GUIDE, PALETTE, look

_GUIDE_DASHES = {-1.0: (0, (4, 2)), 1.0: (0, (4, 2)), -2.0: (0, (1, 1.5))}


class Panel:
    """Drawing methods take a `method` name (or "flow") for their look, and then Matplotlib's own
    keywords. The label defaults to that name. `axes` is there for anything else; pass the numbers
    behind that to `record`.
    """

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        self.series: list[dict[str, Any]] = []

    def label(self, x: str = "", y: str = "", title: str = "", *, log: str = "") -> "Panel":
        """Name the axes. `log` is "", "x", "y" or "xy"."""
        self.axes.set(xlabel=x, ylabel=y, title=title)
        if "x" in log:
            self.axes.set_xscale("log", nonpositive="mask")
        if "y" in log:
            self.axes.set_yscale("log", nonpositive="mask")
        return self

    def curve(
        self, xs: Any, ys: Any, method: str = "", *, envelope: bool = False, **style: Any
    ) -> None:
        """A line. With `envelope`, its upper envelope, over a faint trace of the values."""
        style = _style(method, style)
        self.record(style["label"], x=xs, y=ys)
        if envelope:
            self.axes.plot(xs, ys, color=style.get("color"), lw=0.5, alpha=0.2, zorder=1.5)
            ys = upper_envelope(ys)
        self.axes.plot(xs, ys, **style)

    def band(
        self, xs: Any, trials: Any, method: str = "", *, envelope: bool = False, **style: Any
    ) -> None:
        """The median over the rows of `trials`, in a band from the least to the greatest."""
        style = _style(method, style)
        self.record(style["label"], x=xs, trials=trials)
        rows = [upper_envelope(row) for row in trials] if envelope else trials
        low, median, high = np.quantile(rows, [0, 0.5, 1], axis=0)
        (line,) = self.axes.plot(xs, median, **style)
        self.axes.fill_between(xs, low, high, color=line.get_color(), alpha=0.15, lw=0)

    def guide(self, slope: float, through: tuple[float, float], label: str = "") -> None:
        """A reference slope on log-log axes, which leaves the limits to the data."""
        x, y = through
        xs = np.array([x * 1e-12, x * 1e12])
        dashes = _GUIDE_DASHES.get(slope, (0, (5, 1.5, 1, 1.5)))
        label = label or f"slope {slope:g}".replace("-", "−")
        line = Line2D(xs, y * (xs / x) ** slope, color=GUIDE, lw=0.9, ls=dashes, label=label)
        self.axes.add_artist(line)

    def domain(self, problem: Any, title: str = "", *, target: Any = None) -> "Panel":
        """The set and the level lines of a problem in the plane, and a star on `target`."""
        draw_domain(self.axes, problem)
        self.axes.set(title=title, xlabel="first coordinate", ylabel="second coordinate")
        if target is not None:
            star: dict[str, Any] = {"ms": 9, "mfc": "white", "mec": FLOW, "mew": 0.8, "zorder": 5}
            self.axes.plot(*target, "*", label="optimum", **star)
        return self

    def path(self, points: Any, method: str = "", **style: Any) -> None:
        """A path in the plane, with a row for each point."""
        xs, ys = np.asarray(points).T
        self.curve(xs, ys, method, **{"linewidth": 1.0, **style})

    def table(self, header: Sequence[str], rows: Sequence[Sequence[Any]], title: str = "") -> None:
        """A table in place of the axes. Numbers are shown to three digits."""
        self.record(title, header=list(header), rows=[list(row) for row in rows])
        cells = [[c if isinstance(c, str) else f"{c:.3g}" for c in row] for row in rows]
        self.axes.set_axis_off()
        self.axes.set_title(title)
        whole: Any = (0, 0, 1, 1)
        table = self.axes.table(cells, colLabels=list(header), cellLoc="right", bbox=whole)
        table.auto_set_font_size(False)
        table.set_fontsize(8.5)
        table.auto_set_column_width(range(len(header)))
        for (row, _), cell in table.get_celld().items():
            cell.visible_edges = "BT" if row == 0 else "B" if row == len(cells) else ""
            cell.set(linewidth=0.7)
            cell.get_text().set_horizontalalignment("right")

    def record(self, label: str, **numbers: Any) -> None:
        self.series.append({"label": label.lstrip("_"), **numbers})

    def numbers(self) -> dict[str, Any]:
        axes = self.axes
        names = {"title": axes.get_title(), "x": axes.get_xlabel(), "y": axes.get_ylabel()}
        return {**names, "series": self.series}

    def finish(self) -> None:
        """Hide a panel that was left empty, and minor ticks that only crowd (and slow) an axis."""
        for axis in (self.axes.xaxis, self.axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            if axis.get_scale() == "log" and high >= 100 * low:
                axis.set_minor_locator(NullLocator())
        if not self.series and not self.axes.has_data():
            self.axes.set_axis_off()

    @staticmethod
    def colour(index: int) -> str:
        """A colour of the palette, for curves that differ in something other than the method."""
        return PALETTE[index % len(PALETTE)]


def _style(method: str, given: dict[str, Any]) -> dict[str, Any]:
    own = {"color": FLOW, "linestyle": "-"} if method == "flow" else look(method) if method else {}
    return {**own, "label": method, **normalize_kwargs(given, Line2D)}
