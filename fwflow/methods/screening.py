"""Safe screening: the ℓ1 ball's LMO for a linear model, from a few entries of the gradient.

With r the gradient of the loss, entry j of ∇f is ⟨a_j, r⟩. It has moved by at most ‖a_j‖·‖r − r₀‖
since the whole gradient was last computed, at r₀. So only columns that could still be the largest
are looked at, and the answer is the one that the whole gradient would give.

Most of r − r₀ is often a multiple of A(x − x₀). Where AᵀA is small, that part's effect on the
gradient is computed, and only the rest is bounded.
"""

from typing import Any

import numpy as np

from fwflow.backend import Array, branch, choose, largest_magnitude, namespace, repeat, with_entry
from fwflow.domains import BaseDomain, L1Ball
from fwflow.objectives import BaseObjective, LinearModel
from fwflow.points import Point

_LEAST_ENTRIES = 50_000  # below this, the whole gradient is cheaper than the bookkeeping
_COLUMN_OVERHEAD = 8000.0  # the fixed cost of looking at one column, in matrix entries
_ROUNDING = 1e-11  # covers that of the dot products and of the carried Ax

Screen = dict[str, Any]
"""What was known at the last whole gradient, and the work done since."""


def constants(objective: BaseObjective, domain: BaseDomain) -> dict[str, Any] | None:
    """What screening needs to know about the columns, or None where it does not apply."""
    if not (isinstance(objective, LinearModel) and isinstance(domain, L1Ball)):
        return None
    entries, n = objective.columns.size, objective.columns.shape[0]
    if entries < _LEAST_ENTRIES or not objective.always_finite:
        return None
    return {
        "norms": objective.column_norms,
        "costs": objective.column_costs + _COLUMN_OVERHEAD,
        "gram": objective.gram if 4 * n * n <= entries and n <= 1000 else None,
    }


def start(objective: Any) -> Screen:
    """The state before the first call, which it makes compute the whole gradient."""
    per_row, per_column = np.zeros(objective.samples), np.zeros(objective.dimension)
    origin = Point(per_column, per_row)
    return {
        "point": origin,
        "residual": per_row,
        "gradient": per_column,
        "spent": 0.0,
        "calls": 1.0,
    }


def best_number(
    objective: Any, columns: dict[str, Any], point: Point, screen: Screen
) -> tuple[Array, Screen]:
    """The number of the LMO's vertex at `point`, and the state for the next call."""
    residual = objective.loss_gradient(point.image)
    xp = namespace(residual)
    estimate, change = screen["gradient"], residual - screen["residual"]
    unexplained = total = change @ change
    if columns["gram"] is not None:
        move = point - screen["point"]
        overlap = change @ move.image
        factor = overlap / xp.maximum(move.image @ move.image, 1e-300)
        estimate = estimate + factor * (columns["gram"] @ move.x)
        unexplained = abs(total - factor * overlap) + _ROUNDING * total
    slack = columns["norms"] * (xp.sqrt(unexplained) + _ROUNDING * xp.sqrt(residual @ residual))
    upper = abs(estimate) + slack
    cost = xp.where(upper >= (abs(estimate) - slack).max(), columns["costs"], 0.0).sum()

    def refresh() -> tuple[Array, Screen]:
        gradient = objective.columns @ residual
        work = {"spent": float(objective.columns.size), "calls": 1.0}
        known = {"point": point, "residual": residual, "gradient": gradient}
        return L1Ball().best_number(gradient), known | work

    def search() -> tuple[Array, Screen]:
        number = _best_first(objective, residual, upper)
        return number, {**screen, "spent": screen["spent"] + cost, "calls": screen["calls"] + 1}

    # Refreshing once a call costs more than the average since the last refresh keeps that average
    # at its least.
    return branch(cost * screen["calls"] >= screen["spent"], refresh, search)


def _best_first(objective: LinearModel, residual: Array, upper: Array) -> Array:
    """Look at columns in falling order of their bounds, until no bound reaches the best entry."""
    xp = namespace(residual)

    def look(state: tuple[Array, ...]) -> tuple[Array, ...]:
        upper, index, best, number = state
        entry = objective.column_dot(index, residual)
        wins = (abs(entry) > best) | ((abs(entry) == best) & (2 * index < number))
        best, number = choose(wins, (abs(entry), 2 * index + (entry > 0)), (best, number))
        upper = with_entry(upper, index, 0.0)
        return upper, largest_magnitude(upper), best, number

    def may_win(state: tuple[Array, ...]) -> Array:
        upper, index, best, _ = state
        return (upper[index] > 0) & (upper[index] >= best)

    return repeat(may_win, look, (upper, largest_magnitude(upper), xp.float64(0), xp.int32(0)))[3]
