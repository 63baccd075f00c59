"""The classical order, from the order conditions of rooted trees."""

from collections.abc import Sequence
from fractions import Fraction
from math import prod


def classical_order(A: Sequence[Sequence[Fraction]], b: Sequence[Fraction]) -> int:
    """The largest p for which every condition of order p or less holds."""
    trees: list[tuple[int, int, Fraction, list[Fraction]]] = []
    level = [(1, 0, Fraction(1), [Fraction(1)] * len(b))]
    for size in range(1, len(b) + 2):
        if any(sum(map(prod, zip(b, v, strict=True))) != exact for _, _, exact, v in level):
            break
        trees += level
        level = []
        for n, last, exact, v in trees:
            for index, (m, _, other, u) in enumerate(trees):
                if n + m == size + 1 and index >= last:
                    Au = [sum(a * x for a, x in zip(row, u, strict=True)) for row in A]
                    product = [x * y for x, y in zip(v, Au, strict=True)]
                    level.append((n + m, index, exact * n * other / (n + m), product))
    return size - 1
