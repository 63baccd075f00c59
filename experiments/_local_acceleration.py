"""LaCG against away steps and Catalyst on a random quadratic, by iteration and by time."""

from typing import Any

import numpy as np

import fwflow as fw

from ._linear_rates import RELATIVE_ERROR, descend, listed_costs
from .kit import Claim, Figure, Paper, Report, Setup

ACCURACY = 1e-8
UNITS = {"steps": "iterations", "seconds": "seconds"}


def compare(
    setup: Setup, source: str, where: str, domain: Any, n: int, condition: int, steps: int
) -> Report:
    random = np.random.default_rng(0)
    basis = np.linalg.qr(random.standard_normal((n, n)))[0]
    H = basis * np.linspace(1, condition, n) @ basis.T
    problem = fw.Problem(fw.Quadratic((H + H.T) / 2, random.random(n)), domain)
    best = fw.optimum(problem)
    descents = {
        method: descend(problem, best, method, steps, tol=1e-9)
        for method in setup.each(("away", "catalyst", "lacg"))
    }

    figure = Figure(1, 2, panel=(4.0, 3.0), sharey=True)
    # Every method must reach it, or one that was stopped early would seem to lose by time.
    reached = max(descent.errors.min() for descent in descents.values())
    accuracy = max(ACCURACY, 10 ** np.ceil(np.log10(reached)))
    claims = []
    for panel, (unit, name) in zip(figure, UNITS.items(), strict=True):
        panel.label(name, RELATIVE_ERROR * (unit == "steps"), log="y")
        for descent in descents.values():
            descent.draw(panel, unit)
        costs = {method: descent.cost(accuracy, unit) for method, descent in descents.items()}
        claims.append(
            Claim(
                statement=f"On {where}, LaCG needs fewer {name} than away steps and Catalyst.",
                rule=f"For each of the two, LaCG needs under 0.9 times the {name} to reach the "
                "lowest power of ten, down to 1e-8, that all three reach.",
                measurement=f"{name.capitalize()} to a relative error of {accuracy:.0e}. "
                f"{listed_costs(costs, ',.0f' if unit == 'steps' else '.3g')}.",
                passed=[costs["lacg"] < 0.9 * costs[rival] for rival in ("away", "catalyst")],
            )
        )
    return Report(
        paper=Paper.LOCALLY_ACCELERATED,
        source=source,
        figure=figure,
        caption=f"½xᵀHx + bᵀx in {n} dimensions on {where}, from a vertex, with L/μ = {condition}. "
        "The evenly spaced eigenvalues, the random eigenvectors and b uniform on [0, 1] are our "
        "choice. An iteration of Catalyst is one inner away step. An away step costs O(n) here on "
        "the simplex, where LaCG needs a product with H, so times depend on the implementation as "
        "well as on the machine. LaCG's projection takes at most 20 warm-started iterations a "
        f"step, which is exact on the simplex only. Runs stop after {steps:,} iterations.",
        claims=claims,
    )
