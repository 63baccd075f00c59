"""Frank-Wolfe, RK4, AvgFW and two baselines on signed compressed sensing."""

import fwflow as fw

from ._gradient_calls import FITTING
from ._sensing_comparison import compare
from .kit import Claim, Paper, Report, Setup, listed


def run(setup: Setup) -> Report:
    rows, columns, calls = setup.size((5000, 100, 20_000), quick=(200, 30, 200))
    problem = fw.load_problem("signed-sensing", rows=rows, columns=columns, domain="l1:5")
    figure, runs, rate = compare(setup, problem, calls)

    found = {method: runs[method].identified_at for method in ("euler", "avgfw")}
    identification = Claim(
        statement="The optimal face is identified early, so the local rate governs most of a run.",
        rule="For Euler and AvgFW, the LMO stays on the optimal face after the first tenth of the "
        "run.",
        measurement=f"It stays there from these steps on, of {calls:,}. {listed(found, ',')}.",
        passed=[step is not None and step <= calls / 10 for step in found.values()],
    )
    return Report(
        paper=Paper.DISCRETIZATION,
        source="Figure 5",
        figure=figure,
        caption=f"The mean logistic loss on the signs of {rows} Gaussian measurements of a signal "
        f"with {columns} entries, a tenth of them nonzero; c = 2, p = 1 and Δ = 1. The ℓ1 radius "
        f"5, the seed and the budget are our choice. Bold curves are envelopes. {FITTING}",
        claims=[rate, identification],
        numbers={"identified_at": found},
    )
