"""Euclidean projections that need an iteration of their own, for the solvers' use."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import brentq

from fwflow.convex.nuclear import TrackingProjection, is_large_nuclear_ball
from fwflow.domains import BaseDomain, Birkhoff, LpBall, NSupportBall

Projection = Callable[[np.ndarray], np.ndarray | None]
"""Gives a feasible point, or None if its iteration failed."""


def projection_onto(domain: BaseDomain) -> Projection | None:
    """A projection for one solver to keep, since some remember their last call."""
    if is_large_nuclear_ball(domain):
        return TrackingProjection(domain)
    if isinstance(domain, Birkhoff):
        return BirkhoffProjection()
    if isinstance(domain, LpBall):
        return partial(_onto_ball, domain, partial(_shrink_lp, domain.p))
    if isinstance(domain, NSupportBall):
        return partial(_onto_ball, domain, partial(_shrink_n_support, domain.n))
    return domain.project if domain.has_projection else None


def _onto_ball(
    ball: LpBall | NSupportBall,
    shrink: Callable[[np.ndarray, float], tuple[np.ndarray, float]],
    x: np.ndarray,
) -> np.ndarray:
    """`shrink(sizes, multiplier)` solves the penalised problem, and gives its solution's norm."""
    if (excess := ball.excess(x[None])[0]) <= 0:
        return x
    nonzero = abs(x) > 1e-100 * abs(x).max()
    sizes = abs(x[nonzero]) / ball.radius

    def overshoot(multiplier: float) -> float:
        # The reciprocal of the norm is nearly linear in the multiplier.
        return 1 - 1 / (max(shrink(sizes, multiplier)[1], 1e-3) if multiplier else 1 + excess)

    result = np.zeros(len(x))
    multiplier = brentq(overshoot, 0, 2 * sizes.sum(), xtol=1e-16, disp=False)
    result[nonzero] = np.sign(x[nonzero]) * (shrink(sizes, multiplier)[0] if multiplier else sizes)
    return result / (1 + ball.excess(result[None])[0])


def _shrink_lp(p: float, sizes: np.ndarray, multiplier: float) -> tuple[np.ndarray, float]:
    """Solve z + multiplier·z^(p−1) = sizes, in whichever of z and z^(p−1) makes it convex."""
    linear, curved, power = (1, multiplier, p - 1) if p >= 2 else (multiplier, 1, 1 / (p - 1))
    root = np.minimum(sizes / linear, (sizes / curved) ** (1 / power))
    for _ in range(50):  # from above, Newton's method is monotone
        slope = curved * root ** (power - 1)
        change = ((linear + slope) * root - sizes) / (linear + power * slope)
        root = root - change
        if (change <= 1e-9 * root).all():
            break
    shrunk = root if p >= 2 else root**power
    return shrunk, float(np.linalg.norm(shrunk, p))


def _shrink_n_support(n: int, sizes: np.ndarray, multiplier: float) -> tuple[np.ndarray, float]:
    """Uses ‖z‖² = min Σ z²/θ over 0 ≤ θ ≤ 1 with Σθ = n, whose θ is a clipped line in `sizes`."""

    def shares_at(slope: float) -> np.ndarray:
        return np.minimum(np.maximum(slope * sizes - multiplier, 0), 1)

    shares = np.ones(len(sizes))
    if len(sizes) > n:
        kinks = np.sort(np.append(multiplier / sizes, (multiplier + 1) / sizes))
        index = bisect_left(kinks, n, 1, len(kinks) - 1, key=lambda slope: shares_at(slope).sum())
        below, above = shares_at(kinks[index - 1]), shares_at(kinks[index])
        shares = below + (above - below) * (n - below.sum()) / ((above - below).sum() or 1.0)
    ratios = sizes / (shares + multiplier)
    return shares * ratios, math.sqrt(shares @ ratios**2)


class BirkhoffProjection:
    """max(Y + row shifts + column shifts, 0), with the shifts from semismooth Newton steps."""

    def __init__(self) -> None:
        self._shift: np.ndarray | float = 0.0

    def __call__(self, x: np.ndarray) -> np.ndarray | None:
        n = math.isqrt(len(x))
        shifted = x.reshape(n, n) + self._shift
        for _ in range(200):
            matrix = np.maximum(shifted, 0)
            residual = np.append(matrix.sum(axis=1), matrix.sum(axis=0)) - 1
            if (size := abs(residual).max()) <= 1e-15 * math.sqrt(n):
                self._shift = shifted - x.reshape(n, n)
                return matrix.reshape(-1)
            support = (shifted > 0).astype(float)
            hessian = np.block([[np.diag(support.sum(axis=1)), support], [support.T, 0 * support]])
            hessian[n:, n:] = np.diag(support.sum(axis=0))
            damping = max(min(size, 1.0) / (100 + abs(shifted).max()), 1e-8)
            step = np.linalg.solve(hessian + damping * np.eye(2 * n), -residual)
            change = step[:n, None] + step[n:]
            shifted = shifted + _dual_step(shifted, change, float(residual @ step)) * change
        return None


def _dual_step(shifted: np.ndarray, change: np.ndarray, first_slope: float) -> float:
    matrix = np.maximum(shifted, 0)

    def slope(step: float) -> float:
        return first_slope + np.vdot(np.maximum(shifted + step * change, 0) - matrix, change)

    if first_slope >= 0 or slope(1.0) <= -first_slope / 100:
        return 1.0
    return float(brentq(slope, 0, 1, rtol=1e-3, disp=False))
