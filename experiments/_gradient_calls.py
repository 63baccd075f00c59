"""Runs that share a budget of gradient calls, and how their errors are compared."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import fwflow as fw

from .kit import Claim, Panel, Setup, envelope, envelope_ratio, listed, slope
from .kit.tableaus import TABLEAUS

CALLS, GAP, ERROR = "gradient calls", "Frank-Wolfe gap", "$f(x) - f^*$"
FITTING = "Slopes are fitted to the envelopes over the two decades that end at half the run."
_ROUNDING = 1e-13  # of the first value: what lies below counts as zero


@dataclass(frozen=True)
class Decay:
    """An error against gradient calls, held at the `floor` below which it cannot be measured."""

    calls: np.ndarray
    values: np.ndarray
    floor: float

    @property
    def slope(self) -> float:
        """Of the envelope, which ends early as it has little to range over. −∞ at the floor."""
        tops, stop = envelope(self.values), self.calls[-1] / 2
        if tops[np.searchsorted(self.calls, stop)] <= self.floor:
            return -math.inf
        return slope(self.calls, tops, start=stop / 100, stop=stop)

    def relative_to(self, other: "Decay") -> float:
        """The geometric mean of the ratio of the envelopes, from a hundredth of the run to half."""
        last = min(self.calls[-1], other.calls[-1])
        grid = np.geomspace(last / 100, last / 2)
        return envelope_ratio(
            *(np.interp(grid, d.calls, envelope(d.values)) for d in (self, other))
        )

    def draw(self, panel: Panel, method: str, **style: Any) -> None:
        panel.curve(self.calls, self.values, method, envelope=True, **style)


def spend(setup: Setup, problem: Any, method: str, calls: int, **options: Any) -> Any:
    """Run `method` with Δ = 1 for as many steps as `calls` gradients allow."""
    name = method.split("+")[0]
    stages = fw.load_tableau(name).stages if name in TABLEAUS else 1
    options = {"save": setup.size(400, quick=40), "compiled": setup.compiled, **options}
    return fw.solve(problem, method, steps=calls // stages, **options)


def gaps(run: Any) -> Decay:
    return _decay(run, run.gaps, 0.0)


def errors(run: Any, best: Any) -> Decay:
    """f − f*, down to the gap that certifies `best`."""
    return _decay(run, run.values - best.value, max(best.gap, 1e-15 * abs(best.value)))


def _decay(run: Any, values: np.ndarray, floor: float) -> Decay:
    # Outside the domain, where some methods stray, the error and the gap can be negative.
    floor = max(floor, _ROUNDING * values[0])
    return Decay(run.trace["grad_calls"][1:], np.maximum(abs(values[1:]), floor), floor)


def listed_slopes(slopes: Mapping[str, float]) -> str:
    shown = {name: "reaches rounding" if s == -math.inf else s for name, s in slopes.items()}
    return listed(shown, ".2f")


def span(values: Iterable[float], spec: str = ".2f") -> str:
    """The range of some numbers, in words."""
    low, high = (format(v, spec).replace("-", "−") for v in np.sort(list(values))[[0, -1]])
    return low if low == high else f"{low} to {high}"


def multistep_claim(decays: Mapping[str, Decay], modifier: str, statement: str) -> Claim:
    """Whether midpoint and RK4 do better than Euler when all three take the same modifier."""
    names = [f"{tableau}+{modifier}" for tableau in ("midpoint", "rk4")]
    ratios = {name: decays[name].relative_to(decays[f"euler+{modifier}"]) for name in names}
    return Claim(
        statement=statement,
        rule=f"For midpoint and RK4, f − f* at equal gradient calls is below 0.9 times that of "
        f"euler+{modifier} (geometric mean of the envelopes).",
        measurement=f"Error relative to euler+{modifier}. {listed(ratios)}.",
        passed=[ratio < 0.9 for ratio in ratios.values()],
    )
