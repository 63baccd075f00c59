"""Two cheaper ways to carry on a path that can no longer be trusted point by point."""

from collections.abc import Callable

import numpy as np

from fwflow.domains import BaseDomain
from fwflow.flows.averaged.gradients import AffineField, Field
from fwflow.flows.averaged.path import Path
from fwflow.flows.averaged.walk import Walk

Report = Callable[[], None]


def walk_on_models(walk: Walk, stop: float, budget: int, report: Report) -> None:
    """Locate the switches on quadratic models of f, each renewed before its error matters.

    A switch then costs O(n), and not several gradients.
    """
    path, objective = walk.path, walk.field.objective
    lifetime = 20.0  # of a model, in switches
    model = AffineField(objective, walk.pair[0].copy())
    while path.tau < stop and walk.switches < budget and not walk.is_stuck:
        walk.use(model)
        walk.run(min(stop, path.tau + min(lifetime * walk.mean_span, 0.1)), budget)
        model = AffineField(objective, walk.pair[0].copy())
        gradient, _, pull = walk.images
        swing = abs(pull - gradient).max() * path.rates.ratio(path.tau) * walk.mean_span**2
        is_good = abs(model.gradient - gradient).max() <= 0.1 * swing
        lifetime = min(5000.0, 1.5 * lifetime) if is_good else max(2.0, lifetime / 2)
        report()


def step_blindly(
    path: Path, field: Field, domain: BaseDomain, stop: float, steps: int, report: Report
) -> None:
    """Take equal steps in τ, each with the atom that the LMO gives near its middle."""
    rates, size = path.rates, path.pair.shape[1]
    rows = [np.concatenate([point, field.image(point)]) for point in path.pair]
    state = np.array([*rows, rows[0]])
    for count, end in enumerate(np.linspace(path.tau, stop, steps + 1)[1:].tolist()):
        span = end - path.tau
        kept = np.exp(-span / 2)
        middle = np.array([[kept, 1 - kept]]) @ state[:2, size:]
        atom = np.asarray(domain.lmo(field.gradients(middle)[0]), dtype=float)
        key = atom.tobytes()
        state[2, :size], state[2, size:] = atom, field.atom_image(key)
        state = rates.transition(path.tau, span) @ state
        path.head_for(key, end)
        if count % 256 == 0:
            report()
    path.pair = state[:2, :size].copy()
