"""The classical order, from the order conditions of rooted trees."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from flint import arb, arb_mat, ctx, fmpq_mat

from fwflow.tableau.entries import Entry, Matrix, Vector, to_flint
from fwflow.tableau.limits import MAX_ORDER

# Digits that fix a condition to no better than this share of its target do not confirm it.
_RESOLUTION = 0.05


@dataclass
class _Tree:
    last_child: tuple[int, int]  # children are attached in order, so that each tree comes once
    child_densities: int
    stage_values: list[Any]
    as_child: list[Any] | None = None  # A times `stage_values`


def to_ball(entry: Entry) -> arb:
    """The interval that holds the entry's true value."""
    return arb(to_flint(entry.value)) + arb(0, to_flint(entry.radius))


def ball_precision(A: Matrix, b: Vector) -> Any:
    """A context in which interval arithmetic is much finer than the entries' own uncertainty."""
    inverse_radii = (int(1 / entry.radius) for entry in chain(*A, b) if entry.radius)
    return ctx.workprec(128 + max(inverse_radii, default=0).bit_length())


def classical_order(A: Matrix, b: Vector, nodes: Vector | None = None) -> int:
    """The largest p such that all conditions up to order p hold, within the entries' radii.

    Give `nodes` only if they differ from the row sums, which adds conditions.
    """
    return _order(A, b, nodes, MAX_ORDER, _RESOLUTION)


def might_have_order(A: Matrix, b: Vector, order: int) -> bool:
    """Whether the entries' radii leave room for that order, even if they cannot confirm it."""
    return order <= MAX_ORDER and _order(A, b, None, order, math.inf) == order


def _order(A: Matrix, b: Vector, nodes: Vector | None, highest: int, resolution: float) -> int:
    rounded = any(entry.radius for entry in chain(*A, b))
    number: Any = to_ball if rounded else lambda entry: to_flint(entry.value)
    matrix: Any = arb_mat if rounded else fmpq_mat
    with ball_precision(A, b):
        weights = matrix([[number(entry) for entry in b]])
        rows = matrix([[number(entry) for entry in row] for row in A])
        times = [number(entry) for entry in nodes] if nodes else None
        for order, density, values in _conditions(rows, times, highest):
            residual = (weights * matrix(len(b), 1, values))[0, 0] * density - 1
            if not (0 in residual and residual.rad() < resolution if rounded else residual == 0):
                return order - 1
    return highest


def _conditions(
    A: Any, nodes: list[Any] | None, highest: int
) -> Iterator[tuple[int, int, list[Any]]]:
    """Order, density and stage values of each tree; its condition is b·values = 1/density."""
    stages = A.nrows()
    trees = {1: [_Tree((0, 0), 1, [1] * stages)]}
    yield 1, 1, trees[1][0].stage_values
    # A derivative in t is a second kind of leaf, which meets the nodes instead of the row sums.
    time_leaf = [_Tree((0, 0), 1, [], nodes)] if nodes else []
    for order in range(2, highest + 1):
        trees[order] = []
        for size in range(1, order):
            for index, child in enumerate(trees[size] + (time_leaf if size == 1 else [])):
                if child.as_child is None:
                    child.as_child = (A * type(A)(stages, 1, child.stage_values)).entries()
                for trunk in trees[order - size]:
                    if trunk.last_child > (size, index):
                        continue
                    values = [
                        x * y for x, y in zip(trunk.stage_values, child.as_child, strict=True)
                    ]
                    densities = trunk.child_densities * size * child.child_densities
                    trees[order].append(_Tree((size, index), densities, values))
                    yield order, order * densities, values
