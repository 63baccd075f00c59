"""An objective, a domain and a start, validated once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fwflow import checks
from fwflow.domains import BaseDomain, Domain, NuclearBall
from fwflow.errors import InputError
from fwflow.objectives import BaseObjective, MatrixCompletion


class Problem:
    """Minimise `objective` over `domain`, from `x0`.

    `x0` defaults to 0 if that is feasible, and otherwise to the LMO's answer to a zero gradient.
    A plain function as `domain` is taken as its LMO. `name` and `notes` appear in reports.
    """

    def __init__(
        self,
        objective: BaseObjective,
        domain: Any,
        x0: Any = None,
        *,
        name: str = "",
        notes: Sequence[str] = (),
    ) -> None:
        if not isinstance(objective, BaseObjective):
            raise InputError(
                f"Problem: objective is a {type(objective).__name__}. Give one such as "
                "LeastSquares(A, y), or wrap your function as Objective(f)."
            )
        if callable(domain) and not isinstance(domain, type):
            domain = Domain(domain)
        if not isinstance(domain, BaseDomain):
            raise InputError(
                f"Problem: domain is {domain!r}. Give a set such as L1Ball(5.0), or Domain(lmo)."
            )
        start = None if x0 is None else checks.array(x0, "Problem: x0")
        self.dimension = _common_dimension(objective, domain, start)
        shape = start.shape if start is not None and start.ndim == 2 else None
        self.objective = objective
        self.domain = domain.sized(self.dimension, getattr(objective, "shape", shape))
        self.name, self.notes = name, tuple(notes)
        self.x0 = self._default_start() if start is None else self._feasible(start.reshape(-1))
        self.x0.flags.writeable = False
        self._check_finite_at_start()

    def __repr__(self) -> str:
        parts = f"{type(self.objective).__name__} on {type(self.domain).__name__}"
        return f"<Problem {self.name + ': ' if self.name else ''}{parts}, n = {self.dimension}>"

    @property
    def is_low_rank(self) -> bool:
        """Whether methods keep the iterate as a sum of rank-one matrices."""
        return isinstance(self.objective, MatrixCompletion) and isinstance(self.domain, NuclearBall)

    def value(self, x: Any) -> float:
        """f(x)."""
        return float(self.objective.value(self._vector(x)))

    def gap(self, x: Any) -> float:
        """The Frank-Wolfe gap ⟨∇f(x), x − s⟩, which bounds f(x) − f* from above."""
        x = self._vector(x)
        gradient = self.objective.gradient(x)
        return float(gradient @ (x - self.domain.lmo(gradient)))

    def _vector(self, x: Any) -> np.ndarray:
        vector = np.asarray(x, dtype=float).reshape(-1)
        checks.same_length("x", len(vector), "the dimension of the problem", self.dimension)
        return vector

    def _default_start(self) -> np.ndarray:
        origin = np.zeros(self.dimension)
        return origin if self.domain.distance(origin) == 0 else np.array(self.domain.lmo(origin))

    def _feasible(self, start: np.ndarray) -> np.ndarray:
        if (distance := self.domain.distance(start)) > 1e-9 * np.linalg.norm(start):
            raise InputError(
                f"Problem: x0 lies outside the {type(self.domain).__name__}, at distance "
                f"{distance:.3g}. Give a start inside the domain, or leave x0 out."
            )
        return start

    def _check_finite_at_start(self) -> None:
        with np.errstate(all="ignore"):
            finite = np.isfinite(self.objective.gradient(self.x0)).all()
            finite = finite and np.isfinite(self.value(self.x0))
        if not finite:
            raise InputError(
                "Problem: f or its gradient is not finite at x0. Give a start where f is "
                "differentiable, or rescale the data."
            )


def require_problem(problem: Any, place: str) -> None:
    """Refuse anything but a `Problem`."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"{place}: problem is a {type(problem).__name__}. Give Problem(objective, domain), or "
            "load_problem(name)."
        )


def _common_dimension(objective: BaseObjective, domain: BaseDomain, x0: np.ndarray | None) -> int:
    sizes = {
        "the objective": objective.dimension,
        "the domain": domain.dimension,
        "x0": None if x0 is None else x0.size,
    }
    known = {part: size for part, size in sizes.items() if size is not None}
    if not known:
        raise InputError("Problem: neither objective nor domain fixes the dimension. Give x0.")
    if len(set(known.values())) > 1:
        listing = ", ".join(f"{part} has {size}" for part, size in known.items())
        raise InputError(f"Problem: the dimensions disagree: {listing}. Make them equal.")
    return next(iter(known.values()))
