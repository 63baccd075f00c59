"""Euler, midpoint and RK4 on the triangle: plain, with line search, and with momentum."""

import fwflow as fw

from ._gradient_calls import CALLS, ERROR, FITTING, errors, listed_slopes, multistep_claim, spend
from .kit import Claim, Figure, Paper, Report, Setup

TABLEAUS = ("euler", "midpoint", "rk4")
MODIFIERS = ("", "+aggressive", "+momentum")
TARGET = (0, 0)


def run(setup: Setup) -> Report:
    calls = setup.size(20_000, quick=200)
    problem = fw.load_problem("triangle", target=TARGET, x0=(0, 1))
    best = fw.optimum(problem)
    figure = Figure(3, 4, panel=(2.9, 2.1), legend_columns=6)
    decays = {}
    for row, modifier in enumerate(setup.each(MODIFIERS)):
        rates = figure[row, 3].label(CALLS * (row == 2), ERROR, log="xy")
        for column, tableau in enumerate(TABLEAUS):
            method = tableau + modifier
            plane = figure[row, column].domain(problem, method, target=TARGET)
            path = fw.solve(problem, method, steps=30, compiled=False).xs
            plane.path(path, method, marker=".", linestyle="-", label="")
            plane.axes.set(xlim=(-1.1, 1.1), ylim=(-0.15, 1.1))
            plane.axes.label_outer()
            decays[method] = errors(spend(setup, problem, method, calls), best)
            decays[method].draw(rates, method)
        rates.guide(-2, through=(10, 1))

    slopes = {name: decays[name].slope for name in TABLEAUS}
    return Report(
        paper=Paper.NO_ZIGZAG,
        source="Figure 4",
        figure=figure,
        caption="f = ½‖x‖² on the triangle from (0, 1), as in the authors' scripts, with c = 2 and "
        "Δ = 1. The paths show 30 steps from k = 0. The aggressive search is the paper's, taken "
        "literally: the longest step that does not raise f, and at least the scheduled one. "
        f"Unless a cap binds, it returns to the same value of f, so it can stall. {FITTING}",
        claims=[
            Claim(
                statement="On the triangle, multistep methods converge at the same rate as "
                "Frank-Wolfe.",
                rule="For midpoint and RK4, the slope of f − f* is within 0.2 of Euler's.",
                measurement=f"Slopes of f − f*. {listed_slopes(slopes)}.",
                passed=[abs(slopes[name] - slopes["euler"]) <= 0.2 for name in TABLEAUS[1:]],
            ),
            multistep_claim(
                decays, "aggressive", "On the triangle, line search works better with more stages."
            ),
            multistep_claim(
                decays, "momentum", "On the triangle, momentum works better with more stages."
            ),
        ],
    )
