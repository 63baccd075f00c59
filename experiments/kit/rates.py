"""Rates as the claims use them: NaN where there is none, so that a check on it fails."""

import math
from typing import Any

import numpy as np

from fwflow.metrics import rates
from fwflow.metrics.rates import envelope


def slope(xs: Any, ys: Any, *, start: float = 0.0, stop: float = math.inf) -> float:
    """The log-log slope over start ≤ x ≤ stop, with equal weight for each stretch of log x."""
    xs, ys = np.asarray(xs, dtype=float), np.asarray(ys, dtype=float)
    usable = np.flatnonzero((xs > 0) & (xs >= start) & (xs <= stop))
    # Runs save far more points in their last decade than in the others.
    _, first = np.unique(np.round(20 * np.log10(xs[usable])), return_index=True)
    fitted = rates.log_slope(xs[usable[first]], ys[usable[first]])
    return math.nan if fitted is None else fitted


def envelope_ratio(values: Any, reference: Any) -> float:
    """The geometric mean of the ratio of two envelopes."""
    ratio = rates.envelope_ratio(values, reference)
    return math.nan if ratio is None else ratio


__all__ = ["envelope", "envelope_ratio", "slope"]
