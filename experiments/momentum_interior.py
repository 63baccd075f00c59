"""Momentum on logistic regression when the constraint barely binds."""

import numpy as np

import fwflow as fw

from ._momentum_rivals import WITH_PROJECTIONS, logistic_losses, race
from .kit import Claim, Figure, Paper, Report, Setup, listed


def run(setup: Setup) -> Report:
    ((name, loss),) = logistic_losses(setup, ["a9a"])
    for radius in 2 ** np.arange(1, 12, 0.5):
        problem = fw.Problem(loss, fw.L2Ball(radius))
        best = fw.optimum(problem)
        if (pull := np.linalg.norm(loss.gradient(best.x))) < 1.5e-4:
            break

    figure = Figure(panel=(5.2, 3.6), legend_columns=5)
    title = f"{name}, ℓ2 radius {radius:.3g}"
    decays = race(setup, figure[0], title, problem, WITH_PROJECTIONS, setup.size(10_000, quick=100))
    momentum = decays["momentum"]
    k, first_error = momentum.calls, problem.value(problem.x0) - best.value
    bound = 2 * first_error / ((k + 1) * (k + 2)) + 2 * loss.smoothness * (2 * radius) ** 2 / (
        k + 2
    )
    ratios = {name: momentum.relative_to(decays[name]) for name in ("euler", "pgd", "agm")}
    return Report(
        paper=Paper.MOMENTUM,
        source="Figure 2",
        figure=figure,
        caption=f"The mean logistic loss on {name}. The paper asks for ‖∇f(x*)‖ near 1e-4. We take "
        f"the first power of √2 as the radius that brings it below 1.5e-4, and it is {pull:.1e}. "
        "Projected methods use the step 1/L. Bold curves are envelopes, and faint ones the values.",
        claims=[
            Claim(
                statement="On any problem, momentum keeps the 1/k bound of Theorem 2.",
                rule="At every saved step, f − f* is at most the bound.",
                measurement=f"The largest ratio of error to bound is "
                f"{max(momentum.values / bound):.2g}.",
                passed=[(momentum.values <= bound).all()],
            ),
            Claim(
                statement="When the constraint barely binds, momentum is ahead of Frank-Wolfe and "
                "projected gradient, and behind the accelerated gradient method.",
                rule="Three cases: its f − f* is below that of euler, below that of pgd, and above "
                "that of agm (geometric mean of the envelopes).",
                measurement=f"Error of momentum relative to each. {listed(ratios)}.",
                passed=[ratios["euler"] < 1, ratios["pgd"] < 1, ratios["agm"] > 1],
            ),
        ],
    )
