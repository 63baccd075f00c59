"""Momentum on matrix completion of MovieLens 100K: error and rank."""

import numpy as np

import fwflow as fw

from ._gradient_calls import CALLS, ERROR, errors, spend
from ._momentum_rivals import FRANK_WOLFE, beats
from .kit import Claim, Figure, Paper, Report, Setup, listed


def run(setup: Setup) -> Report:
    rows, columns, ratings, shape = setup.ratings()
    centred = ratings - ratings.mean()
    loss = fw.MatrixCompletion(rows, columns, centred / np.linalg.norm(centred), shape=shape)
    problem = fw.Problem(loss, fw.NuclearBall(3))
    best = fw.optimum(problem, tol=1e-5 * problem.value(problem.x0))
    calls = setup.size(500, quick=30)

    figure = Figure(1, 2, panel=(3.8, 3.0))
    left, right = figure[0].label(CALLS, ERROR, log="xy"), figure[1].label(CALLS, "rank of x")
    decays, ranks = {}, {}
    for method in setup.each(FRANK_WOLFE):
        result = spend(setup, problem, method, calls, save=40)
        decays[method], ranks[method] = errors(result, best), result.support
        decays[method].draw(left, method)
        right.curve(result.trace["grad_calls"], result.supports, method)
    left.guide(-2, through=(10, 10 * decays["euler"].values[:10].max()))
    return Report(
        paper=Paper.MOMENTUM,
        source="Figure 4",
        figure=figure,
        caption=f"The squared loss on {len(ratings):,} ratings, with the paper's nuclear radius 3. "
        "The paper takes its preprocessing from elsewhere; we subtract the mean rating and scale "
        "the ratings to unit length. The rank counts singular values above 1e-10 of the largest. "
        f"f* = {best.value:.6f} is certified by a gap of {best.gap:.1e}. Bold curves are "
        "envelopes.",
        claims=[
            beats(
                {"ratings": decays}, "euler", "On matrix completion, momentum beats Frank-Wolfe."
            ),
            Claim(
                statement="On matrix completion, momentum finds solutions of much lower rank.",
                rule="Its last iterate has at most 0.8 times the rank of that of Frank-Wolfe.",
                measurement=f"Ranks after {calls} steps. {listed(ranks, 'd')}.",
                passed=[ranks["momentum"] <= 0.8 * ranks["euler"]],
            ),
        ],
    )
