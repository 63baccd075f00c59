"""A method's only access to the problem. It counts every call, on the host or under JAX."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from fwflow import backend
from fwflow.backend import Array
from fwflow.domains import BaseDomain, ListedPolytope, NuclearBall
from fwflow.errors import NumericalError
from fwflow.methods import picks
from fwflow.methods.screening import Screened
from fwflow.objectives import BaseObjective
from fwflow.objectives.matrix_completion import ObservedCompletion
from fwflow.points import Point

COUNTERS = ("grad_calls", "lmo_calls", "value_calls")

Ledger = dict[str, Any]
"""All that an oracle changes as it is called, so that compiled loops can carry it."""

Answer = tuple[Point, Array]
"""An atom, and what the ledger notes if the method takes it."""


def new_ledger(objective: BaseObjective, domain: BaseDomain, dimension: int) -> Ledger:
    return {
        **dict.fromkeys(("k", *COUNTERS), 0.0),
        "broke_at": np.inf,
        "picks": picks.never(domain, dimension),
        "screen": objective.first_screen() if isinstance(objective, Screened) else None,
        "singular_start": None,
    }


def gradient_error(step: float) -> NumericalError:
    return NumericalError(
        f"the gradient is not finite at step {int(step)}. Check that f is differentiable on the "
        "whole domain, its boundary included. The stage points of a tableau such as rk4 can lie "
        "outside the domain: try euler or heun, or a smaller dt."
    )


class Oracle:
    """Gradients, atoms and values at `Point`s."""

    def __init__(self, objective: BaseObjective, domain: BaseDomain, ledger: Ledger) -> None:
        self.objective, self.domain, self.ledger = objective, domain, ledger
        self._latest: dict[str, tuple[Any, Any]] = {}

    def gradient(self, point: Point) -> Array:
        """∇f(point)."""
        self.ledger["grad_calls"] += 1
        return self._gradient(point)

    def lmo(self, gradient: Array) -> Point:
        """The atom that minimises ⟨gradient, s⟩."""
        return self._accept(self._answer(gradient))

    def vertex(self, point: Point) -> Point:
        """`lmo(gradient(point))`, often without computing the whole gradient."""
        self.ledger["grad_calls"] += 1
        return self._accept(self._answer_at(point))

    def value(self, point: Point) -> Array:
        """f(point)."""
        self.ledger["value_calls"] += 1
        return self.objective.value_at(point)

    def slope(self, point: Point, direction: Point) -> Array:
        """⟨∇f(point), direction⟩. It counts as a gradient only where it takes one."""
        slope = self.objective.slope_at(point, direction)
        if slope is not None:
            self.ledger["value_calls"] += 1
            return slope
        if self._latest.get("gradient", (None,))[0] is point:
            return self.inner(self._gradient(point), direction)
        # Not checked: a search may try the boundary, where an infinite slope only means "too far".
        self.ledger["grad_calls"] += 1
        return self.inner(self.objective.gradient_at(point), direction)

    def curvature(self, direction: Point) -> Array:
        """⟨direction, ∇²f direction⟩, if f is quadratic."""
        return self.objective.curvature_along(direction)

    def inner(self, gradient: Array, direction: Point) -> Array:
        """⟨gradient, direction⟩."""
        return self.objective.inner(gradient, direction)

    def lift(self, x: Array) -> Point:
        """A plain vector as a `Point`."""
        return self.objective.lift(x)

    def gap(self, point: Point) -> Array:
        """The Frank-Wolfe gap, for reports and stopping. It is not counted."""
        direction = point - self._answer_at(point)[0]
        slope = self.objective.slope_at(point, direction)
        return self.inner(self._gradient(point), direction) if slope is None else slope

    def uncounted(self) -> "Oracle":
        """An oracle for reports, whose calls leave this one's ledger as it is."""
        ledger = {**self.ledger, "picks": copy.copy(self.ledger["picks"])}
        return Oracle(self.objective, self.domain, ledger)

    def repeat(
        self, keep_going: Callable[[Any], Array], body: Callable[[Any], Any], value: Any
    ) -> Any:
        """A while loop that can be compiled, and whose body may call this oracle."""
        latest = dict(self._latest)

        def counted_body(carry: tuple[Any, Ledger]) -> tuple[Any, Ledger]:
            self.ledger.update(carry[1])
            return body(carry[0]), dict(self.ledger)

        value, ledger = backend.repeat(
            lambda carry: keep_going(carry[0]), counted_body, (value, dict(self.ledger))
        )
        self.ledger.update(ledger)
        self._latest = latest  # what the body remembered cannot leave a traced loop
        return value

    def branch(
        self, condition: Array, if_true: Callable[[], Any], if_false: Callable[[], Any]
    ) -> Any:
        """An if statement that can be compiled, and whose branches may call this oracle."""
        latest, before = dict(self._latest), dict(self.ledger)

        def counted(function: Callable[[], Any]) -> tuple[Any, Ledger]:
            self.ledger.update(before)
            self._latest = dict(latest)
            return function(), dict(self.ledger)

        value, ledger = backend.branch(
            condition, lambda: counted(if_true), lambda: counted(if_false)
        )
        self.ledger.update(ledger)
        self._latest = latest
        return value

    def _once(self, kind: str, argument: Any, compute: Callable[[Any], Any]) -> Any:
        """Reuse the last result, so that a stopping test and the next step share their work."""
        if self._latest.get(kind, (None,))[0] is not argument:
            self._latest[kind] = (argument, compute(argument))
        return self._latest[kind][1]

    def _gradient(self, point: Point) -> Array:
        return self._once("gradient", point, self._checked_gradient)

    def _checked_gradient(self, point: Point) -> Array:
        gradient = self.objective.gradient_at(point)
        if not self.objective.always_finite:
            xp = backend.namespace(gradient)
            finite, k = xp.isfinite(gradient).all(), self.ledger["k"]
            if xp is np and not finite:
                raise gradient_error(k)
            broke_at = self.ledger["broke_at"]
            self.ledger["broke_at"] = xp.where(finite, broke_at, xp.minimum(broke_at, k))
        return gradient

    def _answer(self, gradient: Array) -> Answer:
        objective, domain = self.objective, self.domain
        if isinstance(domain, ListedPolytope):
            return self._numbered(domain, domain.best_number(gradient), len(gradient))
        if isinstance(objective, ObservedCompletion) and isinstance(domain, NuclearBall):
            matrix = objective.as_matrix(gradient)
            atom, start = domain.low_rank_atom(matrix, self.ledger["singular_start"])
            return objective.lift(atom), start
        return objective.lift(domain.atom(gradient)), gradient

    def _numbered(self, domain: ListedPolytope, number: Array, dimension: int) -> Answer:
        return self.objective.lift(domain.numbered_atom(number, dimension)), number

    def _answer_at(self, point: Point) -> Answer:
        def compute(point: Point) -> Answer:
            objective = self.objective
            if not (isinstance(objective, Screened) and isinstance(self.domain, ListedPolytope)):
                return self._answer(self._gradient(point))
            number, self.ledger["screen"] = objective.best_number(point, self.ledger["screen"])
            return self._numbered(self.domain, number, len(point.x))

        return self._once("answer", point, compute)

    def _accept(self, answer: Answer) -> Point:
        atom, mark = answer
        ledger = self.ledger
        ledger["lmo_calls"] += 1
        ledger["picks"] = picks.record(self.domain, ledger["picks"], mark, ledger["k"])
        if isinstance(self.objective, ObservedCompletion):
            ledger["singular_start"] = mark
        return atom
