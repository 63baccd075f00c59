"""Proves whether Frank-Wolfe built on a tableau stays in its set, for every step k."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_DOWN, Context
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

from flint import fmpq_poly

from fwflow.errors import InputError, warn
from fwflow.tableau import properties
from fwflow.tableau.butcher import Tableau
from fwflow.tableau.entries import brief, from_flint, to_float
from fwflow.tableau.expressions import read_entry
from fwflow.tableau.limits import MAX_C
from fwflow.tableau.loading import load_tableau
from fwflow.tableau.roots import ends_negative
from fwflow.tableau.verdict import Grid, Verdict, decide, first_violation, largest_safe_dt
from fwflow.tableau.weights import Weights, stages_by_point
from fwflow.tableau.witness import Witness, worst_step


@dataclass(frozen=True)
class FeasibilityReport:
    """What `check_feasibility` proved. Stages count from 1, and steps from 0.

    `feasible` says that no step leaves any convex set, whatever the atoms. `first_violation` is
    the first step that can, and `safe_from` the step from which none can. Every Δ up to `max_dt`
    is feasible. Each is None where there is no such number. The other results are computed when
    they are first asked for.
    """

    tableau: Tableau
    c: Fraction
    dt: Fraction
    feasible: bool
    first_violation: int | None
    safe_from: int | None
    max_dt: float | None

    def weights(self, k: int) -> tuple[Fraction, ...]:
        """The exact weights w of the atoms at step k: x⁺ = (1 − Σw)x + Σ w_i s_i."""
        if isinstance(k, bool) or not isinstance(k, numbers.Integral) or int(k) < 0:
            raise InputError(f"k must be a whole number from 0 on, not {k!r}.")
        if k in self._grid.poles:
            raise InputError(f"step k = {k} is undefined: a stage meets the pole of γ. Change Δ.")
        return tuple(map(from_flint, self._weights.at(self._grid.kappa(int(k)))))

    def z(self, k: int) -> tuple[float, ...]:
        """The papers' vector z^(k) = q·w for q stages."""
        return tuple(to_float(self.tableau.stages * weight) for weight in self.weights(k))

    @property
    def cause(self) -> str | None:
        """Why the first failing step fails: "negative weight", "overshoot" (Σw > 1) or "pole"."""
        return self._failure[0]

    @property
    def stage(self) -> int | None:
        """The stage that has the most negative weight at that step, or that meets the pole."""
        return self._failure[1]

    @property
    def weight(self) -> Fraction | None:
        """That stage's weight. For an overshoot it is 1 − Σw, the weight of the step's start."""
        return self._failure[2]

    @cached_property
    def witness(self) -> Witness | None:
        """The first failing step, played out on [−1, 1]. An undefined step has none."""
        k = self.first_violation
        if k is None or self.cause == "pole":
            return None
        return worst_step(self.tableau, self.c, k, self._grid.kappa(k), self.weights(k))

    @cached_property
    def papers_test(self) -> Verdict:
        """The test 0 ≤ z^(k) ≤ 1, which is sufficient for feasibility but not necessary."""
        return decide(self._weights.papers_test(), self._grid)

    @cached_property
    def stage_test(self) -> Verdict:
        """Whether the points at which the gradient is taken stay in the set as well."""
        conditions: list[fmpq_poly] = []
        start = self._grid.kappa(0)
        for stage in range(1, self.tableau.stages):
            conditions += Weights.of(self.tableau, self.c, stage).sharp_test()
            if any(map(ends_negative, conditions)) and any(p(start) < 0 for p in conditions):
                break  # Later stages cannot make it worse.
        return decide(conditions, self._grid)

    @cached_property
    def z_decays(self) -> bool:
        """Whether ‖z^(k)‖∞ is defined at every step, and never grows from one to the next."""
        return not self._grid.poles and properties.first_rise(self._weights, self._grid) is None

    @cached_property
    def cancellable(self) -> bool | None:
        """Whether β splits into two sets of equal sum. None if there are too many sums to try."""
        return properties.is_cancellable(self.tableau._written.b)

    @cached_property
    def rests_on_rounding(self) -> bool:
        """Whether `feasible` might change within the uncertainty of inexact coefficients."""
        return not properties.survives_rounding(self.tableau._written, self._grid, self.feasible)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The tableau's own notes, and remarks on how far the verdict reaches."""
        notes = list(self.tableau.notes)
        if self.rests_on_rounding:
            notes.append(
                "The verdict rests on rounding: it is proved for the numbers as read, but not "
                "for all values within their precision. Give exact coefficients or more digits."
            )
        if self.feasible and to_float(self.dt) > (self.max_dt or 0) * (1 + 1e-15):
            notes.append("This Δ is feasible, but some smaller ones are not.")
        groups = stages_by_point(self.tableau)
        if not self.feasible and (shared := [group for group in groups if len(group) > 1]):
            first = first_violation(self._weights.merged(groups).sharp_test(), self._grid)
            stages = "; ".join(" and ".join(str(i + 1) for i in group) for group in shared)
            notes.append(
                f"Stages {stages} share their point. The verdict lets their atoms differ, as they "
                "may at a tie. With an LMO that gives one answer for one gradient, "
                + ("every step is feasible." if first is None else f"step k = {first} fails.")
            )
        return tuple(notes)

    @property
    def _grid(self) -> Grid:
        return Grid(self.c, self.dt, self.tableau.nodes)

    @property
    def _weights(self) -> Weights:
        return _step_weights(self.tableau, self.c)

    @cached_property
    def _failure(self) -> tuple[str | None, int | None, Fraction | None]:
        k = self.first_violation
        if k is None:
            return None, None, None
        if k in self._grid.poles:
            return "pole", self.tableau.nodes.index(-self.c / self.dt - k) + 1, None
        weights = self.weights(k)
        if min(weights) < 0:
            return "negative weight", weights.index(min(weights)) + 1, min(weights)
        return "overshoot", None, 1 - sum(weights, Fraction(0))


def check_feasibility(tableau: Any, c: Any = 2, dt: Any = 1) -> FeasibilityReport:
    """Decide in exact arithmetic, for every step k ≥ 0, whether the step stays in the set.

    `tableau` is anything that `load_tableau` takes. `c` and `dt` are numbers or text such as
    "4/3"; a float counts as the decimal that it prints as.

    >>> report = check_feasibility("ralston")
    >>> report.feasible, report.first_violation, report.safe_from, report.max_dt
    (False, 0, 2, 0.6)
    """
    tableau, c, dt = load_tableau(tableau), _read_c(c), _read_positive(dt, "dt")
    sharp = decide(_sharp_test(tableau, c), Grid(c, dt, tableau.nodes))
    return FeasibilityReport(
        tableau, c, dt, sharp.holds, sharp.first_violation, sharp.safe_from, sharp.max_dt
    )


def warn_if_uncertified(tableau: Any, c: Any, dts: Iterable[Any]) -> bool:
    """Whether every Δ in `dts` is feasible. If not, one warning covers all that are not."""
    tableau, c = load_tableau(tableau), _read_c(c)
    steps = dict.fromkeys(_read_positive(dt, "dt") for dt in dts)
    failures = [
        f"{to_float(dt):.15g} (first at step {k})"
        for dt in steps
        if (k := _first_violation(tableau, c, dt)) is not None
    ]
    if failures:
        largest = _max_dt(tableau, c)
        remedy = (
            f"Every dt up to {rounded_down(largest)} is safe"
            if largest
            else "A smaller dt does not help"
        )
        warn(
            f"{tableau.name} can leave the domain with c = {to_float(c):.15g} and dt = "
            f"{', '.join(failures)}. {remedy}; `fwflow check` gives the proof."
        )
    return not failures


def rounded_down(dt: float, digits: int = 10) -> str:
    """A bound on Δ with few digits, which is still safe when it is typed back in."""
    return f"{float(Context(digits, ROUND_DOWN).create_decimal(repr(dt))):.{digits}g}"


def _read_positive(value: Any, name: str) -> Fraction:
    number = read_entry(value, name).value
    if number <= 0:
        raise InputError(f"{name} must be positive, not {brief(number)}.")
    return number


def _read_c(value: Any) -> Fraction:
    c = _read_positive(value, "c")
    if not Fraction(1, MAX_C) <= c <= MAX_C:
        raise InputError(f"c must lie between {1 / MAX_C:g} and {MAX_C:g}, not {brief(c)}.")
    return c


@lru_cache(maxsize=64)
def _step_weights(tableau: Tableau, c: Fraction) -> Weights:
    return Weights.of(tableau, c)


def _sharp_test(tableau: Tableau, c: Fraction) -> list[fmpq_poly]:
    return _step_weights(tableau, c).sharp_test()


@lru_cache(maxsize=1024)
def _first_violation(tableau: Tableau, c: Fraction, dt: Fraction) -> int | None:
    return first_violation(_sharp_test(tableau, c), Grid(c, dt, tableau.nodes))


@lru_cache(maxsize=64)
def _max_dt(tableau: Tableau, c: Fraction) -> float | None:
    return largest_safe_dt(_sharp_test(tableau, c), c, tableau.nodes)
