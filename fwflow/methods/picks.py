"""The last step at which the LMO picked each vertex, which dates manifold identification.

A box has too many vertices, so there each bound of each coordinate is tracked instead.
"""

import numpy as np

from fwflow.backend import Array, namespace, with_entry
from fwflow.domains import BaseDomain, Box, ListedPolytope


def never(domain: BaseDomain, dimension: int) -> np.ndarray | None:
    """The record before the first step, or None for a domain that keeps none."""
    if isinstance(domain, ListedPolytope | Box):
        return np.full(regrets(domain, np.zeros(dimension)).shape, -1.0)
    return None


def record(domain: BaseDomain, picks: Array, mark: Array, k: Array) -> Array:
    """Note the answer of step k. `mark` is the number of the vertex, or for a box the gradient."""
    if isinstance(domain, Box):
        xp = namespace(mark, picks)
        return xp.where(xp.stack([mark >= 0, mark < 0]), k, picks)
    return None if picks is None else with_entry(picks, mark, k)


def regrets(domain: ListedPolytope | Box, gradient: np.ndarray) -> np.ndarray:
    """How much worse than the best each pick is for this gradient."""
    if isinstance(domain, Box):
        return np.maximum([-gradient, gradient], 0.0) * (domain.upper - domain.lower)
    scores = domain.scores(gradient)
    return scores - scores.min()
