"""The AvgFW flow on a strongly convex set, where it is a smooth differential equation."""

from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import DOP853, OdeSolution
from scipy.ndimage import maximum_filter1d

from fwflow.flows.averaged.gradients import finite
from fwflow.flows.averaged.job import Job
from fwflow.flows.averaged.solution import AveragedFlow

_TOLERANCE = 1e-10
_TIGHTER = 30  # the path is solved this much more tightly than the copy that checks it
_DOUBT = 0.1  # trust ends once the copies' s̄ differ by this fraction of the recent speed


class Integrated(NamedTuple):
    """The dense output of an integrator, for x and s̄ side by side."""

    solution: OdeSolution

    def pairs(self, taus: np.ndarray) -> np.ndarray:
        return self.solution(taus).reshape(2, -1, len(taus)).transpose(0, 2, 1)

    def points(self, taus: np.ndarray) -> np.ndarray:
        return self.pairs(taus)[0]


def solve_on_curved_set(job: Job) -> AveragedFlow:
    """Integrate twice. The difference grows as perturbations do, and estimates the error."""
    path, problem = job.path, job.problem
    size = float(np.linalg.norm(problem.domain.lmo(problem.objective.gradient(problem.x0))))
    tolerance = float(np.clip((job.request.tol or _TOLERANCE * size) / size, 1e-12, 1e-5))
    tight = _integrate(job, tolerance / _TIGHTER, size, job.stop, job.budget.smooth_steps)
    knots = tight.solution.ts
    loose = _integrate(job, tolerance, size, knots[-1], 2 * len(knots))
    path.append(tight, float(knots[-1]), tight.pairs(knots[-1:])[:, 0])

    taus = np.union1d(knots, (knots[1:] + knots[:-1]) / 2)
    taus = taus[taus <= loose.solution.t_max]
    pairs = tight.pairs(taus)
    errors, slips = np.linalg.norm(pairs - loose.pairs(taus), axis=2)
    speeds = maximum_filter1d(np.linalg.norm(pairs[1] - pairs[0], axis=1), 41)
    lost = np.flatnonzero(slips > _DOUBT * speeds + 1e4 * tolerance * size)
    trusted = max(1, lost[0]) if lost.size else len(taus)
    errors = maximum_filter1d(errors[:trusted], 41) + tolerance * size / _TIGHTER
    steps = job.finish_blindly()

    flow = AveragedFlow(path, job.request.t_end, taus[:trusted], errors)
    flow.description = (
        f"{len(knots) - 1:,} adaptive steps of DOP853{', then fixed steps' if steps else ''}; the "
        "error estimate is the distance to a second solution at a looser tolerance."
    )
    if lost.size:
        flow.notes += (
            f"Errors grow as large as the oscillation by t = {flow.trusted_until:.4g}. The later "
            "path is one plausible path: compare its envelopes of value and gap, not its points.",
        )
    if steps:
        flow.notes += (
            f"The budget of {job.budget.smooth_steps:,} steps (max_steps) is spent at t = "
            f"{path.rates.time(knots[-1]):.4g}, as happens where the gradient nears zero. {steps}",
        )
    return flow


def _integrate(job: Job, tolerance: float, size: float, stop: float, steps: int) -> Integrated:
    """Up to the time `stop`, or as far as `steps` steps go."""
    rates, x0 = job.path.rates, job.problem.x0
    gradient, lmo, n = job.field.objective.gradient, job.problem.domain.lmo, len(x0)

    def velocity(tau: float, state: np.ndarray) -> np.ndarray:
        x, average = state[:n], state[n:]
        atom = lmo(finite(gradient(x)))
        return np.concatenate([average - x, rates.ratio(tau) * (atom - average)])

    # SciPy bounds the root mean square of the entries, and the tolerance is for the norm.
    absolute = tolerance * size / np.sqrt(2 * n)
    solver = DOP853(velocity, 0.0, np.tile(x0, 2), stop, max_step=0.5, rtol=3e-14, atol=absolute)
    knots: list[float] = [0.0]
    pieces: list[Any] = []
    while solver.status == "running" and len(pieces) < steps:
        if solver.step() is None:
            knots.append(solver.t)
            pieces.append(solver.dense_output())
        if len(pieces) % 50 == 0:
            job.request.progress("AvgFW flow", float(rates.time(solver.t) / job.request.t_end))
    return Integrated(OdeSolution(knots, pieces))
