"""The 1/k lower bound on the scalar Huber problem, and a tableau that escapes it."""

import fwflow as fw

from .kit import Claim, Figure, Paper, Report, Setup, envelope, listed, slope

METHODS = ("euler", "midpoint", "heun", "rk4", "rk38", "rk5")


def run(setup: Setup) -> Report:
    steps = setup.size(20_000, quick=400)
    problem = fw.load_problem("huber")
    figure = Figure(1, 2, legend_columns=8)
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
    decay.guide(-2, through=(10, 0.003))

    cancellable = {m for m in METHODS if fw.check_feasibility(fw.load_tableau(m)).cancellable}
    covered = {method: slopes[method] for method in METHODS if method not in cancellable}
    others = {method: slopes[method] for method in METHODS if method in cancellable}
    rule = "the log-log slope of the supremum of |x| is −1.1 or shallower."
    return Report(
        paper=Paper.NO_ZIGZAG,
        source="The lower bound",
        figure=figure,
        caption="The scalar Huber function on [−1, 1] from x₀ = 1, with c = 2 and Δ = 1. The paper "
        "proves the bound and draws no figure; ε = 0.1 and the tableaus are our choice. Near 0 the "
        "atoms of the 3/8 rule alternate in sign, and its weights 1/8, 3/8, 3/8, 1/8 cancel them.",
        claims=[
            Claim(
                statement="On the Huber problem, a tableau whose weights are not cancellable "
                "approaches the optimum no faster than 1/k.",
                rule=f"For each such tableau, {rule}",
                measurement=f"Slopes. {listed(covered, '.2f')}.",
                passed=[value >= -1.1 for value in covered.values()],
            ),
            Claim(
                statement="Cancellable weights make no difference to that bound in practice.",
                rule=f"For each cancellable tableau, {rule}",
                measurement=f"Slopes. {listed(others, '.2f')}.",
                passed=[value >= -1.1 for value in others.values()],
            ),
        ],
        numbers={"slopes": slopes, "k_times_supremum": limits},
    )
