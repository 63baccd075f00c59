"""The next switch for a quadratic at p = 1 and b = c.

After a time σ, e^σ times a margin is m + vσ + a(e^σ − 1 − σ), where m, v and a are the margins of
the gradients at x, s̄ and s. That is convex or concave in σ, so its first root cannot be missed.
"""

import math

import numpy as np

from fwflow.flows.averaged.scanning import Finding, Scanner


class ClosedFormScanner(Scanner):
    def _among_known(self, images: np.ndarray, tau: float, horizon: float) -> Finding:
        self._images = images
        margins = self.rivals.margins(images)
        slack = self.slack
        # A lower bound over the horizon leaves a handful of rivals to look at one by one.
        bound = np.array([horizon, math.expm1(horizon) - horizon]).dot(np.minimum(margins[1:], 0))
        close = (bound + margins[0] <= slack).nonzero()[0]
        span, first, tied = horizon, None, []
        steepest = 0.0
        for rival, m, v, a in zip(close.tolist(), *margins.take(close, 1).tolist(), strict=True):
            if m <= slack:
                if m < -2 * slack or v < -slack:
                    key = m if m < -2 * slack else v
                    if span or key < steepest:
                        span, first, steepest = 0.0, rival, key
                    continue
                if v <= slack:
                    tied.append(rival)
                    continue
                m = max(m, 0.0)
            if (root := _first_root(m, v, a, span)) < span:
                span, first = root, rival
        return Finding(span, first, tuple(tied))

    def _triangle(self, start: float, stop: float) -> np.ndarray:
        length = stop - start
        apex = start + (length / 2 + length**2 / 12 if length < 1e-4 else _apex(length))
        height = math.expm1(start) * (1 + apex - start) - start
        return np.array([[1, apex, height], [1, stop, math.expm1(stop) - stop]]) @ self._images


def _apex(length: float) -> float:
    """Where the tangents to e^σ at 0 and at `length` meet."""
    return length - 1 + length / math.expm1(length)


def _first_root(m: float, v: float, a: float, limit: float) -> float:
    """The first σ > 0 at which m + vσ + a(e^σ − 1 − σ) turns negative, if it is below `limit`."""
    if a < 0:
        if m + v * limit + a * (math.expm1(limit) - limit) >= 0:
            return math.inf
    elif v >= 0 or v * v <= 2 * a * m:
        return math.inf
    # The parabola's root lies on the side from which Newton's method converges monotonically.
    spread = math.sqrt(v * v - 2 * a * m)
    root = 2 * m / (spread - v) if v < 0 else min(limit, (v + spread) / -a)
    if a < 0:
        root = min(root, limit)
    for _ in range(60):
        if root > limit:
            return math.inf
        growth = math.expm1(root)
        slope = v + a * growth
        if slope >= 0:
            return math.inf
        step = (m + v * root + a * _excess(root, growth)) / slope
        root -= step
        if abs(step) <= 1e-9 * root:
            break
    return root


def _excess(span: float, growth: float) -> float:
    """e^σ − 1 − σ from growth = e^σ − 1, without cancellation for small σ."""
    if span > 1e-3:
        return growth - span
    return span * span * (1 / 2 + span * (1 / 6 + span * (1 / 24 + span * (1 / 120))))
