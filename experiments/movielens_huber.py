"""Multistep methods with momentum on Huber matrix completion of MovieLens 100K."""

import math

import fwflow as fw

from ._gradient_calls import multistep_claim
from ._with_momentum import compare
from .kit import Paper, Report, Setup


def run(setup: Setup) -> Report:
    rows, columns, ratings, shape = setup.ratings()
    # The paper's radius on its 943 × 1682 matrix, and entries of the same size on any other.
    radius = round(1000 * math.sqrt(math.prod(shape) / (943 * 1682)))
    loss = fw.MatrixCompletion(rows, columns, ratings - 3, shape=shape, huber=10)
    problem = fw.Problem(loss, fw.NuclearBall(radius))
    best = fw.optimum(problem, tol=1e-5 * problem.value(problem.x0))
    figure, decays = compare(setup, problem, best, calls=setup.size(600, quick=40), save=40)
    return Report(
        paper=Paper.NO_ZIGZAG,
        source="Figure 7",
        figure=figure,
        caption=f"The Huber loss with ρ = 10 on {len(ratings):,} ratings less 3, in a "
        f"{shape[0]} × {shape[1]} matrix of nuclear norm at most {radius}; c = 2 and Δ = 1. The "
        f"budget is our choice. f* = {best.value:,.1f} is certified by a gap of {best.gap:.2g}. "
        "Bold curves are envelopes.",
        claims=[
            multistep_claim(
                decays, "momentum", "On matrix completion, more stages add to momentum's gain."
            )
        ],
        numbers={"optimum": best.value, "optimum_gap": best.gap},
    )
