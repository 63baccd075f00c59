"""The paths of Frank-Wolfe, RK4 and AvgFW, each on its own flow."""

import numpy as np

import fwflow as fw

from .kit import Claim, Figure, Paper, Report, Setup, listed

DYNAMICS = {"euler": "fw", "rk4": "fw", "avgfw": "avgfw"}
DTS = (1, 0.2)
TARGET = (0.2, 0)


def run(setup: Setup) -> Report:
    t_end = setup.size(30, quick=6)
    problem = fw.load_problem("triangle", target=TARGET)
    flows = {name: fw.integrate(problem, t_end, dynamics=name) for name in ("fw", "avgfw")}
    ts = np.geomspace(1, 1 + t_end, 1500) - 1
    figure = Figure(len(DTS), len(DYNAMICS), panel=(3.6, 2.1), legend_columns=5, sharex=True)
    distances = {}
    for row, dt in enumerate(setup.each(DTS)):
        for column, (method, dynamics) in enumerate(DYNAMICS.items()):
            result = fw.solve(problem, method, dt=dt, t_end=t_end, save="all", compiled=False)
            panel = figure[row, column].domain(problem, f"{method}, Δ = {dt}", target=TARGET)
            panel.path(flows[dynamics].at(ts), "flow", label="its flow", zorder=3)
            panel.path(result.xs, method, marker=".")
            panel.axes.label_outer()
            distances[method, dt] = flows[dynamics].distance(result.ts[1:], result.xs[1:]).mean()

    ratios = {
        f"{method} at Δ = {dt}": distances[method, dt] / distances["euler", dt]
        for method in ("rk4", "avgfw")
        for dt in DTS
    }
    return Report(
        paper=Paper.DISCRETIZATION,
        source="Figure 3",
        figure=figure,
        caption=f"f = ½‖x − (0.2, 0)‖² on the triangle, from (0, 1) to t = {t_end} with c = 2. "
        "Euler and RK4 share a flow, which slides down the line on which two vertices tie; the "
        "flow of AvgFW swings across that line. The problem and the second row are our choice. At "
        "Δ = 1 the first step of Euler and AvgFW has length 1 and lands on a vertex.",
        claims=[
            Claim(
                statement="The multistep method and AvgFW follow their flows more closely than "
                "Frank-Wolfe follows its own.",
                rule="For both methods and both Δ, the mean distance to the flow is below Euler's.",
                measurement=f"Mean distance relative to Euler's. {listed(ratios, '.2f')}.",
                passed=[ratio < 1 for ratio in ratios.values()],
            )
        ],
        numbers={"mean_distance": {f"{m}, Δ = {dt}": d for (m, dt), d in distances.items()}},
    )
