"""Momentum beside its rivals, as every figure of the paper on momentum shows them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import fwflow as fw

from ._gradient_calls import CALLS, ERROR, Decay, errors, spend
from .kit import Claim, Panel, Setup, listed

FRANK_WOLFE = ("euler", "momentum")
WITH_PROJECTIONS = (*FRANK_WOLFE, "pgd", "agm")
_STAND_INS = {
    "a9a": "digits",
    "covtype": "breast-cancer",
    "mushroom": "breast-cancer",
    "mnist": "digits",
}

Race = dict[str, Decay]


def logistic_losses(
    setup: Setup, names: Sequence[str] = tuple(_STAND_INS)
) -> Iterator[tuple[str, Any]]:
    """The name and mean logistic loss of each data set, or of its stand-in, once each."""
    problems = (setup.problem(name, instead=_STAND_INS[name]) for name in names)
    for name, problem in {problem.name: problem for problem in problems}.items():
        A, labels = problem.objective.A, problem.objective.labels
        yield name, fw.Logistic(A[:200], labels[:200]) if setup.quick else problem.objective


def race(
    setup: Setup, panel: Panel, title: str, problem: Any, methods: Sequence[str], calls: int
) -> Race:
    """Draw f − f* for each method."""
    best = fw.optimum(problem)
    panel.label(CALLS, ERROR, title, log="xy")
    decays = {method: errors(spend(setup, problem, method, calls), best) for method in methods}
    for method, decay in decays.items():
        decay.draw(panel, method)
    panel.guide(-2, through=(10, 20 * decays["euler"].values[:10].max()))
    return decays


def beats(races: Mapping[str, Race], rival: str, statement: str) -> Claim:
    ratios = {name: decays["momentum"].relative_to(decays[rival]) for name, decays in races.items()}
    return Claim(
        statement=statement,
        rule=f"In each case, its f − f* is below 0.9 times that of {rival} (geometric mean of the "
        "envelopes, from a hundredth of the run to half).",
        measurement=f"Error relative to {rival}. {listed(ratios)}.",
        passed=[ratio < 0.9 for ratio in ratios.values()],
    )
