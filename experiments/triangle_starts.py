"""Three starts and three step sizes on the triangle: the zig-zags shrink onto the flow."""

from itertools import pairwise

import numpy as np

import fwflow as fw

from ._gradient_calls import span
from .kit import Claim, Figure, Paper, Report, Setup

DTS = (1, 0.1, 0.01)
VERTICES = np.array([[-1, 0], [1, 0], [0, 1]])


def run(setup: Setup) -> Report:
    t_end = setup.size(20, quick=3)
    pairs = np.random.default_rng(0).dirichlet(np.ones(3), size=(3, 2)) @ VERTICES
    figure = Figure(len(pairs), len(DTS), panel=(3.5, 1.95), sharex=True, sharey=True)
    distances = np.zeros((len(pairs), len(DTS)))
    for row, (start, target) in enumerate(setup.each(pairs)):
        problem = fw.load_problem("triangle", target=target, x0=start)
        flow = fw.integrate(problem, t_end)
        for column, dt in enumerate(DTS):
            euler = fw.solve(problem, dt=dt, t_end=t_end, save="all", compiled=False)
            panel = figure[row, column].domain(problem, f"Δ = {dt}" * (row == 0), target=target)
            panel.path(euler.xs, "euler", linewidth=1.2)
            panel.path(flow.at(np.geomspace(1, 1 + t_end, 500) - 1), "flow", linewidth=0.8)
            panel.path([start], "flow", linestyle="", marker="o", label="start")
            panel.axes.label_outer()
            distances[row, column] = flow.distance(euler.ts, euler.xs).max()

    gains = [coarse / fine for row in distances for coarse, fine in pairwise(row)]
    return Report(
        paper=Paper.NO_ZIGZAG,
        source="Figure 2",
        figure=figure,
        caption=f"f = ½‖x − target‖² on the triangle up to t = {t_end}, with c = 2. Each row has "
        "its own start and target, which we draw uniformly from the triangle. The exact flow is "
        "our addition.",
        claims=[
            Claim(
                statement="Zig-zags come from the discretization, and fade into the flow as Δ "
                "shrinks.",
                rule="For each start, each tenfold cut in Δ cuts the largest distance to the flow "
                "at least fivefold.",
                measurement=f"The distance falls by factors of {span(gains, '.1f')}, to "
                f"{span(distances[:, -1], '.3f')} at Δ = {DTS[-1]}.",
                passed=[gain >= 5 for gain in gains],
            )
        ],
        numbers={"starts_and_targets": pairs, "dts": DTS, "largest_distances": distances},
    )
