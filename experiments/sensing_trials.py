"""Multistep methods with line search on noisy compressed sensing, over ten trials."""

from collections import defaultdict

import numpy as np

import fwflow as fw

from ._gradient_calls import CALLS, ERROR, Decay, errors, spend
from .kit import Claim, Figure, Paper, Report, Setup, listed

TABLEAUS = ("euler", "midpoint", "rk4")
RULES = {"": "step 2/(k+2)", "+aggressive": "aggressive search", "+linesearch": "exact line search"}


def run(setup: Setup) -> Report:
    trials, calls = setup.size((10, 20_000), quick=(2, 200))
    decays: dict[str, list[Decay]] = defaultdict(list)
    for seed in setup.each(range(trials)):
        problem = fw.load_problem(
            "sensing", rows=500, columns=100, noise=0.05, domain="l1:1000", seed=seed
        )
        best = fw.optimum(problem)
        for method in (tableau + rule for rule in RULES for tableau in TABLEAUS):
            decays[method].append(errors(spend(setup, problem, method, calls), best))

    figure = Figure(1, len(RULES), panel=(3.4, 3.0), legend_columns=5, sharey=True)
    for panel, (rule, title) in zip(figure, RULES.items(), strict=True):
        panel.label(CALLS, "" if rule else ERROR, title, log="xy")
        for method in (tableau + rule for tableau in TABLEAUS):
            runs = decays[method]
            panel.band(runs[0].calls, [decay.values for decay in runs], method, envelope=True)
    figure[0].guide(-2, through=(1000, 1e6))

    def median_ratio(method: str, other: str) -> float:
        pairs = zip(decays[method], decays[other], strict=True)
        return float(np.median([first.relative_to(second) for first, second in pairs]))

    stages = {name: median_ratio(f"{name}+aggressive", "euler+aggressive") for name in TABLEAUS[1:]}
    search = {name: median_ratio(f"{name}+aggressive", name) for name in TABLEAUS[1:]}
    measure = "f − f* at equal gradient calls is below 0.9 times"
    return Report(
        paper=Paper.NO_ZIGZAG,
        source="Figure 5",
        figure=figure,
        caption="Least squares on 500 Gaussian measurements of 100 unknowns, a tenth of them "
        "nonzero, with ℓ1 radius 1000, c = 2 and Δ = 1. Lines are medians of the envelopes over "
        f"{trials} trials, and bands their range. We read the noise level 0.05 as a standard "
        "deviation. The aggressive search is the paper's, taken literally; the panel with exact "
        "line search is our addition. The optimum lies far inside the ball.",
        claims=[
            Claim(
                statement="On sensing, the aggressive line search speeds up the multistep methods.",
                rule=f"For midpoint and RK4, {measure} that without the search (median trial).",
                measurement=f"Error with the search relative to that without. {listed(search)}.",
                passed=[ratio < 0.9 for ratio in search.values()],
            ),
            Claim(
                statement="On sensing, line search works better with more stages.",
                rule=f"For midpoint and RK4, {measure} that of euler+aggressive (median trial).",
                measurement=f"Error relative to euler+aggressive. {listed(stages)}.",
                passed=[ratio < 0.9 for ratio in stages.values()],
            ),
        ],
    )
