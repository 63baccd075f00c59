"""The Frank-Wolfe flow on a strongly convex set, where it is an ODE until the gradient vanishes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import DOP853
from scipy.interpolate import PPoly

from fwflow.convex.subproblem import EPSILON
from fwflow.errors import NumericalError
from fwflow.flows.approximate import (
    SETTLED,
    ApproximateFlow,
    envelope,
    interpolant,
    path_scale,
    step_fractions,
)
from fwflow.flows.arrival import Arrival, ArrivalWatch
from fwflow.flows.collocation import BallCollocation
from fwflow.flows.flow import Flow
from fwflow.flows.request import FlowRequest
from fwflow.problem import Problem

_TIGHTEST, _LOOSEST = 3e-14, 1e-9  # local tolerances; SciPy allows none below 100 roundings
_ROUGH_TOL = 1e-8
_CHECK = 5  # the second solution's tolerance is this many times looser
_STABLE = 1.0  # step × stiffness
_IMPLICIT_DIMENSION = 1000
_MOST_STEPS = 20_000
_FRACTIONS = step_fractions(7)


@dataclass(frozen=True)
class _Solution:
    path: PPoly
    arrival: Arrival | None
    was_stiff: bool

    def at(self, taus: np.ndarray) -> np.ndarray:
        return self.path(np.minimum(taus, self.path.x[-1]))


def solve_smooth(request: FlowRequest) -> Flow:
    scale = path_scale(request.problem)
    # For p > 2 each change of sign in the gradient is a singularity, and every digit costs steps.
    default = _ROUGH_TOL * scale if getattr(request.problem.domain, "p", 2) > 2 else 0.0
    wanted = (request.tol or default) / (20 * _CHECK * scale)
    tolerance = min(max(wanted, _TIGHTEST), _LOOSEST)
    with np.errstate(all="ignore"):
        check = _integrate(request, _CHECK * tolerance, scale, 0.0)
        best = _integrate(request, tolerance, scale, 0.5)
    edges = np.union1d(best.path.x, check.path.x)
    taus = np.union1d(edges, (edges[1:] + edges[:-1]) / 2)
    points = best.at(taus)
    errors = envelope(taus, np.linalg.norm(points - check.at(taus), axis=1), 8)
    errors += max(tolerance, 32 * EPSILON) * (scale + np.linalg.norm(points, axis=1))
    end = _final_tau(request)
    if best.arrival:
        errors[taus >= best.path.x[-2]] += best.arrival.error
    integrator = "DOP853, then Radau collocation," if best.was_stiff else "DOP853"
    flow = ApproximateFlow(
        request,
        "smooth",
        f"Integrated by {integrator} at tolerance {tolerance:.0e}, with the error estimated from "
        f"a second solution at {_CHECK * tolerance:.0e}.",
        best.at,
        taus,
        errors,
        best.arrival.tau
        if best.arrival and best.arrival.is_event and best.arrival.tau <= end
        else None,
    )
    flow.report_accuracy(request.tol)
    return flow


def _final_tau(request: FlowRequest) -> float:
    return float(np.clip(request.clock.tau(request.t_end), 1e-30, SETTLED))


def _integrate(request: FlowRequest, tolerance: float, scale: float, done: float) -> _Solution:
    problem, end, size = request.problem, _final_tau(request), request.problem.dimension
    field, watch = _Field(problem), ArrivalWatch(problem, tolerance, scale)
    budget = request.max_steps or _MOST_STEPS
    # An implicit step costs about n³, so the larger the problem, the later it pays.
    explicit_steps = 200 + size**2 // 100 if size <= _IMPLICIT_DIMENSION else budget
    implicit_steps = int(np.clip(5e9 / size**3, 400, 5000))
    # SciPy measures the root mean square of the error, and distances here are Euclidean.
    atol = tolerance * scale / np.sqrt(size)
    solver: Any = DOP853(field, 0.0, problem.x0, end, rtol=tolerance, atol=atol)
    edges, is_implicit = [0.0], False
    samples: list[np.ndarray] = []
    while not (arrival := watch.check(solver.t, solver.y, is_implicit)) and solver.t < end:
        if len(samples) >= budget:
            raise _stopped(
                request, solver.t, f"its {budget:,} steps are spent. Raise max_steps, or use"
            )
        if not is_implicit:
            # Near its stability limit, DOP853's dense output is far less accurate than its steps.
            solver.max_step = _STABLE / field.stiffness(solver.y)
            if len(samples) == explicit_steps or solver.step():
                span = (edges[-1] - edges[-2]) if samples else 1e-6 * end
                error = tolerance * (scale + float(np.linalg.norm(solver.y)))
                solver = BallCollocation(problem, solver.t, solver.y, end, span, error)
                is_implicit, budget = True, request.max_steps or len(samples) + implicit_steps
        if is_implicit and solver.step():
            if arrival := watch.check(solver.t, solver.y, is_implicit, is_stuck=True):
                break
            raise _stopped(request, solver.t, "the gradient is not smooth or not finite there. Use")
        samples.append(solver.dense_output()(edges[-1] + _FRACTIONS * (solver.t - edges[-1])).T)
        edges.append(solver.t)
        if len(samples) % 50 == 0:
            request.progress("flow", done + solver.t / end / 2)
    if arrival:
        samples.append(solver.y + _FRACTIONS[:, None] * (arrival.point - solver.y))
        edges.append(max(arrival.tau, edges[-1] * (1 + 4 * EPSILON), 1e-30))
    request.progress("flow", done + 0.5)
    return _Solution(interpolant(np.array(edges), np.array(samples)), arrival, is_implicit)


def _stopped(request: FlowRequest, tau: float, cause: str) -> NumericalError:
    return NumericalError(
        f"integrate: the solver smooth stopped at t = {request.clock.time(tau):.6g}, because "
        f"{cause} the solver implicit."
    )


class _Field:
    """dx/dτ on an ℓp ball."""

    def __init__(self, problem: Problem) -> None:
        self._objective, self._ball = problem.objective.carrier, problem.domain
        self._seed = np.random.default_rng(0).standard_normal(problem.dimension)
        self._fastest = self._seed

    def __call__(self, tau: float, x: np.ndarray) -> np.ndarray:
        gradient = self._objective.gradient(x)
        if not np.isfinite(gradient).all():
            return np.full(len(x), np.nan)
        return self._ball.lmo(gradient) - x if gradient.any() else np.zeros(len(x))

    def stiffness(self, x: np.ndarray) -> float:
        """The Jacobian's spectral radius, by a power iteration that advances with each call."""
        gradient = self._objective.gradient(x)
        atom = self._ball.lmo(gradient)
        direction = self._fastest / np.linalg.norm(self._fastest)
        change = self._objective.hessian_product(x, direction[:, None])[:, 0]
        # The LMO is −radius·∇‖g‖ in the dual norm.
        slopes = abs(atom) / np.maximum(abs(gradient), EPSILON * abs(gradient).max())
        turn = slopes * change + atom * (atom @ change) / (atom @ gradient)
        rate = float(np.linalg.norm(turn)) / (getattr(self._ball, "p", 2.0) - 1)
        is_usable = 0 < rate < np.inf
        self._fastest = turn if is_usable else self._seed
        return 1 + rate if is_usable else 1.0
