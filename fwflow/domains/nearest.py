"""Nearest points: in a simplex, in the hull of given points, and in a set known by its LMO."""

from collections.abc import Callable

import numpy as np

from fwflow.backend import Array, namespace

_MOST_ATOMS = 2000


def project_on_simplex(x: Array, total: Array) -> Array:
    """The nearest non-negative vector whose entries sum to `total`."""
    xp = namespace(x)
    x = x - x.max()  # keeps a large common offset from swamping the total
    shift = ((xp.cumsum(xp.sort(x)[::-1]) - total) / xp.arange(1, len(x) + 1)).max()
    return xp.maximum(x - shift, 0.0)


def nearest_weights(points: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Convex weights on the rows of `points` whose combination is nearest to x."""
    from scipy.optimize import nnls

    # Relaxing Σw = 1 to one more least-squares row only rescales the solution.
    offsets = (points - x).T
    system = np.vstack([offsets / (abs(offsets).max() or 1.0), np.ones(len(points))])
    target = np.zeros(len(system))
    target[-1] = 1.0
    weights = nnls(system, target, maxiter=30 * max(system.shape))[0]
    return weights / weights.sum()


def distance_by_lmo(lmo: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> float:
    """The distance from x to a set, by Wolfe's minimum-norm-point method.

    The result is the best separating hyperplane found, so it never overstates the distance.
    """
    atoms = lmo(-x)[None]
    separation = 0.0
    for _ in range(_MOST_ATOMS):
        weights = nearest_weights(atoms, x)
        offset = weights @ atoms - x
        length = float(np.linalg.norm(offset))
        rounding = 1e-12 * float(abs(atoms).max())
        if length <= rounding:
            return 0.0
        atom = lmo(offset)
        separation = max(separation, float(offset @ (atom - x)) / length)
        if length - separation <= 1e-7 * length + rounding or (atoms == atom).all(axis=1).any():
            break
        atoms = np.vstack([atoms[weights > 0], atom])
    return separation
