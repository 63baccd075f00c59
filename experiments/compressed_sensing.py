"""Frank-Wolfe, RK4, AvgFW and two baselines on compressed sensing."""

import numpy as np

import fwflow as fw

from ._gradient_calls import FITTING
from ._sensing_comparison import compare
from .kit import Paper, Report, Setup


def run(setup: Setup) -> Report:
    n, radius = setup.size((500, 50), quick=(50, 5))
    random = np.random.default_rng(0)
    A = random.standard_normal((n, n)) / np.sqrt(n)  # so that f is the mean squared error over 2
    signal = np.zeros(n)
    signal[random.choice(n, n // 10, replace=False)] = random.standard_normal(n // 10)
    problem = fw.Problem(
        fw.LeastSquares(A, A @ signal), fw.L1Ball(radius), name="compressed sensing"
    )

    figure, _, claim = compare(setup, problem, calls=setup.size(1_000_000, quick=400))
    return Report(
        paper=Paper.DISCRETIZATION,
        source="Figure 4",
        figure=figure,
        caption=f"Least squares on {n} noiseless Gaussian measurements of a signal with {n} "
        f"entries, a tenth of them nonzero; c = 2, p = 1 and Δ = 1. The ℓ1 radius {radius} and the "
        f"factor 1/{n} on f follow the authors' scripts, which start at k = 1 where we start at 0. "
        f"The signal has ℓ1 norm {abs(signal).sum():.1f}. The seed, the budget and RK4 as the "
        f"multistep method are our choice. Bold curves are envelopes. {FITTING}",
        claims=[claim],
    )
