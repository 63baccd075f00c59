"""A grid of panels with one legend, which remembers the numbers that it shows."""

from collections.abc import Iterator
from typing import Any

from fwflow.plots.style import legend_below, new_figure

from .panel import Panel


class Figure:
    """Index it as `figure[i]` or `figure[row, column]`, or iterate over its panels row by row.

    `panel` is the size of one panel in inches, and `options` (such as `sharey="row"`) go to
    Matplotlib's `subplots`.
    """

    def __init__(
        self,
        rows: int = 1,
        columns: int = 1,
        *,
        panel: tuple[float, float] = (3.6, 2.9),
        legend_columns: int = 4,
        **options: Any,
    ) -> None:
        self.canvas, grid = new_figure(rows, columns, panel, squeeze=False, **options)
        self._panels = [Panel(axes) for axes in grid.flat]
        self._columns = columns
        self._legend_columns = legend_columns

    def __getitem__(self, index: int | tuple[int, int]) -> Panel:
        if isinstance(index, tuple):
            index = index[0] * self._columns + index[1]
        return self._panels[index]

    def __iter__(self) -> Iterator[Panel]:
        return iter(self._panels)

    def numbers(self) -> list[dict[str, Any]]:
        return [panel.numbers() for panel in self if panel.series]

    def finish(self, notes: list[str]) -> Any:
        """The Matplotlib figure, with its legend below and the notes on top."""
        for panel in self:
            panel.finish()
        legend_below(self.canvas, self._legend_columns)
        if notes:
            self.canvas.suptitle("\n".join(notes), fontsize=8, style="italic", color="#444444")
        return self.canvas
