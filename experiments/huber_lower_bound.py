"""No tableau beats 1/k on the scalar Huber problem."""

import fwflow as fw

from .kit import Claim, Figure, Paper, Report, Setup, envelope, listed, slope

METHODS = ("euler", "midpoint", "rk4", "rk38", "rk5")


def run(setup: Setup) -> Report:
    steps = setup.size(20_000, quick=400)
    problem = fw.load_problem("huber")
    figure = Figure(1, 2, legend_columns=6)
    decay = figure[0].label("step k", r"$\sup_{j \geq k} |x_j|$", log="xy")
    scaled = figure[1].label("step k", r"$k \cdot \sup_{j \geq k} |x_j|$", log="xy")
    slopes, limits = {}, {}
    for method in setup.each(METHODS):
        # The run goes on past the steps shown, so that each supremum has a tail to range over.
        result = fw.solve(problem, method, steps=2 * steps, save="all", compiled=setup.compiled)
        ks, tail = result.ts[1 : steps + 1], envelope(abs(result.xs[:, 0]))[1 : steps + 1]
        decay.curve(ks, tail, method)
        scaled.curve(ks, ks * tail, method)
        slopes[method] = slope(ks, tail, start=steps / 20)
        limits[method] = ks[-1] * tail[-1]
    decay.guide(-1, through=(10, 0.8))

    return Report(
        paper=Paper.NO_ZIGZAG,
        source="The lower bound",
        figure=figure,
        caption="The scalar Huber function on [−1, 1] from x₀ = 1, with c = 2 and Δ = 1. The paper "
        "proves the bound and draws no figure; ε = 0.1 and the tableaus are our choice.",
        claims=[
            Claim(
                statement="On this problem no Runge-Kutta method brings the iterates to the "
                "optimum faster than 1/k.",
                rule="For each tableau, the log-log slope of the supremum is at least −1.1.",
                measurement=f"Slopes: {listed(slopes, '.2f')}.",
                passed=[value >= -1.1 for value in slopes.values()],
            )
        ],
        numbers={"slopes": slopes, "k_times_supremum": limits},
    )
