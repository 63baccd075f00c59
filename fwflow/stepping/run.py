"""The result of a run."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fwflow.domains import Box, ListedPolytope
from fwflow.methods import picks
from fwflow.problem import Problem


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A finished run. `ts`, `xs` and the other arrays have an entry for each saved step.

    Values and gaps are computed afresh from the saved points, when first asked for.
    """

    problem: Problem
    method: str
    dt: float
    c: float
    status: str  # "completed"; with a tolerance, "converged" or "not_converged"
    ts: np.ndarray
    xs: Any  # a row for each time; in matrix completion, a list of low-rank matrices
    value: float  # f(x)
    gap: float  # the Frank-Wolfe gap at x
    violation: float  # the largest distance of an iterate from the domain
    trace: dict[str, np.ndarray]  # steps, calls and seconds so far, and a method's own figures
    compile_seconds: float
    zigzag: dict[int, float | None]  # the energy for each window that was asked for
    path_length: float | None  # measured along with the zig-zag energy
    restarts: tuple[int, ...]  # the steps at which the method restarted
    _picks: np.ndarray | None = field(default=None)

    def __repr__(self) -> str:
        return (
            f"<Run {self.method}: {self.status} after {self.steps} steps, "
            f"value {self.value:.8g}, gap {self.gap:.3g}>"
        )

    @cached_property
    def x(self) -> np.ndarray:
        """The last iterate."""
        return np.array(self.xs[-1]).reshape(-1)

    @property
    def steps(self) -> int:
        return int(self.trace["steps"][-1])

    @property
    def grad_calls(self) -> int:
        """The gradients that the method asked for. Those for reports and stopping are left out."""
        return int(self.trace["grad_calls"][-1])

    @property
    def lmo_calls(self) -> int:
        return int(self.trace["lmo_calls"][-1])

    @property
    def seconds(self) -> float:
        """The time spent in steps, without compilation and measurement."""
        return float(self.trace["seconds"][-1])

    @cached_property
    def values(self) -> np.ndarray:
        return self._series("value", self.problem.value)

    @cached_property
    def gaps(self) -> np.ndarray:
        return self._series("gap", self.problem.gap)

    @cached_property
    def violations(self) -> np.ndarray:
        """The distance of each saved point from the domain."""
        return self._series("violation", self.problem.domain.distance)

    @cached_property
    def supports(self) -> np.ndarray:
        """The number of nonzero entries of each saved point, or on a nuclear ball its rank."""
        return self._series("support", self.problem.domain.support)

    @cached_property
    def support(self) -> int:
        """The same for the last iterate."""
        return self.problem.domain.support(self.xs[-1])

    @cached_property
    def identified_at(self) -> int | None:
        """The step from which, to the end of this run, the LMO stayed on the optimal face.

        None if it had not settled, or the method calls no LMO, or the domain is not an ℓ1 ball,
        simplex, box or hull. It solves the problem to find that face.
        """
        from fwflow.convex import optimum

        domain, gradient = self.problem.domain, self.problem.objective.gradient
        if self._picks is None or not self.lmo_calls:
            return None
        assert isinstance(domain, ListedPolytope | Box)
        best = optimum(self.problem)
        regrets = picks.regrets(domain, gradient(best.x))
        scale = max(regrets.max(), picks.regrets(domain, gradient(self.problem.x0)).max())
        strays = self._picks[regrets > 1e-8 * scale + 100 * abs(best.gap)]
        step = int(strays.max(initial=-1)) + 1
        return step if step < self.steps else None

    def _series(self, name: str, measure: Any) -> np.ndarray:
        return self.trace[name] if name in self.trace else np.array([measure(x) for x in self.xs])
