"""The flow of a quadratic on a polytope, which is a chain of straight segments."""

import numpy as np

from fwflow import matrices
from fwflow.flows.polytope.face import EPS, TIE, Face
from fwflow.flows.polytope.freedom import Freedom
from fwflow.flows.polytope.pieces import LATEST_ARRIVAL, Budget, Piece, Stretch, Stretches
from fwflow.flows.polytope.products import RowProducts
from fwflow.flows.polytope.sliding import Slide
from fwflow.objectives import BaseObjective, LeastSquares, Quadratic


class QuadraticModel:
    """A quadratic objective, with the rounding noise of its gradient entry by entry."""

    def __init__(self, objective: BaseObjective, dimension: int) -> None:
        self._objective, self._origin = objective, np.zeros(dimension)
        carrier = objective.carrier
        self._offset = carrier.gradient(self._origin)
        self._hessian = RowProducts(carrier.H) if isinstance(carrier, Quadratic) else None
        if isinstance(objective, LeastSquares):
            self._norms = matrices.row_norms(objective.columns)
        elif isinstance(objective, Quadratic):
            self._sizes = RowProducts(abs(objective.H))

    def product(self, rows: np.ndarray) -> np.ndarray:
        if self._hessian is not None:
            return self._hessian(rows)
        columns = np.atleast_2d(rows).T
        return self._objective.hessian_product(self._origin, columns).T.reshape(rows.shape)

    def gradient(self, s: np.ndarray, magnitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        curved = self.product(s)
        if isinstance(self._objective, LeastSquares):
            # This also covers the rounding in forming AᵀA and Aᵀy.
            length = np.linalg.norm(self._norms * magnitude) + np.linalg.norm(self._objective.y)
            terms = self._norms * length + abs(curved)
        elif isinstance(self._objective, Quadratic):
            terms = self._sizes(magnitude) + abs(self._offset)
        else:
            terms = abs(self.product(magnitude)) + abs(self._offset)
        return curved + self._offset, EPS * terms


def exact_stretches(
    objective: BaseObjective, x: np.ndarray, face: Face, freedom: Freedom, budget: Budget
) -> Stretches:
    """The segments of the flow from x."""
    model = QuadraticModel(objective, len(x))
    gradient, noise = model.gradient(x, abs(x))
    probes = np.random.default_rng(0).standard_normal((3, len(x) + 1))
    slide = Slide(face, model, budget)
    tau, error, tie = 0.0, EPS * float(np.linalg.norm(x)), None
    while tau > LATEST_ARRIVAL or not face.is_optimal(x, gradient, 2 * TIE * noise):
        slide.doubt = 0.0
        if tie is not None:
            slide.admit(tie)
        tie = slide.next_tie(gradient, noise)
        s, growth = slide.point, np.inf if tie is None else tie.growth
        error, final_error = float(np.hypot(error, slide.doubt)), slide.point_error(probes)
        if tie is None and tau <= LATEST_ARRIVAL and np.linalg.norm(s - x) <= error + final_error:
            break
        rho, theta = 1 / (1 + growth), 1 / (1 + 1 / growth)
        midway = (1 - theta / 2) * np.array([gradient, noise])
        midway += theta / 2 * np.array([slide.heading, slide.noise])
        final_error = max(final_error, freedom.examine(face, tau, x, midway[0], midway[1]))
        until = tau + float(np.log1p(growth))
        yield Stretch(Piece(tau, x, s, (error, final_error)), until, face.active())
        if tie is None:
            return slide.heading, slide.noise
        # Convex combinations average rounding errors, so nothing drifts.
        tau, x, error = until, rho * x + theta * s, rho * error + theta * final_error
        gradient, noise = rho * gradient + theta * slide.heading, rho * noise + theta * slide.noise
    yield resting(face, freedom, tau, x, gradient, noise, error)
    return gradient, noise


def resting(
    face: Face,
    freedom: Freedom,
    tau: float,
    x: np.ndarray,
    gradient: np.ndarray,
    noise: np.ndarray,
    error: float,
) -> Stretch:
    """The end of a flow that has arrived at the optimum x."""
    final_error = freedom.examine(face, tau, x, gradient, noise, has_arrived=True)
    final_error = final_error + EPS * float(np.linalg.norm(x)) or error
    return Stretch(Piece(tau, x, x, (max(error, final_error), final_error)), np.inf, None)
