"""Fully corrective Frank-Wolfe, with a Newton step over the hull of the active atoms."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cho_solve, qr_delete

from fwflow.convex.subproblem import Candidate, Subproblem
from fwflow.domains import BaseDomain, Box, L1Ball, ListedPolytope, Simplex

_RIDGE = 1e-13  # relative; it slows Newton's method only where the Hessian is singular anyway


class ActiveHull:
    """A point as a convex combination of atoms. It is kept as the next subproblem's start."""

    def __init__(self, task: Subproblem, start: np.ndarray) -> None:
        self._task = task
        self.atoms, self.weights = _decompose(task.domain, start)
        self.point = start

    def iterate(self, current: Candidate) -> Iterator[Candidate]:
        """`current` is the candidate at `self.point`."""
        task = self._task
        while np.isfinite(current.gap):
            self._admit(current)
            offsets = self.atoms - self.point
            curvature = task.curvature(self.point, offsets)
            change = newton_weights(curvature, offsets @ current.gradient, self.weights)
            direction = change @ offsets
            step, gradient = task.step_length(current, direction)
            weights = self.weights + step * change
            kept = weights > 0
            any_left = self.weights[~kept].any()
            self.atoms, self.weights = self.atoms[kept], weights[kept] / weights[kept].sum()
            if not step:
                return
            # Adding the step keeps the digits of a point that is far smaller than the atoms, and
            # summing afresh puts it exactly on a new face.
            self.point = self.weights @ self.atoms if any_left else self.point + step * direction
            current = task.examine(self.point, None if any_left else gradient)
            yield current

    def _admit(self, current: Candidate) -> None:
        domain, newcomers = self._task.domain, [current.atom]
        if isinstance(domain, ListedPolytope) and len(self.atoms) >= 8:
            scores = domain.scores(current.gradient)
            best = np.argsort(scores, kind="stable")[1 : len(self.atoms) // 4]
            better = best[scores[best] < (self.atoms @ current.gradient).min()]
            newcomers += [domain.vertex(number, len(self.point)) for number in better]
        for atom in newcomers:
            if not (self.atoms == atom).all(axis=1).any():
                self.atoms = np.vstack([self.atoms, atom])
                self.weights = np.append(self.weights, 0.0)


def newton_weights(curvature: np.ndarray, slopes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The change d of convex weights that lowers ⟨slopes, d⟩ + ½ dᵀ curvature d.

    It minimises over a face: weights that reach zero on the way stay there.
    """
    curvature = curvature if np.isfinite(curvature).all() else np.zeros(curvature.shape)
    diagonal = abs(curvature.diagonal())
    floor = _RIDGE * (float(np.ptp(slopes)) or 1.0) + 1e-30 * diagonal.max()
    scales = 1 / np.sqrt(diagonal + floor)
    # A multiple of (Σd)² changes nothing where Σd = 0, and makes the matrix definite elsewhere.
    normal = scales / np.linalg.norm(scales)
    matrix = curvature * scales * scales[:, None] + np.outer(normal, normal)
    factor = _ridged_cholesky(matrix, _RIDGE + floor * scales**2)
    change, free = np.zeros(len(weights)), np.arange(len(weights))
    pull = -slopes * scales
    while len(free) > 1:
        sides = np.array([pull[free], normal[free]]).T
        loose, across = cho_solve((factor, False), sides, check_finite=False).T
        move = (loose - across * (normal[free] @ loose) / (normal[free] @ across)) * scales[free]
        move[abs(move).argmax()] -= move.sum()
        room = np.where(move < 0, np.maximum(weights + change, 0)[free] / -move, np.inf)
        first = int(room.argmin())
        change[free] += min(room[first], 1.0) * move
        if room[first] >= 1:
            break
        change[free[first]] = -weights[free[first]]
        pull *= 1 - room[first]  # up to a multiple of the normal, which the constraint absorbs
        factor = qr_delete(
            np.eye(len(free), order="F"),
            factor,
            first,
            which="col",
            overwrite_qr=True,
            check_finite=False,
        )[1]
        free, factor = np.delete(free, first), np.asfortranarray(factor[:-1])
    return change


def _ridged_cholesky(matrix: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    """The upper factor, with the least ridge that outweighs the errors of a computed Hessian."""
    while True:
        try:
            return np.linalg.cholesky(matrix + np.diag(ridge)).T
        except np.linalg.LinAlgError:
            ridge = 100 * ridge


def _decompose(domain: BaseDomain, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Vertices and weights that give x where that is easy. Elsewhere x is its own first atom."""
    if isinstance(domain, Box):
        spans = domain.upper - domain.lower
        heights = np.clip((x - domain.lower) / np.where(spans > 0, spans, 1.0), 0, 1)
        levels = np.unique(np.append(heights[heights > 0], 1.0))
        corners = np.where(heights >= levels[:, None], domain.upper, domain.lower)
        return corners, np.diff(levels, prepend=0.0)
    if not isinstance(domain, L1Ball | Simplex):
        return x[None], np.ones(1)
    support = np.flatnonzero(x) if x.any() else np.zeros(1, dtype=int)
    atoms = np.zeros((len(support), len(x)))
    atoms[np.arange(len(support)), support] = np.copysign(domain.radius, x[support])
    weights = abs(x[support]) / domain.radius
    if isinstance(domain, L1Ball) and (slack := 1 - weights.sum()) > 1e-14:
        heaviest = weights.argmax()
        weights[heaviest] += slack / 2
        return np.vstack([atoms, -atoms[heaviest]]), np.append(weights, slack / 2)
    return atoms, weights
