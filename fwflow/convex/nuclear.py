"""Oracles for a nuclear-norm ball that is too large for a full SVD at every step."""

from typing import Any

import numpy as np
import scipy.linalg

from fwflow.domains import L1Ball, NuclearBall
from fwflow.matrices import DENSE_LIMIT

_LARGE = 60
_SPARE = 10  # singular vectors tracked beyond the current rank


def is_large_nuclear_ball(domain: Any) -> bool:
    return isinstance(domain, NuclearBall) and min(domain.shape or (0,)) > _LARGE


def exact_lmo(ball: Any, gradient: np.ndarray) -> np.ndarray:
    """The LMO by a dense method.

    At an optimum of rank r the top r singular values of the gradient tie. Lanczos iteration is
    slow there, and would understate the gap.
    """
    size = min(ball.shape)
    if size > DENSE_LIMIT or not gradient.any():
        return ball.lmo(gradient)
    matrix = gradient.reshape(ball.shape) / abs(gradient).max()
    wide = matrix if len(matrix) == size else matrix.T
    left = scipy.linalg.eigh(wide @ wide.T, subset_by_index=[size - 1, size - 1])[1][:, 0]
    right = left @ wide
    atom = np.outer(left, right * (-ball.radius / np.linalg.norm(right)))
    return (atom if wide is matrix else atom.T).reshape(-1)


class TrackingProjection:
    """Projects within a subspace that follows the leading singular vectors from call to call.

    The result is always feasible, and tends to the true projection as the arguments settle.
    """

    def __init__(self, ball: Any) -> None:
        self._shape, self._spectrum = ball.shape, L1Ball(ball.radius)
        self._random = np.random.default_rng(0)
        self._right = np.zeros((0, ball.shape[1]))
        self._rank = 0

    def __call__(self, x: np.ndarray) -> np.ndarray:
        matrix = x.reshape(self._shape)
        width = min(self._rank + self._rank // 4 + _SPARE, *self._shape)
        fresh = self._random.standard_normal((max(width - len(self._right), 0), self._shape[1]))
        right = np.vstack([self._right[:width], fresh])
        for _ in range(3 if len(fresh) else 1):
            basis = np.linalg.qr(matrix @ right.T)[0]
            turn, values, right = np.linalg.svd(basis.T @ matrix, full_matrices=False)
        values = self._spectrum.project(values)
        self._right, self._rank = right, int(np.count_nonzero(values))
        kept = slice(self._rank)
        return ((basis @ turn[:, kept] * values[kept]) @ right[kept]).reshape(-1)
