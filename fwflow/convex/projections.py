"""Euclidean projections that need an iteration of their own, for the solvers' use."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import partial

import numpy as np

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
        return partial(_onto_lp_ball, domain)
    if isinstance(domain, NSupportBall):
        return partial(_onto_n_support_ball, domain)
    return domain.project if domain.has_projection else None


def _onto_lp_ball(ball: LpBall, x: np.ndarray) -> np.ndarray:
    if (excess := ball.excess(x[None])[0]) <= 0:
        return x
    sizes, p = abs(x) / ball.radius, ball.p

    def shrunk(multiplier: float) -> np.ndarray:
        """Solve z + multiplier·z^(p−1) = sizes, in whichever of z and z^(p−1) makes it convex."""
        linear, curved, power = (1, multiplier, p - 1) if p >= 2 else (multiplier, 1, 1 / (p - 1))
        root = np.minimum(sizes / linear, (sizes / curved) ** (1 / power))
        for _ in range(50):  # from above, Newton's method is monotone
            slope = curved * root ** (power - 1)
            change = ((linear + slope) * root - sizes) / (linear + power * slope)
            root = root - change
            if (change <= 1e-9 * root).all():
                break
        return root if p >= 2 else root**power

    def norm(multiplier: float) -> float:
        return float(np.linalg.norm(shrunk(multiplier), p)) if multiplier else 1 + excess

    multiplier = _unit_norm_multiplier(norm, 2 * sizes.sum())
    result = np.sign(x) * (shrunk(multiplier) if multiplier else sizes)
    return result / (1 + ball.excess(result[None])[0])


def _onto_n_support_ball(ball: NSupportBall, x: np.ndarray) -> np.ndarray:
    """Uses ‖z‖² = min Σ z²/θ over shares 0 ≤ θ ≤ 1 with Σθ = n.

    For a multiplier λ the nearest point is z = θx/(θ + λ), where θ + λ is proportional to |x|
    until θ reaches 0 or 1. With |x| sorted, that leaves three runs of entries to be told apart.
    """
    n, sizes = ball.n, abs(x) / ball.radius
    falling = -np.sort(-sizes[sizes > 1e-100 * sizes.max()])
    if len(falling) <= n:
        return x / max(float(np.linalg.norm(sizes)), 1.0)
    keys, squares = (-falling).tolist(), [0.0, *np.cumsum(falling[:n] ** 2).tolist()]
    tails = [*np.cumsum(falling[::-1])[::-1].tolist(), 0.0]

    def runs(multiplier: float) -> tuple[int, float]:
        """The number of entries with θ = 1, and |x|/(θ + λ) in the run that follows them."""

        def total_share(ratio: float) -> float:
            full = bisect_right(keys, -ratio * (multiplier + 1))
            end = max(bisect_left(keys, -ratio * multiplier), full)
            return full + (tails[full] - tails[end]) / ratio - multiplier * (end - full)

        full = bisect_left(
            keys, 1.0 * n, 0, n - 1, key=lambda key: total_share(-key / (multiplier + 1))
        )
        end = len(keys)
        if multiplier:
            end = bisect_left(keys, 1.0 * n, n, key=lambda key: total_share(-key / multiplier))
        return full, (tails[full] - tails[end]) / (n - full + multiplier * (end - full))

    def norm(multiplier: float) -> float:
        full, ratio = runs(multiplier)
        return math.sqrt(squares[full] / (1 + multiplier) ** 2 + (n - full) * ratio**2)

    if norm(0.0) <= 1:
        return x
    multiplier = _unit_norm_multiplier(norm, 2 * tails[0])
    kept = np.minimum(sizes / (1 + multiplier), sizes - multiplier * runs(multiplier)[1])
    result = np.sign(x) * np.maximum(kept, 0)
    return result / (1 + ball.excess(result[None])[0])


def _unit_norm_multiplier(norm: Callable[[float], float], upper: float) -> float:
    from scipy.optimize import brentq

    # The reciprocal of the norm is nearly linear in the multiplier.
    return brentq(lambda value: 1 / max(norm(value), 1e-3) - 1, 0, upper, xtol=1e-16, disp=False)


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
    from scipy.optimize import brentq

    return float(brentq(slope, 0, 1, rtol=1e-3, disp=False))
