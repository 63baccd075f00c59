"""A scalar root finder that counts its calls and runs both on the host and compiled."""

from collections.abc import Callable

import numpy as np

from fwflow.backend import Array, choose, namespace
from fwflow.methods.oracle import Oracle

_MOST_CALLS = 60
_TOLERANCE = 1e-9


def last_nonpositive(
    oracle: Oracle, rising: Callable[[Array], Array], at_zero: Array, limit: Array
) -> Array:
    """Where a non-decreasing function crosses zero in [0, limit], or the nearer end.

    This is regula falsi with the Illinois rule. A value that is not finite counts as positive.
    """
    xp = namespace(at_zero, limit)

    def narrow(bracket: dict[str, Array]) -> dict[str, Array]:
        low, high, below, above = (bracket[key] for key in ("low", "high", "below", "above"))
        share = xp.where(xp.isfinite(above), below / (below - above), 0.5)
        t = xp.where(bracket["calls"] == 0, high, low + share * (high - low))
        value = rising(t)
        side = xp.where(value <= 0, -1.0, 1.0)
        damping = xp.where(side == bracket["side"], 0.5, 1.0)
        moved = choose(
            value <= 0,
            {"low": t, "high": high, "below": value, "above": above * damping},
            {"low": low, "high": t, "below": below * damping, "above": value},
        )
        on_root = abs(value) <= _TOLERANCE * -at_zero
        done = on_root | (moved["high"] - moved["low"] <= _TOLERANCE * moved["high"])
        t = xp.where(on_root, t, moved["low"])
        return {**moved, "t": t, "side": side, "calls": bracket["calls"] + 1, "done": done}

    zero = xp.float64(0.0)
    start = {"low": zero, "high": zero + limit, "below": at_zero, "above": zero + np.inf}
    start |= {"t": zero, "side": zero, "calls": zero, "done": ~(at_zero < 0)}
    return oracle.repeat(lambda b: ~b["done"] & (b["calls"] < _MOST_CALLS), narrow, start)["t"]
