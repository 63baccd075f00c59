"""The weights of one step, x⁺ = (1 − Σw)x + Σ w_i s_i, as rational functions of κ = c/Δ + k.

Stage i has the step size h_i = c/(κ + ω_i), and w_i = h_i(β_i − Σ_{j>i} A_ji w_j).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpq, fmpq_poly

from fwflow.tableau.butcher import Tableau
from fwflow.tableau.entries import to_flint


def weight_polynomials(
    A: Sequence[Sequence[Any]], b: Sequence[Any], nodes: Sequence[Any], c: Any, poly: Any
) -> tuple[list[Any], Any]:
    """The numerators of the weights, and their common denominator Π(κ + ω_i).

    There is no division, so `poly` may have rational or interval coefficients.
    """
    numerators: list[Any] = []
    denominator = poly([1])
    for i in reversed(range(len(b))):
        inflow = denominator * b[i]
        for j, later in enumerate(numerators, i + 1):
            inflow -= later * A[j][i]
        factor = poly([nodes[i], 1])
        numerators = [inflow * c, *(later * factor for later in numerators)]
        denominator *= factor
    return numerators, denominator


@dataclass(frozen=True)
class Weights:
    """Weight i is numerators[i]/denominator. For κ > 0 the denominator has the sign of `sign`."""

    numerators: list[fmpq_poly]
    denominator: fmpq_poly
    sign: fmpq_poly

    @classmethod
    def of(cls, tableau: Tableau, c: Fraction, stage: int | None = None) -> "Weights":
        """The weights of the whole step, or of the point of one stage (counted from 0)."""
        row = tableau.b if stage is None else tableau.A[stage][:stage]
        A = [list(map(to_flint, entries)) for entries in tableau.A[: len(row)]]
        nodes = list(map(to_flint, tableau.nodes[: len(row)]))
        parts = weight_polynomials(A, list(map(to_flint, row)), nodes, to_flint(c), fmpq_poly)
        negative = (fmpq_poly([node, 1]) for node in nodes if node < 0)
        return cls(*parts, math.prod(negative, start=fmpq_poly([1])))

    def at(self, kappa: fmpq) -> list[fmpq]:
        denominator = self.denominator(kappa)
        return [numerator(kappa) / denominator for numerator in self.numerators]

    def sharp_test(self) -> list[fmpq_poly]:
        """Polynomials with the signs of each w_i and of 1 − Σw."""
        rest = self.denominator - sum(self.numerators, fmpq_poly())
        return [numerator * self.sign for numerator in (*self.numerators, rest)]

    def papers_test(self) -> list[fmpq_poly]:
        """Polynomials with the signs of each z_i = q·w_i, and then of each 1 − z_i."""
        slack = [self.denominator - len(self.numerators) * top for top in self.numerators]
        return [numerator * self.sign for numerator in (*self.numerators, *slack)]

    def merged(self, groups: list[list[int]]) -> "Weights":
        """The weights if the stages in each group are given one atom."""
        sums = [sum((self.numerators[i] for i in group), fmpq_poly()) for group in groups]
        return Weights(sums, self.denominator, self.sign)


def stages_by_point(tableau: Tableau) -> list[list[int]]:
    """Group the stages whose points are the same, given that equal points get equal atoms."""
    groups: dict[frozenset[Any], list[int]] = {}
    leader: list[int] = []
    for i, row in enumerate(tableau.A):
        shares: dict[tuple[int, Fraction], Fraction] = {}
        for j in range(i):
            increment = leader[j], tableau.nodes[j]
            shares[increment] = shares.get(increment, 0) + row[j]
        group = groups.setdefault(frozenset(item for item in shares.items() if item[1]), [])
        group.append(i)
        leader.append(group[0])
    return list(groups.values())
