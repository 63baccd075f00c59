"""Repeated projections onto the hull of an active set."""

import numpy as np

from fwflow import matrices
from fwflow.domains.nearest import project_on_simplex
from fwflow.methods.active_set import ActiveSet

_MOST_ITERATIONS = 20  # the next projection goes on from there, so more hardly helps LaCG
_SETTLED = 1e-3  # stop when an iteration moves this fraction of what the first one moved


class HullProjection:
    """Accelerated projected gradient on the weights, from those of the previous projection.

    Orthonormal atoms, as on the simplex, need a single iteration.
    """

    def __init__(self, active: ActiveSet, previous: "HullProjection | None") -> None:
        self._keys, self._atoms = active.keys(), active.matrix()
        if self._atoms.shape[0] * self._atoms.shape[1] < max(20_000, 4 * self._atoms.nnz):
            self._atoms = self._atoms.toarray()
        self._transposed = self._atoms.T
        self._weights = active.weights.copy()
        if previous is not None:
            known = dict(zip(previous._keys, previous._weights, strict=True))
            carried = np.array([known.get(key, 0.0) for key in self._keys])
            self._weights = carried + max(1 - carried.sum(), 0.0) * self._weights
        self._curvature = self._largest_curvature() or 1.0

    def __len__(self) -> int:
        return len(self._keys)

    def nearest(self, target: np.ndarray) -> np.ndarray:
        weights = ahead = self._weights
        for iteration in range(_MOST_ITERATIONS):
            slopes = self._atoms @ (self._transposed @ ahead - target)
            moved = project_on_simplex(ahead - slopes / self._curvature, 1.0)
            distance = np.linalg.norm(moved - ahead)
            if iteration == 0:
                enough = max(_SETTLED * distance, 1e-16)
            weights, ahead = moved, moved + iteration / (iteration + 3) * (moved - weights)
            if distance <= enough:
                break
        self._weights = weights
        return self._transposed @ weights

    def _largest_curvature(self) -> float:
        """Along changes of the weights that sum to zero, the only ones that occur."""
        from scipy.sparse.linalg import LinearOperator

        def apply(changes: np.ndarray) -> np.ndarray:
            result = self._atoms @ (self._transposed @ (changes - changes.mean(axis=0)))
            return result - result.mean(axis=0)

        size = len(self)
        return matrices.largest_eigenvalue(
            LinearOperator((size, size), apply, matmat=apply, dtype=float)
        )
