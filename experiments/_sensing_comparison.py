"""The comparison that the two sensing figures share."""

from typing import Any

import fwflow as fw

from ._gradient_calls import CALLS, ERROR, GAP, errors, gaps, listed_slopes, spend
from .kit import Claim, Figure, Setup, envelope

_SCHEDULED = ("euler", "rk4", "avgfw", "avggrad")
_SEARCHING = (*(f"{method}+linesearch" for method in _SCHEDULED), "away")


def compare(setup: Setup, problem: Any, calls: int) -> tuple[Figure, dict[str, Any], Claim]:
    """The figure, the runs by method, and the claim on the rate of AvgFW."""
    best = fw.optimum(problem)
    figure = Figure(2, 2, panel=(4.2, 2.9), legend_columns=5, sharex=True, sharey="row")
    runs = {}
    for method in setup.each([*_SCHEDULED, *_SEARCHING]):
        # Away steps converge linearly, and would spend the rest of the budget on rounding errors.
        tol = 1e-12 * problem.gap(problem.x0) if method == "away" else None
        runs[method] = spend(setup, problem, method, calls, tol=tol)
    gap = {method: gaps(run) for method, run in runs.items()}
    error = {method: errors(run, best) for method, run in runs.items()}

    for row, (name, decays) in enumerate({GAP: gap, ERROR: error}.items()):
        figure[row, 0].label(CALLS * row, name, "" if row else "step 2/(k+2)", log="xy")
        figure[row, 1].label(CALLS * row, "", "" if row else "exact line search", log="xy")
        for method, decay in decays.items():
            decay.draw(figure[row, int(method in _SEARCHING)], method)
        lowest = min(envelope(decays[method].values)[-2] for method in _SCHEDULED)
        figure[row, 0].axes.set_ylim(bottom=lowest / 300)
    middle = len(gap["euler"].calls) // 3
    for rate, row, method, decays in ((-1, 0, "euler", gap), (-1.5, 0, "avgfw", gap),
                                      (-2, 1, "euler", error)):  # fmt: skip
        height = envelope(decays[method].values)[middle] * (0.25 if method == "avgfw" else 3)
        figure[row, 0].guide(rate, through=(decays[method].calls[middle], height))

    slopes = {method: gap[method].slope for method in ("euler", "rk4", "avgfw")}
    of_error = {method: error[method].slope for method in slopes}
    claim = Claim(
        statement=f"On {problem.name.replace('-', ' ')}, AvgFW improves the rate from 1/k to about "
        "k^−3/2.",
        rule="Two cases for the slope of its gap: at least 0.1 steeper than Euler's, and −1.4 or "
        "steeper.",
        measurement=f"Slopes of the gap. {listed_slopes(slopes)}. "
        f"Of f − f*. {listed_slopes(of_error)}.",
        passed=[slopes["avgfw"] <= slopes["euler"] - 0.1, slopes["avgfw"] <= -1.4],
    )
    return figure, runs, claim
