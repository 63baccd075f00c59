"""Decides sign conditions in κ for every step k and every Δ."""

import math
import struct
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq, fmpq_poly

from fwflow.tableau import roots
from fwflow.tableau.entries import to_flint


@dataclass(frozen=True)
class Verdict:
    """The outcome of one test over all steps k ≥ 0.

    `first_violation` is the first k that fails, and `safe_from` the k from which none does.
    Every Δ up to `max_dt` passes at every k. Each is None where there is no such number.
    """

    holds: bool
    first_violation: int | None
    safe_from: int | None
    max_dt: float | None


@dataclass(frozen=True)
class Grid:
    """The values κ = c/Δ + k that a run visits."""

    c: Fraction
    dt: Fraction
    nodes: Sequence[Fraction]

    def kappa(self, k: int) -> fmpq:
        return to_flint(self.c / self.dt + k)

    @property
    def poles(self) -> list[int]:
        """The steps at which a stage meets the pole of γ, so that the step is undefined."""
        steps = (-node - self.c / self.dt for node in self.nodes)
        return sorted(int(k) for k in steps if k >= 0 and k.denominator == 1)


def decide(conditions: Sequence[fmpq_poly], grid: Grid) -> Verdict:
    """Test that every polynomial is at least 0, and that no step is undefined."""
    first = first_violation(conditions, grid)
    if any(map(roots.ends_negative, conditions)):
        return Verdict(False, first, None, None)
    safe_from = 0 if first is None else max(first, *grid.poles, 0) + 1
    for condition in conditions if safe_from else ():
        last = roots.last_negative(roots.shifted(condition, grid.kappa(0)), safe_from)
        safe_from = safe_from if last is None else last + 1
    return Verdict(first is None, first, safe_from, largest_safe_dt(conditions, grid.c, grid.nodes))


def first_violation(conditions: Sequence[fmpq_poly], grid: Grid) -> int | None:
    start = grid.kappa(0)
    if any(condition(start) < 0 for condition in conditions):
        return 0
    first = min(grid.poles, default=None)
    for condition in conditions:
        earlier = roots.first_negative(roots.shifted(condition, start), stop=first)
        first = first if earlier is None else earlier
    return first


def largest_safe_dt(
    conditions: Sequence[fmpq_poly], c: Fraction, nodes: Sequence[Fraction]
) -> float | None:
    """The largest float Δ, read as it prints, such that the conditions hold for all κ ≥ c/Δ."""
    if any(map(roots.ends_negative, conditions)):
        return None
    last_pole = to_flint(-min(nodes))
    largest = _largest_float(lambda kappa: kappa > last_pole, c, math.inf)
    for condition in conditions:
        if 0 < largest < math.inf and roots.is_clear_from(condition, _start(c, largest)):
            continue
        largest = _largest_float(roots.past_last_crossing(condition), c, largest)
    return largest or None


def _start(c: Fraction, dt: float) -> fmpq:
    return to_flint(c / Fraction(repr(dt)))


def _largest_float(safe: Callable[[fmpq], bool], c: Fraction, ceiling: float) -> float:
    """Bisect the floats up to `ceiling`, which are ordered like their bit patterns."""

    def number(bits: int) -> float:
        return struct.unpack("d", struct.pack("q", bits))[0]

    (top,) = struct.unpack("q", struct.pack("d", ceiling))
    patterns = range(1, top if math.isinf(ceiling) else top + 1)
    count = bisect_left(patterns, True, key=lambda bits: not safe(_start(c, number(bits))))
    return ceiling if count == len(patterns) else number(count)
