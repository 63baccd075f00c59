"""The exact flow against Euler's method with shrinking Δ, for several c."""

import numpy as np

import fwflow as fw

from ._gradient_calls import span
from .kit import Claim, Figure, Paper, Report, Setup, envelope, listed, slope

CS = (1, 2, 4)
SHADES = {1: "#8FC3E6", 0.1: "#0072B2", 0.01: "#06305A"}  # of Euler's blue, by Δ


def run(setup: Setup) -> Report:
    t_end = setup.size(10_000, quick=20)
    problem = fw.load_problem("triangle", target=(0.2, 0))
    best = fw.optimum(problem).value
    first_error = problem.value(problem.x0) - best
    ts = np.geomspace(0.1, t_end, setup.size(300, quick=40))
    figure = Figure(2, len(CS), panel=(3.3, 2.8), legend_columns=7, sharex=True, sharey="row")
    excess = {}
    gap_slopes: dict[str, float] = {}
    error_slopes: dict[str, float] = {}
    for column, c in enumerate(setup.each(CS)):
        names = ("relative error in f", "Frank-Wolfe gap") if column == 0 else ("", "")
        top = figure[0, column].label("", names[0], f"c = {c}", log="xy")
        bottom = figure[1, column].label("time t = kΔ", names[1], log="xy")

        for dt, shade in SHADES.items():
            save = setup.size(800, quick=60)
            euler = fw.solve(problem, dt=dt, t_end=t_end, c=c, save=save, compiled=setup.compiled)
            times, errors = euler.ts[1:], (euler.values[1:] - best) / first_error
            for panel, values, slopes in (
                (top, errors, error_slopes),
                (bottom, euler.gaps[1:], gap_slopes),
            ):
                panel.curve(times, values, envelope=True, color=shade, label=f"Euler, Δ = {dt}")
                fitted = slope(times, envelope(values), start=t_end / 20, stop=t_end / 2)
                slopes[f"c = {c}, Δ = {dt}"] = fitted

        path = fw.integrate(problem, t_end, c=c).at(ts)
        errors = np.array([problem.value(x) - best for x in path]) / first_error
        bound = (c / (c + ts)) ** c
        top.curve(ts, errors, "flow", label="exact flow")
        top.curve(ts, bound, "flow", linestyle="-.", linewidth=1, label="bound $(c/(c+t))^c$")
        bottom.curve(ts, [problem.gap(x) for x in path], "flow", label="exact flow")
        # Below this bound, rounding in f would decide the comparison.
        excess[f"c = {c}"] = (errors / bound)[bound > 1e-12].max()
        top.guide(-2, through=(100, 3e-2))
        bottom.guide(-1, through=(100, 0.3))
        top.axes.set(xlim=(0.1, t_end), ylim=(1e-14, 10))
        bottom.axes.set_ylim(1e-9, 10)

    return Report(
        paper=Paper.DISCRETIZATION,
        source="Figure 2",
        figure=figure,
        caption="f = ½‖x − (0.2, 0)‖² on the triangle, from (0, 1). Euler's method follows the "
        "flow until its own error takes over, which happens later as Δ shrinks. The target, the "
        "values of c and Δ, and the row of gaps are our choice. Bold curves are envelopes. This is "
        "also Figure 1 of the paper on zig-zagging.",
        claims=[
            Claim(
                statement="The relative error of the flow is at most (c/(c+t))^c, so a larger c "
                "makes it as fast as one likes.",
                rule="For each c, the error of the exact flow stays at or below the bound.",
                measurement=f"Largest ratio of error to bound. {listed(excess, '.2f')}.",
                passed=[ratio <= 1 for ratio in excess.values()],
            ),
            Claim(
                statement="Whatever c and Δ are, discretization error takes over in the end and "
                "sets the rate to 1/k.",
                rule="For each c and Δ, the slopes of the gap and of f − f* in the last decade are "
                "within 0.2 of −1.",
                measurement=f"Slopes of the gap: {span(gap_slopes.values())}. "
                f"Of f − f*, which is a squared distance here: {span(error_slopes.values())}.",
                passed=[abs(s + 1) <= 0.2 for s in (*gap_slopes.values(), *error_slopes.values())],
            ),
        ],
        numbers={"gap_slopes": gap_slopes, "error_slopes": error_slopes},
    )
