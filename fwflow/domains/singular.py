"""The top singular pair of a matrix."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from fwflow import matrices
from fwflow.lowrank import RankOne

_SMALL = 60  # up to this many rows or columns, a full SVD is quicker than an iteration
_TOLERANCE = 1e-7  # on the residual; the singular value is then right to about its square


def top_singular_pair(matrix: Any, guess: RankOne | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Unit vectors u and v that maximise uᵀ matrix v."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    if min(matrix.shape) <= _SMALL:
        left, _, right = np.linalg.svd(matrices.dense(matrix), full_matrices=False)
        return left[:, 0].copy(), right[0].copy()
    transposed = matrix.T
    scale = 1 / abs(matrix.data if sp.issparse(matrix) else matrix).max()  # against underflow
    size = matrix.shape[0]
    # The random part finds a pair that is orthogonal to the guess.
    start = np.random.default_rng(0).standard_normal(size) / np.sqrt(size)
    if guess is not None:
        start = guess.left + 0.1 * start
    gram = LinearOperator(
        (size, size), lambda u: matrix @ (transposed @ (scale * u)) * scale, dtype=float
    )
    left = eigsh(gram, k=1, which="LA", v0=start, tol=_TOLERANCE, ncv=16)[1][:, 0]
    right = transposed @ (scale * left)
    return left, right / np.linalg.norm(right)
