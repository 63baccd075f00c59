"""Rates fitted on logarithmic axes, and the envelopes of curves that oscillate."""

from typing import Any

import numpy as np

from fwflow import checks


def log_slope(xs: Any, ys: Any) -> float | None:
    """The least-squares slope of log y against log x: p, if y ≈ C·x^p.

    Pairs that are not both positive and finite are left out. None if fewer than two values of x
    remain.
    """
    xs, ys = _logarithms(xs, ys)
    if len(np.unique(xs)) < 2:
        return None
    centred = xs - xs.mean()
    return float(centred @ (ys - ys.mean()) / (centred @ centred))


def envelope(values: Any) -> np.ndarray:
    """At each position, the largest value from there on: the least bound that never rises."""
    return np.maximum.accumulate(np.asarray(values, dtype=float)[::-1])[::-1]


def envelope_ratio(values: Any, reference: Any) -> float | None:
    """The geometric mean of the ratio of two envelopes, where both are positive."""
    above, below = _logarithms(envelope(values), envelope(reference))
    return float(np.exp(np.mean(above - below))) if len(above) else None


def _logarithms(first: Any, second: Any) -> np.ndarray:
    checks.same_length("the second curve", len(second), "the length of the first", len(first))
    pairs = np.array([first, second], dtype=float)
    return np.log(pairs[:, (np.isfinite(pairs) & (pairs > 0)).all(axis=0)])
