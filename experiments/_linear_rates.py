"""Runs that converge linearly, and so are compared by what they need to reach an accuracy."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import fwflow as fw

from .kit import Panel

RELATIVE_ERROR = "$(f(x) - f^*)\\,/\\,(f(x_0) - f^*)$"
FLOOR = 1e-12  # of the relative error; rounding in f takes over soon after


@dataclass(frozen=True)
class Descent:
    """A run with its relative errors, held at `FLOOR`."""

    run: Any
    errors: np.ndarray

    def cost(self, accuracy: float, unit: str = "steps") -> float:
        """The entry `unit` of the trace where the error is first that low; ∞ if it never is."""
        return float(min(self.run.trace[unit][self.errors <= accuracy], default=np.inf))

    def draw(self, panel: Panel, unit: str, **style: Any) -> None:
        shown = slice(1 + np.count_nonzero(self.errors > FLOOR))
        panel.curve(self.run.trace[unit][shown], self.errors[shown], self.run.method, **style)


def descend(problem: Any, best: Any, method: str, steps: int, tol: float) -> Descent:
    """Stop after `steps`, or once the gap is `tol` times the first error."""
    first_error = problem.value(problem.x0) - best.value
    saved = np.unique(np.linspace(0, steps, 2001).round())
    run = fw.solve(problem, method, steps=steps, save=saved, tol=tol * first_error, compiled=False)
    return Descent(run, np.maximum((run.values - best.value) / first_error, FLOOR))


def listed_costs(costs: dict[str, float], spec: str = ",.0f") -> str:
    return "; ".join(
        f"{name}: {'not reached' if cost == np.inf else format(cost, spec)}"
        for name, cost in costs.items()
    )
