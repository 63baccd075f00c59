"""The AvgFW flow on a polytope: located switches for as long as they mean something, and beyond."""

import numpy as np

from fwflow.flows.averaged.continuation import walk_on_models
from fwflow.flows.averaged.identification import identification_time
from fwflow.flows.averaged.job import Job
from fwflow.flows.averaged.perturbations import Perturbations
from fwflow.flows.averaged.scanning import ROUNDING
from fwflow.flows.averaged.solution import AveragedFlow
from fwflow.flows.averaged.walk import Walk

_CHUNK = 250  # switches between reports of progress
_MEMORY = 8  # the error is the largest over this many segments, as it oscillates with the path


def solve_on_polytope(job: Job) -> AveragedFlow:
    path, budget, rates = job.path, job.budget, job.path.rates
    walk = Walk(path, job.field, job.problem.domain, job.gradient_scale)
    perturbations = walk.perturbations
    assert perturbations is not None
    _run(walk, job, budget.exact_switches)
    trusted_switches, is_chaotic = walk.switches, walk.perturbations is None
    walk.perturbations = None
    is_modelled = not job.field.is_affine and _can_go_on(walk, job, budget.switches)
    if is_modelled:
        walk_on_models(walk, job.stop, budget.switches, job.report)
    else:
        _run(walk, job, budget.switches)
    located_until = float(rates.time(path.tau))
    is_located = path.tau >= job.stop
    steps = job.finish_blindly()

    flow = AveragedFlow(path, job.request.t_end, *_errors(perturbations, walk, job))
    flow.events = tuple(walk.events)
    flow.initial_atoms = walk.initial_atoms
    how = "in closed form" if job.field.is_affine and rates.are_equal else "by interpolation"
    count = f"{walk.switches:,} switch{'' if walk.switches == 1 else 'es'}"
    flow.description = (
        f"Exact segments between {count} located {how}"
        + ("" if is_located else ", then fixed steps")
        + "; the error estimate follows the growth of rounding errors."
    )
    if flow.trusted_until < flow.t_end and (is_chaotic or trusted_switches < walk.switches):
        cause = (
            "The flow is chaotic: rounding errors grow as large as its oscillation"
            if is_chaotic
            else f"The budget of {trusted_switches:,} switches on f itself (max_steps) is spent"
        )
        flow.notes += (
            f"{cause} by t = {flow.trusted_until:.4g}. The later path is one plausible path"
            + (", found on quadratic models of f" if is_modelled else "")
            + ": compare its envelopes of value and gap, not its points. Its switches are not "
            "listed as events.",
        )
    if steps:
        cause = (
            "The switches can no longer be told apart"
            if walk.is_stuck
            else f"The budget of {budget.switches:,} switches (max_steps) is spent"
        )
        flow.notes += (f"{cause} at t = {located_until:.4g}. {steps}",)
    if walk.has_slid:
        flow.notes += (
            "The flow slides along a tie, as it does from a symmetric start. Scores that agree "
            "to 13 digits were taken as equal.",
        )
    flow.ignore(walk.idle)
    if is_located:
        flow.identified_at = identification_time(job, walk, max(perturbations.taus, default=0.0))
    return flow


def _can_go_on(walk: Walk, job: Job, budget: int) -> bool:
    return walk.path.tau < job.stop and not walk.is_stuck and walk.switches < budget


def _run(walk: Walk, job: Job, budget: int) -> None:
    """Walk until the end, the budget or the end of trust."""
    watcher = walk.perturbations
    while _can_go_on(walk, job, budget) and walk.perturbations is watcher:
        walk.run(job.stop, min(budget, walk.switches + _CHUNK))
        job.report()


def _errors(perturbations: Perturbations, walk: Walk, job: Job) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the trusted segments, and the error of x on each."""
    taus = np.array([0.0, *perturbations.taus])
    positions = np.array([0.0] * _MEMORY + perturbations.sizes)
    recent = np.lib.stride_tricks.sliding_window_view(positions, _MEMORY).max(axis=1)
    size = max(np.linalg.norm(job.problem.x0), np.linalg.norm(walk.rivals.atom))
    floor = ROUNDING * size * (8 + np.sqrt(np.arange(len(taus)))) + 4 * walk.atom_error
    return taus, recent + floor
