"""Safe screening: the ℓ1 ball's LMO for a linear model, from a few entries of the gradient.

With r the gradient of the loss, entry j of ∇f is ⟨a_j, r⟩. It has moved by at most ‖a_j‖·‖r − r₀‖
since the whole gradient was last computed, at r₀. So only columns that could still be the largest
are looked at, and the answer is the one that the whole gradient would give.
"""

from typing import Any

import numpy as np

from fwflow import matrices
from fwflow.backend import Array, branch, choose, namespace, repeat, with_entry
from fwflow.domains import BaseDomain, L1Ball
from fwflow.objectives import BaseObjective, LinearModel
from fwflow.points import Point

_LEAST_ENTRIES = 50_000  # below this, the whole gradient is cheaper than the bookkeeping
_COLUMN_OVERHEAD = 2000.0  # the fixed cost of looking at one column, in matrix entries

Screen = dict[str, Any]


def start(objective: BaseObjective, domain: BaseDomain) -> Screen | None:
    """The state before the first call, or None where screening does not apply."""
    if not (isinstance(objective, LinearModel) and isinstance(domain, L1Ball)):
        return None
    if objective.columns.size < _LEAST_ENTRIES or not objective.always_finite:
        return None
    norms = objective.column_norms
    return {
        "norms": norms,
        "costs": 1.5 * matrices.row_sizes(objective.columns) + _COLUMN_OVERHEAD,
        "residual": np.zeros(objective.samples),
        "sizes": np.zeros(len(norms)),
        "spent": 0.0,
        "calls": 1.0,
    }


def best_number(objective: Any, point: Point, screen: Screen) -> tuple[Array, Screen]:
    """The number of the LMO's vertex at `point`, and the state for the next call."""
    residual = objective.loss_gradient(point.image)
    xp = namespace(residual)
    change = residual - screen["residual"]
    # The second term covers the rounding of the dot products.
    slack = screen["norms"] * (xp.sqrt(change @ change) + 1e-12 * xp.sqrt(residual @ residual))
    upper = screen["sizes"] + slack
    cost = xp.where(upper >= (screen["sizes"] - slack).max(), screen["costs"], 0.0).sum()

    def refresh() -> tuple[Array, Screen]:
        gradient = objective.columns @ residual
        fresh = {"residual": residual, "sizes": abs(gradient), "calls": 1.0}
        number = L1Ball().best_number(gradient)
        return number, {**screen, **fresh, "spent": float(objective.columns.size)}

    def search() -> tuple[Array, Screen]:
        number = _best_first(objective.columns, residual, upper)
        return number, {**screen, "spent": screen["spent"] + cost, "calls": screen["calls"] + 1}

    # Refreshing once a call costs more than the average since the last refresh keeps that average
    # at its least.
    return branch(cost * screen["calls"] >= screen["spent"], refresh, search)


def _best_first(columns: Any, residual: Array, upper: Array) -> Array:
    """Look at columns in falling order of their bounds, until no bound reaches the best entry."""
    xp = namespace(residual)

    def look(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        upper, best, number = state
        index = upper.argmax().astype("int32")
        entry = matrices.row_dot(columns, index, residual)
        wins = (abs(entry) > best) | ((abs(entry) == best) & (2 * index < number))
        best, number = choose(wins, (abs(entry), 2 * index + (entry > 0)), (best, number))
        return with_entry(upper, index, -np.inf), best, number

    first = (upper, xp.float64(-1.0), xp.int32(0))
    return repeat(lambda state: state[0].max() >= state[1], look, first)[2]
