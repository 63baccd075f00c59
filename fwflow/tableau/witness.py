"""Why a step fails, and a step on [−1, 1] that shows it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from fwflow.tableau.butcher import Tableau
from fwflow.tableau.entries import from_flint, to_flint


@dataclass(frozen=True)
class Witness:
    """Step `k` on the interval [−1, 1], from `start` with these `atoms`, lands at `end` > 1.

    Stage i sits at `stage_points[i]`, and its increment is
    `step_sizes[i] * (atoms[i] - stage_points[i])`.
    """

    k: int
    start: int
    atoms: tuple[int, ...]
    step_sizes: tuple[Fraction, ...]
    stage_points: tuple[Fraction, ...]
    end: Fraction


def worst_step(
    tableau: Tableau, c: Fraction, k: int, kappa: fmpq, weights: Sequence[Fraction]
) -> Witness:
    """The step that lands farthest out: each point takes the sign of its weight.

    The weights of the start and the atoms sum to 1, so their absolute values sum to more than 1
    exactly when one of them is negative.
    """
    start = 1 if sum(weights) <= 1 else -1
    atoms = tuple(1 if weight >= 0 else -1 for weight in weights)
    sizes = [to_flint(c) / (kappa + to_flint(node)) for node in tableau.nodes]
    points: list[fmpq] = []
    increments: list[fmpq] = []

    def combination(row: Sequence[Fraction]) -> fmpq:
        return sum((to_flint(a) * xi for a, xi in zip(row, increments, strict=False)), fmpq(start))

    for row, size, atom in zip(tableau.A, sizes, atoms, strict=True):
        points.append(combination(row))
        increments.append(size * (atom - points[-1]))
    end = from_flint(combination(tableau.b))
    return Witness(k, start, atoms, (*map(from_flint, sizes),), (*map(from_flint, points),), end)
