"""The next switch for any smooth objective and any rates.

The segment is known in advance, so only the gradient along it needs approximating. It is
interpolated at Chebyshev points, on a window that shrinks until the interpolant can be relied on.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from fwflow.flows.averaged.gradients import Field
from fwflow.flows.averaged.rates import Rates
from fwflow.flows.averaged.rivals import Rivals
from fwflow.flows.averaged.scanning import Finding, Scanner

DEGREE = 8
_CELLS = 32
_SHORTEST = 1e-10  # a window that holds a kink of the gradient stops shrinking here

# A window is mapped to [−1, 1]. Each matrix below acts on the values at the nodes.
_NODES = -np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
FRACTIONS = (_NODES + 1) / 2
GRID = np.linspace(-1, 1, _CELLS + 1)
SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE))
_POWERS = np.linalg.inv(polynomial.polyvander(_NODES, DEGREE))
_ON_GRID = chebyshev.chebval(GRID, SERIES).T
_SLOPES_ON_GRID = chebyshev.chebval(GRID, chebyshev.chebder(SERIES)).T
# Within a cell, a convex margin stays above its tangent at the cell's start.
_TANGENT_ENDS = (_ON_GRID + 2 / _CELLS * _SLOPES_ON_GRID)[:-1]
_SCREEN = np.vstack([_ON_GRID, _TANGENT_ENDS])


class SampledScanner(Scanner):
    def __init__(self, rivals: Rivals, slack: float, field: Field, rates: Rates) -> None:
        super().__init__(rivals, slack)
        self.field, self.rates = field, rates
        self.accuracy = slack / 10  # grows if the gradient turns out to be noisier
        self.widest = math.inf
        self._unresolved = 0.0  # an error of the margins that their own series do not show
        self._sampled: tuple[bytes, float, float] = (b"", -1.0, 0.0)

    def _among_known(self, images: np.ndarray, tau: float, horizon: float) -> Finding:
        self.widest *= 1.3
        window, previous = min(horizon, self.widest), math.inf
        while True:
            self._sample(images, tau, window)
            margins = self.rivals.margins(self._gradients - self._gradients[0])
            errors = abs(SERIES[-2:] @ margins)
            errors = np.maximum(errors[1], errors[0] / 100)
            start = self.rivals.margins(self._gradients[:1])[0]
            lowest = (_SCREEN @ margins).min(axis=0) + start
            # Only the margins that come near zero need to be accurate.
            close = (lowest <= self.slack + 50 * errors).nonzero()[0]
            error = float(errors[close].max(initial=self._unresolved))
            if error <= self.accuracy or window <= _SHORTEST:
                break
            if previous / 1.5 < error < 1e8 * self.slack and window < 1e-3:
                self.accuracy = 4 * error
                break
            window *= min(0.6, max(0.2, 0.8 * (self.accuracy / error) ** (1 / DEGREE)))
            self.widest, previous = window, error
        if window <= _SHORTEST:
            self.widest = 1e-4
        return self._first_switch(close, start[close], margins[:, close], window, error)

    def _sample(self, images: np.ndarray, tau: float, window: float) -> None:
        key = (self.rivals.atom.tobytes(), tau, window)
        if key != self._sampled:
            weights = self.rates.weights(tau, window * FRACTIONS)
            self._gradients, self._sampled = self._at_nodes(weights @ images), key

    def _at_nodes(self, images: np.ndarray) -> np.ndarray:
        return self.field.gradients(images)

    def _first_switch(
        self,
        close: np.ndarray,
        starts: np.ndarray,
        changes: np.ndarray,
        window: float,
        error: float,
    ) -> Finding:
        slack = self.slack
        on_grid = _ON_GRID @ changes
        slopes = _SLOPES_ON_GRID @ changes
        flat = slack + 100 * error  # what differentiation makes of the error of the values
        roots, tied, losing = [], [], []
        for place, (m, v) in enumerate(zip(starts.tolist(), slopes[0].tolist(), strict=True)):
            rival = int(close[place])
            if m < -2 * slack or (m <= slack and v < -flat):
                losing.append((m if m < -2 * slack else v, rival))
            elif m <= slack and v <= flat:
                tied.append(rival)
                if rival not in self.rivals.support and on_grid[:, place].min() < -2 * flat:
                    roots += _root(flat, changes[:, place], on_grid, slopes, place, rival)
            else:
                roots += _root(max(m, 0.0), changes[:, place], on_grid, slopes, place, rival)
        if losing:
            return Finding(0.0, min(losing)[1], tuple(tied))
        position, first = min(roots) if roots else (1.0, None)
        drifts = False
        if self.rivals.is_mixture and not self.field.is_affine:
            sliding = np.isin(close, self.rivals.support)
            drift = on_grid[: 1 + int((position + 1) * _CELLS / 2), sliding] + starts[sliding]
            drifts = abs(drift).max(initial=0.0) > slack / 2 + 3 * error
        return Finding(window * (position + 1) / 2, first, tuple(tied), error, drifts)

    def _triangle(self, start: float, stop: float) -> np.ndarray:
        # Over a window that is resolved to rounding, the arc is very nearly a parabola.
        places = 2 * np.array([start, (start + stop) / 2, stop]) / self._sampled[2] - 1
        first, middle, last = chebyshev.chebvander(places, DEGREE) @ SERIES @ self._gradients
        return np.array([2 * middle - (first + last) / 2, last])


def _root(
    start: float, change: np.ndarray, grid: np.ndarray, slopes: np.ndarray, place: int, rival: int
) -> list[tuple[float, int]]:
    """Where in [−1, 1] the margin `start + change` first turns negative, if it does."""
    values, slope = (grid[:, place] + start).tolist(), slopes[:, place].tolist()
    width = 2 / _CELLS
    for cell in range(_CELLS):
        crosses = values[cell + 1] < 0
        if crosses or (slope[cell] < 0 < slope[cell + 1] and values[cell] < -width * slope[cell]):
            powers = (_POWERS @ change).tolist()
            powers[0] += start
            left, right = cell * width - 1, (cell + 1) * width - 1
            if not crosses:  # it may dip below zero and come back within the cell
                falling = [-degree * power for degree, power in enumerate(powers)][1:]
                right = _descend(falling, left, right)
                if _value_and_slope(powers, right)[0] >= 0:
                    continue
            return [(_descend(powers, left, right), rival)]
    return []


def _descend(powers: list[float], left: float, right: float) -> float:
    """The root of a polynomial that is negative at `right`, by Newton's method in a bracket."""
    point = right
    for _ in range(80):
        value, slope = _value_and_slope(powers, point)
        left, right = (point, right) if value > 0 else (left, point)
        step = value / slope if slope < 0 else math.inf
        if abs(step) <= 1e-11 * (point + 1):
            return point - step
        point = point - step if left < point - step < right else (left + right) / 2
    return point


def _value_and_slope(powers: list[float], point: float) -> tuple[float, float]:
    value = slope = 0.0
    for power in reversed(powers):
        value, slope = value * point + power, slope * point + value
    return value, slope
