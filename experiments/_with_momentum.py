"""Euler, midpoint and RK4 with and without momentum, as the two figures on real data show them."""

from typing import Any

from ._gradient_calls import CALLS, ERROR, Decay, errors, spend
from .kit import Figure, Setup


def compare(
    setup: Setup, problem: Any, best: Any, calls: int, **options: Any
) -> tuple[Figure, dict[str, Decay]]:
    figure = Figure(1, 2, panel=(4.0, 3.1), legend_columns=4, sharey=True)
    panels = {
        "": figure[0].label(CALLS, ERROR, "without momentum", log="xy"),
        "+momentum": figure[1].label(CALLS, "", "with momentum", log="xy"),
    }
    decays = {}
    for modifier, name in setup.each((m, t) for m in panels for t in ("euler", "midpoint", "rk4")):
        method = name + modifier
        decays[method] = errors(spend(setup, problem, method, calls, **options), best)
        decays[method].draw(panels[modifier], method)
    euler = decays["euler"]
    for panel in figure:
        panel.guide(-2, through=(euler.calls[-1], 10 * euler.values[-5:].max()))
    return figure, decays
