"""The flow of a smooth objective on a polytope, as panels of tie curves between events."""

import numpy as np

from fwflow.errors import NumericalError
from fwflow.flows.polytope import series
from fwflow.flows.polytope.composite import TaylorModel, as_composite
from fwflow.flows.polytope.curve import TieCurve, Unsolved
from fwflow.flows.polytope.exact import resting
from fwflow.flows.polytope.face import EPS, TIE, Face
from fwflow.flows.polytope.freedom import Freedom
from fwflow.flows.polytope.panel import Panel, Stop
from fwflow.flows.polytope.pieces import LATEST_ARRIVAL, Budget, Piece, Stretch, Stretches
from fwflow.flows.polytope.sliding import Slide
from fwflow.objectives import BaseObjective

_SETTLED = 40.0  # this long in τ after an event, x equals its limit to the last digit
_SHORTEST_SPAN = 1e-30


class CurvedFlow:
    """The state of the solver: x at the time τ, its gradient, and the face that it slides on."""

    def __init__(
        self,
        objective: BaseObjective,
        x: np.ndarray,
        face: Face,
        freedom: Freedom,
        budget: Budget,
        tol: float,
    ) -> None:
        self._f, self._face = as_composite(objective), face
        self._freedom, self._budget = freedom, budget
        size = float(np.linalg.norm(x) + np.linalg.norm(face.point()))
        self._aim = tol / 200 * min(1.0, size or 1.0)
        self._tau = self._last_event = 0.0
        self._error = EPS * float(np.linalg.norm(x))  # what events have left in x
        self._span, self._growth = 0.25, 2.0
        self._barred: set[int] = set()  # atoms that have left at this very τ
        self._visit(x, objective.gradient(x), abs(x))

    def stretches(self) -> Stretches:
        stop: Stop | None = None
        stalled = 0
        while True:
            with np.errstate(all="ignore"):  # trial points may lie where f is not defined
                if stop is None or stop.atom is not None or stop.weight is not None:
                    if self._has_arrived():
                        break
                    self._switch(stop)
                stretch, stop = self._advance()
            yield stretch
            if self._tau > self._last_event + _SETTLED:
                x = self._x
                if np.isfinite(self._tau):
                    yield Stretch(
                        Piece(self._tau, x, x, stretch.piece.errors), np.inf, stretch.atoms
                    )
                return self._gradient, self._noise
            stalled = stalled + 1 if self._tau <= stretch.piece.tau * (1 + 1e-9) + 1e-15 else 0
            if stalled > 300 + 10 * len(self._x):
                raise _not_smooth()
        face, freedom = self._face, self._freedom
        yield resting(face, freedom, self._tau, self._x, self._gradient, self._noise, self._error)
        return self._gradient, self._noise

    def _visit(self, x: np.ndarray, gradient: np.ndarray, magnitude: np.ndarray) -> None:
        self._x, self._gradient, self._noise = x, gradient, self._f.noise(x, magnitude)

    def _has_arrived(self) -> bool:
        noise = 4 * TIE * self._noise
        return self._tau <= LATEST_ARRIVAL and self._face.is_optimal(self._x, self._gradient, noise)

    def _switch(self, stop: Stop | None) -> None:
        """Choose the face from here on, by the sliding law."""
        face = self._face
        if stop is not None and stop.weight is not None:
            self._barred.add(face.owner(stop.weight))
            face.drop(stop.weight)
        before = face.point()
        model = TaylorModel(self._f, self._x, self._gradient, self._noise)
        slide = Slide(face, model, self._budget)
        tie = slide.next_tie(self._gradient, self._noise, self._barred)
        if stop is not None and stop.atom is not None:
            # Where the Hessian jumps or vanishes, the curve knows better than the model.
            if face.directions([stop.atom]).any() and stop.atom not in face.members:
                if tie is not None and tie.atom == stop.atom:
                    slide.admit(tie)
                    tie = slide.next_tie(self._gradient, self._noise, self._barred)
                elif np.allclose(slide.point, before, rtol=1e-6, atol=0):
                    face.add(stop.atom)
            timing = stop.doubt * np.linalg.norm(slide.point - before)
            self._error = float(np.hypot(self._error, timing))
        if tie is not None:  # little of the panel should lie beyond the event that is foreseen
            self._span = min(self._span, max(1.5 * tie.growth, self._span / 16))
        self._images = self._f.image(face.directions(face.members))
        self._last_event = self._tau

    def _advance(self) -> tuple[Stretch, Stop]:
        """One panel, up to its first event."""
        face, tau = self._face, self._tau
        curve, panel, stop, (x, loss_gradient) = self._accepted_panel()
        theta = panel.span * stop.place
        until = tau - float(np.log1p(-theta))
        midway = series.evaluate(panel.gradient, stop.place / 2)
        hidden = self._freedom.examine(
            face, tau, (self._x + x) / 2, midway, self._noise, is_singular=curve.is_singular
        )
        carried = float(np.hypot(self._error, panel.jump)) + panel.overdraft
        local = panel.truncation + panel.rounding + hidden
        errors = (carried + local, local)
        piece = Piece(tau, self._x, curve.target, errors, panel.bend, panel.span)
        is_transient = stop.is_late and until - tau <= 1e-5 * min(tau, 1.0) + 1e-10
        face.move(half := panel.step(stop.place / 2))  # weights can be zero at either end
        stretch = Stretch(piece, until, face.active(), is_transient or until == tau)

        magnitude = (1 - theta) * abs(self._x) + theta * face.magnitude() + abs(x)
        self._visit(x, self._f.pull_back(loss_gradient), magnitude / 2)
        face.move(panel.step(stop.place) - half)
        self._tau, self._error = until, (1 - theta) * carried
        if stop.weight is not None:  # from here on, no equation corrects the weight that ran out
            self._error = float(np.hypot(self._error, local))
        if theta > 0:
            self._barred = set()
        return stretch, stop

    def _accepted_panel(self) -> tuple[TieCurve, Panel, Stop, tuple[np.ndarray, np.ndarray]]:
        """Shorten the panel until its series converge. Sets the span for the next one."""
        while self._span > _SHORTEST_SPAN:
            self._budget.spend()
            try:
                curve = TieCurve(self._f, self._face, self._x, self._images, self._noise)
                panel = Panel(self._f, self._face, curve, self._span, self._noise)
                if (roughness := panel.roughness(self._aim)) <= 1:
                    stop = panel.first_stop()
                    end = panel.solve(stop.place)
                    factor = 0.9 * (roughness + 1e-99) ** -0.1 if roughness > 0.01 else np.inf
                    self._span = min(1.0, self._span * min(factor, self._growth))
                    self._growth = min(max(2.0, self._growth**2), 256.0)
                    return curve, panel, stop, end
            except Unsolved:
                roughness = np.inf
            self._span *= np.clip(0.7 * np.nan_to_num(roughness, nan=np.inf) ** -0.1, 0.25, 0.5)
            self._growth = 1.0
        raise _not_smooth()


def _not_smooth() -> NumericalError:
    return NumericalError(
        "no step from here converges. Check that f is convex, and that its gradient is finite, "
        "continuous and computed in double precision; or use the solver implicit."
    )
