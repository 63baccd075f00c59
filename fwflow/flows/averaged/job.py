"""What the solvers of the AvgFW flow share while they work on one request."""

import numpy as np

from fwflow.flows.averaged.budgets import budget_for
from fwflow.flows.averaged.continuation import step_blindly
from fwflow.flows.averaged.gradients import field_of
from fwflow.flows.averaged.path import Path
from fwflow.flows.averaged.rates import Rates
from fwflow.flows.request import FlowRequest


class Job:
    def __init__(self, request: FlowRequest) -> None:
        self.request, self.problem = request, request.problem
        rates, x0 = Rates(request.clock.c, request.p, request.b), self.problem.x0
        self.stop = float(rates.tau(request.t_end))
        self.path = Path(rates, x0)
        self.field = field_of(self.problem.objective)
        self.budget = budget_for(request, self.field, rates)
        # The gradient may be a small difference of large terms, which then set its rounding.
        objective = self.field.objective
        with np.errstate(all="ignore"):
            terms = abs(objective.hessian_product(x0, x0[:, None])).max()
        self.gradient_scale = float(
            abs(objective.gradient(x0)).max() + np.nan_to_num(terms, posinf=0)
        )

    def report(self) -> None:
        done = self.path.rates.time(self.path.tau) / self.request.t_end
        self.request.progress("AvgFW flow", min(1.0, float(done)))

    def finish_blindly(self) -> str:
        """Reach the end in fixed steps, if need be. Returns what a reader should know of them."""
        path, steps = self.path, self.budget.blind_steps
        if path.tau >= self.stop:
            return ""
        span = (self.stop - path.tau) / steps
        first, last = np.diff(
            path.rates.time(np.array([[path.tau], [self.stop - span]]) + [0, span])
        )
        step_blindly(path, self.field, self.problem.domain, self.stop, steps, self.report)
        return (
            f"From there the path takes {steps:,} fixed steps (Δ from {first[0]:.2g} to "
            f"{last[0]:.2g}), which may oscillate more than the flow does. The error estimate is "
            "the size of that oscillation."
        )
