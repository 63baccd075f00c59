"""Multistep methods with momentum on sparse logistic regression of the digits 4 and 9."""

import fwflow as fw

from ._gradient_calls import multistep_claim
from ._with_momentum import compare
from .kit import Paper, Report, Setup


def run(setup: Setup) -> Report:
    data = setup.data("gisette", instead="digits", standardize=True)
    A, labels = data.A[:2000], data.y[:2000]
    problem = fw.Problem(fw.Logistic(A, labels), fw.L1Ball(250))
    best = fw.optimum(problem, tol=1e-9)
    figure, decays = compare(setup, problem, best, calls=setup.size(4000, quick=200))
    return Report(
        paper=Paper.NO_ZIGZAG,
        source="Figure 6",
        figure=figure,
        caption=f"The mean logistic loss on {data.name}, with {A.shape[0]} samples and "
        f"{A.shape[1]} standardised features, ℓ1 radius 250, c = 2 and Δ = 1. The paper uses 2000 "
        "samples of Gisette; taking the first ones, and the budget, are our choice. Bold curves "
        "are envelopes.",
        claims=[
            multistep_claim(
                decays, "momentum", "On logistic regression, more stages add to momentum's gain."
            )
        ],
        numbers={"optimum": best.value, "optimum_gap": best.gap},
    )
